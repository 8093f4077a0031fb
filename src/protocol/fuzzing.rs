//! Fuzzing entry points for the codecs. None may panic, and some also check a round trip or compare two decoders.

use bytes::BytesMut;

use super::backend_login::BackendLogin;
use super::forwarding::{Forwarding, Identity, Secret};
use super::frame::{Decoder, Frame};
use super::handshake::Handshake;
use super::item::Item;
use super::profile::Profile;
use super::status::{self, BackendStatus, ConnectionStart, Status};
use super::text::Text;
use super::tracking::{TrackedFacts, TrackingNeeds, WorldTracker};
use super::wire::{Reader, Writer};
use super::world::JoinGame;
use super::{Clientbound, Phase, Version, compression, haproxy, limbo, query as udp};

/// The first byte chooses a version.
pub fn versioned(data: &[u8]) -> (Version, &[u8]) {
    let (first, rest) = data.split_first().unwrap_or((&0, &[]));
    (Version::all().nth(usize::from(*first) % Version::all().count()).unwrap(), rest)
}

pub fn alex() -> Identity {
    Identity {
        profile: Profile::offline("Alex"),
        address: ([127, 0, 0, 1], 0).into(),
        forge_marker: None,
        is_authenticated: false,
        is_bedrock: false,
        floodgate_data: None,
        chat_key: None,
        host: String::new(),
        port: 0,
    }
}

pub fn frames(data: &[u8]) {
    let [from, to, wire @ ..] = data else { return };
    let link = |byte: u8| Decoder {
        threshold: (byte / 2).checked_sub(1).map(usize::from),
        validate: byte % 2 == 1,
        ..Decoder::BACKEND
    };
    let (from, to, mut wire) = (link(*from), link(*to), BytesMut::from(wire));
    while let Ok(Some(mut frame)) = from.decode(&mut wire) {
        let (head, mut passed) = (frame.head::<4>(), BytesMut::new());
        if let (Ok(body), Ok(())) = (frame.body(), frame.clone().encode(to.threshold, &mut passed)) {
            assert_eq!(to.decode(&mut passed).unwrap().unwrap().body().unwrap(), body);
            assert!(head.is_err() || head.unwrap().iter().zip(&body).all(|(peeked, whole)| peeked == whole));
        }
    }
}

pub fn id_peek(data: &[u8]) {
    let [length, deflated @ ..] = data else { return };
    let (zlib, mut ours, mut theirs) = ([&[0x78, 0x9c], deflated].concat(), [0; 32], [0; 32]);
    let length = usize::from(length % 32) + 1;
    let peeked = compression::peek(&zlib, &mut ours[..length]);
    if let Ok(expected) = compression::peek_by_library(&zlib, &mut theirs[..length]) {
        assert_eq!(peeked, Ok(expected));
    }
}

pub fn login(data: &[u8]) {
    let (version, [id, body @ ..]) = versioned(data) else { return };
    let frame = || Frame::new((*id % 8).into(), body);
    if let Ok(handshake) = Handshake::decode(&mut frame()) {
        let again = Handshake::decode(&mut handshake.encode()).unwrap();
        assert_eq!((again.host(), again.forge_marker()), (handshake.host(), handshake.forge_marker()));
    }
    _ = (ConnectionStart::of(body), status::StatusRequest::decode(&mut frame()), BackendStatus::decode(frame()));
    let key = super::login::read_start(version, Frame::new(0, body)).ok().and_then(|(_, key)| key);
    _ = super::login::read_key_response(version, frame(), key.as_ref());
    _ = (super::login::read_cookie_response(version, frame()), super::login::read_acknowledgement(version, frame()));
    _ = BackendLogin::new(version, &alex(), Forwarding::Modern, &Secret::new("secret")).receive(frame());
}

pub fn nbt(data: &[u8]) {
    let (version, body) = versioned(data);
    let (mut read, mut skipped) = (Reader::new(body), Reader::new(body));
    let skipping = skipped.skip_nbt(version);
    if read.nbt_as_json(version).is_ok() {
        assert_eq!((skipping, skipped.rest()), (Ok(()), read.rest()));
    }
}

pub fn items(data: &[u8]) {
    let (version, body) = versioned(data);
    let mut reader = Reader::new(body);
    while Item::decode(version, &mut reader, &["sharpness".into()]).is_ok() {}
}

pub fn chunks(data: &[u8]) {
    let (version, [choice, height, body @ ..]) = versioned(data) else { return };
    let mut tracker =
        WorldTracker::new(version, TrackingNeeds { facts: TrackedFacts::BLOCKS, ..TrackingNeeds::default() }.into());
    let mut spawn = JoinGame::decode(version, &limbo::join(version).body).unwrap().spawn;
    spawn.dimension_type = super::registry::DimensionType::MinY(if choice % 2 == 0 { 0 } else { -64 });
    tracker.enter(Some(1), &spawn, true);
    let (kind, origin) = match version.has(Clientbound::MapChunkBulk) && *choice > 127 {
        true => (Clientbound::MapChunkBulk, &[][..]),
        false => (Clientbound::MapChunk, &[0; 8][..]),
    };
    tracker.observe_backend(kind, &mut Frame::new(version.id(Phase::Play, kind).unwrap(), &[origin, body].concat()));
    for position in [[0, 0, 0], [15, i32::from(*height) * 2 - 70, 15]] {
        _ = (tracker.block(position).map(|block| block.property("half")), tracker.block_data(position));
        _ = (tracker.sign(position), tracker.block_data_packet(position));
    }
}

pub fn text(data: &[u8]) {
    let (version, body) = versioned(data);
    let line = String::from_utf8_lossy(body);
    for text in
        [Reader::new(body).text(version).unwrap_or_default(), Text::from_json_string(&line), Text::from_legacy(&line)]
    {
        _ = (
            Reader::new(&Writer::new().text(version, &text).into_bytes()).text(version),
            text.to_legacy(),
            text.to_string(),
        );
    }
}

pub fn proxy_header(data: &[u8]) {
    let Ok(Some(header)) = haproxy::read(data) else { return };
    assert!(header.length <= data.len());
    for version in [haproxy::HeaderVersion::V1, haproxy::HeaderVersion::V2] {
        let passed = haproxy::write(version, header.source, ([127, 0, 0, 1], 1).into()).unwrap();
        let canonical =
            |header: &haproxy::Header| header.source.map(|source| (source.ip().to_canonical(), source.port()));
        assert_eq!(canonical(&haproxy::read(&passed).unwrap().unwrap()), canonical(&header));
    }
}

pub fn query(data: &[u8]) {
    let Some(request) = udp::QueryRequest::decode(data) else { return };
    let status = Status { motd: &Text::plain("motd"), icon: None, online: 1, max: 2 };
    // The reply to a spoofed address must not be much larger than the request.
    assert!(request.challenge(i32::MIN).len() < 3 * data.len());
    assert_eq!(request.stat(&status, ([127, 0, 0, 1], 1).into(), &["Alex"])[1..5], data[3..7]);
}
