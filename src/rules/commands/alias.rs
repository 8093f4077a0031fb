//! A command that stands for another.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use super::Pattern;
use crate::yaml::tree::{ParseError, ParseResult};

static VARIABLE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"\$(?:player|world|([1-9])(\*)?|\*)").expect("it is valid"));

/// The count is limited because each variable can repeat everything that the player typed.
const MAX_VARIABLES: usize = 64;

#[derive(Debug)]
pub struct Alias {
    pub pattern: Pattern,
    /// The command that the alias expands to, without its slash.
    target: String,
}

impl Alias {
    pub fn new(pattern: &str, target: &str) -> ParseResult<Self> {
        let target = target.trim().strip_prefix('/').unwrap_or(target.trim());
        if target.is_empty() || target.contains(char::is_control) {
            return Err(ParseError::new("an alias must run one command, on one line, for example: `/h: /home $*`"));
        }
        if VARIABLE.find_iter(target).count() > MAX_VARIABLES {
            return Err(ParseError::new(format!(
                "an alias can use at most {MAX_VARIABLES} variables, such as $1. Use $* for all the arguments."
            )));
        }
        Ok(Self { pattern: pattern.parse()?, target: target.into() })
    }

    /// Fills in the variables in one pass, so that an argument is never read as a variable. `words` starts with the
    /// command's name.
    pub fn expand(&self, words: &[&str], player: &str, world: &str) -> String {
        let number = |variable: &Captures| variable.get(1)?.as_str().parse::<usize>().ok();
        let last_numbered = VARIABLE.captures_iter(&self.target).filter_map(|variable| number(&variable)).max();
        let from = |first: usize| words.get(first..).unwrap_or_default().join(" ");
        let line = VARIABLE.replace_all(&self.target, |variable: &Captures| match (&variable[0], number(variable)) {
            ("$player", _) => player.to_owned(),
            ("$world", _) => world.to_owned(),
            (_, None) => from(last_numbered.unwrap_or(0) + 1),
            (_, Some(first)) if variable.get(2).is_some() => from(first),
            (_, Some(index)) => words.get(index).copied().unwrap_or_default().to_owned(),
        });
        line.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_filled_once() {
        let expand = |target, line: &str| {
            Alias::new("/tp", target).unwrap().expand(&line.split(' ').collect::<Vec<_>>(), "Stan", "hub")
        };
        assert_eq!(expand("/teleport $player $1 $2", "tp to Bruce"), "teleport Stan to Bruce");
        assert_eq!(expand("a $1 in $world: $*", "tp $player b c"), "a $player in hub: b c");
        assert_eq!([expand("a $*", "tp b c"), expand("a $3* $2", "tp b")], ["a b c", "a"]);
    }
}
