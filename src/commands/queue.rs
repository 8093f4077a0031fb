//! `/queue`, `/vip`, join commands, and saving queues across a restart.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::common_arguments::{
    ADD_OR_REMOVE, ANY_PLAYER, KNOWN_PLAYER, ONLINE_PLAYER, WORLD, never_joined_warning, owned,
};
use super::syntax::Part;
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ROOT, ShortNamePolicy, Topic, form, players};
use crate::model::{Entry, Grant, Scope};
use crate::player::{Destination, PlayerRequest, RemoteRequest, SpawnMode};
use crate::routing::Queue;
use crate::rules::permissions::edit;
use crate::rules::permissions::nodes::{QUEUE_ADMIN, QUEUE_BYPASS, QUEUE_USE, QUEUE_VIP, SERVER_SWITCH};
use crate::services::Sender;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const MAX_LISTED: usize = 100;

const QUEUE_TO_JOIN: Argument<String> = Argument::new("world", "help.argument.destination", queue_named)
    .completing(|line| owned(line.config.destinations()));
const PAUSE_OR_RESUME: Argument<bool> = Argument::choice("pause|resume", |_, word| Ok(word == "pause"));
const POSITION: Argument<NonZeroUsize> = Argument::new("position", "help.argument.position", |_, text| {
    text.parse().map_err(|_| message!("queue.bad-position", position = text).into())
});
const JOIN_COMMAND: Argument<String> = Argument::text("command", "help.argument.join-command");
/// This is `None` for `""`, which a script sends when it has no duration.
const DURATION: Argument<Option<Period>> = Argument::new("time", "help.argument.duration", |_, text| {
    (!text.is_empty()).then(|| text.parse()).transpose().map_err(CommandError::invalid)
})
.rest();

pub const QUEUE: Command = Command {
    name: "queue",
    topic: Topic::Servers,
    description: "help.queue",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([], QUEUE_USE, status).help("help.queue.position", "queue"),
        form!(["status", [WORLD]], QUEUE_USE, status).help("help.queue.status", "queue status survival"),
        form!(["leave"], QUEUE_USE, leave).help("help.queue.leave", "queue leave"),
        form!(["list", [WORLD]], QUEUE_ADMIN, list).help("help.queue.list", "queue list survival").rate_limited(),
        form!([PAUSE_OR_RESUME, WORLD], QUEUE_ADMIN, pause)
            .help("help.queue.pause", "queue pause survival")
            .rate_limited(),
        form!(["move", ONLINE_PLAYER, POSITION], QUEUE_ADMIN, move_player)
            .help("help.queue.move", "queue move Alex 1")
            .rate_limited(),
        form!(["remove", KNOWN_PLAYER], QUEUE_ADMIN, remove)
            .help("help.queue.remove", "queue remove Alex")
            .rate_limited(),
        form!([QUEUE_TO_JOIN], QUEUE_USE, join_queue).help("help.queue.join", "queue survival").fallback(),
    ],
};

pub const JOIN: Command = Command {
    name: "join",
    topic: Topic::Servers,
    description: "help.join",
    short_name: ShortNamePolicy::None,
    forms: &[form!([JOIN_COMMAND], QUEUE_USE, join).help("help.join", "join smp")],
};

pub const VIP: Command = Command {
    name: "vip",
    topic: Topic::Servers,
    description: "help.vip",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([ADD_OR_REMOVE, ANY_PLAYER, [DURATION]], QUEUE_VIP, vip)
            .help("help.vip.edit", "vip add Alex 30d")
            .rate_limited(),
        form!([[ANY_PLAYER], [DURATION]], QUEUE_VIP, vip).help("help.vip.add", "vip Alex 30d").rate_limited(),
    ],
};

impl CommandCall {
    /// Returns the named world's queue, or else every queue that has a limit or waiting players.
    fn queues(&self) -> Result<Vec<Arc<Queue>>, CommandError> {
        if let Some(world) = self.optional(WORLD)? {
            return Ok(vec![self.services.queues.get(world.queue_name())]);
        }
        let mut queues = self.services.queues.all();
        queues.retain(|queue| queue.with_state(|state| state.is_limiting()));
        queues.sort_by(|a, b| a.name.cmp(&b.name));
        if queues.is_empty() { Err(message!("queue.none").into()) } else { Ok(queues) }
    }
}

pub(super) fn summary(queue: &Queue) -> Message {
    queue.with_state(|line| {
        let max = line.settings.max_players.map_or("∞".into(), |max| max.to_string());
        let summary = message!(
            "queue.summary",
            server = queue.name,
            inside = line.inside(),
            max = max,
            waiting = line.waiting().len()
        );
        line.queue_status().status_message().into_iter().fold(summary, Message::then)
    })
}

async fn status(call: CommandCall) -> CommandResult {
    if let (Sender::Player(player, _), false) = (&call.sender, call.has(WORLD)) {
        player.send(PlayerRequest::TellPosition).await;
        return Ok(Vec::new());
    }
    Ok(call.queues()?.iter().map(|queue| summary(queue)).collect())
}

