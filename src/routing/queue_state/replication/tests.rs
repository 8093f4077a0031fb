//! Tests three replicas of a queue with a simulated clock and a database that loses sync rounds.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::*;
use crate::yaml::tree::Tree;

const SEATS: usize = 4;
const PATIENCE: Duration = Duration::from_secs(10);

struct Proxy {
    line: Line,
    /// How much of the log this proxy has read.
    known: usize,
    tickets: BTreeMap<u128, Number>,
}

struct Network {
    proxies: Vec<Proxy>,
    log: Vec<(Key, Option<String>, Instant)>,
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
            let mut line = Line::new(Arc::new(Tree::parse(&format!("max-players: {SEATS}")).unwrap().read().unwrap()));
            line.share(id, PATIENCE, false);
            Proxy { line, known: 0, tickets: BTreeMap::new() }
        };
        Self { proxies: (1..=3).map(proxy).collect(), log: Vec::new(), now: Instant::now() }
    }

    fn join(&mut self, proxy: usize, player: u128) {
        let (Proxy { line, tickets, .. }, id) = (&mut self.proxies[proxy], Uuid::from_u128(player));
        tickets.insert(
            player,
            line.join(Claim { player: id, weight: 1, has_reservation: false, bypasses: false }, self.now),
        );
    }

    /// Applies the unread log. Only the latest value of each key can be read.
    fn read(&mut self, proxy: usize) {
        let Proxy { line, known, .. } = &mut self.proxies[proxy];
        let news: IndexMap<_, _> = self.log[*known..].iter().map(|(key, value, at)| (*key, (value, *at))).collect();
        for (key, (value, at)) in news {
            line.learn(key, value.as_ref().map(|value| serde_json::from_str(value).unwrap()), at, self.now);
        }
        *known = self.log.len();
    }

    fn turn(&mut self, proxy: usize, commit: Commit) {
        self.now += Duration::from_millis(30);
        self.read(proxy);
        let Proxy { line, known, .. } = &mut self.proxies[proxy];
        let told = line.take_turn(self.now).into_iter().filter(|_| commit != Commit::Lost);
        self.log.extend(
            told.map(|(key, value)| (key, value.map(|value| serde_json::to_string(&value).unwrap()), self.now)),
        );
        line.end_own_turn(commit == Commit::Made, self.now);
        *known = self.log.len();
        if commit != Commit::Made {
            line.forget_others();
            *known = 0;
        }
    }

    fn settle(&mut self) {
        (0..3 * (SEATS + 2)).for_each(|turn| self.turn(turn % 3, Commit::Made));
    }

    /// Returns the players who have been told that they are admitted.
    fn admitted(&self) -> Vec<u128> {
        let tickets = self.proxies.iter().flat_map(|proxy| proxy.tickets.iter().map(move |ticket| (proxy, ticket)));
        let admitted = tickets.filter(|(proxy, (_, number))| proxy.line.position(**number, self.now).is_none());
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
                    let Proxy { line, tickets, .. } = &mut network.proxies[proxy];
                    let leaver = random.choice(tickets.keys().copied()).and_then(|player| tickets.remove(&player));
                    if let Some(number) = leaver {
                        line.leave(number);
                    }
                }
                5 => network.read(proxy),
                6 => network.turn(proxy, if random.bool() { Commit::Lost } else { Commit::Unanswered }),
                _ => network.turn(proxy, Commit::Made),
            }
            assert!(network.admitted().len() <= SEATS, "seed {seed}");
        }
        network.settle();
        let everyone: usize = network.proxies.iter().map(|proxy| proxy.tickets.len()).sum();
        let views: Vec<_> = network
            .proxies
            .iter()
            .map(|proxy| (proxy.line.inside(), proxy.line.waiting().collect::<Vec<_>>()))
            .collect();
        assert_eq!(
            [network.admitted().len(), views[0].0 + views[0].1.len()],
            [everyone.min(SEATS), everyone],
            "seed {seed}"
        );
        assert!(views.iter().all(|view| *view == views[0]), "seed {seed}");
    }
}

fn full_with_a_line() -> Network {
    let mut network = Network::new();
    for (player, proxy) in [0, 0, 0, 0, 1, 2].into_iter().enumerate() {
        network.join(proxy, player as u128);
        network.settle();
    }
    network
}

#[test]
fn a_proxy_that_does_not_let_its_player_in_holds_the_others_up_only_so_long() {
    let mut network = full_with_a_line();
    let seat = network.proxies[0].tickets.remove(&0).unwrap();
    network.proxies[0].line.leave(seat);
    [0, 2, 2].into_iter().for_each(|proxy| network.turn(proxy, Commit::Made));
    assert_eq!(network.admitted(), [1, 2, 3]);
    network.now += PATIENCE;
    network.turn(2, Commit::Made);
    assert_eq!(network.admitted(), [1, 2, 3, 5]);
}

#[test]
fn a_seat_that_is_handed_over_waits_for_its_player_and_not_for_ever() {
    let mut network = full_with_a_line();
    for player in [0, 1] {
        let seat = network.proxies[0].tickets.remove(&player).unwrap();
        network.proxies[0].line.hand_over(seat, network.now);
    }
    network.settle();
    network.join(2, 0);
    network.settle();
    assert_eq!(network.admitted(), [2, 3, 0]);
    network.now += Duration::from_secs(30);
    network.proxies[1].line.forget_absent(None, network.now);
    network.settle();
    assert_eq!(network.admitted(), [2, 3, 4, 0]);
}
