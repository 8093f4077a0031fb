//! Answers server list pings.

use std::sync::Arc;

use jiff::Timestamp;

use super::NetState;
use super::connection::{Connection, ConnectionError};
use super::origin::ClientOrigin;
use crate::config::Listener;
use crate::lang::events::{EventKind, Topics};
use crate::lang::player_context::OnlinePlayers;
use crate::model::AccessListKind;
use crate::protocol::handshake::Handshake;
use crate::protocol::status::{BackendStatus, LegacyPing, Passthrough, Status, StatusRequest};
use crate::protocol::{Malformed, Version};
use crate::rules::access_lists::{LIST_ENABLED, NETWORK, with_details};
use crate::services::scripting::ListenerResult;
use crate::text::markup::Value;
use crate::text::messages::{Message, message};

/// Answers a client from before 1.7.
pub async fn answer_legacy_ping(
    net_state: &NetState,
    connection: &mut Connection,
    origin: &ClientOrigin,
    ping: LegacyPing,
) {
    if let Some(overrides) = ask_plugins(net_state, origin, "", 0).await {
        connection.queue_unframed(&with_status(net_state, &origin.listener, |status| {
            with_overrides(net_state, status, &overrides, |status| status.legacy_response(ping))
        }));
    }
}

/// Answers one status request, and the ping that follows it.
pub async fn answer(
    net_state: &NetState,
    connection: &mut Connection,
    origin: &ClientOrigin,
    handshake: &Handshake,
) -> Result<(), ConnectionError> {
    let listener = &*origin.listener;
    let mut has_asked = false;
    loop {
        let mut frame = connection.receive().await?;
        match StatusRequest::decode(&mut frame)? {
            StatusRequest::Status if has_asked => {
                return Err(Malformed::Invalid("a second status request").into());
            }
            StatusRequest::Status => {
                let Some(overrides) = ask_plugins(net_state, origin, handshake.host(), handshake.protocol).await else {
                    return Ok(());
                };
                // A plugin's values take priority over the backend's status.
                let has_overrides = overrides.motd.is_some() || overrides.online.or(overrides.max).is_some();
                let backend = if has_overrides { None } else { backend_status(net_state, listener, handshake).await };
                let backend =
                    backend.as_deref().map(|status| (status, net_state.services.config().settings.ping_passthrough));
                connection.queue(with_status(net_state, listener, |status| {
                    with_overrides(net_state, status, &overrides, |status| status.response(handshake.protocol, backend))
                }))?;
            }
            StatusRequest::Ping => return Ok(connection.queue(frame)?),
        }
        has_asked = true;
    }
}

/// Returns `None` if the ping must not be answered.
async fn ask_plugins(net_state: &NetState, origin: &ClientOrigin, host: &str, protocol: i32) -> Option<ListenerResult> {
    if !net_state.services.plugins.is_guarded(Topics::PING) && !net_state.services.events.has_subscribers(Topics::PING)
    {
        return Some(ListenerResult::default());
    }
    let ping = with_status(net_state, &origin.listener, |Status { motd, online, max, .. }| EventKind::Ping {
        address: origin.address.ip(),
        host: host.into(),
        protocol,
        motd: motd.to_string(),
        online,
        max,
    });
    net_state.services.plugins.decide_ping(ping).await
}

fn with_overrides<T>(
    net_state: &NetState,
    usual: Status,
    overrides: &ListenerResult,
    answer: impl FnOnce(Status) -> T,
) -> T {
    let motd = overrides.motd.as_ref().map(|motd| net_state.services.config().messages.render_default(&motd.0));
    let (online, max) = (overrides.online.unwrap_or(usual.online), overrides.max.unwrap_or(usual.max));
    answer(Status { motd: motd.as_ref().unwrap_or(usual.motd), icon: usual.icon, online, max })
}

/// Returns the status of the first server that responds, among the servers that this player would be sent to.
async fn backend_status(
    net_state: &NetState,
    listener: &Listener,
    handshake: &Handshake,
) -> Option<Arc<BackendStatus>> {
    let config = net_state.services.config();
    let version = Version::from_protocol(handshake.protocol).unwrap_or(Version::NEWEST);
    if config.settings.ping_passthrough == Passthrough::Disabled || maintenance(net_state).is_some() {
        return None;
    }
    for name in config.routes.home(&listener.bind, handshake.host()) {
        for server in config.servers_of(&name) {
            if let Some(status) = net_state.backends.get(server, &net_state.services).status(&config, version).await {
                return Some(status);
            }
        }
    }
    None
}

fn maintenance(net_state: &NetState) -> Option<Message> {
    let lists = net_state.services.access_lists.current();
    let now = Timestamp::now();
    lists
        .get(AccessListKind::Maintenance, NETWORK, LIST_ENABLED, now)
        .map(|listing| with_details(message!("entry.maintenance"), listing, now))
}

pub fn with_status<T>(net_state: &NetState, listener: &Listener, answer: impl FnOnce(Status) -> T) -> T {
    let config = net_state.services.config();
    let settings = &config.settings;
    let online = net_state.services.players.count(None);
    let listener = settings.listeners.iter().find(|current| current.bind == listener.bind).unwrap_or(listener);
    let motd = listener.motd.as_ref().unwrap_or(&settings.motd);
    let max = listener.show_max_players.unwrap_or(settings.show_max_players);
    let motd = match maintenance(net_state) {
        Some(notice) => config.messages.render_default(&notice),
        None => motd.render(&|name| Some(Value::Plain(if name == "max" { max } else { online }.to_string()))),
    };
    answer(Status { motd: &motd, icon: config.icon.as_deref(), online, max })
}
