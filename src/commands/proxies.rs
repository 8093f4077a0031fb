//! `/gatehouse proxies`: list the proxies of a cluster.

use std::collections::HashMap;

use super::call::Call;
use super::{Claim, Command, form};
use crate::model::ProxyId;
use crate::rules::permissions::nodes;
use crate::services::Outcome;
use crate::services::cluster::peers::Beat;
use crate::text::messages::message;

pub const PROXIES: Command =
    Command { name: "proxies", short_name: Claim::None, forms: &[form!("", nodes::PLAYERS_LIST, list)] };

async fn list(Call { network, .. }: Call) -> Outcome {
    let Some(member) = network.cluster.member.load_full() else { return Ok(vec![message!("cluster.alone")]) };
    let mut counts = HashMap::<_, usize>::new();
    network.roster.everyone().iter().for_each(|player| *counts.entry(player.proxy).or_default() += 1);
    let peers = &member.state().peers;
    let mut others: Vec<_> = peers.others.iter().map(|(proxy, (beat, _))| (Some(*proxy), beat)).collect();
    others.sort_by_key(|(_, beat)| &beat.name);
    let line = |(proxy, beat): (Option<ProxyId>, &Beat)| {
        let line = message!("cluster.proxy", proxy = beat.name, count = counts.get(&proxy).unwrap_or(&0));
        let remarks = [
            proxy.is_none().then(|| message!("cluster.is-this")),
            beat.is_draining.then(|| message!("cluster.is-draining")),
        ];
        remarks.into_iter().flatten().fold(line, |line, remark| line.then(remark))
    };
    let outage = member.tie.is_cut_off().then(|| message!("cluster.cut-off"));
    Ok([(None, &peers.own)].into_iter().chain(others).map(line).chain(outage).collect())
}
