//! The dimensions that a server's data packs define, and the packs by which the proxy adds its own.

use std::collections::BTreeSet;
use std::io::{self, BufReader, Read};
use std::path::{Path, PathBuf};

use ::fs_err as fs;
use fs_err::File;
use serde_json::json;
use walkdir::WalkDir;
use zip::ZipArchive;

use super::disk::{self, JobProgress, Links, RESERVED_PREFIX, children, fail};
use super::layout::{self, LEVEL_FILE, TERRAIN};
use super::level_data::LevelData;
use super::new_server::Environment;

/// The namespace of the dimensions that the proxy adds.
pub const NAMESPACE: &str = "gatehouse";
/// The definitions in the largest terrain packs are a tenth of this size.
const MAX_DEFINITION: u64 = 32 << 20;
/// The data version of 1.19. Earlier dimension definitions needed a seed and had different keys.
const OLDEST_DATA_VERSION: i64 = 3105;
/// The format of 1.19. A newer server loads a pack of any older format. From 1.21.9, a format above 81 would also need
/// `min_format` and `max_format`, and a range of formats may not start below 15.
const PACK_FORMAT: u32 = 10;

fn packs(server: &Path) -> io::Result<Vec<PathBuf>> {
    children(&server.join(layout::level_name(server)?).join("datapacks"))
}

/// The packs that the server uses, with the highest priority first. A definition from any other pack may name biomes
/// that the server does not have, and then the server cannot start.
fn enabled_packs(server: &Path) -> io::Result<Vec<PathBuf>> {
    let found = packs(server)?;
    let level = LevelData::read(server, layout::level_name(server)?.join(LEVEL_FILE))?;
    let Some(enabled) = level.as_ref().and_then(LevelData::enabled_packs) else { return Ok(found) };
    let names = enabled.into_iter().rev().filter_map(|id| id.strip_prefix("file/"));
    Ok(names.filter_map(|name| found.iter().find(|pack| pack.ends_with(name)).cloned()).collect())
}

/// Returns `None` for a file that is not a zip archive. The server skips such files too.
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

/// Returns the definition of a dimension that generates like one of the three vanilla dimensions.
pub fn standard_definition(environment: Environment) -> Vec<u8> {
    let (settings, biomes) = match environment {
        Environment::Normal => {
            ("minecraft:overworld", json!({ "type": "minecraft:multi_noise", "preset": "minecraft:overworld" }))
        }
        Environment::Nether => {
            ("minecraft:nether", json!({ "type": "minecraft:multi_noise", "preset": "minecraft:nether" }))
        }
        Environment::TheEnd => ("minecraft:end", json!({ "type": "minecraft:the_end" })),
    };
    let generator = json!({ "type": "minecraft:noise", "settings": settings, "biome_source": biomes });
    format!("{:#}\n", json!({ "type": environment.dimension(), "generator": generator })).into()
}

/// Returns an enabled pack's definition of a dimension, or else the standard definition of a vanilla dimension.
pub fn definition(server: &Path, dimension: &str) -> io::Result<Vec<u8>> {
    let name = format!("data/{}.json", dimension.replacen(':', "/dimension/", 1));
    for pack in enabled_packs(server)? {
        let mut content = Vec::new();
        if let Ok(file) = File::open(pack.join(&name)) {
            file.take(MAX_DEFINITION + 1).read_to_end(&mut content)?;
        } else if let Some(mut zip) = open_zip(&pack)
            && let Ok(file) = zip.by_name(&name)
        {
            file.take(MAX_DEFINITION + 1).read_to_end(&mut content)?;
        } else {
            continue;
        }
        if content.len() as u64 > MAX_DEFINITION {
            return fail(format!("{name} in {} is larger than 32 MiB", pack.display()));
        }
        return Ok(content);
    }
    let standard = [Environment::Normal, Environment::Nether, Environment::TheEnd];
    match standard.into_iter().find(|environment| environment.dimension() == dimension) {
        Some(environment) => Ok(standard_definition(environment)),
        None => fail(format!(
            "no enabled data pack defines {dimension}; a plugin's world needs the server's `world-manager`"
        )),
    }
}

/// The path of the proxy's data pack for a dimension, relative to the server's folder. Other dimensions have none.
pub fn proxy_pack_path(server: &Path, dimension: &str) -> io::Result<Option<PathBuf>> {
    let name = dimension.split_once(':').filter(|(namespace, _)| *namespace == NAMESPACE).map(|(_, name)| name);
    let packs = layout::level_name(server)?.join("datapacks");
    Ok(name.map(|name| packs.join(format!("{NAMESPACE}-{name}"))))
}

