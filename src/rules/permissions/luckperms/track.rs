//! Moving a user along a track, as LuckPerms' `promote` and `demote` do.

use crate::model::{Entry, Grant, Scope};
use crate::rules::permissions::ladder::Ladder;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Step<'a> {
    Joined(&'a str),
    Moved { from: &'a str, to: &'a str },
    Left(&'a str),
}

/// Each variant holds the track's name.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.message())]
pub enum StepError {
    TooShort(String),
    NotOnTrack(String),
    InSeveralGroups(String),
    AtTheTop(String),
}

impl UserError for StepError {
    fn message(&self) -> Message {
        match self {
            Self::TooShort(track) => message!("track.too-short", track = track),
            Self::NotOnTrack(track) => message!("track.not-on-it", track = track),
            Self::InSeveralGroups(track) => message!("track.ambiguous", track = track),
            Self::AtTheTop(track) => message!("track.at-the-top", track = track),
        }
    }
}

/// Only memberships in exactly this scope count. A temporary membership stays temporary.
pub fn step<'a>(
    entries: &mut Vec<Entry>,
    track: &'a Ladder,
    scope: &Scope,
    direction: Direction,
) -> Result<Step<'a>, StepError> {
    let Ladder { name, groups } = track;
    if groups.len() < 2 {
        return Err(StepError::TooShort(name.clone()));
    }
    let rank_of = |entry: &Entry| groups.iter().position(|group| Some(group.as_str()) == entry.grant.parent());
    let in_scope = entries.iter().enumerate().filter(|(_, entry)| entry.scope == *scope);
    let held: Vec<_> = in_scope.filter_map(|(position, entry)| Some((position, rank_of(entry)?))).collect();
    let (position, rank) = match (&held[..], direction) {
        ([], Direction::Up) => {
            entries.push(Entry::new(Grant::Parent(groups[0].clone()), scope.clone(), None));
            return Ok(Step::Joined(&groups[0]));
        }
        ([], Direction::Down) => return Err(StepError::NotOnTrack(name.clone())),
        ([(position, 0)], Direction::Down) => {
            entries.remove(*position);
            return Ok(Step::Left(&groups[0]));
        }
        ([only], _) => *only,
        _ => return Err(StepError::InSeveralGroups(name.clone())),
    };
    let next = groups.get(if direction == Direction::Up { rank + 1 } else { rank - 1 });
    let to = next.ok_or_else(|| StepError::AtTheTop(name.clone()))?;
    entries[position].grant = Grant::Parent(to.clone());
    Ok(Step::Moved { from: &groups[rank], to })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::permissions::testing::entry;

    #[test]
    fn a_user_joins_moves_along_and_leaves_a_track() {
        let track = Ladder { name: "staff".into(), groups: ["helper", "mod"].map(String::from).into() };
        let go = |entries: &mut Vec<Entry>, direction| step(entries, &track, &Scope::default(), direction);
        let entries = &mut vec![entry("parent mod server=a")];
        assert_eq!(go(entries, Direction::Down), Err(StepError::NotOnTrack("staff".into())));
        assert_eq!(go(entries, Direction::Up), Ok(Step::Joined("helper")));
        assert_eq!(go(entries, Direction::Up), Ok(Step::Moved { from: "helper", to: "mod" }));
        assert_eq!(go(entries, Direction::Up), Err(StepError::AtTheTop("staff".into())));
        assert_eq!(go(entries, Direction::Down), Ok(Step::Moved { from: "mod", to: "helper" }));
        assert_eq!(go(entries, Direction::Down), Ok(Step::Left("helper")));
        assert_eq!(*entries, [entry("parent mod server=a")]);

        let entries = &mut vec![entry("parent helper until=9")];
        go(entries, Direction::Up).unwrap();
        assert_eq!(*entries, [entry("parent mod until=9")]);
        entries.push(entry("parent helper"));
        assert_eq!(go(entries, Direction::Up), Err(StepError::InSeveralGroups("staff".into())));
    }
}
