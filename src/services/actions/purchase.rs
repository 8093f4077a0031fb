//! The payments in a list of actions, and what they buy.
//!
//! Each payment is confirmed before the next action runs. If a payment or the first delivery fails, all payments are
//! refunded and the rest of the list is cancelled. Once something has or may have been delivered there is no refund,
//! and a failure goes to the audit log for an admin to review.

use std::sync::Arc;

use super::execute::unavailable;
use super::trader::Customer;
use super::{Outcome, Performance};
use crate::hosting::{Capability, Console, Delivery, Dialect, Wares, teleport_command};
use crate::lang::actions::{Actions, Deed, Goods, whole_number};
use crate::lang::money::{Amount, Currency};
use crate::player::Order;
use crate::protocol::world::OVERWORLD;
use crate::routing::Server;
use crate::store::{Audit, Movement, PaymentId, Promise, Refusal, Stage, Transfer};
use crate::text::markup::Template;
use crate::text::messages::{Message, message};

enum Payment {
    Money(Currency, Amount, PaymentId),
    /// Items or experience that were taken on the named server.
    Wares(String, Wares),
}

pub struct Purchase<'a> {
    performance: &'a Performance,
    payments: Vec<Payment>,
    /// The payments that a crash would refund.
    in_escrow: Vec<PaymentId>,
    /// The console capabilities that the purchase needs and that have not been checked yet.
    needs: Vec<Capability>,
    /// A world that the player will be sent to, if its console has not been checked yet.
    destination: Option<String>,
    has_delivered: bool,
    is_off: bool,
    pub has_failure: bool,
}

fn unfit() -> Message {
    message!("action.unfit")
}

impl<'a> Purchase<'a> {
    pub fn new(performance: &'a Performance) -> Self {
        Self {
            performance,
            payments: Vec::new(),
            in_escrow: Vec::new(),
            needs: Vec::new(),
            destination: None,
            has_delivered: false,
            is_off: false,
            has_failure: false,
        }
    }

    pub fn is_off(&self) -> bool {
        self.is_off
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
        let click = self.performance.occasion.click;
        for action in actions.iter() {
            let is_certain = action.condition.is_none()
                && action.permission.is_none()
                && action.clicks.is_none_or(|clicks| click.is_some_and(|click| clicks.contains(&click)));
            match &action.deed {
                Deed::Give(goods) | Deed::Take(goods) if is_certain => self.expect(goods),
                Deed::Connect(world) if is_certain => {
                    self.destination.get_or_insert_with(|| world.clone());
                    break;
                }
                Deed::Connect(_) | Deed::ConnectTo(_) => break,
                _ => {}
            }
        }
    }

    async fn check_needs(&mut self) -> Result<(), Message> {
        if !self.needs.is_empty() {
            let (_, dialect) = self.performance.identify_console().await?;
            self.needs.iter().try_for_each(|need| self.performance.require(dialect, *need))?;
            self.needs.clear();
        }
        match self.destination.take() {
            Some(world) => self.performance.check_destination(&world).await,
            None => Ok(()),
        }
    }

    pub async fn take(&mut self, goods: Goods) -> Outcome {
        let taking = async {
            self.check_needs().await?;
            if let Goods::Money(amount, currency) = goods {
                let amount = self.amount(amount, &currency).await?;
                let id = self.post(&currency, Movement::Escrow(amount.0), Vec::new(), None).await?;
                self.in_escrow.push(id);
                self.payments.push(Payment::Money(currency, amount, id));
                return Ok(Outcome::Done);
            }
            let (server, console, wares) = self.wares(goods).await?;
            let delivery =
                Customer { player: &self.performance.player, server: &server, console: &console }.take(&wares).await;
            match (&delivery, &wares) {
                (Delivery::Done, _) => self.payments.push(Payment::Wares(server, wares)),
                (Delivery::Short(taken @ 1..), Wares::Items(item, _)) => {
                    self.payments.push(Payment::Wares(server, Wares::Items(item.clone(), *taken)))
                }
                _ => {}
            }
            Ok(self.outcome(delivery))
        };
        taking.await.unwrap_or_else(|reason| Outcome::Failed(Some(reason)))
    }

