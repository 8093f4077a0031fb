//! Decides which backups a new one evicts. Each cause has its own quota, so a scheduled backup never evicts a manual
//! one.

use std::collections::HashSet;
use std::io;

use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::settings::KeepPolicy;
use super::{Backup, BackupCause, BackupStore};
use crate::hosting::disk::fail;
use crate::yaml::duration::Period;

impl BackupStore {
    /// The ids of the backups that a new one, made at `now`, replaces. `earlier` are newest first.
    pub fn ids_to_evict(&self, cause: BackupCause, now: Timestamp, earlier: &[Backup]) -> io::Result<Vec<u64>> {
        let (keep, same_cause) = (self.settings.keep, earlier.iter().filter(|other| other.cause == cause));
        let same_cause: Vec<_> = same_cause.collect();
        let times: Vec<_> = same_cause.iter().map(|backup| backup.at).collect();
        let indexes = match cause {
            BackupCause::Manual => evict_from_slots(&times, &self.settings.slots, now)?,
            BackupCause::Scheduled => {
                let zone =
                    self.settings.schedule.as_ref().map_or_else(TimeZone::system, |schedule| schedule.zone.clone());
                expired(&times, keep, now, &zone)
            }
            BackupCause::Overwrite | BackupCause::Reset => (keep.safety - 1..same_cause.len()).collect(),
        };
        Ok(indexes.into_iter().map(|index| same_cause[index].id).collect())
    }
}

/// If every slot is taken, evicts the oldest backup that its slot no longer protects.
fn evict_from_slots(times: &[Timestamp], slots: &[Period], now: Timestamp) -> io::Result<Vec<usize>> {
    if times.len() < slots.len() {
        return Ok(Vec::new());
    }
    let protected_for = |index: usize| Period::until(slots[index.min(slots.len() - 1)].after(times[index]), now);
    let unprotected: Vec<_> = (0..times.len()).rev().filter(|index| protected_for(*index).is_none()).collect();
    match (0..times.len()).filter_map(protected_for).min() {
        Some(wait) if unprotected.is_empty() => {
            fail(format!("every slot is in use and is protected for {wait} or more; delete a backup, or wait"))
        }
        _ => Ok(unprotected.into_iter().take(times.len() + 1 - slots.len()).collect()),
    }
}

fn expired(earlier: &[Timestamp], keep: KeepPolicy, now: Timestamp, zone: &TimeZone) -> Vec<usize> {
    let times = [&[now], earlier].concat();
    let mut kept: HashSet<usize> = (0..keep.last).collect();
    for (count, period) in
        [(keep.hourly, "%F %H %z"), (keep.daily, "%F"), (keep.weekly, "%G %V"), (keep.monthly, "%Y %m")]
    {
        let mut seen = HashSet::new();
        let is_last_of_its_period =
            |index: &usize| seen.insert(times[*index].to_zoned_datetime(zone.clone()).strftime(period).to_string());
        kept.extend((0..times.len()).filter(is_last_of_its_period).take(count));
    }
    (0..earlier.len()).filter(|index| !kept.contains(&(index + 1))).collect()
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
            evict_from_slots(&ages.iter().map(|age| now() - age.hours()).collect::<Vec<_>>(), slots, now())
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
        let keep = KeepPolicy { last: 2, hourly: 0, daily: 3, weekly: 3, monthly: 0, safety: 1 };
        let mut kept: Vec<Timestamp> = Vec::new();
        for at in (0..=720).rev().map(|age| now() - age.hours()) {
            expired(&kept, keep, at, &TimeZone::UTC).into_iter().rev().for_each(|index| _ = kept.remove(index));
            kept.insert(0, at);
        }
        let kept: Vec<_> = kept.iter().map(|at| at.strftime("%a %d %H").to_string()).collect();
        assert_eq!(kept, ["Wed 18 12", "Wed 18 11", "Tue 17 23", "Mon 16 23", "Sun 15 23", "Sun 08 23"]);
    }
}
