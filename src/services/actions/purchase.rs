//! The payments in a list of actions, and what they buy.
//!
//! Each payment is confirmed before the next action runs. If a payment or the first delivery fails, all payments are
//! refunded and the rest of the list is cancelled. Once something has or may have been delivered there is no refund,
//! and a failure goes to the audit log for an admin to review.

use std::sync::Arc;

use super::backend_payments::{BackendAmount, BackendCharge};
use super::execute::unavailable;
use super::trader::ConsoleTrader;
use super::{ActionError, ActionOutcome, ActionRunner};
use crate::hosting::{Capability, Console, ConsoleDialect, ServerGoods, TradeOutcome, teleport_command};
use crate::lang::actions::{ActionKind, Actions, Goods, whole_number};
use crate::lang::money::{Amount, Currency};
use crate::model::HolderId;
use crate::player::PlayerRequest;
use crate::protocol::world::OVERWORLD;
use crate::routing::Server;
use crate::store::{AuditRecord, Movement, PaymentId, PendingReward, RewardStage, Transfer, TransferRefusal};
use crate::text::errors::OrLog;
use crate::text::markup::Template;
use crate::text::messages::message;

enum Payment {
    Money(Currency, Amount, PaymentId),
    BackendMoney(BackendCharge),
    /// Items or experience that were taken on the named server.
    Goods(String, ServerGoods),
}

pub struct Purchase<'a> {
    runner: &'a ActionRunner,
    payments: Vec<Payment>,
    /// The payments that a crash would refund.
    in_escrow: Vec<PaymentId>,
    /// The console capabilities that the purchase needs and that have not been checked yet.
    needs: Vec<Capability>,
    /// The currencies that will be given, if their backends have not been checked yet.
    payouts: Vec<Currency>,
    /// The groups that the player will join, if it has not been checked yet that they exist.
    groups: Vec<String>,
    /// A world that the player will be sent to, if its console has not been checked yet.
    destination: Option<String>,
    has_delivered: bool,
    is_cancelled: bool,
    pub has_failure: bool,
    /// Whether the last action or list reached a `stop`.
    pub is_stopped: bool,
}

