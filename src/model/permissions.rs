//! The entries that give a user or a group its permissions.

use std::collections::BTreeSet;

use jiff::Timestamp;
use uuid::Uuid;

/// A group or user that can have permission entries. Names are in lower case.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum HolderId {
    Group(String),
    User(Uuid),
    /// A player who has not logged in yet.
    Name(String),
}

impl std::fmt::Display for HolderId {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Group(name) => write!(f, "group {name}"),
            Self::User(id) => write!(f, "{id}"),
            Self::Name(name) => f.write_str(name),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub grant: Grant,
    pub scope: Scope,
    pub expires: Option<Timestamp>,
    /// Of several prefixes, suffixes or weights, the one with the highest priority wins. Of a user's memberships, only
    /// that of the primary group has a priority.
    pub priority: Option<i32>,
    pub rules: Rules,
}

impl Entry {
    pub fn new(grant: Grant, scope: Scope, expires: Option<Timestamp>) -> Self {
        Self { grant, scope, expires, priority: None, rules: Rules::default() }
    }
}

/// The rules that choose between entries that disagree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Rules {
    #[default]
    Gatehouse,
    LuckPerms,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Grant {
    Node { node: String, value: bool },
    Parent(String),
    Meta { key: String, value: String },
}

/// Where an entry applies: everywhere, unless narrowed.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Scope {
    pub server: Option<String>,
    pub world: Option<String>,
    /// Further LuckPerms contexts as sorted keys and values, such as a second server or a game mode.
    pub others: Vec<(String, String)>,
}

impl Scope {
    pub fn new(server: Option<String>, world: Option<String>) -> Self {
        Self { server, world, others: Vec::new() }
    }

    /// Builds a scope from LuckPerms contexts. There, the server or world `global` means everywhere.
    pub fn of_contexts<'a>(contexts: impl IntoIterator<Item = (&'a str, &'a str)>) -> Self {
        let sorted: BTreeSet<_> =
            contexts.into_iter().map(|(key, value)| (key.to_lowercase(), value.to_lowercase())).collect();
        let mut scope = Self::default();
        for (key, value) in sorted {
            match (key.as_str(), value.as_str()) {
                ("server" | "world", "global" | "") => {}
                ("server", _) if scope.server.is_none() => scope.server = Some(value),
                ("world", _) if scope.world.is_none() => scope.world = Some(value),
                _ => scope.others.push((key, value)),
            }
        }
        scope
    }

    /// Every key and value, starting with the server and the world.
    pub fn contexts(&self) -> impl Iterator<Item = (&str, &str)> {
        let server = self.server.as_deref().map(|server| ("server", server));
        let world = self.world.as_deref().map(|world| ("world", world));
        server.into_iter().chain(world).chain(self.others.iter().map(|(key, value)| (key.as_str(), value.as_str())))
    }

    pub fn is_global(&self) -> bool {
        self.contexts().next().is_none()
    }
}
