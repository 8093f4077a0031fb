//! Gives and takes items and experience with vanilla commands.
//!
//! A trade has two sources of truth: the console's reply, which must name the player, and what the server then tells
//! the player's client. Either can be missing. When they disagree, the trade is in doubt.

use std::time::{Duration, Instant};

use super::replies::{Claim, Reply, reads_as_absence};
use super::{Capability, Console, ConsoleError};

/// How long to wait for packets that must arrive, allowing for a lagging server.
const PACKET_TIMEOUT: Duration = Duration::from_secs(5);
/// How long to wait for packets that may already be on their way.
const PACKET_DELAY: Duration = Duration::from_millis(500);
/// An action can use an item up this much later, as eating does.
const ACTION_TIME: Duration = Duration::from_secs(2);
const POLL: Duration = Duration::from_millis(10);
const COUNT_ATTEMPTS: usize = 3;

#[derive(Clone, Debug)]
pub enum Wares {
    /// An item in command syntax, and its count.
    Items(String, u32),
    Levels(u32),
    Points(u32),
}

#[derive(Debug, PartialEq, Eq)]
pub enum Delivery {
    Done,
    /// The player has too little. This many items were removed before that became clear.
    Short(u32),
    /// Nothing was tried, since the result could not have been seen in the player's packets.
    Unverifiable,
    NotSent(String),
    /// The server refused, and nothing happened.
    Failed(String),
    InDoubt(String),
}

/// How much of some goods a player has, according to the server's packets.
#[derive(Clone, Copy, Debug)]
pub struct Holding {
    pub amount: i64,
    pub level: i32,
    /// When the player last did something that could change the amount.
    pub last_action: Option<Instant>,
}

/// A player, as their packets show them.
pub trait Trader: Sync {
    fn name(&self) -> &str;
    /// Returns `None` if the amount is not known.
    fn holding(&self, wares: &Wares) -> impl Future<Output = Option<Holding>> + Send;
}

impl Wares {
    pub fn give_command(&self, player: &str) -> String {
        match self {
            Self::Items(item, count) => format!("give {player} {item} {count}"),
            Self::Levels(count) => format!("xp add {player} {count} levels"),
            Self::Points(count) => format!("xp add {player} {count} points"),
        }
    }

    /// Reads back what [`Self::give_command`] wrote. Refunds and rewards are stored as commands.
    pub fn given_by(command: &str) -> Option<Self> {
        match command.split(' ').collect::<Vec<_>>()[..] {
            ["give", _, ref item @ .., count] => Some(Self::Items(item.join(" "), count.parse().ok()?)),
            ["xp", "add", _, count, "levels"] => count.parse().ok().map(Self::Levels),
            ["xp", "add", _, count, "points"] => count.parse().ok().map(Self::Points),
            _ => None,
        }
    }

    pub fn capability(&self) -> Capability {
        if matches!(self, Self::Items(..)) { Capability::Items } else { Capability::Experience }
    }

    fn count(&self) -> i64 {
        let (Self::Items(_, count) | Self::Levels(count) | Self::Points(count)) = self;
        i64::from(*count)
    }

    /// Points are sent as a fraction of a level, so they can come out one short.
    fn is_covered_by(&self, amount: i64) -> bool {
        amount > 0 && amount + i64::from(matches!(self, Self::Points(_))) >= self.count()
    }

    fn short_by_taking(&self, taken: i64) -> Delivery {
        if taken >= self.count() { Delivery::Done } else { Delivery::Short(taken.try_into().unwrap_or(0)) }
    }
}

/// Compares a player's amount with what it was before a command.
struct Watch<'a, T> {
    player: &'a T,
    wares: &'a Wares,
    before: Option<Holding>,
    /// 1 for a gain, and -1 for a loss.
    direction: i64,
}

