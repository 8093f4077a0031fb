use std::fs;

use crate::harness::*;

#[test]
fn a_player_s_writes_are_limited_also_after_a_reconnect() {
    let network = Network::start(Setup::new("currencies: { coins: { starting: 1000 } }"));
    let (alex, _) = network.player("Alex", NEWEST);
    let _steve = network.player("Steve", NEWEST);
    let mut answers = (0..400).map(|paid| (paid, alex.asks("pay Steve 1", "")));
    let (paid, refusal) = answers.find(|(_, answer)| !answer.contains("You paid")).expect("no payment was refused");
    assert!(paid >= 120 && refusal.contains("too quickly"), "{paid}: {refusal}");
    assert!(network.proxy.ctl("balance Alex").contains(&format!("has {} coins", 1000 - paid)));

    let limits = "limits: { exempt: 127.0.0.0/8, writes-per-minute: 1 }";
    let network = Network::start(Setup::rules("\n/buy: { actions: [take-money: 1, tell: bought] }").and(limits));
    network.proxy.ctl("perm user Alex permission set gatehouse.bans.edit");
    let (alex, _) = network.player("Alex", NEWEST);
    network.proxy.ctl("eco give Alex 9");
    alex.asks("buy", "bought");
    drop(alex);
    let alex = super::rejoin(&network.proxy, "Alex");
    alex.arrives_on(&network.lobby);
    alex.asks("buy", "too quickly");
    alex.asks("gatehouse ban Eve", "too quickly");
    alex.asks("balance", "has 8");
    assert!(network.proxy.ctl("eco take Alex 1").contains("has 7"));
}

const OLD_ROWS: &str = "
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2500)
    INSERT INTO ledger (at, player, currency, change, balance, reason) SELECT i, 'x', 'coins', 1, 1, 'old' FROM n;
    INSERT INTO audit_log (at, actor, change) VALUES (1, 'someone', 'old');
    INSERT INTO listings VALUES ('ban', '', 'old', 'Old', '', 1);
    INSERT INTO permission_entries VALUES ('name', 'old', 0, 'allow', 'old', NULL, NULL, NULL, 1, NULL, NULL, 0)";
const COUNTS: &str = "SELECT (SELECT count(*) FROM ledger) || ' ' || (SELECT count(*) FROM audit_log) || ' ' ||
    (SELECT count(*) FROM listings) || ' ' || (SELECT count(*) FROM permission_entries)";

fn deletes_only_what_is_set(mut network: Network, counts: impl Fn() -> String) {
    network.player("Alex", NEWEST);
    for line in ["eco give Alex 5", "ban Eve 7d", "perm user Alex permission settemp fly 7d"] {
        network.proxy.ctl(line);
    }
    for folder in ["2001-01-01_00-00-00.000", "2999-01-01_00-00-00.000", "mine"] {
        network.proxy.write(&format!("data/backups/{folder}/proxy.yml"), "");
    }
    network.proxy.terminate();
    let config = network.proxy.read("proxy.yml");
    network.proxy.write("proxy.yml", &format!("{config}\nretention: {{ data-backups: 30d, ledger: Forever }}"));
    let proxy = Proxy::start_in(network.proxy.folder.clone(), SessionServer::start());
    proxy.logs("deleted 1 folders in data/backups");
    assert_eq!(fs::read_dir(proxy.folder.path().join("data/backups")).unwrap().count(), 2);
    assert_eq!(counts(), "2501 3 2 2");

    proxy.write("proxy.yml", &format!("{config}\nretention: {{ ledger: 90 }}"));
    assert!(proxy.try_ctl("reload").unwrap_err().contains("`90` is not at least a day"));
    proxy.write("proxy.yml", &format!("{config}\nretention: {{ ledger: 1y, audit-log: 1 day, expired-entries: 1w }}"));
    proxy.ctl("reload");
    proxy.logs("deleted 2500 lines of the ledger");
    proxy.logs("deleted 1 expired bans");
    assert_eq!(counts(), "1 2 1 1");
    assert!(proxy.ctl("balance Alex").contains("has 5") && proxy.ctl("banlist").contains("Eve"));
}

#[test]
fn retention_deletes_only_what_is_set_on_sqlite() {
    let network = Network::start(Setup::default());
    let db = rusqlite::Connection::open(network.proxy.folder.path().join("data/gatehouse.db")).unwrap();
    db.execute_batch(OLD_ROWS).unwrap();
    deletes_only_what_is_set(network, || db.query_row(COUNTS, [], |row| row.get(0)).unwrap());
}

#[test]
fn retention_deletes_only_what_is_set_on_postgres() {
    let postgres = Postgres::start(free_address().port(), &["fsync=off"]);
    let network = Network::start(Setup::new(&format!("storage: {}", postgres.url("postgres"))));
    postgres.sql(OLD_ROWS);
    deletes_only_what_is_set(network, || postgres.sql(COUNTS));
}

#[test]
fn a_nearly_full_disk_is_named_in_the_log() {
    let network = Network::start(Setup::new("low-disk-space: 900 PB"));
    assert!(network.proxy.logs("is nearly full").contains("gatehouse.db"));
}