impl<'a> Purchase<'a> {
    pub fn new(runner: &'a ActionRunner) -> Self {
        Self {
            runner,
            payments: Vec::new(),
            in_escrow: Vec::new(),
            needs: Vec::new(),
            payouts: Vec::new(),
            groups: Vec::new(),
            destination: None,
            has_delivered: false,
            is_cancelled: false,
            has_failure: false,
            is_stopped: false,
        }
    }

    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled
    }

    pub fn has_paid(&self) -> bool {
        !self.payments.is_empty()
    }

    /// Notes goods that will be given or taken, so that nothing is charged if the server cannot trade them.
    pub fn expect(&mut self, goods: &Goods) {
        self.needs.extend(match goods {
            Goods::Item(..) => Some(Capability::Items),
            Goods::Levels(_) | Goods::Points(_) => Some(Capability::Experience),
            Goods::Money(..) => None,
        });
    }

    /// Records the goods that a list will trade. It skips actions that might not run, and those after a server switch.
    pub fn expect_trades(&mut self, actions: &Actions) {
        let click = self.runner.trigger.click;
        for action in actions.iter() {
            let is_certain = action.condition.is_none()
                && action.permission.is_none()
                && action.clicks.is_none_or(|clicks| click.is_some_and(|click| clicks.contains(&click)));
            match &action.action_kind {
                ActionKind::Give(Goods::Money(_, currency)) if is_certain => self.payouts.push(currency.clone()),
                ActionKind::Give(goods) | ActionKind::Take(goods) if is_certain => self.expect(goods),
                ActionKind::ChangePermission(change) if is_certain => self.groups.extend(change.required_group()),
                ActionKind::Connect(world) if is_certain => {
                    self.destination.get_or_insert_with(|| world.clone());
                    break;
                }
                ActionKind::Connect(_) | ActionKind::ConnectTo(_) => break,
                kind if kind.any_matches(ActionKind::is_stop) => break,
                _ => {}
            }
        }
    }

    /// Checks that what the purchase will deliver can be delivered.
    pub async fn check_needs(&mut self) -> Result<(), ActionError> {
        if !self.needs.is_empty() {
            let (_, dialect) = self.runner.identify_console().await?;
            self.needs.iter().try_for_each(|need| self.runner.require(dialect, *need))?;
            self.needs.clear();
        }
        let ActionRunner { services, player, .. } = self.runner;
        for currency in std::mem::take(&mut self.payouts) {
            if let Some(economy) = &currency.backend {
                services.backend_money.open(&currency, economy, player.identity.profile.id).await?;
            }
        }
        for group in std::mem::take(&mut self.groups) {
            services.permissions.grants(&HolderId::Group(group)).await?;
        }
        match self.destination.take() {
            Some(world) => self.runner.check_destination(&world).await,
            None => Ok(()),
        }
    }

    pub async fn take(&mut self, goods: Goods) -> ActionOutcome {
        let taking = async {
            self.check_needs().await?;
            if let Goods::Money(amount, currency) = goods {
                let amount = self.amount(amount, &currency).await?;
                if let Some(money) = BackendAmount::of(amount, &currency) {
                    return Ok(match self.runner.charge_on_backend(money).await {
                        Ok(charge) => {
                            self.payments.push(Payment::BackendMoney(charge));
                            ActionOutcome::Done
                        }
                        Err(failure) => failure,
                    });
                }
                let id = self.post_movement(&currency, Movement::Escrow(amount.0), Vec::new(), None).await?;
                self.in_escrow.push(id);
                self.payments.push(Payment::Money(currency, amount, id));
                return Ok(ActionOutcome::Done);
            }
            let (server, console, server_goods) = self.server_goods(goods).await?;
            let delivery = ConsoleTrader { player: &self.runner.player, server: &server, console: &console }
                .take(&server_goods)
                .await;
            match (&delivery, &server_goods) {
                (TradeOutcome::Done, _) => self.payments.push(Payment::Goods(server, server_goods)),
                (TradeOutcome::Insufficient(taken @ 1..), ServerGoods::Items(item, _)) => {
                    self.payments.push(Payment::Goods(server, ServerGoods::Items(item.clone(), *taken)))
                }
                _ => {}
            }
            Ok(self.outcome(delivery))
        };
        taking.await.unwrap_or_else(ActionOutcome::Failed)
    }

    pub async fn give(&mut self, goods: Goods) -> ActionOutcome {
        let giving = async {
            if let Goods::Money(amount, currency) = goods {
                let amount = self.amount(amount, &currency).await?;
                return match BackendAmount::of(amount, &currency) {
                    Some(money) if self.release().await => self.runner.give_on_backend(&money).await,
                    Some(_) => Ok(unavailable()),
                    None => self.deliver(&currency, Movement::Deposit(amount.0)).await,
                };
            }
            let (server, console, server_goods) = self.server_goods(goods).await?;
            if !self.release().await {
                return Ok(unavailable());
            }
            let trader = ConsoleTrader { player: &self.runner.player, server: &server, console: &console };
            Ok(self.outcome(trader.give(&server_goods).await))
        };
        giving.await.unwrap_or_else(ActionOutcome::Failed)
    }

    pub async fn set_money(&mut self, amount: Template, currency: Currency) -> ActionOutcome {
        let setting = async {
            let amount = self.amount(amount, &currency).await?;
            match BackendAmount::of(amount, &currency) {
                Some(money) if self.release().await => self.runner.set_on_backend(&money).await,
                Some(_) => Ok(unavailable()),
                None => self.deliver(&currency, Movement::Set(amount.0)).await,
            }
        };
        setting.await.unwrap_or_else(ActionOutcome::Failed)
    }

    /// Pays for a reward, so that no crash leaves the payment made and the reward unrecorded.
    pub async fn buy(&mut self, price: Option<Goods>, reward: PendingReward) -> Result<(), ActionError> {
        let store = &self.runner.services.store;
        let goods = match price {
            None => return Ok(store.reward(reward).await.map(drop)?),
            Some(goods @ Goods::Money(_, Currency { backend: Some(_), .. })) => {
                return self.buy_on_backend(goods, reward).await;
            }
            Some(Goods::Money(amount, currency)) => {
                let payment = Movement::Withdraw(self.amount(amount, &currency).await?.0);
                return self.post_movement(&currency, payment, Vec::new(), Some(reward)).await.map(drop);
            }
            Some(goods) => goods,
        };
        // Console commands cannot be part of a transaction, so a crash before the reply leaves the reward in doubt.
        let rows = store.reward(PendingReward { stage: RewardStage::Sending, ..reward }).await?;
        let (stage, verdict) = match self.take(goods).await {
            ActionOutcome::Done => (Some(RewardStage::Due), Ok(())),
            ActionOutcome::InDoubt(why) => {
                self.report(why).await;
                (Some(RewardStage::InDoubt), Ok(()))
            }
            ActionOutcome::Failed(error) => {
                self.refund().await;
                (None, Err(error))
            }
        };
        store.mark_rewards(rows, stage).await.or_log(format_args!("update a reward of {}", self.runner.player.name()));
        verdict
    }

    /// The payment's refund stays stored until the reward is, so a crash between the two loses neither.
    async fn buy_on_backend(&mut self, price: Goods, reward: PendingReward) -> Result<(), ActionError> {
        match self.take(price).await {
            ActionOutcome::Done => {}
            ActionOutcome::Failed(error) => return Err(error),
            ActionOutcome::InDoubt(why) => {
                self.report(why).await;
                return Err(ActionError::Silent);
            }
        }
        let storing = self.runner.services.store.reward(reward).await;
        match storing {
            Ok(_) => drop(self.release().await),
            Err(_) => self.refund().await,
        }
        Ok(storing.map(drop)?)
    }

    /// Changes the player's balance and releases the escrowed payments in one transaction.
    async fn deliver(&mut self, currency: &Currency, movement: Movement) -> Result<ActionOutcome, ActionError> {
        self.post_movement(currency, movement, self.in_escrow.clone(), None).await?;
        self.in_escrow.clear();
        Ok(ActionOutcome::Done)
    }

    /// Releases the escrowed payments. Call this before delivering anything, so that a crash cannot cause both a
    /// delivery and a refund.
    pub async fn release(&mut self) -> bool {
        for payment in &mut self.payments {
            if let Payment::BackendMoney(charge) = payment
                && !self.runner.release_charge(charge).await
            {
                return false;
            }
        }
        if self.in_escrow.is_empty() {
            return true;
        }
        let release = Transfer { releases: self.in_escrow.clone(), ..Transfer::default() };
        let releasing = self.runner.services.accounts.transfer(release).await;
        let released = releasing.or_log(format_args!("complete a payment by {}", self.runner.player.name())).is_some();
        self.in_escrow.retain(|_| !released);
        released
    }

    /// Records the outcome of an action, which may cancel the rest of the list.
    pub async fn record_outcome(&mut self, action_kind: &ActionKind, outcome: ActionOutcome) {
        // The actions of a branch that runs are recorded one by one. A failed branch counts as a failure of all its
        // actions.
        let is_payment = action_kind.any_matches(ActionKind::is_payment);
        let is_trade = if matches!(outcome, ActionOutcome::Done) {
            action_kind.is_trade()
        } else {
            action_kind.any_matches(ActionKind::is_trade)
        };
        let is_paid_for = !is_payment && is_trade && (self.has_delivered || !self.payments.is_empty());
        match outcome {
            ActionOutcome::Done if is_paid_for => {
                // These payments are now spent. Any later payment is for later goods.
                self.release().await;
                self.payments.clear();
                self.has_delivered = true;
            }
            ActionOutcome::Failed(_) if is_paid_for && self.payments.is_empty() => {
                self.report("only a part of it was delivered".into()).await
            }
            ActionOutcome::Failed(_) if is_paid_for || is_payment => self.refund().await,
            // The permission may be what stops the player from taking the rest of the list again.
            ActionOutcome::Failed(_) if action_kind.any_matches(ActionKind::is_permission_change) => {
                self.refund().await
            }
            ActionOutcome::Done | ActionOutcome::Failed(_) => {}
            ActionOutcome::InDoubt(why) => {
                self.report(why).await;
                if is_payment {
                    self.refund().await;
                }
            }
        }
    }

    pub async fn close(mut self) {
        if !self.is_cancelled {
            self.release().await;
        }
    }

    pub async fn report(&mut self, why: String) {
        self.runner.audit_doubt(&why).await;
        self.runner.player.send(PlayerRequest::Tell(message!("action.in-doubt"))).await;
        self.is_cancelled = true;
    }

    pub async fn refund(&mut self) {
        self.is_cancelled = true;
        let payments = std::mem::take(&mut self.payments);
        if !payments.is_empty() {
            self.runner.announce_refund().await;
        }
        for payment in payments {
            match payment {
                Payment::Money(currency, amount, id) => {
                    let releases: Vec<_> = self.in_escrow.extract_if(.., |each| *each == id).collect();
                    let refunding =
                        self.post_movement(&currency, Movement::Deposit(amount.0), releases.clone(), None).await;
                    match refunding.inspect_err(|error| self.runner.log_fault(error)) {
                        Ok(_) => {}
                        Err(error)
                            if releases.is_empty()
                                && !matches!(error, ActionError::Transfer(TransferRefusal::Overflow)) =>
                        {
                            let ActionRunner { services, player, .. } = self.runner;
                            let wallet = currency.wallet(player.identity.profile.id);
                            services.accounts.refund_later(wallet, amount.0, self.runner.origin()).await
                        }
                        Err(_) if releases.is_empty() => {
                            self.report(format!("{} could not be refunded", currency.format(amount))).await
                        }
                        Err(_) => self.runner.services.accounts.retry_escrow_refunds(releases).await,
                    }
                }
                Payment::BackendMoney(charge) => self.runner.refund_on_backend(charge).await,
                Payment::Goods(server, server_goods) => {
                    self.runner.refund_goods(server, server_goods.give_command(self.runner.player.name())).await
                }
            }
        }
    }

    async fn post_movement(
        &self,
        currency: &Currency,
        movement: Movement,
        releases: Vec<PaymentId>,
        reward: Option<PendingReward>,
    ) -> Result<PaymentId, ActionError> {
        let ActionRunner { services, player, .. } = self.runner;
        let movements = vec![(currency.wallet(player.identity.profile.id), movement)];
        match (
            services
                .accounts
                .transfer(Transfer { movements, releases, reason: self.runner.origin().into(), reward })
                .await?,
            movement,
        ) {
            (Ok(posted), _) => Ok(posted[0].id),
            (Err(TransferRefusal::Insufficient), Movement::Escrow(units) | Movement::Withdraw(units)) => {
                Err(ActionError::CannotAfford(currency.format(Amount(units))))
            }
            (Err(refusal), _) => Err(ActionError::Transfer(refusal)),
        }
    }

    async fn amount(&self, amount: Template, currency: &Currency) -> Result<Amount, ActionError> {
        let text = self
            .runner
            .inspect(move |subject| subject.plain(&amount))
            .await
            .flatten()
            .ok_or(ActionError::InvalidValue)?;
        currency.parse(&text).map_err(|_| ActionError::InvalidAmount(text))
    }

    /// Resolves the goods, and returns them with the player's current server and its console.
    async fn server_goods(&self, goods: Goods) -> Result<(String, Arc<Console>, ServerGoods), ActionError> {
        let ((server, console), dialect) = self.runner.identify_console().await?;
        let identified = server.clone();
        let server_goods = self.runner.inspect(move |subject| {
            let count = |amount| {
                let text = subject.plain(amount).ok_or(ActionError::InvalidValue)?;
                whole_number(&text).map_err(|_| ActionError::InvalidAmount(text))
            };
            let server_goods = match &goods {
                Goods::Item(amount, item) => {
                    let item =
                        item.spelled(dialect.nearest_version(subject.version)).ok_or(ActionError::InvalidValue)?;
                    ServerGoods::Items(item, count(amount)?)
                }
                Goods::Levels(amount) => ServerGoods::Levels(count(amount)?),
                Goods::Points(amount) => ServerGoods::Points(count(amount)?),
                Goods::Money(..) => return Err(ActionError::InvalidValue),
            };
            subject.server.filter(|server| *server == identified).map(|_| server_goods).ok_or(ActionError::InvalidValue)
        });
        let server_goods = server_goods.await.ok_or(ActionError::InvalidValue)??;
        self.runner.require(dialect, server_goods.capability())?;
        Ok((server, console, server_goods))
    }

    fn outcome(&self, delivery: TradeOutcome) -> ActionOutcome {
        match delivery {
            TradeOutcome::Done => ActionOutcome::Done,
            TradeOutcome::Insufficient(_) => ActionOutcome::Failed(ActionError::TooFewGoods),
            TradeOutcome::InDoubt(why) => ActionOutcome::InDoubt(why),
            TradeOutcome::Unverifiable => ActionOutcome::Failed(ActionError::Unverifiable),
            TradeOutcome::NotSent(why) | TradeOutcome::Failed(why) => {
                tracing::warn!("{} failed for {}: {why:?}", self.runner.origin(), self.runner.player.name());
                unavailable()
            }
        }
    }
}

