//! A world's or a region's `museum` section.

use std::time::Duration;

use crate::lang::game_names::GameRegistry;
use crate::lang::region::Cuboid;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::tracking::GameMode;
use crate::yaml::duration::Period;
use crate::yaml::tree::{Fields, Keys, ParseResult, Tree};

/// A protection that the owner can turn off. All are on by default.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Toggle {
    EntityDamage,
    FriendlyDamage,
    ItemDrop,
    ItemPickup,
    BucketUse,
    FireUse,
    NaturalGrowth,
    Explosions,
    MobGriefing,
    BoneMealUse,
    PortalCreation,
    ItemFrameRotation,
    ArmorStandManipulation,
    TntIgnite,
    PlayerBedUse,
    HangingBreak,
    VehiclePlaceBreak,
    VehicleEnter,
    ProjectileUse,
    LeadUse,
    NameTagUse,
    ReadonlyInteractions,
    HopperTransfer,
    DeathDrops,
}

/// The config key of each toggle, in the order of the variants.
pub const TOGGLES: [(Toggle, &str); 24] = [
    (Toggle::EntityDamage, "block-entity-damage"),
    (Toggle::FriendlyDamage, "block-friendly-damage"),
    (Toggle::ItemDrop, "block-item-drop"),
    (Toggle::ItemPickup, "block-item-pickup"),
    (Toggle::BucketUse, "block-bucket-use"),
    (Toggle::FireUse, "block-fire-use"),
    (Toggle::NaturalGrowth, "block-natural-growth"),
    (Toggle::Explosions, "block-explosions"),
    (Toggle::MobGriefing, "block-mob-griefing"),
    (Toggle::BoneMealUse, "block-bone-meal-use"),
    (Toggle::PortalCreation, "block-portal-creation"),
    (Toggle::ItemFrameRotation, "block-item-frame-rotation"),
    (Toggle::ArmorStandManipulation, "block-armor-stand-manipulation"),
    (Toggle::TntIgnite, "block-tnt-ignite"),
    (Toggle::PlayerBedUse, "block-player-bed-use"),
    (Toggle::HangingBreak, "block-hanging-break"),
    (Toggle::VehiclePlaceBreak, "block-vehicle-place-break"),
    (Toggle::VehicleEnter, "block-vehicle-enter"),
    (Toggle::ProjectileUse, "block-projectile-use"),
    (Toggle::LeadUse, "block-lead-use"),
    (Toggle::NameTagUse, "block-name-tag-use"),
    (Toggle::ReadonlyInteractions, "block-readonly-interactions"),
    (Toggle::HopperTransfer, "block-hopper-transfer"),
    (Toggle::DeathDrops, "block-death-drops"),
];

#[derive(Debug)]
pub struct Museum {
    /// The world's name, followed by a slash and the region's name if it is a region.
    pub name: String,
    /// This is `None` if the museum is the whole world.
    pub cuboid: Option<Cuboid>,
    disabled: Vec<Toggle>,
    pub allows_firework_boost: bool,
    /// The game mode that visitors have while they are inside.
    pub game_mode: Option<GameMode>,
    pub feeds_visitors: bool,
    pub readonly_blocks: Vec<String>,
    pub readonly_entities: Vec<String>,
    pub blocked_entity_types: Vec<String>,
    pub view_only_containers: Vec<String>,
    pub(super) usable_blocks: Vec<String>,
    pub(super) usable_entities: Vec<String>,
    /// Words in the titles of the backend's own menus.
    pub(super) usable_menus: Vec<String>,
    /// The minimum time between two denial messages. `None` turns the messages off.
    pub notice_interval: Option<Duration>,
}

impl Museum {
    /// Parses `true`, or a map of settings that differ from the defaults. Returns `None` if the museum is turned off.
    pub fn read(name: String, cuboid: Option<Cuboid>, raw: &Tree) -> ParseResult<Option<Self>> {
        let (is_on, mut fields) = match raw {
            Tree::Map(_) => (true, Fields::of_map(raw)?),
            _ => (raw.read::<Option<bool>>()? == Some(true), Fields::of(&Tree::Null)),
        };
        let mut is_off = |keys: Keys| fields.setting::<bool>(keys).map(|value| value == Some(false));
        let is_on = !is_off(&["enabled"])? && is_on;
        let allows_firework_boost = !is_off(&["allow-elytra-firework-boost"])?;
        let is_silent = is_off(&["notify-player"])?;
        let mut disabled = Vec::new();
        for (toggle, key) in &TOGGLES {
            disabled.extend(is_off(std::slice::from_ref(key))?.then_some(*toggle));
        }
        let feeds_visitors = is_off(&["hunger"])?;
        let game_mode = fields.setting(&["gamemode"])?;
        let interval =
            fields.setting(&["message-cooldown"])?.map_or(Duration::from_millis(2500), |Period(interval)| interval);
        let mut names = |key, registry: GameRegistry| {
            fields.named(key, |names| registry.list(names)).map(Option::unwrap_or_default)
        };
        let museum = Self {
            readonly_blocks: names(&["readonly-blocks"], GameRegistry::Block)?,
            readonly_entities: names(&["readonly-entities"], GameRegistry::Entity)?,
            blocked_entity_types: names(&["blocked-entity-types"], GameRegistry::Entity)?,
            view_only_containers: names(&["view-only-containers"], GameRegistry::Block)?,
            usable_blocks: names(&["usable-blocks"], GameRegistry::Block)?,
            usable_entities: names(&["usable-entities"], GameRegistry::Entity)?,
            usable_menus: fields.setting(&["usable-menus"])?.unwrap_or_default(),
            notice_interval: (!is_silent).then_some(interval),
            name,
            cuboid,
            disabled,
            allows_firework_boost,
            game_mode,
            feeds_visitors,
        };
        fields.finish().map(|()| is_on.then_some(museum))
    }

    pub fn contains(&self, block: BlockPosition) -> bool {
        self.cuboid.is_none_or(|cuboid| cuboid.is_within(0, block))
    }

    pub fn blocks(&self, toggle: Toggle) -> bool {
        !self.disabled.contains(&toggle)
    }
}

impl Toggle {
    pub fn key(self) -> &'static str {
        TOGGLES[self as usize].1
    }
}
