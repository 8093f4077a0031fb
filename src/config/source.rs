//! Reads a text file in any Unicode encoding and with any line endings.

use std::borrow::Cow;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock, OnceLock};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use regex::{Captures, Regex};

use super::problem::ConfigProblem;
use crate::yaml::document::{Document, SyntaxError};

/// The largest permission exports are a tenth of this size.
pub const MAX_FILE: u64 = 256 << 20;

#[derive(Clone, Debug)]
pub struct Source {
    pub path: PathBuf,
    /// The text, with every line ending converted to `\n`.
    pub text: Arc<str>,
    /// The text as YAML. It is parsed when it is first needed, and shared by all clones.
    pub(super) document: Arc<OnceLock<Result<Document, SyntaxError>>>,
}

/// Copies the text only if it has to change, because a permissions export can be very large.
fn with_plain_line_ends(text: Cow<str>) -> Cow<str> {
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n").into() } else { text }
}

/// Replaces no-break spaces in indents and after keys, which text copied from a web page has. Values are unchanged.
fn with_plain_spaces(text: Cow<str>) -> Cow<str> {
    static LEAD: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)^[ \xa0-]*(?:[\w./*-]+[ \xa0]*[:=][ \xa0]*)?").expect("it is valid"));
    if text.contains('\u{a0}') {
        LEAD.replace_all(&text, |lead: &Captures| lead[0].replace('\u{a0}', " ")).into_owned().into()
    } else {
        text
    }
}

impl Source {
    pub fn new(path: impl Into<PathBuf>, text: impl Into<Arc<str>>) -> Self {
        Self { path: path.into(), text: text.into(), document: Arc::default() }
    }

    pub fn read(path: &Path) -> Result<Self, ConfigProblem> {
        Self::decode(path, &Self::read_bytes(path)?)
    }

    pub fn read_bytes(path: &Path) -> Result<Vec<u8>, ConfigProblem> {
        let mut bytes = Vec::new();
        match std::fs::File::open(path).and_then(|file| file.take(MAX_FILE + 1).read_to_end(&mut bytes)) {
            Ok(length) if length as u64 > MAX_FILE => Err(ConfigProblem::in_file(
                path,
                "the file is larger than 256 MiB, which is the limit. Check that it is the right file.",
            )),
            Ok(_) => Ok(bytes),
            Err(error) => Err(ConfigProblem::in_file(path, format!("the file cannot be read: {error}"))),
        }
    }

    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self, ConfigProblem> {
        let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or(match bytes {
            [0, 1..=u8::MAX, ..] => (UTF_16BE, 0),
            [1..=u8::MAX, 0, ..] => (UTF_16LE, 0),
            _ => (UTF_8, 0),
        });
        let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
        let source = Self::new(path, with_plain_spaces(with_plain_line_ends(text)));
        let is_invalid = |c| c == '\0' || (damaged && c == char::REPLACEMENT_CHARACTER);
        match source.text.lines().position(|line| line.contains(is_invalid)) {
            Some(index) => {
                Err(source.problem(index + 1, format!("this line is not {}. Save the file as UTF-8.", encoding.name())))
            }
            None => Ok(source),
        }
    }

    pub fn problem(&self, line: usize, message: impl std::fmt::Display) -> ConfigProblem {
        ConfigProblem { line: Some(line), ..ConfigProblem::in_file(&self.path, message) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Result<String, String> {
        Source::decode(Path::new("a.yml"), bytes)
            .map(|source| source.text.to_string())
            .map_err(|problem| problem.to_string())
    }

    #[test]
    fn every_unicode_form_reads_alike() {
        let (clean, windows) = ("a: ќ\nb: 2\n", "a: ќ\r\nb: 2\r\n");
        let marked = format!("\u{feff}{windows}");
        for text in [windows, &marked] {
            assert_eq!(decode(text.as_bytes()).unwrap(), clean);
            for order in [u16::to_le_bytes, u16::to_be_bytes] {
                assert_eq!(decode(&text.encode_utf16().flat_map(order).collect::<Vec<_>>()).unwrap(), clean);
            }
        }
    }

    #[test]
    fn no_break_spaces_count_as_spaces_but_for_those_in_a_value() {
        let pasted = "a:\n__-_b:_c_d\ne_=_1".replace('_', "\u{a0}");
        assert_eq!(decode(pasted.as_bytes()).unwrap(), "a:\n  - b: c\u{a0}d\ne = 1");
    }

    #[test]
    fn a_code_page_is_not_guessed_at() {
        assert_eq!(
            decode(b"a: 1\nb: caf\xe9\n").unwrap_err(),
            "a.yml:2: this line is not UTF-8. Save the file as UTF-8."
        );
    }
}
