//! Teleports a player within their server, through its console.

use serde::Deserialize;

use super::{Console, ConsoleError, is_failure_reply};
use crate::protocol::world::{NETHER, OVERWORLD};

/// The game's own limit on a coordinate.
const MAX_COORDINATE: f64 = 30_000_000.0;

#[derive(Clone, Debug, Deserialize)]
pub struct Spawn {
    pub x: f64,
    pub y: f64,
    pub z: f64,
    #[serde(default)]
    pub yaw: f64,
    #[serde(default)]
    pub pitch: f64,
    /// The dimension of the spawn, for a world that is a whole server. It defaults to the overworld.
    pub dimension: Option<String>,
}

impl Spawn {
    pub fn is_possible(&self) -> bool {
        [self.x, self.y, self.z, self.yaw, self.pitch].iter().all(|number| number.abs() < MAX_COORDINATE)
    }
}

pub fn teleport_command(player: &str, dimension: &str, spawn: Option<&Spawn>) -> String {
    let command = match (spawn, dimension) {
        // Without a decimal point the game would move a coordinate to the middle of its block.
        (Some(Spawn { x, y, z, yaw, pitch, .. }), _) => {
            format!("teleport {player} {x:.3} {y:.3} {z:.3} {yaw:.1} {pitch:.1}")
        }
        // Console commands run at the world's own spawn.
        (None, OVERWORLD) => format!("teleport {player} ~0.5 ~ ~0.5"),
        (None, NETHER) => format!("spreadplayers 0 0 0 64 under 120 false {player}"),
        (None, _) => format!("spreadplayers 0 0 0 64 false {player}"),
    };
    format!("execute in {dimension} run {command}")
}

#[derive(Debug, thiserror::Error)]
pub enum TeleportError {
    #[error("the server has neither `rcon` nor `process`")]
    NoConsole,
    #[error(transparent)]
    Console(#[from] ConsoleError),
    #[error("the server answered {0:?}")]
    Refused(String),
}

impl Console {
    pub async fn teleport(&self, command: &str) -> Result<(), TeleportError> {
        let reply = self.run_vanilla(command).await?;
        // In a log, other lines may come before the reply or after it.
        let has_line = |starts: [&str; 2]| reply.lines().any(|line| starts.iter().any(|start| line.starts_with(start)));
        let has_failed = is_failure_reply(&reply) || has_line(["Invalid ", "No entity was found"]);
        if has_failed && !has_line(["Teleported ", "Spread "]) { Err(TeleportError::Refused(reply)) } else { Ok(()) }
    }
}
