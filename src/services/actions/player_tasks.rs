//! Runs a player's slow work. Each piece of work is a separate task, so that a disconnect leaves nothing half done.

use std::future::pending;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::{mpsc, oneshot};

use super::Performance;
use crate::lang::events::{Happening, Ruling, Side};
use crate::player::{Errand, Handle, Occasion, Order, Parcel};
use crate::protocol::common::ChannelMessage;
use crate::rules::display_names::Badge;
use crate::services::{Network, Sender};
use crate::text::messages::Message;

/// This is enough for a plugin to move every player of a large server at once.
const MAX_DELIVERIES: usize = 4096;

/// How many plugin messages of one player may wait for plugins.
const MAX_INTERCEPTED: usize = 256;

type Intercepted = (Side, Box<ChannelMessage>, Option<String>);
type Delivery = (Vec<Arc<Handle>>, Parcel);

pub struct Errands {
    network: Arc<Network>,
    player: Arc<Handle>,
    last_server: Option<String>,
    /// This channel closes when the last command has finished. The next command waits for that.
    last_command: Option<oneshot::Receiver<()>>,
    verdict: Option<oneshot::Receiver<bool>>,
    /// Whether the pending check is the payment for a command.
    is_charging: bool,
    courier: Option<mpsc::Sender<Delivery>>,
    censor: Option<mpsc::Sender<Intercepted>>,
}

impl Errands {
    pub fn new(network: Arc<Network>, player: Arc<Handle>) -> Self {
        Self {
            network,
            player,
            last_server: None,
            last_command: None,
            verdict: None,
            is_charging: false,
            courier: None,
            censor: None,
        }
    }

    /// Starts a task. Returns `false` if the player already has too many tasks.
    pub fn start(&mut self, errand: Errand) -> bool {
        let network = self.network.clone();
        let player = self.player.clone();
        let performance = |occasion: Occasion| Performance::new(network.clone(), player.clone(), occasion);
        match errand {
            Errand::Run(line, standing) => self.in_turn(async move {
                let (Ok(lines) | Err(lines)) =
                    network.commands.run(network, Sender::Player(player.clone(), standing), &line).await;
                for line in lines {
                    player.send(Order::Tell(line)).await;
                }
            }),
            Errand::Complete(request, line, standing) => self.in_turn(async move {
                let matches =
                    network.commands.complete(&network, &Sender::Player(player.clone(), standing), &line).await;
                player.send(Order::Complete(request, matches)).await;
            }),
            Errand::Charge { price, stamps, occasion, receipt } => {
                let verdict = self.expect_verdict();
                self.is_charging = true;
                self.counted(performance(occasion).charge(price, stamps, verdict, receipt))
            }
            Errand::Vet { conditions, occasion, is_final } => {
                let verdict = self.expect_verdict();
                self.counted(performance(occasion).vet(conditions, is_final, verdict))
            }
            Errand::ChangeUses(change) => self.uncounted(async move {
                _ = network.accounts.change_uses(player.identity.profile.id, change).await.map_err(Message::from);
            }),
            Errand::ApproveSign { place, command } => self.in_turn(async move {
                _ = network.store.approve_sign(place, command).await.map_err(Message::from);
            }),
            Errand::RunSign { place, command } => {
                self.in_turn(performance(Occasion::default()).run_sign(place, command))
            }
            Errand::Attempt(condition, actions, occasion) => {
                self.counted(performance(occasion).attempt(condition, actions))
            }

            Errand::Arrived(server) => {
                self.uncounted(performance(Occasion::default()).repay(server.clone()));
                self.uncounted(performance(Occasion::default()).deliver_rewards());
                let from = self.last_server.replace(server.name.clone());
                if from.is_none() {
                    self.uncounted(performance(Occasion::default()).welcome());
                }
                network.publish(Some(&player), Happening::Switch { from, to: server.name.clone() });
                self.uncounted(async move {
                    if network.config().settings.reconnect {
                        _ = network
                            .store
                            .set_last_server(player.identity.profile.id, server.name.clone())
                            .await
                            .map_err(Message::from);
                    }
                })
            }
            Errand::Teleport(server, command) => self.uncounted(async move {
                let outcome = match network.console(&server.name) {
                    Some(console) => console.teleport(&command).await,
                    None => Err("it has neither rcon nor process".into()),
                };
                let outcome =
                    outcome.inspect_err(|why| tracing::warn!("{}'s console, on {command:?}: {why:?}", server.name));
                player.send(Order::Teleported(outcome.is_ok())).await;
            }),
            Errand::Deliver(recipients, parcel) => {
                self.deliver(recipients, parcel);
                true
            }
            Errand::Console(server, lines) => self.uncounted(async move {
                let Some(console) = network.console(&server.name) else { return };
                for line in lines {
                    if let Err(error) = console.run_vanilla(&line).await {
                        return tracing::warn!("{}'s console, on {line:?}: {error}", server.name);
                    }
                }
            }),
            Errand::Upkeep(server, upkeep) => self.uncounted(network.run_upkeep(player, server, upkeep)),
            Errand::Decide(happening) => self.uncounted(async move {
                player.send(Order::Ruled(network.decide(&player, *happening).await)).await;
            }),
            Errand::Intercept(from, message, server) => {
                self.intercept((from, message, server));
                true
            }
            Errand::PublishBadge(badge) => self.uncounted(publish(network, player, *badge)),
        }
    }

