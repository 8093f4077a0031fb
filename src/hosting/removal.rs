//! Moving one dimension of a server to the trash.

use std::io;
use std::path::{Path, PathBuf};

use super::dimension_scan::DimensionScan;
use super::disk::{self, JobProgress};
use super::layout::{self, TERRAIN};
use super::level_data::{self, LevelData};
use super::{data_packs, new_server};

pub struct Removal {
    pub folder_in_trash: PathBuf,
    /// Whether the game or a third-party data pack recreates the dimension. If so, only its terrain is removed.
    pub is_regenerated: bool,
}

/// The dimension must be unloaded, or its server stopped. Each file keeps its path under the folder in the trash.
pub fn remove_dimension(
    server: &Path,
    dimension: &str,
    trash: &Path,
    name: &str,
    progress: &JobProgress,
) -> io::Result<Removal> {
    let main = layout::level_name(server)?;
    let folder_in_trash = new_server::trash_path(trash, name);
    let is_regenerated = DimensionScan::of(server)?.own.contains(dimension);
    let discard = |path: &Path| {
        let from = server.join(path);
        if disk::exists(&from) { disk::move_tree(&from, &folder_in_trash.join(path), progress) } else { Ok(()) }
    };
    if let Some(pack) = data_packs::proxy_pack_path(server, dimension)? {
        // The game goes on loading a dimension that it has listed, even without its pack.
        let mut changed = Vec::new();
        for path in level_data::generation_files(server)? {
            if let Some(mut file) = LevelData::read(server, path)?
                && file.remove_dimension(dimension)
            {
                changed.push(file);
            }
        }
        level_data::commit(server, &[], &[], &changed)?;
        discard(&pack)?;
    }
    for place in layout::places(server, dimension)?.into_iter().filter(|place| server.join(&place.folder).is_dir()) {
        if is_regenerated {
            TERRAIN.iter().try_for_each(|part| discard(&place.folder.join(part)))?;
        } else {
            discard(if place.level == main { &place.folder } else { &place.level })?;
        }
    }
    Ok(Removal { folder_in_trash, is_regenerated })
}
