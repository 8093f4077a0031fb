//! Executes each kind of action.

use std::sync::Arc;

use tokio::sync::mpsc;
use tracing::Level;

use super::purchase::Purchase;
use super::{ActionError, ActionOutcome, ActionRunner};
use crate::clock;
use crate::hosting::{Console, ConsoleError, is_failure_reply};
use crate::lang::actions::{ActionKind, Actions};
use crate::lang::command_line::CommandLine;
use crate::lang::conditions::Condition;
use crate::lang::player_context::PlayerContext;
use crate::lang::script::{Script, ScriptRequest};
use crate::model::variable_key;
use crate::player::{Destination, MenuEvent, MenuRequest, Overlay, PlayerRequest, SpawnMode};
use crate::protocol::display::BossBar;
use crate::protocol::text::Text;
use crate::protocol::transfer;
use crate::text::markup::Template;
use crate::yaml::spelling;

/// Rendered console commands and the server that should run them.
pub struct ConsoleLines {
    server: Option<String>,
    lines: Vec<String>,
}

fn render_lines(lines: &[CommandLine], subject: &PlayerContext) -> Option<Vec<String>> {
    lines.iter().map(|line| line.render(subject)).collect()
}

fn invalid_value() -> ActionOutcome {
    ActionOutcome::Failed(ActionError::InvalidValue)
}

pub fn unavailable() -> ActionOutcome {
    ActionOutcome::Failed(ActionError::Unavailable)
}

impl ActionRunner {
    pub(super) async fn execute(
        &self,
        action_kind: &ActionKind,
        prerendered: Option<ConsoleLines>,
        purchase: &mut Purchase<'_>,
    ) -> ActionOutcome {
        let outcome = match action_kind.clone() {
            ActionKind::Message(text) => self.overlay(move |subject| Overlay::Chat(subject.text(&text))).await,
            ActionKind::ActionBar(text) => self.overlay(move |subject| Overlay::ActionBar(subject.text(&text))).await,
            ActionKind::Title { title, subtitle, times } => {
                self.overlay(move |subject| Overlay::Title(subject.text(&title), subject.text(&subtitle), times)).await
            }
            ActionKind::BossBar { text, color, progress, duration } => {
                self.overlay(move |subject| {
                    Overlay::BossBar(BossBar { text: subject.text(&text), color, progress }, duration)
                })
                .await
            }
            ActionKind::Sound(sound) => self.overlay(move |_| Overlay::Sound(sound)).await,
            ActionKind::Broadcast(text) => self.broadcast(text).await,
            ActionKind::PlayerCommands(lines) => self.run_as_player(lines).await,
            ActionKind::ConsoleCommands { success, .. } => {
                Some(match self.console_lines(action_kind).await.unwrap_or(prerendered) {
                    Some(lines) => self.run_console_commands(lines, success, purchase).await,
                    None => invalid_value(),
                })
            }
            ActionKind::Connect(world) => self.connect(&world, purchase.has_paid()).await,
            ActionKind::Transfer(to) => match self.inspect(|subject| transfer::is_supported(subject.version)).await {
                Some(true) => {
                    self.player.send(PlayerRequest::Transfer(to)).await;
                    Some(ActionOutcome::Done)
                }
                is_supported => is_supported.map(|_| ActionOutcome::Failed(ActionError::TooOldToTransfer)),
            },
            ActionKind::ConnectTo(name) => {
                match self.inspect(move |subject| subject.plain(&name)).await.flatten().map(|name| name.to_lowercase())
                {
                    Some(name) if self.services.config().destinations().any(|known| known == name) => {
                        self.connect(&name, purchase.has_paid()).await
                    }
                    _ => Some(invalid_value()),
                }
            }
            ActionKind::Kick(reason) => self.kick(reason).await,
            ActionKind::OpenMenu(name, arguments) => {
                let arguments =
                    self.inspect(move |subject| arguments.iter().map(|word| subject.plain(word)).collect()).await;
                Some(match arguments.flatten() {
                    Some(arguments) => self
                        .open_menu(&name, arguments)
                        .await
                        .map_or_else(ActionOutcome::Failed, |()| ActionOutcome::Done),
                    None => invalid_value(),
                })
            }
            ActionKind::Back => Some(self.go_back().await.map_or_else(ActionOutcome::Failed, |()| ActionOutcome::Done)),
            ActionKind::TurnPage(by) => {
                self.request(MenuRequest::Relay(self.place.menu_session, MenuEvent::Turn(by)).into()).await
            }
            ActionKind::CloseMenu => self.request(MenuRequest::Close(self.place.menu_session).into()).await,
            ActionKind::RefreshMenu => {
                self.request(MenuRequest::Relay(self.place.menu_session, MenuEvent::Refresh).into()).await
            }
            ActionKind::Branch { condition, allow, deny } => {
                Some(self.branch(&condition, [allow, deny], purchase).await)
            }
            ActionKind::Give(goods) => Some(purchase.give(goods).await),
            ActionKind::Take(goods) => Some(purchase.take(goods).await),
            ActionKind::SetMoney(amount, currency) => Some(purchase.set_money(amount, currency).await),
            ActionKind::ChangePermission(change) => {
                Some(self.change_permission(change, purchase).await.unwrap_or_else(ActionOutcome::Failed))
            }
            ActionKind::SetVariable(key, value) => match self.inspect(move |subject| subject.plain(&value)).await {
                Some(Some(value)) => Some(self.set_variable(&key, value).await),
                rendered => rendered.map(|_| invalid_value()),
            },
            ActionKind::AddToVariable(key, amount) => self.add_to_variable(key, amount).await,
            ActionKind::Chat(text) => self.chat(text).await,
            ActionKind::Log(level, text) => self.log(level, text).await,
            ActionKind::Wait(duration) => {
                self.services.stopping.run_until_cancelled(clock::sleep(duration)).await.map(|()| ActionOutcome::Done)
            }
            ActionKind::Stop => {
                purchase.is_stopped = true;
                Some(ActionOutcome::Done)
            }
            ActionKind::Script(script) => Some(self.run_script_action(script).await),
        };
        // The player has left.
        outcome.unwrap_or(ActionOutcome::Failed(ActionError::Silent))
    }

