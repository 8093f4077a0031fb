//! `/gatehouse drain`: move this proxy's players to another proxy, and then stop.

use std::sync::Arc;

use super::call::Call;
use super::{Claim, Command, form};
use crate::lang::address::Address;
use crate::player::Handover;
use crate::rules::permissions::nodes;
use crate::services::Outcome;
use crate::text::messages::message;
use crate::yaml::duration::Period;

const USUAL_DEADLINE: Period = Period::seconds(600);

pub const DRAIN: Command =
    Command { name: "drain", short_name: Claim::None, forms: &[form!("[options...]", nodes::PROXY_STOP, drain)] };

async fn drain(call: Call) -> Outcome {
    let network = call.network.clone();
    let mut to = None::<Address>;
    let mut deadline = USUAL_DEADLINE;
    for option in call.arguments.all("options") {
        let read = match option.split_once('=') {
            Some(("to", address)) => address.parse().map(|address| to = Some(address)),
            Some(("deadline", time)) => time.parse().map(|time| deadline = time),
            _ => Err(format!("`{option}` is not to=<host:port> or deadline=<time>")),
        };
        read.map_err(|why| message!("command.invalid", problem = why))?;
    }
    let _changing = network.cluster.changing.lock().await;
    if network.drain.is_begun() {
        return Err(message!("drain.begun"));
    }
    let handover = Arc::new(Handover { to, secret: network.handover_secret().await?.clone() });
    call.audit().await?;
    network.save_queues().await;
    network.join_cluster(true).await?;

    tracing::info!("{} drains the proxy, which takes no more players", call.sender.name());
    network.drain.closing.cancel();
    network.drain.doors.close();
    network.drain.doors.wait().await;
    tokio::spawn(network.clone().see_off(handover, deadline));
    let begun = message!("drain.draining", count = network.roster.all().len(), time = deadline);
    let has_servers = !network.hosting.supervisors.is_empty();
    Ok([begun].into_iter().chain(has_servers.then(|| message!("drain.servers-stop"))).collect())
}
