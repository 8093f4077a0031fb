//! A player's stored data apart from permissions: balances, variables, command uses, play time and owed commands.

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use uuid::Uuid;

use super::db::{Db, cells};
use super::ledger::{self, Movement, PostedMovement, Transfer, TransferRefusal};
use super::operations::Attempt;
use super::refunds::Refunds;
use super::watchers::{PlayerWatch, PlayerWatchers};
use super::write_limit::WriteLimit;
use super::{Change, Store, StoreResult};
use crate::clock;
use crate::model::{Account, CommandUses, Wallet};

const MAX_VARIABLES: i64 = 1024;

const MAX_VALUE: usize = 4096;

pub struct Accounts {
    pub(super) store: Store,
    online: PlayerWatchers<Arc<Account>>,
    /// Held from a write until the players' watchers are updated, so that they see changes in order.
    write_lock: Mutex<()>,
    pub(super) refunds: Refunds,
    pub write_limit: WriteLimit,
}

impl Accounts {
    pub fn new(store: Store) -> Self {
        Self {
            store,
            online: PlayerWatchers::default(),
            write_lock: Mutex::default(),
            refunds: Refunds::default(),
            write_limit: WriteLimit::default(),
        }
    }

    pub async fn subscribe(&self, player: Uuid) -> StoreResult<PlayerWatch<Arc<Account>>> {
        let write_lock = self.write_lock.lock().await;
        let watch = self.online.open(player, self.load(player).await?.into());
        drop(write_lock);
        self.correct_future_uses(Some(player)).await?;
        Ok(watch)
    }

    /// Corrects the uses that a clock which was ahead has recorded, for one online player or for all.
    pub async fn correct_future_uses(&self, player: Option<Uuid>) -> StoreResult<()> {
        for player in player.map_or_else(|| self.online.players(), |player| vec![player]) {
            let now = clock::wall();
            if self.online.get(player).is_some_and(|account| account.uses.has_future_use(now)) {
                self.change_uses(player, move |uses| uses.move_future_uses_to(now)).await?;
            }
        }
        Ok(())
    }

    pub fn online_players(&self) -> Vec<Uuid> {
        self.online.players()
    }

    pub async fn load(&self, player: Uuid) -> StoreResult<Account> {
        self.store.read(move |db| load(db, player)).await
    }

    /// Reloads an online player's account after another proxy changed it. `None` reloads every online player's.
    pub async fn refresh(&self, player: Option<Uuid>) -> StoreResult<()> {
        for player in player.map_or_else(|| self.online.players(), |player| vec![player]) {
            let _write_lock = self.write_lock.lock().await;
            if let Some(old) = self.online.get(player) {
                let fresh = Account { played: old.played, ..self.load(player).await? };
                self.online.change(player, |account| {
                    *account = Account { backend_balances: account.backend_balances.clone(), ..fresh }.into();
                });
            }
        }
        Ok(())
    }

    pub async fn balance(&self, wallet: Wallet) -> StoreResult<i64> {
        self.store.read(move |db| ledger::balance(db, &wallet)).await
    }

    /// Shows an online player's balance on a backend to their conditions and placeholders. `None` makes it unknown.
    pub fn set_backend_balance(&self, player: Uuid, currency: &str, balance: Option<i64>) {
        self.online.change(player, |account| {
            let balances = &mut Arc::make_mut(account).backend_balances;
            match balance {
                Some(balance) => balances.insert(currency.to_owned(), balance),
                None => balances.remove(currency),
            };
        });
    }

    /// If the database is lost during the commit, this waits until it is back. So an error means that no money moved.
    pub async fn transfer(&self, transfer: Transfer) -> StoreResult<Result<Vec<PostedMovement>, TransferRefusal>> {
        match transfer.movements.first() {
            Some((wallet, Movement::Withdraw(_) | Movement::Escrow(_))) if !self.write_limit.allows(wallet.player) => {
                return Ok(Err(TransferRefusal::TooFast));
            }
            // The player may already have paid for this deposit, so it is delayed and never refused.
            Some((wallet, Movement::Deposit(_) | Movement::Set(_))) if transfer.releases.is_empty() => {
                self.write_limit.wait(wallet.player).await
            }
            _ => {}
        }
        self.transfer_unlimited(transfer).await
    }

    /// Transfers without counting against the player's write limit. Admins' changes and refunds use this.
    pub async fn transfer_unlimited(
        &self,
        transfer: Transfer,
    ) -> StoreResult<Result<Vec<PostedMovement>, TransferRefusal>> {
        let payer = transfer.payer();
        let what = transfer.describe(|player| self.name_of(player));
        let write_lock = self.write_lock.lock().await;
        match self.store.attempt(|db, id| ledger::post(db, transfer, id)).await? {
            Attempt::Done(outcome) => {
                for PostedMovement { wallet, balance, .. } in outcome.iter().flatten() {
                    self.online.change(wallet.player, |account| {
                        Arc::make_mut(account).balances.insert(wallet.currency.clone(), *balance);
                    });
                }
                Ok(outcome)
            }
            // A refused transfer changes nothing, whether or not it was committed.
            Attempt::InDoubt(_, Err(refusal)) => Ok(Err(refusal)),
            Attempt::InDoubt(id, Ok(posted)) => {
                drop(write_lock);
                self.store.resolve(id, &what, payer).await?;
                for PostedMovement { wallet, .. } in &posted {
                    _ = self.refresh(Some(wallet.player)).await;
                }
                Ok(Ok(posted))
            }
        }
    }

