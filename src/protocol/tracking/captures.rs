//! Checks that packets captured from vanilla servers decode to what their JSON says. `tests/peers/captures.mjs` lists
//! them.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::Deserialize;
use serde_json::{Value, json};

use super::entities::read_metadata;
use super::tests::{effect, empty_window, player_spawn};
use super::*;
use crate::protocol::command_tree::CommandTree;
use crate::protocol::common::{self, PluginMessage};
use crate::protocol::display_names::{self, PlayerChat, UnsignedChat};
use crate::protocol::item::Item;
use crate::protocol::legacy_switch_cleanup::LegacySwitchCleanup;
use crate::protocol::registry::ChatTypes;
use crate::protocol::version::{V1_13, V1_14, V1_17_1};
use crate::protocol::window::Transaction;
use crate::protocol::world::{JoinGame, Respawn};
use crate::protocol::{Phase, completion};

#[derive(Deserialize)]
struct Capture {
    protocol: i32,
    file: PathBuf,
    about: About,
    means: Option<Value>,
}

/// What must exist for the packet to have an effect.
#[derive(Deserialize)]
struct About {
    entity: Option<i32>,
    window: Option<i32>,
    slot: Option<i32>,
}

fn captures() -> Vec<Capture> {
    let peers = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/peers");
    let mut node = Command::new(peers.join("node_modules/node/bin/node"));
    let output = node.arg(peers.join("captures.mjs")).output().expect("the peers are missing: use tests/run");
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    serde_json::Deserializer::from_slice(&output.stdout).into_iter().map(Result::unwrap).collect()
}

/// Returns the position from each pair in a list of the expected JSON.
fn positions(list: &Value) -> Vec<BlockPosition> {
    list.as_array().into_iter().flatten().map(|pair| Deserialize::deserialize(&pair[0]).unwrap()).collect()
}

struct Scene {
    version: Version,
    tracker: WorldTracker,
}

impl Scene {
    /// Creates a player who has joined, and who sees the entity, the window and the chunks that a packet is about.
    fn around(version: Version, login: &[u8], about: &About, means: &Value) -> Self {
        let advancements = means["progress"].as_object().into_iter().flat_map(|all| all.keys().cloned()).collect();
        let mut tracker = WorldTracker::new(
            version,
            TrackingNeeds { facts: TrackedFacts::all(), advancements, ..TrackingNeeds::default() }.into(),
        );
        let join = JoinGame::decode(version, login).unwrap();
        if let Some(range) = join.registries {
            tracker.observe_registries(&login[range]).unwrap();
        }
        let entity = about.entity.unwrap_or_default();
        tracker.enter(Some(entity), &join.spawn, true);
        tracker.inventory = Inventory::default();

        let mut scene = Self { version, tracker };
        if means.get("kind").is_none() {
            scene.show(Clientbound::NamedEntitySpawn, &player_spawn(version, entity));
        }
        if let Some(window @ 1..) = about.window {
            scene.tracker.inventory.open(version, Clientbound::OpenHorseWindow, &[window as u8], false).unwrap();
            scene.show(Clientbound::WindowItems, &empty_window(version, window, 100));
        }
        for [x, _, z] in [positions(&means["blocks"]), positions(&means["data"])].concat() {
            scene.show(Clientbound::MapChunk, &Writer::new().i32(x >> 4).i32(z >> 4).raw(&[1; 8]).into_bytes());
        }
        if let [position] = positions(&means["blocks"])[..] {
            scene.show(Clientbound::BlockChange, &Writer::new().block_position(version, position).u8(1).into_bytes());
        }
        if means.get("removed").is_some() {
            for id in 1..version.game().effects.len() {
                scene.show(Clientbound::EntityEffect, &effect(version, entity, id));
            }
        }
        scene
    }

    fn show(&mut self, kind: Clientbound, body: &[u8]) {
        let mut frame = Frame::new(self.version.id(Phase::Play, kind).unwrap(), body);
        self.tracker.read_backend(kind, &mut frame).unwrap_or_else(|error| panic!("{kind:?}: {error}"));
    }

    fn item(&self, item: Option<&Item>) -> Value {
        let item = item.expect("an item is unknown");
        let number = (!self.version.since(V1_13)).then(|| self.version.game().item_numbers(item.kind)).flatten();
        json!({ "count": item.count, "kind": item.kind, "id": number.map(|(id, _)| id) })
    }

