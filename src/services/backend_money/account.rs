//! One player's account in a backend's economy plugin, which is read and changed through the console.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::MutexGuard;
use uuid::Uuid;

use super::BackendMoneyError;
use crate::hosting::{Console, ConsoleError, is_unknown_command_reply};
use crate::lang::economy::{AccountHolder, BackendEconomy, EconomyCommand, Operation};
use crate::lang::money::Amount;
use crate::store::Accounts;

/// Some plugins change a balance a few ticks after the command, so it is read this many times.
const CHANGE_READS: usize = 5;
const CHANGE_READ_INTERVAL: Duration = Duration::from_millis(200);
/// How many characters of a reply go into the log.
const MAX_QUOTED: usize = 300;

type MoneyResult<T> = Result<T, BackendMoneyError>;

/// The commands for one player's money, and the place where their last known balance is kept.
pub(super) struct AccountConsole<'a> {
    pub economy: &'a BackendEconomy,
    pub console: Arc<Console>,
    pub holder: AccountHolder,
    pub accounts: &'a Accounts,
    pub player: Uuid,
    pub currency: &'a str,
}

/// An account whose balance has just been read. This proxy sends no other command about it until this is dropped.
pub struct BackendAccount<'a> {
    console: AccountConsole<'a>,
    balance: Amount,
    _lock: MutexGuard<'a, ()>,
}

enum Answer {
    /// The reply was the `success` reply. It may have shown the new balance.
    Confirmed(Option<Amount>),
    Unclear(String),
}

fn quoted(reply: &str) -> String {
    reply.chars().take(MAX_QUOTED).collect()
}

impl AccountConsole<'_> {
    fn unreachable(&self, cause: impl ToString) -> BackendMoneyError {
        BackendMoneyError::Unreachable { server: self.economy.server.clone(), cause: cause.to_string() }
    }

    fn nameless(&self) -> BackendMoneyError {
        self.unreachable(format!("the command needs the name of {}, which is not known", self.player))
    }

    fn refusal(&self, command: &str, reply: &str) -> Option<BackendMoneyError> {
        let is_refused = self.economy.refused.iter().any(|pattern| pattern.matches(reply));
        let (server, command, quote) = (self.economy.server.clone(), command.to_owned(), quoted(reply));
        match is_refused {
            true => Some(BackendMoneyError::Refused { server, command, reply: quote }),
            false => is_unknown_command_reply(reply).then_some(BackendMoneyError::Unreadable {
                server,
                command,
                reply: quote,
            }),
        }
    }

    fn publish(&self, balance: Option<Amount>) {
        self.accounts.set_backend_balance(self.player, self.currency, balance.map(|balance| balance.0));
    }

    async fn read_balance(&self) -> MoneyResult<Amount> {
        let BackendEconomy { server, balance: operation, decimal_separator, .. } = self.economy;
        let mut error = self.nameless();
        for EconomyCommand { line, expected_name } in operation.commands(&self.holder, Amount(0)) {
            let reply = self.console.run(&line).await.map_err(|error| self.unreachable(error))?;
            let found = operation.success.read(&reply, expected_name, *decimal_separator);
            if let Some(balance) = found.and_then(|found| found.balance) {
                return Ok(balance);
            }
            // A plugin that does not know a name may answer about a player with a similar one.
            let is_about_another = operation.success.read(&reply, None, *decimal_separator).is_some();
            let (server, quote) = (server.clone(), quoted(&reply));
            error = match self.refusal(&line, &reply) {
                Some(refusal) => refusal,
                None if is_about_another => BackendMoneyError::Refused { server, command: line, reply: quote },
                None => BackendMoneyError::Unreadable { server, command: line, reply: quote },
            };
        }
        Err(error)
    }

    /// Sends a command that moves money, once. An error means that no money moved.
    async fn send(&self, operation: &Operation, amount: Amount) -> MoneyResult<(String, Answer)> {
        let command = operation.commands(&self.holder, amount).next().ok_or_else(|| self.nameless())?;
        let reply = match self.console.run(&command.line).await {
            Ok(reply) => reply,
            Err(error @ ConsoleError::InDoubt(_)) => return Ok((command.line, Answer::Unclear(error.to_string()))),
            Err(error) => return Err(self.unreachable(error)),
        };
        let found = operation.success.read(&reply, command.expected_name, self.economy.decimal_separator);
        let answer = match found.filter(|found| found.amount.is_none_or(|shown| shown == amount)) {
            Some(found) => Answer::Confirmed(found.balance),
            None => match self.refusal(&command.line, &reply) {
                Some(refusal) => return Err(refusal),
                None => Answer::Unclear(format!("the reply was {:?}", quoted(&reply))),
            },
        };
        Ok((command.line, answer))
    }

    /// Waits a moment for the balance to change. Returns `None` if it cannot be read.
    async fn balance_after(&self, before: Amount) -> Option<Amount> {
        for _ in 1..CHANGE_READS {
            match self.read_balance().await.ok()? {
                balance if balance == before => tokio::time::sleep(CHANGE_READ_INTERVAL).await,
                balance => return Some(balance),
            }
        }
        self.read_balance().await.ok()
    }
}

