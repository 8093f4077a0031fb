//! `/rwr`: configuring and running world resets, and teleporting to the worlds that have them.

use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::mpsc;

use super::common_arguments::{ADD_OR_REMOVE, WORLD};
use super::help::command_help;
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form, reload};
use crate::config::World;
use crate::hosting::reset::RegionId;
use crate::hosting::{Recurrence, Schedule, Spawn};
use crate::player::{Destination, PlayerRequest, SpawnMode};
use crate::rules::permissions::nodes::{PROXY_HELP, RESET_ADMIN, RESET_BACK, RESET_TP};
use crate::services::hosting::reset_job::Reset;
use crate::services::hosting::reset_status::next_reset_of;
use crate::store::{ResetRecord, ReturnPoint};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;
use crate::yaml::tree::Tree;

const STATUS_OR_NEXT: Argument<bool> = Argument::choice("status|next", |_, word| Ok(word == "status"));
const ENABLE_OR_DISABLE: Argument<bool> = Argument::choice("enable|disable", |_, word| Ok(word == "enable"));
const DAILY_OR_OFF: Argument<String> = Argument::one_of("daily|off");
const SCHEDULE_PART: Argument<String> = Argument::one_of("weekly|monthly|at|zone");
const SCHEDULE_VALUE: Argument<String> = Argument::text("value", "help.argument.schedule-value");
const WARNING_TIMES: Argument<Period> =
    Argument::new("times", "help.argument.warning-times", |_, time| time.parse().map_err(CommandError::invalid)).rest();
// The two coordinates are parsed together, as a `RegionId`.
const REGION_X: Argument<String> = Argument::text("x", "help.argument.region");
const REGION_Z: Argument<String> = Argument::text("z", "help.argument.region");

pub const RWR: Command = Command {
    name: "rwr",
    topic: Topic::Worlds,
    description: "help.rwr",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!(["help"], PROXY_HELP, command_help).help("help.subcommands", "rwr help"),
        form!(["tp", [WORLD]], RESET_TP, teleport).help("help.rwr.tp", "rwr tp mining"),
        form!(["back"], RESET_BACK, back).help("help.rwr.back", "rwr back"),
        form!(["gui", [WORLD]], RESET_ADMIN, gui).help("help.rwr.gui", "rwr gui"),
        form!([STATUS_OR_NEXT, [WORLD]], RESET_ADMIN, status).help("help.rwr.status", "rwr status mining"),
        form!(["plan", [WORLD]], RESET_ADMIN, plan).help("help.rwr.plan", "rwr plan mining"),
        form!(["reset", "now", [WORLD]], RESET_ADMIN, reset_now).help("help.rwr.reset", "rwr reset now mining"),
        form!(["abort", [WORLD]], RESET_ADMIN, abort).help("help.rwr.abort", "rwr abort mining"),
        form!(["resume", "cancel", [WORLD]], RESET_ADMIN, cancel).help("help.rwr.cancel", "rwr resume cancel mining"),
        form!(["resume", [WORLD]], RESET_ADMIN, resume).help("help.rwr.resume", "rwr resume mining"),
        form!(["set", WORLD, DAILY_OR_OFF], RESET_ADMIN, set_schedule)
            .help("help.rwr.set-daily", "rwr set mining daily"),
        form!(["set", WORLD, SCHEDULE_PART, SCHEDULE_VALUE], RESET_ADMIN, set_schedule)
            .help("help.rwr.set-schedule", "rwr set mining weekly monday"),
        form!(["set", WORLD, "warnings", [WARNING_TIMES]], RESET_ADMIN, set_warnings)
            .help("help.rwr.set-warnings", "rwr set mining warnings 10m 1m"),
        form!(["region", "list", [WORLD]], RESET_ADMIN, list_regions)
            .help("help.rwr.region-list", "rwr region list mining"),
        form!(["region", ENABLE_OR_DISABLE, [WORLD]], RESET_ADMIN, switch_regions)
            .help("help.rwr.region-switch", "rwr region enable mining"),
        form!(["region", ADD_OR_REMOVE, REGION_X, REGION_Z, [WORLD]], RESET_ADMIN, change_region)
            .help("help.rwr.region-edit", "rwr region add 0 -1 mining"),
        form!(["region", "addhere"], RESET_ADMIN, add_here).help("help.rwr.region-addhere", "rwr region addhere"),
        form!(["reload"], RESET_ADMIN, reload::reload).help("help.reload", "rwr reload"),
    ],
};

