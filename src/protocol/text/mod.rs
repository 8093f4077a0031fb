//! Chat text, as a flat run of styled spans.

mod click;
mod content;
mod decode;
mod encode;
mod fit;
mod hover;
mod identifier;
pub(super) mod nbt;
mod size;
pub mod snbt;
mod style;

use std::fmt;

pub use click::Click;
pub use content::{Content, Skin};
pub use hover::Hover;
pub use identifier::is_identifier;
pub use style::{Color, Decoration, Style};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Text {
    pub spans: Vec<Span>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub content: Content,
    pub style: Style,
}

impl Text {
    pub fn plain(text: impl Into<String>) -> Self {
        Self { spans: vec![Span { content: Content::Literal(text.into()), style: Style::default() }] }
    }

    /// Returns this text, with any style that its spans leave unset taken from `outer`.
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

    fn push_plain(&mut self, words: &str) {
        self.push(Content::Literal(words.into()), Style::default());
    }

    /// Appends a span, and merges it with the last one if both are literals of the same style.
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
