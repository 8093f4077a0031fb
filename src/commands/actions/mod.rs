//! Asking conditions and carrying actions out, for one player.

mod deeds;
mod purchase;

use std::pin::Pin;
use std::sync::Arc;

use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until};

use self::deeds::Lines;
use self::purchase::Purchase;
use super::Network;
use crate::logic::actions::{Action, Actions, Course, Deed, Goods, History};
use crate::logic::conditions::{Condition, Finding, Truth};
use crate::logic::messages::{Message, message};
use crate::logic::script::{Ending, Script};
use crate::logic::subject::Subject;
use crate::menus::Menu;
use crate::player::{Handle, Occasion, Order};
use crate::rules::commands::Stamps;

#[derive(Clone)]
pub struct Performance {
    network: Arc<Network>,
    player: Arc<Handle>,
    occasion: Arc<Occasion>,
}

/// How one action went.
enum Outcome {
    Done,
    /// Nothing came of it. The player is told the reason, if there is one.
    Failed(Option<Message>),
    /// It may have happened, or part of it did.
    InDoubt(String),
}

impl Performance {
    pub fn new(network: Arc<Network>, player: Arc<Handle>, occasion: Occasion) -> Self {
        Self { network, player, occasion: occasion.into() }
    }

    /// Sends the verdict before it runs any success or deny action, which may take a long time.
    pub async fn vet(self, conditions: Vec<Arc<Condition>>, is_final: bool, verdict: oneshot::Sender<bool>) {
        let mut findings = Vec::new();
        for condition in &conditions {
            findings.push(self.ask(condition).await);
        }
        let failure = findings.iter().position(|finding| finding.truth != Some(true));
        _ = verdict.send(failure.is_none());
        for (index, finding) in findings.into_iter().enumerate() {
            if failure.map_or(is_final, |failure| index == failure) {
                self.explain(finding).await;
            }
        }
    }

    /// Takes a command's price and stores its use, and undoes both unless the command then goes.
    pub async fn charge(
        self,
        price: Vec<Goods>,
        stamps: Stamps,
        verdict: oneshot::Sender<bool>,
        receipt: oneshot::Receiver<()>,
    ) {
        let (mut purchase, accounts, player) =
            (Purchase::new(&self), &self.network.accounts, self.player.identity.profile.id);
        for goods in price {
            let outcome = purchase.take(goods.clone()).await;
            if let Outcome::Failed(Some(reason)) = &outcome {
                self.player.send(Order::Tell(reason.clone())).await;
            }
            purchase.note(&Deed::Take(goods), outcome).await;
            if purchase.is_off() {
                return;
            }
        }
        let stamping = stamps.clone();
        match accounts.change_uses(player, move |uses| stamping.apply(uses)).await {
            Ok(before) => {
                if purchase.release().await && verdict.send(true).is_ok() && receipt.await.is_ok() {
                    return;
                }
                _ = accounts.change_uses(player, move |uses| stamps.revoke(uses, &before)).await.map_err(Message::from);
            }
            Err(error) => self.player.send(Order::Tell(error.into())).await,
        }
        purchase.refund().await;
    }

    /// A sign's words can be changed in many ways, so they count only as someone who may has written them.
    pub async fn run_sign(self, place: String, command: String) {
        let is_approved =
            self.network.store.approved_sign(place).await.map(|approved| approved.as_ref() == Some(&command));
        let refusal = match (is_approved, self.console(self.player.server().as_deref())) {
            (Ok(true), Some(console)) => {
                tracing::info!("{} uses a sign to run {command:?}", self.player.name());
                console.run(&command).await.err().map(|_| message!("command.unavailable"))
            }
            (Ok(false), _) => Some(message!("sign.not-approved")),
            _ => Some(message!("command.unavailable")),
        };
        if let Some(refusal) = refusal {
            self.player.send(Order::Tell(refusal)).await;
        }
    }

    pub async fn attempt(self, condition: Option<Arc<Condition>>, actions: Actions) {
        if let Some(condition) = &condition {
            let finding = self.ask(condition).await;
            let holds = finding.truth == Some(true);
            self.explain(finding).await;
            if !holds {
                return;
            }
        }
        self.perform(&actions).await;
    }

    pub async fn show(self, menu: Arc<Menu>) {
        let mut shown = Vec::new();
        for item in &menu.items {
            match &item.condition {
                Some(condition) if self.ask(condition).await.truth != Some(true) => {}
                _ => shown.push(item.clone()),
            }
        }
        if let Some(view) = self.inspect(move |subject| menu.view(&shown, subject)).await {
            self.player.send(Order::OpenMenu(view.into(), Occasion::clone(&self.occasion))).await;
        }
    }

