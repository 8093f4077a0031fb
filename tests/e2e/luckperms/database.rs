//! Does to a real database what LuckPerms on a backend does.
//!
//! The columns and their types are those in LuckPerms' `schema/*.sql`. The statements and messages follow its
//! `SqlStorage`, `AbstractSqlMessenger`, `PostgresMessenger` and `UserUpdateMessageImpl`.

use serde_json::{Value, json};
use uuid::Uuid;

use crate::harness::*;

pub enum Database {
    MariaDb(MariaDb),
    Postgres(Postgres),
}

/// The columns of a row after its holder and its key, for one that applies everywhere and for ever.
pub const GRANTED: &str = "true, 'global', 'global', 0, '{}'";
pub const DENIED: &str = "false, 'global', 'global', 0, '{}'";

impl Database {
    pub fn mariadb() -> Self {
        Self::mariadb_with(&[])
    }

    pub fn mariadb_with(settings: &[String]) -> Self {
        let database = Self::MariaDb(MariaDb::start(free_address().port(), settings));
        database.create_tables("id INT AUTO_INCREMENT PRIMARY KEY", "DEFAULT CHARSET = utf8mb4");
        database.sql(
            "CREATE TABLE lp_messenger (id INT AUTO_INCREMENT PRIMARY KEY, time TIMESTAMP NOT NULL, msg TEXT NOT NULL)",
        );
        database
    }

    pub fn postgres() -> Self {
        let database = Self::Postgres(Postgres::start(free_address().port(), &["fsync=off"]));
        database.create_tables("id SERIAL PRIMARY KEY", "");
        database
    }

    fn create_tables(&self, id: &str, options: &str) {
        let node = "permission VARCHAR(200), value BOOL, server VARCHAR(36), world VARCHAR(64), expiry BIGINT, \
                    contexts VARCHAR(200)";
        let action = "time BIGINT, actor_uuid VARCHAR(36), actor_name VARCHAR(100), type CHAR(1), \
                      acted_uuid VARCHAR(36), acted_name VARCHAR(36), action VARCHAR(300)";
        let tables = [
            ("user_permissions", format!("{id}, uuid VARCHAR(36), {node}")),
            ("group_permissions", format!("{id}, name VARCHAR(36), {node}")),
            ("players", "uuid VARCHAR(36) PRIMARY KEY, username VARCHAR(16), primary_group VARCHAR(36)".into()),
            ("groups", "name VARCHAR(36) PRIMARY KEY".into()),
            ("tracks", "name VARCHAR(36) PRIMARY KEY, \"groups\" TEXT".into()),
            ("actions", format!("{id}, {action}")),
        ];
        let create = |(name, columns): (&str, String)| {
            format!("CREATE TABLE lp_{name} ({} NOT NULL) {options};", columns.replace(',', " NOT NULL,"))
        };
        self.sql(&tables.map(create).concat());
        self.add_group("default");
    }

    pub fn url(&self) -> String {
        match self {
            Self::MariaDb(server) => server.url(),
            Self::Postgres(server) => server.url("postgres"),
        }
    }

    #[track_caller]
    pub fn sql(&self, statement: &str) -> String {
        match self {
            Self::MariaDb(server) => server.sql(statement),
            Self::Postgres(server) => server.sql(statement),
        }
    }

    pub fn crash(&mut self) {
        match self {
            Self::MariaDb(server) => server.crash(),
            Self::Postgres(server) => server.crash(),
        }
    }

    pub fn come_up(&mut self) {
        match self {
            Self::MariaDb(server) => server.come_up(),
            Self::Postgres(server) => server.come_up(),
        }
    }

    pub fn add_group(&self, name: &str) {
        self.sql(&format!("INSERT INTO lp_groups VALUES ('{name}')"));
    }

    pub fn add_player(&self, id: Uuid, name: &str, primary_group: &str) {
        self.sql(&format!("INSERT INTO lp_players VALUES ('{id}', '{name}', '{primary_group}')"));
    }

    pub fn give_user(&self, id: Uuid, key: &str, rest: &str) {
        self.insert("user_permissions (uuid", &id.to_string(), key, rest);
    }

    pub fn give_group(&self, name: &str, key: &str, rest: &str) {
        self.insert("group_permissions (name", name, key, rest);
    }

    fn insert(&self, start: &str, holder: &str, key: &str, rest: &str) {
        let columns = "permission, value, server, world, expiry, contexts";
        self.sql(&format!("INSERT INTO lp_{start}, {columns}) VALUES ('{holder}', '{key}', {rest})"));
    }

    /// A holder's rows in the order of their keys, each as `key|value|server|world|is temporary|contexts`.
    pub fn rows_of(&self, holder: &str) -> Vec<String> {
        let source = if holder.len() == 36 { "user_permissions WHERE uuid" } else { "group_permissions WHERE name" };
        let columns = "permission, CASE WHEN value THEN 1 ELSE 0 END, server, world, sign(expiry), contexts";
        let rows = self.sql(&format!("SELECT {columns} FROM lp_{source} = '{holder}' ORDER BY permission"));
        rows.lines().map(String::from).collect()
    }

    /// Sends the message for a change of one user, or of anything else.
    pub fn announce(&self, user: Option<Uuid>) {
        let id = Uuid::from_u128(fastrand::u128(..));
        let message = match user {
            Some(user) => json!({ "id": id, "type": "userupdate", "content": { "userUuid": user } }),
            None => json!({ "id": id, "type": "update" }),
        };
        self.sql(&match self {
            Self::MariaDb(_) => format!("INSERT INTO lp_messenger (time, msg) VALUES (NOW(), '{message}')"),
            Self::Postgres(_) => format!("SELECT pg_notify('luckperms:update', '{message}')"),
        });
    }

    /// Returns the messages that a backend receives while `change` runs.
    pub fn messages_during(&self, change: impl FnOnce()) -> Vec<Value> {
        let messages = match self {
            Self::MariaDb(server) => {
                let last = server.sql("SELECT coalesce(max(id), 0) FROM lp_messenger");
                change();
                let rows =
                    server.sql(&format!("SELECT msg FROM lp_messenger WHERE id > {last} AND NOW() - time < 3000"));
                rows.lines().map(String::from).collect()
            }
            Self::Postgres(server) => notifications_during(&server.url("postgres"), change),
        };
        messages.iter().map(|message| serde_json::from_str(message).unwrap()).collect()
    }
}

fn notifications_during(url: &str, change: impl FnOnce()) -> Vec<String> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let (client, mut socket) = runtime.block_on(tokio_postgres::connect(url, tokio_postgres::NoTls)).unwrap();
    let reader = runtime.spawn(async move {
        let mut payloads = Vec::new();
        while let Some(Ok(message)) = std::future::poll_fn(|cx| socket.poll_message(cx)).await {
            if let tokio_postgres::AsyncMessage::Notification(notification) = message {
                payloads.push(notification.payload().to_owned());
            }
        }
        payloads
    });
    runtime.block_on(client.batch_execute("LISTEN \"luckperms:update\"")).unwrap();
    change();
    // The server sends what is pending before it answers a statement.
    runtime.block_on(client.batch_execute("SELECT 1")).unwrap();
    drop(client);
    runtime.block_on(reader).unwrap()
}
