//! Finds out how many of the sent packets the client has applied, on versions whose packets do not say so.

use std::time::{Duration, Instant};

use super::outbox::Stage;
use crate::player::Player;
use crate::protocol::frame::Frame;
use crate::protocol::wire::Packet;
use crate::protocol::{Clientbound, Decoded, Serverbound, barrier};

/// Some bots never answer a barrier. After this long, their packets count as meant for the new world.
const SWITCH_TIMEOUT: Duration = Duration::from_secs(5);

/// A point in the stream of packets to the client.
#[derive(Clone, Copy)]
pub struct Barrier(u64);

#[derive(Default)]
pub struct Barriers {
    sent: u64,
    answered: u64,
    switch: Option<Switch>,
}

/// The barriers around the latest Login packet that replaced a world.
#[derive(Clone, Copy)]
struct Switch {
    before_login: Barrier,
    after_login: Barrier,
    deadline: Instant,
}

impl Barriers {
    pub fn is_passed(&self, barrier: Barrier) -> bool {
        barrier.0 <= self.answered
    }
}

impl Player {
    pub(in crate::player) fn send_barrier(&mut self) -> Barrier {
        self.barriers.sent += 1;
        self.outbox.send(barrier::packet(self.version, self.barriers.sent as u8));
        Barrier(self.barriers.sent)
    }

    /// Returns whether a pong or a transaction answers one of the proxy's barriers.
    pub(in crate::player) fn answers_barrier(&mut self, kind: Serverbound, body: &[u8]) -> Decoded<bool> {
        let Some(id) = barrier::read_answer(kind, body)? else { return Ok(false) };
        let mut unanswered = self.barriers.answered + 1..=self.barriers.sent;
        let Some(number) = unanswered.find(|number| *number as u8 == id) else { return Ok(false) };
        self.barriers.answered = number;
        self.menus.update_seen_state(&self.barriers);
        Ok(true)
    }

    /// Sends a Login packet. A client that still has another world also needs the `respawns` to drop that world.
    pub(in crate::player) fn send_login_packet(&mut self, login: Frame, respawns: Vec<Packet<Clientbound>>) {
        if !self.outbox.is_replacing_world() {
            return self.outbox.forward(login);
        }
        let before_login = self.send_barrier();
        self.outbox.forward(login);
        for respawn in respawns {
            self.outbox.send(respawn);
        }
        let after_login = self.send_barrier();
        self.barriers.switch = Some(Switch { before_login, after_login, deadline: self.now.instant + SWITCH_TIMEOUT });
    }

    /// Whether the client sent this packet in a world that it has left, or is about to leave.
    pub(in crate::player) fn is_for_previous_world(&self, kind: Serverbound) -> bool {
        if self.outbox.stage() == Stage::Spawning && !self.version.has_configuration() {
            return true;
        }
        self.barriers.switch.is_some_and(|switch| {
            // The client starts a chat session while it handles the Login packet, so that comes between the answers.
            let barrier = if kind == Serverbound::ChatSessionUpdate { switch.before_login } else { switch.after_login };
            !self.barriers.is_passed(barrier) && self.now.instant < switch.deadline
        })
    }
}
