//! Payments in a currency that a backend keeps.
//!
//! A console command cannot be part of a transaction. So before money moves, the deposit that the player could be owed
//! is stored as a reward that is being sent. It is deleted once nothing is owed. If the proxy ends first, or the backend
//! does not confirm the command, the reward is in doubt and an admin decides with `/rewards`.

use std::sync::Arc;

use uuid::Uuid;

use super::{ActionError, ActionOutcome, ActionRunner};
use crate::lang::economy::BackendEconomy;
use crate::lang::money::{Amount, Currency};
use crate::menus::cards::PROXY_COMMAND;
use crate::model::RewardCommand;
use crate::services::backend_money::{BackendAccount, BackendMoneyError};
use crate::store::{PendingReward, RewardStage, TransferRefusal};
use crate::text::errors::OrLog;

/// An amount of a currency that a backend keeps.
#[derive(Clone)]
pub struct BackendAmount {
    pub amount: Amount,
    pub currency: Currency,
    pub economy: Arc<BackendEconomy>,
}

/// Money that has been taken, and can still be refunded.
pub(super) struct BackendCharge {
    money: BackendAmount,
    /// The stored refund. There is none after the charge has been released.
    refund: Vec<i64>,
}

impl BackendAmount {
    /// Returns `None` for a currency that the proxy keeps.
    pub fn of(amount: Amount, currency: &Currency) -> Option<Self> {
        Some(Self { amount, economy: currency.backend.clone()?, currency: currency.clone() })
    }

    /// The command has the player's UUID, because their name may be another player's by the time that it runs.
    fn deposit_command(&self, player: Uuid) -> String {
        format!("{PROXY_COMMAND}eco give {player} {} {}", self.amount, self.currency.name)
    }
}

impl ActionRunner {
    fn player_id(&self) -> Uuid {
        self.player.identity.profile.id
    }

    /// Reads back a reward's deposit. Returns `None` for any other command, and for a deposit to another player.
    pub(super) fn backend_deposit_in(&self, command: &str) -> Option<BackendAmount> {
        let words: Vec<&str> = command.strip_prefix(PROXY_COMMAND)?.split(' ').collect();
        let ["eco", "give", payee, amount, ref currency @ ..] = words[..] else { return None };
        let config = self.services.config();
        let currency = config.logic.known_names.currency(currency.first().copied()).ok()?;
        let is_own = payee.eq_ignore_ascii_case(self.player.name()) || payee.parse() == Ok(self.player_id());
        BackendAmount::of(currency.parse(amount).ok()?, currency).filter(|_| is_own)
    }

    async fn open_account<'a>(&'a self, money: &'a BackendAmount) -> Result<BackendAccount<'a>, BackendMoneyError> {
        self.services.backend_money.open(&money.currency, &money.economy, self.player_id()).await
    }

    pub(super) async fn deposit(&self, money: &BackendAmount) -> Result<(), BackendMoneyError> {
        self.open_account(money).await?.give(money.amount).await
    }

    async fn store_deposit(&self, money: &BackendAmount, origin: String) -> Result<Vec<i64>, ActionError> {
        let reward = PendingReward {
            player: self.player_id(),
            name: self.player.name().into(),
            server: None,
            origin,
            reward_commands: vec![RewardCommand { command: money.deposit_command(self.player_id()), is_give: false }],
            stage: RewardStage::Sending,
        };
        Ok(self.services.store.reward(reward).await?)
    }

    async fn store_refund(&self, money: &BackendAmount) -> Result<Vec<i64>, ActionError> {
        self.store_deposit(money, format!("the refund of {}", self.origin())).await
    }

    /// Returns whether the stage was saved.
    async fn mark_deposit(&self, rows: Vec<i64>, stage: Option<RewardStage>) -> bool {
        let marking = self.services.store.mark_rewards(rows, stage).await;
        marking.or_log(format_args!("update a payment by {}", self.player.name())).is_some()
    }

    /// Deletes a stored deposit after a command that failed, unless money may have moved.
    async fn settle_failure(&self, rows: Vec<i64>, error: BackendMoneyError) -> ActionOutcome {
        if let BackendMoneyError::InDoubt { .. } = error {
            self.mark_deposit(rows, Some(RewardStage::InDoubt)).await;
            return ActionOutcome::InDoubt(format!("{error}. Run `rewards` to pay or dismiss it."));
        }
        self.mark_deposit(rows, None).await;
        ActionOutcome::Failed(error.into())
    }

