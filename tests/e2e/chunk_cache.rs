//! Rules keep working when players have been sent more chunks than the cache could hold whole.

use std::sync::Arc;

use serde_json::json;

use crate::harness::*;

const DOOR: [i32; 3] = [1, 1, 1];
const STONE: [i32; 3] = [1, 5, 1];
const GOLD: [i32; 3] = [1, 9, 1];
const BLOCKS: &[([i32; 3], &str)] = &[(DOOR, "oak_door"), (STONE, "stone"), (GOLD, "gold_block")];
const SMALL_CACHE: &str = "limits: { exempt: 127.0.0.0/8, chunk-cache: 1 MiB }";

struct Explorer {
    client: Client,
    session: Arc<BackendSession>,
}

impl Explorer {
    fn join(network: &Network, name: &str) -> Self {
        let mut joining = network.proxy.joining(name, NEWEST);
        joining.skips = &["map_chunk"];
        let client = joining.join().unwrap();
        Self { session: client.arrives_on(&network.lobby), client }
    }

    fn sees(&self, chunks: std::ops::Range<i32>, light_bytes: usize) {
        self.session.show_chunks(chunks, BLOCKS, light_bytes);
        self.client.sync();
    }

    fn can(&self, packet: &str, chunk: i32, [x, y, z]: [i32; 3]) -> bool {
        self.client.gets_through(&self.session, packet, json!({ "location": location([chunk * 16 + x, y, z]) }))
    }
}

#[test]
fn one_player_with_huge_chunks_stops_nobody_from_opening_a_door() {
    let limits = if test_size(0, 1) == 0 { SMALL_CACHE } else { "" };
    let network = Network::start(Setup::new(limits).world("lobby", "museum: true"));
    let hoarder = Explorer::join(&network, "Hoarder");
    // Together, these chunks are larger than the whole cache.
    let count = test_size(40, 540) as i32;
    hoarder.sees(0..count, test_size(32 << 10, 1 << 20));
    let newcomer = Explorer::join(&network, "Newcomer");
    newcomer.sees(0..1, test_size(32 << 10, 1 << 20));
    for (player, chunk) in [(newcomer, 0), (hoarder, count - 1)] {
        assert_eq!([DOOR, STONE].map(|block| player.can("block_place", chunk, block)), [true, false]);
    }
    assert_eq!(network.proxy.lines_with("the chunk cache"), 0);
}

#[test]
fn a_denied_block_is_told_from_the_others_and_a_new_denial_fails_closed() {
    let network = Network::start(Setup::new(SMALL_CACHE).and("permissions: { deny: [break] }"));
    network.proxy.ctl("yapp g:default | + yapp.deny.break.gold_block");
    let miner = Explorer::join(&network, "Miner");
    miner.sees(9..10, 32 << 10);
    let can_dig = || [DOOR, STONE, GOLD].map(|block| miner.can("block_dig", 9, block));
    assert_eq!(can_dig(), [true, true, false]);

    network.proxy.ctl("yapp g:default | + yapp.deny.break.dirt");
    eventually("the stone might be dirt", || can_dig() == [true, false, false]);
    asks_for_chunks_again(&miner.session);
    miner.sees(9..10, 32 << 10);
    assert_eq!(can_dig(), [true, true, false]);
}

#[track_caller]
fn asks_for_chunks_again(session: &BackendSession) {
    assert_eq!([(); 3].map(|()| session.receives("settings").number("viewDistance")), [7, 2, 7]);
}

#[test]
fn a_full_cache_is_reported_and_its_lost_chunks_are_asked_for_once_there_is_room() {
    // A rule about what a player looks at needs whole chunks.
    let setup = Setup::rules("\n/look: { condition: { looking-at-block: stone } }").and(SMALL_CACHE);
    let network = Network::start(setup.world("lobby", "museum: true"));
    let crowd: Vec<_> = (0..18).map(|number| Explorer::join(&network, &format!("Crowd{number}"))).collect();
    for player in &crowd {
        player.sees(0..3, 16 << 10);
    }
    let late = Explorer::join(&network, "Late");
    late.sees(0..1, 2 << 10);
    late.sees(9..10, 40 << 10);
    assert_eq!([0, 9].map(|chunk| late.can("block_place", chunk, DOOR)), [true, false]);
    network.proxy.logs("raise limits.chunk-cache above 1.0 MiB");
    assert!(network.proxy.ctl("status").contains("The chunk cache is full"));

    drop(crowd);
    asks_for_chunks_again(&late.session);
    late.sees(9..10, 40 << 10);
    assert!(late.can("block_place", 9, DOOR));
    assert!(!network.proxy.ctl("status").contains("is full"));
}
