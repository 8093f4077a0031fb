//! What a museum asks of its server, and what it cannot do.

use super::{Problem, World, Worlds};
use crate::hosting::GameRule;
use crate::logic::messages::{Message, message};
use crate::protocol::world::{END, NETHER, OVERWORLD};
use crate::rules::museum::{Toggle, is_container};

const GAME_RULES: [(Toggle, GameRule); 5] = [
    (Toggle::NaturalGrowth, GameRule::Growth),
    (Toggle::FireUse, GameRule::Fire),
    (Toggle::Explosions, GameRule::Explosions),
    (Toggle::MobGriefing, GameRule::MobGriefing),
    (Toggle::ProjectileUse, GameRule::ProjectileDamage),
];

/// What is to be switched off on a server, each with its dimension.
pub fn game_rules(worlds: &Worlds, server: &str) -> Vec<(String, GameRule)> {
    let mut wanted = Vec::new();
    for (world, museum) in worlds.on(server).filter_map(|world| Some((world, world.museum()?))) {
        for dimension in world.dimension.as_deref().map_or(vec![OVERWORLD, NETHER, END], |own| vec![own]) {
            wanted.extend(
                GAME_RULES
                    .iter()
                    .filter(|(toggle, _)| museum.blocks(*toggle))
                    .map(|(_, rule)| (dimension.to_owned(), *rule)),
            );
        }
    }
    wanted.sort();
    wanted.dedup();
    wanted
}

/// What goes on in a world's museums all the same, each with the remedy.
pub fn limits(world: &World, has_console: bool) -> Vec<Message> {
    let mut limits = Vec::new();
    if world.museums.iter().any(|museum| museum.blocks(Toggle::ItemPickup)) {
        limits.push(message!("museum.limit.pickup"));
    }
    limits.extend(
        (!world.museums.is_empty())
            .then(|| [message!("museum.limit.hoppers"), message!("museum.limit.trampling")])
            .into_iter()
            .flatten(),
    );
    limits.extend(match world.museum() {
        None => (!world.museums.is_empty()).then(|| message!("museum.limit.region")),
        Some(museum) if GAME_RULES.iter().all(|(toggle, _)| !museum.blocks(*toggle)) => None,
        Some(_) if !has_console => Some(message!("museum.limit.no-console", server = world.server)),
        Some(_) => world.dimension.as_ref().map(|_| message!("museum.limit.dimension")),
    });
    let listed = world.museums.iter().flat_map(|museum| &museum.view_only_containers);
    limits.extend(
        listed.filter(|block| !is_container(block)).map(|block| message!("museum.limit.no-window", block = block)),
    );
    limits
}

pub(super) fn cautions(world: &World, has_console: bool) -> Vec<Problem> {
    let key = if world.museum().is_some() { "museum" } else { "regions" };
    limits(world, has_console)
        .iter()
        .filter_map(|limit| Some(world.source.as_ref()?.problem_at(&[key], limit.to_string())))
        .collect()
}
