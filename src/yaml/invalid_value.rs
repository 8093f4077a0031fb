//! The error for a text that is not the kind of value that a setting needs.

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` is not {expected}. {advice}")]
pub struct InvalidValue {
    text: String,
    expected: &'static str,
    advice: &'static str,
}

impl InvalidValue {
    /// `expected` completes "is not", as "a port" does. `advice` is a sentence with an example.
    pub fn new(text: &str, expected: &'static str, advice: &'static str) -> Self {
        Self { text: text.to_owned(), expected, advice }
    }

    pub fn not_a_number(text: &str) -> Self {
        Self::new(text, "a number", "Use digits, such as 10 or 2.5.")
    }
}
