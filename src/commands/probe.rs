//! `/gatehouse probe`, which shows what a server's console can do, and tests that on a player.

use super::common_arguments::{CONSOLE_SERVER, LOCAL_PLAYER};
use super::{Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::hosting::{Capability, ConsoleDialect, ServerGoods, TradeOutcome, Trader};
use crate::protocol::tracking::TrackedFacts;
use crate::rules::permissions::nodes;
use crate::services::actions::trader::ConsoleTrader;
use crate::services::poll::poll_for_effect;
use crate::text::messages::{Message, message};

/// No player gets this item in normal play, so taking it back cannot take one of their own.
const TEST_ITEM: &str = "minecraft:structure_void";

pub const PROBE: Command = Command {
    name: "probe",
    topic: Topic::Proxy,
    description: "help.probe",
    short_name: ShortNamePolicy::None,
    forms: &[
        form!(["info", CONSOLE_SERVER], nodes::CONSOLE_RUN, probe_server)
            .help("help.probe.info", "probe info survival")
            .rate_limited(),
        form!(["test", LOCAL_PLAYER], nodes::CONSOLE_RUN, probe_player)
            .help("help.probe.test", "probe test Alex")
            .rate_limited(),
    ],
};

/// Returns a summary of the server's software and capabilities, and one line for each capability that it lacks.
pub fn describe(dialect: ConsoleDialect) -> ([Message; 2], Vec<Message>) {
    let (mut working, mut lacking) = (Vec::new(), Vec::new());
    for capability in Capability::ALL {
        match dialect.check(capability) {
            Ok(()) => working.push(capability.name()),
            Err(reason) => lacking.push(message!("probe.cannot", capability = capability.name(), reason = reason)),
        }
    }
    (
        [message!("probe.software", software = dialect), message!("probe.can", capabilities = working.join(", "))],
        lacking,
    )
}

async fn probe_server(call: CommandCall) -> CommandResult {
    let (server, console) = call.get(CONSOLE_SERVER)?;
    let dialect =
        console.dialect().await.map_err(|error| message!("console.failed", server = server, problem = error))?;
    let (summary, lacking) = describe(dialect);
    Ok(summary.into_iter().chain(lacking).collect())
}

async fn probe_player(call: CommandCall) -> CommandResult {
    let player = call.get(LOCAL_PLAYER)?;
    let server = player.server().ok_or_else(|| message!("museum.nowhere"))?;
    let console = call.console(&server)?;
    call.audit().await?;
    let trader = ConsoleTrader { player: &player, server: &server, console: &console };
    let is_full = player.inspect(|subject| {
        let tracker = subject.tracker.filter(|tracker| tracker.tracks(TrackedFacts::INVENTORY));
        tracker.is_some_and(|tracker| tracker.inventory.storage().all(|item| item.is_some_and(|item| item.count > 0)))
    });
    if is_full.await == Some(true) {
        return Err(message!("probe.full", player = player.name()).into());
    }
    let mut lines = Vec::new();
    for server_goods in [ServerGoods::Items(TEST_ITEM.into(), 1), ServerGoods::Levels(1)] {
        lines.push(trade(&trader, &server_goods).await?);
    }
    lines.push(teleport(&trader).await?);
    Ok(lines)
}

/// Gives the goods to the player, and takes them back.
async fn trade(trader: &ConsoleTrader<'_>, server_goods: &ServerGoods) -> Result<Message, CommandError> {
    let player = trader.name();
    let capability = server_goods.capability().name();
    let failure = |reason: &str| message!("probe.failed", player = player, capability = capability, reason = reason);
    let dialect = trader.console.dialect().await.map_err(|error| failure(&error.to_string()))?;
    let is_seen = trader.held_amount(server_goods).await.is_some();
    if !is_seen && !dialect.has_reliable_replies() {
        return Ok(message!("probe.skipped", player = player, capability = capability));
    }
    explain(trader.give(server_goods).await).map_err(|reason| failure(&reason))?;
    explain(trader.take(server_goods).await)
        .map_err(|reason| message!("probe.not-taken", player = player, capability = capability, reason = reason))?;
    Ok(if is_seen {
        message!("probe.traded", player = player, capability = capability)
    } else {
        message!("probe.traded-unseen", player = player, capability = capability)
    })
}

fn explain(delivery: TradeOutcome) -> Result<(), String> {
    match delivery {
        TradeOutcome::Done => Ok(()),
        TradeOutcome::Insufficient(_) => Err("the player did not get it".into()),
        TradeOutcome::Unverifiable => Err("the player must close any window and keep still".into()),
        TradeOutcome::NotSent(why) | TradeOutcome::Failed(why) | TradeOutcome::InDoubt(why) => Err(why),
    }
}

/// Teleports the player to where they are.
async fn teleport(ConsoleTrader { player, console, .. }: &ConsoleTrader<'_>) -> Result<Message, CommandError> {
    let name = player.name();
    let capability = Capability::Teleports.name();
    let failure = |reason: &str| message!("probe.failed", player = name, capability = capability, reason = reason);
    let teleports = || player.inspect(|subject| subject.tracker.map(|tracker| tracker.activity.teleports));
    let before = teleports().await.flatten();
    let command = format!("execute at @a[name={name},limit=1] run teleport {name} ~ ~ ~");
    console.teleport(&command).await.map_err(|error| failure(&error.to_string()))?;
    let moved = poll_for_effect(|| async { teleports().await.flatten().filter(|count| Some(*count) != before) });
    moved.await.ok_or_else(|| failure("the server did not move the player"))?;
    Ok(message!("probe.teleported", player = name))
}