    async fn run_script_action(&self, script: Arc<Script>) -> ActionOutcome {
        let Script::Provided(offer, _) = &*script else {
            let Some(ending) = self.run_script(&script).await else { return unavailable() };
            return self.apply_script_requests(ending.requests, ending.result != Some(false)).await;
        };
        let Some(inputs) = self.inputs(&script).await else { return invalid_value() };
        match self.services.plugins.call_extension(offer, &self.player, &inputs).await {
            Ok(true) => ActionOutcome::Done,
            Ok(false) => ActionOutcome::Failed(ActionError::Silent),
            Err(error) => ActionOutcome::Failed(ActionError::Extension(error)),
        }
    }

    /// Runs the `allow` or the `deny` list. Neither runs if the condition cannot be evaluated.
    async fn branch(
        &self,
        condition: &Arc<Condition>,
        [allow, deny]: [Actions; 2],
        purchase: &mut Purchase<'_>,
    ) -> ActionOutcome {
        let evaluation = self.evaluate_condition(condition).await;
        let truth = evaluation.truth;
        self.run_follow_ups(evaluation).await;
        let Some(holds) = truth else { return ActionOutcome::Failed(ActionError::ConditionFailed) };
        let actions = if holds { &allow } else { &deny };
        purchase.expect_trades(actions);
        Box::pin(self.run_actions(actions, clock::now(), true, purchase)).await;
        ActionOutcome::Done
    }

    /// Sends the player to a world. A paid connection only succeeds when the player arrives, however long they queue.
    async fn connect(&self, world: &str, is_paid_for: bool) -> Option<ActionOutcome> {
        let destination = Destination::new(world, SpawnMode::Entrance);
        let (receipt, mut arrival) = mpsc::channel(1);
        if !is_paid_for {
            return self.request(PlayerRequest::Go(destination)).await;
        }
        self.turn.release();
        self.player.send(PlayerRequest::Go(Destination { receipt: Some(receipt), ..destination })).await;
        arrival.recv().await.map(|()| ActionOutcome::Done)
    }

    /// Sends a request to the player's task. Returns `None` if the player has left.
    pub(super) async fn request(&self, request: PlayerRequest) -> Option<ActionOutcome> {
        self.player
            .request(|receipt| PlayerRequest::WithAck(request.into(), receipt))
            .await
            .map(|()| ActionOutcome::Done)
    }

    async fn kick(&self, reason: Template) -> Option<ActionOutcome> {
        self.request(PlayerRequest::KickWithText(self.inspect(move |subject| subject.text(&reason)).await?)).await
    }

    async fn overlay(&self, render: impl FnOnce(&PlayerContext) -> Overlay + Send + 'static) -> Option<ActionOutcome> {
        self.player.send(PlayerRequest::Show(self.inspect(render).await?)).await;
        Some(ActionOutcome::Done)
    }

    async fn broadcast(&self, text: Template) -> Option<ActionOutcome> {
        self.announce(&self.inspect(move |subject| subject.text(&text)).await?).await;
        Some(ActionOutcome::Done)
    }

    pub(super) async fn announce(&self, text: &Text) {
        self.services.cluster.tell_everyone(text.clone().into()).await;
    }

    async fn run_as_player(&self, lines: Vec<CommandLine>) -> Option<ActionOutcome> {
        let Some(lines) = self.inspect(move |subject| render_lines(&lines, subject)).await? else {
            return Some(invalid_value());
        };
        if !self.player.task_limits.may_run_commands(lines.len()) {
            return Some(ActionOutcome::Failed(ActionError::TooManyCommands));
        }
        for line in lines {
            self.player.send(PlayerRequest::Command(line, self.trigger.chain.clone())).await;
        }
        Some(ActionOutcome::Done)
    }

