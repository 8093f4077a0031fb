//! Conditions on where a player is, and what is around them.

use super::comparisons::Comparator;
use super::expression::{self, Expression, Joiner};
use super::items::NbtMatcher;
use super::player::state;
use super::{ConditionSyntax, Quota, Test, check};
use crate::lang::compiler::{Compiler, one_of};
use crate::lang::game_names::{GameRegistry, words};
use crate::lang::placeholders::REACH;
use crate::lang::region::{self, Cuboid};
use crate::protocol::geometry::{BlockPosition, block_at, distance};
use crate::protocol::tracking::{Entity, TrackedFacts};
use crate::protocol::world;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

const BLOCK: Keys = &["block", "material", "type", "mat", "m"];
const LOCATION: Keys = &["location", "loc", "l"];
const DISTANCE: Keys = &["distance", "dist", "d"];
const NIGHTFALL: i64 = 13_000;
/// The distance is limited because each block along a line of sight needs a chunk lookup.
const MAX_SIGHT: f64 = 64.0;

pub const KINDS: &[ConditionSyntax] = &[
    (&["world", "world-whitelist"], in_world),
    (&["dimension"], dimension),
    (&["location"], location),
    (&["near", "is-near"], near),
    (&["cuboid", "in-cuboid"], cuboid),
    (&["region"], in_region),
    (&["day"], |_, _| state(|body| Some(body.time_of_day()? < NIGHTFALL))),
    (&["night"], |_, _| state(|body| Some(body.time_of_day()? >= NIGHTFALL))),
    (&["time"], time),
    (&["standing-on"], standing_on),
    (&["looking-at-block"], looking_at_block),
    (&["looking-at-entity", "type-filter"], looking_at_entity),
    (&["near-entity"], near_entity),
];

fn in_world(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let known = compiler.known_names.worlds.iter().map(String::as_str);
    let worlds = fields.required_rest(&["name", "world", "world-list"], |names| {
        words(names, |name| Ok(spelling::choose("world", name, known.clone())?))
    })?;
    check(move |player| player.server.map(|_| player.worlds.iter().any(|world| worlds.contains(world))))
}

fn dimension(fields: &mut Fields, _: &mut Compiler) -> ParseResult<Test> {
    let dimensions =
        fields.required_rest(&["id", "dimension"], |names| words(names, |name| Ok(world::dimension_named(name))))?;
    check(move |player| player.dimension.map(|own| dimensions.iter().any(|each| each == own)))
}

/// Parses one block position, or a list of them.
fn blocks(raw: &Tree) -> ParseResult<Vec<BlockPosition>> {
    region::block(raw).map(|one| vec![one]).or_else(|_| raw.each(|_, each| region::block(each)))
}

fn location(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let places = fields.required_rest(LOCATION, blocks)?;
    compiler.needs.facts |= TrackedFacts::POSE;
    check(move |player| Some(places.contains(&block_at(player.position()?))))
}

fn near(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let (world, centre) = fields.required(LOCATION, |raw| {
        let (world, centre) = region::place(raw)?;
        Ok((
            world.map(|world| one_of("world", &compiler.known_names.worlds, &Tree::Scalar(world))).transpose()?,
            centre,
        ))
    })?;
    let radius: f64 = fields.required(DISTANCE, Tree::read)?;
    compiler.needs.facts |= TrackedFacts::POSE;
    check(move |player| {
        Some(
            distance(player.position()?, centre) <= radius
                && world.as_ref().is_none_or(|world| player.worlds.contains(world)),
        )
    })
}

fn cuboid(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let cuboid = Cuboid::read(fields)?;
    compiler.needs.facts |= TrackedFacts::POSE;
    check(move |player| Some(cuboid.contains(player.position()?)))
}

/// If no region is named, any region matches.
fn in_region(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let known = compiler.known_names.regions.iter().map(|region| region.name.as_str());
    let names = fields.rest(&["name", "region", "id", "reg", "r"], |names| {
        words(names, |name| Ok(spelling::choose("region", name, known.clone())?))
    })?;
    compiler.needs.facts |= TrackedFacts::POSE;
    check(move |player| {
        Some(player.regions()?.any(|region| names.as_ref().is_none_or(|names| names.iter().any(|name| name == region))))
    })
}

fn time(fields: &mut Fields, _: &mut Compiler) -> ParseResult<Test> {
    let ticks = fields.required(&["time", "t"], Tree::read::<i64>)?;
    let sign = Comparator::read(fields, Comparator::Equal)?;
    state(move |body| sign.holds(body.time_of_day()?, ticks))
}

fn standing_on(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let kinds = fields.required_rest(BLOCK, |names| GameRegistry::Block.find_all(names))?;
    compiler.needs.facts |= TrackedFacts::STANDING;
    compiler.needs.blocks.extend_from_slice(&kinds);
    check(move |player| player.tracker?.standing_on().map(|block| kinds.iter().any(|kind| kind == block.name())))
}

