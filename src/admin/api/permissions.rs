//! The routes for users, groups and the audit log. Like `/perm`, they all require `gatehouse.permissions.edit`.

use std::num::NonZeroU32;

use axum::Json;
use axum::extract::{Path, Query};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::Routes;
use crate::admin::caller::{ApiCaller, Done};
use crate::admin::failure::ApiResult;
use crate::admin::invocation::Invocation;
use crate::admin::views::{self, AuditEntry, Explanation, Granted, Holder, HolderKind};
use crate::model::Scope;
use crate::rules::permissions::luckperms;
use crate::rules::permissions::nodes::PERMISSIONS_EDIT;

const AUDIT_PAGE: u32 = 100;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_groups))
        .routes(routes!(create_group, delete_group))
        .routes(routes!(show_holder))
        .routes(routes!(explain))
        .routes(routes!(set_entry))
        .routes(routes!(unset_entry))
        .routes(routes!(audit_log))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Path)]
struct HolderPath {
    #[param(inline)]
    kind: HolderKind,
    /// A group's name, or a player's name or UUID.
    #[param(example = "default")]
    name: String,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct ExplainQuery {
    #[param(example = "gatehouse.server.switch")]
    node: String,
    /// Without `server` and `world`, the permission is checked at the player's current location.
    server: Option<String>,
    world: Option<String>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Change {
    /// When a node is unset, its value matters only together with `temporary`.
    grant: Granted,
    server: Option<String>,
    world: Option<String>,
    /// Further LuckPerms contexts, each as `key=value`.
    #[serde(default)]
    contexts: Vec<String>,
    /// The priority of a prefix or a suffix. With it, the holder's other prefixes or suffixes are left as they are.
    priority: Option<i32>,
    /// How long the entry lasts once it is set. Without this field, the entry is permanent.
    #[schema(value_type = Option<u32>, minimum = 1)]
    seconds: Option<NonZeroU32>,
    /// Only for unsetting: `true` removes just the temporary entry, and `false` just the permanent one.
    temporary: Option<bool>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct Page {
    /// How many of the newest entries to skip.
    #[serde(default)]
    skip: u32,
}

impl HolderPath {
    fn command(&self) -> Invocation {
        match self.kind {
            HolderKind::Users => Invocation::of("perm user").value(&self.name),
            HolderKind::Groups => Invocation::of("perm group").value(&self.name),
        }
    }
}

impl Change {
    fn scoped(&self, command: Invocation) -> Invocation {
        let kind = self.temporary.map(|is_temporary| if is_temporary { "temporary" } else { "permanent" });
        let command = kind.into_iter().fold(command, Invocation::then);
        let command = command.option("server", self.server.as_deref()).option("world", self.world.as_deref());
        self.contexts.iter().fold(command, |command, context| command.value(context))
    }

    /// Builds `meta addprefix 10 text` or the like, if the change has a priority.
    fn with_priority(&self, holder: &HolderPath, verb: &str) -> Option<Invocation> {
        let priority = self.priority?.to_string();
        Some(match &self.grant {
            Granted::Meta { key, value } if luckperms::is_prefix_or_suffix(key) => {
                holder.command().then("meta").value(&format!("{verb}{key}")).value(&priority).value(value)
            }
            _ => holder.command().refuse("only a prefix or a suffix has a priority"),
        })
    }
}

/// Lists the names of the groups.
#[utoipa::path(get, path = "/groups", tag = "permissions", responses((status = OK, body = [String])))]
async fn list_groups(caller: ApiCaller) -> ApiResult<Vec<String>> {
    caller.require(PERMISSIONS_EDIT)?;
    Ok(Json(caller.services.permissions.group_names()))
}

/// Creates an empty group.
#[utoipa::path(post, path = "/groups/{group}", tag = "permissions", responses((status = OK, body = Done)))]
async fn create_group(caller: ApiCaller, Path(group): Path<String>) -> ApiResult<Done> {
    caller.run(PERMISSIONS_EDIT, Invocation::of("perm creategroup").value(&group)).await
}

/// Deletes a group.
#[utoipa::path(delete, path = "/groups/{group}", tag = "permissions", responses((status = OK, body = Done)))]
async fn delete_group(caller: ApiCaller, Path(group): Path<String>) -> ApiResult<Done> {
    caller.run(PERMISSIONS_EDIT, Invocation::of("perm deletegroup").value(&group)).await
}

/// Returns the entries of a user or a group.
#[utoipa::path(
    get, path = "/permissions/{kind}/{name}", tag = "permissions",
    params(HolderPath), responses((status = OK, body = Holder)),
)]
async fn show_holder(caller: ApiCaller, Path(holder): Path<HolderPath>) -> ApiResult<Holder> {
    caller.require(PERMISSIONS_EDIT)?;
    Ok(Json(views::holder(&caller.services, holder.kind, &holder.name).await?))
}

/// Returns whether a permission is granted, and which entry decided that.
#[utoipa::path(
    get, path = "/permissions/{kind}/{name}/why", tag = "permissions",
    params(HolderPath, ExplainQuery), responses((status = OK, body = Explanation)),
)]
async fn explain(
    caller: ApiCaller,
    Path(holder): Path<HolderPath>,
    Query(question): Query<ExplainQuery>,
) -> ApiResult<Explanation> {
    caller.require(PERMISSIONS_EDIT)?;
    let ExplainQuery { node, server, world } = question;
    Ok(Json(views::explain(&caller.services, holder.kind, &holder.name, &node, Scope::new(server, world)).await?))
}