/// A new dimension, built in a folder that the server ignores. Dropping it deletes the temporary files.
pub struct NewDimension {
    server: PathBuf,
    draft: PathBuf,
    name: String,
}

impl NewDimension {
    pub fn begin(server: &Path, name: &str, definition: &[u8]) -> io::Result<Self> {
        let level = LevelData::read(server, layout::level_name(server)?.join(LEVEL_FILE))?;
        if level.and_then(|level| level.data_version()).is_none_or(|version| version < OLDEST_DATA_VERSION) {
            return fail("without a `world-manager`, the server must be 1.19 or later and must have run once");
        }
        let new = Self {
            server: server.into(),
            draft: server.join(RESERVED_PREFIX).join("new-dimension"),
            name: name.into(),
        };
        let places = layout::places(server, &new.id())?.into_iter().map(|place| place.folder);
        if let Some(taken) =
            places.chain(proxy_pack_path(server, &new.id())?).find(|path| disk::exists(&server.join(path)))
        {
            return fail(format!("the server already has {}", taken.display()));
        }
        disk::remove(&new.draft)?;
        // Paper from 26.1 sets a new dimension up only if its folder is there.
        fs::create_dir_all(new.draft.join("terrain"))?;
        let about = json!({ "pack": { "pack_format": PACK_FORMAT, "description": format!("The world {name}") } });
        disk::write_atomic(&new.draft.join("pack/pack.mcmeta"), about.to_string().as_bytes())?;
        disk::write_atomic(&new.draft.join(format!("pack/data/{NAMESPACE}/dimension/{name}.json")), definition)?;
        Ok(new)
    }

    pub fn id(&self) -> String {
        format!("{NAMESPACE}:{}", self.name)
    }

    /// The server must not be saving meanwhile.
    pub fn copy_terrain(&self, source: &str, progress: &JobProgress) -> io::Result<()> {
        // The newest layout comes first, and a server that was updated may have left an older one behind.
        let Some(place) = layout::dimension(&self.server, source)?.into_iter().next() else {
            return fail(format!("the server has no terrain for {source}"));
        };
        let from = self.server.join(place.folder);
        let mut items = Vec::new();
        for part in TERRAIN.into_iter().filter(|part| from.join(part).exists()) {
            items.extend(disk::scan(&from, Path::new(part), &[], Links::Follow)?);
        }
        disk::copy_tree(&from, &self.draft.join("terrain"), &items, progress)
    }

    /// The server loads the dimension at its next start. Paper before 26.1 then moves the folder to where it wants it.
    pub fn install(self, progress: &JobProgress) -> io::Result<()> {
        let level = self.server.join(layout::level_name(&self.server)?);
        disk::swap::copy_ownership(&self.draft, &level);
        disk::move_tree(
            &self.draft.join("terrain"),
            &level.join("dimensions").join(NAMESPACE).join(&self.name),
            progress,
        )?;
        disk::move_tree(&self.draft.join("pack"), &level.join(format!("datapacks/{NAMESPACE}-{}", self.name)), progress)
    }
}

impl Drop for NewDimension {
    fn drop(&mut self) {
        _ = disk::remove(&self.draft);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::hosting::disk::tarball::Codec;

    #[test]
    fn a_definition_comes_from_the_enabled_pack_with_the_highest_priority() {
        let server = tempfile::tempdir().unwrap();
        let world = server.path().join("world");
        for pack in ["a", "b", "c"] {
            let folder = world.join(format!("datapacks/{pack}/data/minecraft/dimension"));
            fs::create_dir_all(&folder).unwrap();
            fs::write(folder.join("overworld.json"), pack).unwrap();
        }
        let definition_with = |enabled: &[&str]| {
            let level = fastnbt::to_bytes(&json!({ "Data": { "DataPacks": { "Enabled": enabled } } })).unwrap();
            Codec::Gzip.write(&world.join(LEVEL_FILE), 6, |out| out.write_all(&level)).unwrap();
            definition(server.path(), "minecraft:overworld").unwrap()
        };
        assert_eq!(definition_with(&["vanilla", "file/b", "file/c"]), b"c");
        assert_eq!(definition_with(&["vanilla", "file/c", "file/b"]), b"b");
        assert_eq!(definition_with(&["vanilla"]), standard_definition(Environment::Normal));
    }
}
