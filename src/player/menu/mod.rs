//! Keeps a player's screen in sync with the proxy menu that they have open.
//!
//! A separate task, the menu session, decides what the menu contains and does. It sends views and receives events.

mod replies;

use std::collections::VecDeque;
use std::sync::Arc;

use tokio::sync::{mpsc, oneshot};

use super::Player;
use super::connection::barriers::{Barrier, Barriers};
use super::connection::outbox::Stage;
use crate::menus::{Choice, Menu, Screen, View};
use crate::protocol::Clientbound;
use crate::protocol::dialog::{self, AfterAction, Input};
use crate::protocol::form::{self, Form};
use crate::protocol::icon::Icon;
use crate::protocol::window::{self, ClickType, PROXY_WINDOW};
use crate::protocol::wire::Packet;
use crate::text::messages::message;

/// A client answers each barrier within a round trip, so few are ever pending. Beyond this limit, the oldest is
/// forgotten.
const MAX_STATE_BARRIERS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MenuSessionId(pub u64);

/// A request that names a menu session is dropped if another session has replaced it. `None` means the current session.
pub enum MenuRequest {
    /// The receipt is sent only if the menu is shown.
    Open {
        menu_session: MenuSessionId,
        menu: Arc<Menu>,
        events: mpsc::Sender<MenuEvent>,
        view: Arc<View>,
        receipt: oneshot::Sender<()>,
    },
    /// Redraws the menu, but only if that does not disturb the player's input.
    Update(MenuSessionId, Arc<View>),
    /// Shows the view, even if the menu has been closed or answered.
    Show(MenuSessionId, Arc<View>),
    /// Hides the menu until the player has typed a line.
    Listen(MenuSessionId),
    Relay(Option<MenuSessionId>, MenuEvent),
    Close(Option<MenuSessionId>),
    Answer(String),
}

#[derive(Debug)]
pub enum MenuEvent {
    /// The player has made a choice. The list holds a dialog's inputs.
    Chosen(Choice, ClickType, Vec<Input>),
    Typed(String),
    /// The player has closed the screen.
    Dismissed,
    Refresh,
    Turn(isize),
    /// A request has closed the menu. If the channel closes without this event, the menu was interrupted.
    Closed,
}

#[derive(Default)]
pub struct MenuTracker {
    open_menu: Option<Box<OpenMenu>>,
    /// Counts the views that have been sent, so that a click on an outdated view can be recognized.
    state: i32,
    /// The last state that the client is known to have. It is used for clients whose clicks carry no state.
    seen: i32,
    /// The barriers that were sent just before views, each with the state of its view.
    state_barriers: VecDeque<(Barrier, i32)>,
}

struct OpenMenu {
    menu_session: MenuSessionId,
    menu: Arc<Menu>,
    events: mpsc::Sender<MenuEvent>,
    view: Arc<View>,
    status: MenuState,
    /// For each choice, the first state in which it had its current meaning and had not been clicked.
    valid_from: Vec<i32>,
    /// The number that a reply to a dialog or a form must carry.
    ticket: u16,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum MenuState {
    Shown,
    /// The menu was answered or closed, and the session has not said yet what comes next.
    Finished,
    AwaitingInput,
}

impl OpenMenu {
    /// The event is dropped if the session's channel is full, which happens only with inhumanly fast clicks.
    fn tell(&self, event: MenuEvent) {
        _ = self.events.try_send(event);
    }

    fn has_window(&self) -> bool {
        self.status == MenuState::Shown && matches!(self.view.screen, Screen::Chest { .. })
    }
}

impl MenuTracker {
    pub fn update_seen_state(&mut self, barriers: &Barriers) {
        while let Some((_, state)) = self.state_barriers.pop_front_if(|(barrier, _)| barriers.is_passed(*barrier)) {
            self.seen = state;
        }
    }

    fn find_open_menu(&self, menu_session: Option<MenuSessionId>) -> Option<&OpenMenu> {
        self.open_menu
            .as_deref()
            .filter(|open_menu| menu_session.is_none_or(|menu_session| menu_session == open_menu.menu_session))
    }
}

impl Player {
    pub(super) fn handle_menu_request(&mut self, request: MenuRequest) {
        match request {
            MenuRequest::Open { menu_session, menu, events, view, receipt } if self.can_chat() => {
                self.open_menu(menu_session, menu, events, view);
                _ = receipt.send(());
            }
            MenuRequest::Update(menu_session, view) => {
                let can_update_in_place = match &view.screen {
                    Screen::Chest { .. } => true,
                    Screen::Dialog(dialog) => dialog.inputs().next().is_none(),
                    Screen::Form(_) => false,
                };
                if can_update_in_place
                    && self
                        .menus
                        .find_open_menu(Some(menu_session))
                        .is_some_and(|open_menu| open_menu.status == MenuState::Shown)
                {
                    self.draw_menu(view);
                }
            }
            MenuRequest::Show(menu_session, view) if self.menus.find_open_menu(Some(menu_session)).is_some() => {
                self.draw_menu(view)
            }
            MenuRequest::Listen(menu_session) if self.menus.find_open_menu(Some(menu_session)).is_some() => {
                self.hide_menu(true);
                if let Some(open_menu) = &mut self.menus.open_menu {
                    open_menu.status = MenuState::AwaitingInput;
                }
                self.tell(&if self.signs_chat() { message!("menu.type-command") } else { message!("menu.type") });
            }
            MenuRequest::Relay(menu_session, event) => {
                if let Some(open_menu) = self.menus.find_open_menu(menu_session) {
                    open_menu.tell(event);
                }
            }
            MenuRequest::Close(menu_session) => match self.menus.find_open_menu(menu_session) {
                Some(open_menu) => {
                    open_menu.tell(MenuEvent::Closed);
                    self.end_menu(true);
                }
                None if menu_session.is_none() && self.outbox.stage() == Stage::Playing => self.close_backend_window(),
                None => {}
            },
            MenuRequest::Answer(text) if self.is_menu_awaiting_input() => self.answer_menu(text),
            MenuRequest::Answer(_) => self.tell(&message!("menu.no-question")),
            MenuRequest::Open { .. } | MenuRequest::Show(..) | MenuRequest::Listen(_) => {}
        }
    }

