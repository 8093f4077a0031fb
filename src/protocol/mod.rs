//! The Minecraft Java wire format. All differences between versions are handled here. This module has no sockets or
//! rules.

pub mod backend_login;
pub mod barrier;
pub mod block_resync;
pub mod bungee;
pub mod chat;
pub mod cipher;
pub mod command_tree;
pub mod common;
pub mod completion;
mod compression;
pub mod cookie;
pub mod dialog;
pub mod disconnect;
pub mod display;
pub mod display_names;
pub mod floodgate;
pub mod form;
pub mod forwarding;
pub mod frame;
#[cfg(any(test, fuzzing))]
pub mod fuzzing;
pub mod game;
pub mod geometry;
pub mod handshake;
pub mod haproxy;
pub mod icon;
pub mod intent;
pub mod item;
pub mod item_argument;
pub mod key_exchange;
mod layout;
pub mod legacy_switch_cleanup;
pub mod limbo;
pub mod login;
pub mod movement;
mod nbt;
pub mod profile;
pub mod query;
pub mod registry;
pub mod resource_pack;
pub mod status;
mod tables;
#[cfg(test)]
pub mod testing;
pub mod text;
pub mod trace;
pub mod tracking;
pub mod transfer;
pub mod translation;
pub mod uuid_rewrite;
mod version;
pub mod window;
pub mod wire;
pub mod world;

pub use tables::{Clientbound, Serverbound};
pub use version::{PacketKind, Phase, Version};

/// The reason why a packet could not be decoded.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Malformed {
    #[error("the packet ends before its last field")]
    Truncated,
    #[error("{0} bytes follow the packet's last field")]
    Trailing(usize),
    #[error("{what} is {size}, above the limit of {limit}")]
    TooLarge { what: &'static str, size: usize, limit: usize },
    #[error("{0} is invalid")]
    Invalid(&'static str),
    #[error("packet {id:#04x} is not expected during {phase}")]
    Unexpected { id: i32, phase: Phase },
}

pub type Decoded<T> = Result<T, Malformed>;

pub fn within(what: &'static str, size: usize, limit: usize) -> Decoded<usize> {
    if size <= limit { Ok(size) } else { Err(Malformed::TooLarge { what, size, limit }) }
}
