//! Finds the action lists in a converted menu, and turns off those that cannot be imported safely.

use super::placeholders::unknown_condition;
use crate::yaml::tree::Tree;

const UNAVAILABLE: &str = "<red>This is not available here.";
pub const LIST_DISABLED: &str = "all actions in this list were replaced with a \"not available\" message";
pub const CONDITION_DENIES: &str = "this condition will always deny";

/// The kinds of action that neither give nor take anything, in every plugin's spelling.
const HARMLESS: &str = "message minimessage tell broadcast minibroadcast json jsonbroadcast broadcastjson actionbar \
    title bossbar log wait close closemenu closegui refresh refreshmenu refreshgui back";
/// These placeholders change the player's inventory when they are shown.
const TRADING_PLACEHOLDERS: [&str; 2] = ["%checkitem_remove", "%checkitem_give"];

#[derive(PartialEq)]
pub enum KeyRole {
    Actions,
    Condition,
    Other,
}

/// Returns what the last key of a path holds. The name of an item or a button is arbitrary, so it is not interpreted.
pub fn role(key_path: &[String]) -> KeyRole {
    let key = key_path.last().map(|key| key.to_lowercase().replace('_', "-")).unwrap_or_default();
    let is_within = |wanted| (1..key_path.len()).any(|depth| role(&key_path[..depth]) == wanted);
    match key.rsplit('-').next().unwrap_or_default() {
        _ if is_name(key_path) => KeyRole::Other,
        "allow" | "deny" if is_within(KeyRole::Actions) => KeyRole::Actions,
        "actions" => KeyRole::Actions,
        "commands" if key != "commands" => KeyRole::Actions,
        "condition" | "conditions" | "requirement" | "requirements" if key != "minimum-requirements" => {
            KeyRole::Condition
        }
        _ => KeyRole::Other,
    }
}

fn is_name(key_path: &[String]) -> bool {
    match key_path {
        [section, _] => ["items", "buttons", "body", "inputs"].iter().any(|each| each.eq_ignore_ascii_case(section)),
        [bottom, buttons, _] => bottom.eq_ignore_ascii_case("bottom") && buttons.eq_ignore_ascii_case("buttons"),
        _ => false,
    }
}

/// Returns the lengths of the prefixes of a path that have a role, shortest first.
pub fn depths_of(key_path: &[String], wanted: KeyRole) -> impl DoubleEndedIterator<Item = usize> {
    (1..=key_path.len()).filter(move |depth| role(&key_path[..*depth]) == wanted)
}

pub fn value_at_mut<'a>(tree: &'a mut Tree, key_path: &[String]) -> Option<&'a mut Tree> {
    key_path.iter().try_fold(tree, |tree, step| match tree {
        Tree::Map(entries) => entries.iter_mut().find(|(key, _)| key == step).map(|(_, value)| value),
        Tree::List(items) => items.get_mut(step.parse::<usize>().ok()?),
        _ => None,
    })
}

/// Returns the path of each action list that is not inside another one.
pub fn outermost_lists(menu: &Tree) -> Vec<Vec<String>> {
    fn visit(tree: &Tree, path: &mut Vec<String>, found: &mut Vec<Vec<String>>) {
        if role(path) == KeyRole::Actions {
            return found.push(path.clone());
        }
        let items = if let Tree::List(items) = tree { items.as_slice() } else { &[] };
        let items = items.iter().enumerate().map(|(index, item)| (index.to_string(), item));
        for (step, child) in items.chain(tree.entries().iter().map(|(key, value)| (key.clone(), value))) {
            path.push(step);
            visit(child, path, found);
            path.pop();
        }
    }
    let mut found = Vec::new();
    visit(menu, &mut Vec::new(), &mut found);
    found
}

/// Returns the actions of a list, or of a map of named actions.
pub fn actions_in(list: &Tree) -> Vec<&Tree> {
    match list {
        Tree::Map(entries) if entries.iter().all(|(_, value)| matches!(value, Tree::Map(_))) => {
            entries.iter().map(|(_, action)| action).collect()
        }
        _ => list.items().iter().collect(),
    }
}

/// Returns an action's kind in lower case, without separators.
pub fn kind_of(action: &Tree) -> String {
    let inline = action.text().and_then(|line| line.trim().trim_start_matches('[').split([']', ':', ';']).next());
    let first_key = action.entries().first().map(|(key, _)| key.as_str());
    let kind = inline.or(action.get("type").text()).or(first_key).unwrap_or_default();
    kind.to_lowercase().replace(['-', '_', ' '], "")
}

/// Whether an action, or any action in its branches, matches the predicate.
pub fn any_matches(action: &Tree, predicate: fn(&Tree) -> bool) -> bool {
    match action.is_branch() {
        true => branches(action).any(|inner| any_matches(inner, predicate)),
        false => predicate(action),
    }
}

pub fn branches(action: &Tree) -> impl Iterator<Item = &Tree> {
    ["allow", "deny"].into_iter().flat_map(|side| actions_in(action.get(side)))
}

/// Whether an action only shows something or opens a menu. Any other action could be a payment or a guard.
pub fn is_harmless(action: &Tree) -> bool {
    !any_matches(action, |action| {
        let kind = kind_of(action);
        let only_shows =
            HARMLESS.split_whitespace().any(|each| each == kind) || kind.contains("sound") || kind.starts_with("open");
        let mut trades = false;
        action.map_text(&mut |text| {
            trades |= TRADING_PLACEHOLDERS.iter().any(|name| text.contains(name));
            String::new()
        });
        trades || !only_shows
    })
}

pub fn unavailable_message() -> Tree {
    Tree::map([("tell", UNAVAILABLE)])
}

/// The `stop` also skips the click's other lists, and keeps a menu from opening.
pub fn unavailable_list() -> Tree {
    Tree::List(vec![unavailable_message(), "stop".into()])
}

/// Turns off a list, and returns a description of the change. Returns `None` if it is already off.
pub fn disable(menu: &mut Tree, list_path: &[String]) -> Option<&'static str> {
    // A condition's success actions may hold the payment for whatever the condition allows.
    let is_for_success = list_path.last()?.to_lowercase().starts_with("success");
    let (depth, replacement, outcome) = match depths_of(list_path, KeyRole::Condition).next() {
        Some(depth) if is_for_success => (depth, unknown_condition(), CONDITION_DENIES),
        _ => (list_path.len(), unavailable_list(), LIST_DISABLED),
    };
    let value = value_at_mut(menu, &list_path[..depth]).filter(|value| **value != replacement)?;
    *value = replacement;
    Some(outcome)
}
