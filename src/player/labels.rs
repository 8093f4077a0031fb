//! Showing other players under their formatted names.

use uuid::Uuid;

use super::{Errand, Handle, Output, Player};
use crate::protocol::frame::Frame;
use crate::protocol::labels::{self, PlayerChat};
use crate::protocol::{Decoded, Phase, registry};

impl Player {
    pub(super) fn publish_badge(&mut self) {
        let labels = &self.config.logic.labels;
        if labels.chat.is_some() || labels.tab_list.is_some() {
            self.outbox.push(Output::Errand(Errand::PublishBadge(labels.badge(&self.subject()).into())));
        }
    }

    pub(super) fn on_registry(&mut self, mut frame: Frame) -> Decoded<()> {
        let Some(visit) = self.host.visit_mut() else { return Ok(()) };
        if let Some(style) = self.config.logic.labels.message_style()
            && let Ok(Some((packet, types))) = registry::add_chat_type(self.version, &frame.body()?, &style)
            && let Some(extended) = packet.frame(self.version, Phase::Configuration)
        {
            (frame, visit.chat_types) = (extended, Some(types));
        }
        visit.withhold(&frame)
    }

    /// Whatever cannot be read, or is not from one of our players, goes on as it came.
    pub(super) fn on_player_chat(&mut self, mut frame: Frame) -> Decoded<()> {
        if let Some(types) = self.host.visit().and_then(|visit| visit.chat_types)
            && let Ok(Some(chat)) = PlayerChat::decode(self.version, &frame.body()?, types)
            && let Some(sender) = self.roster.with_id(chat.sender)
            && let Some((before, after)) = &sender.badge.load().chat
            && let Some(formatted) = chat.between(self.version, types, before, after).frame(self.version, Phase::Play)
        {
            frame = formatted;
        }
        self.outbox.forward(frame);
        Ok(())
    }

    pub(super) fn on_player_info(&mut self, mut frame: Frame) -> Decoded<()> {
        let is_formatted = self.config.logic.labels.tab_list.is_some();
        let listed = if is_formatted {
            labels::read_listed(self.version, &frame.body()?).unwrap_or_default()
        } else {
            Vec::new()
        };
        self.outbox.forward(frame);
        self.send_tab_names(listed);
        Ok(())
    }

    pub(super) fn relabel(&mut self, player: &Handle) {
        if let Some(visit) = self.host.visit() {
            self.send_tab_names(vec![if visit.knows_identity {
                player.identity.profile.id
            } else {
                player.offline_id()
            }]);
        }
    }

    fn send_tab_names(&mut self, players: Vec<Uuid>) {
        let name = |id| Some((id, self.roster.with_id(id)?.badge.load().tab_list.clone()?));
        let names: Vec<_> = players.into_iter().filter_map(name).collect();
        if !names.is_empty() {
            self.outbox.inject(labels::tab_names(self.version, &names));
        }
    }
}
