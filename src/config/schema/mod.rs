//! JSON Schemas for the config files.
//!
//! The keys of a section that is a struct come from its fields. The sections that are read with `Fields` declare their
//! keys in this folder, and a test keeps those declarations in step with the readers.

mod derived;
mod json;
mod language;
mod menus;
mod sections;
mod shape;
#[cfg(test)]
mod tests;

use serde_json::Value;

use self::derived::shape_of;
use self::shape::{Names, Shape};
use super::plugins::Manifest;
use super::proxy_file::ServerSettings;
use super::{Settings, World};
use crate::hosting::backup::BackupSettings;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum SchemaFile {
    /// proxy.yml
    Proxy,
    /// A file in worlds/
    World,
    /// A plugin's plugin.yml
    Plugin,
    /// A file in menus/
    Menu,
}

impl SchemaFile {
    pub fn schema(self) -> Value {
        let title = match self {
            Self::Proxy => "Gatehouse's proxy.yml",
            Self::World => "A Gatehouse world",
            Self::Plugin => "A Gatehouse plugin's metadata",
            Self::Menu => "A Gatehouse menu",
        };
        json::document(title, &self.shape(), &self.definitions())
    }

    /// Returns the key path of each section that has this key. The top level has an empty key path.
    pub(super) fn sections_with(self, key: &str) -> Vec<Names> {
        self.shape().sections_with(key)
    }

    fn shape(self) -> Shape {
        match self {
            Self::Proxy => proxy(),
            Self::World => shape_of::<World>()
                .with("regions", &sections::region().by_name())
                .with("museum", &sections::museum())
                .with("portals", &sections::portal().by_name())
                .with("join-commands", &sections::join_command().by_name())
                .with("commands", &sections::commands()),
            Self::Plugin => shape_of::<Manifest>(),
            Self::Menu => menus::menu(),
        }
    }

    fn definitions(self) -> Vec<(&'static str, Shape)> {
        match self {
            Self::Proxy | Self::World => language::definitions(),
            Self::Plugin => Vec::new(),
            Self::Menu => [language::definitions(), menus::definitions()].concat(),
        }
    }
}

fn proxy() -> Shape {
    let backups = shape_of::<BackupSettings>();
    let mut settings = shape_of::<Settings>()
        .with("backups", &backups)
        .with("commands", &sections::commands())
        .with("command-rules", &sections::command_rules())
        .with("aliases", &Shape::Text.by_name());
    if let Shape::Section(keys) = &mut settings
        && let Some(servers) = keys.iter_mut().find(|key| key.names == ["servers"])
    {
        // A server can be only its address.
        servers.shape = shape_of::<ServerSettings>().with("backups", &backups).or(Shape::Text).by_name();
    }
    settings
}
