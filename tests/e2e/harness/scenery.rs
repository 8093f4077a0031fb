//! What a backend shows a player: items, windows, blocks and entities.

use serde_json::{Value, json};

use super::schema::data;
use super::{Guest, Packet, hex, put_varint};

pub const HAND: usize = 36;
pub const OFFHAND: usize = 45;
const SECTIONS: i32 = 24;

#[derive(Default)]
pub struct Windows {
    /// By their slots in the player's own window.
    items: std::collections::BTreeMap<usize, Value>,
    /// The open window's id, and its own slots.
    open: Option<(i64, Vec<Value>)>,
}

pub fn location([x, y, z]: [i32; 3]) -> Value {
    json!({ "x": x, "y": y, "z": z })
}

impl Guest {
    /// One of minecraft-data's blocks, items, entities, effects or enchantments.
    pub fn look_up(&self, list: &'static str, name: &str) -> &'static Value {
        let found = data(self.version, list).as_array().unwrap().iter().find(|each| each["name"] == name);
        found.unwrap_or_else(|| panic!("{name} is not among the {list}"))
    }

    pub fn item(&self, name: &str, count: u8) -> Value {
        json!({ "present": true, "itemId": self.look_up("items", name)["id"], "itemCount": count })
    }

    /// A sword called Edge, with the lore "Old" and "Rare", Sharpness III and `{quest: {stage: 2}}`.
    pub fn heirloom(&self) -> Value {
        let (mut item, text) = (self.item("diamond_sword", 1), |words: &str| json!({ "text": words, "color": "gold" }));
        let (quest, lore) = (json!({ "stage": 2 }), [text("Old"), text("Rare")]);
        let display = json!({ "Name": text("Edge").to_string(), "Lore": lore.clone().map(|line| line.to_string()) });
        item["nbtData"] =
            json!({ "display": display, "quest": quest, "Enchantments": [{ "id": "minecraft:sharpness", "lvl": 3 }] });
        let sharpness = if self.version >= 767 { &json!(0) } else { &self.look_up("enchantments", "sharpness")["id"] };
        item["components"] = json!([
            { "type": "enchantments", "data": { "enchantments": [{ "id": sharpness, "level": 3 }] } },
            { "type": "custom_name", "data": text("Edge") },
            { "type": "lore", "data": lore },
            { "type": "custom_data", "data": { "quest": quest } },
        ]);
        item["addedComponentCount"] = json!(4);
        item
    }

    /// Null empties the slot.
    pub fn put(&self, slot: usize, item: Value) {
        self.windows.lock().items.insert(slot, item.clone());
        self.send("set_slot", json!({ "slot": slot, "item": item }));
    }

    pub fn hold(&self, name: &str) {
        self.put(HAND, self.item(name, 1));
    }

    /// `menu` is an id of the game's registry.
    pub fn open_window(&self, id: i64, menu: i64, slots: Vec<Value>) {
        self.windows.lock().open = Some((id, slots));
        self.send(
            "open_window",
            json!({ "windowId": id, "inventoryType": menu, "windowTitle": self.text(&format!("Window {id}")) }),
        );
        self.send_window();
    }

    pub(super) fn send_window(&self) {
        let windows = self.windows.lock();
        let own =
            |slots: std::ops::Range<usize>| slots.map(|slot| windows.items.get(&slot).cloned().unwrap_or_default());
        let (id, items): (_, Vec<_>) = match &windows.open {
            Some((id, slots)) => (*id, slots.iter().cloned().chain(own(9..45)).collect()),
            None => (0, own(0..46).collect()),
        };
        self.send("window_items", json!({ "windowId": id, "stateId": 1, "items": items }));
    }

    /// As the game does, it ignores a click in another window, and follows one of a wrong state with everything.
    pub(super) fn on_window(&self, packet: &Packet) {
        let open = self.windows.lock().open.as_ref().map_or(0, |(id, _)| *id);
        if packet.name == "close_window" {
            self.windows.lock().open = None;
        } else if packet["windowId"] == open && packet["stateId"] != 1 {
            self.send_window();
        }
    }

    fn state(&self, block: &str) -> i64 {
        // The one block whose usual state is not the one that tests want.
        let has_book = if block == "lectern" { 2 } else { 0 };
        self.look_up("blocks", block)["defaultState"].as_i64().unwrap() - has_book
    }

    /// The chunk at the origin: air, but for these blocks.
    pub fn show_chunk(&self, blocks: &[([i32; 3], &str)]) {
        let mut sections = Vec::new();
        let words = |out: &mut Vec<u8>, count: i64| (self.version < 770).then(|| put_varint(out, count));
        for section in 0..SECTIONS {
            let inside: Vec<_> = blocks.iter().filter(|([_, y, _], _)| (y + 64) / 16 == section).collect();
            sections.extend(&[0, 1, 0, 0][..if self.version >= 775 { 4 } else { 2 }]);
            if inside.is_empty() {
                sections.extend([0, 0]);
                words(&mut sections, 0);
            } else {
                let (mut cells, palette) = ([0; 4096], inside.iter().map(|(_, block)| self.state(block)));
                (1..)
                    .zip(&inside)
                    .for_each(|(index, ([x, y, z], _))| cells[((y & 15) << 8 | z << 4 | x) as usize] = index);
                sections.extend([8, inside.len() as u8 + 1, 0]);
                palette.for_each(|state| put_varint(&mut sections, state));
                words(&mut sections, 512);
                sections.extend(cells.chunks(8).flat_map(|word| word.iter().rev()));
            }
            sections.extend([0, 0]);
            words(&mut sections, 0);
        }
        self.send("map_chunk", json!({ "heightmaps": {}, "chunkData": hex(&sections) }));
    }

    pub fn set_block(&self, position: [i32; 3], block: &str) {
        self.send("block_change", json!({ "location": location(position), "type": self.state(block) }));
    }

    pub fn set_sign(&self, position: [i32; 3], lines: [&str; 4]) {
        let lines = lines.map(|line| if self.version >= 770 { line.to_owned() } else { json!(line).to_string() });
        self.set_block(position, "oak_sign");
        self.send(
            "tile_entity_data",
            json!({ "location": location(position), "action": 7, "nbtData": { "front_text": { "messages": lines } } }),
        );
    }

    pub fn show_entity(&self, id: i64, kind: &str, [x, y, z]: [f64; 3]) {
        self.send(
            "spawn_entity",
            json!({ "entityId": id, "type": self.look_up("entities", kind)["id"], "x": x, "y": y, "z": z }),
        );
    }

    /// One of the bytes in an entity's metadata.
    pub fn set_flags(&self, id: i64, key: usize, flags: u8) {
        self.send(
            "entity_metadata",
            json!({ "entityId": id, "metadata": [{ "key": key, "type": "byte", "value": flags }] }),
        );
    }

    pub fn set_game_mode(&self, mode: u8) {
        self.send("game_state_change", json!({ "reason": 3, "gameMode": mode }));
    }
}
