//! Tracks a player and their surroundings from the packets that pass through the proxy.
//!
//! A player's own state comes in a few small packets, and is always tracked. Everything else is tracked only if
//! [`TrackingNeeds`] names it. A packet must be read exactly to its end, because a wrong layout shifts every later field.
//! Otherwise, whatever the packet is about becomes unknown. An unknown fact is `None`.

mod activity;
mod advancements;
mod blocks;
#[cfg(test)]
mod captures;
mod chunk;
mod chunk_cache;
mod chunk_summary;
mod entities;
mod inventory;
mod ping;
mod player_state;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use activity::Activity;
pub use blocks::Blocks;
pub use chunk_cache::{CHUNK_CACHE, DEFAULT_CHUNK_CACHE};
pub use chunk_summary::BlockFilter;
pub use entities::{Entities, Entity};
pub use inventory::{EquipmentSlot, Inventory, Resync};
pub use player_state::{GameMode, PlayerState};
use serde_json::Value;

use self::advancements::Advancements;
use self::blocks::KnownBlock;
use self::chunk::{DimensionInfo, legacy_block_entity_id};
use super::frame::Frame;
use super::game::BlockState;
use super::geometry::{BlockPosition, Point, block_at, blocks_between, occupied_at};
use super::registry::Registries;
use super::text::Text;
use super::translation::Translation;
use super::version::{V1_9_3, V1_17, V1_18, V1_20, V1_21_5};
use super::wire::{Packet, Reader, Writer};
use super::world::{OVERWORLD, SpawnInfo};
use super::{Clientbound, Decoded, Serverbound, Version, block_resync, display};

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct TrackedFacts: u16 {
        /// Position and facing.
        const POSE = 1;
        /// This is the only part of a player's own state that requires reading entity metadata packets.
        const GLIDING = 1 << 1;
        const INVENTORY = 1 << 2;
        const BLOCKS = 1 << 3;
        const ENTITY_KINDS = 1 << 4;
        const ENTITY_POSITIONS = 1 << 5;
        /// Whatever is needed to revert a denied action. Newer versions need nothing.
        const BLOCK_RESYNC = 1 << 6;
        /// Whatever is needed to play a sound. Newer versions need nothing.
        const SOUNDS = 1 << 7;
        /// The exact kind of every block, and not only the kinds that rules name.
        const EVERY_BLOCK = 1 << 8;
    }
}

impl TrackedFacts {
    pub const STANDING: Self = Self::POSE.union(Self::BLOCKS);
    /// The eyes are lower in a player who sneaks or glides.
    pub const LOOKING: Self = Self::STANDING.union(Self::GLIDING).union(Self::EVERY_BLOCK);
    pub const NEARBY: Self = Self::POSE.union(Self::ENTITY_KINDS).union(Self::ENTITY_POSITIONS);

    fn on(mut self, version: Version) -> Self {
        if self.contains(Self::BLOCK_RESYNC) && block_resync::needs_block_resend(version) {
            self |= Self::STANDING;
        }
        if self.contains(Self::SOUNDS) && !display::has_entity_sounds(version) {
            self |= Self::POSE;
        }
        self
    }
}

/// What the rules need to have tracked.
#[derive(Clone, Debug, Default)]
pub struct TrackingNeeds {
    pub facts: TrackedFacts,
    pub advancements: Vec<String>,
    /// The blocks that conditions name.
    pub blocks: Vec<String>,
}

pub struct WorldTracker {
    version: Version,
    needs: Arc<TrackingNeeds>,
    /// The facts that `needs` requires on this version.
    facts: TrackedFacts,
    registries: Registries,
    advancements: Advancements,
    pub translation: Translation,
    pub activity: Activity,
    pub ping: ping::Ping,
    /// The server's player limit, from its Login packet.
    pub max_players: Option<i32>,
    pub body: PlayerState,
    pub inventory: Inventory,
    pub entities: Entities,
    pub blocks: Blocks,
}

