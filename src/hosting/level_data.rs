//! The NBT files in which a world keeps its settings.
//!
//! Before 26.1 they are all in `level.dat`. From 26.1 the seed and the list of dimensions have a file of their own,
//! and Paper keeps that file and each dimension's spawn in the dimension's folder.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

use fastnbt::Value;
use fs_err::File;

use super::disk::swap::Swap;
use super::disk::tarball::Codec;
use super::disk::{self, fail};
use super::layout::{self, LEVEL_FILE};
use crate::protocol::world::OVERWORLD;

pub const GENERATION_FILE: &str = "data/minecraft/world_gen_settings.dat";
pub const PAPER_OVERRIDES_FILE: &str = "data/paper/level_overrides.dat";
/// Even a file with the registries of a thousand mods is only a few megabytes.
const MAX_FILE: u64 = 64 << 20;

pub struct LevelData {
    /// The path, relative to the server's folder.
    pub path: PathBuf,
    root: Value,
}

impl LevelData {
    /// Returns `None` if there is no such file. A damaged file is an error of the kind `InvalidData`.
    pub fn read(server: &Path, path: PathBuf) -> io::Result<Option<Self>> {
        let full_path = server.join(&path);
        let Some(file) = disk::if_found(File::open(&full_path))? else { return Ok(None) };
        let mut compressed = Vec::new();
        file.take(MAX_FILE).read_to_end(&mut compressed)?;
        let damaged = |why: String| {
            io::Error::new(io::ErrorKind::InvalidData, format!("{} is damaged: {why}", full_path.display()))
        };
        let mut bytes = Vec::new();
        let unpacking = Codec::Gzip.reader(&compressed[..])?.take(MAX_FILE).read_to_end(&mut bytes);
        unpacking.map_err(|error| damaged(error.to_string()))?;
        let root = fastnbt::from_bytes(&bytes).map_err(|error| damaged(error.to_string()))?;
        Ok(Some(Self { path, root }))
    }

    fn get(&self, keys: &[&str]) -> Option<&Value> {
        keys.iter().try_fold(&self.root, |value, key| match value {
            Value::Compound(entries) => entries.get(*key),
            _ => None,
        })
    }

    fn get_mut(&mut self, keys: &[&str]) -> Option<&mut Value> {
        keys.iter().try_fold(&mut self.root, |value, key| match value {
            Value::Compound(entries) => entries.get_mut(*key),
            _ => None,
        })
    }

    /// Returns whether the key was there.
    fn remove(&mut self, parent: &[&str], key: &str) -> bool {
        match self.get_mut(parent) {
            Some(Value::Compound(entries)) => entries.remove(key).is_some(),
            _ => false,
        }
    }

    /// The number by which the game tells its versions apart.
    pub fn data_version(&self) -> Option<i64> {
        self.get(&["Data", "DataVersion"])?.as_i64()
    }

    /// The enabled data packs, such as `file/isles.zip`. A pack overrides the packs before it.
    pub fn enabled_packs(&self) -> Option<Vec<&str>> {
        match self.get(&["Data", "DataPacks", "Enabled"])? {
            Value::List(names) => Some(names.iter().filter_map(Value::as_str).collect()),
            _ => None,
        }
    }

    /// Returns whether the file had a dragon fight. The second key is its location before 1.16.
    pub fn remove_dragon_fight(&mut self) -> bool {
        self.remove(&["Data"], "DragonFight") | self.remove(&["Data", "DimensionData", "1"], "DragonFight")
    }

    /// Makes the server generate from this seed, and look for a new spawn, at its next start.
    pub fn reset_generation(&mut self, seed: i64) {
        self.remove_dragon_fight();
        for keys in [["Data", "initialized"], ["data", "initialized"]] {
            if let Some(value) = self.get_mut(&keys) {
                *value = Value::Byte(0);
            }
        }
        if let Some(value) = self.get_mut(&["Data", "RandomSeed"]) {
            *value = Value::Long(seed);
        }
        for keys in GENERATION_SETTINGS {
            if let Some(settings) = self.get_mut(keys) {
                replace_seeds(settings, seed);
            }
        }
    }

    /// The dimensions that the server loads at each start, if this file lists them.
    pub fn dimensions(&self) -> Option<Vec<String>> {
        GENERATION_SETTINGS.iter().find_map(|keys| match self.get(&[*keys, &["dimensions"][..]].concat())? {
            Value::Compound(entries) => Some(entries.keys().cloned().collect()),
            _ => None,
        })
    }

