//! Tells a misspelled tag, such as `<gren>`, from a word in angle brackets that is meant as text, such as `<player>`.

use super::problems::TagWarning;
use super::tags;
use crate::protocol::text::Color;

const MAX_NAME: usize = 20;
/// Words that help texts put in angle brackets, and that are one letter away from a tag.
const PLAIN_WORDS: [&str; 10] = ["block", "clock", "store", "scope", "read", "heal", "keys", "write", "sold", "hold"];
/// Names that people try, each with the nearest tag that exists.
const OTHER_NAMES: [(&str, &str); 10] = [
    ("purple", "dark_purple"),
    ("pink", "light_purple"),
    ("magenta", "light_purple"),
    ("orange", "gold"),
    ("cyan", "aqua"),
    ("light_blue", "aqua"),
    ("lime", "green"),
    ("light_green", "green"),
    ("light_gray", "gray"),
    ("strike", "strikethrough"),
];

/// Checks the lower-case name of something that is not a tag.
pub fn check(name: &str) -> Option<TagWarning> {
    if let Some(digits) = name.strip_prefix('#') {
        // `<#1>` and `<#channel>` are text.
        let hex_digits = digits.bytes().filter(u8::is_ascii_hexdigit).count();
        return (hex_digits >= 3 && hex_digits + 1 >= digits.len()).then_some(TagWarning::InvalidHex);
    }
    let name = name.trim_start_matches('!');
    if !(3..=MAX_NAME).contains(&name.len()) || PLAIN_WORDS.contains(&name) {
        return None;
    }
    let allowed_edits = if name.len() >= 7 { 2 } else { 1 };
    let scored = tags::main_names().chain(Color::names()).map(|known| (strsim::osa_distance(name, known), known));
    let nearest = scored.filter(|(edits, known)| *edits <= allowed_edits && name.starts_with(&known[..1])).min();
    let other = OTHER_NAMES.iter().find(|(other, _)| *other == name).map(|(_, known)| *known);
    other.or(nearest.map(|(_, known)| known)).map(TagWarning::Misspelled)
}
