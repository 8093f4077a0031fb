//! PermissionsBukkit's `config.yml`.

use super::imported::{ImportResult, ScopedHolder};
use super::located_value::Located;
use crate::model::Grant;
use crate::rules::permissions::{edit, nodes};

pub fn read(file: &Located, imported: &mut ImportResult) {
    for (name, group) in file.get("groups").entries() {
        if let Some(scoped_holder) = imported.group(&group, name) {
            read_holder(&group, &scoped_holder, imported);
        }
    }
    for (key, user) in file.get("users").entries() {
        if let Some(scoped_holder) = imported.user(&user, key, user.get("name").text()) {
            read_holder(&user, &scoped_holder, imported);
        }
    }
    imported.note_unknown_keys(file, &["groups", "users", "debug"]);
}

fn read_holder(holder: &Located, scoped_holder: &ScopedHolder, imported: &mut ImportResult) {
    read_nodes(&holder.get("permissions"), "", scoped_holder, imported);
    for (world, nodes) in holder.get("worlds").entries() {
        if let Some(scoped_holder) = imported.in_world(&nodes, scoped_holder, world) {
            read_nodes(&nodes, "", &scoped_holder, imported);
        }
    }
    // In PermissionsBukkit, a later group overrides an earlier one.
    for parent in [holder.get("groups").items(), holder.get("inheritance").items()].concat().iter().rev() {
        imported.add_parent(parent, scoped_holder, parent.text());
    }
    imported.sort_most_specific_first(&scoped_holder.id);
    imported.note_unknown_keys(holder, &["permissions", "worlds", "groups", "inheritance", "name"]);
}

/// Reads nodes recursively, because Bukkit's YAML writer nests a node at each dot.
fn read_nodes(nodes: &Located, prefix: &str, scoped_holder: &ScopedHolder, imported: &mut ImportResult) {
    if nodes.is_set()
        && nodes.tree.read::<indexmap::IndexMap<String, serde::de::IgnoredAny>>().is_err()
        && nodes.entries().is_empty()
    {
        imported.note(nodes, "left out: each permission needs a value, for example `essentials.home: true`");
    }
    for (key, located) in nodes.entries() {
        let written = format!("{prefix}{key}");
        let Some(value) = located.flag() else {
            read_nodes(&located, &format!("{written}."), scoped_holder, imported);
            continue;
        };
        imported.add(&located, scoped_holder, edit::parse_node(&written).map(|node| Grant::Node { node, value }));
        if ["permissions.build", "permissions.*"].contains(&written.as_str()) {
            imported.add(&located, scoped_holder, Ok(Grant::Node { node: nodes::BUILD.into(), value }));
        }
    }
}
