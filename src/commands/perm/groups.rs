//! The forms of `/perm` that only groups have.

use super::editor::Editor;
use super::prefixes::whole_number;
use super::{PAGE, PAGE_SIZE};
use crate::commands::common_arguments::GROUP;
use crate::commands::{Argument, CommandCall, CommandError, CommandResult};
use crate::model::{Entry, Grant, Scope};
use crate::rules::permissions::edit::{self, Overlap};
use crate::rules::permissions::luckperms;
use crate::services::selection::Target;
use crate::store::AuditRecord;
use crate::text::messages::message;

pub const WEIGHT: Argument<i32> = Argument::new("weight", "help.argument.weight", whole_number);
pub const DISPLAY_NAME: Argument<Grant> = Argument::new("displayname", "help.argument.display-name", |_, name| {
    Ok(edit::parse_meta(luckperms::DISPLAY_NAME, name)?)
});

/// The weight and the display name that the line gives, each with its priority.
fn descriptions(call: &CommandCall) -> Result<Vec<(Grant, i32)>, CommandError> {
    let weight = |weight: i32| (Grant::Meta { key: luckperms::WEIGHT.into(), value: weight.to_string() }, weight);
    let name = call.optional(DISPLAY_NAME)?.map(|name| (name, 0));
    Ok(call.optional(WEIGHT)?.map(weight).into_iter().chain(name).collect())
}

pub async fn describe(call: CommandCall) -> CommandResult {
    let editor = Editor { call: &call, target: Target::group(&call.get(GROUP)?)?, scope: Scope::default() };
    let mut lines = Vec::new();
    for (grant, priority) in descriptions(&call)? {
        let entry = Entry { priority: Some(priority), ..editor.entry(grant) };
        lines.extend(editor.set_entry(entry, Overlap::default(), edit::set_with).await?);
    }
    Ok(lines)
}

pub async fn create(call: CommandCall) -> CommandResult {
    let group = call.get(GROUP)?;
    // A bad weight must be refused before the group exists.
    descriptions(&call)?;
    let audit = AuditRecord::now(call.sender.name(), format!("created group {group}"));
    if !call.services.permissions.create_group(group.clone(), audit).await? {
        return Err(message!("perm.group-exists", group = group).into());
    }
    let mut lines = vec![message!("perm.group-created", group = group)];
    lines.extend(describe(call).await?);
    Ok(lines)
}

pub async fn delete(call: CommandCall) -> CommandResult {
    let group = call.get(GROUP)?;
    let audit = AuditRecord::now(call.sender.name(), format!("deleted group {group}"));
    call.services.permissions.delete_group(group.clone(), audit).await?;
    Ok(vec![message!("perm.group-deleted", group = group)])
}

pub async fn list(call: CommandCall) -> CommandResult {
    Ok(vec![message!("perm.groups", groups = call.services.permissions.group_names().join(", "))])
}

pub async fn list_members(call: CommandCall) -> CommandResult {
    let group = call.get(GROUP)?;
    let skip = call.optional(PAGE)?.unwrap_or(0);
    let permissions = &call.services.permissions;
    // The extra member shows whether there is another page.
    let mut players = permissions.members(&group, skip, PAGE_SIZE + 1).await?;
    let has_more = players.len() > PAGE_SIZE as usize;
    players.truncate(PAGE_SIZE as usize);

    let mut lines = vec![match players.is_empty() {
        true => message!("perm.no-members", group = group),
        false => message!("perm.members", group = group, players = players.join(", ")),
    }];
    let all = permissions.groups();
    let heirs = all.iter().filter(|(_, other)| other.memberships().any(|(parent, ..)| parent == group));
    let heirs: Vec<_> = heirs.map(|(name, _)| name).collect();
    if skip == 0 && !heirs.is_empty() {
        lines.push(message!("perm.member-groups", group = group, groups = heirs.join(", ")));
    }
    if has_more {
        lines.push(message!("perm.more-members", group = group, page = skip / PAGE_SIZE + 2));
    }
    Ok(lines)
}
