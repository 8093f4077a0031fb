//! What a reset of a whole server does to each layout of its files, and reading spawns from those files.
//!
//! The layouts are from the game's `DimensionStorageFileFix` and `PrimaryLevelData`, and from Paper's `PaperWorldLoader`,
//! `LegacyCraftBukkitWorldMigration` and `PaperLevelOverrides`.

use std::io::{Read, Write};

use fastnbt::{Value, nbt};

use super::*;

pub fn gzipped(value: &Value) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(&fastnbt::to_bytes(value).unwrap()).unwrap();
    encoder.finish().unwrap()
}

pub fn read_nbt(path: &Path) -> Value {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(fs::File::open(path).unwrap()).read_to_end(&mut bytes).unwrap();
    fastnbt::from_bytes(&bytes).unwrap()
}

const OLD_SEED: i64 = 1;
/// The Java hash code of `gargamel`.
const NEW_SEED: i64 = -1_623_774_494;

/// Makes a file's content from its seed, and from whether its spawn has been chosen.
type Settings = fn(i64, i8) -> Value;

fn level_before_26_1(seed: i64, initialized: i8) -> Value {
    nbt!({ "Data": {
        "initialized": initialized,
        "GameRules": { "keepInventory": "true" },
        "WorldGenSettings": { "seed": seed, "dimensions": { "sky:isles": { "generator": { "seed": seed } } } },
    } })
}

fn level_from_26_1(_: i64, initialized: i8) -> Value {
    nbt!({ "Data": { "initialized": initialized, "DataPacks": { "Disabled": ["file/old"] } } })
}

fn generation(seed: i64, _: i8) -> Value {
    nbt!({ "data": { "seed": seed, "dimensions": { "sky:isles": {} } } })
}

fn paper_overrides(_: i64, initialized: i8) -> Value {
    nbt!({ "data": { "initialized": initialized, "game_type": 1 } })
}

/// Returns what the reset printed.
fn resets(deleted: &[&str], kept: &[&str], rewritten: &[(&str, Settings)]) -> String {
    let setup =
        Setup::default().world("mine", "reset: {}").file("servers/mine/server.properties", "level-seed=gargamel");
    let with_settings = |setup: Setup, (name, settings): &(&str, Settings)| {
        setup.file(&format!("servers/mine/{name}"), gzipped(&settings(OLD_SEED, 1)))
    };
    let files: Vec<_> = deleted.iter().chain(kept).map(|name| (*name, "old")).collect();
    let offline = Offline::new(rewritten.iter().fold(setup, with_settings), &files);
    let before = offline.server();
    let plan = offline.run("rwr plan");
    assert_eq!(offline.server(), before);

    let printed = offline.run("rwr reset now");
    assert!(plan.lines().all(|line| printed.contains(line)) && plan.contains("game rules"), "{printed}");
    let after = offline.server();
    let gone: Vec<_> = names(&before).into_iter().filter(|name| !after.contains_key(*name)).collect();
    let mut deleted = deleted.to_vec();
    deleted.sort_unstable();
    assert_eq!(gone, deleted);
    assert!(kept.iter().all(|name| after[*name] == "old"));
    for (name, settings) in rewritten {
        assert_eq!(read_nbt(&offline.path(&format!("servers/mine/{name}"))), settings(NEW_SEED, 0), "{name}");
    }
    offline.run("backup back reset --yes");
    assert_eq!(offline.server(), before);
    printed
}

#[test]
fn a_reset_of_vanilla_before_26_1_keeps_all_but_the_terrain() {
    let deleted = [
        "world/region/r.0.0.mca",
        "world/entities/r.0.0.mca",
        "world/DIM-1/region/r.0.0.mca",
        "world/DIM1/poi/r.0.0.mca",
        "world/DIM1/data/raids_end.dat",
        "world/dimensions/sky/isles/region/r.0.0.mca",
        "world/data/raids.dat",
        "world/data/chunks.dat",
        "world/level.dat_old",
    ];
    let kept = [
        "world/data/scoreboard.dat",
        "world/data/map_0.dat",
        "world/data/idcounts.dat",
        "world/generated/minecraft/structures/house.nbt",
        "world/playerdata/a.dat",
        "world/dimensions/multiworld/plots/region/r.0.0.mca",
    ];
    resets(&deleted, &kept, &[("world/level.dat", level_before_26_1)]);
}

