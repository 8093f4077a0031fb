//! The registry of online players, on this proxy and on the other proxies of its network.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use tokio::sync::{Notify, mpsc};
use uuid::Uuid;

use super::{PlayerHandle, PlayerRequest};
use crate::lang::player_context::OnlinePlayers;
use crate::protocol::forwarding::Identity;
use crate::rules::permissions::Context;

/// One lock covers all the maps, so that two logins cannot each register a part of the same identity.
#[derive(Clone, Default)]
pub struct PlayerRegistry(Arc<RwLock<RegistryState>>);

#[derive(Default)]
struct RegistryState {
    by_id: HashMap<Uuid, Arc<PlayerHandle>>,
    /// The keys are in lower case.
    by_name: BTreeMap<String, Arc<PlayerHandle>>,
    /// The keys are the UUIDs that a backend without forwarding uses.
    by_offline_id: HashMap<Uuid, Arc<PlayerHandle>>,
    /// Plugins' placeholders by name, and then by player. The key `None` holds the value for everyone. Each value is
    /// stored with the serial number of its setter.
    placeholders: HashMap<String, HashMap<Option<Uuid>, (String, u64)>>,
    remote: HashMap<Uuid, Arc<PlayerHandle>>,
    /// The keys are in lower case.
    remote_by_name: BTreeMap<String, Uuid>,
    locations: LocationIndex,
    /// The players who have moved or left, and the task to notify. This is set only while other proxies need to be
    /// told.
    moves: Option<(HashSet<Uuid>, Arc<Notify>)>,
}

/// A player who is changing proxies has a local session and a remote one at the same time.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SessionKey {
    Local(Uuid),
    Remote(Uuid),
}

impl SessionKey {
    fn of(player: &PlayerHandle) -> Self {
        let id = player.identity.profile.id;
        if player.proxy.is_some() { Self::Remote(id) } else { Self::Local(id) }
    }
}

/// Who is on each server and in each world, on all proxies.
#[derive(Default)]
struct LocationIndex {
    servers: HashMap<String, HashSet<SessionKey>>,
    worlds: HashMap<String, HashSet<SessionKey>>,
}

impl LocationIndex {
    fn insert(&mut self, session: SessionKey, Context { server, worlds }: &Context) {
        for (index, names) in [(&mut self.servers, server.as_slice()), (&mut self.worlds, worlds)] {
            for name in names {
                index.entry(name.clone()).or_default().insert(session);
            }
        }
    }

    fn remove(&mut self, session: SessionKey, Context { server, worlds }: &Context) {
        for (index, names) in [(&mut self.servers, server.as_slice()), (&mut self.worlds, worlds)] {
            for name in names {
                if let Some(sessions) = index.get_mut(name) {
                    sessions.remove(&session);
                }
            }
        }
    }
}

impl RegistryState {
    /// A player who is changing proxies is listed only where the other proxy has them.
    fn players_among<'a>(
        &'a self,
        sessions: Option<&'a HashSet<SessionKey>>,
    ) -> impl Iterator<Item = &'a Arc<PlayerHandle>> {
        sessions.into_iter().flatten().filter_map(|session| match session {
            SessionKey::Local(id) => self.by_id.get(id).filter(|_| !self.remote.contains_key(id)),
            SessionKey::Remote(id) => self.remote.get(id),
        })
    }

    fn note_move(&mut self, player: Uuid) {
        if let Some((moved, notify)) = &mut self.moves {
            moved.insert(player);
            notify.notify_one();
        }
    }

    fn find_remote_by_name(&self, name: &str) -> Option<&Arc<PlayerHandle>> {
        self.remote.get(self.remote_by_name.get(&name.to_ascii_lowercase())?)
    }
}

fn values_with_prefix<'a, V>(map: &'a BTreeMap<String, V>, prefix: &'a str) -> impl Iterator<Item = &'a V> {
    map.range(prefix.to_owned()..).take_while(move |(key, _)| key.starts_with(prefix)).map(|(_, value)| value)
}

/// A player's entry in the registry. Dropping it removes the player.
pub struct Registration {
    pub handle: Arc<PlayerHandle>,
    pub requests: mpsc::Receiver<PlayerRequest>,
    players: PlayerRegistry,
}

impl PlayerRegistry {
    fn read(&self) -> RwLockReadGuard<'_, RegistryState> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, RegistryState> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Registers a player. The error is the player who already has the UUID or the name.
    pub fn enter(&self, identity: Arc<Identity>) -> Result<Registration, Arc<PlayerHandle>> {
        let id = identity.profile.id;
        let name = identity.profile.name.to_ascii_lowercase();
        let mut online = self.write();
        if let Some(existing) = online.by_id.get(&id).or(online.by_name.get(&name)) {
            return Err(existing.clone());
        }
        let (handle, requests) = PlayerHandle::here(identity);
        let handle = Arc::new(handle);
        online.by_id.insert(id, handle.clone());
        online.by_name.insert(name, handle.clone());
        online.by_offline_id.insert(handle.offline_id(), handle.clone());
        Ok(Registration { handle, requests, players: self.clone() })
    }

