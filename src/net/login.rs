//! Logs a client in.

use std::sync::Arc;

use jiff::Timestamp;

use super::Proxy;
use super::auth::{Authenticator, Session};
use super::connection::{Link, LinkError};
use super::listener::Caller;
use crate::lang::events::{Happening, Ruling};
use crate::model::Account;
use crate::player::{Arrival, Goal, Landing, Order, Presence};
use crate::protocol::floodgate::{BedrockPlayer, Floodgate};
use crate::protocol::forwarding::Identity;
use crate::protocol::frame::{MAX_FRAME, MAX_INFLATED};
use crate::protocol::handshake::{Handshake, Purpose};
use crate::protocol::profile::{ChatKey, Profile, is_valid_name};
use crate::protocol::transfer::{self, Pass};
use crate::protocol::{Malformed, Version, login};
use crate::rules::access_lists::NETWORK;
use crate::rules::permissions::{Context, Grants, Standing};
use crate::store::{Feed, StoreError};
use crate::text::messages::{Message, message};

pub struct Admitted {
    pub arrival: Arrival,
    pub presence: Presence,
    pub feeds: Feeds,
}

/// Watches the stored data that can change while the player is online.
pub struct Feeds {
    pub grants: Feed<Grants>,
    pub account: Feed<Arc<Account>>,
}

/// Where a transfer cookie sends a player first, and what the player then queues for.
type Goals = [Option<Goal>; 2];

fn unavailable(name: &str, error: &StoreError) -> Message {
    tracing::error!("{name:?} cannot be let in: {error}");
    message!("login.unavailable")
}

enum Stop {
    Refused(Message),
    Link(LinkError),
}

impl<E: Into<LinkError>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Link(error.into())
    }
}

/// Returns `None` if the client was refused and has been told why.
pub async fn admit(
    proxy: &Proxy,
    link: &mut Link,
    handshake: &Handshake,
    caller: &Caller,
) -> Result<Option<Admitted>, LinkError> {
    let version = Version::from_protocol(handshake.protocol);
    let outcome = match version {
        Some(version) => Login { proxy, link, version, caller }.run(handshake).await,
        None => Err(Stop::Refused(message!("login.unsupported-version", versions = Version::supported_range()))),
    };
    match outcome {
        Ok(admitted) => Ok(Some(admitted)),
        Err(Stop::Link(error)) => Err(error),
        Err(Stop::Refused(reason)) => refuse(proxy, link, handshake, caller, &reason).map(|()| None),
    }
}

pub fn refuse(
    proxy: &Proxy,
    link: &mut Link,
    handshake: &Handshake,
    caller: &Caller,
    reason: &Message,
) -> Result<(), LinkError> {
    let version = Version::nearest(handshake.protocol);
    let reason = proxy.network.config().messages.render_default(reason);
    tracing::info!("{} is refused: {:?}", caller.address.ip(), reason.to_string());
    Ok(link.queue_login(version, &login::refusal(version, &reason))?)
}

struct Login<'a> {
    proxy: &'a Proxy,
    link: &'a mut Link,
    version: Version,
    caller: &'a Caller,
}

