//! The World plugin's `worlds.yml`, and its `config.yml`.

use std::path::Path;

use super::imported::ImportResult;
use super::located_value::Located;
use crate::hosting::Spawn;
use crate::hosting::new_server::Environment;
use crate::lang::address::Address;

pub fn read(file: &Located, imported: &mut ImportResult) {
    for (key, world) in file.get("worlds").entries() {
        let name = Some(world.get("name").text()).filter(|name| !name.is_empty()).unwrap_or(key);
        let Some(path) = imported.world_file(&world, name) else { continue };
        imported.keep_level_name(&path, name);
        let spawn = world.get("spawn");
        let checked = imported
            .read::<Spawn>(&spawn)
            .map(|read| read.is_possible().then_some(()).ok_or("this spawn is outside the world's limits"));
        if checked.and_then(|checked| imported.ok_or_note(&spawn, checked)).is_some() {
            imported.setting_in(path.clone(), &["spawn"], spawn.tree.clone());
        }
        ["nether", "end"]
            .into_iter()
            .for_each(|kind| read_portal(kind, &world.get("portals").get(kind), &path, imported));
        imported.note_unknown_keys(&world, &["name", "environment", "spawn", "portals"]);
    }
    let defaults = file.get("defaults");
    let commands = file.get("commands");
    if let Some(environment) = imported.read::<Environment>(&defaults.get("environment")) {
        imported.setting(&["hosting", "defaults", "environment"], environment.name());
    }
    for (switch, ours) in [
        (defaults.get("generate-structures"), "generate-structures"),
        (defaults.get("hardcore"), "hardcore"),
        (commands.get("unload").get("save-by-default"), "save-on-unload"),
        (commands.get("delete").get("save-by-default"), "save-on-delete"),
        (commands.get("copy").get("load-copied-world-by-default"), "load-copy"),
    ] {
        if let Some(is_on) = imported.read::<bool>(&switch) {
            imported.setting(&["hosting", "defaults", ours], is_on.to_string());
        }
    }
    imported.note_unknown_keys(&commands, &["unload", "delete", "copy"]);
    imported.note_unknown_keys(file, &["worlds", "defaults", "commands"]);
}

impl ImportResult<'_> {
    /// Saves a new world's original name, because a dimension ID is in lower case and a world manager may need the
    /// exact name.
    pub(super) fn keep_level_name(&mut self, path: &Path, raw: &str) {
        let is_new = self.config.worlds.all().all(|world| self.config.file_of(world) != path);
        if is_new && raw != raw.to_lowercase() {
            self.setting_in(path.into(), &["level-name"], raw);
        }
    }
}

fn read_portal(kind: &str, portal: &Located, path: &Path, imported: &mut ImportResult) {
    let world = portal.get("world");
    if let Some(host) = imported.read::<Address>(&portal.get("transfer")) {
        imported.setting_in(path.into(), &["portals", kind, "transfer"], host.to_string());
        if world.is_set() {
            imported.note(
                &world,
                "left out: a portal can have only one destination, and this portal also has a `transfer`",
            );
        }
    } else if let Some(name) = world.is_set().then(|| imported.world_name(&world, world.text())).flatten() {
        imported.setting_in(path.into(), &["portals", kind, "world"], name);
    }
}
