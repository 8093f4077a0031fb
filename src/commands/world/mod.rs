//! `/world`: looking at worlds, going to them, and setting their spawns and portals.

mod dimensions;
pub mod servers;
pub mod spawns;

use std::sync::Arc;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form, queue};
use crate::config::World;
use crate::lang::actions::ActionKind;
use crate::lang::address::TransferTarget;
use crate::player::{Destination, PlayerRequest, SpawnMode};
use crate::rules::permissions::nodes;
use crate::services::CommandResult;
use crate::text::messages::{Message, message};
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

const COORDINATES: [&str; 5] = ["x", "y", "z", "yaw", "pitch"];

pub const WORLD: Command = Command {
    name: "world",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("list", nodes::WORLD_LIST, list),
        form!("info <world>", nodes::WORLD_INFO, info),
        form!("tp <world>", nodes::WORLD_TP, teleport),
        form!("tp <world> <player>", nodes::WORLD_TP_OTHER, teleport),
        form!("spawn [world]", nodes::WORLD_SPAWN, teleport),
        form!("spawn <world> <player>", nodes::WORLD_SPAWN_OTHER, teleport),
        form!("setspawn", nodes::WORLD_SET_SPAWN, set_spawn_here),
        form!("setspawn <world>", nodes::WORLD_SET_SPAWN, spawns::save_own_spawn),
        form!("setspawn <world> off", nodes::WORLD_SET_SPAWN, clear_spawn),
        form!("setspawn <world> <x> <y> <z> [yaw] [pitch]", nodes::WORLD_SET_SPAWN, set_spawn),
        form!("set portal <world> nether|end <target>", nodes::WORLD_SET_PORTAL, set_portal),
        form!("set transfer <world> nether|end <host|off>", nodes::WORLD_SET_TRANSFER, set_portal),
        form!("create <new-world> [environment] [seed...]", nodes::WORLD_CREATE, servers::create),
        form!("import <folder> [environment]", nodes::WORLD_IMPORT, servers::import),
        form!("on <server> create <new-world> [environment] [seed...]", nodes::WORLD_CREATE, servers::create),
        form!("on <server> import <folder> [environment]", nodes::WORLD_IMPORT, servers::import),
        form!("copy <world> <new-world> [load]", nodes::WORLD_COPY, servers::copy),
        form!("load <folder> [environment]", nodes::WORLD_LOAD, servers::load),
        form!("unload <world> [save]", nodes::WORLD_UNLOAD, servers::unload),
        form!("delete <world> [save] [--yes]", nodes::WORLD_DELETE, servers::delete),
        form!("confirm", nodes::WORLD_DELETE, servers::confirm),
        form!("reload", nodes::WORLD_RELOAD, super::reload::reload),
    ],
};

impl CommandCall {
    /// Returns the most specific world that the sender is in.
    fn own_world(&self) -> Result<&Arc<World>, Message> {
        let context = self.player()?.context.load();
        context.worlds.first().and_then(|name| self.config.worlds.named(name)).ok_or_else(|| message!("world.nowhere"))
    }

    fn heading(&self, world: &World) -> Message {
        let players = self.services.players.count_in(&world.name);
        let place = [Some(&world.server), world.dimension.as_ref()]
            .into_iter()
            .flatten()
            .cloned()
            .collect::<Vec<_>>()
            .join(" ");
        let entry = message!("world.entry", world = world.name, place = place, players = players);
        let state = if world.is_loaded() {
            self.services.servers.state_of(&world.server)
        } else {
            Some(message!("hosting.is-unloaded"))
        };
        state.into_iter().fold(entry, Message::then)
    }

    async fn save_spawn(&self, world: &World, spawn: Option<Vec<(String, Tree)>>) -> Result<(), Message> {
        let path = self.config.file_of(world);
        self.edit_config(move |files| files.edit(&path, &["spawn"], spawn.map(Tree::Map))).await
    }
}

async fn list(call: CommandCall) -> CommandResult {
    let strays =
        call.services.importable_folders().await.into_iter().map(|folder| message!("hosting.stray", world = folder));
    Ok(call.config.worlds.all().map(|world| call.heading(world)).chain(strays).collect())
}

