//! Finds the museums that a player's action affects, checks the action, and reports the result to the player and the
//! log.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::player::Player;
use crate::player::connection::backend_session::BackendSession;
use crate::protocol::geometry::BlockPosition;
use crate::protocol::intent::Intent;
use crate::protocol::world::OVERWORLD;
use crate::rules::Denial;
use crate::rules::museum::{self, Museum, MuseumContext, MuseumDecision};
use crate::text::messages::message;

/// A server moves a player to another dimension a moment before it tells the client.
const DIMENSION_CHANGE_WINDOW: Duration = Duration::from_millis(500);
/// A client can claim to have left a region, until the server puts it back.
const REGION_GRACE: Duration = Duration::from_secs(2);

#[derive(Default)]
pub struct MuseumState {
    /// The museums that have allowed a window to open since the last window was closed.
    viewing_museums: Vec<String>,
    /// The name of each region museum, and the time until which the player counts as near it.
    near: Vec<(String, Instant)>,
    /// Until this time, the player may be in a different dimension than the proxy knows.
    dimension_change_until: Option<Instant>,
    occupied: Option<[BlockPosition; 2]>,
    is_in_portal: bool,
    next_notice: Option<Instant>,
}

impl MuseumState {
    pub fn close_window(&mut self) {
        self.viewing_museums.clear();
    }

    /// Call this after anything that could move the player to another dimension.
    pub fn expect_dimension_change(&mut self, now: Instant) {
        self.dimension_change_until = Some(now + DIMENSION_CHANGE_WINDOW);
    }

    pub fn arrive(&mut self) {
        (self.dimension_change_until, self.occupied, self.is_in_portal) = (None, None, false);
    }
}

fn museums_at(backend_session: &BackendSession) -> impl Iterator<Item = &Arc<Museum>> {
    backend_session.worlds.iter().flat_map(|world| &world.museums)
}

impl Player {
    /// Returns the museums in the other dimensions of the player's server.
    fn museums_in_other_dimensions(&self) -> impl Iterator<Item = &Arc<Museum>> {
        let worlds = self.host.backend_session().into_iter().flat_map(|backend_session| {
            self.config
                .worlds
                .on(&backend_session.server.name)
                .filter(|world| world.dimension.as_ref().is_some_and(|own| *own != backend_session.dimension))
        });
        worlds.flat_map(|world| &world.museums)
    }

    /// Call this before each of the client's actions is checked or tracked.
    pub(in crate::player) fn track_museum_proximity(&mut self) {
        let has_museum_elsewhere = self.museums_in_other_dimensions().next().is_some();
        let now = self.now.instant;
        let Some(BackendSession { museum_state, tracker, worlds, .. }) = self.host.backend_session_mut() else {
            return;
        };
        for museum in worlds
            .iter()
            .flat_map(|world| &world.museums)
            .filter(|museum| museum.cuboid.is_some() && museum.is_near(tracker))
        {
            match museum_state.near.iter_mut().find(|(name, _)| *name == museum.name) {
                Some((_, until)) => *until = now + REGION_GRACE,
                None => museum_state.near.push((museum.name.clone(), now + REGION_GRACE)),
            }
        }
        if has_museum_elsewhere {
            if std::mem::replace(&mut museum_state.occupied, tracker.occupied()) != museum_state.occupied {
                let was_in_portal = std::mem::replace(&mut museum_state.is_in_portal, tracker.portal().is_some());
                museum_state.dimension_change_until =
                    was_in_portal.then_some(now + DIMENSION_CHANGE_WINDOW).or(museum_state.dimension_change_until);
            }
            if museum_state.is_in_portal {
                museum_state.expect_dimension_change(now);
            }
        }
    }

    pub(super) fn check_museums(&mut self, intent: Intent) -> Option<Denial> {
        let backend_session = self.host.backend_session()?;
        let museum_state = &backend_session.museum_state;
        let now = self.now.instant;
        let here = museums_at(backend_session).filter_map(|museum| {
            let scene = MuseumContext {
                tracker: &backend_session.tracker,
                is_overworld: backend_session.dimension == OVERWORLD,
                is_viewing: museum_state.viewing_museums.contains(&museum.name),
            };
            let was_near = museum_state.near.iter().any(|(name, until)| *name == museum.name && *until > now);
            museum.covers(intent, &scene, was_near).then(|| (museum.clone(), museum.judge(intent, &scene)))
        });
        // The tracked state of this dimension says nothing about the dimension that the player may be entering.
        let may_be_changing_dimension =
            museum_state.dimension_change_until.is_some_and(|until| until > now) && intent.changes_world();
        let beyond = self
            .museums_in_other_dimensions()
            .filter(|_| may_be_changing_dimension)
            .map(|museum| (museum.clone(), MuseumDecision::DeniedSilently));
        for (museum, ruling) in here.chain(beyond).collect::<Vec<_>>() {
            let is_bypassed = museum::is_bypassed(&self.access);
            let ruling =
                if is_bypassed { MuseumDecision::Allowed("player has bypass/admin permission") } else { ruling };
            self.log_ruling(intent, &museum, ruling, is_bypassed);
            let Some(BackendSession { museum_state, tracker, .. }) = self.host.backend_session_mut() else { break };
            let notice = match ruling {
                MuseumDecision::Denied(_) => Some(message!("museum.denied")),
                MuseumDecision::Unknown => Some(message!("deny.unknown")),
                MuseumDecision::DeniedSilently => None,
                MuseumDecision::Allowed(_) | MuseumDecision::ViewOnly => {
                    if ruling == MuseumDecision::ViewOnly && !museum_state.viewing_museums.contains(&museum.name) {
                        museum_state.viewing_museums.push(museum.name.clone());
                    }
                    if matches!(intent, Intent::UseBlock { .. }) && !is_bypassed && !tracker.body.sneaking {
                        self.outbox.send_to_backend(tracker.body.stop_sneaking_packet(self.version));
                    }
                    continue;
                }
            };
            let interval = museum
                .notice_interval
                .filter(|_| notice.is_some() && museum_state.next_notice.is_none_or(|due| due <= now));
            museum_state.next_notice = interval.map(|interval| now + interval).or(museum_state.next_notice);
            let denial = Denial::new(format!("museum {}", museum.name), notice);
            return Some(Denial { is_shown: interval.is_some(), ..denial });
        }
        None
    }

    fn log_ruling(&self, intent: Intent, museum: &Museum, ruling: MuseumDecision, is_bypassed: bool) {
        if !self.shared_settings.museum_debug {
            return;
        }
        let (verdict, reason) = match ruling {
            MuseumDecision::Allowed(reason) => ("ALLOWED", reason),
            MuseumDecision::ViewOnly => ("ALLOWED", "view-only container"),
            MuseumDecision::Denied(reason) => ("DENIED", reason),
            MuseumDecision::DeniedSilently => ("DENIED", "locked world protection"),
            MuseumDecision::Unknown => ("DENIED", "what it acts on is not known"),
        };
        let mode = self
            .host
            .backend_session()
            .and_then(|backend_session| backend_session.tracker.body.game_mode)
            .map_or("?".into(), |mode| format!("{mode:?}").to_uppercase());
        let action = intent.name();
        let player = self.name();
        let world = &museum.name;
        tracing::info!(
            "{verdict} {action} | player={player} | world={world} | locked=true | bypass={is_bypassed} | gamemode={mode} | reason={reason}"
        );
    }
}
