//! Asks each of a server's checks about a player's action.

use crate::player::Player;
use crate::player::connection::outbox::Stage;
use crate::protocol::Decoded;
use crate::protocol::intent::Intent;
use crate::protocol::tracking::TrackedFacts;
use crate::protocol::window::{Click, PLAYER_INVENTORY};
use crate::rules::{ActionCheck, Denial, restrictions};
use crate::text::messages::message;

impl Player {
    /// Packets are decoded into intents only when something will read them.
    pub(super) fn needs_action_checks(&self) -> bool {
        let is_active =
            |check: &ActionCheck| *check != ActionCheck::WarmupContainers || self.blocks_containers_in_warmup();
        self.host.backend_session().is_some_and(|session| {
            self.outbox.stage() == Stage::Spawning
                || session.tracker.tracks(TrackedFacts::INVENTORY)
                || session.checks.iter().any(is_active)
        })
    }

    pub(super) fn check_action(&mut self, intent: Intent, body: &[u8]) -> Decoded<Option<Denial>> {
        // No real client acts before the Login packet, and it is not known yet which world's rules apply.
        if self.outbox.stage() == Stage::Spawning {
            return Ok(Some(Denial::silent()));
        }
        for index in 0.. {
            let Some(check) = self.host.backend_session().and_then(|session| session.checks.get(index)) else { break };
            let denial = match check {
                ActionCheck::Signs => self.check_sign(intent, body)?,
                ActionCheck::WarmupContainers => self.check_warmup(intent),
                ActionCheck::Museums => self.check_museums(intent),
                ActionCheck::Permissions => self.check_permissions(intent),
            };
            if denial.is_some() {
                return Ok(denial);
            }
        }
        Ok(None)
    }

    fn check_warmup(&self, intent: Intent) -> Option<Denial> {
        let (Intent::Click(Click { window, .. })
        | Intent::PressButton { window, .. }
        | Intent::UseWindow(Some(window))) = intent
        else {
            return None;
        };
        let is_blocked = window != PLAYER_INVENTORY && self.blocks_containers_in_warmup();
        is_blocked.then(|| Denial::new("warm-up", Some(message!("warmup.no-containers"))))
    }

    fn check_permissions(&self, intent: Intent) -> Option<Denial> {
        let settings = &self.config.settings.permissions;
        let tracker = &self.host.backend_session()?.tracker;
        let (node, reason) =
            restrictions::find_violation(intent, settings.build, &settings.deny, &self.access, tracker)?;
        Some(Denial::new(format!("permission {node}"), reason))
    }
}