    pub fn named(&self, name: &str) -> Option<Arc<PlayerHandle>> {
        self.read().by_name.get(&name.to_ascii_lowercase()).cloned()
    }

    pub fn with_id(&self, id: Uuid) -> Option<Arc<PlayerHandle>> {
        let online = self.read();
        online.by_id.get(&id).or(online.by_offline_id.get(&id)).cloned()
    }

    pub fn all(&self) -> Vec<Arc<PlayerHandle>> {
        self.read().by_id.values().cloned().collect()
    }

    /// Returns the players on all proxies, with the local players first. A player who is changing proxies is listed
    /// once.
    pub fn everyone(&self) -> Vec<Arc<PlayerHandle>> {
        let online = self.read();
        let here = online.by_id.iter().filter(|(id, _)| !online.remote.contains_key(id));
        here.chain(&online.remote).map(|(_, player)| player.clone()).collect()
    }

    /// Returns the players on a server, on all proxies.
    pub fn on_server(&self, server: &str) -> Vec<Arc<PlayerHandle>> {
        let online = self.read();
        online.players_among(online.locations.servers.get(server)).cloned().collect()
    }

    /// Returns this proxy's players on a server.
    pub fn local_on_server(&self, server: &str) -> Vec<Arc<PlayerHandle>> {
        let online = self.read();
        let local = |session: &SessionKey| match session {
            SessionKey::Local(id) => online.by_id.get(id).cloned(),
            SessionKey::Remote(_) => None,
        };
        online.locations.servers.get(server).into_iter().flatten().filter_map(local).collect()
    }

    /// Returns any one player, on any proxy, who has finished joining a server.
    pub fn any_playing_on(&self, server: &str) -> Option<Arc<PlayerHandle>> {
        let online = self.read();
        online.players_among(online.locations.servers.get(server)).find(|player| player.is_on(server)).cloned()
    }

    /// Returns the players in a world, on all proxies.
    pub fn in_world(&self, world: &str) -> Vec<Arc<PlayerHandle>> {
        let online = self.read();
        online.players_among(online.locations.worlds.get(world)).cloned().collect()
    }

    /// Returns the names that start with `prefix` in any letter case: at most `limit` local ones and `limit` remote ones.
    pub fn names_starting_with(&self, prefix: &str, limit: usize) -> Vec<String> {
        let prefix = prefix.to_ascii_lowercase();
        let online = self.read();
        let local = values_with_prefix(&online.by_name, &prefix).take(limit);
        let remote = values_with_prefix(&online.remote_by_name, &prefix).filter_map(|id| online.remote.get(id));
        local.chain(remote.take(limit)).map(|player| player.name().to_owned()).collect()
    }

    /// Finds a player on any proxy, by name or UUID.
    pub fn find(&self, player: &str) -> Option<Arc<PlayerHandle>> {
        match player.parse() {
            Ok(id) => self.find_id(id),
            Err(_) => self.named(player).or_else(|| self.read().find_remote_by_name(player).cloned()),
        }
    }

    pub fn find_id(&self, id: Uuid) -> Option<Arc<PlayerHandle>> {
        self.with_id(id).or_else(|| self.read().remote.get(&id).cloned())
    }

    /// Returns the player on another proxy who has the same UUID or name.
    pub fn find_remote_duplicate(&self, player: &PlayerHandle) -> Option<Arc<PlayerHandle>> {
        let online = self.read();
        online.remote.get(&player.identity.profile.id).or(online.find_remote_by_name(player.name())).cloned()
    }

    /// Records a player who is on another proxy. `None` means that the player is on no other proxy.
    pub fn set_remote_player(&self, id: Uuid, player: Option<PlayerHandle>) {
        let mut online = self.write();
        let old = online
            .remote
            .remove(&id)
            .inspect(|old| online.locations.remove(SessionKey::Remote(id), &old.context.load()));
        let old_name = old.map(|old| old.name().to_ascii_lowercase());
        if let Some(name) = old_name.filter(|name| online.remote_by_name.get(name) == Some(&id)) {
            online.remote_by_name.remove(&name);
        }
        if let Some(player) = player {
            online.locations.insert(SessionKey::Remote(id), &player.context.load());
            online.remote_by_name.insert(player.name().to_ascii_lowercase(), id);
            online.remote.insert(id, player.into());
        }
    }

    pub fn set_location(&self, player: &PlayerHandle, context: Context) {
        let mut online = self.write();
        online.locations.remove(SessionKey::of(player), &player.context.load());
        online.locations.insert(SessionKey::of(player), &context);
        player.context.store(context.into());
        online.note_move(player.identity.profile.id);
    }

    pub fn count_in(&self, world: &str) -> usize {
        self.read().locations.worlds.get(world).map_or(0, HashSet::len)
    }

