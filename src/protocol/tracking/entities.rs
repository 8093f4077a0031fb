//! The entities that the client has been shown.

use std::collections::HashMap;

use uuid::Uuid;

use crate::protocol::game::EntityKind;
use crate::protocol::geometry::{Point, Ray};
use crate::protocol::text::Text;
use crate::protocol::version::{V1_9, V1_11, V1_13, V1_14, V1_15, V1_19, V1_21_2, V1_21_9, V26_3};
use crate::protocol::wire::{Reader, read_all};
use crate::protocol::{Clientbound, Decoded, Malformed, Version};

/// A crowded farm shows a client a few thousand entities. Beyond this limit, the nearby entities are unknown.
const MAX_ENTITIES: usize = 16_384;
const CUSTOM_NAME: u8 = 2;
/// The hit boxes of a dragon have the ids after its own, and are never spawned.
const DRAGON_PARTS: i32 = 8;

#[derive(Debug)]
pub struct Entity {
    /// This is `None` for a modded entity.
    pub kind: Option<&'static EntityKind>,
    pub id: Uuid,
    pub position: Point,
    /// This is `None` once the entity's metadata could not be read.
    pub details: Option<EntityDetails>,
}

#[derive(Debug, Default)]
pub struct EntityDetails {
    pub name: Option<Box<Text>>,
    pub is_tame: bool,
}

#[derive(Default)]
pub struct Entities {
    by_id: HashMap<i32, Entity>,
    pub(super) is_incomplete: bool,
    /// How many dropped items have come into view.
    pub items_seen: u32,
}

impl Entities {
    pub fn kind_of(&self, id: i32) -> Option<&'static EntityKind> {
        let kind = |id| self.by_id.get(&id)?.kind;
        kind(id).or_else(|| {
            (1..=DRAGON_PARTS).filter_map(|part| kind(id.wrapping_sub(part))).find(|kind| kind.name == "ender_dragon")
        })
    }

    pub fn position_of(&self, id: i32) -> Option<Point> {
        self.by_id.get(&id).map(|entity| entity.position)
    }

    pub fn all(&self) -> Option<impl Iterator<Item = &Entity>> {
        (!self.is_incomplete).then(|| self.by_id.values())
    }

    pub(super) fn first_along(&self, ray: Ray, reach: f64) -> Option<Option<(&Entity, f64)>> {
        let hits = self.all()?.filter_map(|entity| {
            let (radius, height) = entity.kind.map_or((0.5, 1.0), |kind| (kind.width / 2.0, kind.height));
            let [x, y, z] = entity.position;
            Some((
                entity,
                ray.hits([x - radius, y, z - radius], [x + radius, y + height, z + radius]).filter(|_| height > 0.0)?,
            ))
        });
        Some(hits.filter(|(_, distance)| *distance <= reach).min_by(|a, b| a.1.total_cmp(&b.1)))
    }

    pub(super) fn observe(&mut self, version: Version, kind: Clientbound, body: &[u8]) -> Decoded<()> {
        let outcome = self.read(version, kind, body);
        if outcome.is_err() {
            self.is_incomplete = true;
            // An entity's id is the first field, so a wrong layout cannot shift it.
            match Reader::new(body).varint() {
                Ok(id) if kind != Clientbound::EntityDestroy => _ = self.by_id.remove(&id),
                _ => self.by_id.clear(),
            }
        }
        outcome
    }

    fn read(&mut self, version: Version, kind: Clientbound, body: &[u8]) -> Decoded<()> {
        if kind == Clientbound::EntityDestroy {
            for id in read_all(body, |reader| reader.list(Reader::varint))? {
                self.by_id.remove(&id);
            }
            return Ok(());
        }
        let mut reader = Reader::new(body);
        let id = reader.varint()?;
        match (kind, self.by_id.get_mut(&id)) {
            (Clientbound::DestroyEntity, _) => drop(self.by_id.remove(&id)),
            (
                Clientbound::SpawnEntity
                | Clientbound::SpawnEntityLiving
                | Clientbound::SpawnEntityPainting
                | Clientbound::NamedEntitySpawn,
                _,
            ) => {
                let entity = Entity::decode(version, kind, reader)?;
                self.items_seen = self.items_seen.wrapping_add(entity.is_item().into());
                self.is_incomplete |= self.by_id.len() == MAX_ENTITIES;
                if self.by_id.len() < MAX_ENTITIES {
                    self.by_id.insert(id, entity);
                }
            }
            (_, None) => {}
            (Clientbound::EntityMetadata, Some(entity)) => entity.apply_metadata(version, reader),
            (Clientbound::RelEntityMove | Clientbound::EntityMoveLook, Some(entity)) => {
                entity.step(version, kind, reader)?
            }
            (_, Some(entity)) => entity.apply_teleport(version, kind, reader)?,
        }
        Ok(())
    }
}

impl Entity {
    pub fn is_item(&self) -> bool {
        self.kind.is_some_and(|kind| kind.name == "item")
    }

