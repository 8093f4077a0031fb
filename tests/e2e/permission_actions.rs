//! The actions that change permissions, and the warning about console commands that do so instead.

use crate::harness::*;

const RULES: &str = "
/trial: { actions: [{ give-permission: fly, duration: 1h, accumulate: true }, tell: 'fly {permission_fly}'] }
/land: { actions: ['[takepermission] fly', tell: 'fly {permission_fly}'] }
/unlock *: { actions: [give-permission: 'kit.{arg1}', tell: unlocked] }
/vip: { actions: [take-money: 10, add-group: vip, set-meta: homes 5, tell: '{group} with {meta_homes}'] }
/retire: { actions: [remove-group: vip, set-meta: homes, tell: '{group} with [{meta_homes}]'] }
/broken: { actions: [give-permission: 'a..', give-money: 100] }";

#[test]
fn actions_change_permissions_groups_and_meta_at_once() {
    let network = Network::start(Setup::rules(RULES));
    let (client, _) = network.player("Alex", NEWEST);
    let answers = |command: &str, answer: &str| {
        client.command(command);
        client.is_told(answer);
    };
    answers("trial", "fly true");
    assert!(network.proxy.ctl("perm log").contains("Alex: set fly true until"));
    answers("land", "fly false");
    answers("land", "fly false");

    answers("unlock miner", "unlocked");
    for word in ["*", "a.b"] {
        answers(&format!("unlock {word}"), "a value is missing or not valid");
    }
    let info = network.proxy.ctl("perm user Alex info");
    assert!(info.contains("kit.miner") && info.matches("kit.").count() == 1, "{info}");

    network.proxy.ctl("eco give Alex 10");
    answers("vip", "vip");
    assert_eq!(network.proxy.ctl("balance Alex"), "Alex has 10 coins.\n");
    network.proxy.ctl("perm creategroup vip");
    answers("vip", "vip with 5");
    answers("retire", "default with []");
    answers("broken", "a..");
    answers("gatehouse balance", "Alex has 0 coins");
}

#[test]
fn check_warns_when_a_console_command_changes_what_the_proxy_checks() {
    let check = |setup: Setup| {
        let server = "address: '127.0.0.1:1', rcon: { address: '127.0.0.1:1', password: x }";
        run(setup.server_with("lobby", server).write("http://127.0.0.1:1").path(), &["check"]).1
    };
    let shop = "\n/buy: { condition: { money: 10 }, actions: [console: 'eco take {player} 10'] }";
    assert!(check(Setup::rules(shop)).contains("`eco take {player} 10` changes money on the backend"));
    let backend = "currencies: { money: { backend: { preset: essentialsx, server: lobby } } }";
    assert!(!check(Setup::rules(shop).and(backend)).contains("on the backend"));

    let gift = "\n/gift: { actions: [console: 'lp user {player} permission set gift.taken true'] }";
    let menu = "rows: 1\nopen-requirement: { type: '!has permission', permission: Gift.Taken }";
    let output = check(Setup::rules(gift).file("menus/gift.yml", menu));
    assert!(output.contains("changes the permission `gift.taken` on the backend"), "{output}");
    assert!(!check(Setup::rules(gift)).contains("on the backend"));
    let both = gift.replace("[console", "[give-permission: gift.taken, console");
    assert!(!check(Setup::rules(&both).file("menus/gift.yml", menu)).contains("on the backend"));

    let output = check(Setup::rules("\n/any *: { actions: [give-permission: '{arg1}'] }"));
    assert!(output.contains("could choose any permission"), "{output}");
}
