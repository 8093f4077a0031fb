//! The built-in placeholders: their names, the game state that they need, and their values.

use std::fmt::Display;

use super::accounts::AccountPart;
use super::compiler::KnownNames;
use super::expansions;
use super::game_names::GameRegistry;
use super::money::Currency;
use super::player_context::PlayerContext;
use super::plugin_extensions::ExtensionKind;
use crate::protocol::geometry::block_at;
use crate::protocol::text::{Color, Text};
use crate::protocol::tracking::{Entity, EquipmentSlot, TrackedFacts};
use crate::text::markup::Value;
use crate::yaml::spelling::{self, UnknownName, same_key};

/// The default length of a player's line of sight, in blocks.
pub const REACH: f64 = 3.0;

/// A placeholder's names (where `*` stands for a parameter), the game state that it needs, and its value function.
pub(super) type Placeholder = (&'static str, TrackedFacts, fn(&PlayerContext, &str) -> Option<Value>);

const NONE: TrackedFacts = TrackedFacts::empty();
const TARGET: TrackedFacts = TrackedFacts::LOOKING.union(TrackedFacts::NEARBY);

pub(super) fn plain(value: impl Display) -> Option<Value> {
    Some(Value::Plain(value.to_string()))
}

/// Parses markup that an admin wrote. Invalid markup is shown as plain text.
pub(super) fn markup(source: Option<&str>) -> Option<Value> {
    let source = source.unwrap_or_default();
    source.parse().map(Value::Markup).ok().or_else(|| plain(source))
}

fn color(player: &PlayerContext) -> Option<Value> {
    let raw = player.permissions.meta("color");
    markup(raw.and_then(Color::parse).map(|color| format!("&#{:06x}", color.0)).as_deref().or(raw))
}

fn facing(yaw: f32) -> &'static str {
    ["south", "west", "north", "east"][((yaw + 45.0).rem_euclid(360.0) / 90.0) as usize % 4]
}

fn target<'a>(player: &PlayerContext<'a>) -> Option<&'a Entity> {
    player.tracker?.entity_in_sight(REACH)?
}

fn carried(player: &PlayerContext, kind: &str) -> Option<i32> {
    let inventory = &player.tracker?.inventory;
    let slots = inventory.storage().chain([inventory.at(EquipmentSlot::OffHand)]);
    slots
        .map(|item| item.map(|item| if item.kind == kind { item.count } else { 0 }))
        .try_fold(0_i32, |sum, count| sum.checked_add(count?))
}

