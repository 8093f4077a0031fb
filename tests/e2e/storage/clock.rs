use std::fs;
use std::path::{Path, PathBuf};

use crate::harness::*;

fn libfaketime() -> PathBuf {
    let architectures = fs::read_dir("/usr/lib").unwrap().flatten().map(|entry| entry.path());
    let folders = architectures.chain(["/usr/lib".into(), "/usr/lib64".into()]);
    folders.map(|folder| folder.join("faketime/libfaketimeMT.so.1")).find(|file| file.exists()).expect("use tests/run")
}

fn set_clock(folder: &Path, offset: &str) {
    fs::write(folder.join("clock.new"), offset).unwrap();
    fs::rename(folder.join("clock.new"), folder.join("clock")).unwrap();
}

fn start(setup: Setup, lobby: &Backend) -> Proxy {
    let sessions = SessionServer::start();
    let folder = setup.server("lobby", lobby).write(&sessions.url);
    set_clock(folder.path(), "+0");
    let mut command = gatehouse(folder.path());
    command.env("LD_PRELOAD", libfaketime()).env("FAKETIME_TIMESTAMP_FILE", folder.path().join("clock"));
    command.env("FAKETIME_NO_CACHE", "1").env("FAKETIME_DONT_FAKE_MONOTONIC", "1");
    Proxy::start_by(&mut command, folder.into(), sessions)
}

#[test]
fn bans_permissions_and_cooldowns_survive_a_clock_that_jumps_ahead_and_back() {
    let lobby = Backend::start(Behaviour::default());
    // The warm-up keeps the clock wrong for longer than the second between the proxy's clock checks.
    let proxy = start(Setup::rules("\n/kit: { warmup: 1500ms, cooldown: 1h }\n/fly: { permission: fly }"), &lobby);
    proxy.ctl("ban Eve 7d");
    proxy.ctl("perm user Alex permission settemp fly 7d");

    set_clock(proxy.folder.path(), "+365d");
    assert!(!proxy.ctl("banlist").contains("Eve"));
    proxy.ctl("ban Mallory");
    proxy.ctl("perm user Alex permission set other");
    let [alex, steve] = ["Alex", "Steve"].map(|name| {
        let client = proxy.join(name, NEWEST);
        let session = client.arrives_on(&lobby);
        client.command("kit");
        session.expect_received(&["/kit"]);
        client
    });
    drop(steve);
    proxy.logs("Steve leaves");
    alex.sees_command("fly", false);

    set_clock(proxy.folder.path(), "+0");
    assert!(proxy.ctl("banlist").contains("Eve"));
    let steve = super::rejoin(&proxy, "Steve");
    steve.arrives_on(&lobby);
    let is_within_an_hour = |client: &Client| {
        let answer = client.asks("kit", "before you use /kit again");
        answer.starts_with("Wait 59m") || answer.starts_with("Wait 1h before")
    };
    assert!(is_within_an_hour(&steve));
    eventually("the online player's cooldown is corrected", || is_within_an_hour(&alex));
    alex.sees_command("fly", true);
    proxy.logs("the system clock jumped back by 36");
}

#[test]
fn retention_does_not_follow_a_clock_that_jumps_ahead() {
    let lobby = Backend::start(Behaviour::default());
    let proxy = start(Setup::default(), &lobby);
    proxy.ctl("ban Eve 7d");
    proxy.ctl("ban Mallory");
    set_clock(proxy.folder.path(), "+365d");
    proxy.write("data/backups/2001-01-01_00-00-00.000/proxy.yml", "");
    let retention = "retention: { audit-log: 30d, expired-entries: 30d, data-backups: 30d }";
    proxy.write("proxy.yml", &format!("{}\n{retention}", proxy.read("proxy.yml")));
    proxy.ctl("reload");
    // Folders are deleted last.
    proxy.logs("deleted 1 folders");
    set_clock(proxy.folder.path(), "+0");
    assert!(proxy.ctl("banlist").contains("Eve") && proxy.ctl("perm log").contains("ban Eve"));
}
