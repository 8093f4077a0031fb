use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::Arc;

use crate::harness::*;

#[derive(Default)]
struct Cable {
    /// Text in the transaction at which to cut the connection, and whether its commit still reaches the server.
    trigger: Option<(&'static str, bool)>,
    is_cut: bool,
    clients: Vec<TcpStream>,
}

fn has(bytes: &[u8], words: &str) -> bool {
    bytes.windows(words.len()).any(|window| window == words.as_bytes())
}

fn carry(mut client: TcpStream, mut server: TcpStream, cable: &Watched<Cable>) {
    let mut buffer = vec![0; 1 << 16];
    let mut is_triggered = false;
    while let Ok(length @ 1..) = client.read(&mut buffer) {
        let bytes = &buffer[..length];
        let mut cable = cable.lock();
        is_triggered |= cable.trigger.is_some_and(|(words, _)| has(bytes, words));
        if let Some((_, arrives)) = cable.trigger.take_if(|_| is_triggered && has(bytes, "COMMIT")) {
            cable.is_cut = true;
            for client in cable.clients.drain(..) {
                _ = client.shutdown(Shutdown::Both);
            }
            if !arrives {
                break;
            }
        }
        drop(cable);
        _ = server.write_all(bytes);
    }
    _ = server.shutdown(Shutdown::Write);
}

/// A proxy whose connections to PostgreSQL can be cut at a commit.
struct Outage {
    network: Network,
    cable: Arc<Watched<Cable>>,
    postgres: Postgres,
}

impl Outage {
    fn start(setup: Setup) -> Self {
        let postgres = Postgres::start(free_address().port(), &["fsync=off"]);
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let cable = Arc::<Watched<Cable>>::default();
        let address = listener.local_addr().unwrap();
        let port = postgres.port;
        let shared = cable.clone();
        std::thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let mut cable = shared.lock();
                if cable.is_cut {
                    continue;
                }
                let Ok(server) = TcpStream::connect(("127.0.0.1", port)) else { return };
                for stream in [&client, &server] {
                    stream.set_nodelay(true).unwrap();
                }
                cable.clients.push(client.try_clone().unwrap());
                let mut from = server.try_clone().unwrap();
                let mut to = client.try_clone().unwrap();
                let shared = shared.clone();
                std::thread::spawn(move || std::io::copy(&mut from, &mut to));
                std::thread::spawn(move || carry(client, server, &shared));
            }
        });
        let storage = format!("storage: postgres://gatehouse:{PASSWORD}@{address}/postgres?sslmode=disable");
        let network = Network::start(setup.and(&storage).and("currencies: { coins: { starting: 100 } }"));
        Self { network, cable, postgres }
    }

    fn cut_at(&self, words: &'static str, commit_arrives: bool) {
        self.cable.lock().trigger = Some((words, commit_arrives));
    }

    fn end(&self) {
        self.cable.lock().is_cut = false;
    }

    #[track_caller]
    fn balance_comes_to(&self, player: &str, coins: u32) {
        let line = format!("balance {player}");
        let expected = format!("{player} has {coins} coins.\n");
        eventually(&expected, || self.network.proxy.try_ctl(&line).is_ok_and(|answer| answer == expected));
    }
}

#[test]
fn pay_tells_the_truth_after_an_outage_at_its_commit() {
    for (arrives, answer, left) in [(true, "You paid Steve 7 coins", 93), (false, "You were not charged", 100)] {
        let outage = Outage::start(Setup::default());
        let (alex, _) = outage.network.player("Alex", NEWEST);
        let _steve = outage.network.player("Steve", NEWEST);
        outage.cut_at("pay Steve", arrives);
        let first = alex.asks("pay Steve 7", "");
        assert!(first.contains("Do not repeat it"), "{first}");
        let line = outage.network.proxy.logs("Alex pays 7 coins, Steve gets 7 coins");
        alex.asks("server", "You are on lobby");

        outage.end();
        alex.is_told(answer);
        outage.balance_comes_to("Alex", left);
        outage.balance_comes_to("Steve", 200 - left);
        let id = line.split_once("operation ").unwrap().1.split(' ').next().unwrap();
        let lines = outage.postgres.sql(&format!("SELECT count(*) FROM ledger WHERE operation = '{id}'"));
        assert_eq!(lines, if arrives { "2" } else { "0" });
    }
}

#[test]
fn a_command_that_was_charged_and_not_run_is_refunded_when_the_database_is_back() {
    for step in ["INSERT INTO escrow", "INSERT INTO command_uses", "DELETE FROM escrow"] {
        let outage = Outage::start(Setup::rules("\n/fly: { price: 10, cooldown: 1h }"));
        let (alex, session) = outage.network.player("Alex", NEWEST);
        outage.cut_at(step, true);
        let first = alex.asks("fly", "");
        assert!(first.contains("Do not repeat it"), "{step}: {first}");
        alex.say("still here");
        session.expect_received(&["still here"]);

        outage.end();
        alex.is_told("is being refunded");
        outage.balance_comes_to("Alex", 100);
        assert_eq!(outage.postgres.sql("SELECT count(*) FROM escrow"), "0");
        alex.command("fly");
        session.expect_received(&["still here", "/fly"]);
        outage.balance_comes_to("Alex", 90);
    }
}

#[test]
fn a_refund_that_a_locked_sqlite_file_prevents_is_made_without_a_restart() {
    let setup = Setup::rules("\n/go: { actions: [take-money: 5, connect: survival] }");
    let network = Network::start(setup.world("survival", "queue: { max-players: 1 }"));
    let (alex, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 7");
    network.proxy.ctl("queue pause survival");
    alex.asks("go", "number 1 ");
    let other = rusqlite::Connection::open(network.proxy.folder.path().join("data/gatehouse.db")).unwrap();
    other.execute_batch("BEGIN IMMEDIATE").unwrap();
    alex.asks("queue leave", "being refunded");
    // Writes are made in order, so the refund has failed once these have.
    for _ in 0..2 {
        network.proxy.try_ctl("eco give Alex 1").unwrap_err();
    }
    drop(other);
    eventually("the refund is made", || network.proxy.ctl("balance Alex").contains("has 7"));
}

#[test]
fn a_price_that_has_left_escrow_is_refunded_after_a_second_outage() {
    let outage = Outage::start(Setup::rules("\n/fly: { price: 10 }"));
    let (alex, _) = outage.network.player("Alex", NEWEST);
    outage.cut_at("DELETE FROM escrow", true);
    alex.asks("fly", "Do not repeat it");
    // The refund is the next transaction that names the command.
    outage.cut_at("/fly", false);
    outage.end();
    outage.network.proxy.logs("Alex gets 10 coins");
    outage.end();
    outage.network.proxy.logs("made a refund");
    outage.balance_comes_to("Alex", 100);
}
