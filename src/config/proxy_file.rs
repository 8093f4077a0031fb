//! `proxy.yml` as it is written.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Deserialize;

use super::limits::Limits;
use crate::hosting::RconSettings;
use crate::logic::address::Address;
use crate::logic::markup::Template;
use crate::logic::money::Currency;
use crate::logic::tree::Tree;
use crate::protocol::forwarding::{Forwarding, Secret};
use crate::rules::permissions::PermissionSettings;

#[derive(Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Settings {
    pub config_version: Option<u32>,
    pub watch_files: bool,
    pub listeners: Vec<Listener>,
    pub motd: Template,
    pub icon: Option<PathBuf>,
    /// Shown in the server list; it limits nothing.
    pub show_max_players: usize,
    pub online_mode: bool,
    pub session_server: String,
    /// Sends the player's address with `hasJoined`.
    pub prevent_proxy_connections: bool,
    pub kick_existing_players: bool,
    pub accept_transfers: bool,
    /// Negative for no compression.
    pub compression_threshold: i32,
    pub keep_resource_packs: bool,
    pub forwarding: Forwarding,
    pub forwarding_secret: Option<Secret>,
    pub forwarding_secret_file: PathBuf,
    pub servers: IndexMap<String, ServerSettings>,
    #[serde(rename = "try")]
    pub fallbacks: Option<Vec<String>>,
    pub forced_hosts: IndexMap<String, Vec<String>>,
    pub storage: String,
    pub limits: Limits,
    pub default_locale: String,
    pub permissions: PermissionSettings,
    pub currencies: IndexMap<String, Currency>,
    pub commands: Tree,
    pub command_rules: Tree,
    pub aliases: Tree,
    /// The proxy's commands by their own names, each with the short name that it takes, or `off`.
    pub command_names: IndexMap<String, String>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            config_version: None,
            watch_files: true,
            listeners: vec![Listener::default()],
            motd: "A Gatehouse network".parse().unwrap_or_default(),
            icon: None,
            show_max_players: 500,
            online_mode: true,
            session_server: "https://sessionserver.mojang.com".into(),
            prevent_proxy_connections: false,
            kick_existing_players: false,
            accept_transfers: false,
            compression_threshold: 256,
            keep_resource_packs: false,
            forwarding: Forwarding::Modern,
            forwarding_secret: None,
            forwarding_secret_file: "forwarding.secret".into(),
            servers: IndexMap::new(),
            fallbacks: None,
            forced_hosts: IndexMap::new(),
            storage: "sqlite:data/gatehouse.db".into(),
            limits: Limits::default(),
            default_locale: "en".into(),
            permissions: PermissionSettings::default(),
            currencies: IndexMap::from([("coins".into(), Currency::default())]),
            commands: Tree::Null,
            command_rules: Tree::Null,
            aliases: Tree::Null,
            command_names: IndexMap::new(),
        }
    }
}

#[derive(Debug, Deserialize, PartialEq)]
#[serde(default)]
pub struct Listener {
    pub bind: Address,
}

impl Default for Listener {
    fn default() -> Self {
        Self { bind: Address { host: "0.0.0.0".into(), port: 25565 } }
    }
}

#[derive(Debug, Deserialize)]
pub struct ServerSettings {
    pub address: Address,
    pub forwarding: Option<Forwarding>,
    pub rcon: Option<RconSettings>,
}