impl WorldTracker {
    pub fn new(version: Version, needs: Arc<TrackingNeeds>) -> Self {
        let (registries, advancements, body, inventory, entities, blocks) = Default::default();
        Self {
            version,
            facts: needs.facts.on(version),
            needs,
            registries,
            advancements,
            translation: Translation::none(version),
            activity: Activity::default(),
            ping: ping::Ping::default(),
            max_players: None,
            body,
            inventory,
            entities,
            blocks,
        }
    }

    pub fn tracks(&self, facts: TrackedFacts) -> bool {
        self.facts.intersects(facts)
    }

    /// Starts tracking these too, and returns the added facts. Anything sent earlier is unknown until it is sent again.
    pub fn track(&mut self, needs: Arc<TrackingNeeds>) -> TrackedFacts {
        let added = needs.facts.on(self.version) - self.facts;
        self.facts |= added;
        let has_new_advancements = needs.advancements.iter().any(|name| !self.needs.advancements.contains(name));
        self.entities.is_incomplete |= added.intersects(TrackedFacts::ENTITY_KINDS | TrackedFacts::ENTITY_POSITIONS);
        self.advancements.is_unreadable |= has_new_advancements;
        if added.contains(TrackedFacts::INVENTORY) {
            self.inventory.forget_all();
        }
        if !added.is_empty() || has_new_advancements {
            let advancements = [&self.needs.advancements[..], &needs.advancements].concat();
            self.needs = TrackingNeeds { facts: self.facts, advancements, blocks: Vec::new() }.into();
        }
        added
    }

    /// Handles a Login packet, which gives the player's entity id, or a Respawn packet, which does not.
    pub fn enter(&mut self, entity: Option<i32>, spawn: &SpawnInfo, has_lost_world: bool) {
        self.body.spawn(entity, spawn.game_mode);
        self.inventory.reset(entity.is_some());
        if has_lost_world {
            self.entities = Entities::default();
            self.blocks.reset(DimensionInfo {
                min_y: self.registries.min_y(&spawn.dimension_type),
                has_sky: spawn.dimension == OVERWORLD,
            });
        }
    }

    /// Returns the names of the enchantments, indexed by id.
    pub fn enchantments(&self) -> &[String] {
        self.registries.enchantments(self.version)
    }

    /// Reads the registries in versions that send them inside the Login packet.
    pub fn observe_registries(&mut self, registries: &[u8]) -> Decoded<()> {
        self.registries.observe(self.version, registries)
    }

    pub fn observe_backend(&mut self, kind: Clientbound, frame: &mut Frame) {
        if let Err(error) = self.read_backend(kind, frame) {
            tracing::debug!("cannot track {kind:?}: {error}");
            self.invalidate(kind);
        }
    }

    /// Registries, advancements and entities deal with their own unreadable packets.
    fn invalidate(&mut self, kind: Clientbound) {
        use Clientbound::*;
        match kind {
            HeldItemSlot | WindowItems | SetSlot | SetPlayerInventory | SetCursorItem => {
                self.inventory.invalidate(kind)
            }
            MapChunk | MapChunkBulk | UnloadChunk | BlockChange | MultiBlockChange | TileEntityData | UpdateSign => {
                self.blocks.forget_all()
            }
            _ => self.body.invalidate(kind),
        }
    }

