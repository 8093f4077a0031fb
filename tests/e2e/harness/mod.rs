//! A client and a backend that fail wherever the game would. They share no code or table with the proxy:
//! every packet is read and written by minecraft-data's schemas.

#[cfg(feature = "azalea")]
pub mod azalea;
mod backend;
mod backend_session;
mod chat;
mod client;
mod cluster;
mod conn;
mod console;
mod console_state;
mod data;
mod essentials;
mod haproxy;
pub mod java;
mod mariadb;
mod minestom;
mod nbt;
mod newer;
mod postgres;
mod proxy;
mod registries;
mod schema;
mod server_kind;
mod session_server;
mod terrain;
mod transcript;
mod translate;
mod watched;
mod world;

use std::cell::Cell;
use std::sync::Arc;

pub use backend::{Backend, Behaviour, free_address};
pub use backend_session::BackendSession;
pub use client::{Client, JoinOptions, Window};
pub use cluster::Cluster;
pub use conn::{Conn, Packet, hex, unhex};
pub use console::Console;
pub use data::{peers_folder, release, versions};
pub use haproxy::Haproxy;
pub use mariadb::MariaDb;
pub use minestom::Minestom;
pub use nbt::words;
pub use postgres::{PASSWORD, Postgres};
pub use proxy::{Proxy, SECRET, Setup, gatehouse, run};
pub use schema::{Schema, put_varint};
pub use server_kind::{ServerKind, on_consoles, on_every_console};
pub use session_server::SessionServer;
pub use transcript::{Recorded, Transcript};
pub use watched::{Watched, eventually};
pub use world::{HAND, OFFHAND, location};

pub const NEWEST: i32 = 777;

thread_local! {
    /// The default forwarding mode for configs and backends. It is modern if the version under test supports that.
    static FORWARDING: Cell<&'static str> = const { Cell::new("modern") };
}

/// Returns `full` if `THOROUGH=1` is set, and `usual` otherwise. The full size can take minutes.
pub fn test_size(usual: usize, full: usize) -> usize {
    if std::env::var_os("THOROUGH").is_some() { full } else { usual }
}

/// Runs a test on each version, with the version in the name of the thread that fails.
pub fn on_every_version(test: impl Fn(i32) + Sync) {
    on_versions(&versions().collect::<Vec<_>>(), test);
}

pub fn on_versions(versions: &[i32], test: impl Fn(i32) + Sync) {
    for batch in versions.chunks(3) {
        std::thread::scope(|scope| {
            for &version in batch {
                let thread = std::thread::Builder::new().name(format!("protocol {version}"));
                let test = &test;
                thread
                    .spawn_scoped(scope, move || {
                        FORWARDING.set(if version < 393 { "legacy" } else { "modern" });
                        test(version)
                    })
                    .unwrap();
            }
        });
    }
}

/// A proxy in front of `lobby`, which is tried first, and `survival`.
pub struct Network {
    pub proxy: Proxy,
    pub lobby: Backend,
    pub survival: Backend,
}

impl Network {
    pub fn start(setup: Setup) -> Self {
        Self::with(setup, Behaviour::default(), Behaviour::default())
    }

    pub fn with(setup: Setup, lobby: Behaviour, survival: Behaviour) -> Self {
        let lobby = Backend::start(lobby);
        let survival = Backend::start(survival);
        Self { proxy: setup.server("lobby", &lobby).server("survival", &survival).start(), lobby, survival }
    }

    /// Starts a network in which the lobby has a console and survival has none.
    pub fn with_console(setup: Setup) -> (Self, Console) {
        let [lobby, survival] = [(); 2].map(|()| Backend::start(Behaviour::default()));
        let console = Console::of(&lobby);
        let setup = setup.server_with("lobby", &format!("address: '{}', {}", lobby.address, console.settings()));
        (Self { proxy: setup.server("survival", &survival).start(), lobby, survival }, console)
    }

    /// Joins a player, and waits until the player is in the lobby.
    pub fn player(&self, name: &str, version: i32) -> (Client, Arc<BackendSession>) {
        let client = self.proxy.join(name, version);
        let session = client.arrives_on(&self.lobby);
        client.sync();
        (client, session)
    }
}
