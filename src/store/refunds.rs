//! Refunds that could not be made at once, because a proxy ended or the database was unavailable.

use std::time::Duration;

use tokio::sync::{Mutex, Notify};

use super::ledger::{self, Movement, PaymentId, Transfer};
use super::{Accounts, StoreError, StoreResult};
use crate::model::Wallet;

const RETRY: Duration = Duration::from_millis(500);

#[derive(Default)]
pub(super) struct Refunds {
    /// These payments are in escrow, so they are also refunded if this proxy ends first.
    failed_escrow: Mutex<Vec<PaymentId>>,
    /// These payments have left escrow, so only this proxy knows of them. Each has its amount and reason.
    deposits: Mutex<Vec<(Wallet, i64, String)>>,
    added: Notify,
}

fn deposit((wallet, amount, reason): (Wallet, i64, String)) -> Transfer {
    Transfer { movements: vec![(wallet, Movement::Deposit(amount))], reason, ..Transfer::default() }
}

impl Accounts {
    /// Schedules a retry for payments in escrow whose refund has failed.
    pub async fn retry_escrow_refunds(&self, payments: Vec<PaymentId>) {
        self.refunds.failed_escrow.lock().await.extend(payments);
        self.refunds.added.notify_one();
    }

    /// Schedules a retry for a payment that has left escrow, and whose refund has failed.
    pub async fn refund_later(&self, wallet: Wallet, amount: i64, reason: &str) {
        let refund = (wallet, amount, format!("refund of {reason}"));
        let what = deposit(refund.clone()).describe(|player| self.name_of(player));
        tracing::warn!(
            "a refund is waiting for the database ({what}); if the proxy stops first, pay the refund with `eco give`"
        );
        self.refunds.deposits.lock().await.push(refund);
        self.refunds.added.notify_one();
    }

    /// Refunds payments for purchases that a crash or an outage kept from being delivered. Returns how many.
    pub async fn refund_escrow(&self) -> StoreResult<usize> {
        let mut failed_escrow = self.refunds.failed_escrow.lock().await;
        let mut refunded = 0;
        while let Some(&payment) = failed_escrow.last() {
            self.store.write(move |db| ledger::mark_orphaned(db, payment)).await?;
            failed_escrow.pop();
        }
        drop(failed_escrow);
        for refund in self.store.read(ledger::refunds).await? {
            refunded += match self.refund(refund).await {
                Err(StoreError::Conflict) => 0,
                outcome => usize::from(outcome?),
            };
        }
        Ok(refunded)
    }

    /// Returns `false` if the refund would overflow the balance.
    async fn refund(&self, refund: Transfer) -> StoreResult<bool> {
        let what = refund.describe(|player| self.name_of(player));
        let is_made = self.transfer_unlimited(refund).await?.is_ok();
        if is_made {
            tracing::info!("made a refund ({what})");
        } else {
            tracing::error!("a refund was not made, because the balance would be too high ({what})");
        }
        Ok(is_made)
    }

    async fn make_waiting_refunds(&self) -> StoreResult<()> {
        self.refund_escrow().await?;
        loop {
            let Some(next) = self.refunds.deposits.lock().await.pop() else { return Ok(()) };
            if let Err(error) = self.refund(deposit(next.clone())).await {
                if !matches!(error, StoreError::InDoubt) {
                    self.refunds.deposits.lock().await.push(next);
                }
                return Err(error);
            }
        }
    }

    /// Makes failed refunds as soon as the database works again. Runs until it is dropped.
    pub async fn retry_refunds(&self) {
        loop {
            self.refunds.added.notified().await;
            while self.make_waiting_refunds().await.is_err() {
                tokio::time::sleep(RETRY).await;
            }
        }
    }
}
