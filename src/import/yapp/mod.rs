//! YAPP's folder of text files, in which spaces, letter case and the number of equals signs do not matter.

pub mod export;

use std::path::Path;

pub use export::export;

use super::imported::{Bearer, Haul, signed_node};
use super::name_of;
use crate::config::{Problem, Source};
use crate::rules::restrictions::Category;
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

/// A line that is not blank or a comment, with the lower-case name of its section.
struct Line<'a> {
    place: (&'a Source, usize),
    section: String,
    text: &'a str,
}

fn lines(source: &Source) -> Vec<Line<'_>> {
    let mut section = String::new();
    let mut lines = Vec::new();
    for (number, text) in (1..).zip(source.text.lines().map(str::trim)) {
        match text.chars().next() {
            None | Some('#') => {}
            Some('=') => section = text.replace(['=', ' ', '\t'], "").to_lowercase(),
            Some(_) => lines.push(Line { place: (source, number), section: section.clone(), text }),
        }
    }
    lines
}

impl<'a> Line<'a> {
    /// Parses `key : value`, with or without quotes around the value.
    fn pair(&self) -> Result<(String, &'a str), String> {
        let (key, value) =
            self.text.split_once(':').ok_or_else(|| format!("`{}` is not a key, a colon and a value", self.text))?;
        let unquoted = ['"', '\''].iter().find_map(|&quote| value.trim().strip_prefix(quote)?.strip_suffix(quote));
        Ok((key.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase(), unquoted.unwrap_or(value.trim())))
    }
}

/// Reads one file. Its path says which user or group it is for, and in which world.
pub fn read(path: &Path, haul: &mut Haul) -> Result<(), Problem> {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let names: Vec<_> = whole.ancestors().take(4).map(|each| name_of(each).to_lowercase()).collect();
    let Some(name) = names[0].strip_suffix(".txt") else { return Ok(()) };
    let source = Source::read(path)?;
    let top = (&source, 1);
    let bearer = match names.get(1).map(String::as_str) {
        Some("groups") => haul.group(&top, name),
        Some("players") => haul.user(&top, name, ""),
        _ if name == "config" => {
            read_settings(&lines(&source), haul);
            None
        }
        _ => haul.keep(&top, Err("the file is in neither a groups nor a players folder")),
    };
    let bearer = match &names[..] {
        [_, _, world, worlds] if worlds == "worlds" => bearer.and_then(|bearer| haul.in_world(&top, &bearer, world)),
        _ => bearer,
    };
    if let Some(bearer) = &bearer {
        lines(&source).iter().for_each(|line| read_entry(line, bearer, haul));
    }
    Ok(())
}

fn read_entry(line: &Line, bearer: &Bearer, haul: &mut Haul) {
    match line.section.get(..4) {
        Some("info") => {
            if let Some((key, value)) = haul.keep(&line.place, line.pair()) {
                haul.add_meta(&line.place, bearer, &key, value);
            }
        }
        Some("grou" | "inhe") => haul.add_parent(&line.place, bearer, line.text),
        Some("perm") => haul.add(&line.place, bearer, signed_node(line.text.trim_start_matches('+'))),
        _ => {
            haul.note(&line.place, format!("left out: `{}` is not under information, groups or permissions", line.text))
        }
    }
}

fn read_settings(lines: &[Line], haul: &mut Haul) {
    let value_of = |wanted: &str| {
        lines.iter().filter_map(|line| line.pair().ok()).find(|(key, _)| key == wanted).map(|(_, value)| value)
    };
    let mut denied = Vec::new();
    for line in lines {
        let Some((key, value)) = haul.keep(&line.place, line.pair()) else { continue };
        match (line.section.get(..4), key.as_str(), spelling::boolean(value)) {
            (Some("ladd"), ..) => haul.ladder(&line.place, &key, &value.split(',').collect::<Vec<_>>()),
            (_, "enable wildcard", Some(false)) => haul.note(&line.place, "wildcards cannot be switched off"),
            (.., Some(false)) | (_, "debug" | "enable wildcard" | "chat format" | "display name format", _) => {}
            (Some("deny"), _, Some(true)) => {
                denied.extend(haul.keep(&line.place, Tree::from(key.as_str()).read::<Category>()).map(|_| key))
            }
            (Some("mysq"), "enabled", _) => {
                haul.note(&line.place, "left out: what is in MySQL; only the files are read")
            }
            (Some("mysq"), ..) => {}
            (_, "default group", _) => {
                if let Some(group) = haul.group(&line.place, value) {
                    haul.make_default(&line.place, &group);
                }
            }
            (_, "use build perm" | "use build perms", Some(true)) => haul.setting(&["permissions", "build"], "true"),
            (_, "update player list", Some(true)) => haul.setting(&["permissions", "tab-list-format"], "%color%%name%"),
            (_, "use chat formatting", Some(true)) => {
                haul.setting(
                    &["permissions", "chat-format"],
                    value_of("chat format").unwrap_or("%prefix%%color%<%name%> &f%message%"),
                );
            }
            _ => haul.note(&line.place, format!("left out: `{key}` has no counterpart here")),
        }
    }
    if !denied.is_empty() {
        haul.setting(&["permissions", "deny"], Tree::from_iter(denied));
    }
}
