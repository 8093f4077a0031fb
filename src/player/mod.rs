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
pub use enforcement::upkeep::{Overrides, Upkeep};
pub use handle::Handle;
pub use io::{Errand, Handover, Input, Now, Occasion, Order, Output, Rulebook};
pub use menu::{MenuEvent, MenuOrder, SittingId};
pub use overlays::Overlay;
pub use registry::{Presence, Roster};
pub use remote_request::Parcel;
pub use switch::{Approach, Awaited, Goal, Landing, Setback, TripEvent};
pub use task_limit::Turn;

use self::chat::{CommandLane, command_list};
use self::connection::client_settings::ClientMemory;
use self::connection::host::{self, Host};
use self::connection::outbox::{self, Outbox};
use self::connection::resource_packs::Packs;
use self::connection::{backend_session, barriers};
use self::enforcement::damage_immunity;
use self::switch::Travel;
use crate::config::Config;
use crate::lang::address::Address;
use crate::lang::events::Heed;
use crate::lang::player_context::Subject;
use crate::model::Account;
use crate::protocol::forwarding::Identity;
use crate::protocol::frame::Frame;
use crate::protocol::text::Text;
use crate::protocol::tracking::{Facts, Needs};
use crate::protocol::{Malformed, Serverbound, Version, common};
use crate::routing::Queues;
use crate::rules::commands::Dialect;
use crate::rules::permissions::{Access, Context, Grants, Standing, nodes};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

/// The data of a player who has just logged in.
pub struct Arrival {
    pub version: Version,
    pub identity: Arc<Identity>,
    pub grants: Grants,
    pub account: Arc<Account>,
    /// The listener that the player connected to.
    pub listener: Address,
    /// A destination to try before the usual servers.
    pub first: Option<Goal>,
    /// A destination to request once the player has arrived.
    pub then: Option<Goal>,
}

pub struct Player {
    /// The config from the shared settings, kept here for shorter access.
    config: Arc<Config>,
    rulebook: Rulebook,
    roster: Roster,
    queues: Queues,
    listener: Address,
    version: Version,
    identity: Arc<Identity>,
    now: Now,
    outbox: Outbox,
    barriers: barriers::Barriers,
    host: Host,
    travel: Travel,
    access: Access,
    account: Arc<Account>,
    joined: Instant,
    memory: ClientMemory,
    packs: Packs,
    login_cookie: Option<Box<CookieRequest>>,
    lane: CommandLane,
    /// The synonyms that the proxy's and the backend's commands have for this player.
    dialect: Dialect,
    pulse: host::Pulse,
    configuration: host::Configuration,
    bars: overlays::Bars,
    wards: damage_immunity::Wards,
    menus: menu::Menus,
    refused_clicks: enforcement::RefusedClicks,
    declared: command_list::Declared,
    last_denial: events::LastDenial,
}

