//! Parses byte sizes in the config.

use std::str::FromStr;

use bytesize::ByteSize;

use super::InvalidValue;

const SPELLED_UNITS: [(&str, &str); 5] =
    [("kilobyte", "kb"), ("megabyte", "mb"), ("gigabyte", "gb"), ("terabyte", "tb"), ("byte", "b")];

/// A size setting. `ByteSize` alone does not accept units in words, and its error does not say what was expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size(pub ByteSize);

impl FromStr for Size {
    type Err = InvalidValue;

    /// Parses `1024` (bytes), `512M`, `1.5 GiB` or `2 gigabytes`.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let lower = text.trim().to_lowercase();
        let singular = lower.strip_suffix('s').unwrap_or(&lower);
        let shortened =
            SPELLED_UNITS.iter().find_map(|(word, unit)| Some(singular.strip_suffix(word)?.to_owned() + unit));
        let size = shortened.unwrap_or(lower).parse().map(Self);
        size.map_err(|_| InvalidValue::new(text, "a size", "Use a size such as 512 MiB or 2 GB."))
    }
}

super::deserialize_from_str!(Size);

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
            assert_eq!(text.parse(), Ok(Size(ByteSize(bytes))), "{text}");
        }
        for text in ["", "lots", "-1", "1,5 GB", "5 mbs"] {
            assert!(text.parse::<Size>().unwrap_err().to_string().starts_with(&format!("`{text}` is not a size")));
        }
    }
}