/// Sets a permission, a parent group or a meta value.
#[utoipa::path(
    post, path = "/permissions/{kind}/{name}/set", tag = "permissions",
    params(HolderPath), responses((status = OK, body = Done)),
)]
async fn set_entry(caller: ApiCaller, Path(holder): Path<HolderPath>, Json(change): Json<Change>) -> ApiResult<Done> {
    let command = match &change.grant {
        Granted::Node { node, value } => holder.command().then("permission set").value(node).value(&value.to_string()),
        Granted::Parent { group } => holder.command().then("parent add").value(group),
        Granted::Meta { key, value } => holder.command().then("meta set").value(key).value(value),
    };
    let command = change.with_priority(&holder, "add").unwrap_or(command);
    let command = change.seconds.iter().fold(command, |command, seconds| command.value(&format!("{seconds}s")));
    caller.run(PERMISSIONS_EDIT, change.scoped(command)).await
}

/// Removes a permission, a parent group or a meta value.
#[utoipa::path(
    post, path = "/permissions/{kind}/{name}/unset", tag = "permissions",
    params(HolderPath), responses((status = OK, body = Done)),
)]
async fn unset_entry(caller: ApiCaller, Path(holder): Path<HolderPath>, Json(change): Json<Change>) -> ApiResult<Done> {
    let command = match &change.grant {
        Granted::Node { node, value } => {
            holder.command().then("permission unset").value(node).value(&value.to_string())
        }
        Granted::Parent { group } => holder.command().then("parent remove").value(group),
        Granted::Meta { key, .. } => holder.command().then("meta unset").value(key),
    };
    let command = change.with_priority(&holder, "remove").unwrap_or(command);
    caller.run(PERMISSIONS_EDIT, change.scoped(command)).await
}

/// Lists up to 100 of the changes that admins and tokens have made, newest first.
#[utoipa::path(get, path = "/audit", tag = "permissions", params(Page), responses((status = OK, body = [AuditEntry])))]
async fn audit_log(caller: ApiCaller, Query(page): Query<Page>) -> ApiResult<Vec<AuditEntry>> {
    caller.require(PERMISSIONS_EDIT)?;
    Ok(Json(views::audit_log(&caller.services, page.skip, AUDIT_PAGE).await?))
}
