//! The history of online and queued players, for the graphs. It is kept in memory at three resolutions.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::admin::views::{self, Overview};
use crate::services::Services;

const SAMPLES: i64 = 120;
/// Samples are taken twice in each step of the shortest span, so that no step is missed.
const INTERVAL: Duration = Duration::from_millis(2500);

#[derive(Clone, Copy, Default, Deserialize, ToSchema)]
#[schema(as = HistorySpan)]
pub enum Span {
    #[default]
    #[serde(rename = "10m")]
    TenMinutes,
    #[serde(rename = "1h")]
    Hour,
    #[serde(rename = "24h")]
    Day,
}

impl Span {
    const ALL: [Self; 3] = [Self::TenMinutes, Self::Hour, Self::Day];

    /// The seconds that one sample covers.
    fn step(self) -> i64 {
        [600, 3600, 86_400][self as usize] / SAMPLES
    }
}

/// The highest counts during one step.
#[derive(Clone, Debug, Default, PartialEq, Serialize, ToSchema)]
pub struct Sample {
    /// When the step began, in seconds since 1970.
    at: i64,
    online: usize,
    waiting: usize,
    /// The number of players on each server.
    servers: BTreeMap<String, usize>,
    /// The number of players in each queue.
    queues: BTreeMap<String, usize>,
}

impl Sample {
    fn raise_to(&mut self, now: &Overview) {
        let raise = |peak: &mut usize, count: usize| *peak = count.max(*peak);
        raise(&mut self.online, now.online);
        raise(&mut self.waiting, now.queues.iter().map(|queue| queue.waiting).sum());
        now.servers
            .iter()
            .for_each(|server| raise(self.servers.entry(server.name.clone()).or_default(), server.players));
        now.queues.iter().for_each(|queue| raise(self.queues.entry(queue.name.clone()).or_default(), queue.waiting));
    }
}

#[derive(Default)]
pub struct History(Mutex<[VecDeque<Sample>; Span::ALL.len()]>);

impl History {
    fn spans(&self) -> MutexGuard<'_, [VecDeque<Sample>; Span::ALL.len()]> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns the samples, oldest first.
    pub fn samples(&self, span: Span) -> Vec<Sample> {
        self.spans()[span as usize].clone().into()
    }

    fn record(&self, overview: &Overview, second: i64) {
        for (span, samples) in Span::ALL.into_iter().zip(self.spans().iter_mut()) {
            let at = second - second % span.step();
            // If the clock was set back, some samples are in the future.
            samples.retain(|sample| (at - (SAMPLES - 1) * span.step()..=at).contains(&sample.at));
            let mut sample = samples.pop_back_if(|last| last.at == at).unwrap_or(Sample { at, ..Sample::default() });
            sample.raise_to(overview);
            samples.push_back(sample);
        }
    }

    /// Runs until it is dropped.
    pub async fn run(&self, services: &Services) {
        loop {
            self.record(&views::overview(services), Timestamp::now().as_second());
            tokio::time::sleep(INTERVAL).await;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_span_keeps_its_own_length_and_the_peak_of_each_step() {
        let history = History::default();
        for second in (0..1200).step_by(5) {
            let online = if second == 35 { 9 } else { 1 };
            history.record(&Overview { online, ..Overview::default() }, second);
        }
        let peaks = |span| history.samples(span).iter().map(|sample| sample.online).collect::<Vec<_>>();
        assert_eq!(peaks(Span::TenMinutes), [1; 120]);
        assert_eq!((&peaks(Span::Hour)[..3], peaks(Span::Hour).len()), (&[1, 9, 1][..], 40));
        assert_eq!(peaks(Span::Day), [9, 1]);
    }
}
