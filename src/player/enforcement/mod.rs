//! Checks a player's actions in the world, undoes the denied ones, and tracks their effect on the inventory.

mod checks;
pub mod damage_immunity;
pub mod museum;
pub mod portals;
mod signs;
pub mod upkeep;

use std::collections::VecDeque;
use std::time::Duration;

use super::connection::outbox::Stage;
use super::{Overlay, Player};
use crate::protocol::frame::Frame;
use crate::protocol::intent::{Attempt, Intent};
use crate::protocol::tracking::{Resync, TrackedFacts};
use crate::protocol::window::{self, Click, ClickType, PLAYER_INVENTORY, PROXY_WINDOW, Transaction};
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Serverbound, block_resync};
use crate::rules::Denial;

/// A server that sends whole windows does so within a tick.
const INVENTORY_TIMEOUT: Duration = Duration::from_secs(1);

/// A client confirms each refusal at once, so few are ever pending. Beyond this limit, the oldest is forgotten.
const MAX_REFUSED_CLICKS: usize = 64;

/// The clicks that the proxy has refused. The server never saw them, so it does not expect their confirmations.
#[derive(Default)]
pub struct RefusedClicks(VecDeque<Transaction>);

impl RefusedClicks {
    /// Returns whether the confirmation belongs to a refused click, and forgets that click.
    pub fn take_confirmation(&mut self, confirmed: Transaction) -> bool {
        self.0.iter().position(|each| *each == confirmed).and_then(|index| self.0.remove(index)).is_some()
    }
}

impl Player {
    pub(super) fn on_action(&mut self, kind: Serverbound, frame: Frame) -> Decoded<()> {
        self.finish_respawning();
        let Some((kind, mut frame)) = self.watch_portals(kind, frame)? else { return Ok(()) };
        if matches!(
            kind,
            Serverbound::WindowClick
                | Serverbound::CloseWindow
                | Serverbound::CraftRecipeRequest
                | Serverbound::EnchantItem
        ) {
            let body = frame.body()?;
            if window::read_id(self.version, &mut Reader::new(&body))? == PROXY_WINDOW {
                return self.on_menu_packet(kind, &body);
            }
        }
        let attempt = if self.needs_action_checks() {
            self.track_museum_proximity();
            Attempt::decode(self.version, kind, &frame.body()?)?
        } else {
            None
        };
        if let Some(attempt) = &attempt
            && let Some(denial) = self.check_action(attempt.intent, &frame.body()?)?
        {
            self.deny(attempt, denial);
            return Ok(());
        }
        let Some(backend_session) = self.host.backend_session_mut() else { return Ok(()) };
        backend_session.tracker.observe_client(kind, &mut frame)?;
        backend_session.tracker.activity.note(kind, self.now.instant);
        if kind == Serverbound::CloseWindow {
            backend_session.tracker.inventory.close();
            backend_session.museum_state.close_window();
        } else if attempt.as_ref().is_some_and(|attempt| attempt.intent == Intent::Respawn) {
            backend_session.museum_state.expect_dimension_change(self.now.instant);
        }
        if backend_session.tracker.tracks(TrackedFacts::INVENTORY) {
            return self.forward_and_track_items(kind, attempt.map(|attempt| attempt.intent), frame);
        }
        self.pass(frame);
        Ok(())
    }

    fn deny(&mut self, attempt: &Attempt, denial: Denial) {
        self.undo(attempt);
        if let Some((rule, reason)) = denial.report {
            self.report_denial(|_| rule, attempt.intent.name(), Some(&reason));
            if denial.is_shown {
                self.show(Overlay::ActionBar(self.render(&reason)));
            }
        }
    }

    /// Reverts what the client has predicted for a denied action. No other code does this.
    fn undo(&mut self, attempt: &Attempt) {
        if self.outbox.stage() == Stage::Playing {
            if let Some(backend_session) = self.host.backend_session() {
                self.outbox.inject_all(block_resync::blocks(self.version, attempt, &backend_session.tracker));
            }
            if let Intent::Click(click) = attempt.intent {
                self.refuse_click(click);
            }
            if attempt.has_moved_items() {
                self.resync_items(false);
            }
        }
    }

