//! Protocol versions, and the mapping between packet kinds and their ids.

use std::fmt;

use super::tables::{Clientbound, Serverbound, TABLES, Table};

// Each protocol is named for the first release that spoke it.
pub(super) const V1_9: i32 = 107;
pub(super) const V1_9_1: i32 = 108;
pub(super) const V1_9_3: i32 = 110;
pub(super) const V1_10: i32 = 210;
pub(super) const V1_11: i32 = 315;
pub(super) const V1_12: i32 = 335;
pub(super) const V1_12_2: i32 = 340;
pub(super) const V1_13: i32 = 393;
pub(super) const V1_13_2: i32 = 404;
pub(super) const V1_14: i32 = 477;
pub(super) const V1_14_4: i32 = 498;
pub(super) const V1_15: i32 = 573;
pub(super) const V1_16: i32 = 735;
pub(super) const V1_16_2: i32 = 751;
pub(super) const V1_17: i32 = 755;
pub(super) const V1_17_1: i32 = 756;
pub(super) const V1_18: i32 = 757;
pub(super) const V1_19: i32 = 759;
pub(super) const V1_19_1: i32 = 760;
pub(super) const V1_19_3: i32 = 761;
pub(super) const V1_19_4: i32 = 762;
pub(super) const V1_20: i32 = 763;
pub(super) const V1_20_2: i32 = 764;
pub(super) const V1_20_3: i32 = 765;
pub(super) const V1_20_5: i32 = 766;
pub(super) const V1_21: i32 = 767;
pub(super) const V1_21_2: i32 = 768;
pub(super) const V1_21_4: i32 = 769;
pub(super) const V1_21_5: i32 = 770;
pub(super) const V1_21_6: i32 = 771;
pub(super) const V1_21_9: i32 = 773;
pub(super) const V26_1: i32 = 775;
pub(super) const V26_2: i32 = 776;
pub(super) const V26_3: i32 = 777;

/// A protocol version that the proxy speaks.
#[derive(Clone, Copy)]
pub struct Version(&'static Table);

impl Version {
    pub const NEWEST: Self = Self(&TABLES[TABLES.len() - 1]);

    pub fn from_protocol(protocol: i32) -> Option<Self> {
        Self::all().find(|version| version.protocol() == protocol)
    }

    pub fn from_release(release: &str) -> Option<Self> {
        Self::all().find(|version| version.0.releases.contains(&release))
    }

    /// Returns the version whose text format a client of this protocol is most likely to understand.
    pub fn nearest(protocol: i32) -> Self {
        Self::all().find(|version| version.since(protocol)).unwrap_or(Self::NEWEST)
    }

    pub fn all() -> impl Iterator<Item = Self> {
        TABLES.iter().map(Self)
    }

    /// The supported releases, as "1.8 to 26.3".
    pub fn supported_range() -> String {
        format!("{} to {}", TABLES[0].releases[0], Self::NEWEST)
    }

    pub const fn protocol(self) -> i32 {
        self.0.protocol
    }

    pub(super) fn since(self, protocol: i32) -> bool {
        self.0.protocol >= protocol
    }

    pub(super) fn is_in(self, protocols: std::ops::Range<i32>) -> bool {
        protocols.contains(&self.0.protocol)
    }

    /// Whether a client goes from one server to the next through the configuration phase.
    pub fn has_configuration(self) -> bool {
        self.since(V1_20_2)
    }

    /// Whether the play phase has this packet.
    pub fn has<K: PacketKind>(self, kind: K) -> bool {
        self.id(Phase::Play, kind).is_some()
    }

    /// Returns this version's index in the tables.
    pub(super) fn index(self) -> usize {
        TABLES.partition_point(|table| table.protocol < self.protocol())
    }

    pub(super) fn table(self) -> &'static Table {
        self.0
    }

    pub fn kind<K: PacketKind>(self, phase: Phase, id: i32) -> Option<K> {
        K::by_id(self, phase).get(usize::try_from(id).ok()?).copied()
    }

    pub fn id<K: PacketKind>(self, phase: Phase, kind: K) -> Option<i32> {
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

/// The packet kinds of one direction.
pub trait PacketKind: Copy + PartialEq + fmt::Debug + 'static {
    const CLIENTBOUND: bool;

    fn by_id(version: Version, phase: Phase) -> &'static [Self];
}

impl PacketKind for Clientbound {
    const CLIENTBOUND: bool = true;

    fn by_id(version: Version, phase: Phase) -> &'static [Self] {
        version.0.clientbound[phase as usize]
    }
}

impl PacketKind for Serverbound {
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
        assert_eq!(Version::supported_range(), "1.8 to 26.3");
        assert!(Version::from_protocol(5).is_none() && Version::from_protocol(778).is_none());
    }
}
