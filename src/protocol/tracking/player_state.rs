//! The player's own state, such as position, health and game mode.

use std::collections::HashMap;

use serde::Deserialize;

use crate::protocol::geometry::{Point, Ray, distance};
use crate::protocol::registry::Registries;
use crate::protocol::version::{V1_9, V1_16, V1_17, V1_19, V1_19_4, V1_20, V1_20_5, V1_21_2, V1_21_6, V26_1};
use crate::protocol::wire::{Packet, Reader, Writer, read_all};
use crate::protocol::{Clientbound, Decoded, Malformed, Serverbound, Version};

const DAY: i64 = 24_000;
const GLIDING_FLAG: u8 = 0x80;
const SNEAK_KEY: u8 = 0x20;
const DISMOUNT_FLAG: u8 = 0x02;
const CHANGE_GAME_MODE: u8 = 3;
const HURT: u8 = 2;
const KILLED: u8 = 2;
/// A 1.8 client does not confirm teleports, so a move within this distance of the target counts as a confirmation.
const ARRIVAL_DISTANCE: f64 = 0.5;
/// The entity events that give operator levels 0 to 4.
const OP_LEVELS: std::ops::RangeInclusive<u8> = 24..=28;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum GameMode {
    Survival,
    Creative,
    Adventure,
    Spectator,
}

