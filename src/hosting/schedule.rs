//! Recurring schedules.

use std::fmt;

use jiff::civil::{Date, Time, Weekday};
use jiff::tz::TimeZone;
use jiff::{Timestamp, ToSpan};
use serde::{Deserialize, Deserializer, de};

use crate::yaml::InvalidValue;
use crate::yaml::duration::Period;
use crate::yaml::spelling::{self, UnknownName};

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const DEFAULT_TIME: Time = Time::constant(3, 0, 0, 0);

#[derive(Clone, Debug, PartialEq)]
pub struct Schedule {
    pub recurrence: Recurrence,
    pub at: Time,
    pub zone: TimeZone,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recurrence {
    Daily,
    Weekly(Weekday),
    /// The day of the month. A shorter month uses its last day.
    Monthly(i8),
    /// An interval that is counted from 1970, so that a restart does not shift it.
    Every(Period),
}

impl Schedule {
    /// Returns the next due time. A time skipped by daylight saving moves later by the gap. A repeated time occurs
    /// once, the first time.
    pub fn next_after(&self, moment: Timestamp) -> Option<Timestamp> {
        let is_due = |date: &Date| match self.recurrence {
            Recurrence::Weekly(day) => date.weekday() == day,
            Recurrence::Monthly(day) => date.day() == day.min(date.days_in_month()),
            Recurrence::Daily | Recurrence::Every(_) => true,
        };
        if let Recurrence::Every(Period(interval)) = self.recurrence {
            let interval = i64::try_from(interval.as_secs()).ok()?;
            return Timestamp::from_second((moment.as_second().checked_div(interval)? + 1) * interval).ok();
        }
        let dates = moment.to_zoned_datetime(self.zone.clone()).date().yesterday().ok()?.series(1.day()).filter(is_due);
        dates.map_while(|date| self.zone.to_timestamp(date.to_datetime(self.at)).ok()).find(|due| *due > moment)
    }

    pub fn show(&self, moment: Timestamp) -> String {
        moment.to_zoned_datetime(self.zone.clone()).strftime("%a %F %H:%M %Z").to_string()
    }
}

impl fmt::Display for Schedule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.recurrence {
            Recurrence::Daily => write!(f, "daily"),
            Recurrence::Weekly(day) => write!(f, "weekly on {day:?}"),
            Recurrence::Monthly(day) => write!(f, "monthly on day {day}"),
            Recurrence::Every(interval) => return write!(f, "every {interval}"),
        }?;
        write!(f, " at {} {}", self.at.strftime("%H:%M"), self.zone.iana_name().unwrap_or("local time"))
    }
}

#[derive(Deserialize)]
struct RawSchedule {
    every: String,
    day: Option<String>,
    at: Option<String>,
    zone: Option<String>,
}

