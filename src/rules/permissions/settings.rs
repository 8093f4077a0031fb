//! The `permissions` section.

use std::time::Duration;

use indexmap::IndexMap;
use serde::Deserialize;

use crate::protocol::forwarding::Secret;
use crate::rules::restrictions::Category;
use crate::yaml::duration::Period;
use crate::yaml::tree::Tree;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct PermissionSettings {
    /// Whether players need a permission node to change the world.
    pub build: bool,
    pub deny: Vec<Category>,
    /// Each ladder lists its groups from lowest to highest.
    pub ladders: IndexMap<String, Vec<String>>,
    pub chat_format: Option<Tree>,
    pub tab_list_format: Option<Tree>,
    /// Uses the same permissions as the backends that run LuckPerms.
    pub luckperms: LuckPermsSettings,
}

#[derive(Debug, Deserialize, PartialEq, Eq)]
#[serde(default, rename_all = "kebab-case")]
pub struct LuckPermsSettings {
    /// LuckPerms' database, as mysql://user:password@host/database or postgres://user:password@host/database.
    pub url: Option<Secret>,
    /// The `table-prefix` in LuckPerms' config.
    pub table_prefix: String,
    /// An entry with this `server` context applies everywhere on the proxy.
    pub server: String,
    /// How often to look for changes that LuckPerms has sent no message about.
    pub poll_interval: Period,
}

impl Default for LuckPermsSettings {
    fn default() -> Self {
        Self {
            url: None,
            table_prefix: "luckperms_".into(),
            server: super::luckperms::DEFAULT_PROXY_NAME.into(),
            poll_interval: Period(Duration::from_secs(5)),
        }
    }
}
