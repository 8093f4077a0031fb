//! Gives our permissions to the holders of well-known plugins' permissions, and lists the nodes that will do nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::imported::{ImportResult, Section};
use crate::model::{Entry, Grant};
use crate::rules::permissions::nodes;

/// The report names this many nodes of each plugin, and counts the rest.
const MAX_NAMED: usize = 20;
const AJQUEUE_PRIORITY: &str = "ajqueue.priority.";

/// Each of our nodes, with the nodes of another plugin that together allow as much.
const EQUIVALENTS: [(&str, &[&str]); 11] = [
    (nodes::BANS_EDIT, &["litebans.ban", "litebans.unban"]),
    (nodes::PLAYERS_KICK, &["litebans.kick"]),
    (nodes::MAINTENANCE_BYPASS, &["maintenance.bypass"]),
    (nodes::MAINTENANCE_BYPASS, &["maintenance.admin"]),
    (nodes::MAINTENANCE_EDIT, &["maintenance.admin"]),
    (nodes::MAINTENANCE_EDIT, &["maintenance.toggle"]),
    (nodes::QUEUE_BYPASS, &["ajqueue.bypass"]),
    (nodes::QUEUE_BYPASS, &["ajqueue.joinfullandbypass"]),
    (nodes::QUEUE_RESERVED, &["ajqueue.joinfull"]),
    (nodes::QUEUE_ADMIN, &["ajqueue.manage.pause", "ajqueue.manage.kick"]),
    (nodes::PERMISSIONS_EDIT, &["luckperms.user.permission.set", "luckperms.group.permission.set"]),
];

fn node_of(entry: &Entry) -> Option<(&str, bool)> {
    if let Grant::Node { node, value } = &entry.grant { Some((node, *value)) } else { None }
}

/// A bare `*` covers our nodes anyway, so it needs no translation.
fn covers(node: &str, other: &str) -> bool {
    node == other || node.strip_suffix('*').is_some_and(|start| !start.is_empty() && other.starts_with(start))
}

/// Returns our nodes that an entry stands for. `all` holds every entry of the same user or group.
fn equivalents(entry: &Entry, all: &[Entry]) -> BTreeSet<String> {
    let Some((node, value)) = node_of(entry) else { return BTreeSet::new() };
    if let Some(tier) = node.strip_prefix(AJQUEUE_PRIORITY).filter(|tier| tier.parse::<u32>().is_ok()) {
        return [format!("{}{tier}", nodes::QUEUE_PRIORITY)].into();
    }
    let is_granted = |theirs: &&str| {
        let covering = || all.iter().filter(|other| node_of(other).is_some_and(|(node, _)| covers(node, theirs)));
        let is_denial = |other: &Entry| node_of(other).is_some_and(|(_, value)| !value);
        let lasts_as_long = |other: &Entry| other.scope == entry.scope && other.expires == entry.expires;
        covering().any(lasts_as_long) && !covering().any(is_denial)
    };
    let applies =
        |theirs: &[&str]| theirs.iter().any(|each| covers(node, each)) && (!value || theirs.iter().all(is_granted));
    EQUIVALENTS.iter().filter(|(_, theirs)| applies(theirs)).map(|(ours, _)| (*ours).to_owned()).collect()
}

pub fn translate(imported: &mut ImportResult) {
    let mut added = BTreeMap::<String, BTreeSet<String>>::new();
    let mut others = BTreeSet::new();
    for entries in imported.holders.values_mut() {
        let mut ours = Vec::new();
        for entry in entries.iter() {
            let Some((node, value)) = node_of(entry) else { continue };
            let found = equivalents(entry, entries);
            if found.is_empty() && !others.contains(node) {
                others.insert(node.to_owned());
            }
            for own in found {
                added.entry(node.to_owned()).or_default().insert(own.clone());
                ours.push(Entry { grant: Grant::Node { node: own, value }, ..entry.clone() });
            }
        }
        // These go first, with the denials before the grants, so that no wildcard hides them.
        ours.sort_by_key(|entry| node_of(entry).map(|(_, value)| value));
        entries.splice(..0, ours);
    }
    let mut lines: Vec<_> = added.iter().map(|(theirs, ours)| format!("{theirs}: {}", list(ours))).collect();
    if added.keys().any(|node| node.starts_with(AJQUEUE_PRIORITY)) {
        lines.push("A priority only counts once you add its number to `priority` in the world's `queue`.".into());
    }
    imported.sections.push(Section { heading: "These permissions were also given Gatehouse's names:", lines });
    let heading = "These permissions do nothing on the proxy, unless your own rules or menus check them:";
    let lines = unused(others, imported);
    imported.sections.push(Section { heading, lines });
}

/// Returns a line for each plugin whose nodes nothing here checks.
fn unused(mut others: BTreeSet<String>, imported: &ImportResult) -> Vec<String> {
    for setting in &imported.settings {
        setting.value.map_text(&mut |text| others.take(text).unwrap_or_default());
    }
    let own: Vec<_> = nodes::own().flat_map(nodes::spellings).collect();
    let mut by_plugin = BTreeMap::<_, BTreeSet<_>>::new();
    for node in others {
        let is_own = nodes::spellings(&node).iter().any(|name| name.starts_with("gatehouse."))
            || own.iter().any(|own| covers(&node, own));
        if !is_own && node != "*" && !node.starts_with("regex:") {
            by_plugin.entry(node.split('.').next().unwrap_or_default().to_owned()).or_default().insert(node);
        }
    }
    let mut lines: Vec<_> = by_plugin.values().map(list).collect();
    if by_plugin.get("litebans").is_some_and(|nodes| nodes.contains("litebans.ban")) {
        lines.push(format!("`{}` allows both ban and unban. Give it to the staff who may do both.", nodes::BANS_EDIT));
    }
    lines
}

fn list(nodes: &BTreeSet<String>) -> String {
    let named = nodes.iter().take(MAX_NAMED).map(String::as_str).collect::<Vec<_>>().join(", ");
    match nodes.len().saturating_sub(MAX_NAMED) {
        0 => named,
        more => format!("{named} and {more} more"),
    }
}
