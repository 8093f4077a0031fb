//! Entries of the ban list, the whitelist and the maintenance list.

use jiff::Timestamp;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum List {
    Ban,
    Whitelist,
    Maintenance,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ListingKey {
    pub list: List,
    /// Empty for the network.
    pub world: String,
    /// A UUID, a range of addresses or a name; empty for the list's own switch.
    pub subject: String,
}

#[derive(Clone, Debug, Default)]
pub struct Listing {
    pub label: String,
    pub reason: String,
    pub expires: Option<Timestamp>,
}