#[test]
fn a_reset_of_paper_before_26_1_includes_data_pack_dimensions() {
    let deleted = [
        "world/region/r.0.0.mca",
        "world/uid.dat",
        "world_nether/DIM-1/region/r.0.0.mca",
        "world_sky_isles/dimensions/sky/isles/region/r.0.0.mca",
    ];
    let kept = [
        "world/data/scoreboard.dat",
        "world_nether/paper-world.yml",
        "world_old/level.dat",
        "world_old/region/r.0.0.mca",
    ];
    let levels = ["world/level.dat", "world_nether/level.dat", "world_sky_isles/level.dat"];
    let printed = resets(&deleted, &kept, &levels.map(|name| (name, level_before_26_1 as Settings)));
    assert!(printed.contains("sky:isles") && printed.contains("other worlds: minecraft:world_old"), "{printed}");
}

#[test]
fn a_reset_of_vanilla_from_26_1_keeps_all_but_the_terrain() {
    let deleted = [
        "world/dimensions/minecraft/overworld/region/r.0.0.mca",
        "world/dimensions/minecraft/overworld/data/minecraft/chunk_tickets.dat",
        "world/dimensions/minecraft/the_end/data/minecraft/ender_dragon_fight.dat",
        "world/dimensions/sky/isles/region/r.0.0.mca",
        "world/dimensions/deep/caves/region/r.0.0.mca",
    ];
    let kept = [
        "world/data/minecraft/game_rules.dat",
        "world/data/minecraft/scoreboard.dat",
        "world/data/minecraft/maps/0.dat",
        "world/datapacks/deep/data/deep/dimension/caves.json",
        "world/dimensions/minecraft/overworld/data/minecraft/world_border.dat",
        "world/players/data/a.dat",
    ];
    resets(
        &deleted,
        &kept,
        &[("world/level.dat", level_from_26_1), ("world/data/minecraft/world_gen_settings.dat", generation)],
    );
}

#[test]
fn a_reset_of_paper_from_26_1_keeps_a_plugin_s_worlds() {
    let deleted = [
        "world/dimensions/minecraft/overworld/region/r.0.0.mca",
        "world/dimensions/minecraft/the_nether/region/r.0.0.mca",
        "world/dimensions/sky/isles/region/r.0.0.mca",
    ];
    let kept = [
        "world/dimensions/minecraft/creative/region/r.0.0.mca",
        "world/dimensions/minecraft/creative/data/minecraft/world_gen_settings.dat",
        "world/dimensions/worlds/plots/region/r.0.0.mca",
        "world/dimensions/minecraft/overworld/data/minecraft/game_rules.dat",
        "world/dimensions/minecraft/overworld/data/paper/metadata.dat",
        "world/dimensions/minecraft/overworld/paper-world.yml",
    ];
    let rewritten: [(&str, Settings); 4] = [
        ("world/level.dat", level_from_26_1),
        ("world/dimensions/minecraft/overworld/data/minecraft/world_gen_settings.dat", generation),
        ("world/dimensions/minecraft/the_nether/data/minecraft/world_gen_settings.dat", generation),
        ("world/dimensions/minecraft/overworld/data/paper/level_overrides.dat", paper_overrides),
    ];
    assert!(resets(&deleted, &kept, &rewritten).contains("other worlds: minecraft:creative, worlds:plots"));
}

#[test]
fn setspawn_saves_the_spawn_that_the_server_has_for_a_world() {
    let old = |x: i32| nbt!({ "Data": { "SpawnX": x, "SpawnY": 70, "SpawnZ": 3, "SpawnAngle": 90.0_f32 } });
    let new =
        |x: i32| nbt!({ "pos": [I; x, 70, 3], "yaw": 90.0_f32, "pitch": 0.0_f32, "dimension": "minecraft:overworld" });
    for (main, path, own) in [
        (old(10), "Arena/level.dat", old(-20)),
        (
            nbt!({ "Data": { "spawn": new(10) } }),
            "world/dimensions/minecraft/arena/data/paper/level_overrides.dat",
            nbt!({ "data": { "spawn": new(-20) } }),
        ),
    ] {
        let setup = Setup::default()
            .world("arena", "server: mine\ndimension: arena")
            .world("hell", "server: mine\ndimension: the_nether")
            .file("servers/mine/world/level.dat", gzipped(&main))
            .file(&format!("servers/mine/{path}"), gzipped(&own));
        let offline = Offline::new(setup, &[]);
        for (world, place) in [("mine", "10.5 70 3.5"), ("arena", "-19.5 70 3.5")] {
            offline.run(&format!("world setspawn {world}"));
            assert!(offline.run(&format!("world info {world}")).contains(&format!("The world's spawn is at {place}")));
        }
        assert!(offline.shell("cat worlds/arena.yml").contains("yaw: 90"));
        offline.refuses("world setspawn hell", "no spawn for minecraft:the_nether");
        offline.run("world setspawn arena off");
        assert!(!offline.run("world info arena").contains("The world's spawn"));
    }
}
