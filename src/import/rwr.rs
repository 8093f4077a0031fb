//! ResourceWorldResetter's `config.yml`, in both its current format and the older flat format.

use super::imported::ImportResult;
use super::located_value::Located;
use crate::hosting::Schedule;
use crate::hosting::reset::RegionId;
use crate::yaml::tree::Tree;

const KNOWN_KEYS: [&str; 8] =
    ["configVersion", "worldName", "schedule", "regions", "resetType", "resetDay", "restartTime", "resetWarningTime"];

pub fn read(file: &Located, imported: &mut ImportResult) {
    let world = file.get("worldName");
    let schedule = file.get("schedule");
    let regions = file.get("regions");
    if world.text().is_empty() {
        if world.is_set() {
            imported.note(&world, "no world is set here, so there is no reset to import");
        }
        return;
    }
    let Some(path) = imported.world_file(&world, world.text()) else { return };
    imported.keep_level_name(&path, world.text());
    let either = |new, old| [new, file.get(old)].into_iter().find(Located::is_set);
    let text =
        |new, old, default: &str| either(new, old).map_or(default.to_owned(), |located| located.text().to_lowercase());

    let every = text(schedule.get("mode"), "resetType", "daily");
    let day = (every != "daily").then(|| ("day", text(schedule.get("day"), "resetDay", "1")));
    let at = format!("{:0>2}:00", text(schedule.get("time").get("hour"), "restartTime", "3"));
    let written = Tree::map([("every", every), ("at", at)].into_iter().chain(day));
    if imported
        .ok_or_note(&either(schedule.clone(), "resetType").unwrap_or(world), written.read::<Schedule>())
        .is_some()
    {
        imported.setting_in(path.clone(), &["reset", "schedule"], written);
    }
    if let Some(minutes) =
        either(schedule.get("warningMinutes"), "resetWarningTime").and_then(|located| imported.read::<u16>(&located))
    {
        imported.setting_in(
            path.clone(),
            &["reset", "warnings"],
            Tree::from_iter((minutes > 0).then(|| format!("{minutes}m"))),
        );
    }

    for (theirs, ours) in [("enabled", "enabled"), ("immediateRegenerationOnAdd", "reset-on-add")] {
        if let Some(is_on) = imported.read::<bool>(&regions.get(theirs)) {
            imported.setting_in(path.clone(), &["reset", "regions", ours], is_on.to_string());
        }
    }
    let list: Vec<_> =
        regions.get("list").items().iter().filter_map(|region| imported.read::<RegionId>(region)).collect();
    if !list.is_empty() {
        imported.setting_in(path, &["reset", "regions", "list"], Tree::from_iter(list.iter().map(RegionId::to_string)));
    }
    imported.note_unknown_keys(file, &KNOWN_KEYS);
    imported.note_unknown_keys(&schedule, &["mode", "time", "warningMinutes", "day"]);
    imported.note_unknown_keys(&regions, &["enabled", "immediateRegenerationOnAdd", "list"]);
}
