use std::time::{Duration, SystemTime};

use super::*;

fn resetting() -> Setup {
    Setup::default().world("mine", "reset: { auto-resume: true }")
}

#[test]
fn a_dimension_or_its_regions_go_in_every_layout_and_nothing_else_does() {
    for nether in ["world/DIM-1", "world_nether/DIM-1", "world/dimensions/minecraft/the_nether"] {
        let inside =
            ["region/r.0.0.mca", "region/r.-1.2.mca", "region/c.-1.64.mcc", "entities/r.-1.2.mca", "poi/r.-1.2.mca"]
                .map(|name| format!("{nether}/{name}"));
        let files: Vec<_> = inside
            .iter()
            .map(String::as_str)
            .chain(["world/level.dat", "world/region/r.-1.2.mca"])
            .map(|name| (name, "old"))
            .collect();
        let offline =
            Offline::new(Setup::default().world("hell", "server: mine\ndimension: the_nether\nreset: {}"), &files);
        let before = offline.server();
        offline.run("rwr region enable");
        offline.refuses("rwr reset now", "the list is empty");
        offline.run("rwr region add -1 2");
        offline.run("rwr reset now hell");
        let gone = |after: Contents| before.keys().filter(|name| !after.contains_key(*name)).count();
        assert!(gone(offline.server()) == 4 && offline.server().contains_key(&inside[0]), "{:?}", offline.server());
        offline.run("rwr region disable");
        offline.run("rwr reset now");
        assert_eq!(names(&offline.server()), ["eula.txt", "world/level.dat", "world/region/r.-1.2.mca"]);
        offline.refuses("rwr reset now", "has no terrain for minecraft:the_nether");
        assert!(offline.run("rwr status").contains("The reset stopped in the phase PRECHECK"));
        offline.run("rwr resume cancel");
        assert!(offline.run("rwr status").contains(": IDLE"));
    }
}

#[test]
fn a_whole_server_keeps_its_players_and_can_be_taken_back() {
    let files =
        ["world/level.dat", "world/region/r.0.0.mca", "world/playerdata/a.dat", "world_the_end/level.dat", "ops.json"];
    let offline = Offline::new(resetting(), &files.map(|name| (name, "old")));
    let before = offline.server();
    offline.run("rwr reset now");
    assert_eq!(names(&offline.server()), ["eula.txt", "ops.json", "world/playerdata/a.dat"]);
    offline.run("backup back reset --yes");
    assert_eq!(offline.server(), before);
}

#[test]
fn a_scheduled_reset_warns_goes_through_its_phases_and_puts_players_at_the_spawn() {
    let hosted = Hosted::start(resetting(), "");
    let (client, _) = hosted.admin(NEWEST);
    hosted.build("quarry");
    hosted.set_quirk("stall-start", true);
    let due =
        jiff::Timestamp::try_from(SystemTime::now() + Duration::from_secs(6)).unwrap().in_tz("Asia/Kathmandu").unwrap();
    let schedule =
        format!("{{ every: week, day: {}, at: '{}', zone: Asia/Kathmandu }}", due.strftime("%A"), due.strftime("%T"));
    hosted.proxy.write("worlds/mine.yml", &format!("reset: {{ schedule: {schedule}, warnings: [1s] }}"));
    hosted.proxy.ctl("reload");
    client.is_told("mine will be reset in 1s");
    client.arrives_in_limbo();
    hosted.wait_for_event("stalled at start", 1);
    client.asks("rwr status", "Reset status of mine: RECREATE");
    hosted.set_quirk("stall-start", false);
    client.arrives_on(&hosted.mine);
    hosted.wait_for_event("execute in minecraft:overworld run teleport Alex", 1);
    hosted.assert_world_is("fresh");
    for phase in ["PRECHECK", "TELEPORT", "UNLOAD", "DELETE", "RECREATE", "VERIFY", "COMPLETE"] {
        hosted.proxy.logs(&format!("the reset of mine has reached the phase {phase}"));
    }
    let outlook = hosted.proxy.ctl("rwr next");
    let next_week = &due + jiff::Span::new().weeks(1);
    assert!(outlook.contains(&next_week.strftime("The next reset is on %a %F %H:%M").to_string()), "{outlook}");
}

