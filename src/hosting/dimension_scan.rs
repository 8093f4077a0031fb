//! Telling a server's own dimensions from the worlds that were added to it.

use std::collections::BTreeSet;
use std::io;
use std::path::Path;

use walkdir::WalkDir;

use super::data_packs::{self, NAMESPACE};
use super::disk::children;
use super::layout::{self, TERRAIN};
use super::level_data::{self, LevelData};
use crate::protocol::world::{END, NETHER, OVERWORLD};

/// The folder depth to search. It allows for a namespace and a name that contains slashes.
const MAX_DEPTH: usize = 6;

pub struct DimensionScan {
    /// The game's three dimensions, and those of data packs.
    pub own: BTreeSet<String>,
    /// The worlds that a plugin, a mod or the proxy has added.
    pub added: BTreeSet<String>,
}

impl DimensionScan {
    pub fn of(server: &Path) -> io::Result<Self> {
        let main = layout::level_name(server)?;
        let lists = level_data::generation_files(server)?.map(|path| LevelData::read(server, path).ok()??.dimensions());
        let listed = lists.into_iter().flatten().next();
        let mut own: BTreeSet<String> = [OVERWORLD, NETHER, END].map(String::from).into();
        own.extend(data_packs::dimensions(server)?.into_iter().chain(listed.iter().flatten().cloned()));

        let mut on_disk = nested_dimensions(&server.join(&main));
        if listed.is_none() {
            // Without the list, only Paper's own files distinguish a plugin's world from a data pack's dimension.
            let is_from_pack = |dimension: &&String| {
                let folder = server.join(&main).join("dimensions").join(dimension.replacen(':', "/", 1));
                !dimension.starts_with("minecraft:")
                    && !folder.join("data/paper").exists()
                    && !folder.join("paper-world.yml").exists()
            };
            own.extend(on_disk.iter().filter(is_from_pack).cloned());
        }
        let (main_levels, levels) = (layout::main_levels(server)?, layout::levels(server)?);
        for folder in children(server)?.iter().filter(|folder| folder.is_dir()) {
            let name = folder.file_name().unwrap_or_default().to_string_lossy();
            // Paper before 26.1 gives each data pack's dimension a folder beside the world.
            let is_its_folder =
                |dimension: &String| *name == format!("{}_{}", main.display(), dimension.replacen(':', "_", 1));
            if let Some(dimension) = nested_dimensions(folder).into_iter().find(is_its_folder) {
                own.insert(dimension.clone());
                on_disk.insert(dimension);
            } else if levels.iter().any(|level| *level == Path::new(&*name) && !main_levels.contains(level)) {
                on_disk.insert(format!("minecraft:{}", name.to_lowercase()));
            }
        }
        own.retain(|dimension| dimension.split(':').next() != Some(NAMESPACE));
        Ok(Self { added: &on_disk - &own, own })
    }
}

/// The dimensions that have terrain under a level's `dimensions` folder.
fn nested_dimensions(level: &Path) -> BTreeSet<String> {
    let root = level.join("dimensions");
    let is_searched = |entry: &walkdir::DirEntry| {
        let is_terrain = entry.depth() > 2 && TERRAIN.iter().any(|part| entry.file_name() == *part);
        entry.path().is_dir() && !is_terrain
    };
    let folders = WalkDir::new(&root).max_depth(MAX_DEPTH).into_iter().filter_entry(is_searched).flatten();
    let name = |folder: walkdir::DirEntry| {
        let path = folder.path().strip_prefix(&root).ok()?.to_str()?.replace('\\', "/");
        Some(path.replacen('/', ":", 1))
    };
    folders.filter(|folder| folder.depth() >= 2 && layout::has_terrain(folder.path())).filter_map(name).collect()
}
