//! Shows other players under their formatted display names.

use uuid::Uuid;

use super::{Output, Player, PlayerHandle, PlayerTask};
use crate::protocol::display_names::{self, PlayerChat, UnsignedChat};
use crate::protocol::frame::Frame;
use crate::protocol::{Clientbound, Decoded, Phase, registry};

impl Player {
    pub(super) fn publish_display_name(&mut self) {
        let labels = &self.config.logic.labels;
        if labels.chat.is_some() || labels.tab_list.is_some() {
            self.outbox.push(Output::Task(PlayerTask::PublishDisplayName(labels.display_name(&self.subject()).into())));
        }
    }

    /// Returns the backend's registries with the proxy's chat type added. Returns `None` if the proxy needs no chat
    /// type, or if this data has no chat types.
    pub(super) fn with_chat_type(&mut self, registries: &[u8]) -> Option<Vec<u8>> {
        let style = self.config.logic.labels.message_style()?;
        let (extended, types) = registry::add_chat_type(self.version, registries, &style).ok()??;
        self.host.backend_session_mut()?.chat_types = Some(types);
        Some(extended)
    }

    pub(super) fn on_registry(&mut self, mut frame: Frame) -> Decoded<()> {
        if let Some(extended) = self.with_chat_type(&frame.body()?) {
            frame = Frame::new(frame.id(), &extended);
        }
        self.host.backend_session_mut().map_or(Ok(()), |backend_session| backend_session.withhold(&frame))
    }

    pub(super) fn on_system_chat(&mut self, mut frame: Frame) -> Decoded<()> {
        if !self.version.has(Clientbound::PlayerChat)
            && let Some(style) = self.config.logic.labels.message_style()
            && let body = frame.body()?
            && let Some(chat) = UnsignedChat::decode(self.version, &body)
            && let Some(sender) = self.players.named(&chat.sender)
            && let Some((before, after)) = &sender.display_name.load().chat
        {
            frame = Frame::new(frame.id(), &chat.between(self.version, &body, &style, before, after)?.body);
        }
        self.outbox.forward(frame);
        Ok(())
    }

    /// A message that cannot be decoded, or that is not from one of this proxy's players, is forwarded unchanged.
    pub(super) fn on_player_chat(&mut self, mut frame: Frame) -> Decoded<()> {
        if let Some(types) = self.host.backend_session().and_then(|backend_session| backend_session.chat_types)
            && let Ok(Some(chat)) = PlayerChat::decode(self.version, &frame.body()?, types)
            && let Some(sender) = self.players.with_id(chat.sender)
            && let Some((before, after)) = &sender.display_name.load().chat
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
            display_names::read_tab_list_updates(self.version, &frame.body()?).unwrap_or_default()
        } else {
            Vec::new()
        };
        self.outbox.forward(frame);
        self.send_tab_names(listed);
        Ok(())
    }

    pub(super) fn update_tab_name(&mut self, player: &PlayerHandle) {
        if let Some(backend_session) = self.host.backend_session() {
            let id = player.identity.profile.id;
            let is_listed_by_id = backend_session.has_real_uuid || id == self.identity.profile.id;
            self.send_tab_names(vec![if is_listed_by_id { id } else { player.offline_id() }]);
        }
    }

    fn send_tab_names(&mut self, players: Vec<Uuid>) {
        let name = |id| Some((id, self.players.with_id(id)?.display_name.load().tab_list.clone()?));
        let names: Vec<_> = players.into_iter().filter_map(name).collect();
        if !names.is_empty() {
            self.outbox.inject(display_names::tab_names(self.version, &names));
        }
    }
}
