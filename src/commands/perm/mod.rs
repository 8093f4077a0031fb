//! `/perm`, which follows the syntax of LuckPerms.

mod editor;
pub mod guide;
mod ladder;
mod yapp;

use jiff::Timestamp;
pub use ladder::{DEMOTE, PROMOTE};
pub use yapp::YAPP;

use self::editor::Editor;
pub use self::editor::world_or_server_named;
use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::model::{Grant, Scope};
use crate::rules::permissions::edit::{self, Overlap, Removal};
use crate::rules::permissions::nodes::PERMISSIONS_EDIT as EDIT;
use crate::services::CommandResult;
use crate::services::selection::Target;
use crate::store::AuditRecord;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;
use crate::yaml::spelling;

const LOG_PAGE: u32 = 10;

pub const PERM: Command = Command {
    name: "perm",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("user|group <name> info", EDIT, info),
        form!("user|group <name> check <node> [options...]", EDIT, check),
        form!("user|group <name> permission check <node> [options...]", EDIT, check),
        form!("user|group <name> permission set|settemp <node> [options...]", EDIT, set_node),
        form!("user|group <name> permission unset|unsettemp <node> [options...]", EDIT, unset_node),
        form!("user|group <name> parent add|addtemp <group> [options...]", EDIT, add_parent),
        form!("user|group <name> parent set|switchprimarygroup <group> [options...]", EDIT, set_parent),
        form!("user|group <name> parent remove|removetemp <group> [options...]", EDIT, remove_parent),
        form!("user|group <name> meta set|settemp <key> <value> [options...]", EDIT, set_meta),
        form!("user|group <name> meta setprefix|setsuffix|setcolor <value> [options...]", EDIT, set_meta),
        form!("user|group <name> meta unset|unsettemp <key> [options...]", EDIT, unset_meta),
        form!("creategroup <group>", EDIT, create_group),
        form!("group <group> create", EDIT, create_group),
        form!("deletegroup <group>", EDIT, delete_group),
        form!("listgroups", EDIT, list_groups),
        form!("log [page]", EDIT, log),
        form!("reload", EDIT, reload),
    ],
};

/// The words that may follow a node, a group or a value, in any order.
#[derive(Default)]
struct Options {
    value: Option<bool>,
    expires: Option<Timestamp>,
    overlap: Overlap,
    removal: Removal,
}

impl CommandCall {
    async fn editor(&self) -> Result<(Editor<'_>, Options), Message> {
        let name = self.arguments.get("name");
        let target = if self.arguments.get("user|group") == "group" {
            Target::group(name)?
        } else {
            Target::user(self, name).await?
        };
        // An import can leave entries for unknown worlds or servers, and those entries must be removable.
        let removal_verb =
            ["unset|unsettemp", "remove|removetemp"].iter().find_map(|verbs| self.arguments.optional(verbs));
        let is_removal = removal_verb.is_some();
        let place = |name: &str, is_world| {
            if is_removal { Ok(name.to_lowercase()) } else { world_or_server_named(&self.config, name, is_world) }
        };
        let mut scope = Scope::default();
        let mut options = Options::default();
        let now = Timestamp::now();
        for word in self.arguments.all("options") {
            // A number without a unit is more likely to be a LuckPerms priority than a number of seconds.
            let period =
                word.parse::<Period>().ok().filter(|period| !period.0.is_zero() && spelling::number(word).is_none());
            let lower = word.to_lowercase();
            match (lower.split_once('='), spelling::boolean(word), period) {
                (Some(("world", name)), ..) => scope.world = Some(place(name, true)?),
                (Some(("server", name)), ..) => scope.server = Some(place(name, false)?),
                (_, Some(value), _) => options.value = Some(value),
                (.., Some(period)) => options.expires = Some(period.after(now)),
                _ => match (lower.as_str(), is_removal) {
                    ("accumulate", false) => options.overlap = Overlap::Accumulate,
                    ("replace", false) => options.overlap = Overlap::Replace,
                    ("temporary", true) => options.removal.is_temporary = Some(true),
                    ("permanent", true) => options.removal.is_temporary = Some(false),
                    _ => return Err(message!("perm.bad-option", option = word)),
                },
            }
        }
        let is_temporary =
            ["set|settemp", "add|addtemp"].iter().any(|verbs| self.arguments.get(verbs).ends_with("temp"));
        if (is_temporary || options.overlap != Overlap::default()) && options.expires.is_none() {
            return Err(message!("perm.no-duration"));
        }
        let removes_temporary = removal_verb.is_some_and(|verb| verb.ends_with("temp"));
        if is_removal && (removes_temporary || options.expires.is_some()) {
            if options.removal.is_temporary.replace(true) == Some(false) {
                return Err(message!("perm.bad-option", option = "permanent"));
            }
            // As in LuckPerms, a time after `removetemp` is the time to take off.
            let end = options.expires.filter(|_| removes_temporary);
            options.removal.shorten = end.map(|end| (end.duration_since(now), now));
        }
        options.removal.value = options.value.filter(|_| options.removal.is_temporary.is_some());
        Ok((Editor { call: self, target, scope }, options))
    }

