//! Replaces each part of an imported menu that does not compile with a fallback.

use super::set;
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::lang::actions::{ActionKind, Actions};
use crate::lang::compiler::{Compiler, KnownNames};
use crate::menus::Menu;
use crate::yaml::tree::{ParseError, Tree};

/// Each round fixes one error. An error that remains after the last round fails the import, with its line number.
const MAX_ROUNDS: usize = 1000;
const FALLBACK_ITEM: &str = "barrier";
/// A placeholder that never has a value, so a condition that uses it is always unknown.
const UNKNOWN: &str = "not_imported";
const FALLBACK_MESSAGE: &str = "<red>This is not available here.";

pub fn apply_fallbacks(menu: &mut Tree, known_names: &KnownNames, file: &Located, imported: &mut ImportResult) {
    for _ in 0..MAX_ROUNDS {
        let mut compiler = Compiler::new(known_names);
        let Err(ParseError { message, mut key_path, .. }) = Menu::compile(String::new(), menu, &mut compiler) else {
            return compiler
                .warnings
                .iter()
                .filter(|warning| !warning.contains(UNKNOWN))
                .for_each(|warning| imported.note(file, warning));
        };
        key_path.reverse();
        let Some(outcome) =
            (1..=key_path.len()).rev().find_map(|depth| repair(menu, &key_path, depth, &message, known_names))
        else {
            return;
        };
        imported.note(&file.follow_path(&key_path), format!("{outcome}: {message}"));
    }
}

fn value_at_mut<'a>(tree: &'a mut Tree, key_path: &[String]) -> Option<&'a mut Tree> {
    key_path.iter().try_fold(tree, |tree, step| match tree {
        Tree::Map(entries) => entries.iter_mut().find(|(key, _)| key == step).map(|(_, value)| value),
        Tree::List(items) => items.get_mut(step.parse::<usize>().ok()?),
        _ => None,
    })
}

#[derive(PartialEq)]
enum KeyRole {
    Actions,
    Condition,
    Other,
}

/// Returns what the last key of a path holds. An item's name is arbitrary, so it is not interpreted.
fn role(key_path: &[String]) -> KeyRole {
    let key = key_path.last().map(|key| key.to_lowercase().replace('_', "-")).unwrap_or_default();
    let is_within = |wanted| (1..key_path.len()).any(|depth| role(&key_path[..depth]) == wanted);
    match key.rsplit('-').next().unwrap_or_default() {
        _ if key_path.len() == 2 && key_path[0].eq_ignore_ascii_case("items") => KeyRole::Other,
        "allow" | "deny" if is_within(KeyRole::Actions) => KeyRole::Actions,
        "actions" => KeyRole::Actions,
        "commands" if key != "commands" => KeyRole::Actions,
        "condition" | "conditions" | "requirement" | "requirements" if key != "minimum-requirements" => {
            KeyRole::Condition
        }
        _ => KeyRole::Other,
    }
}

/// Replaces or removes the value at the first `depth` steps of the path, and returns a description of the change.
/// Returns `None` if the error cannot be fixed at that depth.
fn repair(
    menu: &mut Tree,
    key_path: &[String],
    depth: usize,
    message: &str,
    known_names: &KnownNames,
) -> Option<&'static str> {
    let (path, key) = (&key_path[..depth], &key_path[depth - 1]);
    let unknown = Tree::from(format!("{{{UNKNOWN}}}"));
    match role(path) {
        KeyRole::Actions => replace_action(value_at_mut(menu, path)?, key_path.get(depth), known_names),
        KeyRole::Condition => {
            *value_at_mut(menu, path).filter(|condition| **condition != unknown)? = unknown.clone();
            let others = menu.get("stand-ins").items().iter().filter(|name| name.text() != Some(UNKNOWN)).cloned();
            let stand_ins = others.chain([UNKNOWN.into()]).collect();
            set(menu, "stand-ins", stand_ins);
            Some("this condition will always deny")
        }
        // Removing a key from an action or a condition would change its meaning.
        KeyRole::Other if (1..depth).any(|depth| role(&key_path[..depth]) != KeyRole::Other) => None,
        KeyRole::Other if ["material", "item"].contains(&key.as_str()) && message.starts_with("unknown item") => {
            *value_at_mut(menu, path)? = FALLBACK_ITEM.into();
            Some("replaced with a barrier")
        }
        KeyRole::Other => {
            match value_at_mut(menu, &path[..depth - 1])? {
                Tree::Map(entries) => drop(entries.remove(entries.iter().position(|(each, _)| each == key)?)),
                Tree::List(items) => drop(items.remove(key.parse().ok().filter(|index| *index < items.len())?)),
                _ => return None,
            }
            Some("left out")
        }
    }
}

/// Replaces a broken action. The rest of the list is kept only if nothing in it could depend on that action.
fn replace_action(list: &mut Tree, step: Option<&String>, known_names: &KnownNames) -> Option<&'static str> {
    let fallback = Tree::map([("tell", FALLBACK_MESSAGE)]);
    let mut rest = list.clone();
    if let Some(action) =
        step.and_then(|step| value_at_mut(&mut rest, std::slice::from_ref(step))).filter(|action| **action != fallback)
    {
        let kind = action.text().or(action.get("type").text()).unwrap_or_default().to_lowercase();
        let kind = kind.trim_start_matches('[').split([']', ':', ';']).next().unwrap_or_default();
        let only_shows =
            ["sound", "message", "json", "toast", "title", "hovertext", "open"].iter().any(|word| kind.contains(word));
        let is_sound = kind.contains("sound");
        *action = fallback.clone();

        let trades =
            |actions: Actions, predicate| actions.iter().any(|action| action.action_kind.any_matches(predicate));
        let compiled = Actions::compile(&rest, &mut Compiler::new(known_names));
        if is_sound {
            *list = match std::mem::take(list) {
                Tree::Map(entries) => Tree::Map(entries.into_iter().filter(|(key, _)| Some(key) != step).collect()),
                items => items
                    .items()
                    .iter()
                    .enumerate()
                    .filter(|(index, _)| Some(&index.to_string()) != step)
                    .map(|(_, item)| item.clone())
                    .collect(),
            };
            return Some("left out");
        }
        if compiled.map_or(only_shows, |actions| {
            !trades(actions, if only_shows { ActionKind::is_payment } else { ActionKind::is_trade })
        }) {
            *list = rest;
            return Some("this action was replaced with a \"not available\" message");
        }
    }
    (*list != fallback).then(|| *list = fallback)?;
    Some("all actions in this list were replaced with a \"not available\" message")
}
