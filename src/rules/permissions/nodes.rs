//! The proxy's own permission nodes.

pub const BUILD: &str = "gatehouse.world.build";
pub const CONSOLE_RUN: &str = "gatehouse.console.run";
pub const DEMOTE: &str = "gatehouse.permissions.demote";
pub const MENU_ADMIN: &str = "gatehouse.menu.admin";
pub const MENU_REWARDS: &str = "gatehouse.menu.rewards";
pub const MENU_USE: &str = "gatehouse.menu.use";
pub const MONEY_BALANCE: &str = "gatehouse.money.balance";
pub const MONEY_EDIT: &str = "gatehouse.money.edit";
pub const MONEY_INSPECT: &str = "gatehouse.money.inspect";
pub const MONEY_PAY: &str = "gatehouse.money.pay";
pub const MUSEUM_ADMIN: &str = "gatehouse.museum.admin";
pub const MUSEUM_VERSION: &str = "gatehouse.museum.version";
pub const MUSEUM_BYPASS: &str = "gatehouse.museum.bypass";
pub const PERMISSIONS_EDIT: &str = "gatehouse.permissions.edit";
pub const PLAYERS_LIST: &str = "gatehouse.players.list";
pub const PLUGINS_ADMIN: &str = "gatehouse.plugins.admin";
pub const PLUGINS_USE: &str = "gatehouse.plugins.use";
pub const PROMOTE: &str = "gatehouse.permissions.promote";
pub const PROXY_HELP: &str = "gatehouse.proxy.help";
pub const PROXY_RELOAD: &str = "gatehouse.proxy.reload";
pub const PROXY_STOP: &str = "gatehouse.proxy.stop";
pub const PROXY_STATUS: &str = "gatehouse.proxy.status";
pub const PROXY_TRACE: &str = "gatehouse.proxy.trace";
pub const SERVER_SWITCH: &str = "gatehouse.server.switch";
pub const VARIABLES_EDIT: &str = "gatehouse.variables.edit";
pub const WEB_MENUS: &str = "gatehouse.web.menus";
pub const WEB_USE: &str = "gatehouse.web.use";
pub const WEB_WATCH: &str = "gatehouse.web.watch";

pub const BANS_EDIT: &str = "gatehouse.bans.edit";
pub const MAINTENANCE_BYPASS: &str = "gatehouse.maintenance.bypass";
pub const MAINTENANCE_EDIT: &str = "gatehouse.maintenance.edit";
pub const PLAYERS_ALERT: &str = "gatehouse.players.alert";
pub const PLAYERS_FIND: &str = "gatehouse.players.find";
pub const PLAYERS_KICK: &str = "gatehouse.players.kick";
pub const PLAYERS_SEND: &str = "gatehouse.players.send";
pub const QUEUE_ADMIN: &str = "gatehouse.queue.admin";
pub const QUEUE_BYPASS: &str = "gatehouse.queue.bypass";
pub const QUEUE_RESERVED: &str = "gatehouse.queue.reserved";
pub const QUEUE_USE: &str = "gatehouse.queue.use";
pub const QUEUE_VIP: &str = "gatehouse.queue.vip";
pub const SERVER_HUB: &str = "gatehouse.server.hub";
pub const WHITELIST_BYPASS: &str = "gatehouse.whitelist.bypass";
pub const WHITELIST_EDIT: &str = "gatehouse.whitelist.edit";
pub const WORLD_INFO: &str = "gatehouse.world.info";
pub const WORLD_LIST: &str = "gatehouse.world.list";
pub const WORLD_RELOAD: &str = "gatehouse.world.reload";
pub const WORLD_SET_PORTAL: &str = "gatehouse.world.set.portal";
pub const WORLD_SET_SPAWN: &str = "gatehouse.world.setspawn";
pub const WORLD_SET_TRANSFER: &str = "gatehouse.world.set.transfer";
pub const WORLD_SPAWN: &str = "gatehouse.world.spawn";
pub const WORLD_SPAWN_OTHER: &str = "gatehouse.world.spawn.other";
pub const WORLD_TP: &str = "gatehouse.world.tp";
pub const WORLD_TP_OTHER: &str = "gatehouse.world.tp.other";

pub const COMMANDS_CHECK: &str = "gatehouse.commands.check";
pub const COMMANDS_CLEAR_COOLDOWNS: &str = "gatehouse.commands.clearcooldowns";
pub const COMMANDS_CLEAR_USES: &str = "gatehouse.commands.clearuses";
pub const COMMANDS_CLEAR_WARMUPS: &str = "gatehouse.commands.clearwarmups";
pub const COMMANDS_CONFIRM: &str = "gatehouse.commands.confirm";
pub const COMMANDS_GLOBAL_RESET: &str = "gatehouse.commands.globalreset";
pub const COMMANDS_LIMITS: &str = "gatehouse.commands.limits";
pub const COMMANDS_SET: &str = "gatehouse.commands.set";
pub const DEATH_CLEARS_COOLDOWNS: &str = "gatehouse.commands.death.clear-cooldown";
pub const DEATH_RESETS_LIMITS: &str = "gatehouse.commands.death.reset-limit";

