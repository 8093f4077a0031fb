//! Tests a queue with a simulated clock.

use std::collections::BTreeSet;

use super::*;
use crate::yaml::tree::Tree;

const SECOND: Duration = Duration::from_secs(1);

fn line(settings: &str) -> (Line, Instant) {
    (Line::new(Arc::new(Tree::parse(settings).unwrap().read().unwrap())), Instant::now())
}

fn claim(player: u128, weight: u32) -> Claim {
    Claim { player: Uuid::from_u128(player), weight, has_reservation: false, bypasses: false }
}

fn waiting(line: &Line) -> Vec<u128> {
    line.waiting().map(|player| player.as_u128()).collect()
}

#[test]
fn a_tier_gets_its_share_and_an_endless_stream_of_it_starves_nobody() {
    let (mut line, now) = line("max-players: 1");
    let mut inside = line.join(claim(0, 1), now);
    (1..=3).for_each(|player| _ = line.join(claim(player, 1), now));
    let mut admitted = Vec::new();
    for round in 0..12 {
        (0..2).for_each(|_| _ = line.join(claim(100 + round, 3), now));
        line.leave(inside);
        inside = line.admit(now).unwrap();
        admitted.push(line.inside[&inside].claim.weight);
    }
    assert_eq!(admitted, [3, 3, 3, 1, 3, 3, 3, 1, 3, 3, 3, 1]);
}

#[test]
fn reserved_places_are_kept_and_their_holders_take_no_more_than_their_turn() {
    let (mut line, now) = line("{ max-players: 2, reserved: 1 }");
    let holder = |player| Claim { has_reservation: true, ..claim(player, 1) };
    let [first, second] = [1, 2].map(|player| line.join(claim(player, 1), now));
    let [third, _] = [3, 4].map(|player| line.join(holder(player), now));
    assert_eq!([line.admit(now), line.admit(now + SECOND)], [Some(third), None]);
    line.leave(first);
    assert_eq!(line.admit(now + SECOND), Some(second));
}

#[test]
fn the_wait_is_estimated_until_it_has_been_measured() {
    let (mut line, now) = line("{ max-players: 1, estimate: 10s }");
    let numbers = [0, 1, 2, 3].map(|player| line.join(claim(player, 1), now));
    assert_eq!(line.position(numbers[3], now).unwrap().wait, Some(30 * SECOND));
    line.leave(numbers[0]);
    line.admit(now + 4 * SECOND);
    assert_eq!(line.position(numbers[3], now + 4 * SECOND).unwrap().wait, Some(8 * SECOND));
    line.is_paused = true;
    assert_eq!(line.position(numbers[3], now).unwrap().wait, None);
}

#[test]
fn filling_free_slots_after_a_restart_or_a_pause_promises_the_rest_nothing() {
    let (mut line, now) = line("{ max-players: 2, return-every: 1s }");
    let numbers = [0, 1, 2].map(|player| line.join(claim(player, 1), now));
    numbers[..2].iter().for_each(|number| line.turn_back(*number, now));
    line.pace.observe(true, true, now + SECOND);
    assert_eq!(line.admit(now + SECOND), Some(numbers[0]));
    assert_eq!(line.position(numbers[1], now + SECOND).unwrap().wait, Some(SECOND));
    assert_eq!(line.admit(now + 2 * SECOND), Some(numbers[1]));
    assert_eq!(line.position(numbers[2], now + 2 * SECOND).unwrap().wait, None);

    let (mut line, now) = self::line("max-players: 2");
    line.is_paused = true;
    let numbers = [0, 1, 2].map(|player| line.join(claim(player, 1), now));
    line.is_paused = false;
    assert_eq!([1, 2].map(|seconds| line.admit(now + seconds * SECOND)), [Some(numbers[0]), Some(numbers[1])]);
    assert_eq!(line.position(numbers[2], now + 2 * SECOND).unwrap().wait, None);
}

