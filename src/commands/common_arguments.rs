//! The arguments that several commands take.

use std::sync::Arc;

use uuid::Uuid;

use super::argument::{Argument, Completion, Lookup};
use super::completion::MAX_COMPLETIONS;
use crate::config::World;
use crate::hosting::Console;
use crate::model::HolderId;
use crate::player::PlayerHandle;
use crate::rules::permissions::edit;
use crate::services::selection::Target;
use crate::text::messages::{Message, message};

/// A player who is online on any proxy of the cluster.
pub const ONLINE_PLAYER: Argument<Arc<PlayerHandle>> =
    Argument::new("player", "help.argument.online-player", |call, name| Ok(call.services.directory.online(name)?))
        .completing(player_names);

/// A player who is online on this proxy.
pub const LOCAL_PLAYER: Argument<Arc<PlayerHandle>> =
    Argument::new("player", "help.argument.online-player", |call, name| Ok(call.services.directory.local(name)?))
        .completing(player_names);

/// A player who has joined before.
pub const KNOWN_PLAYER: Argument<Lookup<Uuid>> =
    Argument::<Lookup<_>>::new("player", "help.argument.known-player", |call, name| {
        let (services, name) = (call.services.clone(), name.to_owned());
        Ok(Box::pin(async move { Ok(services.directory.known(&name).await?) }))
    })
    .completing(player_names);

/// A player's name or UUID, even if that player has never joined.
pub const ANY_PLAYER: Argument<Lookup<Target>> =
    Argument::new("player", "help.argument.any-player", |call, name| Ok(call.user_named(name)))
        .completing(player_names);

pub const WORLD: Argument<Arc<World>> =
    Argument::new("world", "help.argument.world", |call, name| call.world_named(name).cloned()).completing(world_names);

/// The name of a world or a server group, in lower case.
pub const DESTINATION: Argument<String> =
    Argument::new("destination", "help.argument.destination", |call, name| call.destination_named(name))
        .completing(|line| owned(line.config.destinations()));

/// The lower-case name of a server, and its console.
pub const CONSOLE_SERVER: Argument<(String, Arc<Console>)> =
    Argument::new("server", "help.argument.console-server", |call, name| {
        let server = name.to_lowercase();
        call.console(&server).map(|console| (server, console))
    })
    .completing(console_names);

/// A valid name for a permission group. The group does not have to exist.
pub const GROUP: Argument<String> =
    Argument::new("group", "help.argument.group", |_, name| Ok(edit::parse_group(name)?))
        .completing(|line| line.services.permissions.group_names());

pub const REASON: Argument<String> = Argument::text("reason", "help.argument.reason").rest();

pub const YES: Argument<()> = Argument::flag("--yes", "help.argument.yes");

/// This is `true` for `add`.
pub const ADD_OR_REMOVE: Argument<bool> = Argument::choice("add|remove", |_, word| Ok(word == "add"));

/// Warns that something was given to a name that no player has joined with, because the name may be misspelt.
pub fn never_joined_warning(target: &Target) -> Option<Message> {
    matches!(target.id, HolderId::Name(_)).then(|| message!("command.never-joined", player = target.name))
}

pub fn player_names(line: Completion<'_>) -> Vec<String> {
    line.services.players.names_starting_with(line.partial, MAX_COMPLETIONS)
}

pub fn world_names(line: Completion<'_>) -> Vec<String> {
    owned(line.config.worlds.names())
}

pub fn console_names(line: Completion<'_>) -> Vec<String> {
    line.config.logic.known_names.consoles.clone()
}

pub fn owned<'a>(words: impl IntoIterator<Item = &'a str>) -> Vec<String> {
    words.into_iter().map(str::to_owned).collect()
}
