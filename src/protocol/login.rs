//! The login phase, as the proxy speaks it to a client.

use bytes::Bytes;

use super::frame::Frame;
use super::profile::Profile;
use super::text::Text;
use super::version::{V1_20_5, V1_21_2};
use super::wire::{Packet, Writer, read_all};
use super::{Clientbound, Decoded, Malformed, Phase, Serverbound, Version};

/// The body of the one packet that may come next.
fn expect(version: Version, kind: Serverbound, mut frame: Frame) -> Decoded<Bytes> {
    if version.kind(Phase::Login, frame.id()) != Some(kind) {
        return Err(Malformed::Unexpected { id: frame.id(), phase: Phase::Login });
    }
    frame.body()
}

/// The name that a client claims. The UUID that it sends is of no use, since nothing vouches for it.
pub fn read_start(version: Version, frame: Frame) -> Decoded<String> {
    read_all(&expect(version, Serverbound::LoginStart, frame)?, |reader| {
        let name = reader.string_within(16)?;
        reader.uuid().map(|_| name.to_owned())
    })
}

/// The client's secret and our token, each encrypted with the proxy's public key.
pub struct KeyResponse {
    pub secret: Vec<u8>,
    pub token: Vec<u8>,
}

pub fn read_key_response(version: Version, frame: Frame) -> Decoded<KeyResponse> {
    read_all(&expect(version, Serverbound::EncryptionBegin, frame)?, |reader| {
        Ok(KeyResponse { secret: reader.prefixed()?.to_vec(), token: reader.prefixed()?.to_vec() })
    })
}

pub fn read_cookie_response(version: Version, frame: Frame) -> Decoded<Bytes> {
    expect(version, Serverbound::CookieResponse, frame)
}

pub fn read_acknowledgement(version: Version, frame: Frame) -> Decoded<()> {
    read_all(&expect(version, Serverbound::LoginAcknowledged, frame)?, |_| Ok(()))
}

pub fn key_request(version: Version, public_key: &[u8], token: &[u8]) -> Packet<Clientbound> {
    let authenticate = true;
    let body = Writer::new().string("").prefixed(public_key).prefixed(token);
    body.when(version.since(V1_20_5), |body| body.bool(authenticate)).packet(Clientbound::EncryptionBegin)
}

pub fn compress(threshold: usize) -> Packet<Clientbound> {
    Writer::new().size(threshold).packet(Clientbound::Compress)
}

pub fn success(version: Version, profile: &Profile) -> Packet<Clientbound> {
    let strict_errors = true;
    let has_flag = version.since(V1_20_5) && !version.since(V1_21_2);
    Writer::new().profile(profile).when(has_flag, |body| body.bool(strict_errors)).packet(Clientbound::Success)
}

/// Has the same id and form in every version, so it also refuses the unsupported ones.
pub fn refusal(version: Version, reason: &Text) -> Packet<Clientbound> {
    Writer::new().string(&reason.to_json(version).to_string()).packet(Clientbound::Disconnect)
}
