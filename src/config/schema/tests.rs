//! Keeps the declared keys in step with the code that reads them.

use std::collections::BTreeSet;
use std::path::Path;

use regex::Regex;
use walkdir::WalkDir;

use super::{SchemaFile, Shape};
use crate::yaml::spelling::same_key;

/// The code that reads keys with `Fields`.
const READERS: [&str; 7] =
    ["lang", "menus", "rules/commands", "rules/museum", "rules/portals.rs", "config/entrances.rs", "config/worlds.rs"];
/// The readers list these words in the same way as keys, but they are values.
const VALUES: &str = "free vault vanilla entry entry_label entry_server entry_online entry_max entry_waiting \
    entry_status entry_time entry_size entry_by entry_comment entry_resets entry_schedule entry_next entry_phase \
    player_name player_uuid";

fn readers() -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let files = READERS.iter().flat_map(|reader| WalkDir::new(root.join(reader))).map(Result::unwrap);
    let files = files.filter(|file| {
        file.file_type().is_file()
            && !file.path().strip_prefix(&root).unwrap().iter().any(|part| part == "tests" || part == "tests.rs")
    });
    let code = |text: String| text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
    files.map(|file| code(std::fs::read_to_string(file.path()).unwrap())).collect()
}

fn collect(shape: &Shape, keys: &mut BTreeSet<&str>, choices: &mut BTreeSet<&str>) {
    match shape {
        Shape::Choice(names) => choices.extend(names),
        Shape::List(inner) | Shape::Array(inner) | Shape::Named(inner) => collect(inner, keys, choices),
        Shape::AnyOf(shapes) => shapes.iter().for_each(|shape| collect(shape, keys, choices)),
        Shape::Section(declared) => {
            for key in declared {
                keys.extend(&key.names);
                collect(&key.shape, keys, choices);
            }
        }
        _ => {}
    }
}

/// The keys and the choices that are declared in this folder.
fn declared() -> (BTreeSet<&'static str>, BTreeSet<&'static str>) {
    use super::sections::*;
    let shapes = [commands(), command_rules(), region(), portal(), join_command(), SchemaFile::Menu.shape()];
    let (mut keys, mut choices) = Default::default();
    for shape in shapes.into_iter().chain(SchemaFile::Menu.definitions().into_iter().map(|(_, shape)| shape)) {
        collect(&shape, &mut keys, &mut choices);
    }
    (keys, choices)
}

#[test]
fn every_key_that_is_read_is_declared() {
    let (mut keys, mut choices) = declared();
    // The readers also name the fields of `World`, in the key paths of their errors.
    collect(&SchemaFile::World.shape(), &mut keys, &mut choices);
    let known: Vec<_> = keys.into_iter().chain(choices).chain(VALUES.split_whitespace()).collect();
    let (readers, list) = (readers(), Regex::new(r#"&\[\s*((?:"[\w-]+",?\s*)+)\]"#).unwrap());
    let read =
        list.captures_iter(&readers).flat_map(|list| list.get(1).unwrap().as_str().split('"').skip(1).step_by(2));
    let (found, undeclared): (Vec<_>, Vec<_>) = read.partition(|key| known.iter().any(|each| same_key(each, key)));
    assert!(found.len() > 500, "only {} keys were found in the source", found.len());
    assert_eq!(undeclared, [""; 0], "declare these keys in src/config/schema/");
}

#[test]
fn every_declared_key_is_read() {
    let (readers, literal) = (readers(), Regex::new(r#""([\w=-]+)""#).unwrap());
    let mut read: Vec<_> = literal.captures_iter(&readers).map(|found| found.get(1).unwrap().as_str()).collect();
    // These names are put together by code.
    read.extend(crate::menus::click_keys().flat_map(|(condition, actions)| [condition, actions].concat()));
    read.push("card_#");
    let unread: Vec<_> = declared().0.into_iter().filter(|key| !read.iter().any(|each| same_key(each, key))).collect();
    assert_eq!(unread, [""; 0], "remove these keys from src/config/schema/");
}
