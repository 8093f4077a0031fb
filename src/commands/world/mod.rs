//! `/world`: looking at worlds, going to them, and setting their spawns and portals.

mod dimensions;
pub mod servers;
pub mod spawns;

use std::sync::Arc;

use self::servers::{ENVIRONMENT, FOLDER, HOST_SERVER, LOAD, NEW_WORLD, SAVE, SEED, importable_folders};
use super::common_arguments::{LOCAL_PLAYER, WORLD, YES, owned};
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form, queue};
use crate::config::World;
use crate::lang::actions::ActionKind;
use crate::lang::address::TransferTarget;
use crate::player::{Destination, PlayerRequest, SpawnMode};
use crate::rules::permissions::nodes;
use crate::text::messages::{Message, message};
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

const COORDINATES: [&str; 5] = ["x", "y", "z", "yaw", "pitch"];

const X: Argument<f64> = number("x", "help.argument.coordinate");
const Y: Argument<f64> = number("y", "help.argument.coordinate");
const Z: Argument<f64> = number("z", "help.argument.coordinate");
const YAW: Argument<f64> = number("yaw", "help.argument.angle");
const PITCH: Argument<f64> = number("pitch", "help.argument.angle");
const PORTAL: Argument<String> = Argument::one_of("nether|end");
/// This is `None` for `off`.
const PORTAL_WORLD: Argument<Option<String>> = Argument::new("target", "help.argument.portal-world", |call, name| {
    (!name.eq_ignore_ascii_case("off")).then(|| call.destination_named(name)).transpose()
})
.completing(|line| owned(line.config.destinations().chain(["off"])));
/// This is `None` for `off`.
const PORTAL_HOST: Argument<Option<TransferTarget>> =
    Argument::new("host|off", "help.argument.portal-host", |_, host| {
        (!host.eq_ignore_ascii_case("off")).then(|| host.parse()).transpose().map_err(CommandError::invalid)
    });

const fn number(name: &'static str, description: &'static str) -> Argument<f64> {
    Argument::new(name, description, |_, word| {
        spelling::number(word).ok_or_else(|| message!("world.not-a-number", word = word).into())
    })
}

pub const WORLD_COMMAND: Command = Command {
    name: "world",
    topic: Topic::Worlds,
    description: "help.world",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!(["list"], nodes::WORLD_LIST, list).help("help.world.list", "world list"),
        form!(["info", WORLD], nodes::WORLD_INFO, info).help("help.world.info", "world info survival"),
        form!(["tp", WORLD], nodes::WORLD_TP, teleport).help("help.world.tp", "world tp survival"),
        form!(["tp", WORLD, LOCAL_PLAYER], nodes::WORLD_TP_OTHER, teleport)
            .help("help.world.tp-other", "world tp survival Alex"),
        form!(["spawn", [WORLD]], nodes::WORLD_SPAWN, teleport).help("help.world.spawn", "world spawn"),
        form!(["spawn", WORLD, LOCAL_PLAYER], nodes::WORLD_SPAWN_OTHER, teleport)
            .help("help.world.tp-other", "world spawn survival Alex"),
        form!(["setspawn"], nodes::WORLD_SET_SPAWN, set_spawn_here)
            .help("help.world.setspawn-here", "world setspawn")
            .rate_limited(),
        form!(["setspawn", WORLD], nodes::WORLD_SET_SPAWN, spawns::save_own_spawn)
            .help("help.world.setspawn-own", "world setspawn survival")
            .rate_limited(),
        form!(["setspawn", WORLD, "off"], nodes::WORLD_SET_SPAWN, clear_spawn)
            .help("help.world.setspawn-off", "world setspawn survival off")
            .rate_limited(),
        form!(["setspawn", WORLD, X, Y, Z, [YAW], [PITCH]], nodes::WORLD_SET_SPAWN, set_spawn)
            .help("help.world.setspawn", "world setspawn survival 0.5 64 0.5")
            .rate_limited(),
        form!(["set", "portal", WORLD, PORTAL, PORTAL_WORLD], nodes::WORLD_SET_PORTAL, set_portal_world)
            .help("help.world.set-portal", "world set portal lobby nether survival")
            .rate_limited(),
        form!(["set", "transfer", WORLD, PORTAL, PORTAL_HOST], nodes::WORLD_SET_TRANSFER, set_portal_host)
            .help("help.world.set-transfer", "world set transfer lobby end play.example.org")
            .rate_limited(),
        form!(["create", NEW_WORLD, [ENVIRONMENT], [SEED]], nodes::WORLD_CREATE, servers::create)
            .help("help.world.create", "world create mining normal 12345"),
        form!(["import", FOLDER, [ENVIRONMENT]], nodes::WORLD_IMPORT, servers::import)
            .help("help.world.import", "world import season1"),
        form!(["on", HOST_SERVER, "create", NEW_WORLD, [ENVIRONMENT], [SEED]], nodes::WORLD_CREATE, servers::create)
            .help("help.world.create-on", "world on survival create mining"),
        form!(["on", HOST_SERVER, "import", FOLDER, [ENVIRONMENT]], nodes::WORLD_IMPORT, servers::import)
            .help("help.world.import-on", "world on survival import mining"),
        form!(["copy", WORLD, NEW_WORLD, [LOAD]], nodes::WORLD_COPY, servers::copy)
            .help("help.world.copy", "world copy survival testing"),
        form!(["load", FOLDER, [ENVIRONMENT]], nodes::WORLD_LOAD, servers::load)
            .help("help.world.load", "world load mining"),
        form!(["unload", WORLD, [SAVE]], nodes::WORLD_UNLOAD, servers::unload)
            .help("help.world.unload", "world unload mining"),
        form!(["delete", WORLD, [SAVE], [YES]], nodes::WORLD_DELETE, servers::delete)
            .help("help.world.delete", "world delete mining"),
        form!(["confirm"], nodes::WORLD_DELETE, servers::confirm).help("help.world.confirm", "world confirm"),
        form!(["reload"], nodes::WORLD_RELOAD, super::reload::reload).help("help.reload", "world reload"),
    ],
};

