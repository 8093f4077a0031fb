use std::io::{ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::Duration;

use serde_json::json;

use crate::harness::*;

#[test]
fn a_malformed_packet_closes_that_connection_with_one_log_line() {
    let network = Network::start(Setup::default());
    let (bystander, _) = network.player("Bystander", NEWEST);
    let declaring = |size: i64, rest: &[u8]| {
        let mut frame = Vec::new();
        put_varint(&mut frame, size);
        [&frame, rest].concat()
    };
    let cases = [
        (declaring(0, &[0x7f]), "packet 0x7f is not expected during play"),
        (declaring(0, &[0x10]), "packet 0x10 is not expected during play"),
        (declaring(0, &[0x1c, 1]), "ends before its last field"),
        (declaring(0, &[0x1c; 10]), "1 bytes follow the packet's last field"),
        (declaring(0, &[]), "ends before its last field"),
        (declaring(9 << 20, b"x"), "an inflated packet is 9437184, above the limit of 8388608"),
        (declaring(5, b"x"), "below the threshold"),
        (declaring(500, b"not zlib"), "the compressed data is invalid"),
    ];
    for (index, (frame, cause)) in cases.iter().enumerate() {
        let name = format!("Odd{index}");
        let (client, session) = network.player(&name, NEWEST);
        client.sync();
        let received = session.received.lock().log.len();
        (0..2).for_each(|_| client.game.lock().out.send_frame(frame));
        client.is_kicked("could not read");
        assert!(network.proxy.logs(&format!("{name} sent a malformed packet")).contains(cause), "{cause}");
        eventually("the backend is left", || !session.is_present());
        assert_eq!(session.received.lock().log.len(), received);
    }
    let mut stranger = TcpStream::connect(network.proxy.address).unwrap();
    stranger.write_all(&[0xff, 0xff, 0x7f]).unwrap();
    network.proxy.logs("127.0.0.1 sent a malformed packet: a frame is 2097151, above the limit of 16384");
    bystander.sync();
    assert_eq!(network.proxy.lines_with("malformed"), cases.len() + 1);
}

#[test]
fn a_silent_connection_times_out_before_and_after_its_login() {
    let network = Network::start(Setup::new("limits: { login-timeout: 2s, idle-timeout: 1s }\ntry: []"));
    let mut stream = TcpStream::connect(network.proxy.address).unwrap();
    stream.write_all(&[20, 0]).unwrap();
    assert_eq!(stream.read(&mut [0]).unwrap(), 0);

    let (mut conn, _) = network.proxy.joining("Mute", NEWEST).log_in().unwrap();
    let last = std::iter::from_fn(|| conn.receive()).last().unwrap();
    assert_eq!((last.name.as_str(), &last["reason"]["text"]), ("disconnect", &json!("Timed out.")));
}

#[test]
fn each_address_has_an_allowance_unless_it_is_exempt() {
    let limited = Network::start(Setup::new("limits: { logins-per-minute: 1, connections-per-minute: 2 }"));
    let _first = limited.player("First", NEWEST);
    assert!(limited.proxy.joining("Second", NEWEST).join().err().unwrap().contains("Too many logins"));
    assert_eq!(limited.proxy.joining("Third", NEWEST).join().err().unwrap(), "hung up");
    limited.proxy.logs("over limits.connections-per-minute");

    let exempt =
        Network::start(Setup::new("limits: { logins-per-minute: 1, connections-per-minute: 1, exempt: [127.0.0.1] }"));
    ["First", "Second"].into_iter().for_each(|name| drop(exempt.player(name, NEWEST)));
}

/// Writes frames until the peer stops taking them. Without back-pressure, it never would.
fn fill(mut socket: TcpStream, id: u8) -> (usize, Vec<u8>) {
    let mut frame = Vec::new();
    put_varint(&mut frame, 30_005);
    frame.extend([&[id, 3][..], b"a:b", &[0; 30_000]].concat());
    socket.set_write_timeout(Some(Duration::from_secs(2))).unwrap();
    let mut written = 0;
    while written < 256 << 20 {
        match socket.write(&frame[written % frame.len()..]) {
            Ok(length) => written += length,
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                socket.set_write_timeout(None).unwrap();
                return (written / frame.len() + 1, frame[written % frame.len()..].to_vec());
            }
            Err(error) => panic!("{error}"),
        }
    }
    panic!("the proxy took 256 MiB that it could not pass on");
}

#[test]
fn a_side_that_stops_reading_holds_up_only_its_own_peer_and_loses_nothing() {
    let plain = Behaviour { threshold: None, ..Behaviour::default() };
    let network = Network::with(Setup::new("compression-threshold: -1"), plain, Behaviour::default());
    let (client, session) = network.player("Slow", NEWEST);
    let (bystander, _) = network.player("Bystander", NEWEST);
    client.sync();
    let to_client = session.out.lock().socket();
    let to_backend = client.game.lock().out.socket();

    let stalled = client.game.lock();
    let (frames, rest) = fill(to_client, 0x18);
    bystander.sync();
    drop(stalled);
    session.out.lock().send_bytes(rest);
    client.sync();
    assert_eq!(client.count("custom_payload"), frames + 1);

    let stalled = session.received.lock();
    let (frames, rest) = fill(to_backend, 0x16);
    bystander.sync();
    drop(stalled);
    client.game.lock().out.send_bytes(rest);
    client.sync();
    assert_eq!(session.all("custom_payload").len(), frames + 3);
}