    pub async fn give(&mut self, goods: Goods) -> Outcome {
        let giving = async {
            if let Goods::Money(amount, currency) = goods {
                let amount = self.amount(amount, &currency).await?;
                return self.hand_over(&currency, Movement::Deposit(amount.0)).await;
            }
            let (server, console, wares) = self.wares(goods).await?;
            if !self.release().await {
                return Ok(unavailable());
            }
            let customer = Customer { player: &self.performance.player, server: &server, console: &console };
            Ok(self.outcome(customer.give(&wares).await))
        };
        giving.await.unwrap_or_else(|reason| Outcome::Failed(Some(reason)))
    }

    pub async fn set_money(&mut self, amount: Template, currency: Currency) -> Outcome {
        let setting = async { self.hand_over(&currency, Movement::Set(self.amount(amount, &currency).await?.0)).await };
        setting.await.unwrap_or_else(|reason| Outcome::Failed(Some(reason)))
    }

    /// Pays for a reward, so that no crash leaves the payment made and the reward unrecorded.
    pub async fn buy(&mut self, price: Option<Goods>, promise: Promise) -> Result<(), Message> {
        let store = &self.performance.network.store;
        let goods = match price {
            None => return Ok(store.promise(promise).await.map(drop)?),
            Some(Goods::Money(amount, currency)) => {
                let payment = Movement::Withdraw(self.amount(amount, &currency).await?.0);
                return self.post(&currency, payment, Vec::new(), Some(promise)).await.map(drop);
            }
            Some(goods) => goods,
        };
        // Console commands cannot be part of a transaction, so a crash before the reply leaves the reward in doubt.
        let rows = store.promise(Promise { stage: Stage::Sending, ..promise }).await?;
        let (stage, verdict) = match self.take(goods).await {
            Outcome::Done => (Some(Stage::Due), Ok(())),
            Outcome::InDoubt(why) => {
                self.report(why).await;
                (Some(Stage::Doubt), Ok(()))
            }
            Outcome::Failed(reason) => {
                self.refund().await;
                (None, Err(reason.unwrap_or_else(unfit)))
            }
        };
        _ = store.mark_rewards(rows, stage).await.map_err(Message::from);
        verdict
    }

    /// Changes the player's balance and releases the escrowed payments in one transaction.
    async fn hand_over(&mut self, currency: &Currency, movement: Movement) -> Result<Outcome, Message> {
        self.post(currency, movement, self.in_escrow.clone(), None).await?;
        self.in_escrow.clear();
        Ok(Outcome::Done)
    }

    /// Releases the escrowed payments. Call this before delivering anything, so that a crash cannot cause both a
    /// delivery and a refund.
    pub async fn release(&mut self) -> bool {
        if self.in_escrow.is_empty() {
            return true;
        }
        let release = Transfer { releases: self.in_escrow.clone(), ..Transfer::default() };
        let released = self.performance.network.accounts.transfer(release).await.map_err(Message::from).is_ok();
        self.in_escrow.retain(|_| !released);
        released
    }

    /// Records the outcome of an action, which may cancel the rest of the list.
    pub async fn note(&mut self, deed: &Deed, outcome: Outcome) {
        // The actions of a branch that runs are recorded one by one. A failed branch counts as a failure of all its
        // actions.
        let is_payment = deed.may_do(Deed::is_payment);
        let is_trade = if matches!(outcome, Outcome::Done) { deed.is_trade() } else { deed.may_do(Deed::is_trade) };
        let is_paid_for = !is_payment && is_trade && (self.has_delivered || !self.payments.is_empty());
        match outcome {
            Outcome::Done if is_paid_for => {
                // These payments are now spent. Any later payment is for later goods.
                self.release().await;
                self.payments.clear();
                self.has_delivered = true;
            }
            Outcome::Failed(_) if is_paid_for && self.payments.is_empty() => {
                self.report("only a part of it was handed over".into()).await
            }
            Outcome::Failed(_) if is_paid_for || is_payment => self.refund().await,
            Outcome::Done | Outcome::Failed(_) => {}
            Outcome::InDoubt(why) => {
                self.report(why).await;
                if is_payment {
                    self.refund().await;
                }
            }
        }
    }

