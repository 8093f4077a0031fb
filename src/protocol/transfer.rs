//! Sending a client to another host, with a cookie that says who sent it.

use std::time::Duration;

use aws_lc_rs::hmac;
use jiff::Timestamp;
use uuid::Uuid;

use super::forwarding::Secret;
use super::version::V1_20_5;
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Version, cookie};

const COOKIE: &str = "gatehouse:transfer";
/// This allows for a slow login, and for a small difference between two machines' clocks.
pub const LIFETIME: Duration = Duration::from_secs(60);
const SIGNATURE: usize = 32;

pub fn is_supported(version: Version) -> bool {
    version.since(V1_20_5)
}

pub fn packet(host: &str, port: u16) -> Packet<Clientbound> {
    Writer::new().string(host).varint(port.into()).packet(Clientbound::Transfer)
}

pub fn request_cookie() -> Packet<Clientbound> {
    cookie::request(COOKIE)
}

/// Returns an empty slice if the client has no cookie.
pub fn read_cookie(body: &[u8]) -> Decoded<&[u8]> {
    cookie::read_response(body).map(|(_, value)| value.unwrap_or_default())
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct TransferCookie {
    pub player: Uuid,
    pub expires: Timestamp,
    /// The world that the player should arrive in.
    pub world: Option<String>,
    /// The world that the player should queue for after arriving.
    pub then: Option<String>,
}

impl TransferCookie {
    fn signed_bytes(&self, secret: &Secret) -> Vec<u8> {
        // The cookie's name keeps this from being mistaken for anything else that the same secret signs.
        let content = Writer::new().string(COOKIE).uuid(self.player).i64(self.expires.as_millisecond());
        let content = content.optional(self.world.as_deref(), Writer::string);
        let content = content.raw(self.then.as_deref().unwrap_or_default().as_bytes()).into_bytes();
        [hmac::sign(&secret.signing_key(), &content).as_ref(), &content].concat()
    }

    pub fn packet(&self, secret: &Secret) -> Packet<Clientbound> {
        Writer::new().string(COOKIE).prefixed(&self.signed_bytes(secret)).packet(Clientbound::StoreCookie)
    }

    /// Returns `None` unless the cookie was signed with this secret, is for this player and has not expired.
    pub fn open(cookie: &[u8], secret: &Secret, player: Uuid, now: Timestamp) -> Option<Self> {
        let (signature, content) = cookie.split_at_checked(SIGNATURE)?;
        hmac::verify(&secret.signing_key(), content, signature).ok()?;
        let fields = read_all(content, |reader| {
            Ok((
                reader.string()?,
                reader.uuid()?,
                reader.i64()?,
                reader.optional(Reader::string)?,
                reader.take(reader.rest().len())?,
            ))
        });
        let (name, cookie_player, expires, world, then) = fields.ok()?;
        let then = str::from_utf8(then).ok().filter(|then| !then.is_empty()).map(str::to_owned);
        let pass =
            Self { player, expires: Timestamp::from_millisecond(expires).ok()?, world: world.map(str::to_owned), then };
        (name == COOKIE && cookie_player == player && pass.expires > now).then_some(pass)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pass_opens_only_whole_in_time_and_for_its_bearer() {
        let (secret, now, player) = (Secret::new("a"), Timestamp::UNIX_EPOCH, Uuid::from_u128(1));
        let pass =
            TransferCookie { player, expires: now + LIFETIME, world: Some("arena".into()), then: Some("pit".into()) };
        let cookie = pass.signed_bytes(&secret);
        assert_eq!(TransferCookie::open(&cookie, &secret, player, now), Some(pass));
        assert_eq!(TransferCookie::open(&cookie, &secret, player, now + LIFETIME), None);
        assert_eq!(TransferCookie::open(&cookie, &secret, Uuid::nil(), now), None);
        assert_eq!(TransferCookie::open(&cookie, &Secret::new("b"), player, now), None);
        for index in 0..cookie.len() {
            let mut changed = cookie.clone();
            changed[index] ^= 1;
            assert_eq!(
                [&changed[..], &cookie[..index]].map(|cookie| TransferCookie::open(cookie, &secret, player, now)),
                [None, None]
            );
        }
    }
}
