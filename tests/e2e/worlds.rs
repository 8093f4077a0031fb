use crate::harness::*;

const ARENA: &str = "server: lobby\ndimension: arena\n";

fn admin(network: &Network) -> (Client, std::sync::Arc<BackendSession>) {
    network.proxy.ctl("perm user Alex permission set world.command.*");
    network.player("Alex", NEWEST)
}

#[test]
pub fn spawns_are_set_and_reached_through_the_console() {
    let (network, console) = Network::with_console(Setup::default().world("arena", &format!("# mine\n{ARENA}")));
    let (client, _) = admin(&network);
    assert_eq!(client.complete("/world tp a"), ["arena"]);
    client.asks("world list", "arena (lobby minecraft:arena): 0 online");
    client.move_to([1.25, 70.0, -3.0], [-90.0, 10.0]);
    client.asks("world setspawn", "Set the spawn of lobby");
    client.asks("world setspawn arena 0 64 8", "Set the spawn of arena");
    client.asks("world setspawn arena 1e9 64 8", "outside the world");
    assert!(network.proxy.read("worlds/arena.yml").starts_with("# mine\n"));

    client.switch_to("survival", &network.survival);
    client.command("world tp arena");
    let session = client.arrives_on(&network.lobby);
    console.expect_received("execute in minecraft:arena run teleport Alex 0.000 64.000 8.000 0.0 0.0");
    session.change_dimension("minecraft:arena");
    eventually("they are in the arena", || network.proxy.ctl("world info arena").contains("1 online"));
    client.asks("server arena", "already on arena");

    console.answer("teleport Alex 1.250 70.000 -3.000 270.0 10.0", Some("No entity was found"));
    network.proxy.ctl("world spawn lobby Alex");
    client.is_told("You could not be moved to lobby");
    client.asks("world setspawn lobby", "its server's own spawn");
    client.command("world spawn lobby");
    console.expect_received("execute in minecraft:overworld run teleport Alex ~0.5 ~ ~0.5");
}

#[test]
fn a_dimension_has_its_own_queue_however_a_player_gets_there() {
    // Folia has no `spreadplayers`, and these worlds have no spawn.
    on_consoles(&ServerKind::EXCEPT_FOLIA, |_| {
        let setup = Setup::default()
            .world("arena", &format!("{ARENA}queue: {{ max-players: 1, wait: yard }}\njoin-commands: {{ fight: }}"))
            .world("yard", "server: lobby\ndimension: yard");
        let (network, console) = Network::with_console(setup);
        let [(first, first_session), (second, second_session), (third, third_session)] =
            ["First", "Second", "Third"].map(|name| network.player(name, NEWEST));
        let is_moved = |session: &BackendSession, dimension: &str| {
            console.expect_received(&format!(
                "in minecraft:{dimension} run spreadplayers 0 0 0 64 false {}",
                session.forwarded.name
            ));
            session.change_dimension(&format!("minecraft:{dimension}"));
        };
        first.asks("server arena", "already on lobby");
        first.command("fight");
        is_moved(&first_session, "arena");
        second.asks("fight", "number 1 in the queue");
        is_moved(&second_session, "yard");
        third_session.change_dimension("minecraft:arena");
        third.is_told("number 2 in the queue");
        is_moved(&third_session, "yard");

        first_session.change_dimension("minecraft:overworld");
        is_moved(&second_session, "arena");
        third.is_told("Position 1 of 1 in the queue for arena");
        drop(second);
        is_moved(&third_session, "arena");
        assert_eq!(network.lobby.arrivals().len(), 3);
    });
}
