//! Detects a step into a portal before the backend receives it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::player::connection::backend_session::PendingRespawn;
use crate::player::{Output, Player, PlayerTask, Trigger};
use crate::protocol::frame::Frame;
use crate::protocol::geometry::{Point, distance};
use crate::protocol::movement::{self, Move};
use crate::protocol::{Decoded, Phase, Serverbound};
use crate::rules::portals::Portal;

/// A player who is pushed back usually walks straight in again.
const REENTRY_COOLDOWN: Duration = Duration::from_secs(2);
/// A server treats a longer step as cheating.
const MAX_STEP_BACK: f64 = 8.0;

#[derive(Default)]
pub struct PortalState {
    portals: Vec<Arc<Portal>>,
    /// Where the player last stood on the ground. From a position in mid-air they would only fall in again.
    last_ground_position: Option<Point>,
    last_entered: Option<(String, Instant)>,
    has_pushed_back: bool,
}

impl Player {
    /// Call this after a change of dimension or a reload.
    pub(in crate::player) fn find_portals(&mut self) {
        let Some(backend_session) = self.host.any_backend_session_mut() else { return };
        let portals = backend_session.worlds.iter().flat_map(|world| self.config.logic.entrances.portals(world));
        backend_session.portal_state.portals =
            portals.filter(|portal| portal.works_in(&backend_session.dimension)).cloned().collect();
        backend_session.portal_state.last_ground_position = None;
    }

    /// Returns the packet to process further, or `None` to drop it.
    pub(in crate::player) fn watch_portals(
        &mut self,
        kind: Serverbound,
        mut frame: Frame,
    ) -> Decoded<Option<(Serverbound, Frame)>> {
        let Some(backend_session) = self.host.backend_session_mut() else { return Ok(Some((kind, frame))) };
        let portal_state = &mut backend_session.portal_state;
        let tracker = &backend_session.tracker;
        let is_riding = kind == Serverbound::VehicleMove;
        let from = match kind {
            Serverbound::TeleportConfirm
                if portal_state.has_pushed_back && movement::confirms_proxy_teleport(&frame.body()?) =>
            {
                return Ok(None);
            }
            Serverbound::Position | Serverbound::PositionLook | Serverbound::VehicleMove
                if !portal_state.portals.is_empty() =>
            {
                tracker.body.move_origin(is_riding)
            }
            _ => None,
        };
        let Some(from) = from else { return Ok(Some((kind, frame))) };
        let step = Move::decode(&frame.body()?)?;
        let Some(portal) =
            portal_state.portals.iter().find(|portal| portal.is_entered(from, step.to, tracker)).cloned()
        else {
            portal_state.last_ground_position =
                Some(step.to).filter(|_| step.is_on_ground && !is_riding).or(portal_state.last_ground_position);
            return Ok(Some((kind, frame)));
        };
        let last_ground_position = portal_state.last_ground_position.filter(|last_ground_position| {
            distance(*last_ground_position, from) <= MAX_STEP_BACK && !portal.contains(*last_ground_position, tracker)
        });
        let back = Move { to: last_ground_position.unwrap_or(from), is_on_ground: last_ground_position.is_some() };
        let is_held = portal.pushes_back() && !is_riding;
        portal_state.has_pushed_back |= is_held;
        self.enter_portal(portal);
        if !is_held {
            return Ok(Some((kind, frame)));
        }
        self.outbox.inject(movement::teleport(self.version, back.to));
        // The backend saves this position, so the player is outside the portal when they come back.
        let packet = back.packet();
        Ok(packet.frame(self.version, Phase::Play).map(|frame| (packet.kind, frame)))
    }

    /// Detects a portal use that no step shows, such as an ender pearl or a portal that was lit around the player.
    pub(in crate::player) fn portal_taken(&self, respawn: &PendingRespawn) -> Option<Arc<Portal>> {
        let backend_session = self.host.backend_session().filter(|_| !self.switch.is_teleporting())?;
        backend_session
            .portal_state
            .portals
            .iter()
            .find(|portal| portal.was_used(&backend_session.dimension, &respawn.spawn.dimension, respawn.is_alive))
            .cloned()
    }

    pub(in crate::player) fn enter_portal(&mut self, portal: Arc<Portal>) {
        let now = self.now.instant;
        let is_switching = self.switch.is_switching();
        let Some(last) =
            self.host.backend_session_mut().map(|backend_session| &mut backend_session.portal_state.last_entered)
        else {
            return;
        };
        if !is_switching && last.as_ref().is_none_or(|(name, at)| *name != portal.name || now >= *at + REENTRY_COOLDOWN)
        {
            *last = Some((portal.name.clone(), now));
            let trigger = Trigger::from(format!("the portal {}", portal.name));
            self.outbox.push(Output::Task(PlayerTask::RunActions(
                portal.condition.clone(),
                portal.actions.clone(),
                trigger,
            )));
        }
    }
}
