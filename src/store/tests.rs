//! The same cases on both databases. Each has two stores on one database, as two proxies would.

#[allow(dead_code)]
#[path = "../../tests/e2e/harness/postgres.rs"]
mod postgres;

use std::time::Duration;

use jiff::Timestamp;
use tokio::task::JoinSet;
use uuid::Uuid;

use self::postgres::Postgres;
use super::Movement::*;
use super::*;
use crate::model::{
    AccessEntry, AccessEntryKey, AccessListKind, ClusterEntry, Entry, Grant, HolderId, RewardCommand, Scope, Wallet,
};

const ALEX: Uuid = Uuid::from_u128(1);
const STEVE: Uuid = Uuid::from_u128(2);
const THEN: Timestamp = Timestamp::constant(1_700_000_000, 0);

macro_rules! cases {
    ($($case:ident),* $(,)?) => {
        async fn run_all(new_database: impl Fn(&str) -> DbLocation) {
            $(
                println!("{}", stringify!($case));
                let location = new_database(stringify!($case));
                $case([(); 2].map(|()| Store::open(&location).unwrap())).await;
            )*
        }
    };
}

cases![
    a_name_follows_its_latest_owner,
    a_transfer_that_cannot_be_whole_changes_nothing,
    spending_at_once_never_overdraws_and_no_use_is_lost,
    only_an_ended_proxy_s_payments_are_refunded_and_only_once,
    an_edit_that_would_lose_another_is_refused,
    a_thing_is_claimed_once,
    facts_are_read_in_order_and_decided_in_turn,
    a_request_that_fails_is_undone_and_the_next_is_served,
    everything_reads_back_and_survives_a_copy,
];

#[tokio::test(flavor = "multi_thread")]
async fn on_sqlite() {
    let folder = tempfile::tempdir().unwrap();
    run_all(|name| DbLocation::Sqlite(folder.path().join(name))).await;
}

#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs PostgreSQL, which tests/run installs"]
async fn on_postgres() {
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let server = Postgres::start(port, &["fsync=off"]);
    let location = |name: &str| DbLocation::parse(&server.url(name), "".as_ref()).unwrap();
    run_all(|name| (server.sql(&format!("CREATE DATABASE {name}")), location(name)).1).await;

    let shape = |db: &mut Db| {
        let tables: Vec<String> =
            db.all(if db.dialect().is_postgres { POSTGRES_TABLES } else { SQLITE_TABLES }, cells![])?;
        tables
            .into_iter()
            .map(|table| Ok((db.all::<String>(db.dialect().columns, cells![table])?, table)))
            .collect::<StoreResult<Vec<_>>>()
    };
    let tables = Store::in_memory().read(shape).await.unwrap();
    assert_eq!(Store::open(&location("postgres")).unwrap().read(shape).await.unwrap(), tables);
    let uncopied: Vec<_> =
        tables.iter().map(|(_, table)| table).filter(|table| !copy::TABLES.contains(&table.as_str())).collect();
    assert_eq!(uncopied, ["facts", "operations", "retention_clock"]);

    server.sql("INSERT INTO gatehouse_format VALUES (99)");
    assert!(matches!(Store::open(&location("postgres")), Err(StoreError::TooNew)));
}

const SQLITE_TABLES: &str =
    "SELECT name FROM sqlite_schema WHERE type = 'table' AND name NOT LIKE 'sqlite%' ORDER BY name";
const POSTGRES_TABLES: &str = "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public' AND tablename != 'gatehouse_format' ORDER BY tablename";

impl Store {
    pub fn in_memory() -> Self {
        Self::open(&DbLocation::Sqlite(":memory:".into())).unwrap()
    }
}

fn wallet(player: Uuid) -> Wallet {
    Wallet { player, currency: "coins".into(), starting: 100 }
}

fn moving(movements: &[(Uuid, Movement)]) -> Transfer {
    Transfer {
        movements: movements.iter().map(|&(player, movement)| (wallet(player), movement)).collect(),
        ..Transfer::default()
    }
}

fn audit() -> AuditRecord {
    AuditRecord { at: THEN, actor: "test".into(), change: "'; --?1".into() }
}

fn node(node: &str) -> Entry {
    let scope = Scope::of_contexts([("world", "w"), ("world", "x")]);
    let entry = Entry::new(Grant::Node { node: node.into(), value: true }, scope, Some(THEN));
    Entry { priority: Some(-1), rules: crate::model::Rules::LuckPerms, ..entry }
}