impl Player {
    pub fn new(arrival: Arrival, rulebook: Rulebook, roster: Roster, queues: Queues, now: Now) -> Self {
        let config = rulebook.config.clone();
        let Arrival { version, identity, grants, account, listener, first, then } = arrival;
        let mut player = Self {
            outbox: Outbox::new(version),
            barriers: barriers::Barriers::default(),
            host: Host::Between(None),
            travel: Travel::default(),
            access: Access::new(Standing { grants, context: Context::default(), now: now.wall }),
            memory: ClientMemory::default(),
            packs: Packs::default(),
            login_cookie: None,
            lane: CommandLane::default(),
            dialect: Dialect::default(),
            pulse: host::Pulse::new(now.instant),
            configuration: host::Configuration::default(),
            declared: command_list::Declared::default(),
            bars: overlays::Bars::default(),
            wards: damage_immunity::Wards::default(),
            menus: menu::Menus::default(),
            refused_clicks: enforcement::RefusedClicks::default(),
            last_denial: None,
            joined: now.instant,
            account,
            roster,
            queues,
            listener,
            config,
            rulebook,
            version,
            identity,
            now,
        };
        player.travel.review_soon();
        player.set_out(first, then);
        player.review_travel();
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
            Input::Client(frame) => self.on_client(frame).unwrap_or_else(|error| self.on_client_fault(&error)),
            Input::Backend(frame) => self.on_backend(frame).unwrap_or_else(|error| self.on_backend_fault(&error)),
            Input::ClientFault(error) => self.on_client_fault(&error),
            Input::BackendFault(error) => self.on_backend_fault(&error),
            Input::BackendClosed => self.lose_backend(Setback::Lost),
            Input::Trip(event) => self.on_trip(event),
            Input::Order(order) => self.obey(order),
            Input::Rulebook(rulebook) => self.take_up(rulebook),
            Input::Grants(grants) => self.refresh_access(Some(grants)),
            Input::Account(account) => {
                if std::mem::replace(&mut self.account, account).uses != self.account.uses {
                    self.review_signing();
                }
            }
            Input::Settled(passed) => self.on_settled(passed),
            Input::Tick => {
                self.beat();
                self.count_warmup_down();
                self.review_signing_if_due();
                self.expire_bars();
                self.renew_wards();
                self.stop_waiting_for_inventory();
                self.refresh_chunks_if_due();
                self.remove_packs_if_due();
            }
        }
        self.watch_warmup();
        self.notice_death();
        self.review_travel();
        self.advance();
    }

    pub fn poll_output(&mut self) -> Option<Output> {
        self.outbox.poll()
    }

    /// Returns when [`Input::Tick`] is next due.
    pub fn deadline(&self) -> Option<Instant> {
        let left = |end| Period::until(end, self.now.wall).unwrap_or_default().0;
        let expiry = self.access.expires().and_then(|end| self.now.instant.checked_add(left(end)));
        let inventory = self.host.visit().and_then(|visit| visit.inventory_deadline);
        [
            self.next_beat(),
            self.lane.deadline(),
            self.travel.deadline(),
            self.declared.review_at,
            self.bars.deadline(),
            self.wards.deadline(),
            self.packs.deadline(),
            self.host.visit().and_then(|visit| visit.chunk_refresh.due),
            inventory,
            expiry,
        ]
        .into_iter()
        .flatten()
        .min()
    }

    /// A new backend's packets wait until the client is ready for them.
    pub fn hears_backend(&self) -> bool {
        matches!(self.host, Host::Server(_))
    }

    /// Whether a frame from the client is a plugin message. Plugin messages have their own rate limit.
    pub fn is_plugin_message(&self, frame: &Frame) -> bool {
        self.version.kind(self.outbox.stage().serverbound(), frame.id()) == Some(Serverbound::CustomPayload)
    }

    pub fn play_time(&self, now: Now) -> Duration {
        self.account.played + now.instant.duration_since(self.joined)
    }

    fn subject(&self) -> Subject<'_> {
        let context = &self.access.standing().context;
        let visit = self.host.visit().filter(|visit| !visit.dimension.is_empty());
        Subject {
            identity: &self.identity,
            version: self.version,
            locale: self.memory.locale(),
            rank: &self.access,
            account: &self.account,
            play_time: self.play_time(self.now),
            server: context.server.as_deref(),
            dimension: visit.map(|visit| visit.dimension.as_str()),
            worlds: &context.worlds,
            senses: visit.map(|visit| &visit.senses),
            census: &self.roster,
            vocabulary: &self.config.logic.vocabulary,
            arguments: &[],
            locals: &[],
        }
    }

    fn name(&self) -> &str {
        &self.identity.profile.name
    }

    fn on_client_fault(&mut self, error: &Malformed) {
        tracing::warn!("{} sent a malformed packet: {error}", self.name());
        self.kick(&message!("kick.malformed"));
    }

    fn on_backend_fault(&mut self, error: &Malformed) {
        tracing::warn!("{}'s server sent a malformed packet: {error}", self.name());
        self.lose_backend(Setback::Lost);
    }

    fn obey(&mut self, order: Order) {
        match order {
            Order::Tell(message) => self.tell(&message),
            Order::Kick(reason) => self.kick(&reason),
            Order::Dismiss(reason) => self.dismiss(&reason),
            Order::Go(goal) => self.request(vec![goal]),
            Order::GoToHub => self.go_to_hub(),
            Order::Vacate(server, goal) => self.vacate(&server, goal),
            Order::Gauge(id, step, share) => self.show_gauge(id, &step, share),
            Order::Teleported(has_succeeded) => self.on_teleported(has_succeeded),
            Order::TellPosition => self.tell_position(),
            Order::QuitLine(farewell) => self.quit_line(&farewell),
            Order::Carry(message) => self.carry(&message),
            Order::Transfer(address) => self.transfer(&address),
            Order::HandOver(handover) => self.hand_over(&handover),
            Order::Show(overlay) => self.show(overlay),
            Order::Inspect(question) => question(self.subject()),
            Order::Receipted(order, receipt) => {
                self.obey(*order);
                _ = receipt.send(());
            }
            Order::Command(line, chain) => self.command_on_behalf(line, chain),
            Order::Menu(order) => self.obey_menu(*order),
            Order::Confirm(is_confirmed) => self.answer_question(is_confirmed),
            Order::CancelWarmup(pattern) => self.cancel_warmup_of(pattern.as_ref()),

            Order::Ruled(ruling) => self.on_ruling(ruling),
            Order::Relay(to, message, server) => self.relay(to, &message, server),
            Order::Relabel(player) => self.relabel(&player),
            Order::Complete(request, matches) => self.outbox.inject(request.answer(self.version, &matches)),
            Order::Trace(on) => self.outbox.trace_as(on.then(|| self.identity.profile.name.clone())),
        }
    }

    fn render(&self, message: &Message) -> Text {
        self.config.messages.render(message, self.memory.locale())
    }

    fn tell(&mut self, message: &Message) {
        self.show(Overlay::Chat(self.render(message)));
    }

    fn kick(&mut self, reason: &Message) {
        self.dismiss(&self.render(reason));
    }

    fn dismiss(&mut self, reason: &Text) {
        self.outbox.end_bundle();
        self.outbox.send(common::disconnect(self.version, reason));
        self.outbox.close();
    }

    fn standing(&self) -> Standing {
        Standing { now: self.now.wall, ..self.access.standing().clone() }
    }

    fn take_up(&mut self, rulebook: Rulebook) {
        let is_only_lists = !Arc::ptr_eq(&self.rulebook.lists, &rulebook.lists)
            && Arc::ptr_eq(&self.config, &rulebook.config)
            && Arc::ptr_eq(&self.rulebook.short_names, &rulebook.short_names);
        let channels = |heed: &Heed| (heed.observed_channels.clone(), heed.guarded_channels.clone());
        let has_other_channels = channels(&self.rulebook.heed) != channels(&rulebook.heed);
        (self.config, self.rulebook) = (rulebook.config.clone(), rulebook);
        if has_other_channels {
            self.announce_channels();
        }
        self.travel.review_soon();
        self.reroute();
        if is_only_lists {
            return;
        }
        if let Some(visit) = self.host.any_visit_mut() {
            let added = visit.senses.follow(self.config.logic.needs_on(&visit.server.name));
            if !visit.dimension.is_empty() {
                visit.worlds = self.config.worlds.at(&visit.server.name, &visit.dimension);
                if added.contains(Facts::INVENTORY) && self.outbox.stage() == outbox::Stage::Playing {
                    self.close_backend_window();
                    self.resync_items(true);
                }
            }
        }
        self.review_block_filter();
        self.find_portals();
        self.end_menu_if_changed();
        self.withdraw_question();
        self.refresh_access(None);
    }

    /// Call this whenever the player's permissions or location change.
    fn refresh_access(&mut self, grants: Option<Grants>) {
        let grants = grants.unwrap_or_else(|| self.access.standing().grants.clone());
        let context = self.host.visit().map(backend_session::Visit::context).unwrap_or_default();
        if context != self.access.standing().context {
            self.outbox.push(Output::Located(context.clone()));
        }
        self.access = Access::new(Standing { grants, context, now: self.now.wall });
        self.travel.review_soon();
        if let Some(visit) = self.host.visit_mut().filter(|_| self.access.has(nodes::WORLD_SET_SPAWN)) {
            visit.senses.follow(Needs { facts: Facts::POSE, ..Needs::default() }.into());
        }
        self.review_block_filter();
        self.declare_commands();
        self.publish_badge();
        self.review_wards();
    }
}
