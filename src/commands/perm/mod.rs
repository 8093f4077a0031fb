//! `/perm`, which follows the syntax of LuckPerms.

mod editor;
mod groups;
pub mod guide;
mod ladder;
mod options;
mod prefixes;
mod tracks;
mod yapp;

use std::future::ready;

pub use ladder::{DEMOTE, PROMOTE};
pub use yapp::YAPP;

use self::editor::Editor;
pub use self::editor::{resolver_for, world_or_server_named};
use self::groups::{DISPLAY_NAME, WEIGHT};
use self::options::{Options, Verb};
use self::prefixes::{ADD_AFFIX, PRIORITY, REMOVE_AFFIX, SET_AFFIX};
use self::tracks::{DIRECTION, POSITION, TRACK};
use super::argument::{Completion, Lookup};
use super::common_arguments::{GROUP, owned, player_names};
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::model::{Entry, Grant};
use crate::rules::permissions::edit;
use crate::rules::permissions::nodes::{self, PERMISSIONS_EDIT as EDIT};
use crate::services::selection::Target;
use crate::store::AuditRecord;
use crate::text::messages::message;

const PAGE_SIZE: u32 = 10;

/// This is `true` for `group`.
const HOLDER_KIND: Argument<bool> = Argument::choice("user|group", |_, word| Ok(word == "group"));
const HOLDER: Argument<Lookup<Target>> = Argument::new("name", "help.argument.holder", |call, name| {
    Ok(if call.get(HOLDER_KIND)? { Box::pin(ready(Target::group(name))) } else { call.user_named(name) })
})
.completing(holder_names);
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
const ENTRY_KIND: Argument<String> = Argument::one_of("permission|parent|meta");
/// The value is the number of lines before the page.
const PAGE: Argument<u32> = Argument::new("page", "help.argument.page", |_, page| {
    let skipped = page.parse::<u32>().ok().and_then(|page| page.checked_sub(1)?.checked_mul(PAGE_SIZE));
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
        form!([HOLDER_KIND, HOLDER, "meta", SET_AFFIX, META_VALUE, [OPTIONS]], EDIT, prefixes::set)
            .help("help.perm.meta-name", "perm group vip meta setprefix 10 \"&6[VIP] \"")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "meta", ADD_AFFIX, PRIORITY, META_VALUE, [OPTIONS]], EDIT, prefixes::add)
            .help("help.perm.meta-add-name", "perm group vip meta addprefix 20 [VIP+]")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "meta", REMOVE_AFFIX, PRIORITY, [OPTIONS]], EDIT, prefixes::remove)
            .help("help.perm.meta-remove-name", "perm group vip meta removeprefix 20")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "meta", "setcolor", META_VALUE, [OPTIONS]], EDIT, set_meta)
            .help("help.perm.meta-color", "perm group vip meta setcolor gold")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "meta", UNSET, META_KEY, [OPTIONS]], EDIT, unset_meta)
            .help("help.perm.meta-unset", "perm group vip meta unset prefix")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, ENTRY_KIND, "info"], EDIT, info)
            .help("help.perm.info", "perm user Alex parent info")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, ENTRY_KIND, "clear", [OPTIONS]], EDIT, clear)
            .help("help.perm.clear", "perm user Alex permission clear")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "clear", [OPTIONS]], EDIT, clear)
            .help("help.perm.clear", "perm user Alex clear")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "parent", "settrack", TRACK, GROUP, [OPTIONS]], EDIT, tracks::set_track)
            .help("help.perm.settrack", "perm user Alex parent settrack staff mod")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "parent", "cleartrack", TRACK, [OPTIONS]], EDIT, tracks::clear_track)
            .help("help.perm.cleartrack", "perm user Alex parent cleartrack staff")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, DIRECTION, [TRACK], [OPTIONS]], EDIT, tracks::step)
            .help("help.perm.promote", "perm user Alex promote staff")
            .rate_limited(),
        form!([HOLDER_KIND, HOLDER, "showtracks"], EDIT, tracks::show)
            .help("help.perm.showtracks", "perm user Alex showtracks")
            .rate_limited(),
        form!(["group", GROUP, "listmembers", [PAGE]], EDIT, groups::list_members)
            .help("help.perm.listmembers", "perm group vip listmembers")
            .rate_limited(),
        form!(["group", GROUP, "setweight", WEIGHT], EDIT, groups::describe)
            .help("help.perm.setweight", "perm group vip setweight 10")
            .rate_limited(),
        form!(["group", GROUP, "setdisplayname", DISPLAY_NAME], EDIT, groups::describe)
            .help("help.perm.setdisplayname", "perm group vip setdisplayname VIP")
            .rate_limited(),
        form!(["creategroup", GROUP, [WEIGHT], [DISPLAY_NAME]], EDIT, groups::create)
            .help("help.perm.creategroup", "perm creategroup vip")
            .rate_limited(),
        form!(["group", GROUP, "create"], EDIT, groups::create)
            .help("help.perm.creategroup", "perm group vip create")
            .rate_limited(),
        form!(["deletegroup", GROUP], EDIT, groups::delete)
            .help("help.perm.deletegroup", "perm deletegroup vip")
            .rate_limited(),
        form!(["listgroups"], EDIT, groups::list).help("help.perm.listgroups", "perm listgroups").rate_limited(),
        form!(["listtracks"], EDIT, tracks::list).help("help.perm.listtracks", "perm listtracks").rate_limited(),
        form!(["track", TRACK, "info"], EDIT, tracks::info)
            .help("help.perm.track-info", "perm track staff info")
            .rate_limited(),
        form!(["createtrack", TRACK], EDIT, tracks::create)
            .help("help.perm.createtrack", "perm createtrack staff")
            .rate_limited(),
        form!(["deletetrack", TRACK], EDIT, tracks::delete)
            .help("help.perm.deletetrack", "perm deletetrack staff")
            .rate_limited(),
        form!(["track", TRACK, "append", GROUP], EDIT, tracks::insert)
            .help("help.perm.track-append", "perm track staff append mod")
            .rate_limited(),
        form!(["track", TRACK, "insert", GROUP, POSITION], EDIT, tracks::insert)
            .help("help.perm.track-insert", "perm track staff insert helper 1")
            .rate_limited(),
        form!(["track", TRACK, "remove", GROUP], EDIT, tracks::remove)
            .help("help.perm.track-remove", "perm track staff remove helper")
            .rate_limited(),
        form!(["log", [PAGE]], EDIT, log).help("help.perm.log", "perm log 2").rate_limited(),
        form!(["reload|sync"], EDIT, reload).help("help.perm.reload", "perm reload").rate_limited(),
    ],
};

