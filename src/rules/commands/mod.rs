//! Command rules: finds the rules that match a command under any of its names, and works out what they require.

mod alias;
mod cost;
mod pattern;
mod rule;
mod synonyms;
#[cfg(test)]
mod tests;
mod visibility;

use std::cmp::Reverse;
use std::sync::Arc;

pub use cost::{CommandCost, CommandWait, UsageRecord};
use indexmap::IndexMap;
use jiff::Timestamp;
pub use pattern::Pattern;
pub use rule::{Interruption, OnDeath, Rule, RuleSettings};
pub use synonyms::CommandSynonyms;
pub use visibility::CommandVisibility;

use self::alias::Alias;
use super::Verdict;
use super::permissions::{DEFAULT_GROUP as EVERYONE, PermissionCache, nodes};
use crate::lang::actions::Goods;
use crate::lang::compiler::Compiler;
use crate::lang::player_context::PlayerContext;
use crate::model::CommandUses;
use crate::text::messages::message;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

const INHERIT: &str = "inherit";

#[derive(Debug, Default)]
pub struct CommandRules {
    pub sections: Vec<RuleSection>,
    aliases: Vec<Alias>,
    pub settings: RuleSettings,
}

/// One group's rules, in one world or everywhere.
#[derive(Debug)]
pub struct RuleSection {
    pub group: String,
    pub world: Option<String>,
    /// Whether the rules of the player's later groups apply too.
    inherits: bool,
    pub rules: Vec<Arc<Rule>>,
}

/// What the rules need to know about the player who runs a command.
pub struct CommandCaller<'a> {
    pub name: &'a str,
    pub access: &'a PermissionCache,
    pub synonyms: &'a CommandSynonyms,
    pub uses: &'a CommandUses,
    pub now: Timestamp,
    /// The time from which global resets are counted.
    pub epoch: Timestamp,
}

impl Rule {
    fn permits(&self, access: &PermissionCache) -> bool {
        self.permission.as_ref().is_none_or(|node| access.has(node))
    }
}

fn check_shared<'a>(
    key: &str,
    what: &'static str,
    shared: &[Pattern],
    holders: impl Iterator<Item = &'a Arc<Rule>>,
) -> ParseResult<()> {
    if shared.is_empty() {
        return Ok(());
    }
    let known: Vec<_> = holders.map(|holder| holder.pattern.to_string()).collect();
    for pattern in shared {
        spelling::choose(what, &pattern.to_string(), known.iter().map(String::as_str))
            .map_err(|why| ParseError::from(why).under(key))?;
    }
    Ok(())
}

/// Catches a rule that is written directly under `commands`, where a group's name is expected.
fn check_is_group(key: &str, raw: &Tree) -> ParseResult<()> {
    let is_setting = |(key, value): &(String, Tree)| {
        value.text().is_some() && !key.starts_with('/') && !key.eq_ignore_ascii_case(INHERIT)
    };
    if (key.starts_with('/') && *raw != Tree::Null) || raw.entries().first().is_some_and(is_setting) {
        let command = key.trim_start_matches('/');
        return Err(ParseError::new(format!(
            "`commands` needs a group name first. The group `default` has every player, for example: \
             `commands: {{ default: {{ /{command}: … }} }}`"
        )));
    }
    Fields::of_map(raw).map(drop)
}

impl CommandRules {
    /// Whether any rule or alias could affect a player in one of these worlds.
    pub fn apply_in(&self, worlds: &[&str]) -> bool {
        let applies = |section: &RuleSection| {
            !section.rules.is_empty() && section.world.as_deref().is_none_or(|world| worlds.contains(&world))
        };
        !self.aliases.is_empty() || self.sections.iter().any(applies)
    }

    /// Adds a `commands` section. A world's section must be added before the network's.
    pub fn add(&mut self, world: Option<&str>, raw: &Tree, compiler: &mut Compiler) -> ParseResult<()> {
        Fields::of_map(raw)?;
        let sections = raw.each(|group, patterns| {
            check_is_group(group.unwrap_or_default(), patterns)?;
            let mut section = RuleSection {
                group: group.unwrap_or_default().to_lowercase(),
                world: world.map(str::to_owned),
                inherits: true,
                rules: Vec::new(),
            };
            patterns
                .each(|pattern, rule| section.add(pattern.unwrap_or_default(), rule, &self.settings, compiler))
                .map(|_| section)
        });
        sections.map(|sections| self.sections.extend(sections))
    }

