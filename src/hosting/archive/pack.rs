//! Creates an archive, with one layer for each extension in its name.

use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use fs_err::{self as fs, File};
use zip::write::SimpleFileOptions;

use super::format::{ArchiveFormat, run_jdk_tool};
use crate::hosting::disk::tarball::{self, Codec};
use crate::hosting::disk::{self, FileEntry, FileKind, JobProgress, Links, fail};

const LEVEL: u32 = 6;
/// A larger entry gets ZIP64 headers. The margin allows for compression making the entry grow.
const ZIP64_THRESHOLD: u64 = 3 << 30;

/// Lists the layers, innermost first, each with the name of the file that it produces.
fn layers(source: &Path, destination: &Path) -> io::Result<Vec<(ArchiveFormat, PathBuf)>> {
    let mut name = PathBuf::from(destination.file_name().unwrap_or_default());
    let (mut format, mut inner) = ArchiveFormat::outer_layer(&name)?;
    let mut layers = vec![(format, name)];
    // The source's own extension is not a layer: a.jar becomes a.jar.xz in one step.
    let own = ArchiveFormat::outer_layer(source).ok().filter(|_| source.is_file()).map(|(format, _)| format);
    while let Some(next) =
        ArchiveFormat::outer_layer(&inner).ok().filter(|(next, _)| !format.is_container() && Some(*next) != own)
    {
        name = inner;
        (format, inner) = next;
        layers.insert(0, (format, name));
    }
    Ok(layers)
}

/// A finished archive that is not yet at its destination. Dropping it deletes the temporary files.
pub struct StagedArchive {
    temp_folder: PathBuf,
    archive: PathBuf,
    destination: PathBuf,
}

impl StagedArchive {
    /// Moves the archive to its destination, and returns its size.
    pub fn install(self) -> io::Result<u64> {
        disk::rename(&self.archive, &self.destination)?;
        Ok(fs::metadata(&self.destination)?.len())
    }
}

impl Drop for StagedArchive {
    fn drop(&mut self) {
        _ = disk::remove(&self.temp_folder);
    }
}

pub fn compress(source: &Path, destination: &Path, progress: &JobProgress) -> io::Result<StagedArchive> {
    let layers = layers(source, destination)?;
    let temp_folder = disk::temp_sibling(destination, "new");
    if source == destination || destination.is_dir() {
        return fail(format!("the destination {} is the same as the source, or is a folder", destination.display()));
    }
    fs::metadata(source)?;
    progress.require_space(0, destination)?;
    fs::create_dir_all(&temp_folder)?;
    let mut packed = StagedArchive { temp_folder, archive: source.into(), destination: destination.into() };
    for (format, name) in layers {
        let input = std::mem::replace(&mut packed.archive, packed.temp_folder.join(name));
        write_layer(format, &input, &packed.archive, destination, progress)?;
    }
    Ok(packed)
}

fn write_layer(
    format: ArchiveFormat,
    input: &Path,
    output: &Path,
    destination: &Path,
    progress: &JobProgress,
) -> io::Result<()> {
    let (base, name) = (input.parent().unwrap_or(input), Path::new(input.file_name().unwrap_or_default()));
    let mut items = disk::scan(base, name, &[], Links::Keep)?;
    items.retain(|item| base.join(&item.name) != destination);
    progress.begin(disk::total_size(&items));
    let compress_with = |codec: Codec| {
        codec.write(output, LEVEL, |out| io::copy(&mut progress.watch(File::open(input)?), out).map(drop))
    };
    match format {
        ArchiveFormat::Zip => zip(base, &items, output, progress),
        ArchiveFormat::Tar => {
            Codec::None.write(output, LEVEL, |out| tarball::pack(out, base, items, progress).map(drop))
        }
        ArchiveFormat::Jar | ArchiveFormat::Rar => {
            fail("JAR and RAR files can only be extracted; make a .zip or a .tar.gz")
        }
        _ if !input.is_file() => fail("this format holds one file; for a folder, end the name in .tar.gz or .tar.xz"),
        ArchiveFormat::Gzip => compress_with(Codec::Gzip),
        ArchiveFormat::Xz => compress_with(Codec::Xz),
        ArchiveFormat::Pack if !matches!(ArchiveFormat::outer_layer(input), Ok((ArchiveFormat::Jar, _))) => {
            fail("Pack200 can only compress a JAR file")
        }
        ArchiveFormat::Pack => run_jdk_tool("pack200", &["--no-gzip".as_ref(), output.as_ref(), input.as_ref()]),
    }
}

fn zip(base: &Path, items: &[FileEntry], output: &Path, progress: &JobProgress) -> io::Result<()> {
    let mut archive = zip::ZipWriter::new(BufWriter::new(File::create(output)?));
    for FileEntry { name, kind, stamp } in items {
        let modified = jiff::Timestamp::from_nanosecond(stamp.modified.into()).ok();
        let local =
            modified.and_then(|time| time.to_zoned_datetime(jiff::tz::TimeZone::system()).datetime().try_into().ok());
        let options =
            SimpleFileOptions::default().unix_permissions(stamp.mode).large_file(stamp.size > ZIP64_THRESHOLD);
        let options = options.last_modified_time(local.unwrap_or_default());
        match kind {
            FileKind::Folder => archive.add_directory_from_path(name, options)?,
            FileKind::Link(target) => archive.add_symlink(name.to_string_lossy(), target.to_string_lossy(), options)?,
            FileKind::File => {
                let mut is_retry = false;
                disk::read_until_stable(&base.join(name), |file, _| {
                    if std::mem::replace(&mut is_retry, true) {
                        archive.abort_file()?;
                    }
                    archive.start_file_from_path(name, options)?;
                    io::copy(&mut progress.watch(file), &mut archive)
                })?;
            }
        }
    }
    let mut file = archive.finish()?.into_inner()?;
    // An entry that was restarted may have left bytes past the end of the archive.
    let end = io::Seek::stream_position(&mut file)?;
    file.set_len(end).and_then(|()| file.sync_all())
}
