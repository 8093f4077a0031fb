//! The language of a player's messages.

use crate::testing::*;

#[test]
fn a_message_is_in_the_client_s_language_and_in_the_owner_s_words() {
    let setup =
        Setup::default().file("messages/de.yml", "travel:\n  already_there: '&#ff8800Du bist schon auf %server%.'");
    let network = Network::start(setup);
    let (client, _) = network.player("Alex", NEWEST);
    for (locale, answer) in
        [("mk_mk", "Веќе"), ("de_at", "Du bist schon auf lobby."), ("ja_jp", "You are already on lobby.")]
    {
        client.send(Action::SetLocale(locale));
        client.command("server lobby");
        assert!(client.is_told("").starts_with(answer), "{locale}");
    }
}
