//! The Bedrock player data that Geyser puts in the handshake, encrypted with the key that it shares with the proxy.

use std::net::IpAddr;

use aws_lc_rs::aead::{AES_128_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use uuid::Uuid;

use super::handshake::Handshake;
use super::profile::{Profile, is_valid_name};

pub(super) const MARKER: &str = "^Floodgate^";
/// The character after the marker, which identifies the format.
const FORMAT: char = '>';
const MAX_NAME: usize = 16;
/// The indexes of the fields that a proxy changes before it passes the data on.
const LINK_FIELD: usize = 8;
const FROM_PROXY_FIELD: usize = 9;

pub struct Floodgate {
    key: LessSafeKey,
    /// Keeps Bedrock names apart from Java ones.
    prefix: String,
    /// The base URL of the service that knows which accounts are linked, unless linking is off.
    pub link_server: Option<String>,
}

pub struct BedrockPlayer {
    pub xuid: u64,
    pub address: IpAddr,
    /// The Java account that this player plays as.
    pub link: Option<Profile>,
    /// The gamertag, as a name that no Java player can have.
    name: String,
    fields: Vec<String>,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum FloodgateError {
    #[error("the data is encrypted with a different key, or has an unknown format")]
    Undecryptable,
    #[error("the data's fields cannot be read")]
    BadFields,
}

impl BedrockPlayer {
    fn own_id(&self) -> Uuid {
        Uuid::from_u64_pair(0, self.xuid)
    }

    pub fn profile(&self) -> Profile {
        let unlinked = || Profile { id: self.own_id(), name: self.name.clone(), properties: Vec::new() };
        self.link.clone().unwrap_or_else(unlinked)
    }
}

impl Floodgate {
    /// Returns `None` unless the key is 16 bytes long.
    pub fn new(key: &[u8], prefix: &str, link_server: Option<String>) -> Option<Self> {
        let key = LessSafeKey::new(UnboundKey::new(&AES_128_GCM, key).ok()?);
        Some(Self { key, prefix: prefix.into(), link_server })
    }

    /// The player's data for a backend that runs Floodgate, as a part of the handshake's address.
    pub fn encrypt_for_backend(&self, player: &BedrockPlayer) -> Option<String> {
        let mut fields = player.fields.clone();
        if let Some(Profile { name, id, .. }) = &player.link {
            *fields.get_mut(LINK_FIELD)? = format!("{name};{id};{}", player.own_id());
        }
        *fields.get_mut(FROM_PROXY_FIELD)? = "1".into();
        let mut nonce = [0; NONCE_LEN];
        let mut data = fields.join("\0").into_bytes();
        aws_lc_rs::rand::fill(&mut nonce).ok()?;
        self.key.seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut data).ok()?;
        Some(format!("{MARKER}{FORMAT}{}!{}", BASE64_STANDARD.encode(nonce), BASE64_STANDARD.encode(data)))
    }

    /// Returns `None` for a Java client.
    pub fn player(&self, handshake: &Handshake) -> Option<Result<BedrockPlayer, FloodgateError>> {
        let encrypted = handshake.address.split('\0').skip(1).find_map(|part| part.strip_prefix(MARKER))?;
        let decrypted = self.decrypt(encrypted).ok_or(FloodgateError::Undecryptable);
        Some(decrypted.and_then(|data| self.read(&data).ok_or(FloodgateError::BadFields)))
    }

    fn decrypt(&self, encrypted: &str) -> Option<String> {
        let (nonce, data) = encrypted.strip_prefix(FORMAT)?.split_once('!')?;
        let nonce = Nonce::try_assume_unique_for_key(&BASE64_STANDARD.decode(nonce).ok()?).ok()?;
        let mut data = BASE64_STANDARD.decode(data).ok()?;
        String::from_utf8(self.key.open_in_place(nonce, Aad::empty(), &mut data).ok()?.to_vec()).ok()
    }

    fn read(&self, data: &str) -> Option<BedrockPlayer> {
        let [_version, gamertag, xuid, _device, _language, _ui, _input, address, link, ..] =
            data.split('\0').collect::<Vec<_>>()[..]
        else {
            return None;
        };
        let link = match link.split(';').collect::<Vec<_>>()[..] {
            [name, id, _] if is_valid_name(name) => {
                Some(Profile { id: id.parse().ok()?, name: name.to_owned(), properties: Vec::new() })
            }
            [_unlinked] => None,
            _ => return None,
        };
        let plain = gamertag.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
        Some(BedrockPlayer {
            xuid: xuid.parse().ok()?,
            // A link-local address comes with its interface.
            address: address.split('%').next()?.parse().ok()?,
            link,
            name: self.prefix.chars().chain(plain).take(MAX_NAME).collect(),
            fields: data.split('\0').map(str::to_owned).collect(),
        })
    }
}
