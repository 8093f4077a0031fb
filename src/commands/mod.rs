//! The proxy's commands: one list, for chat, the console and `gatehouse ctl`.

mod access_lists;
mod archives;
mod backups;
mod call;
mod completion;
mod cooldowns;
mod dispatch;
mod drain;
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
mod variables;
mod web;
mod world;
mod write_limit;

pub use completion::complete;
pub use dispatch::{Commands, run, run_on_console};

use self::call::CommandCall;
use self::help::HELP;
use self::syntax::Syntax;
use crate::services::{CommandResult, Pending};

const ROOT: &str = "gatehouse";

const COMMAND_ALIASES: [(&str, &str); 2] = [("!!qb", "backup"), ("zipextractor", "ze")];

pub struct Command {
    name: &'static str,
    short_name: ShortNamePolicy,
    forms: &'static [Form],
}

/// Whether a command takes its short name, such as `/server`. `command-names` can override this.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ShortNamePolicy {
    /// The proxy takes the name, as Velocity does.
    Take,
    /// The proxy uses the name unless the backend has a command with that name.
    Yield,
    /// The command is only available as `/gatehouse <name>`.
    None,
}

struct Form {
    syntax: Syntax,
    node: &'static str,
    run: fn(CommandCall) -> Pending<'static, CommandResult>,
}

/// Declares one form of a command, for example `form!("<player>", NODE, handler)`.
macro_rules! form {
    ($syntax:expr, $node:expr, $handler:path) => {
        $crate::commands::Form {
            syntax: $crate::commands::Syntax($syntax),
            node: $node,
            run: |call| Box::pin($handler(call)),
        }
    };
}
use form;

static COMMANDS: &[Command] = &[
    HELP,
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
    world::WORLD,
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

/// Returns whether plugins are forbidden to use this command name.
pub fn is_reserved(name: &str) -> bool {
    names()
        .into_iter()
        .chain(COMMAND_ALIASES.map(|(other, _)| other))
        .chain([ROOT])
        .any(|own| own.eq_ignore_ascii_case(name))
}
