//! The script host. Each plugin has a thread and a JavaScript heap of its own, and all that passes in or out is JSON.
//!
//! `runtime/` is the JavaScript half. `services/plugins/` handles the requests that plugins make.

mod engine;
mod error;
mod fault;
mod instance;
mod modules;
mod wire;

pub use engine::check;
pub use error::PluginError;
pub use instance::{Instance, PendingRequest, RequestReceiver};
pub use modules::Imports;
pub use wire::{
    CallOutcome, Command, FileOperation, Listener, ListenerResult, LocalizedText, PlayerAction, PluginCall,
    PluginRequest, Registry, Usage,
};

pub const TYPES: &str = include_str!("runtime/gatehouse.d.ts");
