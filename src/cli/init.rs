//! Writes the config of a new installation.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

use super::{CliError, folder_of};
use crate::config::defaults::{LOBBY, LOBBY_PATH, PROXY};

/// Writes the default config. An existing file is never replaced.
pub fn write(config: &Path) -> Result<(), CliError> {
    if config.exists() {
        println!("{} already exists, so it was not changed.", config.display());
        return Ok(());
    }
    for (path, content) in [(config, PROXY), (&folder_of(config).join(LOBBY_PATH), LOBBY)] {
        match create(path, content) {
            Ok(()) => println!("Wrote {}", path.display()),
            Err(error) if error.kind() == ErrorKind::AlreadyExists && path.is_file() => {}
            Err(error) => return Err(format!("cannot write {}: {error}", path.display()).into()),
        }
    }
    Ok(())
}

pub fn create(path: &Path, content: &str) -> io::Result<()> {
    fs::create_dir_all(folder_of(path))?;
    File::create_new(path)?.write_all(content.as_bytes())
}
