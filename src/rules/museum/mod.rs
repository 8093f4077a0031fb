//! Places that visitors can explore but not change. Anything that is not known to be harmless is denied.

mod kinds;
mod settings;

use std::cmp::Reverse;

pub use kinds::is_container;
pub use settings::{Museum, TOGGLES, Toggle};

use self::MuseumDecision::{Allowed, Denied};
use self::kinds::{ItemEffect, matches_any};
use super::permissions::{PermissionCache, nodes};
use crate::protocol::game::{EntityKind, is_friendly, placed_by};
use crate::protocol::geometry::{BlockPosition, block_at, blocks_between};
use crate::protocol::intent::Intent;
use crate::protocol::item::Item;
use crate::protocol::tracking::{EquipmentSlot, TrackedFacts, WorldTracker};
use crate::protocol::window::PLAYER_INVENTORY;

/// How far outside a region a bucket, a spear or a hand can reach in.
const REACH: i32 = 8;
const TAKE_BOOK: u8 = 3;

/// What a museum decides about an action. The strings are reasons for the debug log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MuseumDecision {
    Allowed(&'static str),
    /// The action opens a window in which no item may be moved.
    ViewOnly,
    Denied(&'static str),
    /// The action is denied without a message, because a player who is only looking around also sends it.
    DeniedSilently,
    Unknown,
}

impl MuseumDecision {
    /// Returns the strictest decision. There can be several when a stand-in could be one of several things.
    fn strictest(decisions: impl IntoIterator<Item = Option<Self>>) -> Self {
        let strictness = |decision: &Self| match decision {
            Allowed(_) => 0,
            Self::ViewOnly => 1,
            Self::DeniedSilently => 2,
            Self::Unknown => 3,
            Denied(_) => 4,
        };
        let decisions = decisions.into_iter().map(|decision| decision.unwrap_or(Self::Unknown));
        decisions.min_by_key(|decision| Reverse(strictness(decision))).unwrap_or(Self::Unknown)
    }
}

/// Returns every item that could be in a hand, or a single `None` if the hand is unknown.
fn held(tracker: &WorldTracker, hand: EquipmentSlot) -> Vec<Option<&'static str>> {
    let candidates = |item: &Item| tracker.translation.items(item.kind).into_iter().map(Some).collect();
    tracker.inventory.at(hand).map_or_else(|| vec![None], candidates)
}

/// Returns every kind that an entity could be, or a single `None` if the entity is unknown.
fn kinds_of(tracker: &WorldTracker, entity: i32) -> Vec<Option<&'static str>> {
    let candidates =
        |kind: &'static EntityKind| tracker.translation.entities(&kind.name).into_iter().map(Some).collect();
    tracker.entities.kind_of(entity).map_or_else(|| vec![None], candidates)
}

fn pairs<A: Copy, B: Copy>(first: Vec<A>, second: &[B]) -> impl Iterator<Item = (A, B)> {
    first.into_iter().flat_map(move |a| second.iter().map(move |b| (a, *b)))
}

/// A right click on a block.
#[derive(Clone, Copy)]
struct BlockUse {
    block: &'static str,
    is_empty_lectern: bool,
    /// The held item, or `None` if it is unknown.
    item: Option<&'static str>,
    beside: BlockPosition,
    hand: EquipmentSlot,
}

pub struct MuseumContext<'a> {
    pub tracker: &'a WorldTracker,
    pub is_overworld: bool,
    /// Whether a view-only window from this museum may still be open.
    pub is_viewing: bool,
}

pub fn is_bypassed(access: &PermissionCache) -> bool {
    access.has(nodes::MUSEUM_BYPASS)
        || (access.has(nodes::MUSEUM_ADMIN) && access.resolver().decide(nodes::MUSEUM_BYPASS).is_none())
}

/// Whether museums, portals or command signs treat a block differently from stone, whatever their settings.
pub fn is_always_distinguished(block: &str) -> bool {
    kinds::reacts(block)
        || matches_any("obsidian tnt end_portal_frame nether_portal end_portal scaffolding *_door", block)
}

fn list_contains(list: &[String], name: &str) -> bool {
    list.iter().any(|each| each == name)
}

impl Museum {
    pub fn facts(&self) -> TrackedFacts {
        let whole =
            TrackedFacts::STANDING | TrackedFacts::INVENTORY | TrackedFacts::ENTITY_KINDS | TrackedFacts::GLIDING;
        if self.cuboid.is_some() { whole | TrackedFacts::ENTITY_POSITIONS } else { whole }
    }

    /// Whether `readonly-blocks` or `usable-blocks` lists this block.
    pub fn names_block(&self, block: &str) -> bool {
        list_contains(&self.readonly_blocks, block) || list_contains(&self.usable_blocks, block)
    }

    /// Whether the player could reach into the museum. This is true if their position is unknown.
    pub fn is_near(&self, tracker: &WorldTracker) -> bool {
        self.cuboid
            .zip(tracker.body.pose())
            .is_none_or(|(cuboid, pose)| cuboid.is_within(REACH, block_at(pose.position)))
    }

