//! What is kept for a player beside their permissions: balances, variables, uses, play time and what they are owed.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use rusqlite::{Connection, OptionalExtension, params};
use tokio::sync::Mutex;
use uuid::Uuid;

use super::feeds::{Feed, Feeds};
use super::ledger::{self, Posted, Refusal, Transfer, Wallet};
use super::{Store, Stored, Uses};

const MAX_VARIABLES: i64 = 1024;
const MAX_KEY: usize = 64;
const MAX_VALUE: usize = 4096;

#[derive(Clone, Debug, Default)]
pub struct Account {
    /// By currency. One that is absent is at its starting amount.
    pub balances: HashMap<String, i64>,
    pub variables: HashMap<String, String>,
    pub uses: Uses,
    /// Before this login.
    pub played: Duration,
}

/// A variable's name as it is stored, and as a placeholder can spell it.
pub fn variable_key(written: &str) -> Result<String, String> {
    let is_plain = written.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    let key = Some(written.to_ascii_lowercase()).filter(|key| is_plain && (1..=MAX_KEY).contains(&key.len()));
    key.ok_or_else(|| format!("{written:?} cannot name a variable; use up to {MAX_KEY} letters, digits, _ - or ."))
}

pub struct Accounts {
    store: Store,
    online: Feeds<Arc<Account>>,
    /// Held from a write until players have been told of it, so that they hear of changes in order.
    turn: Mutex<()>,
}

impl Accounts {
    pub fn new(store: Store) -> Self {
        Self { store, online: Feeds::default(), turn: Mutex::default() }
    }

    pub async fn subscribe(&self, player: Uuid) -> Stored<Feed<Arc<Account>>> {
        let _turn = self.turn.lock().await;
        Ok(self.online.open(player, self.load(player).await?.into()))
    }

    pub async fn load(&self, player: Uuid) -> Stored<Account> {
        self.store.read(move |connection| load(connection, &player.to_string())).await
    }

    pub async fn balance(&self, wallet: Wallet) -> Stored<i64> {
        self.store.read(move |connection| ledger::balance(connection, &wallet)).await
    }

    pub async fn transfer(&self, transfer: Transfer) -> Stored<Result<Vec<Posted>, Refusal>> {
        let _turn = self.turn.lock().await;
        let outcome = self.store.write(|transaction| ledger::post(transaction, transfer)).await?;
        for Posted { wallet, balance, .. } in outcome.iter().flatten() {
            self.online.change(wallet.player, |account| {
                Arc::make_mut(account).balances.insert(wallet.currency.clone(), *balance);
            });
        }
        Ok(outcome)
    }

    /// Gives back what was paid for things that a crash kept from being handed over. Returns how many payments.
    pub async fn refund_escrow(&self) -> Stored<usize> {
        let mut refunded = 0;
        for refund in self.store.read(|connection| ledger::refunds(connection)).await? {
            refunded += usize::from(self.transfer(refund).await?.is_ok());
        }
        Ok(refunded)
    }

    /// An empty value removes the variable. `false` if the value is too long, or the player has too many.
    pub async fn set_variable(&self, player: Uuid, key: String, value: String) -> Stored<bool> {
        let _turn = self.turn.lock().await;
        let row = (player.to_string(), key.clone(), value.clone());
        let store = move |connection: &rusqlite::Transaction| {
            let others = "SELECT count(*) FROM variables WHERE player = ?1 AND key != ?2";
            if row.2.len() > MAX_VALUE
                || connection.query_row(others, (&row.0, &row.1), |row| row.get::<_, i64>(0))? >= MAX_VARIABLES
            {
                return Ok(false);
            }
            match row.2.is_empty() {
                true => connection.execute("DELETE FROM variables WHERE player = ?1 AND key = ?2", (&row.0, &row.1)),
                false => connection.execute("INSERT OR REPLACE INTO variables VALUES (?1, ?2, ?3)", row),
            }
            .map(|_| true)
        };
        let stored = self.store.write(store).await?;
        if stored {
            self.online.change(player, |account| {
                let variables = &mut Arc::make_mut(account).variables;
                _ = if value.is_empty() { variables.remove(&key) } else { variables.insert(key, value) };
            });
        }
        Ok(stored)
    }

    /// Returns the uses as they were before.
    pub async fn change_uses(&self, player: Uuid, change: impl FnOnce(&mut Uses) + Send + 'static) -> Stored<Uses> {
        let _turn = self.turn.lock().await;
        let changing = self.store.write(move |transaction| {
            let before = Uses::load(transaction, &player.to_string())?;
            let mut after = before.clone();
            change(&mut after);
            after.save(transaction, &player.to_string()).map(|()| (before, after))
        });
        let (before, after) = changing.await?;
        self.online.change(player, |account| Arc::make_mut(account).uses = after);
        Ok(before)
    }

