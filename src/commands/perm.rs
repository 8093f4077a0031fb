//! `/perm`, in the words that LuckPerms' users know.

use jiff::Timestamp;

use super::{Call, Claim, Command, Outcome, form};
use crate::logic::messages::{Message, message};
use crate::logic::spelling;
use crate::protocol::profile::is_valid_name;
use crate::rules::permissions::edit::{self, EditError};
use crate::rules::permissions::nodes::PERMISSIONS_EDIT as EDIT;
use crate::rules::permissions::{Context, Standing};
use crate::store::{Audit, Entry, Grant, HolderId, Scope};

pub const PERM: Command = Command {
    name: "perm",
    short_name: Claim::Yield,
    forms: &[
        form!("user|group <name> info", EDIT, info),
        form!("user|group <name> check <node> [options...]", EDIT, check),
        form!("user|group <name> permission check <node> [options...]", EDIT, check),
        form!("user|group <name> permission set <node> [options...]", EDIT, set_node),
        form!("user|group <name> permission unset <node> [options...]", EDIT, unset_node),
        form!("user|group <name> parent add <group> [options...]", EDIT, add_parent),
        form!("user|group <name> parent remove <group> [options...]", EDIT, remove_parent),
        form!("group <group> create", EDIT, create_group),
        form!("creategroup <group>", EDIT, create_group),
        form!("deletegroup <group>", EDIT, delete_group),
        form!("listgroups", EDIT, list_groups),
    ],
};

impl From<EditError> for Message {
    fn from(error: EditError) -> Self {
        message!("perm.failed", problem = error)
    }
}

/// The words after a node or a group: `true` or `false`, `world=<name>` and `server=<name>`.
#[derive(Default)]
struct Options {
    value: Option<bool>,
    scope: Scope,
}

impl Call {
    async fn holder(&self) -> Result<HolderId, EditError> {
        let name = self.arguments.get("name");
        if self.arguments.get("user|group") == "group" {
            return Ok(HolderId::Group(edit::parse_group(name)?));
        }
        if let Ok(id) = name.parse() {
            return Ok(HolderId::User(id));
        }
        if !is_valid_name(name) {
            return Err(EditError::Invalid(format!("`{name}` is not a player's name or UUID")));
        }
        let known = self.network.store.player_named(name).await?;
        Ok(known.map_or_else(|| HolderId::Name(name.to_ascii_lowercase()), HolderId::User))
    }

    fn options(&self) -> Result<Options, EditError> {
        let config = &self.network.config;
        let known = |what, name: &str, names: Vec<&str>| match names.contains(&name) {
            true => Ok(Some(name.to_owned())),
            false => Err(EditError::Invalid(spelling::unknown(what, name, names))),
        };
        let mut options = Options::default();
        for word in self.arguments.all("options").map(str::to_lowercase) {
            match (word.split_once('='), spelling::boolean(&word)) {
                (Some(("world", name)), _) => {
                    options.scope.world = known("world", name, config.worlds.names().collect())?
                }
                (Some(("server", name)), _) => {
                    options.scope.server =
                        known("server", name, config.servers.keys().map(String::as_str).collect())?;
                }
                (_, Some(value)) => options.value = Some(value),
                _ => {
                    return Err(EditError::Invalid(format!(
                        "`{word}` is not true, false, world=<name> or server=<name>"
                    )));
                }
            }
        }
        Ok(options)
    }

    fn audit(&self) -> Audit {
        Audit {
            at: Timestamp::now(),
            actor: self.sender.name().to_owned(),
            change: self.line.clone(),
        }
    }

    async fn change(
        &self,
        done: String,
        change: impl FnOnce(&HolderId, &mut Vec<Entry>) -> Result<(), EditError>,
    ) -> Outcome {
        let holder = self.holder().await?;
        self.network
            .permissions
            .edit(&holder, self.audit(), |entries| change(&holder, entries))
            .await?;
        Ok(vec![message!("perm.done", holder = self.arguments.get("name"), change = done)])
    }

