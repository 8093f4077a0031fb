//! Worlds inside one server, with a world manager and without one.

use fastnbt::nbt;

use super::level_files::{gzipped, read_nbt};
use super::multiverse::{KINDS, Kind, Multiverse};
use super::*;

/// Before 26.1 the proxy finds a name's capital letters on the disk.
fn with_mining(kind: Kind, keys: &str) -> Setup {
    let level_name = if kind.is_26_1 { "level-name: Mining" } else { "" };
    Setup::default().world("mining", &format!("server: mine\ndimension: mining\n{level_name}\n{keys}"))
}

#[test]
fn a_dimension_is_reset_while_a_player_in_another_plays_on() {
    for kind in KINDS {
        let paper = Multiverse::start(kind, with_mining(kind, "reset: { countdown: 1s }"));
        let (builder, builder_session) = paper.player("Builder", "minecraft:overworld");
        let (miner, miner_session) = paper.player("Miner", "minecraft:mining");
        let respawns = builder.count("respawn");

        let printed = paper.proxy.ctl("rwr reset now");
        assert!(printed.contains("in: minecraft:mining") && printed.contains("mine keeps running"), "{printed}");
        miner.is_told("mining will be reset in 1s");
        for command in [
            "execute in minecraft:overworld run teleport Miner",
            "mv unload Mining",
            "mv load Mining",
            "execute in minecraft:mining run spreadplayers",
        ] {
            paper.expect_received(command);
        }
        eventually("the miner is back", || paper.proxy.ctl("world info mining").contains("1 online"));
        assert_eq!(["Mining", "world"].map(|world| paper.blocks_of(world).unwrap()), ["fresh", "town"]);

        builder.say("still here");
        builder_session.expect_received(&["still here"]);
        assert!(miner_session.is_present() && builder.count("respawn") == respawns);
        assert_eq!(paper.backend.arrivals().len(), 2);
        assert!(!paper.console.state.lock().received.contains(&"stop".into()));
        assert!(paper.proxy.ctl("backup list").contains("before the reset of mining"));
    }
}

#[test]
fn the_nether_s_regions_are_reset_and_a_player_elsewhere_in_it_returns_to_their_place() {
    let world =
        "server: mine\ndimension: the_nether\nreset: { countdown: 0s, regions: { enabled: true, list: ['0,0'] } }";
    let paper = Multiverse::start(KINDS[2], Setup::default().world("hell", world));
    let (client, session) = paper.player("Alex", "minecraft:the_nether");
    session.teleport([600.0, 64.0, 8.0]);
    client.sync();
    client.sync();
    paper.proxy.ctl("rwr reset now");
    paper.expect_received("mv unload world_nether");
    paper.expect_received("execute in minecraft:the_nether run teleport Alex 600.000 64.000 8.000");
    assert_eq!(paper.blocks_of("world_nether").unwrap(), "fresh");
}

#[test]
fn nothing_is_deleted_from_a_world_that_stays_loaded() {
    let kind = KINDS[1];
    let manager = "preset: multiverse-5, wait: 0s";
    let paper = Multiverse::with_manager(kind, with_mining(kind, "reset: { countdown: 0s }"), manager);
    let (_client, _) = paper.player("Alex", "minecraft:mining");
    paper.server.lock().refuses_unloading = true;
    for line in ["rwr reset now", "world delete mining --yes", "world unload mining"] {
        let error = paper.proxy.try_ctl(line).unwrap_err();
        assert!(error.contains("is still loaded") && error.contains("Bukkit failed to unload"), "{error}");
    }
    assert_eq!(fs::read_to_string(paper.server.lock().folder_of("Mining").join("region/r.0.0.mca")).unwrap(), "quarry");
    assert!(paper.proxy.ctl("rwr status").contains("The reset stopped in the phase UNLOAD"));

    paper.server.lock().refuses_unloading = false;
    paper.proxy.ctl("rwr resume");
    assert_eq!(paper.blocks_of("Mining").unwrap(), "fresh");
}