    fn open_menu(
        &mut self,
        menu_session: MenuSessionId,
        menu: Arc<Menu>,
        events: mpsc::Sender<MenuEvent>,
        view: Arc<View>,
    ) {
        self.close_backend_window();
        // A screen replaces another of the same kind directly, because closing it first would flicker.
        let kind = std::mem::discriminant(&view.screen);
        let (shown, status) = match self.menus.open_menu.as_deref() {
            Some(open_menu) if std::mem::discriminant(&open_menu.view.screen) == kind && open_menu.has_window() => {
                (open_menu.view.clone(), MenuState::Shown)
            }
            Some(open_menu)
                if matches!((&open_menu.view.screen, &view.screen), (Screen::Dialog(_), Screen::Dialog(_))) =>
            {
                (view.clone(), MenuState::Finished)
            }
            _ => {
                self.hide_menu(true);
                (view.clone(), MenuState::Finished)
            }
        };
        self.menus.open_menu = Some(
            OpenMenu { menu_session, menu, events, view: shown, status, valid_from: Vec::new(), ticket: 0 }.into(),
        );
        self.draw_menu(view);
    }

    /// Returns the state number for the view that is about to be sent.
    fn next_menu_state(&mut self, has_new_choices: bool) -> i32 {
        self.menus.state = self.menus.state.wrapping_add(1);
        // The barrier's answer comes after every click on an earlier view, and before any click on this view.
        if has_new_choices && !window::has_states(self.version) {
            let barrier = self.send_barrier();
            if self.menus.state_barriers.len() == MAX_STATE_BARRIERS {
                self.menus.state_barriers.pop_front();
            }
            self.menus.state_barriers.push_back((barrier, self.menus.state));
        }
        self.menus.state
    }

    /// Sends only what differs from the view that the client has.
    fn draw_menu(&mut self, view: Arc<View>) {
        let Some(mut open_menu) = self.menus.open_menu.take() else { return };
        let old = std::mem::replace(&mut open_menu.view, view.clone());
        let is_shown = std::mem::replace(&mut open_menu.status, MenuState::Shown) == MenuState::Shown;
        let kept = |index: usize| {
            open_menu.valid_from.get(index).filter(|_| is_shown && old.choices.get(index) == view.choices.get(index))
        };
        let kept: Vec<_> = (0..view.choices.len()).map(|index| kept(index).copied()).collect();
        let has_new_choices = kept.contains(&None);
        if has_new_choices || old.screen != view.screen {
            let state = self.next_menu_state(has_new_choices);
            open_menu.valid_from = kept.into_iter().map(|from| from.unwrap_or(state)).collect();
            if has_new_choices {
                open_menu.ticket = (state & i32::from(i16::MAX)) as u16;
            }
            let packets = self.menu_packets(is_shown.then_some(&old.screen), &view.screen, open_menu.ticket);
            self.outbox.inject_all(packets);
        }
        self.menus.open_menu = Some(open_menu);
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
                // Only a slot update can give the client the new state number.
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
        self.host.backend_session().map_or(&[], |backend_session| backend_session.tracker.enchantments())
    }

    /// A client ignores most inventory updates while another window is open. Set `needs_items` to resend the inventory,
    /// unless the server is about to send all of it anyway.
    fn hide_menu(&mut self, needs_items: bool) {
        let Some(open_menu) = self.menus.open_menu.as_deref().filter(|_| self.outbox.stage() == Stage::Playing) else {
            return;
        };
        let close = window::close(self.version, PROXY_WINDOW).0;
        let had_window = open_menu.has_window();
        let packets = match &open_menu.view.screen {
            Screen::Chest { .. } => had_window.then_some(close).into_iter().collect(),
            // Only closing the window removes the screen on which a client waits for a response.
            Screen::Dialog(shown) if shown.after == AfterAction::WaitForResponse => vec![dialog::clear(), close],
            Screen::Dialog(_) => vec![dialog::clear()],
            Screen::Form(_) => (open_menu.status == MenuState::Shown).then(form::clear).into_iter().collect(),
        };
        // These packets must reach the client before the backend's packet that ended the menu.
        self.outbox.send_after_injected(packets);
        if had_window && needs_items {
            self.resync_items(false);
        }
    }

    pub(super) fn end_menu_if_changed(&mut self) {
        if self
            .menus
            .open_menu
            .as_ref()
            .is_some_and(|open_menu| open_menu.menu.unchanged_in(&self.config.logic.menus).is_none())
        {
            self.end_menu(true);
        }
    }

    /// Closes the menu. The menu session notices because its channel closes.
    pub(super) fn end_menu(&mut self, needs_items: bool) {
        self.hide_menu(needs_items);
        self.menus.open_menu = None;
    }
}
