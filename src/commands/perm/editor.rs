//! The permission edits and checks that `/perm` and `/yapp` share.

use jiff::Timestamp;

use crate::clock;
use crate::commands::common_arguments::never_joined_warning;
use crate::commands::{CommandCall, CommandError, CommandResult};
use crate::model::{Entry, Grant, HolderId, Rules, Scope};
use crate::rules::permissions::edit::{self, Overlap, Removal};
use crate::rules::permissions::{Context, EntryError, PermissionResolver};
use crate::rules::restrictions::unenforced;
use crate::services::Services;
use crate::services::permissions::PermissionError;
use crate::services::selection::Target;
use crate::store::AuditRecord;
use crate::text::messages::{Message, message};

impl Target {
    pub fn group(name: &str) -> Result<Self, CommandError> {
        let group = edit::parse_group(name)?;
        Ok(Self { name: format!("group {group}"), id: HolderId::Group(group) })
    }
}

type Placement = fn(&mut Vec<Entry>, Entry, Overlap, Timestamp) -> Option<Timestamp>;

impl CommandCall {
    /// With LuckPerms' database no entry waits for a first login, because an unknown name is refused.
    pub(super) fn pending_name_warning(&self, target: &Target) -> Option<Message> {
        never_joined_warning(target).filter(|_| !self.services.permissions.is_shared_with_backends())
    }
}

/// Edits one user or group in one scope.
pub struct Editor<'a> {
    pub call: &'a CommandCall,
    pub target: Target,
    pub scope: Scope,
}

/// Returns the lower-case name of a world or server, or an error if no entry could apply under that name.
pub fn world_or_server_named(services: &Services, name: &str, is_world: bool) -> Result<String, Message> {
    match known_place(services, name, is_world) {
        // The backends' names in LuckPerms need not be the proxy's names for them.
        Err(_) if services.permissions.is_shared_with_backends() && !name.is_empty() => Ok(name.to_lowercase()),
        known => known,
    }
}

fn known_place(services: &Services, name: &str, is_world: bool) -> Result<String, Message> {
    if !is_world && services.permissions.is_proxy_name(name) {
        return Ok(name.to_lowercase());
    }
    let config = services.config();
    let known_names = &config.logic.known_names;
    let lower = name.to_lowercase();
    let known = if is_world { &known_names.worlds } else { &known_names.servers };
    let unknown = || message!("perm.no-such-place", place = name).suggesting(name, known.iter().map(String::as_str));
    known.contains(&lower).then_some(lower).ok_or_else(unknown)
}