    /// Decodes the fields after the entity id in any of the spawn packets.
    fn decode(version: Version, packet: Clientbound, mut reader: Reader) -> Decoded<Self> {
        let game = version.game();
        let is_player = packet == Clientbound::NamedEntitySpawn;
        let id = if is_player || version.since(V1_9) { reader.uuid()? } else { Uuid::nil() };
        let details = Some(EntityDetails::default());
        let among = |kinds: &'static [Option<EntityKind>], id: usize| kinds.get(id)?.as_ref();
        let kind = match packet {
            Clientbound::NamedEntitySpawn => game.entity_named("player"),
            Clientbound::SpawnEntityPainting => {
                let _picture = if version.since(V1_13) { reader.size()? } else { reader.string()?.len() };
                let position = reader.block_position(version)?.map(|coordinate| f64::from(coordinate) + 0.5);
                let _facing = read_all(reader.rest(), Reader::u8)?;
                return Ok(Self { kind: game.entity_named("painting"), id, position, details });
            }
            Clientbound::SpawnEntity if !version.since(V1_14) => among(&game.objects, reader.u8()?.into()),
            _ if !version.since(V1_11) => among(&game.entities, reader.u8()?.into()),
            _ => among(&game.entities, reader.size()?),
        };
        let mut entity = Self { kind, id, position: reader.entity_point(version)?, details };
        if packet == Clientbound::SpawnEntity {
            let data = read_all(reader.rest(), |reader| read_object_data(version, reader))?;
            if !version.since(V1_14) && kind.is_some_and(|kind| kind.name == "minecart") {
                const MINECART_PREFIXES: [&str; 7] =
                    ["", "chest_", "furnace_", "tnt_", "spawner_", "hopper_", "command_block_"];
                entity.kind =
                    game.entity_named(&format!("{}minecart", MINECART_PREFIXES.get(data as usize).unwrap_or(&"")));
            }
            return Ok(entity);
        }
        let _facing_and_velocity_or_held_item = reader.take(match is_player {
            true if version.since(V1_9) => 2,
            true => 4,
            false => 9,
        })?;
        if version.since(V1_15) {
            reader.finish()?;
        } else {
            // Only a mod's metadata has no known layout here, and that is the last field.
            entity.apply_metadata(version, reader);
        }
        Ok(entity)
    }

    fn step(&mut self, version: Version, packet: Clientbound, mut reader: Reader) -> Decoded<()> {
        // From 26.3 a move can be a path, each step of which has its time.
        let timed_steps = if version.since(V26_3) { reader.size()? >> 1 } else { 0 };
        for _ in 0..timed_steps.max(1) {
            let _ticks = (timed_steps > 0).then(|| reader.varint()).transpose()?;
            for coordinate in &mut self.position {
                *coordinate += if version.since(V1_9) {
                    f64::from(reader.i16()?) / 4096.0
                } else {
                    f64::from(reader.u8()?.cast_signed()) / 32.0
                };
            }
        }
        let _facing = reader.take(if packet == Clientbound::EntityMoveLook { 2 } else { 0 })?;
        let _is_on_ground = reader.take((!version.since(V26_3)).into())?;
        reader.finish()
    }

    fn apply_teleport(&mut self, version: Version, packet: Clientbound, mut reader: Reader) -> Decoded<()> {
        let is_path = packet == Clientbound::SyncEntityPosition && version.since(V26_3) && reader.bool()?;
        let to = match is_path {
            true => reader
                .list(|step| Ok((step.point()?, step.varint()?)))?
                .last()
                .map_or(self.position, |(to, _ticks)| *to),
            false => reader.entity_point(version)?,
        };
        let has_flags = packet == Clientbound::EntityTeleport && version.since(V1_21_2);
        let _velocity_and_facing = reader.take(match packet {
            Clientbound::SyncEntityPosition if version.since(V26_3) => 8,
            _ if version.since(V1_21_2) => 32,
            _ => 2,
        })?;
        let relative = if has_flags { reader.i32()? } else { 0 };
        let _is_on_ground = read_all(reader.rest(), Reader::bool)?;
        self.position = std::array::from_fn(|axis| to[axis] + self.position[axis] * f64::from(relative >> axis & 1));
        Ok(())
    }

    fn apply_metadata(&mut self, version: Version, metadata: Reader) {
        let Some(details) = &mut self.details else { return };
        let outcome = read_metadata(version, metadata, |index, mut value| {
            match self.kind.and_then(|kind| kind.tame) {
                _ if index == CUSTOM_NAME && version.since(V1_13) => {
                    details.name = value.optional(|name| name.text(version))?.map(Box::new)
                }
                _ if index == CUSTOM_NAME => {
                    details.name =
                        value.string().ok().filter(|name| !name.is_empty()).map(|name| Text::from_legacy(name).into())
                }
                // A horse's flags were an int in 1.8.
                Some((flags, bit)) if index == flags => {
                    details.is_tame = value.rest().last().is_some_and(|low| low & bit != 0)
                }
                _ => {}
            }
            Ok(())
        });
        if outcome.is_err() {
            self.details = None;
        }
    }
}

/// Reads what follows the position in a spawn packet, and returns the number whose meaning depends on the kind.
fn read_object_data(version: Version, reader: &mut Reader) -> Decoded<i32> {
    if version.since(V1_21_9) {
        reader.skip_packed_vector()?;
    }
    let _facing = reader.take(if version.since(V1_19) { 3 } else { 2 })?;
    let data = if version.since(V1_19) { reader.varint()? } else { reader.i32()? };
    let has_velocity = version.is_in(V1_9..V1_21_9) || (!version.since(V1_9) && data > 0);
    reader.take(if has_velocity { 6 } else { 0 }).map(|_| data)
}

pub(super) fn read_metadata(
    version: Version,
    mut reader: Reader,
    mut each: impl FnMut(u8, Reader) -> Decoded<()>,
) -> Decoded<()> {
    let game = version.game();
    loop {
        let (index, kind) = match (reader.u8()?, version.since(V1_9)) {
            (0xff, true) | (0x7f, false) => return reader.finish(),
            (index, true) => (index, reader.size()?),
            (both, false) => (both & 0x1f, usize::from(both >> 5)),
        };
        let (_, layout) = game.metadata.get(kind).ok_or(Malformed::Invalid("a metadata type"))?;
        each(index, Reader::new(reader.span(|reader| layout.skip(reader, &game.layouts))?))?;
    }
}
