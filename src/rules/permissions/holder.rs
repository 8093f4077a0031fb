//! One user's or group's entries, indexed for finding those that cover a node.

use std::cmp::Reverse;
use std::collections::HashMap;

use jiff::Timestamp;
use regex::{Regex, RegexBuilder};

use super::luckperms::{self, Shorthand};
use super::nodes;
use crate::model::{Entry, Grant, Rules};

/// The maximum compiled size of one `regex:` node. A thousand-character expression fits.
const MAX_REGEX_BYTES: usize = 1 << 20;

/// The nodes that an entry's node stands for.
pub enum Coverage<'a> {
    Exact(&'a str),
    /// Every node that starts with this prefix, which is empty or ends in a dot.
    Prefix(&'a str),
    Regex(&'a str),
}

impl<'a> Coverage<'a> {
    pub fn of(node: &'a str) -> Self {
        if let Some(expression) = node.strip_prefix("regex:") {
            return Self::Regex(expression);
        }
        let prefix = node.strip_suffix("***").or_else(|| node.strip_suffix('*'));
        prefix.filter(|prefix| prefix.is_empty() || prefix.ends_with('.')).map_or(Self::Exact(node), Self::Prefix)
    }
}

pub fn compile_regex(expression: &str) -> Result<Regex, regex::Error> {
    // The expression is first compiled alone, so that an unbalanced bracket cannot escape the anchors.
    let build = |source: &str| RegexBuilder::new(source).case_insensitive(true).size_limit(MAX_REGEX_BYTES).build();
    build(expression).and_then(|_| build(&format!("^(?:{expression})$")))
}

/// Returns an expression for everything under the plain parts that this one starts with, if there are any. Ignoring a
/// negation that does not compile would allow what it forbids.
pub fn widen(expression: &str) -> Option<String> {
    let plain = expression.trim_start_matches('^').replace(r"\.", ".");
    let end = plain.find(|next: char| !next.is_alphanumeric() && !"._-".contains(next))?;
    let (start, _) = plain[..end].rsplit_once('.')?;
    Some(format!(r"{}\..*", regex::escape(start)))
}

/// How closely an entry names a node. LuckPerms tries the kinds in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Closeness {
    Exact,
    Regex,
    /// This holds the number of parts before the star.
    Wildcard(Reverse<usize>),
}

/// An entry that covers a node.
#[derive(Clone, Copy)]
pub struct Match<'a> {
    pub entry: &'a Entry,
    pub position: usize,
    pub closeness: Closeness,
    pub is_shorthand: bool,
}

/// A user's or group's entries. The other fields are indexes that hold positions in `entries`.
#[derive(Debug, Default)]
pub struct Holder {
    entries: Vec<Entry>,
    exact: HashMap<String, Vec<usize>>,
    prefixes: HashMap<String, Vec<usize>>,
    regexes: Vec<(Regex, usize)>,
    shorthands: Vec<(Shorthand, usize)>,
    /// The parent and meta entries. There are few, so they are searched in order.
    others: Vec<usize>,
    expiring: Vec<usize>,
    denials: Vec<usize>,
    unusable: Vec<usize>,
    /// Each entry's place in LuckPerms' order. This is empty if the holder has no entry from LuckPerms.
    ranks: Vec<usize>,
}

impl Holder {
    pub fn new(entries: Vec<Entry>) -> Self {
        let mut holder = Self::default();
        for (position, entry) in entries.iter().enumerate() {
            holder.index(position, entry);
        }
        if entries.iter().any(|entry| entry.rules == Rules::LuckPerms) {
            holder.ranks = luckperms::ranks(&entries);
        }
        Self { entries, ..holder }
    }

