//! The proxy's menu that a player has open. No click on it reaches the backend.

use super::outbox::Stage;
use super::{Errand, Occasion, Output, Player};
use crate::menus::View;
use crate::protocol::window::{self, Click, Gesture, PROXY_WINDOW};
use crate::protocol::{Decoded, Serverbound};

pub struct OpenMenu {
    view: Box<View>,
    occasion: Occasion,
}

impl Player {
    pub(super) fn open_menu(&mut self, view: Box<View>, occasion: Occasion) {
        if self.outbox.stage() != Stage::Playing {
            return;
        }
        self.close_backend_window();
        if self.menu.as_ref().is_none_or(|open| open.view.title != view.title || open.view.rows != view.rows) {
            self.outbox.inject(window::open_chest(self.version, view.rows, &view.title));
        }
        self.menu_state = self.menu_state % i32::from(i16::MAX) + 1;
        self.menu = Some(OpenMenu { view, occasion });
        self.draw_menu();
    }

    fn draw_menu(&mut self) {
        if let Some(OpenMenu { view, .. }) = &self.menu {
            let icons: Vec<_> = view.slots.iter().map(|slot| slot.as_ref().map(|(icon, _)| icon.clone())).collect();
            self.outbox.inject_all(window::contents(self.version, PROXY_WINDOW, self.menu_state, &icons));
        }
    }

    pub(super) fn close_menu(&mut self) {
        match self.menu.take() {
            _ if self.outbox.stage() != Stage::Playing => {}
            Some(_) => self.outbox.inject(window::close(self.version, PROXY_WINDOW).0),
            None => self.close_backend_window(),
        }
    }

    pub(super) fn refresh_menu(&mut self) {
        if let Some(OpenMenu { view, occasion }) = &self.menu {
            self.outbox.push(Output::Errand(Errand::ShowMenu(view.menu.clone(), occasion.clone())));
        }
    }

    pub(super) fn on_menu_packet(&mut self, kind: Serverbound, body: &[u8]) -> Decoded<()> {
        if kind == Serverbound::CloseWindow || self.outbox.stage() != Stage::Playing {
            self.menu = None;
            return Ok(());
        }
        let click = Click::decode(self.version, body)?;
        self.refuse_click(click);
        // The client has moved items already, perhaps its real ones.
        self.draw_menu();
        self.resync_items(false);
        if let Some(OpenMenu { view, occasion }) = &self.menu
            && click.state.is_none_or(|state| state == self.menu_state)
            && !matches!(click.gesture, Gesture::Dragging | Gesture::SwapOffhand | Gesture::Other)
            && let Some(Some((_, item))) = usize::try_from(click.slot).ok().and_then(|slot| view.slots.get(slot))
        {
            // A click is the player's own doing, so it starts a new chain.
            let occasion =
                Occasion { arguments: occasion.arguments.clone(), chain: Vec::new(), click: Some(click.gesture) };
            self.outbox.push(Output::Errand(Errand::Attempt(item.condition.clone(), item.actions.clone(), occasion)));
        }
        Ok(())
    }
}
