//! Commands that would get a player kicked, and commands that must stay hidden.

use serde_json::json;

use crate::harness::*;

#[test]
fn a_modified_client_cannot_find_a_hidden_command() {
    let lobby = Behaviour { commands: vec!["secret"], ..Behaviour::default() };
    let network = Network::with(Setup::rules("\n/secret: { permission: staff.secret }"), lobby, Behaviour::default());
    let (client, session) = network.player("Alex", NEWEST);
    client.sees_command("kit", true);
    let trees =
        client.game.lock().log.iter().filter(|packet| packet.name == "declare_commands").cloned().collect::<Vec<_>>();
    assert!(trees.iter().all(|tree| !tree.fields.to_string().contains("secret")));
    let asks = |text| client.gets_through(&session, "tab_complete", json!({ "text": text }));
    assert_eq!(["/", "/se", "/secret ", "/kit "].map(asks), [false, false, false, true]);
}
