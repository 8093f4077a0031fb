//! Players, servers, worlds and queues.

use std::collections::HashMap;
use std::net::IpAddr;

use serde::Serialize;
use utoipa::ToSchema;
use uuid::Uuid;

use crate::admin::failure::Failure;
use crate::hosting::ProcessState;
use crate::lang::events::EventPlayer;
use crate::player::PlayerHandle;
use crate::routing::{self, QueueStatus};
use crate::services::Services;
use crate::text::messages::message;

#[derive(Serialize, ToSchema)]
pub struct Player {
    pub name: String,
    #[schema(value_type = String, format = "uuid")]
    pub uuid: Uuid,
    /// The player's IP address. Only callers with `gatehouse.web.watch` see it.
    #[schema(value_type = Option<String>)]
    pub address: Option<IpAddr>,
    pub bedrock: bool,
    /// The server is absent while the player is in limbo or switching servers.
    pub server: Option<String>,
    pub world: Option<String>,
}

#[derive(Default, Serialize, ToSchema)]
pub struct Overview {
    pub online: usize,
    pub servers: Vec<Server>,
    pub worlds: Vec<World>,
    /// Every server has a queue, even without a player limit. A world can also have its own queue.
    pub queues: Vec<Queue>,
    /// Every name that a player can be sent to.
    pub destinations: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Server {
    pub name: String,
    pub state: ServerState,
    pub players: usize,
    /// Whether the proxy manages the server's process.
    pub is_owned: bool,
    pub has_console: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ServerState {
    Online,
    /// No player is on the server, and it is not known to be down.
    Idle,
    Starting,
    Stopping,
    Stopped,
    /// A job is working on the server.
    Busy,
    Down,
}

#[derive(Serialize, ToSchema)]
pub struct World {
    pub name: String,
    pub server: String,
    /// The dimension is absent if the world is the whole server.
    pub dimension: Option<String>,
    pub players: usize,
    pub is_museum: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Queue {
    pub name: String,
    pub inside: usize,
    /// The player limit. It is absent if there is no limit.
    pub capacity: Option<usize>,
    pub waiting: usize,
    pub is_paused: bool,
}

#[derive(Serialize, ToSchema)]
pub struct Waiter {
    /// The position in the queue, starting at 1.
    pub position: usize,
    #[schema(value_type = String, format = "uuid")]
    pub uuid: Uuid,
    pub name: Option<String>,
}

impl From<&PlayerHandle> for Player {
    fn from(player: &PlayerHandle) -> Self {
        let EventPlayer { name, uuid, address, bedrock, server, world } = player.who();
        Self { name, uuid, address: Some(address), bedrock, server, world }
    }
}

impl From<&routing::Queue> for Queue {
    fn from(queue: &routing::Queue) -> Self {
        queue.with_state(|line| Self {
            name: queue.name.clone(),
            inside: line.inside(),
            capacity: line.settings.max_players.map(usize::from),
            waiting: line.waiting().len(),
            is_paused: line.is_paused,
        })
    }
}

/// Returns the online players, sorted by name.
pub fn players(services: &Services) -> Vec<Player> {
    let mut players: Vec<Player> = services.players.everyone().iter().map(|player| player.as_ref().into()).collect();
    players.sort_by_cached_key(|player| player.name.to_lowercase());
    players
}

/// Finds an online player by name or UUID.
pub fn player(services: &Services, name: &str) -> Result<Player, Failure> {
    Ok(services.directory.online(name)?.as_ref().into())
}

pub fn overview(services: &Services) -> Overview {
    let config = services.config();
    let contexts: Vec<_> = services.players.everyone().iter().map(|player| player.context.load_full()).collect();
    let on_server = count_names(contexts.iter().flat_map(|context| &context.server));
    let in_world = count_names(contexts.iter().flat_map(|context| &context.worlds));
    let servers = config.servers.keys().map(|name| server(services, name, on_server(name)));
    let worlds = config.worlds.all().map(|world| World {
        name: world.name.clone(),
        server: world.server.clone(),
        dimension: world.dimension.clone(),
        players: in_world(&world.name),
        is_museum: world.museum().is_some(),
    });
    let of_worlds = config.worlds.all().map(|world| world.queue_name());
    let queues: indexmap::IndexSet<_> = config.servers.keys().map(String::as_str).chain(of_worlds).collect();
    Overview {
        online: contexts.len(),
        servers: servers.collect(),
        worlds: worlds.collect(),
        queues: queues.into_iter().map(|name| services.queues.get(name).as_ref().into()).collect(),
        destinations: config.destinations().map(str::to_owned).collect(),
    }
}

fn server(services: &Services, name: &str, players: usize) -> Server {
    let process = services.servers.supervisor(name).map(|supervisor| supervisor.state());
    let (queue_status, is_down) =
        services.queues.get(name).with_state(|state| (state.queue_status(), state.rate.is_down()));
    let state = match process {
        Some(ProcessState::Starting) => ServerState::Starting,
        Some(ProcessState::Stopping) => ServerState::Stopping,
        Some(ProcessState::Stopped) => ServerState::Stopped,
        Some(ProcessState::Failed(_)) => ServerState::Down,
        _ if queue_status == QueueStatus::Preparing => ServerState::Busy,
        _ if is_down && queue_status != QueueStatus::Refusing => ServerState::Down,
        None if players == 0 => ServerState::Idle,
        _ => ServerState::Online,
    };
    let (is_owned, has_console) = (process.is_some(), services.consoles.get(name).is_some());
    Server { name: name.into(), state, players, is_owned, has_console }
}

/// Returns the players in a world's queue, in order.
pub fn waiters(services: &Services, world: &str) -> Result<Vec<Waiter>, Failure> {
    let config = services.config();
    let world = config.worlds.named(world).ok_or_else(|| message!("server.unknown", server = world))?;
    let waiting: Vec<_> = services.queues.get(world.queue_name()).with_state(|state| state.waiting().collect());
    let name = |id| services.players.find_id(id).map(|player| player.name().to_owned());
    Ok((1..).zip(waiting).map(|(position, uuid)| Waiter { position, uuid, name: name(uuid) }).collect())
}

/// Returns a function that gives the number of times that a name occurs.
fn count_names<'a>(names: impl Iterator<Item = &'a String>) -> impl Fn(&str) -> usize {
    let mut counts = HashMap::<&str, usize>::new();
    names.for_each(|name| *counts.entry(name).or_default() += 1);
    move |name| counts.get(name).copied().unwrap_or(0)
}