#[test]
fn a_world_manager_creates_copies_unloads_loads_and_deletes_a_world() {
    for kind in KINDS {
        let paper = Multiverse::start(kind, Setup::new("hosting: { defaults: { generate-structures: false } }"));
        let (client, session) = paper.player("Alex", "minecraft:overworld");
        for (name, cause) in
            [("a;op", "is not a valid name"), ("nether", "is not a valid name"), ("mining", "already has a world")]
        {
            client.asks(&format!("world create {name}"), cause);
        }
        client.asks("world create Arena the-end op Alex", "Created the world arena");
        let structures = if kind.major == 4 { "-a false" } else { "--no-structures" };
        assert_eq!(paper.expect_received("mv create"), format!("mv create arena THE_END -s -1328245475 {structures}"));

        paper.server.lock().add("arena", "castle");
        client.command("world tp arena");
        eventually("they are in the arena", || paper.proxy.ctl("world info arena").contains("1 online"));
        paper.proxy.ctl("world copy arena twin false");
        assert!(paper.blocks_of("twin").is_none() && paper.proxy.ctl("world info twin").contains("unloaded"));
        paper.proxy.ctl("world load twin");
        assert_eq!(paper.blocks_of("twin").unwrap(), "castle");

        paper.proxy.ctl("world unload arena");
        paper.expect_received("execute in minecraft:overworld run teleport Alex");
        assert!(paper.blocks_of("arena").is_none());
        client.asks("world tp arena", "arena is not loaded");
        paper.proxy.ctl("world load arena");

        paper.server.lock().loaded.insert("arena".into(), "mistake".into());
        match paper.proxy.try_ctl("world unload arena false") {
            Ok(_) => assert!(
                paper.proxy.ctl("world load arena").contains("Loaded the world")
                    && paper.blocks_of("arena").unwrap() == "castle"
            ),
            Err(error) => assert!(kind.major == 4 && error.contains("no `no-save-option`"), "{error}"),
        }

        client.asks("world delete twin", "/world confirm");
        client.asks("world confirm", "Deleted the world twin");
        assert!(!paper.server.lock().known.contains("twin") && !paper.server.lock().folder_of("twin").exists());
        assert!(contents(&paper.proxy.folder.path().join("trash")).values().any(|content| content == "castle"));
        assert!(!paper.proxy.ctl("world list").contains("twin") && session.is_present());
    }
}

#[test]
fn imported_worlds_can_be_managed_with_an_owner_s_own_commands() {
    let setup = Setup::default().file(
        "old/worlds.yml",
        "worlds: { Mining: { spawn: { x: 1, y: 2, z: 3 } }, world: { spawn: { x: 1, y: 2, z: 3 } } }",
    );
    let commands = "load: '/mv load {world}', unload: 'mv unload {world}', import: 'mv import {world} {environment}'";
    let paper = Multiverse::with_manager(KINDS[2], setup, commands);
    assert_eq!(run(paper.proxy.folder.path(), &["import", "world", "old"]).0, Some(0));
    paper.proxy.ctl("reload");
    paper.proxy.ctl("world unload mining");
    assert!(paper.blocks_of("Mining").is_none());
    assert!(paper.proxy.try_ctl("world delete world --yes").unwrap_err().contains("is the main world of mine"));
    assert!(paper.proxy.try_ctl("world copy mining twin").unwrap_err().contains("has no `copy`"));
    assert!(paper.blocks_of("Mining").is_none());

    fs::create_dir_all(paper.server.lock().folder_of("Old_Map")).unwrap();
    paper.proxy.ctl("world on mine import Old_Map");
    paper.proxy.ctl("world on mine import world_nether");
    assert!(paper.blocks_of("Old_Map").is_some());
    assert!(paper.proxy.ctl("world info world_nether").contains("minecraft:the_nether"));
}

