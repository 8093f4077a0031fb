//! Compiles the regular expressions of one config, with a memory limit. A few bytes of source can compile to a
//! megabyte.

use std::collections::HashMap;

use regex::{Regex, RegexBuilder};

use crate::yaml::tree::ValueError;

/// The library does not report a size, so an expression counts as the first of these limits that it fits.
const SIZES: [usize; 5] = [4 << 10, 16 << 10, 64 << 10, 256 << 10, 1 << 20];
const MAX_TOTAL: usize = 64 << 20;

#[derive(Debug, thiserror::Error)]
pub enum RegexError {
    #[error(
        "`{pattern}` is not a regular expression: {reason}. To match a character such as ( or *, put \\ before it."
    )]
    Invalid { pattern: String, reason: String },
    #[error("the regular expression `{0}` takes more than 1 MiB of memory. Use a simpler expression.")]
    TooLarge(String),
    #[error("the regular expressions in the config take more than 64 MiB of memory. Use fewer or simpler expressions.")]
    TooLargeTogether,
}

impl ValueError for RegexError {}

#[derive(Default)]
pub struct Regexes {
    /// Equal expressions share their memory.
    by_source: HashMap<String, Regex>,
    total: usize,
}

impl Regexes {
    pub fn compile(&mut self, source: &str) -> Result<Regex, RegexError> {
        if let Some(regex) = self.by_source.get(source) {
            return Ok(regex.clone());
        }
        for size in SIZES {
            if self.total + size > MAX_TOTAL {
                return Err(RegexError::TooLargeTogether);
            }
            match RegexBuilder::new(source).size_limit(size).build() {
                Ok(regex) => {
                    self.total += size;
                    self.by_source.insert(source.to_owned(), regex.clone());
                    return Ok(regex);
                }
                Err(regex::Error::CompiledTooBig(_)) => {}
                Err(error) => {
                    let error = error.to_string();
                    let why = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
                    return Err(RegexError::Invalid { pattern: source.to_owned(), reason: why.to_owned() });
                }
            }
        }
        Err(RegexError::TooLarge(source.to_owned()))
    }
}
