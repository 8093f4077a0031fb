//! The dimensions that a server's data packs define, and the packs by which the proxy adds its own.

use std::collections::BTreeSet;
use std::io::{self, BufReader};
use std::path::{Path, PathBuf};

use fs_err::File;
use walkdir::WalkDir;
use zip::ZipArchive;

use super::disk::children;
use super::layout;

/// Of the dimensions that the proxy adds.
pub const NAMESPACE: &str = "gatehouse";

fn packs(server: &Path) -> io::Result<Vec<PathBuf>> {
    children(&server.join(layout::level_name(server)?).join("datapacks"))
}

/// The server skips a file that is not a zip archive too.
fn open_zip(pack: &Path) -> Option<ZipArchive<BufReader<File>>> {
    ZipArchive::new(BufReader::new(File::open(pack).ok()?)).ok()
}

/// The dimension that a file of a pack defines.
fn defined_by(file: &str) -> Option<String> {
    let (namespace, rest) = file.strip_prefix("data/")?.split_once('/')?;
    Some(format!("{namespace}:{}", rest.strip_prefix("dimension/")?.strip_suffix(".json")?))
}

pub fn dimensions(server: &Path) -> io::Result<BTreeSet<String>> {
    let mut found = BTreeSet::new();
    for pack in packs(server)? {
        if pack.is_dir() {
            let namespaces = children(&pack.join("data")).unwrap_or_default();
            let files = namespaces.iter().flat_map(|namespace| WalkDir::new(namespace.join("dimension"))).flatten();
            found
                .extend(files.filter_map(|file| {
                    defined_by(&file.path().strip_prefix(&pack).ok()?.to_str()?.replace('\\', "/"))
                }));
        } else if let Some(zip) = open_zip(&pack) {
            found.extend(zip.file_names().filter_map(|name| defined_by(&name.ok()?)));
        }
    }
    Ok(found)
}
