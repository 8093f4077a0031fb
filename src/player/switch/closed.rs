//! Worlds inside a server that are unloaded, or closed while a job works on them.

use super::attempt::{Plan, Purpose};
use super::{Goal, Landing};
use crate::config::World;
use crate::player::Player;
use crate::text::messages::{Message, message};

impl Player {
    pub(super) fn closure_of(&self, world: &World) -> Option<Message> {
        if !world.is_loaded() {
            return Some(message!("entry.unloaded", world = world.name));
        }
        self.rulebook.closed_worlds.contains(&world.name).then(|| message!("entry.closed", world = world.name))
    }

    /// Moves a player who is in a closed world to its server's spawn. Returns whether they are on their way.
    ///
    /// This is tried once. A player who is still there afterwards is moved off the server, as for any other world that
    /// they may not be in.
    pub(super) fn leave_closed_world(&mut self) -> bool {
        let here = self.host.visit().and_then(|visit| visit.worlds.first());
        let Some((reason, server)) = here.and_then(|world| Some((self.closure_of(world)?, world.server.clone())))
        else {
            self.travel.has_tried_to_leave = false;
            return false;
        };
        if self.travel.is_under_way() {
            return true;
        }
        if std::mem::take(&mut self.travel.has_tried_to_leave) {
            return false;
        }
        self.travel.has_tried_to_leave = true;
        self.tell(&reason);
        self.pursue(Plan::new(Purpose::Shelter, vec![Goal::new(&server, Landing::Spawn)], Vec::new()));
        true
    }
}
