//! Backends' consoles.

mod rcon;
mod vanilla;

pub use rcon::{Console, ConsoleError, RconSettings};
pub use vanilla::{Delivery, Wares, reads_as_failure};