    pub fn add_aliases(&mut self, raw: &Tree) -> ParseResult<()> {
        raw.read::<IndexMap<String, String>>()?;
        self.aliases =
            raw.each(|pattern, meaning| Alias::new(pattern.unwrap_or_default(), &meaning.read::<String>()?))?;
        Ok(())
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<Rule>> + Clone {
        self.sections.iter().flat_map(|section| &section.rules)
    }

    /// Checks that `shared-cooldown` and `shared-limit` only name rules that have a cooldown or a limit.
    pub fn check_sharing(&self, rule: &Rule) -> ParseResult<()> {
        let cooling = self.all().filter(|other| other.cooldown.is_some());
        let limited = self.all().filter(|other| other.limit.is_some());
        check_shared("shared-cooldown", "rule with a cooldown", &rule.shared_cooldown, cooling)?;
        check_shared("shared-limit", "rule with a limit", &rule.shared_limit, limited)
    }

    /// Returns a player's rules: those of their groups in order, then those granted by a permission node, and then the
    /// default group's.
    pub fn of(&self, access: &PermissionCache) -> Vec<&Arc<Rule>> {
        let is_given = |group: &&str| access.has(&format!("{}{group}", nodes::COMMAND_GROUP));
        let given = self.sections.iter().map(|section| section.group.as_str()).filter(is_given);
        let groups = access
            .groups()
            .iter()
            .map(String::as_str)
            .chain(given)
            .filter(|group| *group != EVERYONE)
            .chain([EVERYONE]);
        let is_here = |section: &&RuleSection| {
            section.world.as_ref().is_none_or(|world| access.resolver().context.worlds.contains(world))
        };
        let mut rules = Vec::new();
        for group in groups.collect::<indexmap::IndexSet<_>>() {
            let sections = self.sections.iter().filter(is_here).filter(|section| section.group == group);
            rules.extend(sections.clone().flat_map(|section| &section.rules));
            if sections.clone().any(|section| !section.inherits) {
                break;
            }
        }
        rules
    }

    /// Expands the most specific alias that matches the command, if there is one.
    pub fn expand(&self, words: &[&str], caller: &CommandCaller) -> Option<String> {
        let plain = pattern::plain(words.iter().copied());
        let context = &caller.access.resolver().context;
        let alias = self
            .aliases
            .iter()
            .filter(|alias| alias.pattern.covers(&plain))
            .min_by_key(|alias| Reverse(alias.pattern.specificity()))?;
        Some(alias.expand(
            words,
            caller.name,
            context.worlds.first().or(context.server.as_ref()).map_or("", String::as_str),
        ))
    }

    /// Returns the rule for each command that a line runs, with its arguments. Returns `None` if too many commands are
    /// nested.
    pub fn matching_rules(&self, line: &str, caller: &CommandCaller) -> Option<Vec<(Arc<Rule>, Vec<String>)>> {
        let own = self.of(caller.access);
        let words: Vec<_> = line.split_whitespace().collect();
        let mut matched = Vec::new();
        for command in caller.synonyms.commands(&words)? {
            matched.extend(most_specific_rule(&own, command, caller.synonyms));
            if let Some(expansion) = self.expand(command, caller) {
                let words: Vec<_> = expansion.split(' ').collect();
                matched.extend(
                    caller
                        .synonyms
                        .commands(&words)?
                        .into_iter()
                        .filter_map(|command| most_specific_rule(&own, command, caller.synonyms)),
                );
            }
        }
        let mut seen = std::collections::HashSet::new();
        matched.retain(|(rule, _)| seen.insert(rule.key.clone()));
        Some(matched)
    }

    /// Decides whether a command may run. `passed` holds the keys of the rules whose own actions ran it, and those
    /// rules are skipped.
    pub fn judge(&self, line: &str, passed: &[String], caller: &CommandCaller, player: &PlayerContext) -> Verdict {
        let has_namespace = line.split_whitespace().next().is_some_and(|name| name.contains(':'));
        if self.settings.blocks_namespaces && has_namespace && !caller.access.has(nodes::BYPASS_NAMESPACES) {
            return Verdict::Deny(Some(message!("command.namespace")));
        }
        let Some(mut matched) = self.matching_rules(line, caller) else {
            return Verdict::Deny(Some(message!("command.too-nested")));
        };
        matched.retain(|(rule, _)| !passed.contains(&rule.key));
        if let Some((rule, arguments)) = matched.iter().find(|(rule, _)| !rule.permits(caller.access)) {
            let own_words = rule
                .denied_message
                .as_ref()
                .map(|text| message!("verbatim").with_text("text", PlayerContext { arguments, ..*player }.text(text)));
            return Verdict::Deny(own_words.or(Some(message!("command.no-permission"))));
        }
        if let Some(CommandWait(reason, _)) = matched.iter().find_map(|(rule, _)| caller.wait(rule)) {
            return Verdict::Deny(Some(reason));
        }
        matched.retain(|(rule, _)| rule.needs_processing());
        // Actions replace the command, so nothing after them is reached.
        matched.truncate(
            matched.iter().position(|(rule, _)| rule.actions.is_some()).map_or(usize::MAX, |index| index + 1),
        );
        let Some(cost) = self.cost(matched, caller) else { return Verdict::Allow };
        match cost.shortfall(&PlayerContext { arguments: &cost.arguments, ..*player }) {
            Some(reason) => Verdict::Deny(Some(reason)),
            None => Verdict::Hold(cost.into()),
        }
    }

    fn cost(&self, matched: Vec<(Arc<Rule>, Vec<String>)>, caller: &CommandCaller) -> Option<CommandCost> {
        let (rules, mut arguments): (Vec<_>, Vec<_>) = matched.into_iter().unzip();
        let own = self.of(caller.access);
        let with_shared = |shared: fn(&Rule) -> &[Pattern]| {
            let others = rules
                .iter()
                .flat_map(|rule| shared(rule))
                .filter_map(|pattern| own.iter().copied().find(|other| other.pattern == *pattern));
            rules.iter().chain(others).map(|rule| (rule.key.clone(), rule)).collect::<IndexMap<_, _>>().into_iter()
        };
        let usage = UsageRecord {
            at: caller.now,
            cooldowns: with_shared(|rule| &rule.shared_cooldown)
                .filter(|(_, rule)| rule.cooldown.is_some())
                .map(|(key, _)| key)
                .collect(),
            counts: with_shared(|rule| &rule.shared_limit)
                .filter(|(_, rule)| caller.uses_left(rule).is_some())
                .map(|(key, rule)| (key, caller.last_reset(rule)))
                .collect(),
        };
        let bypass = |goods: &Goods| match goods {
            Goods::Money(..) => nodes::BYPASS_MONEY,
            Goods::Item(..) => nodes::BYPASS_ITEMS,
            Goods::Levels(_) | Goods::Points(_) => nodes::BYPASS_XP,
        };
        Some(CommandCost {
            name: rules.last()?.pattern.name(),
            arguments: arguments.pop()?,
            warmup: rules
                .iter()
                .filter(|rule| rule.warmup.is_some() && !caller.has_bypass(nodes::BYPASS_WARMUP, rule))
                .max_by_key(|rule| rule.warmup)
                .cloned(),
            price: rules
                .iter()
                .flat_map(|rule| rule.price.iter().filter(|goods| !caller.has_bypass(bypass(goods), rule)))
                .cloned()
                .collect(),
            uses_left: rules.iter().filter_map(|rule| caller.uses_left(rule)).min(),
            usage,
            rules,
        })
    }

    /// Returns the change that a death makes to a player's cooldowns and use counts, if there is one.
    pub fn death_update(&self, caller: &CommandCaller) -> Option<impl Fn(&mut CommandUses) + use<>> {
        let own = self.of(caller.access);
        let now = caller.now;
        let keys = |what, applies: bool| -> Vec<_> {
            own.iter()
                .filter(|rule| applies && rule.options.on_death.contains(&what))
                .filter(|rule| what != OnDeath::StartCooldown || rule.cooldown.is_some())
                .map(|rule| rule.key.clone())
                .collect()
        };
        let cleared = keys(OnDeath::ClearCooldown, caller.access.has(nodes::DEATH_CLEARS_COOLDOWNS));
        let reset = keys(OnDeath::ResetLimit, caller.access.has(nodes::DEATH_RESETS_LIMITS));
        let started = keys(OnDeath::StartCooldown, !caller.access.has(nodes::BYPASS_DEATH));
        (cleared.len() + reset.len() + started.len() > 0).then_some(move |uses: &mut CommandUses| {
            uses.cooldowns.retain(|key, _| !cleared.contains(key));
            uses.counts.retain(|key, _| !reset.contains(key));
            uses.cooldowns.extend(started.iter().map(|key| (key.clone(), now)));
        })
    }
}

impl RuleSection {
    fn add(&mut self, key: &str, raw: &Tree, settings: &RuleSettings, compiler: &mut Compiler) -> ParseResult<()> {
        if key.eq_ignore_ascii_case(INHERIT) && raw.text().is_some() {
            return raw.read().map(|inherits| self.inherits = inherits);
        }
        if raw.text().is_some() {
            return Err(ParseError::new(format!(
                "a rule needs named settings, for example: `{key}: {{ cooldown: 1h }}`"
            )));
        }
        let patterns = Pattern::list(key)?;
        let rule = Rule::compile(patterns[0].clone(), self.world.as_deref(), raw, settings, compiler)?;
        for pattern in patterns {
            if self.rules.iter().any(|earlier| earlier.pattern == pattern) {
                return Err(ParseError::new(format!(
                    "{pattern} has a rule already in this group. Merge the two rules."
                )));
            }
            self.rules.push(Rule { pattern, ..rule.clone() }.into());
        }
        Ok(())
    }
}

/// Returns the most specific rule for a command under any of its names, and the remaining arguments.
fn most_specific_rule(
    rules: &[&Arc<Rule>],
    words: &[&str],
    synonyms: &CommandSynonyms,
) -> Option<(Arc<Rule>, Vec<String>)> {
    let spellings = synonyms.spellings(words);
    let matches = rules
        .iter()
        .filter_map(|rule| Some((*rule, spellings.iter().find(|spelling| rule.pattern.covers(&spelling.plain))?)));
    let (rule, spelling) = matches.min_by_key(|(rule, _)| Reverse(rule.pattern.specificity()))?;
    Some((rule.clone(), rule.pattern.arguments(spelling.words())))
}
