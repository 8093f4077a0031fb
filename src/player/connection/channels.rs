//! Plugin messages on the channels that the proxy's plugins listen to.

use super::outbox::Stage;
use crate::lang::events::{EventKind, Side, Topics};
use crate::player::{Output, Player, PlayerTask};
use crate::protocol::common::{self, ChannelMessage};
use crate::protocol::wire::Reader;
use crate::protocol::{Clientbound, Decoded, Serverbound};

impl Player {
    /// Returns whether the message was removed from the stream. It is put back if the plugins' guards allow it.
    pub(in crate::player) fn intercepts(&mut self, from: Side, body: &[u8]) -> Decoded<bool> {
        let subscriptions = &self.shared_settings.subscriptions;
        let mut reader = Reader::new(body);
        let channel = reader.string()?;
        let [is_guarded, is_observed] = [&subscriptions.guarded_channels, &subscriptions.observed_channels]
            .map(|all| all.iter().any(|each| each == channel));
        if !is_guarded && !is_observed {
            return Ok(false);
        }
        match ChannelMessage::new(channel.into(), reader.rest().into()) {
            None => tracing::warn!("a message of {}'s on {channel} is too long for plugins to be given", self.name()),
            Some(message) if is_guarded => {
                let server = self.host.backend_session().map(|backend_session| backend_session.server.name.clone());
                self.outbox.push(Output::Task(PlayerTask::Intercept(from, message.into(), server)));
            }
            Some(ChannelMessage { channel, data, .. }) => {
                self.report(Topics::MESSAGE, || EventKind::Message { channel, from, data })
            }
        }
        Ok(is_guarded)
    }

    /// Sends a plugin message to one side. If `server` is given, the message is sent only while the player is still on
    /// it.
    pub(in crate::player) fn relay(&mut self, to: Side, message: &ChannelMessage, server: Option<String>) {
        if server.is_some_and(|server| {
            self.host.backend_session().is_none_or(|backend_session| backend_session.server.name != server)
        }) {
            return;
        }
        match (to, self.outbox.stage()) {
            (Side::Server, Stage::Configuring | Stage::Playing) if self.accepts_backend_packets() => {
                self.outbox.send_to_backend([message.packet(Serverbound::CustomPayload)])
            }
            (Side::Server, _) => {}
            (Side::Client, Stage::Configuring) => self.outbox.send(message.packet(Clientbound::CustomPayload)),
            (Side::Client, _) => self.outbox.inject(message.packet(Clientbound::CustomPayload)),
        }
    }

    /// Bukkit and Fabric send on a channel only after the other side has registered it.
    pub(in crate::player) fn announce_channels(&mut self) {
        let subscriptions = self.shared_settings.subscriptions.clone();
        let channels: Vec<_> = subscriptions
            .guarded_channels
            .iter()
            .chain(&*subscriptions.observed_channels)
            .map(String::as_str)
            .collect();
        if !channels.is_empty() && self.accepts_backend_packets() && self.outbox.stage() == Stage::Playing {
            let packet = common::register_channels(self.version, &channels);
            self.outbox
                .inject(crate::protocol::wire::Packet { kind: Clientbound::CustomPayload, body: packet.body.clone() });
            self.outbox.send_to_backend([packet]);
        }
    }
}
