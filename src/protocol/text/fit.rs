//! Making text small enough for a client, which disconnects over text that is too large.

use std::borrow::Cow;

use serde_json::Value;

use super::{Color, Style, Text};
use crate::protocol::Version;

/// These are applied one after another until the text fits.
const SIMPLIFICATIONS: [fn(&Style) -> Style; 3] = [
    |style| Style { color: style.color.map(Color::nearest_named), ..style.clone() },
    |style| Style { color: style.color, decorations: style.decorations, ..Style::default() },
    |_| Style::default(),
];

/// The length of a component as JSON.
fn size(component: &Value) -> usize {
    component.to_string().len()
}

impl Text {
    pub(in crate::protocol) fn size(&self, version: Version) -> usize {
        size(&self.component(version))
    }

    /// This text and its component, simplified so that the JSON has at most `max_size` bytes.
    /// The text loses its gradients first, then its clicks and tooltips, then all styles, and last its end.
    pub(in crate::protocol) fn fit(&self, version: Version, max_size: usize) -> (Cow<'_, Self>, Value) {
        let mut text = Cow::Borrowed(self);
        let mut simplifications = SIMPLIFICATIONS.into_iter();
        loop {
            let component = text.component(version);
            if size(&component) <= max_size || text.spans.is_empty() {
                return (text, component);
            }
            text = Cow::Owned(match simplifications.next() {
                Some(simplify) => text.restyled(simplify),
                None => text.shortened(max_size),
            });
        }
    }

    fn restyled(&self, change: fn(&Style) -> Style) -> Self {
        let mut text = Self::default();
        for span in &self.spans {
            text.push(span.content.clone(), change(&span.style));
        }
        text
    }

    /// Returns the start of the text. Each call removes at least a tenth, so that few calls are needed.
    fn shortened(&self, max_size: usize) -> Self {
        let mut words = self.to_string();
        words.truncate(words.floor_char_boundary(max_size.min(words.len() * 9 / 10)));
        let mut text = Self::default();
        text.push_plain(&words);
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_fits_any_size() {
        let text = Text::from_legacy(&"§a\"\n§l😀".repeat(500));
        for max_size in [11, 12, 100, 5_000, 20_000] {
            assert!(size(&text.fit(Version::NEWEST, max_size).1) <= max_size);
        }
        assert_eq!(text.fit(Version::NEWEST, 5_000).0.to_string(), text.to_string());
    }
}