impl<T: Trader> Watch<'_, T> {
    /// Waits for the whole change. Returns `None` if the amount is unknown, or the player may have changed it.
    async fn change(&self, patience: Duration) -> Option<i64> {
        let (before, deadline) = (self.before?, Instant::now() + patience);
        loop {
            let now = self.player.holding(self.wares).await.filter(|now| now.last_action == before.last_action)?;
            let change = now.amount.saturating_sub(before.amount).saturating_mul(self.direction);
            if self.wares.is_covered_by(change) || Instant::now() >= deadline {
                return Some(change);
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn has_happened(&self, patience: Duration) -> bool {
        self.change(patience).await.is_some_and(|change| self.wares.is_covered_by(change))
    }
}

/// Returns the player's amount, allowing time for packets about something that was given a moment ago.
async fn current_holding(player: &impl Trader, wares: &Wares) -> Option<Holding> {
    let deadline = Instant::now() + PACKET_DELAY;
    loop {
        let holding = player.holding(wares).await?;
        if holding.amount >= wares.count() || Instant::now() >= deadline {
            return Some(holding);
        }
        tokio::time::sleep(POLL).await;
    }
}

/// Waits until nothing that the player has done can still change their amount.
async fn settled_holding(player: &impl Trader, wares: &Wares) -> Option<Holding> {
    let deadline = Instant::now() + PACKET_TIMEOUT;
    while Instant::now() < deadline {
        let holding = current_holding(player, wares).await;
        if holding.is_some_and(|holding| holding.last_action.is_none_or(|at| at.elapsed() >= ACTION_TIME)) {
            return holding;
        }
        tokio::time::sleep(POLL).await;
    }
    None
}

impl Console {
    /// The caller must run a player's trades one at a time, or one trade's packets could confirm another.
    pub async fn give(&self, player: &impl Trader, wares: &Wares) -> Delivery {
        let watch = Watch { player, wares, before: player.holding(wares).await, direction: 1 };
        match self.claim(&wares.give_command(player.name()), "Gave", player.name()).await {
            Err(why) => Delivery::NotSent(why),
            Ok(Claim::Amount(_)) => {
                // What does not fit is dropped, so packets cannot disprove the reply. Wait so the next trade does not
                // see them.
                watch.change(PACKET_DELAY).await;
                Delivery::Done
            }
            // The error may be the reply to another RCON client.
            Ok(Claim::Refused(_)) if watch.has_happened(PACKET_DELAY).await => Delivery::Done,
            Ok(Claim::Refused(why)) => Delivery::Failed(why),
            Ok(Claim::Unclear(_)) if watch.has_happened(PACKET_TIMEOUT).await => Delivery::Done,
            Ok(Claim::Unclear(why)) => Delivery::InDoubt(why),
        }
    }

    /// The caller must run a player's trades one at a time.
    pub async fn take(&self, player: &impl Trader, wares: &Wares) -> Delivery {
        let trusts_replies = match self.dialect().await {
            Ok(dialect) => dialect.has_true_replies(),
            Err(error) => return Delivery::NotSent(error.to_string()),
        };
        let before = match self.holding_to_take_from(player, wares, trusts_replies).await {
            Ok(before) => before,
            Err(refusal) => return refusal,
        };
        let name = player.name();
        // `xp add` reports success however little there was to take, so the selector makes it conditional.
        let (command, verb) = match (wares, before) {
            (Wares::Items(item, count), _) => (format!("clear {name} {item} {count}"), "Removed"),
            (Wares::Levels(count), _) => (format!("xp add @a[name={name},level={count}..] -{count} levels"), "Gave"),
            (Wares::Points(count), Some(Holding { level, .. })) => {
                (format!("xp add @a[name={name},level={level}..] -{count} points"), "Gave")
            }
            (Wares::Points(_), None) => return Delivery::Unverifiable,
        };
        let watch = Watch { player, wares, before, direction: -1 };
        let is_items = matches!(wares, Wares::Items(..));
        match self.claim(&command, verb, name).await {
            Err(why) => Delivery::NotSent(why),
            Ok(Claim::Amount(taken)) if trusts_replies && taken < wares.count() => wares.short_by_taking(taken),
            Ok(Claim::Amount(_)) if trusts_replies => match watch.change(PACKET_TIMEOUT).await {
                Some(0) => Delivery::InDoubt(format!("the server confirmed {command:?}, but the player lost nothing")),
                _ => Delivery::Done,
            },
            Ok(Claim::Refused(_)) if watch.has_happened(PACKET_DELAY).await => Delivery::Done,
            Ok(Claim::Refused(why)) if !is_items && reads_as_absence(&why) => Delivery::Short(0),
            Ok(Claim::Refused(why)) => Delivery::Failed(why),
            Ok(claim) => match (watch.change(PACKET_TIMEOUT).await, claim) {
                (Some(taken), _) if wares.is_covered_by(taken) => Delivery::Done,
                (Some(taken @ 1..), _) if is_items => wares.short_by_taking(taken),
                (_, Claim::Unclear(why)) => Delivery::InDoubt(why),
                _ => Delivery::InDoubt(format!("the player's packets do not confirm {command:?}")),
            },
        }
    }

    /// What the player has before a payment. Fails if that is too little.
    async fn holding_to_take_from(
        &self,
        player: &impl Trader,
        wares: &Wares,
        trusts_replies: bool,
    ) -> Result<Option<Holding>, Delivery> {
        let mut is_confirmable = trusts_replies;
        if let (Wares::Items(item, _), true) = (wares, trusts_replies) {
            match self.count_items(player.name(), item).await? {
                Some(count) if count < wares.count() => return Err(Delivery::Short(0)),
                count => is_confirmable = count.is_some(),
            }
        }
        let holding =
            if is_confirmable { current_holding(player, wares).await } else { settled_holding(player, wares).await };
        match holding {
            Some(holding) if holding.amount < wares.count() => Err(Delivery::Short(0)),
            None if !is_confirmable => Err(Delivery::Unverifiable),
            holding => Ok(holding),
        }
    }

    /// Returns `None` if no reply named the player. Counting changes nothing, so it can be repeated.
    async fn count_items(&self, player: &str, item: &str) -> Result<Option<i64>, Delivery> {
        let command = format!("clear {player} {item} 0");
        for _ in 0..COUNT_ATTEMPTS {
            let reply = self.reply_to(&command).await.map_err(|error| Delivery::NotSent(error.to_string()))?;
            match reply.claim("Found", player) {
                Claim::Amount(count) => return Ok(Some(count)),
                Claim::Refused(why) => return Err(Delivery::Failed(why)),
                Claim::Unclear(_) => {}
            }
        }
        Ok(None)
    }

    async fn reply_to(&self, command: &str) -> Result<Reply, ConsoleError> {
        Ok(Reply { text: self.run_vanilla(command).await?, is_joined: self.rcon().is_some() })
    }

    /// Fails only if the command was not sent.
    async fn claim(&self, command: &str, verb: &str, player: &str) -> Result<Claim, String> {
        match self.reply_to(command).await {
            Ok(reply) => Ok(reply.claim(verb, player)),
            Err(error @ ConsoleError::InDoubt(_)) => Ok(Claim::Unclear(error.to_string())),
            Err(error) => Err(error.to_string()),
        }
    }
}
