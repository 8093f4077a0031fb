//! Reads a backup, either to verify it or to stage it beside the world that it will replace.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use fs_err::{self as fs, File};

use super::{Backup, BackupFormat, BackupStore, FILES, FileRecord, Manifest, dedup};
use crate::hosting::disk::swap::Swap;
use crate::hosting::disk::{self, FileKind, JobProgress, fail, in_parallel};

/// Gives a file's content to a writer.
type ContentWriter<'a> = &'a mut dyn FnMut(&mut dyn Write) -> io::Result<()>;

impl BackupStore {
    /// Reads every byte of a backup, and records whether the backup is damaged.
    pub fn verify(&self, backup: &Backup, progress: &JobProgress) -> io::Result<()> {
        let read = |manifest| self.read_files(backup, &manifest, progress, &|_, source| source(&mut io::sink()));
        let outcome = self.manifest(backup).and_then(read);
        if !progress.aborted.is_cancelled() && outcome.is_err() != backup.is_damaged {
            self.change(backup.id, |backup| backup.is_damaged = outcome.is_err())?;
            // Later backups reuse pieces, so the newest backup may have the same damage.
            if outcome.is_err() && backup.format == BackupFormat::Dedup {
                fs::write(self.folder.join(super::DAMAGE_MARKER), "")?;
            }
        }
        outcome
    }

    /// Nothing is replaced until the swap is committed.
    pub fn stage(&self, backup: &Backup, progress: &JobProgress) -> io::Result<Swap> {
        let manifest = self.manifest(backup)?;
        let names = || manifest.records.iter().map(|record| &record.item.name);
        if let Some(name) = manifest.roots.iter().chain(names()).find(|name| !disk::stays_inside(name)) {
            return fail(format!("the backup has {name:?}, which is outside the server's folder"));
        }
        let places =
            manifest.roots.iter().map(|root| self.restore_path(root, &manifest)).collect::<io::Result<Vec<_>>>()?;
        places.iter().try_for_each(|place| progress.require_space(backup.size, &self.source.join(place)))?;
        let swap = Swap::begin(&self.source, places.clone())?;
        let staged = |name: &Path| {
            let within = |(root, place): (&PathBuf, &PathBuf)| {
                Some(
                    swap.staged(place)
                        .components()
                        .chain(name.strip_prefix(root).ok()?.components())
                        .collect::<PathBuf>(),
                )
            };
            let found = manifest.roots.iter().zip(&places).find_map(within);
            found.ok_or_else(|| io::Error::other(format!("the backup has {name:?}, which is in none of its worlds")))
        };

        for item in manifest.records.iter().map(|record| &record.item) {
            if item.kind == FileKind::Folder {
                fs::create_dir_all(staged(&item.name)?)
            } else {
                disk::make_parent(&staged(&item.name)?)
            }?;
        }
        self.read_files(backup, &manifest, progress, &|record, source| {
            let mut file = File::create(staged(&record.item.name)?)?;
            source(&mut file)?;
            record.item.stamp.apply(&file)
        })?;
        // Symlinks are created last, so that nothing is written through one.
        for item in manifest.records.iter().map(|record| &record.item) {
            if let FileKind::Link(target) = &item.kind {
                disk::link(target, &staged(&item.name)?)?;
            }
        }
        swap.prepare().map(|()| swap)
    }

    /// Returns where to restore a world. One that links outside the server's folder is replaced at the link's target.
    fn restore_path(&self, root: &Path, manifest: &Manifest) -> io::Result<PathBuf> {
        let is_folder =
            manifest.records.iter().any(|FileRecord { item, .. }| item.name == root && item.kind == FileKind::Folder);
        let (home, real) = (fs::canonicalize(&self.source)?, self.source.join(root).canonicalize());
        Ok(real.ok().filter(|real| is_folder && !real.starts_with(home)).unwrap_or_else(|| root.to_owned()))
    }

    fn read_files(
        &self,
        backup: &Backup,
        manifest: &Manifest,
        progress: &JobProgress,
        take: &(dyn Fn(&FileRecord, ContentWriter) -> io::Result<()> + Sync),
    ) -> io::Result<()> {
        let (folder, threads) = (self.folder_of(backup.id), self.settings.threads);
        let files: Vec<_> = manifest.records.iter().filter(|record| record.item.kind == FileKind::File).collect();
        let take = |record: &FileRecord, source: ContentWriter| {
            take(record, source)
                .map_err(|error| io::Error::other(format!("at {}: {error}", record.item.name.display())))
        };
        let checked = |record: &FileRecord, content: &mut dyn Read, out: &mut dyn Write| {
            let hash = progress.copy(content.take(record.item.stamp.size), out)?;
            if hash.to_string() == record.hash { Ok(()) } else { fail("the data does not match its checksum") }
        };
        progress.begin(backup.size);
        match backup.format {
            BackupFormat::Dedup => in_parallel(threads, &files, |_, record| {
                take(record, &mut |out| dedup::fetch(&self.folder, record, out, progress))
            })
            .map(drop),
            BackupFormat::Plain => in_parallel(threads, &files, |_, record| {
                let path = folder.join(FILES).join(&record.item.name);
                take(record, &mut |out| checked(record, &mut File::open(&path)?, out))
            })
            .map(drop),
            BackupFormat::Tar(codec) => {
                let mut missing: HashMap<_, _> =
                    files.iter().map(|record| (record.item.name.as_path(), *record)).collect();
                let mut archive =
                    tar::Archive::new(codec.reader(File::open(folder.join(super::archive_name(backup.format)))?)?);
                for entry in archive.entries()? {
                    let mut entry = entry?;
                    if let Some(record) = missing.remove(&*entry.path()?) {
                        take(record, &mut |out| checked(record, &mut entry, out))?;
                    }
                }
                missing.keys().next().map_or(Ok(()), |name| fail(format!("{} is missing", name.display())))
            }
        }
    }
}
