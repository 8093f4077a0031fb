//! Tests a queue with a simulated clock.

use std::collections::BTreeSet;

use super::*;
use crate::yaml::tree::Tree;

const SECOND: Duration = Duration::from_secs(1);

fn state(settings: &str) -> (QueueState, Instant) {
    (QueueState::new(Arc::new(Tree::parse(settings).unwrap().read().unwrap())), Instant::now())
}

fn claim(player: u128, weight: u32) -> QueuePriority {
    QueuePriority { player: Uuid::from_u128(player), weight, has_reservation: false, bypasses: false }
}

fn waiting(state: &QueueState) -> Vec<u128> {
    state.waiting().map(|player| player.as_u128()).collect()
}

#[test]
fn a_tier_gets_its_share_and_an_endless_stream_of_it_starves_nobody() {
    let (mut state, now) = state("max-players: 1");
    let mut inside = state.join(claim(0, 1), now);
    (1..=3).for_each(|player| _ = state.join(claim(player, 1), now));
    let mut admitted = Vec::new();
    for round in 0..12 {
        (0..2).for_each(|_| _ = state.join(claim(100 + round, 3), now));
        state.leave(inside);
        inside = state.admit(now).unwrap();
        admitted.push(state.inside[&inside].claim.weight);
    }
    assert_eq!(admitted, [3, 3, 3, 1, 3, 3, 3, 1, 3, 3, 3, 1]);
}

#[test]
fn reserved_places_are_kept_and_their_holders_take_no_more_than_their_turn() {
    let (mut state, now) = state("{ max-players: 2, reserved: 1 }");
    let holder = |player| QueuePriority { has_reservation: true, ..claim(player, 1) };
    let [first, second] = [1, 2].map(|player| state.join(claim(player, 1), now));
    let [third, _] = [3, 4].map(|player| state.join(holder(player), now));
    assert_eq!([state.admit(now), state.admit(now + SECOND)], [Some(third), None]);
    state.leave(first);
    assert_eq!(state.admit(now + SECOND), Some(second));
}

#[test]
fn the_wait_is_estimated_until_it_has_been_measured() {
    let (mut state, now) = state("{ max-players: 1, estimate: 10s }");
    let ticket_ids = [0, 1, 2, 3].map(|player| state.join(claim(player, 1), now));
    assert_eq!(state.position(ticket_ids[3], now).unwrap().wait, Some(30 * SECOND));
    state.leave(ticket_ids[0]);
    state.admit(now + 4 * SECOND);
    assert_eq!(state.position(ticket_ids[3], now + 4 * SECOND).unwrap().wait, Some(8 * SECOND));
    state.is_paused = true;
    assert_eq!(state.position(ticket_ids[3], now).unwrap().wait, None);
}

#[test]
fn filling_free_slots_after_a_restart_or_a_pause_promises_the_rest_nothing() {
    let (mut state, now) = state("{ max-players: 2, return-every: 1s }");
    let ticket_ids = [0, 1, 2].map(|player| state.join(claim(player, 1), now));
    ticket_ids[..2].iter().for_each(|ticket_id| state.requeue(*ticket_id, now));
    state.rate.observe(true, true, now + SECOND);
    assert_eq!(state.admit(now + SECOND), Some(ticket_ids[0]));
    assert_eq!(state.position(ticket_ids[1], now + SECOND).unwrap().wait, Some(SECOND));
    assert_eq!(state.admit(now + 2 * SECOND), Some(ticket_ids[1]));
    assert_eq!(state.position(ticket_ids[2], now + 2 * SECOND).unwrap().wait, None);

    let (mut state, now) = self::state("max-players: 2");
    state.is_paused = true;
    let ticket_ids = [0, 1, 2].map(|player| state.join(claim(player, 1), now));
    state.is_paused = false;
    assert_eq!([1, 2].map(|seconds| state.admit(now + seconds * SECOND)), [Some(ticket_ids[0]), Some(ticket_ids[1])]);
    assert_eq!(state.position(ticket_ids[2], now + 2 * SECOND).unwrap().wait, None);
}

