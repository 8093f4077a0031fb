//! One player's session on a strict backend, from the configuration phase on.

use std::net::{Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use std::time::Duration;

use md5::{Digest, Md5};
use serde_json::{Value, json};
use uuid::Uuid;

use super::chat::Validator;
use super::conn::{Incoming, Outgoing};
use super::schema::Outcome;
use super::world::Windows;
use super::{Behaviour, Packet, SessionServer, Watched, hex, release};

/// The player's identity, as the backend received it.
pub struct Forwarded {
    pub name: String,
    pub uuid: Uuid,
    pub host: String,
    pub address: Option<String>,
    pub properties: Vec<Value>,
    /// Whether the login had a chat key, which only 1.19 to 1.19.2 send.
    pub has_key: bool,
    pub login_cookie: Value,
    pub floodgate_data: String,
}

impl Forwarded {
    pub fn offline(name: &str, host: &str) -> Self {
        Self {
            name: name.into(),
            uuid: offline_uuid(name),
            host: host.into(),
            address: None,
            properties: Vec::new(),
            has_key: false,
            login_cookie: Value::Null,
            floodgate_data: String::new(),
        }
    }
}

fn offline_uuid(name: &str) -> Uuid {
    uuid::Builder::from_md5_bytes(Md5::digest(format!("OfflinePlayer:{name}")).into()).into_uuid()
}

#[derive(Default)]
pub struct ReceivedPackets {
    pub log: Vec<Packet>,
    unread: Vec<usize>,
    chat: Validator,
    messages_sent: usize,
    /// The answers that the backend is waiting for, by packet name.
    awaited: Vec<&'static str>,
    keep_alives: Vec<i64>,
    has_moved_this_tick: bool,
}

pub struct BackendSession {
    pub forwarded: Forwarded,
    /// The player's entity id, which is unique among all backends.
    pub entity: i64,
    pub version: i32,
    pub out: Watched<Outgoing>,
    pub received: Watched<ReceivedPackets>,
    pub windows: Watched<Windows>,
    pub(super) behaviour: Behaviour,
    socket: TcpStream,
    present: AtomicBool,
}

fn unique() -> i64 {
    static NEXT: AtomicI64 = AtomicI64::new(100);
    NEXT.fetch_add(1, Ordering::Relaxed)
}

impl BackendSession {
    pub fn new(out: Outgoing, forwarded: Forwarded, behaviour: Behaviour) -> Arc<Self> {
        let version = out.version;
        let socket = out.socket();
        Arc::new(Self {
            forwarded,
            entity: unique(),
            version,
            out: Watched::new(out),
            received: Watched::default(),
            windows: Watched::default(),
            behaviour,
            socket,
            present: true.into(),
        })
    }

    pub fn is_present(&self) -> bool {
        self.present.load(Ordering::SeqCst)
    }

    pub fn disconnect(&self) {
        self.present.store(false, Ordering::SeqCst);
        _ = self.socket.shutdown(Shutdown::Both);
    }

    pub fn send(&self, name: &str, fields: Value) -> Vec<u8> {
        if self.behaviour.crashes_at == Some(name) {
            self.disconnect();
        }
        self.out.lock().send(name, fields)
    }

    /// A text component in this version's form.
    pub fn text(&self, words: &str) -> Value {
        if self.version <= 764 { json!(json!({ "text": words }).to_string()) } else { json!({ "text": words }) }
    }

    pub fn kick(&self, reason: &str) {
        self.present.store(false, Ordering::SeqCst);
        self.send("kick_disconnect", json!({ "reason": self.text(reason) }));
        _ = self.socket.shutdown(Shutdown::Write);
    }

    pub fn keep_alive(&self) {
        let id = unique();
        self.received.lock().keep_alives.push(id);
        self.send("keep_alive", json!({ "keepAliveId": id }));
    }

    /// Sends a signed chat message from another player.
    pub fn relay_chat(&self) {
        self.relay_chat_from("Other");
    }

    pub fn relay_chat_from(&self, name: &str) {
        let sender = SessionServer::uuid_of(name);
        let text = self.text("Other");
        if self.version < 759 {
            let line = json!({ "translate": "chat.type.text", "with": [{ "text": name }, "hi"] });
            return drop(self.send("chat", json!({ "message": line.to_string(), "sender": sender })));
        }
        let index = self.received.change(|received| {
            received.chat.sent_message();
            received.messages_sent += 1;
            received.messages_sent - 1
        });
        self.send(
            "player_chat",
            json!({ "globalIndex": index, "senderUuid": sender, "signature": "01", "plainMessage": "hi", "networkName": text, "senderName": text, "signedChatContent": self.text("hi") }),
        );
    }

    pub(super) fn own_protocol(&self) -> i32 {
        self.behaviour.own_protocol.unwrap_or(self.version)
    }

    fn spawn_info(&self, dimension: &str) -> Value {
        let kind = match self.version {
            ..735 => json!(
                ["minecraft:the_nether", "minecraft:overworld", "minecraft:the_end"]
                    .iter()
                    .position(|each| *each == dimension)
                    .unwrap() as i32
                    - 1
            ),
            // ViaBackwards passes a newer server's floor on to a client whose world starts at 0.
            751..759 => json!({ "min_y": if self.own_protocol() >= 757 { -64 } else { self.floor() } }),
            _ => json!(dimension),
        };
        json!({ "worldType": dimension, "dimension": kind, "worldName": dimension, "worldState": { "name": dimension }, "levelType": "default" })
    }

    pub fn change_dimension(&self, dimension: &str) {
        let mut fields = self.spawn_info(dimension);
        fields["copyMetadata"] = json!(3);
        self.send("respawn", fields);
        self.send("held_item_slot", json!({}));
    }

    pub fn teleport(&self, [x, y, z]: [f64; 3]) {
        self.send("position", json!({ "x": x, "y": y, "z": z, "teleportId": 0 }));
    }

    /// Sends a resource pack during play, as a plugin does.
    pub fn push_pack(&self, pack: u128) {
        self.received.lock().awaited.push("resource_pack_receive");
        self.send("add_resource_pack", pack_offer(pack));
    }

    pub fn reconfigure(&self) {
        self.received.lock().awaited.push("configuration_acknowledged");
        let mut out = self.out.lock();
        out.send("start_configuration", json!({}));
        out.state = "configuration";
    }

    #[track_caller]
    pub fn receives(&self, name: &str) -> Packet {
        let next = |received: &mut ReceivedPackets| {
            received
                .unread
                .iter()
                .position(|&index| received.log[index].name == name)
                .map(|at| received.log[received.unread.remove(at)].clone())
        };
        self.received.wait(next).unwrap_or_else(|| panic!("the backend never received {name}"))
    }

    pub fn all(&self, name: &str) -> Vec<Packet> {
        self.received.lock().log.iter().filter(|packet| packet.name == name).cloned().collect()
    }

    /// Returns every command and chat message received so far. Commands include their slash.
    pub fn chat(&self) -> Vec<String> {
        let line = |packet: &Packet| {
            packet["command"].as_str().map(|line| format!("/{line}")).or(packet["message"].as_str().map(str::to_owned))
        };
        self.received.lock().log.iter().filter_map(line).collect()
    }

    #[track_caller]
    pub fn expect_received(&self, lines: &[&str]) {
        self.received.wait(|received| {
            (received
                .log
                .iter()
                .filter(|packet| packet.name.starts_with("chat_") && packet.name != "chat_session_update")
                .count()
                >= lines.len())
            .then_some(())
        });
        assert_eq!(self.chat(), lines);
    }

    pub fn serve(self: &Arc<Self>, mut incoming: Incoming) -> Outcome<()> {
        if self.version >= 764 {
            self.configure()
        } else if !self.behaviour.skips_join_game {
            self.spawn()
        }
        while !(self.behaviour.ignores_play_packets && incoming.state == "play")
            && let Some(packet) = incoming.receive()?
        {
            let was_awaited = self.received.change(|received| self.check(received, &packet))?;
            match packet.name.as_str() {
                "finish_configuration" => {
                    incoming.state = "play";
                    self.spawn();
                }
                "configuration_acknowledged" => {
                    incoming.state = "configuration";
                    self.configure();
                }
                "window_click" | "close_window" | "transaction" | "pong" if packet.state == "play" => {
                    self.on_window(&packet)
                }
                "tab_complete" if self.version < 393 && packet["text"] == "/" => {
                    let names = ["msg", "tell", "tp", "kit", "fly"]
                        .iter()
                        .chain(&self.behaviour.commands)
                        .map(|name| format!("/{name}"));
                    self.send("tab_complete", json!({ "matches": names.collect::<Vec<_>>() }));
                }
                "ping_request" => drop(self.send("ping_response", packet.fields.clone())),
                _ if was_awaited && packet.state == "configuration" && self.received.lock().awaited.is_empty() => {
                    self.finish()
                }
                _ => {}
            }
        }
        incoming.drain();
        Ok(())
    }

    /// Records and validates a packet. Returns whether it was an answer that the backend was waiting for.
    fn check(&self, received: &mut ReceivedPackets, packet: &Packet) -> Outcome<bool> {
        received.unread.push(received.log.len());
        received.log.push(packet.clone());
        let name = packet.name.as_str();
        let awaited = received.awaited.iter().position(|each| *each == name);
        let has_moved = std::mem::replace(&mut received.has_moved_this_tick, false);
        received.has_moved_this_tick = name.starts_with("position") || (has_moved && name != "tick_end");
        match name {
            "position" | "position_look" if has_moved && self.version >= 777 => {
                return Err("two moves came in one tick".into());
            }
            "pong" if packet.number("id") >> 30 == 1 && (self.own_protocol() < 755 || !self.behaviour.has_status) => {}
            "resource_pack_receive" if awaited.is_some() && packet["result"] != 0 => {}
            "finish_configuration"
            | "configuration_acknowledged"
            | "select_known_packs"
            | "cookie_response"
            | "pong"
            | "accept_code_of_conduct"
            | "resource_pack_receive" => {
                received.awaited.remove(awaited.ok_or(format!("{name} came unasked"))?);
                return Ok(true);
            }
            // The proxy's barriers are refusals in window 0 with these action numbers.
            "transaction" if packet.number("action") >> 8 == -127 => {
                return Err("a transaction that it never sent was confirmed".into());
            }
            "keep_alive" => {
                let sent = received.keep_alives.iter().position(|id| packet["keepAliveId"] == *id);
                received.keep_alives.remove(sent.ok_or("Timed out: a keep-alive that it never sent was answered")?);
            }
            "position" if packet["x"].as_f64().is_some_and(|x| x >= 100.0 && x != self.entity as f64) => {
                return Err("a move that was meant for another server arrived".into());
            }
            "chat_session_update" if self.forwarded.uuid == offline_uuid(&self.forwarded.name) => {
                return Err("invalid_public_key_signature".into());
            }
            "chat_session_update" if packet["expireTime"] != self.entity => {
                return Err("a stale chat session arrived".into());
            }
            "chat_session_update" => received.chat.has_session = true,
            "message_acknowledgement" => received.chat.acknowledge(packet)?,
            "chat_command" if self.behaviour.brand == "Paper" && packet.text("command").len() > 256 => {
                return Err("a command is longer than Paper's paper.maxChatCommandInputSize".into());
            }
            "chat_message" | "chat_command" | "chat_command_signed" => received.chat.check(packet)?,
            _ => {}
        }
        Ok(false)
    }

    fn configure(&self) {
        let mut questions = vec![("ping", "pong", json!({ "id": 5 }))];
        if self.version >= 766 {
            let core = json!({ "namespace": "minecraft", "id": "core", "version": release(self.version) });
            questions.push(("select_known_packs", "select_known_packs", json!({ "packs": [core] })));
            questions.push(("cookie_request", "cookie_response", json!({ "cookie": "test:configuration" })));
        }
        if self.version >= 773 {
            questions.push(("code_of_conduct", "accept_code_of_conduct", json!({ "contents": "Be kind" })));
        }
        if let Some(pack) = self.behaviour.pack {
            questions.push(("add_resource_pack", "resource_pack_receive", pack_offer(pack)));
        }
        self.received.lock().awaited.extend(questions.iter().map(|(_, answer, _)| *answer));
        self.send_brand();
        self.keep_alive();
        questions.into_iter().for_each(|(name, _, fields)| drop(self.send(name, fields)));
    }

    fn send_brand(&self) {
        let brand = self.behaviour.brand;
        if brand == "neoforge" {
            self.send("custom_payload", json!({ "channel": "neoforge:register" }));
        }
        let data = hex(&[&[brand.len() as u8], brand.as_bytes()].concat());
        self.send("custom_payload", json!({ "channel": "minecraft:brand", "data": data }));
    }

    fn codec(&self) -> Value {
        let registries = [
            ("minecraft:dimension_type", "minecraft:overworld", json!({ "min_y": -64 })),
            ("minecraft:chat_type", "minecraft:chat", json!({})),
            ("minecraft:enchantment", "minecraft:sharpness", json!({})),
        ];
        let sent = registries.into_iter().take(if self.version >= 767 { 3 } else { 2 });
        sent.map(|(id, key, value)| (id, json!({ "type": id, "value": [{ "name": key, "id": 0, "element": value }] })))
            .collect()
    }

    fn finish(&self) {
        if self.version < 766 {
            self.send("registry_data", json!({ "codec": self.codec() }));
        }
        for (id, registry) in self.codec().as_object().unwrap().iter().filter(|_| self.version >= 766) {
            let entry = &registry["value"][0];
            self.send(
                "registry_data",
                json!({ "id": id, "entries": [{ "key": entry["name"], "value": entry["element"] }] }),
            );
        }
        self.send("tags", json!({}));
        self.received.lock().awaited.push("finish_configuration");
        self.send("finish_configuration", json!({}));
        self.out.lock().state = "play";
    }

    fn spawn(self: &Arc<Self>) {
        self.received.change(|received| (received.chat, received.messages_sent) = Default::default());
        let mut login = self.spawn_info("minecraft:overworld");
        (login["entityId"], login["enforcesSecureChat"]) =
            (json!(self.entity), json!(self.behaviour.enforces_secure_chat));
        (login["dimensionCodec"], self.received.lock().chat.has_session) =
            (self.codec(), self.version == 760 && self.forwarded.has_key);
        self.send("login", login);
        if self.version < 764 {
            self.send_brand();
            if let Some(pack) = self.behaviour.pack {
                self.push_pack(pack);
            }
        }
        self.send("declare_commands", command_tree(&self.behaviour.commands));
        self.keep_alive();
        self.send("spawn_position", json!({ "globalPos": { "dimensionName": "minecraft:overworld" } }));
        self.send("game_state_change", json!({ "reason": 13 }));
        self.teleport([0.0, 400.0, 0.0]);
        self.send_window();
        if self.behaviour.streams {
            let session = self.clone();
            std::thread::spawn(move || session.stream());
        }
    }

    /// Streams numbered packets. Each pause falls inside a bundle, so that a switch usually finds a bundle open.
    fn stream(&self) {
        let mut number = 0_u32;
        while self.is_present() {
            self.keep_alive();
            self.send("bundle_delimiter", json!({}));
            for size in [8, 300] {
                let mut data = [(self.entity as u32).to_be_bytes(), number.to_be_bytes()].concat();
                data.resize(size, number as u8);
                self.send("custom_payload", json!({ "channel": "test:stream", "data": hex(&data) }));
                number += 1;
            }
            std::thread::sleep(Duration::from_millis(4));
            self.send("bundle_delimiter", json!({}));
        }
    }
}

fn pack_offer(pack: u128) -> Value {
    json!({ "uuid": Uuid::from_u128(pack), "url": "http://127.0.0.1/pack.zip", "hash": format!("{pack:040}") })
}

/// Builds a tree with `msg <targets> <message>`, its alias `tell`, and arguments with every kind of property.
fn command_tree(extra: &[&str]) -> Value {
    let literal = |name: &str, children: Value| json!({ "flags": { "command_node_type": 1, "has_command": 1 }, "children": children, "extraNodeData": { "name": name } });
    let argument = |parser: &str, properties: Value, children: Value| json!({ "flags": { "command_node_type": 2, "has_command": 1 }, "children": children, "extraNodeData": { "name": "a", "parser": parser, "properties": properties } });
    let mut tell = literal("tell", json!([]));
    (tell["flags"]["has_redirect_node"], tell["redirectNode"]) = (json!(1), json!(0));
    let mut nodes = vec![
        literal("msg", json!([1])),
        argument("minecraft:entity", json!({ "onlyAllowPlayers": 1 }), json!([2])),
        argument("minecraft:message", Value::Null, json!([])),
        tell,
        literal("tp", json!([5, 6, 7, 8, 9])),
        argument(
            "brigadier:double",
            json!({ "flags": { "min_present": 1, "max_present": 1 }, "min": -1, "max": 1 }),
            json!([]),
        ),
        argument("brigadier:integer", json!({ "flags": { "min_present": 1 }, "min": 3 }), json!([])),
        argument("minecraft:time", json!({ "min": 1 }), json!([])),
        argument("minecraft:resource", json!({ "registry": "minecraft:item" }), json!([])),
        argument("brigadier:string", json!(1), json!([])),
    ];
    let first_extra = nodes.len();
    nodes.extend(["kit", "fly"].iter().chain(extra).map(|name| literal(name, json!([]))));
    let (commands, root): (Vec<_>, _) = ([0, 3, 4].into_iter().chain(first_extra..nodes.len()).collect(), nodes.len());
    nodes.push(json!({ "flags": {}, "children": commands }));
    json!({ "nodes": nodes, "rootIndex": root })
}
