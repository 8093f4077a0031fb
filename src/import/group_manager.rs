//! GroupManager's `globalgroups.yml`, and each world's `groups.yml` and `users.yml`.

use std::path::{Path, PathBuf};

use super::imported::{Bearer, Haul, signed_node};
use super::located_value::Spot;
use super::name_of;
use crate::model::Grant;
use crate::rules::permissions::nodes;

/// The world of a file in `worlds/<world>/`.
fn world_of(file: &Path) -> Option<String> {
    file.parent().filter(|folder| folder.parent().is_some_and(|worlds| name_of(worlds) == "worlds")).map(name_of)
}

/// The main world's entries apply everywhere, as they do in the worlds that mirror it.
pub fn read(file: &Spot, all_files: &[PathBuf], haul: &mut Haul) {
    let main = all_files.iter().filter_map(|file| world_of(file)).min_by_key(|world| (world != "world", world.len()));
    let world = world_of(&file.source.path).filter(|world| Some(world) != main.as_ref());
    let read_in_world = |holder: &Spot, bearer: Option<Bearer>, haul: &mut Haul| {
        let bearer = bearer.and_then(|bearer| {
            world.as_ref().map_or(Some(bearer.clone()), |world| haul.in_world(holder, &bearer, world))
        });
        if let Some(bearer) = &bearer {
            read_holder(holder, bearer, haul);
        }
    };
    for (name, group) in file.get("groups").entries() {
        read_in_world(&group, haul.group(&group, name), haul);
    }
    for (key, user) in file.get("users").entries() {
        read_in_world(&user, haul.user(&user, key, user.get("lastname").text()), haul);
    }
}

fn read_holder(holder: &Spot, bearer: &Bearer, haul: &mut Haul) {
    // An exception (`+node`) overrides a negation (`-node`), which overrides a grant.
    let mut nodes = holder.get("permissions").items();
    nodes.sort_by_key(|node| (!node.text().starts_with('+'), !node.text().starts_with('-')));
    for node in nodes {
        haul.add(&node, bearer, signed_node(node.text().trim_start_matches('+')));
    }
    for parent in ["group", "subgroups", "inheritance"].iter().flat_map(|key| holder.get(key).items()) {
        haul.add_parent(&parent, bearer, parent.text());
    }
    if holder.get("default").flag() == Some(true) {
        haul.make_default(holder, bearer);
    }
    for (key, value) in holder.get("info").entries() {
        match (key, value.flag()) {
            ("build", Some(builds)) => {
                haul.add(&value, bearer, Ok(Grant::Node { node: nodes::BUILD.into(), value: builds }))
            }
            _ => haul.add_meta(&value, bearer, key, value.text()),
        }
    }
    haul.leave_out_others(holder, &["permissions", "group", "subgroups", "inheritance", "default", "info", "lastname"]);
}
