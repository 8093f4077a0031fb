//! `/gatehouse proxies`: list the proxies of a cluster.

use std::collections::HashMap;

use super::{Command, CommandCall, CommandResult, ShortNamePolicy, Topic, form};
use crate::model::ProxyId;
use crate::rules::permissions::nodes;
use crate::services::cluster::peers::Heartbeat;
use crate::text::messages::message;

pub const PROXIES: Command = Command {
    name: "proxies",
    topic: Topic::Proxy,
    description: "help.proxies",
    short_name: ShortNamePolicy::None,
    forms: &[form!([], nodes::PLAYERS_LIST, list).help("help.proxies", "proxies")],
};

async fn list(CommandCall { services, .. }: CommandCall) -> CommandResult {
    let Some(member) = services.cluster.member.load_full() else { return Ok(vec![message!("cluster.alone")]) };
    let mut counts = HashMap::<_, usize>::new();
    services.players.everyone().iter().for_each(|player| *counts.entry(player.proxy).or_default() += 1);
    let peers = &member.state().peers;
    let mut others: Vec<_> = peers.others.iter().map(|(proxy, (heartbeat, _))| (Some(*proxy), heartbeat)).collect();
    others.sort_by_key(|(_, heartbeat)| &heartbeat.name);
    let line = |(proxy, heartbeat): (Option<ProxyId>, &Heartbeat)| {
        let line = message!("cluster.proxy", proxy = heartbeat.name, count = counts.get(&proxy).unwrap_or(&0));
        let remarks = [
            proxy.is_none().then(|| message!("cluster.is-this")),
            heartbeat.is_draining.then(|| message!("cluster.is-draining")),
        ];
        remarks.into_iter().flatten().fold(line, |line, remark| line.then(remark))
    };
    let outage = member.cluster_link.is_cut_off().then(|| message!("cluster.cut-off"));
    Ok([(None, &peers.own)].into_iter().chain(others).map(line).chain(outage).collect())
}
