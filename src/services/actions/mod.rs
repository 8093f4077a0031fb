//! Evaluates conditions and runs actions for one player.

mod execute;
pub mod menus;
pub mod player_tasks;
mod purchase;
mod rewards;
pub mod trader;

use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until};

use self::execute::Lines;
use self::menus::Place;
use self::purchase::Purchase;
use super::Network;
use crate::lang::actions::{Action, Actions, Course, Deed, Goods, History};
use crate::lang::conditions::{Condition, Finding, Truth};
use crate::lang::player_context::Subject;
use crate::lang::script::{Ending, Script};
use crate::player::{Handle, Occasion, Order, Turn};
use crate::rules::commands::Stamps;
use crate::text::messages::{Message, message};

/// If a click's actions include a trade that is delayed by at most this long, the player's next click waits for it.
const MAX_TURN: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Performance {
    network: Arc<Network>,
    player: Arc<Handle>,
    occasion: Arc<Occasion>,
    place: Arc<Place>,
    turn: Turn,
}

/// The result of one action.
enum Outcome {
    Done,
    /// The action had no effect. The player is told the reason, if there is one.
    Failed(Option<Message>),
    /// The action may have happened, or only part of it did.
    InDoubt(String),
}

impl Performance {
    pub fn new(network: Arc<Network>, player: Arc<Handle>, occasion: Occasion) -> Self {
        Self { network, player, occasion: occasion.into(), place: Arc::default(), turn: Turn::default() }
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

    /// Takes a command's price and records its use. Both are undone if the command does not run after all.
    pub async fn charge(
        self,
        price: Vec<Goods>,
        stamps: Stamps,
        verdict: oneshot::Sender<bool>,
        receipt: oneshot::Receiver<()>,
    ) {
        let mut purchase = Purchase::new(&self);
        let accounts = &self.network.accounts;
        let player = self.player.identity.profile.id;
        price.iter().for_each(|goods| purchase.expect(goods));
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

    /// Runs a sign's command. There are many ways to change a sign's text, so the command only runs if it matches what
    /// an authorised player wrote.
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
        self.attempt_all(condition.as_slice(), &[actions]).await;
    }

    async fn attempt_all(&self, conditions: &[Arc<Condition>], lists: &[Actions]) {
        for condition in conditions {
            let finding = self.ask(condition).await;
            let holds = finding.truth == Some(true);
            self.explain(finding).await;
            if !holds {
                return;
            }
        }
        self.perform(lists).await;
    }

    /// Calls `question` with the player's context. Returns `None` if the player has left.
    async fn inspect<T: Send + 'static>(&self, question: impl FnOnce(&Subject) -> T + Send + 'static) -> Option<T> {
        let (occasion, place) = (self.occasion.clone(), self.place.clone());
        self.player
            .inspect(move |subject| {
                question(&Subject { arguments: &occasion.arguments, locals: &place.locals, ..subject })
            })
            .await
    }

    async fn inputs(&self, script: &Arc<Script>) -> Option<Vec<String>> {
        let script = script.clone();
        self.inspect(move |subject| script.inputs(subject)).await?
    }

    async fn run_script(&self, script: &Arc<Script>) -> Option<Ending> {
        self.run_script_on(script.clone(), self.inputs(script).await?).await
    }

    async fn run_script_on(&self, script: Arc<Script>, inputs: Vec<String>) -> Option<Ending> {
        let script = match &*script {
            Script::Written(script) => script.clone(),
            Script::Provided(offer, _) => {
                let result = self.network.ask_plugin(offer, &self.player, &inputs).await.ok()?;
                return Some(Ending { result: Some(result), requests: Vec::new() });
            }
        };
        let ending = tokio::task::spawn_blocking(move || script.run(inputs)).await.ok()?;
        ending
            .inspect_err(|why| {
                tracing::warn!("a script failed for {}, in {}: {why:?}", self.player.name(), self.origin())
            })
            .ok()
    }

    /// Names the part of the config that these actions came from, for logs.
    fn origin(&self) -> &str {
        self.occasion.chain.last().map_or("a command", String::as_str)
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

    pub async fn holds(&self, condition: &Arc<Condition>) -> bool {
        self.ask(condition).await.truth == Some(true)
    }

    async fn explain(&self, finding: Finding) {
        if finding.truth != Some(true) && !finding.is_explained {
            self.player.send(Order::Tell(message!("condition.denied"))).await;
        }
        self.follow_up(finding).await;
    }

    /// The future is boxed because an action's condition can have actions of its own.
    fn follow_up(&self, finding: Finding) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        Box::pin(async move {
            for actions in &finding.follow_ups {
                self.perform(std::slice::from_ref(actions)).await;
            }
        })
    }

    /// Runs the lists as one purchase: if a payment in one list fails, the later lists deliver nothing. Returns `false`
    /// if any action failed.
    pub async fn perform(&self, lists: &[Actions]) -> bool {
        let start = Instant::now();
        let mut purchase = Purchase::new(self);
        lists.iter().for_each(|actions| purchase.expect_trades(actions));
        for (index, actions) in lists.iter().enumerate() {
            self.go_through(actions, start, index + 1 < lists.len(), &mut purchase).await;
        }
        let has_succeeded = !purchase.has_failure;
        purchase.close().await;
        has_succeeded
    }

    /// Runs one list. `has_sequel` says whether more actions follow it.
    async fn go_through(&self, actions: &Actions, start: Instant, has_sequel: bool, purchase: &mut Purchase<'_>) {
        let mut history = History::default();
        let in_reserve = self.reserve_lines(actions).await;
        let last_trade = actions.iter().filter(|action| action.deed.may_do(Deed::is_trade)).map(|action| action.delay);
        let turn_lasts =
            if has_sequel { MAX_TURN } else { last_trade.filter(|delay| *delay <= MAX_TURN).max().unwrap_or_default() };
        for (action, reserve) in actions.iter().zip(in_reserve) {
            match history.course(action) {
                Course::Stop => break,
                Course::Skip => continue,
                Course::Run if purchase.is_off() && (action.deed.is_trade() || !action.handles_failure()) => continue,
                Course::Run => {}
            }
            if action.delay > turn_lasts {
                self.turn.release();
            }
            let is_due = action.delay.is_zero()
                || self.network.stopping.run_until_cancelled(sleep_until(start + action.delay)).await.is_some();
            let outcome = match if is_due { self.applies(action).await } else { None } {
                Some(true) => self.act(&action.deed, reserve, purchase).await,
                // Skipping a payment whose condition cannot be evaluated would give the goods away.
                None if !is_due || action.deed.may_do(Deed::is_payment) => {
                    Outcome::Failed(Some(message!("condition.denied")))
                }
                _ => continue,
            };
            if let Outcome::Failed(Some(reason)) = &outcome
                && !actions.iter().any(Action::handles_failure)
            {
                self.player.send(Order::Tell(reason.clone())).await;
            }
            purchase.has_failure |= !matches!(outcome, Outcome::Done);
            history.record(action, matches!(outcome, Outcome::Done));
            purchase.note(&action.deed, outcome).await;
        }
    }

    /// Renders delayed console commands now, in case the player has left by the time they run.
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
