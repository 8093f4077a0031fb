//! The only folders in which archives may be read or written.

use std::io;
use std::path::{Path, PathBuf};

use crate::hosting::disk::{self, fail};

#[derive(Clone, Debug)]
pub struct ArchiveRoots {
    /// The folder that relative paths start from.
    pub base: PathBuf,
    pub folders: Vec<PathBuf>,
}

impl ArchiveRoots {
    /// Resolves a path that a user typed. Fails unless the result is inside one of the roots.
    pub fn resolve(&self, typed: &str) -> io::Result<PathBuf> {
        let is_inside = |path: &PathBuf| {
            let mut roots = self.folders.iter().flat_map(|root| disk::resolve(&self.base.join(root)));
            roots
                .any(|root| path.strip_prefix(root).is_ok_and(|rest| rest == Path::new("") || disk::stays_inside(rest)))
        };
        // Every failure has the same message, so that it reveals nothing about files outside the roots.
        disk::resolve(&self.base.join(typed.replace('\\', "/"))).ok().filter(is_inside).map_or_else(
            || fail(format!("{typed} is not inside any of `archives.roots`: {}", self.names().join(", "))),
            Ok,
        )
    }

    fn names(&self) -> Vec<String> {
        self.folders.iter().map(|root| format!("{}/", root.display().to_string().trim_end_matches('/'))).collect()
    }

    /// Lists the contents of the folder that has been typed so far, for tab completion.
    pub fn complete(&self, partial: &str) -> Vec<String> {
        let folder = partial.rfind('/').map_or("", |slash| &partial[..=slash]);
        let Ok(inside) = self.resolve(folder).and_then(|real| disk::children(&real)) else { return self.names() };
        let typed = |path: &PathBuf| {
            let name = path.file_name().filter(|name| !disk::is_reserved_name(name))?.to_str()?;
            Some(format!("{folder}{name}{}", if path.is_dir() { "/" } else { "" }))
        };
        inside.iter().filter_map(typed).collect()
    }
}