    pub async fn close(mut self) {
        if !self.is_off {
            self.release().await;
        }
    }

    pub async fn report(&mut self, why: String) {
        let Performance { network, player, .. } = self.performance;
        let report = format!("{} needs looking into: {why}", self.performance.origin());
        tracing::warn!("for {}, {report}", player.name());
        _ = network.store.audit(Audit::now(player.name(), report)).await.map_err(Message::from);
        player.send(Order::Tell(message!("action.in-doubt"))).await;
        self.is_off = true;
    }

    pub async fn refund(&mut self) {
        self.is_off = true;
        let payments = std::mem::take(&mut self.payments);
        if !payments.is_empty() {
            self.performance.player.send(Order::Tell(message!("action.refunded"))).await;
        }
        for payment in payments {
            match payment {
                Payment::Money(currency, amount, id) => {
                    let releases: Vec<_> = self.in_escrow.extract_if(.., |each| *each == id).collect();
                    match self.post(&currency, Movement::Deposit(amount.0), releases.clone(), None).await {
                        Ok(_) => {}
                        Err(why) if releases.is_empty() && why != Message::from(Refusal::Overflow) => {
                            let Performance { network, player, .. } = self.performance;
                            let wallet = currency.wallet(player.identity.profile.id);
                            network.accounts.refund_later(wallet, amount.0, self.performance.origin()).await
                        }
                        Err(_) if releases.is_empty() => {
                            self.report(format!("{} could not be refunded", currency.format(amount))).await
                        }
                        Err(_) => self.performance.network.accounts.give_up(releases).await,
                    }
                }
                Payment::Wares(server, wares) => {
                    self.performance.give_back(server, wares.give_command(self.performance.player.name())).await
                }
            }
        }
    }

    async fn post(
        &self,
        currency: &Currency,
        movement: Movement,
        releases: Vec<PaymentId>,
        promise: Option<Promise>,
    ) -> Result<PaymentId, Message> {
        let Performance { network, player, .. } = self.performance;
        let movements = vec![(currency.wallet(player.identity.profile.id), movement)];
        match (
            network
                .accounts
                .transfer(Transfer { movements, releases, reason: self.performance.origin().into(), promise })
                .await?,
            movement,
        ) {
            (Ok(posted), _) => Ok(posted[0].id),
            (Err(Refusal::Insufficient), Movement::Escrow(units) | Movement::Withdraw(units)) => {
                Err(message!("action.cannot-afford", amount = currency.format(Amount(units))))
            }
            (Err(refusal), _) => Err(refusal.into()),
        }
    }

    async fn amount(&self, amount: Template, currency: &Currency) -> Result<Amount, Message> {
        let text = self.performance.inspect(move |subject| subject.plain(&amount)).await.flatten();
        text.and_then(|text| currency.parse(&text).ok()).ok_or_else(unfit)
    }

    /// Resolves the goods, and returns them with the player's current server and its console.
    async fn wares(&self, goods: Goods) -> Result<(String, Arc<Console>, Wares), Message> {
        let ((server, console), dialect) = self.performance.identify_console().await?;
        let identified = server.clone();
        let wares = self.performance.inspect(move |subject| {
            let count = |amount| whole_number(&subject.plain(amount)?).ok();
            let wares = match &goods {
                Goods::Item(amount, item) => {
                    Wares::Items(item.spelled(dialect.nearest_version(subject.version))?, count(amount)?)
                }
                Goods::Levels(amount) => Wares::Levels(count(amount)?),
                Goods::Points(amount) => Wares::Points(count(amount)?),
                Goods::Money(..) => return None,
            };
            (subject.server? == identified).then_some(wares)
        });
        let wares = wares.await.flatten().ok_or_else(unfit)?;
        self.performance.require(dialect, wares.capability())?;
        Ok((server, console, wares))
    }

