//! The proxy's menu that a player has open: keeping their screen in step with it.
//!
//! What the menu holds and does is the business of a task of its own, its sitting, which sends views and is sent events.

mod replies;

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::Player;
use super::connection::barriers::{Barrier, Barriers};
use super::connection::outbox::Stage;
use crate::menus::{Choice, Menu, Screen, View};
use crate::protocol::Clientbound;
use crate::protocol::dialog::{self, After, Input};
use crate::protocol::form::{self, Form};
use crate::protocol::icon::Icon;
use crate::protocol::window::{self, Gesture, PROXY_WINDOW};
use crate::protocol::wire::Packet;
use crate::text::messages::message;

/// A client answers each barrier within a round trip, so few are ever open. Beyond this, the oldest is forgotten.
const MAX_MARKERS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SittingId(pub u64);

/// One that names a sitting is dropped if another has taken its place. `None` is for whichever there is.
pub enum MenuOrder {
    /// The receipt is given only if the menu is shown.
    Open {
        sitting: SittingId,
        menu: Arc<Menu>,
        events: mpsc::Sender<MenuEvent>,
        view: Arc<View>,
        receipt: oneshot::Sender<()>,
    },
    /// Only if that disturbs nothing.
    Update(SittingId, Arc<View>),
    /// Even if it has been closed or answered.
    Show(SittingId, Arc<View>),
    /// Puts the menu aside until the player has typed a line.
    Listen(SittingId),
    Relay(Option<SittingId>, MenuEvent),
    Close(Option<SittingId>),
    Answer(String),
}

#[derive(Debug)]
pub enum MenuEvent {
    /// With a dialog's inputs.
    Chosen(Choice, Gesture, Vec<Input>),
    Typed(String),
    /// The player has closed the screen.
    Dismissed,
    Refresh,
    Turn(isize),
    /// By an order. If the channel closes without this, the menu was interrupted.
    Closed,
}

#[derive(Default)]
pub struct Menus {
    seat: Option<Box<Seat>>,
    /// Counts the pictures that have been sent, so that a click on an earlier one can be told.
    state: i32,
    /// For a client whose clicks bear no state: the last that it is known to have.
    seen: i32,
    /// The barriers that went just before pictures, each with its picture's state.
    markers: VecDeque<(Barrier, i32)>,
}

struct Seat {
    sitting: SittingId,
    menu: Arc<Menu>,
    events: mpsc::Sender<MenuEvent>,
    view: Arc<View>,
    attention: Attention,
    /// For each choice, the first state in which it meant what it does now and had not been made.
    valid_from: Vec<i32>,
    /// What an answer to a dialog or a form must bear.
    ticket: u16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Attention {
    Shown,
    /// Answered or closed, and the sitting has yet to say what comes next.
    Spent,
    Listening,
}

impl Seat {
    /// A sitting that is this far behind has a player who clicks faster than any hand.
    fn tell(&self, event: MenuEvent) {
        _ = self.events.try_send(event);
    }

    fn has_window(&self) -> bool {
        self.attention == Attention::Shown && matches!(self.view.screen, Screen::Chest { .. })
    }
}

impl Menus {
    pub fn update_seen_state(&mut self, barriers: &Barriers) {
        while let Some((_, state)) = self.markers.pop_front_if(|(barrier, _)| barriers.is_passed(*barrier)) {
            self.seen = state;
        }
    }

    fn seat_of(&self, sitting: Option<SittingId>) -> Option<&Seat> {
        self.seat.as_deref().filter(|seat| sitting.is_none_or(|sitting| sitting == seat.sitting))
    }
}

impl Player {
    pub(super) fn obey_menu(&mut self, order: MenuOrder) {
        match order {
            MenuOrder::Open { sitting, menu, events, view, receipt } if self.can_chat() => {
                self.open_menu(sitting, menu, events, view);
                _ = receipt.send(());
            }
            MenuOrder::Update(sitting, view) => {
                let is_undisturbed = match &view.screen {
                    Screen::Chest { .. } => true,
                    Screen::Dialog(dialog) => dialog.inputs().next().is_none(),
                    Screen::Form(_) => false,
                };
                if is_undisturbed
                    && self.menus.seat_of(Some(sitting)).is_some_and(|seat| seat.attention == Attention::Shown)
                {
                    self.draw_menu(view);
                }
            }
            MenuOrder::Show(sitting, view) if self.menus.seat_of(Some(sitting)).is_some() => self.draw_menu(view),
            MenuOrder::Listen(sitting) if self.menus.seat_of(Some(sitting)).is_some() => {
                self.hide_menu(true);
                self.menus.seat.iter_mut().for_each(|seat| seat.attention = Attention::Listening);
                self.tell(&if self.signs_chat() { message!("menu.type-command") } else { message!("menu.type") });
            }
            MenuOrder::Relay(sitting, event) => {
                self.menus.seat_of(sitting).into_iter().zip([event]).for_each(|(seat, event)| seat.tell(event))
            }
            MenuOrder::Close(sitting) => match self.menus.seat_of(sitting) {
                Some(seat) => {
                    seat.tell(MenuEvent::Closed);
                    self.end_menu(true);
                }
                None if sitting.is_none() && self.outbox.stage() == Stage::Playing => self.close_backend_window(),
                None => {}
            },
            MenuOrder::Answer(text) if self.is_menu_listening() => self.answer_menu(text),
            MenuOrder::Answer(_) => self.tell(&message!("menu.no-question")),
            MenuOrder::Open { .. } | MenuOrder::Show(..) | MenuOrder::Listen(_) => {}
        }
    }