pub const BYPASS_ALL: &str = "gatehouse.commands.bypass.all";
pub const BYPASS_CONTAINERS: &str = "gatehouse.commands.bypass.containers";
pub const BYPASS_COOLDOWN: &str = "gatehouse.commands.bypass.cooldown";
pub const BYPASS_DEATH: &str = "gatehouse.commands.bypass.death";
pub const BYPASS_ITEMS: &str = "gatehouse.commands.bypass.items";
pub const BYPASS_LIMIT: &str = "gatehouse.commands.bypass.limit";
pub const BYPASS_MONEY: &str = "gatehouse.commands.bypass.money";
pub const BYPASS_NAMESPACES: &str = "gatehouse.commands.bypass.namespaces";
pub const BYPASS_WARMUP: &str = "gatehouse.commands.bypass.warmup";
pub const BYPASS_XP: &str = "gatehouse.commands.bypass.xp";

pub const ARCHIVE_COMPRESS: &str = "gatehouse.archives.compress";
pub const ARCHIVE_DEST: &str = "gatehouse.archives.dest";
pub const ARCHIVE_EXTRACT: &str = "gatehouse.archives.extract";
pub const ARCHIVE_FORCETERMINATE: &str = "gatehouse.archives.forceterminate";
pub const ARCHIVE_NOTIFY: &str = "gatehouse.archives.notify";
pub const ARCHIVE_OVERRIDE_COMPRESS: &str = "gatehouse.archives.override.compress";
pub const ARCHIVE_OVERRIDE_EXTRACT: &str = "gatehouse.archives.override.extract";
pub const ARCHIVE_PLUGINDIR: &str = "gatehouse.archives.plugindir";
pub const ARCHIVE_SETDEST: &str = "gatehouse.archives.setdest";
pub const ARCHIVE_SETSRC: &str = "gatehouse.archives.setsrc";
pub const ARCHIVE_SRC: &str = "gatehouse.archives.src";
pub const ARCHIVE_STATUS: &str = "gatehouse.archives.status";
pub const ARCHIVE_TERMINATE: &str = "gatehouse.archives.terminate";
pub const ARCHIVE_USE: &str = "gatehouse.archives.use";
pub const BACKUP_ABORT: &str = "gatehouse.backup.abort";
pub const BACKUP_BACK: &str = "gatehouse.backup.back";
pub const BACKUP_CONFIRM: &str = "gatehouse.backup.confirm";
pub const BACKUP_DEL: &str = "gatehouse.backup.del";
pub const BACKUP_LIST: &str = "gatehouse.backup.list";
pub const BACKUP_MAKE: &str = "gatehouse.backup.make";
pub const BACKUP_RENAME: &str = "gatehouse.backup.rename";
pub const BACKUP_VERIFY: &str = "gatehouse.backup.verify";
pub const RESET_ADMIN: &str = "gatehouse.reset.admin";
pub const RESET_BACK: &str = "gatehouse.reset.back";
pub const RESET_TP: &str = "gatehouse.reset.tp";
pub const WORLD_COPY: &str = "gatehouse.world.copy";
pub const WORLD_CREATE: &str = "gatehouse.world.create";
pub const WORLD_DELETE: &str = "gatehouse.world.delete";
pub const WORLD_IMPORT: &str = "gatehouse.world.import";
pub const WORLD_LOAD: &str = "gatehouse.world.load";
pub const WORLD_UNLOAD: &str = "gatehouse.world.unload";
pub const BACKUPS: [&str; 8] =
    [BACKUP_ABORT, BACKUP_BACK, BACKUP_CONFIRM, BACKUP_DEL, BACKUP_LIST, BACKUP_MAKE, BACKUP_RENAME, BACKUP_VERIFY];

// These are prefixes of nodes that end in a name.
pub const BYPASS_CANCEL: &str = "gatehouse.commands.bypass.cancel.";
pub const COMMAND_GROUP: &str = "gatehouse.commands.group.";
pub const DENY: &str = "gatehouse.deny.";
pub const QUEUE_PRIORITY: &str = "gatehouse.queue.priority.";
pub const SIGNS: &str = "gatehouse.signs.";

/// The prefixes of nodes that change which rules apply to a player. A wildcard broader than the prefix does not cover
/// them.
const FAMILIES: [&str; 3] = [DENY, COMMAND_GROUP, "gatehouse.commands.bypass."];

