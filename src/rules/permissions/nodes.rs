//! The proxy's own nodes.

pub const MUSEUM_BYPASS: &str = "gatehouse.museum.bypass";
pub const PERMISSIONS_EDIT: &str = "gatehouse.permissions.edit";
pub const PLAYERS_LIST: &str = "gatehouse.players.list";
pub const PROXY_HELP: &str = "gatehouse.proxy.help";
pub const PROXY_STOP: &str = "gatehouse.proxy.stop";
pub const PROXY_TRACE: &str = "gatehouse.proxy.trace";
pub const SERVER_SWITCH: &str = "gatehouse.server.switch";

/// Our nodes, and the names that other plugins have for them.
const ALIASES: [(&str, &str); 4] = [
    (MUSEUM_BYPASS, "museumworld.bypass"),
    (PERMISSIONS_EDIT, "yapp.admin"),
    (PLAYERS_LIST, "velocity.command.glist"),
    (SERVER_SWITCH, "velocity.command.server"),
];

/// A node's value where no entry covers it.
pub fn default_value(node: &str) -> bool {
    [PROXY_HELP, SERVER_SWITCH].contains(&node)
}

/// Every name under which an entry can cover this node.
pub(super) fn spellings(node: &str) -> Vec<String> {
    let node = node.to_lowercase();
    match ALIASES.iter().find(|(ours, theirs)| *ours == node || *theirs == node) {
        Some(&(ours, theirs)) => vec![ours.to_owned(), theirs.to_owned()],
        None => vec![node],
    }
}

pub fn own() -> impl Iterator<Item = &'static str> {
    [
        MUSEUM_BYPASS,
        PERMISSIONS_EDIT,
        PLAYERS_LIST,
        PROXY_HELP,
        PROXY_STOP,
        PROXY_TRACE,
        SERVER_SWITCH,
    ]
    .into_iter()
}
