//! Text in the config, with MiniMessage tags, `&` codes and placeholders.
//!
//! Markup is parsed once, before any value is known. A value is put into the result, so whatever a player
//! controls can never be read as a tag, a code or another placeholder.

mod gradient;
mod misspelling;
mod parse;
mod problems;
mod render;
mod tags;
mod token;

use std::str::FromStr;

pub use self::problems::{MarkupError, MarkupWarning};
use self::tags::Tag;
use crate::protocol::text::{Color, Style, Text};
use crate::yaml::tree::{ParseResult, Tree};

/// The value of a placeholder.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Plain(String),
    Text(Text),
    /// Markup written by an admin, such as a prefix. A colour that it leaves open also applies to the text after it.
    Markup(Template),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Template {
    steps: Vec<Step>,
    warnings: Vec<MarkupWarning>,
}

#[derive(Clone, Copy)]
pub enum Part<'a> {
    Literal(&'a str),
    Placeholder(&'a str),
}

impl std::fmt::Display for Value {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Plain(text) => text.fmt(f),
            Self::Text(text) => text.fmt(f),
            Self::Markup(template) => template.render(&|_| None).fmt(f),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
enum Step {
    Literal(String),
    Placeholder(String),
    Open {
        label: TagLabel,
        tag: Box<Tag>,
        has_children: bool,
    },
    Close(TagLabel),
    /// A legacy colour code, which also ends legacy decorations.
    Recolor(Color),
    /// A legacy decoration code.
    Decorate(Style),
    Reset,
}

/// How a tag was written, which decides what closes it.
#[derive(Clone, Debug, PartialEq)]
struct TagLabel {
    /// The main name of the tag, which is shared by aliases such as `b` and `bold`.
    kind: &'static str,
    name: String,
    arguments: Vec<String>,
}

impl TagLabel {
    /// A closing tag may repeat the first arguments, as in `</color:red>`.
    fn is_named_by(&self, closing: &Self) -> bool {
        self.name == closing.name && self.arguments.starts_with(&closing.arguments)
    }
}

impl Template {
    /// Parses one line or a list of lines. Styles are reset at the end of each line.
    pub fn from_lines(raw: &Tree) -> ParseResult<Self> {
        Ok(Self::source_of(raw)?.parse()?)
    }

    pub fn source_of(lines: &Tree) -> ParseResult<String> {
        Ok(lines.read::<Vec<String>>()?.join("<reset>\n"))
    }

    /// Parses only placeholders. This is for commands and URLs, where `&` and `<` are not markup.
    pub fn unstyled(source: &str) -> Self {
        parse::unstyled(source)
    }

    /// The literal text and the placeholders of an unstyled template, in order.
    pub fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        self.steps.iter().filter_map(|step| match step {
            Step::Literal(text) => Some(Part::Literal(text)),
            Step::Placeholder(name) => Some(Part::Placeholder(name)),
            _ => None,
        })
    }

    /// Returns the text without styles, with each placeholder written as `{name}`.
    pub fn unfilled(&self) -> String {
        let text = |part| match part {
            Part::Literal(text) => text.to_owned(),
            Part::Placeholder(name) => format!("{{{name}}}"),
        };
        self.parts().map(text).collect()
    }

    pub fn placeholders(&self) -> Vec<&str> {
        (self.steps.iter())
            .flat_map(|step| match step {
                Step::Placeholder(name) => vec![name.as_str()],
                Step::Open { tag, .. } => tag.templates().into_iter().flat_map(Self::placeholders).collect(),
                _ => Vec::new(),
            })
            .collect()
    }

    /// The menus that clicking this text can open.
    pub fn menus(&self) -> impl Iterator<Item = &str> {
        self.steps.iter().filter_map(|step| match step {
            Step::Open { tag, .. } if let Tag::OpenMenu(name) = &**tag => Some(name.as_str()),
            _ => None,
        })
    }

    /// Warnings about markup that will not be shown as written.
    pub fn warnings(&self) -> &[MarkupWarning] {
        &self.warnings
    }
}

impl FromStr for Template {
    type Err = MarkupError;

    fn from_str(source: &str) -> Result<Self, Self::Err> {
        parse::template(source)
    }
}

crate::yaml::deserialize_from_str!(Template);

#[cfg(test)]
mod tests;
