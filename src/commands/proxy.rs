//! Commands about the proxy itself, and where players are on it.

use std::collections::BTreeMap;

use super::{Call, Claim, Command, Network, Outcome, Sender, form};
use crate::logic::messages::message;
use crate::player::Order;
use crate::rules::permissions::nodes;
use crate::store::Audit;

const LIMBO: &str = "(limbo)";

pub const SERVER: Command = Command {
    name: "server",
    short_name: Claim::Take,
    forms: &[form!("", nodes::SERVER_SWITCH, show_servers), form!("<world>", nodes::SERVER_SWITCH, switch)],
};
pub const LIST: Command =
    Command { name: "glist", short_name: Claim::Take, forms: &[form!("", nodes::PLAYERS_LIST, list)] };
pub const CONSOLE: Command = Command {
    name: "console",
    short_name: Claim::None,
    forms: &[form!("<server> <command...>", nodes::CONSOLE_RUN, console)],
};
pub const TRACE: Command =
    Command { name: "trace", short_name: Claim::None, forms: &[form!("<player>", nodes::PROXY_TRACE, trace)] };
pub const STOP: Command =
    Command { name: "stop", short_name: Claim::None, forms: &[form!("", nodes::PROXY_STOP, stop)] };

/// Players' names, by their server's.
fn population(network: &Network) -> BTreeMap<String, Vec<String>> {
    let mut servers = BTreeMap::<_, Vec<_>>::new();
    for player in network.roster.all() {
        let server = player.server().unwrap_or_else(|| LIMBO.to_owned());
        servers.entry(server).or_default().push(player.name().to_owned());
    }
    servers
}

async fn show_servers(Call { network, config, sender, .. }: Call) -> Outcome {
    let current = match sender {
        Sender::Player(_, standing) => standing.context.server,
        Sender::Console => None,
    };
    let population = population(&network);
    let choices = (config.servers.keys())
        .map(|server| message!("server.choice", server = server, players = population.get(server).map_or(0, Vec::len)));
    Ok(current.map(|server| message!("server.current", server = server)).into_iter().chain(choices).collect())
}

async fn switch(call: Call) -> Outcome {
    let server = call.config.servers[&call.world()?.server].clone();
    call.player()?.send(Order::Connect(server)).await;
    Ok(Vec::new())
}

async fn console(call: Call) -> Outcome {
    let (server, command) = (call.arguments.get("server").to_lowercase(), call.rest_after(2));
    let console = call.network.console(&server).ok_or_else(|| message!("console.none", server = server))?;
    call.network.store.audit(Audit::now(call.sender.name(), &call.line)).await?;
    let reply =
        console.run(command).await.map_err(|error| message!("console.failed", server = server, problem = error))?;
    Ok(reply.lines().map(|line| message!("console.reply", reply = line)).collect())
}

async fn list(Call { network, .. }: Call) -> Outcome {
    let population = population(&network);
    let total = message!("list.total", count = population.values().map(Vec::len).sum::<usize>());
    let servers = population.into_iter().map(|(server, mut players)| {
        players.sort_unstable_by_key(|name| name.to_ascii_lowercase());
        message!("list.server", server = server, count = players.len(), players = players.join(", "))
    });
    Ok(servers.chain([total]).collect())
}

async fn trace(Call { network, arguments, .. }: Call) -> Outcome {
    let player = network.online(arguments.get("player"))?;
    Ok(vec![match player.toggle_trace().await {
        true => message!("trace.on", player = player.name()),
        false => message!("trace.off", player = player.name()),
    }])
}

async fn stop(Call { network, sender, .. }: Call) -> Outcome {
    tracing::info!("{} stops the proxy", sender.name());
    network.stopping.cancel();
    Ok(vec![message!("stop.stopping")])
}
