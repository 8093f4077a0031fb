//! Tracks and clears the state that a client without a configuration phase keeps when it switches servers.
//!
//! Such a client would show the last server's players, bars and sidebar, and throws on a team that is added twice.

use std::collections::HashSet;
use std::hash::Hash;

use uuid::Uuid;

use super::frame::Frame;
use super::version::V1_20_2;
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, Version, display, display_names};

/// The limit for each kind of entry. A large server with a team for every player and NPC has a few thousand teams.
const MAX_TRACKED: usize = 65_536;
/// Real names are at most 16 characters long: that is the game's limit until 1.18, and plugins keep to it afterwards.
const MAX_NAME: usize = 256;
const ADD: u8 = 0;
const REMOVE: u8 = 1;

#[derive(Debug, Default)]
pub struct LegacySwitchCleanup {
    pub(super) players: HashSet<Uuid>,
    pub(super) bars: HashSet<Uuid>,
    pub(super) teams: HashSet<String>,
    pub(super) objectives: HashSet<String>,
}

fn track<T: Hash + Eq>(kept: &mut HashSet<T>, action: u8, key: T) {
    match action {
        ADD if kept.len() < MAX_TRACKED => _ = kept.insert(key),
        REMOVE => _ = kept.remove(&key),
        _ => {}
    }
}

impl LegacySwitchCleanup {
    /// Returns `None` for a version whose client clears this state by itself.
    pub fn of(version: Version) -> Option<Box<Self>> {
        (!version.since(V1_20_2)).then(Box::default)
    }

    pub fn observe(&mut self, version: Version, kind: Clientbound, frame: &mut Frame) -> Decoded<()> {
        match kind {
            Clientbound::PlayerInfo | Clientbound::PlayerRemove => {
                let body = frame.body()?;
                display_names::read_tab_list_removals(version, kind, &body)?
                    .into_iter()
                    .for_each(|id| track(&mut self.players, REMOVE, id));
                if kind == Clientbound::PlayerInfo {
                    display_names::read_tab_list_updates(version, &body)?
                        .into_iter()
                        .for_each(|id| track(&mut self.players, ADD, id));
                }
            }
            Clientbound::BossBar => {
                let body = frame.body()?;
                let mut reader = Reader::new(&body);
                let id = reader.uuid()?;
                track(&mut self.bars, reader.u8()?, id);
            }
            Clientbound::Teams | Clientbound::ScoreboardObjective => {
                let body = frame.body()?;
                let mut reader = Reader::new(&body);
                let (name, action) = (reader.string_within(MAX_NAME)?, reader.u8()?);
                if [ADD, REMOVE].contains(&action) {
                    track(
                        if kind == Clientbound::Teams { &mut self.teams } else { &mut self.objectives },
                        action,
                        name.to_owned(),
                    );
                }
            }
            // The scoreboard belongs to the world that this packet replaces.
            Clientbound::Login => (self.teams, self.objectives) = Default::default(),
            _ => {}
        }
        Ok(())
    }

    /// Returns the packets that clear the state. They must be sent while the client is still in the old world.
    pub fn removals(&self, version: Version) -> Vec<Packet<Clientbound>> {
        let removal = |kind| move |name: &String| Writer::new().string(name).u8(REMOVE).packet(kind);
        let players: Vec<_> = self.players.iter().copied().collect();
        // An empty text would still take up a line.
        let nothing = r#"{"translate":""}"#;
        [
            display_names::remove_from_tab_list(version, &players),
            display::reset_title(version),
            Writer::new().string(nothing).string(nothing).packet(Clientbound::PlayerlistHeader),
        ]
        .into_iter()
        .chain(self.bars.iter().copied().map(display::remove_bar))
        .chain(self.teams.iter().map(removal(Clientbound::Teams)))
        .chain(self.objectives.iter().map(removal(Clientbound::ScoreboardObjective)))
        .collect()
    }
}
