//! One player, from the end of their login, as a state machine without I/O.
//!
//! [`Input`]s and the time go in, and [`Output`]s come out. Sockets, clocks and the database belong to `net`.

mod chat;
mod connection;
mod display_names;
mod enforcement;
mod events;
mod handle;
mod io;
mod menu;
mod overlays;
mod registry;
mod remote_request;
mod switch;
mod task_limit;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::{Duration, Instant};

pub use chat::command_list::ShortName;
pub use connection::cookies::CookieRequest;
pub use enforcement::damage_immunity::EFFECT_SECONDS;
pub use enforcement::upkeep::{PlayerOverrides, UpkeepTask};
pub use handle::PlayerHandle;
pub use io::{Input, Now, Output, PlayerRequest, PlayerTask, ProxyTransfer, SharedSettings, Trigger};
pub use menu::{MenuEvent, MenuRequest, MenuSessionId};
pub use overlays::Overlay;
pub use registry::{PlayerRegistry, Registration};
pub use remote_request::RemoteRequest;
pub use switch::{ConnectEvent, ConnectRequest, Destination, LoginFailure, SpawnMode, WatchedServer};
pub use task_limit::ClickLock;

use self::chat::{ChatQueue, command_list};
use self::connection::client_settings::ClientSettings;
use self::connection::host::{self, WorldHost};
use self::connection::outbox::{self, Outbox};
use self::connection::resource_packs::ResourcePacks;
use self::connection::{backend_session, barriers};
use self::enforcement::damage_immunity;
use self::switch::{ConnectFailure, SwitchState};
use crate::config::Config;
use crate::lang::address::Address;
use crate::lang::events::EventSubscriptions;
use crate::lang::player_context::PlayerContext;
use crate::model::Account;
use crate::protocol::forwarding::Identity;
use crate::protocol::frame::Frame;
use crate::protocol::text::Text;
use crate::protocol::tracking::{TrackedFacts, TrackingNeeds};
use crate::protocol::{Malformed, Serverbound, Version, common};
use crate::routing::Queues;
use crate::rules::commands::CommandSynonyms;
use crate::rules::permissions::{Context, PermissionCache, PermissionData, PermissionResolver, nodes};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// The data of a player who has just logged in.
pub struct LoginInfo {
    pub version: Version,
    pub identity: Arc<Identity>,
    pub grants: PermissionData,
    pub account: Arc<Account>,
    /// The listener that the player connected to.
    pub listener: Address,
    /// A destination to try before the usual servers.
    pub first: Option<Destination>,
    /// A destination to request once the player has arrived.
    pub then: Option<Destination>,
}

pub struct Player {
    /// The config from the shared settings, kept here for shorter access.
    config: Arc<Config>,
    shared_settings: SharedSettings,
    players: PlayerRegistry,
    queues: Queues,
    listener: Address,
    version: Version,
    identity: Arc<Identity>,
    now: Now,
    outbox: Outbox,
    barriers: barriers::Barriers,
    host: WorldHost,
    switch: SwitchState,
    access: PermissionCache,
    account: Arc<Account>,
    joined: Instant,
    client_settings: ClientSettings,
    packs: ResourcePacks,
    login_cookie: Option<Box<CookieRequest>>,
    chat_queue: ChatQueue,
    /// The synonyms that the proxy's and the backend's commands have for this player.
    synonyms: CommandSynonyms,
    timers: host::LimboTimers,
    configuration: host::ConfigurationPhase,
    bars: overlays::BossBars,
    immunity: damage_immunity::DamageImmunity,
    menus: menu::MenuTracker,
    refused_clicks: enforcement::RefusedClicks,
    sent_tree: command_list::SentCommandTree,
    last_denial: events::LastDenial,
}

impl Player {
    pub fn new(
        login_info: LoginInfo,
        shared_settings: SharedSettings,
        players: PlayerRegistry,
        queues: Queues,
        now: Now,
    ) -> Self {
        let config = shared_settings.config.clone();
        let LoginInfo { version, identity, grants, account, listener, first, then } = login_info;
        let mut player = Self {
            outbox: Outbox::new(version),
            barriers: barriers::Barriers::default(),
            host: WorldHost::Between(None),
            switch: SwitchState::default(),
            access: PermissionCache::new(PermissionResolver { grants, context: Context::default(), now: now.wall }),
            client_settings: ClientSettings::default(),
            packs: ResourcePacks::default(),
            login_cookie: None,
            chat_queue: ChatQueue::default(),
            synonyms: CommandSynonyms::default(),
            timers: host::LimboTimers::new(now.instant),
            configuration: host::ConfigurationPhase::default(),
            sent_tree: command_list::SentCommandTree::default(),
            bars: overlays::BossBars::default(),
            immunity: damage_immunity::DamageImmunity::default(),
            menus: menu::MenuTracker::default(),
            refused_clicks: enforcement::RefusedClicks::default(),
            last_denial: None,
            joined: now.instant,
            account,
            players,
            queues,
            listener,
            config,
            shared_settings,
            version,
            identity,
            now,
        };
        player.switch.request_review();
        player.start_initial_connect(first, then);
        player.update_switch();
        player.advance();
        player
    }

