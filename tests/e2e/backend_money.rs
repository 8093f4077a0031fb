//! Currencies that a backend's economy plugin keeps.

use std::sync::Arc;

use crate::harness::*;

const ESSENTIALS: &str = "
currencies:
  money: { symbol: $, backend: { preset: essentialsx, server: lobby } }";

const SHOP: &str = "
commands:
  default:
    /buy: { actions: [take-money: 30, give-item: elytra, tell: bought] }
    /sell: { actions: [take-item: emerald 1, give-money: 1000.50, tell: sold] }
    /heal: { price: 25 }
    /rich: { condition: { money: 500 }, actions: [tell: 'you have {balance}'] }
    /poor: { condition: { not: [money: 500] }, actions: [tell: alms] }
    /show: { actions: [tell: 'shown {balance}'] }";

struct Bank {
    network: Network,
    console: Console,
    alex: Client,
    session: Arc<BackendSession>,
}

impl Bank {
    /// Alex starts with $100 on the lobby.
    fn start(setup: Setup) -> Self {
        let (network, console) = Network::with_console(setup);
        console.restart_as(ServerKind::ESSENTIALS);
        let (alex, session) = network.player("Alex", NEWEST);
        console.open_account(&session, 10_000);
        Self { network, console, alex, session }
    }

    fn shop() -> Self {
        Self::start(Setup::new(ESSENTIALS).and(SHOP))
    }

    #[track_caller]
    fn answers(&self, command: &str, answer: &str) {
        self.alex.command(command);
        self.alex.is_told(answer);
    }

    fn set_cents(&self, cents: i64) {
        self.console.state.lock().essentials.user("Alex").cents = cents;
    }

    /// Alex's cents and elytras.
    fn wealth(&self) -> (i64, i64) {
        (self.console.cents("Alex"), self.console.count("minecraft:elytra"))
    }

    #[track_caller]
    fn lists_reward(&self, words: &str) {
        eventually(words, || self.network.proxy.ctl("rewards").contains(words));
    }
}

#[test]
fn prices_conditions_and_placeholders_use_the_backend_s_money() {
    let bank = Bank::shop();
    bank.console.state.lock().essentials.user("Alex").nickname = Some("King".into());
    bank.alex.command("heal");
    bank.session.expect_received(&["/heal"]);
    bank.alex.is_told("you paid: $25");
    (0..5).for_each(|_| bank.alex.command("buy"));
    let answers = [(); 5].map(|()| bank.alex.is_told(""));
    assert_eq!(answers.iter().filter(|answer| *answer == "bought").count(), 2, "{answers:?}");
    assert_eq!(answers.iter().filter(|answer| answer.contains("You need $30")).count(), 3, "{answers:?}");
    assert_eq!(bank.wealth(), (1500, 2));

    bank.answers("rich", "requirements");
    bank.console.stock("minecraft:emerald", 1);
    bank.answers("sell", "sold");
    bank.answers("rich", "you have 1015.5");
    bank.set_cents(-123_456);
    bank.answers("show", "shown -1234.56");
    bank.answers("gatehouse balance", "Alex has -$1234.56");
    bank.set_cents(2500);
    bank.alex.command("heal");
    bank.session.expect_received(&["/heal"]);
    bank.lists_reward("All rewards");
}

#[test]
fn a_managed_server_s_log_confirms_payments_and_chat_does_not() {
    let lobby = Backend::start(Behaviour::default());
    let console = Console::of(&lobby);
    console.restart_as(ServerKind::ESSENTIALS);
    let setup = Setup::new(ESSENTIALS).and(SHOP).file("servers/lobby/eula.txt", "eula=true");
    let proxy = setup.server_with("lobby", &console.process_settings(&lobby)).start();
    let alex = proxy.join("Alex", NEWEST);
    console.open_account(&alex.arrives_on(&lobby), 4000);
    console.state.lock().noise =
        vec!["<Alex> Balance of Alex: $9,999", "<Alex> $30 taken from Alex account. New balance: $9,969"];
    for answer in ["bought", "You need $30"] {
        alex.command("buy");
        alex.is_told(answer);
    }
    assert_eq!((console.cents("Alex"), console.count("minecraft:elytra")), (1000, 1));
}

