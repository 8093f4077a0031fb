//! Runs a player's slow work. Each piece of work is a separate task, so that a disconnect leaves nothing half done.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::ActionRunner;
use crate::hosting::TeleportError;
use crate::lang::events::{EventDecision, EventKind, Side};
use crate::player::{PlayerHandle, PlayerRequest, PlayerTask, RemoteRequest, Trigger};
use crate::protocol::common::ChannelMessage;
use crate::rules::display_names::DisplayName;
use crate::services::{Sender, Services};
use crate::text::errors::OrLog;

/// This is enough for a plugin to move every player of a large server at once.
const MAX_DELIVERIES: usize = 4096;

/// How many plugin messages of one player may wait for plugins.
const MAX_INTERCEPTED: usize = 256;

type Intercepted = (Side, Box<ChannelMessage>, Option<String>);
type Delivery = (Vec<Arc<PlayerHandle>>, RemoteRequest);

pub struct PlayerTasks {
    services: Arc<Services>,
    player: Arc<PlayerHandle>,
    last_server: Option<String>,
    /// This channel closes when the last command has finished. The next command waits for that.
    last_command: Option<oneshot::Receiver<()>>,
    check_result: Option<oneshot::Receiver<bool>>,
    /// Whether the pending check is the payment for a command.
    is_charging: bool,
    delivery_sender: Option<mpsc::Sender<Delivery>>,
    intercept_sender: Option<mpsc::Sender<Intercepted>>,
}

impl PlayerTasks {
    pub fn new(services: Arc<Services>, player: Arc<PlayerHandle>) -> Self {
        Self {
            services,
            player,
            last_server: None,
            last_command: None,
            check_result: None,
            is_charging: false,
            delivery_sender: None,
            intercept_sender: None,
        }
    }

    /// Starts a task. Returns `false` if the player already has too many tasks.
    pub fn start(&mut self, task: PlayerTask) -> bool {
        let services = self.services.clone();
        let player = self.player.clone();
        let runner = |trigger: Trigger| ActionRunner::new(services.clone(), player.clone(), trigger);
        match task {
            PlayerTask::Run(line, resolver) => self.spawn_ordered(async move {
                let (Ok(lines) | Err(lines)) =
                    services.commands.run(services, Sender::Player(player.clone(), resolver), &line).await;
                for line in lines {
                    player.send(PlayerRequest::Tell(line)).await;
                }
            }),
            PlayerTask::Complete(request, line, resolver) => self.spawn_ordered(async move {
                let matches =
                    services.commands.complete(&services, &Sender::Player(player.clone(), resolver), &line).await;
                player.send(PlayerRequest::Complete(request, matches)).await;
            }),
            PlayerTask::Charge { price, usage, trigger, receipt } => {
                let check_result = self.expect_check_result();
                self.is_charging = true;
                self.spawn_limited(runner(trigger).charge(price, usage, check_result, receipt))
            }
            PlayerTask::CheckConditions { conditions, trigger, is_final } => {
                let check_result = self.expect_check_result();
                self.spawn_limited(runner(trigger).check_conditions(conditions, is_final, check_result))
            }
            PlayerTask::ChangeUses(change) => self.spawn_unlimited(async move {
                let saving = services.accounts.change_uses(player.identity.profile.id, change).await;
                saving.or_log(format_args!("save the cooldowns of {}", player.name()));
            }),
            PlayerTask::ApproveSign { place, command } => self.spawn_ordered(async move {
                let saving = services.store.approve_sign(place, command).await;
                saving.or_log(format_args!("save the sign that {} wrote", player.name()));
            }),
            PlayerTask::RunSign { place, command } => {
                self.spawn_ordered(runner(Trigger::default()).run_sign(place, command))
            }
            PlayerTask::RunActions(condition, actions, trigger) => {
                self.spawn_limited(runner(trigger).attempt(condition, actions))
            }

            PlayerTask::Arrived(server) => {
                self.spawn_unlimited(runner(Trigger::default()).pay_owed_refunds(server.clone()));
                self.spawn_unlimited(runner(Trigger::default()).deliver_rewards());
                if services.config().logic.reads_backend_balance {
                    let runner = runner(Trigger::default());
                    self.spawn_unlimited(async move { drop(runner.refresh_balances().await) });
                }
                let from = self.last_server.replace(server.name.clone());
                if from.is_none() {
                    self.spawn_unlimited(runner(Trigger::default()).open_join_menu());
                }
                services.events.publish(Some(&player), EventKind::Switch { from, to: server.name.clone() });
                self.spawn_unlimited(async move {
                    if services.config().settings.reconnect {
                        let saving =
                            services.store.set_last_server(player.identity.profile.id, server.name.clone()).await;
                        saving.or_log(format_args!("save the last server of {}", player.name()));
                    }
                })
            }
            PlayerTask::Teleport(server, command) => self.spawn_unlimited(async move {
                let outcome = match services.consoles.get(&server.name) {
                    Some(console) => console.teleport(&command).await,
                    None => Err(TeleportError::NoConsole),
                };
                let outcome = outcome.inspect_err(|error| {
                    tracing::warn!("could not teleport {} on {} with {command:?}: {error}", player.name(), server.name)
                });
                player.send(PlayerRequest::Teleported(outcome.is_ok())).await;
            }),
            PlayerTask::Deliver(recipients, remote_request) => {
                self.deliver(recipients, remote_request);
                true
            }
            PlayerTask::Console(server, lines) => self.spawn_unlimited(async move {
                let Some(console) = services.consoles.get(&server.name) else { return };
                for line in lines {
                    if let Err(error) = console.run_vanilla(&line).await {
                        return tracing::warn!(
                            "could not run {line:?} on {} for {}: {error}",
                            server.name,
                            player.name()
                        );
                    }
                }
            }),
            PlayerTask::Upkeep(server, upkeep) => {
                self.spawn_unlimited(services.upkeep.clone().run(player, server, upkeep))
            }
            PlayerTask::AskPlugins(event) => self.spawn_unlimited(async move {
                player.send(PlayerRequest::PluginDecision(services.plugins.decide(&player, *event).await)).await;
            }),
            PlayerTask::Intercept(from, message, server) => {
                self.intercept((from, message, server));
                true
            }
            PlayerTask::PublishDisplayName(display_name) => {
                self.spawn_unlimited(publish(services, player, *display_name))
            }
        }
    }

