//! Tracks which proxy each player is on, so that no player is on two at once.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;
use uuid::Uuid;

use super::Cluster;
use crate::model::{ClusterEntry, ClusterUpdate, ProxyId};
use crate::player::{PlayerHandle, PlayerRequest, RemoteRequest};
use crate::protocol::forwarding::Identity;
use crate::protocol::profile::Profile;
use crate::rules::permissions::Context;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

const PREFIX: &str = "player ";
/// How often a login checks whether the player's session on another proxy has ended.
const DUPLICATE_LOGIN_POLL: Duration = Duration::from_millis(20);
/// After this many heartbeats, the other proxy is known to be alive and to have published all its changes.
const DUPLICATE_LOGIN_HEARTBEATS: u64 = 2;

#[derive(Deserialize, Serialize)]
struct RemotePlayer {
    name: String,
    proxy: ProxyId,
    address: SocketAddr,
    is_bedrock: bool,
    server: Option<String>,
    worlds: Vec<String>,
}

impl RemotePlayer {
    fn of(player: &PlayerHandle, proxy: ProxyId) -> Self {
        let Context { server, worlds } = Context::clone(&player.context.load());
        let identity = &player.identity;
        Self {
            name: player.name().into(),
            proxy,
            address: identity.address,
            is_bedrock: identity.is_bedrock,
            server,
            worlds,
        }
    }

    fn into_handle(self, id: Uuid) -> PlayerHandle {
        let Self { name, proxy, address, is_bedrock, server, worlds } = self;
        let (profile, host, port, forge_marker, is_authenticated, chat_key) =
            (Profile { id, name, properties: Vec::new() }, String::new(), 0, None, false, None);
        let identity = Identity {
            profile,
            address,
            host,
            port,
            forge_marker,
            is_authenticated,
            chat_key,
            is_bedrock,
            floodgate_data: None,
        };
        PlayerHandle::remote(identity, proxy, Context { server, worlds })
    }
}

/// A login, and a channel that reports whether this proxy now owns the player. The channel is dropped if that cannot be
/// decided.
type LoginClaim = (Arc<PlayerHandle>, oneshot::Sender<bool>);

#[derive(Default)]
pub(super) struct ClusterPlayers {
    /// The players that the other proxies know to be on this proxy.
    own: HashSet<Uuid>,
    unpublished: HashSet<Uuid>,
    requests: Vec<LoginClaim>,
    granted: Vec<LoginClaim>,
}

impl ClusterPlayers {
    pub fn apply_remote(&mut self, cluster: &Cluster, facts: &[ClusterEntry], is_full_reload: bool) {
        let players = &cluster.players;
        let here = cluster.store.proxy;
        let mut disconnected = HashSet::new();
        if is_full_reload {
            let (own, others): (Vec<_>, Vec<_>) =
                players.everyone().into_iter().partition(|player| player.proxy.is_none());
            self.unpublished.extend(own.iter().map(|player| player.identity.profile.id));
            disconnected.extend(others.iter().map(|player| player.identity.profile.id));
        }
        for (id, fact) in facts.iter().filter_map(|fact| Some((fact.key.strip_prefix(PREFIX)?.parse().ok()?, fact))) {
            disconnected.remove(&id);
            match fact.value.as_ref().and_then(|value| serde_json::from_str::<RemotePlayer>(value).ok()) {
                Some(remote) if remote.proxy != here => {
                    // This proxy was declared dead, and the player has since logged in elsewhere.
                    if let Some(stale) = players.with_id(id).filter(|_| self.own.remove(&id)) {
                        stale.offer(PlayerRequest::Kick(message!("kick.logged-in-elsewhere")));
                    }
                    players.set_remote_player(id, Some(remote.into_handle(id)));
                }
                own => {
                    players.set_remote_player(id, None);
                    if own.is_some() || self.own.contains(&id) {
                        self.own.insert(id);
                        self.unpublished.insert(id);
                    }
                }
            }
        }
        disconnected.into_iter().for_each(|id| players.set_remote_player(id, None));
    }

