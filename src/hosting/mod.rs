//! Backends' consoles.

mod dialect;
mod game_rules;
mod rcon;
mod teleport;
mod vanilla;

pub use game_rules::GameRule;
#[cfg(any(test, fuzzing))]
pub use rcon::converse_with;
pub use rcon::{Console, ConsoleError, RconSettings};
pub use teleport::{Spawn, teleport_command};
pub use vanilla::{Delivery, Wares, reads_as_absence, reads_as_failure};