    /// Returns whether the dimension was listed.
    pub fn remove_dimension(&mut self, dimension: &str) -> bool {
        GENERATION_SETTINGS.iter().any(|keys| self.remove(&[*keys, &["dimensions"][..]].concat(), dimension))
    }

    fn spawn(&self) -> Option<WorldSpawn> {
        let number = |keys: &[&str]| self.get(keys).and_then(Value::as_f64);
        // From 1.21.9 the spawn is one compound, and can be in any dimension.
        for top in ["Data", "data"] {
            if let Some(Value::IntArray(position)) = self.get(&[top, "spawn", "pos"]) {
                let dimension = self.get(&[top, "spawn", "dimension"]).and_then(Value::as_str);
                return Some(WorldSpawn {
                    block: <[i32; 3]>::try_from(&position[..]).ok()?.map(f64::from),
                    facing: ["yaw", "pitch"].map(|key| number(&[top, "spawn", key]).unwrap_or(0.0)),
                    dimension: dimension.unwrap_or(OVERWORLD).into(),
                });
            }
        }
        Some(WorldSpawn {
            block: [number(&["Data", "SpawnX"])?, number(&["Data", "SpawnY"])?, number(&["Data", "SpawnZ"])?],
            facing: [number(&["Data", "SpawnAngle"]).unwrap_or(0.0), 0.0],
            dimension: OVERWORLD.into(),
        })
    }
}

/// The key paths of the generation settings in `level.dat` and in their own file.
const GENERATION_SETTINGS: [&[&str]; 2] = [&["Data", "WorldGenSettings"], &["data"]];

/// From 1.16 to 1.18 each dimension's generator repeats the seed.
fn replace_seeds(settings: &mut Value, seed: i64) {
    let Value::Compound(entries) = settings else { return };
    for (key, value) in entries {
        match value {
            Value::Long(old) if key == "seed" => *old = seed,
            inner => replace_seeds(inner, seed),
        }
    }
}

/// Reads a seed as the game does: a number stands for itself, and other text for its Java hash code.
pub fn parse_seed(written: &str) -> Option<i64> {
    let text = written.trim();
    let hash = || text.encode_utf16().fold(0_i32, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()));
    (!text.is_empty()).then(|| text.parse().unwrap_or_else(|_| hash().into()))
}

/// The files that may list the server's dimensions, relative to its folder.
pub fn generation_files(server: &Path) -> io::Result<[PathBuf; 3]> {
    let main = layout::level_name(server)?;
    Ok([
        main.join("dimensions/minecraft/overworld").join(GENERATION_FILE),
        main.join(GENERATION_FILE),
        main.join(LEVEL_FILE),
    ])
}

/// Removes and rewrites files atomically. Each `emptied` folder must be in `removed`, and is recreated empty.
pub fn commit(server: &Path, removed: &[PathBuf], emptied: &[PathBuf], changed: &[LevelData]) -> io::Result<()> {
    let swap = Swap::begin(server, removed.iter().chain(changed.iter().map(|file| &file.path)).cloned())?;
    emptied.iter().try_for_each(|folder| fs_err::create_dir(swap.staged(folder)))?;
    for file in changed {
        let content = fastnbt::to_bytes(&file.root).map_err(io::Error::other)?;
        Codec::Gzip.write(&swap.staged(&file.path), 6, |out| out.write_all(&content))?;
    }
    swap.prepare()?;
    swap.commit()
}

pub struct WorldSpawn {
    pub block: [f64; 3],
    /// The yaw and the pitch.
    pub facing: [f64; 2],
    pub dimension: String,
}

/// Reads the saved spawn of a dimension, or with `None` the server's main spawn.
pub fn read_spawn(server: &Path, dimension: Option<&str>) -> io::Result<WorldSpawn> {
    let main = layout::level_name(server)?;
    let wanted = dimension.unwrap_or(OVERWORLD);
    let spawn_in = |path: PathBuf| LevelData::read(server, path).map(|file| file?.spawn());
    for place in layout::places(server, wanted)? {
        let mut own = spawn_in(place.folder.join(PAPER_OVERRIDES_FILE))?;
        if own.is_none() && place.level != main && server.join(&place.folder).is_dir() {
            own = spawn_in(place.level.join(LEVEL_FILE))?;
        }
        if let Some(spawn) = own {
            return Ok(WorldSpawn { dimension: wanted.into(), ..spawn });
        }
    }
    match spawn_in(main.join(LEVEL_FILE))? {
        Some(spawn) if dimension.is_none_or(|dimension| dimension == spawn.dimension) => Ok(spawn),
        _ => fail(format!("the server has saved no spawn for {wanted}; stand there and use /world setspawn")),
    }
}
