//! What the unit tests share.

use std::path::Path;

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(25565), failure_persistence: None, ..Config::default() }
}

/// All of the crate's source, for tests that hold it against a list.
pub fn source() -> String {
    fn read(path: &Path) -> String {
        match path.read_dir() {
            Ok(entries) => entries.map(|entry| read(&entry.unwrap().path())).collect(),
            Err(_) if path.extension().is_some_and(|ending| ending == "rs") => std::fs::read_to_string(path).unwrap(),
            Err(_) => String::new(),
        }
    }
    read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"))
}
