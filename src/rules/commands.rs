//! Permissions, conditions, cooldowns and warm-ups on commands, and commands made of actions.

use std::cmp::Reverse;
use std::str::FromStr;
use std::sync::Arc;

use indexmap::IndexMap;
use jiff::Timestamp;

use super::Verdict;
use super::permissions::Access;
use crate::logic::actions::Actions;
use crate::logic::compiler::Compiler;
use crate::logic::conditions::Condition;
use crate::logic::duration::Period;
use crate::logic::messages::message;
use crate::logic::tree::{Fields, Mistake, Read, Tree};
use crate::store::CommandUses;

/// The section that applies to everyone, whatever their groups.
const EVERYONE: &str = "default";
const ANY_WORD: &str = "*";

/// By permission group.
#[derive(Debug, Default)]
pub struct CommandRules(pub IndexMap<String, Vec<Arc<Rule>>>);

#[derive(Debug)]
pub struct Rule {
    pub pattern: Pattern,
    pub permission: Option<String>,
    pub condition: Option<Arc<Condition>>,
    pub cooldown: Option<Period>,
    pub warmup: Option<Period>,
    /// What the proxy does in place of sending the command on.
    pub actions: Option<Actions>,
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
        if words.is_empty() || words.iter().any(|word| word.contains(ANY_WORD) && word != ANY_WORD) {
            return Err(format!("`{text}` is not a command pattern; write whole words, and * for any one word"));
        }
        Ok(Self(words))
    }
}

impl std::fmt::Display for Pattern {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "/{}", self.0.join(" "))
    }
}

impl Pattern {
    fn covers(&self, words: &[String]) -> bool {
        words.len() >= self.0.len() && self.0.iter().zip(words).all(|(own, word)| own == word || own == ANY_WORD)
    }

    /// More words win, and then more of them spelled out.
    fn specificity(&self) -> (usize, usize) {
        (self.0.len(), self.0.iter().filter(|word| *word != ANY_WORD).count())
    }

    /// The first word, unless that can be any.
    pub fn command(&self) -> Option<&str> {
        self.0.first().map(String::as_str).filter(|name| *name != ANY_WORD)
    }

    /// The words of a line that it covers, but for those that it spells out.
    pub fn arguments(&self, line: &str) -> Vec<String> {
        let is_argument = |(index, _): &(usize, &str)| self.0.get(*index).is_none_or(|own| own == ANY_WORD);
        line.split_whitespace().enumerate().filter(is_argument).map(|(_, word)| word.to_owned()).collect()
    }

    pub fn names(&self, command: &str) -> bool {
        self.0[0] == command || self.0[0] == ANY_WORD
    }
}

impl Rule {
    fn compile(pattern: &str, written: &Tree, compiler: &mut Compiler) -> Read<Self> {
        let mut fields = Fields::of_map(written)?;
        let mut period = |key| fields.setting::<Period>(key).map(|period| period.filter(|period| !period.0.is_zero()));
        let rule = Self {
            pattern: pattern.parse()?,
            cooldown: period(&["cooldown"])?,
            warmup: period(&["warmup"])?,
            permission: fields.setting(&["permission"])?,
            condition: Condition::among(&mut fields, compiler)?,
            actions: fields.named(&["actions"], |written| Actions::compile(written, compiler))?,
        };
        fields.finish().map(|()| rule)
    }

    fn permits(&self, access: &Access) -> bool {
        self.permission.as_ref().is_none_or(|node| access.has(node))
    }

    /// Whether a player who has its permission can still be refused, or made to wait.
    pub fn holds_back(&self) -> bool {
        self.condition.is_some() || self.cooldown.is_some() || self.warmup.is_some() || self.actions.is_some()
    }
}

