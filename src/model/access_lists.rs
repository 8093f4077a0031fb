//! Entries of the ban list, the whitelist and the maintenance list.

use jiff::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum AccessListKind {
    Ban,
    Whitelist,
    Maintenance,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AccessEntryKey {
    pub list: AccessListKind,
    /// The world's name, or empty for the whole network.
    pub world: String,
    /// A UUID, a range of IP addresses or a name. It is empty for the entry that turns the list on.
    pub subject: String,
}

#[derive(Clone, Debug, Default)]
pub struct AccessEntry {
    pub label: String,
    pub reason: String,
    pub expires: Option<Timestamp>,
}
