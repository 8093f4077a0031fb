//! The game rules that museums need, and the protections that museums cannot enforce.

use super::{ConfigProblem, World, Worlds};
use crate::hosting::GameRule;
use crate::protocol::world::{END, NETHER, OVERWORLD};
use crate::rules::museum::{Toggle, is_container};
use crate::text::messages::{Message, message};

const GAME_RULES: [(Toggle, GameRule); 6] = [
    (Toggle::NaturalGrowth, GameRule::Growth),
    (Toggle::FireUse, GameRule::Fire),
    (Toggle::Explosions, GameRule::Explosions),
    (Toggle::MobGriefing, GameRule::MobGriefing),
    (Toggle::ProjectileUse, GameRule::ProjectileDamage),
    (Toggle::DeathDrops, GameRule::DeathDrops),
];

/// The game rules to switch off on a server, each with its dimension. `is_shared` is true if the server's dimensions
/// share their game rules.
pub fn game_rules(worlds: &Worlds, server: &str, is_shared: bool) -> Vec<(String, GameRule)> {
    let mut wanted = Vec::new();
    for (world, museum) in worlds.on(server).filter_map(|world| Some((world, world.museum()?))) {
        for dimension in world.dimension.as_deref().map_or(vec![OVERWORLD, NETHER, END], |own| vec![own]) {
            wanted.extend(
                GAME_RULES
                    .iter()
                    .filter(|(toggle, _)| museum.blocks(*toggle))
                    // One museum must not let players keep their items in the server's other dimensions.
                    .filter(|(_, rule)| !(*rule == GameRule::DeathDrops && is_shared && world.dimension.is_some()))
                    .map(|(_, rule)| (dimension.to_owned(), *rule)),
            );
        }
    }
    wanted.sort();
    wanted.dedup();
    wanted
}

/// Describes the protections that a world's museums lose if their server cannot edit item and block data.
pub fn limits_without_edits(world: &World) -> Vec<Message> {
    let limits = [
        (Toggle::ItemPickup, message!("museum.limit.pickup")),
        (Toggle::HopperTransfer, message!("museum.limit.hoppers")),
    ];
    let is_asked_for = |toggle| world.museums.iter().any(|museum| museum.blocks(toggle));
    limits.into_iter().filter(|(toggle, _)| is_asked_for(*toggle)).map(|(_, limit)| limit).collect()
}

/// Describes what a world's museums cannot prevent. Each message includes the remedy.
pub fn limits(world: &World, has_console: bool) -> Vec<Message> {
    let mut limits = Vec::new();
    if !has_console {
        limits.extend(limits_without_edits(world));
        if world.museums.iter().any(|museum| museum.game_mode.is_some() || museum.feeds_visitors) {
            limits.push(message!("museum.limit.gamemode", server = world.server));
        }
    }
    if !world.museums.is_empty() {
        limits.push(message!("museum.limit.trampling"));
    }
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

pub(super) fn warnings(world: &World, has_console: bool) -> Vec<ConfigProblem> {
    let key = if world.museum().is_some() { "museum" } else { "regions" };
    limits(world, has_console)
        .iter()
        .filter_map(|limit| Some(world.source.as_ref()?.problem_at(&[key], limit)))
        .collect()
}
