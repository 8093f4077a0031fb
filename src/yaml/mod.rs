//! Parses and edits YAML, and reads the ways in which owners write durations, sizes and keys.

pub mod document;
pub mod duration;
pub mod edit;
mod invalid_value;
pub mod size;
pub mod spelling;
pub mod tree;
mod write;

pub use self::invalid_value::InvalidValue;

/// Reads a type from the text of a setting, through its `FromStr`.
macro_rules! deserialize_from_str {
    ($type:ty) => {
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use deserialize_from_str;