    async fn chat(&self, text: Template) -> Option<ActionOutcome> {
        // A chat message that starts with a slash is a command, and a player's value must not choose one.
        let text = self.inspect(move |subject| subject.plain(&text)).await?;
        let Some(text) = text.filter(|text| !text.trim().is_empty() && !text.trim_start().starts_with('/')) else {
            return Some(invalid_value());
        };
        if !self.player.task_limits.may_run_commands(1) {
            return Some(ActionOutcome::Failed(ActionError::TooManyCommands));
        }
        self.request(PlayerRequest::Chat(text)).await
    }

    async fn log(&self, level: Level, text: Template) -> Option<ActionOutcome> {
        let text = self.inspect(move |subject| subject.text(&text).to_string()).await?;
        let line = format!("{}: {}", self.origin(), text.replace(char::is_control, " "));
        match level {
            Level::ERROR => tracing::error!("{line}"),
            Level::WARN => tracing::warn!("{line}"),
            Level::INFO => tracing::info!("{line}"),
            _ => tracing::debug!("{line}"),
        }
        Some(ActionOutcome::Done)
    }

    /// Renders the commands of a console action. Returns `None` if the player has left, and `Some(None)` for any other
    /// kind of action or if a value is not valid where it is used.
    pub(super) async fn console_lines(&self, action_kind: &ActionKind) -> Option<Option<ConsoleLines>> {
        let ActionKind::ConsoleCommands { lines, server, .. } = action_kind.clone() else { return Some(None) };
        self.inspect(move |subject| {
            Some(ConsoleLines {
                server: server.or(subject.server.map(str::to_owned)),
                lines: render_lines(&lines, subject)?,
            })
        })
        .await
    }

    async fn run_console_commands(
        &self,
        ConsoleLines { server, lines }: ConsoleLines,
        success: Option<String>,
        purchase: &mut Purchase<'_>,
    ) -> ActionOutcome {
        let Some(console) = self.console(server.as_deref()) else { return unavailable() };
        if !purchase.release().await {
            return unavailable();
        }
        for (done, line) in lines.iter().enumerate() {
            let failure = match console.run(line).await {
                Ok(reply) if success.as_ref().map_or(!is_failure_reply(&reply), |words| reply.contains(words)) => {
                    continue;
                }
                Ok(reply) => {
                    tracing::info!(
                        "{} ran {line:?} for {}, and the server answered {reply:?}",
                        self.origin(),
                        self.player.name()
                    );
                    ActionOutcome::Failed(ActionError::Silent)
                }
                Err(error @ ConsoleError::NotSent(_)) => {
                    tracing::warn!("{} could not run {line:?} for {}: {error}", self.origin(), self.player.name());
                    unavailable()
                }
                Err(error) => return ActionOutcome::InDoubt(format!("{line:?}: {error}")),
            };
            return if done == 0 {
                failure
            } else {
                ActionOutcome::InDoubt(format!("{line:?} failed, after the commands before it had run"))
            };
        }
        ActionOutcome::Done
    }

    pub(super) fn console(&self, server: Option<&str>) -> Option<Arc<Console>> {
        let console = self.services.consoles.get(server?);
        if console.is_none() {
            tracing::warn!(
                "could not run {} for {}: it needs the console of {}. Set `rcon` or `process` for that server.",
                self.origin(),
                self.player.name(),
                server?
            );
        }
        console
    }

    async fn set_variable(&self, key: &str, value: String) -> ActionOutcome {
        let Ok(key) = variable_key(key) else { return invalid_value() };
        match self.services.accounts.set_variable(self.player.identity.profile.id, key, value).await {
            Ok(true) => ActionOutcome::Done,
            Ok(false) => invalid_value(),
            Err(error) => ActionOutcome::Failed(error.into()),
        }
    }

    async fn add_to_variable(&self, key: String, amount: Template) -> Option<ActionOutcome> {
        let amount = self.inspect(move |subject| spelling::number(&subject.plain(&amount)?)).await?;
        let Some(amount) = amount else { return Some(invalid_value()) };
        let add = move |old: Option<&str>| {
            // Rounding hides the error of binary fractions, so that 0.1 and 0.2 make 0.3.
            let sum = old.map_or(Some(0.0), spelling::number)? + amount;
            let rounded = spelling::number(&format!("{sum:.9}"))?;
            Some(if rounded == 0.0 { "0".to_owned() } else { rounded.to_string() })
        };
        Some(match self.services.accounts.change_variable(self.player.identity.profile.id, key, add).await {
            Ok(true) => ActionOutcome::Done,
            Ok(false) => invalid_value(),
            Err(error) => ActionOutcome::Failed(error.into()),
        })
    }

    async fn apply_script_requests(&self, requests: Vec<ScriptRequest>, succeeded: bool) -> ActionOutcome {
        for request in requests {
            match request {
                ScriptRequest::Tell(text) => {
                    self.player.send(PlayerRequest::Show(Overlay::Chat(Text::plain(text.replace('§', ""))))).await
                }
                ScriptRequest::Variable(key, value) => {
                    if let failure @ ActionOutcome::Failed(_) = self.set_variable(&key, value).await {
                        return failure;
                    }
                }
            }
        }
        if succeeded { ActionOutcome::Done } else { ActionOutcome::Failed(ActionError::Silent) }
    }
}
