//! The archive formats, which are recognized by file extension.

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use crate::hosting::disk::fail;
use crate::yaml::spelling;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArchiveFormat {
    Zip,
    Jar,
    Tar,
    Rar,
    Gzip,
    Xz,
    Pack,
}

impl ArchiveFormat {
    pub const ENDINGS: [(&str, Self); 7] = [
        ("zip", Self::Zip),
        ("jar", Self::Jar),
        ("tar", Self::Tar),
        ("rar", Self::Rar),
        ("gz", Self::Gzip),
        ("xz", Self::Xz),
        ("pack", Self::Pack),
    ];

    pub fn named(ending: &str) -> io::Result<Self> {
        let found = Self::ENDINGS.iter().find(|(each, _)| each.eq_ignore_ascii_case(ending.trim_start_matches('.')));
        let unknown = || io::Error::other(spelling::unknown("format", ending, Self::ENDINGS.map(|(ending, _)| ending)));
        found.map(|(_, format)| *format).ok_or_else(unknown)
    }

    /// Returns the format of a file's outermost layer, and the file name without that extension.
    pub fn outer_layer(path: &Path) -> io::Result<(Self, PathBuf)> {
        let name = Path::new(path.file_name().unwrap_or_default());
        match name.extension().map(|ending| ending.to_string_lossy().to_lowercase()).as_deref() {
            Some("tgz") => Ok((Self::Gzip, name.with_extension("tar"))),
            Some("txz") => Ok((Self::Xz, name.with_extension("tar"))),
            Some(ending) => Ok((Self::named(ending)?, name.with_extension(""))),
            None => fail(format!("{} has no known file extension, such as .zip or .tar.gz", name.display())),
        }
    }

    /// Whether the format holds many files rather than one.
    pub fn is_container(self) -> bool {
        !matches!(self, Self::Gzip | Self::Xz | Self::Pack)
    }
}

/// Runs `pack200` or `unpack200`, from `JAVA_HOME` or the `PATH`.
pub fn run_jdk_tool(tool: &str, arguments: &[&std::ffi::OsStr]) -> io::Result<()> {
    let in_home = std::env::var_os("JAVA_HOME").map(|home| Path::new(&home).join("bin").join(tool));
    let program = in_home.filter(|path| path.with_extension(std::env::consts::EXE_EXTENSION).exists());
    match Command::new(program.unwrap_or_else(|| tool.into())).args(arguments).stdin(Stdio::null()).output() {
        Ok(output) if output.status.success() => Ok(()),
        Ok(output) => {
            fail(format!("{tool} failed: {}", String::from_utf8_lossy(&[output.stderr, output.stdout].concat()).trim()))
        }
        Err(error) if error.kind() == io::ErrorKind::NotFound => {
            fail(format!("Pack200 needs the tool {tool}, which is not installed; JDK 13 was the last to have it"))
        }
        Err(error) => Err(error),
    }
}
