//! Everything that the running proxy shares between players, and that a command can reach.

use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use tokio::sync::watch;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use super::Dispatcher;
use super::access_lists::AccessListService;
use super::cluster::{Cluster, DrainState};
use super::consoles::Consoles;
use super::events::EventBus;
use super::hosting::Hosting;
use super::housekeeping::Housekeeping;
use super::permissions::Permissions;
use super::plugins::Plugins;
use super::queues::QueueStorage;
use super::selection::Selection;
use super::web::SignIns;
use crate::config::Config;
use crate::config::files::Fingerprint;
use crate::hosting::GameRule;
use crate::lang::events::EventSubscriptions;
use crate::model::HolderId;
use crate::player::{PlayerHandle, PlayerRegistry, SharedSettings};
use crate::protocol::profile::is_valid_name;
use crate::routing::Queues;
use crate::rules::access_lists::AccessLists;
use crate::rules::permissions::{Context, PermissionCache, PermissionResolver};
use crate::store::{Accounts, Store, StoreResult};
use crate::text::messages::{Message, message};

pub struct Services {
    pub(super) commands: &'static dyn Dispatcher,
    pub shared_settings: watch::Sender<SharedSettings>,
    pub store: Store,
    pub permissions: Permissions,
    pub accounts: Accounts,
    pub players: PlayerRegistry,
    pub queues: Queues,
    pub queue_storage: QueueStorage,
    pub access_lists: AccessListService,
    /// The reason that players see when the proxy stops, if an admin gave one.
    pub stop_reason: OnceLock<String>,
    pub consoles: Consoles,
    /// For each server, the game rules that it lacks, or the reason why they could not be set.
    pub game_rules: DashMap<String, Result<Vec<GameRule>, String>>,
    pub museum_upkeep: super::upkeep::MuseumUpkeep,
    /// The fingerprint of the config files at the last load. The lock is held while they are read or changed.
    pub files: tokio::sync::Mutex<Fingerprint>,
    pub startup_config: Arc<Config>,
    /// What each sender has selected with `/yapp`. The console's key is `None`.
    pub selections: DashMap<Option<Uuid>, Selection>,
    pub hosting: Hosting,
    pub events: EventBus,
    pub plugins: Plugins,
    pub cluster: Cluster,
    pub drain: DrainState,
    pub sign_ins: SignIns,
    /// This token is cancelled to stop the proxy.
    pub stopping: CancellationToken,
    /// The tasks that are given time to finish when the proxy stops.
    pub tasks: TaskTracker,
}

impl Services {
    /// `fingerprint` must have been taken before the config files were read.
    pub async fn new(
        config: Config,
        fingerprint: Fingerprint,
        store: Store,
        commands: &'static dyn Dispatcher,
    ) -> StoreResult<Arc<Self>> {
        let config = Arc::new(config);
        let shared_settings = watch::Sender::new(SharedSettings {
            short_names: [].into(),
            config: config.clone(),
            lists: AccessLists::new(store.access_entries().await?).into(),
            museum_debug: false,
            closed_worlds: [].into(),
            subscriptions: EventSubscriptions::default(),
            epoch: store.reset_epoch().await?,
        });
        let queues = Queues::default();
        let drain = DrainState::default();
        let services = Self {
            queue_storage: QueueStorage::new(store.clone(), queues.clone(), drain.closing.clone()),
            commands,
            access_lists: AccessListService::new(store.clone(), shared_settings.clone()),
            consoles: Consoles::default(),
            game_rules: DashMap::new(),
            museum_upkeep: Default::default(),
            files: fingerprint.into(),
            startup_config: config.clone(),
            accounts: Accounts::new(store.clone()),
            selections: DashMap::new(),

            permissions: Permissions::load(store.clone()).await?,
            store,
            players: PlayerRegistry::default(),
            queues,
            stop_reason: OnceLock::new(),
            hosting: Hosting::default(),
            events: EventBus::new(shared_settings.clone()),
            plugins: Plugins::default(),
            cluster: Cluster::default(),
            drain,
            sign_ins: SignIns::default(),
            stopping: CancellationToken::new(),
            tasks: TaskTracker::new(),
            shared_settings,
        };
        services.install(config);
        services.queue_storage.restore(&services.config()).await?;
        Ok(services.into())
    }

    /// Runs until it is dropped.
    pub async fn run_background_tasks(self: &Arc<Self>) {
        let housekeeping = Housekeeping {
            settings: &self.shared_settings,
            store: &self.store,
            accounts: &self.accounts,
            permissions: &self.permissions,
            access_lists: &self.access_lists,
        };
        tokio::join!(
            self.watch_files(),
            self.enforce_game_rules(),
            self.queue_storage.save_periodically(),
            self.accounts.retry_refunds(),
            self.announce_pending_payments(),
            housekeeping.run()
        );
    }

    pub fn config(&self) -> Arc<Config> {
        self.shared_settings.borrow().config.clone()
    }

    pub fn shutdown_message(&self) -> Message {
        self.stop_reason
            .get()
            .map_or_else(|| message!("kick.shutdown"), |reason| message!("kick.because", reason = reason))
    }

    /// Makes this the current config. Each player applies it before their next packet.
    pub fn install(&self, config: Arc<Config>) {
        self.update_supervisors(&config);
        self.accounts.write_limit.set(config.settings.limits.writes_per_minute);
        self.consoles.update(&config, |server| self.supervisor(server));
        for (name, settings) in &config.queues {
            self.queues.get(name).change(|state, _| state.settings = settings.clone());
        }
        self.shared_settings.send_modify(|shared_settings| {
            (shared_settings.short_names, shared_settings.config) =
                (self.commands.short_names(&config, &self.plugins), config);
        });
    }

    /// Drops what was kept for a player who has left.
    pub fn forget(&self, player: Uuid) {
        self.selections.remove(&Some(player));
        self.hosting.forget(player);
    }

    /// Returns the UUID of a player who has logged in before.
    pub async fn known(&self, name: &str) -> Result<Uuid, Message> {
        self.store.player_named(name).await?.ok_or_else(|| message!("command.unknown-player", player = name))
    }

    /// Finds a permission holder by UUID or name. An unknown name refers to the first player who logs in with it.
    pub async fn holder_named(&self, name: &str) -> Result<HolderId, Message> {
        Ok(match name.parse() {
            Ok(id) => HolderId::User(id),
            Err(_) if !is_valid_name(name) => return Err(message!("perm.bad-player", player = name)),
            Err(_) => self
                .store
                .player_named(name)
                .await?
                .map_or_else(|| HolderId::Name(name.to_ascii_lowercase()), HolderId::User),
        })
    }

    /// Finds an online player by name or UUID, on any proxy.
    pub fn find_online_player(&self, name: &str) -> Result<Arc<PlayerHandle>, Message> {
        self.players.find(name).ok_or_else(|| message!("command.not-online", player = name))
    }

    /// Finds an online player by name or UUID, on this proxy only.
    pub fn online(&self, name: &str) -> Result<Arc<PlayerHandle>, Message> {
        let player = self.find_online_player(name)?;
        if player.proxy.is_none() { Ok(player) } else { Err(message!("cluster.elsewhere", player = player.name())) }
    }

    /// Returns a player's permissions in their current server and world.
    pub async fn access_of(&self, player: &PlayerHandle) -> Result<PermissionCache, Message> {
        let grants = self.permissions.grants(&HolderId::User(player.identity.profile.id)).await?;
        Ok(PermissionCache::new(PermissionResolver {
            grants,
            context: Context::clone(&player.context.load()),
            now: jiff::Timestamp::now(),
        }))
    }
}
