//! The PostgreSQL driver. It reconnects whenever the connection is lost, and every wait has a timeout.

use std::collections::HashMap;
use std::error::Error;
use std::future::poll_fn;
use std::sync::Arc;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use futures_util::TryStreamExt;
use tokio::runtime::Runtime;
use tokio::task::AbortHandle;
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::tls::MakeTlsConnect;
use tokio_postgres::types::{FromSql, IsNull, ToSql, Type, to_sql_checked};
use tokio_postgres::{AsyncMessage, Client, SimpleQueryMessage, Statement};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::location::PostgresServer;
use super::{Cell, Driver, EachRow, SqlDialect, TransactionKind, cells, tls};
use crate::model::ProxyId;
use crate::store::{Change, ChangeInbox, StoreError, StoreResult};

const MIGRATIONS: &[&str] = &[
    include_str!("../../../migrations/postgres/0001_initial.sql"),
    include_str!("../../../migrations/postgres/0002_operations.sql"),
    include_str!("../../../migrations/postgres/0003_luckperms_rules.sql"),
];
const CHANNEL: &str = "gatehouse";
/// The server ends a statement after 5 s, and so frees the locks of a proxy that has frozen.
const SESSION_SETUP: &str = "SET statement_timeout = '5s'; SET idle_in_transaction_session_timeout = '5s';
    SET default_transaction_isolation = 'read committed'";
const DISABLE_TIMEOUTS: &str = "SET LOCAL statement_timeout = 0; SET LOCAL idle_in_transaction_session_timeout = 0";
/// The client-side timeout, for a server that does not even report its own timeout.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(6);
const LONG_RESPONSE_TIMEOUT: Duration = Duration::from_secs(600);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(3);
/// After a failure to connect, requests fail at once for this long.
const RETRY_PAUSE: Duration = Duration::from_millis(250);
/// How long to keep asking for the outcome of a commit whose answer was lost.
const COMMIT_STATUS_TIMEOUT: Duration = Duration::from_secs(10);
const DIALECT: SqlDialect = SqlDialect {
    is_postgres: true,
    now: "(extract(epoch FROM clock_timestamp()) * 1000)::bigint",
    columns: "SELECT column_name::text FROM information_schema.columns
        WHERE table_schema = current_schema() AND table_name::text = ?1 ORDER BY ordinal_position",
};

pub struct Postgres {
    server: PostgresServer,
    tls: MakeRustlsConnect,
    proxy: ProxyId,
    inbox: Option<Arc<ChangeInbox>>,
    link: Option<Connection>,
    /// When connecting last failed, and why.
    failure: Option<(Instant, String)>,
    /// The id of the open transaction. While there is one, a lost connection is not replaced.
    transaction: Option<String>,
    purpose: TransactionKind,
    timeout: Duration,
    /// The runtime's one thread reads the socket, so that announcements arrive while the store's thread is idle.
    runtime: Runtime,
}

struct Connection {
    client: Client,
    statements: HashMap<String, Statement>,
    reader: AbortHandle,
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.reader.abort();
    }
}

/// Formats an error with its causes. The last cause is usually the most informative.
pub fn error_chain(error: &(dyn Error + 'static)) -> String {
    let causes = std::iter::successors(Some(error), |error| (*error).source());
    causes.map(|cause| cause.to_string().lines().next().unwrap_or_default().to_owned()).collect::<Vec<_>>().join(": ")
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        Self::Postgres(error_chain(&error))
    }
}

/// The handshake failed, or `pg_hba.conf` has no line for this kind of connection.
fn may_be_about_tls(error: &tokio_postgres::Error) -> bool {
    error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION) || error.to_string().contains("TLS handshake")
}

async fn with_timeout<T>(
    timeout: Duration,
    work: impl Future<Output = Result<T, tokio_postgres::Error>>,
) -> StoreResult<T> {
    Ok(tokio::time::timeout(timeout, work).await.map_err(|_| StoreError::TimedOut)??)
}

type Socket = tokio_postgres::Connection<
    tokio_postgres::Socket,
    <MakeRustlsConnect as MakeTlsConnect<tokio_postgres::Socket>>::Stream,
>;

impl PostgresServer {
    /// This may read a certificate file, and so blocks.
    pub fn tls(&self) -> Result<MakeRustlsConnect, Box<dyn Error>> {
        tls::connector(&self.trust)
    }

    pub async fn connect(&self, tls: &MakeRustlsConnect) -> Result<(Client, Socket), tokio_postgres::Error> {
        let mut config = self.config.clone();
        if config.get_application_name().is_none() {
            config.application_name("gatehouse");
        }
        match config.connect(tls.clone()).await {
            // As in libpq, `prefer` goes on without encryption if the server refuses it.
            Err(error) if config.get_ssl_mode() == SslMode::Prefer && may_be_about_tls(&error) => {
                config.ssl_mode(SslMode::Disable).connect(tls.clone()).await.map_err(|_| error)
            }
            connected => connected,
        }
    }
}

