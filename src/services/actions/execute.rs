//! Executes each kind of action.

use std::sync::Arc;

use tokio::sync::mpsc;
use tokio::time::Instant;

use super::purchase::Purchase;
use super::{Outcome, Performance};
use crate::hosting::{Console, ConsoleError, reads_as_failure};
use crate::lang::actions::{Actions, Deed};
use crate::lang::command_line::CommandLine;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Subject;
use crate::lang::script::{Request, Script};
use crate::model::variable_key;
use crate::player::{Goal, Landing, MenuEvent, MenuOrder, Order, Overlay};
use crate::protocol::display::BossBar;
use crate::protocol::text::Text;
use crate::protocol::transfer;
use crate::text::markup::Template;
use crate::text::messages::message;

/// Rendered console commands and the server that should run them.
pub struct Lines {
    server: Option<String>,
    lines: Vec<String>,
}

fn filled(lines: &[CommandLine], subject: &Subject) -> Option<Vec<String>> {
    lines.iter().map(|line| line.render(subject)).collect()
}

fn unfit() -> Outcome {
    Outcome::Failed(Some(message!("action.unfit")))
}

pub fn unavailable() -> Outcome {
    Outcome::Failed(Some(message!("command.unavailable")))
}

impl Performance {
    pub(super) async fn act(&self, deed: &Deed, reserve: Option<Lines>, purchase: &mut Purchase<'_>) -> Outcome {
        let outcome = match deed.clone() {
            Deed::Message(text) => self.overlay(move |subject| Overlay::Chat(subject.text(&text))).await,
            Deed::ActionBar(text) => self.overlay(move |subject| Overlay::ActionBar(subject.text(&text))).await,
            Deed::Title { title, subtitle, times } => {
                self.overlay(move |subject| Overlay::Title(subject.text(&title), subject.text(&subtitle), times)).await
            }
            Deed::BossBar { text, color, progress, duration } => {
                self.overlay(move |subject| {
                    Overlay::BossBar(BossBar { text: subject.text(&text), color, progress }, duration)
                })
                .await
            }
            Deed::Sound(sound) => self.overlay(move |_| Overlay::Sound(sound)).await,
            Deed::Broadcast(text) => self.broadcast(text).await,
            Deed::PlayerCommands(lines) => self.command_as_player(lines).await,
            Deed::ConsoleCommands { success, .. } => Some(match self.console_lines(deed).await.unwrap_or(reserve) {
                Some(lines) => self.command_on_console(lines, success, purchase).await,
                None => unfit(),
            }),
            Deed::Connect(world) => self.connect(&world, purchase.has_paid()).await,
            Deed::Transfer(to) => match self.inspect(|subject| transfer::is_supported(subject.version)).await {
                Some(true) => {
                    self.player.send(Order::Transfer(to)).await;
                    Some(Outcome::Done)
                }
                is_supported => is_supported.map(|_| Outcome::Failed(Some(message!("travel.too-old-to-transfer")))),
            },
            Deed::ConnectTo(name) => {
                match self.inspect(move |subject| subject.plain(&name)).await.flatten().map(|name| name.to_lowercase())
                {
                    Some(name) if self.network.config().destinations().any(|known| known == name) => {
                        self.connect(&name, purchase.has_paid()).await
                    }
                    _ => Some(unfit()),
                }
            }
            Deed::Kick(reason) => self.kick(reason).await,
            Deed::OpenMenu(name, arguments) => {
                let arguments =
                    self.inspect(move |subject| arguments.iter().map(|word| subject.plain(word)).collect()).await;
                Some(match arguments.flatten() {
                    Some(arguments) => {
                        self.open_menu(&name, arguments).await.map_or_else(Outcome::Failed, |()| Outcome::Done)
                    }
                    None => unfit(),
                })
            }
            Deed::Back => Some(self.go_back().await.map_or_else(Outcome::Failed, |()| Outcome::Done)),
            Deed::TurnPage(by) => self.order(MenuOrder::Relay(self.place.sitting, MenuEvent::Turn(by)).into()).await,
            Deed::CloseMenu => self.order(MenuOrder::Close(self.place.sitting).into()).await,
            Deed::RefreshMenu => self.order(MenuOrder::Relay(self.place.sitting, MenuEvent::Refresh).into()).await,
            Deed::Branch { condition, allow, deny } => Some(self.branch(&condition, [allow, deny], purchase).await),
            Deed::Give(goods) => Some(purchase.give(goods).await),
            Deed::Take(goods) => Some(purchase.take(goods).await),
            Deed::SetMoney(amount, currency) => Some(purchase.set_money(amount, currency).await),
            Deed::SetVariable(key, value) => match self.inspect(move |subject| subject.plain(&value)).await {
                Some(Some(value)) => Some(self.set_variable(&key, value).await),
                rendered => rendered.map(|_| unfit()),
            },
            Deed::Script(script) => Some(self.act_by_script(script).await),
        };
        // The player has left.
        outcome.unwrap_or(Outcome::Failed(None))
    }

    async fn act_by_script(&self, script: Arc<Script>) -> Outcome {
        let Script::Provided(offer, _) = &*script else {
            let Some(ending) = self.run_script(&script).await else { return unavailable() };
            return self.grant(ending.requests, ending.result != Some(false)).await;
        };
        let Some(inputs) = self.inputs(&script).await else { return unfit() };
        match self.network.ask_plugin(offer, &self.player, &inputs).await {
            Ok(true) => Outcome::Done,
            failure => Outcome::Failed(failure.err()),
        }
    }

