//! A long run in which players join, leave, switch, walk and load chunks, to find leaks.

use std::io;
use std::time::Duration;

use tokio::time::Instant;

use crate::measure::{all, join, walk};
use crate::player::Task;
use crate::targets::RunningTarget;

const PLAYERS: usize = 200;
/// The number of players that each round replaces with new ones.
const CHURN: usize = 20;

pub async fn soak(running: &RunningTarget, minutes: u32) -> io::Result<()> {
    let start = Instant::now();
    let mut players = join(running, 0..PLAYERS).await?;
    let mut joined = PLAYERS;
    println!("| minute | logins | memory, MB | descriptors |\n|---|---|---|---|");
    for minute in 1..=minutes {
        while start.elapsed() < Duration::from_secs(60) * minute {
            players.drain(..CHURN);
            players.extend(join(running, joined..joined + CHURN).await?);
            joined += CHURN;
            all(&players[PLAYERS / 2..][..CHURN], |_| Task::Switch).await?;
            all(&players[PLAYERS - 4..], |_| Task::LoadChunks { until: start }).await?;
            walk(&players, Duration::from_secs(1)).await?;
        }
        println!("| {minute} | {joined} | {:.1} | {} |", running.kilobytes() / 1e3, running.descriptors());
    }
    Ok(())
}
