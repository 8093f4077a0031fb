//! The language that every feature's settings are written in: conditions, actions, placeholders and text.
//!
//! All of it is compiled as the files are loaded, so that a mistake is an error with a line and a suggestion.

pub mod actions;
pub mod address;
pub mod command_line;
pub mod compiler;
pub mod conditions;
pub mod duration;
pub mod events;
pub mod game_names;
pub mod markup;
pub mod messages;
pub mod money;
mod placeholders;
pub mod provided;
mod regexes;
pub mod region;
pub mod script;
pub mod size;
pub mod spelling;
pub mod subject;
pub mod tree;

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
