//! LuckPerms' export, and its YAML and JSON storage, whether in separate files or combined.

use std::cmp::Reverse;

use jiff::Timestamp;

use super::imported::{ImportResult, ScopedHolder};
use super::located_value::Located;
use super::name_of;
use crate::model::{Entry, Grant, HolderId};
use crate::rules::permissions::{edit, group_with_ancestors};
use crate::yaml::tree::Tree;

/// The lists that a stored holder has. Each tuple holds the list's key, the key that names an item in JSON, and the
/// prefix that turns the item into a node.
const LISTS: [(&str, &str, &str); 6] = [
    ("nodes", "key", ""),
    ("permissions", "permission", ""),
    ("parents", "group", "group."),
    ("prefixes", "prefix", "prefix."),
    ("suffixes", "suffix", "suffix."),
    ("meta", "key", "meta."),
];

pub fn read(file: &Located, imported: &mut ImportResult) {
    let stem = name_of(&file.source.path.with_extension("")).to_lowercase();
    if file.get("uuid").is_set() {
        read_kind("users", file.get("uuid").text(), file, imported);
    } else if let Some(name) = file.get("name").tree.text() {
        read_kind(if file.get("groups").is_set() { "tracks" } else { "groups" }, name, file, imported);
    } else {
        for kind in ["groups", "tracks", "users"] {
            let holders = if stem == kind && !file.get(kind).is_set() { file.clone() } else { file.get(kind) };
            holders.entries().iter().for_each(|(key, holder)| read_kind(kind, key, holder, imported));
        }
    }
}

fn read_kind(kind: &str, key: &str, holder: &Located, imported: &mut ImportResult) {
    let scoped_holder = match kind {
        "tracks" => {
            return imported.ladder(
                holder,
                key,
                &holder.get("groups").items().iter().map(Located::text).collect::<Vec<_>>(),
            );
        }
        "groups" => imported.group(holder, key),
        _ => imported.user(holder, key, holder.get("username").tree.text().unwrap_or(holder.get("name").text())),
    };
    let Some(scoped_holder) = scoped_holder else { return };
    let mut nodes: Vec<_> = LISTS
        .iter()
        .flat_map(|list| holder.get(list.0).items().into_iter().map(move |item| Node::of(item, *list)))
        .collect();
    nodes.sort_by_key(|node| (Reverse(node.priority()), !node.attributes.get("expiry").is_set()));
    for node in nodes {
        node.scoped_holders(&scoped_holder, imported)
            .iter()
            .for_each(|scoped_holder| node.add(scoped_holder, imported));
    }
    imported.sort_most_specific_first(&scoped_holder.id);
}

/// A permission, group or meta value, in the export's format: `group.vip`, `prefix.50.[VIP]` or `meta.key.value`.
struct Node<'a> {
    key: String,
    value: bool,
    attributes: Located<'a>,
}

impl<'a> Node<'a> {
    /// An item is a bare name, a name with its attributes nested under it, or a map of attributes that includes the
    /// name.
    fn of(item: Located<'a>, (list, naming_key, start): (&str, &str, &str)) -> Self {
        let (name, attributes) = match (item.entries().first(), item.get(naming_key).tree.text()) {
            (_, Some(name)) => (name, item),
            (Some((name, below)), None) => (*name, below.clone()),
            (None, None) => (item.text(), item),
        };
        let key = match list {
            "prefixes" | "suffixes" => {
                format!("{start}{}.{name}", attributes.get("priority").text().parse().unwrap_or(0))
            }
            "meta" => format!("{start}{}.{}", name.replace('.', r"\."), attributes.get("value").text()),
            _ => format!("{start}{name}"),
        };
        Self { key, value: list == "meta" || attributes.get("value").flag() != Some(false), attributes }
    }

    fn priority(&self) -> Option<i64> {
        self.key.strip_prefix("prefix.").or(self.key.strip_prefix("suffix."))?.split('.').next()?.parse().ok()
    }

    /// Returns the holder once for each combination of server and world that the node is limited to.
    fn scoped_holders(&self, holder: &ScopedHolder, imported: &mut ImportResult) -> Vec<ScopedHolder> {
        let (located, context) = (&self.attributes, self.attributes.get("context"));
        if let Some((other, _)) = context.others(&["server", "world"]).first() {
            imported.note(
                located,
                format!("left out: `{}` depends on the context `{other}`, which Gatehouse does not support", self.key),
            );
            return Vec::new();
        }
        let expires = located
            .get("expiry")
            .text()
            .parse()
            .ok()
            .filter(|second| *second > 0)
            .and_then(|second| Timestamp::from_second(second).ok());
        let mut places = |key: &str| {
            let named: Vec<_> = [located.get(key).items(), context.get(key).items()]
                .concat()
                .into_iter()
                .filter(|name| name.text() != "global")
                .collect();
            if named.is_empty() {
                vec![None]
            } else {
                named.iter().filter_map(|name| imported.place(name, name.text())).map(Some).collect()
            }
        };
        let (servers, worlds) = (places("server"), places("world"));
        let scopes = servers.iter().flat_map(|server| {
            worlds.iter().map(|world| crate::model::Scope { server: server.clone(), world: world.clone() })
        });
        scopes.map(|scope| ScopedHolder { id: holder.id.clone(), scope, expires }).collect()
    }

