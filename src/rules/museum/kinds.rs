//! What the game does when a block, an item or an entity is used.

use super::Toggle;
use crate::yaml::spelling::matches_glob;

/// Whether the name matches any of the space-separated `patterns`.
pub fn matches_any(patterns: &str, name: &str) -> bool {
    patterns.split_whitespace().any(|pattern| matches_glob(pattern, name))
}

/// Whether the block is a door, gate or button that consumes a click, so that the held item is not used. Iron doors do
/// not.
pub fn is_passage(block: &str) -> bool {
    matches_any("*_door *_trapdoor *_fence_gate *_button", block) && !block.starts_with("iron_")
}

/// Whether the block consumes a click and opens a window. A lectern only does so while it has a book.
pub fn is_container(block: &str) -> bool {
    matches_any(
        "*chest barrel *shulker_box hopper dispenser dropper crafter *furnace smoker brewing_stand beacon lectern \
         crafting_table enchanting_table *anvil grindstone loom cartography_table smithing_table stonecutter",
        block,
    )
}

/// Whether a click can change the block.
pub fn reacts(block: &str) -> bool {
    matches_any(
        "lever repeater comparator note_block daylight_detector redstone_wire *redstone_ore jukebox bell *_sign *_bed \
         flower_pot potted_* decorated_pot *cake *candle dragon_egg composter respawn_anchor chiseled_bookshelf *_shelf \
         sweet_berry_bush cave_vines* bee_nest beehive vault *cauldron *campfire *copper_golem_statue light \
         *command_block structure_block jigsaw test_* moving_piston",
        block,
    ) || is_container(block)
        || is_passage(block)
}

pub fn is_vehicle(name: &str) -> bool {
    matches_any("*boat *_raft *minecart", name)
}

pub fn is_hanging(entity: &str) -> bool {
    matches_any("*item_frame painting leash_knot cushion", entity)
}

/// What an item does to the world when it is used on nothing in particular.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum ItemEffect {
    Nothing,
    Under(Toggle),
    Always,
}

pub fn effect_in_air(item: &str) -> ItemEffect {
    const PROJECTILES: &str = "bow crossbow trident snowball egg blue_egg brown_egg ender_pearl ender_eye splash_potion \
                               lingering_potion experience_bottle wind_charge fishing_rod firework_rocket";
    match item {
        "milk_bucket" => ItemEffect::Nothing,
        _ if item.ends_with("bucket") => ItemEffect::Under(Toggle::BucketUse),
        _ if item.ends_with("bundle") => ItemEffect::Under(Toggle::ItemDrop),
        _ if is_vehicle(item) => ItemEffect::Under(Toggle::VehiclePlaceBreak),
        _ if matches_any(PROJECTILES, item) => ItemEffect::Under(Toggle::ProjectileUse),
        _ if matches_any("lily_pad frogspawn *_spawn_egg *_spear ominous_bottle", item) => ItemEffect::Always,
        _ => ItemEffect::Nothing,
    }
}

/// Returns the protection that must be off for an item to be used on a block. Other items have no such protection.
pub fn toggle_on_block(item: &str, block: &str) -> Option<Toggle> {
    Some(match item {
        "flint_and_steel" | "fire_charge" if block == "tnt" => Toggle::TntIgnite,
        "flint_and_steel" | "fire_charge" => Toggle::FireUse,
        "ender_eye" if block == "end_portal_frame" => Toggle::PortalCreation,
        "powder_snow_bucket" => Toggle::BucketUse,
        "bone_meal" => Toggle::BoneMealUse,
        "lead" => Toggle::LeadUse,
        "firework_rocket" => Toggle::ProjectileUse,
        _ if item.ends_with("minecart") => Toggle::VehiclePlaceBreak,
        _ => return None,
    })
}
