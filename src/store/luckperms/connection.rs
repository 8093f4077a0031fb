//! One connection to MySQL or PostgreSQL, on which every wait has a timeout.
//!
//! Statements use the SQL that both support, with `?` for a text parameter and double quotes around names. Numbers and
//! booleans are written into the statement, because their columns' types differ between versions of LuckPerms.

use std::future::poll_fn;
use std::sync::Arc;
use std::time::Duration;

use futures_util::FutureExt;
use mysql_async::prelude::Queryable;
use mysql_async::{OptsBuilder, Value};
use tokio::sync::mpsc;
use tokio::task::AbortHandle;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::location::{LuckPermsLocation, MySqlServer};
use crate::store::db::{Cell, FromRow, PostgresServer, error_chain};
use crate::store::{StoreError, StoreResult};

pub const TIMEOUT: Duration = Duration::from_secs(5);
/// How many of PostgreSQL's notifications can wait to be read. Later ones are dropped.
pub const MAX_NOTIFICATIONS: usize = 4096;
/// In strict mode, a value that is too long for its column is an error and is not cut off.
const MYSQL_SESSION: &str = "SET SESSION sql_mode = 'ANSI_QUOTES,STRICT_ALL_TABLES', autocommit = 1";
const MYSQL_NO_SUCH_TABLE: u16 = 1146;
const KEEPALIVE: Duration = Duration::from_secs(30);

#[derive(Debug, thiserror::Error)]
pub enum SqlError {
    #[error("it does not answer")]
    TimedOut,
    #[error("{0}; check `table-prefix`, and start a server with LuckPerms once so that it creates its tables")]
    NoSuchTable(String),
    #[error("{0}")]
    Other(String),
}

impl From<mysql_async::Error> for SqlError {
    fn from(error: mysql_async::Error) -> Self {
        match error {
            mysql_async::Error::Server(error) if error.code == MYSQL_NO_SUCH_TABLE => Self::NoSuchTable(error.message),
            mysql_async::Error::Server(error) => Self::Other(error.message),
            mysql_async::Error::Io(error) => Self::Other(error.to_string()),
            error => Self::Other(error.to_string()),
        }
    }
}

impl From<tokio_postgres::Error> for SqlError {
    fn from(error: tokio_postgres::Error) -> Self {
        let is_missing = error.code() == Some(&tokio_postgres::error::SqlState::UNDEFINED_TABLE);
        if is_missing { Self::NoSuchTable(error_chain(&error)) } else { Self::Other(error_chain(&error)) }
    }
}

impl From<SqlError> for StoreError {
    fn from(error: SqlError) -> Self {
        Self::LuckPerms(error.to_string())
    }
}

pub type SqlResult<T> = Result<T, SqlError>;

/// The work is boxed, because MySQL's futures are large enough to overflow the stack of a caller that holds several.
pub fn with_timeout<T>(work: impl Future<Output = SqlResult<T>>) -> impl Future<Output = SqlResult<T>> {
    tokio::time::timeout(TIMEOUT, Box::pin(work)).map(|finished| finished.unwrap_or(Err(SqlError::TimedOut)))
}

#[derive(Clone)]
pub enum Connector {
    MySql(Arc<MySqlServer>),
    Postgres(Arc<PostgresServer>, MakeRustlsConnect),
}

impl Connector {
    pub fn new(location: LuckPermsLocation) -> StoreResult<Self> {
        Ok(match location {
            LuckPermsLocation::MySql(server) => Self::MySql(server.into()),
            LuckPermsLocation::Postgres(server) => {
                let tls = server.tls().map_err(|error| StoreError::LuckPerms(error.to_string()))?;
                Self::Postgres(server.into(), tls)
            }
        })
    }

    pub async fn connect(&self) -> SqlResult<Connection> {
        let driver = match self {
            Self::MySql(server) => with_timeout(connect_to_mysql(server)).await?,
            Self::Postgres(server, tls) => with_timeout(connect_to_postgres(server, tls)).await?,
        };
        Ok(Connection { driver, is_busy: false, is_in_transaction: false })
    }
}

async fn connect_to_mysql(server: &MySqlServer) -> SqlResult<Driver> {
    let plain = OptsBuilder::from_opts(server.options.clone())
        .prefer_socket(false)
        .tcp_keepalive(Some(KEEPALIVE))
        .init(vec![MYSQL_SESSION]);
    let connection = match Box::pin(mysql_async::Conn::new(plain.clone().ssl_opts(server.tls.clone()))).await {
        // An error from the server itself, such as a wrong password, is not about encryption.
        Err(error) if server.is_tls_optional && !matches!(error, mysql_async::Error::Server(_)) => {
            Box::pin(mysql_async::Conn::new(plain)).await
        }
        connected => connected,
    };
    Ok(Driver::MySql(connection?))
}

async fn connect_to_postgres(server: &PostgresServer, tls: &MakeRustlsConnect) -> SqlResult<Driver> {
    let (client, mut socket) = server.connect(tls).await?;
    let (sender, notifications) = mpsc::channel(MAX_NOTIFICATIONS);
    let reader = tokio::spawn(async move {
        while let Some(Ok(message)) = poll_fn(|cx| socket.poll_message(cx)).await {
            if let AsyncMessage::Notification(notification) = message {
                _ = sender.try_send(notification.payload().to_owned());
            }
        }
    });
    Ok(Driver::Postgres(Postgres { client, notifications, reader: reader.abort_handle() }))
}

