//! The packets of the peers that tests run in memory.
//!
//! They use the proxy's own tables and codecs, so they cannot show that a layout is right. The strict peers in
//! `tests/e2e` do that.

mod client;
mod screen;
pub mod server;

pub use client::{Action, answer};
pub use screen::{Screen, Window};
