//! Commands about the proxy itself.

use bytesize::ByteSize;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::lang::player_context::OnlinePlayers;
use crate::protocol::tracking::CHUNK_CACHE;
use crate::rules::permissions::nodes;
use crate::services::CommandResult;
use crate::text::messages::message;

pub const CONSOLE: Command = Command {
    name: "console",
    short_name: ShortNamePolicy::None,
    forms: &[form!("<server> <command...>", nodes::CONSOLE_RUN, console)],
};
pub const TRACE: Command = Command {
    name: "trace",
    short_name: ShortNamePolicy::None,
    forms: &[form!("<player>", nodes::PROXY_TRACE, trace)],
};
pub const STATUS: Command =
    Command { name: "status", short_name: ShortNamePolicy::None, forms: &[form!("", nodes::PROXY_STATUS, status)] };
pub const STOP: Command = Command {
    name: "stop",
    short_name: ShortNamePolicy::None,
    forms: &[form!("[reason...]", nodes::PROXY_STOP, stop)],
};

pub const SHUTDOWN: Command = Command { name: "shutdown", short_name: ShortNamePolicy::Yield, forms: STOP.forms };

async fn console(call: CommandCall) -> CommandResult {
    let server = call.arguments.get("server").to_lowercase();
    let command = call.rest_after(2);
    let console = call.console(&server)?;
    call.audit().await?;
    let reply =
        console.run(command).await.map_err(|error| message!("console.failed", server = server, problem = error))?;
    Ok(reply.lines().map(|line| message!("console.reply", reply = line)).collect())
}

async fn trace(CommandCall { services, arguments, .. }: CommandCall) -> CommandResult {
    let player = services.directory.local(arguments.get("player"))?;
    Ok(vec![match player.toggle_trace().await {
        true => message!("trace.on", player = player.name()),
        false => message!("trace.off", player = player.name()),
    }])
}

async fn status(call: CommandCall) -> CommandResult {
    let online = call.services.players.count(None);
    let chunks = CHUNK_CACHE.usage();
    let [used, limit] = [chunks.used, chunks.limit].map(|bytes| ByteSize(bytes as u64));
    let mut lines = vec![
        message!("status.running", version = env!("CARGO_PKG_VERSION"), online = online),
        message!("status.chunk-cache", used = used, limit = limit),
    ];
    lines.extend(chunks.is_full().then(|| message!("status.chunk-cache-full")));
    lines.extend((chunks.refused > 0).then(|| message!("status.chunks-refused", count = chunks.refused)));
    Ok(lines)
}

async fn stop(call: CommandCall) -> CommandResult {
    tracing::info!("{} stops the proxy", call.sender.name());
    if call.arguments.optional("reason").is_some() {
        call.services.stop_reason.get_or_init(|| call.rest_after(1).into());
    }
    call.services.stopping.cancel();
    Ok(vec![message!("stop.stopping")])
}
