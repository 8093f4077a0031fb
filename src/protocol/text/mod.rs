//! Chat text, as a flat run of styled spans.

mod decode;
mod encode;
mod style;

use std::fmt;

pub use style::{Click, Color, Decoration, Style};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text {
    pub spans: Vec<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub content: Content,
    pub style: Style,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Literal(String),
    /// Looked up in the client's language.
    Translation {
        key: String,
        arguments: Vec<Text>,
    },
    /// The key that the client has bound to a control.
    Keybind(String),
}

impl Text {
    pub fn plain(text: impl Into<String>) -> Self {
        Self { spans: vec![Span { content: Content::Literal(text.into()), style: Style::default() }] }
    }

    /// This text, with whatever its spans leave unset taken from a style.
    pub fn within(mut self, outer: &Style) -> Self {
        self.spans.iter_mut().for_each(|span| span.style = span.style.within(outer));
        self
    }

    pub fn lines(&self) -> Vec<Self> {
        let (mut lines, mut line) = (Vec::new(), Self::default());
        for Span { content, style } in &self.spans {
            let Content::Literal(words) = content else {
                line.push(content.clone(), style.clone());
                continue;
            };
            for (index, run) in words.split('\n').enumerate() {
                lines.extend((index > 0).then(|| std::mem::take(&mut line)));
                line.push(Content::Literal(run.into()), style.clone());
            }
        }
        lines.push(line);
        lines
    }

    /// Appends, joining literals of the same style.
    pub fn push(&mut self, content: Content, style: Style) {
        match (self.spans.last_mut(), &content) {
            (_, Content::Literal(more)) if more.is_empty() => {}
            (Some(Span { content: Content::Literal(last), style: same }), Content::Literal(more)) if *same == style => {
                last.push_str(more);
            }
            _ => self.spans.push(Span { content, style }),
        }
    }
}

/// The words without their styles, for consoles and logs.
impl fmt::Display for Text {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.spans.iter().try_for_each(|span| span.content.fmt(f))
    }
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(text) | Self::Keybind(text) => f.write_str(text),
            Self::Translation { key, arguments } => {
                f.write_str(key)?;
                arguments.iter().try_for_each(|argument| write!(f, " {argument}"))
            }
        }
    }
}