    fn open_menu(&mut self, sitting: SittingId, menu: Arc<Menu>, events: mpsc::Sender<MenuEvent>, view: Arc<View>) {
        self.close_backend_window();
        // One screen takes the place of another of its kind, without the flicker of closing it.
        let kind = std::mem::discriminant(&view.screen);
        let (shown, attention) = match self.menus.seat.as_deref() {
            Some(seat) if std::mem::discriminant(&seat.view.screen) == kind && seat.has_window() => {
                (seat.view.clone(), Attention::Shown)
            }
            Some(seat) if matches!((&seat.view.screen, &view.screen), (Screen::Dialog(_), Screen::Dialog(_))) => {
                (view.clone(), Attention::Spent)
            }
            _ => {
                self.hide_menu(true);
                (view.clone(), Attention::Spent)
            }
        };
        self.menus.seat =
            Some(Seat { sitting, menu, events, view: shown, attention, valid_from: Vec::new(), ticket: 0 }.into());
        self.draw_menu(view);
    }

    /// The state of the picture that is about to be sent.
    fn next_menu_state(&mut self, has_new_meanings: bool) -> i32 {
        self.menus.state = self.menus.state.wrapping_add(1);
        // The answer comes after every click on an earlier picture, and before any on this one.
        if has_new_meanings && !window::has_states(self.version) {
            let barrier = self.send_barrier();
            if self.menus.markers.len() == MAX_MARKERS {
                self.menus.markers.pop_front();
            }
            self.menus.markers.push_back((barrier, self.menus.state));
        }
        self.menus.state
    }

    /// Sends only what differs from the picture that the client has.
    fn draw_menu(&mut self, view: Arc<View>) {
        let Some(mut seat) = self.menus.seat.take() else { return };
        let old = std::mem::replace(&mut seat.view, view.clone());
        let is_up = std::mem::replace(&mut seat.attention, Attention::Shown) == Attention::Shown;
        let kept = |index: usize| {
            seat.valid_from.get(index).filter(|_| is_up && old.choices.get(index) == view.choices.get(index))
        };
        let kept: Vec<_> = (0..view.choices.len()).map(|index| kept(index).copied()).collect();
        let has_new_meanings = kept.contains(&None);
        if has_new_meanings || old.screen != view.screen {
            let state = self.next_menu_state(has_new_meanings);
            seat.valid_from = kept.into_iter().map(|from| from.unwrap_or(state)).collect();
            if has_new_meanings {
                seat.ticket = (state & i32::from(i16::MAX)) as u16;
            }
            let packets = self.menu_packets(is_up.then_some(&old.screen), &view.screen, seat.ticket);
            self.outbox.inject_all(packets);
        }
        self.menus.seat = Some(seat);
    }

    fn menu_packets(&self, old: Option<&Screen>, new: &Screen, ticket: u16) -> Vec<Packet<Clientbound>> {
        let version = self.version;
        match (old, new) {
            (_, Screen::Dialog(dialog)) => vec![dialog.show(version, ticket)],
            (_, Screen::Form(dialog)) => vec![Form(dialog).show(ticket)],
            (
                Some(Screen::Chest { container: was, title: had, slots: held }),
                Screen::Chest { container, title, slots },
            ) if was == container && had == title => {
                let mut changed: Vec<_> = (0..slots.len()).filter(|slot| held.get(*slot) != slots.get(*slot)).collect();
                // Only a slot can bring the client the new state.
                changed.extend(changed.is_empty().then_some(0));
                let set = |slot: usize| {
                    window::set_slot(version, self.menus.state, slot, slots[slot].as_ref(), self.enchantments())
                };
                changed.into_iter().map(set).collect()
            }
            (_, Screen::Chest { container, title, slots }) => {
                [container.open(version, title)].into_iter().chain(self.whole_window(slots)).collect()
            }
        }
    }

    fn whole_window(&self, slots: &[Option<Icon>]) -> Vec<Packet<Clientbound>> {
        window::contents(self.version, PROXY_WINDOW, self.menus.state, slots, self.enchantments())
    }

    fn enchantments(&self) -> &[String] {
        self.host.visit().map_or(&[], |visit| visit.senses.enchantments())
    }

    /// A client drops most news of its inventory while another window is open, so unless the server is about to send
    /// it all anyway, it `needs_items` again.
    fn hide_menu(&mut self, needs_items: bool) {
        let Some(seat) = self.menus.seat.as_deref().filter(|_| self.outbox.stage() == Stage::Playing) else { return };
        let (close, had_window) = (window::close(self.version, PROXY_WINDOW).0, seat.has_window());
        let packets = match &seat.view.screen {
            Screen::Chest { .. } => had_window.then_some(close).into_iter().collect(),
            // Only that takes the screen away on which a client waits for a response.
            Screen::Dialog(shown) if shown.after == After::WaitForResponse => vec![dialog::clear(), close],
            Screen::Dialog(_) => vec![dialog::clear()],
            Screen::Form(_) => (seat.attention == Attention::Shown).then(form::clear).into_iter().collect(),
        };
        // These must reach the client before whatever of the backend's has ended the menu.
        self.outbox.send_after_injected(packets);
        if had_window && needs_items {
            self.resync_items(false);
        }
    }

    pub(super) fn end_menu_if_changed(&mut self) {
        if self.menus.seat.as_ref().is_some_and(|seat| seat.menu.unchanged_in(&self.config.logic.menus).is_none()) {
            self.end_menu(true);
        }
    }

    /// Its sitting learns of it by the closing of its channel.
    pub(super) fn end_menu(&mut self, needs_items: bool) {
        self.hide_menu(needs_items);
        self.menus.seat = None;
    }
}
