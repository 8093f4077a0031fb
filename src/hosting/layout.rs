//! Where servers keep their worlds.
//!
//! | | overworld | Nether | End | another |
//! |---|---|---|---|---|
//! | vanilla before 26.1 | `world` | `world/DIM-1` | `world/DIM1` | `world/dimensions/<namespace>/<name>` |
//! | Paper before 26.1 | `world` | `world_nether/DIM-1` | `world_the_end/DIM1` | `<name>`, or `world_<namespace>_<name>/dimensions/…` |
//! | both from 26.1 | each in `world/dimensions/<namespace>/<name>` | | | |

use std::io;
use std::path::{Path, PathBuf};

use super::disk::{self, children, fail};
use super::properties::Properties;
use crate::protocol::world::{END, NETHER, OVERWORLD};

pub const SESSION_LOCK: &str = "session.lock";
pub const LEVEL_FILE: &str = "level.dat";
/// The folders of a dimension that hold its blocks, its entities and its points of interest.
pub const TERRAIN: [&str; 3] = ["region", "entities", "poi"];

pub fn level_name(server: &Path) -> io::Result<PathBuf> {
    let written = Properties::read(server)?.get("level-name").filter(|name| !name.is_empty());
    let name = PathBuf::from(written.as_deref().unwrap_or("world").trim_start_matches("./"));
    if disk::stays_inside(&name) {
        Ok(name)
    } else {
        fail(format!("the level-name {name:?} is outside the server's folder"))
    }
}

/// The main world's folder, and Paper's Nether and End folders beside it, as far as they exist.
pub fn main_levels(server: &Path) -> io::Result<Vec<PathBuf>> {
    let name = level_name(server)?;
    let levels = ["", "_nether", "_the_end"].map(|ending| PathBuf::from(format!("{}{ending}", name.display())));
    Ok(levels.into_iter().filter(|level| server.join(level).is_dir()).collect())
}

/// All world folders: the main ones, and any that a plugin has made.
pub fn levels(server: &Path) -> io::Result<Vec<PathBuf>> {
    let mut levels = main_levels(server)?;
    for name in children(server)?.iter().filter_map(|path| path.file_name()).map(PathBuf::from) {
        if disk::stays_inside(&name) && server.join(&name).join(LEVEL_FILE).exists() && !levels.contains(&name) {
            levels.push(name);
        }
    }
    Ok(levels)
}

/// The folders of a dimension, relative to the server's folder.
#[derive(Debug, PartialEq, Eq)]
pub struct DimensionPaths {
    /// The folder whose `level.dat` describes the dimension.
    pub level: PathBuf,
    /// The folder that holds the dimension's [`TERRAIN`].
    pub folder: PathBuf,
}

/// Every location where a dimension has terrain. A server that changed its layout may have left the old one behind.
pub fn dimension(server: &Path, dimension: &str) -> io::Result<Vec<DimensionPaths>> {
    Ok(places(server, dimension)?.into_iter().filter(|place| has_terrain(&server.join(&place.folder))).collect())
}

pub fn has_terrain(folder: &Path) -> bool {
    TERRAIN.iter().any(|part| folder.join(part).exists())
}

/// Every place where a dimension could be, whether or not it is there.
pub fn places(server: &Path, dimension: &str) -> io::Result<Vec<DimensionPaths>> {
    let main = level_name(server)?.display().to_string();
    let (namespace, name) = dimension.split_once(':').unwrap_or(("minecraft", dimension));
    let nested = format!("dimensions/{namespace}/{name}");
    if !disk::stays_inside(Path::new(&nested)) || nested.split('/').any(|part| matches!(part, "" | ".")) {
        return fail(format!("{dimension:?} is not a valid dimension name"));
    }
    let mut places = vec![(main.clone(), nested.as_str())];
    match dimension {
        OVERWORLD => places.push((main, "")),
        NETHER => places.extend([(format!("{main}_nether"), "DIM-1"), (main, "DIM-1")]),
        END => places.extend([(format!("{main}_the_end"), "DIM1"), (main, "DIM1")]),
        _ => {
            places.push((format!("{main}_{namespace}_{name}"), &nested));
            if let Some(level) = plugin_level(server, dimension)? {
                places.extend(["", "DIM-1", "DIM1"].map(|inside| (level.clone(), inside)));
            }
        }
    }
    let place = |(level, inside): (String, &str)| DimensionPaths {
        folder: Path::new(&level).join(inside),
        level: level.into(),
    };
    Ok(places.into_iter().map(place).collect())
}