    /// Whether an intent affects this museum.
    pub fn covers(&self, intent: Intent, context: &MuseumContext, was_near: bool) -> bool {
        let (Some(cuboid), tracker) = (self.cuboid, context.tracker) else { return true };
        let holds = |margin, point: Option<_>| point.is_none_or(|point| cuboid.is_within(margin, block_at(point)));
        let is_inside = was_near && holds(0, tracker.body.pose().map(|pose| pose.position));
        match intent {
            Intent::BreakBlock(block) | Intent::StopBreaking(block) | Intent::WriteSign(block) => {
                cuboid.is_within(0, block)
            }
            Intent::UseBlock { block, beside, hand } => {
                // One half of a chest, a bed or a tall block can be inside while the other half is outside.
                let is_wide =
                    |name: Option<&str>| name.is_none_or(|name| matches_any("*chest *_bed *_door scaffolding", name));
                let blocks = tracker.block(block).map(|block| tracker.translation.blocks(block.name()));
                let margin = blocks.is_none_or(|blocks| blocks.into_iter().map(Some).any(is_wide))
                    || held(tracker, hand).into_iter().any(is_wide);
                [block, beside].iter().any(|each| cuboid.is_within(margin.into(), *each))
            }
            Intent::Attack(Some(entity)) | Intent::Interact(entity, _) => {
                tracker.entities.position_of(entity).map_or(was_near, |place| holds(1, Some(place)))
            }
            Intent::UseItem(_) | Intent::Attack(None) => was_near,
            Intent::Click(_) | Intent::PressButton { .. } | Intent::UseWindow(_) => context.is_viewing || is_inside,
            Intent::DropHeld
            | Intent::DropCreativeItem(_)
            | Intent::SetCreativeItem
            | Intent::MoveItems
            | Intent::Respawn => is_inside,
            Intent::EditWorld => true,
        }
    }

    pub fn judge(&self, intent: Intent, context: &MuseumContext) -> MuseumDecision {
        let tracker = context.tracker;
        let decision = match intent {
            Intent::BreakBlock(_)
            | Intent::WriteSign(_)
            | Intent::EditWorld
            | Intent::SetCreativeItem
            | Intent::Attack(None) => Some(Denied("locked world protection")),
            Intent::StopBreaking(_) => Some(MuseumDecision::DeniedSilently),
            Intent::UseBlock { block, beside, hand } => tracker.block(block).map(|state| {
                let is_empty_lectern = state.property("has_book") == Some("false");
                let judge =
                    |(block, item)| self.use_block(BlockUse { block, is_empty_lectern, item, beside, hand }, context);
                MuseumDecision::strictest(
                    pairs(tracker.translation.blocks(state.name()), &held(tracker, hand)).map(judge),
                )
            }),
            Intent::UseItem(hand) => Some(MuseumDecision::strictest(
                held(tracker, hand).into_iter().map(|item| Some(self.use_item(item?, tracker))),
            )),
            Intent::Attack(Some(entity)) => {
                Some(MuseumDecision::strictest(kinds_of(tracker, entity).into_iter().map(|name| self.attack(name))))
            }
            Intent::Interact(entity, hand) => {
                let judge = |(name, item): (Option<_>, Option<_>)| Some(self.interact(name?, item?, hand));
                Some(MuseumDecision::strictest(pairs(kinds_of(tracker, entity), &held(tracker, hand)).map(judge)))
            }
            Intent::DropHeld | Intent::DropCreativeItem(_) => Some(self.under(Toggle::ItemDrop)),
            Intent::Click(click) if click.window == PLAYER_INVENTORY && click.drops() => {
                Some(self.under(Toggle::ItemDrop))
            }
            Intent::Click(click) => Some(self.in_window(click.window, tracker)),
            Intent::PressButton { window, button } => Some(match tracker.inventory.label_of(window) {
                Some(("lectern", _)) if button != TAKE_BOOK => Allowed("turning a page"),
                _ => self.in_window(window, tracker),
            }),
            Intent::UseWindow(None) if context.is_viewing => Some(Denied("view-only container")),
            Intent::UseWindow(window) => Some(self.in_window(window.unwrap_or(tracker.inventory.window()), tracker)),
            Intent::MoveItems | Intent::Respawn => Some(Allowed("the player's own")),
        };
        decision.unwrap_or(MuseumDecision::Unknown)
    }

    fn under(&self, toggle: Toggle) -> MuseumDecision {
        if self.blocks(toggle) { Denied(toggle.key()) } else { Allowed("its protection is lifted") }
    }

    fn is_readonly(&self, list: &[String], name: &str) -> bool {
        self.blocks(Toggle::ReadonlyInteractions) && list_contains(list, name)
    }

    fn in_window(&self, window: i32, tracker: &WorldTracker) -> MuseumDecision {
        let is_usable =
            |(_, title): (_, &str)| self.usable_menus.iter().any(|words| !words.is_empty() && title.contains(words));
        match window {
            PLAYER_INVENTORY => Allowed("the player's own"),
            _ if tracker.inventory.label_of(window).is_some_and(is_usable) => Allowed("usable-menus"),
            _ => Denied("view-only container"),
        }
    }

