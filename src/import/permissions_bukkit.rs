//! PermissionsBukkit's `config.yml`.

use super::imported::{Bearer, Haul};
use super::located_value::Spot;
use crate::model::Grant;
use crate::rules::permissions::{edit, nodes};

pub fn read(file: &Spot, haul: &mut Haul) {
    for (name, group) in file.get("groups").entries() {
        if let Some(bearer) = haul.group(&group, name) {
            read_holder(&group, &bearer, haul);
        }
    }
    for (key, user) in file.get("users").entries() {
        if let Some(bearer) = haul.user(&user, key, user.get("name").text()) {
            read_holder(&user, &bearer, haul);
        }
    }
    haul.leave_out_others(file, &["groups", "users", "debug"]);
}

fn read_holder(holder: &Spot, bearer: &Bearer, haul: &mut Haul) {
    read_nodes(&holder.get("permissions"), "", bearer, haul);
    for (world, nodes) in holder.get("worlds").entries() {
        if let Some(bearer) = haul.in_world(&nodes, bearer, world) {
            read_nodes(&nodes, "", &bearer, haul);
        }
    }
    // In PermissionsBukkit, a later group overrides an earlier one.
    for parent in [holder.get("groups").items(), holder.get("inheritance").items()].concat().iter().rev() {
        haul.add_parent(parent, bearer, parent.text());
    }
    haul.put_specific_first(&bearer.id);
    haul.leave_out_others(holder, &["permissions", "worlds", "groups", "inheritance", "name"]);
}

/// Reads nodes recursively, because Bukkit's YAML writer nests a node at each dot.
fn read_nodes(nodes: &Spot, prefix: &str, bearer: &Bearer, haul: &mut Haul) {
    if nodes.is_set()
        && nodes.tree.read::<indexmap::IndexMap<String, serde::de::IgnoredAny>>().is_err()
        && nodes.entries().is_empty()
    {
        haul.note(nodes, "left out: each node here needs true or false");
    }
    for (key, spot) in nodes.entries() {
        let written = format!("{prefix}{key}");
        let Some(value) = spot.flag() else {
            read_nodes(&spot, &format!("{written}."), bearer, haul);
            continue;
        };
        haul.add(&spot, bearer, edit::parse_node(&written).map(|node| Grant::Node { node, value }));
        if ["permissions.build", "permissions.*"].contains(&written.as_str()) {
            haul.add(&spot, bearer, Ok(Grant::Node { node: nodes::BUILD.into(), value }));
        }
    }
}
