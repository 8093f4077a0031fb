//! Reading one layer of each format.

use std::cell::Cell;
use std::io::{self, BufReader, Read};
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use fs_err::File;
use tar::EntryType;

use super::format::{ArchiveFormat, run_jdk_tool};
use super::staging::Staging;
use crate::hosting::disk::fail;
use crate::hosting::disk::tarball::Codec;

/// The limit on the names and attributes before one tar entry, which are held in memory.
const MAX_TAR_HEADERS: u64 = 1 << 20;
/// WinRAR's usual dictionary is 32 MiB.
const MAX_RAR_MEMORY: u64 = 512 << 20;
/// The assumed compression ratio. Only the progress bar uses it.
const ESTIMATED_RATIO: u64 = 2;

/// `inner` is the output file name for formats that hold a single file.
pub fn read(format: ArchiveFormat, source: &Path, inner: &Path, mut staging: Staging) -> io::Result<()> {
    let file = File::open(source)?;
    let size = file.metadata()?.len();
    staging.progress.begin(if format == ArchiveFormat::Tar { size } else { size.saturating_mul(ESTIMATED_RATIO) });
    match format {
        ArchiveFormat::Zip | ArchiveFormat::Jar => zip(file, &mut staging),
        ArchiveFormat::Tar => tar(file, &mut staging),
        ArchiveFormat::Rar => rar(source, &mut staging),
        ArchiveFormat::Gzip => io::copy(&mut Codec::Gzip.reader(file)?, &mut staging.add_file(inner, None)?).map(drop),
        ArchiveFormat::Xz => io::copy(&mut Codec::Xz.reader(file)?, &mut staging.add_file(inner, None)?).map(drop),
        ArchiveFormat::Pack => run_jdk_tool("unpack200", &[source.as_ref(), staging.folder.join(inner).as_ref()]),
    }?;
    staging.finish()
}

fn zip(file: File, staging: &mut Staging) -> io::Result<()> {
    let mut archive = zip::ZipArchive::new(BufReader::new(file))?;
    if let Some(size) = archive.decompressed_size().and_then(|size| size.try_into().ok()) {
        staging.progress.begin(size);
    }
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index)?;
        let (name, mode) = (std::path::PathBuf::from(&*entry.name()?), entry.unix_mode());
        if entry.is_dir() {
            staging.add_folder(&name)?;
        } else if entry.is_symlink() {
            staging.add_link(&name, entry)?;
        } else {
            io::copy(&mut entry, &mut staging.add_file(&name, mode)?)?;
        }
    }
    Ok(())
}

fn tar(file: File, staging: &mut Staging) -> io::Result<()> {
    let bytes_left = Cell::new(MAX_TAR_HEADERS);
    let mut archive = tar::Archive::new(LimitedReader(BufReader::new(file), &bytes_left));
    for entry in archive.entries()? {
        let mut entry = entry?;
        bytes_left.set(u64::MAX);
        let (name, header) = (entry.path()?.into_owned(), entry.header().clone());
        let target = entry.link_name()?.unwrap_or_default().into_owned();
        match header.entry_type() {
            EntryType::Directory => staging.add_folder(&name)?,
            EntryType::Symlink => staging.add_link(&name, target.as_os_str().as_encoded_bytes())?,
            EntryType::Link => staging.add_copy(&name, &target)?,
            EntryType::XGlobalHeader => {}
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                let mut out = staging.add_file(&name, header.mode().ok())?;
                if io::copy(&mut entry, &mut out)? < entry.size() {
                    return fail(format!("the archive ends in the middle of {name:?}"));
                }
                let modified =
                    header.mtime().ok().and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)));
                if let Some(time) = modified {
                    _ = out.file.file().set_modified(time);
                }
            }
            _ => return fail(format!("the entry {name:?} is a device or a pipe")),
        }
        bytes_left.set(MAX_TAR_HEADERS);
    }
    Ok(())
}

/// A reader that fails once it has read more bytes than the cell allows.
struct LimitedReader<'a, R>(R, &'a Cell<u64>);

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        let left = self.1.get().checked_sub(length as u64);
        self.1.set(left.ok_or_else(|| io::Error::other("an entry's headers are over 1 MiB"))?);
        Ok(length)
    }
}

fn rar(source: &Path, staging: &mut Staging) -> io::Result<()> {
    let options = rars::ArchiveReadOptions::new()
        .with_max_header_count(staging.settings.max_entries.saturating_mul(2))
        .with_max_header_bytes(MAX_RAR_MEMORY)
        .with_max_reader_workspace_bytes(MAX_RAR_MEMORY)
        .with_max_total_output_bytes(staging.settings.max_size.0.as_u64());
    let archive = rars::ArchiveReader::read_path_with_options(source, options).map_err(io::Error::other)?;
    staging.progress.begin(archive.members().fold(0, |sum, member| member.meta.unpacked_size.saturating_add(sum)));
    let decide = |member: &rars::ArchiveMember| {
        let name = std::path::PathBuf::from(member.meta.name_lossy());
        Ok(if member.meta.is_redirection {
            fail(format!("the entry {name:?} is a link, and links in RAR files are not supported"))?
        } else if member.meta.is_directory {
            staging.add_folder(&name).map(|()| rars::ExtractionDecision::Skip)?
        } else {
            rars::ExtractionDecision::Extract(Box::new(staging.add_file(&name, None)?))
        })
    };
    archive.extract_with_control(options, decide).map(drop).map_err(io::Error::other)
}
