//! Measures one target with one number of players.

use std::io;
use std::time::Duration;

use tokio::task::JoinSet;
use tokio::time::{Instant, sleep};

use crate::backend::{CHUNKS_PER_BATCH, PACKETS_PER_MOVE};
use crate::player::{self, PlayerHandle, TICK, Task};
use crate::targets::RunningTarget;

/// The time limit for measuring one target with one number of players.
pub const TIMEOUT: Duration = Duration::from_secs(120);
const LOGINS_AT_ONCE: usize = 32;
const LOADING_AT_ONCE: usize = 8;
const WALK: Duration = Duration::from_secs(1);
/// The median walk is reported, because one pause of a shared machine would otherwise decide the 99th percentile.
const WALKS: usize = 9;
const LOADING: Duration = Duration::from_secs(2);
const SWITCHES: usize = 50;
/// The number of players whose memory is measured with a whole view loaded.
const VIEWERS: usize = 96;

/// Times are in microseconds, and memory in kilobytes.
#[derive(Clone, Copy, Default)]
pub struct Figures {
    pub at_start: f64,
    pub logins_per_second: f64,
    pub per_idle_player: f64,
    pub per_view: f64,
    pub per_chunk: f64,
    pub per_lone_chunk: f64,
    pub per_packet: f64,
    pub moves_per_second: f64,
    pub round_trip: [f64; 2],
    pub switch: f64,
}

/// Gives every player a task at the same time.
pub async fn all(players: &[PlayerHandle], task: impl Fn(usize) -> Task) -> io::Result<Vec<Duration>> {
    let mut times = Vec::new();
    for pending in players.iter().enumerate().map(|(index, player)| player.task(task(index))).collect::<Vec<_>>() {
        times.extend(pending.await?);
    }
    Ok(times)
}

pub async fn join(running: &RunningTarget, names: std::ops::Range<usize>) -> io::Result<Vec<PlayerHandle>> {
    let mut joining = JoinSet::new();
    let mut players = Vec::new();
    let start = Instant::now();
    for number in names.clone() {
        if players.len() == LOGINS_AT_ONCE * 2
            && start.elapsed().mul_f64(names.len() as f64 / players.len() as f64) > TIMEOUT
        {
            return Err(io::Error::other("the logins alone would take too long"));
        }
        if joining.len() == LOGINS_AT_ONCE {
            players.push(joining.join_next().await.unwrap()??);
        }
        joining.spawn(player::join(running.endpoint.clone(), format!("P{number}")));
    }
    joining.join_all().await.into_iter().try_for_each(|player| player.map(|player| players.push(player)))?;
    Ok(players)
}

/// Makes all players walk, with their ticks spread evenly.
pub async fn walk(players: &[PlayerHandle], length: Duration) -> io::Result<Vec<Duration>> {
    let start = Instant::now() + TICK;
    all(players, |index| Task::Walk { from: start + TICK * index as u32 / players.len() as u32, until: start + length })
        .await
}

fn micros(time: Duration) -> f64 {
    time.as_secs_f64() * 1e6
}

fn percentiles(mut times: Vec<Duration>) -> [f64; 2] {
    times.sort();
    [50, 99].map(|percent| micros(times[times.len() * percent / 100]))
}

async fn cpu_per_chunk(running: &RunningTarget, players: &[PlayerHandle]) -> io::Result<f64> {
    let before = running.cpu();
    let until = Instant::now() + LOADING;
    let batches = all(players, |_| Task::LoadChunks { until }).await?.len();
    Ok(micros(running.cpu().saturating_sub(before)) / (batches * CHUNKS_PER_BATCH) as f64)
}

pub async fn measure(running: &RunningTarget, count: usize) -> io::Result<Figures> {
    let mut figures = Figures { at_start: running.kilobytes(), ..Figures::default() };
    // The first players load code and tables that later players reuse, so they are not measured.
    let mut players = join(running, 0..LOADING_AT_ONCE).await?;
    let before = running.kilobytes();
    let start = Instant::now();
    players.extend(join(running, LOADING_AT_ONCE..count).await?);
    figures.logins_per_second = (count - LOADING_AT_ONCE) as f64 / start.elapsed().as_secs_f64();
    sleep(Duration::from_millis(500)).await;
    figures.per_idle_player = (running.kilobytes() - before) / (count - LOADING_AT_ONCE) as f64;

    figures.per_chunk = cpu_per_chunk(running, &players[..LOADING_AT_ONCE]).await?;
    figures.per_lone_chunk = cpu_per_chunk(running, &players[..1]).await?;
    let before = running.kilobytes();
    // Only a proxy that has `/server` stores any chunk data.
    for viewers in players[LOADING_AT_ONCE..VIEWERS].chunks(LOADING_AT_ONCE).filter(|_| running.endpoint.can_switch) {
        all(viewers, |_| Task::LoadChunks { until: Instant::now() }).await?;
    }
    figures.per_view = (running.kilobytes() - before) / (VIEWERS - LOADING_AT_ONCE) as f64;

    walk(&players, WALK / 2).await?;
    let mut walks = Vec::new();
    for _ in 0..WALKS {
        let before = running.cpu();
        let start = Instant::now();
        let moves = walk(&players, WALK).await?;
        let per_packet = micros(running.cpu().saturating_sub(before)) / (moves.len() * PACKETS_PER_MOVE) as f64;
        let pace = moves.len() as f64 / count as f64 / (start.elapsed() - TICK * 2).as_secs_f64();
        let [median, high] = percentiles(moves);
        walks.push([per_packet, pace, median, high]);
    }
    [figures.per_packet, figures.moves_per_second, figures.round_trip[0], figures.round_trip[1]] =
        std::array::from_fn(|figure| {
            walks.sort_by(|a, b| a[figure].total_cmp(&b[figure]));
            walks[WALKS / 2][figure]
        });

    let mut switches = Vec::new();
    for player in &players[..SWITCHES] {
        switches.extend(player.task(Task::Switch).await?);
    }
    figures.switch = percentiles(switches)[0];
    Ok(figures)
}
