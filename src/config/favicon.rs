//! The favicon in the server list.

use std::io;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};

/// The whole status response is one string of at most 32,767 characters. This limit leaves room for the rest of the
/// response, and exceeds the size of an uncompressed 64×64 image.
const MAX_BYTES: usize = 20_000;
const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";
const SIXTY_FOUR_SQUARE: &[u8] = &[0, 0, 0, 64, 0, 0, 0, 64];

#[derive(Debug, thiserror::Error)]
pub enum FaviconError {
    #[error("{} cannot be read: {}", .0.display(), .1)]
    Unreadable(PathBuf, io::Error),
    #[error("{} is not a PNG. Save it as a PNG in an image editor. Renaming the file is not enough.", .0.display())]
    NotPng(PathBuf),
    #[error("{} is not 64×64 pixels. Resize it.", .0.display())]
    WrongSize(PathBuf),
    #[error("{} is over {MAX_BYTES} bytes. Save it without metadata.", .0.display())]
    TooLarge(PathBuf),
}

/// Returns the image as a `data:` URL.
pub fn read(path: &Path) -> Result<String, FaviconError> {
    let png = std::fs::read(path).map_err(|error| FaviconError::Unreadable(path.into(), error))?;
    match png.strip_prefix(PNG_START) {
        None => Err(FaviconError::NotPng(path.into())),
        Some(header) if !header.starts_with(SIXTY_FOUR_SQUARE) => Err(FaviconError::WrongSize(path.into())),
        Some(_) if png.len() > MAX_BYTES => Err(FaviconError::TooLarge(path.into())),
        Some(_) => Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png))),
    }
}
