use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::harness::*;

/// Kills the process if the test fails before it exits.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

#[track_caller]
fn refuses_to_start(folder: &Path, cause: &str) {
    let mut command = gatehouse(folder);
    let mut process =
        Running(command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap());
    eventually("the process exits", || process.0.try_wait().unwrap().is_some());
    let mut printed = String::new();
    process.0.stderr.take().unwrap().read_to_string(&mut printed).unwrap();
    assert!(process.0.wait().unwrap().code() == Some(1) && printed.contains(cause), "{printed}");
}

#[test]
fn a_second_proxy_on_one_sqlite_file_exits_until_the_first_drains() {
    let network = Network::start(Setup::default());
    let (_elder, _) = network.player("Elder", 763);
    let folder = network.proxy.folder.path();
    refuses_to_start(folder, &format!("another proxy (process {})", network.proxy.process.id()));
    assert!(network.proxy.ctl("glist").contains("Elder"));

    let elsewhere = Setup::new("storage: sqlite:link.db").server("lobby", &network.lobby).write("http://127.0.0.1:1");
    std::os::unix::fs::symlink(folder.join("data/gatehouse.db"), elsewhere.path().join("link.db")).unwrap();
    refuses_to_start(elsewhere.path(), "is already using");

    network.proxy.ctl("drain");
    let new = Proxy::start_in(network.proxy.folder.clone(), SessionServer::start());
    refuses_to_start(folder, &format!("another proxy (process {})", new.process.id()));
}

#[test]
fn ctl_stays_with_the_first_of_two_proxies_in_one_folder() {
    let mut cluster = Cluster::<1>::start(Setup::default);
    let second = Proxy::start_in(cluster.proxies[0].folder.clone(), SessionServer::start());
    let reaches = |proxy: &Proxy| {
        let own = format!("/{}:", proxy.process.id());
        proxy.ctl("proxies").lines().any(|line| line.contains(&own) && line.contains("this proxy"))
    };
    assert!(reaches(&cluster.proxies[0]));
    cluster.proxies[0].terminate();
    second.logs("now reaches this proxy");
    assert!(reaches(&second));
}

/// `wrapper` is a program and its arguments, which runs the proxy in its own process.
fn start_under(wrapper: &[&str], setup: Setup, lobby: &Backend) -> Proxy {
    let sessions = SessionServer::start();
    let folder = setup.server("lobby", lobby).write(&sessions.url);
    let mut command = Command::new(wrapper[0]);
    command.args(&wrapper[1..]).arg(env!("CARGO_BIN_EXE_gatehouse")).current_dir(folder.path());
    Proxy::start_by(command.env_remove("GATEHOUSE_LOG"), folder.into(), sessions)
}

#[test]
fn sighup_is_a_clean_stop_except_under_nohup() {
    let lobby = Backend::start(Behaviour::default());
    let mut proxy = start_under(&["env", "--default-signal=HUP"], Setup::default(), &lobby);
    let client = proxy.join("Alex", NEWEST);
    client.arrives_on(&lobby);
    proxy.signal("HUP");
    assert!(proxy.process.wait().unwrap().success());
    client.is_kicked("The proxy is shutting down");

    let proxy = start_under(&["nohup"], Setup::default(), &lobby);
    proxy.signal("HUP");
    proxy.join("Alex", NEWEST).arrives_on(&lobby);
    assert!(proxy.try_ctl("glist").is_ok());
}

#[test]
fn sigterm_ends_a_proxy_whose_stdout_is_blocked() {
    let folder = Setup::default().server("lobby", &Backend::down(Behaviour::default())).write("http://127.0.0.1:1");
    let mut process = Running(gatehouse(folder.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let mut output = BufReader::new(process.0.stdout.take().unwrap());
    assert!(output.by_ref().lines().any(|line| line.unwrap().contains("listening on")));
    // The answers fill the pipe, and then the queue of log lines.
    let lines = format!("{}perm creategroup done\n", "help\n".repeat(200) + &"glist\n".repeat(5000));
    process.0.stdin.as_ref().unwrap().write_all(lines.as_bytes()).unwrap();
    eventually("all lines have run", || run(folder.path(), &["ctl", "perm listgroups"]).1.contains("done"));
    assert!(Command::new("kill").arg(process.0.id().to_string()).status().unwrap().success());
    eventually("the proxy exits", || process.0.try_wait().unwrap().is_some());
    assert!(process.0.wait().unwrap().success());
}

#[test]
fn a_database_file_that_lost_its_contents_is_refused() {
    let mut network = Network::start(Setup::default());
    network.proxy.ctl("ban Eve");
    network.proxy.crash();
    let folder = network.proxy.folder.path();
    let [file, log] = ["data/gatehouse.db", "data/gatehouse.db-wal"].map(|name| folder.join(name));
    fs::write(&file, "").unwrap();
    refuses_to_start(folder, "has only 0 bytes");
    assert!(run(folder, &["check"]).1.contains("has only 0 bytes"));
    fs::remove_file(&file).unwrap();
    refuses_to_start(folder, "gatehouse.db-wal is still there");
    fs::remove_file(&log).unwrap();
    network.proxy.crash_and_restart();
    assert!(!network.proxy.ctl("banlist").contains("Eve"));
}

#[test]
fn watch_files_false_does_not_look_at_the_files() {
    let lobby = Backend::start(Behaviour::default());
    let setup = Setup::rules("\n/slow: { warmup: 2s }").and("watch-files: false");
    let proxy = start_under(&["strace", "-Df", "--seccomp-bpf", "-e", "trace=%file", "-o", "trace"], setup, &lobby);
    let client = proxy.join("Alex", NEWEST);
    let session = client.arrives_on(&lobby);
    let looks = || proxy.read("trace").matches("proxy.yml").count();
    let before = looks();
    client.command("slow");
    session.expect_received(&["/slow"]);
    assert!(before > 0 && looks() == before, "{before}, then {}", looks());

    proxy.write("proxy.yml", &proxy.read("proxy.yml").replace("watch-files: false", "watch-files: true"));
    proxy.ctl("reload");
    proxy.write("worlds/lobby.yml", "queue: { max-players: 7 }");
    eventually("the saved file is loaded", || proxy.try_ctl("queue status").is_ok_and(|status| status.contains("/7")));
}
