//! Renames PlaceholderAPI's placeholders, and lists those that have no value here.

use std::sync::LazyLock;

use indexmap::IndexSet;
use regex::{Captures, Regex};

use super::set;
use crate::lang::compiler::{Compiler, KnownNames};
use crate::lang::expansions;
use crate::text::markup::Template;
use crate::yaml::tree::Tree;

/// A placeholder that never has a value, so a condition that uses it is always unknown.
pub const UNKNOWN: &str = "not_imported";

/// Matches a placeholder, including the parameters that our placeholder names cannot hold.
static PLACEHOLDER: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"%([A-Za-z][A-Za-z0-9-]*[_:][^%]+)%").expect("it is a regular expression"));

/// Returns a condition that denies, even under `not`.
pub fn unknown_condition() -> Tree {
    format!("{{{UNKNOWN}}}").into()
}

/// Replaces each character that a placeholder's name cannot hold.
pub fn plain_name(raw: &str) -> String {
    raw.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && !"_-.".contains(c), "_")
}

pub fn convert(text: &str) -> String {
    PLACEHOLDER.replace_all(text, |found: &Captures| format!("%{}%", our_name(&found[1]))).into_owned()
}

fn our_name(theirs: &str) -> String {
    // Fabric's placeholders have a colon where PlaceholderAPI has its first underscore.
    let written = match theirs.split_once(':') {
        Some((source, rest)) if !source.contains('_') => format!("{source}_{rest}"),
        _ => theirs.to_owned(),
    };
    let name = plain_name(&written);
    // Our names are in lower case, which would change a default value that has capitals.
    let loses_case = name.starts_with("deluxemenus_meta_")
        && written.rsplit('_').next().is_some_and(|last| last.contains(char::is_uppercase) && !is_meta_type(last));
    let is_exact = name == written.to_lowercase() && !loses_case;
    match name.strip_prefix("bungee_") {
        Some("total" | "all") => "online".into(),
        Some(server) => format!("online_{server}"),
        None if name.starts_with("vault_eco_balance") => "vault_eco_balance".into(),
        None if is_exact => expansions::imported_name(&name),
        // The changed parameter would ask about something else, such as another permission.
        None if expansions::needs(&name).is_some() || expansions::imported_name(&name) != name => {
            format!("unknown_{name}")
        }
        None => name,
    }
}

fn is_meta_type(word: &str) -> bool {
    ["string", "boolean", "integer", "long", "double"].iter().any(|kind| kind.eq_ignore_ascii_case(word))
}

/// Returns the placeholders in a part of the menu that have no value here.
pub fn unknown_in(part: &Tree, own: &[String], known_names: &KnownNames) -> IndexSet<String> {
    let mut unknown_names = IndexSet::new();
    let mut compiler = Compiler::new(known_names);
    part.map_text(&mut |text| {
        let is_unknown = |name: &&str| {
            !own.iter().any(|each| each.eq_ignore_ascii_case(name)) && compiler.placeholder(name).is_err()
        };
        unknown_names.extend(Template::unstyled(text).placeholders().into_iter().filter(is_unknown).map(str::to_owned));
        String::new()
    });
    unknown_names
}

/// Returns the placeholders that the menu itself defines: its arguments and its inputs.
pub fn own_names(menu: &Tree) -> Vec<String> {
    let inputs = menu.get("inputs").entries().iter().flat_map(|(key, _)| [key.clone(), format!("{key}_text")]);
    menu.get("args").items().iter().filter_map(Tree::text).map(str::to_owned).chain(inputs).collect()
}

pub fn add_stand_ins(menu: &mut Tree, known_names: &KnownNames) {
    let unknown_names = unknown_in(menu, &own_names(menu), known_names);
    set(menu, "stand-ins", if unknown_names.is_empty() { Tree::Null } else { unknown_names.into_iter().collect() });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_placeholder_keeps_its_meaning_or_becomes_unknown() {
        for (theirs, ours) in [
            ("%player_name% %player:name%", "%player_name% %player_name%"),
            ("%player_gamemode%", "%papi_player_gamemode%"),
            ("%vault_rank% %bungee_lobby%", "%vault_rank% %online_lobby%"),
            ("%player_has_permission_kit.{kit}%", "%unknown_player_has_permission_kit._kit_%"),
            ("%math_0_1 + 2%", "%math_0_1___2%"),
            ("%deluxemenus_meta_tag_STRING_None%", "%unknown_deluxemenus_meta_tag_string_none%"),
            ("%deluxemenus_meta_tag_STRING%", "%deluxemenus_meta_tag_string%"),
            ("50% off, 10% back", "50% off, 10% back"),
        ] {
            assert_eq!(convert(theirs), ours);
        }
    }
}
