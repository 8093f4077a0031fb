//! Repairs to minecraft-data's schemas, where they differ from the game's codecs and from ViaVersion's types.
//!
//! These are written apart from the proxy's corrections, so that a mistake in either one fails a test.

use serde_json::{Value, json};

pub fn record(fields: &[(&str, Value)]) -> Value {
    json!(["container", fields.iter().map(|(name, kind)| json!({ "name": name, "type": kind })).collect::<Value>()])
}

fn many(kind: Value) -> Value {
    json!(["array", { "countType": "varint", "type": kind }])
}

fn fields(container: &mut Value) -> &mut Vec<Value> {
    container[1].as_array_mut().unwrap()
}

fn type_of<'a>(container: &'a mut Value, name: &str) -> &'a mut Value {
    let field = fields(container).iter_mut().find(|field| field["name"] == name);
    &mut field.unwrap_or_else(|| panic!("there is no field {name}"))["type"]
}

fn make_optional(kind: &mut Value) {
    *kind = json!(["option", kind.take()]);
}

fn insert(container: &mut Value, index: usize, name: &str, kind: &str) {
    fields(container).insert(index, json!({ "name": name, "type": kind }));
}

/// The type of each item component, by its name.
pub fn components(types: &mut Value) -> &mut Value {
    &mut types["SlotComponent"][1][1]["type"][1]["fields"]
}

/// Corrects the schemas of a version from 1.20.5 on.
pub fn correct(version: i32, protocol: &mut Value) {
    let button = &mut protocol["play"]["toServer"]["types"]["packet_enchant_item"];
    *button = record(&[("windowId", json!("varint")), ("enchantment", json!("varint"))]);
    correct_shared_types(version, &mut protocol["types"]);
    correct_components(version, components(&mut protocol["types"]));
}

fn correct_shared_types(version: i32, types: &mut Value) {
    *type_of(&mut types["Slot"], "itemCount") = json!("varint");
    make_optional(type_of(&mut types["ItemWrittenBookPage"], "filteredContent"));
    make_optional(type_of(&mut types["ItemBlockPredicate"], "nbt"));
    let range = &mut type_of(&mut types["ItemBlockProperty"], "value")[1]["fields"]["false"];
    make_optional(type_of(range, "minValue"));
    make_optional(type_of(range, "maxValue"));
    *type_of(&mut types["BannerPatternLayer"], "pattern") =
        json!(["registryEntryHolder", { "otherwise": { "type": "BannerPattern" } }]);
    for side in ["width", "height"] {
        *type_of(&mut types["EntityMetadataPaintingVariant"], side) = json!("varint");
    }
    if version < 768 {
        let sound = json!("ItemSoundHolder");
        types["InstrumentData"] = record(&[("sound", sound), ("ticks", json!("varint")), ("range", json!("f32"))]);
        let by_material = many(record(&[("material", json!("varint")), ("asset", json!("string"))]));
        fields(&mut types["ArmorTrimMaterial"])[2]["type"] = by_material;
    }
    if version < 769 {
        insert(&mut types["ArmorTrimMaterial"], 2, "modelIndex", "f32");
    }
    if version >= 770 {
        let mut partial = record(&[("kind", json!("varint")), ("predicate", json!("anonymousNbt"))]);
        if version >= 774 {
            insert(&mut partial, 0, "isPredicateKind", "bool");
        }
        *type_of(&mut types["DataComponentMatchers"], "partialMatchers") = many(partial);
    }
}

fn correct_components(version: i32, components: &mut Value) {
    if version < 768 {
        fields(&mut components["potion_contents"]).retain(|field| field["name"] != "customName");
        let food = &mut components["food"];
        *type_of(&mut type_of(food, "effects")[1]["type"], "effect") = json!("ItemPotionEffect");
        make_optional(type_of(food, "usingConvertsTo"));
        fields(food).retain(|field| version == 767 || field["name"] != "usingConvertsTo");
    }
    if version == 768 {
        components["custom_model_data"] = json!("varint");
    }
    if version >= 773 {
        insert(&mut type_of(&mut components["bees"], "bees")[1]["type"], 0, "entityType", "varint");
    }
    if version >= 775 {
        for name in ["instrument", "provides_trim_material", "jukebox_playable"] {
            components[name] = components[name][1][1]["type"][1]["fields"]["true"].take();
        }
        for name in ["damage_type", "chicken/variant", "chicken/sound_variant", "zombie_nautilus/variant"] {
            components[name] = json!("varint");
        }
        for name in ["damage_resistant", "provides_banner_patterns"] {
            components[name] = json!("IDSet");
        }
        *type_of(&mut components["blocks_attacks"], "bypassedBy") = json!(["option", "IDSet"]);
    }
}