#[derive(Debug, thiserror::Error)]
enum ScheduleError {
    #[error(transparent)]
    Value(#[from] InvalidValue),
    #[error(transparent)]
    UnknownDay(#[from] UnknownName),
    #[error("`day` works only with `every: week` or `every: month`. Remove `day`, or change `every`.")]
    UnusedDay,
    #[error("`at` works only with `every: day`, `week` or `month`. Remove `at`, or change `every`.")]
    UnusedTime,
}

impl RawSchedule {
    fn recurrence(&self) -> Result<Recurrence, ScheduleError> {
        let day = self.day.as_deref().unwrap_or("1").trim().to_lowercase();
        let recurrence = match self.every.trim().to_lowercase().as_str() {
            "week" | "weekly" => {
                let named = WEEKDAYS.iter().position(|name| day.len() >= 3 && name.starts_with(&day));
                let number = named.map(|index| index as i8 + 1).or(day.parse().ok());
                let weekday = number.and_then(|number| Weekday::from_monday_one_offset(number).ok());
                weekday.map(Recurrence::Weekly).ok_or_else(|| spelling::unknown("day", &day, WEEKDAYS))?
            }
            "month" | "monthly" => {
                let number =
                    if day == "last" { Some(31) } else { day.parse().ok().filter(|day| (1..=31).contains(day)) };
                number.map(Recurrence::Monthly).ok_or_else(|| {
                    InvalidValue::new(&day, "a day of the month", "Use a number from 1 to 31, or `last`.")
                })?
            }
            "day" | "daily" => Recurrence::Daily,
            "hour" | "hourly" => Recurrence::Every(Period::seconds(3600)),
            other => match other.parse::<Period>() {
                Ok(interval) if interval.0.as_secs() > 0 => Recurrence::Every(interval),
                _ => {
                    return Err(InvalidValue::new(
                        other,
                        "an interval",
                        "Use day, week, month, or a time of at least 1s, such as 6h.",
                    )
                    .into());
                }
            },
        };
        match recurrence {
            Recurrence::Daily | Recurrence::Every(_) if self.day.is_some() => Err(ScheduleError::UnusedDay),
            Recurrence::Every(_) if self.at.is_some() => Err(ScheduleError::UnusedTime),
            _ => Ok(recurrence),
        }
    }

    fn read(self) -> Result<Schedule, ScheduleError> {
        let time = |text: &str| {
            let compact = text.replace(' ', "");
            let time = ["%H:%M", "%H:%M:%S", "%H", "%I:%M%p", "%I%p"]
                .iter()
                .find_map(|form| Time::strptime(form, &compact).ok());
            time.ok_or_else(|| InvalidValue::new(text, "a time of day", "Use a time such as 03:00."))
        };
        let zone = |name: &str| {
            TimeZone::get(name.trim())
                .map_err(|_| InvalidValue::new(name, "a time zone", "Use a name such as Europe/Berlin."))
        };
        Ok(Schedule {
            recurrence: self.recurrence()?,
            at: self.at.as_deref().map_or(Ok(DEFAULT_TIME), time)?,
            zone: self.zone.as_deref().map_or_else(|| Ok(TimeZone::system()), zone)?,
        })
    }
}

impl<'de> Deserialize<'de> for Schedule {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        RawSchedule::deserialize(deserializer)?.read().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::yaml::tree::Tree;

    fn read(written: &str) -> Result<Schedule, String> {
        Tree::parse(written).unwrap().read().map_err(|mistake| mistake.to_string())
    }

    fn next_three(written: &str, from: &str) -> Vec<String> {
        let schedule = read(written).unwrap();
        let times = std::iter::successors(from.parse().ok(), |last| schedule.next_after(*last));
        times.skip(1).take(3).map(|time| time.strftime("%m-%d %H:%M").to_string()).collect()
    }

    #[test]
    fn a_skipped_or_repeated_hour_comes_once() {
        let nightly = "{ every: Daily, at: '02:30', zone: europe/berlin }";
        assert_eq!(next_three(nightly, "2026-03-28T00:00Z"), ["03-28 01:30", "03-29 01:30", "03-30 00:30"]);
        assert_eq!(next_three(nightly, "2026-10-24T00:00Z"), ["10-24 00:30", "10-25 00:30", "10-26 01:30"]);
    }

    #[test]
    fn a_short_month_has_its_turn_on_its_last_day() {
        let monthly = "{ every: month, day: 31, at: 3 PM, zone: UTC }";
        assert_eq!(next_three(monthly, "2028-01-31T15:00Z"), ["02-29 15:00", "03-31 15:00", "04-30 15:00"]);
    }

    #[test]
    fn a_weekday_is_that_of_the_zone() {
        for day in ["Mon", "monday", "1"] {
            let weekly = format!("{{ every: week, day: {day}, at: 3, zone: Pacific/Auckland }}");
            assert_eq!(next_three(&weekly, "2026-06-01T00:00Z"), ["06-07 15:00", "06-14 15:00", "06-21 15:00"]);
        }
        assert_eq!(next_three("every: 6 hours", "2026-06-01T01:00Z"), ["06-01 06:00", "06-01 12:00", "06-01 18:00"]);
    }

    #[test]
    fn what_would_be_ignored_is_refused() {
        for (written, cause) in [
            ("{ every: day, day: 3 }", "`day` works only with"),
            ("{ every: 2h, at: '03:00' }", "`at` works only with"),
            ("{ every: month, day: 32 }", "from 1 to 31"),
            ("{ every: day, at: '25:00' }", "not a time of day"),
            ("{ every: day, zone: Mars/Olympus }", "not a time zone"),
            ("{ every: 0 }", "at least 1s"),
            ("{ every: weak, day: 1 }", "`weak` is not"),
        ] {
            assert!(read(written).unwrap_err().contains(cause), "{written}");
        }
    }
}
