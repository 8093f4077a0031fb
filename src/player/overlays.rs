//! Text, bars and sounds that the proxy adds to what a player sees.

use std::time::{Duration, Instant};

use uuid::Uuid;

use super::Player;
use crate::protocol::display::{self, BarColor, BossBar, Sound, TitleTimes};
use crate::protocol::limbo;
use crate::protocol::text::Text;
use crate::text::messages::Message;

/// The client's screen has room for about half as many bars. Beyond this limit, the oldest is removed.
const MAX_BARS: usize = 8;
const PROGRESS_BAR_DURATION: Duration = Duration::from_secs(1);

pub enum Overlay {
    Chat(Text),
    ActionBar(Text),
    Title(Text, Text, TitleTimes),
    BossBar(BossBar, Duration),
    Sound(Sound),
}

#[derive(Default)]
pub struct BossBars(Vec<(Uuid, BossBar, Instant)>);

impl BossBars {
    pub fn deadline(&self) -> Option<Instant> {
        self.0.iter().map(|(.., ends)| *ends).min()
    }
}

impl Player {
    pub(super) fn show(&mut self, overlay: Overlay) {
        let version = self.version;
        match overlay {
            // A server owner turns a message off by leaving it empty.
            Overlay::Chat(text) | Overlay::ActionBar(text) if text.spans.is_empty() => {}
            Overlay::Chat(text) => self.outbox.inject(display::system_message(version, &text)),
            Overlay::ActionBar(text) => self.outbox.inject(display::action_bar(version, &text)),
            Overlay::Title(title, subtitle, times) => {
                self.outbox.inject_all(display::title(version, &title, &subtitle, times));
            }
            Overlay::Sound(sound) => {
                let body = self.host.backend_session().map(|backend_session| &backend_session.tracker.body);
                let (entity, position) = body.map_or((limbo::ENTITY_ID, Some(limbo::POSITION)), |body| {
                    (body.entity, body.pose().map(|pose| pose.position))
                });
                self.outbox.inject_all(display::sound(version, &sound, entity, position));
            }
            Overlay::BossBar(bar, duration) => self.show_bar(Uuid::from_u128(fastrand::u128(..)), bar, duration),
        }
    }

    pub(super) fn show_progress(&mut self, id: Uuid, step: &Message, progress: f32) {
        self.show_bar(id, BossBar { text: self.render(step), color: BarColor::Green, progress }, PROGRESS_BAR_DURATION);
    }

    /// A client replaces a bar that is added again.
    fn show_bar(&mut self, id: Uuid, bar: BossBar, duration: Duration) {
        if !display::has_bars(self.version) {
            return self.show(Overlay::ActionBar(bar.text));
        }
        self.bars.0.retain(|(other, ..)| *other != id);
        if self.bars.0.len() == MAX_BARS {
            self.outbox.inject(display::remove_bar(self.bars.0.remove(0).0));
        }
        self.outbox.inject(display::add_bar(self.version, id, &bar));
        self.bars.0.push((id, bar, self.now.instant + duration));
    }

    /// A client loses its boss bars when it changes hosts.
    pub(super) fn restore_bars(&mut self) {
        self.bars.0.iter().for_each(|(id, bar, _)| self.outbox.inject(display::add_bar(self.version, *id, bar)));
    }

    pub(super) fn expire_bars(&mut self) {
        for (id, ..) in self.bars.0.extract_if(.., |(.., ends)| *ends <= self.now.instant) {
            self.outbox.inject(display::remove_bar(id));
        }
    }
}
