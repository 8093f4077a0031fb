//! A few connections, so that logins do not wait for each other.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::{Semaphore, SemaphorePermit};

use super::connection::{Connection, Connector, SqlError, SqlResult, with_timeout};

const SIZE: usize = 4;

pub struct Pool {
    connector: Connector,
    idle: Mutex<Vec<Connection>>,
    permits: Semaphore,
}

impl Pool {
    pub fn new(connector: Connector) -> Self {
        Self { connector, idle: Mutex::default(), permits: Semaphore::new(SIZE) }
    }

    pub fn connector(&self) -> &Connector {
        &self.connector
    }

    /// Waiting for a turn and connecting share one timeout.
    pub async fn get(&self) -> SqlResult<Lease<'_>> {
        with_timeout(async {
            let permit = self.permits.acquire().await.map_err(|closed| SqlError::Other(closed.to_string()))?;
            let mut idle = self.idle().pop();
            // The server closes idle connections when it restarts, and after some hours.
            if let Some(connection) = &mut idle
                && connection.ping().await.is_err()
            {
                idle = None;
            }
            let connection = match idle {
                Some(connection) => connection,
                None => self.connector.connect().await?,
            };
            Ok(Lease { connection: Some(connection), pool: self, _permit: permit })
        })
        .await
    }

    /// Closes the idle connections, which may be dead after an outage.
    pub fn clear(&self) {
        self.idle().clear();
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A connection that goes back to the pool when it is dropped.
pub struct Lease<'a> {
    /// This is `None` only during the drop.
    connection: Option<Connection>,
    pool: &'a Pool,
    _permit: SemaphorePermit<'a>,
}

impl Deref for Lease<'_> {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        self.connection.as_ref().expect("a lease has its connection until it is dropped")
    }
}

impl DerefMut for Lease<'_> {
    fn deref_mut(&mut self) -> &mut Connection {
        self.connection.as_mut().expect("a lease has its connection until it is dropped")
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.pool.idle().extend(self.connection.take().filter(Connection::is_reusable));
    }
}
