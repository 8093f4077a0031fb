//! The script host. Each plugin has a thread and a JavaScript heap of its own, and all that passes in or out is JSON.
//!
//! `runtime/` is the JavaScript half. The `commands` module handles the requests that plugins make.

mod engine;
mod fault;
mod instance;
mod modules;
mod wire;

pub use engine::check;
pub use instance::{Instance, Pending, Requests};
pub use modules::Imports;
pub use wire::{Attempted, Call, Command, FileDeed, Listener, PlayerDeed, Registry, Request, Usage, Word, Wording};

pub const TYPES: &str = include_str!("runtime/gatehouse.d.ts");
