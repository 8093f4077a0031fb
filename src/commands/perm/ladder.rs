//! `/promote` and `/demote`.

use super::editor::world_or_server_named;
use crate::commands::argument::Lookup;
use crate::commands::common_arguments::{player_names, world_names};
use crate::commands::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::model::{HolderId, Scope};
use crate::rules::permissions::ladder::{self, Ladder};
use crate::rules::permissions::{DEFAULT_GROUP, nodes};
use crate::services::Sender;
use crate::services::selection::Target;
use crate::text::messages::{Message, message};

/// YAPP's `o:` prefix for an offline player is accepted too.
const RANKED_PLAYER: Argument<Lookup<Target>> = Argument::new("player", "help.argument.any-player", |call, name| {
    Ok(call.user_named(name.strip_prefix("o:").unwrap_or(name)))
})
.completing(player_names);
const LADDER_WORLD: Argument<String> =
    Argument::new("world", "help.argument.world", |call, name| Ok(world_or_server_named(&call.services, name, true)?))
        .completing(world_names);

pub const PROMOTE: Command = Command {
    name: "promote",
    topic: Topic::Permissions,
    description: "help.promote",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([RANKED_PLAYER, [LADDER_WORLD]], nodes::PROMOTE, promote)
        .help("help.promote", "promote Alex")
        .rate_limited()],
};

pub const DEMOTE: Command = Command {
    name: "demote",
    topic: Topic::Permissions,
    description: "help.demote",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([RANKED_PLAYER, [LADDER_WORLD]], nodes::DEMOTE, demote)
        .help("help.demote", "demote Alex")
        .rate_limited()],
};

async fn promote(call: CommandCall) -> CommandResult {
    step(&call, nodes::PROMOTE, 1).await
}

async fn demote(call: CommandCall) -> CommandResult {
    step(&call, nodes::DEMOTE, -1).await
}

async fn step(call: &CommandCall, node: &str, direction: isize) -> CommandResult {
    let services = &call.services;
    let target = call.look_up(RANKED_PLAYER).await?;
    let scope = Scope::new(None, call.optional(LADDER_WORLD)?);
    let ladders = services.permissions.ladders(&call.config.settings.permissions);
    // An imported ladder starts at the other plugin's default group, which ours inherits.
    let default = services.permissions.grants(&HolderId::Group(DEFAULT_GROUP.into())).await?;
    let inherited = ladder::memberships(default.entries(), &Scope::default());

    let audit = call.audit_entry();
    let moved = services.permissions.edit(&target.id, audit, |entries| {
        let mut groups = ladder::memberships(entries, &scope);
        // A per-world group adds to the global groups, so a player can be promoted in a world but not demoted below
        // them.
        if groups.is_empty() && direction > 0 {
            groups = ladder::memberships(entries, &Scope::default());
        }
        if groups == [DEFAULT_GROUP] {
            groups.extend(inherited);
        }
        let (ladder, from) =
            ladder::place(&ladders, &groups).ok_or_else(|| message!("ladder.not-on-one", player = target.name))?;
        let to = from.checked_add_signed(direction).filter(|to| *to < ladder.groups.len());
        let to = to.ok_or_else(|| message!("ladder.at-its-end", player = target.name, ladder = ladder.name))?;
        authorise(&call.sender, &target, &format!("{node}.{}", ladder.name), ladder, from.max(to))?;
        ladder::replace(entries, &scope, &ladder.groups[from], &ladder.groups[to]);
        Ok::<_, CommandError>(message!(
            "ladder.moved",
            player = target.name,
            from = ladder.groups[from],
            to = ladder.groups[to]
        ))
    });
    Ok([moved.await?].into_iter().chain(call.pending_name_warning(&target)).collect())
}

/// A player above a ladder's first rank can only move others below that player's own rank. Nobody can move themselves.
/// The node for editing permissions lifts both limits.
fn authorise(
    sender: &Sender,
    target: &Target,
    node: &str,
    ladder: &Ladder,
    highest_rank: usize,
) -> Result<(), Message> {
    let Some((id, resolver)) = sender.id().zip(sender.resolver()) else { return Ok(()) };
    let is_self = target.id == HolderId::User(id);
    let is_outranked = ladder.highest_index(&resolver.groups()).is_some_and(|own| own > 0 && own <= highest_rank);
    match resolver.has(node) && (resolver.has(nodes::PERMISSIONS_EDIT) || !(is_self || is_outranked)) {
        true => Ok(()),
        false => Err(message!("ladder.not-allowed", player = target.name, ladder = ladder.name)),
    }
}
