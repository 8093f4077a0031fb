//! Helpers that the unit tests share. [`Network`] runs players, backends and the real services in memory.

mod backend;
mod backend_session;
mod client;
mod connector;
mod layers;
mod network;
mod session;
mod simulation;
mod tests;
mod virtual_clock;

use std::path::{Path, PathBuf};

use proptest::test_runner::{Config, RngSeed};

pub use self::backend::{Backend, Behaviour};
pub use self::backend_session::BackendSession;
pub use self::client::Client;
pub use self::network::{NEWEST, Network, Setup, on_every_version, on_versions};
pub use self::virtual_clock::VirtualClock;
pub use crate::protocol::testing::{Action, Window};
pub use crate::protocol::{Clientbound, Serverbound};

/// Makes a property test use the same cases on every run.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(25565), failure_persistence: None, ..Config::default() }
}

/// All of the crate's source, for tests that compare it with a list.
pub fn source() -> String {
    source_files().map(|(_, text)| text).collect()
}

/// Returns each source file with its path from `src/`.
fn source_files() -> impl Iterator<Item = (PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let paths = walkdir::WalkDir::new(&root).into_iter().map(|entry| entry.unwrap().into_path());
    paths
        .filter(|path| path.extension().is_some_and(|ending| ending == "rs"))
        .map(move |path| (path.strip_prefix(&root).unwrap().to_owned(), std::fs::read_to_string(&path).unwrap()))
}

/// Lets the tests of chunk summaries use the real rule, which `protocol` cannot import.
pub fn is_kept_for_museums(block: &str) -> bool {
    crate::rules::museum::is_always_distinguished(block)
}
