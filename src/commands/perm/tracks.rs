//! The forms of `/perm` for tracks, which is LuckPerms' name for ladders.

use super::OPTIONS;
use super::editor::Editor;
use super::options::{self, Verb};
use crate::commands::common_arguments::GROUP;
use crate::commands::{Argument, CommandCall, CommandError, CommandResult};
use crate::model::{Entry, Grant, HolderId};
use crate::rules::permissions::edit;
use crate::rules::permissions::ladder::Ladder;
use crate::rules::permissions::luckperms::track::{self, Direction, Step};
use crate::text::messages::{Message, message};

pub const TRACK: Argument<String> = Argument::new("track", "help.argument.track", |_, name| {
    edit::parse_group(name).map_err(|_| message!("track.bad-name", track = name).into())
})
.completing(|line| {
    line.services.permissions.ladders(&line.config.settings.permissions).into_iter().map(|track| track.name).collect()
});
pub const DIRECTION: Argument<Direction> =
    Argument::choice("promote|demote", |_, word| Ok(if word == "promote" { Direction::Up } else { Direction::Down }));
/// The value counts from zero.
pub const POSITION: Argument<usize> = Argument::new("position", "help.argument.track-position", |_, word| {
    let index = word.parse::<usize>().ok().and_then(|position| position.checked_sub(1));
    index.ok_or_else(|| message!("track.bad-position", position = word).into())
});

impl CommandCall {
    fn tracks(&self) -> Vec<Ladder> {
        self.services.permissions.ladders(&self.config.settings.permissions)
    }

    fn track(&self) -> Result<Ladder, CommandError> {
        let name = self.get(TRACK)?;
        self.tracks().into_iter().find(|track| track.name == name).ok_or_else(|| self.no_such_track(&name))
    }

    fn no_such_track(&self, name: &str) -> CommandError {
        let tracks = self.tracks();
        if tracks.iter().any(|track| track.name == name) {
            return message!("track.in-config").into();
        }
        message!("track.unknown", track = name).suggesting(name, tracks.iter().map(|track| track.name.as_str())).into()
    }

    async fn scoped_editor(&self, words: &[String]) -> Result<Editor<'_>, CommandError> {
        let (editor, options) = self.editor_for(Verb::default(), words).await?;
        options.check_only_scope(self).map(|()| editor)
    }

    /// Changes the groups of an existing track, and shows the result.
    async fn edit_track(&self, change: impl FnOnce(&mut Vec<String>) -> Result<(), Message>) -> CommandResult {
        let name = self.get(TRACK)?;
        let change = |groups: &mut Option<Vec<String>>| match groups {
            Some(groups) => change(groups).map_err(CommandError::from),
            None => Err(self.no_such_track(&name)),
        };
        self.services.permissions.edit_track(&name, self.audit_entry(), change).await?;
        Ok(vec![line(&self.track()?)])
    }
}

fn line(track: &Ladder) -> Message {
    message!("track.groups", track = track.name, groups = track.groups.join(", "))
}

fn lines(tracks: &[Ladder]) -> CommandResult {
    Ok(if tracks.is_empty() { vec![message!("track.none")] } else { tracks.iter().map(line).collect() })
}

fn is_on(track: &Ladder, entry: &Entry) -> bool {
    track.groups.iter().any(|group| Some(group.as_str()) == entry.grant.parent())
}

pub async fn list(call: CommandCall) -> CommandResult {
    lines(&call.tracks())
}

pub async fn info(call: CommandCall) -> CommandResult {
    lines(&[call.track()?])
}

/// Lists the tracks that have a group, or any of a user's own groups.
pub async fn show(call: CommandCall) -> CommandResult {
    let holder = call.scoped_editor(&[]).await?.target.id;
    let grants = call.services.permissions.grants(&holder).await?;
    let mut tracks = call.tracks();
    tracks.retain(|track| match &holder {
        HolderId::Group(name) => track.groups.contains(name),
        _ => grants.entries().iter().any(|entry| is_on(track, entry)),
    });
    lines(&tracks)
}