    fn read_backend(&mut self, kind: Clientbound, frame: &mut Frame) -> Decoded<()> {
        use Clientbound::*;
        let version = self.version;
        self.activity.teleports = self.activity.teleports.wrapping_add((kind == Position).into());
        if kind == WindowItems && version.since(V1_17) {
            self.inventory.observe_window_header(version, frame)?;
        }
        match kind {
            RegistryData => self.registries.observe(version, &frame.body()?),
            Advancements if !self.needs.advancements.is_empty() => {
                self.advancements.observe(version, &frame.body()?, &self.needs.advancements)
            }
            Position | SetPassengers | AttachEntity if self.tracks(TrackedFacts::POSE) => {
                self.body.observe_move(version, kind, &frame.body()?)
            }

            GameStateChange | UpdateHealth | Experience | EntityEffect | RemoveEntityEffect | EntityStatus
            | UpdateTime | DamageEvent | DeathCombatEvent | CombatEvent => {
                self.body.observe_state(version, kind, &frame.body()?, &self.registries)
            }
            HeldItemSlot => self.inventory.observe(version, kind, &frame.body()?, &[]),
            WindowItems | SetSlot | SetPlayerInventory | SetCursorItem if self.tracks(TrackedFacts::INVENTORY) => {
                self.inventory.observe(version, kind, &frame.body()?, self.registries.enchantments(version))
            }
            MapChunk | MapChunkBulk | UnloadChunk | BlockChange | MultiBlockChange | TileEntityData | UpdateSign
                if self.tracks(TrackedFacts::BLOCKS) =>
            {
                self.blocks.observe(version, kind, frame)
            }
            SpawnEntity | SpawnEntityLiving | SpawnEntityPainting | NamedEntitySpawn | EntityDestroy
            | DestroyEntity
                if self.tracks(TrackedFacts::ENTITY_KINDS) =>
            {
                self.entities.observe(version, kind, &frame.body()?)
            }
            RelEntityMove | EntityMoveLook | EntityTeleport | SyncEntityPosition
                if self.tracks(TrackedFacts::ENTITY_POSITIONS) =>
            {
                self.entities.observe(version, kind, &frame.body()?)
            }
            EntityMetadata if self.tracks(TrackedFacts::GLIDING | TrackedFacts::ENTITY_POSITIONS) => {
                let body = frame.body()?;
                if self.tracks(TrackedFacts::ENTITY_POSITIONS) {
                    self.entities.observe(version, kind, &body)?;
                }
                self.body.observe_metadata(version, &body)
            }
            _ => Ok(()),
        }
    }

    /// Observes a client's packet that is being forwarded. An error means that the client sent a malformed packet.
    pub fn observe_client(&mut self, kind: Serverbound, frame: &mut Frame) -> Decoded<()> {
        use Serverbound::*;
        match kind {
            Position | PositionLook | Look | VehicleMove | TeleportConfirm if self.tracks(TrackedFacts::POSE) => {
                self.body.observe_own_move(self.version, kind, &frame.body()?)
            }
            EntityAction | PlayerInput | UseEntity => self.body.observe_posture(self.version, kind, &frame.body()?),
            SetCreativeSlot
                if self.tracks(TrackedFacts::INVENTORY) && self.body.game_mode == Some(GameMode::Creative) =>
            {
                self.inventory.observe_creative_slot(
                    self.version,
                    &frame.body()?,
                    self.registries.enchantments(self.version),
                )
            }
            HeldItemSlot => self.inventory.select(&frame.body()?),
            _ => Ok(()),
        }
    }

    /// The share of an advancement's requirements that are met.
    pub fn advancement(&self, name: &str) -> Option<f64> {
        self.advancements.progress(name)
    }

    /// Whether a [`BlockFilter`] should be set before this packet is observed.
    pub fn wants_block_filter(&self, kind: Clientbound, packet: &Frame) -> bool {
        matches!(kind, Clientbound::MapChunk | Clientbound::MapChunkBulk)
            && self.tracks(TrackedFacts::BLOCKS)
            && !self.tracks(TrackedFacts::EVERY_BLOCK)
            && !self.blocks.has_filter()
            && self.blocks.prefers_summary_of(packet)
    }

    pub(super) fn block_id(&self, position: BlockPosition) -> Option<u32> {
        match self.blocks.state(self.version, position)? {
            KnownBlock::Exact(id) => Some(id),
            KnownBlock::Other => None,
        }
    }

    pub fn block(&self, position: BlockPosition) -> Option<BlockState> {
        match self.blocks.state(self.version, position)? {
            KnownBlock::Exact(id) => self.version.game().block(id),
            KnownBlock::Other => Some(BlockState::other()),
        }
    }

