//! The favicon in the server list.

use std::path::Path;

use base64::prelude::{BASE64_STANDARD, Engine};

/// The whole status response is one string of at most 32,767 characters. This limit leaves room for the rest of the
/// response, and exceeds the size of an uncompressed 64×64 image.
const MAX_BYTES: usize = 20_000;
const PNG_START: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";
const SIXTY_FOUR_SQUARE: &[u8] = &[0, 0, 0, 64, 0, 0, 0, 64];

/// Returns the image as a `data:` URL.
pub fn read(path: &Path) -> Result<String, String> {
    let name = path.display();
    let png = std::fs::read(path).map_err(|error| format!("{name} cannot be read: {error}"))?;
    match png.strip_prefix(PNG_START) {
        None => Err(format!("{name} is not a PNG")),
        Some(header) if !header.starts_with(SIXTY_FOUR_SQUARE) => Err(format!("{name} is not 64×64 pixels")),
        Some(_) if png.len() > MAX_BYTES => Err(format!("{name} is over {MAX_BYTES} bytes; save it without metadata")),
        Some(_) => Ok(format!("data:image/png;base64,{}", BASE64_STANDARD.encode(png))),
    }
}