    /// Runs the `allow` or the `deny` list. Neither runs if the condition cannot be evaluated.
    async fn branch(
        &self,
        condition: &Arc<Condition>,
        [allow, deny]: [Actions; 2],
        purchase: &mut Purchase<'_>,
    ) -> Outcome {
        let finding = self.ask(condition).await;
        let truth = finding.truth;
        self.follow_up(finding).await;
        let Some(holds) = truth else { return Outcome::Failed(Some(message!("condition.denied"))) };
        let actions = if holds { &allow } else { &deny };
        purchase.expect_trades(actions);
        Box::pin(self.go_through(actions, Instant::now(), true, purchase)).await;
        Outcome::Done
    }

    /// Sends the player to a world. A paid connection only succeeds when the player arrives, however long they queue.
    async fn connect(&self, world: &str, is_paid_for: bool) -> Option<Outcome> {
        let goal = Goal::new(world, Landing::Entrance);
        let (receipt, mut arrival) = mpsc::channel(1);
        if !is_paid_for {
            return self.order(Order::Go(goal)).await;
        }
        self.turn.release();
        self.player.send(Order::Go(Goal { receipt: Some(receipt), ..goal })).await;
        arrival.recv().await.map(|()| Outcome::Done)
    }

    /// Sends a request to the player's task. Returns `None` if the player has left.
    pub(super) async fn order(&self, order: Order) -> Option<Outcome> {
        self.player.request(|receipt| Order::Receipted(order.into(), receipt)).await.map(|()| Outcome::Done)
    }

    async fn kick(&self, reason: Template) -> Option<Outcome> {
        self.order(Order::Dismiss(self.inspect(move |subject| subject.text(&reason)).await?)).await
    }

    async fn overlay(&self, render: impl FnOnce(&Subject) -> Overlay + Send + 'static) -> Option<Outcome> {
        self.player.send(Order::Show(self.inspect(render).await?)).await;
        Some(Outcome::Done)
    }

    async fn broadcast(&self, text: Template) -> Option<Outcome> {
        self.announce(&self.inspect(move |subject| subject.text(&text)).await?).await;
        Some(Outcome::Done)
    }

    pub(super) async fn announce(&self, text: &Text) {
        self.network.tell_everyone(text.clone().into()).await;
    }

    async fn command_as_player(&self, lines: Vec<CommandLine>) -> Option<Outcome> {
        let Some(lines) = self.inspect(move |subject| filled(&lines, subject)).await? else { return Some(unfit()) };
        if !self.player.workload.may_run_commands(lines.len()) {
            return Some(Outcome::Failed(Some(message!("action.too-many-commands"))));
        }
        for line in lines {
            self.player.send(Order::Command(line, self.occasion.chain.clone())).await;
        }
        Some(Outcome::Done)
    }

    /// Renders the commands of a console action. Returns `None` if the player has left, and `Some(None)` for any other
    /// kind of action or if a value is not valid where it is used.
    pub(super) async fn console_lines(&self, deed: &Deed) -> Option<Option<Lines>> {
        let Deed::ConsoleCommands { lines, server, .. } = deed.clone() else { return Some(None) };
        self.inspect(move |subject| {
            Some(Lines { server: server.or(subject.server.map(str::to_owned)), lines: filled(&lines, subject)? })
        })
        .await
    }

    async fn command_on_console(
        &self,
        Lines { server, lines }: Lines,
        success: Option<String>,
        purchase: &mut Purchase<'_>,
    ) -> Outcome {
        let Some(console) = self.console(server.as_deref()) else { return unavailable() };
        if !purchase.release().await {
            return unavailable();
        }
        for (done, line) in lines.iter().enumerate() {
            let failure = match console.run(line).await {
                Ok(reply) if success.as_ref().map_or(!reads_as_failure(&reply), |words| reply.contains(words)) => {
                    continue;
                }
                Ok(reply) => {
                    tracing::info!("{line:?}, in {}, was answered {reply:?}", self.origin());
                    Outcome::Failed(None)
                }
                Err(error @ ConsoleError::NotSent(_)) => {
                    tracing::warn!("{line:?}, in {}: {error}", self.origin());
                    unavailable()
                }
                Err(error) => return Outcome::InDoubt(format!("{line:?}: {error}")),
            };
            return if done == 0 {
                failure
            } else {
                Outcome::InDoubt(format!("{line:?} failed, after the commands before it had run"))
            };
        }
        Outcome::Done
    }

    pub(super) fn console(&self, server: Option<&str>) -> Option<Arc<Console>> {
        let console = self.network.console(server?);
        if console.is_none() {
            tracing::warn!("{} needs the console of {}, which has no rcon", self.origin(), server?);
        }
        console
    }

    async fn set_variable(&self, key: &str, value: String) -> Outcome {
        let Ok(key) = variable_key(key) else { return unfit() };
        match self.network.accounts.set_variable(self.player.identity.profile.id, key, value).await {
            Ok(true) => Outcome::Done,
            Ok(false) => unfit(),
            Err(error) => Outcome::Failed(Some(error.into())),
        }
    }

    async fn grant(&self, requests: Vec<Request>, succeeded: bool) -> Outcome {
        for request in requests {
            match request {
                Request::Tell(text) => {
                    self.player.send(Order::Show(Overlay::Chat(Text::plain(text.replace('§', ""))))).await
                }
                Request::Variable(key, value) => {
                    if let failure @ Outcome::Failed(_) = self.set_variable(&key, value).await {
                        return failure;
                    }
                }
            }
        }
        if succeeded { Outcome::Done } else { Outcome::Failed(None) }
    }
}
