//! Handles packets from the backend. The few kinds named here are decoded, and the rest are forwarded unchanged.

use super::backend_session::{ChatState, ExpectedReply, PendingRespawn};
use super::outbox::Stage;
use crate::lang::events::Side;
use crate::player::Player;
use crate::player::switch::ConnectFailure;
use crate::protocol::common::{self, PluginMessage};
use crate::protocol::frame::Frame;
use crate::protocol::tracking::TrackedFacts;
use crate::protocol::window::Transaction;
use crate::protocol::wire::Writer;
use crate::protocol::world::{JoinGame, Respawn, SpawnInfo};
use crate::protocol::{Clientbound, Decoded, Malformed, Phase, bungee, chat, completion, cookie, uuid_rewrite};
use crate::text::messages::message;

impl Player {
    pub(in crate::player) fn on_backend(&mut self, mut frame: Frame) -> Decoded<()> {
        let phase = self.outbox.stage().clientbound();
        let kind = self.version.kind(phase, frame.id());
        if kind != Some(Clientbound::Respawn) {
            self.finish_respawning();
        }
        if let Some(kind) = kind {
            self.close_menu_before(kind);
            if self
                .host
                .backend_session()
                .is_some_and(|backend_session| backend_session.tracker.wants_block_filter(kind, &frame))
            {
                self.set_block_filter();
            }
        }
        let Some(backend_session) = self.host.backend_session_mut() else { return Ok(()) };
        let Some(kind) = kind else {
            self.outbox.forward(frame);
            return Ok(());
        };
        if matches!(kind, Clientbound::PlayerInfo | Clientbound::Disconnect) {
            frame = self.config.secret.redact(backend_session.server.forwarding, frame)?;
        }
        if !backend_session.has_real_uuid {
            frame = uuid_rewrite::restore(kind, frame, backend_session.player_id, &self.identity.profile)?;
        }
        backend_session.tracker.observe_backend(kind, &mut frame);
        match kind {
            Clientbound::KeepAlive => {
                backend_session.tracker.ping.on_keep_alive(self.now.instant);
                backend_session
                    .expect_reply(ExpectedReply::KeepAlive(common::read_keep_alive(self.version, &frame.body()?)?))
            }
            Clientbound::CookieRequest => {
                backend_session.expect_reply(ExpectedReply::Cookie(cookie::read_request(&frame.body()?)?.into()))
            }
            Clientbound::SelectKnownPacks => backend_session.expect_reply(ExpectedReply::KnownPacks),
            Clientbound::CodeOfConduct => {
                backend_session.expect_reply(ExpectedReply::CodeOfConduct);
                self.configuration.has_code_of_conduct = true;
            }
            Clientbound::MapChunk | Clientbound::MapChunkBulk => self.watch_for_gaps(),
            Clientbound::RegistryData => return self.on_registry(frame),
            Clientbound::Tags if phase == Phase::Configuration => {
                return backend_session.withhold(&frame);
            }
            Clientbound::FinishConfiguration => {
                backend_session.release().into_iter().for_each(|registry| self.outbox.forward(registry));
                self.remove_packs_before_play();
            }
            Clientbound::AddResourcePack => return self.on_pack_offer(frame),
            Clientbound::RemoveResourcePack => return self.on_pack_removal(frame),
            Clientbound::CustomPayload => {
                let body = frame.body()?;
                if let PluginMessage::Brand = PluginMessage::decode(&body)? {
                    backend_session.max_command = chat::max_command_for(&body);
                }
                if backend_session.tracker.translation.observe(&body) {
                    self.refresh_block_filter();
                }
                if self.intercepts(Side::Server, &frame.body()?)? {
                    return Ok(());
                }
                if let PluginMessage::Reserved(data) = PluginMessage::decode(&frame.body()?)? {
                    if self.config.settings.bungeecord_channel {
                        self.on_bungee(data);
                    }
                    return Ok(());
                }
            }
            Clientbound::Disconnect => {
                self.lose_backend(ConnectFailure::Kicked(common::read_disconnect(self.version, &frame.body()?)?));
                return Ok(());
            }
            Clientbound::StartConfiguration => self.cancel_commands(),
            Clientbound::OpenWindow | Clientbound::OpenHorseWindow => {
                let tracks_items = backend_session.tracker.tracks(TrackedFacts::INVENTORY);
                backend_session.tracker.inventory.open(self.version, kind, &frame.body()?, tracks_items)?;
                if self.blocks_containers_in_warmup() {
                    self.tell(&message!("warmup.no-containers"));
                    self.close_backend_window();
                    return Ok(());
                }
            }
            Clientbound::CloseWindow => backend_session.tracker.inventory.close(),
            Clientbound::ServerData if !chat::login_has_secure_chat_flag(self.version) => {
                self.on_server_data(&frame.body()?)
            }
            Clientbound::PlayerChat => return self.on_player_chat(frame),
            Clientbound::SystemChat => return self.on_system_chat(frame),
            Clientbound::TabComplete if !self.version.has(Clientbound::DeclareCommands) => {
                return self.on_matches(frame);
            }
            Clientbound::Transaction if Transaction::decode(&frame.body()?)?.is_own() => return Ok(()),
            Clientbound::SetCompression => return Err(Malformed::Invalid("a change of compression after the login")),
            Clientbound::PlayerInfo => return self.on_player_info(frame),
            Clientbound::DeclareCommands => return self.merge_commands(frame),
            Clientbound::Login => return self.on_join(frame),
            Clientbound::Respawn => return self.on_respawn(frame),
            _ => {}
        }
        self.outbox.forward(frame);
        Ok(())
    }

