//! The files that a reset deletes or rewrites. Everything else is kept.

use std::io;
use std::path::{Path, PathBuf};

use super::dimension_scan::DimensionScan;
use super::disk::{self, children};
use super::layout::{self, DimensionPaths, LEVEL_FILE, TERRAIN};
use super::level_data::{self, GENERATION_FILE, LevelData, PAPER_OVERRIDES_FILE};
use super::properties::Properties;
use super::reset::{RegionId, ResetScope};
use crate::protocol::world::{END, OVERWORLD};
use crate::yaml::spelling;

const DRAGON_FIGHT: &str = "data/minecraft/ender_dragon_fight.dat";
/// The saved data that points at places in the old terrain: raids, force-loaded chunks, and before 1.14 structures.
const TERRAIN_DATA_FILES: [&str; 14] = [
    "raids*.dat",
    "chunks.dat",
    "chunk_tickets.dat",
    "ender_dragon_fight.dat",
    "villages*.dat",
    "*_index.dat",
    "EndCity.dat",
    "Fortress.dat",
    "Mansion.dat",
    "Mineshaft.dat",
    "Monument.dat",
    "Stronghold.dat",
    "Temple.dat",
    "Village.dat",
];
/// The server would fall back to `level.dat_old`. Without `uid.dat`, Bukkit treats the world as new.
const OLD_LEVEL_FILES: [&str; 2] = ["level.dat_old", "uid.dat"];

/// The changes that one reset makes. Paths are relative to the server's folder.
#[derive(Default)]
pub struct ResetPlan {
    /// The dimensions that lose terrain.
    pub dimensions: Vec<String>,
    /// The added worlds that a reset of the whole server leaves alone.
    pub kept_worlds: Vec<String>,
    /// Settings files that cannot be read. They are deleted, so that the server creates them again.
    pub damaged: Vec<PathBuf>,
    pub deleted: Vec<PathBuf>,
    rewritten: Vec<LevelData>,
}

impl ResetPlan {
    pub fn new(server: &Path, scope: &ResetScope) -> io::Result<Self> {
        let mut plan = Self::default();
        if scope.is_whole_server() {
            plan.add_whole_server(server)?;
        } else {
            plan.add_dimension(server, scope.dimension.as_deref().unwrap_or(OVERWORLD), &scope.regions)?;
        }
        plan.deleted.sort();
        plan.deleted.dedup();
        Ok(plan)
    }

    fn add_whole_server(&mut self, server: &Path) -> io::Result<()> {
        let DimensionScan { own, added } = DimensionScan::of(server)?;
        self.kept_worlds = added.into_iter().collect();
        let mut settings = Vec::new();
        for dimension in &own {
            for place in layout::places(server, dimension)? {
                self.add_terrain(server, dimension, &place, &[])?;
                for folder in ["data", "data/minecraft"] {
                    self.deleted
                        .extend(list_folder(server, &place.folder.join(folder))?.into_iter().filter(is_terrain_data));
                }
                self.deleted.extend(OLD_LEVEL_FILES.map(|name| place.level.join(name)));
                settings.extend([GENERATION_FILE, PAPER_OVERRIDES_FILE].map(|name| place.folder.join(name)));
                settings.push(place.level.join(LEVEL_FILE));
            }
        }
        self.deleted.retain(|path| disk::exists(&server.join(path)));
        settings.sort();
        settings.dedup();

        let written_seed = Properties::read(server)?.get("level-seed");
        let seed = written_seed.as_deref().and_then(level_data::parse_seed).unwrap_or_else(|| fastrand::i64(..));
        for path in settings {
            match LevelData::read(server, path.clone()) {
                Ok(Some(mut file)) => {
                    file.reset_generation(seed);
                    self.rewritten.push(file);
                }
                Ok(None) => {}
                Err(error) if error.kind() == io::ErrorKind::InvalidData => self.damaged.push(path),
                Err(error) => return Err(error),
            }
        }
        self.deleted.extend(self.damaged.iter().cloned());
        Ok(())
    }

    fn add_dimension(&mut self, server: &Path, dimension: &str, regions: &[RegionId]) -> io::Result<()> {
        for place in layout::dimension(server, dimension)? {
            self.add_terrain(server, dimension, &place, regions)?;
            if !regions.is_empty() && !regions.contains(&RegionId(0, 0)) {
                continue;
            }
            // Without a new fight the End would have no dragon, and no way out.
            self.deleted.extend(Some(place.folder.join(DRAGON_FIGHT)).filter(|fight| server.join(fight).exists()));
            let path = place.level.join(LEVEL_FILE);
            if (dimension == END || place.folder.ends_with("DIM1"))
                && self.rewritten.iter().all(|file| file.path != path)
                && let Some(mut file) = LevelData::read(server, path)?
                && file.remove_dragon_fight()
            {
                self.rewritten.push(file);
            }
        }
        Ok(())
    }

    /// With no regions, all of the terrain is added.
    fn add_terrain(
        &mut self,
        server: &Path,
        dimension: &str,
        place: &DimensionPaths,
        regions: &[RegionId],
    ) -> io::Result<()> {
        let is_chosen =
            |file: &PathBuf| regions.is_empty() || RegionId::of_file(file).is_some_and(|id| regions.contains(&id));
        for part in TERRAIN.map(|part| place.folder.join(part)).into_iter().filter(|part| server.join(part).exists()) {
            if self.dimensions.last().is_none_or(|last| last != dimension) {
                self.dimensions.push(dimension.into());
            }
            // A symlinked folder is emptied instead of deleted, so that it still leads where its owner put it.
            if regions.is_empty() && !server.join(&part).is_symlink() {
                self.deleted.push(part);
            } else {
                self.deleted.extend(list_folder(server, &part)?.into_iter().filter(is_chosen));
            }
        }
        Ok(())
    }

    /// The server must be stopped. It generates the terrain again when a player next goes there.
    pub fn apply(&self, server: &Path) -> io::Result<()> {
        level_data::commit(server, &self.deleted, &[], &self.rewritten)
    }

    /// The dimension must be unloaded. Its folders stay, because a world manager may not load a world without them.
    pub fn apply_to_unloaded(&self, server: &Path) -> io::Result<()> {
        let folders: Vec<_> = self.deleted.iter().filter(|path| server.join(path).is_dir()).cloned().collect();
        level_data::commit(server, &self.deleted, &folders, &self.rewritten)
    }
}

/// Lists a folder, with paths relative to the server's folder.
fn list_folder(server: &Path, folder: &Path) -> io::Result<Vec<PathBuf>> {
    let paths = children(&server.join(folder))?.into_iter().filter_map(|path| Some(folder.join(path.file_name()?)));
    Ok(paths.filter(|path| disk::stays_inside(path)).collect())
}

fn is_terrain_data(path: &impl AsRef<Path>) -> bool {
    let name = path.as_ref().file_name().unwrap_or_default().to_string_lossy();
    TERRAIN_DATA_FILES.iter().any(|pattern| spelling::matches_glob(pattern, &name))
}
