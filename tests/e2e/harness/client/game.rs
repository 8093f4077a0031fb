//! The client's handling of each packet.

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::KeyPair;
use serde_json::{Value, json};

use super::CHAT_KEY;
use super::screen::Screen;
use super::window::Foreground;
use crate::harness::chat::Signer;
use crate::harness::conn::Outgoing;
use crate::harness::registries::Registries;
use crate::harness::schema::Outcome;
use crate::harness::{Packet, hex, nbt, release, unhex};

const MAX_BUNDLE: usize = 4096;

pub struct Level {
    pub entity: i64,
    placed: bool,
    /// The loading screen waits until chunks are announced, and then for a chunk unless it needs none.
    chunks_announced: bool,
    needs_no_chunk: bool,
    /// The dimension of a Login packet that arrived while another world was loaded. A Respawn packet clears it.
    under: Option<Value>,
    /// The next number in the backend's stream.
    streamed: u32,
}

impl Level {
    pub fn is_loaded(&self) -> bool {
        self.placed && self.chunks_announced && self.needs_no_chunk && self.under.is_none()
    }
}

pub struct Game {
    pub out: Outgoing,
    pub log: Vec<Packet>,
    /// Indexes into `log`.
    pub unread: Vec<usize>,
    pub told: Vec<String>,
    pub kicked: Option<String>,
    pub violation: Option<String>,
    pub is_closed: bool,
    pub brand: String,
    pub level: Option<Level>,
    pub streamed: usize,
    /// The sequence numbers of predicted block changes that the server has not acknowledged.
    pub ghost_blocks: Vec<i64>,
    pub chat: Signer,
    pub screen: Screen,
    pub foreground: Foreground,
    /// The UUID and the name that the client was given at login.
    profile: Value,
    own_brand: &'static str,
    has_negotiated_mods: bool,
    knows_core: bool,
    core_agreed: bool,
    is_encrypted: bool,
    has_code_of_conduct: bool,
    registries: Registries,
    tree: Value,
    bundle: Option<Vec<Packet>>,
    logins: usize,
}

/// The client sends its brand and settings once, and never again for a later server.
fn send_brand_and_settings(out: &mut Outgoing, brand: &str) {
    let data = hex(&[&[brand.len() as u8], brand.as_bytes()].concat());
    out.send("custom_payload", json!({ "channel": "minecraft:brand", "data": data }));
    out.send("settings", json!({ "locale": "en_gb", "viewDistance": 7, "skinParts": 127 }));
}

impl Game {
    pub fn new(mut out: Outgoing, log: Vec<Packet>, knows_core: bool, own_brand: &'static str) -> Self {
        if out.version >= 764 {
            send_brand_and_settings(&mut out, own_brand);
        }
        let (told, kicked, violation, brand, level, ghost_blocks, chat, registries, tree, bundle) = Default::default();
        Self {
            is_encrypted: log.iter().any(|packet| packet.name == "encryption_begin"),
            unread: (0..log.len()).collect(),
            profile: log.last().map(|success| success.fields.clone()).unwrap_or_default(),
            own_brand,
            has_negotiated_mods: false,
            is_closed: false,
            screen: Screen::default(),
            foreground: Foreground::default(),
            core_agreed: false,
            has_code_of_conduct: false,
            streamed: 0,
            logins: 0,
            out,
            log,
            told,
            kicked,
            violation,
            brand,
            level,
            ghost_blocks,
            chat,
            knows_core,
            registries,
            tree,
            bundle,
        }
    }