/// The folder of a plugin's world before 26.1. The world's dimension is the folder's name in lower case.
pub fn plugin_level(server: &Path, dimension: &str) -> io::Result<Option<String>> {
    let (own, name) = (main_levels(server)?, dimension.strip_prefix("minecraft:"));
    let others = levels(server)?.into_iter().filter(|level| !own.contains(level));
    Ok(others.map(|level| level.display().to_string()).find(|level| Some(level.to_lowercase().as_str()) == name))
}

/// Whether a running server has locked this dimension's own world folder. The main world does not count.
pub fn is_dimension_open(server: &Path, dimension: &str) -> io::Result<bool> {
    let main = level_name(server)?;
    let is_open =
        |place: &DimensionPaths| place.level != main && is_locked(&server.join(&place.level).join(SESSION_LOCK));
    Ok(places(server, dimension)?.iter().any(is_open))
}

/// Whether a running server has one of the worlds open. From 1.16, servers lock their worlds.
pub fn is_open(server: &Path) -> io::Result<bool> {
    Ok(levels(server)?.iter().any(|level| is_locked(&server.join(level).join(SESSION_LOCK))))
}

#[cfg(unix)]
fn is_locked(path: &Path) -> bool {
    use rustix::fs::{FlockOperation, fcntl_lock};
    use rustix::io::Errno;

    let attempt = std::fs::File::open(path).map(|file| fcntl_lock(&file, FlockOperation::NonBlockingLockShared));
    matches!(attempt, Ok(Err(Errno::AGAIN | Errno::ACCESS)))
}

#[cfg(not(unix))]
fn is_locked(path: &Path) -> bool {
    std::fs::File::open(path).is_ok_and(|file| file.try_lock_shared().is_err())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dimension_is_found_in_each_layout() {
        let layouts = [
            ["w", "w/DIM-1", "w/DIM1", "w/dimensions/sky/isles", "w/dimensions/minecraft/mine"],
            ["w", "w_nether/DIM-1", "w_the_end/DIM1", "w_sky_isles/dimensions/sky/isles", "Mine"],
            [
                "w/dimensions/minecraft/overworld",
                "w/dimensions/minecraft/the_nether",
                "w/dimensions/minecraft/the_end",
                "w/dimensions/sky/isles",
                "w/dimensions/minecraft/mine",
            ],
        ];
        for folders in layouts {
            let server = tempfile::tempdir().unwrap();
            let server = server.path();
            std::fs::write(server.join("server.properties"), "level-name=w\n").unwrap();
            for folder in folders {
                std::fs::create_dir_all(server.join(folder).join("region")).unwrap();
                std::fs::write(server.join(folder.split('/').next().unwrap()).join(LEVEL_FILE), "").unwrap();
            }
            for (name, folder) in [OVERWORLD, NETHER, END, "sky:isles", "minecraft:mine"].iter().zip(folders) {
                let found: Vec<_> = dimension(server, name).unwrap().into_iter().map(|place| place.folder).collect();
                assert_eq!(found, [PathBuf::from(folder)], "{name}");
            }
            for name in ["minecraft:../../..", "minecraft:.", "minecraft:"] {
                assert!(dimension(server, name).is_err(), "{name}");
            }
        }
    }
}
