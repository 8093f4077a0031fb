use std::process::Stdio;

use super::*;

const PAPER: [(&str, &str); 6] = [
    ("world/level.dat", "level"),
    ("world/session.lock", "lock"),
    ("world/data/empty", ""),
    ("world/data/név with spaces.tmp", "passing"),
    ("world_nether/level.dat", "nether"),
    ("plugins/config.yml", "not a world"),
];

fn noise(offline: &Offline, name: &str) {
    offline.shell(&format!(
        "mkdir -p servers/mine/world/region; head -c 300000 /dev/urandom > servers/mine/world/region/{name}"
    ));
}

#[test]
fn every_format_restores_what_it_took_and_keeps_what_it_replaced() {
    for format in ["dedup", "plain", "tar", "TAR_GZ", "tar.xz"] {
        let offline = Offline::new(
            Setup::new(&format!("backups: {{ format: {format}, ignored-files: [session.lock, '*.tmp'] }}")),
            &PAPER,
        );
        noise(&offline, "r.0.0.mca");
        offline.shell("ln -s ../level.dat servers/mine/world/data/link");
        let mut before = offline.server();
        before.retain(|name, _| !name.ends_with(".lock") && !name.ends_with(".tmp"));
        offline.run("backup make first");
        if format.to_lowercase().starts_with("tar") {
            offline.shell("mkdir out; tar -C out -xf backups/mine/*/backup.tar*; cp -r servers/mine/plugins servers/mine/eula.txt out");
            assert_eq!(contents(&offline.path("out")), before);
        }

        noise(&offline, "r.0.0.mca");
        noise(&offline, "r.0.1.mca");
        offline.shell("rm servers/mine/world_nether/level.dat servers/mine/world/session.lock");
        let after = offline.server();
        offline.run("backup back 1 --yes");
        assert_eq!(offline.server(), before, "{format}");
        offline.run("backup back overwrite --yes");
        assert_eq!(offline.server(), after, "{format}");
        assert!(offline.run("backup verify").contains("Checked 3 backup(s). None is damaged."));
    }
}

#[test]
fn damage_and_a_full_disk_are_found_before_anything_is_replaced() {
    for format in ["dedup", "plain", "tar", "tar.gz", "tar.xz"] {
        let offline = Offline::new(Setup::new(&format!("backups: {{ format: {format} }}")), &PAPER);
        noise(&offline, "r.0.0.mca");
        offline.run("backup make");
        offline.shell("printf damage | dd of=$(find backups -size +200k) bs=1 seek=100000 conv=notrunc");
        let world = offline.server();
        offline.refuses("backup back --yes", "r.0.0.mca");
        assert_eq!(
            (offline.server(), offline.shell("find servers -name '.gatehouse-*'")),
            (world.clone(), String::new())
        );
        offline.refuses("backup verify", "slot 1 is damaged");
        assert!(offline.run("backup list").contains("(damaged)"));
        offline.run("backup make");
        offline.run("backup verify 1");

        offline.shell("echo 'hosting: { keep-free: 900 PB }' >> proxy.yml");
        ["backup make", "backup back --yes", "world copy mine twin"]
            .iter()
            .for_each(|line| offline.refuses(line, "is too full"));
        assert_eq!(offline.server(), world);
        offline.run("backup del 2");
    }
}

#[test]
fn slots_shift_and_protect_and_deleting_frees_only_what_nothing_needs() {
    let offline = Offline::new(Setup::new("backups: { slots: [0, 3 hours] }"), &PAPER);
    noise(&offline, "r.0.0.mca");
    let comments = || {
        offline
            .run("backup list")
            .lines()
            .filter(|line| line.starts_with('['))
            .map(|line| line.rsplit(' ').next().unwrap().to_owned())
            .collect::<Vec<_>>()
    };
    ["one", "two", "three"].iter().for_each(|comment| drop(offline.run(&format!("backup make {comment}"))));
    assert_eq!(comments(), ["three", "one"]);
    offline.run("backup rename 1 <red>{slot}");
    offline.run("backup del 2");
    assert_eq!(comments(), ["<red>{slot}"]);
    offline.run("backup verify");
    assert_eq!(offline.shell("find backups -size +200k | wc -l"), "1\n");
    offline.refuses("backup back 2 --yes", "no backup in slot 2");
    offline.run("backup del 1");
    assert_eq!(offline.shell("find backups -type f"), "");
}

