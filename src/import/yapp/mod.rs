//! YAPP's folder of text files, in which spaces, letter case and the number of equals signs do not matter.

pub mod export;

use std::path::Path;

pub use export::export;

use super::imported::{ImportResult, ScopedHolder, signed_node};
use super::name_of;
use crate::config::{ConfigProblem, Source};
use crate::rules::restrictions::Category;
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

/// A line that is not blank or a comment, with the lower-case name of its section.
struct SectionLine<'a> {
    place: (&'a Source, usize),
    section: String,
    text: &'a str,
}

fn lines(source: &Source) -> Vec<SectionLine<'_>> {
    let mut section = String::new();
    let mut lines = Vec::new();
    for (number, text) in (1..).zip(source.text.lines().map(str::trim)) {
        match text.chars().next() {
            None | Some('#') => {}
            Some('=') => section = text.replace(['=', ' ', '\t'], "").to_lowercase(),
            Some(_) => lines.push(SectionLine { place: (source, number), section: section.clone(), text }),
        }
    }
    lines
}

impl<'a> SectionLine<'a> {
    /// Parses `key : value`, with or without quotes around the value.
    fn pair(&self) -> Result<(String, &'a str), String> {
        let (key, value) =
            self.text.split_once(':').ok_or_else(|| format!("`{}` is not written as `key : value`", self.text))?;
        let unquoted = ['"', '\''].iter().find_map(|&quote| value.trim().strip_prefix(quote)?.strip_suffix(quote));
        Ok((key.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase(), unquoted.unwrap_or(value.trim())))
    }
}

/// Reads one file. Its path says which user or group it is for, and in which world.
pub fn read(path: &Path, imported: &mut ImportResult) -> Result<(), ConfigProblem> {
    let whole = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let names: Vec<_> = whole.ancestors().take(4).map(|each| name_of(each).to_lowercase()).collect();
    let Some(name) = names[0].strip_suffix(".txt") else { return Ok(()) };
    let source = Source::read(path)?;
    let top = (&source, 1);
    let scoped_holder = match names.get(1).map(String::as_str) {
        Some("groups") => imported.group(&top, name),
        Some("players") => imported.user(&top, name, ""),
        _ if name == "config" => {
            read_settings(&lines(&source), imported);
            None
        }
        _ => imported.ok_or_note(&top, Err("this file must be in a folder named groups or players")),
    };
    let scoped_holder = match &names[..] {
        [_, _, world, worlds] if worlds == "worlds" => {
            scoped_holder.and_then(|scoped_holder| imported.in_world(&top, &scoped_holder, world))
        }
        _ => scoped_holder,
    };
    if let Some(scoped_holder) = &scoped_holder {
        lines(&source).iter().for_each(|line| read_entry(line, scoped_holder, imported));
    }
    Ok(())
}

fn read_entry(line: &SectionLine, scoped_holder: &ScopedHolder, imported: &mut ImportResult) {
    match line.section.get(..4) {
        Some("info") => {
            if let Some((key, value)) = imported.ok_or_note(&line.place, line.pair()) {
                imported.add_meta(&line.place, scoped_holder, &key, value);
            }
        }
        Some("grou" | "inhe") => imported.add_parent(&line.place, scoped_holder, line.text),
        Some("perm") => imported.add(&line.place, scoped_holder, signed_node(line.text.trim_start_matches('+'))),
        _ => imported.note(
            &line.place,
            format!("left out: `{}` is not in an information, groups or permissions section", line.text),
        ),
    }
}

fn read_settings(lines: &[SectionLine], imported: &mut ImportResult) {
    let value_of = |wanted: &str| {
        lines.iter().filter_map(|line| line.pair().ok()).find(|(key, _)| key == wanted).map(|(_, value)| value)
    };
    let mut denied = Vec::new();
    for line in lines {
        let Some((key, value)) = imported.ok_or_note(&line.place, line.pair()) else { continue };
        match (line.section.get(..4), key.as_str(), spelling::boolean(value)) {
            (Some("ladd"), ..) => imported.ladder(&line.place, &key, &value.split(',').collect::<Vec<_>>()),
            (_, "enable wildcard", Some(false)) => imported.note(&line.place, "wildcards are always on in Gatehouse"),
            (.., Some(false)) | (_, "debug" | "enable wildcard" | "chat format" | "display name format", _) => {}
            (Some("deny"), _, Some(true)) => denied
                .extend(imported.ok_or_note(&line.place, Tree::from(key.as_str()).read::<Category>()).map(|_| key)),
            (Some("mysq"), "enabled", _) => {
                imported.note(&line.place, "left out: the data in MySQL, because this import reads only YAPP's files")
            }
            (Some("mysq"), ..) => {}
            (_, "default group", _) => {
                if let Some(group) = imported.group(&line.place, value) {
                    imported.make_default(&line.place, &group);
                }
            }
            (_, "use build perm" | "use build perms", Some(true)) => {
                imported.setting(&["permissions", "build"], "true")
            }
            (_, "update player list", Some(true)) => {
                imported.setting(&["permissions", "tab-list-format"], "%color%%name%")
            }
            (_, "use chat formatting", Some(true)) => {
                imported.setting(
                    &["permissions", "chat-format"],
                    value_of("chat format").unwrap_or("%prefix%%color%<%name%> &f%message%"),
                );
            }
            _ => imported.note(&line.place, format!("left out: Gatehouse has no setting like `{key}`")),
        }
    }
    if !denied.is_empty() {
        imported.setting(&["permissions", "deny"], Tree::from_iter(denied));
    }
}
