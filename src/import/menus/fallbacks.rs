//! Replaces each part of an imported menu that does not compile with a fallback.

use super::action_lists::{self, CONDITION_DENIES, KeyRole, depths_of, kind_of, value_at_mut};
use super::placeholders::{self, UNKNOWN, unknown_condition};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::lang::compiler::{Compiler, KnownNames};
use crate::menus::Menu;
use crate::yaml::tree::{ParseError, Tree};

/// Each round fixes one error. An error that remains after the last round fails the import, with its line number.
const MAX_ROUNDS: usize = 1000;
const FALLBACK_ITEM: &str = "barrier";

pub fn apply_fallbacks(menu: &mut Tree, known_names: &KnownNames, file: &Located, imported: &mut ImportResult) {
    for _ in 0..MAX_ROUNDS {
        let mut compiler = Compiler::new(known_names);
        let Err(ParseError { message, mut key_path, .. }) = Menu::compile(String::new(), menu, &mut compiler) else {
            return compiler
                .warnings
                .iter()
                .filter(|warning| !warning.message.contains(UNKNOWN))
                .for_each(|warning| imported.note(file, &warning.message));
        };
        key_path.reverse();
        let Some(outcome) = repair(menu, &key_path) else { return };
        if outcome == CONDITION_DENIES {
            placeholders::add_stand_ins(menu, known_names);
        }
        imported.note(&file.follow_path(&key_path), format!("{outcome}: {message}"));
    }
}

/// Replaces or removes the value at fault, and returns a description of the change. Removing a key from an action or a
/// condition would change its meaning, so those are replaced whole.
fn repair(menu: &mut Tree, key_path: &[String]) -> Option<&'static str> {
    if let Some(outermost) = depths_of(key_path, KeyRole::Actions).next() {
        return replace_harmless_action(menu, key_path, outermost)
            .or_else(|| action_lists::disable(menu, &key_path[..outermost]));
    }
    let mut conditions = depths_of(key_path, KeyRole::Condition).peekable();
    let within = conditions.peek().map_or(key_path.len(), |depth| depth - 1);
    let denied = conditions.rev().find_map(|depth| {
        *value_at_mut(menu, &key_path[..depth]).filter(|old| **old != unknown_condition())? = unknown_condition();
        Some(CONDITION_DENIES)
    });
    denied.or_else(|| (1..=within).rev().find_map(|depth| remove(menu, &key_path[..depth])))
}

/// Replaces one broken action and keeps the rest, if nothing could depend on that action.
fn replace_harmless_action(menu: &mut Tree, key_path: &[String], outermost: usize) -> Option<&'static str> {
    let is_payment = |action: &Tree| ["take", "withdraw"].iter().any(|word| kind_of(action).contains(word));
    let has_payment = action_lists::actions_in(value_at_mut(menu, &key_path[..outermost])?)
        .iter()
        .any(|action| action_lists::any_matches(action, is_payment));
    let depth = depths_of(key_path, KeyRole::Actions).next_back()?;
    let path = key_path.get(..=depth)?;
    let action = value_at_mut(menu, path).filter(|action| action_lists::is_harmless(action))?;
    if kind_of(action).contains("sound") {
        return remove(menu, path);
    }
    // The message or the menu may be what the player pays for.
    if has_payment || *action == action_lists::unavailable_message() {
        return None;
    }
    *action = action_lists::unavailable_message();
    Some("this action was replaced with a \"not available\" message")
}

fn remove(menu: &mut Tree, key_path: &[String]) -> Option<&'static str> {
    let (key, parent) = key_path.split_last()?;
    // An item that is left out would uncover whatever is behind it in its slot.
    if ["material", "item"].contains(&key.as_str())
        && let Some(material) = value_at_mut(menu, key_path).filter(|old| old.text() != Some(FALLBACK_ITEM))
    {
        *material = FALLBACK_ITEM.into();
        return Some("replaced with a barrier");
    }
    match value_at_mut(menu, parent)? {
        Tree::Map(entries) => drop(entries.remove(entries.iter().position(|(each, _)| each == key)?)),
        Tree::List(items) => drop(items.remove(key.parse().ok().filter(|index| *index < items.len())?)),
        _ => return None,
    }
    Some("left out")
}
