//! The proxy's commands: one list, for chat, the console and `gatehouse ctl`.

mod access_lists;
mod archives;
mod argument;
mod backups;
mod call;
mod common_arguments;
mod completion;
mod cooldowns;
mod declaration;
mod dispatch;
mod drain;
mod error;
mod help;
mod jobs;
mod menus;
mod money;
mod museum;
pub mod perm;
mod players;
mod plugin;
pub mod probe;
mod proxies;
mod proxy;
mod queue;
mod reload;
mod resets;
mod short_names;
pub mod syntax;
mod usage;
mod variables;
mod web;
mod world;

pub use completion::complete;
pub use dispatch::{Commands, run, run_on_console};

use self::argument::Argument;
use self::call::CommandCall;
use self::declaration::{Command, Form, ShortNamePolicy, Topic, form};
use self::error::{CommandError, CommandResult};
use crate::services::Sender;

const ROOT: &str = "gatehouse";

const COMMAND_ALIASES: [(&str, &str); 2] = [("!!qb", "backup"), ("zipextractor", "ze")];

static COMMANDS: &[Command] = &[
    help::HELP,
    players::SERVER,
    players::HUB,
    players::LIST,
    players::FIND,
    players::SEND,
    players::ALERT,
    players::KICK,
    queue::QUEUE,
    queue::JOIN,
    queue::VIP,
    world::WORLD_COMMAND,
    access_lists::BAN,
    access_lists::BAN_IP,
    access_lists::UNBAN,
    access_lists::BANLIST,
    access_lists::WHITELIST,
    access_lists::MAINTENANCE,
    perm::PERM,
    perm::YAPP,
    perm::PROMOTE,
    perm::DEMOTE,
    money::BALANCE,
    money::PAY,
    money::ECO,
    variables::VARIABLE,
    menus::OPEN,
    menus::ANSWER,
    menus::MENU,
    menus::REWARDS,
    backups::BACKUP,
    resets::RWR,
    archives::ZE,
    museum::MUSEUM,
    cooldowns::BCD,
    cooldowns::CONFIRM,
    cooldowns::CANCEL,
    reload::RELOAD,
    web::WEB,
    web::BM,
    plugin::PLUGIN,
    proxy::CONSOLE,
    proxy::STATUS,
    probe::PROBE,
    proxy::TRACE,
    proxies::PROXIES,
    drain::DRAIN,
    proxy::STOP,
    proxy::SHUTDOWN,
];

pub fn names() -> Vec<&'static str> {
    COMMANDS.iter().map(|command| command.name).collect()
}

/// Finds a built-in command by its name or alias, if the sender may use it.
fn find(sender: &Sender, name: &str) -> Option<&'static Command> {
    let name = COMMAND_ALIASES.iter().find(|(alias, _)| alias.eq_ignore_ascii_case(name)).map_or(name, |(_, own)| own);
    COMMANDS.iter().find(|command| command.name.eq_ignore_ascii_case(name) && command.is_for(sender))
}

/// Returns what the sender types before the name of a built-in command.
fn prefix_for(sender: &Sender) -> &'static str {
    if matches!(sender, Sender::Player(..)) { "/gatehouse " } else { "" }
}

/// Returns whether plugins are forbidden to use this command name.
pub fn is_reserved(name: &str) -> bool {
    names()
        .into_iter()
        .chain(COMMAND_ALIASES.map(|(other, _)| other))
        .chain([ROOT])
        .any(|own| own.eq_ignore_ascii_case(name))
}
