//! Logs a client in.

use std::sync::Arc;

use jiff::Timestamp;

use super::NetState;
use super::auth::{AuthResult, Authenticator};
use super::connection::{Connection, ConnectionError};
use super::origin::ClientOrigin;
use crate::lang::events::{EventDecision, EventKind};
use crate::model::Account;
use crate::player::{Destination, LoginInfo, PlayerRequest, Registration, SpawnMode};
use crate::protocol::floodgate::{BedrockPlayer, Floodgate};
use crate::protocol::forwarding::Identity;
use crate::protocol::frame::{MAX_FRAME, MAX_INFLATED};
use crate::protocol::handshake::{Handshake, NextState};
use crate::protocol::profile::{ChatKey, Profile, is_valid_name};
use crate::protocol::transfer::{self, TransferCookie};
use crate::protocol::{Malformed, Version, login};
use crate::rules::access_lists::NETWORK;
use crate::rules::permissions::{Context, PermissionData, PermissionResolver};
use crate::store::{PlayerWatch, StoreError};
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

pub struct LoggedInClient {
    pub login_info: LoginInfo,
    pub registration: Registration,
    pub watchers: LoginWatches,
}

/// Watches the stored data that can change while the player is online.
pub struct LoginWatches {
    pub grants: PlayerWatch<PermissionData>,
    pub account: PlayerWatch<Arc<Account>>,
}

/// Where a transfer cookie sends a player first, and what the player then queues for.
type TransferDestinations = [Option<Destination>; 2];

fn unavailable(name: &str, error: &StoreError) -> Message {
    tracing::error!("cannot log in {name:?}: {error}");
    message!("login.unavailable")
}

enum LoginError {
    Refused(Message),
    Connection(ConnectionError),
}

impl<E: Into<ConnectionError>> From<E> for LoginError {
    fn from(error: E) -> Self {
        Self::Connection(error.into())
    }
}

/// Returns `None` if the client was refused and has been told why.
pub async fn log_in(
    net_state: &NetState,
    link: &mut Connection,
    handshake: &Handshake,
    origin: &ClientOrigin,
) -> Result<Option<LoggedInClient>, ConnectionError> {
    let version = Version::from_protocol(handshake.protocol);
    let outcome = match version {
        Some(version) => Login { net_state, link, version, origin }.run(handshake).await,
        None => Err(LoginError::Refused(message!("login.unsupported-version", versions = Version::supported_range()))),
    };
    match outcome {
        Ok(logged_in_client) => Ok(Some(logged_in_client)),
        Err(LoginError::Connection(error)) => Err(error),
        Err(LoginError::Refused(reason)) => refuse(net_state, link, handshake, origin, &reason).map(|()| None),
    }
}

pub fn refuse(
    net_state: &NetState,
    link: &mut Connection,
    handshake: &Handshake,
    origin: &ClientOrigin,
    reason: &Message,
) -> Result<(), ConnectionError> {
    let version = Version::nearest(handshake.protocol);
    let reason = net_state.services.config().messages.render_default(reason);
    tracing::info!("{} is refused: {:?}", net_state.logged(origin.address.ip()), reason.to_string());
    Ok(link.queue_login(version, &login::refusal(version, &reason))?)
}

struct Login<'a> {
    net_state: &'a NetState,
    link: &'a mut Connection,
    version: Version,
    origin: &'a ClientOrigin,
}

