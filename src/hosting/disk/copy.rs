//! Copies files in parallel, with reflinks where the file system supports them.

use std::io;
use std::path::Path;

use fs_err::{self as fs, File};
use rayon::prelude::*;

use super::{
    FileEntry, FileKind, FileStamp, JobProgress, Links, flush, link, make_parent, read_until_stable, remove, rename,
    scan, temp_sibling, total_size,
};

/// More threads would take cores from the servers, and few disks would be faster.
const MAX_DEFAULT_THREADS: usize = 4;

/// The results keep the items' order.
pub fn in_parallel<T: Sync, R: Send>(
    threads: Option<usize>,
    items: &[T],
    work: impl Fn(usize, &T) -> io::Result<R> + Sync,
) -> io::Result<Vec<R>> {
    let default_threads = || std::thread::available_parallelism().map_or(1, usize::from).min(MAX_DEFAULT_THREADS);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or_else(default_threads).max(1)).build();
    pool.map_err(io::Error::other)?
        .install(|| items.par_iter().enumerate().map(|(index, item)| work(index, item)).collect())
}

/// Copies with a reflink, or else with `copy_file_range` or its equivalent. Returns `None` if the file is gone.
pub fn copy_file(from: &Path, to: &Path) -> io::Result<Option<FileStamp>> {
    let copied = read_until_stable(from, |_, stamp| {
        remove(to)?;
        reflink_copy::reflink(from, to).or_else(|_| fs::copy(from, to).map(drop))?;
        stamp.apply(&File::open(to)?)
    })?;
    Ok(copied.map(|(stamp, ())| stamp))
}

/// Copies what was scanned in one folder to another.
pub fn copy_tree(from: &Path, to: &Path, items: &[FileEntry], progress: &JobProgress) -> io::Result<()> {
    progress.begin(total_size(items));
    progress.require_space(total_size(items), to)?;
    items
        .iter()
        .filter(|item| item.kind == FileKind::Folder)
        .try_for_each(|item| fs::create_dir_all(to.join(&item.name)))?;
    in_parallel(None, items, |_, FileEntry { name, kind, stamp }| {
        match kind {
            FileKind::Folder => {}
            FileKind::File => _ = copy_file(&from.join(name), &to.join(name))?,
            FileKind::Link(target) => link(target, &to.join(name))?,
        }
        progress.advance(stamp.size)
    })?;
    flush(to)
}

/// Moves a folder. Across disks, the original is removed only once the copy is complete.
pub fn move_tree(from: &Path, to: &Path, progress: &JobProgress) -> io::Result<()> {
    make_parent(to)?;
    match rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            let (draft, old) = (temp_sibling(to, "new"), temp_sibling(from, "old"));
            copy_tree(from, &draft, &scan(from, Path::new(""), &[], Links::Keep)?, progress)
                .inspect_err(|_| _ = remove(&draft))?;
            rename(&draft, to)?;
            rename(from, &old)?;
            remove(&old)
        }
        moved => moved,
    }
}
