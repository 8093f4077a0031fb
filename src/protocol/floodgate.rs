//! What Geyser says of a Bedrock player in the handshake, sealed with the key that it shares with the proxy.

use std::net::IpAddr;

use aws_lc_rs::aead::{AES_128_GCM, Aad, LessSafeKey, Nonce, UnboundKey};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use uuid::Uuid;

use super::handshake::Handshake;
use super::profile::{Profile, is_valid_name};

pub(super) const MARK: &str = "^Floodgate^";
/// The character after the mark.
const FORMAT: char = '>';
const MAX_NAME: usize = 16;

pub struct Floodgate {
    key: LessSafeKey,
    /// Keeps Bedrock names apart from Java ones.
    prefix: String,
}

pub struct BedrockPlayer {
    pub profile: Profile,
    pub address: IpAddr,
}

impl Floodgate {
    /// `None` unless the key is 16 bytes.
    pub fn new(key: &[u8], prefix: &str) -> Option<Self> {
        Some(Self { key: LessSafeKey::new(UnboundKey::new(&AES_128_GCM, key).ok()?), prefix: prefix.into() })
    }

    /// `None` for a Java client. The error is for the log.
    pub fn player(&self, handshake: &Handshake) -> Option<Result<BedrockPlayer, &'static str>> {
        let sealed = handshake.address.split('\0').skip(1).find_map(|part| part.strip_prefix(MARK))?;
        let opened = self.open(sealed).ok_or("it is not sealed with this key, or is in another format");
        Some(opened.and_then(|data| self.read(&data).ok_or("its fields cannot be read")))
    }

    fn open(&self, sealed: &str) -> Option<String> {
        let (nonce, data) = sealed.strip_prefix(FORMAT)?.split_once('!')?;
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
        let (name, id) = match link.split(';').collect::<Vec<_>>()[..] {
            [name, id, _] => (name.to_owned(), id.parse().ok()?),
            _ => {
                let plain = gamertag.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
                (self.prefix.chars().chain(plain).take(MAX_NAME).collect(), Uuid::from_u64_pair(0, xuid.parse().ok()?))
            }
        };
        // A link-local address comes with its interface.
        let address = address.split('%').next()?.parse().ok()?;
        is_valid_name(&name).then(|| BedrockPlayer { profile: Profile { id, name, properties: Vec::new() }, address })
    }
}
