//! Runs the actions that change the player's permissions.

use std::sync::Arc;

use super::purchase::Purchase;
use super::{ActionError, ActionOutcome, ActionRunner};
use crate::lang::actions::{GrantEdit, GrantKind, PermissionChange};
use crate::model::{Entry, Grant, HolderId, Scope};
use crate::rules::permissions::EntryError;
use crate::rules::permissions::edit::{self, Overlap, Removal};
use crate::store::AuditRecord;

fn grant(target: &GrantKind, name: &str, value: &str) -> Result<Grant, EntryError> {
    match target {
        GrantKind::Node { value } => Ok(Grant::Node { node: edit::parse_node(name)?, value: *value }),
        GrantKind::Group => edit::parse_group(name).map(Grant::Parent),
        GrantKind::Meta { .. } => edit::parse_meta(name, value),
    }
}

/// Changes a player's entries, and returns the line for the audit log.
fn apply(entries: &mut Vec<Entry>, how: GrantEdit, entry: Entry, audit: &AuditRecord) -> String {
    match how {
        GrantEdit::Add { duration, accumulates } => {
            if entry.grant.parent().is_some() {
                edit::keep_default_group(entries);
            }
            let asked = Entry { expires: duration.map(|duration| duration.after(audit.at)), ..entry };
            let overlap = if accumulates { Overlap::Accumulate } else { Overlap::KeepLonger };
            let expires = edit::set_with(entries, asked.clone(), overlap, audit.at);
            format!("set {}", Entry { expires, ..asked })
        }
        GrantEdit::Remove { is_temporary } => {
            // A player who has no such entry already has what was asked for.
            _ = edit::unset_some(entries, &entry.grant, &entry.scope, Removal { is_temporary, ..Removal::default() });
            format!("removed {entry}")
        }
        GrantEdit::Replace => {
            entries.retain(|old| old.grant.parent().is_none() || old.scope != entry.scope);
            if let Some(group) = entry.grant.parent() {
                edit::make_primary(entries, group, &entry.scope);
            }
            format!("set {entry} as the only group")
        }
    }
}

impl ActionRunner {
    pub(super) async fn change_permission(
        &self,
        change: Arc<PermissionChange>,
        purchase: &mut Purchase<'_>,
    ) -> Result<ActionOutcome, ActionError> {
        let rendering = change.clone();
        let rendered = self.inspect(move |player| rendering.render(player)).await.ok_or(ActionError::Silent)?;
        let (name, value) = rendered.ok_or(ActionError::InvalidValue)?;
        let grant = grant(&change.target, &name, &value).map_err(ActionError::Entry)?;
        let entry = Entry::new(grant, Scope::new(change.server.clone(), change.world.clone()), None);

        // The change may use up a gift, so the gift must be possible first.
        purchase.check_needs().await?;
        let id = self.player.identity.profile.id;
        if !purchase.has_paid() && !self.services.accounts.write_limit.allows(id) {
            return Err(ActionError::TooFast);
        }
        if !purchase.release().await {
            return Err(ActionError::Unavailable);
        }
        let edit = |entries: &mut Vec<Entry>, audit: &mut AuditRecord| {
            audit.change = format!("{}: {}", self.player.name(), apply(entries, change.edit, entry, audit));
            Ok(ActionOutcome::Done)
        };
        self.services
            .permissions
            .edit_and_describe(&HolderId::User(id), AuditRecord::now(self.origin(), ""), edit)
            .await
    }
}
