//! Imports other plugins' menus. Most of their keys are valid here too, so each file is converted and then given
//! fallbacks until it compiles.

mod account_commands;
mod action_lists;
mod deluxe_menus;
mod fallbacks;
mod guards;
mod ka_menu;
mod placeholders;
mod skies_guis;
mod slots;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;

pub use self::deluxe_menus::DELUXE_MENUS;
pub use self::ka_menu::KA_MENU;
pub use self::skies_guis::SKIES_GUIS;
use super::imported::ImportResult;
use super::located_value::Located;
use crate::config::{self, ConfigProblem, files};
use crate::lang::compiler::KnownNames;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::Tree;

pub struct MenuFormat {
    /// A file that has any of these keys is a menu.
    marker_keys: &'static [&'static str],
    /// The plugin's menu folder, if the plugin names a menu by its path within that folder.
    folder: Option<&'static str>,
    convert: fn(&Located, &mut ImportResult) -> Tree,
}

/// `root` is the path that the user gave, and `paths` are the files in it.
pub fn read(
    plugin: &MenuFormat,
    root: &Path,
    paths: &[PathBuf],
    imported: &mut ImportResult,
) -> Result<(), ConfigProblem> {
    let mut documents = Vec::new();
    for path in paths.iter().filter(|path| *path == root || files::is_yaml(path)) {
        let source = super::source(path)?;
        documents.push((source.document()?.whole(), source));
    }
    let files: Vec<_> = documents.iter().map(|(part, source)| Located::root(source, part)).collect();
    let listed: Vec<_> = files.iter().flat_map(|file| file.get("gui_menus").entries()).collect();
    let named = files.iter().map(|file| (name_of(plugin, root, file, &listed), file.clone()));

    let mut menus = IndexMap::new();
    for (name, menu) in named.chain(listed.iter().map(|(name, menu)| ((*name).to_owned(), menu.clone()))) {
        if plugin.marker_keys.iter().any(|key| menu.tree.has(key))
            && let Some(name) = imported.ok_or_note(&menu, config::name("menu", &name.replace(' ', "_")))
        {
            match imported.config.logic.menu(&name).is_some() || menus.contains_key(&name) {
                true => imported.note(&menu, format!("left out: a menu named `{name}` already exists")),
                false => drop(menus.insert(name, menu)),
            }
        }
    }

    let logic = &imported.config.logic;
    let mut known_names = KnownNames {
        menus: logic.known_names.menus.iter().chain(menus.keys()).cloned().collect(),
        ..logic.known_names.clone()
    };
    let joins = logic.entrances.join_commands.iter().map(|join| join.name.clone());
    let mut commands: Vec<_> =
        logic.menus.iter().flat_map(|menu| menu.commands.clone()).chain(joins).chain(["gatehouse".into()]).collect();
    for (name, located) in menus {
        let mut menu =
            without_duplicate_keys(&(plugin.convert)(&located, imported)).map_text(&mut placeholders::convert);
        claim_commands(&mut menu, &mut commands, &located, imported);
        account_commands::translate(&mut menu, &mut known_names, &located, imported);
        guards::keep_guards(&mut menu, &known_names, &located, imported);
        placeholders::add_stand_ins(&mut menu, &known_names);
        fallbacks::apply_fallbacks(&mut menu, &known_names, &located, imported);
        imported.menus += 1;
        let path = imported.config.folder.join(format!("menus/{name}.yml"));
        menu.entries().iter().for_each(|(key, value)| imported.setting_in(path.clone(), &[key], value.clone()));
    }
    Ok(())
}

/// Returns a menu's name. `listed` is DeluxeMenus' list of menu names, each with its file.
fn name_of(plugin: &MenuFormat, root: &Path, file: &Located, listed: &[(&str, Located)]) -> String {
    let path = &file.source.path;
    if let Some((name, _)) =
        listed.iter().find(|(_, menu)| menu.get("file").is_set() && path.ends_with(menu.get("file").text()))
    {
        return (*name).to_owned();
    }
    let within = plugin.folder.and_then(|folder| path.strip_prefix(root.join(folder)).or(path.strip_prefix(root)).ok());
    let folders = within.and_then(Path::parent).into_iter().flat_map(Path::iter);
    folders.chain(path.file_stem()).map(|part| part.to_string_lossy()).collect::<Vec<_>>().join(".")
}

/// Keeps the last value of a repeated key, as the other plugins do.
fn without_duplicate_keys(tree: &Tree) -> Tree {
    match tree {
        Tree::Map(entries) => Tree::map(
            entries.iter().map(|(key, value)| (key, without_duplicate_keys(value))).collect::<IndexMap<_, _>>(),
        ),
        Tree::List(items) => items.iter().map(without_duplicate_keys).collect(),
        other => other.clone(),
    }
}

fn claim_commands(menu: &mut Tree, taken: &mut Vec<String>, located: &Located, imported: &mut ImportResult) {
    let mut own = Vec::new();
    for raw in menu.get("command").items().iter().filter_map(Tree::text).filter(|name| !name.trim().is_empty()) {
        let is_free = |name: String| {
            if taken.contains(&name) { Err(format!("another command is already named `{name}`")) } else { Ok(name) }
        };
        own.extend(
            imported.ok_or_note(
                located,
                config::name("command", raw.trim().trim_start_matches('/'))
                    .map_err(|error| error.to_string())
                    .and_then(is_free),
            ),
        );
        taken.extend(own.last().cloned());
    }
    set(menu, "command", if own.is_empty() { Tree::Null } else { own.into_iter().collect() });
}

/// Sets a key in a map. `Tree::Null` removes the key.
fn set(map: &mut Tree, key: &str, value: Tree) {
    let Tree::Map(entries) = map else { return };
    match (entries.iter().position(|(each, _)| same_key(each, key)), value) {
        (None, Tree::Null) => {}
        (Some(index), Tree::Null) => drop(entries.remove(index)),
        (Some(index), value) => entries[index].1 = value,
        (None, value) => entries.push((key.into(), value)),
    }
}

/// Replaces each entry of a map with the entries that `change` returns, or keeps it if that returns `None`. `change`
/// gets the key in lower case, with hyphens for underscores.
fn map_entries<'a>(
    map: &Located<'a>,
    mut change: impl FnMut(&str, &Located<'a>) -> Option<Vec<(&'static str, Tree)>>,
) -> Tree {
    let entry = |(key, value): (&str, Located<'a>)| match change(&key.to_lowercase().replace('_', "-"), &value) {
        Some(entries) => entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect(),
        None => vec![(key.to_owned(), value.tree.clone())],
    };
    Tree::Map(map.entries().into_iter().flat_map(entry).collect())
}
