//! Shorthand, in which `a.{b,c}` and `a.(b|c)` each stand for two nodes, and `a.{1-3}` and `a.{x-z}` for three.
//!
//! A node is matched against the parts, so the nodes are never listed and their number does not matter.

use std::collections::BTreeSet;
use std::ops::RangeInclusive;

/// LuckPerms treats a longer range as plain text.
const MAX_RANGE: u32 = 250;
/// The length of `i32::MAX` as text.
const MAX_DIGITS: usize = 10;

#[derive(Debug)]
pub struct Shorthand(Vec<Part>);

#[derive(Debug)]
enum Part {
    OneOf(Vec<String>),
    Numbers(RangeInclusive<i32>),
    Characters(RangeInclusive<char>),
}

impl Shorthand {
    /// Returns `None` if the node has no brackets, or is a regular expression.
    pub fn parse(node: &str) -> Option<Self> {
        if node.starts_with("regex:") {
            return None;
        }
        let mut parts = Vec::new();
        let mut rest = node;
        while let Some((before, inside)) = rest.split_once(['{', '('])
            && let Some((inside, after)) = inside.split_once(['}', ')'])
        {
            parts.extend([Part::OneOf(vec![before.to_owned()]), Part::parse(inside)]);
            rest = after;
        }
        if parts.is_empty() {
            return None;
        }
        parts.push(Part::OneOf(vec![rest.to_owned()]));
        Some(Self(parts))
    }

    /// The text that every node starts with, whichever choices are made.
    pub fn fixed_start(node: &str) -> &str {
        node.split(['{', '(']).next().unwrap_or(node)
    }

    pub fn stands_for(&self, node: &str) -> bool {
        let mut offsets = BTreeSet::from([0]);
        for part in &self.0 {
            let ends = |start: usize| part.lengths(&node[start..]).into_iter().map(move |length| start + length);
            offsets = offsets.into_iter().flat_map(ends).collect();
        }
        offsets.contains(&node.len())
    }
}

impl Part {
    fn parse(inside: &str) -> Self {
        let numbers = inside.split_once('-').and_then(|(a, b)| Some((a.parse::<i32>().ok()?, b.parse::<i32>().ok()?)));
        match (numbers, &inside.chars().collect::<Vec<_>>()[..]) {
            (Some((a, b)), _) if a.abs_diff(b) <= MAX_RANGE => Self::Numbers(a.min(b)..=a.max(b)),
            (_, &[a, '-', b]) if u32::from(a).abs_diff(b.into()) <= MAX_RANGE => Self::Characters(a.min(b)..=a.max(b)),
            (_, []) => Self::OneOf(vec![String::new()]),
            _ => Self::OneOf(inside.split([',', '|']).filter(|choice| !choice.is_empty()).map(Into::into).collect()),
        }
    }

    /// The length of each of this part's choices that `text` starts with.
    fn lengths(&self, text: &str) -> Vec<usize> {
        match self {
            Self::OneOf(choices) => {
                choices.iter().filter(|choice| text.starts_with(*choice)).map(String::len).collect()
            }
            Self::Numbers(range) => {
                let is_choice = |start: &str| start.parse().is_ok_and(|n| range.contains(&n) && n.to_string() == start);
                (1..=MAX_DIGITS).filter(|length| text.get(..*length).is_some_and(is_choice)).collect()
            }
            Self::Characters(range) => {
                text.chars().take(1).filter(|first| range.contains(first)).map(char::len_utf8).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_and_ranges_stand_for_their_nodes_only() {
        let cases: [(&str, &[&str], &[&str]); 7] = [
            ("a.{b,c}.d", &["a.b.d", "a.c.d"], &["a.b", "a.bc.d", "a..d"]),
            ("a.(b||c)", &["a.b", "a.c"], &["a.", "a.b|c"]),
            ("n.{12-9}", &["n.9", "n.10", "n.12"], &["n.8", "n.09", "n.13", "n.1"]),
            ("n.{1-1000}", &["n.1-1000"], &["n.1", "n.1000"]),
            ("{x-z}é", &["xé", "zé"], &["wé", "éé"]),
            ("{a,aa}{a,aa}b", &["aab", "aaab", "aaaab"], &["ab", "aaaaab"]),
            ("{1-20}{0-5}", &["10", "205", "15"], &["1", "216"]),
        ];
        for (shorthand, covered, others) in cases {
            let parsed = Shorthand::parse(shorthand).unwrap();
            assert!(covered.iter().all(|node| parsed.stands_for(node)), "{shorthand}");
            assert!(!others.iter().any(|node| parsed.stands_for(node)), "{shorthand}");
        }
        assert!(["a.b", "a.{b", "regex:a(b|c)"].iter().all(|node| Shorthand::parse(node).is_none()));
    }
}
