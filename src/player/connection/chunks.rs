//! Chooses which blocks to cache for a player, and requests chunks again that did not fit in the cache.

use std::time::{Duration, Instant};

use super::outbox::Stage;
use crate::player::Player;
use crate::protocol::geometry::block_at;
use crate::protocol::tracking::{BlockFilter, TrackedFacts};
use crate::rules::{museum, restrictions};

/// A server never uses a smaller view distance, so it cannot be made to resend nearer chunks.
const MIN_VIEW_DISTANCE: u8 = 2;
const CHECK_INTERVAL: Duration = Duration::from_secs(2);
/// This is long enough for a slow server to run a tick.
const NARROW_TIME: Duration = Duration::from_secs(1);
/// The distant chunks disappear for a moment, so a refresh must be rare.
const REFRESH_INTERVAL: Duration = Duration::from_secs(60);

/// A server sends chunks again when the player's view distance goes down and back up.
#[derive(Default)]
pub struct ChunkRefresh {
    pub due: Option<Instant>,
    is_view_narrowed: bool,
}

impl Player {
    /// Call this when the config, the player's permissions or the backend's version have changed.
    pub(in crate::player) fn refresh_block_filter(&mut self) {
        if self.host.backend_session().is_some_and(|backend_session| backend_session.tracker.blocks.has_filter()) {
            self.set_block_filter();
        }
    }

    pub(in crate::player) fn set_block_filter(&mut self) {
        let Some(backend_session) = self.host.backend_session_mut() else { return };
        let server = &backend_session.server.name;
        let translation = backend_session.tracker.translation;
        let museums: Vec<_> = self.config.worlds.on(server).flat_map(|world| &world.museums).collect();
        let needs = &self.config.logic.on_server(server).needs;
        let is_restricted = restrictions::distinguishes_block(&self.config.settings.permissions.deny, &self.access);
        let matters = |block: &str| {
            museum::is_always_distinguished(block)
                || museums.iter().any(|museum| museum.names_block(block))
                || needs.blocks.iter().any(|named| named == block)
                || is_restricted(block)
        };
        let filter = || BlockFilter::new(self.version, |shown| translation.blocks(shown).into_iter().any(matters));
        let filter = (!backend_session.tracker.tracks(TrackedFacts::EVERY_BLOCK)).then(filter);
        backend_session.tracker.blocks.set_filter(filter);
        drop(is_restricted);
        self.watch_for_gaps();
    }

    pub(in crate::player) fn watch_for_gaps(&mut self) {
        if let Some(backend_session) =
            self.host.backend_session_mut().filter(|backend_session| backend_session.tracker.blocks.may_have_gaps())
        {
            backend_session.chunk_refresh.due.get_or_insert(self.now.instant + CHECK_INTERVAL);
        }
    }

    pub(in crate::player) fn refresh_chunks_if_due(&mut self) {
        let (Some(backend_session), now) = (self.host.backend_session_mut(), self.now.instant) else { return };
        let refresh = &mut backend_session.chunk_refresh;
        if refresh.due.take_if(|due| *due <= now).is_none() {
            return;
        }
        let Some(settings) = self.client_settings.settings() else { return };
        if std::mem::take(&mut refresh.is_view_narrowed) {
            refresh.due = Some(now + REFRESH_INTERVAL);
            return self.outbox.send_to_backend([settings.packet()]);
        }
        let feet = backend_session.tracker.body.pose().map(|pose| block_at(pose.position));
        let is_distant = |[x, z]: [i32; 2]| {
            let distance = |[own_x, _, own_z]: [i32; 3]| x.abs_diff(own_x >> 4).max(z.abs_diff(own_z >> 4));
            feet.is_none_or(|feet| distance(feet) > u32::from(MIN_VIEW_DISTANCE) + 1)
        };
        if self.outbox.stage() == Stage::Playing
            && backend_session.tracker.blocks.fillable_gaps().into_iter().any(is_distant)
        {
            *refresh = ChunkRefresh { due: Some(now + NARROW_TIME), is_view_narrowed: true };
            self.outbox.send_to_backend(settings.with_view_distance(MIN_VIEW_DISTANCE).ok());
        }
        self.watch_for_gaps();
    }
}