impl Login<'_> {
    async fn run(mut self, handshake: &Handshake) -> Result<LoggedInClient, LoginError> {
        let version = self.version;
        let services = &self.net_state.services;
        if handshake.purpose == NextState::Transfer && !transfer::is_supported(version) {
            return Err(LoginError::Refused(message!("login.transfers-off")));
        }
        let config = services.config();
        let mut bedrock = self.check_origin(handshake, config.floodgate.as_ref())?;
        let (name, chat_key) = login::read_start(version, self.link.receive().await?)?;
        let mut floodgate_data = None;
        if let (Some(player), Some(floodgate)) = (&mut bedrock, &config.floodgate) {
            self.find_link(player, floodgate).await;
            floodgate_data = floodgate.encrypt_for_backend(player);
        }
        if bedrock.is_none() && !is_valid_name(&name) {
            return Err(LoginError::Refused(message!("login.invalid-name")));
        }
        let is_bedrock = bedrock.is_some();
        let mut address = self.origin.address;
        let profile = match (bedrock, &self.net_state.authenticator) {
            (Some(player), _) => {
                address.set_ip(player.address);
                player.profile()
            }
            (None, Some(authenticator)) => self.authenticate(authenticator, &name, chat_key.as_ref()).await?,
            (None, None) => Profile::offline(&name),
        };
        let sent_to = if handshake.purpose == NextState::Transfer {
            self.check_transfer_cookie(&profile).await?
        } else {
            TransferDestinations::default()
        };
        let host = handshake.host().to_owned();
        let forge_marker = handshake.forge_marker().map(str::to_owned);
        // A chat key belongs to a Mojang account, so a backend would reject it together with an offline UUID.
        let is_authenticated = self.net_state.authenticator.is_some() && !is_bedrock;
        let chat_key = chat_key.filter(|_| is_authenticated);
        let identity = Identity {
            profile,
            address,
            host,
            port: handshake.port,
            forge_marker,
            is_authenticated,
            is_bedrock,
            floodgate_data,
            chat_key,
        };
        let registration = self.enter(identity.into()).await?;
        let mut logged_in_client =
            self.load(registration, sent_to).await.map_err(|error| LoginError::Refused(unavailable(&name, &error)))?;

        let resolver = PermissionResolver {
            grants: logged_in_client.login_info.grants.clone(),
            context: Context::default(),
            now: Timestamp::now(),
        };
        if let Some(reason) =
            services.access_lists.current().denial_reason(NETWORK, &logged_in_client.login_info.identity, &resolver)
        {
            services.events.publish(
                Some(&logged_in_client.registration.handle),
                EventKind::denial("entry to the network", "log in", Some(&reason)),
            );
            return Err(LoginError::Refused(reason));
        }
        self.ask_plugins(&mut logged_in_client).await.map_err(LoginError::Refused)?;
        if let Some(threshold) = services.config().threshold() {
            self.link.queue_login(version, &login::compress(threshold))?;
            self.link.decoder.threshold = Some(threshold);
        }
        self.link.queue_login(version, &login::success(version, &logged_in_client.login_info.identity.profile))?;
        if version.has_configuration() {
            login::read_acknowledgement(version, self.link.receive().await?)?;
        }
        (self.link.decoder.max_frame, self.link.decoder.max_inflated) = (MAX_FRAME, MAX_INFLATED);
        Ok(logged_in_client)
    }

    /// Counts the login against the player's own IP address, and returns Geyser's data if they are a Bedrock player.
    fn check_origin(
        &self,
        handshake: &Handshake,
        floodgate: Option<&Floodgate>,
    ) -> Result<Option<BedrockPlayer>, LoginError> {
        let connection_limiter = &self.net_state.connection_limiter;
        let mut address = self.origin.address.ip();
        let bedrock = floodgate.and_then(|floodgate| floodgate.player(handshake)).transpose();
        if let Ok(Some(player)) = &bedrock {
            connection_limiter.note_geyser(address);
            address = player.address;
        }
        if !connection_limiter.allows_login(address) {
            return Err(LoginError::Refused(message!("login.too-many")));
        }
        bedrock.map_err(|why| {
            tracing::warn!("Floodgate's data from {} is refused: {why}", self.net_state.logged(address));
            LoginError::Refused(message!("login.bad-floodgate"))
        })
    }

    /// Geyser does not know about linked accounts. As in Floodgate, an outage lets the player in unlinked.
    async fn find_link(&self, player: &mut BedrockPlayer, floodgate: &Floodgate) {
        let Some(server) = floodgate.link_server.as_ref().filter(|_| player.link.is_none()) else { return };
        let timeout = self.net_state.services.config().settings.limits.session_timeout.0;
        match self.net_state.account_links.find(server, player.xuid, timeout).await {
            Ok(link) => player.link = link,
            Err(why) => {
                let name = player.profile().name;
                tracing::warn!("{name} joins without any linked Java account, because the link server failed: {why}");
            }
        }
    }

    async fn ask_plugins(
        &self,
        LoggedInClient { login_info, registration, .. }: &mut LoggedInClient,
    ) -> Result<(), Message> {
        let services = &self.net_state.services;
        let login = EventKind::Login { host: login_info.identity.host.clone(), version: self.version.to_string() };
        match services.plugins.decide(&registration.handle, login).await {
            EventDecision::Allow => {}
            EventDecision::Deny(reason) => return Err(reason.unwrap_or_else(|| message!("login.unavailable"))),
            EventDecision::Redirect(world) => login_info.first = Some(Destination::new(&world, SpawnMode::Entrance)),
        }
        services.plugins.missing_required().map_or(Ok(()), |plugin| {
            tracing::warn!("nobody can log in while the required plugin {plugin} is not running");
            Err(message!("login.unavailable"))
        })
    }

    async fn authenticate(
        &mut self,
        authenticator: &Authenticator,
        name: &str,
        chat_key: Option<&ChatKey>,
    ) -> Result<Profile, LoginError> {
        let mut token = [0; 4];
        aws_lc_rs::rand::fill(&mut token).map_err(|_| LoginError::Refused(message!("login.unavailable")))?;
        self.link.queue_login(self.version, &login::key_request(self.version, authenticator.public_key(), &token))?;
        let response = login::read_key_response(self.version, self.link.receive().await?, chat_key)?;
        let secret = authenticator.open(response, token).await.ok_or(Malformed::Invalid("the key exchange"))?;
        // From here on the client expects everything to be encrypted, even a refusal.
        self.link.start_encryption(secret);
        match authenticator.has_joined(name, &secret, self.origin.address.ip()).await {
            AuthResult::Valid(profile) => Ok(profile),
            AuthResult::Invalid => Err(LoginError::Refused(message!("login.not-authenticated"))),
            AuthResult::Unknown(why) => {
                tracing::warn!("cannot verify {name} with the session server: {why}");
                Err(LoginError::Refused(message!("login.session-outage")))
            }
        }
    }

    /// A cookie that one of this network's proxies has signed is accepted regardless of `accept-transfers`.
    async fn check_transfer_cookie(&mut self, profile: &Profile) -> Result<TransferDestinations, LoginError> {
        let services = &self.net_state.services;
        let refused = LoginError::Refused;
        self.link.queue_login(self.version, &transfer::request_cookie())?;
        let response = login::read_cookie_response(self.version, self.link.receive().await?)?;
        let cookie = transfer::read_cookie(&response)?;
        let config = services.config();
        let open = |secret| TransferCookie::open(cookie, secret, profile.id, Timestamp::now());
        let unavailable = |error| refused(unavailable(&profile.name, &error));
        let (pass, spawn_mode) = match (
            open(services.cluster.handover_secret().await.map_err(unavailable)?),
            &config.settings.transfer_secret,
        ) {
            (Some(pass), _) => (pass, SpawnMode::Within),
            _ if !config.settings.accept_transfers => return Err(refused(message!("login.transfers-off"))),
            (None, None) => return Ok(TransferDestinations::default()),
            (None, Some(secret)) => {
                (open(secret).ok_or_else(|| refused(message!("login.bad-transfer")))?, SpawnMode::Entrance)
            }
        };
        if !services.store.claim(format!("pass {}", blake3::hash(cookie)), pass.expires).await.map_err(unavailable)? {
            return Err(refused(message!("login.bad-transfer")));
        }
        Ok([pass.world, pass.then].map(|world| Some(Destination::new(&world?, spawn_mode))))
    }

    /// Returns where the player left off, unless the hostname that they used is a forced host.
    async fn previous_world(&self, identity: &Identity) -> Result<Option<String>, StoreError> {
        let services = &self.net_state.services;
        let player = identity.profile.id;
        let config = services.config();
        Ok(match services.queues.queue_holding(player) {
            _ if !config.routes.forced(&identity.host).is_empty() => None,
            None if config.settings.reconnect => services.store.last_server(player).await?,
            kept => kept,
        })
    }

    async fn enter(&self, identity: Arc<Identity>) -> Result<Registration, LoginError> {
        let services = &self.net_state.services;
        let replaces = services.config().settings.kick_existing_players && self.net_state.authenticator.is_some();
        loop {
            match services.players.enter(identity.clone()) {
                Ok(registration) => {
                    return services
                        .cluster
                        .claim_player(&registration.handle, replaces)
                        .await
                        .map(|()| registration)
                        .map_err(|error| LoginError::Refused(error.message()));
                }
                Err(existing) if replaces => {
                    existing.send(PlayerRequest::Kick(message!("kick.logged-in-elsewhere"))).await;
                    existing.disconnected().await;
                }
                Err(_) => return Err(LoginError::Refused(message!("login.already-connected"))),
            }
        }
    }

    async fn load(
        &self,
        registration: Registration,
        [sent_to, then]: TransferDestinations,
    ) -> Result<LoggedInClient, StoreError> {
        let services = &self.net_state.services;
        let identity = registration.handle.identity.clone();
        let Profile { id, name, .. } = &identity.profile;
        services.store.record_login(*id, name, Timestamp::now()).await?;

        services.access_lists.bind_name(name, *id).await?;
        let first = match sent_to {
            Some(destination) => Some(destination),
            None => self.previous_world(&identity).await?.map(|world| Destination::new(&world, SpawnMode::Within)),
        };
        let watchers = LoginWatches {
            grants: services.permissions.subscribe(*id).await?,
            account: services.accounts.subscribe(*id).await?,
        };
        let login_info = LoginInfo {
            version: self.version,
            identity,
            grants: watchers.grants.current(),
            account: watchers.account.current(),
            listener: self.origin.listener.bind.clone(),
            first,
            then,
        };
        Ok(LoggedInClient { login_info, registration, watchers })
    }
}
