//! The config of a card draw: the kinds of card, and what each costs.

mod flipcard;
mod rewards;
mod table;

use std::sync::Arc;
use std::time::Duration;

use self::rewards::Reward;
pub use self::rewards::{PROXY_COMMAND, Prize};
pub use self::table::{CardOffer, CardTable, Phase};
use super::chest::{self, MAX_ROWS};
use super::{material, number_in_range};
use crate::lang::actions::{Goods, whole_number};
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::game_names::GameRegistry;
use crate::protocol::item_argument::ItemArgument;
use crate::protocol::window::Container;
use crate::text::markup::Template;
use crate::yaml::duration::Period;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

const CONTAINER: Container = Container::Chest(MAX_ROWS);
const DEFAULT_SLOTS: [usize; 10] = [9, 11, 13, 15, 17, 36, 38, 40, 42, 44];
const DEFAULT_TIME: Duration = Duration::from_secs(60);
const PRICE: &str = "price";

#[derive(Debug)]
pub struct Deck {
    title: Template,
    slots: Vec<usize>,
    /// The time limit for turning cards.
    time: Option<Duration>,
    has_preview: bool,
    auto_closes: bool,
    has_reveal: bool,
    claims_free_cards: bool,
    max_turned: usize,
    kinds: Vec<CardKind>,
}

#[derive(Debug)]
struct CardKind {
    /// The item that is shown while the card is face down.
    material: String,
    name: Option<Template>,
    lore: Vec<Template>,
    amount: usize,
    max_turned: usize,
    /// The price plans, in the order in which they are tried.
    plans: Vec<PricePlan>,
    conditions: Vec<Arc<Condition>>,
    rewards: Vec<Reward>,
}

/// Pairs of a turn number and its price. Turns count from 1, and `None` matches every turn. A price of `None` is free.
#[derive(Debug)]
struct PricePlan(Vec<(Option<usize>, Option<Goods>)>);

pub(super) fn is_card_key(key: &str) -> bool {
    let key = key.to_lowercase();
    key == "cards" || key.strip_prefix("card_").is_some_and(|number| number.parse::<u32>().is_ok())
}

/// Reads a limit. A missing or negative value means no limit.
fn limit(fields: &mut Fields, keys: Keys) -> ParseResult<usize> {
    Ok(fields.setting::<i64>(keys)?.and_then(|max_turned| max_turned.try_into().ok()).unwrap_or(usize::MAX))
}

impl Deck {
    pub(super) fn compile(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Self> {
        let mut deck = fields.section(&["option"], |fields| {
            let time = fields.setting::<Period>(&["time"])?.map(|time| time.0);
            Ok(Self {
                title: fields.named(&["title"], |title| compiler.text(title))?.unwrap_or_default(),
                slots: fields
                    .named(&["slots"], |slots| chest::slots(slots, CONTAINER.size()))?
                    .unwrap_or_else(|| DEFAULT_SLOTS.into()),
                time: fields.setting(&["timer"])?.unwrap_or(time.is_some()).then(|| time.unwrap_or(DEFAULT_TIME)),
                has_preview: fields.flag(&["preview", "display"])?,
                auto_closes: fields.flag(&["auto-close"])?,
                has_reveal: fields.flag(&["reveal", "close-animal"])?,
                claims_free_cards: fields.flag(&["auto-claim", "auto-claim-free-rewards"])?,
                max_turned: limit(fields, &["total-max"])?,
                kinds: Vec::new(),
            })
        })?;
        deck.kinds =
            fields.named(&["cards"], |all| all.each(|_, kind| CardKind::compile(kind, compiler)))?.unwrap_or_default();
        for key in fields.keys().filter(|key| is_card_key(key)).collect::<Vec<_>>() {
            let card = flipcard::with_proxy_commands(fields.remove(key), compiler.known_names);
            deck.kinds.push(CardKind::compile(&card, compiler).map_err(|error| error.under(key))?);
        }
        match deck.kinds.iter().map(|kind| kind.amount).sum::<usize>() {
            cards if (1..=deck.slots.len()).contains(&cards) => Ok(deck),
            cards => Err(ParseError::new(format!(
                "there are {cards} cards, and room for 1 to {}. Change each card's `amount`, or add `slots`.",
                deck.slots.len()
            ))),
        }
    }
}

impl CardKind {
    fn compile(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        Fields::whole(raw, |fields| {
            let front = fields.setting::<String>(&["material", "front"])?.map(|name| {
                material(&name, 0).map_err(|error| compiler.warn(&name, format!("the card is shown as paper: {error}")))
            });
            if fields.setting::<String>(&["back"])?.is_some() {
                compiler.warn("back", "`back` is not used, because a turned card shows its reward. You can remove it.");
            }
            let (name, lore) = compiler.with_locals([PRICE.to_owned()], |compiler| -> ParseResult<_> {
                let name = fields.named(&["name"], |name| compiler.text(name))?;
                Ok((
                    name,
                    fields.named(&["lore"], |lines| lines.each(|_, line| compiler.text(line)))?.unwrap_or_default(),
                ))
            })?;
            let plans = fields.named(&["prices"], |all| {
                all.each(|key, plan| {
                    Ok((key.and_then(|key| key.parse::<u32>().ok()), PricePlan::compile(plan, compiler)?))
                })
            })?;
            let mut plans = plans.unwrap_or_else(|| vec![(None, PricePlan(vec![(None, None)]))]);
            plans.sort_by_key(|(number, _)| *number);
            let conditions = fields.named(&["conditions"], |all| all.each(|_, each| condition(each, compiler)))?;
            let kind = Self {
                material: front.and_then(Result::ok).unwrap_or_else(|| "paper".into()),
                amount: fields.named(&["amount"], |amount| number_in_range(1..=CONTAINER.size(), amount))?.unwrap_or(1),
                max_turned: limit(fields, &["max"])?,
                plans: plans.into_iter().map(|(_, plan)| plan).collect(),
                conditions: conditions.into_iter().flatten().chain(Condition::from_fields(fields, compiler)?).collect(),
                rewards: fields
                    .required(&["rewards"], |all| all.each(|_, reward| Reward::compile(reward, compiler)))?
                    .into_iter()
                    .flatten()
                    .collect(),
                name,
                lore,
            };
            match kind.rewards.iter().fold(0_usize, |sum, reward| sum.saturating_add(reward.limit)) {
                rewards if rewards < kind.amount => Err(ParseError::new(format!(
                    "there are rewards for only {rewards} of these {} cards. Add rewards, or raise their `limit`.",
                    kind.amount
                ))
                .under("rewards")),
                _ => Ok(kind),
            }
        })
    }