impl CommandRules {
    pub fn compile(written: &Tree, compiler: &mut Compiler) -> Read<Self> {
        written.read::<IndexMap<String, IndexMap<String, Tree>>>()?;
        let groups = written.each(|group, patterns| {
            let mut rules: Vec<Arc<Rule>> = Vec::new();
            for (pattern, rule) in patterns.entries() {
                let rule = Rule::compile(pattern, rule, compiler).map_err(|mistake| mistake.under(pattern))?;
                if rules.iter().any(|earlier| earlier.pattern == rule.pattern) {
                    return Err(Mistake::from(format!("{} has a rule already", rule.pattern)).under(pattern));
                }
                rules.push(rule.into());
            }
            Ok((group.unwrap_or_default().to_lowercase(), rules))
        });
        groups.map(|groups| Self(groups.into_iter().collect()))
    }

    /// A player's rules, from their first group to their last.
    fn of<'a>(&'a self, access: &'a Access) -> impl Iterator<Item = &'a Arc<Rule>> {
        let groups = access.groups().iter().map(String::as_str).filter(|group| *group != EVERYONE).chain([EVERYONE]);
        groups.filter_map(|group| self.0.get(group)).flatten()
    }

    pub fn find<'a>(&'a self, line: &str, access: &'a Access) -> Option<&'a Arc<Rule>> {
        let words = words(line);
        self.of(access)
            .filter(|rule| rule.pattern.covers(&words))
            .min_by_key(|rule| Reverse(rule.pattern.specificity()))
    }

    pub fn judge(&self, line: &str, access: &Access, uses: &CommandUses, now: Timestamp) -> Verdict {
        let Some(rule) = self.find(line, access) else { return Verdict::Allow };
        if !rule.permits(access) {
            return Verdict::Deny(Some(message!("command.no-permission")));
        }
        let cooling = rule.cooldown.zip(uses.get(&rule.pattern.to_string()));
        match cooling.and_then(|(cooldown, used)| Period::until(cooldown.after(*used), now)) {
            Some(left) => Verdict::Deny(Some(message!("command.cooldown", command = rule.pattern, time = left))),
            None if rule.holds_back() => Verdict::Hold(rule.clone()),
            None => Verdict::Allow,
        }
    }

    /// Whether the player may use no form of this command at all.
    pub fn hides(&self, command: &str, access: &Access) -> bool {
        let has_open_form = |rule: &Arc<Rule>| rule.pattern.0.len() > 1 && rule.permits(access);
        self.find(command, access).is_some_and(|rule| !rule.permits(access))
            && !self.about(command, access).any(has_open_form)
    }

    /// Whether some form of this command could be denied or held.
    pub fn restricts(&self, command: &str, access: &Access) -> bool {
        self.about(command, access).any(|rule| rule.holds_back() || !rule.permits(access))
    }

    fn about<'a>(&'a self, command: &str, access: &'a Access) -> impl Iterator<Item = &'a Arc<Rule>> + use<'a> {
        let name = words(command).into_iter().next().unwrap_or_default();
        self.of(access).filter(move |rule| rule.pattern.names(&name))
    }

    /// The names of the commands that are made of actions, and that the player may use.
    pub fn custom_commands<'a>(&'a self, access: &'a Access) -> impl Iterator<Item = &'a str> {
        self.of(access)
            .filter(|rule| rule.actions.is_some() && rule.permits(access))
            .filter_map(|rule| rule.pattern.command())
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
        CommandRules::compile(&Tree::parse(RULES).unwrap(), &mut Compiler::new(&Default::default())).unwrap()
    }

    fn holding_rule(line: &str) -> Option<String> {
        match rules().judge(line, &access(&[], &[]), &CommandUses::new(), Timestamp::UNIX_EPOCH) {
            Verdict::Hold(hold) => Some(hold.pattern.to_string()),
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
            rules().judge("kit", &access(entries, &[("vip", &[])]), &uses, Timestamp::from_second(second).unwrap())
        };
        let waiting = message!("command.cooldown", command = "/kit", time = "1s");
        assert!(matches!(at(3599, &[]), Verdict::Deny(Some(reason)) if reason == waiting));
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
