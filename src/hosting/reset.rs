//! A world's `reset` section, and what a reset takes from the disk.

use std::fmt;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use fastnbt::Value;
use fs_err::{self as fs, File};
use serde::Deserialize;

use super::Schedule;
use super::disk::swap::Swap;
use super::disk::tarball::Codec;
use super::disk::{self, children, fail};
use super::layout::{self, LEVEL_FILE, TERRAIN};
use crate::logic::duration::Period;
use crate::protocol::world::{END, OVERWORLD};

/// What a whole server keeps: its players, and what its owner has put there.
const SPARED: [&str; 8] =
    ["playerdata", "players", "stats", "advancements", "datapacks", "serverconfig", "icon.png", PAPER_SETTINGS];
const PAPER_SETTINGS: &str = "paper-world.yml";
const DRAGON_FIGHT: &str = "data/minecraft/ender_dragon_fight.dat";
/// One with a thousand mods' registries is a few megabytes.
const MAX_LEVEL_FILE: u64 = 64 << 20;
const REGION_BLOCKS: f64 = 512.0;
const REGION_CHUNKS: i32 = 32;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct ResetSettings {
    pub schedule: Option<Schedule>,
    /// How long before a scheduled reset its players are told.
    pub warnings: Vec<Period>,
    pub backup: bool,
    pub auto_resume: bool,
    pub regions: Regions,
}

impl Default for ResetSettings {
    fn default() -> Self {
        let warnings = [300, 60, 10].map(Period::seconds).into();
        Self { schedule: None, warnings, backup: true, auto_resume: true, regions: Regions::default() }
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Regions {
    /// Whether a reset takes only these.
    pub enabled: bool,
    pub reset_on_add: bool,
    pub list: Vec<RegionId>,
}

/// The numbers in a region file's name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RegionId(pub i32, pub i32);

impl RegionId {
    pub fn around(x: f64, z: f64) -> Self {
        Self((x / REGION_BLOCKS).floor() as i32, (z / REGION_BLOCKS).floor() as i32)
    }

    /// Of a region's file, or of the file of a chunk that was too large for it.
    fn of_file(path: &Path) -> Option<Self> {
        match path.file_name()?.to_str()?.split('.').collect::<Vec<_>>()[..] {
            ["r", x, z, _] => Some(Self(x.parse().ok()?, z.parse().ok()?)),
            ["c", x, z, "mcc"] => Some(Self(
                x.parse::<i32>().ok()?.div_euclid(REGION_CHUNKS),
                z.parse::<i32>().ok()?.div_euclid(REGION_CHUNKS),
            )),
            _ => None,
        }
    }
}

impl std::str::FromStr for RegionId {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bare = text.trim().trim_start_matches("r.").trim_end_matches(".mca");
        match bare.split([',', ' ', '.', ':']).filter(|part| !part.is_empty()).map(str::parse).collect::<Vec<_>>()[..] {
            [Ok(x), Ok(z)] => Ok(Self(x, z)),
            _ => Err(format!(
                "`{text}` is not a region; write the numbers of its file in quotes, as \"0,-1\" for r.0.-1.mca"
            )),
        }
    }
}

crate::logic::deserialize_from_str!(RegionId);

impl fmt::Display for RegionId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{},{}", self.0, self.1)
    }
}

/// What one reset takes.
#[derive(Clone, Debug)]
pub struct Extent {
    /// `None` for the whole server.
    pub dimension: Option<String>,
    /// With none, all of it. A whole server's are in its overworld.
    pub regions: Vec<RegionId>,
}

