//! The handle through which other tasks reach a player.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use arc_swap::ArcSwap;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::Order;
use super::task_limit::Workload;
use crate::lang::events::Who;
use crate::lang::player_context::Subject;
use crate::model::ProxyId;
use crate::protocol::forwarding::Identity;
use crate::protocol::profile::Profile;
use crate::rules::display_names::Badge;
use crate::rules::permissions::Context;

/// How many requests may be queued for one player before the senders have to wait.
const MAILBOX: usize = 64;

pub struct Handle {
    pub identity: Arc<Identity>,
    /// The proxy that the player is on, or `None` for this proxy. A [`PlayerRequest`] to a player on another proxy is
    /// dropped, and only a `RemoteRequest` reaches them.
    pub proxy: Option<ProxyId>,
    /// The player's location. It has no server in limbo or during a switch.
    pub context: ArcSwap<Context>,
    pub badge: ArcSwap<Badge>,
    pub workload: Workload,
    /// This lock is held while a console changes the player's items, experience or game mode, until packets confirm it.
    pub trading: tokio::sync::Mutex<()>,
    orders: mpsc::Sender<Order>,
    /// This lock keeps the channel from closing while a request is being sent.
    posting: Mutex<()>,
    traced: AtomicBool,
    is_in_play: AtomicBool,
    gone: CancellationToken,
}

impl Handle {
    fn with(identity: Arc<Identity>, proxy: Option<ProxyId>, context: Context, orders: mpsc::Sender<Order>) -> Self {
        let (badge, workload, posting, traced, is_in_play, gone) = Default::default();
        Self {
            identity,
            proxy,
            context: ArcSwap::from_pointee(context),
            badge,
            workload,
            trading: Default::default(),
            orders,
            posting,
            traced,
            is_in_play,
            gone,
        }
    }

    pub(super) fn here(identity: Arc<Identity>) -> (Self, mpsc::Receiver<Order>) {
        let (sender, orders) = mpsc::channel(MAILBOX);
        (Self::with(identity, None, Context::default(), sender), orders)
    }

    pub fn elsewhere(identity: Identity, proxy: ProxyId, context: Context) -> Self {
        static NOWHERE: LazyLock<mpsc::Sender<Order>> = LazyLock::new(|| mpsc::channel(1).0);
        Self::with(identity.into(), Some(proxy), context, NOWHERE.clone())
    }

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
        let context = self.context.load();
        let identity = &self.identity;
        Who {
            name: self.name().to_owned(),
            uuid: identity.profile.id,
            address: identity.address.ip(),
            bedrock: identity.is_bedrock,
            server: context.server.clone(),
            world: context.worlds.first().cloned(),
        }
    }

    /// Returns whether the player has entered a world on that server.
    pub fn is_on(&self, server: &str) -> bool {
        let context = self.context.load();
        context.server.as_deref() == Some(server) && !context.worlds.is_empty()
    }

    /// Runs a function on the player's current state. Returns `None` if the player has left.
    pub async fn inspect<T: Send + 'static>(&self, question: impl FnOnce(Subject) -> T + Send + 'static) -> Option<T> {
        self.request(|reply| Order::Inspect(Box::new(move |subject| drop(reply.send(question(subject)))))).await
    }

    /// Sends a request that carries a reply channel. A reply is returned even if the player has left since.
    pub async fn request<T>(&self, order: impl FnOnce(oneshot::Sender<T>) -> Order) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.send(order(reply)).await;
        answer.await.ok()
    }

    /// Sends a request. It is dropped if the player has left.
    pub async fn send(&self, order: Order) {
        if let Ok(room) = self.orders.reserve().await {
            self.post(room, order);
        }
    }

    /// Sends a request without waiting. It is dropped if the player's queue is full.
    pub fn offer(&self, order: Order) {
        if let Ok(room) = self.orders.try_reserve() {
            self.post(room, order);
        }
    }

    /// A request in a closed channel would be neither handled nor dropped, so its sender would wait for a reply
    /// forever.
    fn post(&self, room: mpsc::Permit<Order>, order: Order) {
        let _posting = self.posting.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.orders.is_closed() {
            room.send(order);
        }
    }

    pub(super) fn close(&self, orders: &mut mpsc::Receiver<Order>) {
        let _posting = self.posting.lock().unwrap_or_else(PoisonError::into_inner);
        orders.close();
        self.gone.cancel();
    }

    /// Returns whether the player's packets are now traced.
    pub async fn toggle_trace(&self) -> bool {
        let traced = !self.traced.fetch_not(Ordering::Relaxed);
        self.send(Order::Trace(traced)).await;
        traced
    }

    /// Returns whether the login has finished, so that requests are handled.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::fuzzing::alex;

    #[test]
    fn an_order_that_is_posted_as_its_player_leaves_is_dropped() {
        let (handle, mut orders) = Handle::here(alex().into());
        let room = handle.orders.try_reserve().unwrap();
        handle.close(&mut orders);
        drop(orders);
        let (receipt, mut answer) = oneshot::channel();
        handle.post(room, Order::Receipted(Order::GoToHub.into(), receipt));
        assert_eq!(answer.try_recv(), Err(oneshot::error::TryRecvError::Closed));
    }
}
