//! Permissions, cooldowns and warm-ups on commands.

use std::cmp::Reverse;
use std::str::FromStr;

use indexmap::IndexMap;
use jiff::Timestamp;
use serde::Deserialize;

use super::permissions::Access;
use super::{Hold, Verdict};
use crate::logic::deserialize_from_str;
use crate::logic::duration::Period;
use crate::logic::messages::message;
use crate::store::CommandUses;

/// The section that applies to everyone, whatever their groups.
pub const EVERYONE: &str = "default";
const ANY_WORD: &str = "*";

/// By permission group, then by pattern.
#[derive(Debug, Default, Deserialize)]
#[serde(transparent)]
pub struct CommandRules(pub IndexMap<String, IndexMap<Pattern, Rule>>);

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub struct Rule {
    pub permission: Option<String>,
    pub cooldown: Period,
    pub warmup: Period,
}

/// The leading words of a command.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Pattern(Vec<String>);

/// A command's words in the form that patterns match: lower case, and without a plugin's namespace.
fn words(line: &str) -> Vec<String> {
    let mut words: Vec<String> = line.split_whitespace().map(str::to_lowercase).collect();
    if let Some(name) = words.first_mut() {
        name.drain(..name.find(':').map_or(0, |colon| colon + 1));
    }
    words
}

impl FromStr for Pattern {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let mut words = words(text.strip_prefix('/').unwrap_or(text));
        // A pattern covers any further arguments anyway.
        while words.len() > 1 && words.last().is_some_and(|word| word == ANY_WORD) {
            words.pop();
        }
        if words.is_empty() || words.iter().any(|word| word.contains(ANY_WORD) && word != ANY_WORD)
        {
            return Err(format!(
                "`{text}` is not a command pattern; write whole words, and * for any one word"
            ));
        }
        Ok(Self(words))
    }
}

deserialize_from_str!(Pattern);

impl std::fmt::Display for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "/{}", self.0.join(" "))
    }
}

impl Pattern {
    fn covers(&self, words: &[String]) -> bool {
        words.len() >= self.0.len()
            && self.0.iter().zip(words).all(|(own, word)| own == word || own == ANY_WORD)
    }

    /// More words win, and then more of them spelled out.
    fn specificity(&self) -> (usize, usize) {
        (self.0.len(), self.0.iter().filter(|word| *word != ANY_WORD).count())
    }

    pub fn names(&self, command: &str) -> bool {
        self.0[0] == command || self.0[0] == ANY_WORD
    }
}

impl Rule {
    fn permits(&self, access: &Access) -> bool {
        self.permission.as_ref().is_none_or(|node| access.has(node))
    }

    pub fn restricts(&self) -> bool {
        self.permission.is_some() || !self.cooldown.0.is_zero() || !self.warmup.0.is_zero()
    }
}

