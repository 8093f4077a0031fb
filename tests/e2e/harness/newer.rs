//! 26.2 and 26.3, which minecraft-data's package lacks, as amendments to its files for 26.1.
//!
//! These are written separately from the proxy's own tables, so that a mistake in either one fails a test.

use serde_json::{Map, Value, json};

use super::data::corrections::{components, record};

/// Amends a 26.1 file. `newer_ids.json` has the 26.2 and 26.3 ids that tests need. For a block, that is its default
/// state.
pub fn amend(version: i32, kind: &str, mut file: Value) -> Value {
    let ids: Value = serde_json::from_str(include_str!("newer_ids.json")).unwrap();
    if kind == "protocol" {
        to_26_2(&mut file);
        if version >= 777 {
            to_26_3(&mut file);
        }
    } else if let Some(ids) = ids[kind].as_object() {
        let things = file.as_array_mut().unwrap();
        things.retain(|thing| ids.contains_key(thing["name"].as_str().unwrap()));
        for thing in things {
            thing[if kind == "blocks" { "defaultState" } else { "id" }] =
                ids[thing["name"].as_str().unwrap()][(version - 776) as usize].clone();
        }
    }
    file
}

fn field(name: &str, kind: impl Into<Value>) -> Value {
    json!({ "name": name, "type": kind.into() })
}

fn fields(container: &mut Value) -> &mut Vec<Value> {
    container[1].as_array_mut().unwrap()
}

/// Removes names from a mapper, and then inserts others at their new ids, which must be in ascending order.
fn renumber(mapper: &mut Value, gone: &[&str], added: &[(usize, &str)]) {
    let mut names: Vec<_> =
        super::schema::mappings(&mapper[1]).map(|(id, name)| (id, name.as_str().unwrap().to_owned())).collect();
    names.sort();
    names.retain(|(_, name)| !gone.contains(&name.as_str()));
    added.iter().for_each(|(id, name)| names.insert(*id, (0, (*name).into())));
    mapper[1]["mappings"] =
        (0..).zip(names).map(|(id, (_, name))| (id.to_string(), name.into())).collect::<Map<_, _>>().into();
}

fn to_26_2(protocol: &mut Value) {
    fields(&mut protocol["login"]["toClient"]["types"]["packet_success"]).push(field("session", "UUID"));
    fields(&mut protocol["play"]["toClient"]["types"]["packet_login"]).insert(10, field("onlineMode", "bool"));
    renumber(&mut protocol["types"]["SlotComponentType"], &[], &[(78, "sulfur_cube_content")]);
    components(&mut protocol["types"])["sulfur_cube_content"] = json!("ItemStackTemplate");
}

fn items_to_26_3(types: &mut Value) {
    let number = |constant: &str| {
        let value = json!(["switch", { "compareTo": "isConstant", "fields": { "true": constant, "false": "string" } }]);
        record(&[("isConstant", json!("bool")), ("value", value)])
    };
    let four = |kind: Value| json!(["array", { "count": 4, "type": kind }]);
    let animation = record(&[("kind", json!("varint")), ("ticks", json!("varint"))]);
    let fuel = record(&[("amount", number("i32")), ("speed", number("f32"))]);
    let sign = record(&[
        ("lines", four(json!("anonymousNbt"))),
        ("filtered", json!(["option", four(json!("anonymousNbt"))])),
        ("color", json!("varint")),
        ("glows", json!("bool")),
    ]);
    let added = [
        (40, "attack_animation", animation.clone()),
        (41, "interact_animation", animation),
        (43, "block_transformer", json!("varint")),
        (44, "villager_food", json!("varint")),
        (84, "compostable", number("i32")),
        (85, "cooking_fuel", fuel.clone()),
        (86, "brewing_fuel", fuel),
        (87, "mob_visibility", record(&[("entities", json!("IDSet")), ("visibility", json!("f32"))])),
        (117, "provides_pottery_pattern", json!("varint")),
        (118, "sign_text_front", sign.clone()),
        (119, "sign_text_back", sign),
        (120, "waxed", json!("void")),
        (121, "cushion/color", json!("varint")),
    ];
    let ids = added.each_ref().map(|(id, name, _)| (*id, *name));
    renumber(&mut types["SlotComponentType"], &["swing_animation", "map_color"], &ids);
    for (_, name, kind) in added {
        components(types)[name] = kind;
    }
    components(types)["pot_decorations"] = four(json!(["option", "ItemStackTemplate"]));
    fields(&mut types["ArmorTrimMaterial"]).remove(1);
    fields(&mut types["InstrumentData"]).insert(3, field("durabilityDamage", "varint"));
    types["ItemConsumeEffect"][1][1]["type"][1]["fields"]["teleport_randomly"] =
        record(&[("diameter", json!("f32")), ("directionalParticles", json!("bool"))]);
}

fn to_26_3(protocol: &mut Value) {
    items_to_26_3(&mut protocol["types"]);
    let configuration = &mut protocol["configuration"]["toClient"]["types"];
    renumber(&mut configuration["packet"][1][0]["type"], &[], &[(10, "post_effects")]);

    let to_client = &mut protocol["play"]["toClient"]["types"];
    renumber(
        &mut to_client["packet"][1][0]["type"],
        &[],
        &[(37, "add_transient_block"), (83, "post_effects"), (123, "swing_animation")],
    );
    // Zero means no mode. Any other value is the mode plus one.
    fields(&mut to_client["SpawnInfo"])[4] =
        field("previousGamemode", json!(["mapper", { "type": "varint", "mappings": { "0": "none" } }]));
    let timed = json!(["switch", { "compareTo": "steps", "fields": { "2": "varint" } }]);
    let moved = fields(&mut to_client["packet_rel_entity_move"]);
    moved.pop();
    moved.splice(1..1, [field("steps", "varint"), field("ticks", timed)]);
    let advancement = fields(&mut to_client["packet_advancements"][1][1]["type"][1]["type"][1][1]["type"]);
    let place = fields(&mut advancement[1]["type"][1]).split_off(6);
    advancement.extend(place);

    let to_server = &mut protocol["play"]["toServer"]["types"];
    renumber(&mut to_server["packet"][1][0]["type"], &["arm_animation"], &[(46, "arm_animation")]);
    fields(&mut to_server["packet_arm_animation"]).clear();
    let pose = [("x", "f64"), ("y", "f64"), ("z", "f64"), ("yaw", "f32"), ("pitch", "f32")];
    fields(&mut to_server["packet_teleport_confirm"]).extend(pose.map(|(name, kind)| field(name, kind)));
    let sign = fields(&mut to_server["packet_update_sign"]);
    sign.remove(1);
    sign.push(field("side", "varint"));
}
