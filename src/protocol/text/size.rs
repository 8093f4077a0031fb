//! Estimates of how large text is once it is encoded.

use super::{Click, Content, Hover, Style, Text};

/// Roughly what the keys and the colour of one span take.
const SPAN_OVERHEAD: usize = 32;

impl Style {
    /// The approximate size of the parts of a style that have no fixed length. Each span repeats them.
    pub fn extras_size(&self) -> usize {
        let strings: usize = [&self.font, &self.insertion].into_iter().flatten().map(String::len).sum();
        strings + self.click.as_ref().map_or(0, click_size) + self.hover.as_deref().map_or(0, hover_size)
    }

    /// This style without its font, insertion, click and tooltip.
    pub fn without_extras(&self) -> Self {
        Self { color: self.color, shadow: self.shadow, decorations: self.decorations, ..Self::default() }
    }
}

fn click_size(click: &Click) -> usize {
    match click {
        Click::OpenUrl(value)
        | Click::RunCommand(value)
        | Click::SuggestCommand(value)
        | Click::CopyToClipboard(value)
        | Click::ShowDialog(value) => value.len(),
        Click::ChangePage(_) => 0,
        Click::Custom { id, payload } => id.len() + payload.as_ref().map_or(0, |payload| payload.to_string().len()),
    }
}

fn hover_size(hover: &Hover) -> usize {
    match hover {
        Hover::Text(text) => text_size(text),
        Hover::Item(icon) => icon.kind.len() + icon.name.iter().chain(&icon.lore).map(text_size).sum::<usize>(),
        Hover::Entity { kind, name, .. } => kind.len() + name.as_ref().map_or(0, text_size),
    }
}

fn text_size(text: &Text) -> usize {
    text.spans.iter().map(|span| SPAN_OVERHEAD + content_size(&span.content) + span.style.extras_size()).sum()
}

fn content_size(content: &Content) -> usize {
    let total = |texts: &[Text]| texts.iter().map(text_size).sum::<usize>();
    match content {
        Content::Literal(words) | Content::Keybind(words) | Content::Sprite { sprite: words, .. } => words.len(),
        Content::Translation { key, arguments } => key.len() + total(arguments),
        Content::TranslationOr { key, fallback, arguments } => key.len() + fallback.len() + total(arguments),
        Content::Selector { pattern, separator } => pattern.len() + total(separator.as_slice()),
        Content::Score { name, objective, .. } => name.len() + objective.len(),
        Content::Nbt | Content::Head { .. } => 0,
    }
}
