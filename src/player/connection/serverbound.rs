//! Handles packets from the client, and decides which of them reach the backend.

use super::backend_session::Question;
use super::host::{Configuration, Host};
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
        if let (Serverbound::ChatMessage, Some(visit)) = (kind, self.host.visit_mut()) {
            visit.senses.activity.note(kind, self.now.instant);
        }
        let passes = match kind {
            Serverbound::ConfigurationAcknowledged | Serverbound::FinishConfiguration => {
                read_all(&frame.body()?, |_| Ok(()))?;
                self.configuration = Configuration::default();
                self.outbox.acknowledge().then_some(true).ok_or(Malformed::Unexpected { id, phase })?
            }
            Serverbound::SelectKnownPacks if matches!(self.host, Host::Limbo) => {
                return self.finish_limbo(&frame.body()?);
            }
            Serverbound::SelectKnownPacks => self.answers(&Question::KnownPacks),
            Serverbound::AcceptCodeOfConduct => self.answers(&Question::CodeOfConduct),
            Serverbound::KeepAlive => {
                self.answers(&Question::KeepAlive(common::read_keep_alive(self.version, &frame.body()?)?))
            }
            Serverbound::CookieResponse => self.on_cookie_response(&frame.body()?)?,
            Serverbound::ResourcePackReceive => self.packs.report(&PackReport::decode(self.version, &frame.body()?)?),
            Serverbound::Settings => {
                self.memory.remember_settings(Settings::decode(self.version, &frame.body()?)?);
                true
            }
            Serverbound::CustomPayload => {
                let body = frame.body()?;
                if let Some((ticket, answer)) =
                    self.identity.is_bedrock.then(|| form::own_answer(&body)).transpose()?.flatten()
                {
                    self.on_form_answer(ticket, answer);
                    return Ok(());
                }
                if self.intercepts(Side::Client, &body)? {
                    return Ok(());
                }
                let message = PluginMessage::decode(&body)?;
                let is_reserved = matches!(message, PluginMessage::Reserved(_));
                self.memory.remember(phase, message, &body, &self.config.settings.limits)?;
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
            Serverbound::Transaction => !self.refused_clicks.settle(Transaction::decode(&frame.body()?)?),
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
        if self.hears_backend() {
            self.outbox.push(Output::Backend(frame));
        }
    }

    pub(in crate::player) fn answers(&mut self, question: &Question) -> bool {
        self.host.visit_mut().is_some_and(|visit| visit.answer(question))
    }
}