impl<'a> BackendAccount<'a> {
    pub(super) async fn open(console: AccountConsole<'a>, lock: MutexGuard<'a, ()>) -> MoneyResult<Self> {
        let balance = console.read_balance().await;
        console.publish(balance.as_ref().ok().copied());
        Ok(Self { console, balance: balance?, _lock: lock })
    }

    pub fn balance(&self) -> Amount {
        self.balance
    }

    /// Takes money that the player has. If they spend it on the backend at the same moment, a plugin that allows debts
    /// leaves the balance negative.
    pub async fn take(&mut self, amount: Amount) -> MoneyResult<()> {
        if self.balance < amount {
            return Err(BackendMoneyError::Insufficient);
        }
        self.change(Amount(-amount.0)).await
    }

    pub async fn give(&mut self, amount: Amount) -> MoneyResult<()> {
        self.change(amount).await
    }

    pub async fn set(&mut self, balance: Amount) -> MoneyResult<()> {
        self.change(Amount(balance.0.saturating_sub(self.balance.0))).await
    }

    async fn change(&mut self, change: Amount) -> MoneyResult<()> {
        // EssentialsX does not answer a command for nothing.
        if change == Amount(0) {
            return Ok(());
        }
        let Self { console, balance: before, .. } = &*self;
        let is_deposit = change > Amount(0);
        let operation = if is_deposit { &console.economy.give } else { &console.economy.take };
        let (command, answer) = console.send(operation, Amount(change.0.saturating_abs())).await?;
        let expected = Amount(before.0.saturating_add(change.0));
        let after = match answer {
            Answer::Confirmed(Some(after)) if after != *before => Some(after),
            _ => console.balance_after(*before).await,
        };
        console.publish(after);
        let doubt = match answer {
            Answer::Confirmed(_) if after == Some(*before) => Some("the reply said that it worked".into()),
            Answer::Confirmed(_) => None,
            // A lower balance does not prove a payment, because the player can lower it by paying a friend.
            Answer::Unclear(_) if is_deposit && after == Some(expected) => None,
            Answer::Unclear(why) => Some(why),
        };
        let server = console.economy.server.clone();
        if let Some(why) = doubt {
            let after = after.map_or("unknown".into(), |after| after.to_string());
            let evidence = format!("{why}. The balance was {before} before it, and {after} after it");
            return Err(BackendMoneyError::InDoubt { server, command, evidence });
        }
        self.balance = after.unwrap_or(expected);
        let name = self.console.holder.name.as_deref().unwrap_or("the player");
        tracing::info!("ran {command:?} on {server}, and {name} now has {}", self.balance);
        Ok(())
    }
}