#[test]
fn mistakes_in_a_world_manager_and_an_unloaded_overworld_are_errors() {
    for (manager, world, cause) in [
        ("preset: multiverse", "", "did you mean `multiverse-"),
        ("load: 'a {world}'", "", "the commands `load` and `unload`"),
        ("preset: multiverse-5, copy: 'mv clone {world}'", "", "must contain {copy}"),
        ("preset: multiverse-5, load: 'a {world} {seed}'", "", "a placeholder that it cannot use"),
        ("preset: Multiverse_5", "loaded: false", "only a dimension other than the overworld"),
    ] {
        let keys = format!("process: {{ command: x, port: 1 }}, world-manager: {{ {manager} }}");
        let folder = Setup::default().server_with("mine", &keys).world("mine", world).write("http://127.0.0.1:1");
        let (code, printed) = run(folder.path(), &["check"]);
        assert!(code == Some(1) && printed.contains(cause), "{printed}");
    }
}

#[test]
fn without_a_world_manager_a_data_pack_and_a_restart_add_and_delete_a_world() {
    let level =
        nbt!({ "Data": { "DataVersion": 3465, "WorldGenSettings": { "dimensions": { "gatehouse:twin": {} } } } });
    let setup = Setup::new("backups: { countdown: 1s }").file("servers/mine/world/level.dat", gzipped(&level));
    let hosted = Hosted::start(setup, "");
    let (client, first_visit) = hosted.admin(NEWEST);
    client.asks("world on mine create arena nether 5", "uses the server's seed");
    client.asks("world on mine create arena nether", "mine restarts in 1s");
    client.is_told("Created the world arena");
    eventually("the server has restarted", || !first_visit.is_present());
    let definition = |name: &str| {
        hosted
            .proxy
            .read(&format!("servers/mine/world/datapacks/gatehouse-{name}/data/gatehouse/dimension/{name}.json"))
    };
    assert!(definition("arena").contains("minecraft:the_nether"));

    hosted.proxy.write("servers/mine/world/dimensions/gatehouse/arena/region/r.0.0.mca", "castle");
    hosted.proxy.ctl("world copy arena twin");
    assert_eq!(definition("twin"), definition("arena"));
    assert_eq!(hosted.proxy.read("servers/mine/world/dimensions/gatehouse/twin/region/r.0.0.mca"), "castle");

    hosted.proxy.ctl("world delete twin --yes");
    assert!(names(&contents(&hosted.path("servers/mine"))).iter().all(|name| !name.contains("twin")));
    assert_eq!(
        read_nbt(&hosted.path("servers/mine/world/level.dat")),
        nbt!({ "Data": { "DataVersion": 3465, "WorldGenSettings": { "dimensions": {} } } })
    );
    assert!(contents(&hosted.path("trash")).values().any(|content| content == "castle"));
    assert_eq!(hosted.events("start").len(), 4);
    assert!(hosted.proxy.ctl("world unload arena").contains("closed to players"));
    assert_eq!(hosted.events("start").len(), 4);
}

#[test]
fn a_player_whom_the_server_puts_in_an_unloaded_world_is_moved_to_its_spawn() {
    let paper = Multiverse::start(KINDS[0], with_mining(KINDS[0], "loaded: false"));
    let (client, session) = paper.player("Alex", "minecraft:mining");
    client.is_told("mining is not loaded");
    paper.expect_received("execute in minecraft:overworld run teleport Alex");
    assert!(session.is_present());
}

#[test]
fn a_server_that_is_too_old_for_the_data_pack_is_left_alone() {
    let level = gzipped(&nbt!({ "Data": { "DataVersion": 2975 } }));
    let offline = Offline::new(Setup::default().file("servers/mine/world/level.dat", level), &[]);
    let before = offline.server();
    offline.refuses("world on mine create arena", "1.19 or later");
    assert_eq!(offline.server(), before);
}
