//! Commands that find players and send them to other servers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::common_arguments::{DESTINATION, ONLINE_PLAYER, REASON, owned, player_names};
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::lang::player_context::OnlinePlayers;
use crate::player::{Destination, PlayerHandle, PlayerRequest, RemoteRequest, SpawnMode};
use crate::rules::permissions::nodes;
use crate::services::{Sender, Services};
use crate::text::messages::message;

const LIMBO: &str = "(limbo)";

/// This is `None` for `all`.
const LISTED_SERVERS: Argument<Option<String>> =
    Argument::new("destination", "help.argument.destination", |call, name| {
        (!name.eq_ignore_ascii_case("all")).then(|| call.destination_named(name)).transpose()
    })
    .completing(|line| owned(line.config.destinations()));
const PLAYERS: Argument<Vec<Arc<PlayerHandle>>> = Argument::new("players", "help.argument.players", select_players)
    .completing(|line| [owned(line.config.destinations().chain(["all", "current"])), player_names(line)].concat());
const MESSAGE: Argument<String> = Argument::text("message", "help.argument.message").rest();

pub const SERVER: Command = Command {
    name: "server",
    topic: Topic::Servers,
    description: "help.server",
    short_name: ShortNamePolicy::Take,
    forms: &[
        form!([], nodes::SERVER_SWITCH, show_servers).help("help.server.list", "server"),
        form!([DESTINATION], nodes::SERVER_SWITCH, switch).help("help.server.switch", "server survival"),
    ],
};

pub const HUB: Command = Command {
    name: "hub",
    topic: Topic::Servers,
    description: "help.hub",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([], nodes::SERVER_HUB, hub).help("help.hub", "hub")],
};

pub const LIST: Command = Command {
    name: "glist",
    topic: Topic::Players,
    description: "help.glist",
    short_name: ShortNamePolicy::Take,
    forms: &[form!([[LISTED_SERVERS]], nodes::PLAYERS_LIST, list).help("help.glist", "glist survival")],
};

pub const FIND: Command = Command {
    name: "find",
    topic: Topic::Players,
    description: "help.find",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([ONLINE_PLAYER], nodes::PLAYERS_FIND, find).help("help.find", "find Alex")],
};

pub const SEND: Command = Command {
    name: "send",
    topic: Topic::Players,
    description: "help.send",
    short_name: ShortNamePolicy::Take,
    forms: &[form!([PLAYERS, DESTINATION], nodes::PLAYERS_SEND, send).help("help.send", "send Alex lobby")],
};

pub const ALERT: Command = Command {
    name: "alert",
    topic: Topic::Players,
    description: "help.alert",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([MESSAGE], nodes::PLAYERS_ALERT, alert).help("help.alert", "alert The network restarts in 5 minutes.")
    ],
};

pub const KICK: Command = Command {
    name: "kick",
    topic: Topic::Players,
    description: "help.kick",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([ONLINE_PLAYER, [REASON]], nodes::PLAYERS_KICK, kick)
        .help("help.kick", "kick Alex Please stop spamming.")],
};

/// Returns the names of the online players, grouped by server.
fn players_by_server(services: &Services) -> BTreeMap<String, Vec<String>> {
    let mut servers = BTreeMap::<_, Vec<_>>::new();
    for player in services.players.everyone() {
        let server = player.server().unwrap_or_else(|| LIMBO.to_owned());
        servers.entry(server).or_default().push(player.name().to_owned());
    }
    servers
}

async fn show_servers(CommandCall { services, config, sender, .. }: CommandCall) -> CommandResult {
    let current = match &sender {
        Sender::Player(_, resolver) => resolver.context.server.as_ref(),
        Sender::Console | Sender::Remote(_) => None,
    };
    let is_open = |server: &&String| {
        config.worlds.named(server).and_then(|world| world.permission.as_ref()).is_none_or(|node| sender.may(node))
    };
    let choices = (config.servers.keys().filter(is_open))
        .map(|server| message!("server.choice", server = server, players = services.players.count(Some(server))));
    Ok(current.map(|server| message!("server.current", server = server)).into_iter().chain(choices).collect())
}

/// Without the teleport permission, naming a dimension only sends the player to that dimension's server.
async fn switch(call: CommandCall) -> CommandResult {
    let name = call.get(DESTINATION)?;
    let closed =
        call.config.worlds.named(&name).filter(|world| !world.is_server_wide() && !call.sender.may(nodes::WORLD_TP));
    let destination = Destination::new(closed.map_or(&name, |world| &world.server), SpawnMode::Within);
    call.player()?.send(PlayerRequest::Go(destination)).await;
    Ok(Vec::new())
}

async fn hub(call: CommandCall) -> CommandResult {
    call.player()?.send(PlayerRequest::GoToHub).await;
    Ok(Vec::new())
}

async fn list(call: CommandCall) -> CommandResult {
    let mut players_by_server = players_by_server(&call.services);
    if let Some(destination) = call.optional(LISTED_SERVERS)?.flatten() {
        let servers = call.config.servers_of(&destination);
        players_by_server.retain(|name, _| servers.iter().any(|server| server.name == *name));
    }
    let total = message!("list.total", count = players_by_server.values().map(Vec::len).sum::<usize>());
    let servers = players_by_server.into_iter().map(|(server, mut players)| {
        players.sort_unstable_by_key(|name| name.to_ascii_lowercase());
        message!("list.server", server = server, count = players.len(), players = players.join(", "))
    });
    Ok(servers.chain([total]).collect())
}

async fn find(call: CommandCall) -> CommandResult {
    let player = call.get(ONLINE_PLAYER)?;
    Ok(vec![message!("list.found", player = player.name(), server = player.server().as_deref().unwrap_or(LIMBO))])
}

/// Resolves `all`, `current`, a player, a server or a group.
fn select_players(call: &CommandCall, text: &str) -> Result<Vec<Arc<PlayerHandle>>, CommandError> {
    let name = text.to_lowercase();
    let servers: Vec<_> = match name.as_str() {
        "all" => return Ok(call.services.players.everyone()),
        "current" => call.player()?.server().into_iter().collect(),
        _ if call.services.players.find(&name).is_some() => Vec::new(),
        _ => call.config.servers_of(&name).iter().map(|server| server.name.clone()).collect(),
    };
    if servers.is_empty() {
        return Ok(vec![call.services.directory.online(text)?]);
    }
    Ok(servers.iter().flat_map(|server| call.services.players.on_server(server)).collect())
}

async fn send(call: CommandCall) -> CommandResult {
    let players = call.get(PLAYERS)?;
    let destination = call.get(DESTINATION)?;
    call.audit().await?;
    call.services.cluster.deliver(&players, RemoteRequest::Go(destination.clone(), SpawnMode::Within)).await;
    Ok(vec![message!("travel.sent", count = players.len(), server = destination)])
}

async fn alert(call: CommandCall) -> CommandResult {
    let alert = message!("list.alert", message = call.verbatim(MESSAGE)?);
    call.audit().await?;
    call.services.cluster.tell_everyone(alert.clone()).await;
    Ok(matches!(call.sender, Sender::Console).then_some(alert).into_iter().collect())
}

async fn kick(call: CommandCall) -> CommandResult {
    let player = call.get(ONLINE_PLAYER)?;
    let reason = call.verbatim(REASON)?;
    call.audit().await?;
    let reason = if reason.is_empty() { message!("kick.by-admin") } else { message!("kick.because", reason = reason) };
    call.services.cluster.deliver(std::slice::from_ref(&player), RemoteRequest::Kick(reason)).await;
    Ok(vec![message!("kick.done", player = player.name())])
}
