//! Handles packets from the client, and decides which of them reach the backend.

use super::backend_session::ExpectedReply;
use super::host::{ConfigurationPhase, WorldHost};
use crate::lang::events::Side;
use crate::player::{Output, Player};
use crate::protocol::common::{self, PluginMessage, Settings};
use crate::protocol::frame::Frame;
use crate::protocol::resource_pack::PackReport;
use crate::protocol::window::Transaction;
use crate::protocol::wire::read_all;
use crate::protocol::{Decoded, Malformed, Serverbound, dialog, form};

impl Player {
    pub(in crate::player) fn on_client(&mut self, mut frame: Frame) -> Decoded<()> {
        let id = frame.id();
        let phase = self.outbox.stage().serverbound();
        self.outbox.trace::<Serverbound>(phase, &frame);
        let kind = self.version.kind(phase, id).ok_or(Malformed::Unexpected { id, phase })?;
        if let (Serverbound::ChatMessage, Some(backend_session)) = (kind, self.host.backend_session_mut()) {
            backend_session.tracker.activity.note(kind, self.now.instant);
        }
        let passes = match kind {
            Serverbound::ConfigurationAcknowledged | Serverbound::FinishConfiguration => {
                read_all(&frame.body()?, |_| Ok(()))?;
                self.configuration = ConfigurationPhase::default();
                self.outbox.acknowledge().then_some(true).ok_or(Malformed::Unexpected { id, phase })?
            }
            Serverbound::SelectKnownPacks if matches!(self.host, WorldHost::Limbo) => {
                return self.finish_limbo(&frame.body()?);
            }
            Serverbound::SelectKnownPacks => self.take_expected_reply(&ExpectedReply::KnownPacks),
            Serverbound::AcceptCodeOfConduct => self.take_expected_reply(&ExpectedReply::CodeOfConduct),
            Serverbound::KeepAlive => {
                let id = common::read_keep_alive(self.version, &frame.body()?)?;
                let is_expected = self.take_expected_reply(&ExpectedReply::KeepAlive(id));
                if let Some(backend_session) = self.host.backend_session_mut().filter(|_| is_expected) {
                    backend_session.tracker.ping.on_answer(self.now.instant);
                }
                is_expected
            }
            Serverbound::CookieResponse => self.on_cookie_response(&frame.body()?)?,
            Serverbound::ResourcePackReceive => self.packs.report(&PackReport::decode(self.version, &frame.body()?)?),
            Serverbound::Settings => {
                self.client_settings.remember_settings(Settings::decode(self.version, &frame.body()?)?);
                true
            }
            Serverbound::CustomPayload => {
                let body = frame.body()?;
                if let Some((ticket, answer)) =
                    self.identity.is_bedrock.then(|| form::read_proxy_answer(&body)).transpose()?.flatten()
                {
                    self.on_form_answer(ticket, answer);
                    return Ok(());
                }
                if self.intercepts(Side::Client, &body)? {
                    return Ok(());
                }
                let message = PluginMessage::decode(&body)?;
                let is_reserved = matches!(message, PluginMessage::Reserved(_));
                self.client_settings.remember(phase, message, &body, &self.config.settings.limits)?;
                // An old client operates some blocks through plugin messages.
                if !is_reserved && !self.version.has_configuration() {
                    return self.on_action(kind, frame);
                }
                !is_reserved
            }
            Serverbound::CustomClickAction if dialog::is_own(&frame.body()?)? => {
                return self.on_dialog_click(&frame.body()?);
            }
            Serverbound::Pong | Serverbound::Transaction if self.answers_barrier(kind, &frame.body()?)? => false,
            _ if self.is_for_previous_world(kind) => false,
            Serverbound::Transaction => !self.refused_clicks.take_confirmation(Transaction::decode(&frame.body()?)?),
            Serverbound::ChatCommand
            | Serverbound::ChatCommandSigned
            | Serverbound::ChatMessage
            | Serverbound::ChatSessionUpdate
            | Serverbound::MessageAcknowledgement => return self.on_chat(kind, frame),
            Serverbound::TabComplete => self.on_completion(&frame.body()?)?,
            _ => return self.on_action(kind, frame),
        };
        if passes {
            self.pass(frame);
        }
        Ok(())
    }

    /// Forwards a frame to the backend. Between hosts the frame is dropped, because it was meant for the previous host.
    pub(in crate::player) fn pass(&mut self, frame: Frame) {
        if self.accepts_backend_packets() {
            self.outbox.push(Output::Backend(frame));
        }
    }

    pub(in crate::player) fn take_expected_reply(&mut self, reply: &ExpectedReply) -> bool {
        self.host.backend_session_mut().is_some_and(|backend_session| backend_session.answer(reply))
    }
}
