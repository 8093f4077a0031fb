//! Parses a YAML file, and remembers the line of every value.

mod builder;
mod error;
mod lost_text;
mod parts;
mod quirks;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::HashSet;
use std::sync::Arc;

pub use self::error::SyntaxError;
pub use self::lost_text::LostText;
pub use self::parts::{Lines, Part};
use super::spelling::same_key;
use super::tree::{REPEAT_MARK, Tree};

const MERGE_KEY: &str = "<<";
/// Each repair parses the text again, so this limits the total number of bytes that are parsed again.
const MAX_REPAIR_BYTES: usize = 16 << 20;

/// The keys and list indexes that lead to a value.
pub type KeyPath<'a> = &'a [&'a str];

/// Equal texts are shared, because a large file repeats a few keys and values very often.
type Text = Arc<str>;

#[cfg(test)]
thread_local! {
    /// The bytes parsed, and the values copied or searched, on this thread.
    pub static WORK: std::cell::Cell<usize> = const { std::cell::Cell::new(0) };
}

/// Lets tests check that the work grows with a file's size alone.
fn count_work(_amount: usize) {
    #[cfg(test)]
    WORK.set(WORK.get() + _amount);
}

#[derive(Debug)]
pub struct Document {
    /// An alias shares its anchor's node, so a document is never larger than its text.
    nodes: Vec<Node>,
    root: Child,
    lost_text: Vec<LostText>,
}

#[derive(Debug)]
enum Node {
    Null,
    Scalar(Text),
    List(Vec<Child>),
    Map(Vec<(Text, Child)>),
}

/// A list item, or the value of a key.
#[derive(Clone, Copy, Debug)]
struct Child {
    /// The index in `Document::nodes`.
    node: usize,
    /// The line of the item or the key, counted from 1.
    line: usize,
}

impl Document {
    pub fn parse(text: &str) -> Result<Self, SyntaxError> {
        let mut text = quirks::with_plain_line_breaks(text);
        let mut repairs_left = MAX_REPAIR_BYTES / text.len().max(1);
        loop {
            count_work(text.len());
            let error = match builder::build(&text) {
                Ok(document) => return Ok(document),
                Err(error) => error,
            };
            match quirks::repaired(&text, &error).filter(|_| repairs_left > 0) {
                Some(repaired) => text = Cow::Owned(repaired),
                None => return Err(error.explain(&text)),
            }
            repairs_left -= 1;
        }
    }

    /// Returns the values, with aliases and merge keys (`<<`) filled in.
    pub fn tree(&self) -> Tree {
        self.tree_of(self.root)
    }

    /// The places where YAML has dropped something that looks like part of a text.
    pub fn lost_text(&self) -> &[LostText] {
        &self.lost_text
    }

    /// Returns the line of the key path's last key or item, or of the nearest ancestor that the file has.
    pub fn line_of(&self, key_path: KeyPath) -> usize {
        let mut nearest = self.root;
        for step in key_path {
            let Some(child) = self.child(nearest, step) else { break };
            nearest = child;
        }
        nearest.line
    }

    fn child(&self, parent: Child, step: &str) -> Option<Child> {
        match &self.nodes[parent.node] {
            Node::Null | Node::Scalar(_) => None,
            Node::List(items) => items.get(step.parse::<usize>().ok()?).copied(),
            Node::Map(entries) => {
                count_work(entries.len());
                let (wanted, repeats) = step.split_once(REPEAT_MARK).unwrap_or((step, "0"));
                let exact = entries.iter().filter(|(key, _)| **key == *wanted).nth(repeats.parse().ok()?);
                let own = exact.or_else(|| entries.iter().find(|(key, _)| same_key(key, wanted)));
                own.map(|(_, child)| *child).or_else(|| self.merged(entries).find_map(|base| self.child(base, wanted)))
            }
        }
    }

    /// The maps that a map inherits entries from, in order of priority.
    fn merged<'a>(&'a self, entries: &'a [(Text, Child)]) -> impl Iterator<Item = Child> + 'a {
        let merges = entries.iter().filter(|(key, _)| &**key == MERGE_KEY);
        let bases = merges.flat_map(|(_, value)| match &self.nodes[value.node] {
            Node::List(items) => items.as_slice(),
            _ => std::slice::from_ref(value),
        });
        bases.copied().filter(|base| matches!(self.nodes[base.node], Node::Map(_)))
    }

    fn tree_of(&self, child: Child) -> Tree {
        count_work(1);
        match &self.nodes[child.node] {
            Node::Null => Tree::Null,
            Node::Scalar(text) => Tree::from(&**text),
            Node::List(items) => items.iter().map(|item| self.tree_of(*item)).collect(),
            Node::Map(entries) => {
                let own = entries.iter().filter(|(key, _)| &**key != MERGE_KEY);
                let mut all: Vec<_> = own.map(|(key, value)| (key.to_string(), self.tree_of(*value))).collect();
                if all.len() < entries.len() {
                    let mut keys: HashSet<_> = all.iter().map(|(key, _)| key.clone()).collect();
                    for base in self.merged(entries) {
                        if let Tree::Map(inherited) = self.tree_of(base) {
                            all.extend(inherited.into_iter().filter(|(key, _)| keys.insert(key.clone())));
                        }
                    }
                }
                Tree::Map(all)
            }
        }
    }
}
