//! LuckPerms' export, and its YAML and JSON storage, whether in separate files or combined.

use jiff::Timestamp;

use super::imported::{ImportResult, group_name};
use super::located_value::Located;
use super::name_of;
use crate::model::{Entry, Grant, HolderId, Scope};
use crate::rules::permissions::luckperms::{self, Shorthand};
use crate::rules::permissions::{DEFAULT_GROUP, EntryError, edit, holder};

/// The lists that a stored holder has. Each tuple holds the list's key, the key that names an item in JSON, and the
/// kind of node that the item is, unless its name says so.
const LISTS: [(&str, &str, &str); 6] = [
    ("nodes", "key", ""),
    ("permissions", "permission", ""),
    ("parents", "group", "group"),
    ("prefixes", "prefix", "prefix"),
    ("suffixes", "suffix", "suffix"),
    ("meta", "key", "meta"),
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
    let nodes = LISTS.iter().flat_map(|list| holder.get(list.0).items().into_iter().map(|item| Node::of(item, *list)));
    let mut entries: Vec<_> = nodes.filter_map(|node| node.entry(imported)).collect();
    // Where two entries say the same thing, only the first is stored.
    entries.sort_by_cached_key(luckperms::order);
    if !matches!(scoped_holder.id, HolderId::Group(_)) {
        let primary = holder.get("primary-group").tree.text().and_then(|name| group_name(name).ok());
        edit::mark_primary(&mut entries, primary.as_deref().unwrap_or(DEFAULT_GROUP));
    }
    let all = imported.holders.entry(scoped_holder.id).or_default();
    all.reserve_exact(entries.len());
    all.extend(entries);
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
    fn of(item: Located<'a>, (_, naming_key, kind): (&str, &str, &str)) -> Self {
        let (name, attributes) = match (item.entries().first(), item.get(naming_key).tree.text()) {
            (_, Some(name)) => (name, item),
            (Some((name, below)), None) => (*name, below.clone()),
            (None, None) => (item.text(), item),
        };
        let key = match kind {
            "prefix" | "suffix" => {
                let priority: i32 = attributes.get("priority").text().parse().unwrap_or(0);
                luckperms::meta_key(kind, &priority.to_string(), name)
            }
            "meta" => luckperms::meta_key(kind, name, attributes.get("value").text()),
            "group" => format!("group.{name}"),
            _ => name.to_owned(),
        };
        Self { key, value: kind == "meta" || attributes.get("value").flag() != Some(false), attributes }
    }

    fn entry(&self, imported: &mut ImportResult) -> Option<Entry> {
        let expiry = self.attributes.get("expiry").text().parse().ok().filter(|second| *second > 0);
        let expires = expiry.and_then(|second| Timestamp::from_second(second).ok());
        let entry = luckperms::parse_entry(&self.key, self.value, self.scope(imported)?, expires);
        let entry = entry.ok_or_else(|| EntryError::BadNode(self.key.clone()));
        let entry = entry.map(|entry| self.widen_unusable_negation(entry, imported));
        let checked = entry.and_then(|entry| Ok(Entry { grant: self.check(&entry.grant)?, ..entry }));
        imported.ok_or_note(&self.attributes, checked)
    }

    fn widen_unusable_negation(&self, mut entry: Entry, imported: &mut ImportResult) -> Entry {
        if let Grant::Node { node, value: false } = &mut entry.grant
            && edit::parse_node(node).is_err()
            && let Some(wider) = node.strip_prefix("regex:").and_then(holder::widen)
        {
            *node = format!("regex:{wider}");
            imported
                .note(&self.attributes, format!("`{}` cannot be imported as it is, so `{node}` is denied", self.key));
        }
        entry
    }

    /// Returns `None` if the node could never apply here.
    fn scope(&self, imported: &mut ImportResult) -> Option<Scope> {
        let context = self.attributes.get("context");
        if let Some((other, _)) = context.others(&["server", "world"]).first() {
            imported.note(
                &self.attributes,
                format!("left out: `{}` depends on the context `{other}`, which Gatehouse does not support", self.key),
            );
            return None;
        }
        let proxy_name = &imported.config.settings.permissions.luckperms.server;
        let mut contexts = Vec::new();
        for key in ["server", "world"] {
            let mut names = [self.attributes.get(key).items(), context.get(key).items()].concat();
            names.retain(|name| !name.text().eq_ignore_ascii_case("global"));
            let mut place = |name: &Located| {
                let is_proxy = key == "server" && name.text().eq_ignore_ascii_case(proxy_name);
                if is_proxy { Some(name.text().to_owned()) } else { imported.place(name, name.text()) }
            };
            let places: Vec<_> = names.iter().filter_map(&mut place).collect();
            if places.is_empty() && !names.is_empty() {
                return None;
            }
            contexts.extend(places.into_iter().map(|place| (key, place)));
        }
        Some(Scope::of_contexts(contexts.iter().map(|(key, place)| (*key, place.as_str()))))
    }

    /// Applies the checks that `/perm` applies.
    fn check(&self, grant: &Grant) -> Result<Grant, EntryError> {
        match grant {
            Grant::Parent(group) => group_name(group).map(Grant::Parent),
            Grant::Meta { key, value } => edit::parse_meta(key, value),
            // A negated prefix can have spaces, and shorthand is not one name that could be looked up.
            Grant::Node { node, value: false } if !node.starts_with("regex:") => Ok(grant.clone()),
            Grant::Node { node, .. } if node.len() <= edit::MAX_NODE && Shorthand::parse(node).is_some() => {
                Ok(grant.clone())
            }
            Grant::Node { node, .. } => edit::parse_node(node).map(|node| Grant::Node { node, value: self.value }),
        }
    }
}
