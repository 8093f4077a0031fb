//! A connection's first exchange: a ping from the server list, or the handshake of a login.

use std::time::Duration;

use super::Proxy;
use super::link::{Link, LinkError};
use crate::logic::markup::Value;
use crate::logic::subject::Census;
use crate::protocol::Malformed;
use crate::protocol::handshake::{Handshake, Purpose};
use crate::protocol::status::{LegacyPing, Opening, Request, Status};

/// How long two ambiguous bytes must stand alone to be a legacy ping.
const LEGACY_SILENCE: Duration = Duration::from_millis(250);

pub enum Greeted {
    Answered,
    Login(Handshake),
}

pub async fn greet(proxy: &Proxy, link: &mut Link) -> Result<Greeted, LinkError> {
    if let Some(ping) = legacy_ping(link).await? {
        link.queue_unframed(&with_status(proxy, |status| status.legacy_response(ping)));
        return Ok(Greeted::Answered);
    }
    let handshake = Handshake::decode(&mut link.receive().await?)?;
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
            Request::Status => link.queue(with_status(proxy, |status| status.response(handshake.protocol)))?,
            Request::Ping => return Ok(link.queue(frame).map(|()| Greeted::Answered)?),
        }
        has_asked = true;
    }
}

async fn legacy_ping(link: &mut Link) -> Result<Option<LegacyPing>, LinkError> {
    link.progress().await?;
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

fn with_status<T>(proxy: &Proxy, answer: impl FnOnce(Status) -> T) -> T {
    let config = proxy.network.config();
    let (online, max) = (proxy.network.roster.count(None), config.settings.show_max_players);
    let motd =
        config.settings.motd.render(&|name| Some(Value::Plain(if name == "max" { max } else { online }.to_string())));
    answer(Status { motd: &motd, icon: config.icon.as_deref(), online, max })
}
