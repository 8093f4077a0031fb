//! Player activity, which helps to tell a change made by the console from one made by the player.

use std::time::Instant;

use super::{TrackedFacts, WorldTracker};
use crate::protocol::Serverbound;
use crate::protocol::game::short_name;

#[derive(Default)]
pub struct Activity {
    /// When the player last did something on the server that could cost items or experience.
    pub last_action: Option<Instant>,
    /// How many times the server has teleported the player.
    pub teleports: u32,
}

impl Activity {
    pub fn note(&mut self, kind: Serverbound, now: Instant) {
        use Serverbound::*;
        let is_action = matches!(
            kind,
            Attack
                | BlockDig
                | BlockPlace
                | ChatCommand
                | ChatMessage
                | CloseWindow
                | CraftRecipeRequest
                | CustomClickAction
                | EnchantItem
                | SelectTrade
                | SetCreativeSlot
                | UseEntity
                | UseItem
                | WindowClick
        );
        if is_action {
            self.last_action = Some(now);
        }
    }
}

impl WorldTracker {
    /// Counts the player's items of a kind, in the slots that `clear` searches. Returns `None` if that is unknown.
    pub fn carried(&self, kind: &str) -> Option<i64> {
        let kind = short_name(kind);
        // A client that is too old for an item is shown another in its place.
        let game = self.version.game();
        if !self.tracks(TrackedFacts::INVENTORY) || (game.item_id(kind).is_none() && game.item_numbers(kind).is_none())
        {
            return None;
        }
        let items = self.inventory.carried()?;
        Some(items.iter().filter(|item| item.kind == kind).map(|item| i64::from(item.count)).sum())
    }
}