    pub(super) async fn charge_on_backend(&self, money: BackendAmount) -> Result<BackendCharge, ActionOutcome> {
        if !self.services.accounts.write_limit.allows(self.player_id()) {
            return Err(ActionOutcome::Failed(ActionError::Transfer(TransferRefusal::TooFast)));
        }
        if money.amount == Amount(0) {
            return Ok(BackendCharge { money, refund: Vec::new() });
        }
        let cannot_afford = ActionOutcome::Failed(ActionError::CannotAfford(money.currency.format(money.amount)));
        let mut account = self.open_account(&money).await.map_err(|error| ActionOutcome::Failed(error.into()))?;
        if account.balance() < money.amount {
            return Err(cannot_afford);
        }
        let refund = self.store_refund(&money).await.map_err(ActionOutcome::Failed)?;
        if let Err(error) = account.take(money.amount).await {
            return Err(self.settle_failure(refund, error).await);
        }
        let is_overdrawn = account.balance() < Amount(0);
        drop(account);
        let charge = BackendCharge { money, refund };
        if is_overdrawn {
            self.refund_on_backend(charge).await;
            return Err(cannot_afford);
        }
        Ok(charge)
    }

    /// Deletes the stored refund, before what was bought is delivered. Returns `false` if the database failed.
    pub(super) async fn release_charge(&self, charge: &mut BackendCharge) -> bool {
        let is_released = charge.refund.is_empty() || self.mark_deposit(charge.refund.clone(), None).await;
        charge.refund.retain(|_| !is_released);
        is_released
    }

    /// A refund that cannot be made now is retried like a reward.
    pub(super) async fn refund_on_backend(&self, BackendCharge { money, mut refund }: BackendCharge) {
        if money.amount == Amount(0) {
            return;
        }
        let command = money.deposit_command(self.player_id());
        if refund.is_empty() {
            refund =
                self.store_refund(&money).await.or_log(format_args!("save the refund {command:?}")).unwrap_or_default();
        }
        let depositing = self.deposit(&money).await;
        let stage = match &depositing {
            Ok(()) => None,
            Err(BackendMoneyError::InDoubt { .. }) => Some(RewardStage::InDoubt),
            Err(_) => Some(RewardStage::Due),
        };
        depositing.or_log(format_args!("make the refund {command:?} yet"));
        if self.mark_deposit(refund, stage).await && stage == Some(RewardStage::Due) {
            self.spawn_reward_delivery();
        }
    }

    pub(super) async fn give_on_backend(&self, money: &BackendAmount) -> Result<ActionOutcome, ActionError> {
        let mut account = self.open_account(money).await?;
        let rows = self.store_deposit(money, self.origin().into()).await?;
        Ok(match account.give(money.amount).await {
            Ok(()) => {
                self.mark_deposit(rows, None).await;
                ActionOutcome::Done
            }
            Err(error) => self.settle_failure(rows, error).await,
        })
    }

    pub(super) async fn set_on_backend(&self, money: &BackendAmount) -> Result<ActionOutcome, ActionError> {
        match self.open_account(money).await?.set(money.amount).await {
            Ok(()) => Ok(ActionOutcome::Done),
            Err(error @ BackendMoneyError::InDoubt { .. }) => Ok(ActionOutcome::InDoubt(error.to_string())),
            Err(error) => Err(error.into()),
        }
    }

    /// Sends this player's money to another player. The payer's refund stays stored until the payee has the money.
    pub async fn pay_on_backend(&self, payee: Uuid, money: BackendAmount) -> Result<(), ActionError> {
        let open_payee = || self.services.backend_money.open(&money.currency, &money.economy, payee);
        // Nothing is taken for a payee whom the backend does not know.
        drop(open_payee().await?);
        let failure = match self.charge_on_backend(money.clone()).await {
            Ok(mut charge) => match async { open_payee().await?.give(money.amount).await }.await {
                Ok(()) => {
                    self.release_charge(&mut charge).await;
                    return Ok(());
                }
                Err(error @ BackendMoneyError::InDoubt { .. }) => self.settle_failure(charge.refund, error).await,
                Err(error) => {
                    self.announce_refund().await;
                    self.refund_on_backend(charge).await;
                    ActionOutcome::Failed(error.into())
                }
            },
            Err(failure) => failure,
        };
        match failure {
            ActionOutcome::Done => Ok(()),
            ActionOutcome::Failed(error) => Err(error),
            ActionOutcome::InDoubt(why) => {
                self.audit_doubt(&why).await;
                Err(ActionError::PaymentInDoubt(money.economy.server.clone()))
            }
        }
    }
}
