//! Commands that find players and send them to other servers.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::lang::player_context::OnlinePlayers;
use crate::player::{Destination, PlayerHandle, PlayerRequest, RemoteRequest, SpawnMode};
use crate::rules::permissions::nodes;
use crate::services::{CommandResult, Sender, Services};
use crate::text::messages::{Message, message};

const LIMBO: &str = "(limbo)";

pub const SERVER: Command = Command {
    name: "server",
    short_name: ShortNamePolicy::Take,
    forms: &[form!("", nodes::SERVER_SWITCH, show_servers), form!("<destination>", nodes::SERVER_SWITCH, switch)],
};
pub const HUB: Command =
    Command { name: "hub", short_name: ShortNamePolicy::Yield, forms: &[form!("", nodes::SERVER_HUB, hub)] };
pub const LIST: Command = Command {
    name: "glist",
    short_name: ShortNamePolicy::Take,
    forms: &[form!("[destination]", nodes::PLAYERS_LIST, list)],
};
pub const FIND: Command = Command {
    name: "find",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("<player>", nodes::PLAYERS_FIND, find)],
};
pub const SEND: Command = Command {
    name: "send",
    short_name: ShortNamePolicy::Take,
    forms: &[form!("<players> <destination>", nodes::PLAYERS_SEND, send)],
};
pub const ALERT: Command = Command {
    name: "alert",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("<message...>", nodes::PLAYERS_ALERT, alert)],
};
pub const KICK: Command = Command {
    name: "kick",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("<player> [reason...]", nodes::PLAYERS_KICK, kick)],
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
    let name = call.destination("destination")?;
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
    if call.arguments.optional("destination").is_some_and(|name| !name.eq_ignore_ascii_case("all")) {
        let servers = call.config.servers_of(&call.destination("destination")?);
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
    let player = call.services.directory.online(call.arguments.get("player"))?;
    Ok(vec![message!("list.found", player = player.name(), server = player.server().as_deref().unwrap_or(LIMBO))])
}

impl CommandCall {
    /// Resolves the `players` argument, which is `all`, `current`, a player, a server or a group.
    fn players(&self) -> Result<Vec<Arc<PlayerHandle>>, Message> {
        let name = self.arguments.get("players").to_lowercase();
        let servers: Vec<_> = match name.as_str() {
            "all" => return Ok(self.services.players.everyone()),
            "current" => self.player()?.server().into_iter().collect(),
            _ if self.services.players.find(&name).is_some() => Vec::new(),
            _ => self.config.servers_of(&name).iter().map(|server| server.name.clone()).collect(),
        };
        if servers.is_empty() {
            return Ok(vec![self.services.directory.online(self.arguments.get("players"))?]);
        }
        Ok(servers.iter().flat_map(|server| self.services.players.on_server(server)).collect())
    }
}

async fn send(call: CommandCall) -> CommandResult {
    let players = call.players()?;
    let destination = call.destination("destination")?;
    call.audit().await?;
    call.services.cluster.deliver(&players, RemoteRequest::Go(destination.clone(), SpawnMode::Within)).await;
    Ok(vec![message!("travel.sent", count = players.len(), server = destination)])
}

async fn alert(call: CommandCall) -> CommandResult {
    let alert = message!("list.alert", message = call.rest_after(1));
    call.audit().await?;
    call.services.cluster.tell_everyone(alert.clone()).await;
    Ok(matches!(call.sender, Sender::Console).then_some(alert).into_iter().collect())
}

async fn kick(call: CommandCall) -> CommandResult {
    let player = call.services.directory.online(call.arguments.get("player"))?;
    let reason = call.rest_after(2);
    call.audit().await?;
    let reason = if reason.is_empty() { message!("kick.by-admin") } else { message!("kick.because", reason = reason) };
    call.services.cluster.deliver(std::slice::from_ref(&player), RemoteRequest::Kick(reason)).await;
    Ok(vec![message!("kick.done", player = player.name())])
}