async fn info(call: CommandCall) -> CommandResult {
    let world = call.world()?;
    let spawn = world
        .spawn
        .as_ref()
        .map(|spawn| message!("world.spawn", place = format!("{} {} {}", spawn.x, spawn.y, spawn.z)));
    let portals = call.config.logic.entrances.portals(world).iter().map(|portal| match &portal.destination {
        Some(ActionKind::Connect(name)) => message!("world.portal", portal = portal.name, target = name),
        Some(ActionKind::Transfer(to)) => message!("world.portal", portal = portal.name, target = to),
        _ => message!("world.portal-acts", portal = portal.name),
    });
    let queue = queue::summary(&call.services.queues.get(world.queue_name()));
    Ok([call.heading(world), queue].into_iter().chain(spawn).chain(portals).collect())
}

async fn teleport(call: CommandCall) -> CommandResult {
    let world = if call.arguments.optional("world").is_some() { call.world() } else { call.own_world() }?;
    let other = call.arguments.optional("player").map(|name| call.services.directory.local(name)).transpose()?;
    other
        .as_ref()
        .map_or_else(|| call.player(), Ok)?
        .send(PlayerRequest::Go(Destination::new(&world.name, SpawnMode::Spawn)))
        .await;
    Ok(other.iter().map(|_| message!("travel.sent", count = 1, server = world.name)).collect())
}

pub(super) fn spawn_at(numbers: &[f64]) -> Vec<(String, Tree)> {
    let rounded = |number: &f64| ((number * 1000.0).round() / 1000.0).to_string().into();
    COORDINATES.iter().map(|key| (*key).to_owned()).zip(numbers.iter().map(rounded)).collect()
}

async fn set_spawn_here(call: CommandCall) -> CommandResult {
    let world = call.own_world()?;
    let here =
        call.player()?.inspect(|subject| Some((subject.tracker?.body.pose()?, subject.dimension?.to_owned()))).await;
    let (pose, dimension) = here.flatten().ok_or_else(|| message!("world.nowhere"))?;
    let mut spawn = spawn_at(&[&pose.position[..], &[pose.yaw.rem_euclid(360.0).into(), pose.pitch.into()]].concat());
    spawn.extend(world.dimension.is_none().then(|| ("dimension".into(), dimension.into())));
    call.save_spawn(world, Some(spawn)).await?;
    Ok(vec![message!("world.spawn-set", world = world.name)])
}

async fn set_spawn(call: CommandCall) -> CommandResult {
    let number = |word| spelling::number(word).ok_or_else(|| message!("world.not-a-number", word = word));
    let numbers =
        COORDINATES.iter().filter_map(|key| call.arguments.optional(key)).map(number).collect::<Result<Vec<_>, _>>()?;
    call.save_spawn(call.world()?, Some(spawn_at(&numbers))).await?;
    Ok(vec![message!("world.spawn-set", world = call.world()?.name)])
}

pub(super) async fn clear_spawn(call: CommandCall) -> CommandResult {
    call.save_spawn(call.world()?, None).await?;
    Ok(vec![message!("world.spawn-cleared", world = call.world()?.name)])
}

/// Changes a portal's destination, and keeps its condition and actions.
async fn set_portal(call: CommandCall) -> CommandResult {
    let world = call.world()?;
    let portal = call.arguments.get("nether|end").to_owned();
    let host = call.arguments.optional("host|off");
    let (key, other_key) = if host.is_some() { ("transfer", "world") } else { ("world", "transfer") };
    let target = match host.unwrap_or(call.arguments.get("target")) {
        off if off.eq_ignore_ascii_case("off") => None,
        written if host.is_some() => Some(
            written.parse::<TransferTarget>().map_err(|why| message!("command.invalid", problem = why))?.to_string(),
        ),
        _ => Some(call.destination("target")?),
    };
    let done = match &target {
        Some(target) => message!("world.portal", portal = portal, target = target),
        None => message!("world.portal-cleared", portal = portal),
    };
    let path = call.config.file_of(world);
    call.edit_config(move |files| {
        let Some(target) = target else { return files.edit(&path, &["portals", &portal], None) };
        files.edit(&path, &["portals", &portal, key], Some(target.into()))?;
        files.edit(&path, &["portals", &portal, other_key], None)
    })
    .await?;
    Ok(vec![done])
}
