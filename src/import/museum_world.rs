//! MuseumWorld's `config.yml`. Each locked world gets the file's toggles and lists.

use super::imported::Haul;
use super::located_value::Spot;
use crate::lang::game_names::Catalogue;
use crate::rules::museum::{TOGGLES, Toggle};
use crate::yaml::spelling::same_key;
use crate::yaml::tree::Tree;

const LISTS: [(&str, Catalogue); 4] = [
    ("readonly-blocks", Catalogue::Block),
    ("view-only-containers", Catalogue::Block),
    ("readonly-entities", Catalogue::Entity),
    ("blocked-entity-types", Catalogue::Entity),
];

pub fn read(file: &Spot, haul: &mut Haul) {
    if !file.get("locked-worlds").is_set() {
        return;
    }
    let mut museum = Vec::new();
    for (key, spot) in file.entries() {
        let mut switches = TOGGLES.iter().map(|(_, key)| *key).chain(["allow-elytra-firework-boost", "notify-player"]);
        match (key, LISTS.iter().find(|(list, _)| same_key(list, key))) {
            (_, Some((list, catalogue))) => {
                let names =
                    spot.items().iter().filter_map(|name| haul.keep(name, catalogue.find(name.text()))).collect();
                museum.push(((*list).to_owned(), names));
            }
            _ if switches.any(|switch| same_key(switch, key)) => {
                museum.extend(
                    haul.keep(&spot, spot.tree.read::<bool>()).map(|value| (key.to_owned(), value.to_string().into())),
                );
            }
            ("messages", _) => museum.extend(
                spot.get("cooldown-ms")
                    .tree
                    .text()
                    .map(|time| ("message-cooldown".to_owned(), format!("{time}ms").into())),
            ),
            ("language", _) if ["en", "mk"].contains(&spot.text()) => haul.setting(&["default-locale"], spot.text()),
            ("locked-worlds" | "config-version", _) => {}
            _ if spot.flag() == Some(false) => {}
            _ => haul.note(&spot, format!("left out: `{key}` has no counterpart here")),
        }
    }
    // MuseumWorld turns this protection off by default.
    if !file.get(Toggle::NaturalGrowth.key()).is_set() {
        museum.push((Toggle::NaturalGrowth.key().to_owned(), "false".into()));
    }
    for world in file.get("locked-worlds").items() {
        if let Some(path) = haul.world_file(&world, world.text()) {
            haul.setting_in(path, &["museum"], Tree::Map(museum.clone()));
        }
    }
}
