//! GroupManager's `globalgroups.yml`, and each world's `groups.yml` and `users.yml`.

use std::path::{Path, PathBuf};

use super::imported::{ImportResult, ScopedHolder, signed_node};
use super::located_value::Located;
use super::name_of;
use crate::model::Grant;
use crate::rules::permissions::nodes;

/// The world of a file in `worlds/<world>/`.
fn world_of(file: &Path) -> Option<String> {
    file.parent().filter(|folder| folder.parent().is_some_and(|worlds| name_of(worlds) == "worlds")).map(name_of)
}

/// The main world's entries apply everywhere, as they do in the worlds that mirror it.
pub fn read(file: &Located, all_files: &[PathBuf], imported: &mut ImportResult) {
    let main = all_files.iter().filter_map(|file| world_of(file)).min_by_key(|world| (world != "world", world.len()));
    let world = world_of(&file.source.path).filter(|world| Some(world) != main.as_ref());
    let read_in_world = |holder: &Located, scoped_holder: Option<ScopedHolder>, imported: &mut ImportResult| {
        let scoped_holder = scoped_holder.and_then(|scoped_holder| {
            world.as_ref().map_or(Some(scoped_holder.clone()), |world| imported.in_world(holder, &scoped_holder, world))
        });
        if let Some(scoped_holder) = &scoped_holder {
            read_holder(holder, scoped_holder, imported);
        }
    };
    for (name, group) in file.get("groups").entries() {
        read_in_world(&group, imported.group(&group, name), imported);
    }
    for (key, user) in file.get("users").entries() {
        read_in_world(&user, imported.user(&user, key, user.get("lastname").text()), imported);
    }
}

fn read_holder(holder: &Located, scoped_holder: &ScopedHolder, imported: &mut ImportResult) {
    // An exception (`+node`) overrides a negation (`-node`), which overrides a grant.
    let mut nodes = holder.get("permissions").items();
    nodes.sort_by_key(|node| (!node.text().starts_with('+'), !node.text().starts_with('-')));
    for node in nodes {
        imported.add(&node, scoped_holder, signed_node(node.text().trim_start_matches('+')));
    }
    for parent in ["group", "subgroups", "inheritance"].iter().flat_map(|key| holder.get(key).items()) {
        imported.add_parent(&parent, scoped_holder, parent.text());
    }
    if holder.get("default").flag() == Some(true) {
        imported.make_default(holder, scoped_holder);
    }
    for (key, value) in holder.get("info").entries() {
        match (key, value.flag()) {
            ("build", Some(builds)) => {
                imported.add(&value, scoped_holder, Ok(Grant::Node { node: nodes::BUILD.into(), value: builds }))
            }
            _ => imported.add_meta(&value, scoped_holder, key, value.text()),
        }
    }
    imported.note_unknown_keys(
        holder,
        &["permissions", "group", "subgroups", "inheritance", "default", "info", "lastname"],
    );
}
