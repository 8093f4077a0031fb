//! Shows a waiting player their position in the queue.

use uuid::Uuid;

use crate::player::connection::outbox::Stage;
use crate::player::{Overlay, Player};
use crate::protocol::display::{self, BarColor, BossBar};
use crate::routing::{QueueDisplay, QueuePosition};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const QUEUE_BAR_ID: Uuid = Uuid::from_bytes(*b"gatehouse: queue");

#[derive(Default)]
pub struct QueueProgress {
    position: Option<QueuePosition>,
    /// The highest position that the player has had. The bar fills relative to it.
    furthest: usize,
    has_bar: bool,
}

impl QueueProgress {
    pub fn reach(&mut self, position: QueuePosition) {
        (self.position, self.furthest) = (Some(position), self.furthest.max(position.place));
    }

    fn fraction(&self) -> f32 {
        self.position.map_or(0.0, |position| 1.0 - (position.place - 1) as f32 / self.furthest as f32)
    }
}

impl Player {
    pub(in crate::player) fn wait_status(&self) -> Message {
        let queue_position = self
            .switch
            .waiting
            .as_ref()
            .and_then(|waiting| Some((&waiting.candidate.world.name, waiting.progress.position?)));
        let Some((server, QueuePosition { place, length, queue_status, wait })) = queue_position else {
            return message!("travel.waiting");
        };
        let suffix = queue_status.status_message().or_else(|| Some(message!("queue.eta", time = Period(wait?))));
        suffix
            .into_iter()
            .fold(message!("queue.position", position = place, length = length, server = server), Message::then)
    }

    pub(in crate::player) fn tell_position(&mut self) {
        self.tell(&if self.switch.waiting.is_some() { self.wait_status() } else { message!("queue.not-waiting") });
    }

    /// Shows the status in limbo. A queue sends its own updates, so its position is shown from here only the first
    /// time.
    pub(in crate::player) fn show_wait(&mut self, is_first: bool) {
        if is_first || self.switch.waiting.is_none() {
            self.show_position();
        }
    }

    pub(super) fn show_position(&mut self) {
        if self.outbox.stage() != Stage::Playing {
            return;
        }
        let text = self.render(&self.wait_status());
        let is_bar = display::has_bars(self.version)
            && self.queue_settings().is_some_and(|settings| settings.display == QueueDisplay::BossBar);
        if let Some(waiting) = self.switch.waiting.as_mut().filter(|_| is_bar) {
            waiting.progress.has_bar = true;
            // A client replaces a bar that is added again.
            let bar = BossBar { text, color: BarColor::Yellow, progress: waiting.progress.fraction() };
            self.outbox.inject(display::add_bar(self.version, QUEUE_BAR_ID, &bar));
        } else {
            self.remove_queue_bar();
            self.show(Overlay::ActionBar(text));
        }
    }

    pub(super) fn remove_queue_bar(&mut self) {
        if self.switch.waiting.as_mut().is_some_and(|waiting| std::mem::take(&mut waiting.progress.has_bar)) {
            self.outbox.inject(display::remove_bar(QUEUE_BAR_ID));
        }
    }
}
