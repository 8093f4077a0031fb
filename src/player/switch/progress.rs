//! Shows a waiting player their position in the queue.

use uuid::Uuid;

use crate::player::connection::outbox::Stage;
use crate::player::{Overlay, Player};
use crate::protocol::display::{self, BarColor, BossBar};
use crate::routing::{Display, Position};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const BAR: Uuid = Uuid::from_bytes(*b"gatehouse: queue");

#[derive(Default)]
pub struct Progress {
    position: Option<Position>,
    /// The highest position that the player has had. The bar fills relative to it.
    furthest: usize,
    has_bar: bool,
}

impl Progress {
    pub fn reach(&mut self, position: Position) {
        (self.position, self.furthest) = (Some(position), self.furthest.max(position.place));
    }

    fn share(&self) -> f32 {
        self.position.map_or(0.0, |position| 1.0 - (position.place - 1) as f32 / self.furthest as f32)
    }
}

impl Player {
    pub(in crate::player) fn wait_status(&self) -> Message {
        let standing = self
            .travel
            .waiting
            .as_ref()
            .and_then(|waiting| Some((&waiting.stop.world.name, waiting.progress.position?)));
        let Some((server, Position { place, length, flow, wait })) = standing else {
            return message!("travel.waiting");
        };
        let sequel = flow.remark().or_else(|| Some(message!("queue.eta", time = Period(wait?))));
        sequel
            .into_iter()
            .fold(message!("queue.position", position = place, length = length, server = server), Message::then)
    }

    pub(in crate::player) fn tell_position(&mut self) {
        self.tell(&if self.travel.waiting.is_some() { self.wait_status() } else { message!("queue.not-waiting") });
    }

    /// Shows the status in limbo. A queue sends its own updates, so its position is shown from here only the first
    /// time.
    pub(in crate::player) fn show_wait(&mut self, is_first: bool) {
        if is_first || self.travel.waiting.is_none() {
            self.show_position();
        }
    }

    pub(super) fn show_position(&mut self) {
        if self.outbox.stage() != Stage::Playing {
            return;
        }
        let text = self.render(&self.wait_status());
        let is_bar = display::has_bars(self.version)
            && self.line_settings().is_some_and(|settings| settings.display == Display::BossBar);
        if let Some(waiting) = self.travel.waiting.as_mut().filter(|_| is_bar) {
            waiting.progress.has_bar = true;
            // A client replaces a bar that is added again.
            let bar = BossBar { text, color: BarColor::Yellow, progress: waiting.progress.share() };
            self.outbox.inject(display::add_bar(self.version, BAR, &bar));
        } else {
            self.take_bar_down();
            self.show(Overlay::ActionBar(text));
        }
    }

    pub(super) fn take_bar_down(&mut self) {
        if self.travel.waiting.as_mut().is_some_and(|waiting| std::mem::take(&mut waiting.progress.has_bar)) {
            self.outbox.inject(display::remove_bar(BAR));
        }
    }
}
