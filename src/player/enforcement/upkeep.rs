//! Detects what a server's console has to do for a player, and for the museum items and hoppers around them.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::watch;

use crate::hosting::museum_commands::{HOPPER_FREEZE_TIME, ITEM_FREEZE_TIME};
use crate::player::{Output, Player, PlayerTask};
use crate::protocol::geometry::{BlockPosition, block_at};
use crate::protocol::tracking::GameMode;
use crate::rules::museum::{self, Museum, Toggle};

/// An item that falls from a block can be picked up after 500 ms.
const CHECK_INTERVAL: Duration = Duration::from_millis(200);
/// Each search decompresses a chunk, so the chunks of a new view are spread over several checks.
const COLUMNS_PER_CHECK: usize = 64;

/// The changes to a player that outlast their backend session, and so must be recorded and undone.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PlayerOverrides {
    pub game_mode: Option<GameMode>,
    pub stops_fall_damage: bool,
}

pub enum UpkeepTask {
    /// There are dropped items in or near a museum. `is_renewal` means that none of them is new.
    Items {
        dimension: String,
        museum: Arc<Museum>,
        is_renewal: bool,
    },
    Hoppers {
        dimension: String,
        positions: Vec<BlockPosition>,
    },
    /// Tasks may run in any order, so each reads the latest value. The channel closes when the player changes world.
    Overrides(watch::Receiver<PlayerOverrides>),
    /// An effect replaces the fall damage attribute on a server that is too old to have it.
    FallEffect,
}

#[derive(Default)]
pub struct UpkeepState {
    /// The museums in the player's dimension. This is empty if the server has no console.
    museums: Vec<Arc<Museum>>,
    overrides: Option<watch::Sender<PlayerOverrides>>,
    items_seen: Option<u32>,
    pub next_check: Option<Instant>,
    next_renewal: Option<Instant>,
    next_search: Option<Instant>,
}

/// Returns whether a timer is due, and restarts it if so.
fn take_if_due(timer: &mut Option<Instant>, now: Instant, interval: Duration) -> bool {
    let is_due = timer.is_none_or(|due| due <= now);
    if is_due {
        *timer = Some(now + interval);
    }
    is_due
}

impl Player {
    fn has_console(&self) -> bool {
        let subject = self.subject();
        subject.tracker.is_some()
            && subject.known_names.consoles.iter().any(|name| Some(name.as_str()) == subject.server)
    }

    pub(in crate::player) fn request_upkeep(&mut self, upkeep: UpkeepTask) {
        if let Some(backend_session) = self.host.backend_session() {
            self.outbox.push(Output::Task(PlayerTask::Upkeep(backend_session.server.clone(), upkeep)));
        }
    }

    /// The museums that the player is inside as a visitor, regions first.
    pub(in crate::player) fn visited_museums(&self) -> Vec<&Arc<Museum>> {
        let block = self.subject().position().map(block_at);
        let mut museums: Vec<_> = self.immunity.upkeep.museums.iter().collect();
        museums.retain(|museum| {
            block.map_or(museum.cuboid.is_none(), |block| museum.contains(block)) && !museum::is_bypassed(&self.access)
        });
        museums.sort_by_key(|museum| museum.cuboid.is_none());
        museums
    }

    /// Call this when the player's world, their permissions or the config have changed.
    pub(in crate::player) fn refresh_upkeep(&mut self) {
        let Some(backend_session) = self.host.backend_session().filter(|_| self.has_console()) else {
            self.immunity.upkeep = UpkeepState::default();
            return;
        };
        let museums: Vec<_> = backend_session.worlds.iter().flat_map(|world| world.museums.iter().cloned()).collect();
        let state = &mut self.immunity.upkeep;
        if !museums.iter().map(Arc::as_ptr).eq(state.museums.iter().map(Arc::as_ptr)) {
            let next_check = (!museums.is_empty()).then_some(self.now.instant);
            *state = UpkeepState { museums, next_check, overrides: state.overrides.take(), ..UpkeepState::default() };
        }
        self.refresh_overrides(false);
    }

    pub(in crate::player) fn check_upkeep(&mut self) {
        let now = self.now.instant;
        if self.immunity.upkeep.next_check.is_none_or(|due| due > now) {
            return;
        }
        self.immunity.upkeep.next_check = Some(now + CHECK_INTERVAL);
        if !self.has_console() {
            self.immunity.upkeep = UpkeepState::default();
            return;
        }
        let is_renewal_due = take_if_due(&mut self.immunity.upkeep.next_renewal, now, ITEM_FREEZE_TIME / 3);
        self.report_items(is_renewal_due);
        self.report_hoppers();
        self.refresh_overrides(is_renewal_due);
    }

    /// With `reapply`, a game mode that something else has changed is set again.
    fn refresh_overrides(&mut self, reapply: bool) {
        let game_mode = self.visited_museums().iter().find_map(|museum| museum.game_mode);
        let wanted = PlayerOverrides { game_mode, stops_fall_damage: self.is_immune_to_falls() };
        let current = self.subject().tracker.and_then(|tracker| tracker.body.game_mode);
        let has_drifted = reapply && game_mode.is_some() && game_mode != current;
        // The first refresh in a world also undoes what an earlier session has left behind.
        let is_new = self.immunity.upkeep.overrides.as_ref().is_none_or(|sender| *sender.borrow() != wanted);
        if is_new || has_drifted {
            let sender = self.immunity.upkeep.overrides.get_or_insert_with(|| watch::Sender::new(wanted));
            sender.send_replace(wanted);
            let latest = sender.subscribe();
            self.request_upkeep(UpkeepTask::Overrides(latest));
        }
    }

    fn report_items(&mut self, is_renewal_due: bool) {
        let Some(backend_session) = self.host.backend_session() else { return };
        let entities = &backend_session.tracker.entities;
        let dimension = backend_session.dimension.clone();
        let seen_before = self.immunity.upkeep.items_seen.replace(entities.items_seen);
        let has_new = entities.items_seen != seen_before.unwrap_or(0);
        let may_see_item = || entities.all().is_none_or(|mut all| all.any(|entity| entity.is_item()));
        if has_new || (is_renewal_due && may_see_item()) {
            let museums = self.immunity.upkeep.museums.clone();
            for museum in museums.into_iter().filter(|museum| museum.blocks(Toggle::ItemPickup)) {
                self.request_upkeep(UpkeepTask::Items { dimension: dimension.clone(), museum, is_renewal: !has_new });
            }
        }
    }

    fn report_hoppers(&mut self) {
        let state = &mut self.immunity.upkeep;
        let museums: Vec<_> = state.museums.iter().filter(|museum| museum.blocks(Toggle::HopperTransfer)).collect();
        let Some(backend_session) = self.host.backend_session_mut().filter(|_| !museums.is_empty()) else { return };
        if take_if_due(&mut state.next_search, self.now.instant, HOPPER_FREEZE_TIME / 4) {
            backend_session.tracker.blocks.forget_search();
        }
        let overlaps = |[x, z]: [i32; 2]| {
            museums.iter().any(|museum| {
                museum.cuboid.map(|cuboid| cuboid.corners()).is_none_or(|[low, high]| {
                    (low[0] >> 4..=high[0] >> 4).contains(&x) && (low[2] >> 4..=high[2] >> 4).contains(&z)
                })
            })
        };
        let positions = backend_session.tracker.blocks.new_hoppers(self.version, COLUMNS_PER_CHECK, overlaps);
        if !positions.is_empty() {
            let dimension = backend_session.dimension.clone();
            self.request_upkeep(UpkeepTask::Hoppers { dimension, positions });
        }
    }
}
