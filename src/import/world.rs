//! The World plugin's `worlds.yml`, and its `config.yml`.

use std::path::Path;

use super::imported::Haul;
use super::located_value::Spot;
use crate::hosting::Spawn;
use crate::hosting::new_server::Environment;
use crate::lang::address::Address;

pub fn read(file: &Spot, haul: &mut Haul) {
    for (key, world) in file.get("worlds").entries() {
        let name = Some(world.get("name").text()).filter(|name| !name.is_empty()).unwrap_or(key);
        let Some(path) = haul.world_file(&world, name) else { continue };
        haul.keep_level_name(&path, name);
        let spawn = world.get("spawn");
        let checked = haul
            .read::<Spawn>(&spawn)
            .map(|read| read.is_possible().then_some(()).ok_or("this spawn is outside the world"));
        if checked.and_then(|checked| haul.keep(&spawn, checked)).is_some() {
            haul.setting_in(path.clone(), &["spawn"], spawn.tree.clone());
        }
        ["nether", "end"].into_iter().for_each(|kind| read_portal(kind, &world.get("portals").get(kind), &path, haul));
        haul.leave_out_others(&world, &["name", "environment", "spawn", "portals"]);
    }
    let defaults = file.get("defaults");
    let commands = file.get("commands");
    if let Some(environment) = haul.read::<Environment>(&defaults.get("environment")) {
        haul.setting(&["hosting", "defaults", "environment"], environment.name());
    }
    for (switch, ours) in [
        (defaults.get("generate-structures"), "generate-structures"),
        (defaults.get("hardcore"), "hardcore"),
        (commands.get("unload").get("save-by-default"), "save-on-unload"),
        (commands.get("delete").get("save-by-default"), "save-on-delete"),
        (commands.get("copy").get("load-copied-world-by-default"), "load-copy"),
    ] {
        if let Some(is_on) = haul.read::<bool>(&switch) {
            haul.setting(&["hosting", "defaults", ours], is_on.to_string());
        }
    }
    haul.leave_out_others(&commands, &["unload", "delete", "copy"]);
    haul.leave_out_others(file, &["worlds", "defaults", "commands"]);
}

impl Haul<'_> {
    /// Saves a new world's original name, because a dimension ID is in lower case and a world manager may need the
    /// exact name.
    pub(super) fn keep_level_name(&mut self, path: &Path, written: &str) {
        let is_new = self.config.worlds.all().all(|world| self.config.file_of(world) != path);
        if is_new && written != written.to_lowercase() {
            self.setting_in(path.into(), &["level-name"], written);
        }
    }
}

fn read_portal(kind: &str, portal: &Spot, path: &Path, haul: &mut Haul) {
    let world = portal.get("world");
    if let Some(host) = haul.read::<Address>(&portal.get("transfer")) {
        haul.setting_in(path.into(), &["portals", kind, "transfer"], host.to_string());
        if world.is_set() {
            haul.note(&world, "left out: a portal leads to one place, and this one has a `transfer` too");
        }
    } else if let Some(name) = world.is_set().then(|| haul.world_name(&world, world.text())).flatten() {
        haul.setting_in(path.into(), &["portals", kind, "world"], name);
    }
}
