//! The registry of online players, on this proxy and on the other proxies of its network.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use tokio::sync::{Notify, mpsc};
use uuid::Uuid;

use super::{Handle, Order};
use crate::lang::player_context::Census;
use crate::protocol::forwarding::Identity;
use crate::rules::permissions::Context;

/// One lock covers all the maps, so that two logins cannot each register a part of the same identity.
#[derive(Clone, Default)]
pub struct Roster(Arc<RwLock<Online>>);

#[derive(Default)]
struct Online {
    by_id: HashMap<Uuid, Arc<Handle>>,
    /// The keys are in lower case.
    by_name: HashMap<String, Arc<Handle>>,
    /// The keys are the UUIDs that a backend without forwarding uses.
    by_offline_id: HashMap<Uuid, Arc<Handle>>,
    /// Plugins' placeholders by name, and then by player. The key `None` holds the value for everyone. Each value is
    /// stored with the serial number of its setter.
    placeholders: HashMap<String, HashMap<Option<Uuid>, (String, u64)>>,
    elsewhere: HashMap<Uuid, Arc<Handle>>,
    /// The keys are in lower case.
    elsewhere_by_name: HashMap<String, Uuid>,
    tally: Tally,
    /// The players who have moved or left, and the task to notify. This is set only while other proxies need to be
    /// told.
    moves: Option<(HashSet<Uuid>, Arc<Notify>)>,
}

/// The number of players on each server and in each world, on all proxies. The counts are cached because menus ask
/// often and there may be very many players.
#[derive(Default)]
struct Tally {
    servers: HashMap<String, usize>,
    worlds: HashMap<String, usize>,
}

impl Tally {
    fn add(&mut self, Context { server, worlds }: &Context, change: isize) {
        for (counts, names) in [(&mut self.servers, server.as_slice()), (&mut self.worlds, worlds)] {
            for name in names {
                let count = counts.entry(name.clone()).or_default();
                *count = count.saturating_add_signed(change);
            }
        }
    }
}

impl Online {
    fn note_move(&mut self, player: Uuid) {
        if let Some((moved, bell)) = &mut self.moves {
            moved.insert(player);
            bell.notify_one();
        }
    }

    fn named_elsewhere(&self, name: &str) -> Option<&Arc<Handle>> {
        self.elsewhere.get(self.elsewhere_by_name.get(&name.to_ascii_lowercase())?)
    }
}

/// A player's entry in the registry. Dropping it removes the player.
pub struct Presence {
    pub handle: Arc<Handle>,
    pub orders: mpsc::Receiver<Order>,
    roster: Roster,
}

impl Roster {
    fn read(&self) -> RwLockReadGuard<'_, Online> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    fn write(&self) -> RwLockWriteGuard<'_, Online> {
        self.0.write().unwrap_or_else(PoisonError::into_inner)
    }

    /// Registers a player. The error is the player who already has the UUID or the name.
    pub fn enter(&self, identity: Arc<Identity>) -> Result<Presence, Arc<Handle>> {
        let id = identity.profile.id;
        let name = identity.profile.name.to_ascii_lowercase();
        let mut online = self.write();
        if let Some(existing) = online.by_id.get(&id).or(online.by_name.get(&name)) {
            return Err(existing.clone());
        }
        let (handle, orders) = Handle::here(identity);
        let handle = Arc::new(handle);
        online.by_id.insert(id, handle.clone());
        online.by_name.insert(name, handle.clone());
        online.by_offline_id.insert(handle.offline_id(), handle.clone());
        Ok(Presence { handle, orders, roster: self.clone() })
    }

    pub fn named(&self, name: &str) -> Option<Arc<Handle>> {
        self.read().by_name.get(&name.to_ascii_lowercase()).cloned()
    }

    pub fn with_id(&self, id: Uuid) -> Option<Arc<Handle>> {
        let online = self.read();
        online.by_id.get(&id).or(online.by_offline_id.get(&id)).cloned()
    }

    pub fn all(&self) -> Vec<Arc<Handle>> {
        self.read().by_id.values().cloned().collect()
    }

    /// Returns the players on all proxies, with the local players first. A player who is changing proxies is listed
    /// once.
    pub fn everyone(&self) -> Vec<Arc<Handle>> {
        let online = self.read();
        let here = online.by_id.iter().filter(|(id, _)| !online.elsewhere.contains_key(id));
        here.chain(&online.elsewhere).map(|(_, player)| player.clone()).collect()
    }

    /// Finds a player on any proxy, by name or UUID.
    pub fn find(&self, player: &str) -> Option<Arc<Handle>> {
        match player.parse() {
            Ok(id) => self.find_id(id),
            Err(_) => self.named(player).or_else(|| self.read().named_elsewhere(player).cloned()),
        }
    }

    pub fn find_id(&self, id: Uuid) -> Option<Arc<Handle>> {
        self.with_id(id).or_else(|| self.read().elsewhere.get(&id).cloned())
    }

    /// Returns the player on another proxy who has the same UUID or name.
    pub fn rival_of(&self, player: &Handle) -> Option<Arc<Handle>> {
        let online = self.read();
        online.elsewhere.get(&player.identity.profile.id).or(online.named_elsewhere(player.name())).cloned()
    }

    /// Records a player who is on another proxy. `None` means that the player is on no other proxy.
    pub fn see_elsewhere(&self, id: Uuid, player: Option<Handle>) {
        let mut online = self.write();
        let old = online.elsewhere.remove(&id).inspect(|old| online.tally.add(&old.context.load(), -1));
        let old_name = old.map(|old| old.name().to_ascii_lowercase());
        if let Some(name) = old_name.filter(|name| online.elsewhere_by_name.get(name) == Some(&id)) {
            online.elsewhere_by_name.remove(&name);
        }
        if let Some(player) = player {
            online.tally.add(&player.context.load(), 1);
            online.elsewhere_by_name.insert(player.name().to_ascii_lowercase(), id);
            online.elsewhere.insert(id, player.into());
        }
    }

    pub fn locate(&self, player: &Handle, context: Context) {
        let mut online = self.write();
        online.tally.add(&context, 1);
        online.tally.add(&player.context.swap(context.into()), -1);
        online.note_move(player.identity.profile.id);
    }

    pub fn count_in(&self, world: &str) -> usize {
        self.read().tally.worlds.get(world).copied().unwrap_or(0)
    }

    pub fn report_moves(&self, bell: Option<Arc<Notify>>) {
        self.write().moves = bell.map(|bell| (HashSet::new(), bell));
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

    pub fn withdraw_placeholders(&self, setter: u64) {
        self.write().placeholders.values_mut().for_each(|values| values.retain(|_, (_, own)| *own != setter));
    }
}

impl Census for Roster {
    fn count(&self, server: Option<&str>) -> usize {
        let online = self.read();
        server.map_or(online.by_id.len() + online.elsewhere.len(), |server| {
            online.tally.servers.get(server).copied().unwrap_or(0)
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

impl Drop for Presence {
    fn drop(&mut self) {
        let mut online = self.roster.write();
        online.by_id.remove(&self.handle.identity.profile.id);
        online.by_name.remove(&self.handle.name().to_ascii_lowercase());
        online.by_offline_id.remove(&self.handle.offline_id());
        online.placeholders.values_mut().for_each(|values| drop(values.remove(&Some(self.handle.identity.profile.id))));
        online.tally.add(&self.handle.context.load(), -1);
        online.note_move(self.handle.identity.profile.id);
        self.handle.close(&mut self.orders);
    }
}
