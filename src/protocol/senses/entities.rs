//! The entities that the client has been shown.

use std::collections::HashMap;

use uuid::Uuid;

use crate::protocol::game::EntityKind;
use crate::protocol::geometry::{Point, Ray};
use crate::protocol::text::Text;
use crate::protocol::version::V1_21_2;
use crate::protocol::wire::Reader;
use crate::protocol::{Clientbound, Decoded, Malformed, Version};

/// A crowded farm shows a client a few thousand. Beyond this, what is near is unknown.
const MAX_ENTITIES: usize = 16_384;
const CUSTOM_NAME: u8 = 2;
const END_OF_METADATA: u8 = 0xff;
/// The hit boxes of a dragon have the ids after its own, and are never spawned.
const DRAGON_PARTS: i32 = 8;

#[derive(Debug)]
pub struct Entity {
    /// `None` for a mod's.
    pub kind: Option<&'static EntityKind>,
    pub id: Uuid,
    pub position: Point,
    pub name: Option<Box<Text>>,
    pub is_tame: bool,
}

#[derive(Default)]
pub struct Entities {
    by_id: HashMap<i32, Entity>,
    pub(super) is_incomplete: bool,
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
        let mut reader = Reader::new(body);
        if kind == Clientbound::EntityDestroy {
            reader.list(Reader::varint)?.iter().for_each(|id| drop(self.by_id.remove(id)));
            return Ok(());
        }
        let id = reader.varint()?;
        if kind == Clientbound::SpawnEntity {
            let (uuid, kind, position) = (reader.uuid()?, version.game().entities.get(reader.size()?), reader.point()?);
            self.is_incomplete |= self.by_id.len() == MAX_ENTITIES;
            if self.by_id.len() < MAX_ENTITIES {
                self.by_id.insert(id, Entity { kind, id: uuid, position, name: None, is_tame: false });
            }
            return Ok(());
        }
        let Some(entity) = self.by_id.get_mut(&id) else { return Ok(()) };
        match kind {
            Clientbound::EntityMetadata => {
                return read_metadata(version, reader, |index, value| entity.describe(version, index, value));
            }
            Clientbound::RelEntityMove | Clientbound::EntityMoveLook => {
                for coordinate in &mut entity.position {
                    *coordinate += f64::from(reader.i16()?) / 4096.0;
                }
            }
            _ => {
                let to = reader.point()?;
                let has_flags = kind == Clientbound::EntityTeleport && version.since(V1_21_2);
                let relative =
                    if has_flags { reader.take(32).and_then(|_velocity_and_facing| reader.i32())? } else { 0 };
                entity.position =
                    std::array::from_fn(|axis| to[axis] + entity.position[axis] * f64::from(relative >> axis & 1));
            }
        }
        Ok(())
    }
}

impl Entity {
    fn describe(&mut self, version: Version, index: u8, mut value: Reader) -> Decoded<()> {
        match self.kind.and_then(|kind| kind.tame) {
            _ if index == CUSTOM_NAME => self.name = value.optional(|name| name.text(version))?.map(Box::new),
            Some((flags, bit)) if index == flags => self.is_tame = value.u8()? & bit != 0,
            _ => {}
        }
        Ok(())
    }
}

pub(super) fn read_metadata(
    version: Version,
    mut reader: Reader,
    mut each: impl FnMut(u8, Reader) -> Decoded<()>,
) -> Decoded<()> {
    let game = version.game();
    loop {
        let index = reader.u8()?;
        if index == END_OF_METADATA {
            return Ok(());
        }
        let (_, layout) = game.metadata.get(reader.size()?).ok_or(Malformed::Invalid("a metadata type"))?;
        each(index, Reader::new(reader.span(|reader| layout.skip(reader, &game.layouts))?))?;
    }
}
