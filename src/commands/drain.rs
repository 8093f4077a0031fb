//! `/gatehouse drain`: move this proxy's players to another proxy, and then stop.

use std::sync::Arc;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::lang::address::Address;
use crate::player::ProxyTransfer;
use crate::rules::permissions::nodes;
use crate::services::CommandResult;
use crate::text::messages::message;
use crate::yaml::duration::Period;

const DEFAULT_DEADLINE: Period = Period::seconds(600);

pub const DRAIN: Command = Command {
    name: "drain",
    short_name: ShortNamePolicy::None,
    forms: &[form!("[options...]", nodes::PROXY_STOP, drain)],
};

async fn drain(call: CommandCall) -> CommandResult {
    let services = call.services.clone();
    let mut to = None::<Address>;
    let mut deadline = DEFAULT_DEADLINE;
    for option in call.arguments.all("options") {
        let read = match option.split_once('=') {
            Some(("to", address)) => address.parse().map(|address| to = Some(address)),
            Some(("deadline", time)) => time.parse().map(|time| deadline = time),
            _ => Err(format!("`{option}` is not to=<host:port> or deadline=<time>")),
        };
        read.map_err(|why| message!("command.invalid", problem = why))?;
    }
    let _changing = services.cluster.changing.lock().await;
    if services.drain.is_begun() {
        return Err(message!("drain.begun"));
    }
    let handover = Arc::new(ProxyTransfer { to, secret: services.cluster.handover_secret().await?.clone() });
    call.audit().await?;
    services.queue_storage.save().await;
    services.cluster.join(true).await?;

    tracing::info!("{} drains the proxy, which takes no more players", call.sender.name());
    services.drain.closing.cancel();
    services.drain.listeners.close();
    services.drain.listeners.wait().await;
    tokio::spawn(services.cluster.clone().hand_over_players(handover, deadline, services.stopping.clone()));
    let begun = message!("drain.draining", count = services.players.all().len(), time = deadline);
    let has_servers = !services.servers.is_empty();
    Ok([begun].into_iter().chain(has_servers.then(|| message!("drain.servers-stop"))).collect())
}
