//! The entries of the lists that menus page through.

use std::collections::HashMap;
use std::sync::Arc;

use crate::config::World;
use crate::menus::{ListEntry, ListProvider};
use crate::routing::QueueStatus;
use crate::services::Services;
use crate::services::actions::ActionRunner;

/// This is more than twenty pages of the largest chest. Each entry's condition is evaluated on every render.
const MAX_ENTRIES: usize = 1000;

impl ActionRunner {
    /// A plugin's list is empty if the plugin fails.
    pub(super) async fn entries(&self, provider: &ListProvider) -> Arc<[ListEntry]> {
        let ListProvider::Plugin(offer) = provider else { return entries(&self.services, provider.clone()).await };
        let asking = self.services.plugins.call_extension::<Vec<HashMap<String, String>>>(
            offer,
            &self.player,
            &self.trigger.arguments,
        );
        let entry =
            |mut values: HashMap<_, _>| offer.keys.iter().map(|key| values.remove(key).unwrap_or_default()).collect();
        asking.await.unwrap_or_default().into_iter().take(MAX_ENTRIES).map(entry).collect()
    }
}

/// Returns the entries of a list that is the same for every player.
pub async fn entries(services: &Services, provider: ListProvider) -> Arc<[ListEntry]> {
    let entries = match provider {
        ListProvider::Plugin(_) => Vec::new(),
        ListProvider::Backups => services.hosting.backup_entries().await,
        ListProvider::Resets => services.hosting.reset_entries().await,
        _ => return live_entries(services, provider),
    };
    entries.into_iter().take(MAX_ENTRIES).collect()
}

fn live_entries(services: &Services, provider: ListProvider) -> Arc<[ListEntry]> {
    let config = services.config();
    if provider == ListProvider::Players {
        let mut players = services.players.everyone();
        players.sort_by_cached_key(|player| player.name().to_lowercase());
        let entry = |player: &Arc<crate::player::PlayerHandle>| {
            let (name, id) = (player.name().to_owned(), player.identity.profile.id.to_string());
            vec![name.clone(), player.server().unwrap_or_default(), name, id]
        };
        return players.iter().take(MAX_ENTRIES).map(entry).collect();
    }

    let entry = |world: &Arc<World>| {
        let with_state = |name| {
            services
                .queues
                .get(name)
                .with_state(|state| (state.settings.max_players, state.waiting().len(), state.queue_status()))
        };
        let (max_players, waiting, queue_status) = with_state(world.queue_name());
        let status = match queue_status {
            _ if with_state(&world.server).2 == QueueStatus::Down => "offline",
            _ if with_state(&world.server).2 == QueueStatus::Preparing => "asleep",
            QueueStatus::Paused => "paused",
            _ => "online",
        };
        vec![
            world.name.clone(),
            config.servers.get(&world.name).map_or(&world.name, |server| &server.label).clone(),
            world.server.clone(),
            services.players.count_in(&world.name).to_string(),
            max_players.map_or_else(|| "∞".into(), |max_players| max_players.to_string()),
            waiting.to_string(),
            status.into(),
        ]
    };
    let worlds: Vec<_> = match provider {
        ListProvider::Servers => config.servers.keys().filter_map(|name| config.worlds.named(name)).collect(),
        _ => config.worlds.all().filter(|world| provider == ListProvider::Worlds || world.queue.is_some()).collect(),
    };
    worlds.into_iter().take(MAX_ENTRIES).map(entry).collect()
}