impl GameMode {
    fn from_id(id: u8) -> Option<Self> {
        [Self::Survival, Self::Creative, Self::Adventure, Self::Spectator].get(usize::from(id)).copied()
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Pose {
    /// The position of the feet.
    pub position: Point,
    pub yaw: f32,
    pub pitch: f32,
}

#[derive(Default)]
pub struct PlayerState {
    pub entity: i32,
    pub game_mode: Option<GameMode>,
    pub is_op: bool,
    pub sneaking: bool,
    pub sprinting: bool,
    pub gliding: bool,
    pub health: Option<f32>,
    pub food: Option<i32>,
    /// The level, and the progress to the next level, from 0 to 1.
    pub experience: Option<(i32, f32)>,
    /// Each effect's level, starting at 1.
    pub effects: HashMap<&'static str, i32>,
    /// How many times the player has taken damage since the Login packet.
    pub damage_count: u32,
    pub is_dead: bool,
    has_just_died: bool,
    keys: u8,
    /// The server may think that the player is sneaking. Other packets also set its flag, and it ignores a player who
    /// stops sneaking while loading a world.
    may_be_sneaking_on_server: bool,
    pose: Pose,
    is_position_known: bool,
    /// Moves are ignored until the client has confirmed this teleport, as the server ignores them.
    teleport: Option<i32>,
    /// A passenger sends no position unless it steers.
    vehicle: Option<i32>,
    age: i64,
    clock: Option<Clock>,
}

#[derive(Clone, Copy)]
struct Clock {
    ticks: i64,
    at_age: i64,
    rate: f32,
}

/// Returns the experience points that are needed to reach a level from zero.
pub fn points_for(level: i32) -> i64 {
    match i64::from(level) {
        level @ ..=16 => level * level + 6 * level,
        level @ ..=31 => (5 * level * level - 81 * level) / 2 + 360,
        level => (level.saturating_mul(9 * level - 325)) / 2 + 2220,
    }
}

impl PlayerState {
    pub fn pose(&self) -> Option<Pose> {
        self.is_position_known.then_some(self.pose)
    }

    /// Returns the position that a move would start from, or `None` if the server would ignore the move.
    pub fn move_origin(&self, is_riding: bool) -> Option<Point> {
        self.pose().filter(|_| self.teleport.is_none() && self.vehicle.is_some() == is_riding).map(|pose| pose.position)
    }

    pub(in crate::protocol) fn line_of_sight(&self) -> Option<Ray> {
        let Pose { position: [x, y, z], yaw, pitch } = self.pose()?;
        let eyes = match (self.gliding, self.sneaking) {
            (true, _) => 0.4,
            (_, true) => 1.27,
            _ => 1.62,
        };
        Some(Ray::new([x, y + eyes, z], yaw, pitch))
    }

    /// Returns the experience points that the player can spend. The total that servers send is a score, which spending
    /// does not lower.
    pub fn points(&self) -> Option<i64> {
        let (level, progress) = self.experience?;
        let span = points_for(level.saturating_add(1)) - points_for(level);
        Some(points_for(level).saturating_add((f64::from(progress) * span as f64).round() as i64))
    }

    /// Returns the time in ticks, from 0 at dawn to 23,999.
    pub fn time_of_day(&self) -> Option<i64> {
        let Clock { ticks, at_age, rate } = self.clock?;
        Some(ticks.wrapping_add((self.age.wrapping_sub(at_age) as f64 * f64::from(rate)) as i64).rem_euclid(DAY))
    }

    pub(super) fn spawn(&mut self, entity: Option<i32>, game_mode: u8) {
        let Self { is_op, health, food, experience, age, clock, damage_count, .. } = *self;
        *self = match entity {
            Some(entity) => Self { entity, ..Self::default() },
            None => Self {
                entity: self.entity,
                is_op,
                health,
                food,
                experience,
                age,
                clock,
                damage_count,
                may_be_sneaking_on_server: true,
                ..Self::default()
            },
        };
        self.game_mode = GameMode::from_id(game_mode);
    }

    pub(super) fn observe_move(&mut self, version: Version, kind: Clientbound, body: &[u8]) -> Decoded<()> {
        let mut reader = Reader::new(body);
        if kind == Clientbound::AttachEntity {
            let (rider, vehicle, is_lead) = (reader.i32()?, reader.i32()?, version.since(V1_9) || reader.bool()?);
            if rider == self.entity && !is_lead {
                self.vehicle = Some(vehicle).filter(|vehicle| *vehicle != -1);
                self.is_position_known &= self.vehicle.is_none();
            }
            return reader.finish();
        }
        if kind == Clientbound::SetPassengers {
            let vehicle = reader.varint()?;
            if reader.list(Reader::varint)?.contains(&self.entity) {
                (self.vehicle, self.is_position_known) = (Some(vehicle), false);
            } else {
                self.vehicle.take_if(|own| *own == vehicle);
            }
            return reader.finish();
        }
        self.is_position_known = false;
        let (id, to, yaw, pitch, relative) = if version.since(V1_21_2) {
            let (id, to, _velocity) = (reader.varint()?, reader.point()?, reader.point()?);
            (id, to, reader.f32()?, reader.f32()?, reader.i32()?)
        } else {
            let (to, yaw, pitch, relative) = (reader.point()?, reader.f32()?, reader.f32()?, reader.u8()?);
            (if version.since(V1_9) { reader.varint()? } else { 0 }, to, yaw, pitch, relative.into())
        };
        let _dismounts = reader.take(version.is_in(V1_17..V1_19_4).into())?;
        reader.finish()?;
        let is_relative = |bit: usize| relative >> bit & 1 == 1;
        let from = self.pose;
        self.pose = Pose {
            position: std::array::from_fn(|axis| to[axis] + if is_relative(axis) { from.position[axis] } else { 0.0 }),
            yaw: yaw + if is_relative(3) { from.yaw } else { 0.0 },
            pitch: pitch + if is_relative(4) { from.pitch } else { 0.0 },
        };
        (self.teleport, self.is_position_known) = (Some(id), true);
        Ok(())
    }

    pub(super) fn observe_own_move(&mut self, version: Version, kind: Serverbound, body: &[u8]) -> Decoded<()> {
        let mut reader = Reader::new(body);
        if kind == Serverbound::TeleportConfirm {
            let confirmed = reader.varint()?;
            // From 26.3 a confirmation is a move too.
            if self.teleport.take_if(|id| *id == confirmed).is_none() || reader.rest().is_empty() {
                return Ok(());
            }
        }
        let mut pose = self.pose;
        if kind != Serverbound::Look {
            pose.position = reader.point()?;
        }
        if matches!(kind, Serverbound::Look | Serverbound::PositionLook | Serverbound::TeleportConfirm) {
            (pose.yaw, pose.pitch) = (reader.f32()?, reader.f32()?);
        }
        if !pose.position.iter().chain(&[pose.yaw.into(), pose.pitch.into()]).all(|number| number.is_finite()) {
            return Err(Malformed::Invalid("a move that is not a number"));
        }
        let moves = kind != Serverbound::Look;
        self.teleport.take_if(|_| {
            moves && !version.since(V1_9) && distance(pose.position, self.pose.position) < ARRIVAL_DISTANCE
        });
        // The server takes a rider's position only from vehicle moves, and anyone else's only from their own moves.
        if self.teleport.is_none() && (!moves || self.vehicle.is_some() == (kind == Serverbound::VehicleMove)) {
            self.pose = pose;
            self.is_position_known |= moves;
        }
        Ok(())
    }

    pub(super) fn observe_posture(&mut self, version: Version, kind: Serverbound, body: &[u8]) -> Decoded<()> {
        let mut reader = Reader::new(body);
        // In 1.21.6, sneaking moved from the first two entity actions to the input keys.
        let sneaks_by_key = version.since(V1_21_6);
        if kind == Serverbound::EntityAction {
            let (_entity, action) = (reader.varint()?, reader.size()?);
            match action + if sneaks_by_key { 2 } else { 0 } {
                action @ (0 | 1) => self.sneaking = action == 0,
                action @ (3 | 4) => self.sprinting = action == 3,
                _ => {}
            }
        } else if kind == Serverbound::PlayerInput && sneaks_by_key {
            self.keys = reader.u8()?;
            self.sneaking = self.keys & SNEAK_KEY != 0;
        } else if kind == Serverbound::PlayerInput || version.since(V1_16) {
            // Using an entity and steering one each end in a sneak flag of their own.
            let flag = if kind == Serverbound::UseEntity {
                u8::MAX
            } else {
                if version.since(V1_21_2) { SNEAK_KEY } else { DISMOUNT_FLAG }
            };
            self.may_be_sneaking_on_server |= !self.sneaking && body.last().is_some_and(|last| last & flag != 0);
        }
        Ok(())
    }

    /// Returns a packet that tells the server that the player is not sneaking, if the server might think otherwise.
    pub fn stop_sneaking_packet(&self, version: Version) -> Option<Packet<Serverbound>> {
        let (stop_sneaking, jump_boost) = (1, 0);
        self.may_be_sneaking_on_server.then(|| match version.since(V1_21_6) {
            true => Writer::new().u8(self.keys & !SNEAK_KEY).packet(Serverbound::PlayerInput),
            false => Writer::new()
                .varint(self.entity)
                .varint(stop_sneaking)
                .varint(jump_boost)
                .packet(Serverbound::EntityAction),
        })
    }

    fn die(&mut self) {
        self.has_just_died |= !std::mem::replace(&mut self.is_dead, true);
    }

    /// Returns `true` once for each death.
    pub fn take_death(&mut self) -> bool {
        std::mem::take(&mut self.has_just_died)
    }

    pub(super) fn observe_metadata(&mut self, version: Version, body: &[u8]) -> Decoded<()> {
        let mut reader = Reader::new(body);
        if reader.varint()? != self.entity {
            return Ok(());
        }
        let mut gliding = std::mem::take(&mut self.gliding);
        super::entities::read_metadata(version, reader, |index, mut value| {
            if index == 0 && version.since(V1_9) {
                gliding = value.u8()? & GLIDING_FLAG != 0;
            }
            Ok(())
        })?;
        self.gliding = gliding;
        Ok(())
    }

    /// Marks as unknown everything that an unreadable packet may have changed.
    pub(super) fn invalidate(&mut self, kind: Clientbound) {
        match kind {
            Clientbound::Position | Clientbound::SetPassengers | Clientbound::AttachEntity => {
                self.is_position_known = false
            }
            Clientbound::GameStateChange => self.game_mode = None,
            Clientbound::UpdateHealth => (self.health, self.food) = (None, None),
            Clientbound::Experience => self.experience = None,
            Clientbound::EntityStatus => self.is_op = false,
            Clientbound::EntityEffect | Clientbound::RemoveEntityEffect => self.effects.clear(),
            Clientbound::UpdateTime => self.clock = None,
            _ => {}
        }
    }

    pub(super) fn observe_state(
        &mut self,
        version: Version,
        kind: Clientbound,
        body: &[u8],
        registries: &Registries,
    ) -> Decoded<()> {
        let mut reader = Reader::new(body);
        match kind {
            Clientbound::GameStateChange => {
                let (event, value) = read_all(body, |reader| Ok((reader.u8()?, reader.f32()?)))?;
                if event == CHANGE_GAME_MODE {
                    self.game_mode = GameMode::from_id(value as u8);
                }
            }
            Clientbound::UpdateHealth => {
                let (health, food, _saturation) = (reader.f32()?, reader.varint()?, reader.f32()?);
                reader.finish()?;
                let before = self.health.replace(health);
                self.food = Some(food);
                self.damage_count = self.damage_count.wrapping_add((before > self.health).into());
                // A player who joins while dead has not died again.
                if health <= 0.0 && before > Some(0.0) {
                    self.die();
                }
            }
            Clientbound::DamageEvent if reader.varint()? == self.entity => {
                let _type_and_sources = (reader.varint()?, reader.varint()?, reader.varint()?);
                let _place = reader.optional(Reader::point)?;
                reader.finish()?;
                self.damage_count = self.damage_count.wrapping_add(1);
            }
            Clientbound::DeathCombatEvent => self.observe_death(version, reader)?,
            Clientbound::CombatEvent if reader.u8()? == KILLED => self.observe_death(version, reader)?,
            Clientbound::Experience => {
                let (progress, level, _score) = (reader.f32()?, reader.varint()?, reader.varint()?);
                reader.finish()?;
                self.experience = Some((level, progress));
            }
            Clientbound::EntityStatus if reader.i32()? == self.entity => {
                let event = read_all(reader.rest(), Reader::u8)?;
                self.damage_count = self.damage_count.wrapping_add((event == HURT && !version.since(V1_19_4)).into());
                if OP_LEVELS.contains(&event) {
                    self.is_op = event > *OP_LEVELS.start();
                }
            }
            Clientbound::EntityEffect | Clientbound::RemoveEntityEffect if reader.varint()? == self.entity => {
                self.observe_effect(version, kind, reader)?
            }
            Clientbound::UpdateTime => self.observe_time(version, reader, registries)?,
            _ => {}
        }
        Ok(())
    }

    fn observe_death(&mut self, version: Version, mut reader: Reader) -> Decoded<()> {
        if reader.varint()? == self.entity {
            let _killer = reader.take(if version.since(V1_20) { 0 } else { 4 })?;
            read_all(reader.rest(), |message| message.text(version))?;
            self.die();
        }
        Ok(())
    }

    fn observe_effect(&mut self, version: Version, kind: Clientbound, mut reader: Reader) -> Decoded<()> {
        let effect = version.game().effects.get(reader.size()?);
        let mut level = None;
        if kind == Clientbound::EntityEffect {
            let amplifier = if version.since(V1_20_5) { reader.varint()? } else { reader.u8()?.into() };
            let _duration_and_flags = (reader.varint()?, reader.u8()?);
            if version.is_in(V1_19..V1_20_5) {
                reader.optional(|fading| fading.skip_nbt(version))?;
            }
            level = Some(amplifier.saturating_add(1));
        }
        reader.finish()?;
        match (effect, level) {
            (Some(effect), Some(level)) => _ = self.effects.insert(effect, level),
            (Some(effect), None) => _ = self.effects.remove(effect.as_str()),
            // No rule can name a mod's effect.
            (None, _) => {}
        }
        Ok(())
    }

    fn observe_time(&mut self, version: Version, mut reader: Reader, registries: &Registries) -> Decoded<()> {
        self.age = reader.i64()?;
        if !version.since(V26_1) {
            // Older servers negate the time to say that it stands still.
            self.clock = Some(Clock { ticks: reader.i64()?.wrapping_abs(), at_age: self.age, rate: 0.0 });
            let _is_running = reader.take(version.since(V1_21_2).into())?;
            return reader.finish();
        }
        // Clocks are sent only when they change, and run with the world's age in between.
        for (id, ticks, _fraction, rate) in
            reader.list(|clock| Ok((clock.size()?, clock.varlong()?, clock.f32()?, clock.f32()?)))?
        {
            if registries.is_day_clock(id) {
                self.clock = Some(Clock { ticks, at_age: self.age, rate });
            }
        }
        reader.finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_cost_what_the_game_charges() {
        assert_eq!([0, 7, 16, 17, 30, 31, 32, 40].map(points_for), [0, 91, 352, 394, 1395, 1507, 1628, 2920]);
    }
}