    /// Returns everything that the packet decodes to. The expected JSON covers a part of it.
    fn read(&mut self, kind: Clientbound, body: &[u8], about: &About, means: &Value) -> Decoded<Value> {
        use Clientbound::*;
        let (version, effects) = (self.version, self.tracker.body.effects.clone());
        let mut leftovers = LegacySwitchCleanup::default();
        leftovers.observe(version, kind, &mut Frame::new(0, body))?;
        self.show(kind, body);
        let world = |tracker: &mut WorldTracker, spawn: SpawnInfo| {
            tracker.enter(None, &spawn, true);
            (spawn.dimension, format!("{:?}", tracker.body.game_mode.unwrap()))
        };
        let WorldTracker { body: own, inventory, .. } = &self.tracker;
        Ok(match kind {
            Login => {
                let JoinGame { entity, spawn, .. } = JoinGame::decode(version, body)?;
                let (dimension, mode) = world(&mut self.tracker, spawn);
                json!({ "entity": entity, "dimension": dimension, "mode": mode })
            }
            Respawn => {
                let self::Respawn { spawn, alive } = self::Respawn::decode(version, body)?;
                let (dimension, mode) = world(&mut self.tracker, spawn);
                json!({ "alive": alive, "dimension": dimension, "mode": mode })
            }
            KeepAlive => json!({ "id": common::read_keep_alive(version, body)? }),
            CustomPayload => json!({ "isBrand": matches!(PluginMessage::decode(body)?, PluginMessage::Brand) }),
            Transaction => json!({ "refusal": self::Transaction::decode(body)?.refusal().body[..] }),
            Position => json!(own.pose().map(|pose| json!({ "at": pose.position, "facing": [pose.yaw, pose.pitch] }))),
            SetPassengers => {
                self.tracker.body.observe_own_move(version, Serverbound::VehicleMove, &[0; 32])?;
                json!({ "isRiding": self.tracker.body.move_origin(true).is_some() })
            }
            HeldItemSlot => {
                let (slot, one_stone) = (36 + means["slot"].as_u64().unwrap() as u8, [0, 1, 1, 0, 0, 0]);
                let stone: &[u8] = if version.since(V1_13) { &[1, 1, 1, 0] } else { &one_stone };
                let window: &[u8] = if version.since(V1_17_1) { &[0, 0] } else { &[0] };
                self.show(SetSlot, &[window, &[0, slot], stone].concat());
                json!({ "slot": (self.tracker.inventory.at(EquipmentSlot::Hand).unwrap().count == 1).then_some(slot - 36) })
            }
            SetSlot if about.window == Some(-1) => json!({ "item": self.item(inventory.cursor()) }),
            SetSlot => json!({ "item": self.item(inventory.in_window(about.slot.unwrap() as usize)) }),
            WindowItems => {
                let slots = 0..means["items"].as_array().unwrap().len();
                json!({ "items": slots.map(|slot| self.item(inventory.in_window(slot))).collect::<Vec<_>>() })
            }
            OpenWindow => {
                self.tracker.inventory.close();
                self.tracker.inventory.open(version, kind, body, true)?;
                let id = self.tracker.inventory.window();
                json!({ "id": id, "title": self.tracker.inventory.label_of(id).map(|(_, title)| title) })
            }
            EntityMetadata => {
                let (mut reader, mut keys) = (Reader::new(body), Vec::new());
                reader.varint()?;
                read_metadata(version, reader, |key, _| {
                    keys.push(key);
                    Ok(())
                })?;
                json!({ "keys": keys })
            }
            SpawnEntity | SpawnEntityLiving | SpawnEntityPainting | NamedEntitySpawn | RelEntityMove
            | EntityMoveLook | EntityTeleport | EntityDestroy => {
                let entity = self.tracker.entities.all().unwrap().next();
                let kind = entity.map(|entity| &entity.kind.expect("an entity's kind is unknown").name);
                let kind = kind.filter(|name| version.since(V1_14) || ["player", "painting"].contains(&name.as_str()));
                json!({ "at": entity.map(|each| each.position), "kind": kind, "id": entity.map(|each| each.id) })
            }
            PlayerInfo | PlayerRemove => {
                json!({ "listed": leftovers.players, "unlisted": display_names::read_tab_list_removals(version, kind, body)? })
            }
            BossBar | ScoreboardObjective => json!({ "bars": leftovers.bars, "objectives": leftovers.objectives }),
            TabComplete => json!({ "matches": completion::read_matches(body)? }),
            DeclareCommands => {
                let tree = CommandTree::decode(version, body)?;
                assert_eq!(tree.packet().body[..], *body);
                json!({ "commands": tree.commands().collect::<Vec<_>>() })
            }
            SystemChat => json!({ "speaker": UnsignedChat::decode(version, body).map(|chat| chat.sender) }),
            PlayerChat => {
                let chat = self::PlayerChat::decode(version, body, ChatTypes { plain: 0, ours: 1 })?;
                json!({ "speaker": chat.map(|chat| chat.sender) })
            }
            Advancements => {
                let names = means["progress"].as_object().unwrap().keys();
                assert!(!self.tracker.advancements.is_unreadable);
                json!({ "progress": names.map(|name| (name, self.tracker.advancement(name))).collect::<Value>() })
            }
            MapChunk | MapChunkBulk | UnloadChunk | BlockChange | MultiBlockChange | TileEntityData => {
                let keys = |at| {
                    let data = self.tracker.block_data(at).expect("a block's data is unknown");
                    data.as_object().into_iter().flat_map(|all| all.keys().cloned()).collect::<BTreeSet<_>>()
                };
                let blocks = positions(&means["blocks"]).into_iter().map(|at| (at, self.tracker.block_id(at)));
                let data = positions(&means["data"]).into_iter().map(|at| (at, keys(at)));
                json!({ "blocks": blocks.collect::<Vec<_>>(), "data": data.collect::<Vec<_>>() })
            }
            _ => json!({
                "health": own.health, "food": own.food, "experience": own.experience, "time": own.time_of_day(),
                "mode": format!("{:?}", own.game_mode.unwrap()), "isOp": own.is_op, "hurts": own.damage_count,
                "isDead": own.is_dead, "effects": own.effects,
                "removed": effects.keys().find(|effect| !own.effects.contains_key(*effect)),
            }),
        })
    }
}