/// The placeholders that only the proxy and its owner control. A player can influence all the others.
const TRUSTED: &[Placeholder] = &[
    ("player name rawname displayname", NONE, |s, _| plain(&s.identity.profile.name)),
    ("uuid", NONE, |s, _| plain(s.identity.profile.id)),
    ("address ip", NONE, |s, _| plain(s.identity.address.ip())),
    ("version", NONE, |s, _| plain(s.version)),
    ("server server_name", NONE, |s, _| plain(s.server?)),
    ("world target_world", NONE, |s, _| plain(s.worlds.first().map(String::as_str).or(s.server)?)),
    ("dimension", NONE, |s, _| plain(s.dimension?)),
    ("online server_online", NONE, |s, _| plain(s.online_players.count(None))),
    ("online_*", NONE, |s, server| {
        plain(s.online_players.count(Some(s.known_names.servers.iter().find(|each| *each == server)?)))
    }),
    ("playtime play_time", NONE, |s, _| plain(s.play_time.as_secs())),
    ("group", NONE, |s, _| plain(s.permissions.groups().first()?)),
    ("prefix", NONE, |s, _| markup(s.permissions.meta("prefix"))),
    ("suffix", NONE, |s, _| markup(s.permissions.meta("suffix"))),
    ("color colour", NONE, |s, _| color(s)),
    ("meta_*", NONE, |s, key| plain(s.permissions.meta(key).unwrap_or_default())),
    ("permission_* has_permission_*", NONE, |s, node| plain(s.permissions.has(node))),
    ("balance money vault_eco_balance", NONE, |s, _| plain(s.balance(s.known_names.currencies.first()?)?)),
    ("balance_*", NONE, |s, currency| plain(s.balance(s.known_names.currency(Some(currency)).ok()?)?)),
    ("x", TrackedFacts::POSE, |s, _| plain(block_at(s.position()?)[0])),
    ("y", TrackedFacts::POSE, |s, _| plain(block_at(s.position()?)[1])),
    ("z", TrackedFacts::POSE, |s, _| plain(block_at(s.position()?)[2])),
    ("yaw", TrackedFacts::POSE, |s, _| plain((s.tracker?.body.pose()?.yaw + 180.0).rem_euclid(360.0) - 180.0)),
    ("pitch", TrackedFacts::POSE, |s, _| plain(s.tracker?.body.pose()?.pitch)),
    ("facing", TrackedFacts::POSE, |s, _| plain(facing(s.tracker?.body.pose()?.yaw))),
    ("region", TrackedFacts::POSE, |s, _| plain(s.regions()?.next().unwrap_or_default())),
    ("gamemode game_mode", NONE, |s, _| plain(format!("{:?}", s.tracker?.body.game_mode?).to_lowercase())),
    ("op", NONE, |s, _| plain(s.tracker?.body.is_op)),
    ("is_op", NONE, |s, _| plain(if s.tracker?.body.is_op { "yes" } else { "no" })),
    ("sneaking", NONE, |s, _| plain(s.tracker?.body.sneaking)),
    ("sprinting", NONE, |s, _| plain(s.tracker?.body.sprinting)),
    ("gliding", TrackedFacts::GLIDING, |s, _| plain(s.tracker?.body.gliding)),
    ("health", NONE, |s, _| plain(s.tracker?.body.health?)),
    ("food food_level", NONE, |s, _| plain(s.tracker?.body.food?)),
    ("level", NONE, |s, _| plain(s.tracker?.body.experience?.0)),
    ("xp exp total_exp", NONE, |s, _| plain(s.tracker?.body.points()?)),
    ("time world_time", NONE, |s, _| plain(s.tracker?.body.time_of_day()?)),
    ("item item_in_hand", TrackedFacts::INVENTORY, |s, _| plain(s.tracker?.inventory.at(EquipmentSlot::Hand)?.kind)),
    ("count_*", TrackedFacts::INVENTORY, |s, kind| plain(carried(s, kind)?)),
    ("standing_on", TrackedFacts::STANDING.union(TrackedFacts::EVERY_BLOCK), |s, _| {
        plain(s.tracker?.standing_on()?.name())
    }),
    ("target_block", TrackedFacts::LOOKING, |s, _| {
        plain(s.tracker?.block_in_sight(REACH)?.map_or("air", |(_, block, _)| block.name()))
    }),
    ("target_player", TARGET, |s, _| plain(s.online_players.name_of(target(s)?.id)?)),
    ("target_uuid", TARGET, |s, _| plain(target(s)?.id)),
    ("target_x", TARGET, |s, _| plain(block_at(target(s)?.position)[0])),
    ("target_y", TARGET, |s, _| plain(block_at(target(s)?.position)[1])),
    ("target_z", TARGET, |s, _| plain(block_at(target(s)?.position)[2])),
];

const UNTRUSTED: &[Placeholder] = &[
    ("args", NONE, |s, _| plain(s.arguments.join(" "))),
    ("arg*", NONE, |s, number| plain(s.arguments.get(number.parse::<usize>().ok()?.checked_sub(1)?)?)),
    ("locale", NONE, |s, _| plain(s.locale)),
    ("variable_* var_*", NONE, |s, key| plain(s.account.variables.get(key).map_or("", String::as_str))),
    ("item_name", TrackedFacts::INVENTORY, |s, _| {
        let item = s.tracker?.inventory.at(EquipmentSlot::Hand)?;
        plain(
            item.details
                .as_ref()
                .and_then(|details| details.name.as_ref())
                .map_or(item.kind.to_owned(), Text::to_string),
        )
    }),
];

