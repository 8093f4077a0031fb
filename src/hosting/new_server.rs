//! Creates the folder of a new server. The folder gets its final name only once it is complete.

use std::io;
use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::disk::{self, JobProgress, Links, fail};
use super::layout::{self, LEVEL_FILE, SESSION_LOCK};
use super::properties::{Properties, Whitelist};
use crate::protocol::world::{END, NETHER, OVERWORLD};

use fs_err as fs;

/// These settings open extra ports, which two servers cannot share, so they are turned off in a copy.
const OTHER_PORTS: [&str; 3] = ["enable-rcon", "enable-query", "management-server-enabled"];

/// The dimension in which a world's players are put.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum Environment {
    #[default]
    #[serde(alias = "overworld")]
    Normal,
    Nether,
    #[serde(alias = "end")]
    TheEnd,
}

impl Environment {
    pub const NAMES: [&str; 3] = ["normal", "nether", "the-end"];

    pub fn name(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    pub fn dimension(self) -> &'static str {
        [OVERWORLD, NETHER, END][self as usize]
    }
}

/// A server folder that is still being built. Dropping it deletes the folder.
pub struct ServerDraft {
    folder: PathBuf,
    destination: PathBuf,
}

impl ServerDraft {
    /// Copies a template or a server. Symlinks are followed, so that the copy shares no world with the original.
    pub fn copy_of(template: &Path, destination: &Path, progress: &JobProgress) -> io::Result<Self> {
        if disk::resolve(destination)?.starts_with(fs::canonicalize(template)?) {
            return fail(format!(
                "the copy {} would be inside its source, {}",
                destination.display(),
                template.display()
            ));
        }
        let draft = Self { folder: disk::temp_sibling(destination, "new"), destination: destination.into() };
        disk::remove(&draft.folder)?;
        copy(template, &draft.folder, progress)?;
        let properties = Properties::read(&draft.folder)?;
        let open =
            OTHER_PORTS.into_iter().filter(|key| properties.get(key).is_some_and(|value| value.trim() == "true"));
        draft.set(&open.map(|key| (key, "false".into())).collect::<Vec<_>>()).map(|()| draft)
    }

    pub fn set(&self, properties: &[(&str, String)]) -> io::Result<()> {
        Properties::change(&self.folder, properties)
    }

    /// Turns off a whitelist that would keep everyone out. Returns the whitelist as it was.
    pub fn open_empty_whitelist(&self) -> io::Result<Whitelist> {
        let whitelist = Whitelist::of(&self.folder)?;
        if whitelist != Whitelist::InUse {
            self.set(&[("white-list", "false".into())])?;
        }
        Ok(whitelist)
    }

    /// Whether the world has already been generated, after which a seed has no effect.
    pub fn has_world(&self) -> io::Result<bool> {
        Ok(self.folder.join(layout::level_name(&self.folder)?).join(LEVEL_FILE).exists())
    }

    /// Replaces the server's world with a copy of a standalone world folder.
    pub fn replace_world(&self, world: &Path, progress: &JobProgress) -> io::Result<()> {
        layout::main_levels(&self.folder)?.iter().try_for_each(|level| disk::remove(&self.folder.join(level)))?;
        copy(world, &self.folder.join(layout::level_name(&self.folder)?), progress)
    }

    pub fn install(self) -> io::Result<()> {
        if disk::exists(&self.destination) {
            return fail(format!("{} already exists", self.destination.display()));
        }
        disk::rename(&self.folder, &self.destination)
    }
}

impl Drop for ServerDraft {
    fn drop(&mut self) {
        _ = disk::remove(&self.folder);
    }
}

/// Leaves out `uid.dat`. Bukkit refuses to load two worlds with the same one, and plugins identify worlds by it.
fn copy(from: &Path, to: &Path, progress: &JobProgress) -> io::Result<()> {
    let items = disk::scan(from, Path::new(""), &[SESSION_LOCK.into(), "uid.dat".into()], Links::Follow)?;
    disk::copy_tree(from, to, &items, progress)
}

/// Returns the folder's new path in the trash.
pub fn move_to_trash(folder: &Path, trash: &Path, progress: &JobProgress) -> io::Result<PathBuf> {
    let place = trash_path(trash, &folder.file_name().unwrap_or_default().to_string_lossy());
    disk::move_tree(folder, &place, progress).map(|()| place)
}

pub fn trash_path(trash: &Path, name: &str) -> PathBuf {
    trash.join(format!("{name}-{}", jiff::Timestamp::now().strftime("%Y-%m-%d_%H-%M-%S%.3f")))
}
