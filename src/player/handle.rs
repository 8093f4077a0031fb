//! The handle through which other tasks reach a player.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, PoisonError};

use arc_swap::ArcSwap;
use tokio::sync::{mpsc, oneshot};
use tokio_util::sync::CancellationToken;
use uuid::Uuid;

use super::PlayerRequest;
use super::task_limit::TaskLimits;
use crate::lang::events::EventPlayer;
use crate::lang::player_context::PlayerContext;
use crate::model::ProxyId;
use crate::protocol::forwarding::Identity;
use crate::protocol::profile::Profile;
use crate::rules::display_names::DisplayName;
use crate::rules::permissions::Context;

/// How many requests may be queued for one player before the senders have to wait.
const MAX_QUEUED_REQUESTS: usize = 64;

pub struct PlayerHandle {
    pub identity: Arc<Identity>,
    /// The proxy that the player is on, or `None` for this proxy. A [`PlayerRequest`] to a player on another proxy is
    /// dropped, and only a `RemoteRequest` reaches them.
    pub proxy: Option<ProxyId>,
    /// The player's location. It has no server in limbo or during a switch.
    pub context: ArcSwap<Context>,
    pub display_name: ArcSwap<DisplayName>,
    pub task_limits: TaskLimits,
    /// This lock is held while a console changes the player's items, experience or game mode, until packets confirm it.
    pub trade_lock: tokio::sync::Mutex<()>,
    requests: mpsc::Sender<PlayerRequest>,
    /// This lock keeps the channel from closing while a request is being sent.
    send_lock: Mutex<()>,
    traced: AtomicBool,
    is_in_play: AtomicBool,
    disconnected: CancellationToken,
}

impl PlayerHandle {
    fn with(
        identity: Arc<Identity>,
        proxy: Option<ProxyId>,
        context: Context,
        requests: mpsc::Sender<PlayerRequest>,
    ) -> Self {
        let (display_name, task_limits, send_lock, traced, is_in_play, disconnected) = Default::default();
        Self {
            identity,
            proxy,
            context: ArcSwap::from_pointee(context),
            display_name,
            task_limits,
            trade_lock: Default::default(),
            requests,
            send_lock,
            traced,
            is_in_play,
            disconnected,
        }
    }

    pub(super) fn here(identity: Arc<Identity>) -> (Self, mpsc::Receiver<PlayerRequest>) {
        let (sender, requests) = mpsc::channel(MAX_QUEUED_REQUESTS);
        (Self::with(identity, None, Context::default(), sender), requests)
    }

    pub fn remote(identity: Identity, proxy: ProxyId, context: Context) -> Self {
        static CLOSED_CHANNEL: LazyLock<mpsc::Sender<PlayerRequest>> = LazyLock::new(|| mpsc::channel(1).0);
        Self::with(identity.into(), Some(proxy), context, CLOSED_CHANNEL.clone())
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

    pub fn who(&self) -> EventPlayer {
        let context = self.context.load();
        let identity = &self.identity;
        EventPlayer {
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
    pub async fn inspect<T: Send + 'static>(
        &self,
        question: impl FnOnce(PlayerContext) -> T + Send + 'static,
    ) -> Option<T> {
        self.request(|reply| PlayerRequest::Inspect(Box::new(move |subject| drop(reply.send(question(subject)))))).await
    }

    /// Sends a request that carries a reply channel. A reply is returned even if the player has left since.
    pub async fn request<T>(&self, request: impl FnOnce(oneshot::Sender<T>) -> PlayerRequest) -> Option<T> {
        let (reply, answer) = oneshot::channel();
        self.send(request(reply)).await;
        answer.await.ok()
    }

    /// Sends a request. It is dropped if the player has left.
    pub async fn send(&self, request: PlayerRequest) {
        if let Ok(permit) = self.requests.reserve().await {
            self.send_with_permit(permit, request);
        }
    }

    /// Sends a request without waiting. It is dropped if the player's queue is full.
    pub fn offer(&self, request: PlayerRequest) {
        if let Ok(permit) = self.requests.try_reserve() {
            self.send_with_permit(permit, request);
        }
    }

    /// A request in a closed channel would be neither handled nor dropped, so its sender would wait for a reply
    /// forever.
    fn send_with_permit(&self, permit: mpsc::Permit<PlayerRequest>, request: PlayerRequest) {
        let _posting = self.send_lock.lock().unwrap_or_else(PoisonError::into_inner);
        if !self.requests.is_closed() {
            permit.send(request);
        }
    }

    pub(super) fn close(&self, requests: &mut mpsc::Receiver<PlayerRequest>) {
        let _posting = self.send_lock.lock().unwrap_or_else(PoisonError::into_inner);
        requests.close();
        self.disconnected.cancel();
    }

    /// Returns whether the player's packets are now traced.
    pub async fn toggle_trace(&self) -> bool {
        let traced = !self.traced.fetch_not(Ordering::Relaxed);
        self.send(PlayerRequest::Trace(traced)).await;
        traced
    }

    /// Returns whether the login has finished, so that requests are handled.
    pub fn is_in_play(&self) -> bool {
        self.is_in_play.load(Ordering::Relaxed)
    }

    pub fn mark_in_play(&self) {
        self.is_in_play.store(true, Ordering::Relaxed);
    }

    pub async fn disconnected(&self) {
        self.disconnected.cancelled().await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::fuzzing::alex;

    #[test]
    fn an_order_that_is_posted_as_its_player_leaves_is_dropped() {
        let (handle, mut requests) = PlayerHandle::here(alex().into());
        let permit = handle.requests.try_reserve().unwrap();
        handle.close(&mut requests);
        drop(requests);
        let (receipt, mut answer) = oneshot::channel();
        handle.send_with_permit(permit, PlayerRequest::WithAck(PlayerRequest::GoToHub.into(), receipt));
        assert_eq!(answer.try_recv(), Err(oneshot::error::TryRecvError::Closed));
    }
}