    /// Returns the state in which the next packet is read.
    pub fn handle(&mut self, packet: Packet) -> Outcome<&'static str> {
        match (&mut self.bundle, packet.name.as_str()) {
            (None, "bundle_delimiter") => self.bundle = Some(Vec::new()),
            (Some(_), "bundle_delimiter") => {
                self.bundle.take().into_iter().flatten().try_for_each(|packet| self.apply(packet))?
            }
            (Some(_), "start_configuration") => {
                return Err("a terminal message was received in a bundle".into());
            }
            (Some(bundle), _) if bundle.len() == MAX_BUNDLE => {
                return Err("a bundle has too many packets".into());
            }
            (Some(bundle), _) => bundle.push(packet),
            (None, _) => self.apply(packet)?,
        }
        Ok(self.out.state)
    }

    fn apply(&mut self, packet: Packet) -> Outcome<()> {
        if packet["channel"] == "test:stream" {
            return self.check_stream(&unhex(packet.text("data")));
        }
        if self.out.version < 735 && packet.name != "login" && packet.fields.to_string().contains(r##"\"color\":\"#"##)
        {
            return Err("a colour has no name".into());
        }
        self.screen.apply(&packet)?;
        self.foreground.apply(&packet)?;
        self.check_mods(&packet)?;
        match packet.name.as_str() {
            "disconnect" | "kick_disconnect" => self.kicked = Some(nbt::words(&packet["reason"])),
            "login" => self.enter(&packet)?,
            "cookie_request" => self.reply("cookie_response", json!({ "key": packet["cookie"], "value": "c0" })),
            name if packet.state == "play" && self.level.is_none() => {
                return Err(format!("{name} came before Login"));
            }
            "keep_alive" => self.reply("keep_alive", packet.fields.clone()),
            "ping" => self.reply("pong", packet.fields.clone()),
            "add_resource_pack" | "resource_pack_send" => {
                [3, 0].into_iter().for_each(|result| {
                    self.reply(
                        "resource_pack_receive",
                        json!({ "uuid": packet["uuid"], "hash": packet["hash"], "result": result }),
                    )
                });
            }
            "custom_payload" if packet["channel"] == "minecraft:brand" => {
                self.brand = String::from_utf8_lossy(&unhex(packet.text("data"))[1..]).into();
                if self.brand == "Gatehouse" && (751..764).contains(&self.out.version) {
                    self.registries.check(self.out.version, false)?;
                }
            }
            _ if packet.state == "configuration" => self.configure(&packet)?,
            _ => self.play(&packet)?,
        }
        self.unread.push(self.log.len());
        self.log.push(packet);
        Ok(())
    }

    /// Fails if a server proceeds without negotiating mods, as NeoForge's ClientNetworkRegistry does.
    fn check_mods(&mut self, packet: &Packet) -> Outcome<()> {
        self.has_negotiated_mods |= packet["channel"] == "neoforge:register";
        self.has_negotiated_mods &= packet.name != "start_configuration";
        let goes_on = packet["channel"] == "minecraft:brand"
            || ["feature_flags", "finish_configuration"].contains(&packet.name.as_str());
        if self.own_brand == "neoforge" && goes_on && !self.has_negotiated_mods {
            return Err("You are trying to connect to a server that is not running NeoForge".into());
        }
        Ok(())
    }

    fn reply(&mut self, name: &str, fields: Value) {
        self.out.send(name, fields);
    }

    fn configure(&mut self, packet: &Packet) -> Outcome<()> {
        match packet.name.as_str() {
            "registry_data" | "tags" => self.registries.collect(packet)?,
            "code_of_conduct" => {
                if std::mem::replace(&mut self.has_code_of_conduct, true) {
                    return Err("Server sent duplicate Code of Conduct".into());
                }
                self.reply("accept_code_of_conduct", json!({}));
            }
            "select_known_packs" => {
                let core = json!({ "namespace": "minecraft", "id": "core", "version": release(self.out.version) });
                self.core_agreed = self.knows_core && packet["packs"].as_array().unwrap().contains(&core);
                self.reply(
                    "select_known_packs",
                    json!({ "packs": if self.core_agreed { vec![core] } else { Vec::new() } }),
                );
            }
            "finish_configuration" => {
                let registries = std::mem::take(&mut self.registries);
                if self.brand == "Gatehouse" {
                    registries.check(self.out.version, self.core_agreed)?;
                } else if registries.is_empty() {
                    return Err("the configuration had no registries".into());
                }
                self.reply("finish_configuration", json!({}));
                (self.out.state, self.has_code_of_conduct) = ("play", false);
            }
            _ => {}
        }
        Ok(())
    }

    fn enter(&mut self, login: &Packet) -> Outcome<()> {
        let entity = Some(login.number("entityId")).filter(|id| *id != 0).ok_or("the player has entity id 0")?;
        // The game can run one more tick in its old world, whatever it has answered so far. The position names that world.
        if let Some(old) = self.level.as_ref().map(|level| level.entity) {
            self.reply("position", json!({ "x": old }));
        }
        let version = self.out.version;
        let under = self.level.as_ref().map(|_| login["dimension"].clone());
        self.level = Some(Level {
            entity,
            placed: false,
            chunks_announced: version < 761,
            needs_no_chunk: false,
            under,
            streamed: 0,
        });
        (self.chat, self.tree) = Default::default();
        if (751..764).contains(&version) {
            (self.registries, self.brand) = Default::default();
            self.registries.collect(login)?;
        }
        self.chat.has_session =
            version >= 759 && if version >= 776 { login["onlineMode"] == true } else { self.is_encrypted };
        if self.chat.has_session && version >= 761 {
            let key = hex(CHAT_KEY.public_key().as_der().unwrap().as_ref());
            self.reply("chat_session_update", json!({ "expireTime": entity, "publicKey": key }));
        }
        self.logins += 1;
        if self.logins == 1 && version < 764 {
            send_brand_and_settings(&mut self.out, self.own_brand);
        }
        if self.logins == 1 {
            self.reply("custom_payload", json!({ "channel": "minecraft:register", "data": hex(b"mod:one\0mod:two") }));
        }
        Ok(())
    }

    fn play(&mut self, packet: &Packet) -> Outcome<()> {
        let version = self.out.version;
        let level = self.level.as_mut().unwrap();
        match packet.name.as_str() {
            "position" => {
                (level.placed, level.needs_no_chunk) = (true, packet["y"].as_f64() > Some(320.0));
                self.reply(if version == 47 { "position_look" } else { "teleport_confirm" }, packet.fields.clone());
            }
            "respawn" => _ = level.under.take_if(|dimension| version >= 735 || *dimension != packet["dimension"]),
            "transaction" if packet["accepted"] == false => self.reply("transaction", packet.fields.clone()),
            "spawn_position" if version <= 764 => level.chunks_announced = true,
            "game_state_change" if packet["reason"] == 13 || packet["reason"] == "level_chunks_load_start" => {
                level.chunks_announced = true
            }
            "system_chat" => self.told.push(nbt::words(&packet["content"])),
            "boss_bar" if packet["action"] == 0 => self.told.push(format!("bar: {}", nbt::words(&packet["title"]))),
            "action_bar" => self.told.push(nbt::words(&packet["text"])),
            "acknowledge_player_digging" if version >= 759 => {
                self.ghost_blocks.retain(|&sequence| sequence > packet.number("sequenceId"))
            }
            "chunk_batch_finished" => self.reply("chunk_batch_received", json!({ "chunksPerTick": 64 })),
            "player_info" => {
                let is_misplaced = |entry: &Value| {
                    entry["player"]["name"] == self.profile["username"] && entry["uuid"] != self.profile["uuid"]
                };
                if packet["data"].as_array().unwrap().iter().any(is_misplaced) {
                    return Err("the player is listed under another UUID, and so has no skin or game mode".into());
                }
            }
            "declare_commands" => self.tree = packet.fields.clone(),
            "player_chat" => {
                if packet["globalIndex"].as_u64().is_some_and(|index| index as usize != self.chat.seen()) {
                    return Err("bad_chat_index".into());
                }
                if let Some(count) = self.chat.see_message().filter(|_| version >= 760) {
                    self.reply(
                        "message_acknowledgement",
                        json!({ "count": count, "previousMessages": self.chat.listed() }),
                    );
                }
            }
            "start_configuration" => {
                // The game can still send a move before it acknowledges. The position identifies the world that it was
                // meant for.
                let entity = level.entity;
                let count = self.chat.take_offset();
                self.reply("position", json!({ "x": entity }));
                if count > 0 {
                    self.reply("message_acknowledgement", json!({ "count": count }));
                }
                self.reply("configuration_acknowledged", json!({}));
                (self.level, self.out.state) = (None, "configuration");
            }
            _ => {}
        }
        Ok(())
    }

    fn check_stream(&mut self, data: &[u8]) -> Outcome<()> {
        let level = self.level.as_mut().ok_or("a backend's stream came without its world")?;
        if data[..8] != [(level.entity as u32).to_be_bytes(), level.streamed.to_be_bytes()].concat() {
            return Err(format!("packet {} of {} was due, and {} came", level.streamed, level.entity, hex(&data[..8])));
        }
        level.streamed += 1;
        self.streamed += 1;
        Ok(())
    }

    pub fn tree_node(&self, command: &str) -> Option<&Value> {
        let root = self.tree["nodes"].get(self.tree["rootIndex"].as_u64()? as usize)?;
        self.children(root).find(|node| node["extraNodeData"]["name"] == command)
    }

    fn children<'a>(&'a self, node: &'a Value) -> impl Iterator<Item = &'a Value> {
        let links =
            node["children"].as_array().unwrap().iter().chain(Some(&node["redirectNode"]).filter(|link| link.is_u64()));
        links.map(|index| &self.tree["nodes"][index.as_u64().unwrap() as usize])
    }

    fn takes_message(&self, node: &Value) -> bool {
        node["extraNodeData"]["parser"] == "minecraft:message"
            || self.children(node).any(|child| self.takes_message(child))
    }

    pub fn say(&mut self, message: &str) {
        let mut fields = self.chat.last_seen();
        (fields["message"], fields["signature"]) = (json!(message), json!(self.chat.sign()));
        self.reply("chat_message", fields);
    }

    pub fn signs(&self, line: &str) -> bool {
        line.split_once(' ').and_then(|(name, _)| self.tree_node(name)).is_some_and(|node| self.takes_message(node))
    }

    pub fn command(&mut self, line: &str) {
        let signs = self.signs(line);
        let is_split = self.out.version >= 766;
        let mut fields = if signs || !is_split { self.chat.last_seen() } else { json!({}) };
        fields["command"] = json!(line);
        if let Some(signature) = signs.then(|| self.chat.sign()).flatten() {
            fields["argumentSignatures"] = json!([{ "argumentName": "message", "signature": signature }]);
        }
        self.reply(if signs && is_split { "chat_command_signed" } else { "chat_command" }, fields);
    }
}
