//! Backends that speak another version than the client, through ViaVersion, ViaBackwards or ViaRewind.
//!
//! An old client is shown a stand-in for each block, item and entity that its version lacks. A rule cannot tell a
//! stand-in from the real thing, so it has to judge everything that the name could stand for.

use std::collections::{BTreeMap, HashMap};
use std::sync::LazyLock;

use serde::Deserialize;

use super::Version;
use super::wire::Reader;

/// ViaVersion tells a client about the server on this channel.
const DETAILS_CHANNEL: &str = "vv:server_details";

#[derive(Clone, Copy, Debug)]
pub struct Translation {
    pub client: Version,
    /// The server's native protocol, or `None` if the server has not reported it.
    pub server: Option<i32>,
}

/// Maps each name that an older client is shown to the things, added in one version, that it replaces.
#[derive(Default, Deserialize)]
#[serde(default)]
struct StandIns {
    blocks: HashMap<String, Vec<String>>,
    items: HashMap<String, Vec<String>>,
    entities: HashMap<String, Vec<String>>,
}

/// The stand-ins, by the protocol that added the new things. `scripts/import-stand-ins.mjs` writes the file.
static STAND_INS: LazyLock<BTreeMap<i32, StandIns>> =
    LazyLock::new(|| serde_json::from_str(include_str!("tables/stand_ins.json")).unwrap_or_default());

impl Translation {
    pub fn none(version: Version) -> Self {
        Self { client: version, server: Some(version.protocol()) }
    }

    /// Whether the server is known to speak this protocol or a later one.
    pub(super) fn is_server_since(self, protocol: i32) -> bool {
        self.server >= Some(protocol)
    }

    /// Reads the server's version from a plugin message, if it is ViaVersion's. Returns whether the version changed.
    pub fn observe(&mut self, plugin_message: &[u8]) -> bool {
        #[derive(Deserialize)]
        struct Details {
            version: i32,
        }
        let mut reader = Reader::new(plugin_message);
        reader.string() == Ok(DETAILS_CHANNEL)
            && serde_json::from_slice(reader.rest())
                .is_ok_and(|Details { version }| self.server.replace(version) != Some(version))
    }

    /// Every block that the client would be shown under this name, starting with that name.
    pub fn blocks(self, shown: &'static str) -> Vec<&'static str> {
        self.candidates(shown, |added| &added.blocks)
    }

    pub fn items(self, shown: &'static str) -> Vec<&'static str> {
        self.candidates(shown, |added| &added.items)
    }

    pub fn entities(self, shown: &'static str) -> Vec<&'static str> {
        self.candidates(shown, |added| &added.entities)
    }

    fn candidates(
        self,
        shown: &'static str,
        table: fn(&StandIns) -> &HashMap<String, Vec<String>>,
    ) -> Vec<&'static str> {
        let mut names = vec![shown];
        // A server that does not tell its version may be the newest.
        let (client, server) = (self.client.protocol(), self.server.unwrap_or(i32::MAX));
        if server <= client {
            return names;
        }
        // A stand-in can itself be too new, and get a stand-in of its own.
        for added in STAND_INS.range(client + 1..=server).map(|(_, added)| table(added)) {
            for hidden in names.clone().into_iter().filter_map(|name| added.get(name)).flatten() {
                if !names.contains(&hidden.as_str()) {
                    names.push(hidden);
                }
            }
        }
        names
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::game::names;

    fn between(client: i32, server: Option<i32>) -> Translation {
        Translation { client: Version::from_protocol(client).unwrap(), server }
    }

    #[test]
    fn a_name_stands_only_for_what_the_server_has_and_the_client_lacks() {
        let swords = |client, server| between(client, server).items("iron_sword");
        assert!(swords(773, Some(774)).contains(&"iron_spear") && swords(773, None).contains(&"iron_spear"));
        assert_eq!([swords(773, Some(773)), swords(774, None), swords(777, Some(47))], [["iron_sword"]; 3]);
    }

    #[test]
    fn stand_ins_are_followed_through_every_version() {
        // A shulker box's stand-in is the dropper, and the undyed shulker box of 1.13 is shown as a purple one.
        assert!(between(47, Some(393)).blocks("dropper").contains(&"shulker_box"));
    }

    #[test]
    fn the_table_has_only_the_game_s_names() {
        assert!(STAND_INS.len() > 20);
        for added in STAND_INS.values() {
            let known = names();
            for (table, known) in [(&added.blocks, &known.blocks), (&added.items, &known.items)] {
                assert_eq!(Vec::from_iter(table.keys().filter(|name| !known.contains(name))), [&""; 0]);
            }
        }
    }
}
