//! Handles a client's packets about the proxy's menus. None of them reaches the backend.

use super::{MenuEvent, MenuState, OpenMenu};
use crate::menus::Screen;
use crate::player::Player;
use crate::player::connection::outbox::Stage;
use crate::protocol::dialog::DialogReply;
use crate::protocol::form::Form;
use crate::protocol::window::{Click, ClickType};
use crate::protocol::{Decoded, Serverbound};

impl OpenMenu {
    /// A dialog can be answered only once.
    fn take_reply(&mut self, DialogReply { button, inputs }: DialogReply) {
        if let Some(Some(choice)) = self.view.choices.get(button) {
            self.status = MenuState::Finished;
            self.tell(MenuEvent::Chosen(choice.clone(), ClickType::Left, inputs));
        }
    }

    fn dismiss(&mut self) {
        self.status = MenuState::Finished;
        self.tell(MenuEvent::Dismissed);
    }
}

impl Player {
    fn shown_menu(&mut self) -> Option<&mut OpenMenu> {
        self.menus.open_menu.as_deref_mut().filter(|open_menu| open_menu.status == MenuState::Shown)
    }

    pub(in crate::player) fn on_menu_packet(&mut self, kind: Serverbound, body: &[u8]) -> Decoded<()> {
        match kind {
            _ if self.outbox.stage() != Stage::Playing => {}
            Serverbound::WindowClick => self.on_menu_click(Click::decode(self.version, body)?),
            Serverbound::CloseWindow => {
                if let Some(open_menu) = self.shown_menu().filter(|open_menu| open_menu.has_window()) {
                    open_menu.dismiss();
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
        let Some(open_menu) = self.shown_menu().filter(|open_menu| open_menu.has_window()) else {
            return self.resync_items(false);
        };
        let view = open_menu.view.clone();
        let slot = usize::try_from(click.slot).ok().filter(|slot| *slot < view.choices.len());
        let is_meant = !matches!(click.gesture, ClickType::Dragging | ClickType::SwapOffhand | ClickType::Other);
        let chosen = slot
            .filter(|slot| is_meant && (open_menu.valid_from[*slot]..=newest).contains(&seen))
            .and_then(|slot| Some((slot, view.choices[slot].clone()?)));
        let has_chosen = chosen.is_some();
        if let Some((slot, choice)) = chosen {
            open_menu.valid_from[slot] = newest.wrapping_add(1);
            open_menu.tell(MenuEvent::Chosen(choice, click.gesture, Vec::new()));
        }

        // The client has already moved items on its screen, possibly items of its real inventory.
        self.next_menu_state(has_chosen);
        if let Screen::Chest { slots, .. } = &view.screen {
            self.outbox.inject_all(self.whole_window(slots));
        }
        if slot.is_none() || !matches!(click.gesture, ClickType::Left | ClickType::Right) {
            self.resync_items(false);
        }
    }

    pub(in crate::player) fn on_dialog_click(&mut self, body: &[u8]) -> Decoded<()> {
        let version = self.version;
        if let Some(open_menu) = self.shown_menu()
            && let Screen::Dialog(dialog) = &open_menu.view.screen
            && let Some(reply) = dialog.reply(version, open_menu.ticket, body)?
        {
            open_menu.take_reply(reply);
        }
        Ok(())
    }

    pub(in crate::player) fn on_form_answer(&mut self, ticket: u16, answer: &[u8]) {
        if let Some(open_menu) = self.shown_menu().filter(|open_menu| open_menu.ticket == ticket)
            && let Screen::Form(dialog) = &open_menu.view.screen
        {
            match Form(dialog).reply(answer) {
                Some(reply) => open_menu.take_reply(reply),
                None if matches!(answer.trim_ascii(), b"" | b"null") => open_menu.dismiss(),
                None => {}
            }
        }
    }

    pub(in crate::player) fn is_menu_awaiting_input(&self) -> bool {
        self.menus.open_menu.as_ref().is_some_and(|open_menu| open_menu.status == MenuState::AwaitingInput)
    }

    pub(in crate::player) fn answer_menu(&mut self, text: String) {
        if let Some(open_menu) = &mut self.menus.open_menu {
            open_menu.status = MenuState::Finished;
            open_menu.tell(MenuEvent::Typed(text));
        }
    }
}
