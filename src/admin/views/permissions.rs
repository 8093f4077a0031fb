//! The permission entries of users and groups, explanations of permission checks, and the audit log.

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::admin::failure::Failure;
use crate::commands::perm::{resolver_for, world_or_server_named};
use crate::model::{self, Grant, HolderId, Scope};
use crate::rules::permissions::{edit, luckperms};
use crate::services::Services;
use crate::store::AuditRecord;

#[derive(Clone, Copy, Deserialize, ToSchema)]
#[serde(rename_all = "kebab-case")]
pub enum HolderKind {
    Users,
    Groups,
}

/// A user or a group.
#[derive(Serialize, ToSchema)]
pub struct Holder {
    /// The holder's own entries, in order.
    pub entries: Vec<Entry>,
    /// All groups that the holder inherits from, nearest first.
    pub groups: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct Entry {
    pub grant: Granted,
    pub server: Option<String>,
    pub world: Option<String>,
    /// Further LuckPerms contexts, each as `key=value`.
    pub contexts: Vec<String>,
    /// The priority of a prefix or a suffix, if it has one.
    pub priority: Option<i32>,
    #[schema(value_type = Option<String>, format = DateTime)]
    pub expires: Option<Timestamp>,
}

#[derive(Deserialize, Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Granted {
    Node { node: String, value: bool },
    Parent { group: String },
    Meta { key: String, value: String },
}

#[derive(Serialize, ToSchema)]
pub struct Explanation {
    pub node: String,
    pub allowed: bool,
    /// The entry that decided the result. It is absent if no entry covers the node, so that the default applies.
    pub entry: Option<Entry>,
    /// The group that has the deciding entry. It is absent if the entry is the holder's own.
    pub group: Option<String>,
    /// The server on which the node was checked.
    pub server: Option<String>,
    pub worlds: Vec<String>,
}

#[derive(Serialize, ToSchema)]
pub struct AuditEntry {
    #[schema(value_type = String, format = DateTime)]
    pub at: Timestamp,
    pub actor: String,
    pub change: String,
}

impl From<&model::Entry> for Entry {
    fn from(entry: &model::Entry) -> Self {
        let model::Entry { grant, scope: Scope { server, world, others }, expires, priority, .. } = entry.clone();
        let contexts = others.iter().map(|(key, value)| format!("{key}={value}")).collect();
        let priority =
            priority.filter(|_| matches!(&grant, Grant::Meta { key, .. } if luckperms::is_prefix_or_suffix(key)));
        let grant = match grant {
            Grant::Node { node, value } => Granted::Node { node, value },
            Grant::Parent(group) => Granted::Parent { group },
            Grant::Meta { key, value } => Granted::Meta { key, value },
        };
        Self { grant, server, world, contexts, priority, expires }
    }
}

async fn holder_id(services: &Services, kind: HolderKind, name: &str) -> Result<HolderId, Failure> {
    Ok(match kind {
        HolderKind::Users => services.directory.holder(name).await?,
        HolderKind::Groups => HolderId::Group(edit::parse_group(name)?),
    })
}

pub async fn holder(services: &Services, kind: HolderKind, name: &str) -> Result<Holder, Failure> {
    let resolver = resolver_for(services, &holder_id(services, kind, name).await?, Scope::default()).await?;
    let current = resolver.grants.entries().iter().filter(|entry| entry.expires.is_none_or(|end| end > resolver.now));
    Ok(Holder {
        entries: current.map(Entry::from).collect(),
        groups: resolver.groups().into_iter().map(str::to_owned).collect(),
    })
}

/// Explains a permission check in `scope`. If the scope is empty, the player's current location is used.
pub async fn explain(
    services: &Services,
    kind: HolderKind,
    name: &str,
    node: &str,
    scope: Scope,
) -> Result<Explanation, Failure> {
    let node = edit::parse_node(node)?;
    let known = |place: Option<String>, is_world| {
        place.map(|name| world_or_server_named(services, &name, is_world)).transpose()
    };
    let scope = Scope::new(known(scope.server, false)?, known(scope.world, true)?);
    let resolver = resolver_for(services, &holder_id(services, kind, name).await?, scope).await?;
    let decision = resolver.decide(&node);
    Ok(Explanation {
        allowed: resolver.has(&node),
        entry: decision.map(|decision| decision.entry.into()),
        group: decision.and_then(|decision| decision.group).map(str::to_owned),
        server: resolver.context.server.clone(),
        worlds: resolver.context.worlds.clone(),
        node,
    })
}

/// Returns a page of the audit log, newest first.
pub async fn audit_log(services: &Services, skip: u32, count: u32) -> Result<Vec<AuditEntry>, Failure> {
    let log = services.store.audit_log(skip, count).await?;
    Ok(log.into_iter().map(|AuditRecord { at, actor, change }| AuditEntry { at, actor, change }).collect())
}