fn reach(fields: &mut Fields) -> ParseResult<f64> {
    let within = |raw: &Tree| match raw.read()? {
        reach @ 0.0..=MAX_SIGHT => Ok(reach),
        _ => Err(ParseError::new(format!("this distance is out of range. Use 0 to {MAX_SIGHT} blocks."))),
    };
    Ok(fields.named(DISTANCE, within)?.unwrap_or(REACH))
}

fn looking_at_block(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let kinds = fields.rest(BLOCK, |names| GameRegistry::Block.find_all(names))?;
    let places = fields.named(LOCATION, blocks)?;
    let reach = reach(fields)?;
    let data = NbtMatcher::read(fields)?;
    let properties: indexmap::IndexMap<String, String> = fields.setting(&["state"])?.unwrap_or_default();
    compiler.needs.facts |= TrackedFacts::LOOKING;
    check(move |player| {
        let tracker = player.tracker?;
        let Some((position, block, _)) = tracker.block_in_sight(reach)? else { return Some(false) };
        Some(
            kinds.as_ref().is_none_or(|kinds| kinds.iter().any(|kind| kind == block.name()))
                && places.as_ref().is_none_or(|places| places.contains(&position))
                && properties
                    .iter()
                    .all(|(name, value)| block.property(name).is_some_and(|own| own.eq_ignore_ascii_case(value)))
                && (data.is_empty() || data.holds(&tracker.block_data(position)?)),
        )
    })
}

type EntityTest = Box<dyn Fn(&Entity) -> Option<bool> + Send + Sync>;

/// Compiles an entity filter, such as `player or (animals and tamed)`.
fn filter(expression: Expression) -> ParseResult<EntityTest> {
    Ok(match expression {
        Expression::Group(joiner, members) => {
            let members = members.into_iter().map(filter).collect::<Result<Vec<_>, _>>()?;
            let quota = match joiner {
                Joiner::Any => Quota::at_least(1),
                Joiner::One => Quota { min: 1, max: 1 },
                Joiner::All => Quota::at_least(members.len()),
            };
            Box::new(move |entity| quota.evaluate_all(&members.iter().map(|member| member(entity)).collect::<Vec<_>>()))
        }
        Expression::Not(inner) => {
            let inner = filter(*inner)?;
            Box::new(move |entity| inner(entity).map(|holds| !holds))
        }
        Expression::Word(word) => match word.to_lowercase().as_str() {
            "animal" | "animals" => Box::new(|entity| Some(entity.kind?.animal)),
            "monster" | "monsters" => Box::new(|entity| Some(entity.kind?.monster)),
            "creature" | "creatures" => Box::new(|entity| Some(entity.kind?.creature)),
            "tamed" => Box::new(|entity| entity.kind.and(entity.details.as_ref()).map(|details| details.is_tame)),
            _ => {
                let name = GameRegistry::Entity.find(&word)?;
                Box::new(move |entity| Some(entity.kind?.name == name))
            }
        },
        _ => {
            return Err(ParseError::new(
                "an entity filter can have only entity types and the words and, or, xor and not, for example: player or wolf",
            ));
        }
    })
}

/// Matches an entity that passes any of the filters and has the custom name, if one is given.
fn entity_test(fields: &mut Fields) -> ParseResult<EntityTest> {
    let any = |filters: &Tree| filter(Expression::Group(Joiner::Any, words(filters, expression::parse)?));
    let kind = fields.rest(&["entity", "filter", "type", "t"], any)?;
    let name: Option<String> = fields.setting(&["name"])?;
    Ok(Box::new(move |entity| {
        let is_named = name.as_ref().map_or(Some(true), |name| {
            Some(entity.details.as_ref()?.name.as_ref().is_some_and(|own| own.to_string() == *name))
        });
        Quota::at_least(2).evaluate_all(&[is_named, kind.as_ref().map_or(Some(true), |kind| kind(entity))])
    }))
}

fn looking_at_entity(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let test = entity_test(fields)?;
    let reach = reach(fields)?;
    compiler.needs.facts |= TrackedFacts::LOOKING | TrackedFacts::NEARBY;
    check(move |player| player.tracker?.entity_in_sight(reach)?.map_or(Some(false), &test))
}

fn near_entity(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let test = entity_test(fields)?;
    let radius = fields.setting(DISTANCE)?.unwrap_or(REACH);
    let quota = Quota::at_least(fields.setting(&["amount"])?.unwrap_or(1));
    compiler.needs.facts |= TrackedFacts::NEARBY;
    check(move |player| {
        let centre = player.position()?;
        let near = player.tracker?.entities.all()?.filter(|entity| distance(entity.position, centre) <= radius);
        quota.evaluate_all(&near.map(&test).collect::<Vec<_>>())
    })
}