async fn a_name_follows_its_latest_owner([store, _]: [Store; 2]) {
    store.replace_entries(HolderId::Name("alex".into()), Vec::new(), vec![node("fly")], audit()).await.unwrap();
    store.record_login(ALEX, "Alex", THEN).await.unwrap();
    assert_eq!(store.player_named("aLEX").await.unwrap(), Some(ALEX));
    store.record_login(STEVE, "alex", THEN).await.unwrap();
    store.import_names(vec![(Uuid::nil(), "ALEX".into())]).await.unwrap();
    assert_eq!(
        [store.player_named("Alex").await.unwrap(), store.player_named("' OR 1=1 --").await.unwrap()],
        [Some(STEVE), None]
    );
    assert_eq!(store.users().await.unwrap(), [(HolderId::User(ALEX), None, vec![node("fly")])]);
}

async fn a_transfer_that_cannot_be_whole_changes_nothing([store, _]: [Store; 2]) {
    let accounts = Accounts::new(store);
    let refusal = async |movements| accounts.transfer(moving(movements)).await.unwrap().unwrap_err();
    assert_eq!(refusal(&[(ALEX, Withdraw(1)), (STEVE, Deposit(i64::MAX))]).await, TransferRefusal::Overflow);
    assert_eq!(refusal(&[(ALEX, Withdraw(60)), (ALEX, Withdraw(60))]).await, TransferRefusal::Insufficient);
    assert_eq!(accounts.balance(wallet(ALEX)).await.unwrap(), 100);
}

async fn spending_at_once_never_overdraws_and_no_use_is_lost(stores: [Store; 2]) {
    let both = stores.map(|store| Arc::new(Accounts::new(store)));
    let spend = |number: usize| {
        let accounts = both[number % 2].clone();
        async move {
            let pair = if number.is_multiple_of(2) { [ALEX, STEVE] } else { [STEVE, ALEX] };
            accounts.transfer(moving(&pair.map(|player| (player, Deposit(0))))).await.unwrap().unwrap();
            accounts
                .change_uses(ALEX, |uses| uses.counts.entry("kit".into()).or_insert((0, THEN)).0 += 1)
                .await
                .unwrap();
            accounts.transfer(moving(&[(ALEX, Withdraw(7))])).await.unwrap().is_ok()
        }
    };
    let paid = (0..40).map(spend).collect::<JoinSet<_>>().join_all().await.into_iter().filter(|paid| *paid).count();
    let account = both[0].load(ALEX).await.unwrap();
    assert_eq!((paid, account.balances["coins"], account.uses.counts["kit"]), (14, 2, (40, THEN)));
}

async fn only_an_ended_proxy_s_payments_are_refunded_and_only_once([first, second]: [Store; 2]) {
    let lease = |value: Option<&str>| vec![(format!("{PROXY_KEY}{}", first.proxy), value.map(str::to_owned))];
    let [alive, dead] = [lease(Some("beat")), lease(None)];
    let [payer, other] = [&first, &second].map(|store| Accounts::new(store.clone()));
    let posted = payer.transfer(moving(&[(ALEX, Escrow(10)), (ALEX, Escrow(20))])).await.unwrap().unwrap();
    let release =
        async |index: usize| payer.transfer(Transfer { releases: vec![posted[index].id], ..Transfer::default() }).await;
    release(0).await.unwrap().unwrap();
    let reward_commands = vec![RewardCommand { command: "give".into(), is_give: true }];
    first
        .reward(PendingReward {
            player: ALEX,
            name: "Alex".into(),
            server: None,
            origin: "cards".into(),
            reward_commands,
            stage: RewardStage::Due,
        })
        .await
        .unwrap();
    assert!(
        first
            .take_reward(ALEX, "lobby".into(), 0)
            .await
            .unwrap()
            .is_some_and(|(_, reward_command)| reward_command.is_give)
    );

    first.sync_cluster_state(0, |_| alive).await.unwrap();
    assert_eq!([payer.refund_escrow().await.unwrap(), other.refund_escrow().await.unwrap()], [0, 0]);
    assert_eq!(
        (second.mark_interrupted_rewards().await.unwrap(), second.proxies().await.unwrap()),
        (0, vec![first.proxy])
    );
    second.sync_cluster_state(0, |_| dead).await.unwrap();
    assert_eq!([other.refund_escrow().await.unwrap(), other.refund_escrow().await.unwrap()], [1, 0]);
    assert!(matches!(release(1).await, Err(StoreError::Conflict)));
    assert_eq!((other.balance(wallet(ALEX)).await.unwrap(), second.mark_interrupted_rewards().await.unwrap()), (90, 1));

    let doubtful = second.outstanding_rewards(9).await.unwrap().remove(0);
    assert!(doubtful.is_in_doubt);
    assert_eq!(second.resolve_reward(doubtful.id, false, audit()).await.unwrap(), Some(ALEX));
}