    /// A single task makes all of a backend's deliveries, so that they stay in order.
    fn deliver(&mut self, recipients: Vec<Arc<PlayerHandle>>, remote_request: RemoteRequest) {
        let delivery_sender = self.delivery_sender.get_or_insert_with(|| {
            let (delivery_sender, mut deliveries) = mpsc::channel::<Delivery>(MAX_DELIVERIES);
            let services = self.services.clone();
            self.services.tasks.spawn(async move {
                while let Some((recipients, remote_request)) = deliveries.recv().await {
                    services.cluster.deliver(&recipients, remote_request).await;
                }
            });
            delivery_sender
        });
        if delivery_sender.try_send((recipients, remote_request)).is_err() {
            tracing::warn!(
                "dropped a BungeeCord message from the server of {}, because {MAX_DELIVERIES} are already waiting",
                self.player.name()
            );
        }
    }

    /// A single task passes all intercepted messages to the plugins, so that they stay in order.
    fn intercept(&mut self, intercepted: Intercepted) {
        let intercept_sender = self.intercept_sender.get_or_insert_with(|| {
            let services = self.services.clone();
            let player = self.player.clone();
            let (intercept_sender, mut intercepted_messages) = mpsc::channel::<Intercepted>(MAX_INTERCEPTED);
            self.services.tasks.spawn(async move {
                while let Some((from, message, server)) = intercepted_messages.recv().await {
                    let ChannelMessage { channel, data } = *message.clone();
                    if let EventDecision::Allow =
                        services.plugins.decide(&player, EventKind::Message { channel, from, data }).await
                    {
                        let to = if from == Side::Client { Side::Server } else { Side::Client };
                        player.send(PlayerRequest::Relay(to, message, server)).await;
                    }
                }
            });
            intercept_sender
        });
        if intercept_sender.try_send(intercepted).is_err() {
            tracing::warn!(
                "dropped a plugin message of {}, because {MAX_INTERCEPTED} are already waiting for plugins",
                self.player.name()
            );
        }
    }

    pub fn save_play_time(&self, played: Duration) {
        let services = self.services.clone();
        let player = self.player.clone();
        self.spawn_unlimited(async move {
            let saving = services.accounts.set_play_time(player.identity.profile.id, played).await;
            saving.or_log(format_args!("save the play time of {}", player.name()));
        });
    }

    /// Waits for the result of the check on the held command. A task that ends without a result has refused the
    /// command.
    pub async fn next_check_result(&mut self) -> bool {
        let Some(check_result) = &mut self.check_result else { return pending().await };
        let store = &self.services.store;
        let player = self.player.identity.profile.id;
        let passed = tokio::select! {
            biased;
            check_result = check_result => check_result == Ok(true),
            // The player's chat must not wait through a database outage. The task then finds its receiver gone, and
            // refunds.
            () = store.until_in_doubt(player), if self.is_charging => false,
        };
        (self.check_result, self.is_charging) = (None, false);
        passed
    }

    fn expect_check_result(&mut self) -> oneshot::Sender<bool> {
        let (sender, receiver) = oneshot::channel();
        self.check_result = Some(receiver);
        sender
    }

    /// Spawns work outside the player's task limit. This is for work that the proxy starts, which a player cannot
    /// multiply.
    fn spawn_unlimited(&self, work: impl Future<Output = ()> + Send + 'static) -> bool {
        self.services.tasks.spawn(work);
        true
    }

    fn spawn_limited(&self, work: impl Future<Output = ()> + Send + 'static) -> bool {
        self.player.task_limits.permit().is_some_and(|permit| {
            self.spawn_unlimited(async move {
                work.await;
                drop(permit);
            })
        })
    }

    fn spawn_ordered(&mut self, work: impl Future<Output = ()> + Send + 'static) -> bool {
        if self.player.task_limits.permit().is_none() {
            return false;
        }
        let (done, next) = oneshot::channel();
        let previous = self.last_command.replace(next);
        self.spawn_limited(async move {
            if let Some(previous) = previous {
                _ = previous.await;
            }
            work.await;
            drop(done);
        })
    }
}

/// Stores the display name at once. The returned future tells the other players on the server if the name has changed.
fn publish(services: Arc<Services>, player: Arc<PlayerHandle>, display_name: DisplayName) -> impl Future<Output = ()> {
    let is_renamed = player.display_name.load().tab_list != display_name.tab_list;
    player.display_name.store(display_name.into());
    async move {
        let server = player.server().filter(|_| is_renamed);
        for other in server.map_or_else(Vec::new, |server| services.players.local_on_server(&server)) {
            other.send(PlayerRequest::UpdateTabName(player.clone())).await;
        }
    }
}
