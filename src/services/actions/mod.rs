//! Evaluates conditions and runs actions for one player.

mod backend_payments;
mod error;
mod execute;
pub mod menus;
mod permissions;
pub mod player_tasks;
mod purchase;
mod rewards;
pub mod trader;

use std::pin::Pin;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

pub use self::backend_payments::BackendAmount;
pub use self::error::ActionError;
use self::execute::ConsoleLines;
use self::menus::MenuContext;
use self::purchase::Purchase;
use super::Services;
use super::backend_money::BackendMoneyError;
use crate::clock;
use crate::lang::actions::{Action, ActionKind, Actions, FlowDecision, FlowHistory, Goods};
use crate::lang::conditions::{Condition, Evaluation, Truth};
use crate::lang::player_context::PlayerContext;
use crate::lang::script::{Script, ScriptOutput};
use crate::player::{ClickLock, PlayerHandle, PlayerRequest, Trigger};
use crate::rules::commands::UsageRecord;
use crate::text::errors::{OrLog, UserError};
use crate::text::messages::message;

/// If a click's actions include a trade that is delayed by at most this long, the player's next click waits for it.
const MAX_CLICK_LOCK: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct ActionRunner {
    services: Arc<Services>,
    player: Arc<PlayerHandle>,
    trigger: Arc<Trigger>,
    place: Arc<MenuContext>,
    turn: ClickLock,
}

/// The result of one action.
enum ActionOutcome {
    Done,
    /// The action had no effect.
    Failed(ActionError),
    /// The action may have happened, or only part of it did.
    InDoubt(String),
}

/// The result of a whole list of actions.
struct ListOutcome {
    has_succeeded: bool,
    /// Whether a `stop` action or a failed purchase ended the list.
    has_ended_early: bool,
}

impl ActionRunner {
    pub fn new(services: Arc<Services>, player: Arc<PlayerHandle>, trigger: Trigger) -> Self {
        Self { services, player, trigger: trigger.into(), place: Arc::default(), turn: ClickLock::default() }
    }

    /// Sends the verdict before it runs any success or deny action, which may take a long time.
    pub async fn check_conditions(
        self,
        conditions: Vec<Arc<Condition>>,
        is_final: bool,
        verdict: oneshot::Sender<bool>,
    ) {
        let mut evaluations = Vec::new();
        for condition in &conditions {
            evaluations.push(self.evaluate_condition(condition).await);
        }
        let failure = evaluations.iter().position(|evaluation| evaluation.truth != Some(true));
        _ = verdict.send(failure.is_none());
        for (index, evaluation) in evaluations.into_iter().enumerate() {
            if failure.map_or(is_final, |failure| index == failure) {
                self.report_result(evaluation).await;
            }
        }
    }

    /// Takes a command's price and records its use. Both are undone if the command does not run after all.
    pub async fn charge(
        self,
        price: Vec<Goods>,
        usage: UsageRecord,
        verdict: oneshot::Sender<bool>,
        receipt: oneshot::Receiver<()>,
    ) {
        let mut purchase = Purchase::new(&self);
        let accounts = &self.services.accounts;
        let player = self.player.identity.profile.id;
        price.iter().for_each(|goods| purchase.expect(goods));
        for goods in price {
            let outcome = purchase.take(goods.clone()).await;
            if let ActionOutcome::Failed(error) = &outcome {
                self.tell_error(error).await;
            }
            purchase.record_outcome(&ActionKind::Take(goods), outcome).await;
            if purchase.is_cancelled() {
                return;
            }
        }
        let usage_to_apply = usage.clone();
        match accounts.change_uses(player, move |uses| usage_to_apply.apply(uses)).await {
            Ok(before) => {
                if purchase.release().await && verdict.send(true).is_ok() && receipt.await.is_ok() {
                    return;
                }
                let revoking = accounts.change_uses(player, move |uses| usage.revoke(uses, &before)).await;
                revoking.or_log(format_args!("give {} back a use of {}", self.player.name(), self.origin()));
            }
            Err(error) => self.tell_error(&error.into()).await,
        }
        purchase.refund().await;
    }