#[test]
fn a_world_that_is_a_link_comes_back_with_the_folder_that_it_led_to() {
    let offline = Offline::new(
        Setup::new("backups: { worlds: [world] }"),
        &[("spring/level.dat", "spring"), ("summer/level.dat", "summer")],
    );
    offline.shell("ln -s spring servers/mine/world");
    let before = offline.server();
    offline.run("backup make");
    offline.shell("cd servers/mine; rm -r world spring; ln -s summer world");
    offline.run("backup back --yes");
    assert_eq!(offline.server(), before);
}

#[test]
fn a_player_restores_the_world_that_they_are_in_and_waits_in_limbo() {
    on_versions(&[47, 754, NEWEST], |version| {
        let hosted = Hosted::start(Setup::new("backups: { countdown: 1s }"), "");
        let (client, first) = hosted.admin(version);
        hosted.build("castle");
        client.say("!!qb make <b>safe");
        client.is_told("Backed up mine");
        assert_eq!(hosted.events("save"), ["save-off", "save-all flush", "save-on"]);
        hosted.build("crater");
        client.asks("backup back", "<b>safe");
        hosted.set_quirk("stall-start", true);
        client.asks("backup confirm", "will be restored from a backup in 1s");
        client.arrives_in_limbo();
        client.asks("backup on mine make", "Wait for this job to finish first: Restoring mine");
        hosted.set_quirk("stall-start", false);
        client.arrives_on(&hosted.mine);
        client.is_told("Restored mine from the backup");
        hosted.assert_world_is("castle");
        assert!(!first.is_present() && hosted.lobby.arrivals().is_empty());
        assert!(version == 47 || client.count("boss_bar") > 0);
    });
}

#[test]
fn only_staff_are_told_how_to_abort_a_countdown() {
    let hosted = Hosted::start(Setup::new("backups: { countdown: 1h }"), "");
    let (staff, _) = hosted.admin(NEWEST);
    let steve = hosted.proxy.join("Steve", NEWEST);
    steve.arrives_on(&hosted.mine);
    staff.asks("backup make", "Backed up");
    staff.asks("backup back --yes", "To stop the countdown, use /backup on mine abort");
    staff.asks("backup on mine abort", "Restoring mine failed: ");
    assert_eq!(steve.is_told("will be restored"), "mine will be restored from a backup in 1h.");
    assert_eq!(steve.is_told(""), "The countdown was cancelled. You can keep playing.");
}

#[test]
fn a_countdown_is_aborted_and_a_node_for_one_server_is_for_that_alone() {
    let hosted = Hosted::start(Setup::new("backups: { countdown: 1h }"), "");
    let (client, session) = hosted.admin(NEWEST);
    client.asks("backup make", "Backed up");
    client.asks("backup back --yes", "will be restored from a backup in 1h");
    client.asks("backup abort", "it was aborted");
    assert!(session.is_present() && hosted.events("stop").is_empty());

    hosted.proxy.ctl("perm user Steve permission set gatehouse.backup.* true server=lobby");
    let steve = hosted.proxy.join("Steve", NEWEST);
    let session = steve.arrives_on(&hosted.mine);
    steve.say("!!qb del 1");
    session.expect_received(&["!!qb del 1"]);
    steve.switch_to("lobby", &hosted.lobby);
    steve.asks("backup on mine del 1", "You do not have permission to do that on mine");
}

#[test]
fn saving_is_turned_on_again_when_the_server_never_says_that_it_has_saved() {
    let hosted =
        Hosted::start(Setup::new("backups: { save-timeout: 500ms }").file("servers/mine/will-not-say", ""), "");
    hosted.is("running");
    assert!(hosted.proxy.try_ctl("backup make").unwrap_err().contains("did not say that it had saved"));
    assert_eq!(hosted.events("save").last().unwrap(), "save-on");
    assert!(hosted.proxy.ctl("backup list").contains("mine: 0"));
}

#[test]
fn a_schedule_makes_backups_thins_them_out_and_a_menu_lists_them() {
    let menu = "command: shelf\nitems: { b: { list: backups, slots: 0-8, material: chest, name: '{entry_server} {entry} {entry_comment}' } }";
    let setup = Setup::new("backups: { schedule: { every: 1s }, keep: { last: 2, daily: 0, weekly: 0 } }")
        .file("menus/shelf.yml", menu);
    let hosted = Hosted::start(setup, "");
    let (client, _) = hosted.admin(NEWEST);
    eventually("four are made", || hosted.proxy.lines_with("Backed up mine") >= 4);
    eventually("two are kept", || hosted.proxy.ctl("backup list").contains("mine: 2"));
    client.command("shelf");
    client.sees_in(1, "mine 2 scheduled");
}

