//! A server's `world-manager`: the console commands of a plugin that loads and unloads worlds.
//!
//! A plugin's replies change with its version and language, so none is read. The game is asked instead whether it has
//! the dimension.

use std::io;

use serde::Deserialize;

use super::disk::fail;
use super::new_server::Environment;
use super::{Console, ConsoleError};
use crate::yaml::duration::Period;
use crate::yaml::tree::{ParseError, ParseResult};

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Preset {
    #[serde(rename = "multiverse-4")]
    Multiverse4,
    #[serde(rename = "multiverse-5")]
    Multiverse5,
}

/// The commands of a world manager plugin. A command in the config overrides the preset's command.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct WorldManager {
    preset: Option<Preset>,
    load: Option<String>,
    unload: Option<String>,
    create: Option<String>,
    import: Option<String>,
    copy: Option<String>,
    remove: Option<String>,
    seed_option: Option<String>,
    no_structures_option: Option<String>,
    no_save_option: Option<String>,
    wait: Option<Period>,
}

#[derive(Clone, Copy)]
pub enum Operation<'a> {
    Load,
    Unload {
        saves: bool,
    },
    Create {
        environment: Environment,
        seed: Option<i64>,
        has_structures: bool,
    },
    Import(Environment),
    Copy {
        name: &'a str,
    },
    /// Makes the plugin forget a world, and leaves its files.
    Remove,
}

/// One command, or an option that is added to one.
struct CommandTemplate<'a> {
    key: &'static str,
    text: Option<&'a str>,
    /// The placeholders that it must have, and then those that it may have.
    placeholders: [&'static [&'static str]; 2],
}

impl WorldManager {
    fn parts(&self) -> [CommandTemplate<'_>; 9] {
        let is_5 = self.preset == Some(Preset::Multiverse5);
        let for_both = |text| self.preset.map(|_| text);
        let no_structures = for_both(if is_5 { "--no-structures" } else { "-a false" });
        let (world, environment): (&[_], &[_]) = (&["{world}"], &["{environment}"]);
        let parts: [(_, _, _, [&'static [&'static str]; 2]); 9] = [
            ("load", &self.load, for_both("mv load {world}"), [world, &[]]),
            ("unload", &self.unload, for_both("mv unload {world}"), [world, &[]]),
            ("create", &self.create, for_both("mv create {world} {environment}"), [world, environment]),
            ("import", &self.import, for_both("mv import {world} {environment}"), [world, environment]),
            ("copy", &self.copy, for_both("mv clone {world} {copy}"), [&["{world}", "{copy}"], &[]]),
            ("remove", &self.remove, for_both("mv remove {world}"), [world, &[]]),
            ("seed-option", &self.seed_option, for_both("-s {seed}"), [&["{seed}"], &[]]),
            ("no-structures-option", &self.no_structures_option, no_structures, [&[], &[]]),
            ("no-save-option", &self.no_save_option, is_5.then_some("--no-save"), [&[], &[]]),
        ];
        parts.map(|(key, written, preset, placeholders)| CommandTemplate {
            key,
            text: written.as_deref().or(preset),
            placeholders,
        })
    }

    fn part(&self, key: &str) -> io::Result<&str> {
        match self.parts().into_iter().find(|part| part.key == key).and_then(|part| part.text) {
            Some(text) => Ok(text.trim().trim_start_matches('/')),
            None => fail(format!("the server's `world-manager` has no `{key}`")),
        }
    }

    pub fn check(&self) -> ParseResult<()> {
        if self.part("load").is_err() || self.part("unload").is_err() {
            return Err(ParseError::new(
                "a world manager needs a `preset`, such as multiverse-5, or the commands `load` and `unload`.",
            ));
        }
        for CommandTemplate { key, text, placeholders: [needed, optional] } in self.parts() {
            let Some(text) = text else { continue };
            let rest = needed.iter().chain(optional).fold(text.to_owned(), |rest, name| rest.replace(name, ""));
            let mistake = match needed.iter().find(|name| !text.contains(**name)) {
                Some(name) => format!("`{key}` must contain {name}"),
                None if rest.contains('{') => format!("`{key}` has a placeholder that it cannot use; see the manual"),
                None if text.trim().contains(char::is_control) => format!("`{key}` must be one line"),
                None => continue,
            };
            return Err(ParseError::new(mistake).under(key));
        }
        Ok(())
    }

    /// How long after its reply a command may take effect.
    pub fn wait(&self) -> Period {
        self.wait.unwrap_or(Period::seconds(5))
    }

    pub fn command(&self, world: &str, operation: Operation) -> io::Result<String> {
        let with_environment = |key, environment: Environment| {
            let name = environment.name().to_uppercase().replace('-', "_");
            self.part(key).map(|text| text.replace("{environment}", &name))
        };
        let command = match operation {
            Operation::Load => self.part("load")?.to_owned(),
            Operation::Unload { saves: true } => self.part("unload")?.to_owned(),
            Operation::Unload { saves: false } => format!("{} {}", self.part("unload")?, self.part("no-save-option")?),
            Operation::Import(environment) => with_environment("import", environment)?,
            Operation::Copy { name } => self.part("copy")?.replace("{copy}", name),
            Operation::Remove => self.part("remove")?.to_owned(),
            Operation::Create { environment, seed, has_structures } => {
                let mut words = vec![with_environment("create", environment)?];
                if let Some(seed) = seed {
                    words.push(self.part("seed-option")?.replace("{seed}", &seed.to_string()));
                }
                if !has_structures {
                    words.push(self.part("no-structures-option")?.to_owned());
                }
                words.join(" ")
            }
        };
        Ok(command.replace("{world}", world))
    }
}

/// What a server says when it is asked about a dimension.
pub enum DimensionStatus {
    Loaded,
    Absent,
    Unclear(String),
}

impl Console {
    /// Asks whether a dimension is loaded. The command has no `run`, so it changes nothing and no plugin can answer it.
    pub async fn dimension_status(&self, dimension: &str) -> Result<DimensionStatus, ConsoleError> {
        let reply = self.run(&format!("execute in {dimension} if entity @a")).await?;
        Ok(if reply.contains(&format!("Unknown dimension '{dimension}'")) {
            DimensionStatus::Absent
        } else if reply.contains("Test passed") || reply.contains("Test failed") {
            DimensionStatus::Loaded
        } else {
            DimensionStatus::Unclear(reply)
        })
    }
}