    fn outcome(&self, delivery: Delivery) -> Outcome {
        match delivery {
            Delivery::Done => Outcome::Done,
            Delivery::Short(_) => Outcome::Failed(Some(message!("action.too-little"))),
            Delivery::InDoubt(why) => Outcome::InDoubt(why),
            Delivery::Unverifiable => Outcome::Failed(Some(message!("action.unverifiable"))),
            Delivery::NotSent(why) | Delivery::Failed(why) => {
                tracing::warn!("{} failed for {}: {why:?}", self.performance.origin(), self.performance.player.name());
                unavailable()
            }
        }
    }
}

impl Performance {
    /// Returns the player's server, its console and the command syntax that it uses.
    async fn identify_console(&self) -> Result<((String, Arc<Console>), Dialect), Message> {
        let server = self.player.server().ok_or_else(|| message!("command.unavailable"))?;
        let console = self.console(Some(&server)).ok_or_else(|| message!("command.unavailable"))?;
        let dialect = console.dialect().await.map_err(|error| {
            tracing::warn!("{} needs the console of {server}: {error}", self.origin());
            message!("command.unavailable")
        })?;
        Ok(((server, console), dialect))
    }

    /// Checks that the console can teleport the player into a world. The overworld may need no teleport, and a stopped
    /// server is checked on arrival.
    async fn check_destination(&self, world: &str) -> Result<(), Message> {
        let config = self.network.config();
        let Some(world) = config.worlds.named(world).filter(|world| world.spawn_dimension() != OVERWORLD) else {
            return Ok(());
        };
        let Some(console) = self.network.console(&world.server) else { return Ok(()) };
        let command = teleport_command(self.player.name(), world.spawn_dimension(), world.spawn.as_ref());
        match (console.dialect().await, Capability::needed_by(&command)) {
            (Ok(dialect), Some(capability)) => self.require(dialect, capability),
            _ => Ok(()),
        }
    }

    pub(super) fn require(&self, dialect: Dialect, capability: Capability) -> Result<(), Message> {
        dialect.check(capability).map_err(|reason| {
            tracing::warn!("{} cannot {}: {reason}", self.origin(), capability.name());
            message!("action.unsupported", reason = reason)
        })
    }

    /// Makes the refunds that could not be made when the player was last on this server.
    pub async fn repay(self, server: Arc<Server>) {
        if self.network.console(&server.name).is_some() {
            let owed = self.network.accounts.collect_owed(self.player.identity.profile.id, server.name.clone()).await;
            for command in owed.map_err(Message::from).unwrap_or_default() {
                self.give_back(server.name.clone(), command).await;
            }
        }
    }

    async fn give_back(&self, server: String, command: String) {
        let Some(console) = self.console(Some(&server)) else { return };
        let customer = Customer { player: &self.player, server: &server, console: &console };
        let delivery = customer.give_stored(&command).await;
        let stored = match delivery {
            Delivery::Done => return,
            Delivery::InDoubt(why) => {
                self.network
                    .store
                    .audit(Audit::now(self.player.name(), format!("the refund {command:?} is in doubt: {why}")))
                    .await
            }
            Delivery::NotSent(_) | Delivery::Failed(_) | Delivery::Short(_) | Delivery::Unverifiable => {
                self.network.accounts.owe(self.player.identity.profile.id, server, command.clone()).await
            }
        };
        if let Err(error) = stored {
            tracing::error!("the refund {command:?} is neither made nor stored: {error}");
        }
    }
}