enum Driver {
    MySql(mysql_async::Conn),
    Postgres(Postgres),
}

struct Postgres {
    client: Client,
    notifications: mpsc::Receiver<String>,
    reader: AbortHandle,
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.reader.abort();
    }
}

pub struct Connection {
    driver: Driver,
    /// This stays set after a statement that failed, or that its caller stopped waiting for.
    is_busy: bool,
    is_in_transaction: bool,
}

impl Connection {
    pub fn is_postgres(&self) -> bool {
        matches!(self.driver, Driver::Postgres(_))
    }

    /// Whether another task could use this connection. Closing any other connection rolls its transaction back.
    pub fn is_reusable(&self) -> bool {
        !self.is_busy && !self.is_in_transaction
    }

    pub async fn all<T: FromRow>(&mut self, sql: &str, parameters: &[&str]) -> SqlResult<Vec<T>> {
        self.is_busy = true;
        let rows = with_timeout(self.driver.query(sql, parameters)).await?;
        self.is_busy = false;
        rows.into_iter().map(|row| T::from_row(row).map_err(|error| SqlError::Other(error.to_string()))).collect()
    }

    pub async fn first<T: FromRow>(&mut self, sql: &str, parameters: &[&str]) -> SqlResult<Option<T>> {
        Ok(self.all(sql, parameters).await?.into_iter().next())
    }

    /// Returns how many rows the statement changed.
    pub async fn execute(&mut self, sql: &str, parameters: &[&str]) -> SqlResult<u64> {
        self.is_busy = true;
        let changed = with_timeout(self.driver.execute(sql, parameters)).await?;
        self.is_busy = false;
        Ok(changed)
    }

    pub async fn ping(&mut self) -> SqlResult<()> {
        self.execute("SELECT 1", &[]).await.map(drop)
    }

    pub async fn begin(&mut self) -> SqlResult<()> {
        self.is_in_transaction = true;
        self.execute("BEGIN", &[]).await.map(drop)
    }

    pub async fn commit(&mut self) -> SqlResult<()> {
        self.execute("COMMIT", &[]).await?;
        self.is_in_transaction = false;
        Ok(())
    }

    /// Takes the notifications that PostgreSQL has sent.
    pub fn take_notifications(&mut self) -> Vec<String> {
        let Driver::Postgres(postgres) = &mut self.driver else { return Vec::new() };
        std::iter::from_fn(|| postgres.notifications.try_recv().ok()).take(MAX_NOTIFICATIONS).collect()
    }
}

impl Driver {
    async fn query(&mut self, sql: &str, parameters: &[&str]) -> SqlResult<Vec<Vec<Cell>>> {
        match self {
            Self::MySql(connection) => {
                // A statement without parameters can differ each time, so preparing it would only fill the cache.
                let rows: Vec<mysql_async::Row> = match parameters {
                    [] => connection.query(sql).await?,
                    _ => connection.exec(sql, mysql_parameters(parameters)).await?,
                };
                Ok(rows.into_iter().map(mysql_cells).collect())
            }
            Self::Postgres(Postgres { client, .. }) => {
                let rows = client.query_typed(&numbered(sql), &postgres_parameters(parameters)).await?;
                let cells = |row: &tokio_postgres::Row| (0..row.len()).map(|column| row.try_get(column)).collect();
                Ok(rows.iter().map(cells).collect::<Result<_, tokio_postgres::Error>>()?)
            }
        }
    }

    async fn execute(&mut self, sql: &str, parameters: &[&str]) -> SqlResult<u64> {
        match self {
            Self::MySql(connection) => {
                match parameters {
                    [] => connection.query_drop(sql).await?,
                    _ => connection.exec_drop(sql, mysql_parameters(parameters)).await?,
                }
                Ok(connection.affected_rows())
            }
            Self::Postgres(Postgres { client, .. }) => {
                Ok(client.execute_typed(&numbered(sql), &postgres_parameters(parameters)).await?)
            }
        }
    }
}

fn mysql_parameters(parameters: &[&str]) -> Vec<Value> {
    parameters.iter().map(|text| Value::from(*text)).collect()
}

fn mysql_cells(row: mysql_async::Row) -> Vec<Cell> {
    let columns = row.columns();
    let cell = |(value, column): (Option<Value>, &mysql_async::Column)| match value {
        Some(Value::Int(number)) => Cell::Int(number),
        Some(Value::Bytes(bytes)) => {
            let text = String::from_utf8_lossy(&bytes).into_owned();
            // A statement that was not prepared returns its numbers as text.
            let number = text.parse().ok().filter(|_| column.column_type().is_numeric_type());
            number.map_or(Cell::Text(text), Cell::Int)
        }
        _ => Cell::Null,
    };
    row.unwrap_raw().into_iter().zip(columns.iter()).map(cell).collect()
}

fn postgres_parameters<'a>(parameters: &'a [&str]) -> Vec<(&'a (dyn ToSql + Sync), Type)> {
    parameters.iter().map(|text| (text as &(dyn ToSql + Sync), Type::TEXT)).collect()
}

/// Replaces each `?` with `$1`, `$2` and so on.
fn numbered(sql: &str) -> String {
    let part = |(index, part)| if index == 0 { String::from(part) } else { format!("${index}{part}") };
    sql.split('?').enumerate().map(part).collect()
}
