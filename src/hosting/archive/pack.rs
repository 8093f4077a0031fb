//! Creates an archive, with one layer for each extension in its name.

use std::io::{self, BufWriter};
use std::path::{Path, PathBuf};

use fs_err::{self as fs, File};
use zip::write::SimpleFileOptions;

use super::format::{Format, run_jdk_tool};
use crate::hosting::disk::tarball::{self, Codec};
use crate::hosting::disk::{self, Item, Kind, Links, Meter, fail};

const LEVEL: u32 = 6;
/// A larger entry gets ZIP64 headers. The margin allows for compression making the entry grow.
const LARGE: u64 = 3 << 30;

/// Lists the layers, innermost first, each with the name of the file that it produces.
fn layers(source: &Path, destination: &Path) -> io::Result<Vec<(Format, PathBuf)>> {
    let mut name = PathBuf::from(destination.file_name().unwrap_or_default());
    let (mut format, mut inner) = Format::peel(&name)?;
    let mut layers = vec![(format, name)];
    // The source's own extension is not a layer: a.jar becomes a.jar.xz in one step.
    let own = Format::peel(source).ok().filter(|_| source.is_file()).map(|(format, _)| format);
    while let Some(next) = Format::peel(&inner).ok().filter(|(next, _)| !format.is_container() && Some(*next) != own) {
        name = inner;
        (format, inner) = next;
        layers.insert(0, (format, name));
    }
    Ok(layers)
}

/// A finished archive that is not yet at its destination. Dropping it deletes the temporary files.
pub struct Packed {
    workshop: PathBuf,
    archive: PathBuf,
    destination: PathBuf,
}

impl Packed {
    /// Moves the archive to its destination, and returns its size.
    pub fn install(self) -> io::Result<u64> {
        disk::rename(&self.archive, &self.destination)?;
        Ok(fs::metadata(&self.destination)?.len())
    }
}

impl Drop for Packed {
    fn drop(&mut self) {
        _ = disk::remove(&self.workshop);
    }
}

pub fn compress(source: &Path, destination: &Path, meter: &Meter) -> io::Result<Packed> {
    let layers = layers(source, destination)?;
    let workshop = disk::beside(destination, "new");
    if source == destination || destination.is_dir() {
        return fail(format!("{} is the source, or a folder", destination.display()));
    }
    fs::metadata(source)?;
    meter.will_write(0, destination)?;
    fs::create_dir_all(&workshop)?;
    let mut packed = Packed { workshop, archive: source.into(), destination: destination.into() };
    for (format, name) in layers {
        let input = std::mem::replace(&mut packed.archive, packed.workshop.join(name));
        wrap(format, &input, &packed.archive, destination, meter)?;
    }
    Ok(packed)
}

fn wrap(format: Format, input: &Path, output: &Path, destination: &Path, meter: &Meter) -> io::Result<()> {
    let (base, name) = (input.parent().unwrap_or(input), Path::new(input.file_name().unwrap_or_default()));
    let mut items = disk::scan(base, name, &[], Links::Keep)?;
    items.retain(|item| base.join(&item.name) != destination);
    meter.begin(disk::total_size(&items));
    let squeeze =
        |codec: Codec| codec.write(output, LEVEL, |out| io::copy(&mut meter.watch(File::open(input)?), out).map(drop));
    match format {
        Format::Zip => zip(base, &items, output, meter),
        Format::Tar => Codec::None.write(output, LEVEL, |out| tarball::pack(out, base, items, meter).map(drop)),
        Format::Jar | Format::Rar => fail("JAR and RAR files are only extracted; make a .zip or a .tar.gz"),
        _ if !input.is_file() => fail("this format holds one file; for a folder, end the name in .tar.gz or .tar.xz"),
        Format::Gzip => squeeze(Codec::Gzip),
        Format::Xz => squeeze(Codec::Xz),
        Format::Pack if !matches!(Format::peel(input), Ok((Format::Jar, _))) => fail("only a JAR file can be packed"),
        Format::Pack => run_jdk_tool("pack200", &["--no-gzip".as_ref(), output.as_ref(), input.as_ref()]),
    }
}

fn zip(base: &Path, items: &[Item], output: &Path, meter: &Meter) -> io::Result<()> {
    let mut archive = zip::ZipWriter::new(BufWriter::new(File::create(output)?));
    for Item { name, kind, stamp } in items {
        let modified = jiff::Timestamp::from_nanosecond(stamp.modified.into()).ok();
        let local =
            modified.and_then(|time| time.to_zoned_datetime(jiff::tz::TimeZone::system()).datetime().try_into().ok());
        let options = SimpleFileOptions::default().unix_permissions(stamp.mode).large_file(stamp.size > LARGE);
        let options = options.last_modified_time(local.unwrap_or_default());
        match kind {
            Kind::Folder => archive.add_directory_from_path(name, options)?,
            Kind::Link(target) => archive.add_symlink(name.to_string_lossy(), target.to_string_lossy(), options)?,
            Kind::File => {
                let mut is_again = false;
                disk::read_steadily(&base.join(name), |file, _| {
                    if std::mem::replace(&mut is_again, true) {
                        archive.abort_file()?;
                    }
                    archive.start_file_from_path(name, options)?;
                    io::copy(&mut meter.watch(file), &mut archive)
                })?;
            }
        }
    }
    let mut file = archive.finish()?.into_inner()?;
    // An entry that was restarted may have left bytes past the end of the archive.
    let end = io::Seek::stream_position(&mut file)?;
    file.set_len(end).and_then(|()| file.sync_all())
}
