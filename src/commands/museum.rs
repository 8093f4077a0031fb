//! `/museum`, and keeping museums' game rules switched off.

use super::common_arguments::{ADD_OR_REMOVE, LOCAL_PLAYER, WORLD};
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::config::{World, museums};
use crate::hosting::{Capability, Console};
use crate::protocol::Version;
use crate::protocol::tracking::GameMode;
use crate::rules::museum::{self, Museum, TOGGLES};
use crate::rules::permissions::nodes::{MUSEUM_ADMIN as ADMIN, MUSEUM_VERSION};
use crate::text::messages::{Message, message};
use crate::yaml::tree::Tree;

const LOCK_OR_UNLOCK: Argument<bool> =
    Argument::choice("lockcurrentworld|unlockcurrentworld", |_, word| Ok(word == "lockcurrentworld"));
/// This is `None` for `status`, which changes nothing.
const DEBUG_STATE: Argument<Option<bool>> =
    Argument::choice("on|off|status", |_, word| Ok((word != "status").then_some(word == "on")));

pub const MUSEUM: Command = Command {
    name: "museum",
    topic: Topic::Worlds,
    description: "help.museum",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!(["version"], MUSEUM_VERSION, version).help("help.version", "museum version"),
        form!(["list"], ADMIN, list).help("help.museum.list", "museum list").rate_limited(),
        form!([ADD_OR_REMOVE, WORLD], ADMIN, lock_named).help("help.museum.edit", "museum add season1").rate_limited(),
        form!([LOCK_OR_UNLOCK], ADMIN, lock_current)
            .help("help.museum.current", "museum lockcurrentworld")
            .rate_limited(),
        form!(["status", [LOCAL_PLAYER]], ADMIN, status)
            .help("help.museum.status", "museum status Alex")
            .rate_limited(),
        form!(["debug", DEBUG_STATE], ADMIN, debug).help("help.museum.debug", "museum debug on").rate_limited(),
        form!(["reload"], ADMIN, super::reload::reload).help("help.reload", "museum reload").rate_limited(),
    ],
};

async fn version(_: CommandCall) -> CommandResult {
    Ok(vec![message!("museum.version", version = env!("CARGO_PKG_VERSION"), games = Version::supported_range())])
}

async fn list(call: CommandCall) -> CommandResult {
    let names: Vec<_> =
        call.config.worlds.all().flat_map(|world| &world.museums).map(|museum| museum.name.as_str()).collect();
    Ok(vec![if names.is_empty() {
        message!("museum.none")
    } else {
        message!("museum.list", worlds = names.join(", "))
    }])
}

async fn lock_named(call: CommandCall) -> CommandResult {
    let world = call.get(WORLD)?;
    Ok(vec![lock(&call, &world, call.get(ADD_OR_REMOVE)?).await?])
}

/// Locks the most specific world that the player is in, or unlocks every world that they are in.
async fn lock_current(call: CommandCall) -> CommandResult {
    let locks = call.get(LOCK_OR_UNLOCK)?;
    let context = call.player()?.context.load_full();
    let mut lines = Vec::new();
    for world in
        context.worlds.iter().filter_map(|name| call.config.worlds.named(name)).take(if locks { 1 } else { usize::MAX })
    {
        lines.push(lock(&call, world, locks).await?);
    }
    if lines.is_empty() { Err(message!("museum.nowhere").into()) } else { Ok(lines) }
}

async fn lock(call: &CommandCall, world: &World, locks: bool) -> Result<Message, CommandError> {
    if world.museum().is_some() != locks {
        let path = call.config.file_of(world);
        call.edit_config(move |files| {
            // If `museum` is a map, only `enabled` changes, so that its lists are kept.
            let is_map = matches!(files.read_or_empty(&path)?.tree()?.get("museum"), Tree::Map(_));
            files.edit(&path, if is_map { &["museum", "enabled"] } else { &["museum"] }, Some(locks.to_string().into()))
        })
        .await?;
    }
    Ok(if locks {
        message!("museum.locked", world = world.name)
    } else {
        message!("museum.unlocked", world = world.name)
    })
}

