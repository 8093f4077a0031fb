//! Making a backup. The server must not be saving meanwhile.

use std::collections::HashMap;
use std::io;
use std::path::{Component, Path, PathBuf};

use fs_err::{self as fs, File};
use jiff::Timestamp;

use super::{
    Backup, BackupCause, BackupFormat, BackupStore, DAMAGE_MARKER, FILES, FileRecord, MANIFEST, Manifest, SESSION_LOCK,
    VERSION, dedup,
};
use crate::hosting::disk::{
    self, FileEntry, FileKind, FileStamp, JobProgress, Links, fail, in_parallel, scan, tarball, total_size,
};
use crate::hosting::layout;

/// A file that changed within this time of a backup may have changed again without getting a new timestamp.
const MTIME_RESOLUTION_NS: u64 = 2_000_000_000;
const MAX_LINKS: usize = 40;

pub struct BackupDraft {
    backup: Backup,
    folder: PathBuf,
    ids_to_evict: Vec<u64>,
}

impl BackupStore {
    /// Writes a draft. It becomes a backup in [`Self::commit_draft`], and until then [`Self::clean_up`] removes it.
    pub fn draft(
        &self,
        cause: BackupCause,
        by: &str,
        comment: &str,
        progress: &JobProgress,
    ) -> io::Result<BackupDraft> {
        let at = Timestamp::now();
        let (earlier, _) = self.list()?;
        let mut backup = Backup {
            id: self.ids()?.first().map_or(0, |last| last + 1).max(at.as_millisecond().unsigned_abs()),
            version: VERSION,
            at,
            cause,
            by: by.into(),
            comment: comment.into(),
            format: self.settings.format,
            size: 0,
            stored: 0,
            is_damaged: false,
            manifest_hash: String::new(),
        };
        let ids_to_evict = self.ids_to_evict(cause, at, &earlier)?;
        let draft = disk::temp_sibling(&self.folder_of(backup.id), "new");
        fs::create_dir_all(&draft)?;
        self.write(&mut backup, &draft, &earlier, progress)?;
        Ok(BackupDraft { backup, folder: draft, ids_to_evict })
    }

    /// Turns a draft into a backup, and deletes the backups that it evicts.
    pub fn commit_draft(&self, BackupDraft { backup, folder, ids_to_evict }: BackupDraft) -> io::Result<Backup> {
        disk::rename(&folder, &self.folder_of(backup.id))?;
        if backup.format == BackupFormat::Dedup {
            disk::remove(&self.folder.join(DAMAGE_MARKER))?;
        }
        self.delete(&ids_to_evict).map(|()| backup)
    }

    fn write(&self, backup: &mut Backup, draft: &Path, earlier: &[Backup], progress: &JobProgress) -> io::Result<()> {
        let (roots, items) = self.scan_worlds(backup.cause)?;
        let size = total_size(&items);
        progress.begin(size);
        let is_full_size = matches!(backup.format, BackupFormat::Plain | BackupFormat::Tar(tarball::Codec::None));
        progress.require_space(if is_full_size { size } else { 0 }, draft)?;
        let records = match backup.format {
            BackupFormat::Dedup => self.store_pieces(backup, &items, earlier, progress)?,
            BackupFormat::Plain => self.store_files(&draft.join(FILES), &items, progress)?,
            BackupFormat::Tar(codec) => {
                let archive = draft.join(super::archive_name(backup.format));
                let pack = |out: &mut dyn io::Write| tarball::pack(out, &self.source, items, progress);
                let packed = codec.write(&archive, self.settings.compress_level, pack)?;
                packed.into_iter().map(|(item, hash)| FileRecord::new(item, hash)).collect()
            }
        };
        backup.size = total_size(records.iter().map(|record| &record.item));
        let objects = records.iter().flat_map(|record| &record.objects).filter(|object| object.backup == backup.id);
        backup.stored = objects.map(|object| object.size).sum();

        let manifest = zstd::encode_all(&serde_json::to_vec(&Manifest { roots, records })?[..], 0)?;
        fs::write(draft.join(MANIFEST), &manifest)?;
        backup.manifest_hash = blake3::hash(&manifest).to_string();
        backup.stored += total_size(&scan(draft, Path::new(""), &[], Links::Keep)?);
        super::write_info(draft, backup)?;
        disk::flush(&self.folder)
    }

