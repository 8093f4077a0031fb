//! The state that the proxies of a cluster share through the database.

use std::time::Duration;

pub type Revision = i64;
/// A key and its new value. `None` deletes the entry.
pub type ClusterUpdate = (String, Option<String>);

pub struct ClusterEntry {
    pub key: String,
    pub value: Option<String>,
    pub revision: Revision,
    /// The age by the database's clock, so that the proxies' clocks need not agree.
    pub age: Duration,
}

/// Identifies one run of one proxy. It is greater than 0.
pub type ProxyId = i64;
