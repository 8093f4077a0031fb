use serde_json::json;

use crate::harness::*;

pub const PORTALS: &str = "portals:\n  nether: { world: survival }\n  end: { transfer: 'pvp.example.org:25570' }";

#[test]
fn the_nether_leads_to_another_world_and_the_end_to_another_host() {
    on_every_version(|version| {
        let network = Network::start(Setup::default().world("lobby", PORTALS));
        let (client, session) = network.player("Alex", version);
        session.change_dimension("minecraft:overworld");
        client.receives("respawn");
        client.sync();
        session.change_dimension("minecraft:the_nether");
        client.arrives_on(&network.survival);

        let session = client.switch_to("lobby", &network.lobby);
        session.change_dimension("minecraft:the_end");
        if version < 766 {
            client.is_told("need Minecraft 1.20.5 or later");
            client.sync();
        } else {
            let transfer = client.receives("transfer");
            assert_eq!((transfer.text("host"), transfer.number("port")), ("pvp.example.org", 25570));
            eventually("the backend is left", || !session.is_present());
        }
    });
}

const BESIDE: [f64; 3] = [3.5, 1.0, 5.5];
const INSIDE: [f64; 3] = [5.5, 1.0, 5.5];

fn walk(client: &Client, [x, y, z]: [f64; 3], is_on_ground: bool) {
    client.send(
        "position",
        json!({ "x": x, "y": y, "z": z, "onGround": is_on_ground, "flags": { "onGround": is_on_ground } }),
    );
}

/// The x coordinates that the backend has received, without the strict client's marker move at a switch.
fn path(session: &BackendSession) -> Vec<f64> {
    session.all("position").iter().filter_map(|packet| packet["x"].as_f64()).filter(|x| *x < 100.0).collect()
}

fn beside_portal(client: &Client, session: &BackendSession, block: &str) {
    session.show_chunk(&[([5, 1, 5], block)]);
    client.sync();
    walk(client, BESIDE, true);
}

#[test]
fn a_step_into_a_portal_never_reaches_the_backend_and_arriving_in_one_is_no_step() {
    on_every_version(|version| {
        let network = Network::start(Setup::default().world("lobby", PORTALS));
        let (client, session) = network.player("Alex", version);
        beside_portal(&client, &session, "nether_portal");
        walk(&client, [4.5, 1.5, 5.5], false);
        walk(&client, INSIDE, false);
        client.arrives_on(&network.survival);
        assert_eq!(path(&session), [3.5, 4.5, 3.5], "they are saved on the ground outside");
        assert_eq!(session.all("teleport_confirm").len(), usize::from(version > 47));

        let session = client.switch_to("lobby", &network.lobby);
        session.show_chunk(&[([5, 1, 5], "nether_portal")]);
        session.teleport(INSIDE);
        client.sync();
        [[5.9, 1.0, 5.5], BESIDE].into_iter().for_each(|step| walk(&client, step, true));
        client.sync();
        assert_eq!(path(&session), [5.9, 3.5]);
        walk(&client, INSIDE, true);
        client.arrives_on(&network.survival);
    });
}