#[test]
fn a_reset_that_a_crash_cuts_short_is_resumed_and_its_world_is_backed_up_once() {
    for step in ["stop", "start"] {
        let mut hosted = Hosted::start(resetting(), "");
        hosted.build("quarry");
        hosted.set_quirk(&format!("stall-{step}"), true);
        hosted.proxy.type_line("rwr reset now");
        hosted.wait_for_event("stalled", 1);
        hosted.proxy.crash_and_restart();
        hosted.set_quirk(&format!("stall-{step}"), false);
        hosted.proxy.logs("Finished resetting mine.");
        hosted.assert_world_is("fresh");
        assert!(hosted.proxy.ctl("backup list").contains("mine: 1"));
        hosted.proxy.ctl("backup back reset --yes");
        hosted.assert_world_is("quarry");
    }
}

#[test]
fn the_admin_menu_sets_a_schedule_and_the_teleport_menu_leads_there_and_back_once() {
    let setup = Setup::default().world("hell", "server: mine\ndimension: the_nether\nreset: {}");
    let hosted = Hosted::start(setup, "");
    let (client, session) = hosted.admin(NEWEST);
    client.command("rwr gui");
    client.sees_in(0, "hell");
    client.click(0);
    client.sees_in(13, "Every Friday");
    client.click(13);
    client.is_told("hell is reset weekly on Friday at 03:00");
    client.sees_in(0, "Friday at 03:00");
    client.click(18 + 17);
    client.is_told("hell is reset weekly on Friday at 17:00");
    client.sees_in(0, "Friday at 17:00");
    client.close_window();
    client.asks("rwr set hell zone ${HOME}", "is not a time zone");

    client.move_to([100.5, 64.0, -7.5], [90.0, 0.0]);
    client.command("rwr tp");
    assert!(client.sees_in(0, "hell").is_empty(1));
    client.click(0);
    hosted.wait_for_event("execute in minecraft:the_nether run spreadplayers", 1);
    session.change_dimension("minecraft:the_nether");
    eventually("they are there", || hosted.proxy.ctl("world info hell").contains("1 online"));
    session.teleport([600.0, 64.0, -1.0]);
    client.sync();
    client.sync();
    client.asks("rwr region addhere", "Its region list is turned off: 1,-1");
    client.command("rwr back");
    hosted.wait_for_event("execute in minecraft:overworld run teleport Alex 100.500 64.000 -7.500 90.0", 1);
    session.change_dimension("minecraft:overworld");
    eventually("they are back", || hosted.proxy.ctl("world info hell").contains("0 online"));
    let database = rusqlite::Connection::open(hosted.path("data/gatehouse.db")).unwrap();
    eventually("the point is spent", || database.query_row("SELECT 1 FROM return_points", [], |_| Ok(())).is_err());
    client.asks("rwr back", "no previous location");
}

#[test]
fn both_forms_of_the_plugin_s_file_are_imported_however_they_were_saved() {
    let present = "configVersion: 4\nworldName: \"Resources\"\nschedule:\n  mode: WEEKLY\n  time:\n    hour: 5\n  warningMinutes: 7\n  day: 6\nregions:\n  enabled: true\n  immediateRegenerationOnAdd: true\n  list: ['0,-1', north]\n";
    let flat = "worldName: Resources\nresetType: monthly\nresetDay: 31\nrestartTime: 23\nresetWarningTime: 5\n";
    let utf16: Vec<_> =
        format!("\u{feff}{}", present.replace('\n', "\r\n")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (file, schedule) in [
        (present.into(), "weekly on Saturday at 05:00"),
        (utf16, "weekly on Saturday at 05:00"),
        (Vec::from(flat), "monthly on day 31 at 23:00"),
    ] {
        let offline = Offline::new(Setup::default().file("plugin/config.yml", file), &[]);
        let report = offline.run("import rwr plugin");
        assert!(offline.run("rwr next").contains(&format!("resources is reset {schedule}")));
        if schedule.starts_with("weekly") {
            assert!(report.contains("`north` is not a region"), "{report}");
            assert!(offline.run("rwr region list").contains("Only these regions of resources will be reset: 0,-1"));
        }
    }
}

#[test]
fn a_reset_says_what_it_deletes_counts_down_and_can_be_aborted() {
    let hosted = Hosted::start(Setup::default().world("mine", "reset: {}"), "");
    let (client, session) = hosted.admin(NEWEST);
    hosted.build("quarry");
    client.asks("rwr reset now", "deletes all blocks and entities in: minecraft:overworld");
    client.is_told("mine will be reset in 10s");
    client.is_told("To stop the reset, use /rwr abort mine");
    client.asks("rwr abort", "The countdown was cancelled");
    client.is_told("it was aborted");
    hosted.assert_world_is("quarry");
    assert!(session.is_present() && hosted.proxy.ctl("rwr status").contains(": IDLE"));
    assert!(hosted.proxy.ctl("perm log").contains("Resetting mine: aborted by Alex"));
}
