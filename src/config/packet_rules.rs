//! The list of rules that read a player's packets on a server.
//!
//! Listing a rule here is enough for the proxy to track what it needs, to refuse to relay players past it, to ask it
//! about each action, and to undo and log what it denies.

use super::entrances::WorldEntrances;
use super::{Settings, Worlds};
use crate::protocol::tracking::TrackedFacts;
use crate::rules::ActionCheck;
use crate::rules::commands::CommandRules;

pub struct PacketRule {
    /// The setting that turns the rule on, as an error message names it.
    pub setting: String,
    pub facts: TrackedFacts,
    /// This is `None` for a rule that judges joins, moves or commands, and not a player's actions.
    pub check: Option<ActionCheck>,
}

impl PacketRule {
    fn new(setting: impl Into<String>, facts: TrackedFacts, check: Option<ActionCheck>) -> Self {
        // Any check can deny a dig, and an old client must then be sent the real blocks.
        let facts = if check.is_some() { facts | TrackedFacts::BLOCK_RESYNC } else { facts };
        Self { setting: setting.into(), facts, check }
    }
}

pub fn on_server(
    server: &str,
    settings: &Settings,
    worlds: &Worlds,
    commands: &CommandRules,
    entrances: &WorldEntrances,
) -> Vec<PacketRule> {
    let mut rules = Vec::new();
    for world in worlds.on(server) {
        let key = |key: &str| format!("`{key}` of the world `{}`", world.name);
        for museum in &world.museums {
            rules.push(PacketRule::new(key("museum"), museum.facts(), Some(ActionCheck::Museums)));
        }
        if world.queue.is_some() {
            rules.push(PacketRule::new(key("queue"), TrackedFacts::empty(), None));
        }
        if world.permission.is_some() {
            rules.push(PacketRule::new(key("permission"), TrackedFacts::empty(), None));
        }
        for portal in entrances.portals(world) {
            rules.push(PacketRule::new(key("portals"), portal.facts(), None));
        }
    }

    let world_names: Vec<_> = worlds.on(server).map(|world| world.name.as_str()).collect();
    if commands.settings.has_signs {
        rules.push(PacketRule::new("the rules on commands", TrackedFacts::STANDING, Some(ActionCheck::Signs)));
    }
    if commands.apply_in(&world_names) {
        rules.push(PacketRule::new("the rules on commands", TrackedFacts::empty(), None));
    }

    let permissions = &settings.permissions;
    if permissions.build {
        rules.push(PacketRule::new("`permissions.build`", TrackedFacts::empty(), Some(ActionCheck::Permissions)));
    }
    for category in &permissions.deny {
        rules.push(PacketRule::new("`permissions.deny`", category.facts(), Some(ActionCheck::Permissions)));
    }
    rules
}