    /// A single task makes all of a backend's deliveries, so that they stay in order.
    fn deliver(&mut self, recipients: Vec<Arc<Handle>>, parcel: Parcel) {
        let courier = self.courier.get_or_insert_with(|| {
            let (courier, mut bag) = mpsc::channel::<Delivery>(MAX_DELIVERIES);
            let network = self.network.clone();
            self.network.tasks.spawn(async move {
                while let Some((recipients, parcel)) = bag.recv().await {
                    network.deliver(&recipients, parcel).await;
                }
            });
            courier
        });
        if courier.try_send((recipients, parcel)).is_err() {
            tracing::warn!(
                "{}'s server has over {MAX_DELIVERIES} BungeeCord messages under way, so one is dropped",
                self.player.name()
            );
        }
    }

    /// A single task passes all intercepted messages to the plugins, so that they stay in order.
    fn intercept(&mut self, intercepted: Intercepted) {
        let censor = self.censor.get_or_insert_with(|| {
            let network = self.network.clone();
            let player = self.player.clone();
            let (censor, mut tray) = mpsc::channel::<Intercepted>(MAX_INTERCEPTED);
            self.network.tasks.spawn(async move {
                while let Some((from, message, server)) = tray.recv().await {
                    let ChannelMessage { channel, data } = *message.clone();
                    if let Ruling::Allow = network.decide(&player, Happening::Message { channel, from, data }).await {
                        let to = if from == Side::Client { Side::Server } else { Side::Client };
                        player.send(Order::Relay(to, message, server)).await;
                    }
                }
            });
            censor
        });
        if censor.try_send(intercepted).is_err() {
            tracing::warn!(
                "{} has over {MAX_INTERCEPTED} messages waiting for plugins, so one is dropped",
                self.player.name()
            );
        }
    }

    pub fn save_play_time(&self, played: Duration) {
        let network = self.network.clone();
        let player = self.player.identity.profile.id;
        self.uncounted(async move {
            if let Err(error) = network.accounts.set_play_time(player, played).await {
                tracing::error!("play time cannot be stored: {error}");
            }
        });
    }

    /// Waits for the result of the check on the held command. A task that ends without a result has refused the
    /// command.
    pub async fn settled(&mut self) -> bool {
        let Some(verdict) = &mut self.verdict else { return pending().await };
        let store = &self.network.store;
        let player = self.player.identity.profile.id;
        let passed = tokio::select! {
            biased;
            verdict = verdict => verdict == Ok(true),
            // The player's chat must not wait through a database outage. The task then finds its receiver gone, and
            // refunds.
            () = store.until_in_doubt(player), if self.is_charging => false,
        };
        (self.verdict, self.is_charging) = (None, false);
        passed
    }

    fn expect_verdict(&mut self) -> oneshot::Sender<bool> {
        let (sender, receiver) = oneshot::channel();
        self.verdict = Some(receiver);
        sender
    }

    /// Spawns work outside the player's task limit. This is for work that the proxy starts, which a player cannot
    /// multiply.
    fn uncounted(&self, work: impl Future<Output = ()> + Send + 'static) -> bool {
        self.network.tasks.spawn(work);
        true
    }

    fn counted(&self, work: impl Future<Output = ()> + Send + 'static) -> bool {
        self.player.workload.permit().is_some_and(|permit| {
            self.uncounted(async move {
                work.await;
                drop(permit);
            })
        })
    }

    fn in_turn(&mut self, work: impl Future<Output = ()> + Send + 'static) -> bool {
        if self.player.workload.permit().is_none() {
            return false;
        }
        let (done, next) = oneshot::channel();
        let previous = self.last_command.replace(next);
        self.counted(async move {
            if let Some(previous) = previous {
                _ = previous.await;
            }
            work.await;
            drop(done);
        })
    }
}

/// Stores the display name at once. The returned future tells the other players on the server if the name has changed.
fn publish(network: Arc<Network>, player: Arc<Handle>, badge: Badge) -> impl Future<Output = ()> {
    let is_renamed = player.badge.load().tab_list != badge.tab_list;
    player.badge.store(badge.into());
    async move {
        let server = player.server().filter(|_| is_renamed);
        for other in server.iter().flat_map(|_| network.roster.all()).filter(|other| other.server() == server) {
            other.send(Order::Relabel(player.clone())).await;
        }
    }
}
