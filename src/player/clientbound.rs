//! Packets from the backend. The few kinds named here are opened; the rest pass as they came.

use super::outbox::Stage;
use super::visit::{Chat, Question};
use super::{Player, Setback};
use crate::logic::messages::message;
use crate::protocol::common::{self, PackOffer, PluginMessage};
use crate::protocol::frame::Frame;
use crate::protocol::senses::Facts;
use crate::protocol::world::{Join, Respawn, SpawnInfo};
use crate::protocol::{Clientbound, Decoded, Phase, bungee};

impl Player {
    pub(super) fn on_backend(&mut self, mut frame: Frame) -> Decoded<()> {
        let Some(visit) = self.host.visit_mut() else { return Ok(()) };
        let phase = self.outbox.stage().clientbound();
        let Some(kind) = self.version.kind(phase, frame.id()) else {
            self.outbox.forward(frame);
            return Ok(());
        };
        visit.senses.observe_backend(kind, &mut frame);
        match kind {
            Clientbound::KeepAlive => visit.ask(Question::KeepAlive(common::read_keep_alive(&frame.body()?)?)),
            Clientbound::CookieRequest => visit.ask(Question::Cookie(common::read_cookie_key(&frame.body()?)?.into())),
            Clientbound::SelectKnownPacks => visit.ask(Question::KnownPacks),
            Clientbound::CodeOfConduct => visit.ask(Question::CodeOfConduct),
            Clientbound::RegistryData => return self.on_registry(frame),
            Clientbound::Tags if phase == Phase::Configuration => {
                return visit.withhold(&frame);
            }
            Clientbound::FinishConfiguration => {
                visit.release().into_iter().for_each(|registry| self.outbox.forward(registry));
                self.remove_unwanted_packs();
            }
            Clientbound::AddResourcePack => {
                let offer = PackOffer::decode(self.version, &frame.body()?)?;
                let loaded = common::pack_loaded(offer.id);
                if self.packs.offer(offer) {
                    self.outbox.speak(loaded);
                    return Ok(());
                }
            }
            Clientbound::RemoveResourcePack => self.packs.remove(common::read_pack_removal(&frame.body()?)?),
            Clientbound::CustomPayload => {
                if let PluginMessage::Reserved(data) = PluginMessage::decode(&frame.body()?)? {
                    if self.config.settings.bungeecord_channel {
                        self.on_bungee(data);
                    }
                    return Ok(());
                }
            }
            Clientbound::Disconnect => {
                self.lose_backend(Setback::Kicked(common::read_disconnect(self.version, &frame.body()?)?));
                return Ok(());
            }
            Clientbound::StartConfiguration => self.abandon_commands(),
            Clientbound::OpenWindow | Clientbound::OpenHorseWindow => {
                let follows_items = visit.senses.follows(Facts::INVENTORY);
                visit.senses.inventory.open(self.version, kind, &frame.body()?, follows_items)?;
                self.menu = None;
                if self.keeps_from_containers() {
                    self.tell(&message!("warmup.no-containers"));
                    self.close_backend_window();
                    return Ok(());
                }
            }
            Clientbound::CloseWindow => {
                visit.senses.inventory.close();
                self.menu = None;
            }
            Clientbound::PlayerChat => return self.on_player_chat(frame),
            Clientbound::PlayerInfo => return self.on_player_info(frame),
            Clientbound::DeclareCommands => return self.merge_commands(frame),
            Clientbound::Login => return self.on_join(frame),
            Clientbound::Respawn => return self.on_respawn(frame),
            _ => {}
        }
        self.outbox.forward(frame);
        Ok(())
    }

    fn remove_unwanted_packs(&mut self) {
        if !self.config.settings.keep_resource_packs {
            self.packs.remove_unwanted().into_iter().for_each(|id| self.outbox.send(common::remove_pack(id)));
        }
    }

    fn on_join(&mut self, mut frame: Frame) -> Decoded<()> {
        let Join { entity, spawn, takes_unsigned_messages } = Join::decode(self.version, &frame.body()?)?;
        self.abandon_commands();
        if let Some(visit) = self.host.visit_mut() {
            visit.chat = Chat { takes_unsigned_messages, ..Chat::default() };
        }
        self.enter(Some(entity), spawn);
        self.outbox.forward(frame);
        if self.outbox.stage() == Stage::Playing {
            self.outbox.speak(self.memory.introduce_in_play());
            // Bukkit sends on a channel only once the client has said that it listens.
            self.outbox
                .speak(self.config.settings.bungeecord_channel.then(|| common::register_channels(&[bungee::CHANNEL])));
            self.declare_commands_afresh();
            self.restore_bars();
        }
        self.arrive();
        Ok(())
    }

    fn on_respawn(&mut self, mut frame: Frame) -> Decoded<()> {
        let respawn = Respawn::decode(self.version, &frame.body()?)?;
        let portal = self.portal_taken(&respawn);
        // The backend has moved the player already, and there they stay if the other world will not have them.
        self.outbox.forward(frame);
        self.enter(None, respawn.spawn);
        portal.into_iter().for_each(|portal| self.enter_portal(portal));
        Ok(())
    }

    /// `entity` is given by a Login packet, and not by a Respawn.
    fn enter(&mut self, entity: Option<i32>, spawn: SpawnInfo) {
        let Some(visit) = self.host.visit_mut() else { return };
        visit.senses.enter(entity, &spawn, visit.dimension != spawn.dimension);
        visit.worlds = self.config.worlds.at(&visit.server.name, &spawn.dimension);
        visit.dimension = spawn.dimension;
        visit.custody.arrive();
        self.menu = None;
        self.find_portals();
        self.wards.forget();
        self.await_inventory();
        self.refresh_access(None);
    }
}