    /// Closes the proxy's menu before a packet that replaces the client's screen.
    fn close_menu_before(&mut self, kind: Clientbound) {
        use Clientbound::*;
        match kind {
            OpenWindow | OpenHorseWindow | Respawn | Login | StartConfiguration => self.end_menu(false),
            CloseWindow | ShowDialog | ClearDialog | OpenBook | OpenSignEntity | DeathCombatEvent => {
                self.end_menu(true)
            }
            _ => {}
        }
    }

    fn on_join(&mut self, mut frame: Frame) -> Decoded<()> {
        let version = self.version;
        let body = frame.body()?;
        let JoinGame { entity, spawn, max_players, accepts_unsigned_messages, registries, respawns } =
            JoinGame::decode(version, &body)?;
        let Some(backend_session) = self.host.backend_session_mut() else { return Ok(()) };
        backend_session.tracker.max_players = Some(max_players);
        let has_session =
            self.identity.chat_key.is_some() && backend_session.has_real_uuid && chat::has_login_key_chain(version);
        let enforces_secure_chat = chat::login_has_secure_chat_flag(version) && !accepts_unsigned_messages;
        backend_session.chat =
            ChatState { accepts_unsigned_messages, has_session, enforces_secure_chat, ..ChatState::default() };
        let mut changed = JoinGame::in_online_mode(version, &body).filter(|_| self.identity.is_authenticated);
        if let Some(registries) = registries {
            backend_session.tracker.observe_registries(&body[registries.clone()])?;
            changed = self.with_chat_type(&body[registries.clone()]).map(|extended| {
                Writer::new()
                    .raw(&body[..registries.start])
                    .raw(&extended)
                    .raw(&body[registries.end..])
                    .packet(Clientbound::Login)
            });
        }
        self.cancel_commands();
        self.enter(Some(entity), spawn, true);
        self.send_login_packet(changed.and_then(|login| login.frame(version, Phase::Play)).unwrap_or(frame), respawns);
        if self.outbox.stage() == Stage::Playing {
            self.introduce_in_play();
            self.resend_commands();
            self.restore_bars();
            self.schedule_pack_removal();
        }
        self.arrive();
        Ok(())
    }

    fn introduce_in_play(&mut self) {
        let version = self.version;
        self.outbox.send_to_backend(self.client_settings.introduce_in_play(version));
        // Bukkit sends on a channel only after the client has registered it.
        self.outbox.send_to_backend(
            self.config
                .settings
                .bungeecord_channel
                .then(|| common::register_channels(version, &[bungee::channel(version)])),
        );
        self.announce_channels();
        if let (Some(request), Some(backend_session)) =
            (completion::request_commands(version), self.host.backend_session_mut())
        {
            backend_session.commands.await_names();
            self.outbox.send_to_backend([request]);
        }
    }

    fn on_respawn(&mut self, mut frame: Frame) -> Decoded<()> {
        let Respawn { spawn, alive } = Respawn::decode(self.version, &frame.body()?)?;
        // The backend has already moved the player, and they stay there if the other world refuses them.
        self.outbox.forward(frame);
        let Some(backend_session) = self.host.backend_session_mut() else { return Ok(()) };
        let has_left = backend_session.respawning.take().is_some_and(|earlier| earlier.has_left)
            || spawn.dimension != backend_session.dimension;
        backend_session.respawning = Some(
            PendingRespawn { spawn, is_alive: alive.unwrap_or(!backend_session.tracker.body.is_dead), has_left }.into(),
        );
        // Before 1.16 a server clears a client's chunks by sending it to another dimension and straight back, so a
        // Respawn counts only once something else follows it.
        if alive.is_some() {
            self.finish_respawning();
        }
        Ok(())
    }

    pub(in crate::player) fn finish_respawning(&mut self) {
        if let Some(respawning) =
            self.host.backend_session_mut().and_then(|backend_session| backend_session.respawning.take())
        {
            let portal = self.portal_taken(&respawning);
            self.enter(None, respawning.spawn, respawning.has_left);
            if let Some(portal) = portal {
                self.enter_portal(portal);
            }
        }
    }

    /// `entity` is set for a Login packet, and is `None` for a Respawn packet.
    fn enter(&mut self, entity: Option<i32>, spawn: SpawnInfo, has_left: bool) {
        let Some(backend_session) = self.host.backend_session_mut() else { return };
        backend_session.tracker.enter(entity, &spawn, has_left);
        backend_session.worlds = self.config.worlds.at(&backend_session.server.name, &spawn.dimension);
        backend_session.dimension = spawn.dimension;
        backend_session.museum_state.arrive();
        if entity.is_none() {
            // A plugin may keep an inventory for each world.
            backend_session.tracker.activity.last_action = Some(self.now.instant);
        }
        self.find_portals();
        self.immunity.forget();
        self.await_inventory();
        self.refresh_access(None);
    }
}
