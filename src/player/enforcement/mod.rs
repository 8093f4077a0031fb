//! Checks a player's actions in the world, undoes the denied ones, and tracks their effect on the inventory.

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
use crate::protocol::tracking::{Facts, Resync};
use crate::protocol::window::{self, Click, Gesture, PLAYER_INVENTORY, PROXY_WINDOW, Transaction};
use crate::protocol::wire::Reader;
use crate::protocol::{Decoded, Serverbound, block_resync};
use crate::rules::{Verdict, restrictions};
use crate::text::messages::message;

/// A server that sends whole windows does so within a tick.
const INVENTORY_PATIENCE: Duration = Duration::from_secs(1);

/// A client confirms each refusal at once, so few are ever pending. Beyond this limit, the oldest is forgotten.
const MAX_REFUSED_CLICKS: usize = 64;

/// The clicks that the proxy has refused. The server never saw them, so it does not expect their confirmations.
#[derive(Default)]
pub struct RefusedClicks(VecDeque<Transaction>);

impl RefusedClicks {
    /// Returns whether the confirmation belongs to a refused click, and forgets that click.
    pub fn settle(&mut self, confirmed: Transaction) -> bool {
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
        let attempt = if self.watches_conduct() {
            self.watch_surroundings();
            Attempt::decode(self.version, kind, &frame.body()?)?
        } else {
            None
        };
        if let Some(attempt) = &attempt
            && let Verdict::Deny(reason) = self.judge(attempt.intent, &frame.body()?)?
        {
            self.undo(attempt);
            if let Some(reason) = &reason {
                self.show(Overlay::ActionBar(self.render(reason)));
            }
            return Ok(());
        }
        let Some(visit) = self.host.visit_mut() else { return Ok(()) };
        visit.senses.observe_client(kind, &mut frame)?;
        visit.senses.activity.note(kind, self.now.instant);
        if kind == Serverbound::CloseWindow {
            visit.senses.inventory.close();
            visit.custody.close_window();
        } else if attempt.as_ref().is_some_and(|attempt| attempt.intent == Intent::Respawn) {
            visit.custody.expect_crossing(self.now.instant);
        }
        if visit.senses.follows(Facts::INVENTORY) {
            return self.pass_and_follow_items(kind, attempt.map(|attempt| attempt.intent), frame);
        }
        self.pass(frame);
        Ok(())
    }

    fn watches_conduct(&self) -> bool {
        let permissions = &self.config.settings.permissions;
        self.host.visit().is_some_and(|visit| {
            self.outbox.stage() == Stage::Spawning
                || permissions.build
                || !permissions.deny.is_empty()
                || visit.senses.follows(Facts::INVENTORY)
                || self.config.logic.commands.settings.has_signs
                || self.keeps_from_containers()
        })
    }

    fn judge(&mut self, intent: Intent, body: &[u8]) -> Decoded<Verdict> {
        // No real client acts before the Login packet, and it is not known yet which world's rules apply.
        if self.outbox.stage() == Stage::Spawning {
            return Ok(Verdict::Deny(None));
        }
        if let denial @ Verdict::Deny(_) = self.judge_sign(intent, body)? {
            return Ok(denial);
        }
        let window = match intent {
            Intent::Click(Click { window, .. })
            | Intent::PressButton { window, .. }
            | Intent::WorkWindow(Some(window)) => window,
            _ => PLAYER_INVENTORY,
        };
        if window != PLAYER_INVENTORY && self.keeps_from_containers() {
            let reason = message!("warmup.no-containers");
            self.report_denial(|_| "warm-up".into(), intent.name(), Some(&reason));
            return Ok(Verdict::Deny(Some(reason)));
        }
        Ok(match self.judge_in_museums(intent) {
            Verdict::Allow => self.judge_by_permissions(intent),
            verdict => verdict,
        })
    }

    fn judge_by_permissions(&mut self, intent: Intent) -> Verdict {
        let permissions = &self.config.settings.permissions;
        let breach = self.host.visit().and_then(|visit| {
            restrictions::breach(intent, permissions.build, &permissions.deny, &self.access, &visit.senses)
        });
        let Some((node, reason)) = breach else { return Verdict::Allow };
        if reason.is_some() {
            self.report_denial(|_| format!("permission {node}"), intent.name(), reason.as_ref());
        }
        Verdict::Deny(reason)
    }

    /// Reverts what the client has predicted for a denied action. No other code does this.
    fn undo(&mut self, attempt: &Attempt) {
        if self.outbox.stage() == Stage::Playing {
            if let Some(visit) = self.host.visit() {
                self.outbox.inject_all(block_resync::blocks(self.version, attempt, &visit.senses));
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

    fn pass_and_follow_items(&mut self, kind: Serverbound, intent: Option<Intent>, mut frame: Frame) -> Decoded<()> {
        let Some(visit) = self.host.visit_mut() else { return Ok(()) };
        let translation = visit.senses.translation;
        let inventory = &mut visit.senses.inventory;
        let has_changed = match intent {
            Some(Intent::Click(click)) if click.window == inventory.window() && click.gesture != Gesture::Dragging => {
                if click.gesture == Gesture::SwapOffhand {
                    inventory.forget_offhand();
                }
                if let Some(both) = inventory.with_resync(translation, &frame.body()?)? {
                    inventory.expect_contents(true);
                    self.outbox.speak([both]);
                    self.await_inventory();
                    return Ok(());
                }
                Some(true)
            }
            // Sending the window again would undo the selection.
            _ if kind == Serverbound::SelectBundleItem => None,
            Some(Intent::MoveItems | Intent::DropHeld | Intent::WorkWindow(_)) => {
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
        let Some(visit) = self.host.visit_mut() else {
            return self.outbox.inject_all(window::empty_inventory(self.version));
        };
        visit.senses.inventory.expect_contents(has_changed);
        self.outbox.speak(visit.senses.inventory.resync(visit.senses.translation));
        self.await_inventory();
    }

    pub(super) fn await_inventory(&mut self) {
        if let Some(visit) = self.host.visit_mut().filter(|visit| visit.senses.follows(Facts::INVENTORY)) {
            visit.inventory_deadline = Some(self.now.instant + INVENTORY_PATIENCE);
        }
    }

    pub(super) fn stop_waiting_for_inventory(&mut self) {
        let Some(visit) = self.host.visit_mut() else { return };
        let has_timed_out = visit.inventory_deadline.take_if(|due| *due <= self.now.instant).is_some();
        if !has_timed_out || self.outbox.stage() != Stage::Playing {
            return;
        }
        match visit.senses.inventory.stop_waiting() {
            Resync::Done => {}
            Resync::AskAgain => self.resync_items(true),
            Resync::GiveUp if std::mem::replace(&mut visit.has_reported_inventory, true) => {}
            Resync::GiveUp => tracing::warn!(
                "server {} does not send {}'s inventory when asked, so rules about items deny their actions",
                visit.server.name,
                self.identity.profile.name
            ),
        }
    }

    /// Closes whatever window the backend has open, on both sides.
    pub(super) fn close_backend_window(&mut self) {
        if let Some(visit) = self.host.visit_mut().filter(|visit| visit.senses.inventory.window() != PLAYER_INVENTORY) {
            let (to_client, to_backend) = window::close(self.version, visit.senses.inventory.window());
            visit.senses.inventory.close();
            visit.custody.close_window();
            self.outbox.inject(to_client);
            self.outbox.speak([to_backend]);
            self.resync_items(false);
        }
    }
}
