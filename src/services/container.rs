//! Puts the services together. Each one is given handles to only the services that it calls.

use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use super::access_lists::AccessListService;
use super::backend_money::BackendMoney;
use super::cluster::{Caches, Cluster, DrainState};
use super::consoles::Consoles;
use super::directory::PlayerDirectory;
use super::events::EventBus;
use super::hosting::Hosting;
use super::housekeeping::Housekeeping;
use super::managed_servers::ManagedServers;
use super::permissions::Permissions;
use super::plugins::Plugins;
use super::queues::QueueStorage;
use super::reload::Reloader;
use super::selection::Selection;
use super::upkeep::Upkeep;
use super::web::WebAuth;
use super::{Dispatcher, SettingsHandle, payments};
use crate::config::Config;
use crate::config::files::Fingerprint;
use crate::lang::events::EventSubscriptions;
use crate::player::{PlayerRegistry, SharedSettings};
use crate::routing::Queues;
use crate::rules::access_lists::AccessLists;
use crate::store::{Accounts, Store, StoreResult};
use crate::text::messages::{Message, message};

/// The running proxy. Only the code that can ask for anything holds all of it: connections, commands, actions, the
/// plugins' API and the HTTP API.
pub struct Services {
    pub settings: SettingsHandle,
    pub reloader: Arc<Reloader>,
    pub store: Store,
    pub events: EventBus,
    pub(super) commands: &'static dyn Dispatcher,
    pub plugins: Arc<Plugins>,

    pub players: PlayerRegistry,
    pub directory: PlayerDirectory,
    pub permissions: Arc<Permissions>,
    pub accounts: Arc<Accounts>,
    pub backend_money: BackendMoney,
    pub access_lists: Arc<AccessListService>,
    pub web: WebAuth,
    /// What each sender has selected with `/yapp`. The console's key is `None`.
    pub selections: DashMap<Option<Uuid>, Selection>,

    pub queues: Queues,
    pub queue_storage: QueueStorage,
    pub servers: ManagedServers,
    pub consoles: Consoles,
    pub upkeep: Arc<Upkeep>,
    pub hosting: Arc<Hosting>,

    pub cluster: Arc<Cluster>,
    pub drain: Arc<DrainState>,
    /// This token is cancelled to stop the proxy.
    pub stopping: CancellationToken,
    /// The reason that players see when the proxy stops, if an admin gave one.
    pub stop_reason: OnceLock<String>,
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
        let settings = SettingsHandle::new(SharedSettings {
            short_names: [].into(),
            config: config.clone(),
            lists: AccessLists::new(store.access_entries().await?).into(),
            museum_debug: false,
            closed_worlds: [].into(),
            subscriptions: EventSubscriptions::default(),
            epoch: store.reset_epoch().await?,
        });
        let players = PlayerRegistry::default();
        let queues = Queues::default();
        let servers = ManagedServers::default();
        let consoles = Consoles::default();
        let drain = Arc::<DrainState>::default();
        let stopping = CancellationToken::new();
        let tasks = TaskTracker::new();

        let events = EventBus::new(settings.clone());
        let plugins = Arc::new(Plugins::new(settings.clone(), events.clone(), commands));
        let luckperms = &config.settings.permissions.luckperms;
        let permissions = Arc::new(Permissions::load(store.clone(), config.luckperms.as_ref(), luckperms).await?);
        let accounts = Arc::new(Accounts::new(store.clone()));
        let access_lists = Arc::new(AccessListService::new(store.clone(), settings.clone()));
        let cluster = Arc::new(Cluster::new(
            settings.clone(),
            store.clone(),
            players.clone(),
            queues.clone(),
            drain.clone(),
            Caches { permissions: permissions.clone(), accounts: accounts.clone(), access_lists: access_lists.clone() },
        ));
        let reloader = Arc::new(Reloader {
            settings: settings.clone(),
            commands,
            plugins: plugins.clone(),
            servers: servers.clone(),
            consoles: consoles.clone(),
            queues: queues.clone(),
            accounts: accounts.clone(),
            startup_config: config.clone(),
            files: fingerprint.into(),
        });
        let hosting = Arc::new(Hosting {
            settings: settings.clone(),
            store: store.clone(),
            players: players.clone(),
            permissions: permissions.clone(),
            queues: queues.clone(),
            consoles: consoles.clone(),
            servers: servers.clone(),
            events: events.clone(),
            cluster: cluster.clone(),
            reloader: reloader.clone(),
            stopping: stopping.clone(),
            tasks: tasks.clone(),
            jobs: Default::default(),
            is_serving: false.into(),
            confirmations: Default::default(),
            archives: Default::default(),
            port_lock: Default::default(),
        });
        let queue_storage = QueueStorage::new(store.clone(), queues.clone(), drain.closing.clone());
        reloader.install(config.clone());
        queue_storage.restore(&config).await?;

        Ok(Arc::new(Self {
            directory: PlayerDirectory::new(players.clone(), store.clone()),
            web: WebAuth::new(settings.clone(), access_lists.clone(), permissions.clone()),
            upkeep: Upkeep::new(settings.clone(), store.clone(), consoles.clone(), stopping.clone()).into(),
            backend_money: BackendMoney::new(settings.clone(), consoles.clone(), accounts.clone(), players.clone()),
            selections: DashMap::new(),
            stop_reason: OnceLock::new(),
            settings,
            reloader,
            store,
            events,
            commands,
            plugins,
            players,
            permissions,
            accounts,
            access_lists,
            queues,
            queue_storage,
            servers,
            consoles,
            hosting,
            cluster,
            drain,
            stopping,
            tasks,
        }))
    }

    /// Runs until it is dropped.
    pub async fn run_background_tasks(&self) {
        let housekeeping = Housekeeping {
            settings: &self.settings,
            store: &self.store,
            accounts: &self.accounts,
            permissions: &self.permissions,
            access_lists: &self.access_lists,
        };
        tokio::join!(
            self.reloader.watch_files(),
            self.upkeep.enforce_game_rules(),
            self.queue_storage.save_periodically(),
            self.accounts.retry_refunds(),
            self.backend_money.poll_balances(),
            self.permissions.follow_luckperms(),
            payments::announce_pending(&self.store, &self.players),
            housekeeping.run()
        );
    }

    pub fn config(&self) -> Arc<Config> {
        self.settings.config()
    }

    pub fn shutdown_message(&self) -> Message {
        self.stop_reason
            .get()
            .map_or_else(|| message!("kick.shutdown"), |reason| message!("kick.because", reason = reason))
    }

    /// Drops what was kept for a player who has left.
    pub fn forget(&self, player: Uuid) {
        self.selections.remove(&Some(player));
        self.hosting.forget(player);
    }
}
