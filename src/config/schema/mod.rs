//! JSON Schemas for the config files, derived from the code that parses them.

mod json;
mod probe;
mod sections;

use serde_json::Value;

use super::plugins::Manifest;
use super::{Settings, World};
use crate::hosting::backup::BackupSettings;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum SchemaFile {
    /// proxy.yml
    Proxy,
    /// A file in worlds/
    World,
    /// A plugin's plugin.yml
    Plugin,
    /// A file in menus/, as far as its outermost keys
    Menu,
}

impl SchemaFile {
    pub fn schema(self) -> Value {
        let (title, shape) = match self {
            Self::Proxy => (
                "Gatehouse's proxy.yml",
                probe::shape_of::<Settings>()
                    .with("backups", &probe::shape_of::<BackupSettings>())
                    .with("commands", &sections::commands())
                    .with("command-rules", &sections::command_rules())
                    .with("aliases", &Shape::Text.by_name()),
            ),
            Self::World => (
                "A Gatehouse world",
                probe::shape_of::<World>()
                    .with("regions", &sections::region().by_name())
                    .with("museum", &sections::museum())
                    .with("portals", &sections::portal().by_name())
                    .with("join-commands", &sections::join_command().by_name())
                    .with("commands", &sections::commands()),
            ),
            Self::Plugin => ("A Gatehouse plugin's metadata", probe::shape_of::<Manifest>()),
            Self::Menu => ("A Gatehouse menu", sections::menu()),
        };
        json::document(title, &shape)
    }
}

/// The values that are allowed at one position in a file.
#[derive(Clone, Debug)]
enum Shape {
    /// Any value. Only `gatehouse check` validates it.
    Any,
    Boolean,
    Integer {
        min: i64,
        max: u64,
    },
    Number,
    Text,
    Choice(&'static [&'static str]),
    List(Box<Shape>),
    /// A map whose keys the server owner chooses.
    Named(Box<Shape>),
    Section(Vec<SchemaKey>),
    Either(Box<[Shape; 2]>),
}

#[derive(Clone, Debug)]
struct SchemaKey {
    name: &'static str,
    /// A `#` in an alias stands for a number.
    aliases: &'static [&'static str],
    shape: Shape,
}

impl Shape {
    fn by_name(self) -> Self {
        Self::Named(self.into())
    }

    fn or(self, other: Self) -> Self {
        Self::Either([self, other].into())
    }

    /// Sets the shape of every key called `name` whose value is kept as a raw tree and compiled later.
    fn with(mut self, name: &str, shape: &Self) -> Self {
        self.fill(name, shape);
        self
    }

    fn fill(&mut self, name: &str, filling: &Self) {
        match self {
            Self::List(inner) | Self::Named(inner) => inner.fill(name, filling),
            Self::Section(keys) => keys.iter_mut().for_each(|key| match key.shape {
                Self::Any if key.name == name => key.shape = filling.clone(),
                _ => key.shape.fill(name, filling),
            }),
            _ => {}
        }
    }
}