#[test]
fn a_place_is_kept_for_the_hold_and_no_longer() {
    let (mut state, now) = state("{ max-players: 1, hold: 10s }");
    let ticket_ids = [0, 1, 2, 3].map(|player| state.join(claim(player, 1), now));
    ticket_ids[1..].iter().for_each(|ticket_id| state.leave_and_hold_place(*ticket_id, now));
    for (player, seconds) in [(4, 1), (3, 2), (2, 9), (1, 10)] {
        state.join(claim(player, 1), now + seconds * SECOND);
    }
    assert_eq!(waiting(&state), [2, 3, 4, 1]);
    assert_eq!(state.move_to(Uuid::from_u128(2), NonZeroUsize::MAX), Some(4));
    assert_eq!(waiting(&state), [3, 4, 1, 2]);
}

/// A simple model of what the queue should do.
#[derive(Default)]
struct Model {
    /// The players in the order of their first admission.
    admitted: Vec<u128>,
    inside: BTreeSet<u128>,
    ticket_ids: HashMap<u128, TicketId>,
    held_places: Vec<u128>,
    done: usize,
}

#[test]
fn ten_thousand_players_meet_leaves_refusals_and_outages_in_order_and_within_the_capacity() {
    const PLAYERS: u128 = 10_000;
    let weight = |player: u128| [4, 2, 1, 1, 1, 1, 1][player as usize % 7];
    let (mut state, mut now) = state("{ max-players: 40, admit-every: 20ms, return-every: 50ms, hold: 1d }");
    let (mut rng, mut model, mut arrivals) = (fastrand::Rng::with_seed(5), Model::default(), 0..PLAYERS);
    let (mut last_admission, mut outages, mut longest) = (now - SECOND, 0, 0);
    while model.done < PLAYERS as usize {
        now += Duration::from_millis(rng.u64(..30));
        let someone_waiting =
            rng.choice(0..state.waiting.len()).map(|index| state.waiting[index].claim.player.as_u128());
        match (rng.u32(..1000), rng.choice(&model.inside).copied(), someone_waiting) {
            (0, ..) if rng.bool() => {
                let mut lost: Vec<_> = std::mem::take(&mut model.inside).into_iter().collect();
                rng.shuffle(&mut lost);
                lost.iter().for_each(|player| state.requeue(model.ticket_ids[player], now));
                outages += 1;
            }
            (..20, ..) => state.rate.observe(true, true, now),
            (..40, _, Some(player)) => {
                state.leave(model.ticket_ids.remove(&player).unwrap());
                model.done += 1;
            }
            (..70, _, Some(player)) => {
                state.leave_and_hold_place(model.ticket_ids.remove(&player).unwrap(), now);
                model.held_places.push(player);
            }
            (..130, ..) => model
                .ticket_ids
                .extend(model.held_places.pop().map(|player| (player, state.join(claim(player, weight(player)), now)))),
            (..480, Some(player), _) => {
                state.leave(model.ticket_ids.remove(&player).unwrap());
                model.inside.remove(&player);
                model.done += 1;
            }
            (600.., ..) => model
                .ticket_ids
                .extend(arrivals.next().map(|player| (player, state.join(claim(player, weight(player)), now)))),
            _ => {}
        }
        state.admit(now);

        let is_new = |player: &u128| !model.inside.contains(player);
        if let Some(player) = state.inside.values().map(|place| place.claim.player.as_u128()).find(is_new) {
            assert!(!state.rate.is_down() && now - last_admission >= Duration::from_millis(20));
            let seniority = |player| model.admitted.iter().rposition(|each| *each == player);
            let (own, head) = (seniority(player), state.waiting().next().and_then(|head| seniority(head.as_u128())));
            assert!(
                head.is_none() || own.is_some_and(|own| Some(own) < head),
                "{player} passed someone whom an outage put out"
            );
            let is_passed = |other: &u128| weight(*other) == weight(player) && *other < player;
            assert!(own.is_some() || !waiting(&state).iter().any(is_passed), "{player} passed someone of their tier");
            model.admitted.extend(own.is_none().then_some(player));
            last_admission = now;
            let is_refused = rng.u8(..20) == 0;
            if is_refused {
                state.leave(model.ticket_ids.remove(&player).unwrap());
                model.done += 1;
            } else {
                model.inside.insert(player);
            }
        }
        assert!(state.inside() <= 40 && state.inside() == model.inside.len());
        assert_eq!(state.inside() + state.waiting.len(), model.ticket_ids.len(), "a player is lost");
        longest = longest.max(state.waiting.len());
    }
    assert!(state.order().is_empty() && outages > 5 && longest > 200, "{outages} outages, and {longest} waiting");
}
