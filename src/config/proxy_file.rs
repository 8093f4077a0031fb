//! The structure of `proxy.yml`.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Deserialize;

use super::floodgate::FloodgateSettings;
use super::hosting::HostingSettings;
use super::http::HttpSettings;
use super::limits::{Limits, Subnet};
use super::plugins::PluginSettings;
use super::retention::Retention;
use crate::hosting::archive::ArchiveSettings;
use crate::hosting::world_manager::WorldManager;
use crate::hosting::{ProcessSettings, RconSettings};
use crate::lang::address::Address;
use crate::lang::money::Currency;
use crate::protocol::forwarding::{Forwarding, Secret};
use crate::protocol::haproxy::HeaderVersion;
use crate::protocol::status::Passthrough;
use crate::routing::Group;
use crate::rules::permissions::PermissionSettings;
use crate::text::markup::Template;
use crate::yaml::InvalidValue;
use crate::yaml::duration::Period;
use crate::yaml::size::Size;
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

#[derive(Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Settings {
    pub config_version: Option<u32>,
    pub watch_files: bool,
    pub listeners: Vec<Listener>,
    pub motd: Template,
    pub icon: Option<PathBuf>,
    /// The player limit shown in the server list. It is not enforced.
    pub show_max_players: usize,
    pub ping_passthrough: Passthrough,
    pub ping_cache: Period,
    pub online_mode: bool,
    pub session_server: String,
    /// Whether the player's IP address is sent with `hasJoined`.
    pub prevent_proxy_connections: bool,
    pub kick_existing_players: bool,
    pub accept_transfers: bool,
    /// The secret that signs outgoing transfers. Incoming transfers must be signed with it too.
    pub transfer_secret: Option<Secret>,
    pub floodgate: Option<FloodgateSettings>,
    pub bungeecord_channel: bool,
    /// A negative value turns compression off.
    pub compression_threshold: i32,
    pub recompress: bool,
    pub keep_resource_packs: bool,
    pub forwarding: Forwarding,
    pub forwarding_secret: Option<Secret>,
    pub forwarding_secret_file: PathBuf,
    pub servers: IndexMap<String, ServerSettings>,
    #[serde(rename = "try")]
    pub fallbacks: Option<Vec<String>>,
    pub forced_hosts: IndexMap<String, Vec<String>>,
    pub server_groups: IndexMap<String, Group>,
    pub hub: Option<Vec<String>>,
    /// Whether players start on the server that they were last on.
    pub reconnect: bool,
    pub hosting: HostingSettings,
    pub backups: Tree,
    pub archives: ArchiveSettings,
    pub storage: String,
    /// How long a proxy that shares the database may go without a heartbeat before it is considered dead.
    pub lease: Period,
    pub retention: Retention,
    /// The log warns when a disk has less than this free.
    pub low_disk_space: Size,
    pub http: Option<HttpSettings>,
    pub log_format: LogFormat,
    /// Whether the log shows players' IP addresses.
    pub log_ip_addresses: bool,
    pub limits: Limits,
    pub default_locale: String,
    pub permissions: PermissionSettings,
    pub currencies: IndexMap<String, Currency>,
    pub plugins: IndexMap<String, PluginSettings>,
    pub commands: Tree,
    pub command_rules: Tree,
    pub aliases: Tree,
    /// Maps each built-in command to its short names, or to `off`.
    pub command_names: IndexMap<String, Vec<String>>,
}

impl Settings {
    /// Rewrites a server that is only an address, as in `lobby: 127.0.0.1:25566`.
    pub(super) fn expand_short_forms(tree: &mut Tree) {
        let Tree::Map(sections) = tree else { return };
        for (_, servers) in sections.iter_mut().filter(|(key, _)| spelling::same_key(key, "servers")) {
            let Tree::Map(servers) = servers else { continue };
            for (name, server) in servers {
                match server {
                    Tree::Scalar(_) => *server = Tree::map([("address", std::mem::take(server))]),
                    // Velocity has `try` among the servers. As a key of a server, it is reported as misplaced.
                    Tree::List(_) if name == "try" => *server = Tree::map([("try", std::mem::take(server))]),
                    _ => {}
                }
            }
        }
    }