async fn debug(call: CommandCall) -> CommandResult {
    if let Some(is_on) = call.get(DEBUG_STATE)? {
        call.services.settings.update(|shared_settings| shared_settings.museum_debug = is_on);
    }
    Ok(vec![message!("museum.debug", state = call.services.settings.current().museum_debug)])
}

/// Shows the status of the worlds that a player is in. The console sees every museum.
async fn status(call: CommandCall) -> CommandResult {
    let player = call.optional(LOCAL_PLAYER)?.or(call.player().ok().cloned());
    let mut lines = vec![message!("museum.debug", state = call.services.settings.current().museum_debug)];
    let mut worlds: Vec<_> = call.config.worlds.all().filter(|world| !world.museums.is_empty()).collect();
    if let Some(player) = player {
        let body =
            player.inspect(|subject| subject.tracker.map(|tracker| (tracker.body.game_mode, tracker.body.is_op))).await;
        let (mode, is_op) = body.flatten().ok_or_else(|| message!("museum.nowhere"))?;
        let access = call.services.permissions.of_player(&player).await?;
        worlds = access.resolver().context.worlds.iter().filter_map(|name| call.config.worlds.named(name)).collect();
        let name = mode.map_or("?".into(), |mode| format!("{mode:?}").to_lowercase());
        let bypass = museum::is_bypassed(&access);
        lines.push(message!(
            "museum.status.player",
            player = player.name(),
            gamemode = name,
            op = is_op,
            admin = access.has(ADMIN),
            bypass = bypass
        ));
        lines.push(match mode {
            Some(GameMode::Adventure | GameMode::Spectator) => message!("museum.status.mode-prevents", gamemode = name),
            _ => message!("museum.status.mode-allows", gamemode = name),
        });
    }
    for world in worlds {
        lines.push(if world.museum().is_some() {
            message!("museum.locked", world = world.name)
        } else {
            message!("museum.unlocked", world = world.name)
        });
        lines.extend(world.museums.iter().map(|museum| describe(museum)));
        lines.extend(world.museum().and(call.services.upkeep.game_rules.get(&world.server)).map(
            |state| match &*state {
                Ok(lacking) if lacking.is_empty() => message!("museum.status.rules-held"),
                Ok(lacking) => message!(
                    "museum.status.rules-lacking",
                    rules = lacking.iter().map(|rule| rule.spellings()[0].0).collect::<Vec<_>>().join(", ")
                ),
                Err(problem) => message!("museum.status.rules-failed", problem = problem),
            },
        ));
        let console = call.services.consoles.get(&world.server);
        lines.extend(museums::limits(world, console.is_some()));
        if let Some(console) = console {
            lines.extend(unenforced(world, &console).await);
        }
    }
    Ok(lines)
}

/// Lists the museum settings of a world that its server software cannot enforce.
async fn unenforced(world: &World, console: &Console) -> Vec<Message> {
    let mut limits = museums::limits_without_edits(world);
    if limits.is_empty() {
        return limits;
    }
    let Ok(Err(reason)) = console.dialect().await.map(|dialect| dialect.check(Capability::DataEdits)) else {
        return Vec::new();
    };
    limits.insert(0, message!("probe.cannot", capability = Capability::DataEdits.name(), reason = reason));
    limits
}

fn describe(museum: &Museum) -> Message {
    let lifted: Vec<_> = TOGGLES.iter().filter(|(toggle, _)| !museum.blocks(*toggle)).map(|(_, key)| *key).collect();
    message!(
        "museum.status.settings",
        museum = museum.name,
        lifted = if lifted.is_empty() { "-".into() } else { lifted.join(", ") },
        blocks = museum.readonly_blocks.len(),
        entities = museum.readonly_entities.len(),
        protected = museum.blocked_entity_types.len(),
        containers = museum.view_only_containers.len(),
    )
}