    async fn set(&self, grant: Grant) -> Outcome {
        let entry = Entry { grant, scope: self.options()?.scope, expires: None };
        self.change(format!("set {entry}"), |holder, entries| {
            if matches!(entry.grant, Grant::Parent(_)) && !matches!(holder, HolderId::Group(_)) {
                edit::keep_default_group(entries);
            }
            edit::set(entries, entry);
            Ok(())
        })
        .await
    }

    async fn unset(&self, name: &str, grant: Grant) -> Outcome {
        let scope = self.options()?.scope;
        self.change(format!("removed {name}{scope}"), |_, entries| {
            edit::unset(entries, &grant, &scope)
        })
        .await
    }
}

async fn set_node(call: Call) -> Outcome {
    let node = edit::parse_node(call.arguments.get("node"))?;
    call.set(Grant::Node { node, value: call.options()?.value.unwrap_or(true) }).await
}

async fn unset_node(call: Call) -> Outcome {
    let node = edit::parse_node(call.arguments.get("node"))?;
    call.unset(&node, Grant::Node { node: node.clone(), value: true }).await
}

async fn add_parent(call: Call) -> Outcome {
    if call.options()?.value == Some(false) {
        return Err(
            EditError::Invalid("a membership cannot be false; remove it instead".into()).into()
        );
    }
    call.set(Grant::Parent(edit::parse_group(call.arguments.get("group"))?)).await
}

async fn remove_parent(call: Call) -> Outcome {
    let group = edit::parse_group(call.arguments.get("group"))?;
    call.unset(&group, Grant::Parent(group.clone())).await
}

async fn info(call: Call) -> Outcome {
    let grants = call.network.permissions.grants(&call.holder().await?).await?;
    let mut lines = vec![message!("perm.holder", holder = call.arguments.get("name"))];
    lines.extend(grants.entries().iter().map(|entry| message!("perm.entry", entry = entry)));
    lines.extend(grants.entries().is_empty().then(|| message!("perm.no-entries")));
    Ok(lines)
}

async fn check(call: Call) -> Outcome {
    let (name, node) = (call.arguments.get("name"), call.arguments.get("node"));
    let holder = call.holder().await?;
    let config = &call.network.config;
    let context = match (call.options()?.scope, &holder) {
        (Scope { server: None, world: None }, HolderId::User(id)) => call
            .network
            .roster
            .with_id(*id)
            .map(|player| Context::clone(&player.context.load()))
            .unwrap_or_default(),
        (Scope { server, world }, _) => {
            let server = server.or_else(|| Some(config.server_of(world.as_ref()?)?.name.clone()));
            let whole_server = server
                .iter()
                .flat_map(|server| config.worlds.on(server))
                .filter(|world| world.dimension.is_none());
            Context {
                worlds: whole_server.map(|world| world.name.clone()).chain(world).collect(),
                server,
            }
        }
    };
    let standing = Standing {
        grants: call.network.permissions.grants(&holder).await?,
        context,
        now: Timestamp::now(),
    };
    let value = standing.has(node);
    Ok(vec![match standing.decide(node) {
        Some(decision) => {
            let source =
                decision.group.map_or_else(|| name.to_owned(), |group| format!("group {group}"));
            message!(
                "perm.decided",
                node = node,
                value = value,
                holder = name,
                entry = decision.entry,
                source = source
            )
        }
        None => message!("perm.undecided", node = node, value = value, holder = name),
    }])
}

async fn create_group(call: Call) -> Outcome {
    let group = edit::parse_group(call.arguments.get("group"))?;
    call.network.permissions.create_group(group.clone(), call.audit()).await?;
    Ok(vec![message!("perm.group-created", group = group)])
}

async fn delete_group(call: Call) -> Outcome {
    let group = edit::parse_group(call.arguments.get("group"))?;
    call.network.permissions.delete_group(group.clone(), call.audit()).await?;
    Ok(vec![message!("perm.group-deleted", group = group)])
}

async fn list_groups(call: Call) -> Outcome {
    Ok(vec![message!(
        "perm.groups",
        groups = call.network.permissions.group_names().await.join(", ")
    )])
}
