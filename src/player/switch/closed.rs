//! Worlds inside a server that are unloaded, or closed while a job works on them.

use super::attempt::{SwitchPlan, SwitchReason};
use super::{Destination, SpawnMode};
use crate::config::World;
use crate::player::Player;
use crate::text::messages::{Message, message};

impl Player {
    pub(super) fn closed_reason(&self, world: &World) -> Option<Message> {
        if !world.is_loaded() {
            return Some(message!("entry.unloaded", world = world.name));
        }
        self.shared_settings.closed_worlds.contains(&world.name).then(|| message!("entry.closed", world = world.name))
    }

    /// Moves a player who is in a closed world to its server's spawn. Returns whether they are on their way.
    ///
    /// This is tried once. A player who is still there afterwards is moved off the server, as for any other world that
    /// they may not be in.
    pub(super) fn leave_closed_world(&mut self) -> bool {
        let here = self.host.backend_session().and_then(|backend_session| backend_session.worlds.first());
        let Some((reason, server)) = here.and_then(|world| Some((self.closed_reason(world)?, world.server.clone())))
        else {
            self.switch.has_tried_to_leave = false;
            return false;
        };
        if self.switch.is_switching() {
            return true;
        }
        if std::mem::take(&mut self.switch.has_tried_to_leave) {
            return false;
        }
        self.switch.has_tried_to_leave = true;
        self.tell(&reason);
        self.run_plan(SwitchPlan::new(
            SwitchReason::WaitElsewhere,
            vec![Destination::new(&server, SpawnMode::Spawn)],
            Vec::new(),
        ));
        true
    }
}