impl Postgres {
    pub fn open(server: &PostgresServer, proxy: ProxyId, inbox: Option<Arc<ChangeInbox>>) -> StoreResult<Self> {
        let runtime = tokio::runtime::Builder::new_multi_thread()
            .worker_threads(1)
            .thread_name("postgres")
            .enable_all()
            .build()?;
        let tls = server.tls().map_err(|error| StoreError::Postgres(error.to_string()))?;
        let mut this = Self {
            server: server.clone(),
            tls,
            proxy,
            inbox,
            link: None,
            failure: None,
            transaction: None,
            purpose: TransactionKind::Change,
            timeout: RESPONSE_TIMEOUT,
            runtime,
        };
        this.migrate().map(|()| this)
    }

    fn migrate(&mut self) -> StoreResult<()> {
        self.begin(TransactionKind::Change)?;
        self.timeout = LONG_RESPONSE_TIMEOUT;
        self.batch(DISABLE_TIMEOUTS)?;
        self.lock("migrations")?;
        self.batch("CREATE TABLE IF NOT EXISTS gatehouse_format (version BIGINT PRIMARY KEY)")?;
        let version: usize =
            self.batch("SELECT count(*) FROM gatehouse_format")?.and_then(|count| count.parse().ok()).unwrap_or(0);
        for (migration, version) in MIGRATIONS.get(version..).ok_or(StoreError::TooNew)?.iter().zip(version + 1..) {
            self.batch(&format!("{migration}; INSERT INTO gatehouse_format VALUES ({version})"))?;
        }
        self.commit()
    }

    fn connect(&self) -> StoreResult<Connection> {
        let inbox = self.inbox.clone();
        let proxy = self.proxy;
        let connecting = async {
            let (client, mut connection) = self.server.connect(&self.tls).await?;
            let reader = tokio::spawn(async move {
                while let Some(Ok(message)) = poll_fn(|cx| connection.poll_message(cx)).await {
                    if let (AsyncMessage::Notification(notification), Some(inbox)) = (message, &inbox) {
                        // A notification from a newer release may be unreadable, and could be about anything.
                        let (sender, change) =
                            serde_json::from_str(notification.payload()).unwrap_or((0, Change::Everything));
                        if sender != proxy {
                            inbox.add(change);
                        }
                    }
                }
            });
            let link = Connection { client, statements: HashMap::new(), reader: reader.abort_handle() };
            link.client.batch_execute(SESSION_SETUP).await?;
            if let Some(inbox) = &self.inbox {
                link.client.batch_execute(&format!("LISTEN {CHANNEL}")).await?;
                // Announcements may have been missed while there was no connection.
                inbox.add(Change::Everything);
            }
            Ok(link)
        };
        self.runtime.block_on(with_timeout(CONNECT_TIMEOUT, connecting)).map_err(|error| {
            match tls::advice(&error.cause()) {
                Some(advice) => StoreError::Postgres(format!("{}; {advice}", error.cause())),
                None => error,
            }
        })
    }

    fn with_connection<T>(
        &mut self,
        work: impl AsyncFnOnce(&mut Connection, Duration) -> StoreResult<T>,
    ) -> StoreResult<T> {
        let mut link = match (self.link.take().filter(|link| !link.client.is_closed()), &self.failure) {
            (Some(link), _) => link,
            _ if self.transaction.is_some() => return Err(StoreError::Postgres("the connection was lost".into())),
            (None, Some((at, why))) if at.elapsed() < RETRY_PAUSE => return Err(StoreError::Postgres(why.clone())),
            (None, _) => self.connect().inspect_err(|error| self.failure = Some((Instant::now(), error.cause())))?,
        };
        let outcome = self.runtime.block_on(work(&mut link, self.timeout));
        self.link = Some(link).filter(|_| !matches!(outcome, Err(StoreError::TimedOut)));
        outcome
    }

    /// Returns the first value that any of the statements gives.
    fn batch(&mut self, sql: &str) -> StoreResult<Option<String>> {
        let messages =
            self.with_connection(async |link, timeout| with_timeout(timeout, link.client.simple_query(sql)).await)?;
        Ok(messages.iter().find_map(|message| match message {
            SimpleQueryMessage::Row(row) => row.get(0).map(str::to_owned),
            _ => None,
        }))
    }

    /// Asks whether a transaction with an unanswered commit went through. Returns `None` if that cannot be learned.
    fn has_committed(&mut self, transaction: &str) -> Option<bool> {
        let end = Instant::now() + COMMIT_STATUS_TIMEOUT;
        while Instant::now() < end {
            match self.batch(&format!("SELECT pg_xact_status('{transaction}')")) {
                Ok(Some(status)) if status != "in progress" => return Some(status == "committed"),
                // The server restarted before it had even recorded the transaction's id.
                Err(StoreError::Postgres(why)) if why.contains("in the future") => return Some(false),
                _ => std::thread::sleep(RETRY_PAUSE),
            }
        }
        None
    }
}

