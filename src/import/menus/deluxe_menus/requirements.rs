//! DeluxeMenus' requirements. The keys are the same here, but some of them count differently.

use crate::import::menus::placeholders::unknown_condition;
use crate::import::menus::set;
use crate::lang::conditions;
use crate::model::variable_key;
use crate::yaml::spelling::{self, same_key};
use crate::yaml::tree::Tree;

/// The other names of each type, and a name that we know for it.
const TYPES: [(&[&str], &str); 13] = [
    (&["has perm", "perm"], "has permission"),
    (&["has perms", "perms"], "has permissions"),
    (&["meta"], "has meta"),
    (&["does not have item"], "!has item"),
    (&["contains"], "string contains"),
    (&["equals"], "string equals"),
    (&["equals ignorecase"], "string equals ignorecase"),
    (&["greater than"], ">"),
    (&["greater than or equal to"], ">="),
    (&["equal to"], "=="),
    (&["not equal to"], "!="),
    (&["less than or equal to"], "<="),
    (&["less than"], "<"),
];

pub fn convert_list(mut list: Tree) -> Tree {
    let members = list.get("requirements").entries().to_vec();
    let optional = members.iter().filter(|(_, member)| member.get("optional").read().unwrap_or(false)).count();
    let required = members.len() - optional;
    // DeluxeMenus needs every requirement that is not optional, and counts those towards the minimum too.
    let minimum = list.get("minimum_requirements").text().and_then(|text| text.parse::<usize>().ok()).unwrap_or(0);
    let ours = match optional {
        0 if minimum <= required => Tree::Null,
        0 => minimum.to_string().into(),
        _ => minimum.saturating_sub(required).to_string().into(),
    };
    set(&mut list, "minimum_requirements", ours);
    // It also stops at the first one that fails, so the later ones' commands do not run.
    if members.iter().skip(1).any(|(_, member)| member.has("success_commands") || member.has("deny_commands")) {
        set(&mut list, "stop-at-failure", "true".into());
    }
    // A name such as `permission` would be read as the requirement's kind.
    let name = |name: String| if conditions::is_built_in(&name) { format!("{name}_check") } else { name };
    set(&mut list, "requirements", Tree::map(members.into_iter().map(|(key, member)| (name(key), convert(member)))));
    list
}

fn convert(mut requirement: Tree) -> Tree {
    let written = requirement.get("type").text().unwrap_or_default().trim().to_owned();
    let (sign, name) = written.split_at((written.starts_with('!') && written != "!=").into());
    let name =
        TYPES.iter().find(|(others, _)| others.iter().any(|other| same_key(other, name))).map_or(name, |row| row.1);
    set(&mut requirement, "type", format!("{sign}{name}").into());
    if same_key(name, "has meta") { meta(requirement, sign) } else { requirement }
}

fn meta(mut requirement: Tree, sign: &str) -> Tree {
    let Ok(key) = variable_key(requirement.get("key").text().unwrap_or_default()) else { return unknown_condition() };
    let kind = requirement.get("meta_type").text().unwrap_or_default();
    let value = requirement.get("value").clone();
    let is_number = ["integer", "long", "double"].iter().any(|each| same_key(each, kind));
    if !is_number || value.text().and_then(spelling::number).is_some_and(|number| number > 0.0) {
        return requirement;
    }
    // We count an unset number as zero, but in DeluxeMenus it never meets the requirement.
    let is_set = Tree::map([("type", "variable"), ("key", key.as_str())]);
    let reaches = Tree::map([("type", "variable".into()), ("key", key.into()), ("value", value)]);
    for key in ["key", "meta_type", "value"] {
        set(&mut requirement, key, Tree::Null);
    }
    set(&mut requirement, "type", format!("{sign}all").into());
    set(&mut requirement, "conditions", Tree::List(vec![is_set, reaches]));
    requirement
}

/// Each argument may have requirements, which are checked before those for opening the menu.
pub fn move_argument_requirements(menu: &mut Tree) {
    let arguments = menu.get("args").entries().to_vec();
    if arguments.is_empty() {
        return;
    }
    set(menu, "args", arguments.iter().map(|(name, _)| name.as_str()).collect());
    let lists = arguments.into_iter().map(|(_, list)| list).chain([menu.get("open_requirement").clone()]);
    let lists: Tree = lists.filter(|list| list.has("requirements")).collect();
    if !lists.items().is_empty() {
        set(menu, "open_requirement", Tree::map([("all", lists), ("stop-at-failure", "true".into())]));
    }
}
