//! Game profiles and chat keys.

use md5::{Digest, Md5};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::Decoded;
use super::wire::{Reader, Writer};

#[derive(Clone, Debug, Deserialize, PartialEq, Eq)]
pub struct Profile {
    pub id: Uuid,
    pub name: String,
    #[serde(default)]
    pub properties: Vec<Property>,
}

/// A signed property of a profile, such as its skin.
#[derive(Clone, Debug, Deserialize, Serialize, PartialEq, Eq)]
pub struct Property {
    pub name: String,
    pub value: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signature: Option<String>,
}

/// The key with which a client of 1.19 to 1.19.2 signs chat. Mojang's signature on it is for backends to check.
#[derive(Clone, Debug)]
pub struct ChatKey {
    expires: i64,
    pub(super) public_der: Vec<u8>,
    signature: Vec<u8>,
}

impl ChatKey {
    pub(super) fn decode(reader: &mut Reader) -> Decoded<Self> {
        Ok(Self {
            expires: reader.i64()?,
            public_der: reader.prefixed()?.to_vec(),
            signature: reader.prefixed()?.to_vec(),
        })
    }
}

impl Profile {
    /// The profile that an offline-mode server gives this name.
    pub fn offline(name: &str) -> Self {
        let digest = Md5::digest(format!("OfflinePlayer:{name}"));
        let id = uuid::Builder::from_md5_bytes(digest.into()).into_uuid();
        Self { id, name: name.to_owned(), properties: Vec::new() }
    }

    pub fn skin(&self) -> Option<&str> {
        self.properties.iter().find(|property| property.name == "textures").map(|property| property.value.as_str())
    }
}

/// Names reach consoles and logs, so they may hold nothing that either would interpret.
/// Dots and hyphens occur in accounts older than Mojang's present rule.
pub fn is_valid_name(name: &str) -> bool {
    (1..=16).contains(&name.len()) && name.bytes().all(|c| c.is_ascii_alphanumeric() || b"_.-".contains(&c))
}

impl Writer {
    pub(super) fn chat_key(self, key: &ChatKey) -> Self {
        self.i64(key.expires).prefixed(&key.public_der).prefixed(&key.signature)
    }

    pub fn profile(self, profile: &Profile) -> Self {
        self.uuid(profile.id).string(&profile.name).list(&profile.properties, |writer, property| {
            writer.string(&property.name).string(&property.value).optional(property.signature.as_deref(), Self::string)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offline_ids_are_the_game_s() {
        assert_eq!(Profile::offline("Notch").id.to_string(), "b50ad385-829d-3141-a216-7e7d7539ba7f");
    }

    #[test]
    fn names_cannot_be_selectors_or_markup() {
        assert!(is_valid_name("jeb_"));
        for name in ["", "@a", "a b", "<red>", "a\nop", "seventeen_letters"] {
            assert!(!is_valid_name(name), "{name:?}");
        }
    }
}
