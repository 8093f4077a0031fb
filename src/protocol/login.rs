//! The login phase between a client and the proxy.

use bytes::Bytes;
use uuid::Uuid;

use super::frame::Frame;
use super::key_exchange::TokenProof;
use super::profile::{ChatKey, Profile};
use super::text::Text;
use super::version::{V1_16, V1_19, V1_19_1, V1_19_3, V1_20_2, V1_20_5, V1_21_2, V26_2};
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Malformed, Phase, Serverbound, Version};

/// Returns the frame's body, or an error if the frame is not the expected packet.
fn expect(version: Version, kind: Serverbound, mut frame: Frame) -> Decoded<Bytes> {
    if version.kind(Phase::Login, frame.id()) != Some(kind) {
        return Err(Malformed::Unexpected { id: frame.id(), phase: Phase::Login });
    }
    frame.body()
}

pub(super) fn has_chat_key(version: Version) -> bool {
    version.is_in(V1_19..V1_19_3)
}

/// Returns the name that a client claims, and its chat key. The UUID that it sends is ignored, because nothing verifies
/// it.
pub fn read_start(version: Version, frame: Frame) -> Decoded<(String, Option<ChatKey>)> {
    read_all(&expect(version, Serverbound::LoginStart, frame)?, |reader| {
        let name = reader.string_within(16)?.to_owned();
        let key = if has_chat_key(version) { reader.optional(ChatKey::decode)? } else { None };
        if version.since(V1_20_2) || (version.since(V1_19_1) && reader.bool()?) {
            reader.uuid()?;
        }
        Ok((name, key))
    })
}

pub struct KeyResponse {
    /// The shared secret, encrypted with the proxy's public key.
    pub secret: Vec<u8>,
    pub proof: TokenProof,
}

/// A client that has shown a chat key must prove that it holds it.
pub fn read_key_response(version: Version, frame: Frame, key: Option<&ChatKey>) -> Decoded<KeyResponse> {
    read_all(&expect(version, Serverbound::EncryptionBegin, frame)?, |reader: &mut Reader| {
        let secret = reader.prefixed()?.to_vec();
        let is_signed = has_chat_key(version) && !reader.bool()?;
        let proof = match (key, is_signed) {
            (None, false) => TokenProof::Encrypted(reader.prefixed()?.to_vec()),
            (Some(key), true) => TokenProof::Signed {
                salt: reader.array()?,
                signature: reader.prefixed()?.to_vec(),
                signer: key.public_der.clone(),
            },
            _ => return Err(Malformed::Invalid("the key exchange")),
        };
        Ok(KeyResponse { secret, proof })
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
    let body = match version {
        _ if version.since(V1_19) => Writer::new().profile(profile),
        _ if version.since(V1_16) => Writer::new().uuid(profile.id).string(&profile.name),
        _ => Writer::new().string(&profile.id.to_string()).string(&profile.name),
    };
    let session = Uuid::from_u128(fastrand::u128(..));
    (body.when(version.is_in(V1_20_5..V1_21_2), |body| body.bool(strict_errors)))
        .when(version.since(V26_2), |body| body.uuid(session))
        .packet(Clientbound::Success)
}

/// Whether a server's first answer to a login shows that it admits nobody unchecked. The ids of these two packets have
/// not changed since 1.7.
pub fn is_guarded(first_answer: &Frame) -> bool {
    matches!(
        Version::NEWEST.kind(Phase::Login, first_answer.id()),
        Some(Clientbound::Disconnect | Clientbound::EncryptionBegin)
    )
}

/// Builds a login disconnect. It has the same id and form in every version, so it also works for unsupported versions.
pub fn refusal(version: Version, reason: &Text) -> Packet<Clientbound> {
    // Nothing can be clicked on this screen, and the client has no registry yet to read a dialog with.
    let mut reason = reason.clone();
    reason.spans.iter_mut().for_each(|span| span.style.click = None);
    Writer::new().string(&reason.to_json(version).to_string()).packet(Clientbound::Disconnect)
}
