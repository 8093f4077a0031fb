//! Values of the components that minecraft-data has wrong or lacks, written out from the game's codecs and
//! ViaVersion's types.

use std::ops::RangeInclusive;

use super::Visitor;
use crate::harness::*;

/// The words in a sample that stand for several bytes. Any other word is hex.
const PARTS: [(&str, &str); 10] = [
    ("string", "03613a62"),
    ("text", "0800026869"),
    ("compound", "0a0100016b0100"),
    ("float", "3fc00000"),
    ("int", "00c0ffee"),
    // A set of registry entries, by its tag or by its members.
    ("tag", "0003613a62"),
    ("members", "030102"),
    // A sound that is in no registry.
    ("sound", "0003613a62013fc00000"),
    // A status effect, with a weaker one hidden under it.
    ("effect", "0201d8040001010100b00900010100"),
    // Two of item 1, as an item holds other items from 26.1.
    ("template", "01020000"),
];

const SAMPLES: &[(&str, RangeInclusive<i32>, &str)] = &[
    ("potion_contents", 766..=767, "01 05 01 int 01 effect"),
    ("potion_contents", 768..=NEWEST, "01 05 01 int 01 effect 01 string"),
    ("food", 766..=766, "04 float 01 float 01 effect float"),
    ("food", 767..=767, "04 float 01 float 01 01010000 01 effect float"),
    ("food", 767..=767, "04 float 01 float 00 00"),
    ("written_book_content", 766..=NEWEST, "string 00 string 00 02 text 01 text text 00 01"),
    ("can_break", 766..=769, "01 01 members 01 02 string 01 string string 00 00 01 string 01 compound 01"),
    ("can_break", 770..=773, "01 01 tag 01 01 string 00 01 string 00 01 compound 01 0305 01 02 compound"),
    ("can_break", 774..=NEWEST, "01 01 tag 01 01 string 00 01 string 00 01 compound 01 0305 01 01 02 compound"),
    ("trim", 766..=767, "00 string 07 float 01 02 string text 00 string 09 text 01 01"),
    ("trim", 768..=768, "00 string 07 float 01 string string text 03 01"),
    ("trim", 769..=769, "00 string 07 01 string string text 03 01"),
    ("trim", 770..=776, "00 string 01 string string text 00 string text 01"),
    ("trim", 777..=NEWEST, "00 string text 03"),
    ("instrument", 766..=767, "00 sound 8c01 float"),
    ("instrument", 768..=769, "00 sound float float text"),
    ("instrument", 770..=774, "01 00 sound float float text"),
    ("instrument", 775..=776, "00 sound float float text"),
    ("instrument", 777..=NEWEST, "00 sound float float 01 text"),
    ("custom_model_data", 766..=768, "8c01"),
    ("banner_patterns", 766..=NEWEST, "02 00 string string 0e 05 01"),
    ("bundle_contents", 766..=774, "01 c801 01 00 00"),
    ("bees", 766..=772, "01 compound 05 d804"),
    ("bees", 773..=NEWEST, "01 0b compound 05 d804"),
    ("painting/variant", 770..=NEWEST, "00 02 01 string 01 text 00"),
    ("recipes", 766..=NEWEST, "0908000000010003613a62"),
    ("zombie_nautilus/variant", 774..=774, "01 00"),
    ("damage_type", 774..=774, "00 string"),
    ("damage_type", 775..=NEWEST, "05"),
    ("damage_resistant", 775..=NEWEST, "members"),
    ("blocks_attacks", 770..=774, "float float 01 float 01 tag float float float float float 01 string 01 sound 00"),
    ("blocks_attacks", 775..=NEWEST, "float float 01 float 01 tag float float float float float 01 tag 01 sound 00"),
    ("provides_trim_material", 775..=NEWEST, "04"),
    ("jukebox_playable", 775..=NEWEST, "00 sound text float 0f"),
    ("provides_banner_patterns", 775..=NEWEST, "tag"),
    ("chicken/variant", 770..=774, "01 00"),
    ("chicken/variant", 775..=NEWEST, "00"),
    ("chicken/sound_variant", 775..=NEWEST, "00"),
    ("zombie_nautilus/variant", 775..=NEWEST, "00"),
    ("sulfur_cube_content", 776..=NEWEST, "template"),
    ("death_protection", 777..=NEWEST, "01 03 float 01"),
    ("pot_decorations", 777..=NEWEST, "01 template 00 00 01 template"),
    ("attack_animation", 777..=NEWEST, "02 8c01"),
    ("interact_animation", 777..=NEWEST, "01 06"),
    ("block_transformer", 777..=NEWEST, "02"),
    ("villager_food", 777..=NEWEST, "04"),
    ("compostable", 777..=NEWEST, "01 int"),
    ("cooking_fuel", 777..=NEWEST, "00 string 01 float"),
    ("brewing_fuel", 777..=NEWEST, "01 int 00 string"),
    ("mob_visibility", 777..=NEWEST, "members float"),
    ("provides_pottery_pattern", 777..=NEWEST, "03"),
    ("sign_text_front", 777..=NEWEST, "text text text text 00 0f 01"),
    ("sign_text_back", 777..=NEWEST, "text text text text 01 text text text text 0f 00"),
    ("waxed", 777..=NEWEST, ""),
    ("cushion/color", 777..=NEWEST, "0e"),
];

fn spelled_out(sample: &str) -> String {
    sample.split(' ').map(|word| PARTS.iter().find(|(name, _)| *name == word).map_or(word, |(_, hex)| hex)).collect()
}

#[test]
fn components_are_read_in_each_version_s_own_layout() {
    on_versions(&versions().filter(|version| *version >= 766).collect::<Vec<_>>(), |version| {
        let visitor = Visitor::new(version);
        let mut misread = Vec::new();
        for (component, _, sample) in SAMPLES.iter().filter(|(_, versions, _)| versions.contains(&version)) {
            if !visitor.can_eat_while_carrying(visitor.item_with("stone", component, &spelled_out(sample))) {
                misread.push(*component);
            }
        }
        assert_eq!(misread, [""; 0]);
    });
}