    /// `None` if the player has left.
    async fn inspect<T: Send + 'static>(&self, question: impl FnOnce(&Subject) -> T + Send + 'static) -> Option<T> {
        let occasion = self.occasion.clone();
        self.player.inspect(move |subject| question(&Subject { arguments: &occasion.arguments, ..subject })).await
    }

    async fn run_script(&self, script: &Arc<Script>) -> Option<Ending> {
        let (reading, running) = (script.clone(), script.clone());
        let inputs = self.inspect(move |subject| reading.inputs(subject)).await??;
        let ending = tokio::task::spawn_blocking(move || running.run(inputs)).await.ok()?;
        ending
            .inspect_err(|why| {
                tracing::warn!("a script failed for {}, in {}: {why:?}", self.player.name(), self.origin())
            })
            .ok()
    }

    /// Where in the settings to look.
    fn origin(&self) -> &str {
        self.occasion.chain.last().map_or("a menu", String::as_str)
    }

    async fn ask(&self, condition: &Arc<Condition>) -> Finding {
        let mut answers: Vec<(_, Truth)> = Vec::new();
        for script in condition.scripts() {
            let answer = self.run_script(&script).await.and_then(|ending| ending.result);
            answers.push((script, answer));
        }
        let condition = condition.clone();
        self.inspect(move |subject| condition.evaluate(subject, &answers)).await.unwrap_or_default()
    }

    async fn explain(&self, finding: Finding) {
        if finding.truth != Some(true) && !finding.is_explained {
            self.player.send(Order::Tell(message!("condition.denied"))).await;
        }
        self.follow_up(finding).await;
    }

    /// Boxed, because an action's condition has actions of its own.
    fn follow_up(&self, finding: Finding) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        Box::pin(async move {
            for actions in &finding.follow_ups {
                self.perform(actions).await;
            }
        })
    }

    async fn perform(&self, actions: &Actions) {
        let (start, mut history, mut purchase) = (Instant::now(), History::default(), Purchase::new(self));
        let in_reserve = self.reserve_lines(actions).await;
        for (action, reserve) in actions.iter().zip(in_reserve) {
            match history.course(action) {
                Course::Stop => break,
                Course::Skip => continue,
                Course::Run if purchase.is_off() && (action.deed.is_trade() || !action.handles_failure()) => continue,
                Course::Run => {}
            }
            let is_due = action.delay.is_zero()
                || self.network.stopping.run_until_cancelled(sleep_until(start + action.delay)).await.is_some();
            let outcome = match if is_due { self.applies(action).await } else { None } {
                Some(true) => self.act(&action.deed, reserve, &mut purchase).await,
                // To skip a payment on a doubt would give away what it pays for.
                None if !is_due || matches!(action.deed, Deed::Take(_)) => {
                    Outcome::Failed(Some(message!("condition.denied")))
                }
                _ => continue,
            };
            if let Outcome::Failed(Some(reason)) = &outcome
                && !actions.iter().any(Action::handles_failure)
            {
                self.player.send(Order::Tell(reason.clone())).await;
            }
            history.record(action, matches!(outcome, Outcome::Done));
            purchase.note(&action.deed, outcome).await;
        }
        purchase.close().await;
    }

    /// Fills in delayed console commands now, for the case that the player has left by then.
    async fn reserve_lines(&self, actions: &Actions) -> Vec<Option<Lines>> {
        let mut reserve = Vec::new();
        for action in actions.iter() {
            reserve.push(if action.delay.is_zero() { None } else { self.console_lines(&action.deed).await.flatten() });
        }
        reserve
    }

    async fn applies(&self, action: &Action) -> Truth {
        let is_its_click =
            action.clicks.is_none_or(|clicks| self.occasion.click.is_some_and(|click| clicks.contains(&click)));
        if !is_its_click || fastrand::f64() >= action.chance {
            return Some(false);
        }
        if let Some(node) = action.permission.clone()
            && !self.inspect(move |subject| subject.rank.has(&node)).await?
        {
            return Some(false);
        }
        let Some(condition) = &action.condition else { return Some(true) };
        let finding = self.ask(condition).await;
        let truth = finding.truth;
        self.follow_up(finding).await;
        truth
    }
}