    fn index(&mut self, position: usize, entry: &Entry) {
        let is_luckperms = entry.rules == Rules::LuckPerms;
        self.expiring.extend(entry.expires.map(|_| position));
        let Grant::Node { node, value } = &entry.grant else {
            self.others.push(position);
            // To LuckPerms every entry is a permission too, so a member of vip has `group.vip`.
            if is_luckperms {
                self.exact.entry(luckperms::key_of(entry).to_lowercase()).or_default().push(position);
            }
            return;
        };
        match Coverage::of(node) {
            Coverage::Exact(node) => self.exact.entry(node.into()).or_default().push(position),
            Coverage::Prefix(prefix) => self.prefixes.entry(prefix.into()).or_default().push(position),
            Coverage::Regex(source) => match compile_regex(source) {
                Ok(regex) => self.regexes.push((regex, position)),
                Err(_) => {
                    self.unusable.push(position);
                    let wider = widen(source).filter(|_| !value).and_then(|wider| compile_regex(&wider).ok());
                    self.regexes.extend(wider.map(|regex| (regex, position)));
                }
            },
        }
        if is_luckperms {
            self.shorthands.extend(Shorthand::parse(node).map(|shorthand| (shorthand, position)));
        }
        if *value && nodes::is_denial(node) {
            self.denials.push(position);
        }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn has_luckperms_entries(&self) -> bool {
        !self.ranks.is_empty()
    }

    /// Returns the place that the entry at this position has in LuckPerms' order.
    pub fn rank(&self, position: usize) -> usize {
        self.ranks.get(position).copied().unwrap_or(position)
    }

    fn at(&self, position: &usize) -> (usize, &Entry) {
        (*position, &self.entries[*position])
    }

    /// The entries whose node is exactly this one, with their positions.
    pub fn named<'a>(&'a self, node: &str) -> impl Iterator<Item = (usize, &'a Entry)> + use<'a> {
        self.exact.get(node).into_iter().flatten().map(|position| self.at(position))
    }

    /// The entries that cover a lower-case node, in no order.
    pub fn covering(&self, node: &str) -> Vec<Match<'_>> {
        let mut matches = Vec::new();
        let mut add = |position: usize, closeness, is_shorthand| {
            matches.push(Match { entry: &self.entries[position], position, closeness, is_shorthand });
        };
        for (position, _) in self.named(node) {
            add(position, Closeness::Exact, false);
        }
        for (_, position) in self.shorthands.iter().filter(|(shorthand, _)| shorthand.stands_for(node)) {
            add(*position, Closeness::Exact, true);
        }
        for (_, position) in self.regexes.iter().filter(|(regex, _)| regex.is_match(node)) {
            add(*position, Closeness::Regex, false);
        }
        for (parts, end) in std::iter::once(0).chain(node.match_indices('.').map(|(dot, _)| dot + 1)).enumerate() {
            let prefix = &node[..end];
            let closeness = Closeness::Wildcard(Reverse(parts));
            for position in self.prefixes.get(prefix).into_iter().flatten() {
                add(*position, closeness, false);
            }
            for (shorthand, position) in &self.shorthands {
                if shorthand.stands_for(&format!("{prefix}*")) {
                    add(*position, closeness, true);
                }
            }
        }
        matches
    }

    pub fn meta<'a>(&'a self, key: &str) -> impl Iterator<Item = (usize, &'a Entry)> {
        let others = self.others.iter().map(|position| self.at(position));
        others.filter(move |(_, entry)| matches!(&entry.grant, Grant::Meta { key: own, .. } if own == key))
    }

    /// A group's weights that have not expired. As in LuckPerms, a weight's scope does not matter.
    pub fn weights(&self, now: Timestamp) -> impl Iterator<Item = (i32, Rules)> {
        let current = self.meta(luckperms::WEIGHT).filter(move |(_, entry)| entry.is_current(now));
        current.filter_map(|(_, entry)| Some((entry.priority?, entry.rules)))
    }

    pub fn weight(&self, now: Timestamp) -> Option<i32> {
        self.weights(now).map(|(weight, _)| weight).max()
    }

    /// The holder's group memberships in order, with their positions.
    pub fn memberships(&self) -> impl Iterator<Item = (&str, usize, &Entry)> {
        let others = self.others.iter().map(|position| self.at(position));
        others.filter_map(|(position, entry)| Some((entry.grant.parent()?, position, entry)))
    }

    /// The nodes that are set under `deny`, with their entries.
    pub fn denials(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.denials.iter().map(|position| self.at(position).1).filter_map(|entry| match &entry.grant {
            Grant::Node { node, .. } => Some((node.as_str(), entry)),
            _ => None,
        })
    }

    /// The entries whose regular expression does not compile. Java, for example, has look-ahead and we do not.
    pub fn unusable(&self) -> impl Iterator<Item = &Entry> {
        self.unusable.iter().map(|position| self.at(position).1)
    }

    pub fn expiring(&self) -> impl Iterator<Item = &Entry> {
        self.expiring.iter().map(|position| self.at(position).1)
    }
}
