//! `/perm`, which follows the syntax of LuckPerms.

mod editor;
pub mod guide;
mod ladder;
mod yapp;

use std::future::ready;

use jiff::Timestamp;
pub use ladder::{DEMOTE, PROMOTE};
pub use yapp::YAPP;

use self::editor::Editor;
pub use self::editor::{resolver_for, world_or_server_named};
use super::argument::{Completion, Lookup};
use super::common_arguments::{GROUP, owned, player_names};
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::clock;
use crate::model::{Grant, Scope};
use crate::rules::permissions::edit::{self, Overlap, Removal};
use crate::rules::permissions::nodes::{self, PERMISSIONS_EDIT as EDIT};
use crate::services::selection::Target;
use crate::store::AuditRecord;
use crate::text::messages::message;
use crate::yaml::duration::Period;
use crate::yaml::spelling;

const LOG_PAGE: u32 = 10;

/// This is `true` for `group`.
const HOLDER_KIND: Argument<bool> = Argument::choice("user|group", |_, word| Ok(word == "group"));
const HOLDER: Argument<Lookup<Target>> = Argument::new("name", "help.argument.holder", |call, name| {
    Ok(if call.get(HOLDER_KIND)? { Box::pin(ready(Target::group(name))) } else { call.user_named(name) })
})
.completing_async(|line| Box::pin(holder_names(line)));
const NODE: Argument<String> =
    Argument::new("node", "help.argument.node", |_, node| Ok(edit::parse_node(node)?)).completing(known_nodes);
const META_KEY: Argument<String> = Argument::text("key", "help.argument.meta-key");
const META_VALUE: Argument<String> = Argument::text("value", "help.argument.meta-value");
const OPTIONS: Argument<String> =
    Argument::text("options", "help.argument.perm-options").rest().completing(option_words);

// Each of these is `true` for the spelling that ends in `temp`.
const SET: Argument<bool> = Argument::choice("set|settemp", is_temporary);
const UNSET: Argument<bool> = Argument::choice("unset|unsettemp", is_temporary);
const ADD: Argument<bool> = Argument::choice("add|addtemp", is_temporary);
const REMOVE: Argument<bool> = Argument::choice("remove|removetemp", is_temporary);

/// This is `true` for `set`, which removes the other groups.
const SET_OR_SWITCH: Argument<bool> = Argument::choice("set|switchprimarygroup", |_, word| Ok(word == "set"));
/// The value is the meta key.
const SET_NAMED_META: Argument<String> =
    Argument::choice("setprefix|setsuffix|setcolor", |_, word| Ok(word.trim_start_matches("set").to_owned()));
/// The value is the number of log entries before the page.
const PAGE: Argument<u32> = Argument::new("page", "help.argument.page", |_, page| {
    let skipped = page.parse::<u32>().ok().and_then(|page| page.checked_sub(1)?.checked_mul(LOG_PAGE));
    skipped.ok_or_else(|| message!("perm.bad-option", option = page).into())
});

pub const PERM: Command = Command {
    name: "perm",
    topic: Topic::Permissions,
    description: "help.perm",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([HOLDER_KIND, HOLDER, "info"], EDIT, info).help("help.perm.info", "perm user Alex info").rate_limited(),
        form!([HOLDER_KIND, HOLDER, "check", NODE, [OPTIONS]], EDIT, check)
            .help("help.perm.check", "perm user Alex check kit.fly")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "permission", "check", NODE, [OPTIONS]], EDIT, check)
            .help("help.perm.check", "perm user Alex permission check kit.fly world=lobby")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "permission", SET, NODE, [OPTIONS]], EDIT, set_node)
            .help("help.perm.set", "perm group vip permission set kit.fly true")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "permission", UNSET, NODE, [OPTIONS]], EDIT, unset_node)
            .help("help.perm.unset", "perm group vip permission unset kit.fly")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "parent", ADD, GROUP, [OPTIONS]], EDIT, add_parent)
            .help("help.perm.parent-add", "perm user Alex parent addtemp vip 30d")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "parent", SET_OR_SWITCH, GROUP, [OPTIONS]], EDIT, set_parent)
            .help("help.perm.parent-set", "perm user Alex parent set vip")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "parent", REMOVE, GROUP, [OPTIONS]], EDIT, remove_parent)
            .help("help.perm.parent-remove", "perm user Alex parent remove vip")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "meta", SET, META_KEY, META_VALUE, [OPTIONS]], EDIT, set_meta)
            .help("help.perm.meta-set", "perm group vip meta set homes 5")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "meta", SET_NAMED_META, META_VALUE, [OPTIONS]], EDIT, set_meta)
            .help("help.perm.meta-name", "perm group vip meta setprefix \"&6[VIP] \"")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "meta", UNSET, META_KEY, [OPTIONS]], EDIT, unset_meta)
            .help("help.perm.meta-unset", "perm group vip meta unset prefix")
            .rate_limited(),
        form!(["creategroup", GROUP], EDIT, create_group)
            .help("help.perm.creategroup", "perm creategroup vip")
            .rate_limited(),
        form!(["group", GROUP, "create"], EDIT, create_group)
            .help("help.perm.creategroup", "perm group vip create")
            .rate_limited(),
        form!(["deletegroup", GROUP], EDIT, delete_group)
            .help("help.perm.deletegroup", "perm deletegroup vip")
            .rate_limited(),
        form!(["listgroups"], EDIT, list_groups).help("help.perm.listgroups", "perm listgroups").rate_limited(),
        form!(["log", [PAGE]], EDIT, log).help("help.perm.log", "perm log 2").rate_limited(),
        form!(["reload"], EDIT, reload).help("help.perm.reload", "perm reload").rate_limited(),
    ],
};

