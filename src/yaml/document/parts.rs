//! Reads a document in parts, with the line of every value at hand.

use super::{Child, Document, MERGE_KEY, Node};
use crate::yaml::spelling::same_key;
use crate::yaml::tree::Tree;

/// The lines of a tree's values, in the shape of that tree.
#[derive(Debug, Default)]
pub struct Lines {
    pub line: usize,
    /// One for each item or entry, in the same order.
    pub children: Vec<Lines>,
}

/// Some or all of a document's values.
pub struct Part {
    pub tree: Tree,
    pub lines: Lines,
}

impl Part {
    fn within(self, key: &str, line: usize) -> Self {
        Self { tree: Tree::Map(vec![(key.to_owned(), self.tree)]), lines: Lines { line, children: vec![self.lines] } }
    }
}

impl Document {
    pub fn whole(&self) -> Part {
        self.part(self.root)
    }

    /// Returns the document without the top-level `key`, and then a document for each entry under that key. A tree
    /// takes much more memory than its document, so a long list of users is read this way.
    pub fn split_at<'a>(&'a self, key: &'a str) -> impl Iterator<Item = Part> {
        let (long, others): (Vec<_>, Vec<_>) = self
            .plain_entries(self.root)
            .unwrap_or_default()
            .iter()
            .partition(|(each, child)| same_key(each, key) && self.plain_entries(*child).is_some());
        let rest = if long.is_empty() {
            self.whole()
        } else {
            let parts = others.iter().map(|(key, child)| (key, self.part(*child)));
            let (entries, children) = parts.map(|(key, part)| ((key.to_string(), part.tree), part.lines)).unzip();
            Part { tree: Tree::Map(entries), lines: Lines { line: self.root.line, children } }
        };
        let entries = long.last().map(|(_, child)| self.each_entry(*child)).into_iter().flatten();
        [rest].into_iter().chain(entries.map(move |part| part.within(key, self.root.line)))
    }

    /// Returns a document for each top-level entry.
    pub fn split(&self) -> impl Iterator<Item = Part> {
        let whole = self.plain_entries(self.root).is_none().then(|| self.whole());
        whole.into_iter().chain(self.each_entry(self.root))
    }

    fn each_entry(&self, map: Child) -> impl Iterator<Item = Part> {
        let entries = self.plain_entries(map).unwrap_or_default();
        entries.iter().map(move |(key, child)| self.part(*child).within(key, map.line))
    }

    /// Returns the entries of a map that inherits none.
    fn plain_entries(&self, map: Child) -> Option<&[(super::Text, Child)]> {
        match &self.nodes[map.node] {
            Node::Map(entries) if entries.iter().all(|(key, _)| &**key != MERGE_KEY) => Some(entries),
            _ => None,
        }
    }

    fn part(&self, child: Child) -> Part {
        let tree = self.tree_of(child);
        Part { lines: self.lines_of(child, &tree), tree }
    }

    fn lines_of(&self, child: Child, tree: &Tree) -> Lines {
        let children = match &self.nodes[child.node] {
            Node::Null | Node::Scalar(_) => Vec::new(),
            Node::List(items) => {
                items.iter().zip(tree.items()).map(|(item, tree)| self.lines_of(*item, tree)).collect()
            }
            Node::Map(entries) => {
                // A tree has a map's own entries first, and then those that it inherits.
                let mut own = entries.iter().filter(|(key, _)| &**key != MERGE_KEY).map(|(_, child)| *child);
                let lines = |(key, tree): &(String, Tree)| match own.next().or_else(|| self.child(child, key)) {
                    Some(found) => self.lines_of(found, tree),
                    None => Lines { line: child.line, children: Vec::new() },
                };
                tree.entries().iter().map(lines).collect()
            }
        };
        Lines { line: child.line, children }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_part_keeps_its_lines() {
        let document =
            Document::parse("base: &base\n  x: 1\nUsers:\n  a: [1]\n  b:\n    <<: *base\n    y: 2\nz: 3").unwrap();
        let parts: Vec<_> = document.split_at("users").collect();
        let trees = ["{ base: { x: 1 }, z: 3 }", "users: { a: [1] }", "users: { b: { y: 2, x: 1 } }"];
        assert!(parts.iter().map(|part| part.tree.clone()).eq(trees.map(|text| Tree::parse(text).unwrap())));
        let b = &parts[2].lines.children[0].children[0];
        assert_eq!([parts[0].lines.children[1].line, b.line, b.children[0].line, b.children[1].line], [8, 5, 7, 2]);
        assert_eq!(document.split().count(), 3);
    }
}