    pub(super) fn refuse_click(&mut self, click: Click) {
        if let Some(transaction) = click.transaction {
            if self.refused_clicks.0.len() == MAX_REFUSED_CLICKS {
                self.refused_clicks.0.pop_front();
            }
            self.refused_clicks.0.push_back(transaction);
            self.outbox.inject(transaction.refusal());
        }
    }

    fn forward_and_track_items(&mut self, kind: Serverbound, intent: Option<Intent>, mut frame: Frame) -> Decoded<()> {
        let Some(backend_session) = self.host.backend_session_mut() else { return Ok(()) };
        let translation = backend_session.tracker.translation;
        let inventory = &mut backend_session.tracker.inventory;
        let has_changed = match intent {
            Some(Intent::Click(click))
                if click.window == inventory.window() && click.gesture != ClickType::Dragging =>
            {
                if click.gesture == ClickType::SwapOffhand {
                    inventory.forget_offhand();
                }
                if let Some(both) = inventory.with_resync(translation, &frame.body()?)? {
                    inventory.expect_contents(true);
                    self.outbox.send_to_backend([both]);
                    self.await_inventory();
                    return Ok(());
                }
                Some(true)
            }
            // Sending the window again would undo the selection.
            _ if kind == Serverbound::SelectBundleItem => None,
            Some(Intent::MoveItems | Intent::DropHeld | Intent::UseWindow(_)) => {
                inventory.forget_offhand();
                Some(true)
            }
            // A bucket that is now full could be emptied again before the server has said what it holds.
            Some(Intent::UseItem(hand)) if inventory.at(hand).is_some_and(|item| item.kind == "bucket") => Some(true),
            _ => (kind == Serverbound::CloseWindow).then_some(false),
        };
        self.pass(frame);
        if let Some(has_changed) = has_changed {
            self.resync_items(has_changed);
        }
        Ok(())
    }

    /// Makes the client show its real items again. `has_changed` means that the proxy's own copy may be stale too.
    pub(super) fn resync_items(&mut self, has_changed: bool) {
        let Some(backend_session) = self.host.backend_session_mut() else {
            return self.outbox.inject_all(window::empty_inventory(self.version));
        };
        backend_session.tracker.inventory.expect_contents(has_changed);
        self.outbox.send_to_backend(backend_session.tracker.inventory.resync(backend_session.tracker.translation));
        self.await_inventory();
    }

    pub(super) fn await_inventory(&mut self) {
        if let Some(backend_session) = self
            .host
            .backend_session_mut()
            .filter(|backend_session| backend_session.tracker.tracks(TrackedFacts::INVENTORY))
        {
            backend_session.inventory_deadline = Some(self.now.instant + INVENTORY_TIMEOUT);
        }
    }

    pub(super) fn stop_waiting_for_inventory(&mut self) {
        let Some(backend_session) = self.host.backend_session_mut() else { return };
        let has_timed_out = backend_session.inventory_deadline.take_if(|due| *due <= self.now.instant).is_some();
        if !has_timed_out || self.outbox.stage() != Stage::Playing {
            return;
        }
        match backend_session.tracker.inventory.stop_waiting() {
            Resync::Done => {}
            Resync::AskAgain => self.resync_items(true),
            Resync::GiveUp if std::mem::replace(&mut backend_session.has_reported_inventory, true) => {}
            Resync::GiveUp => tracing::warn!(
                "server {} does not send {}'s inventory when asked, so rules about items deny their actions",
                backend_session.server.name,
                self.identity.profile.name
            ),
        }
    }

    /// Closes whatever window the backend has open, on both sides.
    pub(super) fn close_backend_window(&mut self) {
        if let Some(backend_session) = self
            .host
            .backend_session_mut()
            .filter(|backend_session| backend_session.tracker.inventory.window() != PLAYER_INVENTORY)
        {
            let (to_client, to_backend) = window::close(self.version, backend_session.tracker.inventory.window());
            backend_session.tracker.inventory.close();
            backend_session.museum_state.close_window();
            self.outbox.inject(to_client);
            self.outbox.send_to_backend([to_backend]);
            self.resync_items(false);
        }
    }
}
