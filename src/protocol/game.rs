//! What the ids in packets stand for. A version's data is unpacked when a rule first needs it.

use std::collections::HashMap;
use std::sync::{LazyLock, OnceLock};

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::layout::Layout;
use super::tables::{NAMES, TABLES};
use super::{Version, compression};

/// One version's game data. Names have no `minecraft:` prefix, and lists are indexed by id.
#[derive(Default, Deserialize)]
pub struct GameData {
    blocks: Vec<Block>,
    items: Vec<String>,
    /// Replaces `items` before 1.13. Each entry is an id, a damage value and a name, sorted by id.
    numbered_items: Vec<(i16, i16, String)>,
    pub(super) entities: Vec<Option<EntityKind>>,
    /// The non-living entities, in versions that give them separate ids.
    pub(super) objects: Vec<Option<EntityKind>>,
    pub effects: Vec<String>,
    /// This is used until 1.21, when enchantments became a registry that the server sends.
    pub(super) enchantments: Vec<String>,
    pub(super) menus: Vec<String>,
    pub(super) components: Vec<(String, Layout)>,
    pub(super) metadata: Vec<(String, Layout)>,
    pub(super) icon: Layout,
    pub(super) layouts: Vec<Layout>,
}

#[derive(Debug, Deserialize)]
struct Block {
    name: String,
    /// The id of its first state. The last property varies fastest.
    first: u32,
    properties: Vec<(String, Vec<String>)>,
}

#[derive(Debug, Deserialize)]
pub struct EntityKind {
    pub name: String,
    pub width: f64,
    pub height: f64,
    #[serde(default)]
    pub animal: bool,
    #[serde(default)]
    pub monster: bool,
    #[serde(default)]
    pub creature: bool,
    /// The metadata index and bit that say it is tame.
    pub(super) tame: Option<(u8, u8)>,
}

#[derive(Clone, Copy, Debug)]
pub struct BlockState {
    block: &'static Block,
    offset: usize,
}

impl BlockState {
    /// Returns a placeholder for a block that no rule names, whose real kind was not kept. Its name reads well in a
    /// denial message.
    pub fn other() -> Self {
        static OTHER: LazyLock<Block> =
            LazyLock::new(|| Block { name: "that_block".into(), first: 0, properties: Vec::new() });
        Self { block: &OTHER, offset: 0 }
    }

    pub fn name(self) -> &'static str {
        &self.block.name
    }

    pub fn property(self, name: &str) -> Option<&'static str> {
        let index = self.block.properties.iter().position(|(each, _)| each == name)?;
        let stride: usize = self.block.properties[index + 1..].iter().map(|(_, values)| values.len()).product();
        let values = &self.block.properties[index].1;
        Some(&values[self.offset / stride % values.len()])
    }

    /// Whether a player's line of sight passes through this block.
    pub fn is_see_through(self) -> bool {
        matches!(self.name(), "air" | "cave_air" | "void_air" | "water" | "lava" | "bubble_column" | "light")
    }
}

impl GameData {
    pub(super) fn item(&self, id: usize) -> Option<&str> {
        self.items.get(id).map(String::as_str)
    }

    pub(super) fn item_id(&self, name: &str) -> Option<usize> {
        self.items.iter().position(|item| item == name)
    }

    /// Returns the item's name and its damage. The damage is 0 if it selected a variant.
    pub(super) fn numbered_item(&self, id: i16, damage: i16) -> Option<(&str, i16)> {
        const SPLASH: i16 = 1 << 14;
        let from_id = &self.numbered_items[self.numbered_items.partition_point(|(each, ..)| *each < id)..];
        let mut variants = from_id.iter().take_while(|(each, ..)| *each == id);
        let (.., first) = variants.clone().next()?;
        Some(match variants.find(|(_, each, _)| *each == damage) {
            _ if first == "potion" && damage & SPLASH != 0 => ("splash_potion", 0),
            Some((.., name)) => (name, 0),
            None => (first, damage),
        })
    }

    pub(super) fn item_numbers(&self, name: &str) -> Option<(i16, i16)> {
        self.numbered_items.iter().find(|(.., each)| each == name).map(|&(id, damage, _)| (id, damage))
    }

    pub(super) fn entity_named(&self, name: &str) -> Option<&EntityKind> {
        self.entities.iter().flatten().find(|kind| kind.name == name)
    }