    /// The names that `command-names` gives a built-in command, or `None` if it does not list the command.
    pub fn short_names_of(&self, command: &str) -> Option<Vec<String>> {
        let (_, names) = self.command_names.iter().find(|(name, _)| name.eq_ignore_ascii_case(command))?;
        let names = names.iter().filter_map(|name| match spelling::boolean(name) {
            Some(is_on) => is_on.then(|| command.to_owned()),
            None => Some(name.trim_start_matches('/').to_lowercase()),
        });
        Some(names.collect())
    }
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
            ping_passthrough: Passthrough::Disabled,
            ping_cache: Period::seconds(5),
            online_mode: true,
            session_server: "https://sessionserver.mojang.com".into(),
            prevent_proxy_connections: false,
            kick_existing_players: false,
            accept_transfers: false,
            transfer_secret: None,
            floodgate: None,
            bungeecord_channel: true,
            compression_threshold: 256,
            recompress: false,
            keep_resource_packs: false,
            forwarding: Forwarding::Modern,
            forwarding_secret: None,
            forwarding_secret_file: "forwarding.secret".into(),
            servers: IndexMap::new(),
            fallbacks: None,
            forced_hosts: IndexMap::new(),
            server_groups: IndexMap::new(),
            hub: None,
            reconnect: false,
            hosting: HostingSettings::default(),
            backups: Tree::Null,
            archives: ArchiveSettings::default(),
            storage: "sqlite:data/gatehouse.db".into(),
            lease: Period::seconds(10),
            retention: Retention::default(),
            low_disk_space: Size(bytesize::ByteSize::gib(1)),
            http: None,
            log_format: LogFormat::Text,
            log_ip_addresses: true,
            limits: Limits::default(),
            default_locale: "en".into(),
            permissions: PermissionSettings::default(),
            currencies: IndexMap::from([("coins".into(), Currency::default())]),
            plugins: IndexMap::new(),
            commands: Tree::Null,
            command_rules: Tree::Null,
            aliases: Tree::Null,
            command_names: IndexMap::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    Text,
    Json,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Listener {
    pub bind: Address,
    /// The load balancers, which must send a PROXY protocol header. Nobody else may send one.
    pub proxy_protocol: Vec<Subnet>,
    pub query: QuerySetting,
    pub motd: Option<Template>,
    pub show_max_players: Option<usize>,
    #[serde(rename = "try")]
    pub fallbacks: Option<Vec<String>>,
}

impl Default for Listener {
    fn default() -> Self {
        let bind = Address { host: "0.0.0.0".into(), port: 25565 };
        Self {
            bind,
            proxy_protocol: Vec::new(),
            query: QuerySetting::Off,
            motd: None,
            show_max_players: None,
            fallbacks: None,
        }
    }
}

impl Listener {
    /// The settings that are fixed once the listener is bound.
    pub(super) fn restart_only_settings(&self) -> impl PartialEq {
        (&self.bind, &self.proxy_protocol, self.query)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QuerySetting {
    Off,
    OnSamePort,
    OnPort(u16),
}

impl std::str::FromStr for QuerySetting {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let switch = || spelling::boolean(text).map(|is_on| if is_on { Self::OnSamePort } else { Self::Off });
        switch()
            .or(text.trim().parse().ok().map(Self::OnPort))
            .ok_or_else(|| InvalidValue::new(text, "true, false or a port", "Use true for the same port as `bind`."))
    }
}

crate::yaml::deserialize_from_str!(QuerySetting);

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct ServerSettings {
    pub address: Option<Address>,
    pub process: Option<ProcessSettings>,
    /// The folder of a server that the proxy does not manage.
    pub folder: Option<PathBuf>,
    #[serde(default)]
    pub backups: Tree,
    pub forwarding: Option<Forwarding>,
    pub proxy_protocol: Option<HeaderVersion>,
    pub rcon: Option<RconSettings>,
    pub world_manager: Option<WorldManager>,
    /// Whether connections with an unknown protocol version are relayed to this server without being read.
    #[serde(default)]
    pub relay: bool,
    /// Whether the server runs Floodgate, and so is sent the data of Bedrock players.
    #[serde(default)]
    pub floodgate: bool,
}

impl ServerSettings {
    pub fn has_console(&self) -> bool {
        self.rcon.is_some() || self.process.is_some()
    }
}
