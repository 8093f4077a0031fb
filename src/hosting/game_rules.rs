//! Overrides a server's game rules, and restores them.
//!
//! A rule's original value is stored before the change and deleted only once it is restored, so no crash loses it.

use std::sync::LazyLock;

use regex::Regex;

use super::{Console, ConsoleError};
use crate::store::{OverriddenRule, Store, StoreError};

/// A reply may be lost to another RCON client. Asking for a rule or setting it can safely be repeated.
const ATTEMPTS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum GameRule {
    Growth,
    Fire,
    Explosions,
    MobGriefing,
    ProjectileDamage,
    DeathDrops,
}

impl GameRule {
    /// The rule's name from 1.21.11 and its earlier name, each with the value that switches the behaviour off.
    pub fn spellings(self) -> [(&'static str, &'static str); 2] {
        match self {
            Self::Growth => [("random_tick_speed", "0"), ("randomTickSpeed", "0")],
            Self::Fire => [("fire_spread_radius_around_player", "0"), ("doFireTick", "false")],
            Self::Explosions => [("tnt_explodes", "false"), ("tntExplodes", "false")],
            Self::MobGriefing => [("mob_griefing", "false"), ("mobGriefing", "false")],
            Self::ProjectileDamage => {
                [("projectiles_can_break_blocks", "false"), ("projectilesCanBreakBlocks", "false")]
            }
            Self::DeathDrops => [("keep_inventory", "true"), ("keepInventory", "true")],
        }
    }
}

/// Finds the rule's value in a reply. The reply must name the rule, which excludes log lines and other replies.
fn value_in(reply: &str, name: &str) -> Option<String> {
    static VALUE: LazyLock<Regex> = LazyLock::new(|| {
        // From 26.3 there is no colon, and setting a rule to the value that it has is an error.
        let words = "is (?:currently|now|already) set to:?|has been updated to|=";
        Regex::new(&format!(r"(?m)(?:^|Game ?rule )(?:minecraft:)?(\w+) (?:{words}) (true|false|-?\d+)"))
            .expect("it is valid")
    });
    VALUE.captures_iter(reply).find(|found| &found[1] == name).map(|found| found[2].to_owned())
}

#[derive(Debug, thiserror::Error)]
pub enum GameRuleError {
    #[error("the server did not set {0}")]
    NotSet(String),
    #[error(transparent)]
    Console(#[from] ConsoleError),
    #[error(transparent)]
    Store(#[from] StoreError),
}

impl Console {
    /// Queries a rule, or sets it if `value` is not empty. Returns `None` if the server has no such rule or dimension.
    async fn game_rule(&self, dimension: &str, name: &str, value: &str) -> Result<Option<String>, ConsoleError> {
        // Paper keeps rules for each dimension. On a vanilla server all dimensions share them.
        let command = format!("execute in {dimension} run gamerule {name} {value}");
        let mut reply = String::new();
        for _ in 0..ATTEMPTS {
            reply = match self.run_vanilla(command.trim_end()).await {
                Err(ConsoleError::TooOld) => return Ok(None),
                // This is the whole reply on 1.8.
                Ok(reply) if reply == "Game rule has been updated" => return Ok(Some(value.to_owned())),
                reply => reply?,
            };
            let is_unsupported = reply.contains(name) || reply.contains(" dimension ");
            match value_in(&reply, name) {
                None if !is_unsupported => {}
                value => return Ok(value),
            }
        }
        // Treating the rule as missing would discard its stored value, so this is an error.
        Err(ConsoleError::InDoubt(format!("the reply about the game rule {name} was {reply:?}")))
    }

    /// Overrides exactly the `wanted` rules, and restores any others. Returns the rules that no dimension supports.
    pub async fn override_game_rules(
        &self,
        store: &Store,
        server: &str,
        wanted: &[(String, GameRule)],
    ) -> Result<Vec<GameRule>, GameRuleError> {
        let mut found = Vec::new();
        for (dimension, rule) in wanted {
            for (name, off) in rule.spellings() {
                if let Some(value) = self.game_rule(dimension, name, "").await? {
                    found.push((
                        OverriddenRule { dimension: dimension.clone(), name: name.into(), original: value },
                        off,
                        *rule,
                    ));
                    break;
                }
            }
        }
        let held = store.overridden_rules(server).await?;
        let is_among = |rule: &OverriddenRule, others: &[OverriddenRule]| {
            others.iter().any(|other| (&other.dimension, &other.name) == (&rule.dimension, &rule.name))
        };
        let current: Vec<_> = found.iter().map(|(rule, ..)| rule.clone()).collect();
        if !held.is_empty() && (held.len() != current.len() || !held.iter().all(|rule| is_among(rule, &current))) {
            // Restore everything first. Where dimensions share a rule, one's override would be read as another's
            // original.
            for rule in &held {
                self.restore(rule).await?;
            }
            store.set_overridden_rules(server, Vec::new()).await?;
            return Box::pin(self.override_game_rules(store, server, wanted)).await;
        }
        if held.is_empty() {
            store.set_overridden_rules(server, current).await?;
        }
        for (OverriddenRule { dimension, name, .. }, off, _) in
            found.iter().filter(|(rule, off, _)| rule.original != *off)
        {
            self.game_rule(dimension, name, off).await?.ok_or_else(|| GameRuleError::NotSet(name.clone()))?;
        }
        let mut unsupported: Vec<_> =
            wanted.iter().map(|(_, rule)| *rule).filter(|rule| found.iter().all(|(.., each)| each != rule)).collect();
        unsupported.sort();
        unsupported.dedup();
        Ok(unsupported)
    }

    /// Restores a rule. The server may since have been updated to a version in which the rule has its newer name.
    async fn restore(&self, OverriddenRule { dimension, name, original }: &OverriddenRule) -> Result<(), ConsoleError> {
        use GameRule::*;
        if self.game_rule(dimension, name, original).await?.is_some() {
            return Ok(());
        }
        let spellings = [Growth, Fire, Explosions, MobGriefing, ProjectileDamage, DeathDrops].map(GameRule::spellings);
        let (renamed, value) = match (spellings.iter().find(|[_, (old, _)]| old == name), original.as_str()) {
            (Some([(new, "0"), _]), "true") => (*new, "128"),
            (Some([(new, "0"), _]), "false") => (*new, "0"),
            (found, value) => (found.map_or(name.as_str(), |[(new, _), _]| new), value),
        };
        if self.game_rule(dimension, renamed, value).await?.is_none() {
            tracing::warn!("the game rule {name} cannot be restored to {original} in {dimension}");
        }
        Ok(())
    }
}