impl CommandCall {
    /// Returns the named world, or else the only world with resets, or else the one that the sender is in.
    fn reset_world(&self) -> Result<Arc<World>, CommandError> {
        let mut worlds: Vec<_> = self.config.worlds.all().filter(|world| world.reset.is_some()).collect();
        if worlds.len() > 1 {
            worlds.retain(|world| self.player().is_ok_and(|player| player.context.load().worlds.contains(&world.name)));
        }
        let world = match worlds[..] {
            _ if self.has(WORLD) => self.get(WORLD)?,
            [only] => only.clone(),
            _ => return Err(message!("reset.which").into()),
        };
        self.check_may_on(&world.server).map(|()| world)
    }

    async fn start_reset(&self, reset: Reset) -> CommandResult {
        self.start_job(&reset.local_server.name.clone(), reset.title(), async |job| {
            Ok(reset.with_countdown().run(job).await?)
        })
        .await
    }

    async fn set_reset(
        &self,
        world: &World,
        changes: Vec<(&'static [&'static str], Option<Tree>)>,
    ) -> Result<(), CommandError> {
        self.config.local_server(&world.server)?;
        let path = self.config.file_of(world);
        self.edit_config(move |files| {
            changes
                .into_iter()
                .try_for_each(|(key_path, value)| files.edit(&path, &[&["reset"], key_path].concat(), value))
        })
        .await
    }

    async fn open_own_menu(&self, name: &str) -> CommandResult {
        if self.config.logic.menu(name).is_none() {
            return Err(message!("reset.none").into());
        }
        let world = self.optional(WORLD)?.map(|world| world.name.clone());
        self.open_menu(name, world.into_iter().collect()).await
    }

    async fn current_position(&self) -> Result<Option<ReturnPoint>, CommandError> {
        let asking = self.player()?.inspect(|subject| {
            let pose = subject.tracker?.body.pose()?;
            let ([x, y, z], dimension) = (pose.position, subject.dimension?.into());
            Some(ReturnPoint {
                server: subject.server?.into(),
                dimension,
                pose: [x, y, z, pose.yaw.rem_euclid(360.0).into(), pose.pitch.into()],
            })
        });
        Ok(asking.await.flatten())
    }
}

fn describe_next_reset(world: &World) -> Message {
    let Some((schedule, next)) = next_reset_of(world) else { return message!("reset.unscheduled", world = world.name) };
    let left = Period::until(next, Timestamp::now()).unwrap_or_default();
    message!("reset.next", world = world.name, schedule = schedule, time = schedule.show(next), left = left)
}

async fn gui(call: CommandCall) -> CommandResult {
    call.open_own_menu(if call.has(WORLD) { "rwr-world" } else { "rwr-admin" }).await
}

async fn status(call: CommandCall) -> CommandResult {
    let worlds = match call.optional(WORLD)? {
        Some(world) => vec![world],
        None => call.config.worlds.all().filter(|world| world.reset.is_some()).cloned().collect(),
    };
    let records = call.services.store.resets().await?;
    let mut lines = Vec::new();
    for world in &worlds {
        lines.push(describe_next_reset(world));
        if call.get(STATUS_OR_NEXT)? {
            let record = records.iter().find(|record| record.world == world.name);
            let phase = call.services.hosting.phase_of(world, record);
            lines.push(message!("reset.phase", world = world.name, phase = phase));
            lines.extend(record.filter(|_| phase == "FAILED").map(|ResetRecord { phase, failure, .. }| {
                let problem = failure.as_deref().unwrap_or("the proxy stopped");
                message!("reset.failure", world = world.name, phase = phase.name(), problem = problem)
            }));
        }
    }
    Ok(if lines.is_empty() { vec![message!("reset.none")] } else { lines })
}

