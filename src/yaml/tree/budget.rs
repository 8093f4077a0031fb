//! Limits on how much a document may grow when its aliases and variables are filled in.

use std::cell::Cell;

use super::Tree;

const MAX_ADDED_VALUES: usize = 250_000;
const MAX_ADDED_BYTES: usize = 4 << 20;
/// The two limits above, in the words of an error message.
pub const GROWTH_LIMIT: &str = "250,000 values or 4 MiB of text";

/// How many more values and bytes one document may use while it is expanded.
pub struct ExpansionBudget {
    values: Cell<usize>,
    bytes: Cell<usize>,
}

impl ExpansionBudget {
    fn above(values: usize, bytes: usize) -> Self {
        Self { values: (values + MAX_ADDED_VALUES).into(), bytes: (bytes + MAX_ADDED_BYTES).into() }
    }

    /// A large file may repeat more, in proportion to its size.
    pub fn for_text(text: &str) -> Self {
        Self::above(text.len(), 2 * text.len())
    }

    pub fn for_tree(tree: &Tree) -> Self {
        let (values, bytes) = size(tree);
        Self::above(values, bytes)
    }

    /// Takes from the budget. Returns `false` if not enough is left.
    pub fn spend(&self, values: usize, bytes: usize) -> bool {
        let take = |left: &Cell<usize>, amount| left.get().checked_sub(amount).map(|rest| left.set(rest)).is_some();
        take(&self.values, values) && take(&self.bytes, bytes)
    }
}

/// The number of values in a tree, and the bytes of its keys and texts.
fn size(tree: &Tree) -> (usize, usize) {
    match tree {
        Tree::Null => (1, 0),
        Tree::Scalar(text) => (1, text.len()),
        Tree::List(items) => items.iter().map(size).fold((1, 0), |sum, item| (sum.0 + item.0, sum.1 + item.1)),
        Tree::Map(entries) => entries.iter().fold((1, 0), |sum, (key, value)| {
            let (values, bytes) = size(value);
            (sum.0 + values, sum.1 + bytes + key.len())
        }),
    }
}
