//! Patterns for an economy plugin's replies, such as `Balance of {player}: {balance}`.

use std::str::FromStr;
use std::sync::LazyLock;

use regex::Regex;

use super::{AMOUNT, BALANCE, PLAYER};
use crate::lang::money::{Amount, MAX_DECIMALS};
use crate::yaml::{deserialize_from_str, spelling};

/// A number with its sign, its separators and its currency symbol. It holds no ordinary space, so a line of chat, which
/// starts with its sender, cannot pass for a reply that starts with an amount.
const MONEY: &str = r"[^\s0-9]*?[0-9](?:[0-9.,'\x{a0}\x{202f}]*[0-9])?[^\s0-9]*?";
/// The suffixes of a rounded number, as in `1.5k`.
const ABBREVIATIONS: [&str; 5] = ["k", "m", "b", "t", "q"];

/// A whole line of a reply. `*` stands for any text.
#[derive(Clone, Debug)]
pub struct ReplyPattern(Regex);

/// The values in a reply. A value is `None` if the pattern has no placeholder for it.
#[derive(Debug, PartialEq, Eq)]
pub struct ReplyMatch {
    pub amount: Option<Amount>,
    pub balance: Option<Amount>,
}

#[derive(Debug, thiserror::Error)]
pub enum PatternError {
    #[error("`{0}` would match any reply. Write the words that the plugin answers with.")]
    NoWords(String),
    #[error("{0}")]
    UnknownPlaceholder(spelling::UnknownName),
    #[error("`{0}` is too long, or has a placeholder twice. Write * in place of the second one.")]
    Invalid(String),
}

impl FromStr for ReplyPattern {
    type Err = PatternError;

    fn from_str(source: &str) -> Result<Self, PatternError> {
        static TOKEN: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\{\w+\}|(?s:.)").expect("it is valid"));
        let mut expression = String::new();
        let mut has_words = false;
        for token in TOKEN.find_iter(source.trim()).map(|token| token.as_str()) {
            expression += &match token {
                "*" => ".*".into(),
                PLAYER => "(?<player>.+)".into(),
                AMOUNT => format!("(?<amount>{MONEY})"),
                BALANCE => format!("(?<balance>{MONEY})"),
                _ if token.starts_with('{') && token.ends_with('}') => {
                    let name = token.trim_matches(['{', '}']);
                    let unknown = spelling::unknown("placeholder", name, ["player", "amount", "balance"]);
                    return Err(PatternError::UnknownPlaceholder(unknown));
                }
                _ => {
                    has_words |= !token.trim().is_empty();
                    regex::escape(token)
                }
            };
        }
        if !has_words {
            return Err(PatternError::NoWords(source.into()));
        }
        Regex::new(&format!("^{expression}$")).map(Self).map_err(|_| PatternError::Invalid(source.into()))
    }
}

deserialize_from_str!(ReplyPattern);

impl ReplyPattern {
    pub(super) fn shows_balance(&self) -> bool {
        self.0.capture_names().any(|name| name == Some("balance"))
    }

    pub fn matches(&self, reply: &str) -> bool {
        reply.lines().any(|line| self.0.is_match(line.trim()))
    }

    /// Reads the first line that matches, has exact numbers, and shows `expected_name` if that is given.
    pub fn read(&self, reply: &str, expected_name: Option<&str>, decimal_separator: char) -> Option<ReplyMatch> {
        reply.lines().find_map(|line| {
            let found = self.0.captures(line.trim())?;
            if found.name("player").zip(expected_name).is_some_and(|(shown, name)| !is_player(shown.as_str(), name)) {
                return None;
            }
            let money = |group| match found.name(group) {
                Some(shown) => parse_money(shown.as_str(), decimal_separator).map(Some),
                None => Some(None),
            };
            Some(ReplyMatch { amount: money("amount")?, balance: money("balance")? })
        })
    }
}

