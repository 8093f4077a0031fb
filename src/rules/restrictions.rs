//! Permission nodes that restrict what a player can do in the world.

use serde::Deserialize;

use super::permissions::{PermissionCache, nodes};
use crate::protocol::game::{BlockState, placed_by};
use crate::protocol::intent::Intent;
use crate::protocol::item::Item;
use crate::protocol::tracking::{EquipmentSlot, TrackedFacts, WorldTracker};
use crate::text::messages::{Message, message};
use crate::yaml::tree::Tree;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Category {
    Place,
    Break,
    Craft,
    Drop,
    UseItem,
    UseBlock,
    Interact,
    Attack,
    /// Damage cannot be blocked by dropping a packet. See [`IMMUNITY_EFFECTS`].
    Damage,
    /// `Pickup` and `Targeted` happen only on the server, so they cannot be enforced.
    Pickup,
    Targeted,
}

/// The kinds of damage that an effect prevents, each with that effect and its amplifier.
pub const IMMUNITY_EFFECTS: [(&str, &str, u8); 8] = [
    ("*", "resistance", 4),
    ("fire", "fire_resistance", 0),
    ("fire_tick", "fire_resistance", 0),
    ("lava", "fire_resistance", 0),
    ("hot_floor", "fire_resistance", 0),
    ("campfire", "fire_resistance", 0),
    ("drowning", "water_breathing", 0),
    ("starvation", SATURATION, 0),
];
pub const SATURATION: &str = "saturation";
/// The kind of damage that an attribute prevents.
pub const FALL: &str = "fall";

/// Returns a warning if a denial node will have no effect. `categories` are the enabled categories.
pub fn unenforced(node: &str, categories: &[Category]) -> Option<Message> {
    let own = nodes::spellings(node).into_iter().next()?;
    let (name, object) = own.strip_prefix(nodes::DENY)?.split_once('.')?;
    let causes: Vec<_> = IMMUNITY_EFFECTS.iter().map(|(cause, ..)| *cause).chain([FALL]).collect();
    match Tree::from(name).read().ok()? {
        Category::Pickup | Category::Targeted => Some(message!("perm.unenforceable", node = node)),
        Category::Damage if !causes.contains(&object) => {
            Some(message!("perm.unenforceable-damage", node = node, causes = causes.join(", ")))
        }
        category => {
            (!categories.contains(&category)).then(|| message!("perm.denial-off", node = node, category = name))
        }
    }
}

impl Category {
    /// The prefix of this category's nodes.
    pub fn prefix(self) -> String {
        format!("{}{self:?}.", nodes::DENY).to_lowercase()
    }

    pub fn facts(self) -> TrackedFacts {
        match self {
            Self::Place | Self::Craft | Self::Drop | Self::UseItem => TrackedFacts::INVENTORY,
            Self::Break | Self::UseBlock => TrackedFacts::BLOCKS,
            Self::Interact | Self::Attack => TrackedFacts::ENTITY_KINDS,
            Self::Damage | Self::Pickup | Self::Targeted => TrackedFacts::empty(),
        }
    }

    /// Returns the names of the items, blocks or entities that an intent affects in this category, including everything
    /// that a stand-in could be. Returns `None` if they are unknown.
    fn objects(self, intent: Intent, tracker: &WorldTracker) -> Option<Vec<&'static str>> {
        let inventory = &tracker.inventory;
        let translation = tracker.translation;
        let items = |item: Option<&Item>| Some(translation.items(item?.kind));
        let entities = |entity| Some(translation.entities(&tracker.entities.kind_of(entity)?.name));
        let mut objects = match (self, intent) {
            (Self::Place, Intent::UseBlock { hand, .. } | Intent::UseItem(hand)) => {
                let with_block = |item| Some([item, placed_by(item)?]);
                items(inventory.at(hand))?.into_iter().filter_map(with_block).flatten().collect()
            }
            (Self::Break | Self::UseBlock, Intent::BreakBlock(block))
            | (Self::UseBlock, Intent::UseBlock { block, .. }) => translation.blocks(tracker.block(block)?.name()),
            (Self::UseItem, Intent::UseItem(hand) | Intent::UseBlock { hand, .. } | Intent::Interact(_, hand)) => {
                items(inventory.at(hand))?
            }
            (Self::UseItem, Intent::BreakBlock(_) | Intent::Attack(_)) | (Self::Drop, Intent::DropHeld) => {
                items(inventory.at(EquipmentSlot::Hand))?
            }
            (Self::Drop, Intent::DropCreativeItem(item)) => translation.items(item?),
            (Self::Drop, Intent::Click(click)) if click.drops_cursor() => items(inventory.cursor())?,
            (Self::Drop, Intent::Click(click)) if click.drops() && click.slot >= 0 => {
                items(inventory.in_window(click.slot as usize))?
            }
            (Self::Craft, Intent::Click(click)) if click.slot == 0 && inventory.is_crafting() => {
                items(inventory.in_window(0))?
            }
            (Self::Interact, Intent::Interact(entity, _)) => entities(entity)?,
            (Self::Attack, Intent::Attack(entity)) => entities(entity?)?,
            _ => Vec::new(),
        };
        objects.retain(|object| *object != "air");
        Some(objects)
    }
}

/// Makes a test of whether a player's nodes treat a block differently from the blocks that they do not name.
pub fn distinguishes_block<'a>(
    categories: &[Category],
    access: &'a PermissionCache,
) -> impl Fn(&str) -> bool + use<'a> {
    // These checks bypass the permission cache, which they would fill up.
    let denies = |prefix: &str, block: &str| access.resolver().has(&format!("{prefix}{block}"));
    let prefixes = categories.iter().filter(|category| category.facts() == TrackedFacts::BLOCKS).map(|it| it.prefix());
    let baselines: Vec<_> = (prefixes.filter(|prefix| access.has_any_under(prefix)))
        .map(|prefix| (denies(&prefix, BlockState::other().name()), prefix))
        .collect();
    move |block| baselines.iter().any(|(is_denied, prefix)| denies(prefix, block) != *is_denied)
}

/// Returns the node that forbids an intent, and the message for the player. `categories` are the enabled categories.
pub fn find_violation(
    intent: Intent,
    needs_build: bool,
    categories: &[Category],
    access: &PermissionCache,
    tracker: &WorldTracker,
) -> Option<(String, Option<Message>)> {
    if needs_build && intent.changes_world() && !access.has(nodes::BUILD) {
        return Some((
            nodes::BUILD.into(),
            (!matches!(intent, Intent::StopBreaking(_))).then(|| message!("deny.build")),
        ));
    }
    categories.iter().find_map(|category| {
        let prefix = Some(category.prefix()).filter(|prefix| access.has_any_under(prefix))?;
        let Some(objects) = category.objects(intent, tracker) else {
            return Some((prefix + "*", Some(message!("deny.unknown"))));
        };
        let object = objects.into_iter().find(|object| access.has(&format!("{prefix}{object}")))?;
        Some((prefix + object, Some(message!("deny.object", object = object.replace('_', " ")))))
    })
}