pub async fn create(call: CommandCall) -> CommandResult {
    let name = call.get(TRACK)?;
    let change = |groups: &mut Option<Vec<String>>| match groups.replace(Vec::new()) {
        Some(_) => Err(CommandError::from(message!("track.exists", track = name))),
        None => Ok(()),
    };
    call.services.permissions.edit_track(&name, call.audit_entry(), change).await?;
    Ok(vec![message!("track.created", track = name)])
}

pub async fn delete(call: CommandCall) -> CommandResult {
    let name = call.get(TRACK)?;
    let change = |groups: &mut Option<Vec<String>>| groups.take().map(drop).ok_or_else(|| call.no_such_track(&name));
    call.services.permissions.edit_track(&name, call.audit_entry(), change).await?;
    Ok(vec![message!("track.deleted", track = name)])
}

pub async fn insert(call: CommandCall) -> CommandResult {
    let group = call.get(GROUP)?;
    let position = call.optional(POSITION)?;
    let change = |groups: &mut Vec<String>| {
        let index = position.unwrap_or(groups.len());
        if groups.contains(&group) {
            return Err(message!("track.has-group", group = group));
        }
        if index > groups.len() {
            return Err(message!("track.bad-position", position = index + 1));
        }
        groups.insert(index, group);
        Ok(())
    };
    call.edit_track(change).await
}

pub async fn remove(call: CommandCall) -> CommandResult {
    let group = call.get(GROUP)?;
    let change = |groups: &mut Vec<String>| match groups.extract_if(.., |each| *each == group).count() {
        0 => Err(message!("track.lacks-group", group = group)),
        _ => Ok(()),
    };
    call.edit_track(change).await
}

/// The track can be left out if there is only one, or if one is named `default`.
pub async fn step(call: CommandCall) -> CommandResult {
    let mut words = call.each(OPTIONS)?;
    let track = if call.has(TRACK) && !options::is_option(&call.text(TRACK)?) {
        call.track()?
    } else {
        words.extend(call.text(TRACK).ok());
        let mut tracks = call.tracks();
        let is_only = tracks.len() == 1;
        tracks.retain(|track| is_only || track.name == "default");
        tracks.pop().ok_or_else(|| message!("track.name-one"))?
    };
    let direction = call.get(DIRECTION)?;
    let Editor { target, scope, .. } = call.scoped_editor(&words).await?;
    let change = |entries: &mut Vec<Entry>| {
        if !matches!(target.id, HolderId::Group(_)) {
            edit::keep_default_group(entries);
        }
        let player = &target.name;
        Ok(vec![match track::step(entries, &track, &scope, direction)? {
            Step::Joined(group) => message!("track.joined", player = player, group = group, track = track.name),
            Step::Moved { from, to } => message!("ladder.moved", player = player, from = from, to = to),
            Step::Left(group) => message!("track.left", player = player, group = group, track = track.name),
        }])
    };
    call.services.permissions.edit(&target.id, call.audit_entry(), change).await
}

pub async fn set_track(call: CommandCall) -> CommandResult {
    let track = call.track()?;
    let group = call.get(GROUP)?;
    if !track.groups.contains(&group) {
        return Err(message!("track.lacks-group", group = group).into());
    }
    let editor = call.scoped_editor(&call.each(OPTIONS)?).await?;
    let membership = editor.entry(Grant::Parent(group));
    let done = message!("perm.set", holder = editor.target.name, entry = membership);
    let change = |entries: &mut Vec<Entry>| {
        if !matches!(editor.target.id, HolderId::Group(_)) {
            edit::keep_default_group(entries);
        }
        entries.retain(|entry| entry.scope != editor.scope || !is_on(&track, entry));
        edit::set(entries, membership);
        Ok(vec![done])
    };
    call.services.permissions.edit(&editor.target.id, call.audit_entry(), change).await
}

pub async fn clear_track(call: CommandCall) -> CommandResult {
    let track = call.track()?;
    call.scoped_editor(&call.each(OPTIONS)?).await?.clear(|entry| is_on(&track, entry)).await
}