async fn an_edit_that_would_lose_another_is_refused([first, second]: [Store; 2]) {
    let vip = || HolderId::Group("vip".into());
    first.replace_entries(vip(), Vec::new(), vec![node("a"), node("b"), node("c")], audit()).await.unwrap();
    assert!(matches!(
        second.replace_entries(vip(), Vec::new(), vec![node("d")], audit()).await,
        Err(StoreError::Conflict)
    ));
    assert_eq!(second.groups().await.unwrap(), [("vip".into(), vec![node("a"), node("b"), node("c")])]);
    second.delete_group("vip".into(), audit()).await.unwrap();
    assert_eq!((first.groups().await.unwrap(), first.audit_log(1, 9).await.unwrap().len()), (Vec::new(), 1));

    let change = async |store: &Store, expected: Option<&str>| {
        let pair = |value: Option<&str>| vec![("k".into(), value.map(str::to_owned))];
        store.change_plugin_values("p".into(), pair(expected), pair(Some("1"))).await.unwrap()
    };
    assert_eq!(
        [change(&first, None).await, change(&second, None).await, change(&second, Some("1")).await],
        [true, false, true]
    );
}

async fn a_thing_is_claimed_once([first, second]: [Store; 2]) {
    let claim = async |store: &Store| store.claim("job".into(), Timestamp::now()).await.unwrap();
    let (one, other) = tokio::join!(claim(&first), claim(&second));
    assert_ne!(one, other);
    assert_eq!(
        [first.shared_secret("s", "a".into()).await.unwrap(), second.shared_secret("s", "b".into()).await.unwrap()],
        ["a", "a"]
    );
}

async fn facts_are_read_in_order_and_decided_in_turn(stores: [Store; 2]) {
    let count = |store: Store| async move {
        for _ in 0..20 {
            let next = |facts: Vec<ClusterEntry>| {
                facts.first().map_or(1, |fact| fact.value.as_ref().unwrap().parse::<u32>().unwrap() + 1)
            };
            store
                .sync_cluster_state(0, move |facts| vec![("count".into(), Some(next(facts).to_string()))])
                .await
                .unwrap();
        }
    };
    tokio::join!(count(stores[0].clone()), count(stores[1].clone()));
    let [store, _] = stores;
    let last = store.cluster_state_since(0, |facts| facts).await.unwrap().remove(0);
    assert_eq!(last.value.as_deref(), Some("40"));
    let statements = (0..300).map(|number| (format!("gone {number}"), None)).chain([(last.key, last.value)]).collect();
    let latest = store.sync_cluster_state(last.revision, |_| statements).await.unwrap();
    assert_eq!(store.sync_cluster_state(latest, |_| vec![("count".into(), Some("40".into()))]).await.unwrap(), latest);
    store.prune_cluster_state("count").await.unwrap();
    assert_eq!(
        [
            store.cluster_state_since(last.revision, |facts| facts).await.unwrap().len(),
            store.cluster_state_since(latest, |facts| facts).await.unwrap().len()
        ],
        [300, 0]
    );
    store.execute("UPDATE facts SET at = 0", cells![]).await.unwrap();
    store.prune_cluster_state("letter").await.unwrap();
    assert_eq!(store.cluster_state_since(0, |facts| facts).await.unwrap().len(), 1);
}

async fn a_request_that_fails_is_undone_and_the_next_is_served([store, _]: [Store; 2]) {
    let insert = "INSERT INTO players (id, name, first_seen, last_seen) VALUES ('x', 'Alex', 0, 0)";
    assert!(store.write::<()>(|db| db.execute(insert, cells![]).map(|_| panic!("on purpose"))).await.is_err());
    assert!(store.write(|db| db.execute(insert, cells![]).and_then(|_| db.execute(insert, cells![]))).await.is_err());
    assert_eq!(store.player_named("Alex").await.unwrap(), None);
}

