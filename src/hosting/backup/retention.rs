//! Decides which backups a new one evicts. Each cause has its own quota, so a scheduled backup never evicts a manual
//! one.

use std::collections::HashSet;
use std::io;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::settings::Keep;
use super::{Backup, Cause, Shelf};
use crate::hosting::disk::fail;
use crate::yaml::duration::Period;

impl Shelf {
    /// The ids of the backups that a new one, made at `now`, replaces. `earlier` are newest first.
    pub fn pushed_out(&self, cause: Cause, now: Timestamp, earlier: &[Backup]) -> io::Result<Vec<u64>> {
        let (keep, rivals) = (self.settings.keep, earlier.iter().filter(|other| other.cause == cause));
        let rivals: Vec<_> = rivals.collect();
        let times: Vec<_> = rivals.iter().map(|rival| rival.at).collect();
        let places = match cause {
            Cause::Manual => out_of_slots(&times, &self.settings.slots, now)?,
            Cause::Scheduled => {
                let zone =
                    self.settings.schedule.as_ref().map_or_else(TimeZone::system, |schedule| schedule.zone.clone());
                expired(&times, keep, now, &zone)
            }
            Cause::Overwrite | Cause::Reset => (keep.safety - 1..rivals.len()).collect(),
        };
        Ok(places.into_iter().map(|place| rivals[place].id).collect())
    }
}

/// If every slot is taken, evicts the oldest backup that its slot no longer protects.
fn out_of_slots(times: &[Timestamp], slots: &[Period], now: Timestamp) -> io::Result<Vec<usize>> {
    if times.len() < slots.len() {
        return Ok(Vec::new());
    }
    let protected_for = |place: usize| Period::until(slots[place.min(slots.len() - 1)].after(times[place]), now);
    let spare: Vec<_> = (0..times.len()).rev().filter(|place| protected_for(*place).is_none()).collect();
    match (0..times.len()).filter_map(protected_for).min() {
        Some(wait) if spare.is_empty() => fail(format!("every slot is taken, and protected for {wait} or more")),
        _ => Ok(spare.into_iter().take(times.len() + 1 - slots.len()).collect()),
    }
}

fn expired(earlier: &[Timestamp], keep: Keep, now: Timestamp, zone: &TimeZone) -> Vec<usize> {
    let times = [&[now], earlier].concat();
    let mut kept: HashSet<usize> = (0..keep.last).collect();
    for (count, period) in
        [(keep.hourly, "%F %H %z"), (keep.daily, "%F"), (keep.weekly, "%G %V"), (keep.monthly, "%Y %m")]
    {
        let mut seen = HashSet::new();
        let is_last_of_its_period =
            |place: &usize| seen.insert(times[*place].to_zoned_datetime(zone.clone()).strftime(period).to_string());
        kept.extend((0..times.len()).filter(is_last_of_its_period).take(count));
    }
    (0..earlier.len()).filter(|place| !kept.contains(&(place + 1))).collect()
}

#[cfg(test)]
mod tests {
    use jiff::ToSpan;

    use super::*;

    fn now() -> Timestamp {
        "2026-03-18T12:00Z".parse().unwrap()
    }

    #[test]
    fn the_last_unprotected_slot_gives_way() {
        let slots = [0, 0, 0, 3 * 3600, 72 * 3600].map(Period::seconds);
        let out = |ages: &[i64], slots: &[Period]| {
            out_of_slots(&ages.iter().map(|age| now() - age.hours()).collect::<Vec<_>>(), slots, now())
        };
        assert_eq!(out(&[1, 2, 2, 2], &slots).unwrap(), [0; 0]);
        assert_eq!(out(&[1, 2, 2, 2, 2], &slots).unwrap(), [2]);
        assert_eq!(out(&[1, 2, 2, 4, 71], &slots).unwrap(), [3]);
        assert_eq!(out(&[1, 2, 2, 4, 73], &slots).unwrap(), [4]);
        assert_eq!(out(&[1, 2, 3, 4], &slots[..2]).unwrap(), [3, 2, 1]);
        assert!(out(&[1, 2], &slots[3..]).unwrap_err().to_string().contains("protected for 2h"));
    }

    #[test]
    fn a_month_of_hourly_backups_thins_out_to_days_and_weeks() {
        let keep = Keep { last: 2, hourly: 0, daily: 3, weekly: 3, monthly: 0, safety: 1 };
        let mut kept: Vec<Timestamp> = Vec::new();
        for at in (0..=720).rev().map(|age| now() - age.hours()) {
            expired(&kept, keep, at, &TimeZone::UTC).into_iter().rev().for_each(|place| _ = kept.remove(place));
            kept.insert(0, at);
        }
        let kept: Vec<_> = kept.iter().map(|at| at.strftime("%a %d %H").to_string()).collect();
        assert_eq!(kept, ["Wed 18 12", "Wed 18 11", "Tue 17 23", "Mon 16 23", "Sun 15 23", "Sun 08 23"]);
    }
}
