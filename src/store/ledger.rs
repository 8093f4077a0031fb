//! Balances and payments. A transfer is one transaction, so it is atomic whatever happens to the process.

use jiff::Timestamp;
use uuid::Uuid;

use super::accounts::lock_account;
use super::cluster_state::IS_ORPHANED;
use super::db::{Db, cells};
use super::rewards::PendingReward;
use super::{StoreError, StoreResult};
use crate::model::Wallet;
use crate::text::errors::UserError;

#[derive(Clone, Copy, Debug)]
pub enum Movement {
    Deposit(i64),
    Withdraw(i64),
    /// A withdrawal that is refunded once its proxy has ended, unless a later transfer releases it.
    Escrow(i64),
    Set(i64),
}

/// Identifies a row of the ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PaymentId {
    line: i64,
    player: Uuid,
}

#[derive(Debug, Default)]
pub struct Transfer {
    pub movements: Vec<(Wallet, Movement)>,
    /// Payments to take out of escrow. The transfer fails if one has been refunded meanwhile.
    pub releases: Vec<PaymentId>,
    pub reason: String,
    /// The reward that those payments bought, which is stored in the same transaction.
    pub reward: Option<PendingReward>,
}

impl Transfer {
    /// The player who is paying, if anyone is.
    pub(super) fn payer(&self) -> Option<Uuid> {
        let pays = |movement: &Movement| matches!(movement, Movement::Withdraw(_) | Movement::Escrow(_));
        let wallet = self.movements.iter().find(|(_, movement)| pays(movement)).map(|(wallet, _)| wallet);
        wallet.map(|wallet| wallet.player).or(self.releases.first().map(|payment| payment.player))
    }

    /// Describes the transfer for the log.
    pub(super) fn describe(&self, name_of: impl Fn(Uuid) -> String) -> String {
        let movements = self.movements.iter().map(|(wallet, movement)| {
            let (verb, units) = match *movement {
                Movement::Deposit(units) => ("gets", units),
                Movement::Withdraw(units) | Movement::Escrow(units) => ("pays", units),
                Movement::Set(units) => ("is set to", units),
            };
            let amount = format!("{}.{:04}", units / 10_000, units % 10_000);
            let amount = amount.trim_end_matches('0').trim_end_matches('.');
            format!("{} {verb} {amount} {}", name_of(wallet.player), wallet.currency)
        });
        let releases = self.releases.iter().map(|PaymentId { line, player }| {
            format!("{}'s payment in ledger line {line} leaves escrow", name_of(*player))
        });
        let reason = (!self.reason.is_empty()).then(|| format!("for {:?}", self.reason));
        movements.chain(releases).chain(reason).collect::<Vec<_>>().join(", ")
    }
}

#[derive(Debug)]
pub struct PostedMovement {
    pub id: PaymentId,
    pub wallet: Wallet,
    pub balance: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.message())]
pub enum TransferRefusal {
    Insufficient,
    Overflow,
    /// The payer is over their write limit.
    TooFast,
}

pub(super) fn balance(db: &mut Db, wallet: &Wallet) -> StoreResult<i64> {
    let amount = db.first(
        "SELECT amount FROM balances WHERE player = ?1 AND currency = ?2",
        cells![wallet.player, wallet.currency],
    )?;
    Ok(amount.unwrap_or(wallet.starting))
}

/// Writes nothing unless every movement is possible.
pub(super) fn post(
    db: &mut Db,
    transfer: Transfer,
    operation: Uuid,
) -> StoreResult<Result<Vec<PostedMovement>, TransferRefusal>> {
    // Accounts are locked in sorted order, so that two players who pay each other cannot deadlock.
    let players: std::collections::BTreeSet<_> = transfer.movements.iter().map(|(wallet, _)| wallet.player).collect();
    players.into_iter().try_for_each(|player| lock_account(db, player))?;
    let mut planned: Vec<(Wallet, Movement, i64, i64)> = Vec::new();
    for (wallet, movement) in transfer.movements {
        let before = planned
            .iter()
            .rfind(|(earlier, ..)| *earlier == wallet)
            .map_or_else(|| balance(db, &wallet), |plan| Ok(plan.3))?;
        let after = match movement {
            Movement::Deposit(amount) => before.checked_add(amount).ok_or(TransferRefusal::Overflow),
            Movement::Withdraw(amount) | Movement::Escrow(amount) => {
                (amount <= before).then(|| before - amount).ok_or(TransferRefusal::Insufficient)
            }
            Movement::Set(amount) => Ok(amount),
        };
        match after {
            Ok(after) => planned.push((wallet, movement, before, after)),
            Err(refusal) => return Ok(Err(refusal)),
        }
    }
    for payment in transfer.releases {
        if db.execute("DELETE FROM escrow WHERE payment = ?1", cells![payment.line])? == 0 {
            return Err(StoreError::Conflict);
        }
    }

    transfer.reward.map(|reward| reward.write(db)).transpose()?;
    let write = |(wallet, movement, before, after): (Wallet, Movement, i64, i64)| {
        let Wallet { player, currency, .. } = &wallet;
        let upsert =
            "INSERT INTO balances VALUES (?1, ?2, ?3) ON CONFLICT (player, currency) DO UPDATE SET amount = ?3";
        db.execute(upsert, cells![player, currency, after])?;
        let id = db.one(
            "INSERT INTO ledger (at, player, currency, change, balance, reason, operation)
             VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7) RETURNING id",
            cells![Timestamp::now(), player, currency, after - before, after, transfer.reason, operation],
        )?;
        if matches!(movement, Movement::Escrow(_)) {
            db.execute("INSERT INTO escrow VALUES (?1, ?2)", cells![id, db.proxy])?;
        }
        Ok(PostedMovement { id: PaymentId { line: id, player: wallet.player }, wallet, balance: after })
    };
    planned.into_iter().map(write).collect::<StoreResult<_>>().map(Ok)
}

/// Marks a payment in escrow as if its proxy had ended, so that it is refunded.
pub(super) fn mark_orphaned(db: &mut Db, payment: PaymentId) -> StoreResult<()> {
    db.execute("UPDATE escrow SET proxy = 0 WHERE payment = ?1", cells![payment.line]).map(drop)
}

/// Returns the transfers that refund the payments that ended proxies left in escrow.
pub(super) fn refunds(db: &mut Db) -> StoreResult<Vec<Transfer>> {
    let query = format!(
        "SELECT id, player, currency, -change, reason FROM ledger JOIN escrow ON payment = id WHERE {IS_ORPHANED}"
    );
    let refund = |(id, player, currency, amount, reason): (_, _, _, _, String)| Transfer {
        movements: vec![(Wallet { player, currency, starting: 0 }, Movement::Deposit(amount))],
        releases: vec![PaymentId { line: id, player }],
        reason: format!("refund of {reason}"),
        ..Transfer::default()
    };
    Ok(db.all(&query, cells![db.proxy])?.into_iter().map(refund).collect())
}
