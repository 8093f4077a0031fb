//! What a backend shows a player: items, windows, blocks and entities.

use serde_json::{Value, json};

use super::data::{data, legacy_id};
use super::{BackendSession, Packet};

pub const HAND: usize = 36;
pub const OFFHAND: usize = 45;

#[derive(Default)]
pub struct Windows {
    /// The player's items, by slot in the player's own window.
    items: std::collections::BTreeMap<usize, Value>,
    /// The open window's id, and its own slots.
    open: Option<(i64, Vec<Value>)>,
    /// The action number of a refused click. Before 1.17, the server ignores clicks until the client confirms the
    /// refusal.
    refused: Option<Value>,
}

pub fn location([x, y, z]: [i32; 3]) -> Value {
    json!({ "x": x, "y": y, "z": z })
}

impl BackendSession {
    fn find(&self, list: &'static str, name: &str) -> Option<&'static Value> {
        // Mob ids stayed the same from 1.8 to 1.12, but their names changed.
        let version = if list == "entities" { self.version.max(340) } else { self.version };
        let name = self.own_name(name);
        data(version, list).as_array().unwrap().iter().find(|each| each["name"] == name)
    }

    fn own_name<'a>(&self, name: &'a str) -> &'a str {
        if name == "oak_sign" && self.version < 477 { "sign" } else { name }
    }

    /// Looks up a block, item, entity, effect or enchantment in minecraft-data.
    pub fn look_up(&self, list: &'static str, name: &str) -> &'static Value {
        self.find(list, name).unwrap_or_else(|| panic!("{name} is not among the {list}"))
    }

    /// Whether the session's version has this block or item.
    pub fn has(&self, list: &'static str, name: &str) -> bool {
        if self.version < 393 {
            legacy_id(self.version, list, self.own_name(name)).is_some()
        } else {
            self.find(list, name).is_some()
        }
    }

    pub fn floor(&self) -> i32 {
        if self.version >= 755 { -64 } else { 0 }
    }

    pub fn item(&self, name: &str, count: u8) -> Value {
        if self.version < 393 {
            let (id, damage) = legacy_id(self.version, "items", name).unwrap_or_else(|| panic!("{name} has no number"));
            return json!({ "blockId": id, "itemDamage": damage, "itemCount": count });
        }
        json!({ "present": true, "itemId": self.look_up("items", name)["id"], "itemCount": count })
    }

    /// A sword called Edge, with the lore "Old" and "Rare", Sharpness III and `{quest: {stage: 2}}`.
    pub fn custom_sword(&self) -> Value {
        let mut item = self.item("diamond_sword", 1);
        let text = |words: &str| json!({ "text": words, "color": "gold" });
        let quest = json!({ "stage": 2 });
        let lore = [text("Old"), text("Rare")];
        let line = |json_from, words: &str| {
            if self.version >= json_from { text(words).to_string() } else { format!("§6{words}") }
        };
        let display = json!({ "Name": line(393, "Edge"), "Lore": [line(477, "Old"), line(477, "Rare")] });
        item["nbtData"] =
            json!({ "display": display, "quest": quest, "Enchantments": [{ "id": "minecraft:sharpness", "lvl": 3 }] });
        if self.version < 393 {
            item["nbtData"] = json!({ "display": display, "quest": quest, "ench": [{ "id": 16, "lvl": 3 }] });
        }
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

    /// Puts an item in a slot of the player's inventory. Null empties the slot.
    pub fn put(&self, slot: usize, item: Value) {
        self.windows.lock().items.insert(slot, item.clone());
        self.send("set_slot", json!({ "slot": slot, "item": item }));
    }

    pub fn hold(&self, name: &str) {
        self.put(HAND, self.item(name, 1));
    }

    /// `menu` is an id of the game's registry.
    pub fn open_window(&self, id: i64, menu: i64, slots: Vec<Value>) {
        self.open_titled_window(id, menu, &format!("Window {id}"), slots);
    }

    pub fn open_titled_window(&self, id: i64, menu: i64, title: &str, slots: Vec<Value>) {
        self.windows.lock().open = Some((id, slots));
        self.send(
            "open_window",
            json!({ "windowId": id, "inventoryType": if self.version < 477 { json!("minecraft:chest") } else { json!(menu) }, "windowTitle": self.text(title) }),
        );
        self.send_window();
    }

    fn contents(&self) -> (i64, Vec<Value>) {
        let windows = self.windows.lock();
        let own =
            |slots: std::ops::Range<usize>| slots.map(|slot| windows.items.get(&slot).cloned().unwrap_or_default());
        match &windows.open {
            Some((id, slots)) => (*id, slots.iter().cloned().chain(own(9..45)).collect()),
            None => (0, own(0..if self.version == 47 { 45 } else { 46 }).collect()),
        }
    }

    pub fn send_window(&self) {
        let (id, items) = self.contents();
        self.send("window_items", json!({ "windowId": id, "stateId": 1, "items": items }));
    }

    /// Like the game, this ignores a click in another window, and resends the whole window after a click with a wrong
    /// state id.
    pub(super) fn on_window(&self, packet: &Packet) {
        let open = self.windows.lock().open.as_ref().map_or(0, |(id, _)| *id);
        if packet.name == "close_window" {
            self.windows.lock().open = None;
        } else if packet.name == "transaction" {
            self.windows.lock().refused.take_if(|action| packet["windowId"] == open && *action == packet["action"]);
        } else if packet.name == "pong" {
            self.windows.lock().refused.take_if(|_| packet["id"] == 1 << 30 | open << 16);
        } else if packet["windowId"] == open && self.windows.lock().refused.is_none() && !self.behaviour.ignores_clicks
        {
            self.on_click(packet);
        }
    }

    fn on_click(&self, click: &Packet) {
        // ViaVersion's ItemPacketRewriter1_17 drops the state id, and passes the carried item as the clicked one.
        if self.version >= 755 && self.own_protocol() < 755 {
            if click["cursorItem"]["itemCount"].as_i64() > Some(0) {
                self.windows.lock().refused = Some(json!(0));
                self.send_window();
            }
            return;
        }
        // ViaBackwards' BlockItemPacketRewriter1_17 gives only a plain click the correct state id.
        if self.version < 755 && self.own_protocol() >= 756 {
            if click["mode"] != 0 {
                self.send_window();
            }
            return;
        }
        let is_in_step = if self.version >= 756 { click["stateId"] == 1 } else { click["stateId"] != -1 };
        if self.version < 755 {
            self.send(
                "transaction",
                json!({ "windowId": click["windowId"], "action": click["action"], "accepted": is_in_step }),
            );
            self.windows.lock().refused = (!is_in_step).then(|| click["action"].clone());
        }
        if self.version == 755 && !is_in_step {
            let (id, items) = self.contents();
            for slot in
                click["changedSlots"].as_array().unwrap().iter().map(|changed| changed["location"].as_u64().unwrap())
            {
                self.send("set_slot", json!({ "windowId": id, "slot": slot, "item": items[slot as usize] }));
            }
            self.send("set_slot", json!({ "windowId": -1, "slot": -1 }));
        } else if !is_in_step {
            self.send_window();
        }
    }

    pub fn state(&self, block: &str) -> i64 {
        if self.version < 393 {
            return legacy_id(self.version, "blocks", self.own_name(block)).map(|(id, data)| id << 4 | data).unwrap();
        }
        // The lectern is the only block for which tests do not want the default state.
        let has_book = if block == "lectern" { 2 } else { 0 };
        self.look_up("blocks", block)["defaultState"].as_i64().unwrap() - has_book
    }

    pub fn set_block(&self, position: [i32; 3], block: &str) {
        self.send("block_change", json!({ "location": location(position), "type": self.state(block) }));
    }

    pub fn set_sign(&self, position: [i32; 3], lines: [&str; 4]) {
        let lines = lines.map(|line| if self.version >= 770 { line.to_owned() } else { json!(line).to_string() });
        self.set_block(position, "oak_sign");
        let mut fields =
            json!({ "location": location(position), "action": 9, "nbtData": { "front_text": { "messages": lines } } });
        for (number, line) in (1..).zip(lines) {
            (fields[format!("text{number}")], fields["nbtData"][format!("Text{number}")]) = (json!(line), json!(line));
        }
        self.send(self.sign_packet(), fields);
    }

    pub fn sign_packet(&self) -> &'static str {
        if self.version < 110 { "update_sign" } else { "tile_entity_data" }
    }

    pub fn show_entity(&self, id: i64, kind: &str, position: [f64; 3]) {
        const OBJECTS: [(&str, i64, i64); 4] =
            [("minecart", 10, 0), ("chest_minecart", 10, 1), ("item_frame", 71, 0), ("armor_stand", 78, 0)];
        let [x, y, z] = position.map(|each| if self.version == 47 { json!((each * 32.0) as i64) } else { json!(each) });
        let mut fields =
            json!({ "entityId": id, "x": x, "y": y, "z": z, "location": location(position.map(|each| each as i32)) });
        let (packet, number) = match (kind, OBJECTS.iter().find(|(name, ..)| *name == kind)) {
            ("player", _) if self.version < 764 => ("named_entity_spawn", json!(0)),
            ("painting", _) if self.version < 759 => ("spawn_entity_painting", json!(0)),
            (_, Some(&(_, number, cargo))) if self.version < 477 => {
                fields["objectData"] = json!(cargo);
                ("spawn_entity", json!(number))
            }
            (_, None) if self.version < 759 => ("spawn_entity_living", self.look_up("entities", kind)["id"].clone()),
            _ => ("spawn_entity", self.look_up("entities", kind)["id"].clone()),
        };
        fields["type"] = number;
        self.send(packet, fields);
    }

    /// Sets one byte field of an entity's metadata.
    pub fn set_flags(&self, id: i64, key: usize, flags: u8) {
        let byte = if self.version >= 762 { json!("byte") } else { json!(0) };
        self.send(
            "entity_metadata",
            json!({ "entityId": id, "metadata": [{ "key": key, "type": byte, "value": flags }] }),
        );
    }

    pub fn set_game_mode(&self, mode: u8) {
        self.send("game_state_change", json!({ "reason": 3, "gameMode": mode }));
    }
}
