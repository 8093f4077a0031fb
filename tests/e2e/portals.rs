use crate::harness::*;

pub const PORTALS: &str = "portals:\n  nether: { world: survival }\n  end: { transfer: 'pvp.example.org:25570' }";

#[test]
fn the_nether_leads_to_another_world_and_the_end_to_another_host() {
    on_every_version(|version| {
        let network = Network::start(Setup::default().world("lobby", PORTALS));
        let (client, guest) = network.player("Alex", version);
        guest.change_dimension("minecraft:overworld");
        client.receives("respawn");
        client.sync();
        guest.change_dimension("minecraft:the_nether");
        client.arrives_on(&network.survival);

        let guest = client.switch_to("lobby", &network.lobby);
        guest.change_dimension("minecraft:the_end");
        if version < 766 {
            client.is_told("needs Minecraft 1.20.5 or later");
            client.sync();
        } else {
            let transfer = client.receives("transfer");
            assert_eq!((transfer.text("host"), transfer.number("port")), ("pvp.example.org", 25570));
            eventually("the backend is left", || !guest.is_present());
        }
    });
}

#[test]
fn a_portal_to_a_dead_world_leaves_the_player_on_their_server() {
    let network = Network::start(Setup::default().world("lobby", PORTALS));
    let (client, guest) = network.player("Alex", NEWEST);
    network.survival.crash();
    guest.change_dimension("minecraft:the_nether");
    client.is_told("survival is not answering");
    client.sync();
    assert_eq!(client.count("respawn"), 1);
}
