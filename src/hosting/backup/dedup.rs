//! Stores only the pieces of a file that its previous backup does not have.
//!
//! A region file is split at chunk boundaries, so a chunk is recognized wherever the game has moved it. A file is
//! compared only with its own previous version, so memory use does not grow with the world.

use std::collections::HashMap;
use std::io::{self, BufReader, BufWriter, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use bytes::{Buf, BufMut};
use fs_err::File;
use serde::{Deserialize, Serialize};

use super::{BackupStore, FileRecord, OBJECTS};
use crate::hosting::disk::{self, FileEntry, JobProgress, fail, read_until_stable};

const SECTOR: u64 = 4096;
const MAX_PIECE: u64 = 64 << 10;
const BUFFER: usize = 256 << 10;
/// Chunks are already compressed. This level removes the padding between them and spends little time on the rest.
const LEVEL: i32 = 1;

/// A stored file that holds new pieces, then the source file's recipe (its list of pieces), then the recipe's piece
/// count.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub struct Object {
    pub backup: u64,
    index: usize,
    pub size: u64,
}

impl Object {
    pub fn path(&self, backup_store: &Path) -> PathBuf {
        backup_store.join(OBJECTS).join(self.backup.to_string()).join(self.index.to_string())
    }

    pub fn is_in(&self, backup_store: &Path) -> bool {
        self.path(backup_store).metadata().is_ok_and(|found| found.len() == self.size)
    }
}

#[derive(Clone, Copy)]
struct Piece {
    hash: [u8; 32],
    /// An index into the record's `objects`.
    object: u32,
    offset: u64,
    /// The compressed length.
    length: u32,
}

impl Piece {
    const SIZE: usize = 48;

    fn encode(pieces: &[Self]) -> Vec<u8> {
        let mut recipe = Vec::with_capacity(pieces.len() * Self::SIZE);
        for piece in pieces {
            recipe.put_slice(&piece.hash);
            recipe.put_u32(piece.object);
            recipe.put_u64(piece.offset);
            recipe.put_u32(piece.length);
        }
        recipe
    }

    fn decode(bytes: &[u8; Self::SIZE]) -> Self {
        let (mut bytes, mut hash) = (&bytes[..], [0; 32]);
        bytes.copy_to_slice(&mut hash);
        Self { hash, object: bytes.get_u32(), offset: bytes.get_u64(), length: bytes.get_u32() }
    }
}

fn recipe(backup_store: &Path, record: &FileRecord) -> io::Result<Vec<Piece>> {
    let Some(object) = record.objects.first() else { return Ok(Vec::new()) };
    let (mut file, mut count) = (File::open(object.path(backup_store))?, [0; 8]);
    let end = file.seek(SeekFrom::End(-8))?;
    file.read_exact(&mut count)?;
    let length = u64::from_be_bytes(count).saturating_mul(Piece::SIZE as u64).min(end);
    let mut recipe = Vec::new();
    file.seek(SeekFrom::Start(end - length))?;
    file.take(length).read_to_end(&mut recipe)?;
    if blake3::hash(&recipe).to_string() != record.hash {
        return fail("the index of a file in the backup does not match its checksum");
    }
    Ok(recipe.as_chunks().0.iter().map(Piece::decode).collect())
}

/// Returns the offset at which each piece of a file ends.
fn piece_ends(name: &Path, file: &mut File, size: u64) -> io::Result<Vec<u64>> {
    let mut marks = vec![0, size];
    if name.extension().is_some_and(|ending| ending == "mca" || ending == "mcr") && size >= 2 * SECTOR {
        let mut locations = [0; SECTOR as usize];
        file.read_exact(&mut locations)?;
        file.rewind()?;
        for location in locations.as_chunks().0.iter().map(|bytes| u64::from(u32::from_be_bytes(*bytes))) {
            let (start, sectors) = (location >> 8, location & 0xff);
            marks.extend([start, start + sectors].map(|sector| size.min(sector * SECTOR)));
        }
    }
    marks.sort_unstable();
    marks.dedup();
    let ends =
        |&[start, end]: &[u64; 2]| (start..end).step_by(MAX_PIECE as usize).map(move |at| end.min(at + MAX_PIECE));
    Ok(marks.array_windows().flat_map(ends).collect())
}

