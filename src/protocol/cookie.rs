//! Cookies: small values that servers store on a client, from 1.20.5.

use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Serverbound, within};

/// The game refuses a larger cookie.
const MAX_COOKIE: usize = 5120;

pub fn request(key: &str) -> Packet<Clientbound> {
    Writer::new().string(key).packet(Clientbound::CookieRequest)
}

pub fn response(key: &str, value: Option<&[u8]>) -> Packet<Serverbound> {
    Writer::new().string(key).optional(value, Writer::prefixed).packet(Serverbound::CookieResponse)
}

pub fn read_request(body: &[u8]) -> Decoded<&str> {
    read_all(body, Reader::string)
}

/// Returns the key, and the value if the client has one.
pub fn read_response(body: &[u8]) -> Decoded<(&str, Option<&[u8]>)> {
    let (key, value) = read_all(body, |reader| Ok((reader.string()?, reader.optional(Reader::prefixed)?)))?;
    within("a cookie's size", value.map_or(0, <[u8]>::len), MAX_COOKIE)?;
    Ok((key, value))
}