    fn group(&self) -> Result<String, Message> {
        Ok(edit::parse_group(self.arguments.get("group"))?)
    }
}

async fn info(call: CommandCall) -> CommandResult {
    call.editor().await?.0.info().await
}

async fn check(call: CommandCall) -> CommandResult {
    call.editor().await?.0.check(call.arguments.get("node")).await
}

async fn set_node(call: CommandCall) -> CommandResult {
    let (editor, options) = call.editor().await?;
    let node = edit::parse_node(call.arguments.get("node"))?;
    editor.set_with(Grant::Node { node, value: options.value.unwrap_or(true) }, options.expires, options.overlap).await
}

async fn unset_node(call: CommandCall) -> CommandResult {
    let node = edit::parse_node(call.arguments.get("node"))?;
    let (editor, options) = call.editor().await?;
    editor.unset_some(&node, Grant::Node { node: node.clone(), value: true }, options.removal).await
}

async fn add_parent(call: CommandCall) -> CommandResult {
    match call.editor().await? {
        (_, Options { value: Some(false), .. }) => Err(message!("perm.bad-option", option = false)),
        (editor, options) => editor.set_with(Grant::Parent(call.group()?), options.expires, options.overlap).await,
    }
}

async fn set_parent(call: CommandCall) -> CommandResult {
    match call.editor().await? {
        (editor, Options { value: None, expires: None, .. }) => {
            editor.set_primary(call.group()?, call.arguments.get("set|switchprimarygroup") == "set").await
        }
        _ => Err(message!("perm.bad-option", option = call.rest_after(6))),
    }
}

async fn remove_parent(call: CommandCall) -> CommandResult {
    let (editor, options) = call.editor().await?;
    editor.unset_some(&call.group()?, Grant::Parent(call.group()?), options.removal).await
}

async fn set_meta(call: CommandCall) -> CommandResult {
    let key = call
        .arguments
        .optional("key")
        .unwrap_or(call.arguments.get("setprefix|setsuffix|setcolor").trim_start_matches("set"));
    let (editor, options) = call.editor().await?;
    editor.set_with(edit::parse_meta(key, call.arguments.get("value"))?, options.expires, options.overlap).await
}

async fn unset_meta(call: CommandCall) -> CommandResult {
    let key = call.arguments.get("key");
    let (editor, options) = call.editor().await?;
    editor.unset_some(key, edit::parse_meta(key, "")?, options.removal).await
}

async fn create_group(call: CommandCall) -> CommandResult {
    let group = call.group()?;
    match call
        .services
        .permissions
        .create_group(group.clone(), AuditRecord::now(call.sender.name(), format!("created group {group}")))
        .await?
    {
        true => Ok(vec![message!("perm.group-created", group = group)]),
        false => Err(message!("perm.group-exists", group = group)),
    }
}

async fn delete_group(call: CommandCall) -> CommandResult {
    let group = call.group()?;
    call.services
        .permissions
        .delete_group(group.clone(), AuditRecord::now(call.sender.name(), format!("deleted group {group}")))
        .await?;
    Ok(vec![message!("perm.group-deleted", group = group)])
}

async fn list_groups(call: CommandCall) -> CommandResult {
    Ok(vec![message!("perm.groups", groups = call.services.permissions.group_names().await.join(", "))])
}

async fn log(call: CommandCall) -> CommandResult {
    let page = call.arguments.optional("page").unwrap_or("1");
    let skip = page.parse::<u32>().ok().and_then(|page| page.checked_sub(1)?.checked_mul(LOG_PAGE));
    let log = call
        .services
        .store
        .audit_log(skip.ok_or_else(|| message!("perm.bad-option", option = page))?, LOG_PAGE)
        .await?;
    let line = |AuditRecord { at, actor, change }| {
        message!("perm.log", time = at.strftime("%Y-%m-%d %H:%M:%S UTC"), actor = actor, change = change)
    };
    Ok(if log.is_empty() { vec![message!("perm.no-entries")] } else { log.into_iter().map(line).collect() })
}

async fn reload(call: CommandCall) -> CommandResult {
    reload_from(&call).await
}

async fn reload_from(call: &CommandCall) -> CommandResult {
    call.services.permissions.reload().await?;
    Ok(vec![message!("perm.reloaded")])
}
