//! Puts load on the real binary and on the proxies that it is compared with, on loopback. `docs/performance.md` has the
//! method.

mod backend;
mod compare;
#[allow(dead_code, unused_imports)]
#[path = "../../tests/e2e/harness/mod.rs"]
mod harness;
mod measure;
mod player;
mod report;
mod soak;
mod targets;
mod wire;

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use clap::Parser;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use self::backend::Traffic;
use self::report::Row;
use self::targets::{THIS_BUILD, Target};

/// The descriptors to reserve in addition to the two that each player takes.
const SPARE_DESCRIPTORS: u64 = 200;

#[derive(Parser)]
struct Options {
    /// How many players to measure with
    #[arg(long, value_delimiter = ',', default_value = "100,1000,10000", value_parser = clap::value_parser!(u64).range(100..))]
    players: Vec<u64>,
    /// Measures only the subjects of these names, separated by slashes
    #[arg(long, value_delimiter = '/')]
    only: Vec<String>,
    /// Where to write the chart
    #[arg(long)]
    chart: Option<PathBuf>,
    /// In place of measuring, watches memory and descriptors for this many minutes of churn
    #[arg(long)]
    soak: Option<u32>,
    /// Compares this build with another Gatehouse binary, instead of with other proxies
    #[arg(long)]
    baseline: Option<PathBuf>,
    /// How many times to measure each build, with --baseline
    #[arg(long, default_value = "5", value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
    /// Given by cargo
    #[arg(long, hide = true)]
    bench: bool,
}

/// Runs on one thread, so that generating the load takes no more than one core from the proxy.
#[tokio::main(flavor = "current_thread")]
async fn main() -> io::Result<()> {
    let options = Options::parse();
    let traffic = Box::leak(Box::new(Traffic::load()));
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(Resource::Nofile, Rlimit { current: maximum, maximum })?;
    if let Some(minutes) = options.soak {
        return soak::soak(&Target::Soaking.start(THIS_BUILD.as_ref(), traffic.listen()?, 0), minutes).await;
    }

    let most = maximum.map_or(u64::MAX, |descriptors| descriptors.saturating_sub(SPARE_DESCRIPTORS) / 2);
    if options.players.iter().any(|players| *players > most) {
        println!("The limit on open files allows {most} players.");
    }
    let sizes: Vec<_> = options.players.iter().map(|players| most.min(*players) as usize).collect();
    if let Some(baseline) = options.baseline {
        let baseline = baseline.canonicalize()?;
        for players in sizes {
            compare::compare(traffic, &baseline, players, options.rounds).await?;
        }
        return Ok(());
    }
    println!("A chunk is {} bytes, deflated.\n\n{}", traffic.bytes_per_chunk(), report::HEADING);
    let mut rows = Vec::new();
    for &players in &sizes {
        for target in Target::ALL
            .into_iter()
            .filter(|each| options.only.is_empty() || options.only.iter().any(|name| name == each.name()))
        {
            let running = target.start(THIS_BUILD.as_ref(), traffic.listen()?, players);
            match tokio::time::timeout(measure::TIMEOUT, measure::measure(&running, players))
                .await
                .unwrap_or_else(|late| Err(late.into()))
            {
                Ok(figures) => {
                    rows.push(Row { players, target, figures });
                    println!("{}", report::line(&rows, &rows[rows.len() - 1]));
                }
                Err(error) => println!("| {players} | {} | did not finish: {error} |", target.name()),
            }
            drop(running);
            // Give the last players' tasks time to disconnect.
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
    println!("\n{}", report::ratios(&rows, &sizes));
    options.chart.map_or(Ok(()), |path| std::fs::write(path, report::chart(&rows, sizes[sizes.len() / 2])))
}