    /// Returns an online player's name, or an offline player's UUID.
    pub(super) fn name_of(&self, player: Uuid) -> String {
        self.online.get(player).and_then(|account| account.name.clone()).unwrap_or_else(|| player.to_string())
    }

    /// An empty value removes the variable. Returns `false` if the value is too long or the player has too many.
    pub async fn set_variable(&self, player: Uuid, key: String, value: String) -> StoreResult<bool> {
        self.change_variable(player, key, move |_| Some(value)).await
    }

    /// Sets a variable to what `change` makes of its value, in one transaction. Returns `false` if `change` returns
    /// `None`, or for the same reasons as `set_variable`.
    pub async fn change_variable(
        &self,
        player: Uuid,
        key: String,
        change: impl FnOnce(Option<&str>) -> Option<String> + Send + 'static,
    ) -> StoreResult<bool> {
        let _write_lock = self.write_lock.lock().await;
        let own_key = key.clone();
        let store = move |db: &mut Db| {
            lock_account(db, player)?;
            let old: Option<String> =
                db.first("SELECT value FROM variables WHERE player = ?1 AND key = ?2", cells![player, own_key])?;
            let Some(value) = change(old.as_deref()).filter(|value| value.len() <= MAX_VALUE) else { return Ok(None) };
            let row = cells![player, own_key, value].clone();
            if db.one::<i64>("SELECT count(*) FROM variables WHERE player = ?1 AND key != ?2", &row[..2])?
                >= MAX_VARIABLES
            {
                return Ok(None);
            }
            match value.is_empty() {
                true => db.execute("DELETE FROM variables WHERE player = ?1 AND key = ?2", &row[..2]),
                false => db.execute(
                    "INSERT INTO variables VALUES (?1, ?2, ?3) ON CONFLICT (player, key) DO UPDATE SET value = ?3",
                    &row,
                ),
            }
            .map(|_| Some(value))
        };
        let Some(value) = self.store.write(store).await? else { return Ok(false) };
        self.online.change(player, |account| {
            let variables = &mut Arc::make_mut(account).variables;
            _ = if value.is_empty() { variables.remove(&key) } else { variables.insert(key, value) };
        });
        Ok(true)
    }

    /// Returns the uses as they were before.
    pub async fn change_uses(
        &self,
        player: Uuid,
        change: impl FnOnce(&mut CommandUses) + Send + 'static,
    ) -> StoreResult<CommandUses> {
        let write_lock = self.write_lock.lock().await;
        let changing = self.store.attempt(move |db, _| {
            lock_account(db, player)?;
            let before = CommandUses::load(db, player)?;
            let mut after = before.clone();
            change(&mut after);
            after.save(db, player).map(|()| (before, after))
        });
        match changing.await? {
            Attempt::Done((before, after)) => {
                self.online.change(player, |account| Arc::make_mut(account).uses = after);
                Ok(before)
            }
            Attempt::InDoubt(id, (before, _)) => {
                drop(write_lock);
                self.store.resolve(id, &format!("{}'s cooldowns change", self.name_of(player)), Some(player)).await?;
                _ = self.refresh(Some(player)).await;
                Ok(before)
            }
        }
    }

    pub async fn set_play_time(&self, player: Uuid, played: Duration) -> StoreResult<()> {
        let played = i64::try_from(played.as_millis()).unwrap_or(i64::MAX);
        self.store.execute("UPDATE players SET played = ?2 WHERE id = ?1 AND played < ?2", cells![player, played]).await
    }

    pub async fn add_owed_command(&self, player: Uuid, server: String, command: String) -> StoreResult<()> {
        self.store
            .execute(
                "INSERT INTO owed_commands (player, server, command) VALUES (?1, ?2, ?3)",
                cells![player, server, command],
            )
            .await
    }

    /// Removes the commands as it returns them, so that none is ever run twice.
    pub async fn take_owed_commands(&self, player: Uuid, server: String) -> StoreResult<Vec<String>> {
        let any = "SELECT id FROM owed_commands WHERE player = ?1 AND server = ?2 LIMIT 1";
        if self.store.first::<i64>(any, cells![player, server]).await?.is_none() {
            return Ok(Vec::new());
        }
        let statement = "DELETE FROM owed_commands WHERE player = ?1 AND server = ?2 RETURNING command";
        let what = format!("{} collects refunds on {server}", self.name_of(player));
        self.store.write_and_resolve(what, move |db| db.all(statement, cells![player, server])).await
    }
}

/// Locks an account and announces its change. Call this before a transaction reads what it will change.
pub(super) fn lock_account(db: &mut Db, player: Uuid) -> StoreResult<()> {
    db.lock(player)?;
    db.announce(Change::Account(player))
}

fn load(db: &mut Db, player: Uuid) -> StoreResult<Account> {
    let row: Option<(Option<String>, i64)> =
        db.first("SELECT name, played FROM players WHERE id = ?1", cells![player])?;
    let (name, played) = row.unwrap_or_default();
    Ok(Account {
        name,
        balances: db
            .all("SELECT currency, amount FROM balances WHERE player = ?1", cells![player])?
            .into_iter()
            .collect(),
        backend_balances: Default::default(),
        variables: db.all("SELECT key, value FROM variables WHERE player = ?1", cells![player])?.into_iter().collect(),
        uses: CommandUses::load(db, player)?,
        played: Duration::from_millis(played.unsigned_abs()),
    })
}
