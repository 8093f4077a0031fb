//! The language that every feature's settings are written in: text, placeholders, durations and addresses.

pub mod address;
pub mod duration;
pub mod markup;
pub mod messages;
pub mod spelling;

/// Reads a type from the text of a setting, through its `FromStr`.
macro_rules! deserialize_from_str {
    ($type:ty) => {
        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                <String as serde::Deserialize>::deserialize(deserializer)?
                    .parse()
                    .map_err(serde::de::Error::custom)
            }
        }
    };
}
pub(crate) use deserialize_from_str;