    /// Runs a sign's command. There are many ways to change a sign's text, so the command only runs if it matches what
    /// an authorised player wrote.
    pub async fn run_sign(self, place: String, command: String) {
        let approved = self.services.store.approved_sign(place).await;
        let approved = approved.or_log(format_args!("check a sign for {}", self.player.name()));
        let is_approved = approved.map(|approved| approved.as_ref() == Some(&command));
        let refusal = match (is_approved, self.console(self.player.server().as_deref())) {
            (Some(true), Some(console)) => {
                tracing::info!("{} used a sign to run {command:?}", self.player.name());
                console.run(&command).await.err().map(|_| message!("command.unavailable"))
            }
            (Some(false), _) => Some(message!("sign.not-approved")),
            _ => Some(message!("command.unavailable")),
        };
        if let Some(refusal) = refusal {
            self.player.send(PlayerRequest::Tell(refusal)).await;
        }
    }

    pub async fn attempt(self, condition: Option<Arc<Condition>>, actions: Actions) {
        self.run_lists_if(condition.as_slice(), &[actions]).await;
    }

    async fn run_lists_if(&self, conditions: &[Arc<Condition>], lists: &[Actions]) {
        for condition in conditions {
            let evaluation = self.evaluate_condition(condition).await;
            let holds = evaluation.truth == Some(true);
            self.report_result(evaluation).await;
            if !holds {
                return;
            }
        }
        self.perform(lists).await;
    }