async fn plan(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    Ok(Reset::from_config(&call.config, world)?.describe().await?)
}

async fn reset_now(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    call.start_reset(Reset::from_config(&call.config, world)?).await
}

async fn abort(call: CommandCall) -> CommandResult {
    call.abort_job(&call.reset_world()?.server)
}

async fn resume(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    call.start_reset(Reset::resumed(&call.config, world, &call.services.hosting.unfinished_reset(&world.name).await?)?)
        .await
}

async fn cancel(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    if let Some(job) = call.services.hosting.jobs.get(&world.server) {
        return Err(message!("job.busy", job = job.description()).into());
    }
    call.services.store.delete_reset(call.services.hosting.unfinished_reset(&world.name).await?.world).await?;
    call.audit().await?;
    Ok(vec![message!("reset.cancelled", world = world.name)])
}

/// Changes one part of a schedule, and keeps the rest.
async fn set_schedule(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    let (part, value) = match call.optional(DAILY_OR_OFF)? {
        Some(part) => (part, String::new()),
        None => (call.get(SCHEDULE_PART)?, call.get(SCHEDULE_VALUE)?),
    };
    let part = part.as_str();
    let old = world.reset.as_ref().and_then(|reset| reset.schedule.as_ref());
    let (every, day) = match (part, old.map(|old| old.recurrence)) {
        ("weekly" | "monthly", _) => (part, Some(value.to_owned())),
        ("at" | "zone", Some(Recurrence::Weekly(day))) => ("weekly", Some(format!("{day:?}"))),
        ("at" | "zone", Some(Recurrence::Monthly(day))) => ("monthly", Some(day.to_string())),
        _ => ("daily", None),
    };
    let given = |key| (part == key).then(|| value.to_owned());
    let at = given("at").or_else(|| old.map(|old| old.at.strftime("%H:%M").to_string()));
    let zone = given("zone").or_else(|| Some(old?.zone.iana_name()?.to_owned()));
    let parts = [("every", Some(every.to_owned())), ("day", day), ("at", at), ("zone", zone)];
    let written = Tree::map(parts.into_iter().filter_map(|(key, value)| Some((key, value?))));
    // Validate the schedule before it is written to a file, where `${…}` would be expanded.
    written.read::<Schedule>().map_err(|mistake| CommandError::invalid(mistake.message))?;
    call.set_reset(world, vec![(&["schedule"], (part != "off").then_some(written))]).await?;
    Ok(call.services.config().worlds.named(&world.name).iter().map(|world| describe_next_reset(world)).collect())
}

async fn set_warnings(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    let times: Vec<_> = call.each(WARNING_TIMES)?.iter().map(Period::to_string).collect();
    let done = message!("reset.warnings", world = world.name, times = times.join(", "));
    call.set_reset(world, vec![(&["warnings"], Some(Tree::from_iter(times)))]).await.map(|()| vec![done])
}

fn describe_regions(world: &World) -> Result<Message, CommandError> {
    let regions = &world.resets()?.regions;
    let list = regions.list.iter().map(RegionId::to_string).collect::<Vec<_>>().join("  ");
    Ok(match regions.enabled {
        true => message!("reset.regions-on", world = world.name, regions = list),
        false => message!("reset.regions-off", world = world.name, regions = list),
    })
}

async fn list_regions(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    Ok(vec![describe_regions(world)?])
}

