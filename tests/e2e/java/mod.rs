//! Tests against other projects' Java code, which takes nothing from minecraft-data. See `tests/peers/java`.

mod decoders;
mod minestom;

use crate::harness::java::{self, MINESTOM_VERSIONS, minestom_module};

#[test]
fn each_minestom_release_speaks_the_protocol_that_we_test_it_with() {
    for version in MINESTOM_VERSIONS {
        assert_eq!(java::run(&minestom_module(version), "Version", "").trim(), version.to_string());
    }
}
