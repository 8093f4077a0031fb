//! The folders of `src/` import from one another in one direction.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::LazyLock;

use regex::Regex;

/// A folder imports only from the rows above its own.
const LAYERS: &[&[&str]] = &[
    &["protocol"],
    &["model"],
    &["yaml"],
    &["text"],
    &["lang"],
    &["store"],
    &["rules"],
    &["routing", "hosting"],
    &["menus"],
    &["config"],
    &["player"],
    &["services"],
    &["commands"],
    &["net", "admin", "import"],
    &["cli"],
];

fn layer_of(folder: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&folder))
}

/// The names at the crate's root that a file reaches, by `crate::` or by enough `super::`s.
fn reached_by<'a>(path: &Path, text: &'a str) -> BTreeSet<&'a str> {
    static PATH: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\b(crate::|(?:super::)+)(\w+|\{[^;]*)").expect("it is valid"));
    static MEMBER: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?:^|[{,])\s*(\w+)").expect("it is valid"));
    let depth = path.components().count() - usize::from(path.ends_with("mod.rs"));
    let from_root = PATH.captures_iter(text).map(|found| found.extract().1);
    let from_root = from_root.filter(|[start, _]| *start == "crate::" || start.matches("super").count() >= depth);
    from_root.flat_map(|[_, rest]| MEMBER.captures_iter(rest).map(|member| member.extract::<1>().1[0])).collect()
}

fn breaches(path: &Path, text: &str) -> Vec<String> {
    let Some(folder) = path.parent().and_then(|folders| folders.iter().next()?.to_str()) else { return Vec::new() };
    let Some(own) = layer_of(folder) else { return vec![format!("{folder}/ has no place among the layers")] };
    let is_too_low = |other: &&str| *other != folder && layer_of(other).is_some_and(|layer| layer >= own);
    reached_by(path, text)
        .into_iter()
        .filter(is_too_low)
        .map(|other| format!("{} uses {other}", path.display()))
        .collect()
}

#[test]
fn each_folder_imports_only_from_those_above_it() {
    let files: Vec<_> = super::source_files().filter(|(path, _)| !path.starts_with("testing")).collect();
    assert!(LAYERS.concat().iter().all(|folder| files.iter().any(|(path, _)| path.starts_with(folder))));
    assert_eq!(files.iter().flat_map(|(path, text)| breaches(path, text)).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn a_breach_is_found_however_it_is_written() {
    let in_store = |text| breaches(Path::new("store/a.rs"), text);
    for text in ["use crate::net::Link;", "use crate::{\n protocol::{A, B},\n net,\n};", "super::super::net::go()"] {
        assert_eq!(in_store(text), ["store/a.rs uses net"]);
    }
    assert_eq!(in_store("use crate::protocol::A; use crate::store::B; use super::net;"), [""; 0]);
    assert_eq!(breaches(Path::new("new/mod.rs"), ""), ["new/ has no place among the layers"]);
}
