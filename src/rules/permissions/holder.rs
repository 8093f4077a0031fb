//! One user's or group's entries, indexed for finding those that cover a node.

use std::collections::HashMap;

use regex::{Regex, RegexBuilder};

use super::nodes;
use crate::model::{Entry, Grant};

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

/// A user's or group's entries. The other fields are indexes that hold positions in `entries`.
#[derive(Debug, Default)]
pub struct Holder {
    entries: Vec<Entry>,
    exact: HashMap<String, Vec<usize>>,
    prefixes: HashMap<String, Vec<usize>>,
    regexes: Vec<(Regex, usize)>,
    /// The parent and meta entries. There are few, so they are searched in order.
    others: Vec<usize>,
    expiring: Vec<usize>,
    denials: Vec<usize>,
}

impl Holder {
    pub fn new(entries: Vec<Entry>) -> Self {
        let mut holder = Self::default();
        for (position, entry) in entries.iter().enumerate() {
            match &entry.grant {
                Grant::Node { node, .. } => match Coverage::of(node) {
                    Coverage::Exact(node) => holder.exact.entry(node.into()).or_default().push(position),
                    Coverage::Prefix(prefix) => holder.prefixes.entry(prefix.into()).or_default().push(position),
                    Coverage::Regex(source) => {
                        holder.regexes.extend(compile_regex(source).map(|regex| (regex, position)))
                    }
                },
                Grant::Parent(_) | Grant::Meta { .. } => holder.others.push(position),
            }
            if matches!(&entry.grant, Grant::Node { node, value: true } if nodes::is_denial(node)) {
                holder.denials.push(position);
            }
            holder.expiring.extend(entry.expires.map(|_| position));
        }
        Self { entries, ..holder }
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn at(&self, position: &usize) -> (usize, &Entry) {
        (*position, &self.entries[*position])
    }

    /// The entries that cover a lower-case node, with their positions, in no order.
    pub fn covering<'a>(&'a self, node: &str) -> impl Iterator<Item = (usize, &'a Entry)> {
        let prefixes = std::iter::once(0).chain(node.match_indices('.').map(|(dot, _)| dot + 1));
        let wildcards = prefixes.filter_map(|end| self.prefixes.get(&node[..end]));
        let regexes = self.regexes.iter().filter(|(regex, _)| regex.is_match(node)).map(|(_, position)| position);
        self.exact.get(node).into_iter().chain(wildcards).flatten().chain(regexes).map(|position| self.at(position))
    }

    pub fn meta<'a>(&'a self, key: &str) -> impl Iterator<Item = (usize, &'a Entry)> {
        let others = self.others.iter().map(|position| self.at(position));
        others.filter(move |(_, entry)| matches!(&entry.grant, Grant::Meta { key: own, .. } if own == key))
    }

    /// The holder's group memberships, in order.
    pub fn parents(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.others.iter().map(|position| self.at(position).1).filter_map(|entry| Some((entry.grant.parent()?, entry)))
    }

    /// The nodes that are set under `deny`, with their entries.
    pub fn denials(&self) -> impl Iterator<Item = (&str, &Entry)> {
        self.denials.iter().map(|position| self.at(position).1).filter_map(|entry| match &entry.grant {
            Grant::Node { node, .. } => Some((node.as_str(), entry)),
            _ => None,
        })
    }

    pub fn expiring(&self) -> impl Iterator<Item = &Entry> {
        self.expiring.iter().map(|position| self.at(position).1)
    }
}