/// Returns the placeholder, the name that matched, and its parameter.
fn find(
    name: &str,
    list: impl Iterator<Item = &'static Placeholder> + Clone,
) -> Option<(&'static Placeholder, &'static str, &str)> {
    let spellings = list.flat_map(|placeholder| placeholder.0.split(' ').map(move |spelling| (placeholder, spelling)));
    [Some(name), name.strip_prefix("player_")].into_iter().flatten().find_map(|name| {
        spellings.clone().find_map(|(placeholder, spelling)| match spelling.strip_suffix('*') {
            Some(stem) => {
                Some((placeholder, spelling, name.strip_prefix(stem).filter(|parameter| !parameter.is_empty())?))
            }
            None => same_key(spelling, name).then_some((placeholder, spelling, "")),
        })
    })
}

fn all() -> impl Iterator<Item = &'static Placeholder> + Clone {
    TRUSTED.iter().chain(UNTRUSTED)
}

pub fn value(name: &str, player: &PlayerContext) -> Option<Value> {
    match find(name, all()) {
        Some(((.., value), _, parameter)) => value(player, parameter),
        None => {
            let Some(extension) = player.known_names.provided.find(ExtensionKind::Placeholder, name) else {
                return expansions::value(name, player);
            };
            player.online_players.provided(&extension.name, player.identity.profile.id).map(Value::Plain)
        }
    }
}

/// Returns the currency whose balance a placeholder shows.
pub fn currency_of<'a>(name: &str, known_names: &'a KnownNames) -> Option<&'a Currency> {
    match find(name, all())? {
        (_, "balance_*", currency) => known_names.currency(Some(currency)).ok(),
        ((names, ..), ..) if names.starts_with("balance ") => known_names.currencies.first(),
        _ => None,
    }
}

/// Returns the permission or the meta key that a placeholder shows.
pub fn grant_of(name: &str) -> Option<AccountPart> {
    match find(name, all())? {
        (_, spelling, node) if spelling.ends_with("permission_*") => Some(AccountPart::node(node)),
        (_, spelling, key) if spelling.ends_with("meta_*") => Some(AccountPart::meta(key)),
        _ => None,
    }
}

pub fn is_known(name: &str) -> bool {
    find(name, all()).is_some()
}

pub fn is_trusted(name: &str) -> bool {
    find(name, TRUSTED.iter()).is_some()
}

/// Checks that a placeholder exists, and returns the game state that it needs. `locals` are only used for suggestions.
pub fn check(name: &str, known_names: &KnownNames, locals: &[String]) -> Result<TrackedFacts, UnknownName> {
    if let Some(facts) = expansions::needs(name).filter(|_| !is_known(name)) {
        return Ok(facts);
    }
    let built_in = || all().flat_map(|placeholder| placeholder.0.split(' '));
    let unknown = || {
        spelling::unknown(
            "placeholder",
            name,
            locals
                .iter()
                .map(String::as_str)
                .chain(known_names.provided.names(ExtensionKind::Placeholder))
                .chain(built_in().map(|name| name as &str)),
        )
    };
    let (&(_, facts, _), spelling, parameter) = find(name, all()).ok_or_else(unknown)?;
    match spelling {
        "online_*" => drop(spelling::choose("server", parameter, known_names.servers.iter().map(String::as_str))?),
        "balance_*" => drop(known_names.currency(Some(parameter))?),
        "count_*" => drop(GameRegistry::Item.find(parameter)?),
        "arg*" if !parameter.parse().is_ok_and(|number: usize| number > 0) => return Err(unknown()),
        _ => {}
    }
    Ok(facts)
}
