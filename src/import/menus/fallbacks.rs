//! Replaces each part of an imported menu that does not compile with a fallback.

use super::set;
use crate::import::imported::Haul;
use crate::import::located_value::Spot;
use crate::lang::actions::{Actions, Deed};
use crate::lang::compiler::{Compiler, Vocabulary};
use crate::menus::Menu;
use crate::yaml::tree::{Mistake, Tree};

/// Each round fixes one error. An error that remains after the last round fails the import, with its line number.
const MAX_ROUNDS: usize = 1000;
const ITEM: &str = "barrier";
/// A placeholder that never has a value, so a condition that uses it is always unknown.
const UNKNOWN: &str = "not_imported";
const APOLOGY: &str = "<red>This is not available here.";

pub fn mend(menu: &mut Tree, vocabulary: &Vocabulary, file: &Spot, haul: &mut Haul) {
    for _ in 0..MAX_ROUNDS {
        let mut compiler = Compiler::new(vocabulary);
        let Err(Mistake { message, mut trail, .. }) = Menu::compile(String::new(), menu, &mut compiler) else {
            return compiler
                .cautions
                .iter()
                .filter(|caution| !caution.contains(UNKNOWN))
                .for_each(|caution| haul.note(file, caution));
        };
        trail.reverse();
        let Some(outcome) = (1..=trail.len()).rev().find_map(|depth| repair(menu, &trail, depth, &message, vocabulary))
        else {
            return;
        };
        haul.note(&file.along(&trail), format!("{outcome}: {message}"));
    }
}

fn below<'a>(tree: &'a mut Tree, trail: &[String]) -> Option<&'a mut Tree> {
    trail.iter().try_fold(tree, |tree, step| match tree {
        Tree::Map(entries) => entries.iter_mut().find(|(key, _)| key == step).map(|(_, value)| value),
        Tree::List(items) => items.get_mut(step.parse::<usize>().ok()?),
        _ => None,
    })
}

#[derive(PartialEq)]
enum Role {
    Actions,
    Condition,
    Other,
}

/// Returns what the last key of a path holds. An item's name is arbitrary, so it is not interpreted.
fn role(trail: &[String]) -> Role {
    let key = trail.last().map(|key| key.to_lowercase().replace('_', "-")).unwrap_or_default();
    let is_within = |wanted| (1..trail.len()).any(|depth| role(&trail[..depth]) == wanted);
    match key.rsplit('-').next().unwrap_or_default() {
        _ if trail.len() == 2 && trail[0].eq_ignore_ascii_case("items") => Role::Other,
        "allow" | "deny" if is_within(Role::Actions) => Role::Actions,
        "actions" => Role::Actions,
        "commands" if key != "commands" => Role::Actions,
        "condition" | "conditions" | "requirement" | "requirements" if key != "minimum-requirements" => Role::Condition,
        _ => Role::Other,
    }
}

/// Replaces or removes the value at the first `depth` steps of the path, and returns a description of the change.
/// Returns `None` if the error cannot be fixed at that depth.
fn repair(
    menu: &mut Tree,
    trail: &[String],
    depth: usize,
    message: &str,
    vocabulary: &Vocabulary,
) -> Option<&'static str> {
    let (path, key) = (&trail[..depth], &trail[depth - 1]);
    let unknown = Tree::from(format!("{{{UNKNOWN}}}"));
    match role(path) {
        Role::Actions => mend_actions(below(menu, path)?, trail.get(depth), vocabulary),
        Role::Condition => {
            *below(menu, path).filter(|condition| **condition != unknown)? = unknown.clone();
            let others = menu.get("stand-ins").items().iter().filter(|name| name.text() != Some(UNKNOWN)).cloned();
            let stand_ins = others.chain([UNKNOWN.into()]).collect();
            set(menu, "stand-ins", stand_ins);
            Some("the condition denies")
        }
        // Removing a key from an action or a condition would change its meaning.
        Role::Other if (1..depth).any(|depth| role(&trail[..depth]) != Role::Other) => None,
        Role::Other if ["material", "item"].contains(&key.as_str()) && message.starts_with("unknown item") => {
            *below(menu, path)? = ITEM.into();
            Some("a barrier stands in")
        }
        Role::Other => {
            match below(menu, &path[..depth - 1])? {
                Tree::Map(entries) => drop(entries.remove(entries.iter().position(|(each, _)| each == key)?)),
                Tree::List(items) => drop(items.remove(key.parse().ok().filter(|index| *index < items.len())?)),
                _ => return None,
            }
            Some("left out")
        }
    }
}

/// Replaces a broken action. The rest of the list is kept only if nothing in it could depend on that action.
fn mend_actions(list: &mut Tree, step: Option<&String>, vocabulary: &Vocabulary) -> Option<&'static str> {
    let apology = Tree::map([("tell", APOLOGY)]);
    let mut rest = list.clone();
    if let Some(action) =
        step.and_then(|step| below(&mut rest, std::slice::from_ref(step))).filter(|action| **action != apology)
    {
        let kind = action.text().or(action.get("type").text()).unwrap_or_default().to_lowercase();
        let kind = kind.trim_start_matches('[').split([']', ':', ';']).next().unwrap_or_default();
        let only_shows =
            ["sound", "message", "json", "toast", "title", "hovertext", "open"].iter().any(|word| kind.contains(word));
        let is_sound = kind.contains("sound");
        *action = apology.clone();

        let trades = |actions: Actions, is_such| actions.iter().any(|action| action.deed.may_do(is_such));
        let compiled = Actions::compile(&rest, &mut Compiler::new(vocabulary));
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
        if compiled
            .map_or(only_shows, |actions| !trades(actions, if only_shows { Deed::is_payment } else { Deed::is_trade }))
        {
            *list = rest;
            return Some("a message stands in");
        }
    }
    (*list != apology).then(|| *list = apology)?;
    Some("a message stands in for the whole list")
}