/// Returns the pieces that may be reused. A mostly unused object is skipped, which keeps waste under half.
fn reusable(pieces: &[Piece], objects: &[Object]) -> HashMap<[u8; 32], Piece> {
    let mut known: HashMap<_, _> = pieces.iter().map(|piece| (piece.hash, *piece)).collect();
    let mut used = HashMap::<u32, u64>::new();
    known.values().for_each(|piece| *used.entry(piece.object).or_default() += u64::from(piece.length));
    known.retain(|_, piece| {
        objects.get(piece.object as usize).is_some_and(|object| used[&piece.object] * 2 >= object.size)
    });
    known
}

/// Returns `None` if the file no longer exists.
pub fn store(
    backup_store: &BackupStore,
    item: &FileEntry,
    earlier: Option<&FileRecord>,
    (backup, index): (u64, usize),
    progress: &JobProgress,
) -> io::Result<Option<FileRecord>> {
    let earlier = earlier.and_then(|record| Some((record, recipe(&backup_store.folder, record).ok()?)));
    let (old_objects, old_pieces) =
        earlier.as_ref().map_or((&[][..], &[][..]), |(record, pieces)| (&record.objects, pieces));
    let known = reusable(old_pieces, old_objects);
    let own = Object { backup, index, size: 0 };
    let path = own.path(&backup_store.folder);
    disk::make_parent(&path)?;

    let stored = read_until_stable(&backup_store.source.join(&item.name), |file, stamp| {
        let piece_ends = piece_ends(&item.name, file, stamp.size)?;
        let mut input = BufReader::with_capacity(BUFFER, progress.watch(file));
        let mut output = BufWriter::with_capacity(BUFFER, File::create(&path)?);
        let (mut compressor, mut content) = (zstd::bulk::Compressor::new(LEVEL)?, Vec::new());
        let (mut pieces, mut objects, mut places, mut start) = (Vec::new(), vec![own], HashMap::new(), 0);
        for end in piece_ends {
            content.resize((end - std::mem::replace(&mut start, end)) as usize, 0);
            input.read_exact(&mut content)?;
            let hash = *blake3::hash(&content).as_bytes();
            pieces.push(if let Some(old) = known.get(&hash) {
                let object = *places.entry(old.object).or_insert_with(|| {
                    objects.push(old_objects[old.object as usize]);
                    objects.len() as u32 - 1
                });
                Piece { object, ..*old }
            } else {
                let (packed, offset) = (compressor.compress(&content)?, objects[0].size);
                output.write_all(&packed)?;
                objects[0].size += packed.len() as u64;
                Piece { hash, object: 0, offset, length: packed.len() as u32 }
            });
        }
        let recipe = Piece::encode(&pieces);
        output.write_all(&recipe)?;
        output.write_all(&(pieces.len() as u64).to_be_bytes())?;
        output.flush()?;
        objects[0].size += recipe.len() as u64 + 8;
        let is_same = pieces.iter().map(|piece| piece.hash).eq(old_pieces.iter().map(|piece| piece.hash));
        Ok((blake3::hash(&recipe).to_string(), objects, is_same))
    })?;

    let Some((stamp, (hash, objects, is_same))) = stored else { return disk::remove(&path).map(|()| None) };
    let item = FileEntry { stamp, ..item.clone() };
    match earlier.filter(|_| is_same) {
        Some((record, _)) => disk::remove(&path).map(|()| Some(FileRecord { item, ..record.clone() })),
        None => Ok(Some(FileRecord { item, hash, objects })),
    }
}

/// Writes out a stored file, and verifies each piece.
pub fn fetch(backup_store: &Path, record: &FileRecord, out: &mut dyn Write, progress: &JobProgress) -> io::Result<()> {
    let (mut decompressor, mut packed) = (zstd::bulk::Decompressor::new()?, Vec::new());
    let mut out = BufWriter::with_capacity(BUFFER, out);
    for run in recipe(backup_store, record)?.chunk_by(|a, b| a.object == b.object) {
        let Some(object) = record.objects.get(run[0].object as usize) else {
            return fail("a block of the backup's data is missing");
        };
        let mut file = File::open(object.path(backup_store))?;
        for piece in run {
            packed.clear();
            file.seek(SeekFrom::Start(piece.offset))?;
            packed.reserve(piece.length.min(2 * MAX_PIECE as u32) as usize);
            (&mut file).take(piece.length.into()).read_to_end(&mut packed)?;
            let content = decompressor.decompress(&packed, MAX_PIECE as usize)?;
            if blake3::hash(&content) != piece.hash {
                return fail("a block of the backup's data does not match its checksum");
            }
            out.write_all(&content)?;
            progress.advance(content.len() as u64)?;
        }
    }
    out.flush()
}
