//! How long a permission check takes with 10,000 nodes across a chain of 50 groups.

use std::collections::HashSet;
use std::hint::black_box;
use std::time::Instant;

use gatehouse::PermissionBench;

const GROUPS: usize = 50;
const NODES_PER_GROUP: usize = 200;
const ROUNDS: usize = 15;

/// Nanoseconds for one check, in the median round.
fn measure(asked: &[String], passes: usize, check: impl Fn(&str) -> bool) -> f64 {
    let round = |_| {
        let start = Instant::now();
        let granted = (0..passes).flat_map(|_| asked).filter(|node| check(black_box(node))).count();
        assert_eq!(granted, passes * asked.len() / 2);
        start.elapsed().as_secs_f64() * 1e9 / (passes * asked.len()) as f64
    };
    let mut rounds: Vec<f64> = (0..ROUNDS).map(round).collect();
    rounds.sort_by(f64::total_cmp);
    rounds[ROUNDS / 2]
}

fn main() {
    let node = |group: usize, index: usize| format!("plugin{group}.feature{}.action{index}", index % 10);
    let groups: Vec<Vec<String>> =
        (0..GROUPS).map(|group| (0..NODES_PER_GROUP).map(|index| node(group, index)).collect()).collect();
    let player = PermissionBench::new(&groups);
    let flat = groups.iter().flatten().map(String::as_str).collect::<HashSet<_>>();
    // For each group, check five nodes that it has and five that no group has.
    let asked: Vec<_> = (0..GROUPS)
        .flat_map(|group| (NODES_PER_GROUP - 5..NODES_PER_GROUP + 5).map(move |index| node(group, index)))
        .collect();

    let floor = measure(&asked, 1000, |node| flat.contains(node));
    for (name, time) in [
        ("a look-up in a flat HashSet", floor),
        ("a warm check", measure(&asked, 1000, |node| player.warm(node))),
        ("the first check after a change", measure(&asked, 5, |node| player.cold(node))),
    ] {
        println!("{name:32} {time:9.1} ns {:8.2}×", time / floor);
    }
}