impl Extent {
    /// The files and folders that would go, from the server's folder.
    pub fn doomed(&self, server: &Path) -> io::Result<Vec<PathBuf>> {
        let inside = |folder: &Path| -> io::Result<Vec<PathBuf>> {
            let names =
                children(&server.join(folder))?.into_iter().filter_map(|path| Some(folder.join(path.file_name()?)));
            Ok(names.filter(|path| disk::stays_inside(path)).collect())
        };
        let mut doomed = Vec::new();
        if self.dimension.is_none() && self.regions.is_empty() {
            let mut folders = layout::own_levels(server)?;
            while let Some(folder) = folders.pop() {
                for path in inside(&folder)?.into_iter().filter(|path| !SPARED.iter().any(|name| path.ends_with(name)))
                {
                    let has_settings = || {
                        walkdir::WalkDir::new(server.join(&path))
                            .max_depth(3)
                            .into_iter()
                            .flatten()
                            .any(|entry| entry.file_name() == PAPER_SETTINGS)
                    };
                    // A link is emptied, so that it still leads where its owner put it.
                    let is_link = server.join(&path).is_symlink()
                        && server.join(&path).is_dir()
                        && TERRAIN.iter().any(|part| path.ends_with(part));
                    if is_link || (!server.join(&path).is_symlink() && has_settings()) {
                        folders.push(path)
                    } else {
                        doomed.push(path)
                    }
                }
            }
            return Ok(doomed);
        }
        for place in layout::dimension(server, self.dimension.as_deref().unwrap_or(OVERWORLD))? {
            for part in
                TERRAIN.map(|part| place.folder.join(part)).into_iter().filter(|part| server.join(part).exists())
            {
                let is_chosen = |file: &PathBuf| {
                    self.regions.is_empty() || RegionId::of_file(file).is_some_and(|id| self.regions.contains(&id))
                };
                if self.regions.is_empty() && !server.join(&part).is_symlink() {
                    doomed.push(part);
                } else {
                    doomed.extend(inside(&part)?.into_iter().filter(is_chosen));
                }
            }
        }
        Ok(doomed)
    }

    /// Without a new fight the End would have no dragon, and no way out.
    fn ends_dragon_fight(&self) -> bool {
        self.dimension.as_deref() == Some(END) && (self.regions.is_empty() || self.regions.contains(&RegionId(0, 0)))
    }

    /// The server must be stopped, and makes the terrain anew when it is next asked for it.
    pub fn delete(&self, server: &Path) -> io::Result<()> {
        let (mut doomed, mut levels) = (self.doomed(server)?, Vec::new());
        for place in layout::dimension(server, END)?.into_iter().filter(|_| self.ends_dragon_fight()) {
            doomed.extend(Some(place.folder.join(DRAGON_FIGHT)).filter(|fight| server.join(fight).exists()));
            let file = place.level.join(LEVEL_FILE);
            if levels.iter().all(|(other, _)| *other != file) {
                levels.extend(without_dragon_fight(&server.join(&file))?.map(|content| (file, content)));
            }
        }
        let swap = Swap::begin(server, doomed.into_iter().chain(levels.iter().map(|(file, _)| file.clone())))?;
        for (file, content) in levels {
            Codec::Gzip.write(&swap.staged(&file), 6, |out| out.write_all(&content))?;
        }
        swap.prepare()?;
        swap.commit()
    }

    /// Whether any of it is on the disk.
    pub fn check(&self, server: &Path) -> io::Result<()> {
        fs::metadata(server)?;
        match &self.dimension {
            Some(dimension) if layout::dimension(server, dimension)?.is_empty() => fail(format!(
                "{} has no terrain of {dimension}; nobody has been there yet, or the name is wrong",
                server.display()
            )),
            _ => Ok(()),
        }
    }
}

/// `None` if the file tells of no fight.
fn without_dragon_fight(level: &Path) -> io::Result<Option<Vec<u8>>> {
    let Some(file) = disk::if_found(File::open(level))? else { return Ok(None) };
    let damaged = |error: &dyn fmt::Display| io::Error::other(format!("{} is damaged: {error}", level.display()));
    let mut bytes = Vec::new();
    Codec::Gzip.reader(file)?.take(MAX_LEVEL_FILE).read_to_end(&mut bytes).map_err(|error| damaged(&error))?;
    let mut root: Value = fastnbt::from_bytes(&bytes).map_err(|error| damaged(&error))?;
    // The second is its place before 1.16.
    let removed = [&["Data"][..], &["Data", "DimensionData", "1"]].map(|trail| {
        let compound = trail.iter().try_fold(&mut root, |value, key| match value {
            Value::Compound(entries) => entries.get_mut(*key),
            _ => None,
        });
        matches!(
            compound.map(|found| if let Value::Compound(entries) = found {
                entries.remove("DragonFight")
            } else {
                None
            }),
            Some(Some(_))
        )
    });
    removed.contains(&true).then(|| fastnbt::to_bytes(&root).map_err(|error| damaged(&error))).transpose()
}