async fn switch_regions(call: CommandCall) -> CommandResult {
    let is_on = call.get(ENABLE_OR_DISABLE)?;
    let world = &call.reset_world()?;
    call.set_reset(world, vec![(&["regions", "enabled"], Some(is_on.to_string().into()))]).await?;
    list_regions(CommandCall { config: call.services.config(), ..call }).await
}

async fn change_region(call: CommandCall) -> CommandResult {
    let region = format!("{},{}", call.get(REGION_X)?, call.get(REGION_Z)?).parse().map_err(CommandError::invalid)?;
    let is_added = call.get(ADD_OR_REMOVE)?;
    edit_regions(call, region, is_added).await
}

async fn add_here(call: CommandCall) -> CommandResult {
    let world = &call.reset_world()?;
    let dimension = world.dimension.as_deref().unwrap_or(crate::protocol::world::OVERWORLD);
    let here = call.current_position().await?.filter(|here| here.server == world.server && here.dimension == dimension);
    let [x, _, z, ..] = here.ok_or_else(|| message!("reset.not-there", world = world.name))?.pose;
    edit_regions(call, RegionId::around(x, z), true).await
}

async fn edit_regions(call: CommandCall, region: RegionId, is_added: bool) -> CommandResult {
    let world = call.reset_world()?;
    let old = world.reset.as_ref().map(|reset| reset.regions.clone()).unwrap_or_default();
    let list = old.list.iter().filter(|each| **each != region).chain(is_added.then_some(&region));
    call.set_reset(&world, vec![(&["regions", "list"], Some(list.map(RegionId::to_string).collect()))]).await?;

    let call = CommandCall { config: call.services.config(), ..call };
    let world = call.world_named(&world.name)?;
    let mut lines = vec![describe_regions(world)?];
    if is_added && old.reset_on_add && !old.list.contains(&region) {
        lines.extend(call.start_reset(Reset::of(&call.config, world, vec![region])?).await?);
    }
    Ok(lines)
}

async fn teleport(call: CommandCall) -> CommandResult {
    if !call.has(WORLD) {
        return call.open_own_menu("rwr-tp").await;
    }
    let player = call.player()?;
    let world = call.get(WORLD)?;
    world.resets()?;
    let is_inside = player.context.load().worlds.contains(&world.name);
    if let Some(here) = call.current_position().await?.filter(|_| !is_inside) {
        call.services.store.set_return_point(player.identity.profile.id, here).await?;
    }
    player.send(PlayerRequest::Go(Destination::new(&world.name, SpawnMode::Spawn))).await;
    Ok(Vec::new())
}

/// A return point can only be used once. Otherwise it would work as a free home.
async fn back(call: CommandCall) -> CommandResult {
    let player = call.player()?;
    let store = call.services.store.clone();
    let id = player.identity.profile.id;
    let ReturnPoint { server, dimension, pose: [x, y, z, yaw, pitch] } =
        store.return_point(id).await?.ok_or_else(|| message!("reset.nowhere-back"))?;
    let name =
        call.config.worlds.at(&server, &dimension).first().map_or_else(|| server.clone(), |world| world.name.clone());
    let location = Some(Spawn { x, y, z, yaw, pitch, dimension: Some(dimension) })
        .filter(|location| location.is_possible() && call.services.consoles.get(&server).is_some());
    let spawn_mode = if location.is_some() { SpawnMode::Spawn } else { SpawnMode::Within };
    let (receipt, mut arrival) = mpsc::channel(1);
    player
        .send(PlayerRequest::Go(Destination {
            location: location.map(Box::new),
            receipt: Some(receipt),
            ..Destination::new(&name, spawn_mode)
        }))
        .await;
    let tasks = call.services.tasks.clone();
    tasks.spawn(async move {
        if arrival.recv().await.is_some()
            && let Err(error) = store.delete_return_point(id).await
        {
            call.report(error.into());
        }
    });
    Ok(Vec::new())
}
