//! File operations on servers' folders. They all block, so call them through [`run_blocking`].

mod copy;
mod lock;
mod progress;
mod scan;
pub mod swap;
pub mod tarball;

use std::io::{self, Write};
use std::path::{Component, Path, PathBuf};

pub use copy::{copy_file, copy_tree, in_parallel, move_tree};
pub use lock::FileLock;
pub use progress::JobProgress;
pub use scan::{FileEntry, FileKind, FileStamp, Links, read_until_stable, scan, total_size};

use fs_err as fs;

/// The prefix of the proxy's own files in a server's folder. Copies and archives never include these files.
pub const RESERVED_PREFIX: &str = ".gatehouse";

pub fn fail<T>(why: impl Into<String>) -> io::Result<T> {
    Err(io::Error::other(why.into()))
}

pub async fn run_blocking<T: Send + 'static>(work: impl FnOnce() -> io::Result<T> + Send + 'static) -> io::Result<T> {
    tokio::task::spawn_blocking(work).await?
}

pub fn is_reserved_name(name: &std::ffi::OsStr) -> bool {
    name.to_string_lossy().to_lowercase().starts_with(RESERVED_PREFIX)
}

/// Whether joining `path` to a folder stays inside that folder and avoids reserved names. Symlinks are not checked.
pub fn stays_inside(path: &Path) -> bool {
    let is_plain = |part| matches!(part, Component::Normal(name) if !is_reserved_name(name));
    path.components().next().is_some() && path.components().all(is_plain)
}

/// Returns a reserved temporary name beside `path`, and so on the same disk.
pub fn temp_sibling(path: &Path, purpose: &str) -> PathBuf {
    let mut name = std::ffi::OsString::from(format!("{RESERVED_PREFIX}-{purpose}-"));
    name.push(path.file_name().unwrap_or_default());
    path.with_file_name(name)
}

/// Whether the path exists. A dangling symlink counts as existing.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

/// Turns a `NotFound` error into `None`.
pub fn if_found<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Lists a folder, sorted by name. A missing folder counts as empty.
pub fn children(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let entries = if_found(fs::read_dir(folder))?.into_iter().flatten();
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Makes a path absolute, and follows every symlink in the part that exists.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    let path = std::path::absolute(path)?;
    match (path.parent(), path.file_name()) {
        (Some(parent), Some(name)) if !exists(&path) => Ok(resolve(parent)?.join(name)),
        _ => fs::canonicalize(&path),
    }
}

pub fn make_parent(path: &Path) -> io::Result<()> {
    path.parent().map_or(Ok(()), fs::create_dir_all)
}

/// Removes a file or folder, if it exists. A symlink is removed without its target.
pub fn remove(path: &Path) -> io::Result<()> {
    match if_found(fs::symlink_metadata(path))? {
        Some(found) if found.is_dir() => fs::remove_dir_all(path),
        Some(_) => fs::remove_file(path),
        None => Ok(()),
    }
}

/// Writes a file atomically. The file is synced to disk when this returns.
pub fn write_atomic(path: &Path, content: &[u8]) -> io::Result<()> {
    let draft = temp_sibling(path, "draft");
    make_parent(path)?;
    let mut file = fs::File::create(&draft)?;
    path.metadata().map_or(Ok(()), |old| file.set_permissions(old.permissions()))?;
    file.write_all(content)?;
    file.sync_all()?;
    rename(&draft, path)
}

/// Renames a file or folder. The change is synced to disk when this returns.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    fs::rename(from, to)?;
    match to.parent() {
        Some(folder) if cfg!(unix) => fs::File::open(folder)?.sync_all(),
        _ => Ok(()),
    }
}

/// Waits until everything under a folder is synced to disk.
#[cfg(target_os = "linux")]
pub fn flush(folder: &Path) -> io::Result<()> {
    Ok(rustix::fs::syncfs(fs::File::open(folder)?.file())?)
}

#[cfg(not(target_os = "linux"))]
pub fn flush(folder: &Path) -> io::Result<()> {
    let files = walkdir::WalkDir::new(folder).into_iter().flatten().filter(|entry| entry.file_type().is_file());
    files.flat_map(|file| fs::OpenOptions::new().write(true).open(file.path())).try_for_each(|file| file.sync_all())
}

#[cfg(unix)]
pub fn link(target: &Path, at: &Path) -> io::Result<()> {
    fs::os::unix::fs::symlink(target, at)
}

#[cfg(not(unix))]
pub fn link(_: &Path, at: &Path) -> io::Result<()> {
    fail(format!("{} is a link, and the proxy can create links only on Unix", at.display()))
}