/// The nodes that every player has, unless an entry says otherwise.
const DEFAULT_NODES: &[&str] = &[
    COMMANDS_CHECK,
    COMMANDS_CONFIRM,
    COMMANDS_LIMITS,
    DEATH_CLEARS_COOLDOWNS,
    DEATH_RESETS_LIMITS,
    MENU_USE,
    MONEY_BALANCE,
    MONEY_PAY,
    MUSEUM_VERSION,
    PLUGINS_USE,
    PROXY_HELP,
    QUEUE_USE,
    RESET_BACK,
    RESET_TP,
    SERVER_HUB,
    SERVER_SWITCH,
];
const RESTRICTED_NODES: &[&str] = &[
    BUILD,
    BYPASS_ALL,
    COMMANDS_CLEAR_COOLDOWNS,
    COMMANDS_CLEAR_USES,
    COMMANDS_CLEAR_WARMUPS,
    COMMANDS_GLOBAL_RESET,
    COMMANDS_SET,
    CONSOLE_RUN,
    DEMOTE,
    MENU_ADMIN,
    MENU_REWARDS,
    MONEY_EDIT,
    MONEY_INSPECT,
    MUSEUM_ADMIN,
    PLUGINS_ADMIN,
    WEB_MENUS,
    WEB_USE,
    WEB_WATCH,
    MUSEUM_BYPASS,
    PERMISSIONS_EDIT,
    PLAYERS_LIST,
    PROMOTE,
    PROXY_RELOAD,
    PROXY_STOP,
    PROXY_STATUS,
    PROXY_TRACE,
    VARIABLES_EDIT,
    BANS_EDIT,
    MAINTENANCE_BYPASS,
    MAINTENANCE_EDIT,
    PLAYERS_ALERT,
    PLAYERS_FIND,
    PLAYERS_KICK,
    PLAYERS_SEND,
    QUEUE_ADMIN,
    QUEUE_BYPASS,
    QUEUE_RESERVED,
    QUEUE_VIP,
    WHITELIST_BYPASS,
    WHITELIST_EDIT,
    WORLD_INFO,
    WORLD_LIST,
    WORLD_RELOAD,
    WORLD_SET_PORTAL,
    WORLD_SET_SPAWN,
    WORLD_SET_TRANSFER,
    WORLD_SPAWN,
    WORLD_SPAWN_OTHER,
    WORLD_TP,
    WORLD_TP_OTHER,
    ARCHIVE_COMPRESS,
    ARCHIVE_DEST,
    ARCHIVE_EXTRACT,
    ARCHIVE_FORCETERMINATE,
    ARCHIVE_NOTIFY,
    ARCHIVE_OVERRIDE_COMPRESS,
    ARCHIVE_OVERRIDE_EXTRACT,
    ARCHIVE_PLUGINDIR,
    ARCHIVE_SETDEST,
    ARCHIVE_SETSRC,
    ARCHIVE_SRC,
    ARCHIVE_STATUS,
    ARCHIVE_TERMINATE,
    ARCHIVE_USE,
    BACKUP_ABORT,
    BACKUP_BACK,
    BACKUP_CONFIRM,
    BACKUP_DEL,
    BACKUP_LIST,
    BACKUP_MAKE,
    BACKUP_RENAME,
    BACKUP_VERIFY,
    RESET_ADMIN,
    WORLD_COPY,
    WORLD_CREATE,
    WORLD_DELETE,
    WORLD_IMPORT,
    WORLD_LOAD,
    WORLD_UNLOAD,
];