#[test]
fn a_balance_that_cannot_be_read_refuses_with_the_reason() {
    let bank = Bank::shop();
    for reply in ["", "Kontostand von Alex: 100,00€", "Balance of Alex: $1.2k"] {
        bank.console.state.lock().reply_overrides = vec![("balance", Some(reply.into()))];
        for command in ["buy", "heal", "poor", "sell", "gatehouse balance"] {
            bank.answers(command, "The economy on lobby gave an answer that the proxy does not understand");
        }
        bank.answers("show", "shown ?");
    }
    bank.network.proxy.logs("with \"Balance of Alex: $1.2k\", which is not the currency's `success` reply");
    assert!(!bank.console.state.lock().received.iter().any(|line| line.contains("eco ") || line.contains("clear ")));

    let setup = Setup::new(&ESSENTIALS.replace("lobby", "bank")).and(SHOP);
    let keys = format!("address: '{0}', rcon: {{ address: '{0}', password: x }}", free_address());
    let lobby = Backend::start(Behaviour::default());
    let proxy = setup.server("lobby", &lobby).server_with("bank", &keys).start();
    let alex = proxy.join("Alex", NEWEST);
    alex.arrives_on(&lobby);
    alex.command("heal");
    alex.is_told("This money is kept on bank, which cannot be reached");
}

#[test]
fn money_that_is_spent_on_the_backend_during_a_payment_buys_nothing() {
    let bank = Bank::shop();
    bank.console.state.lock().essentials.spent_meanwhile = 9000;
    bank.answers("buy", "You need $30");
    assert_eq!(bank.wealth(), (1000, 0));

    // The balance falls by exactly the price, but not because the price was taken.
    bank.set_cents(3000);
    bank.console.answer("eco take", None);
    bank.console.state.lock().received.clear();
    bank.alex.command("buy");
    bank.console.expect_received("eco take");
    bank.set_cents(0);
    bank.console.restart_as(ServerKind::ESSENTIALS);
    bank.alex.is_told("may not have worked");
    assert_eq!(bank.wealth(), (0, 0));
}

#[test]
fn an_unconfirmed_payment_hands_nothing_over_and_waits_for_an_admin() {
    let bank = Bank::shop();
    bank.console.state.lock().essentials.silent = Some("take");
    bank.answers("buy", "may not have worked");
    assert_eq!(bank.wealth(), (7000, 0));
    bank.network.proxy.logs("The balance was 100 before it, and 70 after it");
    bank.lists_reward("Unconfirmed: #1 for Alex, from the refund of");

    // A deposit without a reply is confirmed by the balance.
    bank.console.state.lock().essentials.silent = Some("give");
    bank.network.proxy.ctl("rewards retry 1");
    eventually("it is refunded", || bank.wealth() == (10_000, 0));
    bank.lists_reward("All rewards");

    bank.console.answer("eco take", Some("$30 taken from Alex account. New balance: $100"));
    bank.answers("buy", "may not have worked");
    assert_eq!(bank.wealth(), (10_000, 0));
}

#[test]
fn a_refund_that_the_backend_refuses_outlives_a_crash_and_is_made_once() {
    let mut bank = Bank::shop();
    bank.console.answer("elytra", Some("Unknown item 'minecraft:elytra'"));
    bank.answers("buy", "is being refunded");
    eventually("it is refunded", || bank.wealth() == (10_000, 0));

    bank.console.answer("eco give", Some("Error: Player not found."));
    bank.console.state.lock().received.clear();
    bank.answers("buy", "is being refunded");
    (0..2).for_each(|_| drop(bank.console.expect_received("eco give")));
    bank.lists_reward("Waiting: #");
    bank.network.proxy.crash_and_restart();
    assert_eq!(bank.wealth(), (7000, 0));
    bank.console.state.lock().reply_overrides.clear();
    let (alex, _) = bank.network.player("Alex", NEWEST);
    eventually("it is refunded", || bank.wealth() == (10_000, 0));
    alex.switch_to("survival", &bank.network.survival);
    bank.lists_reward("All rewards");
    assert_eq!(bank.wealth(), (10_000, 0));
}

#[test]
fn a_crash_during_a_payment_leaves_it_for_an_admin() {
    let mut bank = Bank::shop();
    bank.console.answer("eco take", None);
    bank.alex.command("buy");
    bank.console.expect_received("eco take");
    // The player's packets do not wait for the console.
    bank.alex.sync();
    bank.network.proxy.crash_and_restart();
    bank.lists_reward("Unconfirmed: #1 for Alex");
    assert_eq!(bank.wealth(), (10_000, 0));
}