    /// Returns `None` for a modded block.
    pub fn block(&'static self, state: u32) -> Option<BlockState> {
        let block = &self.blocks[self.block_index(state)?];
        Some(BlockState { block, offset: (state - block.first) as usize })
    }

    /// Returns the index of a state's block in [`Self::block_names`].
    pub(super) fn block_index(&self, state: u32) -> Option<usize> {
        let index = self.blocks.partition_point(|block| block.first <= state).checked_sub(1)?;
        let Block { first, properties, .. } = &self.blocks[index];
        let count: usize = properties.iter().map(|(_, values)| values.len()).product();
        (((state - first) as usize) < count).then_some(index)
    }

    pub(super) fn block_names(&self) -> impl Iterator<Item = &str> {
        self.blocks.iter().map(|block| block.name.as_str())
    }
}

impl Version {
    pub fn game(self) -> &'static GameData {
        static UNPACKED: [OnceLock<GameData>; TABLES.len()] = [const { OnceLock::new() }; TABLES.len()];
        UNPACKED[self.index()].get_or_init(|| unpack(self.table().game))
    }
}

/// A damaged table comes out empty, which makes every id unknown. A test unpacks them all.
fn unpack<T: DeserializeOwned + Default>(table: &[u8]) -> T {
    compression::inflate_table(table).ok().and_then(|json| serde_json::from_slice(&json).ok()).unwrap_or_default()
}

/// The names from all versions. Each list is sorted.
#[derive(Default, Deserialize)]
pub struct Names {
    pub blocks: Vec<String>,
    pub items: Vec<String>,
    pub entities: Vec<String>,
    pub effects: Vec<String>,
    pub enchantments: Vec<String>,
    pub sounds: Vec<String>,
    /// Blocks and items by their ids from before 1.13.
    pub numbered_things: HashMap<String, String>,
    pub numbered_entities: HashMap<String, String>,
}

pub fn names() -> &'static Names {
    static UNPACKED: LazyLock<Names> = LazyLock::new(|| unpack(NAMES));
    &UNPACKED
}

/// Removes the default `minecraft:` namespace.
pub fn short_name(name: &str) -> &str {
    name.strip_prefix("minecraft:").unwrap_or(name)
}

/// Whether an entity is a creature that is not hostile.
pub fn is_friendly(entity: &str) -> bool {
    Version::NEWEST.game().entity_named(entity).is_some_and(|kind| kind.creature && !kind.monster)
}

/// The block that an item puts into the world, if any.
pub fn placed_by(item: &str) -> Option<&str> {
    Some(match item {
        "lava_bucket" => "lava",
        "powder_snow_bucket" => "powder_snow",
        "milk_bucket" | "wheat" => return None,
        _ if item.ends_with("_bucket") => "water",
        "flint_and_steel" | "fire_charge" => "fire",
        "redstone" => "redstone_wire",
        "string" => "tripwire",
        "wheat_seeds" => "wheat",
        "beetroot_seeds" => "beetroots",
        "melon_seeds" => "melon_stem",
        "pumpkin_seeds" => "pumpkin_stem",
        "torchflower_seeds" => "torchflower_crop",
        "pitcher_pod" => "pitcher_crop",
        "carrot" => "carrots",
        "potato" => "potatoes",
        "cocoa_beans" => "cocoa",
        "sweet_berries" => "sweet_berry_bush",
        "glow_berries" => "cave_vines",
        _ => names().blocks.binary_search_by(|block| block.as_str().cmp(item)).ok().map(|_| item)?,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_version_unpacks() {
        for version in Version::all() {
            assert_eq!(version.game().block(if version.since(393) { 1 } else { 16 }).unwrap().name(), "stone");
            assert!(["player", "painting"].iter().all(|name| version.game().entity_named(name).is_some()), "{version}");
            assert!(version.game().block(1 << 20).is_none());
        }
        assert_eq!(names().numbered_things["46"], "tnt");
    }

    #[test]
    fn a_state_s_properties_come_from_its_id() {
        let closed_door = Version::from_protocol(775).unwrap().game().block(5666).unwrap();
        let properties = ["facing", "half", "open", "color"].map(|name| closed_door.property(name));
        assert_eq!((closed_door.name(), properties), ("oak_door", [Some("north"), Some("lower"), Some("false"), None]));
    }

    #[test]
    fn items_place_blocks_of_other_names_too() {
        assert_eq!(["tnt", "cod_bucket", "bucket", "stick"].map(placed_by), [Some("tnt"), Some("water"), None, None]);
    }
}