#[test]
fn a_place_is_kept_for_the_hold_and_no_longer() {
    let (mut line, now) = line("{ max-players: 1, hold: 10s }");
    let numbers = [0, 1, 2, 3].map(|player| line.join(claim(player, 1), now));
    numbers[1..].iter().for_each(|number| line.step_away(*number, now));
    for (player, seconds) in [(4, 1), (3, 2), (2, 9), (1, 10)] {
        line.join(claim(player, 1), now + seconds * SECOND);
    }
    assert_eq!(waiting(&line), [2, 3, 4, 1]);
    assert_eq!(line.move_to(Uuid::from_u128(2), NonZeroUsize::MAX), Some(4));
    assert_eq!(waiting(&line), [3, 4, 1, 2]);
}

/// A simple model of what the queue should do.
#[derive(Default)]
struct Model {
    /// The players in the order of their first admission.
    admitted: Vec<u128>,
    inside: BTreeSet<u128>,
    numbers: HashMap<u128, Number>,
    absent: Vec<u128>,
    done: usize,
}

#[test]
fn ten_thousand_players_meet_leaves_refusals_and_outages_in_order_and_within_the_capacity() {
    const PLAYERS: u128 = 10_000;
    let weight = |player: u128| [4, 2, 1, 1, 1, 1, 1][player as usize % 7];
    let (mut line, mut now) = line("{ max-players: 40, admit-every: 20ms, return-every: 50ms, hold: 1d }");
    let (mut rng, mut model, mut arrivals) = (fastrand::Rng::with_seed(5), Model::default(), 0..PLAYERS);
    let (mut last_admission, mut outages, mut longest) = (now - SECOND, 0, 0);
    while model.done < PLAYERS as usize {
        now += Duration::from_millis(rng.u64(..30));
        let someone_waiting = rng.choice(0..line.waiting.len()).map(|index| line.waiting[index].claim.player.as_u128());
        match (rng.u32(..1000), rng.choice(&model.inside).copied(), someone_waiting) {
            (0, ..) if rng.bool() => {
                let mut lost: Vec<_> = std::mem::take(&mut model.inside).into_iter().collect();
                rng.shuffle(&mut lost);
                lost.iter().for_each(|player| line.turn_back(model.numbers[player], now));
                outages += 1;
            }
            (..20, ..) => line.pace.observe(true, true, now),
            (..40, _, Some(player)) => {
                line.leave(model.numbers.remove(&player).unwrap());
                model.done += 1;
            }
            (..70, _, Some(player)) => {
                line.step_away(model.numbers.remove(&player).unwrap(), now);
                model.absent.push(player);
            }
            (..130, ..) => model
                .numbers
                .extend(model.absent.pop().map(|player| (player, line.join(claim(player, weight(player)), now)))),
            (..480, Some(player), _) => {
                line.leave(model.numbers.remove(&player).unwrap());
                model.inside.remove(&player);
                model.done += 1;
            }
            (600.., ..) => model
                .numbers
                .extend(arrivals.next().map(|player| (player, line.join(claim(player, weight(player)), now)))),
            _ => {}
        }
        line.admit(now);

        let is_new = |player: &u128| !model.inside.contains(player);
        if let Some(player) = line.inside.values().map(|place| place.claim.player.as_u128()).find(is_new) {
            assert!(!line.pace.is_down() && now - last_admission >= Duration::from_millis(20));
            let seniority = |player| model.admitted.iter().rposition(|each| *each == player);
            let (own, head) = (seniority(player), line.waiting().next().and_then(|head| seniority(head.as_u128())));
            assert!(
                head.is_none() || own.is_some_and(|own| Some(own) < head),
                "{player} passed someone whom an outage put out"
            );
            let is_passed = |other: &u128| weight(*other) == weight(player) && *other < player;
            assert!(own.is_some() || !waiting(&line).iter().any(is_passed), "{player} passed someone of their tier");
            model.admitted.extend(own.is_none().then_some(player));
            last_admission = now;
            let is_refused = rng.u8(..20) == 0;
            if is_refused {
                line.leave(model.numbers.remove(&player).unwrap());
                model.done += 1;
            } else {
                model.inside.insert(player);
            }
        }
        assert!(line.inside() <= 40 && line.inside() == model.inside.len());
        assert_eq!(line.inside() + line.waiting.len(), model.numbers.len(), "a player is lost");
        longest = longest.max(line.waiting.len());
    }
    assert!(line.order().is_empty() && outages > 5 && longest > 200, "{outages} outages, and {longest} waiting");
}