/// Our nodes, and the names that other plugins have for them. Each pair holds for the nodes below it too.
const ALIASES: &[(&str, &str)] = &[
    (BUILD, "yapp.build"),
    (DEMOTE, "yapp.demote"),
    (DENY, "yapp.deny."),
    (MUSEUM_ADMIN, "museumworld.admin"),
    (MUSEUM_BYPASS, "museumworld.bypass"),
    (PERMISSIONS_EDIT, "yapp.admin"),
    (PLAYERS_LIST, "velocity.command.glist"),
    (PROMOTE, "yapp.promote"),
    (SERVER_SWITCH, "velocity.command.server"),
    (PLAYERS_SEND, "velocity.command.send"),
    (PROXY_RELOAD, "velocity.command.reload"),
    (PLAYERS_ALERT, "bungeecord.command.alert"),
    (PLAYERS_FIND, "bungeecord.command.find"),
    (PLAYERS_KICK, "bungeecord.command.kick"),
    (PLAYERS_LIST, "bungeecord.command.list"),
    (PLAYERS_SEND, "bungeecord.command.send"),
    (PROXY_RELOAD, "bungeecord.command.reload"),
    (PROXY_STOP, "bungeecord.command.end"),
    (SERVER_SWITCH, "bungeecord.command.server"),
    (QUEUE_BYPASS, "exooqueue.vip"),
    (QUEUE_VIP, "exooqueue.vip"),
    (WORLD_INFO, "world.command.info"),
    (WORLD_LIST, "world.command.list"),
    (WORLD_RELOAD, "world.command.reload"),
    ("gatehouse.world.set.", "world.command.set."),
    (WORLD_SET_SPAWN, "world.command.setspawn"),
    (WORLD_SPAWN, "world.command.spawn"),
    (WORLD_TP, "world.command.tp"),
    (WORLD_COPY, "world.command.copy"),
    (WORLD_CREATE, "world.command.create"),
    (WORLD_DELETE, "world.command.delete"),
    (WORLD_IMPORT, "world.command.import"),
    (WORLD_LOAD, "world.command.load"),
    (WORLD_UNLOAD, "world.command.unload"),
    ("gatehouse.reset.", "resourceworldresetter."),
    (ARCHIVE_NOTIFY, "zipextractor.harmless.notify"),
    (ARCHIVE_STATUS, "zipextractor.harmless.status"),
    (PROXY_RELOAD, "zipextractor.admin.reload"),
    ("gatehouse.archives.", "zipextractor.admin."),
    (BYPASS_ALL, "booscooldowns.exception"),
    (BYPASS_ALL, "booscooldowns.norestriction"),
    ("gatehouse.commands.bypass.cancel.gamemode", "booscooldowns.nocancel.gamemodechange"),
    (BYPASS_CANCEL, "booscooldowns.nocancel."),
    (BYPASS_CONTAINERS, "booscooldowns.dontblock.interact"),
    (BYPASS_COOLDOWN, "booscooldowns.nocooldown"),
    (BYPASS_DEATH, "booscooldowns.start.cooldowns.death.exception"),
    (BYPASS_ITEMS, "booscooldowns.noitemcost"),
    (BYPASS_LIMIT, "booscooldowns.nolimit"),
    (BYPASS_MONEY, "booscooldowns.noprice"),
    (BYPASS_MONEY, "booscooldowns.noplayerpoints"),
    (BYPASS_NAMESPACES, "booscooldowns.syntaxblockerexception"),
    (BYPASS_WARMUP, "booscooldowns.nowarmup"),
    (BYPASS_XP, "booscooldowns.noxpcost"),
    (COMMANDS_CHECK, "booscooldowns.check.cooldown"),
    (COMMANDS_CLEAR_COOLDOWNS, "booscooldowns.clearcooldowns"),
    (COMMANDS_CLEAR_USES, "booscooldowns.clearuses"),
    (COMMANDS_CLEAR_WARMUPS, "booscooldowns.clearwarmups"),
    (COMMANDS_GLOBAL_RESET, "booscooldowns.globalreset"),
    (COMMANDS_LIMITS, "booscooldowns.list.limits"),
    (COMMANDS_SET, "booscooldowns.set"),
    (DEATH_CLEARS_COOLDOWNS, "booscooldowns.clear.cooldowns.death"),
    (DEATH_RESETS_LIMITS, "booscooldowns.clear.uses.death"),
    (PROXY_RELOAD, "booscooldowns.reload"),
    (SIGNS, "booscooldowns.signs."),
    // This must be last, because it matches every remaining boosCooldowns node.
    (COMMAND_GROUP, "booscooldowns."),
];

/// Returns a node's value when no entry covers it.
pub fn default_value(node: &str) -> bool {
    DEFAULT_NODES.contains(&canonical_name(node).as_str())
}

fn replace_prefix(node: &str, from: &str, to: &str) -> Option<String> {
    let rest = node.strip_prefix(from)?;
    (rest.is_empty() || rest.starts_with('.') || from.ends_with('.')).then(|| format!("{to}{rest}"))
}

fn canonical_name(node: &str) -> String {
    let node = node.to_lowercase();
    if node.starts_with("gatehouse.") {
        return node;
    }
    ALIASES.iter().find_map(|(ours, theirs)| replace_prefix(&node, theirs, ours)).unwrap_or(node)
}

/// Every name under which an entry can cover this node, ours first.
pub fn spellings(node: &str) -> Vec<String> {
    let own = canonical_name(node);
    let others: Vec<_> = ALIASES.iter().filter_map(|(ours, theirs)| replace_prefix(&own, ours, theirs)).collect();
    [own].into_iter().chain(others).collect()
}

/// Returns the entry of `FAMILIES` that a node or a `regex:` pattern starts with.
pub fn family(node: &str) -> Option<&'static str> {
    let own = canonical_name(&node.trim_start_matches("regex:").trim_start_matches('^').replace('\\', ""));
    FAMILIES.into_iter().find(|family| own.starts_with(family))
}

pub fn is_denial(node: &str) -> bool {
    family(node) == Some(DENY)
}

pub fn own() -> impl Iterator<Item = &'static str> {
    DEFAULT_NODES.iter().chain(RESTRICTED_NODES).copied()
}
