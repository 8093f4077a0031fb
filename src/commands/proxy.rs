//! Commands about the proxy itself.

use bytesize::ByteSize;

use super::common_arguments::{CONSOLE_SERVER, LOCAL_PLAYER, REASON};
use super::{Argument, Command, CommandCall, CommandResult, ShortNamePolicy, Topic, form};
use crate::lang::player_context::OnlinePlayers;
use crate::protocol::tracking::CHUNK_CACHE;
use crate::rules::permissions::nodes;
use crate::text::messages::message;

const SERVER_COMMAND: Argument<String> = Argument::text("command", "help.argument.server-command").rest();

pub const CONSOLE: Command = Command {
    name: "console",
    topic: Topic::Proxy,
    description: "help.console",
    short_name: ShortNamePolicy::None,
    forms: &[form!([CONSOLE_SERVER, SERVER_COMMAND], nodes::CONSOLE_RUN, console)
        .help("help.console", "console survival time set day")
        .rate_limited()],
};

pub const TRACE: Command = Command {
    name: "trace",
    topic: Topic::Proxy,
    description: "help.trace",
    short_name: ShortNamePolicy::None,
    forms: &[form!([LOCAL_PLAYER], nodes::PROXY_TRACE, trace).help("help.trace", "trace Alex")],
};

pub const STATUS: Command = Command {
    name: "status",
    topic: Topic::Proxy,
    description: "help.status",
    short_name: ShortNamePolicy::None,
    forms: &[form!([], nodes::PROXY_STATUS, status).help("help.status", "status")],
};

pub const STOP: Command = Command {
    name: "stop",
    topic: Topic::Proxy,
    description: "help.stop",
    short_name: ShortNamePolicy::None,
    forms: &[form!([[REASON]], nodes::PROXY_STOP, stop).help("help.stop", "stop We will be back in 5 minutes.")],
};

pub const SHUTDOWN: Command = Command {
    name: "shutdown",
    topic: Topic::Proxy,
    description: "help.shutdown",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([[REASON]], nodes::PROXY_STOP, stop).help("help.stop", "shutdown")],
};

async fn console(call: CommandCall) -> CommandResult {
    let (server, console) = call.get(CONSOLE_SERVER)?;
    let command = call.verbatim(SERVER_COMMAND)?;
    call.audit().await?;
    let reply =
        console.run(command).await.map_err(|error| message!("console.failed", server = server, problem = error))?;
    Ok(reply.lines().map(|line| message!("console.reply", reply = line)).collect())
}

async fn trace(call: CommandCall) -> CommandResult {
    let player = call.get(LOCAL_PLAYER)?;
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
    if call.has(REASON) {
        let reason = call.verbatim(REASON)?;
        call.services.stop_reason.get_or_init(|| reason.into());
    }
    call.services.stopping.cancel();
    Ok(vec![message!("stop.stopping")])
}
