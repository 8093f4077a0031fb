//! Fills in a menu's `variables`, and the keys of a list's entries.
//!
//! The values are the owner's own text, so they may hold markup. A value may use the variables that come after it.

use indexmap::IndexMap;

use crate::yaml::tree::{ExpansionBudget, GROWTH_LIMIT, ParseError, ParseResult, Tree};

/// The most bytes that one text may grow to.
const MAX_TEXT: usize = 64 << 10;

type Values = IndexMap<String, String>;

/// Returns a copy of the tree with each `{name}` replaced. The whole copy is charged to the menu's budget.
pub fn substituted(raw: &Tree, values: &Values, budget: &ExpansionBudget) -> ParseResult<Tree> {
    spend(budget, 1, 0)?;
    match raw {
        Tree::Null => Ok(Tree::Null),
        Tree::Scalar(text) => filled(text, values, budget).map(Tree::Scalar),
        Tree::List(_) => raw.each(|_, item| substituted(item, values, budget)).map(Tree::List),
        Tree::Map(_) => {
            let entry = |key: Option<&str>, value: &Tree| {
                let key = key.unwrap_or_default();
                spend(budget, 0, key.len())?;
                Ok((key.to_owned(), substituted(value, values, budget)?))
            };
            raw.each(entry).map(Tree::Map)
        }
    }
}

fn spend(budget: &ExpansionBudget, values: usize, bytes: usize) -> ParseResult<()> {
    if budget.spend(values, bytes) {
        Ok(())
    } else {
        Err(ParseError::too_large(format!(
            "variables and lists add more than {GROWTH_LIMIT} to this menu. Split the menu."
        )))
    }
}

fn filled(raw: &str, values: &Values, budget: &ExpansionBudget) -> ParseResult<String> {
    let mut text = raw.to_owned();
    let mut first_unused = 0;
    while let Some((index, name, value)) = next_variable(&text, values, first_unused) {
        let pattern = format!("{{{name}}}");
        let growth = text.matches(&pattern).count().saturating_mul(value.len().saturating_sub(pattern.len()));
        if growth > 0 && text.len().saturating_add(growth) > MAX_TEXT {
            return Err(ParseError::too_large(format!(
                "the variable `{name}` makes this text longer than 64 KiB. Use a shorter value."
            )));
        }
        spend(budget, 1, 0)?;
        text = text.replace(&pattern, value);
        first_unused = index + 1;
    }
    spend(budget, 0, text.len()).map(|()| text)
}

/// Finds the earliest variable from `first` on that the text names.
fn next_variable<'a>(text: &str, values: &'a Values, first: usize) -> Option<(usize, &'a String, &'a String)> {
    let named = text.split('{').skip(1).filter_map(|rest| values.get_full(rest.split_once('}')?.0));
    named.filter(|(index, ..)| *index >= first).min_by_key(|(index, ..)| *index)
}
