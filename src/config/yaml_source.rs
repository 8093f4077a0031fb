//! Reads and edits a file as YAML, and gives each problem its file and line.

use std::fmt::Display;

use serde::de::DeserializeOwned;

use super::problem::ConfigProblem;
use super::source::Source;
use crate::yaml::document::{Document, KeyPath};
use crate::yaml::edit;
use crate::yaml::tree::{ParseError, Tree};

impl Source {
    pub fn document(&self) -> Result<&Document, ConfigProblem> {
        let parsed = self.document.get_or_init(|| Document::parse(&self.text));
        parsed.as_ref().map_err(|error| self.problem(error.line, &error.kind))
    }

    pub fn tree(&self) -> Result<Tree, ConfigProblem> {
        self.document().map(Document::tree)
    }

    /// Reads a file of settings, expanding `${NAME}` from the environment.
    pub fn settings<T: DeserializeOwned>(&self) -> Result<T, ConfigProblem> {
        self.tree()?.read_expanded().map_err(|error| self.locate(error))
    }

    /// Sets a value, creating any missing parent maps. `None` removes the value.
    pub fn edited(&self, key_path: KeyPath, value: Option<Tree>) -> Result<Self, ConfigProblem> {
        let text = edit::edited(&self.text, self.document()?, key_path, value);
        text.map(|text| Self::new(&self.path, text)).map_err(|error| self.problem_at(key_path, error))
    }

    /// Warnings about text that YAML has dropped, because it has no quotes.
    pub(super) fn lost_text(&self) -> impl Iterator<Item = ConfigProblem> {
        self.document().into_iter().flat_map(Document::lost_text).map(|lost| self.problem(lost.line, lost.kind))
    }

    /// Locates only the first error of a section. [`super::Report`] records them all.
    pub fn locate(&self, error: ParseError) -> ConfigProblem {
        let key_path: Vec<_> = error.key_path.iter().rev().map(String::as_str).collect();
        ConfigProblem {
            kind: error.kind,
            is_removable: error.is_removable,
            ..self.problem_at(&key_path, error.message)
        }
    }

    pub fn problem_at(&self, key_path: KeyPath, message: impl Display) -> ConfigProblem {
        let line = self.document().map_or(1, |document| document.line_of(key_path));
        ConfigProblem { key_path: key_path.iter().map(|&key| key.to_owned()).collect(), ..self.problem(line, message) }
    }

    /// Creates a problem at the first line that has `excerpt` and is not a comment.
    pub(super) fn problem_near(&self, excerpt: &str, message: impl Display) -> ConfigProblem {
        let index = self.text.lines().position(|line| line.contains(excerpt) && !line.trim_start().starts_with('#'));
        ConfigProblem { line: index.map(|index| index + 1), ..ConfigProblem::in_file(&self.path, message) }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;
    use std::path::Path;

    use serde::Deserialize;

    use super::*;
    use crate::protocol::forwarding::Forwarding;

    #[derive(Debug, Default, Deserialize, PartialEq)]
    #[serde(default, rename_all = "kebab-case")]
    struct Sample {
        online_mode: bool,
        password: String,
        mode: Option<Forwarding>,
        ports: Vec<u16>,
        named: BTreeMap<String, Sample>,
    }

    fn read(text: &str) -> Result<Sample, String> {
        Source::decode(Path::new("a.yml"), text.as_bytes()).unwrap().settings().map_err(|problem| problem.to_string())
    }

    #[test]
    fn spellings_read_like_the_clean_one() {
        let clean = read("online-mode: true\nmode: bungeeguard\nports: [1]").unwrap();
        assert_eq!(read("Online_Mode: YES\nMODE: BungeeGuard\nports: '1'\nnamed:\npassword:").unwrap(), clean);
        assert_eq!(read(r#"{"onlineMode": true, "mode": "bungeeguard", "ports": [1]}"#).unwrap(), clean);
        assert_eq!(read("# nothing\n").unwrap(), Sample::default());
    }

    #[test]
    fn text_that_looks_like_a_number_is_kept_as_written() {
        for password in ["1e3", "0.10", "0x1F", "True"] {
            assert_eq!(read(&format!("password: {password}")).unwrap().password, password);
        }
    }

    #[test]
    fn anchors_merge() {
        let named =
            read("named:\n  a: &base { password: x, ports: [1] }\n  b: { <<: *base, ports: [2] }").unwrap().named;
        assert_eq!((named["b"].password.as_str(), &named["b"].ports[..]), ("x", &[2][..]));
    }

    #[test]
    fn mistakes_name_their_line() {
        let cases = [
            ("named:\n  a:\n    pasword: x", "a.yml:3: unknown key `pasword`; did you mean `password`?"),
            ("ports:\n  - 1\n  - 70000", "a.yml:3: `70000` is not a whole number from 0 to 65535"),
            ("\nmode: modren", "a.yml:2: unknown value `modren`; did you mean `modern`?"),
            ("online-mode: true\nonline_mode: false", "a.yml:2: `online-mode` is set twice"),
            ("\npassword: ${GATEHOUSE_UNSET}", "a.yml:2: the environment variable GATEHOUSE_UNSET is not set"),
            ("named:\n\ta: {}", "a.yml:2: this line is indented with a tab"),
            ("named:\n  a: {}\n  a: {}", "a.yml:3: `a` is set twice"),
        ];
        for (text, expected) in cases {
            let error = read(text).unwrap_err();
            assert!(error.starts_with(expected), "{error}");
        }
    }
}