/// A process that is killed when the test ends.
struct ExternalProcess(std::process::Child);

impl Drop for ExternalProcess {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}

#[test]
fn an_unmanaged_server_is_backed_up_and_restored_by_rcon() {
    let ([mine, lobby], [game, rcon]) =
        ([(); 2].map(|()| Backend::start(Behaviour::default())), [(); 2].map(|()| free_address()));
    let properties = format!("server-port={}\nenable-rcon=true\nrcon.port={}\n", game.port(), rcon.port());
    let proxy = Setup::new("backups: { countdown: 0 }")
        .server_with(
            "mine",
            &format!("address: '{game}', folder: servers/mine, rcon: {{ address: '{rcon}', password: x }}"),
        )
        .file("servers/mine/server.properties", properties)
        .start();
    let mut hosted = Hosted { proxy, mine, lobby };
    let start = |hosted: &Hosted, count| {
        let [node, arguments @ ..] = fake_server_command(&hosted.mine, "vanilla");
        let child = Command::new(node)
            .args(arguments)
            .current_dir(hosted.path("servers/mine"))
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .spawn();
        let outsider = ExternalProcess(child.unwrap());
        hosted.wait_for_event("ready", count);
        outsider
    };
    let _first = start(&hosted, 1);
    hosted.proxy.ctl("console mine build castle");
    hosted.proxy.ctl("backup make");

    hosted.set_quirk("stall-save", true);
    hosted.proxy.type_line("backup make");
    hosted.wait_for_event("stalled at save", 1);
    hosted.proxy.crash_and_restart();
    hosted.set_quirk("stall-save", false);
    hosted.wait_for_event("save-on", 2);
    hosted.proxy.logs("turned saving back on for mine");

    let client = hosted.proxy.join("Alex", NEWEST);
    client.arrives_on(&hosted.mine);
    hosted.proxy.ctl("console mine build crater");
    assert!(hosted.proxy.ctl("backup back --yes").contains("Start the server yourself"));
    client.arrives_in_limbo();
    let _second = start(&hosted, 2);
    client.arrives_on(&hosted.mine);
    assert_eq!(hosted.proxy.ctl("console mine look"), "It is castle\n");
}

#[test]
fn the_audit_log_has_each_job_s_outcome_and_who_aborted_it() {
    let hosted = Hosted::start(Setup::new("backups: { countdown: 10m }"), "");
    let (client, _) = hosted.admin(NEWEST);
    hosted.proxy.ctl("backup make");
    client.asks("backup back --yes", "will be restored from a backup in");
    hosted.proxy.ctl("backup abort");
    client.is_told("it was aborted");
    hosted
        .proxy
        .write("proxy.yml", &hosted.proxy.read("proxy.yml").replace("hosting: {", "hosting: { keep-free: 900 PB,"));
    hosted.proxy.ctl("reload");
    hosted.proxy.try_ctl("backup back --yes").unwrap_err();
    let log = hosted.proxy.ctl("perm log");
    for entry in [
        "the console Backing up mine: succeeded",
        "Alex Restoring mine: aborted by the console",
        "the console Restoring mine: failed: the disk of",
    ] {
        assert!(log.contains(entry), "{entry}: {log}");
    }
}

#[test]
fn a_backup_that_replaces_an_older_one_names_it_before_and_after() {
    let hosted = Hosted::start(Setup::new("backups: { slots: [0, 0] }"), "");
    let (client, _) = hosted.admin(NEWEST);
    for comment in ["castle", "tower"] {
        assert!(!hosted.proxy.ctl(&format!("backup make {comment}")).contains("older backup"));
    }
    assert!(hosted.proxy.ctl("backup list").contains("deletes the backup in slot 2"));

    hosted.set_quirk("stall-save", true);
    assert!(client.asks("backup make bridge", "will be deleted").ends_with("castle"));
    assert!(hosted.proxy.ctl("backup list").contains("castle"));
    hosted.set_quirk("stall-save", false);
    assert!(client.is_told("Deleted this older backup of mine").ends_with("castle"));
    client.is_told("Backed up mine");
    let log = hosted.proxy.ctl("perm log");
    assert!(
        log.lines().any(|line| line.contains("Alex Deleted this older backup") && line.ends_with("castle")),
        "{log}"
    );

    let printed = hosted.proxy.ctl("backup make");
    assert_eq!(printed.lines().filter(|line| line.ends_with("tower")).count(), 2, "{printed}");
}