impl Login<'_> {
    async fn run(mut self, handshake: &Handshake) -> Result<Admitted, Stop> {
        let version = self.version;
        let network = &self.proxy.network;
        if handshake.purpose == Purpose::Transfer && !transfer::is_supported(version) {
            return Err(Stop::Refused(message!("login.transfers-off")));
        }
        let config = network.config();
        let mut bedrock = self.check_origin(handshake, config.floodgate.as_ref())?;
        let (name, chat_key) = login::read_start(version, self.link.receive().await?)?;
        let mut floodgate_data = None;
        if let (Some(player), Some(floodgate)) = (&mut bedrock, &config.floodgate) {
            self.find_link(player, floodgate).await;
            floodgate_data = floodgate.seal_for_backend(player);
        }
        if bedrock.is_none() && !is_valid_name(&name) {
            return Err(Stop::Refused(message!("login.invalid-name")));
        }
        let is_bedrock = bedrock.is_some();
        let mut address = self.caller.address;
        let profile = match (bedrock, &self.proxy.authenticator) {
            (Some(player), _) => {
                address.set_ip(player.address);
                player.profile()
            }
            (None, Some(authenticator)) => self.authenticate(authenticator, &name, chat_key.as_ref()).await?,
            (None, None) => Profile::offline(&name),
        };
        let sent_to =
            if handshake.purpose == Purpose::Transfer { self.check_pass(&profile).await? } else { Goals::default() };
        let host = handshake.host().to_owned();
        let forge_mark = handshake.forge_mark().map(str::to_owned);
        // A chat key belongs to a Mojang account, so a backend would reject it together with an offline UUID.
        let is_authenticated = self.proxy.authenticator.is_some() && !is_bedrock;
        let chat_key = chat_key.filter(|_| is_authenticated);
        let identity = Identity {
            profile,
            address,
            host,
            port: handshake.port,
            forge_mark,
            is_authenticated,
            is_bedrock,
            floodgate_data,
            chat_key,
        };
        let presence = self.enter(identity.into()).await?;
        let mut admitted =
            self.load(presence, sent_to).await.map_err(|error| Stop::Refused(unavailable(&name, &error)))?;

        let standing =
            Standing { grants: admitted.arrival.grants.clone(), context: Context::default(), now: Timestamp::now() };
        if let Some(reason) = network.lists().bar(NETWORK, &admitted.arrival.identity, &standing) {
            network.publish(
                Some(&admitted.presence.handle),
                Happening::denial("entry to the network", "log in", Some(&reason)),
            );
            return Err(Stop::Refused(reason));
        }
        self.ask_plugins(&mut admitted).await.map_err(Stop::Refused)?;
        if let Some(threshold) = network.config().threshold() {
            self.link.queue_login(version, &login::compress(threshold))?;
            self.link.decoder.threshold = Some(threshold);
        }
        self.link.queue_login(version, &login::success(version, &admitted.arrival.identity.profile))?;
        if version.has_configuration() {
            login::read_acknowledgement(version, self.link.receive().await?)?;
        }
        (self.link.decoder.max_frame, self.link.decoder.max_inflated) = (MAX_FRAME, MAX_INFLATED);
        Ok(admitted)
    }

    /// Counts the login against the player's own IP address, and returns Geyser's data if they are a Bedrock player.
    fn check_origin(
        &self,
        handshake: &Handshake,
        floodgate: Option<&Floodgate>,
    ) -> Result<Option<BedrockPlayer>, Stop> {
        let throttle = &self.proxy.throttle;
        let mut address = self.caller.address.ip();
        let bedrock = floodgate.and_then(|floodgate| floodgate.player(handshake)).transpose();
        if let Ok(Some(player)) = &bedrock {
            throttle.note_geyser(address);
            address = player.address;
        }
        if !throttle.allows_login(address) {
            return Err(Stop::Refused(message!("login.too-many")));
        }
        bedrock.map_err(|why| {
            tracing::warn!("Floodgate's data from {address} is refused: {why}");
            Stop::Refused(message!("login.bad-floodgate"))
        })
    }

    /// Geyser does not know about linked accounts. As in Floodgate, an outage lets the player in unlinked.
    async fn find_link(&self, player: &mut BedrockPlayer, floodgate: &Floodgate) {
        let Some(server) = floodgate.link_server.as_ref().filter(|_| player.link.is_none()) else { return };
        let timeout = self.proxy.network.config().settings.limits.session_timeout.0;
        match self.proxy.account_links.find(server, player.xuid, timeout).await {
            Ok(link) => player.link = link,
            Err(why) => {
                let name = player.profile().name;
                tracing::warn!("{name} joins without any linked Java account, because the link server failed: {why}");
            }
        }
    }

    async fn ask_plugins(&self, Admitted { arrival, presence, .. }: &mut Admitted) -> Result<(), Message> {
        let network = &self.proxy.network;
        let login = Happening::Login { host: arrival.identity.host.clone(), version: self.version.to_string() };
        match network.decide(&presence.handle, login).await {
            Ruling::Allow => {}
            Ruling::Deny(reason) => return Err(reason.unwrap_or_else(|| message!("login.unavailable"))),
            Ruling::Redirect(world) => arrival.first = Some(Goal::new(&world, Landing::Entrance)),
        }
        network.missing_plugin().map_or(Ok(()), |plugin| {
            tracing::warn!("nobody can log in while the required plugin {plugin} is not running");
            Err(message!("login.unavailable"))
        })
    }

    async fn authenticate(
        &mut self,
        authenticator: &Authenticator,
        name: &str,
        chat_key: Option<&ChatKey>,
    ) -> Result<Profile, Stop> {
        let mut token = [0; 4];
        aws_lc_rs::rand::fill(&mut token).map_err(|_| Stop::Refused(message!("login.unavailable")))?;
        self.link.queue_login(self.version, &login::key_request(self.version, authenticator.public_key(), &token))?;
        let response = login::read_key_response(self.version, self.link.receive().await?, chat_key)?;
        let secret = authenticator.open(response, token).await.ok_or(Malformed::Invalid("the key exchange"))?;
        // From here on the client expects everything to be encrypted, even a refusal.
        self.link.start_encryption(secret);
        match authenticator.has_joined(name, &secret, self.caller.address.ip()).await {
            Session::Valid(profile) => Ok(profile),
            Session::Invalid => Err(Stop::Refused(message!("login.not-authenticated"))),
            Session::Unknown(why) => {
                tracing::warn!("the session server cannot vouch for {name}: {why}");
                Err(Stop::Refused(message!("login.session-outage")))
            }
        }
    }

    /// A cookie that one of this network's proxies has signed is accepted regardless of `accept-transfers`.
    async fn check_pass(&mut self, profile: &Profile) -> Result<Goals, Stop> {
        let network = &self.proxy.network;
        let refused = Stop::Refused;
        self.link.queue_login(self.version, &transfer::request_cookie())?;
        let response = login::read_cookie_response(self.version, self.link.receive().await?)?;
        let cookie = transfer::read_cookie(&response)?;
        let config = network.config();
        let open = |secret| Pass::open(cookie, secret, profile.id, Timestamp::now());
        let unavailable = |error| refused(unavailable(&profile.name, &error));
        let (pass, landing) =
            match (open(network.handover_secret().await.map_err(unavailable)?), &config.settings.transfer_secret) {
                (Some(pass), _) => (pass, Landing::Within),
                _ if !config.settings.accept_transfers => return Err(refused(message!("login.transfers-off"))),
                (None, None) => return Ok(Goals::default()),
                (None, Some(secret)) => {
                    (open(secret).ok_or_else(|| refused(message!("login.bad-transfer")))?, Landing::Entrance)
                }
            };
        if !network.store.claim(format!("pass {}", blake3::hash(cookie)), pass.expires).await.map_err(unavailable)? {
            return Err(refused(message!("login.bad-transfer")));
        }
        Ok([pass.world, pass.then].map(|world| Some(Goal::new(&world?, landing))))
    }

    /// Returns where the player left off, unless the hostname that they used is a forced host.
    async fn resumption(&self, identity: &Identity) -> Result<Option<String>, StoreError> {
        let network = &self.proxy.network;
        let player = identity.profile.id;
        let config = network.config();
        Ok(match network.queues.keeping(player) {
            _ if !config.routes.forced(&identity.host).is_empty() => None,
            None if config.settings.reconnect => network.store.last_server(player).await?,
            kept => kept,
        })
    }

    async fn enter(&self, identity: Arc<Identity>) -> Result<Presence, Stop> {
        let network = &self.proxy.network;
        let replaces = network.config().settings.kick_existing_players && self.proxy.authenticator.is_some();
        loop {
            match network.roster.enter(identity.clone()) {
                Ok(presence) => {
                    return network
                        .claim_player(&presence.handle, replaces)
                        .await
                        .map(|()| presence)
                        .map_err(Stop::Refused);
                }
                Err(existing) if replaces => {
                    existing.send(Order::Kick(message!("kick.logged-in-elsewhere"))).await;
                    existing.gone().await;
                }
                Err(_) => return Err(Stop::Refused(message!("login.already-connected"))),
            }
        }
    }

    async fn load(&self, presence: Presence, [sent_to, then]: Goals) -> Result<Admitted, StoreError> {
        let network = &self.proxy.network;
        let identity = presence.handle.identity.clone();
        let Profile { id, name, .. } = &identity.profile;
        network.store.record_login(*id, name, Timestamp::now()).await?;

        network.bind_listings(name, *id).await?;
        let first = match sent_to {
            Some(goal) => Some(goal),
            None => self.resumption(&identity).await?.map(|world| Goal::new(&world, Landing::Within)),
        };
        let feeds = Feeds {
            grants: network.permissions.subscribe(*id).await?,
            account: network.accounts.subscribe(*id).await?,
        };
        let arrival = Arrival {
            version: self.version,
            identity,
            grants: feeds.grants.current(),
            account: feeds.account.current(),
            listener: self.caller.listener.bind.clone(),
            first,
            then,
        };
        Ok(Admitted { arrival, presence, feeds })
    }
}
