//! Packets that were captured from vanilla servers, from minecraft-packets.

use std::path::Path;

use serde_json::json;

use crate::harness::*;

#[rustfmt::skip]
const CAPTURED: [(i32, &str); 16] = [
    (47, "1.8.8"), (110, "1.9.4"), (210, "1.10.2"), (316, "1.11.2"), (340, "1.12.2"), (404, "1.13.2"), (498, "1.14.4"),
    (578, "1.15.2"), (754, "1.16.5"), (756, "1.17.1"), (758, "1.18.2"), (759, "1.19"), (760, "1.19.2"), (761, "1.19.3"),
    (762, "1.19.4"), (763, "1.20.1"),
];

/// Returns the kind and the bytes of each captured packet in a folder.
fn packets_in(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let files = folder.read_dir().unwrap().flat_map(|kind| kind.unwrap().path().read_dir().unwrap());
    let mut files: Vec<_> = files.map(|file| file.unwrap().path()).collect();
    files.retain(|file| file.extension().unwrap() == "raw");
    let kind = |file: &Path| file.parent().unwrap().file_name().unwrap().to_string_lossy().into_owned();
    // The proxy's own packets, such as the command tree, wait for the end of a bundle.
    files.sort_by_key(|file| (kind(file) == "bundle_delimiter", file.clone()));
    files.iter().map(|file| (kind(file), std::fs::read(file).unwrap())).collect()
}

#[test]
fn every_captured_packet_passes_byte_for_byte() {
    // The rule makes the proxy track all game state, and the proxy has no commands to add to the tree.
    let rules = "online-mode: true\ncompression-threshold: 64\ncommands: { default: { /kit: { conditions: [{ looking-at-entity: cow }, { has-item: stone }, { advancement: story/root }] } } }";
    let count = std::sync::atomic::AtomicUsize::new(0);
    on_versions(&CAPTURED.map(|(version, _)| version), |version| {
        let release = CAPTURED.iter().find(|(each, _)| *each == version).unwrap().1;
        let folder = peers_folder().join("node_modules/minecraft-packets/minecraft-packets/data/pc").join(release);
        let (logins, rest): (Vec<_>, _) =
            packets_in(&folder.join("from-server")).into_iter().partition(|(kind, _)| kind == "login");
        let network = Network::with(
            Setup::new(rules),
            Behaviour { skips_join_game: true, ..Behaviour::default() },
            Behaviour::default(),
        );
        network.proxy.ctl("perm group default permission set gatehouse.* false");

        // Only a client's first Login packet reaches it without extra packets from the proxy.
        for (number, login) in logins.iter().enumerate() {
            let (mut client, _) = network.proxy.joining(&format!("Alex{number}"), version).log_in().unwrap();
            let session = network.lobby.state.wait(|state| state.player_sessions.get(number).cloned()).unwrap();
            let mut pass = |(kind, packet): &(String, Vec<u8>)| {
                session.out.lock().send_packet(packet);
                session.send("custom_payload", json!({ "channel": "test:mark" }));
                let arrived = std::iter::repeat_with(|| client.incoming.receive_bytes().expect(kind));
                let arrived: Vec<_> = arrived.take_while(|packet| !packet.ends_with(b"test:mark")).collect();
                assert!(
                    arrived.first() == Some(packet),
                    "{kind} became {:?}",
                    arrived.first().map(|packet| hex(packet))
                );
                assert!(arrived.len() == 1 || kind == "login", "{kind} brought {} more", arrived.len() - 1);
                count.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
            };
            pass(login);
            if version < 393 {
                session.receives("tab_complete");
            }
            rest.iter().filter(|_| number == 0).for_each(pass);
        }
    });
    assert_eq!(count.into_inner(), 3358);
}
