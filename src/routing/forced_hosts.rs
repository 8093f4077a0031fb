//! Host names with wildcards.

use std::str::FromStr;

use regex::{Regex, RegexBuilder};

use crate::yaml::InvalidValue;

/// A host name in which `*` stands for any run of characters, dots included.
#[derive(Clone, Debug)]
pub struct HostPattern {
    regex: Regex,
    specificity: (bool, usize),
}

impl HostPattern {
    pub fn matches(&self, host: &str) -> bool {
        self.regex.is_match(host)
    }

    /// Returns a sort key in which an exact name beats a wildcard, and a longer pattern beats a shorter one.
    pub fn specificity(&self) -> (bool, usize) {
        self.specificity
    }
}

impl FromStr for HostPattern {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let name = text.trim().trim_end_matches('.');
        let invalid = || {
            InvalidValue::new(text, "a host name", "Use a name with no port, such as pvp.example.org or *.example.org.")
        };
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "*._-".contains(c)) {
            return Err(invalid());
        }
        let source = format!("^{}$", name.split('*').map(regex::escape).collect::<Vec<_>>().join(".*"));
        let regex = RegexBuilder::new(&source).case_insensitive(true).build().map_err(|_| invalid())?;
        Ok(Self { regex, specificity: (!name.contains('*'), name.len()) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_needs_the_rest_of_the_name() {
        let pattern: HostPattern = "*.pvp.example.org".parse().unwrap();
        assert!(pattern.matches("EU.pvp.example.org") && pattern.matches("a.b.pvp.example.org"));
        for host in ["pvp.example.org", "eu.pvp.example.org.evil.test", "eu.pvp-example.org"] {
            assert!(!pattern.matches(host), "{host}");
        }
    }
}
