//! What one use of a command costs, under all the rules that match it.

use std::sync::Arc;
use std::time::Duration;

use jiff::Timestamp;

use super::{CommandCaller, Rule};
use crate::lang::actions::Goods;
use crate::lang::player_context::PlayerContext;
use crate::model::CommandUses;
use crate::rules::permissions::nodes;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

#[derive(Debug)]
pub struct CommandCost {
    /// The matching rules. The last belongs to the command that finally runs.
    pub rules: Vec<Arc<Rule>>,
    pub name: String,
    pub arguments: Vec<String>,
    /// The rule with the longest warm-up that the player cannot bypass.
    pub warmup: Option<Arc<Rule>>,
    pub price: Vec<Goods>,
    pub usage: UsageRecord,
    /// The number of uses that the player has left, including this one.
    pub uses_left: Option<u32>,
}

/// The cooldowns and use counts that one use of a command updates.
#[derive(Clone, Debug, Default)]
pub struct UsageRecord {
    pub at: Timestamp,
    pub cooldowns: Vec<String>,
    /// The key of each limited rule, with the time of its latest reset.
    pub counts: Vec<(String, Timestamp)>,
}

/// Why a command cannot be used now, and until when if that is known.
pub struct CommandWait(pub Message, pub Option<Timestamp>);

impl UsageRecord {
    pub fn is_empty(&self) -> bool {
        self.cooldowns.is_empty() && self.counts.is_empty()
    }

    pub fn apply(&self, uses: &mut CommandUses) {
        uses.cooldowns.extend(self.cooldowns.iter().map(|key| (key.clone(), self.at)));
        for (key, reset) in &self.counts {
            uses.counts.insert(key.clone(), (uses.count_since(key, *reset).saturating_add(1), self.at));
        }
    }

    /// Undoes this use, except where a later use has been recorded.
    pub fn revoke(&self, uses: &mut CommandUses, before: &CommandUses) {
        let is_ours = |at: Timestamp| at.as_millisecond() == self.at.as_millisecond();
        for key in &self.cooldowns {
            if uses.cooldowns.get(key).is_some_and(|at| is_ours(*at)) {
                uses.cooldowns.remove(key);
                uses.cooldowns.extend(before.cooldowns.get(key).map(|old| (key.clone(), *old)));
            }
        }
        for (key, _) in &self.counts {
            if uses.counts.get(key).is_some_and(|(_, at)| is_ours(*at)) {
                uses.counts.remove(key);
                uses.counts.extend(before.counts.get(key).map(|old| (key.clone(), *old)));
            }
        }
    }
}

impl CommandCaller<'_> {
    /// Whether the player has the bypass node `what`, either for all commands or for this rule's command.
    pub fn has_bypass(&self, what: &str, rule: &Rule) -> bool {
        let for_this = format!("{what}.{}", rule.main_pattern.name().replace(' ', "_"));
        [nodes::BYPASS_ALL, what, &for_this].iter().any(|node| self.access.has(node))
    }

    /// Returns the start of the current period. Periods are counted from the epoch.
    fn period_start(&self, Period(length): Period) -> Timestamp {
        let into =
            (self.now.as_millisecond() - self.epoch.as_millisecond()).rem_euclid(length.as_millis().max(1) as i64);
        Timestamp::from_millisecond(self.now.as_millisecond() - into).unwrap_or(Timestamp::MIN)
    }

    /// Returns the time before which uses no longer count towards the limit.
    pub(super) fn last_reset(&self, rule: &Rule) -> Timestamp {
        let local = rule
            .limit_reset
            .and_then(|period| self.now.checked_sub(period.0.saturating_sub(Duration::from_millis(1))).ok());
        local.max(rule.global_reset.map(|period| self.period_start(period))).unwrap_or(Timestamp::MIN)
    }

    pub fn uses_left(&self, rule: &Rule) -> Option<u32> {
        let limit = rule.limit.filter(|_| !self.has_bypass(nodes::BYPASS_LIMIT, rule))?;
        Some(limit.saturating_sub(self.uses.count_since(&rule.key, self.last_reset(rule))))
    }

    pub fn wait(&self, rule: &Rule) -> Option<CommandWait> {
        let command = rule.pattern.name();
        let left = |end| Some((Period::until(end, self.now)?, end));
        if self.uses_left(rule) == Some(0) {
            let local =
                rule.limit_reset.zip(self.uses.counts.get(&rule.key)).map(|(period, (_, last))| period.after(*last));
            let global = rule.global_reset.map(|period| period.after(self.period_start(period)));
            return Some(match local.into_iter().chain(global).min().filter(|_| rule.limit > Some(0)).and_then(left) {
                Some((time, end)) => {
                    CommandWait(message!("command.limit-reset", command = command, time = time), Some(end))
                }
                None => CommandWait(message!("command.limit", command = command), None),
            });
        }
        let (time, end) = left(
            rule.cooldown
                .filter(|_| !self.has_bypass(nodes::BYPASS_COOLDOWN, rule))?
                .after(*self.uses.cooldowns.get(&rule.key)?),
        )?;
        Some(CommandWait(message!("command.cooldown", command = command, time = time), Some(end)))
    }
}

impl CommandCost {
    /// Returns an error if the player lacks the level or the money, so that they do not warm up or confirm for nothing.
    pub fn shortfall(&self, player: &PlayerContext) -> Option<Message> {
        let level = player.tracker.and_then(|tracker| tracker.body.experience).map(|(level, _)| level);
        if let Some(needed) = self
            .rules
            .iter()
            .filter_map(|rule| rule.level)
            .max()
            .filter(|needed| level.is_none_or(|level| level < *needed))
        {
            return Some(message!("command.level", command = self.name, level = needed));
        }
        self.price.iter().find_map(|goods| {
            let Goods::Money(amount, currency) = goods else { return None };
            // A backend's balance may have changed since it was read, so only the payment can refuse it.
            let balance = player.balance(currency).filter(|_| currency.backend.is_none())?;
            let amount = currency.parse(&player.plain(amount)?).ok().filter(|amount| *amount > balance)?;
            Some(message!("action.cannot-afford", amount = currency.format(amount)))
        })
    }

    /// Appends each part of the price to the message `lead`.
    pub fn with_price(&self, lead: Message, player: &PlayerContext) -> Message {
        let parts = self
            .price
            .iter()
            .map(|goods| goods.describe(player))
            .reduce(|first, next| first.then(message!("price.and")).then(next));
        parts.into_iter().fold(lead, Message::then)
    }
}