/// A word that is not a destination may be a misspelt subcommand, so subcommands are suggested too.
fn queue_named(call: &CommandCall, name: &str) -> Result<String, CommandError> {
    call.destination_named(name).map_err(|_| {
        let forms = QUEUE.forms_for(&call.sender);
        let mut known: Vec<&str> = forms.filter_map(|form| form.syntax.0.first()).flat_map(Part::spellings).collect();
        known.extend(call.config.destinations());
        message!("server.unknown", server = name).suggesting(name, known).into()
    })
}

/// Runs `/server` as the player, so that its permission, prices and cooldowns cannot be avoided this way.
async fn join_queue(call: CommandCall) -> CommandResult {
    let destination = call.get(QUEUE_TO_JOIN)?;
    let player = call.player()?;
    if !call.sender.may(SERVER_SWITCH) {
        return Err(message!("command.no-permission").into());
    }
    player.send(PlayerRequest::Command(format!("{ROOT} {} {destination}", players::SERVER.name), Vec::new())).await;
    Ok(Vec::new())
}

async fn leave(call: CommandCall) -> CommandResult {
    call.player()?.send(PlayerRequest::QuitLine(message!("queue.left"))).await;
    Ok(Vec::new())
}

async fn list(call: CommandCall) -> CommandResult {
    let lines = |queue: &Arc<Queue>| {
        let first: Vec<_> = queue.with_state(|state| state.waiting().take(MAX_LISTED).collect());
        let entry = |(place, id)| {
            Some(message!("queue.entry", position = place, player = call.services.players.find_id(id)?.name()))
        };
        [summary(queue)].into_iter().chain((1..).zip(first).filter_map(entry))
    };
    Ok(call.queues()?.iter().flat_map(lines).collect())
}

async fn pause(call: CommandCall) -> CommandResult {
    let queue = call.services.queues.get(call.get(WORLD)?.queue_name());
    let is_paused = call.get(PAUSE_OR_RESUME)?;
    call.audit().await?;
    queue.change(|state, _| state.is_paused = is_paused);
    call.services.queue_storage.save().await;
    Ok(vec![summary(&queue)])
}

async fn move_player(call: CommandCall) -> CommandResult {
    let player = call.get(ONLINE_PLAYER)?;
    let place = call.get(POSITION)?;
    let moved = call
        .services
        .queues
        .all()
        .iter()
        .find_map(|queue| queue.change(|state, _| state.move_to(player.identity.profile.id, place)));
    let place = moved.ok_or_else(|| message!("queue.not-in-line", player = player.name()))?;
    call.audit().await?;
    Ok(vec![message!("queue.entry", position = place, player = player.name())])
}

async fn remove(call: CommandCall) -> CommandResult {
    let name = call.text(KNOWN_PLAYER)?;
    let queues = call.services.queues.all();
    let id = call.look_up(KNOWN_PLAYER).await?;
    let is_waiting = queues.iter().any(|queue| queue.with_state(|state| state.waiting().any(|waiter| waiter == id)));
    if !is_waiting && call.services.queues.queue_holding(id).is_none() {
        return Err(message!("queue.not-in-line", player = name).into());
    }
    call.audit().await?;
    queues.iter().for_each(|queue| _ = queue.change(|state, now| state.release_held_places(Some(id), now)));
    let waiter = call.services.players.find_id(id).filter(|_| is_waiting);
    call.services.cluster.deliver(waiter.as_slice(), RemoteRequest::QuitLine(message!("queue.removed"))).await;
    Ok(vec![message!("queue.has-removed", player = name)])
}

async fn join(call: CommandCall) -> CommandResult {
    let name = call.get(JOIN_COMMAND)?.to_lowercase();
    let join = call.config.logic.entrances.join_commands.iter().find(|join| join.name == name);
    let join = join.ok_or_else(|| message!("command.unknown", command = name))?;
    if join.permission.as_ref().is_some_and(|node| !call.sender.may(node)) {
        return Err(message!("command.no-permission").into());
    }
    let destination = Destination {
        on_arrival: join.actions.clone(),
        bypass: join.bypass_permission.clone(),
        ..Destination::new(&join.world, SpawnMode::Within)
    };
    call.player()?.send(PlayerRequest::Go(destination)).await;
    Ok(Vec::new())
}

/// VIP status is the bypass node set directly on a player, so it is stored, audited and expired like any permission.
async fn vip(call: CommandCall) -> CommandResult {
    let user = match call.optional(ANY_PLAYER)? {
        Some(lookup) => lookup,
        None => call.user_named(call.player()?.name()),
    };
    let user = user.await?;
    let name = &user.name;
    let period = call.optional(DURATION)?.flatten();
    let grant = Grant::Node { node: QUEUE_BYPASS.into(), value: true };
    let audit = call.audit_entry();
    let is_removal = call.optional(ADD_OR_REMOVE)? == Some(false);
    let expires = period.map(|period| period.after(audit.at));
    let change = |entries: &mut Vec<Entry>| {
        if is_removal {
            edit::unset(entries, &grant, &Scope::default())?;
            return Ok::<_, CommandError>(message!("queue.vip-removed", player = name));
        }
        edit::set(entries, Entry::new(grant, Scope::default(), expires));
        Ok(message!("queue.vip", player = name))
    };
    let done = call.services.permissions.edit(&user.id, audit, change).await?;
    Ok([done].into_iter().chain(never_joined_warning(&user).filter(|_| !is_removal)).collect())
}