    /// Returns the world folders to back up, and everything in them.
    fn scan_worlds(&self, cause: BackupCause) -> io::Result<(Vec<PathBuf>, Vec<FileEntry>)> {
        let named = &self.settings.worlds;
        let worlds = if named.is_empty() { layout::levels(&self.source)? } else { named.clone() };
        // A restore or a reset also removes the ignored files, so the safety backup before it must include them.
        let is_safety_backup = matches!(cause, BackupCause::Overwrite | BackupCause::Reset);
        let ignored = if is_safety_backup { &vec![SESSION_LOCK.to_owned()] } else { &self.settings.ignored_files };
        let (mut roots, mut items) = (Vec::<PathBuf>::new(), Vec::new());
        for world in worlds.iter().filter(|world| !is_safety_backup || self.source.join(world).exists()) {
            if disk::resolve(&self.folder)?.starts_with(fs::canonicalize(self.source.join(world))?) {
                return fail(format!("the backup folder must not be inside the world {}", world.display()));
            }
            for (name, target) in self.chain(world)? {
                if roots.contains(&name) {
                    continue;
                }
                let link = |target| FileEntry { name: name.clone(), kind: FileKind::Link(target), stamp: LINK_STAMP };
                items.extend(
                    target.map_or_else(|| scan(&self.source, &name, ignored, Links::Keep), |to| Ok(vec![link(to)]))?,
                );
                roots.push(name);
            }
        }
        if roots.is_empty() && !is_safety_backup {
            return fail(format!("there is no world in {}", self.source.display()));
        }
        let is_saved = |path: PathBuf| {
            roots.iter().flat_map(|root| self.source.join(root).canonicalize()).any(|root| path.starts_with(root))
        };
        for link in
            items.iter().filter(|item| matches!(item.kind, FileKind::Link(_))).map(|item| self.source.join(&item.name))
        {
            if !link.canonicalize().map_or(true, is_saved) {
                tracing::warn!(
                    "{} is a link, so the backup has only the link and not the files that it points to",
                    link.display()
                );
            }
        }
        Ok((roots, items))
    }

    /// Follows a world's name through symlinks, and returns each link with its target and then the folder. A link that
    /// leads out of the server's folder is treated as the folder itself.
    fn chain(&self, world: &Path) -> io::Result<Vec<(PathBuf, Option<PathBuf>)>> {
        let (mut chain, mut name) = (Vec::new(), world.to_owned());
        while let Ok(target) = fs::read_link(self.source.join(&name)) {
            let joined = name.with_file_name(&target);
            let inside = joined.strip_prefix(&self.source).unwrap_or(&joined);
            let next: PathBuf = inside.components().filter(|part| *part != Component::CurDir).collect();
            if !disk::stays_inside(&next) || chain.len() == MAX_LINKS {
                break;
            }
            chain.push((std::mem::replace(&mut name, next), Some(target)));
        }
        chain.push((name, None));
        Ok(chain)
    }

    fn each_file(
        &self,
        items: &[FileEntry],
        store: impl Fn(usize, &FileEntry) -> io::Result<Option<FileRecord>> + Sync,
    ) -> io::Result<Vec<FileRecord>> {
        let records = in_parallel(self.settings.threads, items, |index, item| match item.kind {
            FileKind::File => store(index, item),
            _ => Ok(Some(FileRecord::new(item.clone(), None))),
        });
        Ok(records?.into_iter().flatten().collect())
    }

    fn store_files(&self, folder: &Path, items: &[FileEntry], progress: &JobProgress) -> io::Result<Vec<FileRecord>> {
        for FileEntry { name, kind, .. } in items {
            match kind {
                FileKind::Folder => fs::create_dir_all(folder.join(name))?,
                FileKind::Link(target) => {
                    disk::make_parent(&folder.join(name)).and_then(|()| disk::link(target, &folder.join(name)))?
                }
                FileKind::File => disk::make_parent(&folder.join(name))?,
            }
        }
        self.each_file(items, |_, item| {
            let copy = folder.join(&item.name);
            let Some(stamp) = disk::copy_file(&self.source.join(&item.name), &copy)? else { return Ok(None) };
            Ok(Some(FileRecord::new(
                FileEntry { stamp, ..item.clone() },
                Some(progress.copy(File::open(copy)?, io::sink())?),
            )))
        })
    }

    fn store_pieces(
        &self,
        backup: &Backup,
        items: &[FileEntry],
        earlier: &[Backup],
        progress: &JobProgress,
    ) -> io::Result<Vec<FileRecord>> {
        let is_trusted = !self.folder.join(DAMAGE_MARKER).exists();
        let base = earlier.iter().find(|other| other.format == BackupFormat::Dedup).filter(|_| is_trusted);
        let records =
            base.and_then(|base| self.manifest(base).ok()).map(|manifest| manifest.records).unwrap_or_default();
        let before: HashMap<_, _> = records.iter().map(|record| (&record.item.name, record)).collect();
        let stable_before = base
            .map_or(0, |base| u64::try_from(base.at.as_nanosecond()).unwrap_or(0).saturating_sub(MTIME_RESOLUTION_NS));
        self.each_file(items, |index, item| {
            let is_intact = |record: &&FileRecord| {
                record.item.kind == FileKind::File && record.objects.iter().all(|object| object.is_in(&self.folder))
            };
            match before.get(&item.name).copied().filter(is_intact) {
                Some(same) if same.item.stamp == item.stamp && item.stamp.touched < stable_before => {
                    progress.advance(item.stamp.size).map(|()| Some(same.clone()))
                }
                earlier => dedup::store(self, item, earlier, (backup.id, index), progress),
            }
        })
    }
}

const LINK_STAMP: FileStamp = FileStamp { size: 0, mode: 0o777, modified: 0, touched: 0 };
