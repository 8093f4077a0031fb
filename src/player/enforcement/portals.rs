//! Detects a step into a portal before the backend receives it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::player::connection::backend_session::Respawning;
use crate::player::{Errand, Occasion, Output, Player};
use crate::protocol::frame::Frame;
use crate::protocol::geometry::{Point, distance};
use crate::protocol::movement::{self, Step};
use crate::protocol::{Decoded, Phase, Serverbound};
use crate::rules::portals::Portal;

/// A player who is pushed back usually walks straight in again.
const REST: Duration = Duration::from_secs(2);
/// A server treats a longer step as cheating.
const MAX_STEP_BACK: f64 = 8.0;

#[derive(Default)]
pub struct Doorways {
    portals: Vec<Arc<Portal>>,
    /// Where the player last stood on the ground. From a position in mid-air they would only fall in again.
    footing: Option<Point>,
    last_entered: Option<(String, Instant)>,
    has_put_back: bool,
}

impl Player {
    /// Call this after a change of dimension or a reload.
    pub(in crate::player) fn find_portals(&mut self) {
        let Some(visit) = self.host.any_visit_mut() else { return };
        let portals = visit.worlds.iter().flat_map(|world| self.config.logic.gateways.portals(world));
        visit.doorways.portals = portals.filter(|portal| portal.works_in(&visit.dimension)).cloned().collect();
        visit.doorways.footing = None;
    }

    /// Returns the packet to process further, or `None` to drop it.
    pub(in crate::player) fn watch_portals(
        &mut self,
        kind: Serverbound,
        mut frame: Frame,
    ) -> Decoded<Option<(Serverbound, Frame)>> {
        let Some(visit) = self.host.visit_mut() else { return Ok(Some((kind, frame))) };
        let doorways = &mut visit.doorways;
        let senses = &visit.senses;
        let is_riding = kind == Serverbound::VehicleMove;
        let from = match kind {
            Serverbound::TeleportConfirm
                if doorways.has_put_back && movement::confirms_own_teleport(&frame.body()?) =>
            {
                return Ok(None);
            }
            Serverbound::Position | Serverbound::PositionLook | Serverbound::VehicleMove
                if !doorways.portals.is_empty() =>
            {
                senses.body.stepping_from(is_riding)
            }
            _ => None,
        };
        let Some(from) = from else { return Ok(Some((kind, frame))) };
        let step = Step::decode(&frame.body()?)?;
        let Some(portal) = doorways.portals.iter().find(|portal| portal.is_entered(from, step.to, senses)).cloned()
        else {
            doorways.footing = Some(step.to).filter(|_| step.is_on_ground && !is_riding).or(doorways.footing);
            return Ok(Some((kind, frame)));
        };
        let footing = doorways
            .footing
            .filter(|footing| distance(*footing, from) <= MAX_STEP_BACK && !portal.contains(*footing, senses));
        let back = Step { to: footing.unwrap_or(from), is_on_ground: footing.is_some() };
        let is_held = portal.holds_back() && !is_riding;
        doorways.has_put_back |= is_held;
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
    pub(in crate::player) fn portal_taken(&self, respawn: &Respawning) -> Option<Arc<Portal>> {
        let visit = self.host.visit().filter(|_| !self.travel.is_placing())?;
        visit
            .doorways
            .portals
            .iter()
            .find(|portal| portal.has_taken(&visit.dimension, &respawn.spawn.dimension, respawn.is_alive))
            .cloned()
    }

    pub(in crate::player) fn enter_portal(&mut self, portal: Arc<Portal>) {
        let now = self.now.instant;
        let is_under_way = self.travel.is_under_way();
        let Some(last) = self.host.visit_mut().map(|visit| &mut visit.doorways.last_entered) else { return };
        if !is_under_way && last.as_ref().is_none_or(|(name, at)| *name != portal.name || now >= *at + REST) {
            *last = Some((portal.name.clone(), now));
            let occasion = Occasion::from(format!("the portal {}", portal.name));
            self.outbox.push(Output::Errand(Errand::Attempt(
                portal.condition.clone(),
                portal.actions.clone(),
                occasion,
            )));
        }
    }
}
