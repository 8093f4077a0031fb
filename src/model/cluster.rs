//! The state that the proxies of a cluster share through the database.

use std::time::Duration;

pub type Revision = i64;
/// A key, and its value unless it is to go.
pub type Statement = (String, Option<String>);

pub struct Fact {
    pub key: String,
    pub value: Option<String>,
    pub revision: Revision,
    /// By the database's clock, so that no two proxies' clocks need agree.
    pub age: Duration,
}

/// One run of one proxy. It is above 0.
pub type ProxyId = i64;
