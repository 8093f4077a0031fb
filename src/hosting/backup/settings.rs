//! The `backups` section.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::hosting::Schedule;
use crate::hosting::disk::stays_inside;
use crate::hosting::disk::tarball::Codec;
use crate::yaml::duration::Period;
use crate::yaml::spelling::{self, UnknownName, same_key};
use crate::yaml::tree::{ParseError, ParseResult};

#[derive(Clone, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct BackupSettings {
    /// The parent folder of each server's backups.
    pub folder: PathBuf,
    pub format: BackupFormat,
    pub compress_level: u32,
    pub threads: Option<usize>,
    /// The worlds to back up, relative to the server's folder. An empty list means every world that is found there.
    pub worlds: Vec<PathBuf>,
    pub ignored_files: Vec<String>,
    /// For each slot, how long its backup is protected from eviction.
    pub slots: Vec<Period>,
    pub schedule: Option<Schedule>,
    pub keep: KeepPolicy,
    pub countdown: Period,
    pub pause_saving: bool,
    pub saved_keywords: Vec<String>,
    pub save_timeout: Period,
}

impl Default for BackupSettings {
    fn default() -> Self {
        Self {
            folder: "backups".into(),
            format: BackupFormat::Dedup,
            compress_level: 1,
            threads: None,
            worlds: Vec::new(),
            ignored_files: vec![super::SESSION_LOCK.into()],
            slots: [0, 0, 0, 3 * 3600, 3 * 86_400].map(Period::seconds).into(),
            schedule: None,
            keep: KeepPolicy::default(),
            countdown: Period::seconds(10),
            pause_saving: true,
            saved_keywords: vec!["Saved the game".into(), "Saved the world".into()],
            save_timeout: Period::seconds(300),
        }
    }
}

impl BackupSettings {
    pub fn check(&self) -> ParseResult<()> {
        let is_nested = |world: &PathBuf| self.worlds.iter().filter(|other| world.starts_with(other)).count() > 1;
        let (key, mistake) = if !(1..=9).contains(&self.compress_level) {
            ("compress-level", "`compress-level` must be from 1 to 9. Level 1 is the fastest.")
        } else if self.worlds.iter().any(|world| !stays_inside(world) || is_nested(world)) {
            (
                "worlds",
                "each world must be a folder inside the server's folder, and not inside another listed world, for example: [world, world_nether]",
            )
        } else if self.slots.is_empty() || !self.slots.is_sorted() {
            (
                "slots",
                "`slots` needs at least one time, in order from shortest to longest, for example: [0, 3h, 3 days]",
            )
        } else if self.saved_keywords.is_empty() || self.saved_keywords.iter().any(String::is_empty) {
            (
                "saved-keywords",
                "`saved-keywords` needs the words that the server prints after a save, for example: [Saved the game]",
            )
        } else if self.keep.last == 0 || self.keep.safety == 0 {
            ("keep", "`last` and `safety` must be at least 1, so that the newest backup is never deleted.")
        } else if self.ignored_files.iter().any(|name| name.contains(['/', '\\'])) {
            (
                "ignored-files",
                "`ignored-files` cannot have paths. Use only the name of a file or folder, such as session.lock.",
            )
        } else {
            return Ok(());
        };
        Err(ParseError::new(mistake).under(key))
    }
}

/// How many scheduled backups are kept: the newest ones, and the last of each recent hour, day, week and month.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default)]
pub struct KeepPolicy {
    pub last: usize,
    pub hourly: usize,
    pub daily: usize,
    pub weekly: usize,
    pub monthly: usize,
    /// How many safety backups are kept from before restores, and how many from before resets.
    pub safety: usize,
}

impl Default for KeepPolicy {
    fn default() -> Self {
        Self { last: 6, hourly: 0, daily: 7, weekly: 4, monthly: 0, safety: 3 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BackupFormat {
    Dedup,
    Plain,
    Tar(Codec),
}

const FORMATS: [(&str, BackupFormat); 5] = [
    ("dedup", BackupFormat::Dedup),
    ("plain", BackupFormat::Plain),
    ("tar", BackupFormat::Tar(Codec::None)),
    ("tar.gz", BackupFormat::Tar(Codec::Gzip)),
    ("tar.xz", BackupFormat::Tar(Codec::Xz)),
];

impl BackupFormat {
    pub fn name(self) -> &'static str {
        FORMATS.iter().find(|(_, format)| *format == self).map_or("", |(name, _)| name)
    }
}

impl std::str::FromStr for BackupFormat {
    type Err = UnknownName;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let found = FORMATS.iter().find(|(name, _)| same_key(&name.replace('.', ""), &text.replace('.', "")));
        found.map(|(_, format)| *format).ok_or_else(|| spelling::unknown("format", text, FORMATS.map(|(name, _)| name)))
    }
}

crate::yaml::deserialize_from_str!(BackupFormat);

impl Serialize for BackupFormat {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}
