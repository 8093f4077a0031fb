//! Handles a client's packets about the proxy's menus. None of them reaches the backend.

use super::{Attention, MenuEvent, Seat};
use crate::menus::Screen;
use crate::player::Player;
use crate::player::connection::outbox::Stage;
use crate::protocol::dialog::Reply;
use crate::protocol::form::Form;
use crate::protocol::window::{Click, Gesture};
use crate::protocol::{Decoded, Serverbound};

impl Seat {
    /// A dialog can be answered only once.
    fn take_reply(&mut self, Reply { button, inputs }: Reply) {
        if let Some(Some(choice)) = self.view.choices.get(button) {
            self.attention = Attention::Spent;
            self.tell(MenuEvent::Chosen(choice.clone(), Gesture::Left, inputs));
        }
    }

    fn dismiss(&mut self) {
        self.attention = Attention::Spent;
        self.tell(MenuEvent::Dismissed);
    }
}

impl Player {
    fn shown_menu(&mut self) -> Option<&mut Seat> {
        self.menus.seat.as_deref_mut().filter(|seat| seat.attention == Attention::Shown)
    }

    pub(in crate::player) fn on_menu_packet(&mut self, kind: Serverbound, body: &[u8]) -> Decoded<()> {
        match kind {
            _ if self.outbox.stage() != Stage::Playing => {}
            Serverbound::WindowClick => self.on_menu_click(Click::decode(self.version, body)?),
            Serverbound::CloseWindow => {
                if let Some(seat) = self.shown_menu().filter(|seat| seat.has_window()) {
                    seat.dismiss();
                    self.resync_items(false);
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn on_menu_click(&mut self, click: Click) {
        self.refuse_click(click);
        let newest = self.menus.state;
        let seen = click.state.unwrap_or(self.menus.seen);
        let Some(seat) = self.shown_menu().filter(|seat| seat.has_window()) else { return self.resync_items(false) };
        let view = seat.view.clone();
        let slot = usize::try_from(click.slot).ok().filter(|slot| *slot < view.choices.len());
        let is_meant = !matches!(click.gesture, Gesture::Dragging | Gesture::SwapOffhand | Gesture::Other);
        let chosen = slot
            .filter(|slot| is_meant && (seat.valid_from[*slot]..=newest).contains(&seen))
            .and_then(|slot| Some((slot, view.choices[slot].clone()?)));
        let has_chosen = chosen.is_some();
        if let Some((slot, choice)) = chosen {
            seat.valid_from[slot] = newest.wrapping_add(1);
            seat.tell(MenuEvent::Chosen(choice, click.gesture, Vec::new()));
        }

        // The client has already moved items on its screen, possibly items of its real inventory.
        self.next_menu_state(has_chosen);
        if let Screen::Chest { slots, .. } = &view.screen {
            self.outbox.inject_all(self.whole_window(slots));
        }
        if slot.is_none() || !matches!(click.gesture, Gesture::Left | Gesture::Right) {
            self.resync_items(false);
        }
    }

    pub(in crate::player) fn on_dialog_click(&mut self, body: &[u8]) -> Decoded<()> {
        let version = self.version;
        if let Some(seat) = self.shown_menu()
            && let Screen::Dialog(dialog) = &seat.view.screen
            && let Some(reply) = dialog.reply(version, seat.ticket, body)?
        {
            seat.take_reply(reply);
        }
        Ok(())
    }

    pub(in crate::player) fn on_form_answer(&mut self, ticket: u16, answer: &[u8]) {
        if let Some(seat) = self.shown_menu().filter(|seat| seat.ticket == ticket)
            && let Screen::Form(dialog) = &seat.view.screen
        {
            match Form(dialog).reply(answer) {
                Some(reply) => seat.take_reply(reply),
                None if matches!(answer.trim_ascii(), b"" | b"null") => seat.dismiss(),
                None => {}
            }
        }
    }

    pub(in crate::player) fn is_menu_listening(&self) -> bool {
        self.menus.seat.as_ref().is_some_and(|seat| seat.attention == Attention::Listening)
    }

    pub(in crate::player) fn answer_menu(&mut self, text: String) {
        if let Some(seat) = &mut self.menus.seat {
            seat.attention = Attention::Spent;
            seat.tell(MenuEvent::Typed(text));
        }
    }
}