    /// The possible prices of the next card, when `turned` cards of this kind have been turned.
    fn prices(&self, turned: usize) -> impl Iterator<Item = &Option<Goods>> {
        let applies = move |(turn, _): &&(Option<usize>, _)| turn.is_none_or(|turn| turn == turned + 1);
        self.plans.iter().filter_map(move |plan| plan.0.iter().find(applies)).map(|(_, goods)| goods)
    }
}

/// Compiles a condition in our format or in FlipCard's.
fn condition(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Arc<Condition>> {
    let is_contains = raw.get("sign").text() == Some("*=");
    let respelled = |(key, value): &(String, Tree)| -> Option<(String, Tree)> {
        let (key, value) = match key.to_lowercase().replace('_', "-").as_str() {
            "type" if value.text() == Some("permision") => ("type", "permission".into()),
            "fail-message" => ("deny-actions", Tree::map([("message", value.clone())])),
            "type" if raw.has("sign") => {
                ("type", if is_contains { "string-contains".into() } else { raw.get("sign").clone() })
            }
            "sign" => return None,
            "placeholder" if raw.has("sign") => (if is_contains { "output" } else { "input" }, value.clone()),
            "value" if raw.has("sign") => (if is_contains { "input" } else { "output" }, value.clone()),
            _ => (key.as_str(), value.clone()),
        };
        Some((key.to_owned(), value))
    };
    let raw =
        if let Tree::Map(entries) = raw { &Tree::Map(entries.iter().filter_map(respelled).collect()) } else { raw };
    Condition::compile(raw, compiler).map(Arc::new)
}

impl PricePlan {
    fn compile(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        let mut fields = Fields::of_map(raw)?;
        let kind: String = fields.required(&["type"], Tree::read)?;
        let is = |names: &[&str]| names.iter().any(|name| same_key(name, &kind));
        let turns: Option<Vec<usize>> = fields.setting(&["apply"])?;
        let costs: Vec<Tree> = fields.setting(&["cost"])?.unwrap_or_default();
        let own_currency = compiler.known_names.currency(Some(&kind)).ok().cloned();

        let prices: ParseResult<Vec<Option<Goods>>> = if is(&["free"]) {
            Ok(vec![None])
        } else if is(&["money", "vault"]) || own_currency.is_some() {
            let currency = own_currency.map_or_else(|| compiler.currency(fields.setting(&["currency"])?), Ok)?;
            let price =
                |cost| Ok(Some(Goods::Money(compiler.quantity(cost, |text| currency.parse(text))?, currency.clone())));
            costs.iter().map(price).collect()
        } else if is(&["levels", "exp", "xp", "vanilla"]) || raw.has("material") {
            let item = is(&["vanilla", "item"])
                .then(|| fields.required(&["material"], |name| GameRegistry::Item.one(name)))
                .transpose()?;
            compiler.uses_any_console = true;
            if item.is_some() {
                compiler.needs.facts |= crate::protocol::tracking::TrackedFacts::INVENTORY;
            }
            let goods = |amount| match item.clone() {
                Some(kind) => Goods::Item(amount, ItemArgument { kind, ..ItemArgument::default() }),
                None if is(&["levels"]) => Goods::Levels(amount),
                None => Goods::Points(amount),
            };
            costs.iter().map(|cost| Ok(Some(goods(compiler.quantity(cost, whole_number)?)))).collect()
        } else {
            compiler.warn(&kind, format!(
                "a price in `{kind}` cannot be taken, so it is left out. Use free, money, levels, exp, vanilla or a currency's name."
            ));
            return Ok(Self(Vec::new()));
        };
        let prices = prices.map_err(|error| error.under("cost"))?;
        let Some(last) = prices.last() else { return Err(ParseError::missing("cost")) };
        // The last cost also applies to all later turns.
        let price = |index: usize| prices.get(index).unwrap_or(last).clone();
        let plan = match turns {
            Some(turns) => turns.into_iter().enumerate().map(|(index, turn)| (Some(turn), price(index))).collect(),
            None => {
                (0..prices.len()).map(|index| (Some(index + 1), price(index))).chain([(None, last.clone())]).collect()
            }
        };
        fields.finish().map(|()| Self(plan))
    }
}
