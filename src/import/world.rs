//! The World plugin's `worlds.yml`, and its `config.yml`.

use std::path::Path;

use super::haul::Haul;
use super::spot::Spot;
use crate::hosting::Spawn;
use crate::logic::address::Address;

pub fn read(file: &Spot, haul: &mut Haul) {
    for (key, world) in file.get("worlds").entries() {
        let name = Some(world.get("name").text()).filter(|name| !name.is_empty()).unwrap_or(key);
        let Some(path) = haul.world_file(&world, name) else { continue };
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
    haul.leave_out_others(file, &["worlds"]);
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
