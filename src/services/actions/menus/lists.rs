//! The entries of the lists that menus page through.

use std::collections::HashMap;
use std::sync::Arc;

use crate::config::World;
use crate::menus::{Entry, Provider};
use crate::routing::Flow;
use crate::services::Network;
use crate::services::actions::Performance;

/// This is more than twenty pages of the largest chest. Each entry's condition is evaluated on every render.
const MAX_ENTRIES: usize = 1000;

impl Performance {
    /// A plugin's list is empty if the plugin fails.
    pub(super) async fn entries(&self, provider: &Provider) -> Arc<[Entry]> {
        let Provider::Plugin(offer) = provider else { return entries(&self.network, provider.clone()).await };
        let asking =
            self.network.ask_plugin::<Vec<HashMap<String, String>>>(offer, &self.player, &self.occasion.arguments);
        let entry =
            |mut values: HashMap<_, _>| offer.keys.iter().map(|key| values.remove(key).unwrap_or_default()).collect();
        asking.await.unwrap_or_default().into_iter().take(MAX_ENTRIES).map(entry).collect()
    }
}

/// Returns the entries of a list that is the same for every player.
pub async fn entries(network: &Network, provider: Provider) -> Arc<[Entry]> {
    let entries = match provider {
        Provider::Plugin(_) => Vec::new(),
        Provider::Backups => network.backup_entries().await,
        Provider::Resets => network.reset_entries().await,
        _ => return of_the_moment(network, provider),
    };
    entries.into_iter().take(MAX_ENTRIES).collect()
}

fn of_the_moment(network: &Network, provider: Provider) -> Arc<[Entry]> {
    let config = network.config();
    if provider == Provider::Players {
        let mut players = network.roster.everyone();
        players.sort_by_cached_key(|player| player.name().to_lowercase());
        let entry = |player: &Arc<crate::player::Handle>| {
            let (name, id) = (player.name().to_owned(), player.identity.profile.id.to_string());
            vec![name.clone(), player.server().unwrap_or_default(), name, id]
        };
        return players.iter().take(MAX_ENTRIES).map(entry).collect();
    }

    let entry = |world: &Arc<World>| {
        let look =
            |name| network.queues.get(name).look(|line| (line.settings.max_players, line.waiting().len(), line.flow()));
        let (most, waiting, flow) = look(world.queue_name());
        let status = match flow {
            _ if look(&world.server).2 == Flow::Down => "offline",
            _ if look(&world.server).2 == Flow::Preparing => "asleep",
            Flow::Paused => "paused",
            _ => "online",
        };
        vec![
            world.name.clone(),
            config.servers.get(&world.name).map_or(&world.name, |server| &server.label).clone(),
            world.server.clone(),
            network.roster.count_in(&world.name).to_string(),
            most.map_or_else(|| "∞".into(), |most| most.to_string()),
            waiting.to_string(),
            status.into(),
        ]
    };
    let worlds: Vec<_> = match provider {
        Provider::Servers => config.servers.keys().filter_map(|name| config.worlds.named(name)).collect(),
        _ => config.worlds.all().filter(|world| provider == Provider::Worlds || world.queue.is_some()).collect(),
    };
    worlds.into_iter().take(MAX_ENTRIES).map(entry).collect()
}
