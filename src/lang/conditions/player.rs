//! Conditions on the player themselves.

use super::comparisons::Sign;
use super::{Kind, Test, check};
use crate::lang::compiler::Compiler;
use crate::lang::game_names::{Catalogue, words};
use crate::protocol::game::short_name;
use crate::protocol::tracking::{Body, Facts, GameMode};
use crate::yaml::duration::Period;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, Read, Tree};

pub const KINDS: &[Kind] = &[
    (&["permission", "has-permission"], |fields, compiler| permissions(fields, compiler, Some(1))),
    (&["permissions", "has-permissions"], |fields, compiler| permissions(fields, compiler, None)),
    (&["group", "in-group"], group),
    (&["op"], |_, _| state(|body| Some(body.is_op))),
    (&["sneaking"], |_, _| state(|body| Some(body.sneaking))),
    (&["sprinting"], |_, _| state(|body| Some(body.sprinting))),
    (&["gliding"], |_, compiler| {
        compiler.needs.facts |= Facts::GLIDING;
        state(|body| Some(body.gliding))
    }),
    (&["gamemode"], game_mode),
    (&["effect", "has-effect"], effect),
    (&["xp", "has-exp", "exp", "experience"], experience),
    (&["money", "has-money", "currency"], money),
    (&["variable", "has-meta"], variable),
    (&["advancement"], advancement),
    (&["playtime", "plan-playtime"], play_time),
];

pub fn state(holds: impl Fn(&Body) -> Option<bool> + Send + Sync + 'static) -> Read<Test> {
    check(move |subject| holds(&subject.senses?.body))
}

/// Requires at least `minimum` of the permissions, or all of them if there is no minimum.
fn permissions(fields: &mut Fields, compiler: &mut Compiler, minimum: Option<usize>) -> Read<Test> {
    let nodes = fields
        .need_rest(&["permission", "permissions", "perm", "p"], |nodes| nodes.each(|_, node| compiler.plain(node)))?;
    let minimum = fields.setting(&["minimum"])?.or(minimum).unwrap_or(nodes.len());
    check(move |subject| {
        let held: Option<Vec<bool>> = nodes.iter().map(|node| Some(subject.rank.has(&subject.plain(node)?))).collect();
        Some(held?.into_iter().filter(|held| *held).count() >= minimum)
    })
}

fn group(fields: &mut Fields, _: &mut Compiler) -> Read<Test> {
    let groups = fields.need_rest(&["group"], |groups| words(groups, |group| Ok(group.to_lowercase())))?;
    check(move |subject| Some(subject.rank.groups().iter().any(|group| groups.contains(group))))
}

fn game_mode(fields: &mut Fields, _: &mut Compiler) -> Read<Test> {
    let read = |mode: &str| Tree::from(mode).read::<GameMode>().map_err(|mistake| mistake.message);
    let modes = fields.need_rest(&["gamemode", "gm"], |modes| words(modes, read))?;
    state(move |body| Some(modes.contains(&body.game_mode?)))
}

fn effect(fields: &mut Fields, _: &mut Compiler) -> Read<Test> {
    let effect = fields.need(&["effect"], |name| Catalogue::Effect.one(name))?;
    let level: i32 = fields.next(&["level"], Tree::read)?.unwrap_or(1);
    state(move |body| Some(body.effects.get(effect.as_str()).is_some_and(|&has| has >= level)))
}

fn experience(fields: &mut Fields, _: &mut Compiler) -> Read<Test> {
    let amount: i64 = fields.need(&["amount"], Tree::read)?;
    let in_levels = fields.flag(&["level", "levels"])?;
    let sign = Sign::read(fields, Sign::AtLeast)?;
    state(move |body| sign.holds(if in_levels { body.experience?.0.into() } else { body.points()? }, amount))
}

fn money(fields: &mut Fields, compiler: &mut Compiler) -> Read<Test> {
    let amount = fields.need(&["amount", "placeholder"], |amount| {
        compiler.quantity(amount, str::parse::<crate::lang::money::Amount>)
    })?;
    let currency = compiler.currency(fields.next(&["currency"], Tree::read)?)?;
    let sign = Sign::read(fields, Sign::AtLeast)?;
    check(move |subject| sign.holds(subject.balance(&currency), subject.plain(&amount)?.parse().ok()?))
}

/// Without a value, this tests whether the variable is set. By default, a number is compared with `>=` and any other
/// value with `==`.
fn variable(fields: &mut Fields, compiler: &mut Compiler) -> Read<Test> {
    let key = fields.need(&["key"], Tree::read::<String>)?.to_lowercase();
    let wanted = fields.next(&["value"], |value| compiler.plain(value))?;
    let is_text = fields.setting::<String>(&["meta-type"])?.is_some_and(|kind| kind.eq_ignore_ascii_case("string"));
    let sign: Option<Sign> = fields.setting(&["comparison"])?;
    check(move |subject| {
        let (value, Some(wanted)) = (subject.account.variables.get(&key), &wanted) else {
            return Some(subject.account.variables.contains_key(&key));
        };
        let wanted = subject.plain(wanted)?;
        let usual = if !is_text && spelling::number(&wanted).is_some() { Sign::AtLeast } else { Sign::Equal };
        sign.unwrap_or(usual).holds_of_texts(value.map_or("", String::as_str), &wanted)
    })
}

fn advancement(fields: &mut Fields, compiler: &mut Compiler) -> Read<Test> {
    let name = short_name(&fields.need(&["advancement"], Tree::read::<String>)?.to_lowercase()).to_owned();
    let progress = fields.next(&["progress"], Tree::read)?.unwrap_or(1.0);
    let sign = Sign::read(fields, Sign::AtLeast)?;
    compiler.needs.advancements.push(name.clone());
    check(move |subject| sign.holds(subject.senses?.advancement(&name)?, progress))
}

fn play_time(fields: &mut Fields, _: &mut Compiler) -> Read<Test> {
    let Period(time) = fields.need(&["time"], Tree::read)?;
    let sign = Sign::read(fields, Sign::AtLeast)?;
    check(move |subject| sign.holds(subject.play_time, time))
}
