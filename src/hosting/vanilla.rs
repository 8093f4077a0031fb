//! Giving and taking through the game's own commands, and reading its replies, which are always in English.

use super::{Console, ConsoleError};
use crate::protocol::senses::points_for;

/// How the game's error replies start.
const FAILURES: [&str; 13] = [
    "An unexpected error",
    "Can't ",
    "Could not ",
    "Error",
    "Incorrect argument",
    "No entity was found",
    "No items were found",
    "No player was found",
    "Nothing changed",
    "Test failed",
    "That position is",
    "Unable to ",
    "Unknown ",
];

pub fn reads_as_failure(reply: &str) -> bool {
    reply.contains("<--[HERE]") || FAILURES.iter().any(|failure| reply.starts_with(failure))
}

/// Whether a command did nothing because its player was not there.
pub fn reads_as_absence(reply: &str) -> bool {
    reply.starts_with("No player was found")
}

#[derive(Clone, Debug)]
pub enum Wares {
    /// An item as the commands spell it.
    Items(String, u32),
    Levels(u32),
    Points(u32),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Delivery {
    Done,
    /// The player has too little. They may have lost this many of the items in finding out.
    Short(u32),
    /// Nothing happened.
    Failed(String),
    InDoubt(String),
}

impl From<ConsoleError> for Delivery {
    fn from(error: ConsoleError) -> Self {
        match error {
            ConsoleError::NotSent(_) | ConsoleError::TooOld => Self::Failed(error.to_string()),
            ConsoleError::InDoubt(_) => Self::InDoubt(error.to_string()),
        }
    }
}

impl Wares {
    pub fn give_command(&self, player: &str) -> String {
        match self {
            Self::Items(item, count) => format!("give {player} {item} {count}"),
            Self::Levels(count) => format!("xp add {player} {count} levels"),
            Self::Points(count) => format!("xp add {player} {count} points"),
        }
    }
}

/// The number after a word, as in "Removed 5 item(s)".
fn number_after(word: &str, reply: &str) -> Option<i64> {
    reply.rsplit_once(word)?.1.split_whitespace().next()?.parse().ok()
}

fn unconfirmed(reply: String) -> Delivery {
    if reads_as_failure(&reply) {
        Delivery::Failed(reply)
    } else {
        Delivery::InDoubt(format!("the reply was {reply:?}"))
    }
}

impl Console {
    /// Runs a `give` or an `xp add`.
    pub async fn give(&self, command: &str) -> Delivery {
        match self.run_vanilla(command).await {
            Ok(reply) if reply.starts_with("Gave ") => Delivery::Done,
            Ok(reply) => unconfirmed(reply),
            Err(error) => error.into(),
        }
    }

    pub async fn take(&self, player: &str, wares: &Wares) -> Delivery {
        let taking = match *wares {
            Wares::Items(ref item, count) => self.take_items(player, item, count).await,
            Wares::Levels(count) => Ok(self.take_experience(player, count.into(), count, "levels").await),
            Wares::Points(count) => self.take_points(player, count).await,
        };
        taking.unwrap_or_else(|failure| failure)
    }

    /// A question changes nothing, so it is never in doubt.
    async fn ask(&self, command: &str, word: &str) -> Result<i64, Delivery> {
        let reply = self.run_vanilla(command).await.map_err(|error| Delivery::Failed(error.to_string()))?;
        number_after(word, &reply).or(reply.starts_with("No items").then_some(0)).ok_or(Delivery::Failed(reply))
    }

    async fn take_items(&self, player: &str, item: &str, count: u32) -> Result<Delivery, Delivery> {
        if self.ask(&format!("clear {player} {item} 0"), "Found ").await? < count.into() {
            return Ok(Delivery::Short(0));
        }
        // They may have dropped some since.
        let reply = self.run_vanilla(&format!("clear {player} {item} {count}")).await?;
        Ok(match number_after("Removed ", &reply).and_then(|removed| u32::try_from(removed).ok()) {
            Some(removed) if removed >= count => Delivery::Done,
            Some(removed) => Delivery::Short(removed),
            None if reply.starts_with("No items") => Delivery::Short(0),
            None => unconfirmed(reply),
        })
    }

    async fn take_points(&self, player: &str, count: u32) -> Result<Delivery, Delivery> {
        let level = self.ask(&format!("xp query {player} levels"), " has ").await?;
        let beyond = self.ask(&format!("xp query {player} points"), " has ").await?;
        if points_for(i32::try_from(level).unwrap_or(0)).saturating_add(beyond) < count.into() {
            return Ok(Delivery::Short(0));
        }
        Ok(self.take_experience(player, level, count, "points").await)
    }

    /// `xp add` reports success however little there was to take, so the selector makes it conditional.
    async fn take_experience(&self, player: &str, level: i64, count: u32, unit: &str) -> Delivery {
        match self.give(&format!("xp add @a[name={player},level={level}..] -{count} {unit}")).await {
            Delivery::Failed(reply) if reply.starts_with("No player") => Delivery::Short(0),
            other => other,
        }
    }
}
