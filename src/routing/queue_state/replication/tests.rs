//! Tests three replicas of a queue with a simulated clock and a database that loses sync rounds.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::*;
use crate::yaml::tree::Tree;

const SLOTS: usize = 4;
const STALL_TIMEOUT: Duration = Duration::from_secs(10);

struct Proxy {
    state: QueueState,
    /// How much of the log this proxy has read.
    known: usize,
    tickets: BTreeMap<u128, TicketId>,
}

struct Network {
    proxies: Vec<Proxy>,
    log: Vec<(ReplicatedKey, Option<String>, Instant)>,
    now: Instant,
}

#[derive(Clone, Copy, PartialEq)]
enum Commit {
    Made,
    Lost,
    /// The commit succeeded, but the proxy never gets the answer.
    Unanswered,
}

impl Network {
    fn new() -> Self {
        let proxy = |id| {
            let mut state =
                QueueState::new(Arc::new(Tree::parse(&format!("max-players: {SLOTS}")).unwrap().read().unwrap()));
            state.share(id, STALL_TIMEOUT, false);
            Proxy { state, known: 0, tickets: BTreeMap::new() }
        };
        Self { proxies: (1..=3).map(proxy).collect(), log: Vec::new(), now: Instant::now() }
    }

    fn join(&mut self, proxy: usize, player: u128) {
        let (Proxy { state, tickets, .. }, id) = (&mut self.proxies[proxy], Uuid::from_u128(player));
        tickets.insert(
            player,
            state.join(QueuePriority { player: id, weight: 1, has_reservation: false, bypasses: false }, self.now),
        );
    }

    /// Applies the unread log. Only the latest value of each key can be read.
    fn read(&mut self, proxy: usize) {
        let Proxy { state, known, .. } = &mut self.proxies[proxy];
        let news: IndexMap<_, _> = self.log[*known..].iter().map(|(key, value, at)| (*key, (value, *at))).collect();
        for (key, (value, at)) in news {
            state.apply_remote(key, value.as_ref().map(|value| serde_json::from_str(value).unwrap()), at, self.now);
        }
        *known = self.log.len();
    }

    fn turn(&mut self, proxy: usize, commit: Commit) {
        self.now += Duration::from_millis(30);
        self.read(proxy);
        let Proxy { state, known, .. } = &mut self.proxies[proxy];
        let published = state.start_sync_round(self.now).into_iter().filter(|_| commit != Commit::Lost);
        self.log.extend(
            published.map(|(key, value)| (key, value.map(|value| serde_json::to_string(&value).unwrap()), self.now)),
        );
        state.finish_sync_round(commit == Commit::Made, self.now);
        *known = self.log.len();
        if commit != Commit::Made {
            state.clear_remote_state();
            *known = 0;
        }
    }

    fn settle(&mut self) {
        (0..3 * (SLOTS + 2)).for_each(|turn| self.turn(turn % 3, Commit::Made));
    }

    /// Returns the players who have been told that they are admitted.
    fn admitted(&self) -> Vec<u128> {
        let tickets = self.proxies.iter().flat_map(|proxy| proxy.tickets.iter().map(move |ticket| (proxy, ticket)));
        let admitted = tickets.filter(|(proxy, (_, ticket_id))| proxy.state.position(**ticket_id, self.now).is_none());
        admitted.map(|(_, (player, _))| *player).collect()
    }
}

#[test]
fn whatever_turns_are_lost_the_limit_holds_and_the_copies_come_to_agree() {
    for seed in 0..200 {
        let (mut network, mut random) = (Network::new(), fastrand::Rng::with_seed(seed));
        for player in 0..150 {
            let proxy = random.usize(..3);
            match random.u8(..10) {
                0..3 => network.join(proxy, player),
                3..5 => {
                    let Proxy { state, tickets, .. } = &mut network.proxies[proxy];
                    let leaver = random.choice(tickets.keys().copied()).and_then(|player| tickets.remove(&player));
                    if let Some(ticket_id) = leaver {
                        state.leave(ticket_id);
                    }
                }
                5 => network.read(proxy),
                6 => network.turn(proxy, if random.bool() { Commit::Lost } else { Commit::Unanswered }),
                _ => network.turn(proxy, Commit::Made),
            }
            assert!(network.admitted().len() <= SLOTS, "seed {seed}");
        }
        network.settle();
        let everyone: usize = network.proxies.iter().map(|proxy| proxy.tickets.len()).sum();
        let views: Vec<_> = network
            .proxies
            .iter()
            .map(|proxy| (proxy.state.inside(), proxy.state.waiting().collect::<Vec<_>>()))
            .collect();
        assert_eq!(
            [network.admitted().len(), views[0].0 + views[0].1.len()],
            [everyone.min(SLOTS), everyone],
            "seed {seed}"
        );
        assert!(views.iter().all(|view| *view == views[0]), "seed {seed}");
    }
}

fn full_with_a_queue() -> Network {
    let mut network = Network::new();
    for (player, proxy) in [0, 0, 0, 0, 1, 2].into_iter().enumerate() {
        network.join(proxy, player as u128);
        network.settle();
    }
    network
}

#[test]
fn a_proxy_that_does_not_let_its_player_in_holds_the_others_up_only_so_long() {
    let mut network = full_with_a_queue();
    let slot = network.proxies[0].tickets.remove(&0).unwrap();
    network.proxies[0].state.leave(slot);
    [0, 2, 2].into_iter().for_each(|proxy| network.turn(proxy, Commit::Made));
    assert_eq!(network.admitted(), [1, 2, 3]);
    network.now += STALL_TIMEOUT;
    network.turn(2, Commit::Made);
    assert_eq!(network.admitted(), [1, 2, 3, 5]);
}

#[test]
fn a_slot_that_is_handed_over_is_held_for_a_limited_time() {
    let mut network = full_with_a_queue();
    for player in [0, 1] {
        let slot = network.proxies[0].tickets.remove(&player).unwrap();
        network.proxies[0].state.hand_over(slot, network.now);
    }
    network.settle();
    network.join(2, 0);
    network.settle();
    assert_eq!(network.admitted(), [2, 3, 0]);
    network.now += Duration::from_secs(30);
    network.proxies[1].state.release_held_places(None, network.now);
    network.settle();
    assert_eq!(network.admitted(), [2, 3, 4, 0]);
}
