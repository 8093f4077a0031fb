//! Text as owners write it: MiniMessage tags, `&` codes and placeholders.
//!
//! Markup is parsed once, before any value is known. A value is put into the result, so whatever a player
//! controls can never be read as a tag, a code or another placeholder.

mod parse;
mod render;

use std::str::FromStr;

use crate::protocol::text::{Click, Color, Content, Style, Text};

/// What a placeholder stands for.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Plain(String),
    Text(Text),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Template {
    steps: Vec<Step>,
}

#[derive(Clone, Debug, PartialEq)]
enum Step {
    Content(Content),
    Placeholder(String),
    Open {
        name: String,
        tag: Tag,
    },
    Close(String),
    /// A legacy colour code, which also ends legacy decorations.
    Recolor(Color),
    /// A legacy decoration code.
    Decorate(Style),
    Reset,
}

#[derive(Clone, Debug, PartialEq)]
enum Tag {
    Style(Style),
    Click(Click, Template),
    Hover(Template),
    Gradient(Vec<Color>),
}

impl Template {
    pub fn placeholders(&self) -> Vec<&str> {
        (self.steps.iter())
            .flat_map(|step| match step {
                Step::Placeholder(name) => vec![name.as_str()],
                Step::Open { tag: Tag::Click(_, inner) | Tag::Hover(inner), .. } => {
                    inner.placeholders()
                }
                _ => Vec::new(),
            })
            .collect()
    }
}

impl FromStr for Template {
    type Err = String;

    fn from_str(source: &str) -> Result<Self, String> {
        parse::template(source)
    }
}

super::deserialize_from_str!(Template);

#[cfg(test)]
mod tests;
