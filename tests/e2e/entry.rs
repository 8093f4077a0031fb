use crate::harness::*;
use crate::status::status;

/// Returns the reason why a player is refused, or an empty string if they can join.
#[track_caller]
fn refusal(network: &Network, name: &str) -> String {
    let mut reason = String::new();
    eventually("the name is free", || {
        reason = network.proxy.joining(name, NEWEST).join().err().unwrap_or_default();
        !reason.contains("already connected")
    });
    reason
}

#[test]
fn a_ban_puts_a_player_out_lasts_across_a_crash_and_ends_in_time() {
    let mut network = Network::start(Setup::default());
    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("ban alex 2 days <b>Spam");
    ["You are banned from this network. Time left: ", "Reason: <b>Spam"]
        .into_iter()
        .for_each(|words| client.is_kicked(words));
    network.proxy.ctl("ban Newcomer");
    network.proxy.ctl("ban Brief 1s");
    network.proxy.crash_and_restart();
    assert!(refusal(&network, "Alex").contains("<b>Spam") && refusal(&network, "NewComer").contains("banned"));
    eventually("the brief ban ends", || refusal(&network, "Brief").is_empty());
    assert!(network.proxy.ctl("banlist").contains("Total entries: 2"));
    ["unban Alex", "unban newcomer"].into_iter().for_each(|line| drop(network.proxy.ctl(line)));
    assert!(network.proxy.try_ctl("unban Alex").is_err());

    let (client, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("ban-ip Alex");
    client.is_kicked("banned");
    assert!(refusal(&network, "Other").contains("banned"));
    ["unban 127.0.0.1", "ban-ip 127.9.9.9/8 Range"].into_iter().for_each(|line| drop(network.proxy.ctl(line)));
    assert!(refusal(&network, "Other").contains("Range"));
}

#[test]
fn the_whitelist_and_maintenance_close_the_network_to_all_but_some() {
    let network = Network::start(Setup::default());
    let [(alex, _), (steve, _)] = ["Alex", "Steve"].map(|name| network.player(name, NEWEST));
    ["whitelist add Alex", "whitelist add Friend", "whitelist on"]
        .into_iter()
        .for_each(|line| drop(network.proxy.ctl(line)));
    steve.is_kicked("not on this network's whitelist");
    assert!(refusal(&network, "Friend").is_empty() && refusal(&network, "Stranger").contains("whitelist"));

    assert!(network.proxy.try_ctl("maintenance on survival").unwrap_err().contains("world=survival"));
    ["perm user Alex permission set gatehouse.maintenance.bypass", "maintenance on Back soon"]
        .into_iter()
        .for_each(|line| drop(network.proxy.ctl(line)));
    assert!(
        refusal(&network, "Friend").contains("Back soon")
            && status(&network.proxy, NEWEST).to_string().contains("Back soon")
    );
    alex.sync();
    network.proxy.ctl("perm user Alex permission unset gatehouse.maintenance.bypass");
    alex.is_kicked("maintenance");
    ["maintenance off", "whitelist off"].into_iter().for_each(|line| drop(network.proxy.ctl(line)));
    assert_eq!(refusal(&network, "Stranger"), "");
}