    fn add(&self, scoped_holder: &ScopedHolder, imported: &mut ImportResult) {
        let (located, key) = (&self.attributes, self.key.replace(r"\.", "\0"));
        let (kind, rest) = key.split_once('.').unwrap_or_default();
        let plain = |text: &str| text.replace('\0', ".");
        match (kind, rest.split_once('.'), self.value) {
            ("group", _, true) => imported.add_parent(located, scoped_holder, rest),
            ("prefix" | "suffix", Some((_, text)), true) => {
                imported.add_meta(located, scoped_holder, kind, &plain(text))
            }
            ("meta", Some((key, value)), true) => imported.add_meta(located, scoped_holder, &plain(key), &plain(value)),
            ("weight" | "displayname", _, true) => imported.add_meta(located, scoped_holder, kind, &plain(rest)),
            ("group", ..) => imported.note(
                located,
                format!(
                    "left out: the group membership `{}` is set to false, which Gatehouse does not support",
                    self.key
                ),
            ),
            _ => {
                const MAX_EXPANDED_NODES: usize = 250_000;
                // Merging compares each of a holder's nodes with every other.
                const MAX_FOR_ONE_HOLDER: usize = 10_000;
                let nodes = expand(&self.key);
                let total = imported.expanded_nodes + nodes.len().saturating_sub(1);
                let own = imported.holders.get(&scoped_holder.id).map_or(0, Vec::len) + nodes.len();
                if nodes.len() > 1 && (total > MAX_EXPANDED_NODES || own > MAX_FOR_ONE_HOLDER) {
                    let limit =
                        "shorthand can add at most 10,000 nodes to one group or user, and 250,000 to one import";
                    return imported.note(located, format!("left out: `{}`, because {limit}", self.key));
                }
                imported.expanded_nodes = total;
                for node in nodes {
                    let node = node
                        .strip_prefix("r=")
                        .or(node.strip_prefix("R="))
                        .map_or(node.clone(), |source| format!("regex:{source}"));
                    imported.add(
                        located,
                        scoped_holder,
                        edit::parse_node(&node).map(|node| Grant::Node { node, value: self.value }),
                    );
                }
            }
        }
    }
}

/// `a.{b,c}` and `a.(b|c)` each stand for two nodes, and `a.{1-3}` for three.
fn expand(node: &str) -> Vec<String> {
    const MAX_EXPANSION: usize = 1000;
    let group = node.split_once(['{', '(']).and_then(|(before, rest)| Some((before, rest.split_once(['}', ')'])?)));
    let Some((before, (choices, after))) = group.filter(|_| !node.to_lowercase().starts_with("r=")) else {
        return vec![node.to_owned()];
    };
    let range = choices.split_once('-').and_then(|(low, high)| Some(low.parse::<u32>().ok()?..=high.parse().ok()?));
    let choices: Vec<String> = match range {
        Some(range) => range.take(MAX_EXPANSION + 1).map(|number| number.to_string()).collect(),
        None => choices.split([',', '|']).map(str::to_owned).collect(),
    };
    let endings = if node.len() > edit::MAX_NODE { Vec::new() } else { expand(after) };
    match choices.len() * endings.len() {
        1..=MAX_EXPANSION => choices
            .iter()
            .flat_map(|choice| endings.iter().map(move |ending| format!("{before}{choice}{ending}")))
            .collect(),
        // The space makes this an invalid node, so it is rejected with a note that names it.
        _ => vec![format!("{node} (over {MAX_EXPANSION} nodes)")],
    }
}

/// Adjusts the entries to match LuckPerms, which checks the group with the highest weight first and lets an inherited
/// node override a nearer wildcard.
pub fn finish(imported: &mut ImportResult) {
    let groups = imported.holders.clone();
    let weight = |group: &str| {
        let weights = groups.get(&HolderId::Group(group.into()))?.iter().filter_map(|entry| match &entry.grant {
            Grant::Meta { key, value } if key == "weight" => Tree::from(value.as_str()).read::<i64>().ok(),
            _ => None,
        });
        weights.max()
    };
    for entries in imported.holders.values_mut() {
        entries.sort_by_key(|entry| entry.grant.parent().map(|group| Reverse(weight(group).unwrap_or(0))));
    }
    let ordered = imported.holders.clone();
    let entries_of = |group: &str| ordered.get(&HolderId::Group(group.into())).map_or(&[][..], Vec::as_slice);
    for (own, entries) in ordered.values().zip(imported.holders.values_mut()) {
        let everywhere = own.iter().filter(|entry| entry.scope == Default::default() && entry.expires.is_none());
        let inherited = everywhere
            .filter_map(|entry| entry.grant.parent())
            .flat_map(|group| group_with_ancestors(group, entries_of))
            .flat_map(entries_of);
        let chain: Vec<&Entry> = own.iter().chain(inherited).collect();
        let mut wildcards: Vec<(&str, bool)> = Vec::new();
        for (index, entry) in chain.iter().enumerate() {
            let Grant::Node { node, value } = &entry.grant else { continue };
            let is_masked =
                wildcards.iter().any(|(wildcard, masks)| masks != value && edit::is_broader(wildcard, node));
            if index >= own.len()
                && is_masked
                && !chain[..index].iter().any(|nearer| nearer.grant.conflicts_with(&entry.grant))
            {
                edit::set(entries, (*entry).clone());
            }
            wildcards.extend(node.ends_with('*').then_some((node.as_str(), *value)));
        }
    }
}