    /// Calls `question` with the player's context. Returns `None` if the player has left.
    async fn inspect<T: Send + 'static>(
        &self,
        question: impl FnOnce(&PlayerContext) -> T + Send + 'static,
    ) -> Option<T> {
        let (trigger, place) = (self.trigger.clone(), self.place.clone());
        self.player
            .inspect(move |subject| {
                question(&PlayerContext { arguments: &trigger.arguments, locals: &place.locals, ..subject })
            })
            .await
    }

    async fn inputs(&self, script: &Arc<Script>) -> Option<Vec<String>> {
        let script = script.clone();
        self.inspect(move |subject| script.inputs(subject)).await?
    }

    async fn run_script(&self, script: &Arc<Script>) -> Option<ScriptOutput> {
        self.run_script_on(script.clone(), self.inputs(script).await?).await
    }

    async fn run_script_on(&self, script: Arc<Script>, inputs: Vec<String>) -> Option<ScriptOutput> {
        let script = match &*script {
            Script::Written(script) => script.clone(),
            Script::Provided(offer, _) => {
                let result = self.services.plugins.call_extension(offer, &self.player, &inputs).await.ok()?;
                return Some(ScriptOutput { result: Some(result), requests: Vec::new() });
            }
        };
        let ending = tokio::task::spawn_blocking(move || script.run(inputs)).await.ok()?;
        ending
            .inspect_err(|why| {
                tracing::warn!(
                    "a script failed for {}, in {}: {:?}",
                    self.player.name(),
                    self.origin(),
                    why.to_string()
                )
            })
            .ok()
    }

    /// Names the part of the config that these actions came from, for logs.
    fn origin(&self) -> &str {
        self.trigger.chain.last().map_or("a command", String::as_str)
    }

    fn log_fault(&self, error: &ActionError) {
        if let Some(fault) = error.fault() {
            tracing::error!("could not run {} for {}: {fault}", self.origin(), self.player.name());
        }
    }

    pub async fn tell_error(&self, error: &ActionError) {
        self.log_fault(error);
        if !matches!(error, ActionError::Silent) {
            self.player.send(PlayerRequest::Tell(error.message())).await;
        }
    }

    async fn evaluate_condition(&self, condition: &Arc<Condition>) -> Evaluation {
        let balances = if condition.reads_backend_balance() { self.refresh_balances().await } else { Ok(()) };
        let mut answers: Vec<(_, Truth)> = Vec::new();
        for script in condition.scripts() {
            let answer = self.run_script(&script).await.and_then(|ending| ending.result);
            answers.push((script, answer));
        }
        let condition = condition.clone();
        let mut evaluation =
            self.inspect(move |subject| condition.evaluate(subject, &answers)).await.unwrap_or_default();
        if let (None, Err(error)) = (evaluation.truth, balances) {
            // The deny actions would say that the player has too little, which may not be true.
            self.tell_error(&error.into()).await;
            evaluation = Evaluation { is_explained: true, ..Evaluation::default() };
        }
        evaluation
    }

    async fn refresh_balances(&self) -> Result<(), BackendMoneyError> {
        self.services.backend_money.refresh(self.player.identity.profile.id).await
    }

    pub async fn holds(&self, condition: &Arc<Condition>) -> bool {
        self.evaluate_condition(condition).await.truth == Some(true)
    }

    async fn report_result(&self, evaluation: Evaluation) {
        if evaluation.truth != Some(true) && !evaluation.is_explained {
            self.player.send(PlayerRequest::Tell(message!("condition.denied"))).await;
        }
        self.run_follow_ups(evaluation).await;
    }

    /// The future is boxed because an action's condition can have actions of its own.
    fn run_follow_ups(&self, evaluation: Evaluation) -> Pin<Box<dyn Future<Output = ()> + Send + '_>> {
        Box::pin(async move {
            for actions in &evaluation.follow_ups {
                self.perform(std::slice::from_ref(actions)).await;
            }
        })
    }

    /// Runs the lists as one purchase: if a payment in one list fails, the later lists deliver nothing. Returns `false`
    /// if any action failed.
    pub async fn perform(&self, lists: &[Actions]) -> bool {
        self.perform_until_stopped(lists).await.has_succeeded
    }

    async fn perform_until_stopped(&self, lists: &[Actions]) -> ListOutcome {
        let start = clock::now();
        let mut purchase = Purchase::new(self);
        lists.iter().for_each(|actions| purchase.expect_trades(actions));
        for (index, actions) in lists.iter().enumerate() {
            self.run_actions(actions, start, index + 1 < lists.len(), &mut purchase).await;
            if purchase.is_stopped {
                break;
            }
        }
        let outcome = ListOutcome {
            has_succeeded: !purchase.has_failure,
            has_ended_early: purchase.is_stopped || purchase.is_cancelled(),
        };
        purchase.close().await;
        outcome
    }

    /// Runs one list. `has_more_lists` says whether more actions follow it.
    async fn run_actions(&self, actions: &Actions, start: Instant, has_more_lists: bool, purchase: &mut Purchase<'_>) {
        let mut history = FlowHistory::default();
        let prerendered_lines = self.prerender_console_lines(actions).await;
        let last_trade = actions
            .iter()
            .filter(|action| action.action_kind.any_matches(ActionKind::is_trade))
            .map(|action| action.delay);
        let lock_duration = if has_more_lists {
            MAX_CLICK_LOCK
        } else {
            last_trade.filter(|delay| *delay <= MAX_CLICK_LOCK).max().unwrap_or_default()
        };
        let mut stopped_at = None;
        for (index, (action, prerendered)) in actions.iter().zip(prerendered_lines).enumerate() {
            match history.decision(action) {
                // A delayed action that is listed before the `stop` still runs.
                _ if stopped_at.is_some_and(|position| action.position > position) => continue,
                FlowDecision::Stop => break,
                FlowDecision::Skip => continue,
                FlowDecision::Run
                    if purchase.is_cancelled() && (action.action_kind.is_trade() || !action.handles_failure()) =>
                {
                    continue;
                }
                FlowDecision::Run => {}
            }
            if action.delay > lock_duration || !keeps_click_lock(&actions[index..], start, has_more_lists) {
                self.turn.release();
            }
            let is_due = action.delay.is_zero()
                || self.services.stopping.run_until_cancelled(clock::sleep_until(start + action.delay)).await.is_some();
            let outcome = match if is_due { self.applies(action).await } else { None } {
                Some(true) => {
                    if action.reads_backend_balance {
                        // A balance that cannot be read is unknown, which the action handles like any placeholder.
                        _ = self.refresh_balances().await;
                    }
                    self.execute(&action.action_kind, prerendered, purchase).await
                }
                // Skipping a payment whose condition cannot be evaluated would give the goods away.
                None if !is_due || action.action_kind.any_matches(ActionKind::is_payment) => {
                    ActionOutcome::Failed(ActionError::ConditionFailed)
                }
                None if action.action_kind.any_matches(ActionKind::is_stop) => {
                    ActionOutcome::Failed(ActionError::ConditionFailed)
                }
                _ => continue,
            };
            // A guard that cannot be evaluated, or a pause that is cut short, must not let the next actions run.
            let is_failed_guard = !matches!(outcome, ActionOutcome::Done)
                && action.action_kind.any_matches(|kind| matches!(kind, ActionKind::Stop | ActionKind::Wait(_)));
            if std::mem::take(&mut purchase.is_stopped) || is_failed_guard {
                stopped_at = Some(action.position);
            }
            match &outcome {
                ActionOutcome::Failed(error) if actions.iter().any(Action::handles_failure) => self.log_fault(error),
                ActionOutcome::Failed(error) => self.tell_error(error).await,
                ActionOutcome::Done | ActionOutcome::InDoubt(_) => {}
            }
            purchase.has_failure |= !matches!(outcome, ActionOutcome::Done);
            history.record(action, matches!(outcome, ActionOutcome::Done));
            purchase.record_outcome(&action.action_kind, outcome).await;
            if is_failed_guard {
                purchase.refund().await;
            }
        }
        purchase.is_stopped = stopped_at.is_some();
    }

    /// Renders delayed console commands now, in case the player has left by the time they run.
    async fn prerender_console_lines(&self, actions: &Actions) -> Vec<Option<ConsoleLines>> {
        let mut prerendered = Vec::new();
        let mut has_waited = false;
        for action in actions.iter() {
            has_waited |= action.action_kind.any_matches(|kind| matches!(kind, ActionKind::Wait(_)));
            prerendered.push(if action.delay.is_zero() && !has_waited {
                None
            } else {
                self.console_lines(&action.action_kind).await.flatten()
            });
        }
        prerendered
    }

    async fn applies(&self, action: &Action) -> Truth {
        let is_its_click =
            action.clicks.is_none_or(|clicks| self.trigger.click.is_some_and(|click| clicks.contains(&click)));
        if !is_its_click || fastrand::f64() >= action.chance {
            return Some(false);
        }
        if let Some(node) = action.permission.clone()
            && !self.inspect(move |subject| subject.permissions.has(&node)).await?
        {
            return Some(false);
        }
        let Some(condition) = &action.condition else { return Some(true) };
        let evaluation = self.evaluate_condition(condition).await;
        let truth = evaluation.truth;
        self.run_follow_ups(evaluation).await;
        truth
    }
}

/// Whether the player's next click must still wait when the first of these actions starts. A `wait` holds the click
/// back only if it is short and a trade may follow it.
fn keeps_click_lock(actions: &[Action], start: Instant, has_more_lists: bool) -> bool {
    let [Action { action_kind: ActionKind::Wait(duration), .. }, rest @ ..] = actions else { return true };
    clock::now().duration_since(start).saturating_add(*duration) <= MAX_CLICK_LOCK
        && (has_more_lists || rest.iter().any(|action| action.action_kind.any_matches(ActionKind::is_trade)))
}
