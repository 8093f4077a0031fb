//! What follows from registering a rule that denies actions.

use crate::lang::events::{EventKind, Topics};
use crate::testing::*;

#[test]
fn building_takes_its_node_where_that_is_switched_on() {
    let network = Network::start(Setup::new("permissions: { build: true }"));
    let (client, session) = network.player("Alex", NEWEST);
    assert!(!client.gets_through(&session, Action::Dig([0; 3])));
    client.is_told("You may not build here");
    network.ctl("yapp Alex | w:lobby | + yapp.build");
    assert!(client.gets_through(&session, Action::Dig([0; 3])));
    assert!(!client.gets_through(&client.switch_to("survival", &network.survival), Action::Dig([0; 3])));
}

#[test]
fn every_rule_s_denial_is_undone_and_logged() {
    const STONE: [i32; 3] = [1, 1, 1];
    on_versions(&[47, 758, NEWEST], |version| {
        for (setup, expected_rule) in [
            (Setup::default().world("lobby", "museum: true"), "museum lobby"),
            (Setup::new("permissions: { build: true }"), "permission gatehouse.world.build"),
            (Setup::new("permissions: { deny: [break] }"), "permission gatehouse.deny.break.stone"),
        ] {
            let network = Network::start(setup);
            let mut events = network.services.events.follow(Topics::DENIAL);
            network.ctl("perm user Alex permission set yapp.deny.break.stone");
            let (client, session) = network.player("Alex", version);
            session.show_chunk(&[(STONE, "stone")]);
            let undo = if version == NEWEST { Clientbound::AcknowledgePlayerDigging } else { Clientbound::BlockChange };
            let before = client.count(undo);

            assert!(!client.gets_through(&session, Action::Dig(STONE)), "{expected_rule}");
            assert!(client.count(undo) > before, "{expected_rule}");
            let event = events.try_recv().unwrap();
            assert!(
                matches!(&event.kind, EventKind::Denial { rule, .. } if rule.starts_with(expected_rule)),
                "{event:?}"
            );
        }
    });
}
