//! `/gatehouse probe`, which shows what a server's console can do, and tests that on a player.

use std::time::{Duration, Instant};

use super::call::Call;
use super::{Claim, Command, form};
use crate::hosting::{Capability, Delivery, Dialect, Trader, Wares};
use crate::protocol::tracking::Facts;
use crate::rules::permissions::nodes;
use crate::services::Outcome;
use crate::services::actions::trader::Customer;
use crate::text::messages::{Message, message};

/// No player gets this item in normal play, so taking it back cannot take one of their own.
const TEST_ITEM: &str = "minecraft:structure_void";
const TELEPORT_TIMEOUT: Duration = Duration::from_secs(5);
const POLL: Duration = Duration::from_millis(20);

pub(super) const PROBE: Command = Command {
    name: "probe",
    short_name: Claim::None,
    forms: &[
        form!("info <server>", nodes::CONSOLE_RUN, of_server),
        form!("test <player>", nodes::CONSOLE_RUN, of_player),
    ],
};

/// Returns a summary of the server's software and capabilities, and one line for each capability that it lacks.
pub fn describe(dialect: Dialect) -> ([Message; 2], Vec<Message>) {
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

async fn of_server(call: Call) -> Outcome {
    let server = call.arguments.get("server").to_lowercase();
    let console = call.network.console(&server).ok_or_else(|| message!("console.none", server = server))?;
    let dialect =
        console.dialect().await.map_err(|error| message!("console.failed", server = server, problem = error))?;
    let (summary, lacking) = describe(dialect);
    Ok(summary.into_iter().chain(lacking).collect())
}

async fn of_player(call: Call) -> Outcome {
    let player = call.network.online(call.arguments.get("player"))?;
    let server = player.server().ok_or_else(|| message!("museum.nowhere"))?;
    let console = call.network.console(&server).ok_or_else(|| message!("console.none", server = server))?;
    call.audit().await?;
    let customer = Customer { player: &player, server: &server, console: &console };
    let is_full = player.inspect(|subject| {
        let senses = subject.senses.filter(|senses| senses.follows(Facts::INVENTORY));
        senses.is_some_and(|senses| senses.inventory.storage().all(|item| item.is_some_and(|item| item.count > 0)))
    });
    if is_full.await == Some(true) {
        return Err(message!("probe.full", player = player.name()));
    }
    let mut lines = Vec::new();
    for wares in [Wares::Items(TEST_ITEM.into(), 1), Wares::Levels(1)] {
        lines.push(trade(&customer, &wares).await?);
    }
    lines.push(teleport(&customer).await?);
    Ok(lines)
}

/// Gives the goods to the player, and takes them back.
async fn trade(customer: &Customer<'_>, wares: &Wares) -> Result<Message, Message> {
    let player = customer.name();
    let capability = wares.capability().name();
    let failure = |reason: &str| message!("probe.failed", player = player, capability = capability, reason = reason);
    let dialect = customer.console.dialect().await.map_err(|error| failure(&error.to_string()))?;
    let is_seen = customer.holding(wares).await.is_some();
    if !is_seen && !dialect.has_true_replies() {
        return Ok(message!("probe.skipped", player = player, capability = capability));
    }
    explain(customer.give(wares).await).map_err(|reason| failure(&reason))?;
    explain(customer.take(wares).await)
        .map_err(|reason| message!("probe.not-taken", player = player, capability = capability, reason = reason))?;
    Ok(if is_seen {
        message!("probe.traded", player = player, capability = capability)
    } else {
        message!("probe.traded-unseen", player = player, capability = capability)
    })
}

fn explain(delivery: Delivery) -> Result<(), String> {
    match delivery {
        Delivery::Done => Ok(()),
        Delivery::Short(_) => Err("the player did not get it".into()),
        Delivery::Unverifiable => Err("the player must close any window and keep still".into()),
        Delivery::NotSent(why) | Delivery::Failed(why) | Delivery::InDoubt(why) => Err(why),
    }
}

/// Teleports the player to where they are.
async fn teleport(Customer { player, console, .. }: &Customer<'_>) -> Result<Message, Message> {
    let name = player.name();
    let capability = Capability::Teleports.name();
    let failure = |reason: &str| message!("probe.failed", player = name, capability = capability, reason = reason);
    let teleports = || player.inspect(|subject| subject.senses.map(|senses| senses.activity.teleports));
    let before = teleports().await.flatten();
    let command = format!("execute at @a[name={name},limit=1] run teleport {name} ~ ~ ~");
    console.teleport(&command).await.map_err(|reason| failure(&reason))?;
    let deadline = Instant::now() + TELEPORT_TIMEOUT;
    while Instant::now() < deadline {
        if teleports().await.flatten().is_some_and(|count| Some(count) != before) {
            return Ok(message!("probe.teleported", player = name));
        }
        tokio::time::sleep(POLL).await;
    }
    Err(failure("the server did not move the player"))
}
