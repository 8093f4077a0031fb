//! A config, a database and backups as release 0.1.0 wrote them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

use crate::harness::*;

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/0.1.0").join(name)
}

struct OldFolder {
    folder: Arc<TempDir>,
    storage: String,
    lobby: Backend,
    sessions: SessionServer,
}

impl OldFolder {
    fn unpack(storage: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let archive = flate2::read::GzDecoder::new(fs::File::open(fixture("folder.tar.gz")).unwrap());
        tar::Archive::new(archive).unpack(folder.path()).unwrap();
        let lobby = Backend::start(Behaviour { forwarding: "none", ..Behaviour::default() });
        Self { folder: folder.into(), storage: storage.into(), lobby, sessions: SessionServer::start() }
    }

    fn command(&self) -> Command {
        let mut command = gatehouse(self.folder.path());
        command.env("STORAGE", &self.storage).env("SESSIONS", &self.sessions.url);
        command.env("LOBBY", self.lobby.address.to_string()).env("PORT", "0");
        command
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        let output = self.command().args(line.split(' ')).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// `queries` read every old column of every old table.
    fn migrates_whole(&self, queries: &[String], rows_of: impl Fn(&str) -> String) {
        let rows = || queries.iter().map(|query| rows_of(query)).collect::<Vec<_>>();
        let before = rows();
        assert_eq!(before.iter().filter(|rows| !rows.is_empty()).count(), 22, "{before:#?}");
        // This migrates the database, and does none of a starting proxy's work on it.
        self.run("backup on dedup list");
        assert_eq!(rows(), before);
    }

    fn serves_its_players(&self) {
        let proxy = Proxy::start_by(&mut self.command(), self.folder.clone(), self.sessions.clone());
        proxy.logs("refunded 1 payments");
        let answers = [
            ("balance Alex", "$82.50"),
            ("balance Alex", "3 gems"),
            ("balance Steve", "$112.50"),
            ("perm user Alex check kit.fly", "is true"),
            ("perm user Alex info", "parent vip until 2076-12-23"),
            ("perm user Alex info", "kit.tnt false world=lobby"),
            ("perm user Newcomer info", "welcome.gift true"),
            ("perm group vip info", "[VIP]"),
            ("perm log 2", "created group vip"),
            ("variable Alex list", "Витез"),
            ("banlist", "192.0.2.0/24"),
            ("whitelist list", "Alex"),
            ("maintenance list", "packed"),
            ("queue status", "paused"),
            ("rewards", "minecraft:diamond"),
        ];
        for (line, words) in answers {
            let answer = proxy.ctl(line);
            assert!(answer.contains(words), "{line}: {answer}");
        }
        assert!(proxy.joining("Eve", NEWEST).join().err().unwrap().contains("griefing"));

        let alex = proxy.join("Alex", NEWEST);
        alex.arrives_on(&self.lobby);
        alex.asks("kit", "before you use /kit again");
        alex.asks("once", "You have no uses of");
        alex.asks("pay Alex 1", "Pick another player.");
        alex.asks("pay Steve 2.5", "You paid");
        assert!(proxy.ctl("balance Steve").contains("$115"));
        alex.command("hello");
        alex.sees_in(0, "Welcome");
    }
}

#[test]
fn a_sqlite_database_opens_whole() {
    let old = OldFolder::unpack("sqlite:data/gatehouse.db");
    let db = rusqlite::Connection::open(old.folder.path().join("data/gatehouse.db")).unwrap();
    let texts = |query: &str| {
        let mut statement = db.prepare(query).unwrap();
        statement.query_map([], |row| row.get(0)).unwrap().collect::<Result<Vec<String>, _>>().unwrap()
    };
    let queries = texts(
        "SELECT 'SELECT ' || group_concat('quote(' || c.name || ')', ' || ') || ' FROM ' || t.name || ' ORDER BY 1'
         FROM sqlite_schema t, pragma_table_info(t.name) c
         WHERE t.type = 'table' AND t.name NOT LIKE 'sqlite%' GROUP BY t.name",
    );
    old.migrates_whole(&queries, |query| texts(query).join("\n"));
    old.serves_its_players();
}

#[test]
fn a_postgres_database_opens_whole() {
    let postgres = Postgres::start(free_address().port(), &["fsync=off"]);
    postgres.sql(&fs::read_to_string(fixture("postgres.sql")).unwrap());
    let old = OldFolder::unpack(&postgres.url("postgres"));
    let queries = postgres.sql(
        "SELECT format('SELECT ROW(%s)::text FROM %I ORDER BY 1', string_agg(quote_ident(column_name), ', '), table_name)
         FROM information_schema.columns
         WHERE table_schema = 'public' AND table_name != 'gatehouse_format' GROUP BY table_name",
    );
    old.migrates_whole(&queries.lines().map(String::from).collect::<Vec<_>>(), |query| postgres.sql(query));
    old.serves_its_players();
}

#[test]
fn a_config_is_valid_and_each_backup_restores() {
    let mut old = OldFolder::unpack("sqlite:data/gatehouse.db");
    // A server is restored only while it is stopped.
    old.lobby = Backend::down(Behaviour::default());
    assert!(old.run("check").contains("is valid. Servers: 4. Worlds: 4."));
    let region: String = (1..=500).map(|number| format!("{number}\n")).collect();
    for server in ["dedup", "plain", "packed"] {
        let world = old.folder.path().join("servers").join(server).join("world");
        fs::write(world.join("level.dat"), "changed").unwrap();
        fs::remove_dir_all(world.join("region")).unwrap();
        assert!(old.run(&format!("backup on {server} list")).contains("from the first release"));
        old.run(&format!("backup on {server} verify"));
        old.run(&format!("backup on {server} back 1 --yes"));
        assert_eq!(fs::read_to_string(world.join("level.dat")).unwrap(), format!("level of {server}\n"));
        assert_eq!(fs::read_to_string(world.join("region/r.0.0.mca")).unwrap(), region);
    }
}
