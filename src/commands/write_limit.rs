//! Which commands count against `limits.writes-per-minute`. Payments are counted where they are made.

use crate::rules::permissions::nodes::*;
use crate::services::{Sender, Services};
use crate::text::messages::{Message, message};

/// The commands under these nodes add to the ledger, the audit log or `data/backups/`.
const WRITE_NODES: &[&str] = &[
    BANS_EDIT,
    COMMANDS_CLEAR_COOLDOWNS,
    COMMANDS_CLEAR_USES,
    COMMANDS_CLEAR_WARMUPS,
    COMMANDS_GLOBAL_RESET,
    COMMANDS_SET,
    CONSOLE_RUN,
    DEMOTE,
    MAINTENANCE_EDIT,
    MONEY_EDIT,
    MUSEUM_ADMIN,
    PERMISSIONS_EDIT,
    PROMOTE,
    QUEUE_ADMIN,
    QUEUE_VIP,
    VARIABLES_EDIT,
    WHITELIST_EDIT,
    WORLD_SET_PORTAL,
    WORLD_SET_SPAWN,
    WORLD_SET_TRANSFER,
];

impl Services {
    /// The console and the HTTP API have no limit, since scripts make bulk changes through them.
    pub(super) fn check_write_limit(&self, sender: &Sender, node: &str) -> Result<(), Message> {
        let Sender::Player(player, _) = sender else { return Ok(()) };
        if WRITE_NODES.contains(&node) && !self.accounts.write_limit.allows(player.identity.profile.id) {
            return Err(message!("command.too-fast"));
        }
        Ok(())
    }
}