fn is_temporary(_: &CommandCall, verb: &str) -> Result<bool, CommandError> {
    Ok(verb.ends_with("temp"))
}

fn holder_names(line: Completion<'_>) -> Vec<String> {
    match line.before.first() {
        Some(kind) if kind.eq_ignore_ascii_case("group") => line.services.permissions.group_names(),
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

impl CommandCall {
    async fn editor(&self) -> Result<(Editor<'_>, Options), CommandError> {
        let removal = self.optional(UNSET)?.or(self.optional(REMOVE)?);
        let is_temporary = removal.or(self.optional(SET)?).or(self.optional(ADD)?) == Some(true);
        self.editor_for(Verb { is_removal: removal.is_some(), is_temporary }, &self.each(OPTIONS)?).await
    }

    async fn editor_for(&self, verb: Verb, words: &[String]) -> Result<(Editor<'_>, Options), CommandError> {
        let target = self.look_up(HOLDER).await?;
        let (scope, options) = options::parse(&self.services, verb, words)?;
        Ok((Editor { call: self, target, scope }, options))
    }

    /// Returns a test for the kind of entry that the line names. Without a kind, every entry passes.
    fn kind_filter(&self) -> Result<impl Fn(&Entry) -> bool + use<>, CommandError> {
        let kind = self.optional(ENTRY_KIND)?;
        Ok(move |entry: &Entry| {
            kind.as_deref().is_none_or(|kind| match entry.grant {
                Grant::Node { .. } => kind == "permission",
                Grant::Parent(_) => kind == "parent",
                Grant::Meta { .. } => kind == "meta",
            })
        })
    }
}

async fn clear(call: CommandCall) -> CommandResult {
    let (editor, options) =
        call.editor_for(Verb { is_removal: true, is_temporary: false }, &call.each(OPTIONS)?).await?;
    options.check_only_scope(&call)?;
    editor.clear(call.kind_filter()?).await
}

async fn info(call: CommandCall) -> CommandResult {
    call.editor().await?.0.list(call.kind_filter()?).await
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
    let key = &call.optional(META_KEY)?.unwrap_or_else(|| "color".to_owned());
    let (editor, options) = call.editor().await?;
    editor.set_with(edit::parse_meta(key, &call.get(META_VALUE)?)?, options.expires, options.overlap).await
}

async fn unset_meta(call: CommandCall) -> CommandResult {
    let key = &call.get(META_KEY)?;
    let (editor, options) = call.editor().await?;
    editor.unset_some(key, edit::parse_meta(key, "")?, options.removal).await
}

async fn log(call: CommandCall) -> CommandResult {
    let log = call.services.store.audit_log(call.optional(PAGE)?.unwrap_or(0), PAGE_SIZE).await?;
    let line = |AuditRecord { at, actor, change }| {
        message!("perm.log", time = at.strftime("%Y-%m-%d %H:%M:%S UTC"), actor = actor, change = change)
    };
    Ok(if log.is_empty() { vec![message!("perm.no-entries")] } else { log.into_iter().map(line).collect() })
}

async fn reload(call: CommandCall) -> CommandResult {
    reload_from(&call).await
}

async fn reload_from(call: &CommandCall) -> CommandResult {
    call.services.permissions.sync().await?;
    Ok(vec![message!("perm.reloaded")])
}
