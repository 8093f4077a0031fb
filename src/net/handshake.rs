//! Handles a connection's first exchange, which is a server list ping or the handshake of a login.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::connection::{Link, LinkError};
use super::listener::Caller;
use super::relay::Relay;
use super::{Proxy, login};
use crate::config::Listener;
use crate::lang::events::{Happening, Topics};
use crate::lang::player_context::Census;
use crate::model::List;
use crate::protocol::handshake::{Handshake, Purpose};
use crate::protocol::status::{BackendStatus, LegacyPing, Opening, Passthrough, Request, Status};
use crate::protocol::{Malformed, Version};
use crate::rules::access_lists::{NETWORK, SWITCH, explained};
use crate::services::scripting::Word;
use crate::text::markup::Value;
use crate::text::messages::{Message, message};

/// Two ambiguous opening bytes count as a legacy ping if nothing follows them for this long.
const LEGACY_SILENCE: Duration = Duration::from_millis(250);

pub enum Greeted {
    Answered,
    Login(Handshake),
    Relayed(Box<Relay>),
}

pub async fn greet(proxy: &Proxy, link: &mut Link, caller: &Caller) -> Result<Greeted, LinkError> {
    let listener = &*caller.listener;
    if let Some(ping) = legacy_ping(link).await? {
        if let Some(word) = ask_plugins(proxy, caller, "", 0).await {
            link.queue_unframed(&with_status(proxy, listener, |status| {
                amended(proxy, status, &word, |status| status.legacy_response(ping))
            }));
        }
        return Ok(Greeted::Answered);
    }
    let mut opening = link.receive().await?;
    let handshake = Handshake::decode(&mut opening)?;
    let is_unknown = Version::from_protocol(handshake.protocol).is_none();
    if let Some(server) = is_unknown.then(|| proxy.network.config().relay_for(handshake.host()).cloned()).flatten() {
        match Relay::open(proxy, link, server, (&handshake, opening), caller).await? {
            Ok(relay) => return Ok(Greeted::Relayed(relay.into())),
            Err(_) if handshake.purpose == Purpose::Status => {}
            Err(reason) => return login::refuse(proxy, link, &handshake, caller, &reason).map(|()| Greeted::Answered),
        }
    }
    if handshake.purpose != Purpose::Status {
        return Ok(Greeted::Login(handshake));
    }
    let mut has_asked = false;
    loop {
        let mut frame = link.receive().await?;
        match Request::decode(&mut frame)? {
            Request::Status if has_asked => {
                return Err(Malformed::Invalid("a second status request").into());
            }
            Request::Status => {
                let Some(word) = ask_plugins(proxy, caller, handshake.host(), handshake.protocol).await else {
                    return Ok(Greeted::Answered);
                };
                // A plugin's values take priority over the backend's status.
                let is_amended = word.motd.is_some() || word.online.or(word.max).is_some();
                let backend = if is_amended { None } else { backend_status(proxy, listener, &handshake).await };
                let backend =
                    backend.as_deref().map(|status| (status, proxy.network.config().settings.ping_passthrough));
                link.queue(with_status(proxy, listener, |status| {
                    amended(proxy, status, &word, |status| status.response(handshake.protocol, backend))
                }))?;
            }
            Request::Ping => return Ok(link.queue(frame).map(|()| Greeted::Answered)?),
        }
        has_asked = true;
    }
}

/// Returns `None` if the ping must not be answered.
async fn ask_plugins(proxy: &Proxy, caller: &Caller, host: &str, protocol: i32) -> Option<Word> {
    if !proxy.network.is_guarded(Topics::PING) && !proxy.network.heeds(Topics::PING) {
        return Some(Word::default());
    }
    let ping = with_status(proxy, &caller.listener, |Status { motd, online, max, .. }| Happening::Ping {
        address: caller.address.ip(),
        host: host.into(),
        protocol,
        motd: motd.to_string(),
        online,
        max,
    });
    proxy.network.decide_ping(ping).await
}

fn amended<T>(proxy: &Proxy, usual: Status, word: &Word, answer: impl FnOnce(Status) -> T) -> T {
    let motd = word.motd.as_ref().map(|motd| proxy.network.config().messages.render_default(&motd.0));
    let (online, max) = (word.online.unwrap_or(usual.online), word.max.unwrap_or(usual.max));
    answer(Status { motd: motd.as_ref().unwrap_or(usual.motd), icon: usual.icon, online, max })
}

async fn legacy_ping(link: &mut Link) -> Result<Option<LegacyPing>, LinkError> {
    if link.unread().is_empty() {
        link.progress().await?;
    }
    loop {
        match Opening::of(link.unread()) {
            Opening::Handshake => return Ok(None),
            Opening::Legacy(ping) => return Ok(Some(ping)),
            Opening::LegacyIfSilent(ping) => {
                if !matches!(tokio::time::timeout(LEGACY_SILENCE, link.progress()).await, Ok(Ok(()))) {
                    return Ok(Some(ping));
                }
            }
        }
    }
}

/// Returns the status of the first server that responds, among the servers that this player would be sent to.
async fn backend_status(proxy: &Proxy, listener: &Listener, handshake: &Handshake) -> Option<Arc<BackendStatus>> {
    let config = proxy.network.config();
    let version = Version::from_protocol(handshake.protocol).unwrap_or(Version::NEWEST);
    if config.settings.ping_passthrough == Passthrough::Disabled || maintenance(proxy).is_some() {
        return None;
    }
    for name in config.routes.home(&listener.bind, handshake.host()) {
        for server in config.servers_of(&name) {
            if let Some(status) = proxy.backends.get(server, &proxy.network).status(&config, version).await {
                return Some(status);
            }
        }
    }
    None
}

fn maintenance(proxy: &Proxy) -> Option<Message> {
    let lists = proxy.network.lists();
    let now = Timestamp::now();
    lists
        .get(List::Maintenance, NETWORK, SWITCH, now)
        .map(|listing| explained(message!("entry.maintenance"), listing, now))
}

pub fn with_status<T>(proxy: &Proxy, listener: &Listener, answer: impl FnOnce(Status) -> T) -> T {
    let config = proxy.network.config();
    let settings = &config.settings;
    let online = proxy.network.roster.count(None);
    let listener = settings.listeners.iter().find(|current| current.bind == listener.bind).unwrap_or(listener);
    let motd = listener.motd.as_ref().unwrap_or(&settings.motd);
    let max = listener.show_max_players.unwrap_or(settings.show_max_players);
    let motd = match maintenance(proxy) {
        Some(notice) => config.messages.render_default(&notice),
        None => motd.render(&|name| Some(Value::Plain(if name == "max" { max } else { online }.to_string()))),
    };
    answer(Status { motd: &motd, icon: config.icon.as_deref(), online, max })
}