impl Editor<'_> {
    async fn put(&self, entry: Entry, place: impl FnOnce(&mut Vec<Entry>, Entry)) -> CommandResult {
        let done = message!("perm.set", holder = self.target.name, entry = entry);
        let audit = AuditRecord::now(self.call.sender.name(), format!("{}: set {entry}", self.target.name));
        let change = |entries: &mut Vec<Entry>| {
            place(entries, entry);
            Ok([done].into_iter().chain(self.call.pending_name_warning(&self.target)).collect())
        };
        self.call.services.permissions.edit(&self.target.id, audit, change).await
    }

    pub fn entry(&self, grant: Grant) -> Entry {
        Entry::new(grant, self.scope.clone(), None)
    }

    pub async fn set(&self, grant: Grant, expires: Option<Timestamp>) -> CommandResult {
        self.set_with(grant, expires, Overlap::default()).await
    }

    pub async fn set_with(&self, grant: Grant, expires: Option<Timestamp>, overlap: Overlap) -> CommandResult {
        self.set_entry(Entry { expires, ..self.entry(grant) }, overlap, edit::set_with).await
    }

    /// `place` is `edit::set_with` or `edit::add_with`.
    pub async fn set_entry(&self, asked: Entry, overlap: Overlap, place: Placement) -> CommandResult {
        let joins_group = asked.grant.parent().is_some() && !matches!(self.target.id, HolderId::Group(_));
        let warning = match &asked.grant {
            Grant::Node { node, value: true } => unenforced(node, &self.call.config.settings.permissions.deny),
            _ => None,
        };
        let expires = asked.expires;
        let holder = &self.target.name;
        let change = |entries: &mut Vec<Entry>, audit: &mut AuditRecord| {
            if joins_group {
                edit::keep_default_group(entries);
            }
            let entry = Entry { expires: place(entries, asked.clone(), overlap, audit.at), ..asked };
            audit.change = format!("{holder}: set {entry}");
            Ok::<_, CommandError>(vec![if overlap == Overlap::KeepLonger && entry.expires != expires {
                message!("perm.kept-longer", holder = holder, entry = entry)
            } else {
                message!("perm.set", holder = holder, entry = entry)
            }])
        };
        let editing =
            self.call.services.permissions.edit_and_describe(&self.target.id, self.call.audit_entry(), change);
        Ok(editing
            .await?
            .into_iter()
            .chain(warning)
            .chain(self.scope_warning())
            .chain(self.call.pending_name_warning(&self.target))
            .collect())
    }

    /// Warns of a context that only a backend can have, in case it is a typing mistake.
    fn scope_warning(&self) -> Option<Message> {
        let is_known = |key, value| {
            matches!(key, "server" | "world") && known_place(&self.call.services, value, key == "world").is_ok()
        };
        let (key, value) = self.scope.contexts().find(|(key, value)| !is_known(*key, *value))?;
        Some(message!("perm.backend-only", context = format!("{key}={value}")))
    }

    /// Removes the selected entries. Without a scope, it removes them from every scope.
    pub async fn clear(&self, is_selected: impl Fn(&Entry) -> bool) -> CommandResult {
        self.remove_where(|entry| (self.scope.is_global() || entry.scope == self.scope) && is_selected(entry)).await
    }

    pub async fn remove_where(&self, is_selected: impl Fn(&Entry) -> bool) -> CommandResult {
        let change = |entries: &mut Vec<Entry>| match entries.extract_if(.., |entry| is_selected(entry)).count() {
            0 => Err(EntryError::NoSuchEntry.into()),
            count => Ok(vec![message!("perm.cleared", holder = self.target.name, count = count)]),
        };
        self.call.services.permissions.edit(&self.target.id, self.call.audit_entry(), change).await
    }

    /// Makes a group the primary group. With `is_only`, the other groups in this scope are removed.
    pub async fn set_primary(&self, group: String, is_only: bool) -> CommandResult {
        self.put(self.entry(Grant::Parent(group.clone())), |entries, entry| {
            entries.retain(|old| !(is_only && old.grant.parent().is_some() && old.scope == entry.scope));
            edit::make_primary(entries, &group, &entry.scope);
        })
        .await
    }

    pub async fn unset(&self, name: &str, grant: Grant) -> CommandResult {
        self.unset_some(name, grant, Removal::default()).await
    }

    pub async fn unset_some(&self, name: &str, grant: Grant, removal: Removal) -> CommandResult {
        let entry = format!("{name}{}", self.scope);
        let holder = &self.target.name;
        let change = |entries: &mut Vec<Entry>, audit: &mut AuditRecord| {
            let shortened = edit::unset_some(entries, &grant, &self.scope, removal)?;
            let (summary, done) = match (shortened.first(), removal.is_temporary) {
                (Some(left), _) => (format!("set {left}"), message!("perm.set", holder = holder, entry = left)),
                (None, None) => (format!("removed {entry}"), message!("perm.removed", holder = holder, entry = entry)),
                (None, Some(true)) => (
                    format!("removed temporary {entry}"),
                    message!("perm.removed-temporary", holder = holder, entry = entry),
                ),
                (None, Some(false)) => (
                    format!("removed permanent {entry}"),
                    message!("perm.removed-permanent", holder = holder, entry = entry),
                ),
            };
            audit.change = format!("{holder}: {summary}");
            Ok(vec![done])
        };
        self.call.services.permissions.edit_and_describe(&self.target.id, self.call.audit_entry(), change).await
    }

    pub async fn info(&self) -> CommandResult {
        self.list(|_| true).await
    }

    pub async fn list(&self, is_selected: impl Fn(&Entry) -> bool) -> CommandResult {
        let resolver = self.resolver().await?;
        let grants = &resolver.grants;
        let selected = grants.entries().iter().filter(|entry| entry.is_current(resolver.now) && is_selected(entry));
        let mut lines = vec![message!("perm.holder", holder = self.target.name)];
        lines.extend(selected.map(|entry| message!("perm.entry", entry = entry)));
        lines.extend((lines.len() == 1).then(|| message!("perm.no-entries")));
        if grants.rules() == Rules::LuckPerms && !grants.is_group {
            lines.extend(resolver.groups().first().map(|group| message!("perm.primary-group", group = group)));
        }
        Ok(lines)
    }

    async fn resolver(&self) -> Result<PermissionResolver, CommandError> {
        Ok(resolver_for(&self.call.services, &self.target.id, self.scope.clone()).await?)
    }

    pub async fn check(&self, node: &str) -> CommandResult {
        let resolver = self.resolver().await?;
        let holder = &self.target.name;
        let value = resolver.has(node);
        Ok(vec![match resolver.decide(node) {
            Some(decision) => {
                let source = decision.group.map_or_else(|| holder.clone(), |group| format!("group {group}"));
                message!(
                    "perm.decided",
                    node = node,
                    value = value,
                    holder = holder,
                    entry = decision.entry,
                    source = source
                )
            }
            None => message!("perm.undecided", node = node, value = value, holder = holder),
        }])
    }

    pub async fn check_membership(&self, group: &str) -> CommandResult {
        Ok(vec![match self.resolver().await?.groups().contains(&group) {
            true => message!("perm.member", holder = self.target.name, group = group),
            false => message!("perm.not-member", holder = self.target.name, group = group),
        }])
    }
}

/// Resolves a holder's permissions in `scope`. If the scope is empty, the player's current location is used.
pub async fn resolver_for(
    services: &Services,
    holder: &HolderId,
    scope: Scope,
) -> Result<PermissionResolver, PermissionError> {
    let context = match holder {
        HolderId::User(id) if scope == Scope::default() => {
            services.players.with_id(*id).map(|player| Context::clone(&player.context.load())).unwrap_or_default()
        }
        _ => {
            let config = services.config();
            let Scope { server, world, .. } = scope;
            let server = server.or_else(|| Some(config.worlds.named(world.as_ref()?)?.server.clone()));
            let whole =
                server.iter().flat_map(|server| config.worlds.on(server)).filter(|world| world.dimension.is_none());
            Context { worlds: whole.map(|world| world.name.clone()).chain(world).collect(), server }
        }
    };
    Ok(PermissionResolver { grants: services.permissions.grants(holder).await?, context, now: clock::wall() })
}