    pub fn track_moves(&self, notify: Option<Arc<Notify>>) {
        self.write().moves = notify.map(|notify| (HashSet::new(), notify));
    }

    pub fn has_moves(&self) -> bool {
        self.read().moves.as_ref().is_some_and(|(moved, _)| !moved.is_empty())
    }

    pub fn take_moves(&self) -> HashSet<Uuid> {
        self.write().moves.as_mut().map(|(moved, _)| std::mem::take(moved)).unwrap_or_default()
    }

    pub fn set_placeholder(&self, name: String, player: Option<Uuid>, value: Option<String>, setter: u64) {
        let mut online = self.write();
        let value = value.filter(|_| player.is_none_or(|id| online.by_id.contains_key(&id)));
        let values = online.placeholders.entry(name).or_default();
        _ = match value {
            Some(value) => values.insert(player, (value, setter)),
            None => values.remove(&player),
        };
    }

    pub fn remove_placeholders(&self, setter: u64) {
        self.write().placeholders.values_mut().for_each(|values| values.retain(|_, (_, own)| *own != setter));
    }
}

impl OnlinePlayers for PlayerRegistry {
    fn count(&self, server: Option<&str>) -> usize {
        let online = self.read();
        server.map_or(online.by_id.len() + online.remote.len(), |server| {
            online.locations.servers.get(server).map_or(0, HashSet::len)
        })
    }

    fn is_online(&self, name: &str) -> bool {
        self.find(name).is_some()
    }

    fn skin_of(&self, name: &str) -> Option<String> {
        self.named(name)?.identity.profile.skin().map(str::to_owned)
    }

    fn provided(&self, placeholder: &str, player: Uuid) -> Option<String> {
        let online = self.read();
        let values = online.placeholders.get(placeholder)?;
        values.get(&Some(player)).or(values.get(&None)).map(|(value, _)| value.clone())
    }

    fn name_of(&self, id: Uuid) -> Option<String> {
        self.with_id(id).map(|player| player.name().to_owned())
    }
}

impl Drop for Registration {
    fn drop(&mut self) {
        let mut online = self.players.write();
        online.by_id.remove(&self.handle.identity.profile.id);
        online.by_name.remove(&self.handle.name().to_ascii_lowercase());
        online.by_offline_id.remove(&self.handle.offline_id());
        online.placeholders.values_mut().for_each(|values| drop(values.remove(&Some(self.handle.identity.profile.id))));
        online.locations.remove(SessionKey::of(&self.handle), &self.handle.context.load());
        online.note_move(self.handle.identity.profile.id);
        self.handle.close(&mut self.requests);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::profile::Profile;

    fn join(registry: &PlayerRegistry, name: &str, server: &str) -> Registration {
        let identity = Identity {
            profile: Profile::offline(name),
            address: ([127, 0, 0, 1], 1).into(),
            host: "localhost".into(),
            port: 25565,
            forge_marker: None,
            is_authenticated: false,
            chat_key: None,
            is_bedrock: false,
            floodgate_data: None,
        };
        let registration = registry.enter(identity.into()).ok().unwrap();
        move_to(registry, &registration, server);
        registration
    }

    fn move_to(registry: &PlayerRegistry, player: &Registration, server: &str) {
        registry.set_location(&player.handle, Context { server: Some(server.into()), worlds: vec![server.into()] });
    }

    fn names(players: Vec<Arc<PlayerHandle>>) -> Vec<String> {
        let mut names: Vec<_> = players.iter().map(|player| player.name().to_owned()).collect();
        names.sort();
        names
    }

    #[test]
    fn the_index_follows_players_who_move_and_leave() {
        let registry = PlayerRegistry::default();
        let alex = join(&registry, "Alex", "lobby");
        let steve = join(&registry, "Steve", "lobby");
        assert_eq!(names(registry.on_server("lobby")), ["Alex", "Steve"]);

        move_to(&registry, &alex, "lobby");
        move_to(&registry, &steve, "survival");
        assert_eq!(names(registry.local_on_server("lobby")), ["Alex"]);
        assert_eq!(names(registry.in_world("survival")), ["Steve"]);
        assert_eq!(registry.any_playing_on("survival").unwrap().name(), "Steve");

        drop(steve);
        assert!(registry.any_playing_on("survival").is_none());
        assert_eq!((registry.count(Some("lobby")), registry.count_in("survival")), (1, 0));
    }

    #[test]
    fn names_are_found_by_prefix_in_any_case() {
        let registry = PlayerRegistry::default();
        let _players = ["Bob", "alfie", "Alex", "Ada", "ALICE"].map(|name| join(&registry, name, "lobby"));
        assert_eq!(registry.names_starting_with("aL", 10), ["Alex", "alfie", "ALICE"]);
        assert_eq!(registry.names_starting_with("", 2), ["Ada", "Alex"]);
    }
}