/// Describes the first place where the decoded value differs from the expected JSON.
fn disagreement(read: &Value, means: &Value) -> Option<String> {
    match (read, means) {
        (Value::Object(read), Value::Object(means)) => means.iter().find_map(|(key, part)| {
            let why = read.get(key).map_or(Some("is missing".into()), |read| disagreement(read, part))?;
            Some(format!("{key} {why}"))
        }),
        (Value::Array(read), Value::Array(means)) if read.len() == means.len() => {
            read.iter().zip(means).find_map(|(read, part)| disagreement(read, part))
        }
        (Value::Number(read), Value::Number(means)) if (read.as_f64()? - means.as_f64()?).abs() < 1e-9 => None,
        _ => (read != means).then(|| format!("is {read}, not {means}")),
    }
}

#[test]
#[ignore = "needs the captured packets, which tests/run installs"]
fn every_captured_packet_of_a_kind_that_is_read_agrees_with_its_json() {
    let (mut login, mut faults, mut kinds, mut count) = (Vec::new(), Vec::new(), BTreeSet::new(), 0);
    for Capture { protocol, file, about, means } in captures() {
        let (version, packet) = (Version::from_protocol(protocol).unwrap(), std::fs::read(&file).unwrap());
        let (Some(means), [id, body @ ..]) = (means, &packet[..]) else { continue };
        let kind: Clientbound = version.kind(Phase::Play, (*id).into()).unwrap();
        if kind == Clientbound::Login {
            login = body.to_vec();
        }
        println!("{}", file.display());
        let read = Scene::around(version, &login, &about, &means).read(kind, body, &about, &means);
        let fault = read.map_or_else(|error| Some(error.to_string()), |read| disagreement(&read, &means));
        faults.extend(fault.map(|fault| format!("{version} {kind:?}: {fault}")));
        kinds.insert(format!("{kind:?}"));
        count += 1;
    }
    assert_eq!(faults, [""; 0]);
    assert_eq!((count, kinds.len()), (2073, 45));
}

#[test]
#[ignore = "needs the captured packets, which tests/run installs"]
fn a_summary_agrees_with_its_chunk_and_2000_players_of_them_fit_in_the_cache() {
    use super::chunk::Chunk;
    use super::chunk_cache::{CacheUsage, Content, Priority};
    use super::chunk_summary::{self, Summary};

    let mut sizes = Vec::new();
    for Capture { protocol, file, .. } in captures() {
        let (version, packet) = (Version::from_protocol(protocol).unwrap(), std::fs::read(&file).unwrap());
        if version.kind(Phase::Play, packet[0].into()) != Some(Clientbound::MapChunk) {
            continue;
        }
        let dimension_info = DimensionInfo { min_y: Some(if version.since(V1_18) { -64 } else { 0 }), has_sky: true };
        let is_kept = crate::testing::is_kept_for_museums;
        let chunk = Chunk::decode(version, &packet[1..]).unwrap();
        let summary = Summary::of(version, &chunk, dimension_info, &BlockFilter::new(version, is_kept).into()).unwrap();
        let unpacked = summary.unpack().unwrap();
        for position in blocks_between([[0, -60, 3], [15, 20, 3]]).filter(|[_, y, _]| Some(*y) >= dimension_info.min_y)
        {
            let state = chunk.state(position, dimension_info).unwrap();
            let expected = Some(state).filter(|state| is_kept(version.game().block(*state).unwrap().name()));
            assert_eq!(
                chunk_summary::state(&unpacked, position, dimension_info),
                Ok(expected),
                "{version} {position:?}"
            );
        }
        // The taller chunks of 1.18 and later have more in them.
        sizes.extend(version.since(V1_18).then(|| Content::Summary(summary).size()));
    }
    let (mean, view) = (sizes.iter().sum::<usize>() / sizes.len(), 21 * 21);
    println!("{} chunks take {mean} bytes each", sizes.len());
    let used = DEFAULT_CHUNK_CACHE / 8 + 1999 * view * mean;
    assert!(CacheUsage { used, limit: DEFAULT_CHUNK_CACHE, refused: 0 }.admits(Priority::Required, 0, view * mean));
}
