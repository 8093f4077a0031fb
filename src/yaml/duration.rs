//! Parses durations in the config, and formats them for players.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use jiff::{Span, Timestamp, civil};

use super::InvalidValue;

const TICK: Duration = Duration::from_millis(50);
/// This is longer than anyone needs, and too short to overflow a timestamp.
const MAX_DURATION: Duration = Duration::from_secs(100 * 366 * 86_400);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Period(pub Duration);

impl Period {
    pub const fn seconds(seconds: u64) -> Self {
        Self(Duration::from_secs(seconds))
    }

    /// Returns the time left until `end`, or `None` if `end` is not in the future.
    pub fn until(end: Timestamp, now: Timestamp) -> Option<Self> {
        Duration::try_from(end.duration_since(now)).ok().filter(|left| !left.is_zero()).map(Self)
    }

    pub fn after(self, start: Timestamp) -> Timestamp {
        start.checked_add(self.0).unwrap_or(Timestamp::MAX)
    }
}

impl FromStr for Period {
    type Err = InvalidValue;

    /// Parses `90` (seconds), `5m`, `5 minutes`, `1h 30m`, `1.5h` or `20 ticks`. A month is 30 days, and a year is 365.
    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let lower = text.trim().to_lowercase();
        let seconds = || Duration::try_from_secs_f64(lower.parse().ok()?).ok();
        let ticks = || {
            let count = ["ticks", "tick", "t"].iter().find_map(|unit| lower.strip_suffix(unit))?;
            TICK.checked_mul(count.trim().parse().ok()?)
        };
        let spelled = || {
            let start = civil::date(2001, 4, 1);
            Duration::try_from(lower.parse::<Span>().ok()?.to_duration(start).ok()?).ok()
        };
        match seconds().or_else(ticks).or_else(spelled) {
            Some(duration) if duration <= MAX_DURATION => Ok(Self(duration)),
            Some(_) => Err(InvalidValue::new(text, "a usable length of time", "Use at most 100 years.")),
            None => Err(InvalidValue::new(text, "a length of time", "Use a time such as 30s, 5m, 1h 30m or 2 days.")),
        }
    }
}

super::deserialize_from_str!(Period);

/// Formats as "1h 5m 3s". It rounds up, so that a wait is never shown as over too early.
impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let total = self.0.as_secs() + u64::from(self.0.subsec_nanos() > 0);
        let parts = [(total / 86_400, 'd'), (total / 3600 % 24, 'h'), (total / 60 % 60, 'm'), (total % 60, 's')];
        let shown: Vec<_> =
            parts.iter().filter(|part| part.0 > 0).map(|(count, unit)| format!("{count}{unit}")).collect();
        f.write_str(&if shown.is_empty() { "0s".to_owned() } else { shown.join(" ") })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_spelling_of_a_length_reads_alike() {
        for text in ["300", "5m", "5M", "5 minutes", " 5 Minute ", "5min", "4m 60s", "4m60s", "6000t", "6000 ticks"] {
            assert_eq!(text.parse(), Ok(Period::seconds(300)), "{text}");
        }
        for (text, days) in [("1d", 1), ("2 weeks", 14), ("1mo", 30), ("1 year", 365)] {
            assert_eq!(text.parse(), Ok(Period::seconds(days * 86_400)), "{text}");
        }
        assert_eq!("1.5h".parse(), Ok(Period::seconds(5400)));
    }

    #[test]
    fn nonsense_is_named() {
        for text in ["", "soon", "-5", "-5m", "5 parsecs", "1e300", "nan", "500 years"] {
            assert!(text.parse::<Period>().unwrap_err().to_string().contains(&format!("`{text}`")));
        }
    }

    #[test]
    fn waits_round_up() {
        assert_eq!(Period(Duration::from_millis(3_899_001)).to_string(), "1h 5m");
        assert_eq!(Period(Duration::from_millis(1)).to_string(), "1s");
    }
}
