//! Gives and takes items and experience with vanilla commands.
//!
//! A trade has two sources of truth: the console's reply, which must name the player, and what the server then tells
//! the player's client. Either can be missing. When they disagree, the trade is in doubt.

use std::time::{Duration, Instant};

use super::replies::{ParsedReply, Reply, is_player_missing_reply};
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
pub enum ServerGoods {
    /// An item in command syntax, and its count.
    Items(String, u32),
    Levels(u32),
    Points(u32),
}

#[derive(Debug, PartialEq, Eq)]
pub enum TradeOutcome {
    Done,
    /// The player has too little. This many items were removed before that became clear.
    Insufficient(u32),
    /// Nothing was tried, since the result could not have been seen in the player's packets.
    Unverifiable,
    NotSent(String),
    /// The server refused, and nothing happened.
    Failed(String),
    InDoubt(String),
}

/// How much of some goods a player has, according to the server's packets.
#[derive(Clone, Copy, Debug)]
pub struct HeldAmount {
    pub amount: i64,
    pub level: i32,
    /// When the player last did something that could change the amount.
    pub last_action: Option<Instant>,
}

/// A player, as their packets show them.
pub trait Trader: Sync {
    fn name(&self) -> &str;
    /// Returns `None` if the amount is not known.
    fn held_amount(&self, goods: &ServerGoods) -> impl Future<Output = Option<HeldAmount>> + Send;
}

impl ServerGoods {
    pub fn give_command(&self, player: &str) -> String {
        match self {
            Self::Items(item, count) => format!("give {player} {item} {count}"),
            Self::Levels(count) => format!("xp add {player} {count} levels"),
            Self::Points(count) => format!("xp add {player} {count} points"),
        }
    }

    /// Reads back what [`Self::give_command`] wrote. Refunds and rewards are stored as commands.
    pub fn from_give_command(command: &str) -> Option<Self> {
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

    fn outcome_of_taking(&self, taken: i64) -> TradeOutcome {
        if taken >= self.count() {
            TradeOutcome::Done
        } else {
            TradeOutcome::Insufficient(taken.try_into().unwrap_or(0))
        }
    }
}

/// Compares a player's amount with what it was before a command.
struct AmountWatcher<'a, T> {
    player: &'a T,
    goods: &'a ServerGoods,
    before: Option<HeldAmount>,
    /// 1 for a gain, and -1 for a loss.
    direction: i64,
}