    pub fn handle(&mut self, input: Input, now: Now) {
        self.now = now;
        if self.outbox.is_closed() {
            return;
        }
        if self.access.expires().is_some_and(|end| end <= now.wall) {
            self.refresh_access(None);
        }
        match input {
            Input::Client(frame) => self.on_client(frame).unwrap_or_else(|error| self.on_client_error(&error)),
            Input::Backend(frame) => self.on_backend(frame).unwrap_or_else(|error| self.on_backend_error(&error)),
            Input::ClientError(error) => self.on_client_error(&error),
            Input::BackendError(error) => self.on_backend_error(&error),
            Input::BackendClosed => self.lose_backend(ConnectFailure::Lost),
            Input::Connect(event) => self.on_connect_event(event),
            Input::Request(player_request) => self.handle_request(player_request),
            Input::SharedSettings(shared_settings) => self.apply_settings(shared_settings),
            Input::Grants(grants) => self.refresh_access(Some(grants)),
            Input::Account(account) => {
                let before = std::mem::replace(&mut self.account, account);
                if before.uses != self.account.uses {
                    self.refresh_signing();
                }
                if before.backend_balances != self.account.backend_balances {
                    self.publish_display_name();
                }
            }
            Input::CommandChecked(passed) => self.on_command_checked(passed),
            Input::Tick => {
                self.end_attempt_wait_if_due();
                self.tick_without_backend();
                self.tick_warmup();
                self.refresh_signing_if_due();
                self.expire_bars();
                self.renew_immunity();
                self.stop_waiting_for_inventory();
                self.refresh_chunks_if_due();
                self.remove_packs_if_due();
            }
        }
        self.check_warmup_interruptions();
        self.handle_death();
        self.update_switch();
        self.advance();
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outbox.poll()
    }

    /// Returns when [`Input::Tick`] is next due.
    pub fn deadline(&self) -> Option<Instant> {
        let left = |end| Period::until(end, self.now.wall).unwrap_or_default().0;
        let expiry = self.access.expires().and_then(|end| self.now.instant.checked_add(left(end)));
        let inventory = self.host.backend_session().and_then(|backend_session| backend_session.inventory_deadline);
        [
            self.next_tick(),
            self.chat_queue.deadline(),
            self.switch.deadline(),
            self.sent_tree.review_at,
            self.bars.deadline(),
            self.immunity.deadline(),
            self.packs.deadline(),
            self.host.backend_session().and_then(|backend_session| backend_session.chunk_refresh.due),
            inventory,
            expiry,
        ]
        .into_iter()
        .flatten()
        .min()
    }

    /// A new backend's packets wait until the client is ready for them.
    pub fn accepts_backend_packets(&self) -> bool {
        matches!(self.host, WorldHost::Server(_))
    }

    /// Whether a frame from the client is a plugin message. Plugin messages have their own rate limit.
    pub fn is_plugin_message(&self, frame: &Frame) -> bool {
        self.version.kind(self.outbox.stage().serverbound(), frame.id()) == Some(Serverbound::CustomPayload)
    }

    pub fn play_time(&self, now: Now) -> Duration {
        self.account.played + now.instant.duration_since(self.joined)
    }

