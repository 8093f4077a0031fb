//! `/queue`, `/vip`, join commands, and saving queues across a restart.

use std::num::NonZeroUsize;
use std::sync::Arc;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::model::{Entry, Grant, Scope};
use crate::player::{Destination, PlayerRequest, RemoteRequest, SpawnMode};
use crate::routing::Queue;
use crate::rules::permissions::edit;
use crate::rules::permissions::nodes::{QUEUE_ADMIN, QUEUE_BYPASS, QUEUE_USE, QUEUE_VIP};
use crate::services::{CommandResult, Sender};
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const MAX_LISTED: usize = 100;

pub const QUEUE: Command = Command {
    name: "queue",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("", QUEUE_USE, status),
        form!("status [world]", QUEUE_USE, status),
        form!("leave", QUEUE_USE, leave),
        form!("list [world]", QUEUE_ADMIN, list),
        form!("pause|resume <world>", QUEUE_ADMIN, pause),
        form!("move <player> <position>", QUEUE_ADMIN, move_player),
        form!("remove <player>", QUEUE_ADMIN, remove),
    ],
};
pub const JOIN: Command =
    Command { name: "join", short_name: ShortNamePolicy::None, forms: &[form!("<command>", QUEUE_USE, join)] };
pub const VIP: Command = Command {
    name: "vip",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("add|remove <player> [time...]", QUEUE_VIP, vip), form!("[player] [time...]", QUEUE_VIP, vip)],
};

impl CommandCall {
    /// Returns the named world's queue, or else every queue that has a limit or waiting players.
    fn queues(&self) -> Result<Vec<Arc<Queue>>, Message> {
        if self.arguments.optional("world").is_some() {
            return Ok(vec![self.services.queues.get(self.world()?.queue_name())]);
        }
        let mut queues = self.services.queues.all();
        queues.retain(|queue| queue.with_state(|state| state.is_limiting()));
        queues.sort_by(|a, b| a.name.cmp(&b.name));
        if queues.is_empty() { Err(message!("queue.none")) } else { Ok(queues) }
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
    if let (Sender::Player(player, _), None) = (&call.sender, call.arguments.optional("world")) {
        player.send(PlayerRequest::TellPosition).await;
        return Ok(Vec::new());
    }
    Ok(call.queues()?.iter().map(|queue| summary(queue)).collect())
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
    let queue = call.services.queues.get(call.world()?.queue_name());
    let is_paused = call.arguments.get("pause|resume") == "pause";
    call.audit().await?;
    queue.change(|state, _| state.is_paused = is_paused);
    call.services.queue_storage.save().await;
    Ok(vec![summary(&queue)])
}

async fn move_player(call: CommandCall) -> CommandResult {
    let player = call.services.directory.online(call.arguments.get("player"))?;
    let written = call.arguments.get("position");
    let place: NonZeroUsize = written.parse().map_err(|_| message!("queue.bad-position", position = written))?;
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
    let name = call.arguments.get("player");
    let queues = call.services.queues.all();
    let id = call.services.directory.known(name).await?;
    let is_waiting = queues.iter().any(|queue| queue.with_state(|state| state.waiting().any(|waiter| waiter == id)));
    if !is_waiting && call.services.queues.queue_holding(id).is_none() {
        return Err(message!("queue.not-in-line", player = name));
    }
    call.audit().await?;
    queues.iter().for_each(|queue| _ = queue.change(|state, now| state.release_held_places(Some(id), now)));
    let waiter = call.services.players.find_id(id).filter(|_| is_waiting);
    call.services.cluster.deliver(waiter.as_slice(), RemoteRequest::QuitLine(message!("queue.removed"))).await;
    Ok(vec![message!("queue.has-removed", player = name)])
}

async fn join(call: CommandCall) -> CommandResult {
    let name = call.arguments.get("command").to_lowercase();
    let join = call.config.logic.entrances.join_commands.iter().find(|join| join.name == name);
    let join = join.ok_or_else(|| message!("command.unknown", command = name))?;
    if join.permission.as_ref().is_some_and(|node| !call.sender.may(node)) {
        return Err(message!("command.no-permission"));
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
    let name = call.arguments.optional("player").map_or_else(|| call.player().map(|player| player.name()), Ok)?;
    let holder = call.services.directory.holder(name).await?;
    let time = call.arguments.all("time").collect::<Vec<_>>().join(" ");
    let period = (!time.is_empty())
        .then(|| time.parse::<Period>())
        .transpose()
        .map_err(|why| message!("command.invalid", problem = why))?;
    let grant = Grant::Node { node: QUEUE_BYPASS.into(), value: true };
    let audit = call.audit_entry();
    let is_removal = call.arguments.get("add|remove") == "remove";
    let expires = period.map(|period| period.after(audit.at));
    let change = |entries: &mut Vec<Entry>| {
        if is_removal {
            edit::unset(entries, &grant, &Scope::default())?;
            return Ok::<_, Message>(message!("queue.vip-removed", player = name));
        }
        edit::set(entries, Entry { grant, scope: Scope::default(), expires });
        Ok(message!("queue.vip", player = name))
    };
    Ok(vec![call.services.permissions.edit(&holder, audit, change).await?])
}
