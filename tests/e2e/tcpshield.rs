//! TCPShield appends the player's address, a time and a signature to the host in the handshake.

use serde_json::json;

use crate::harness::*;

const SUFFIX: &str = "///192.0.2.1:5000///1700000000///c2ln";

fn network() -> Network {
    Network::start(Setup::new("forced-hosts: { pvp.example.org: survival }\nping-passthrough: all\ntry: lobby"))
}

#[test]
fn the_forced_host_is_found_and_the_address_is_not_trusted() {
    let network = network();
    let hosts = [
        (format!("pvp.example.org{SUFFIX}"), "pvp.example.org"),
        (format!("pvp.example.org.{SUFFIX}"), "pvp.example.org"),
        ("pvp.example.org///[2001:db8::1]:5000///1700000000///a///b".into(), "pvp.example.org"),
        (format!("pvp.example.org{SUFFIX}\0FORGE"), "pvp.example.org\0FORGE"),
        (format!("pvp.example.org\0FORGE{SUFFIX}"), "pvp.example.org\0FORGE"),
    ];
    for (index, (sent, forwarded)) in hosts.into_iter().enumerate() {
        let mut joining = network.proxy.joining(&format!("Alex{index}"), NEWEST);
        joining.host = sent;
        let session = joining.join().unwrap().arrives_on(&network.survival);
        assert_eq!(session.forwarded.host, forwarded);
        assert_eq!(session.forwarded.address.as_deref(), Some("127.0.0.1"));
    }
}

#[test]
fn a_ping_reaches_the_forced_host() {
    let network = network();
    network.lobby.crash();
    let mut pinging = network.proxy.joining("", NEWEST);
    (pinging.intent, pinging.host) = (1, format!("pvp.example.org{SUFFIX}"));
    let mut conn = pinging.handshake();
    conn.send("ping_start", json!({}));
    assert!(conn.receive().unwrap().text("response").contains("the backend"));
}