    /// Judges a right click on a block. The server only lets the block handle the click if it is from the main hand and
    /// the player is not sneaking, and the held item then does not matter. Otherwise the server uses the item.
    fn use_block(&self, click: BlockUse, context: &MuseumContext) -> Option<MuseumDecision> {
        let BlockUse { block, is_empty_lectern, item, beside, hand } = click;
        let tracker = context.tracker;
        let is_plain_click = hand == EquipmentSlot::Hand && !tracker.body.sneaking;
        let opens = kinds::is_container(block) && !is_empty_lectern;
        if self.is_readonly(&self.readonly_blocks, block)
            && !(opens && list_contains(&self.view_only_containers, block))
        {
            return Some(Denied("readonly-blocks"));
        }
        match block {
            _ if !is_plain_click => {}
            _ if opens => return Some(MuseumDecision::ViewOnly),
            _ if kinds::is_passage(block) => return Some(Allowed("a door, a gate or a button")),
            // A bed explodes outside the overworld, and a straw bed is used up.
            _ if block.ends_with("_bed") && block != "straw_bed" && context.is_overworld => {
                return Some(self.under(Toggle::PlayerBedUse));
            }
            _ => {}
        }
        let item = item?;
        let may_light_portal = || {
            blocks_between([-1, 1].map(|step| beside.map(|each| each + step)))
                .any(|near| tracker.block(near).is_none_or(|near| near.name() == "obsidian"))
        };
        Some(match kinds::toggle_on_block(item, block) {
            _ if is_plain_click && item == "air" && list_contains(&self.usable_blocks, block) => {
                Allowed("usable-blocks")
            }
            _ if kinds::reacts(block) && hand == EquipmentSlot::Hand => Denied("locked world protection"),
            Some(Toggle::FireUse) if self.blocks(Toggle::PortalCreation) && may_light_portal() => {
                Denied(Toggle::PortalCreation.key())
            }
            Some(toggle) if !kinds::reacts(block) => self.under(toggle),
            _ if placed_by(item).is_some() && item != "air" && !item.ends_with("bucket") => {
                Denied("locked world protection")
            }
            _ => MuseumDecision::DeniedSilently,
        })
    }

    fn use_item(&self, item: &str, tracker: &WorldTracker) -> MuseumDecision {
        match kinds::effect_in_air(item) {
            // No client sends this, and by the time it arrives the hand could have picked something up.
            _ if item == "air" => MuseumDecision::DeniedSilently,
            _ if item == "firework_rocket" && tracker.body.gliding && self.allows_firework_boost => {
                Allowed("allow-elytra-firework-boost")
            }
            ItemEffect::Nothing => Allowed("the item changes nothing"),
            ItemEffect::Under(toggle) => self.under(toggle),
            ItemEffect::Always => Denied("locked world protection"),
        }
    }

    fn attack(&self, entity: Option<&str>) -> Option<MuseumDecision> {
        if self.blocks(Toggle::EntityDamage) {
            return Some(Denied(Toggle::EntityDamage.key()));
        }
        Some(match entity? {
            name if list_contains(&self.blocked_entity_types, name) => Denied("blocked-entity-types"),
            name if self.is_readonly(&self.readonly_entities, name) => Denied("readonly-entities"),
            name if kinds::is_hanging(name) => self.under(Toggle::HangingBreak),
            name if kinds::is_vehicle(name) => self.under(Toggle::VehiclePlaceBreak),
            "armor_stand" => self.under(Toggle::ArmorStandManipulation),
            "end_crystal" => self.under(Toggle::Explosions),
            name if is_friendly(name) => self.under(Toggle::FriendlyDamage),
            _ => self.under(Toggle::EntityDamage),
        })
    }

    fn interact(&self, name: &str, item: &str, hand: EquipmentSlot) -> MuseumDecision {
        match (name, item) {
            _ if self.is_readonly(&self.readonly_entities, name) => Denied("readonly-entities"),
            ("player" | "interaction", _) => Allowed("the entity does not change"),
            ("chest_minecart" | "hopper_minecart", _) | ("villager" | "wandering_trader", "air") => {
                MuseumDecision::ViewOnly
            }
            (_, "air") if list_contains(&self.usable_entities, name) => Allowed("usable-entities"),
            (_, "air") if hand == EquipmentSlot::OffHand => MuseumDecision::DeniedSilently,
            ("item_frame" | "glow_item_frame", "air") => self.under(Toggle::ItemFrameRotation),
            ("armor_stand", _) => self.under(Toggle::ArmorStandManipulation),
            _ if kinds::is_hanging(name) && name != "leash_knot" => Denied("locked world protection"),
            ("leash_knot", _) | (_, "lead") => self.under(Toggle::LeadUse),
            (_, "name_tag") => self.under(Toggle::NameTagUse),
            _ if matches_any("minecart *boat *_raft", name) && item != "shears" => self.under(Toggle::VehicleEnter),
            _ => Denied("locked world protection"),
        }
    }
}
