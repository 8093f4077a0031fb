//! Explains an unknown key that is valid in another file or another section.

use super::ConfigProblem;
use super::schema::SchemaFile;
use crate::yaml::spelling::{Suggestion, same_key};
use crate::yaml::tree::ErrorKind;

const FILES: [(SchemaFile, &str); 3] = [
    (SchemaFile::Proxy, "proxy.yml"),
    (SchemaFile::World, "worlds/<name>.yml"),
    (SchemaFile::Menu, "menus/<name>.yml"),
];
/// A key that is this close to a valid key is more likely to be misspelled than misplaced.
const MAX_TYPO_EDITS: usize = 2;

/// Adds where the key belongs, if the problem is such a key. `file` is the kind of file that has the problem.
pub fn explain(problem: ConfigProblem, file: SchemaFile) -> ConfigProblem {
    let ErrorKind::Unknown(unknown) = &problem.kind else { return problem };
    let key = &unknown.name;
    let is_setting = unknown.what == "key" && (file != SchemaFile::Menu || problem.key_path.len() == 1);
    let Some(place) = is_setting.then(|| place_of(key, file, &problem.key_path)).flatten() else { return problem };
    let message = match &unknown.suggestion {
        Suggestion::Nearest(nearest) if strsim::osa_distance(key, nearest) <= MAX_TYPO_EDITS => {
            format!("{} If not, `{key}` belongs {place}.", problem.message)
        }
        _ => format!("unknown key `{key}` here. It belongs {place}."),
    };
    ConfigProblem { message, ..problem }
}

fn place_of(key: &str, file: SchemaFile, key_path: &[String]) -> Option<String> {
    let mut places = Vec::new();
    for (other, name) in FILES {
        let sections = other.sections_with(key).into_iter();
        // A menu has so many nested keys that a match would be chance.
        let sections = sections.filter(|section| other != SchemaFile::Menu || section.is_empty());
        places.extend(sections.map(|section| (other, name, section)));
    }
    // A menu's own top-level keys are unknown only if they are for another type of menu.
    if file == SchemaFile::Menu && places.iter().any(|(other, ..)| *other == file) {
        return None;
    }
    // The likeliest place is in the section that has the key now, and otherwise the least nested.
    let is_related = |section: &[&str]| section.first().zip(key_path.first()).is_some_and(|(a, b)| same_key(a, b));
    let (other, name, section) = places.into_iter().min_by_key(|(other, _, section)| {
        (!(*other == file && is_related(section)), *other == SchemaFile::Menu, section.len(), *other != file)
    })?;
    Some(match (other == file, section.join(".")) {
        (true, section) if section.is_empty() => "at the top level of this file, with no indent".into(),
        (true, section) => format!("under `{section}`"),
        (false, section) if section.is_empty() => format!("in {name}"),
        (false, section) => format!("in {name}, under `{section}`"),
    })
}