impl Driver for Postgres {
    fn run(&mut self, sql: &str, parameters: &[Cell], each: EachRow) -> StoreResult<u64> {
        self.with_connection(async |Connection { client, statements, .. }, timeout| {
            if !statements.contains_key(sql) {
                statements.insert(sql.into(), with_timeout(timeout, client.prepare(&sql.replace('?', "$"))).await?);
            }
            let mut rows = std::pin::pin!(with_timeout(timeout, client.query_raw(&statements[sql], parameters)).await?);
            while let Some(row) = with_timeout(timeout, rows.try_next()).await? {
                let row = (0..row.len()).map(|column| row.try_get(column)).collect::<Result<_, _>>()?;
                // The callback may use another connection, which blocks on its own runtime.
                tokio::task::block_in_place(|| each(row))?;
            }
            Ok(rows.rows_affected().unwrap_or(0))
        })
    }

    fn begin(&mut self, purpose: TransactionKind) -> StoreResult<()> {
        let begin = match purpose {
            TransactionKind::Change | TransactionKind::Operation => "BEGIN".into(),
            TransactionKind::Snapshot => format!("BEGIN ISOLATION LEVEL REPEATABLE READ; {DISABLE_TIMEOUTS}"),
        };
        (self.timeout, self.purpose) = (RESPONSE_TIMEOUT, purpose);
        self.transaction =
            self.batch(&format!("{begin}; SELECT pg_current_xact_id()")).inspect_err(|_| self.link = None)?;
        self.timeout = if purpose == TransactionKind::Snapshot { LONG_RESPONSE_TIMEOUT } else { RESPONSE_TIMEOUT };
        Ok(())
    }

    fn commit(&mut self) -> StoreResult<()> {
        let committed = self.batch("COMMIT");
        let transaction = self.transaction.take();
        self.timeout = RESPONSE_TIMEOUT;
        let (Err(error), Some(transaction)) = (committed, transaction) else { return Ok(()) };
        self.link = None;
        if self.purpose == TransactionKind::Operation {
            tracing::debug!("a commit failed: {error}");
            return Err(StoreError::InDoubt);
        }
        match self.has_committed(&transaction) {
            Some(true) => Ok(()),
            Some(false) => Err(error),
            None => Err(StoreError::InDoubt),
        }
    }

    fn roll_back(&mut self) {
        if self.transaction.is_some() && self.batch("ROLLBACK").is_err() {
            self.link = None;
        }
        (self.transaction, self.timeout) = (None, RESPONSE_TIMEOUT);
    }

    fn lock(&mut self, name: &str) -> StoreResult<()> {
        let hash = blake3::hash(name.as_bytes());
        let key = i64::from_le_bytes(std::array::from_fn(|index| hash.as_bytes()[index]));
        self.run("SELECT 1 FROM pg_advisory_xact_lock(?1)", cells![key], &mut |_| Ok(())).map(drop)
    }

    fn announce(&mut self, change: Change) -> StoreResult<()> {
        let payload = serde_json::json!((self.proxy, change)).to_string();
        self.run("SELECT 1 FROM pg_notify(?1, ?2)", cells![CHANNEL, payload], &mut |_| Ok(())).map(drop)
    }

    fn dialect(&self) -> &'static SqlDialect {
        &DIALECT
    }
}

type Conversion<T> = Result<T, Box<dyn Error + Sync + Send>>;

impl ToSql for Cell {
    fn to_sql(&self, kind: &Type, out: &mut BytesMut) -> Conversion<IsNull> {
        match self {
            Self::Null => Ok(IsNull::Yes),
            Self::Int(number) => number.to_sql_checked(kind, out),
            Self::Real(number) => number.to_sql_checked(kind, out),
            Self::Text(text) => text.to_sql_checked(kind, out),
            Self::Blob(bytes) => bytes.to_sql_checked(kind, out),
        }
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    to_sql_checked!();
}

impl FromSql<'_> for Cell {
    fn from_sql(kind: &Type, raw: &[u8]) -> Conversion<Self> {
        Ok(match *kind {
            Type::BOOL => Self::Int(bool::from_sql(kind, raw)?.into()),
            Type::INT4 => Self::Int(i32::from_sql(kind, raw)?.into()),
            Type::INT8 => Self::Int(i64::from_sql(kind, raw)?),
            Type::FLOAT8 => Self::Real(f64::from_sql(kind, raw)?),
            Type::TEXT | Type::VARCHAR => Self::Text(String::from_sql(kind, raw)?),
            _ => Self::Blob(raw.into()),
        })
    }

    fn from_sql_null(_: &Type) -> Conversion<Self> {
        Ok(Self::Null)
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}
