//! The config of one command rule, and the settings that all rules share.

use std::sync::Arc;

use serde::Deserialize;

use super::Pattern;
use crate::lang::actions::{ActionKind, Actions, Goods, whole_number};
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::game_names::GameRegistry;
use crate::protocol::tracking::TrackedFacts;
use crate::text::markup::Template;
use crate::yaml::duration::Period;
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum Interruption {
    Move,
    Sneak,
    Sprint,
    Damage,
    GameMode,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum OnDeath {
    ClearCooldown,
    StartCooldown,
    ResetLimit,
}

/// Options that `command-rules` sets for every rule, and that a rule can override.
#[derive(Clone, Debug)]
pub struct RuleOptions {
    pub cancel_warmup_on: Vec<Interruption>,
    pub blocks_containers: bool,
    pub clears_effects: bool,
    pub confirms: bool,
    pub on_death: Vec<OnDeath>,
}

impl Default for RuleOptions {
    fn default() -> Self {
        use Interruption::*;
        Self {
            cancel_warmup_on: vec![Move, Sneak, Sprint, Damage, GameMode],
            blocks_containers: true,
            clears_effects: false,
            confirms: false,
            on_death: Vec::new(),
        }
    }
}

impl RuleOptions {
    fn read(fields: &mut Fields, default: Self) -> ParseResult<Self> {
        Ok(Self {
            cancel_warmup_on: fields.setting(&["cancel-warmup-on"])?.unwrap_or(default.cancel_warmup_on),
            blocks_containers: fields.setting(&["block-containers"])?.unwrap_or(default.blocks_containers),
            clears_effects: fields.setting(&["clear-effects-on-cancel"])?.unwrap_or(default.clears_effects),
            confirms: fields.setting(&["confirm"])?.unwrap_or(default.confirms),
            on_death: fields.setting(&["on-death"])?.unwrap_or(default.on_death),
        })
    }
}

/// The `command-rules` section.
#[derive(Debug, Default)]
pub struct RuleSettings {
    options: RuleOptions,
    pub blocks_namespaces: bool,
    pub has_signs: bool,
    pub logs: bool,
}

impl RuleSettings {
    pub fn compile(raw: &Tree) -> ParseResult<Self> {
        let mut fields = Fields::of_map(raw)?;
        let settings = Self {
            options: RuleOptions::read(&mut fields, RuleOptions::default())?,
            blocks_namespaces: fields.flag(&["block-namespaces"])?,
            has_signs: fields.flag(&["signs"])?,
            logs: fields.flag(&["log"])?,
        };
        fields.finish().map(|()| settings)
    }
}

#[derive(Clone, Debug)]
pub struct WarmupEffect {
    pub name: String,
    pub amplifier: u8,
    /// `None` means that the effect lasts as long as the warm-up.
    pub duration: Option<Period>,
}

/// A rule that lists several commands has one copy for each.
#[derive(Clone, Debug)]
pub struct Rule {
    pub pattern: Pattern,
    /// The first command that the rule lists. It names the rule in bypass nodes.
    pub main_pattern: Pattern,
    /// The key that uses are stored under: the main pattern, prefixed with the world's name for a world's rule.
    pub key: String,
    pub permission: Option<String>,
    pub denied_message: Option<Template>,
    pub condition: Option<Arc<Condition>>,
    pub level: Option<i32>,
    pub warmup: Option<Period>,
    pub effects: Vec<WarmupEffect>,
    pub cooldown: Option<Period>,
    pub shared_cooldown: Vec<Pattern>,
    pub limit: Option<u32>,
    pub shared_limit: Vec<Pattern>,
    /// The limit resets this long after the player's last use.
    pub limit_reset: Option<Period>,
    /// All players' uses are reset at this interval.
    pub global_reset: Option<Period>,
    pub price: Vec<Goods>,
    pub message: Option<Template>,
    /// The actions that the proxy runs instead of forwarding the command.
    pub actions: Option<Actions>,
    pub options: RuleOptions,
}

impl Rule {
    pub(super) fn compile(
        pattern: Pattern,
        world: Option<&str>,
        raw: &Tree,
        settings: &RuleSettings,
        compiler: &mut Compiler,
    ) -> ParseResult<Self> {
        let mut fields = Fields::of_map(raw)?;
        let period = |fields: &mut Fields, key: Keys| {
            fields.setting::<Period>(key).map(|period| period.filter(|period| !period.0.is_zero()))
        };
        let price = fields.named(&["price"], |raw| price(raw, compiler))?.unwrap_or_default();
        let limit = fields.setting(&["limit"])?;
        let confirms = settings.options.confirms && (!price.is_empty() || limit.is_some());
        let rule = Self {
            key: format!("{}{pattern}", world.map(|world| format!("{world}:")).unwrap_or_default()),
            permission: fields.setting(&["permission"])?,
            denied_message: fields.named(&["denied-message"], |text| compiler.text(text))?,
            condition: Condition::from_fields(&mut fields, compiler)?,
            level: fields.setting(&["level"])?,
            warmup: period(&mut fields, &["warmup"])?,
            effects: fields
                .named(&["effects"], |list| list.each(|_, each| effect(&each.read::<String>()?)))?
                .unwrap_or_default(),
            cooldown: period(&mut fields, &["cooldown"])?,
            shared_cooldown: fields.setting(&["shared-cooldown"])?.unwrap_or_default(),
            shared_limit: fields.setting(&["shared-limit"])?.unwrap_or_default(),
            limit_reset: period(&mut fields, &["limit-reset"])?,
            global_reset: period(&mut fields, &["global-reset"])?,
            message: fields.named(&["message"], |text| compiler.text(text))?,
            actions: fields.named(&["actions"], |raw| Actions::compile(raw, compiler))?,
            options: RuleOptions::read(&mut fields, RuleOptions { confirms, ..settings.options.clone() })?,
            main_pattern: pattern.clone(),
            pattern,
            price,
            limit,
        };
        fields.finish()?;
        if rule.warmup.is_some() && rule.options.cancel_warmup_on.contains(&Interruption::Move) {
            compiler.needs.facts |= TrackedFacts::POSE;
        }
        compiler.uses_any_console |= !rule.effects.is_empty();
        match (rule.warmup, rule.limit) {
            (None, _) if !rule.effects.is_empty() => Err(ParseError::new(
                "`effects` needs a `warmup`, because effects are given while the player waits. Add `warmup: 3s`.",
            )),
            (_, None) if rule.limit_reset.or(rule.global_reset).is_some() => Err(ParseError::new(
                "`limit-reset` and `global-reset` need a `limit` to reset. Add one, for example: `limit: 3`",
            )),
            _ => Ok(rule),
        }
    }

    /// Whether the rule can refuse a command for a reason that is not known until the player sends it.
    pub fn can_refuse_after_sending(&self) -> bool {
        let can_be_cancelled = self.warmup.is_some() && !self.options.cancel_warmup_on.is_empty();
        self.condition.is_some()
            || self.level.is_some()
            || !self.price.is_empty()
            || self.actions.is_some()
            || self.options.confirms
            || can_be_cancelled
    }

    /// Whether the rule does anything besides checking a permission.
    pub fn needs_processing(&self) -> bool {
        let has_state = self.cooldown.is_some()
            || self.limit.is_some()
            || !self.shared_cooldown.is_empty()
            || !self.shared_limit.is_empty();
        self.can_refuse_after_sending() || has_state || self.warmup.is_some() || self.message.is_some()
    }
}

/// Parses an amount of money, or a map of `money`, `items` and `xp`. Each uses the syntax of the matching `take-`
/// action.
fn price(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Vec<Goods>> {
    let mut goods = |action: &str, amounts: &Tree| {
        let take = |amount: &Tree| {
            Actions::compile(&Tree::List(vec![Tree::Map(vec![(action.to_owned(), amount.clone())])]), compiler)
        };
        let actions =
            amounts.items().iter().map(take).collect::<ParseResult<Vec<_>>>().map_err(ParseError::without_key_path)?;
        Ok(actions
            .iter()
            .filter_map(
                |each| if let ActionKind::Take(goods) = &each[0].action_kind { Some(goods.clone()) } else { None },
            )
            .collect())
    };
    if !matches!(raw, Tree::Map(_)) {
        return goods("take-money", raw);
    }
    let mut fields = Fields::of_map(raw)?;
    let mut price = Vec::new();
    for (keys, action) in [(&["money"] as Keys, "take-money"), (&["items", "item"], "take-item"), (&["xp"], "take-xp")]
    {
        price.extend(fields.named(keys, |amounts| goods(action, amounts))?.unwrap_or_default());
    }
    fields.finish().map(|()| price)
}

/// Parses an effect's name, followed by an optional level and an optional duration.
fn effect(text: &str) -> ParseResult<WarmupEffect> {
    let mut words = text.splitn(3, [' ', ',']);
    let name = GameRegistry::Effect.find(words.next().unwrap_or_default())?;
    let level = words.next().map_or(Ok(1), whole_number)?;
    let amplifier = u8::try_from(level - 1)
        .map_err(|_| ParseError::new("an effect's level is at most 256. Use a lower level, for example: slowness 2"))?;
    Ok(WarmupEffect { name, amplifier, duration: words.next().map(str::parse).transpose()? })
}