async fn everything_reads_back_and_survives_a_copy([store, _]: [Store; 2]) {
    let (accounts, text) = (Accounts::new(store.clone()), || String::from("ќ '\"\\ ?1"));
    store.record_login(ALEX, "Alex", THEN).await.unwrap();
    store.set_last_server(ALEX, "lobby".into()).await.unwrap();
    for seconds in [9, 3] {
        accounts.set_play_time(ALEX, Duration::from_secs(seconds)).await.unwrap();
    }
    let point = ReturnPoint { server: "lobby".into(), dimension: "d".into(), pose: [0.1, -64.0, 1e7, 0.0, 90.0] };
    let key = |subject: String| AccessEntryKey { list: AccessListKind::Whitelist, world: String::new(), subject };
    let queue = SavedQueue { is_paused: true, players: vec![STEVE, ALEX] };
    // Twice, since the second replaces the first.
    for _ in 0..2 {
        assert!(accounts.set_variable(ALEX, "k".into(), text()).await.unwrap());
        store.set_return_point(ALEX, point.clone()).await.unwrap();
        store
            .set_access_entry(
                key("alex".into()),
                Some(AccessEntry { reason: text(), ..AccessEntry::default() }),
                audit(),
            )
            .await
            .unwrap();
        store.bind_access_entries("Alex", ALEX).await.unwrap();
        store.save_queue("lobby", &queue).await.unwrap();
        store.approve_sign("here".into(), text()).await.unwrap();
        store
            .set_overridden_rules(
                "lobby",
                vec![OverriddenRule { dimension: "d".into(), name: "fire".into(), original: "true".into() }],
            )
            .await
            .unwrap();
        store
            .record_reset(ResetRecord {
                world: "w".into(),
                at: THEN,
                phase: ResetPhase::Delete,
                regions: vec!["0,1".into()],
                failure: None,
            })
            .await
            .unwrap();
    }
    store.delete_return_points("lobby".into(), Some("other".into())).await.unwrap();
    store.start_resets(THEN).await.unwrap();
    accounts.add_owed_command(ALEX, "lobby".into(), text()).await.unwrap();
    let entries = ["b2", "a", "bZ", "bć", "c"].map(|key| (key.to_owned(), Some("1".to_owned())));
    store.change_plugin_values("p".into(), Vec::new(), entries.into()).await.unwrap();

    let folder = tempfile::tempdir().unwrap();
    store.back_up(&folder.path().join("copy.db")).await.unwrap();
    assert!(store.back_up(&folder.path().join("copy.db")).await.unwrap_err().to_string().contains("not empty"));
    for (store, is_copy) in
        [(Store::open(&DbLocation::Sqlite(folder.path().join("copy.db"))).unwrap(), true), (store, false)]
    {
        let accounts = Accounts::new(store.clone());
        let (account, access_entries) = (accounts.load(ALEX).await.unwrap(), store.access_entries().await.unwrap());
        assert_eq!(
            (account.played.as_secs(), &account.variables["k"], store.last_server(ALEX).await.unwrap()),
            (9, &text(), Some("lobby".into()))
        );
        assert_eq!(
            (access_entries.len(), &access_entries[0].0, &access_entries[0].1.reason),
            (1, &key(ALEX.to_string()), &text())
        );
        assert_eq!(store.return_point(ALEX).await.unwrap().unwrap().pose, point.pose);
        assert_eq!(
            (store.queues().await.unwrap(), store.reset_epoch().await.unwrap()),
            (vec![("lobby".into(), queue.clone())], THEN)
        );
        assert_eq!(
            (store.approved_sign("here".into()).await.unwrap(), store.overridden_rules("lobby").await.unwrap().len()),
            (Some(text()), 1)
        );
        assert_eq!(
            (store.resets().await.unwrap()[0].phase, store.adopt_reset("w".into()).await.unwrap()),
            (ResetPhase::Delete, is_copy)
        );
        assert_eq!(accounts.take_owed_commands(ALEX, "lobby".into()).await.unwrap(), [text()]);
        let page = store.plugin_entries("p".into(), "b".into(), "b2".into(), 9).await.unwrap();
        assert_eq!(page.iter().map(|(key, _)| key).collect::<Vec<_>>(), ["bZ", "bć"]);
    }
}
