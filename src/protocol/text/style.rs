//! How a span of text looks and responds.

use std::fmt;
use std::sync::Arc;

use super::{Click, Hover};

/// The style of a span. Any unset field is inherited from the surrounding text.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Style {
    pub color: Option<Color>,
    /// The shadow colour as ARGB.
    pub shadow: Option<u32>,
    /// Indexed by [`Decoration`].
    pub decorations: [Option<bool>; 5],
    pub font: Option<String>,
    pub insertion: Option<String>,
    pub click: Option<Click>,
    pub hover: Option<Arc<Hover>>,
}

impl Style {
    pub fn decorated(decoration: Decoration, is_on: bool) -> Self {
        let mut style = Self::default();
        style.decorations[decoration as usize] = Some(is_on);
        style
    }

    /// Returns this style, with its unset fields taken from `outer`.
    pub fn within(&self, outer: &Self) -> Self {
        Self {
            color: self.color.or(outer.color),
            shadow: self.shadow.or(outer.shadow),
            decorations: std::array::from_fn(|index| self.decorations[index].or(outer.decorations[index])),
            font: self.font.as_ref().or(outer.font.as_ref()).cloned(),
            insertion: self.insertion.as_ref().or(outer.insertion.as_ref()).cloned(),
            click: self.click.as_ref().or(outer.click.as_ref()).cloned(),
            hover: self.hover.as_ref().or(outer.hover.as_ref()).cloned(),
        }
    }
}

/// The variants are in the order of their legacy codes, `k` to `o`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decoration {
    Obfuscated,
    Bold,
    Strikethrough,
    Underlined,
    Italic,
}

impl Decoration {
    pub const ALL: [Self; 5] = [Self::Obfuscated, Self::Bold, Self::Strikethrough, Self::Underlined, Self::Italic];

    pub fn name(self) -> &'static str {
        ["obfuscated", "bold", "strikethrough", "underlined", "italic"][self as usize]
    }
}

/// An RGB colour. The game's sixteen named colours are sent by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Color(pub u32);

/// The named colours, in the order of their legacy codes, `0` to `f`.
const NAMED: [(&str, u32); 16] = [
    ("black", 0x000000),
    ("dark_blue", 0x0000aa),
    ("dark_green", 0x00aa00),
    ("dark_aqua", 0x00aaaa),
    ("dark_red", 0xaa0000),
    ("dark_purple", 0xaa00aa),
    ("gold", 0xffaa00),
    ("gray", 0xaaaaaa),
    ("dark_gray", 0x555555),
    ("blue", 0x5555ff),
    ("green", 0x55ff55),
    ("aqua", 0x55ffff),
    ("red", 0xff5555),
    ("light_purple", 0xff55ff),
    ("yellow", 0xffff55),
    ("white", 0xffffff),
];

impl Color {
    /// Parses a name such as `dark_red`, or `#rrggbb`.
    pub fn parse(text: &str) -> Option<Self> {
        if let Some(hex) = text.strip_prefix('#') {
            let is_hex = hex.len() == 6 && hex.bytes().all(|digit| digit.is_ascii_hexdigit());
            return u32::from_str_radix(hex, 16).ok().filter(|_| is_hex).map(Self);
        }
        let name = text.to_ascii_lowercase().replace("grey", "gray");
        NAMED.iter().find(|(named, _)| *named == name).map(|&(_, rgb)| Self(rgb))
    }

    pub fn names() -> impl Iterator<Item = &'static str> {
        NAMED.iter().map(|(name, _)| *name)
    }

    /// The index, which is also the legacy code, of the named colour that looks most like it.
    fn nearest_index(self) -> usize {
        let distance = |index: &usize| -> i32 {
            let [own, named] = [self.0, NAMED[*index].1].map(u32::to_be_bytes);
            own.into_iter().zip(named).map(|(a, b)| (i32::from(a) - i32::from(b)).pow(2)).sum()
        };
        (0..NAMED.len()).min_by_key(distance).unwrap_or_default()
    }

    pub(super) fn nearest_named(self) -> Self {
        Self(NAMED[self.nearest_index()].1)
    }

    pub(super) fn nearest_code(self) -> char {
        char::from(b"0123456789abcdef"[self.nearest_index()])
    }

    pub fn from_code(code: char) -> Option<Self> {
        code.to_digit(16).map(|index| Self(NAMED[index as usize].1))
    }
}

impl fmt::Display for Color {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match NAMED.iter().find(|(_, rgb)| *rgb == self.0) {
            Some((name, _)) => f.write_str(name),
            None => write!(f, "#{:06X}", self.0),
        }
    }
}
