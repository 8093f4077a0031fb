//! `/yapp`: select a player or a group, and a world, and then change it with operators.

use super::editor::{Editor, world_or_server_named};
use super::guide;
use crate::commands::{
    Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form, syntax,
};
use crate::model::{Grant, HolderId, Scope};
use crate::rules::permissions::{edit, nodes};
use crate::services::selection::{Selection, Target};
use crate::store::AuditRecord;
use crate::text::messages::{Message, message};

const INPUT: Argument<String> = Argument::text("input", "help.argument.yapp-input").rest();

pub const YAPP: Command = Command {
    name: "yapp",
    topic: Topic::Permissions,
    description: "help.yapp",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([[INPUT]], nodes::PERMISSIONS_EDIT, yapp)
        .help("help.yapp", "yapp g:vip | + kit.fly")
        .rate_limited()],
};

impl Selection {
    pub(super) fn describe(&self) -> Message {
        match (&self.target, &self.world) {
            (None, None) => message!("yapp.nothing-selected"),
            (target, world) => {
                let (holder, world) =
                    (target.as_ref().map_or("-", |target| &target.name), world.as_deref().unwrap_or("*"));
                message!("yapp.selected", holder = holder, world = world)
            }
        }
    }
}

async fn yapp(call: CommandCall) -> CommandResult {
    let sender = call.sender.id();
    let input = call.verbatim(INPUT)?;
    let mut selection = call.services.selections.get(&sender).map(|selection| selection.clone()).unwrap_or_default();
    let outcome = if input.is_empty() || selection.screen.is_some() {
        Ok(guide::answer(&call, &mut selection, input).await)
    } else {
        run_all(&call, &mut selection, input).await
    };
    call.services.selections.insert(sender, selection);
    outcome
}

/// Runs each part of the input. A failed part does not stop the others, but it makes the whole command fail.
async fn run_all(call: &CommandCall, selection: &mut Selection, input: &str) -> CommandResult {
    let mut lines = Vec::new();
    let mut has_failed = false;
    for part in parts(input) {
        let outcome = run(call, selection, &syntax::words(part)).await;
        has_failed |= outcome.is_err();
        lines.extend(outcome.unwrap_or_else(|problem| vec![call.report(problem)]));
    }
    if has_failed { Err(Message::lines(lines).into()) } else { Ok(lines) }
}

/// Splits at each `|` that is not in quotes.
fn parts(input: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    input.split(move |c| {
        is_quoted ^= c == '"';
        c == '|' && !is_quoted
    })
}

pub(super) async fn run(call: &CommandCall, selection: &mut Selection, words: &[String]) -> CommandResult {
    let words: Vec<&str> = words.iter().map(String::as_str).collect();
    match words[..] {
        [] => return Ok(Vec::new()),
        ["?"] => return Ok(vec![selection.describe()]),
        ["@" | "reload"] | ["@", _] => return super::reload_from(call).await,
        [selector] => {
            // A failed selection clears the old one, so that later changes do not hit the wrong target.
            select(call, selection, selector).await.inspect_err(|_| selection.target = None)?;
            return Ok(vec![selection.describe()]);
        }
        _ => {}
    }
    let target = selection.target.clone().ok_or_else(|| message!("yapp.nothing-selected"))?;
    let editor = Editor { call, target, scope: Scope::new(None, selection.world.clone()) };
    match words[..] {
        ["=", key, ref value @ ..] | [key, "=", ref value @ ..] => match edit::parse_meta(key, &value.join(" "))? {
            grant if value.is_empty() => editor.unset(key, grant).await,
            grant => editor.set(grant, None).await,
        },
        [operator, item] => operate(&editor, &operator.to_lowercase(), item).await,
        _ => Err(message!("yapp.unknown-operator", operator = words[0]).into()),
    }
}

async fn select(call: &CommandCall, selection: &mut Selection, selector: &str) -> Result<(), CommandError> {
    match selector.split_once(':') {
        Some(("w", "")) => selection.world = None,
        Some(("w", world)) => selection.world = Some(world_or_server_named(&call.services, world, true)?),
        Some(("o", name)) => selection.target = Some(call.user_named(name).await?),
        Some(("g", name)) => {
            let target = Target::group(name)?;
            if let HolderId::Group(group) = &target.id {
                call.services
                    .permissions
                    .create_group(group.clone(), AuditRecord::now(call.sender.name(), format!("created group {group}")))
                    .await?;
            }
            selection.target = Some(target);
        }
        _ => {
            let part = selector.strip_prefix("p:").unwrap_or(selector).to_lowercase();
            let mut online = call.services.players.all();
            online.retain(|player| player.name().to_lowercase().starts_with(&part));
            let player = if let [only] = &online[..] { only.clone() } else { call.services.directory.local(&part)? };
            selection.target =
                Some(Target { id: HolderId::User(player.identity.profile.id), name: player.name().to_owned() });
        }
    }
    Ok(())
}

async fn operate(editor: &Editor<'_>, operator: &str, item: &str) -> CommandResult {
    let (is_group, name) = match (item.split_once(':'), operator) {
        (Some(("g", name)), _) => (true, name),
        (Some(("n", name)), _) => (false, name),
        (_, "+" | "-" | "?") => (!item.contains(['.', '*', ':']), item),
        _ => (operator.contains('g'), item),
    };
    let name = if is_group { edit::parse_group(name)? } else { edit::parse_node(name)? };
    let grant = |value| if is_group { Grant::Parent(name.clone()) } else { Grant::Node { node: name.clone(), value } };
    match (operator, is_group) {
        ("+" | "+n" | "n+" | "+g" | "g+", _) => editor.set(grant(true), None).await,
        ("-" | "-n" | "n-" | "-g" | "g-", _) => editor.unset(&name, grant(true)).await,
        ("--", false) => editor.set(grant(false), None).await,
        ("=g" | "g=" | "g", true) => editor.set_primary(name.clone(), true).await,
        ("^g", true) => editor.set_primary(name.clone(), false).await,
        ("?", true) => editor.check_membership(&name).await,
        ("?", false) => editor.check(&name).await,
        _ => Err(message!("yapp.unknown-operator", operator = operator).into()),
    }
}
