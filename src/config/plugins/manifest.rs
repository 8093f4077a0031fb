//! A plugin's metadata.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, LazyLock};

use indexmap::IndexMap;
use regex::Regex;
use serde::Deserialize;

use crate::config::{ConfigProblem, Source};
use crate::lang::plugin_extensions::{ExtensionKind, PluginExtension};
use crate::lang::script;
use crate::yaml::InvalidValue;
use crate::yaml::deserialize_from_str;
use crate::yaml::tree::{ParseError, ParseResult};

const MAX_ID: usize = 64;
/// How many closing braces are tried as the end of a script's metadata.
const MAX_BRACES: usize = 32;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Manifest {
    pub id: Option<String>,
    pub version: Version,
    pub name: Option<String>,
    pub description: String,
    #[serde(alias = "authors")]
    pub author: Vec<String>,
    pub link: String,
    pub dependencies: IndexMap<String, VersionRange>,
    #[serde(alias = "main")]
    pub entrypoint: Option<String>,
    provides: Provides,
    /// The placeholders that the plugin reads, so that the proxy tracks the player state behind them.
    pub uses: Vec<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Provides {
    conditions: Vec<String>,
    actions: Vec<String>,
    placeholders: Vec<String>,
    /// Each list's name, with the keys of its entries.
    lists: IndexMap<String, Vec<String>>,
}

/// Validates an id and returns it in lower case. An id is used as a folder name, and in commands and imports.
pub fn id(written: &str) -> Result<String, InvalidValue> {
    let is_plain = written.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    let is_word = is_plain && written.starts_with(|c: char| c.is_ascii_alphabetic()) && written.len() <= MAX_ID;
    let word = Some(written.to_lowercase()).filter(|word| is_word && word != super::PROXY);
    word.ok_or_else(|| {
        InvalidValue::new(
            written,
            "a valid id",
            "Use a letter, and then up to 63 letters, digits, hyphens or underscores. The id `gatehouse` is reserved.",
        )
    })
}

impl Manifest {
    /// Evaluates only the object in `export const metadata = {…}`, so that the rest of the script does not run.
    pub(super) fn in_script(source: &Source) -> Result<(Self, usize), ConfigProblem> {
        static START: LazyLock<Regex> =
            LazyLock::new(|| Regex::new(r"(?m)^[ \t]*export\s+const\s+metadata\s*=\s*").expect("it is valid"));
        let Some(start) = START.find(&source.text) else { return Ok((Self::default(), 1)) };
        let line = source.text[..start.start()].matches('\n').count() + 1;
        let rest = &source.text[start.end()..];
        let mut literals = rest.match_indices('}').take(MAX_BRACES).map(|(end, _)| &rest[..=end]);
        let json = literals.find_map(script::constant).ok_or_else(|| {
            source
                .problem(line, "the metadata must be written out as a plain object, with no variables or calls, for example: { id: 'hello' }")
        })?;
        let read = Source::new(&source.path, json).settings();
        read.map(|manifest| (manifest, line)).map_err(|problem| source.problem(line, problem.message))
    }

    pub(super) fn offers(&self, plugin: &str) -> ParseResult<Vec<Arc<PluginExtension>>> {
        let Provides { conditions, actions, placeholders, lists } = &self.provides;
        let offer = |role, name: &String, keys: &[String]| {
            if role == ExtensionKind::List && keys.is_empty() {
                return Err(ParseError::new(format!(
                    "the list `{name}` needs the keys of its entries, for example: `{name}: [name, owner]`"
                )));
            }
            let keys = keys.iter().map(|key| id(key)).collect::<Result<_, _>>()?;
            Ok(PluginExtension { plugin: plugin.into(), role, name: id(name)?, keys }.into())
        };
        let plain = [
            (ExtensionKind::Condition, conditions),
            (ExtensionKind::Action, actions),
            (ExtensionKind::Placeholder, placeholders),
        ];
        let plain = plain.into_iter().flat_map(|(role, names)| names.iter().map(move |name| offer(role, name, &[])));
        plain.chain(lists.iter().map(|(name, keys)| offer(ExtensionKind::List, name, keys))).collect()
    }
}

#[derive(Debug, PartialEq)]
pub struct Version(semver::Version);

impl Default for Version {
    fn default() -> Self {
        Self(semver::Version::new(0, 0, 0))
    }
}

impl FromStr for Version {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let bare = text.trim().trim_start_matches(['v', 'V']);
        let (numbers, label) = bare.split_at(bare.find(['-', '+']).unwrap_or(bare.len()));
        let version = ["", ".0", ".0.0"].iter().find_map(|zeros| format!("{numbers}{zeros}{label}").parse().ok());
        version.map(Self).ok_or_else(|| InvalidValue::new(text, "a version", "Use a version such as 1.2.0."))
    }
}

impl fmt::Display for Version {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Alternative version requirements. A version must match at least one.
#[derive(Debug)]
pub struct VersionRange(Vec<semver::VersionReq>);

impl VersionRange {
    pub fn includes(&self, Version(version): &Version) -> bool {
        self.0.iter().any(|range| range.comparators.is_empty() || range.matches(version))
    }
}

impl FromStr for VersionRange {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        static BETWEEN: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(\w)\s+([<>=^~\d])").expect("it is valid"));
        let ranges =
            text.split("||").map(|range| BETWEEN.replace_all(range.trim(), "$1, $2").replace("==", "=").parse());
        let invalid =
            |_| InvalidValue::new(text, "a range of versions", "Use a range such as \">=1.2 <2\", ^1.2 or \"*\".");
        ranges.collect::<Result<_, semver::Error>>().map(Self).map_err(invalid)
    }
}

impl fmt::Display for VersionRange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.iter().map(ToString::to_string).collect::<Vec<_>>().join(" || "))
    }
}

deserialize_from_str!(Version);
deserialize_from_str!(VersionRange);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranges_are_read_as_npm_cargo_and_mcdreforged_write_them() {
        let cases = [
            (">=1.2 <2", "1.9", true),
            (">= 1.2, < 2", "2", false),
            ("1.x", "v1.4.1", true),
            ("==1.2.0", "1.2.1", false),
            ("^1 || ^3", "3.1", true),
            (">=2.0.0-alpha.1", "2.0-beta", true),
            ("*", "1.0.0-rc.1", true),
        ];
        for (range, version, expected) in cases {
            assert_eq!(range.parse::<VersionRange>().unwrap().includes(&version.parse().unwrap()), expected, "{range}");
        }
    }

    #[test]
    fn a_script_s_metadata_is_read_without_running_the_script() {
        let read = |text: &str| Manifest::in_script(&Source::decode("a.js".as_ref(), text.as_bytes()).unwrap());
        let script = "for (;;);\nexport const metadata = {\n  // a } here\n  name: '}', dependencies: { b: '*' }, }\nfor (;;) {}";
        let (manifest, line) = read(script).unwrap();
        assert_eq!((manifest.name.as_deref(), manifest.dependencies.len(), line), (Some("}"), 1, 2));
        let problem = read("\n\nexport const metadata = { versoin: '1' }").unwrap_err().to_string();
        assert_eq!(problem, "a.js:3: unknown key `versoin`; did you mean `version`?");
        assert!(read("export const metadata = { id: ID }").unwrap_err().message.contains("written out"));
    }
}