    pub fn abandon(&mut self, cluster: &Cluster, is_gone: impl Fn(ProxyId) -> bool) {
        for id in cluster
            .players
            .everyone()
            .iter()
            .filter(|player| player.proxy.is_some_and(&is_gone))
            .map(|player| player.identity.profile.id)
        {
            cluster.players.set_remote_player(id, None);
            // Only a player's owner can publish that they left, so this proxy takes ownership.
            self.own.insert(id);
            self.unpublished.insert(id);
        }
    }

    pub fn has_changes(&self, cluster: &Cluster) -> bool {
        self.unpublished.len() + self.requests.len() > 0 || cluster.players.has_moves()
    }

    pub fn start_sync_round(&mut self, cluster: &Cluster) -> Vec<ClusterUpdate> {
        let players = &cluster.players;
        for (player, answer) in std::mem::take(&mut self.requests) {
            if players.find_remote_duplicate(&player).is_some() {
                _ = answer.send(false);
            } else {
                self.unpublished.insert(player.identity.profile.id);
                self.granted.push((player, answer));
            }
        }
        self.own.extend(self.granted.iter().map(|(player, _)| player.identity.profile.id));
        self.unpublished.extend(players.take_moves());
        let statement = |id: Uuid| {
            let is_ours = |player: &Arc<PlayerHandle>| {
                player.identity.profile.id == id
                    && (self.own.contains(&id)
                        || (player.is_in_play() && players.find_remote_duplicate(player).is_none()))
            };
            let value = match players.with_id(id).filter(is_ours) {
                Some(player) => {
                    self.own.insert(id);
                    serde_json::to_string(&RemotePlayer::of(&player, cluster.store.proxy)).ok()
                }
                None => self.own.take(&id).map(|_| None)?,
            };
            Some((format!("{PREFIX}{id}"), value))
        };
        std::mem::take(&mut self.unpublished).into_iter().filter_map(statement).collect()
    }

    /// After a failed round, the whole state is read again and corrected to match this proxy's players.
    pub fn end_sync_round(&mut self, is_committed: bool) {
        if is_committed {
            self.granted.drain(..).for_each(|(_, answer)| _ = answer.send(true));
        } else {
            self.granted.clear();
            self.requests.clear();
        }
    }

    /// Accepts every pending login. This is for a proxy that is now alone.
    pub fn grant_all(&mut self) {
        self.granted.append(&mut self.requests);
        self.end_sync_round(true);
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum ClaimError {
    AlreadyConnected,
    /// The proxies could not agree, because the database is unreachable.
    Undecided,
}

impl UserError for ClaimError {
    fn message(&self) -> Message {
        match self {
            Self::AlreadyConnected => message!("login.already-connected"),
            Self::Undecided => message!("login.unavailable"),
        }
    }
}

impl Cluster {
    /// Claims a player who is logging in for this proxy. With `replaces`, their session on another proxy is ended.
    ///
    /// If the player appears to be on another proxy, that proxy may be dead or may not have reported their logout yet.
    /// This function therefore waits until that proxy sends an update or its lease expires.
    pub async fn claim_player(&self, player: &Arc<PlayerHandle>, replaces: bool) -> Result<(), ClaimError> {
        let mut first_heartbeats = None;
        while let Some(member) = self.member.load_full() {
            let Some(rival) = self.players.find_remote_duplicate(player).filter(|_| !member.cluster_link.is_cut_off())
            else {
                let (answer, answered) = oneshot::channel();
                member.change(|state| state.players.requests.push((player.clone(), answer)));
                match member.ended.run_until_cancelled(answered).await {
                    Some(Ok(true)) => return Ok(()),
                    Some(Ok(false)) => continue,
                    None if !self.is_member() => return Ok(()),
                    _ => return Err(ClaimError::Undecided),
                }
            };
            let heartbeats = rival.proxy.and_then(|proxy| member.state().peers.heartbeat_count(proxy)).unwrap_or(0);
            if replaces && first_heartbeats.is_none() {
                self.deliver(&[rival], RemoteRequest::Kick(message!("kick.logged-in-elsewhere"))).await;
            }
            if heartbeats >= *first_heartbeats.get_or_insert(heartbeats) + DUPLICATE_LOGIN_HEARTBEATS && !replaces {
                return Err(ClaimError::AlreadyConnected);
            }
            tokio::time::sleep(DUPLICATE_LOGIN_POLL).await;
        }
        Ok(())
    }
}
