//! Sizes in bytes, as owners write them.

use bytesize::ByteSize;
use serde::{Deserialize, Deserializer, de};

const SPELLED_UNITS: [(&str, &str); 5] =
    [("kilobyte", "kb"), ("megabyte", "mb"), ("gigabyte", "gb"), ("terabyte", "tb"), ("byte", "b")];

/// `1024` (bytes), `512M`, `1.5 GiB` or `2 gigabytes`.
fn parse(text: &str) -> Result<ByteSize, String> {
    let lower = text.trim().to_lowercase();
    let singular = lower.strip_suffix('s').unwrap_or(&lower);
    let shortened = SPELLED_UNITS.iter().find_map(|(word, unit)| Some(singular.strip_suffix(word)?.to_owned() + unit));
    shortened.unwrap_or(lower).parse().map_err(|_| format!("`{text}` is not a size; write one such as 512 MiB or 2 GB"))
}

/// For `deserialize_with`, since `ByteSize`'s own error does not say what was expected.
pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<ByteSize, D::Error> {
    parse(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        let cases = [
            ("1024", 1024),
            ("512M", 512_000_000),
            ("1.5 GiB", 3 << 29),
            ("2 Gigabytes", 2_000_000_000),
            ("1 byte", 1),
        ];
        for (text, bytes) in cases {
            assert_eq!(parse(text), Ok(ByteSize(bytes)), "{text}");
        }
        for text in ["", "lots", "-1", "1,5 GB", "5 mbs"] {
            assert_eq!(parse(text), Err(format!("`{text}` is not a size; write one such as 512 MiB or 2 GB")));
        }
    }
}
