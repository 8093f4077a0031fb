use std::io::{Read, Write};
use std::net::TcpStream;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

use crate::harness::*;

const SETTINGS: &str = "motd: '<gold>Čao &l{online}/{max}'\nshow-max-players: 40";
const ICON: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x40\0\0\0\x40rest";

pub fn status(proxy: &Proxy, version: i32) -> Value {
    let mut pinging = proxy.joining("", version);
    pinging.intent = 1;
    let mut conn = pinging.handshake();
    conn.send("ping_start", json!({}));
    let status = serde_json::from_str(conn.receive().unwrap().text("response")).unwrap();
    conn.send("ping", json!({ "time": 42 }));
    assert_eq!(conn.receive().unwrap()["time"], 42);
    status
}

#[test]
fn the_server_list_shows_the_motd_the_icon_and_the_count() {
    let network = Network::start(Setup::new(SETTINGS).file("server-icon.png", ICON));
    let _player = network.player("Alex", NEWEST);
    let shown = status(&network.proxy, 769);
    assert_eq!(shown["description"]["extra"][1], json!({ "text": "1/40", "color": "gold", "bold": true }));
    assert_eq!((&shown["players"], &shown["version"]["protocol"]), (&json!({ "online": 1, "max": 40 }), &json!(769)));
    assert_eq!(shown["favicon"], format!("data:image/png;base64,{}", BASE64_STANDARD.encode(ICON)));
    assert_eq!(status(&network.proxy, 5)["version"], json!({ "name": "Gatehouse 1.8 to 26.3", "protocol": 777 }));
}

#[test]
fn each_legacy_ping_is_answered_in_its_own_form() {
    let network = Network::start(Setup::new(SETTINGS));
    let modern = "§1\x00127\0Gatehouse 1.8 to 26.3\0Čao 0/40\x000\x0040";
    for (ping, expected) in
        [(&b"\xfe"[..], "Čao 0/40§0§40"), (b"\xfe\x01", modern), (b"\xfe\x01\xfa\x00\x0bMC", modern)]
    {
        let mut stream = TcpStream::connect(network.proxy.address).unwrap();
        let mut reply = Vec::new();
        stream.write_all(ping).unwrap();
        stream.read_to_end(&mut reply).unwrap();
        let units: Vec<u16> = reply[1..].chunks(2).map(|pair| u16::from_be_bytes([pair[0], pair[1]])).collect();
        assert_eq!((reply[0], usize::from(units[0])), (0xff, units.len() - 1));
        assert_eq!(String::from_utf16(&units[1..]).unwrap(), expected);
    }
}

#[test]
fn a_handshake_of_254_bytes_is_not_a_legacy_ping() {
    let network = Network::start(Setup::default());
    let mut joining = network.proxy.joining("Alex", NEWEST);
    joining.host = "a".repeat(254 - 8);
    joining.join().unwrap().arrives_on(&network.lobby);
    assert_eq!(network.lobby.state.lock().logins[0].wire.len(), 254);
}
