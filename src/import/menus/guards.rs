//! Changes the parts of a converted menu that would compile, but give away something that the original guarded.

use super::action_lists::{self, actions_in, branches, is_harmless, kind_of, value_at_mut};
use super::{placeholders, set};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::lang::actions::shorthand;
use crate::lang::compiler::KnownNames;
use crate::yaml::tree::Tree;

/// Here these hold a name from our own config, which need not be the name that the backend uses.
const PLACE_NAMES: [&str; 2] = ["player_world", "server_name"];

pub fn keep_guards(menu: &mut Tree, known_names: &KnownNames, file: &Located, imported: &mut ImportResult) {
    if deny_unknown_places(menu, known_names) {
        let note = "a condition compares the player's world or server with a name that your config does not have, so it will \
            always deny; add that world and import again";
        imported.note(file, note);
    }
    let own = placeholders::own_names(menu);
    let mut uses_variables = false;
    for path in action_lists::outermost_lists(menu) {
        let Some(list) = value_at_mut(menu, &path) else { continue };
        give_money_last(list);
        let actions = actions_in(list);
        uses_variables |= actions
            .iter()
            .any(|action| action_lists::any_matches(action, |action| kind_of(action).ends_with("variable")));
        if let Some(name) = actions.iter().find_map(|action| unknown_input(action, &own, known_names))
            && let Some(outcome) = action_lists::disable(menu, &path)
        {
            let cause = match name.as_str() {
                placeholders::UNKNOWN => "a condition that could not be imported".to_owned(),
                name => format!("the unknown placeholder `{name}`"),
            };
            imported.note(&file.follow_path(&path), format!("{outcome}: an action depends on {cause}"));
        }
    }
    if uses_variables {
        let note = "this menu now keeps its data in variables, and the values that players had are not imported, so each \
            player can claim a one-time reward once more";
        imported.note(file, note);
    }
}

/// Returns a placeholder without which an action cannot run. The action could be the payment or the guard for the rest
/// of its list, which would run without it.
fn unknown_input(action: &Tree, own: &[String], known_names: &KnownNames) -> Option<String> {
    let first_in = |part: &Tree| placeholders::unknown_in(part, own, known_names).into_iter().next();
    match action {
        _ if is_harmless(action) => None,
        _ if action.is_branch() => first_in(action.get("condition"))
            .or_else(|| branches(action).find_map(|inner| unknown_input(inner, own, known_names))),
        _ => first_in(action),
    }
}

/// A test such as "not in `world_nether`" would always hold if we have no world of that name. Returns whether it found
/// such a test.
fn deny_unknown_places(tree: &mut Tree, known_names: &KnownNames) -> bool {
    let is_place = |name: &str| known_names.worlds.iter().chain(&known_names.servers).any(|each| each == name);
    let names_a_place = ["input", "output"].iter().any(|key| tree.get(key).text().is_some_and(is_place));
    let mut found = false;
    match tree {
        Tree::List(items) => {
            for item in items {
                found |= deny_unknown_places(item, known_names);
            }
        }
        Tree::Map(entries) => {
            for (key, value) in entries {
                match value {
                    Tree::Scalar(text)
                        if ["input", "output", "expression"].contains(&key.as_str()) && !names_a_place =>
                    {
                        for name in PLACE_NAMES {
                            found |= text.contains(&format!("%{name}%"));
                            *text = text.replace(&format!("%{name}%"), &format!("%unknown_{name}%"));
                        }
                    }
                    _ => found |= deny_unknown_places(value, known_names),
                }
            }
        }
        _ => {}
    }
    found
}

/// A console command may take what the player sells. It cannot fail to run on the backend, but it can from here, so
/// money is only paid once the list's console commands have worked.
fn give_money_last(list: &mut Tree) {
    match list {
        Tree::List(actions) => reorder(actions, |action| action),
        Tree::Map(named) => reorder(named, |(_, action)| action),
        _ => {}
    }
}

fn reorder<T>(entries: &mut Vec<T>, action_of: fn(&mut T) -> &mut Tree) {
    let mut kinds = Vec::new();
    for action in entries.iter_mut().map(action_of) {
        kinds.push(kind_of(action));
        for side in ["allow", "deny"] {
            if let Some(inner) = value_at_mut(action, &[side.to_owned()]) {
                give_money_last(inner);
            }
        }
    }
    let Some(last_command) = kinds.iter().rposition(|kind| kind.ends_with("console")) else { return };
    let mut ranked = Vec::new();
    for (index, (mut entry, kind)) in entries.drain(..).zip(kinds).enumerate() {
        let gives_money = ["givemoney", "currencydeposit"].contains(&kind.as_str());
        if gives_money {
            let action = action_of(&mut entry);
            if let Some(map) = action.text().and_then(|line| shorthand::to_tree(line).ok()) {
                *action = map;
            }
            set(action, "skip-if-any-fail", "true".into());
        }
        ranked.push(((if gives_money { index.max(last_command) } else { index }, gives_money), entry));
    }
    ranked.sort_by_key(|(rank, _)| *rank);
    entries.extend(ranked.into_iter().map(|(_, entry)| entry));
}