impl CommandCall {
    /// Returns the most specific world that the sender is in.
    fn own_world(&self) -> Result<&Arc<World>, CommandError> {
        let context = self.player()?.context.load();
        context
            .worlds
            .first()
            .and_then(|name| self.config.worlds.named(name))
            .ok_or_else(|| message!("world.nowhere").into())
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

    async fn save_spawn(&self, world: &World, spawn: Option<Vec<(String, Tree)>>) -> Result<(), CommandError> {
        let path = self.config.file_of(world);
        self.edit_config(move |files| files.edit(&path, &["spawn"], spawn.map(Tree::Map))).await
    }
}

async fn list(call: CommandCall) -> CommandResult {
    let strays =
        importable_folders(&call.config).await.into_iter().map(|folder| message!("hosting.stray", world = folder));
    Ok(call.config.worlds.all().map(|world| call.heading(world)).chain(strays).collect())
}

async fn info(call: CommandCall) -> CommandResult {
    let world = &call.get(WORLD)?;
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
    let world = call.optional(WORLD)?.map_or_else(|| call.own_world().cloned(), Ok)?;
    let other = call.optional(LOCAL_PLAYER)?;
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
    let mut numbers = Vec::new();
    for coordinate in [X, Y, Z, YAW, PITCH] {
        numbers.extend(call.optional(coordinate)?);
    }
    let world = call.get(WORLD)?;
    call.save_spawn(&world, Some(spawn_at(&numbers))).await?;
    Ok(vec![message!("world.spawn-set", world = world.name)])
}

pub(super) async fn clear_spawn(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    call.save_spawn(&world, None).await?;
    Ok(vec![message!("world.spawn-cleared", world = world.name)])
}

async fn set_portal_world(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    set_portal(&call, &world, call.get(PORTAL_WORLD)?, "world", "transfer").await
}

async fn set_portal_host(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    set_portal(&call, &world, call.get(PORTAL_HOST)?.map(|host| host.to_string()), "transfer", "world").await
}

/// Writes a portal's destination under `key` and removes `other_key`. The portal keeps its condition and actions.
async fn set_portal(
    call: &CommandCall,
    world: &World,
    target: Option<String>,
    key: &'static str,
    other_key: &'static str,
) -> CommandResult {
    let portal = call.get(PORTAL)?;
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