impl CommandRules {
    /// A player's rules, from their first group to their last.
    fn of<'a>(&'a self, access: &'a Access) -> impl Iterator<Item = (&'a Pattern, &'a Rule)> {
        let groups = access
            .groups()
            .iter()
            .map(String::as_str)
            .filter(|group| *group != EVERYONE)
            .chain([EVERYONE]);
        groups
            .flat_map(|group| {
                self.0.iter().filter(move |(name, _)| name.eq_ignore_ascii_case(group))
            })
            .flat_map(|(_, rules)| rules)
    }

    fn find<'a>(&'a self, words: &[String], access: &'a Access) -> Option<(&'a Pattern, &'a Rule)> {
        self.of(access)
            .filter(|(pattern, _)| pattern.covers(words))
            .min_by_key(|(pattern, _)| Reverse(pattern.specificity()))
    }

    pub fn judge(
        &self,
        line: &str,
        access: &Access,
        uses: &CommandUses,
        now: Timestamp,
    ) -> Verdict {
        let Some((pattern, rule)) = self.find(&words(line), access) else { return Verdict::Allow };
        if !rule.permits(access) {
            return Verdict::Deny(Some(message!("command.no-permission")));
        }
        let hold = Hold {
            rule: pattern.to_string(),
            warmup: Some(rule.warmup).filter(|warmup| !warmup.0.is_zero()),
            recorded: !rule.cooldown.0.is_zero(),
        };
        match uses
            .get(&hold.rule)
            .filter(|_| hold.recorded)
            .and_then(|used| Period::until(rule.cooldown.after(*used), now))
        {
            Some(left) => {
                Verdict::Deny(Some(message!("command.cooldown", command = pattern, time = left)))
            }
            None if hold.recorded || hold.warmup.is_some() => Verdict::Hold(hold),
            None => Verdict::Allow,
        }
    }

    /// Whether the player may use no form of this command at all.
    pub fn hides(&self, command: &str, access: &Access) -> bool {
        let words = words(command);
        let has_open_form = |(pattern, rule): (&Pattern, &Rule)| {
            pattern.0.len() > 1
                && words.first().is_some_and(|name| pattern.names(name))
                && rule.permits(access)
        };
        self.find(&words, access).is_some_and(|(_, rule)| !rule.permits(access))
            && !self.of(access).any(has_open_form)
    }

    /// Whether some form of this command could be denied or held.
    pub fn restricts(&self, command: &str, access: &Access) -> bool {
        let restricts = |name: &String| {
            self.of(access).any(|(pattern, rule)| pattern.names(name) && rule.restricts())
        };
        words(command).first().is_some_and(restricts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::permissions::testing::access;

    const RULES: &str = "
        default:
          /kit: { cooldown: 1h }
          /kit * gold: { cooldown: 2h }
          /kit starter gold: { cooldown: 3h }
          /home: { warmup: 3s }
          /fly: { permission: kit.fly }
          /warp: { permission: warp }
          /warp spawn: {}
        VIP:
          /kit: { cooldown: 1m }
    ";

    fn rules() -> CommandRules {
        serde_yaml::from_str(RULES).unwrap()
    }

    fn holding_rule(line: &str) -> Option<String> {
        match rules().judge(line, &access(&[], &[]), &CommandUses::new(), Timestamp::UNIX_EPOCH) {
            Verdict::Hold(hold) => Some(hold.rule),
            _ => None,
        }
    }

    #[test]
    fn the_most_specific_pattern_wins_under_any_spelling() {
        for line in ["kit", "KIT tools", "  kit   a", "essentials:kit"] {
            assert_eq!(holding_rule(line).as_deref(), Some("/kit"), "{line}");
        }
        assert_eq!(holding_rule("kit tools gold").as_deref(), Some("/kit * gold"));
        assert_eq!(holding_rule("kit starter gold 2").as_deref(), Some("/kit starter gold"));
        assert_eq!(holding_rule("kitchen"), None);
        assert_eq!(holding_rule(""), None);
    }

    #[test]
    fn a_cooldown_ends_on_time_and_a_group_s_own_comes_first() {
        let uses = CommandUses::from([("/kit".to_owned(), Timestamp::UNIX_EPOCH)]);
        let at = |second, entries: &[&str]| {
            rules().judge(
                "kit",
                &access(entries, &[("vip", &[])]),
                &uses,
                Timestamp::from_second(second).unwrap(),
            )
        };
        assert_eq!(
            at(3599, &[]),
            Verdict::Deny(Some(message!("command.cooldown", command = "/kit", time = "1s")))
        );
        assert!(matches!(at(3600, &[]), Verdict::Hold(_)));
        assert!(matches!(at(60, &["parent vip"]), Verdict::Hold(_)));
    }

    #[test]
    fn a_command_is_hidden_only_if_no_form_of_it_is_allowed() {
        let (rules, nobody) = (rules(), access(&[], &[]));
        assert!(rules.hides("fly", &nobody) && rules.hides("essentials:fly", &nobody));
        assert!(!rules.hides("fly", &access(&["kit.fly"], &[])));
        assert!(!rules.hides("warp", &nobody) && !rules.hides("kit", &nobody));
    }
}
