//! The proxy's own nodes.

pub const BUILD: &str = "gatehouse.world.build";
pub const CONSOLE_RUN: &str = "gatehouse.console.run";
pub const DEMOTE: &str = "gatehouse.permissions.demote";
pub const MONEY_BALANCE: &str = "gatehouse.money.balance";
pub const MONEY_EDIT: &str = "gatehouse.money.edit";
pub const MONEY_INSPECT: &str = "gatehouse.money.inspect";
pub const MONEY_PAY: &str = "gatehouse.money.pay";
pub const MUSEUM_BYPASS: &str = "gatehouse.museum.bypass";
pub const PERMISSIONS_EDIT: &str = "gatehouse.permissions.edit";
pub const PLAYERS_LIST: &str = "gatehouse.players.list";
pub const PROMOTE: &str = "gatehouse.permissions.promote";
pub const PROXY_HELP: &str = "gatehouse.proxy.help";
pub const PROXY_STOP: &str = "gatehouse.proxy.stop";
pub const PROXY_TRACE: &str = "gatehouse.proxy.trace";
pub const SERVER_SWITCH: &str = "gatehouse.server.switch";
pub const VARIABLES_EDIT: &str = "gatehouse.variables.edit";

/// The start of the nodes that take something away. No broader wildcard covers them.
pub const DENY: &str = "gatehouse.deny.";
const YAPP_DENY: &str = "yapp.deny.";

/// Those that everyone has, unless an entry says otherwise.
const EVERYONE_S: [&str; 4] = [MONEY_BALANCE, MONEY_PAY, PROXY_HELP, SERVER_SWITCH];
const GRANTED: [&str; 12] = [
    BUILD,
    CONSOLE_RUN,
    DEMOTE,
    MONEY_EDIT,
    MONEY_INSPECT,
    MUSEUM_BYPASS,
    PERMISSIONS_EDIT,
    PLAYERS_LIST,
    PROMOTE,
    PROXY_STOP,
    PROXY_TRACE,
    VARIABLES_EDIT,
];

/// Our nodes, and the names that other plugins have for them. Each pair holds for the nodes below it too.
const ALIASES: [(&str, &str); 8] = [
    (BUILD, "yapp.build"),
    (DEMOTE, "yapp.demote"),
    (DENY, YAPP_DENY),
    (MUSEUM_BYPASS, "museumworld.bypass"),
    (PERMISSIONS_EDIT, "yapp.admin"),
    (PLAYERS_LIST, "velocity.command.glist"),
    (PROMOTE, "yapp.promote"),
    (SERVER_SWITCH, "velocity.command.server"),
];

/// A node's value where no entry covers it.
pub fn default_value(node: &str) -> bool {
    EVERYONE_S.contains(&spellings(node)[0].as_str())
}

/// Every name under which an entry can cover this node, ours first.
pub fn spellings(node: &str) -> Vec<String> {
    let node = node.to_lowercase();
    let below = |stem: &str| {
        node.strip_prefix(stem).filter(|rest| rest.is_empty() || rest.starts_with('.') || stem.ends_with('.'))
    };
    let aliased = ALIASES.iter().find_map(|&(ours, theirs)| {
        below(ours).or(below(theirs)).map(|rest| [ours, theirs].map(|stem| format!("{stem}{rest}")))
    });
    aliased.map_or_else(|| vec![node.clone()], Vec::from)
}

/// Whether a node, or the source of a pattern, is about denials.
pub fn is_denial(node: &str) -> bool {
    let node = node.trim_start_matches("regex:").trim_start_matches('^').replace('\\', "");
    node.starts_with(DENY) || node.starts_with(YAPP_DENY)
}

pub fn own() -> impl Iterator<Item = &'static str> {
    EVERYONE_S.into_iter().chain(GRANTED)
}