    /// Returns a block's NBT, or null if the block has none.
    pub fn block_data(&self, position: BlockPosition) -> Option<Value> {
        let data = self.blocks.data(self.version, position)?;
        let mut reader = Reader::new(&data);
        if data.is_empty() {
            Some(Value::Null)
        } else {
            reader.varint().and_then(|_kind| reader.nbt_as_json(self.version)).ok()
        }
    }

    /// Restores the sign or banner data that a client loses when it predicts that it has broken the block.
    pub(super) fn block_data_packet(&self, position: BlockPosition) -> Option<Packet<Clientbound>> {
        // Data that is only an end tag makes some versions disconnect.
        let data = self.blocks.data(self.version, position).filter(|data| data.len() > 2)?;
        let body = Writer::new().block_position(self.version, position);
        if !self.version.since(V1_9_3) && data[0] == legacy_block_entity_id("sign") {
            let lines = self.sign_lines(position)?;
            return Some(
                lines.iter().filter_map(Value::as_str).fold(body, Writer::string).packet(Clientbound::UpdateSign),
            );
        }
        (self.version.since(V1_18) || data[0] != 0).then(|| body.raw(&data).packet(Clientbound::TileEntityData))
    }

    /// The words on the front of a sign.
    pub fn sign(&self, position: BlockPosition) -> Option<Vec<String>> {
        let words = |line: &Value| match line.as_str().filter(|_| !self.version.since(V1_21_5)) {
            Some(json) => Text::from_json_string(json).to_string(),
            None => Text::from_json(line).to_string(),
        };
        self.block(position).filter(|block| block.name().ends_with("_sign"))?;
        Some(self.sign_lines(position)?.iter().map(words).collect())
    }

    fn sign_lines(&self, position: BlockPosition) -> Option<Vec<Value>> {
        let data = self.block_data(position)?;
        if self.version.since(V1_20) {
            return data["front_text"]["messages"].as_array().cloned();
        }
        (1..=4).map(|line| data.get(format!("Text{line}")).cloned()).collect()
    }

    /// The corners of the blocks that the player's body is in.
    pub fn occupied(&self) -> Option<[BlockPosition; 2]> {
        Some(occupied_at(self.body.pose()?.position))
    }

    /// The block of a portal that the player touches.
    pub fn portal(&self) -> Option<&'static str> {
        self.portal_at(self.body.pose()?.position)
    }

    /// Returns the portal block that the player would touch if their feet were at this point.
    pub fn portal_at(&self, feet: Point) -> Option<&'static str> {
        let blocks = blocks_between(occupied_at(feet)).filter_map(|position| self.block(position));
        blocks.map(BlockState::name).find(|name| ["nether_portal", "end_portal"].contains(name))
    }

    /// The block under the middle of the feet. A slab or a carpet counts, though the feet are inside its cube.
    pub fn standing_on(&self) -> Option<BlockState> {
        let [x, y, z]: Point = self.body.pose()?.position;
        self.block(block_at([x, y - 0.01, z]))
    }

    /// Returns `Some(None)` if there is no block within reach. Every block counts as a whole cube.
    pub fn block_in_sight(&self, reach: f64) -> Option<Option<(BlockPosition, BlockState, f64)>> {
        for (position, distance) in self.body.line_of_sight()?.blocks().take_while(|(_, distance)| *distance <= reach) {
            let block = self.block(position)?;
            if !block.is_see_through() {
                return Some(Some((position, block, distance)));
            }
        }
        Some(None)
    }

    /// Returns `Some(None)` if there is no entity within reach, or if a block is in the way.
    pub fn entity_in_sight(&self, reach: f64) -> Option<Option<&Entity>> {
        let Some((entity, distance)) = self.entities.first_along(self.body.line_of_sight()?, reach)? else {
            return Some(None);
        };
        Some(self.block_in_sight(distance)?.is_none().then_some(entity))
    }
}
