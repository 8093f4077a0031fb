use crate::harness::*;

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

#[test]
fn staff_get_whole_sentences_unless_the_owner_has_overridden_the_fragments() {
    let network = Network::start(Setup::default());
    for (line, answer) in [
        ("ban Alex", "Banned Alex permanently from the whole network."),
        ("ban Eve 7d world=lobby spam", "Banned Eve temporarily from lobby. Time left: 7d. Reason: spam"),
        ("unban Alex", "Unbanned Alex."),
        ("whitelist add Alex", "Added Alex to the network's whitelist."),
        ("maintenance off", "Maintenance is already off for the network."),
    ] {
        let printed = network.proxy.try_ctl(line).unwrap_or_else(|refusal| refusal);
        assert!(printed.contains(answer), "{line}: {printed}");
    }

    let network = Network::start(Setup::default().file("messages/en.yml", "entry.is-banned: '{player} is out'"));
    assert_eq!(network.proxy.ctl("ban Alex").lines().next(), Some("Alex is out for the network."));
}

#[test]
fn an_invalid_amount_is_quoted() {
    let rules = "commands: { default: { /donate: { actions: ['take-money: {args}'] } } }";
    let network = Network::start(Setup::new(&format!("currencies: {{ coins: {{}} }}\n{rules}")));
    network.player("Alex", NEWEST).0.asks("donate ten", "\"ten\" is not a valid amount. Use a number, such as 10.");
}