impl ActionRunner {
    pub(super) async fn audit_doubt(&self, why: &str) {
        let name = self.player.name();
        let report = format!("an admin should check {}: {why}", self.origin());
        tracing::warn!("a purchase by {name} may have failed, and {report}");
        let auditing = self.services.store.audit(AuditRecord::now(name, report)).await;
        auditing.or_log(format_args!("add a purchase by {name} to the audit log"));
    }

    pub(super) async fn announce_refund(&self) {
        self.player.send(PlayerRequest::Tell(message!("action.refunded"))).await;
    }

    /// Returns the player's server, its console and the command syntax that it uses.
    async fn identify_console(&self) -> Result<((String, Arc<Console>), ConsoleDialect), ActionError> {
        let server = self.player.server().ok_or(ActionError::Unavailable)?;
        let console = self.console(Some(&server)).ok_or(ActionError::Unavailable)?;
        let dialect = console.dialect().await.map_err(|error| {
            tracing::warn!(
                "could not run {} for {} on the console of {server}: {error}",
                self.origin(),
                self.player.name()
            );
            ActionError::Unavailable
        })?;
        Ok(((server, console), dialect))
    }

    /// Checks that the console can teleport the player into a world. The overworld may need no teleport, and a stopped
    /// server is checked on arrival.
    async fn check_destination(&self, world: &str) -> Result<(), ActionError> {
        let config = self.services.config();
        let Some(world) = config.worlds.named(world).filter(|world| world.spawn_dimension() != OVERWORLD) else {
            return Ok(());
        };
        let Some(console) = self.services.consoles.get(&world.server) else { return Ok(()) };
        let command = teleport_command(self.player.name(), world.spawn_dimension(), world.spawn.as_ref());
        match (console.dialect().await, Capability::needed_by(&command)) {
            (Ok(dialect), Some(capability)) => self.require(dialect, capability),
            _ => Ok(()),
        }
    }

