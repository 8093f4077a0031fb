//! Converts Bukkit's pre-1.13 material names to current item names.

use crate::lang::game_names::GameRegistry;
use crate::yaml::spelling::UnknownName;

/// The dye colours, in the order of their data values.
const COLORS: &str =
    "white orange magenta light_blue yellow lime pink gray light_gray cyan purple blue brown green red black";
/// Pairs of words: the old name, and then the suffix of the new name.
const DYED: &str = "wool wool carpet carpet stained_glass stained_glass stained_glass_pane stained_glass_pane \
    stained_clay terracotta concrete concrete concrete_powder concrete_powder bed bed";
const HEADS: &str = "skeleton_skull wither_skeleton_skull zombie_head player_head creeper_head dragon_head";
/// Pairs of words: the old name, and then the new name.
const RENAMED: &str = "grass grass_block watch clock book_and_quill writable_book exp_bottle experience_bottle \
    workbench crafting_table ender_portal_frame end_portal_frame eye_of_ender ender_eye sulphur gunpowder \
    firework firework_rocket fireball fire_charge enchantment_table enchanting_table sign oak_sign web cobweb \
    thin_glass glass_pane iron_fence iron_bars ender_stone end_stone wood oak_planks log oak_log leaves oak_leaves \
    sapling oak_sapling mob_spawner spawner command command_block empty_map map nether_stalk nether_wart \
    red_rose poppy yellow_flower dandelion snow_ball snowball storage_minecart chest_minecart leash lead \
    redstone_torch_on redstone_torch redstone_comparator comparator diode repeater totem totem_of_undying \
    seeds wheat_seeds raw_fish cod grilled_pork cooked_porkchop carrot_item carrot potato_item potato \
    brewing_stand_item brewing_stand cauldron_item cauldron smooth_brick stone_bricks mycel mycelium";

fn paired(pairs: &'static str, name: &str) -> Option<&'static str> {
    let words: Vec<_> = pairs.split_whitespace().collect();
    words.chunks(2).find(|pair| pair[0] == name).map(|pair| pair[1])
}

/// Looks up an item. `data` is the legacy data value, which selects the colour or the type of head.
pub fn material(raw: &str, data: usize) -> Result<String, UnknownName> {
    let name = raw.trim().to_lowercase();
    // A lower-case name is tried as a current name first. Bukkit's are in capitals, and a few now mean another item.
    if let (true, Ok(known)) = (name == raw && data == 0, GameRegistry::Item.find(raw)) {
        return Ok(known);
    }
    let name = name.trim_start_matches("legacy_");
    let nth = |list: &'static str, index| list.split(' ').nth(index);
    let renamed = match name {
        "skull" | "skull_item" => nth(HEADS, data).map(str::to_owned),
        "ink_sack" => {
            15_usize.checked_sub(data).and_then(|index| nth(COLORS, index)).map(|color| format!("{color}_dye"))
        }
        _ => match paired(DYED, name) {
            Some(family) => nth(COLORS, data).map(|color| format!("{color}_{family}")),
            None => paired(RENAMED, name).map(str::to_owned),
        },
    };
    let respelled = || name.replace("gold_", "golden_").replace("wood_", "wooden_").replace("_spade", "_shovel");
    GameRegistry::Item
        .find(renamed.as_deref().unwrap_or(name))
        .or_else(|unknown| GameRegistry::Item.find(&respelled()).or(Err(unknown)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn old_names_become_the_game_s() {
        let names = [
            ("STAINED_GLASS_PANE", 7, "gray_stained_glass_pane"),
            ("INK_SACK", 10, "lime_dye"),
            ("SKULL_ITEM", 3, "player_head"),
            ("GOLD_SPADE", 0, "golden_shovel"),
            ("GOLD_INGOT", 0, "gold_ingot"),
            ("minecraft:diamond", 0, "diamond"),
        ];
        names.into_iter().for_each(|(old, data, new)| assert_eq!(material(old, data).as_deref(), Ok(new)));
        RENAMED.split_whitespace().step_by(2).for_each(|old| assert!(material(old, 0).is_ok(), "{old}"));
        assert!(material("WOOL", 16).is_err());
    }
}
