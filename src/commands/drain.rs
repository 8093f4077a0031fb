//! `/gatehouse drain`: move this proxy's players to another proxy, and then stop.

use std::sync::Arc;

use super::common_arguments::owned;
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::lang::address::Address;
use crate::player::ProxyTransfer;
use crate::rules::permissions::nodes;
use crate::text::messages::message;
use crate::yaml::InvalidValue;
use crate::yaml::duration::Period;

const DEFAULT_DEADLINE: Period = Period::seconds(600);

enum DrainOption {
    To(Address),
    Deadline(Period),
}

const OPTIONS: Argument<DrainOption> = Argument::new("options", "help.argument.drain-options", |_, option| {
    let parsed = match option.split_once('=') {
        Some(("to", address)) => address.parse().map(DrainOption::To),
        Some(("deadline", time)) => time.parse().map(DrainOption::Deadline),
        _ => Err(InvalidValue::new(option, "an option", "Use to=<host:port> or deadline=<time>.")),
    };
    parsed.map_err(CommandError::invalid)
})
.rest()
.completing(|_| owned(["to=", "deadline="]));

pub const DRAIN: Command = Command {
    name: "drain",
    topic: Topic::Proxy,
    description: "help.drain",
    short_name: ShortNamePolicy::None,
    forms: &[form!([[OPTIONS]], nodes::PROXY_STOP, drain)
        .help("help.drain", "drain to=proxy2.example.org:25565 deadline=5m")],
};

async fn drain(call: CommandCall) -> CommandResult {
    let services = call.services.clone();
    let mut to = None;
    let mut deadline = DEFAULT_DEADLINE;
    for option in call.each(OPTIONS)? {
        match option {
            DrainOption::To(address) => to = Some(address),
            DrainOption::Deadline(time) => deadline = time,
        }
    }
    let _changing = services.cluster.changing.lock().await;
    if services.drain.is_begun() {
        return Err(message!("drain.begun").into());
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