impl<T: Trader> AmountWatcher<'_, T> {
    /// Waits for the whole change. Returns `None` if the amount is unknown, or the player may have changed it.
    async fn change(&self, timeout: Duration) -> Option<i64> {
        let (before, deadline) = (self.before?, Instant::now() + timeout);
        loop {
            let now = self.player.held_amount(self.goods).await.filter(|now| now.last_action == before.last_action)?;
            let change = now.amount.saturating_sub(before.amount).saturating_mul(self.direction);
            if self.goods.is_covered_by(change) || Instant::now() >= deadline {
                return Some(change);
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn has_happened(&self, timeout: Duration) -> bool {
        self.change(timeout).await.is_some_and(|change| self.goods.is_covered_by(change))
    }
}

/// Returns the player's amount, allowing time for packets about something that was given a moment ago.
async fn current_amount(player: &impl Trader, goods: &ServerGoods) -> Option<HeldAmount> {
    let deadline = Instant::now() + PACKET_DELAY;
    loop {
        let held_amount = player.held_amount(goods).await?;
        if held_amount.amount >= goods.count() || Instant::now() >= deadline {
            return Some(held_amount);
        }
        tokio::time::sleep(POLL).await;
    }
}

/// Waits until nothing that the player has done can still change their amount.
async fn settled_amount(player: &impl Trader, goods: &ServerGoods) -> Option<HeldAmount> {
    let deadline = Instant::now() + PACKET_TIMEOUT;
    while Instant::now() < deadline {
        let held_amount = current_amount(player, goods).await;
        if held_amount.is_some_and(|held_amount| held_amount.last_action.is_none_or(|at| at.elapsed() >= ACTION_TIME)) {
            return held_amount;
        }
        tokio::time::sleep(POLL).await;
    }
    None
}

impl Console {
    /// The caller must run a player's trades one at a time, or one trade's packets could confirm another.
    pub async fn give(&self, player: &impl Trader, goods: &ServerGoods) -> TradeOutcome {
        let watch = AmountWatcher { player, goods, before: player.held_amount(goods).await, direction: 1 };
        match self.claim(&goods.give_command(player.name()), "Gave", player.name()).await {
            Err(error) => TradeOutcome::NotSent(error.to_string()),
            Ok(ParsedReply::Amount(_)) => {
                // What does not fit is dropped, so packets cannot disprove the reply. Wait so the next trade does not
                // see them.
                watch.change(PACKET_DELAY).await;
                TradeOutcome::Done
            }
            // The error may be the reply to another RCON client.
            Ok(ParsedReply::Refused(_)) if watch.has_happened(PACKET_DELAY).await => TradeOutcome::Done,
            Ok(ParsedReply::Refused(why)) => TradeOutcome::Failed(why),
            Ok(ParsedReply::Unclear(_)) if watch.has_happened(PACKET_TIMEOUT).await => TradeOutcome::Done,
            Ok(ParsedReply::Unclear(why)) => TradeOutcome::InDoubt(why),
        }
    }

    /// The caller must run a player's trades one at a time.
    pub async fn take(&self, player: &impl Trader, goods: &ServerGoods) -> TradeOutcome {
        let trusts_replies = match self.dialect().await {
            Ok(dialect) => dialect.has_reliable_replies(),
            Err(error) => return TradeOutcome::NotSent(error.to_string()),
        };
        let before = match self.amount_before_taking(player, goods, trusts_replies).await {
            Ok(before) => before,
            Err(refusal) => return refusal,
        };
        let name = player.name();
        // `xp add` reports success however little there was to take, so the selector makes it conditional.
        let (command, verb) = match (goods, before) {
            (ServerGoods::Items(item, count), _) => (format!("clear {name} {item} {count}"), "Removed"),
            (ServerGoods::Levels(count), _) => {
                (format!("xp add @a[name={name},level={count}..] -{count} levels"), "Gave")
            }
            (ServerGoods::Points(count), Some(HeldAmount { level, .. })) => {
                (format!("xp add @a[name={name},level={level}..] -{count} points"), "Gave")
            }
            (ServerGoods::Points(_), None) => return TradeOutcome::Unverifiable,
        };
        let watch = AmountWatcher { player, goods, before, direction: -1 };
        let is_items = matches!(goods, ServerGoods::Items(..));
        match self.claim(&command, verb, name).await {
            Err(error) => TradeOutcome::NotSent(error.to_string()),
            Ok(ParsedReply::Amount(taken)) if trusts_replies && taken < goods.count() => goods.outcome_of_taking(taken),
            Ok(ParsedReply::Amount(_)) if trusts_replies => match watch.change(PACKET_TIMEOUT).await {
                Some(0) => {
                    TradeOutcome::InDoubt(format!("the server confirmed {command:?}, but the player lost nothing"))
                }
                _ => TradeOutcome::Done,
            },
            Ok(ParsedReply::Refused(_)) if watch.has_happened(PACKET_DELAY).await => TradeOutcome::Done,
            Ok(ParsedReply::Refused(why)) if !is_items && is_player_missing_reply(&why) => {
                TradeOutcome::Insufficient(0)
            }
            Ok(ParsedReply::Refused(why)) => TradeOutcome::Failed(why),
            Ok(claim) => match (watch.change(PACKET_TIMEOUT).await, claim) {
                (Some(taken), _) if goods.is_covered_by(taken) => TradeOutcome::Done,
                (Some(taken @ 1..), _) if is_items => goods.outcome_of_taking(taken),
                (_, ParsedReply::Unclear(why)) => TradeOutcome::InDoubt(why),
                _ => TradeOutcome::InDoubt(format!("the proxy did not see {command:?} take effect")),
            },
        }
    }

    /// What the player has before a payment. Fails if that is too little.
    async fn amount_before_taking(
        &self,
        player: &impl Trader,
        goods: &ServerGoods,
        trusts_replies: bool,
    ) -> Result<Option<HeldAmount>, TradeOutcome> {
        let mut is_confirmable = trusts_replies;
        if let (ServerGoods::Items(item, _), true) = (goods, trusts_replies) {
            match self.count_items(player.name(), item).await? {
                Some(count) if count < goods.count() => return Err(TradeOutcome::Insufficient(0)),
                count => is_confirmable = count.is_some(),
            }
        }
        let held_amount =
            if is_confirmable { current_amount(player, goods).await } else { settled_amount(player, goods).await };
        match held_amount {
            Some(held_amount) if held_amount.amount < goods.count() => Err(TradeOutcome::Insufficient(0)),
            None if !is_confirmable => Err(TradeOutcome::Unverifiable),
            held_amount => Ok(held_amount),
        }
    }

    /// Returns `None` if no reply named the player. Counting changes nothing, so it can be repeated.
    async fn count_items(&self, player: &str, item: &str) -> Result<Option<i64>, TradeOutcome> {
        let command = format!("clear {player} {item} 0");
        for _ in 0..COUNT_ATTEMPTS {
            let reply = self.reply_to(&command).await.map_err(|error| TradeOutcome::NotSent(error.to_string()))?;
            match reply.claim("Found", player) {
                ParsedReply::Amount(count) => return Ok(Some(count)),
                ParsedReply::Refused(why) => return Err(TradeOutcome::Failed(why)),
                ParsedReply::Unclear(_) => {}
            }
        }
        Ok(None)
    }

    async fn reply_to(&self, command: &str) -> Result<Reply, ConsoleError> {
        Ok(Reply { text: self.run_vanilla(command).await?, is_joined: self.rcon().is_some() })
    }

    /// Fails only if the command was not sent.
    async fn claim(&self, command: &str, verb: &str, player: &str) -> Result<ParsedReply, ConsoleError> {
        match self.reply_to(command).await {
            Ok(reply) => Ok(reply.claim(verb, player)),
            Err(error @ ConsoleError::InDoubt(_)) => Ok(ParsedReply::Unclear(error.to_string())),
            Err(error) => Err(error),
        }
    }
}