    pub async fn set_play_time(&self, player: Uuid, played: Duration) -> Stored<()> {
        let row = (player.to_string(), i64::try_from(played.as_millis()).unwrap_or(i64::MAX));
        self.store
            .write(|transaction| {
                transaction.execute("UPDATE players SET played = max(played, ?2) WHERE id = ?1", row).map(drop)
            })
            .await
    }

    pub async fn owe(&self, player: Uuid, server: String, command: String) -> Stored<()> {
        let statement = "INSERT INTO owed_commands (player, server, command) VALUES (?1, ?2, ?3)";
        self.store
            .write(move |transaction| {
                transaction.execute(statement, params![player.to_string(), server, command]).map(drop)
            })
            .await
    }

    /// Removes the commands as it returns them, so that none is ever run twice.
    pub async fn collect_owed(&self, player: Uuid, server: String) -> Stored<Vec<String>> {
        self.store
            .write(move |transaction| {
                let mut query = transaction
                    .prepare_cached("DELETE FROM owed_commands WHERE player = ?1 AND server = ?2 RETURNING command")?;
                query.query_map((player.to_string(), server), |row| row.get(0))?.collect()
            })
            .await
    }
}

fn load(connection: &Connection, player: &str) -> rusqlite::Result<Account> {
    fn pairs<T: rusqlite::types::FromSql>(
        connection: &Connection,
        query: &str,
        player: &str,
    ) -> rusqlite::Result<HashMap<String, T>> {
        connection.prepare_cached(query)?.query_map([player], |row| Ok((row.get(0)?, row.get(1)?)))?.collect()
    }
    let played: Option<i64> =
        connection.query_row("SELECT played FROM players WHERE id = ?1", [player], |row| row.get(0)).optional()?;
    Ok(Account {
        balances: pairs(connection, "SELECT currency, amount FROM balances WHERE player = ?1", player)?,
        variables: pairs(connection, "SELECT key, value FROM variables WHERE player = ?1", player)?,
        uses: Uses::load(connection, player)?,
        played: Duration::from_millis(played.unwrap_or_default().unsigned_abs()),
    })
}

#[cfg(test)]
mod tests {
    use super::super::Movement::{self, *};
    use super::*;

    fn wallet(player: u128) -> Wallet {
        Wallet { player: Uuid::from_u128(player), currency: "coins".into(), starting: 100 }
    }

    fn moving(movements: &[(u128, Movement)]) -> Transfer {
        Transfer {
            movements: movements.iter().map(|&(player, movement)| (wallet(player), movement)).collect(),
            ..Transfer::default()
        }
    }

    #[tokio::test]
    async fn a_transfer_that_cannot_be_whole_changes_nothing() {
        let accounts = Accounts::new(Store::in_memory());
        let refusal = async |movements| accounts.transfer(moving(movements)).await.unwrap().unwrap_err();
        assert_eq!(refusal(&[(1, Withdraw(1)), (2, Deposit(i64::MAX))]).await, Refusal::Overflow);
        assert_eq!(refusal(&[(1, Withdraw(60)), (1, Withdraw(60))]).await, Refusal::Insufficient);
        assert_eq!(accounts.balance(wallet(1)).await.unwrap(), 100);
    }

    #[tokio::test(flavor = "multi_thread")]
    async fn concurrent_spending_never_overdraws() {
        let accounts = Arc::new(Accounts::new(Store::in_memory()));
        let online = accounts.subscribe(wallet(1).player).await.unwrap();
        let spend = |accounts: Arc<Accounts>| async move {
            accounts.transfer(moving(&[(1, Withdraw(7))])).await.unwrap().is_ok()
        };
        let outcomes = (0..100).map(|_| spend(accounts.clone())).collect::<tokio::task::JoinSet<_>>().join_all().await;
        assert_eq!((outcomes.into_iter().filter(|paid| *paid).count(), online.current().balances["coins"]), (14, 2));
    }

    #[tokio::test]
    async fn only_unreleased_payments_are_refunded_and_only_once() {
        let accounts = Accounts::new(Store::in_memory());
        let posted = accounts.transfer(moving(&[(1, Escrow(10)), (1, Escrow(20))])).await.unwrap().unwrap();
        accounts.transfer(Transfer { releases: vec![posted[0].id], ..Transfer::default() }).await.unwrap().unwrap();
        assert_eq!([accounts.refund_escrow().await.unwrap(), accounts.refund_escrow().await.unwrap()], [1, 0]);
        assert_eq!(accounts.balance(wallet(1)).await.unwrap(), 90);
    }
}
