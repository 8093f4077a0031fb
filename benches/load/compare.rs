//! Compares this build with another build of Gatehouse. The two take turns, so that the machine's noise affects both.

use std::io;
use std::path::Path;

use crate::backend::Traffic;
use crate::measure::{self, Figures};
use crate::targets::{THIS_BUILD, Target};

/// A name, and the figure that it stands for. Less is better for each.
type Cost = (&'static str, fn(&Figures) -> f64);

const COSTS: [Cost; 6] = [
    ("CPU per chunk", |figures| figures.per_chunk),
    ("CPU per packet", |figures| figures.per_packet),
    ("time per login", |figures| 1.0 / figures.logins_per_second),
    ("time per switch", |figures| figures.switch),
    ("memory per idle player", |figures| figures.per_idle_player),
    ("memory at start", |figures| figures.at_start),
];

/// Prints each cost of this build divided by that of `baseline`: the median of the rounds, then the lowest and highest.
pub async fn compare(traffic: &'static Traffic, baseline: &Path, players: usize, rounds: u32) -> io::Result<()> {
    println!("| {players} players | {} |", COSTS.map(|(name, _)| name).join(" | "));
    println!("|---|{}", "---|".repeat(COSTS.len()));
    for target in [Target::Plain, Target::Rules, Target::Encrypted] {
        let measure = async |binary| measure::measure(&target.start(binary, traffic.listen()?, players), players).await;
        let mut pairs = Vec::new();
        for round in 0..rounds {
            pairs.push(if round % 2 == 0 {
                (measure(THIS_BUILD.as_ref()).await?, measure(baseline).await?)
            } else {
                let first = measure(baseline).await?;
                (measure(THIS_BUILD.as_ref()).await?, first)
            });
        }
        let cells = COSTS.map(|(_, cost)| {
            let mut ratios: Vec<f64> = pairs.iter().map(|(ours, theirs)| cost(ours) / cost(theirs)).collect();
            ratios.sort_by(f64::total_cmp);
            format!("{:.2}× ({:.2} to {:.2})", ratios[ratios.len() / 2], ratios[0], ratios[ratios.len() - 1])
        });
        println!("| {} | {} |", target.name(), cells.join(" | "));
    }
    Ok(())
}
