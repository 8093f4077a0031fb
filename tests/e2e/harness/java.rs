//! Runs the classes in `tests/peers/java`, which `tests/peers/java/build` compiles.

use std::io::{Seek, Write};
use std::process::Command;

use super::{peers_folder, release};

/// The protocols that we have a release of Minestom for.
pub const MINESTOM_VERSIONS: [i32; 3] = [774, 775, 776];

/// These make a short-lived JVM start sooner and use less CPU.
const JVM_FLAGS: [&str; 4] = ["-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-XX:-UsePerfData", "-Xmx512m"];

/// The name of the module that holds Minestom for a protocol.
pub fn minestom_module(version: i32) -> String {
    format!("minestom/{}", release(version))
}

/// A command that runs `gatehouse.<class>` from a module, such as `adventure`.
pub fn command(module: &str, class: &str) -> Command {
    command_with(module, class, [])
}

/// Like `command`, with more flags for the JVM.
pub fn command_with<'a>(module: &str, class: &str, flags: impl IntoIterator<Item = &'a str>) -> Command {
    let project = peers_folder().join("java");
    let target = project.join(module).join("target");
    let libraries = std::fs::read_to_string(target.join("classpath"))
        .unwrap_or_else(|error| panic!("{module} is not built, so run tests/peers/java/build: {error}"));
    let mut java = Command::new(project.join("target/java"));
    java.args(JVM_FLAGS).args(flags).args([
        "--sun-misc-unsafe-memory-access=allow",
        "-Dstdin.encoding=UTF-8",
        "-Dstdout.encoding=UTF-8",
        "-Dstderr.encoding=UTF-8",
    ]);
    if module == "bungeecord" {
        // Verifying its classes would load Brigadier, which is not on Maven Central.
        java.args(["-XX:+UnlockDiagnosticVMOptions", "-XX:-BytecodeVerificationRemote"]);
    }
    java.arg("-cp").arg(format!("{}:{libraries}", target.join("classes").display())).arg(format!("gatehouse.{class}"));
    java
}

/// Runs a class to its end with `input` on its standard input, and returns its standard output.
#[track_caller]
pub fn run(module: &str, class: &str, input: &str) -> String {
    // A file cannot fill up and block the writer, as a pipe can.
    let mut stdin = tempfile::tempfile().unwrap();
    stdin.write_all(input.as_bytes()).unwrap();
    stdin.rewind().unwrap();
    let output = command(module, class).stdin(stdin).output().unwrap();
    assert!(output.status.success(), "{class} in {module} failed:\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}
