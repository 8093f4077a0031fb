//! What is shipped beside the binary.

mod install;
#[cfg(target_os = "linux")]
mod packaging;
mod references;
mod schema;

use std::path::Path;
use std::process::Command;

use crate::harness::gatehouse;

fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Runs a command that must succeed, and returns its output.
#[track_caller]
fn output_of(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let [stdout, stderr] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{command:?}:\n{stdout}{stderr}");
    stdout
}

/// This is for commands that need no config.
#[track_caller]
fn printed_by(arguments: &[&str]) -> String {
    output_of(gatehouse(tempfile::tempdir().unwrap().path()).args(arguments))
}