    fn subject(&self) -> PlayerContext<'_> {
        let context = &self.access.resolver().context;
        let backend_session =
            self.host.backend_session().filter(|backend_session| !backend_session.dimension.is_empty());
        PlayerContext {
            identity: &self.identity,
            version: self.version,
            locale: self.client_settings.locale(),
            permissions: &self.access,
            account: &self.account,
            play_time: self.play_time(self.now),
            server: context.server.as_deref(),
            dimension: backend_session.map(|backend_session| backend_session.dimension.as_str()),
            worlds: &context.worlds,
            tracker: backend_session.map(|backend_session| &backend_session.tracker),
            online_players: &self.players,
            known_names: &self.config.logic.known_names,
            arguments: &[],
            locals: &[],
        }
    }

    fn name(&self) -> &str {
        &self.identity.profile.name
    }

    fn on_client_error(&mut self, error: &Malformed) {
        tracing::warn!("{} sent a malformed packet: {error}", self.name());
        self.kick(&message!("kick.malformed"));
    }

    fn on_backend_error(&mut self, error: &Malformed) {
        tracing::warn!("{}'s server sent a malformed packet: {error}", self.name());
        self.lose_backend(ConnectFailure::Lost);
    }

    fn handle_request(&mut self, player_request: PlayerRequest) {
        match player_request {
            PlayerRequest::Tell(message) => self.tell(&message),
            PlayerRequest::Kick(reason) => self.kick(&reason),
            PlayerRequest::KickWithText(reason) => self.kick_with_text(&reason),
            PlayerRequest::Go(destination) => self.request(vec![destination]),
            PlayerRequest::GoToHub => self.go_to_hub(),
            PlayerRequest::Vacate(server, destination) => self.vacate(&server, destination),
            PlayerRequest::ShowProgress(id, step, share) => self.show_progress(id, &step, share),
            PlayerRequest::Teleported(has_succeeded) => self.on_teleported(has_succeeded),
            PlayerRequest::TellPosition => self.tell_position(),
            PlayerRequest::QuitLine(shutdown_message) => self.quit_queue(&shutdown_message),
            PlayerRequest::Carry(message) => self.send_bungee_message(&message),
            PlayerRequest::Transfer(address) => self.transfer(&address),
            PlayerRequest::HandOver(handover) => self.hand_over(&handover),
            PlayerRequest::Show(overlay) => self.show(overlay),
            PlayerRequest::Inspect(question) => question(self.subject()),
            PlayerRequest::WithAck(player_request, receipt) => {
                self.handle_request(*player_request);
                _ = receipt.send(());
            }
            PlayerRequest::Command(line, chain) => self.run_command_as_player(line, chain),
            PlayerRequest::Chat(text) => self.chat_as_player(&text),
            PlayerRequest::Menu(player_request) => self.handle_menu_request(*player_request),
            PlayerRequest::Confirm(is_confirmed) => self.answer_confirmation(is_confirmed),
            PlayerRequest::CancelWarmup(pattern) => self.cancel_warmup_of(pattern.as_ref()),

            PlayerRequest::PluginDecision(ruling) => self.on_plugin_decision(ruling),
            PlayerRequest::Relay(to, message, server) => self.relay(to, &message, server),
            PlayerRequest::UpdateTabName(player) => self.update_tab_name(&player),
            PlayerRequest::Complete(request, matches) => self.outbox.inject(request.answer(self.version, &matches)),
            PlayerRequest::Trace(on) => self.outbox.trace_as(on.then(|| self.identity.profile.name.clone())),
        }
    }

    fn render(&self, message: &Message) -> Text {
        self.config.messages.render(message, self.client_settings.locale())
    }

    fn tell(&mut self, message: &Message) {
        self.show(Overlay::Chat(self.render(message)));
    }

    fn kick(&mut self, reason: &Message) {
        self.kick_with_text(&self.render(reason));
    }

    fn kick_with_text(&mut self, reason: &Text) {
        self.outbox.end_bundle();
        self.outbox.send(common::disconnect(self.version, reason));
        self.outbox.close();
    }

    fn resolver(&self) -> PermissionResolver {
        PermissionResolver { now: self.now.wall, ..self.access.resolver().clone() }
    }

    fn apply_settings(&mut self, shared_settings: SharedSettings) {
        let only_lists_changed = !Arc::ptr_eq(&self.shared_settings.lists, &shared_settings.lists)
            && Arc::ptr_eq(&self.config, &shared_settings.config)
            && Arc::ptr_eq(&self.shared_settings.short_names, &shared_settings.short_names);
        let channels = |subscriptions: &EventSubscriptions| {
            (subscriptions.observed_channels.clone(), subscriptions.guarded_channels.clone())
        };
        let has_other_channels =
            channels(&self.shared_settings.subscriptions) != channels(&shared_settings.subscriptions);
        (self.config, self.shared_settings) = (shared_settings.config.clone(), shared_settings);
        if has_other_channels {
            self.announce_channels();
        }
        self.switch.request_review();
        self.reroute();
        if only_lists_changed {
            return;
        }
        if let Some(backend_session) = self.host.any_backend_session_mut() {
            let rules = self.config.logic.on_server(&backend_session.server.name);
            backend_session.checks = rules.checks.clone();
            let added = backend_session.tracker.track(rules.needs.clone());
            if !backend_session.dimension.is_empty() {
                backend_session.worlds =
                    self.config.worlds.at(&backend_session.server.name, &backend_session.dimension);
                if added.contains(TrackedFacts::INVENTORY) && self.outbox.stage() == outbox::Stage::Playing {
                    self.close_backend_window();
                    self.resync_items(true);
                }
            }
        }
        self.refresh_block_filter();
        self.find_portals();
        self.end_menu_if_changed();
        self.cancel_confirmation();
        self.refresh_access(None);
    }

    /// Call this whenever the player's permissions or location change.
    fn refresh_access(&mut self, grants: Option<PermissionData>) {
        let grants = grants.unwrap_or_else(|| self.access.resolver().grants.clone());
        let context = self.host.backend_session().map(backend_session::BackendSession::context).unwrap_or_default();
        if context != self.access.resolver().context {
            self.outbox.push(Output::LocationChanged(context.clone()));
        }
        self.access = PermissionCache::new(PermissionResolver { grants, context, now: self.now.wall });
        self.switch.request_review();
        if let Some(backend_session) =
            self.host.backend_session_mut().filter(|_| self.access.has(nodes::WORLD_SET_SPAWN))
        {
            backend_session
                .tracker
                .track(TrackingNeeds { facts: TrackedFacts::POSE, ..TrackingNeeds::default() }.into());
        }
        self.refresh_block_filter();
        self.declare_commands();
        self.publish_display_name();
        self.refresh_immunity();
    }
}