/// Whether a display name is this player's name with a rank around it. A tilde marks another player's nickname, and a
/// dot marks a Bedrock player.
fn is_player(shown: &str, name: &str) -> bool {
    let is_separator = |c: char| !c.is_alphanumeric() && !"_~.*".contains(c);
    shown.split(is_separator).any(|word| word.eq_ignore_ascii_case(name))
}

/// Parses text such as `-$1,234.50`. Returns `None` for a rounded number, or one that uses other separators.
fn parse_money(shown: &str, decimal_separator: char) -> Option<Amount> {
    let (prefix, rest) = shown.split_at(shown.find(|c: char| c.is_ascii_digit())?);
    let (number, suffix) = rest.split_at(rest.rfind(|c: char| c.is_ascii_digit())? + 1);
    let unit = suffix.trim_matches(|c: char| !c.is_alphabetic());
    if ABBREVIATIONS.iter().any(|each| unit.eq_ignore_ascii_case(each)) {
        return None;
    }
    let (whole, fraction) = match prefix.ends_with(decimal_separator) && !prefix.contains(char::is_alphabetic) {
        true => ("0", number),
        false => number.split_once(decimal_separator).unwrap_or((number, "")),
    };
    let groups: Vec<&str> = whole.split(|c: char| !c.is_ascii_digit()).collect();
    let is_grouped_by_thousands = groups.len() == 1 || groups.last()?.len() == 3;
    if !is_grouped_by_thousands || !fraction.bytes().all(|digit| digit.is_ascii_digit()) {
        return None;
    }
    let fraction = &fraction[..fraction.len().min(MAX_DECIMALS as usize)];
    let Amount(units) = format!("{}.{fraction}", groups.concat()).parse().ok()?;
    Some(Amount(if prefix.contains(['-', '−', '(']) { -units } else { units }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_exactly_or_not_at_all() {
        let cases = [
            ("$1,234,567.50", '.', Some("1234567.5")),
            ("-$10,000", '.', Some("-10000")),
            ("$-0.25", '.', Some("-0.25")),
            ("$.50", '.', Some("0.5")),
            ("Rs.1,23,456", '.', Some("123456")),
            ("1'000.123456kr", '.', Some("1000.1234")),
            ("1.234,50€", ',', Some("1234.5")),
            ("1\u{202f}234,50€", ',', Some("1234.5")),
            ("1.234,50€", '.', None),
            ("10,50€", '.', None),
            ("$10.50", ',', None),
            ("$1.5k", '.', None),
            ("2M$", '.', None),
            ("$9,999,999,999,999,999", '.', None),
        ];
        let pattern: ReplyPattern = "You have {balance}.".parse().unwrap();
        for (shown, separator, expected) in cases {
            let found = pattern.read(&format!("You have {shown}."), None, separator);
            assert_eq!(found.map(|found| found.balance.unwrap().to_string()).as_deref(), expected, "{shown}");
        }
    }

    #[test]
    fn only_a_whole_line_about_the_player_counts() {
        let pattern: ReplyPattern = "Balance of {player}: {balance}".parse().unwrap();
        let balance = |reply: &str| Some(pattern.read(reply, Some("Alex"), '.')?.balance?.to_string());
        for reply in ["Balance of Alex: $5", "Can't keep up!\nBalance of [VIP] alex: $5", "Balance of Alex: $9: $5"] {
            assert_eq!(balance(reply).as_deref(), Some("5"), "{reply}");
        }
        for shown in ["Alexander", "~Alex", ".Alex", "x_Alex"] {
            assert_eq!(balance(&format!("Balance of {shown}: $5")), None, "{shown}");
        }
        assert_eq!(balance("<Bob> Balance of Alex: $5"), None);
        let taken: ReplyPattern = "{amount} taken from *".parse().unwrap();
        assert!(taken.matches("$5 taken from Alex") && !taken.matches("<Bob> $5 taken from Alex"));
    }
}
