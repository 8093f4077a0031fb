//! What a client shows after the packets that it has received.

use std::collections::BTreeSet;

use serde_json::Value;
use uuid::Uuid;

use crate::protocol::command_tree::CommandTree;
use crate::protocol::geometry::Point;
use crate::protocol::item::Item;
use crate::protocol::version::{V1_11, V1_14, V1_21_2};
use crate::protocol::wire::{Packet, Reader};
use crate::protocol::{Clientbound, Decoded, Version, window};

/// The action of the Title packet that shows an action bar, from 1.11.
const SHOW_ACTION_BAR: i32 = 2;
const ADD_BAR: i32 = 0;

#[derive(Clone, Debug, Default)]
pub struct Screen {
    /// The player's entity id, while the client has a world.
    pub entity: Option<i32>,
    /// The chat lines, action bars and boss bars that the test has not taken yet. A boss bar starts with `bar: `.
    pub told: Vec<String>,
    pub kick_reason: Option<String>,
    pub boss_bars: BTreeSet<Uuid>,
    pub commands: Vec<String>,
    pub teleports: Vec<Point>,
    pub window: Option<Window>,
    pub dialog: Option<Value>,
}

#[derive(Clone, Debug, Default)]
pub struct Window {
    pub id: i32,
    pub title: String,
    pub state: i32,
    pub slots: Vec<Item>,
    /// How many of its slots have been sent one at a time.
    pub slot_updates: usize,
}

impl Window {
    /// Whether the name or a line of the lore in this slot has these words.
    pub fn shows(&self, slot: usize, words: &str) -> bool {
        let details = self.slots.get(slot).and_then(|item| item.details.as_ref());
        details.is_some_and(|item| item.name.iter().chain(&item.lore).any(|text| text.to_string().contains(words)))
    }

    pub fn is_empty(&self, slot: usize) -> bool {
        self.slots[slot] == Item::NOTHING
    }
}

impl Screen {
    pub fn apply(&mut self, version: Version, packet: &Packet<Clientbound>) -> Decoded<()> {
        let mut reader = Reader::new(&packet.body);
        match packet.kind {
            Clientbound::SystemChat | Clientbound::ActionBar => self.told.push(reader.text(version)?.to_string()),
            Clientbound::Title if version.since(V1_11) && reader.varint()? == SHOW_ACTION_BAR => {
                self.told.push(reader.text(version)?.to_string());
            }
            Clientbound::BossBar => {
                let id = reader.uuid()?;
                if reader.varint()? == ADD_BAR {
                    self.boss_bars.insert(id);
                    self.told.push(format!("bar: {}", reader.text(version)?));
                } else {
                    self.boss_bars.remove(&id);
                }
            }
            Clientbound::Disconnect => self.kick_reason = Some(reader.text(version)?.to_string()),
            Clientbound::DeclareCommands => {
                self.commands = CommandTree::decode(version, &packet.body)?.commands().map(str::to_owned).collect();
            }
            Clientbound::Position => {
                let _id = version.since(V1_21_2).then(|| reader.varint());
                self.teleports.push(reader.point()?);
            }
            Clientbound::OpenWindow => {
                self.close();
                let id = reader.u8()?.into();
                let _kind = if version.since(V1_14) { reader.size()? } else { reader.string()?.len() };
                self.window = Some(Window { id, title: reader.text(version)?.to_string(), ..Window::default() });
            }
            Clientbound::WindowItems | Clientbound::SetSlot => self.set_slots(version, packet.kind, reader)?,
            Clientbound::ShowDialog => {
                let _is_inline = reader.varint()?;
                self.dialog = Some(reader.nbt_as_json(version)?);
            }
            Clientbound::ClearDialog => self.dialog = None,
            Clientbound::CloseWindow | Clientbound::Respawn => self.close(),
            Clientbound::Login => {
                self.close();
                self.entity = Some(reader.i32()?);
            }
            Clientbound::StartConfiguration => {
                self.close();
                self.entity = None;
                self.boss_bars.clear();
            }
            _ => {}
        }
        Ok(())
    }

    fn close(&mut self) {
        self.window = None;
        self.dialog = None;
    }

    fn set_slots(&mut self, version: Version, kind: Clientbound, mut reader: Reader) -> Decoded<()> {
        let id = window::read_id(version, &mut reader)?;
        let Some(window) = self.window.as_mut().filter(|window| window.id == id) else { return Ok(()) };
        let item = |reader: &mut Reader| Item::decode(version, reader, &[]).map(|item| item.expect("the item exists"));
        let state = window::read_state(version, &mut reader)?;
        window.state = state.unwrap_or_default();
        if kind == Clientbound::SetSlot {
            let slot = usize::from(reader.u16()?);
            window.slots[slot] = item(&mut reader)?;
            window.slot_updates += 1;
        } else {
            let count = if state.is_some() { reader.size()? } else { reader.u16()?.into() };
            window.slots = (0..count).map(|_| item(&mut reader)).collect::<Decoded<_>>()?;
        }
        Ok(())
    }
}
