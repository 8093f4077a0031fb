//! Payments between players.

use crate::testing::*;

const CURRENCIES: &str = "currencies: { coins: { symbol: $, starting: 100 }, gems: { decimals: 0, payable: false } }";

#[test]
fn players_pay_each_other_exactly_and_admins_adjust_balances() {
    let network = Network::start(Setup::new(CURRENCIES));
    let (alex, session) = network.player("Alex", NEWEST);
    let (steve, _) = network.player("Steve", NEWEST);
    let cases = [
        ("pay steve 0.1", "You paid steve $0.10"),
        ("pay Steve .2", "You paid Steve $0.20"),
        ("pay Steve 99.71", "too low"),
        ("pay Steve -5", "\"-5\" is not a valid amount"),
        ("pay Steve 0.001", "at most 2 decimal places"),
        ("pay Alex 1", "only pay another player"),
        ("pay Nobody 1", "No player named Nobody"),
        ("pay Steve 1 gems", "cannot pay each other in gems"),
        ("balance", "Alex has $99.70"),
    ];
    for (line, answer) in cases {
        alex.command(line);
        alex.is_told(answer);
    }
    steve.is_told("Alex paid you $0.20");
    alex.command("eco give Alex 1000");
    session.expect_received(&["/eco give Alex 1000"]);
    let answers = ["give Steve 7 gems", "take Steve 2 gems", "set Steve 3", "reset Steve"]
        .map(|line| network.ctl(&format!("eco {line}")));
    assert_eq!(answers, ["7 gems", "5 gems", "$3", "$100"].map(|amount| format!("Steve has {amount}.\n")));
}
