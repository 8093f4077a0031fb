//! Copies files in parallel, with reflinks where the file system supports them.

use std::io;
use std::path::Path;

use fs_err::{self as fs, File};
use rayon::prelude::*;

use super::{
    Item, Kind, Links, Meter, Stamp, beside, flush, link, make_parent, read_steadily, remove, rename, scan, total_size,
};

/// More threads would take cores from the servers, and few disks would be faster.
const MAX_USUAL_THREADS: usize = 4;

/// The results keep the items' order.
pub fn in_parallel<T: Sync, R: Send>(
    threads: Option<usize>,
    items: &[T],
    work: impl Fn(usize, &T) -> io::Result<R> + Sync,
) -> io::Result<Vec<R>> {
    let usual = || std::thread::available_parallelism().map_or(1, usize::from).min(MAX_USUAL_THREADS);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or_else(usual).max(1)).build();
    pool.map_err(io::Error::other)?
        .install(|| items.par_iter().enumerate().map(|(index, item)| work(index, item)).collect())
}

/// Copies with a reflink, or else with `copy_file_range` or its equivalent. Returns `None` if the file is gone.
pub fn copy_file(from: &Path, to: &Path) -> io::Result<Option<Stamp>> {
    let copied = read_steadily(from, |_, stamp| {
        remove(to)?;
        reflink_copy::reflink(from, to).or_else(|_| fs::copy(from, to).map(drop))?;
        stamp.apply(&File::open(to)?)
    })?;
    Ok(copied.map(|(stamp, ())| stamp))
}

/// Copies what was scanned in one folder to another.
pub fn copy_tree(from: &Path, to: &Path, items: &[Item], meter: &Meter) -> io::Result<()> {
    meter.begin(total_size(items));
    meter.will_write(total_size(items), to)?;
    items
        .iter()
        .filter(|item| item.kind == Kind::Folder)
        .try_for_each(|item| fs::create_dir_all(to.join(&item.name)))?;
    in_parallel(None, items, |_, Item { name, kind, stamp }| {
        match kind {
            Kind::Folder => {}
            Kind::File => _ = copy_file(&from.join(name), &to.join(name))?,
            Kind::Link(target) => link(target, &to.join(name))?,
        }
        meter.advance(stamp.size)
    })?;
    flush(to)
}

/// Moves a folder. Across disks, the original is removed only once the copy is complete.
pub fn move_tree(from: &Path, to: &Path, meter: &Meter) -> io::Result<()> {
    make_parent(to)?;
    match rename(from, to) {
        Err(error) if error.kind() == io::ErrorKind::CrossesDevices => {
            let (draft, leaving) = (beside(to, "new"), beside(from, "old"));
            copy_tree(from, &draft, &scan(from, Path::new(""), &[], Links::Keep)?, meter)
                .inspect_err(|_| _ = remove(&draft))?;
            rename(&draft, to)?;
            rename(from, &leaving)?;
            remove(&leaving)
        }
        moved => moved,
    }
}
