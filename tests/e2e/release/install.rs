//! `cargo install`, from a git URL and from the packaged crate.
//!
//! Both builds borrow the dependencies that the tests were built with, and so keep the environment that those were built
//! in. With `THOROUGH=1` they start from nothing.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use super::{checkout, output_of};
use crate::harness::*;

const PACKAGE: &str = concat!(env!("CARGO_PKG_NAME"), "-", env!("CARGO_PKG_VERSION"));
/// The largest crate that crates.io accepts.
const MAX_CRATE: u64 = 10 << 20;

#[test]
#[ignore = "it keeps every core busy, so tests/run runs it after the others"]
fn an_installed_binary_takes_a_player_to_a_backend() {
    // The folder is outside the checkout, so that cargo does not find the checkout's `.cargo/config.toml`.
    let scratch = tempfile::tempdir().unwrap();
    let scratch = scratch.path();
    let repository = commit_working_tree();

    let url = reqwest::Url::from_directory_path(&repository).unwrap();
    plays(&install(scratch, "from-git", &["--git", url.as_str(), "gatehouse"]));

    let manifest = repository.join("Cargo.toml");
    let mut packing = cargo(scratch, "package");
    output_of(
        packing
            .args(["--offline", "--no-verify", "--manifest-path"])
            .arg(manifest)
            .env("CARGO_BUILD_BUILD_DIR", scratch),
    );
    let packed = fs::File::open(scratch.join(format!("target/package/{PACKAGE}.crate"))).unwrap();
    assert!(packed.metadata().unwrap().len() < MAX_CRATE);
    tar::Archive::new(flate2::read::GzDecoder::new(packed)).unpack(scratch).unwrap();
    for file in ["LICENSE-MIT", "LICENSE-APACHE", "CREDITS.md"] {
        assert!(scratch.join(PACKAGE).join(file).exists(), "the crate lacks {file}");
    }
    plays(&install(scratch, "from-crate", &["--offline", "--path", PACKAGE]));
}

/// Commits the tracked files as they are now. The path is always the same, because cargo keeps a clone and a build for
/// each URL.
fn commit_working_tree() -> PathBuf {
    let repository = Path::new(env!("CARGO_TARGET_TMPDIR")).join("install");
    _ = fs::remove_dir_all(&repository);
    let tracked = output_of(Command::new("git").current_dir(checkout()).args(["ls-files", "-z"]));
    for file in tracked.split_terminator('\0').filter(|file| checkout().join(file).is_file()) {
        fs::create_dir_all(repository.join(file).parent().unwrap()).unwrap();
        fs::copy(checkout().join(file), repository.join(file)).unwrap();
    }
    for step in ["init", "add --all --force", "-c user.name=test -c user.email=test@example.org commit --message=test"]
    {
        // A hook that runs the tests has variables that point git at the real repository.
        let mut git = Command::new("git");
        git.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        output_of(git.current_dir(&repository).args(step.split(' ')));
    }
    repository
}

fn cargo(scratch: &Path, action: &str) -> Command {
    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(scratch).args([action, "--locked"]).env("CARGO_TARGET_DIR", scratch.join("target"));
    if std::env::var_os("THOROUGH").is_some() {
        for name in ["RUSTC_BOOTSTRAP", "AWS_LC_SYS_NO_JITTER_ENTROPY", "CARGO_BUILD_BUILD_DIR"] {
            cargo.env_remove(name);
        }
    } else {
        let unstable = std::env::var("RUSTC_BOOTSTRAP").unwrap_or_default();
        assert!(!unstable.split(',').any(|name| ["1", "gatehouse"].contains(&name)), "this would not be stable Rust");
        cargo.env("CARGO_BUILD_BUILD_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap());
    }
    cargo
}

fn install(scratch: &Path, root: &str, source: &[&str]) -> PathBuf {
    let mut cargo = cargo(scratch, "install");
    // These settings build faster, and keep the output from replacing the files of the build under test.
    for setting in ["debug", "debug-assertions", "incremental"] {
        cargo.arg("--config").arg(format!("profile.dev.package.gatehouse.{setting}=false"));
    }
    cargo.args(["--debug", "--force", "--message-format=json-render-diagnostics", "--root", root]).args(source);
    // The second try covers a library that an interrupted run left behind.
    assert!((0..2).any(|_| compiles_anew(&mut cargo)), "cargo installed an earlier build");
    scratch.join(root).join("bin/gatehouse")
}

/// Cargo assumes that a clone or a crate is unchanged, whatever it contains, so this deletes the library after linking.
fn compiles_anew(cargo: &mut Command) -> bool {
    let output = output_of(cargo.stderr(Stdio::inherit()));
    let mut messages = output.lines().map(|line| serde_json::from_str::<Value>(line).unwrap());
    let library =
        messages.find(|message| message["target"]["name"] == "gatehouse" && message["target"]["kind"][0] == "lib");
    let library = library.expect("cargo names what it builds");
    for file in library["filenames"].as_array().unwrap() {
        fs::remove_file(file.as_str().unwrap()).unwrap();
    }
    library["fresh"] == false
}

/// Runs the binary in an empty folder, on the config that it generates, with the addresses changed to this test's.
fn plays(binary: &Path) {
    let folder = tempfile::tempdir().unwrap();
    let sessions = SessionServer::start();
    let backend = Backend::start(Behaviour::default());
    let installed = || {
        let mut command = Command::new(binary);
        command.current_dir(folder.path()).env("NO_PROXY", "127.0.0.1").env_remove("GATEHOUSE_LOG");
        command
    };
    output_of(installed().arg("init"));
    let path = folder.path().join("proxy.yml");
    let mut config = fs::read_to_string(&path).unwrap();
    for (shipped, own) in [("0.0.0.0:25565", "127.0.0.1:0"), ("127.0.0.1:25566", &backend.address.to_string())] {
        assert!(config.contains(shipped));
        config = config.replace(shipped, own);
    }
    fs::write(path, format!("{config}\nsession-server: {}\nforwarding-secret: {SECRET}\n", sessions.url)).unwrap();

    let proxy = Proxy::start_by(&mut installed(), folder.into(), sessions);
    let client = proxy.join("Alex", NEWEST);
    let session = client.arrives_on(&backend);
    client.say("hello");
    session.expect_received(&["hello"]);
    assert_eq!(session.forwarded.uuid, SessionServer::uuid_of("Alex"));
}
