//! Managed servers, and the jobs that work on servers' files.

mod archives;
mod backups;
mod cluster;
mod crashes;
mod dimensions;
mod level_files;
mod managed;
pub mod multiverse;
mod resets;
mod worlds;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use tempfile::TempDir;

use crate::harness::*;

fn fake_server_command(backend: &Backend, flavour: &str) -> [String; 4] {
    let [node, script] = ["node_modules/node/bin/node", "servers/mock-server.mjs"]
        .map(|path| peers_folder().join(path).display().to_string());
    [node, script, backend.address.port().to_string(), flavour.into()]
}

/// A proxy that manages the server `mine`, and tries it before `lobby`.
struct Hosted {
    proxy: Proxy,
    mine: Backend,
    lobby: Backend,
}

impl Hosted {
    /// `keys` are extra settings for the server's `process` section.
    fn start(setup: Setup, keys: &str) -> Self {
        Self::start_with_flavour(setup, keys, "vanilla")
    }

    fn start_with_flavour(setup: Setup, keys: &str, flavour: &str) -> Self {
        let [mine, lobby] = [(); 2].map(|()| Backend::start(Behaviour::default()));
        let command = fake_server_command(&mine, flavour);
        let port = free_address().port();
        let pairs = &mut std::iter::repeat_with(|| [(); 2].map(|()| free_address().port()));
        let [first, last] = pairs.find(|[first, last]| first + 1 == *last).unwrap();
        let proxy = setup
            .and(&format!(
                "hosting: {{ ports: {first}-{last}, new-server: {{ process: {{ command: {command:?} }} }} }}"
            ))
            .server_with("mine", &format!("process: {{ command: {command:?}, port: {port}, {keys} }}"))
            .server("lobby", &lobby)
            .file("servers/mine/eula.txt", "eula=true")
            .start();
        Self { proxy, mine, lobby }
    }

    fn path(&self, inside: &str) -> PathBuf {
        self.proxy.folder.path().join(inside)
    }

    /// Returns the lines of `mine`'s event log that begin with `start`.
    fn events(&self, start: &str) -> Vec<String> {
        let events = fs::read_to_string(self.path("servers/mine/events")).unwrap_or_default();
        events.lines().filter(|line| line.starts_with(start)).map(str::to_owned).collect()
    }

    #[track_caller]
    fn wait_for_event(&self, event: &str, count: usize) {
        eventually(&format!("{event} came {count} times"), || self.events(event).len() >= count);
    }

    #[track_caller]
    fn is(&self, state: &str) {
        eventually(&format!("mine is {state}"), || self.proxy.ctl("world info mine").contains(state));
    }

    fn set_quirk(&self, quirk: &str, does: bool) {
        let path = self.path(&format!("servers/mine/will-{quirk}"));
        if does { fs::write(path, "") } else { fs::remove_file(path) }.unwrap();
    }

    fn build(&self, word: &str) {
        self.is("running");
        assert_eq!(self.proxy.ctl(&format!("console mine build {word}")), format!("Built {word}\n"));
    }

    #[track_caller]
    fn assert_world_is(&self, word: &str) {
        self.is("running");
        assert_eq!(self.proxy.ctl("console mine look"), format!("It is {word}\n"));
    }

    fn admin(&self, version: i32) -> (Client, Arc<BackendSession>) {
        self.is("running");
        self.proxy.ctl("perm user Alex permission set gatehouse.* true");
        let client = self.proxy.join("Alex", version);
        let session = client.arrives_on(&self.mine);
        (client, session)
    }
}

/// A proxy's folder with no proxy running, whose server `mine` is stopped.
struct Offline(TempDir);

impl Offline {
    fn new(setup: Setup, files: &[(&str, &str)]) -> Self {
        let setup = setup.server_with("mine", &format!("process: {{ command: x, port: {} }}", free_address().port()));
        let with_file =
            |setup: Setup, (name, content): &(&str, &str)| setup.file(&format!("servers/mine/{name}"), content);
        Self(files.iter().fold(setup, with_file).file("servers/mine/eula.txt", "").write("http://127.0.0.1:1"))
    }

    fn path(&self, inside: &str) -> PathBuf {
        self.0.path().join(inside)
    }

    #[track_caller]
    fn run_expecting_exit(&self, code: i32, line: &str) -> String {
        let (exit, printed) = run(self.0.path(), &line.split(' ').collect::<Vec<_>>());
        assert_eq!(exit, Some(code), "{line}: {printed}");
        printed
    }

    #[track_caller]
    fn run(&self, line: &str) -> String {
        self.run_expecting_exit(0, line)
    }

    #[track_caller]
    fn refuses(&self, line: &str, cause: &str) {
        let printed = self.run_expecting_exit(1, line);
        assert!(printed.contains(cause), "{line}: {printed}");
    }

    #[track_caller]
    fn shell(&self, line: &str) -> String {
        let output = Command::new("sh").args(["-ec", line]).current_dir(self.0.path()).output().unwrap();
        assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    fn server(&self) -> Contents {
        contents(&self.path("servers/mine"))
    }
}

type Contents = BTreeMap<String, String>;

/// Returns every file and link except the proxy's own. A binary file is represented by its hash.
fn contents(folder: &Path) -> Contents {
    let walk = walkdir::WalkDir::new(folder).min_depth(1).into_iter();
    let entries = walk.filter_entry(|entry| !entry.file_name().to_string_lossy().starts_with(".gatehouse")).flatten();
    let content = |path: &Path| match fs::read_link(path) {
        Ok(target) => format!("-> {}", target.display()),
        Err(_) => String::from_utf8(fs::read(path).unwrap())
            .unwrap_or_else(|bytes| blake3::hash(bytes.as_bytes()).to_string()),
    };
    let files = entries.filter(|entry| !entry.file_type().is_dir());
    files.map(|file| (file.path().strip_prefix(folder).unwrap().display().to_string(), content(file.path()))).collect()
}

fn names(contents: &Contents) -> Vec<&str> {
    contents.keys().map(String::as_str).collect()
}