#[test]
fn pay_and_eco_never_reach_a_player_with_a_similar_name() {
    let bank = Bank::shop();
    let (al, al_session) = bank.network.player("Ale", NEWEST);
    al.switch_to("survival", &bank.network.survival);
    let ctl = |line: &str| bank.network.proxy.try_ctl(line);
    for line in ["balance Ale", "eco give Ale 5", "eco take Ale 5"] {
        assert!(ctl(line).unwrap_err().contains("must have joined lobby once"), "{line}");
    }
    bank.answers("gatehouse pay Ale 10", "must have joined lobby once");
    assert_eq!(bank.console.cents("Alex"), 10_000);

    bank.console.open_account(&al_session, 0);
    bank.answers("gatehouse pay Ale 10.25", "You paid Ale $10.25");
    al.is_told("Alex paid you $10.25");
    bank.answers("gatehouse pay Ale 90", "You need $90");
    let answers = ["give Ale 2000", "take Ale 0.25", "set Ale 7"].map(|line| ctl(&format!("eco {line}")).unwrap());
    assert_eq!(answers, ["$2010.25", "$2010", "$7"].map(|amount| format!("Ale has {amount}.\n")));
    assert!(ctl("eco take Ale 8").unwrap_err().contains("too low"));
    assert!(ctl("eco reset Ale").unwrap_err().contains("Use eco set"));

    ctl("eco set Ale 10000000000000").unwrap();
    bank.answers("gatehouse pay Ale 1", "balances there have limits");
    assert_eq!(bank.console.cents("Alex"), 8975);
    bank.lists_reward("All rewards");
}

#[test]
fn menus_and_cards_show_and_spend_the_backend_s_money() {
    let shop = "command: shop\nrows: 1\nitems: { buy: { material: elytra, slot: 0, name: 'You have {balance}',
        view-requirement: { money: 30 }, actions: [take-money: 30, give-item: elytra] } }";
    let cards = "command: draw\nslots: 0-1\ncards: { a: { amount: 2, prices: [{ type: money, cost: 10 }],
        rewards: [{ type: money, amount: 3, material: gold_nugget }] } }";
    let bank = Bank::start(Setup::new(ESSENTIALS).file("menus/shop.yml", shop).file("menus/cards.yml", cards));
    bank.set_cents(6500);
    bank.alex.command("shop");
    bank.alex.sees_in(0, "You have 65");
    bank.alex.click(0);
    bank.alex.sees_in(0, "You have 35");
    bank.set_cents(2000);
    bank.alex.click(0);
    bank.alex.sees_window("the offer gone", |window| window.is_empty(0));
    assert_eq!(bank.wealth(), (2000, 1));

    bank.alex.command("draw");
    bank.alex.sees_in(0, "$10");
    bank.alex.click(0);
    eventually("the card is paid for and won", || bank.console.cents("Alex") == 1300);
    bank.lists_reward("All rewards");
}

#[test]
fn another_plugin_is_described_by_its_commands_and_replies() {
    let currency = "
currencies:
  tokens:
    backend:
      server: lobby
      decimal-separator: ','
      balance: { command: 'tokens look {player}', success: '[T] {player} hat {balance} Tokens.' }
      give: { command: 'tokens give {player} {amount}', success: '[T] {amount} Tokens an {player} gegeben.' }
      take: { command: 'tokens take {player} {amount}', success: '[T] {amount} Tokens von {player} genommen.' }
      refused: '[T] Nicht genug*'";
    let bank = Bank::start(Setup::new(currency).and(SHOP));
    bank.console.answer("tokens look Alex", Some("[T] Alex hat 1.030 Tokens."));
    bank.answers("gatehouse balance", "Alex has 1030 tokens");
    bank.console.answer("tokens take Alex 30", Some("[T] Nicht genug Tokens."));
    bank.answers("buy", "The economy on lobby refused that");

    bank.console.state.lock().reply_overrides[1].1 = Some("[T] 30 Tokens von Alex genommen.".into());
    bank.console.state.lock().received.clear();
    bank.alex.command("buy");
    bank.console.expect_received("tokens take Alex 30");
    bank.console.state.lock().reply_overrides[0].1 = Some("[T] Alex hat 1.000 Tokens.".into());
    bank.alex.is_told("bought");
}

#[test]
fn check_names_a_currency_that_cannot_work() {
    let currencies = "
currencies:
  a: { backend: { preset: essentialsx, server: loby } }
  b: { starting: 5, decimals: 3, backend: { preset: essentialsx, server: lobby } }";
    let folder = Setup::new(currencies).server_with("lobby", "address: '127.0.0.1:1'").write("http://127.0.0.1:1");
    let (code, output) = run(folder.path(), &["check"]);
    assert_ne!(code, Some(0));
    for expected in ["`lobby`?", "needs the console of `lobby`", "Remove `starting`", "only shows 2 decimal places"] {
        assert!(output.contains(expected), "{expected}: {output}");
    }
}
