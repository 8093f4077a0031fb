//! Money. A transfer is one transaction, so it is whole or absent whatever happens to the process.

use jiff::Timestamp;
use rusqlite::{Connection, OptionalExtension, params};
use uuid::Uuid;

use super::rewards::Promise;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wallet {
    pub player: Uuid,
    pub currency: String,
    /// Its balance until something changes it.
    pub starting: i64,
}

#[derive(Clone, Copy, Debug)]
pub enum Movement {
    Deposit(i64),
    Withdraw(i64),
    /// A withdrawal that is refunded at the next start, unless a later transfer releases it.
    Escrow(i64),
    Set(i64),
}

/// A line of the ledger.
#[derive(Clone, Copy, Debug)]
pub struct PaymentId(i64);

#[derive(Debug, Default)]
pub struct Transfer {
    pub movements: Vec<(Wallet, Movement)>,
    /// Payments to take out of escrow.
    pub releases: Vec<PaymentId>,
    pub reason: String,
    /// What those payments have bought.
    pub promise: Option<Promise>,
}

#[derive(Debug)]
pub struct Posted {
    pub id: PaymentId,
    pub wallet: Wallet,
    pub balance: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Insufficient,
    Overflow,
}

pub(super) fn balance(connection: &Connection, wallet: &Wallet) -> rusqlite::Result<i64> {
    let mut query = connection.prepare_cached("SELECT amount FROM balances WHERE player = ?1 AND currency = ?2")?;
    Ok(query
        .query_row((wallet.player.to_string(), &wallet.currency), |row| row.get(0))
        .optional()?
        .unwrap_or(wallet.starting))
}

/// Writes nothing unless every movement is possible.
pub(super) fn post(connection: &Connection, transfer: Transfer) -> rusqlite::Result<Result<Vec<Posted>, Refusal>> {
    let mut planned: Vec<(Wallet, Movement, i64, i64)> = Vec::new();
    for (wallet, movement) in transfer.movements {
        let before = planned
            .iter()
            .rfind(|(earlier, ..)| *earlier == wallet)
            .map_or_else(|| balance(connection, &wallet), |plan| Ok(plan.3))?;
        let after = match movement {
            Movement::Deposit(amount) => before.checked_add(amount).ok_or(Refusal::Overflow),
            Movement::Withdraw(amount) | Movement::Escrow(amount) => {
                (amount <= before).then(|| before - amount).ok_or(Refusal::Insufficient)
            }
            Movement::Set(amount) => Ok(amount),
        };
        match after {
            Ok(after) => planned.push((wallet, movement, before, after)),
            Err(refusal) => return Ok(Err(refusal)),
        }
    }
    for PaymentId(id) in transfer.releases {
        connection.execute("DELETE FROM escrow WHERE payment = ?1", [id])?;
    }

    transfer.promise.map(|promise| promise.write(connection)).transpose()?;
    let write = |(wallet, movement, before, after): (Wallet, Movement, i64, i64)| {
        let player = wallet.player.to_string();
        connection
            .execute("INSERT OR REPLACE INTO balances VALUES (?1, ?2, ?3)", params![player, wallet.currency, after])?;
        connection.execute(
            "INSERT INTO ledger (at, player, currency, change, balance, reason) VALUES (?1, ?2, ?3, ?4, ?5, ?6)",
            params![Timestamp::now().as_millisecond(), player, wallet.currency, after - before, after, transfer.reason],
        )?;
        let id = connection.last_insert_rowid();
        if matches!(movement, Movement::Escrow(_)) {
            connection.execute("INSERT INTO escrow VALUES (?1)", [id])?;
        }
        Ok(Posted { id: PaymentId(id), wallet, balance: after })
    };
    planned.into_iter().map(write).collect::<Result<_, _>>().map(Ok)
}

/// The transfers that would give back what is in escrow.
pub(super) fn refunds(connection: &Connection) -> rusqlite::Result<Vec<Transfer>> {
    let mut query =
        connection.prepare("SELECT id, player, currency, -change, reason FROM ledger JOIN escrow ON payment = id")?;
    let refund = |row: &rusqlite::Row| {
        let wallet = Wallet { player: super::uuid(row, 1)?, currency: row.get(2)?, starting: 0 };
        let reason = format!("refund of {}", row.get::<_, String>(4)?);
        Ok(Transfer {
            movements: vec![(wallet, Movement::Deposit(row.get(3)?))],
            releases: vec![PaymentId(row.get(0)?)],
            reason,
            ..Transfer::default()
        })
    };
    query.query_map([], refund)?.collect()
}
