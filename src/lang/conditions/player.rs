//! Conditions on the player themselves.

use super::comparisons::Comparator;
use super::{ConditionSyntax, Test, check};
use crate::lang::accounts::AccountPart;
use crate::lang::compiler::Compiler;
use crate::lang::game_names::{GameRegistry, words};
use crate::lang::player_context::PermissionView;
use crate::protocol::game::short_name;
use crate::protocol::tracking::{GameMode, PlayerState, TrackedFacts};
use crate::yaml::duration::Period;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, ParseResult, Tree};

pub const KINDS: &[ConditionSyntax] = &[
    (&["permission", "has-permission"], |fields, compiler| permissions(fields, compiler, Some(1))),
    (&["permissions", "has-permissions"], |fields, compiler| permissions(fields, compiler, None)),
    (&["group", "in-group"], group),
    (&["op"], |_, _| state(|body| Some(body.is_op))),
    (&["sneaking"], |_, _| state(|body| Some(body.sneaking))),
    (&["sprinting"], |_, _| state(|body| Some(body.sprinting))),
    (&["gliding"], |_, compiler| {
        compiler.needs.facts |= TrackedFacts::GLIDING;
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

pub fn state(holds: impl Fn(&PlayerState) -> Option<bool> + Send + Sync + 'static) -> ParseResult<Test> {
    check(move |player| holds(&player.tracker?.body))
}

/// Requires at least `minimum` of the permissions, or all of them if there is no minimum.
fn permissions(fields: &mut Fields, compiler: &mut Compiler, minimum: Option<usize>) -> ParseResult<Test> {
    let nodes = fields.required_rest(&["permission", "permissions", "perm", "p"], |nodes| {
        nodes.each(|_, node| compiler.plain(node))
    })?;
    for node in &nodes {
        compiler.note_read(AccountPart::node(&node.unfilled()));
    }
    let minimum = fields.setting(&["minimum"])?.or(minimum).unwrap_or(nodes.len());
    check(move |player| {
        let held: Option<Vec<bool>> =
            nodes.iter().map(|node| Some(has_node(player.permissions, &player.plain(node)?))).collect();
        Some(held?.into_iter().filter(|held| *held).count() >= minimum)
    })
}

/// Menus that were written for LuckPerms test for a group with the node `group.<name>`.
fn has_node(permissions: &dyn PermissionView, node: &str) -> bool {
    let is_member = |name: &str| permissions.groups().iter().any(|group| group.eq_ignore_ascii_case(name));
    permissions.has(node) || node.strip_prefix("group.").is_some_and(is_member)
}

fn group(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let groups = fields.required_rest(&["group"], |groups| words(groups, |group| Ok(group.to_lowercase())))?;
    for group in &groups {
        compiler.note_read(AccountPart::group(group));
    }
    compiler.named_groups.extend_from_slice(&groups);
    check(move |player| Some(player.permissions.groups().iter().any(|group| groups.contains(group))))
}

fn game_mode(fields: &mut Fields, _: &mut Compiler) -> ParseResult<Test> {
    let read = |mode: &str| Tree::from(mode).read::<GameMode>();
    let modes = fields.required_rest(&["gamemode", "gm"], |modes| words(modes, read))?;
    state(move |body| Some(modes.contains(&body.game_mode?)))
}

fn effect(fields: &mut Fields, _: &mut Compiler) -> ParseResult<Test> {
    let effect = fields.required(&["effect"], |name| GameRegistry::Effect.one(name))?;
    let level: i32 = fields.next(&["level"], Tree::read)?.unwrap_or(1);
    state(move |body| Some(body.effects.get(effect.as_str()).is_some_and(|&has| has >= level)))
}

fn experience(fields: &mut Fields, _: &mut Compiler) -> ParseResult<Test> {
    let amount: i64 = fields.required(&["amount"], Tree::read)?;
    let in_levels = fields.flag(&["level", "levels"])?;
    let sign = Comparator::read(fields, Comparator::AtLeast)?;
    state(move |body| sign.holds(if in_levels { body.experience?.0.into() } else { body.points()? }, amount))
}

fn money(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let amount = fields.required(&["amount", "placeholder"], |amount| {
        compiler.quantity(amount, str::parse::<crate::lang::money::Amount>)
    })?;
    let currency = compiler.currency(fields.next(&["currency"], Tree::read)?)?;
    let sign = Comparator::read(fields, Comparator::AtLeast)?;
    compiler.note_balance_read(&currency);
    check(move |player| sign.holds(player.balance(&currency)?, player.plain(&amount)?.parse().ok()?))
}

/// Without a value, this tests whether the variable is set. By default, a number is compared with `>=` and any other
/// value with `==`.
fn variable(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let key = fields.required(&["key"], Tree::read::<String>)?.to_lowercase();
    let wanted = fields.next(&["value"], |value| compiler.plain(value))?;
    let is_text = fields.setting::<String>(&["meta-type"])?.is_some_and(|kind| kind.eq_ignore_ascii_case("string"));
    let sign: Option<Comparator> = fields.setting(&["comparison"])?;
    check(move |player| {
        let (value, Some(wanted)) = (player.account.variables.get(&key), &wanted) else {
            return Some(player.account.variables.contains_key(&key));
        };
        let wanted = player.plain(wanted)?;
        let default =
            if !is_text && spelling::number(&wanted).is_some() { Comparator::AtLeast } else { Comparator::Equal };
        sign.unwrap_or(default).compare_texts(value.map_or("", String::as_str), &wanted)
    })
}

fn advancement(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let name = short_name(&fields.required(&["advancement"], Tree::read::<String>)?.to_lowercase()).to_owned();
    let progress = fields.next(&["progress"], Tree::read)?.unwrap_or(1.0);
    let sign = Comparator::read(fields, Comparator::AtLeast)?;
    compiler.needs.advancements.push(name.clone());
    check(move |player| sign.holds(player.tracker?.advancement(&name)?, progress))
}

fn play_time(fields: &mut Fields, _: &mut Compiler) -> ParseResult<Test> {
    let Period(time) = fields.required(&["time"], Tree::read)?;
    let sign = Comparator::read(fields, Comparator::AtLeast)?;
    check(move |player| sign.holds(player.play_time, time))
}