fn is_temporary(_: &CommandCall, verb: &str) -> Result<bool, CommandError> {
    Ok(verb.ends_with("temp"))
}

async fn holder_names(line: Completion<'_>) -> Vec<String> {
    match line.before.first() {
        Some(kind) if kind.eq_ignore_ascii_case("group") => line.services.permissions.group_names().await,
        _ => player_names(line),
    }
}

fn known_nodes(line: Completion<'_>) -> Vec<String> {
    let of_commands = super::COMMANDS.iter().flat_map(|command| command.forms).map(|form| form.node);
    let of_rules = line.config.logic.commands.all().filter_map(|rule| rule.permission.clone());
    nodes::own().chain(of_commands).map(str::to_owned).chain(of_rules).collect()
}

fn option_words(line: Completion<'_>) -> Vec<String> {
    let worlds = line.config.worlds.names().map(|world| format!("world={world}"));
    let servers = line.config.servers.keys().map(|server| format!("server={server}"));
    worlds.chain(servers).chain(owned(["true", "false"])).collect()
}

/// The words that may follow a node, a group or a value, in any order.
#[derive(Default)]
struct Options {
    value: Option<bool>,
    expires: Option<Timestamp>,
    overlap: Overlap,
    removal: Removal,
}

impl CommandCall {
    async fn editor(&self) -> Result<(Editor<'_>, Options), CommandError> {
        let target = self.look_up(HOLDER).await?;
        // An import can leave entries for unknown worlds or servers, and those entries must be removable.
        let removal_verb = self.optional(UNSET)?.or(self.optional(REMOVE)?);
        let is_removal = removal_verb.is_some();
        let place = |name: &str, is_world| {
            if is_removal { Ok(name.to_lowercase()) } else { world_or_server_named(&self.config, name, is_world) }
        };
        let mut scope = Scope::default();
        let mut options = Options::default();
        let now = clock::wall();
        for word in &self.each(OPTIONS)? {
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
                    _ => return Err(message!("perm.bad-option", option = word).into()),
                },
            }
        }
        let is_temporary = self.optional(SET)?.or(self.optional(ADD)?) == Some(true);
        if (is_temporary || options.overlap != Overlap::default()) && options.expires.is_none() {
            return Err(message!("perm.no-duration").into());
        }
        let removes_temporary = removal_verb == Some(true);
        if is_removal && (removes_temporary || options.expires.is_some()) {
            if options.removal.is_temporary.replace(true) == Some(false) {
                return Err(message!("perm.bad-option", option = "permanent").into());
            }
            // As in LuckPerms, a time after `removetemp` is the time to take off.
            let end = options.expires.filter(|_| removes_temporary);
            options.removal.shorten = end.map(|end| (end.duration_since(now), now));
        }
        options.removal.value = options.value.filter(|_| options.removal.is_temporary.is_some());
        Ok((Editor { call: self, target, scope }, options))
    }
}

async fn info(call: CommandCall) -> CommandResult {
    call.editor().await?.0.info().await
}

async fn check(call: CommandCall) -> CommandResult {
    call.editor().await?.0.check(&call.text(NODE)?).await
}

async fn set_node(call: CommandCall) -> CommandResult {
    let (editor, options) = call.editor().await?;
    let node = call.get(NODE)?;
    editor.set_with(Grant::Node { node, value: options.value.unwrap_or(true) }, options.expires, options.overlap).await
}

async fn unset_node(call: CommandCall) -> CommandResult {
    let node = call.get(NODE)?;
    let (editor, options) = call.editor().await?;
    editor.unset_some(&node, Grant::Node { node: node.clone(), value: true }, options.removal).await
}

async fn add_parent(call: CommandCall) -> CommandResult {
    match call.editor().await? {
        (_, Options { value: Some(false), .. }) => Err(message!("perm.bad-option", option = false).into()),
        (editor, options) => editor.set_with(Grant::Parent(call.get(GROUP)?), options.expires, options.overlap).await,
    }
}

async fn set_parent(call: CommandCall) -> CommandResult {
    match call.editor().await? {
        (editor, Options { value: None, expires: None, .. }) => {
            editor.set_primary(call.get(GROUP)?, call.get(SET_OR_SWITCH)?).await
        }
        _ => Err(message!("perm.bad-option", option = call.verbatim(OPTIONS)?).into()),
    }
}

async fn remove_parent(call: CommandCall) -> CommandResult {
    let (editor, options) = call.editor().await?;
    editor.unset_some(&call.get(GROUP)?, Grant::Parent(call.get(GROUP)?), options.removal).await
}

async fn set_meta(call: CommandCall) -> CommandResult {
    let key = &call.optional(SET_NAMED_META)?.map_or_else(|| call.get(META_KEY), Ok)?;
    let (editor, options) = call.editor().await?;
    editor.set_with(edit::parse_meta(key, &call.get(META_VALUE)?)?, options.expires, options.overlap).await
}

async fn unset_meta(call: CommandCall) -> CommandResult {
    let key = &call.get(META_KEY)?;
    let (editor, options) = call.editor().await?;
    editor.unset_some(key, edit::parse_meta(key, "")?, options.removal).await
}

async fn create_group(call: CommandCall) -> CommandResult {
    let group = call.get(GROUP)?;
    match call
        .services
        .permissions
        .create_group(group.clone(), AuditRecord::now(call.sender.name(), format!("created group {group}")))
        .await?
    {
        true => Ok(vec![message!("perm.group-created", group = group)]),
        false => Err(message!("perm.group-exists", group = group).into()),
    }
}

async fn delete_group(call: CommandCall) -> CommandResult {
    let group = call.get(GROUP)?;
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
    let log = call.services.store.audit_log(call.optional(PAGE)?.unwrap_or(0), LOG_PAGE).await?;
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