    pub(super) fn require(&self, dialect: ConsoleDialect, capability: Capability) -> Result<(), ActionError> {
        dialect.check(capability).map_err(|reason| {
            tracing::warn!("{} cannot {} for {}: {reason}", self.origin(), capability.name(), self.player.name());
            ActionError::Unsupported(reason)
        })
    }

    /// Makes the refunds that could not be made when the player was last on this server.
    pub async fn pay_owed_refunds(self, server: Arc<Server>) {
        if self.services.consoles.get(&server.name).is_some() {
            let owed =
                self.services.accounts.take_owed_commands(self.player.identity.profile.id, server.name.clone()).await;
            let owed = owed.or_log(format_args!("read the refunds for {}", self.player.name()));
            for command in owed.unwrap_or_default() {
                self.refund_goods(server.name.clone(), command).await;
            }
        }
    }

    async fn refund_goods(&self, server: String, command: String) {
        let Some(console) = self.console(Some(&server)) else { return };
        let trader = ConsoleTrader { player: &self.player, server: &server, console: &console };
        let delivery = trader.give_stored(&command).await;
        let stored = match delivery {
            TradeOutcome::Done => return,
            TradeOutcome::InDoubt(why) => {
                self.services
                    .store
                    .audit(AuditRecord::now(self.player.name(), format!("the refund {command:?} is in doubt: {why}")))
                    .await
            }
            TradeOutcome::NotSent(_)
            | TradeOutcome::Failed(_)
            | TradeOutcome::Insufficient(_)
            | TradeOutcome::Unverifiable => {
                self.services.accounts.add_owed_command(self.player.identity.profile.id, server, command.clone()).await
            }
        };
        stored.or_log(format_args!("make or save the refund {command:?} for {}", self.player.name()));
    }
}
