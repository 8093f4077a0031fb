//! Tracks which proxy each player is on, so that no player is on two at once.

use std::collections::HashSet;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use tokio::sync::oneshot;
use uuid::Uuid;

use crate::model::{Fact, ProxyId, Statement};
use crate::player::{Handle, Order, Parcel};
use crate::protocol::forwarding::Identity;
use crate::protocol::profile::Profile;
use crate::rules::permissions::Context;
use crate::services::Network;
use crate::text::messages::{Message, message};

const PREFIX: &str = "player ";
/// How often a login checks whether the player's session on another proxy has ended.
const RIVAL_POLL: Duration = Duration::from_millis(20);
/// After this many heartbeats, the other proxy is known to be alive and to have published all its changes.
const RIVAL_BEATS: u64 = 2;

#[derive(Deserialize, Serialize)]
struct Sighting {
    name: String,
    proxy: ProxyId,
    address: SocketAddr,
    is_bedrock: bool,
    server: Option<String>,
    worlds: Vec<String>,
}

impl Sighting {
    fn of(player: &Handle, proxy: ProxyId) -> Self {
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

    fn into_handle(self, id: Uuid) -> Handle {
        let Self { name, proxy, address, is_bedrock, server, worlds } = self;
        let (profile, host, port, forge_mark, is_authenticated, chat_key) =
            (Profile { id, name, properties: Vec::new() }, String::new(), 0, None, false, None);
        let identity = Identity {
            profile,
            address,
            host,
            port,
            forge_mark,
            is_authenticated,
            chat_key,
            is_bedrock,
            floodgate_data: None,
        };
        Handle::elsewhere(identity, proxy, Context { server, worlds })
    }
}

/// A login, and a channel that reports whether this proxy now owns the player. The channel is dropped if that cannot be
/// decided.
type Request = (Arc<Handle>, oneshot::Sender<bool>);

#[derive(Default)]
pub(super) struct Players {
    /// The players that the other proxies know to be on this proxy.
    own: HashSet<Uuid>,
    untold: HashSet<Uuid>,
    requests: Vec<Request>,
    granted: Vec<Request>,
}

impl Players {
    pub fn learn(&mut self, network: &Network, facts: &[Fact], afresh: bool) {
        let roster = &network.roster;
        let here = network.store.proxy;
        let mut gone = HashSet::new();
        if afresh {
            let (own, others): (Vec<_>, Vec<_>) =
                roster.everyone().into_iter().partition(|player| player.proxy.is_none());
            self.untold.extend(own.iter().map(|player| player.identity.profile.id));
            gone.extend(others.iter().map(|player| player.identity.profile.id));
        }
        for (id, fact) in facts.iter().filter_map(|fact| Some((fact.key.strip_prefix(PREFIX)?.parse().ok()?, fact))) {
            gone.remove(&id);
            match fact.value.as_ref().and_then(|value| serde_json::from_str::<Sighting>(value).ok()) {
                Some(sighting) if sighting.proxy != here => {
                    // This proxy was declared dead, and the player has since logged in elsewhere.
                    if let Some(stale) = roster.with_id(id).filter(|_| self.own.remove(&id)) {
                        stale.offer(Order::Kick(message!("kick.logged-in-elsewhere")));
                    }
                    roster.see_elsewhere(id, Some(sighting.into_handle(id)));
                }
                own => {
                    roster.see_elsewhere(id, None);
                    if own.is_some() || self.own.contains(&id) {
                        self.own.insert(id);
                        self.untold.insert(id);
                    }
                }
            }
        }
        gone.into_iter().for_each(|id| roster.see_elsewhere(id, None));
    }

    pub fn abandon(&mut self, network: &Network, is_gone: impl Fn(ProxyId) -> bool) {
        for id in network
            .roster
            .everyone()
            .iter()
            .filter(|player| player.proxy.is_some_and(&is_gone))
            .map(|player| player.identity.profile.id)
        {
            network.roster.see_elsewhere(id, None);
            // Only a player's owner can publish that they left, so this proxy takes ownership.
            self.own.insert(id);
            self.untold.insert(id);
        }
    }

    pub fn has_news(&self, network: &Network) -> bool {
        self.untold.len() + self.requests.len() > 0 || network.roster.has_moves()
    }

    pub fn take_turn(&mut self, network: &Network) -> Vec<Statement> {
        let roster = &network.roster;
        for (player, answer) in std::mem::take(&mut self.requests) {
            if roster.rival_of(&player).is_some() {
                _ = answer.send(false);
            } else {
                self.untold.insert(player.identity.profile.id);
                self.granted.push((player, answer));
            }
        }
        self.own.extend(self.granted.iter().map(|(player, _)| player.identity.profile.id));
        self.untold.extend(roster.take_moves());
        let statement = |id: Uuid| {
            let is_ours = |player: &Arc<Handle>| {
                player.identity.profile.id == id
                    && (self.own.contains(&id) || (player.is_in_play() && roster.rival_of(player).is_none()))
            };
            let value = match roster.with_id(id).filter(is_ours) {
                Some(player) => {
                    self.own.insert(id);
                    serde_json::to_string(&Sighting::of(&player, network.store.proxy)).ok()
                }
                None => self.own.take(&id).map(|_| None)?,
            };
            Some((format!("{PREFIX}{id}"), value))
        };
        std::mem::take(&mut self.untold).into_iter().filter_map(statement).collect()
    }

    /// After a failed round, the whole state is read again and corrected to match this proxy's players.
    pub fn end_turn(&mut self, is_committed: bool) {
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
        self.end_turn(true);
    }
}

impl Network {
    /// Claims a player who is logging in for this proxy. With `replaces`, their session on another proxy is ended.
    ///
    /// If the player appears to be on another proxy, that proxy may be dead or may not have reported their logout yet.
    /// This function therefore waits until that proxy sends an update or its lease expires.
    pub async fn claim_player(&self, player: &Arc<Handle>, replaces: bool) -> Result<(), Message> {
        let mut first_beats = None;
        while let Some(member) = self.cluster.member.load_full() {
            let Some(rival) = self.roster.rival_of(player).filter(|_| !member.tie.is_cut_off()) else {
                let (answer, answered) = oneshot::channel();
                member.change(|state| state.players.requests.push((player.clone(), answer)));
                match member.ended.run_until_cancelled(answered).await {
                    Some(Ok(true)) => return Ok(()),
                    Some(Ok(false)) => continue,
                    None if !self.is_in_cluster() => return Ok(()),
                    _ => return Err(message!("login.unavailable")),
                }
            };
            let beats = rival.proxy.and_then(|proxy| member.state().peers.beats_of(proxy)).unwrap_or(0);
            if replaces && first_beats.is_none() {
                self.deliver(&[rival], Parcel::Kick(message!("kick.logged-in-elsewhere"))).await;
            }
            if beats >= *first_beats.get_or_insert(beats) + RIVAL_BEATS && !replaces {
                return Err(message!("login.already-connected"));
            }
            tokio::time::sleep(RIVAL_POLL).await;
        }
        Ok(())
    }
}
