//! MuseumWorld's `config.yml`. Each locked world gets the file's toggles and lists.

use super::imported::ImportResult;
use super::located_value::Located;
use crate::lang::game_names::GameRegistry;
use crate::rules::museum::{TOGGLES, Toggle};
use crate::yaml::spelling::same_key;
use crate::yaml::tree::Tree;

const LISTS: [(&str, GameRegistry); 4] = [
    ("readonly-blocks", GameRegistry::Block),
    ("view-only-containers", GameRegistry::Block),
    ("readonly-entities", GameRegistry::Entity),
    ("blocked-entity-types", GameRegistry::Entity),
];

pub fn read(file: &Located, imported: &mut ImportResult) {
    if !file.get("locked-worlds").is_set() {
        return;
    }
    let mut museum = Vec::new();
    for (key, located) in file.entries() {
        let mut switches = TOGGLES.iter().map(|(_, key)| *key).chain(["allow-elytra-firework-boost", "notify-player"]);
        match (key, LISTS.iter().find(|(list, _)| same_key(list, key))) {
            (_, Some((list, registry))) => {
                let names = located
                    .items()
                    .iter()
                    .filter_map(|name| imported.ok_or_note(name, registry.find(name.text())))
                    .collect();
                museum.push(((*list).to_owned(), names));
            }
            _ if switches.any(|switch| same_key(switch, key)) => {
                museum.extend(
                    imported
                        .ok_or_note(&located, located.tree.read::<bool>())
                        .map(|value| (key.to_owned(), value.to_string().into())),
                );
            }
            ("messages", _) => museum.extend(
                located
                    .get("cooldown-ms")
                    .tree
                    .text()
                    .map(|time| ("message-cooldown".to_owned(), format!("{time}ms").into())),
            ),
            ("language", _) if ["en", "mk"].contains(&located.text()) => {
                imported.setting(&["default-locale"], located.text())
            }
            ("locked-worlds" | "config-version", _) => {}
            _ if located.flag() == Some(false) => {}
            _ => imported.note(&located, format!("left out: Gatehouse has no setting like `{key}`")),
        }
    }
    // MuseumWorld turns this protection off by default.
    if !file.get(Toggle::NaturalGrowth.key()).is_set() {
        museum.push((Toggle::NaturalGrowth.key().to_owned(), "false".into()));
    }
    for world in file.get("locked-worlds").items() {
        if let Some(path) = imported.world_file(&world, world.text()) {
            imported.setting_in(path, &["museum"], Tree::Map(museum.clone()));
        }
    }
}
