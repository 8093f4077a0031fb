//! Writing tar files, and the compression around them.

use std::io::{self, BufReader, BufWriter, Read, Write};
use std::path::Path;

use fs_err::File;
use liblzma::stream::{CONCATENATED, Stream};
use tar::{EntryType, Header};

use super::{FileEntry, FileKind, FileStamp, JobProgress, fail, read_until_stable};

/// `xz -9` needs 65 MiB.
const MAX_XZ_MEMORY: u64 = 256 << 20;
/// A file up to this size is held in memory, so that it can be read again if it changes. Few region files are larger.
const MAX_BUFFERED_SIZE: u64 = 32 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    None,
    Gzip,
    Xz,
}

impl Codec {
    pub fn reader<'a>(self, compressed: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
        let compressed = BufReader::new(compressed);
        Ok(match self {
            Self::None => Box::new(compressed),
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(compressed)),
            Self::Xz => {
                let stream = Stream::new_stream_decoder(MAX_XZ_MEMORY, CONCATENATED)?;
                Box::new(liblzma::bufread::XzDecoder::new_stream(compressed, stream))
            }
        })
    }

    /// Creates a compressed file from the output of `write`. `level` is from 1 to 9.
    pub fn write<T>(
        self,
        path: &Path,
        level: u32,
        write: impl FnOnce(&mut dyn Write) -> io::Result<T>,
    ) -> io::Result<T> {
        let mut file = BufWriter::new(File::create(path)?);
        let value = match self {
            Self::None => write(&mut file),
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(&mut file, flate2::Compression::new(level));
                write(&mut encoder).and_then(|value| encoder.try_finish().map(|()| value))
            }
            Self::Xz => {
                let mut encoder = liblzma::write::XzEncoder::new(&mut file, level);
                write(&mut encoder).and_then(|value| encoder.finish().map(|_| value))
            }
        }?;
        file.into_inner()?.sync_all().map(|()| value)
    }
}

fn header(kind: EntryType, stamp: FileStamp) -> Header {
    let mut header = Header::new_gnu();
    header.set_entry_type(kind);
    header.set_size(stamp.size);
    header.set_mode(stamp.mode);
    header.set_mtime(stamp.modified / 1_000_000_000);
    header.set_uid(0);
    header.set_gid(0);
    header
}

/// Returns the items as they were when they were read, each file with its hash.
pub fn pack(
    out: &mut dyn Write,
    base: &Path,
    items: Vec<FileEntry>,
    progress: &JobProgress,
) -> io::Result<Vec<(FileEntry, Option<blake3::Hash>)>> {
    let (mut tar, mut packed) = (tar::Builder::new(out), Vec::new());
    for item in items {
        match &item.kind {
            FileKind::Folder => {
                tar.append_data(&mut header(EntryType::Directory, item.stamp), &item.name, io::empty())?
            }
            FileKind::Link(target) => {
                tar.append_link(&mut header(EntryType::Symlink, item.stamp), &item.name, target)?
            }
            FileKind::File => {
                let added = add_file(&mut tar, base, &item, progress)?;
                packed.extend(added.map(|(stamp, hash)| (FileEntry { stamp, ..item }, Some(hash))));
                continue;
            }
        }
        packed.push((item, None));
    }
    tar.finish().map(|()| packed)
}

fn add_file(
    tar: &mut tar::Builder<impl Write>,
    base: &Path,
    item: &FileEntry,
    progress: &JobProgress,
) -> io::Result<Option<(FileStamp, blake3::Hash)>> {
    let path = base.join(&item.name);
    let mut append = |stamp: FileStamp, content: &mut dyn Read| {
        let mut content = HashingReader(content.take(stamp.size), blake3::Hasher::new());
        tar.append_data(&mut header(EntryType::Regular, stamp), &item.name, &mut content)?;
        Ok(content.1.finalize())
    };
    if item.stamp.size > MAX_BUFFERED_SIZE {
        let mut is_first = true;
        return read_until_stable(&path, |file, stamp| match std::mem::take(&mut is_first) {
            true => append(stamp, &mut progress.watch(file)),
            false => fail(format!("{} changed while it was read", path.display())),
        });
    }
    let held = read_until_stable(&path, |file, stamp| {
        let mut content = Vec::new();
        progress.watch(file.take(stamp.size)).read_to_end(&mut content).map(|_| content)
    })?;
    held.map(|(stamp, content)| Ok((stamp, append(stamp, &mut &content[..])?))).transpose()
}

struct HashingReader<R>(R, blake3::Hasher);

impl<R: Read> Read for HashingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|length| _ = self.1.update(&buffer[..*length]))
    }
}
