//! The entries that give a user or a group its permissions.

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub grant: Grant,
    pub scope: Scope,
    pub expires: Option<Timestamp>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Grant {
    Node { node: String, value: bool },
    Parent(String),
    Meta { key: String, value: String },
}

/// Where an entry applies: everywhere, unless narrowed.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Scope {
    pub server: Option<String>,
    pub world: Option<String>,
}
