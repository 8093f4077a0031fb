//! Who is online, and the way to reach each of them from another task.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use arc_swap::ArcSwap;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::Order;
use super::workload::Workload;
use crate::logic::events::Who;
use crate::logic::subject::{Census, Subject};
use crate::protocol::forwarding::Identity;
use crate::protocol::profile::Profile;
use crate::rules::labels::Badge;
use crate::rules::permissions::Context;

/// Orders that may wait for one player before their senders do.
const MAILBOX: usize = 64;

pub struct Handle {
    pub identity: Arc<Identity>,
    /// Where the player is: on no server in limbo, and between two.
    pub context: ArcSwap<Context>,
    pub badge: ArcSwap<Badge>,
    pub workload: Workload,
    orders: mpsc::Sender<Order>,
    traced: AtomicBool,
    is_in_play: AtomicBool,
    gone: CancellationToken,
}

impl Handle {
    pub fn name(&self) -> &str {
        &self.identity.profile.name
    }

    pub fn offline_id(&self) -> Uuid {
        Profile::offline(self.name()).id
    }

    pub fn server(&self) -> Option<String> {
        self.context.load().server.clone()
    }

    pub fn who(&self) -> Who {
        let (context, identity) = (self.context.load(), &self.identity);
        Who {
            name: self.name().to_owned(),
            uuid: identity.profile.id,
            address: identity.address.ip(),
            bedrock: identity.is_bedrock,
            server: context.server.clone(),
            world: context.worlds.first().cloned(),
        }
    }

    /// Whether they have got as far as that server's world.
    pub fn is_on(&self, server: &str) -> bool {
        let context = self.context.load();
        context.server.as_deref() == Some(server) && !context.worlds.is_empty()
    }

    /// Asks something of the player as they are now. `None` if they have left.
    pub async fn inspect<T: Send + 'static>(&self, question: impl FnOnce(Subject) -> T + Send + 'static) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.send(Order::Inspect(Box::new(move |subject| drop(reply.send(question(subject)))))).await;
        answer.await.ok()
    }

    /// An order to a player who has left is dropped.
    pub async fn send(&self, order: Order) {
        _ = self.orders.send(order).await;
    }

    /// For an order that may be missed, by a player who has too many waiting.
    pub fn offer(&self, order: Order) {
        _ = self.orders.try_send(order);
    }

    /// Whether the player is now traced.
    pub async fn toggle_trace(&self) -> bool {
        let traced = !self.traced.fetch_not(Ordering::Relaxed);
        self.send(Order::Trace(traced)).await;
        traced
    }

    /// Whether their login is over, so that orders are obeyed.
    pub fn is_in_play(&self) -> bool {
        self.is_in_play.load(Ordering::Relaxed)
    }

    pub fn enter_play(&self) {
        self.is_in_play.store(true, Ordering::Relaxed);
    }

    pub async fn gone(&self) {
        self.gone.cancelled().await;
    }
}

/// One lock covers all the maps, so that two logins cannot each take a half of the same identity.
#[derive(Clone, Default)]
pub struct Roster(Arc<RwLock<Online>>);

#[derive(Default)]
struct Online {
    by_id: HashMap<Uuid, Arc<Handle>>,
    /// In lower case.
    by_name: HashMap<String, Arc<Handle>>,
    /// As a backend without forwarding knows them.
    by_offline_id: HashMap<Uuid, Arc<Handle>>,
    /// Plugins' placeholders by name: a player's own value, or under `None` everyone's. Each has its setter's serial.
    placeholders: HashMap<String, HashMap<Option<Uuid>, (String, u64)>>,
}

/// A player's entry in the roster, until it is dropped.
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

    /// Fails with whoever already has the UUID or the name.
    pub fn enter(&self, identity: Arc<Identity>) -> Result<Presence, Arc<Handle>> {
        let (id, name) = (identity.profile.id, identity.profile.name.to_ascii_lowercase());
        let mut online = self.write();
        if let Some(existing) = online.by_id.get(&id).or(online.by_name.get(&name)) {
            return Err(existing.clone());
        }
        let (sender, orders) = mpsc::channel(MAILBOX);
        let (context, badge, workload, traced, is_in_play, gone) = Default::default();
        let handle = Arc::new(Handle { identity, context, badge, workload, orders: sender, traced, is_in_play, gone });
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
        let is_there = |player: &&Arc<Handle>| player.context.load().server.as_deref() == server;
        if server.is_some() { online.by_id.values().filter(is_there).count() } else { online.by_id.len() }
    }

    fn is_online(&self, name: &str) -> bool {
        self.named(name).is_some()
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
        self.handle.gone.cancel();
    }
}
