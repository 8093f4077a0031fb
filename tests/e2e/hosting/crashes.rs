//! `kill -9` at each step of each job. strace delivers it as the job enters its first rename, then its second, and so on.

use super::*;

const OLD: [(&str, &str); 4] = [
    ("world/level.dat", "old"),
    ("world/region/r.0.0.mca", "old"),
    ("world/poi/r.0.0.mca", "old"),
    ("world_nether/level.dat", "old"),
];
/// The groups of system calls to kill at. Each is counted separately. Machines differ in which calls of a group they
/// have.
const STEPS: [&str; 4] = ["?rename,?renameat,?renameat2", "syncfs", "?unlinkat", "?copy_file_range,?utimensat"];

/// Kills the command at each step in turn, and runs `check` on the files that each kill leaves.
fn killed_at_each_step(offline: &Offline, line: &str, check: impl Fn()) {
    offline.shell("mkdir .before; cp -a ./* .before");
    let mut deaths = 0;
    for step in STEPS {
        for count in 1.. {
            offline.shell("rm -rf ./*; cp -a .before/* .");
            let rules = [format!("trace={step}"), format!("inject={step}:signal=KILL:when={count}")];
            let mut strace = Command::new("strace");
            strace.args(["-f", "-o", "/dev/null", "-e", &rules[0], "-e", &rules[1], env!("CARGO_BIN_EXE_gatehouse")]);
            let output = strace.args(line.split(' ')).current_dir(offline.0.path()).output().expect("use tests/run");
            if output.status.code().is_some() {
                assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
                break;
            }
            deaths += 1;
            check();
        }
    }
    assert!(deaths >= 5, "it died only {deaths} times");
}

/// Returns the files that the server finds when it is next started.
fn as_the_server_finds_it(offline: &Offline) -> Contents {
    let launch = serde_json::json!({ "command": ["true"], "folder": "servers/mine", "port": 1, "stop_command": "", "stop_timeout": [1, 0] });
    let mut keeper =
        gatehouse(offline.0.path()).args(["keep", "mine"]).stdin(std::process::Stdio::piped()).spawn().unwrap();
    let mut orders = keeper.stdin.take().unwrap();
    std::io::Write::write_all(&mut orders, format!("{launch}\n").as_bytes()).unwrap();
    assert!(keeper.wait().unwrap().success());
    offline.server()
}

#[test]
fn a_backup_is_whole_or_not_there() {
    let offline = Offline::new(Setup::new("backups: { slots: [0] }"), &OLD);
    offline.run("backup make");
    offline.shell("echo new > servers/mine/world/level.dat");
    let world = offline.server();
    killed_at_each_step(&offline, "backup make", || {
        assert!(!offline.run("backup verify").contains("Checked 0 "));
        assert_eq!(offline.server(), world);
    });
}

#[test]
fn a_restore_leaves_the_old_world_or_the_new() {
    let offline = Offline::new(Setup::default(), &OLD);
    let old = as_the_server_finds_it(&offline);
    offline.run("backup make");
    offline.shell("cd servers/mine; for file in world*/level.dat world/region/r.0.1.mca; do echo new > $file; done");
    let new = offline.server();
    killed_at_each_step(&offline, "backup back --yes", || {
        let found = as_the_server_finds_it(&offline);
        assert!(
            found == new || (found == old && offline.run("backup verify overwrite").contains("Checked 1 backup")),
            "{found:?}"
        );
    });
}

#[test]
fn a_copy_is_whole_or_not_there() {
    let offline = Offline::new(Setup::default(), &OLD);
    let world = offline.server();
    killed_at_each_step(&offline, "world copy mine twin", || {
        if !offline.path("servers/twin").exists() {
            offline.run("world copy mine twin");
        }
        assert_eq!([offline.server(), contents(&offline.path("servers/twin"))], [world.clone(), world.clone()]);
    });
}

#[test]
fn a_reset_leaves_the_old_world_or_the_new_and_is_resumed() {
    let offline = Offline::new(Setup::default().world("mine", "reset: {}"), &OLD);
    let old = as_the_server_finds_it(&offline);
    let is_new = |found: &Contents| names(found) == ["eula.txt", "server.properties"];
    killed_at_each_step(&offline, "rwr reset now", || {
        let found = as_the_server_finds_it(&offline);
        assert!(found == old || is_new(&found), "{found:?}");
        run(offline.0.path(), &["rwr", "resume"]);
        assert!(is_new(&offline.server()));
        offline.run("backup back reset --yes");
        assert_eq!(offline.server(), old);
    });
}

#[test]
fn a_proxy_that_starts_finishes_the_restore_of_a_server_that_it_does_not_own() {
    let journal = r#"{ "is_decided": true, "changes": [{ "path": "world", "is_replaced": true }] }"#;
    let proxy = Setup::default()
        .server_with("mine", &format!("address: '{}', folder: mine", free_address()))
        .file("mine/.gatehouse/swap.json", journal)
        .file("mine/.gatehouse-old-world/level.dat", "old")
        .file("mine/.gatehouse-new-world/level.dat", "new")
        .start();
    eventually("the old one is cleared away", || !proxy.folder.path().join("mine/.gatehouse-old-world").exists());
    assert_eq!(proxy.read("mine/world/level.dat"), "new");
}
