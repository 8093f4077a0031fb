//! A server's `server.properties`. Lines that the proxy does not change are preserved byte for byte.

use std::io;
use std::path::Path;

use fs_err as fs;

use super::disk::{fail, if_found, write_atomic};

pub const FILE: &str = "server.properties";
const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";

pub struct Properties(Vec<Vec<u8>>);

impl Properties {
    /// A missing file counts as empty, because a server that has never run has none.
    pub fn read(folder: &Path) -> io::Result<Self> {
        let bytes = if_found(fs::read(folder.join(FILE)))?.unwrap_or_default();
        if bytes.contains(&0) {
            return fail(format!(
                "{} is UTF-16, which a server cannot read; save it as UTF-8",
                folder.join(FILE).display()
            ));
        }
        let is_one_line = |last: &u8, next: &u8| *last != b'\n' && (*last != b'\r' || *next == b'\n');
        let lines = bytes.strip_prefix(UTF8_BOM).unwrap_or(&bytes).chunk_by(is_one_line);
        Ok(Self(lines.map(<[u8]>::to_vec).collect()))
    }

    pub fn get(&self, key: &str) -> Option<String> {
        self.0.iter().rev().find_map(|line| value_in(line, key))
    }

    /// Sets the values, and writes the file only if one of them changed.
    pub fn change(folder: &Path, values: &[(&str, String)]) -> io::Result<()> {
        let mut properties = Self::read(folder)?;
        let changes: Vec<_> =
            values.iter().filter(|(key, value)| properties.get(key).as_ref() != Some(value)).collect();
        for (key, value) in &changes {
            properties.0.retain(|line| value_in(line, key).is_none());
            if let Some(last) = properties.0.last_mut().filter(|last| !last.ends_with(b"\n")) {
                last.push(b'\n');
            }
            properties.0.push(format!("{key}={}\n", escaped(value)).into());
        }
        if changes.is_empty() { Ok(()) } else { write_atomic(&folder.join(FILE), &properties.0.concat()) }
    }
}

/// From 26.3 a server turns its own whitelist on unless `white-list` says otherwise.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Whitelist {
    Unset,
    Off,
    /// The whitelist is on, and nobody is listed.
    Empty,
    InUse,
}

impl Whitelist {
    pub const ADVICE: &str = "Minecraft 26.3 turns the whitelist on by default; set white-list=false in that server's \
        server.properties, or add the players with its own `whitelist add`";

    pub fn of(folder: &Path) -> io::Result<Self> {
        Ok(match Properties::read(folder)?.get("white-list") {
            None => Self::Unset,
            Some(value) if !value.eq_ignore_ascii_case("true") => Self::Off,
            // Each entry is a JSON object, so a `{` byte shows that there is one, whatever the encoding.
            Some(_) if if_found(fs::read(folder.join("whitelist.json")))?.is_some_and(|list| list.contains(&b'{')) => {
                Self::InUse
            }
            Some(_) => Self::Empty,
        })
    }

    /// Whether a kick reason is the whitelist message of vanilla or Spigot.
    pub fn is_refusal(reason: &str) -> bool {
        ["not_whitelisted", "not whitelisted", "not white-listed"].iter().any(|words| reason.contains(words))
    }
}

fn escaped(value: &str) -> String {
    let unit = |unit: u16| match u8::try_from(unit) {
        Ok(byte @ b' '..=b'~') if byte != b'\\' => char::from(byte).to_string(),
        _ => format!("\\u{unit:04X}"),
    };
    value.encode_utf16().map(unit).collect()
}

fn value_in(line: &[u8], key: &str) -> Option<String> {
    // Decode as the game does: as UTF-8, or failing that as Latin-1.
    let line = str::from_utf8(line).map_or_else(|_| line.iter().copied().map(char::from).collect(), str::to_owned);
    let after_key = line.trim_start().strip_prefix(key)?;
    let written = after_key.trim_start().strip_prefix(['=', ':']).or_else(|| after_key.strip_prefix([' ', '\t']))?;
    let (mut letters, mut units) = (written.trim_start().trim_end_matches(['\r', '\n']).chars(), Vec::new());
    while let Some(letter) = letters.next() {
        match if letter == '\\' { letters.next()? } else { letter } {
            'u' if letter == '\\' => {
                units.push(u16::from_str_radix(&letters.by_ref().take(4).collect::<String>(), 16).ok()?)
            }
            plain => units.extend_from_slice(plain.encode_utf16(&mut [0; 2])),
        }
    }
    Some(String::from_utf16_lossy(&units))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_is_read_however_it_was_saved_and_a_value_stays_one_value() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        for written in [
            &b"level-name=w\\u00F6rld"[..],
            b"\xef\xbb\xbflevel-name = w\xc3\xb6rld\r\n",
            b"#x\nlevel-name:w\xf6rld\n",
            b"#x\rlevel-name w\xf6rld\rlevel-name-2=x\r",
        ] {
            fs::write(folder.join(FILE), written).unwrap();
            Properties::change(folder, &[("level-seed", "a\\\nonline-mode=true 🌱".into())]).unwrap();
            let read =
                ["level-name", "level-seed", "online-mode"].map(|key| Properties::read(folder).unwrap().get(key));
            assert_eq!(read, [Some("wörld".into()), Some("a\\\nonline-mode=true 🌱".into()), None]);
        }
        fs::write(folder.join(FILE), b"\xff\xfel\0").unwrap();
        assert!(Properties::read(folder).is_err_and(|error| error.to_string().contains("UTF-16")));
    }
}
