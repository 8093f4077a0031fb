use serde_json::json;

use crate::harness::*;

#[test]
fn a_message_is_in_the_client_s_language_and_in_the_owner_s_words() {
    let setup =
        Setup::default().file("messages/de.yml", "travel:\n  already_there: '&#ff8800Du bist schon auf %server%.'");
    let network = Network::start(setup);
    let (client, _) = network.player("Alex", NEWEST);
    for (locale, answer) in
        [("mk_mk", "Веќе"), ("de_at", "Du bist schon auf lobby."), ("ja_jp", "You are already on lobby.")]
    {
        client.send("settings", json!({ "locale": locale }));
        client.command("server lobby");
        assert!(client.is_told("").starts_with(answer), "{locale}");
    }
}

#[test]
fn a_mistaken_override_names_its_line() {
    for (file, error) in [
        ("\ntravel.alredy-there: a", "en.yml:2: unknown message"),
        ("travel.busy: '{server}'", "en.yml:1: unknown placeholder `server`"),
    ] {
        let (code, output) =
            run(Setup::default().file("messages/en.yml", file).write("http://127.0.0.1").path(), &["check"]);
        assert!(code == Some(1) && output.contains(error), "{output}");
    }
}
