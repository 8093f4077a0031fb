//! What a span of text shows.

use std::fmt;

use uuid::Uuid;

use super::Text;

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Literal(String),
    /// A key that the client looks up in its language.
    Translation {
        key: String,
        arguments: Vec<Text>,
    },
    /// A translation with a fallback format, which is used if the client does not know the key.
    TranslationOr {
        key: String,
        fallback: String,
        arguments: Vec<Text>,
    },
    /// The key that the client has bound to a control.
    Keybind(String),
    /// Only a server can list the entities, so a client shows the pattern itself.
    Selector {
        pattern: String,
        separator: Option<Text>,
    },
    /// Only a server can look a score up. A client before 1.16 shows `value`, and later ones show nothing.
    Score {
        name: String,
        objective: String,
        value: Option<String>,
    },
    /// A value in the world's data. Only a server can look it up, so a client shows nothing.
    Nbt,
    Sprite {
        atlas: Option<String>,
        sprite: String,
    },
    Head {
        skin: Skin,
        has_hat: bool,
    },
}

/// Where a head in text gets its face from.
#[derive(Clone, Debug, PartialEq)]
pub enum Skin {
    Default,
    Name(String),
    Id(Uuid),
    /// The identifier of a texture in a resource pack.
    Texture(String),
}

impl Skin {
    /// Whether the game accepts this as the name in a profile.
    pub fn is_name(name: &str) -> bool {
        name.len() <= 16 && name.chars().all(|c| c.is_ascii_graphic())
    }
}

impl Content {
    pub fn translation(key: String, fallback: Option<String>, arguments: Vec<Text>) -> Self {
        match fallback {
            Some(fallback) => Self::TranslationOr { key, fallback, arguments },
            None => Self::Translation { key, arguments },
        }
    }
}

/// Puts arguments into a translation's format, at each `%s` or `%1$s`.
///
/// An argument is used once at most. Players can make translations, and repeating nested ones takes exponential space.
pub(super) fn formatted(format: &str, arguments: &[Text]) -> Text {
    let (mut text, mut rest, mut next) = (Text::default(), format, 0);
    let mut unused: Vec<_> = arguments.iter().map(Some).collect();
    while let Some((before, after)) = rest.split_once('%') {
        text.push_plain(before);
        let after_digits = after.trim_start_matches(|c: char| c.is_ascii_digit());
        let position = after[..after.len() - after_digits.len()].parse::<usize>().ok();
        let index = if let Some(after) = after.strip_prefix('s') {
            (rest, next) = (after, next + 1);
            next
        } else if let Some((position, after)) = position.zip(after_digits.strip_prefix("$s")) {
            rest = after;
            position
        } else {
            text.push_plain("%");
            rest = after.strip_prefix('%').unwrap_or(after);
            continue;
        };
        if let Some(argument) = index.checked_sub(1).and_then(|index| unused.get_mut(index)?.take()) {
            text.spans.extend(argument.spans.iter().cloned());
        }
    }
    text.push_plain(rest);
    text
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Literal(text) | Self::Keybind(text) | Self::Selector { pattern: text, .. } => f.write_str(text),
            Self::TranslationOr { fallback, arguments, .. } => formatted(fallback, arguments).fmt(f),
            Self::Translation { key, arguments } => {
                f.write_str(key)?;
                arguments.iter().try_for_each(|argument| write!(f, " {argument}"))
            }
            Self::Score { value, .. } => f.write_str(value.as_deref().unwrap_or_default()),
            Self::Nbt | Self::Sprite { .. } | Self::Head { .. } => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_format_uses_each_argument_once() {
        let arguments = ["a", "b"].map(Text::plain);
        assert_eq!(formatted("%2$s, %s%1$s%9$s: 100%% %d %", &arguments).to_string(), "b, a: 100% %d %");
    }
}
