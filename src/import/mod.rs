//! Imports other tools' files.
//!
//! A reader turns the files into an [`ImportResult`]. Nothing is changed until everything has been read and checked. An
//! existing setting is never replaced, unless it still has the value that `init` wrote.

mod boos_cooldowns;
mod bungeecord;
mod exoo_queue;
mod group_manager;
mod imported;
mod located_value;
mod luckperms;
mod menus;
mod merge;
mod merge_holders;
mod museum_world;
mod permission_nodes;
mod permissions_bukkit;
mod pex;
mod proxies;
mod proxy_plugins;
mod rwr;
#[cfg(test)]
mod tests;
mod velocity;
mod world;
mod yapp;

use std::path::{Path, PathBuf};

pub use merge::{MergeReport, merge};
pub use yapp::export as export_yapp;

use self::imported::ImportResult;
use self::located_value::Located;
use crate::config::{Config, ConfigProblem, MAX_FILE, Source, files};

/// This is deeper than any plugin's folder, and it stops a symlink loop.
const MAX_DEPTH: usize = 6;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
#[value(rename_all = "lower")]
pub enum ImportSource {
    Velocity,
    BungeeCord,
    ExooQueue,
    World,
    Rwr,
    LuckPerms,
    Pex,
    GroupManager,
    PermissionsBukkit,
    Yapp,
    MuseumWorld,
    BoosCooldowns,
    DeluxeMenus,
    SkiesGuis,
    KaMenu,
}

/// Reads a tool's file, or its whole folder.
pub fn read<'a>(kind: ImportSource, path: &Path, config: &'a Config) -> Result<ImportResult<'a>, ConfigProblem> {
    // A proxy's folder also holds its plugins' files, which must not be read.
    let paths = match kind {
        ImportSource::Velocity if path.is_dir() => walk(&path.join("velocity.toml"), 0),
        ImportSource::BungeeCord if path.is_dir() => walk(&path.join("config.yml"), 0),
        _ => walk(path, 0),
    }?;
    let mut imported = ImportResult::new(config);
    let mut each_document = |read: &dyn Fn(&Located, &mut ImportResult)| {
        let is_document = |each: &&PathBuf| *each == path || files::is_yaml(each) || is_gzip(each);
        paths.iter().filter(is_document).try_for_each(|path| {
            let source = source(path)?;
            let document = source.document()?;
            let read_part = |part| read(&Located::root(&source, &part), &mut imported);
            match kind {
                // LuckPerms' combined storage has a file of users with no `users` key.
                ImportSource::LuckPerms if path.file_stem().is_some_and(|stem| stem == "users") => {
                    document.split().for_each(read_part)
                }
                _ => document.split_at("users").for_each(read_part),
            }
            Ok(())
        })
    };
    match kind {
        ImportSource::LuckPerms => each_document(&luckperms::read),
        ImportSource::BungeeCord => each_document(&bungeecord::read),
        ImportSource::ExooQueue => each_document(&exoo_queue::read),
        ImportSource::World => each_document(&world::read),
        ImportSource::Rwr => each_document(&rwr::read),
        ImportSource::Velocity => paths.iter().try_for_each(|path| velocity::read(&source(path)?, &mut imported)),
        ImportSource::Pex => each_document(&pex::read),
        ImportSource::GroupManager => each_document(&|file, imported| group_manager::read(file, &paths, imported)),
        ImportSource::PermissionsBukkit => each_document(&permissions_bukkit::read),
        ImportSource::MuseumWorld => each_document(&museum_world::read),
        ImportSource::BoosCooldowns => each_document(&boos_cooldowns::read),
        ImportSource::DeluxeMenus => menus::read(&menus::DELUXE_MENUS, path, &paths, &mut imported),
        ImportSource::SkiesGuis => menus::read(&menus::SKIES_GUIS, path, &paths, &mut imported),
        ImportSource::KaMenu => menus::read(&menus::KA_MENU, path, &paths, &mut imported),
        ImportSource::Yapp => paths.iter().try_for_each(|path| yapp::read(path, &mut imported)),
    }?;
    permission_nodes::translate(&mut imported);
    if imported.is_empty() {
        let causes = imported.notes.iter().map(|note| format!("\n{note}")).collect::<String>();
        Err(ConfigProblem::in_file(
            path,
            format!("no {kind:?} data was found here; check the path and the kind of import{causes}"),
        ))
    } else {
        Ok(imported)
    }
}

/// Lists all files recursively, except hidden files and plugins' backup folders.
fn walk(path: &Path, depth: usize) -> Result<Vec<PathBuf>, ConfigProblem> {
    match (path.is_dir(), depth) {
        (false, 0) if !path.exists() => Err(ConfigProblem::in_file(path, "there is no such file or folder")),
        (false, _) => Ok(vec![path.to_owned()]),
        (true, MAX_DEPTH) => {
            Err(ConfigProblem::in_file(path, format!("the folders here are nested more than {MAX_DEPTH} levels deep")))
        }
        (true, _) => {
            let is_skipped = |name: &str| {
                name.starts_with('.') || name.eq_ignore_ascii_case("backup") || name.eq_ignore_ascii_case("backups")
            };
            let inside = files::list(path)?.into_iter().filter(|each| !is_skipped(&name_of(each)));
            inside.map(|each| walk(&each, depth + 1)).collect::<Result<Vec<_>, _>>().map(|paths| paths.concat())
        }
    }
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn is_gzip(path: &Path) -> bool {
    name_of(path).to_lowercase().ends_with(".json.gz")
}

fn source(path: &Path) -> Result<Source, ConfigProblem> {
    let bytes = Source::read_bytes(path)?;
    let ([0x1f, 0x8b, ..], Some(length)) = (&bytes[..], bytes.last_chunk()) else {
        return Source::decode(path, &bytes);
    };
    let mut plain = vec![0; u64::from(u32::from_le_bytes(*length)).min(MAX_FILE) as usize];
    match libdeflater::Decompressor::new().gzip_decompress(&bytes, &mut plain) {
        Ok(length) => Source::decode(path, &plain[..length]),
        Err(_) => Err(ConfigProblem::in_file(path, "the archive is damaged, or holds more than 256 MiB")),
    }
}
