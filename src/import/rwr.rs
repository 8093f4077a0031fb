//! ResourceWorldResetter's `config.yml`, in both its current format and the older flat format.

use super::imported::Haul;
use super::located_value::Spot;
use crate::hosting::Schedule;
use crate::hosting::reset::RegionId;
use crate::yaml::tree::Tree;

const KNOWN: [&str; 8] =
    ["configVersion", "worldName", "schedule", "regions", "resetType", "resetDay", "restartTime", "resetWarningTime"];

pub fn read(file: &Spot, haul: &mut Haul) {
    let world = file.get("worldName");
    let schedule = file.get("schedule");
    let regions = file.get("regions");
    if world.text().is_empty() {
        if world.is_set() {
            haul.note(&world, "no world has been chosen");
        }
        return;
    }
    let Some(path) = haul.world_file(&world, world.text()) else { return };
    haul.keep_level_name(&path, world.text());
    let either = |new, old| [new, file.get(old)].into_iter().find(Spot::is_set);
    let text = |new, old, usual: &str| either(new, old).map_or(usual.to_owned(), |spot| spot.text().to_lowercase());

    let every = text(schedule.get("mode"), "resetType", "daily");
    let day = (every != "daily").then(|| ("day", text(schedule.get("day"), "resetDay", "1")));
    let at = format!("{:0>2}:00", text(schedule.get("time").get("hour"), "restartTime", "3"));
    let written = Tree::map([("every", every), ("at", at)].into_iter().chain(day));
    if haul.keep(&either(schedule.clone(), "resetType").unwrap_or(world), written.read::<Schedule>()).is_some() {
        haul.setting_in(path.clone(), &["reset", "schedule"], written);
    }
    if let Some(minutes) =
        either(schedule.get("warningMinutes"), "resetWarningTime").and_then(|spot| haul.read::<u16>(&spot))
    {
        haul.setting_in(
            path.clone(),
            &["reset", "warnings"],
            Tree::from_iter((minutes > 0).then(|| format!("{minutes}m"))),
        );
    }

    for (theirs, ours) in [("enabled", "enabled"), ("immediateRegenerationOnAdd", "reset-on-add")] {
        if let Some(is_on) = haul.read::<bool>(&regions.get(theirs)) {
            haul.setting_in(path.clone(), &["reset", "regions", ours], is_on.to_string());
        }
    }
    let list: Vec<_> = regions.get("list").items().iter().filter_map(|region| haul.read::<RegionId>(region)).collect();
    if !list.is_empty() {
        haul.setting_in(path, &["reset", "regions", "list"], Tree::from_iter(list.iter().map(RegionId::to_string)));
    }
    haul.leave_out_others(file, &KNOWN);
    haul.leave_out_others(&schedule, &["mode", "time", "warningMinutes", "day"]);
    haul.leave_out_others(&regions, &["enabled", "immediateRegenerationOnAdd", "list"]);
}
