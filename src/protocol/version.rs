//! Protocol versions, and the mapping between packet kinds and their ids.

use std::fmt;

use super::tables::{Clientbound, Serverbound, TABLES, Table};

// Each protocol is named for the first release that spoke it.
pub(super) const V1_20_3: i32 = 765;
pub(super) const V1_20_5: i32 = 766;
pub(super) const V1_21: i32 = 767;
pub(super) const V1_21_2: i32 = 768;
pub(super) const V1_21_4: i32 = 769;
pub(super) const V1_21_5: i32 = 770;
pub(super) const V1_21_6: i32 = 771;
pub(super) const V1_21_9: i32 = 773;
pub(super) const V26_1: i32 = 775;

/// A protocol version that the proxy speaks.
#[derive(Clone, Copy)]
pub struct Version(&'static Table);

impl Version {
    pub const NEWEST: Self = Self(&TABLES[TABLES.len() - 1]);

    pub fn from_protocol(protocol: i32) -> Option<Self> {
        Self::all().find(|version| version.protocol() == protocol)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        TABLES.iter().map(Self)
    }

    /// The supported releases, as "1.20.2 to 26.1.2".
    pub fn supported_range() -> String {
        format!("{} to {}", TABLES[0].releases[0], Self::NEWEST)
    }

    pub fn protocol(self) -> i32 {
        self.0.protocol
    }

    pub(super) fn since(self, protocol: i32) -> bool {
        self.0.protocol >= protocol
    }

    pub(super) fn table(self) -> &'static Table {
        self.0
    }

    pub fn kind<K: Kind>(self, phase: Phase, id: i32) -> Option<K> {
        K::by_id(self, phase).get(usize::try_from(id).ok()?).copied()
    }

    pub fn id<K: Kind>(self, phase: Phase, kind: K) -> Option<i32> {
        (0..).zip(K::by_id(self, phase)).find_map(|(id, listed)| (*listed == kind).then_some(id))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.releases.last().unwrap_or(&"unknown"))
    }
}

impl fmt::Debug for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self} ({})", self.0.protocol)
    }
}

/// The phases whose packet ids differ between versions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Phase {
    Login,
    Configuration,
    Play,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Login => "login",
            Self::Configuration => "configuration",
            Self::Play => "play",
        })
    }
}

/// The packets of one direction.
pub trait Kind: Copy + PartialEq + fmt::Debug + 'static {
    const CLIENTBOUND: bool;

    fn by_id(version: Version, phase: Phase) -> &'static [Self];
}

impl Kind for Clientbound {
    const CLIENTBOUND: bool = true;

    fn by_id(version: Version, phase: Phase) -> &'static [Self] {
        version.0.clientbound[phase as usize]
    }
}

impl Kind for Serverbound {
    const CLIENTBOUND: bool = false;

    fn by_id(version: Version, phase: Phase) -> &'static [Self] {
        version.0.serverbound[phase as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ids_follow_the_version() {
        let (old, new) = (Version::from_protocol(774).unwrap(), Version::from_protocol(775).unwrap());
        assert_eq!(new.id(Phase::Play, Serverbound::Attack), Some(0x01));
        assert_eq!(old.id(Phase::Play, Serverbound::Attack), None);
        assert_eq!(old.kind(Phase::Play, 0x01), Some(Serverbound::QueryBlockNbt));
        assert_eq!(new.kind::<Serverbound>(Phase::Play, -1), None);
    }

    #[test]
    fn the_range_names_both_ends() {
        assert_eq!(Version::supported_range(), "1.20.2 to 26.1.2");
        assert!(Version::from_protocol(763).is_none() && Version::from_protocol(776).is_none());
    }
}
