//! Decides where connections with an unknown protocol version may be relayed. Relaying must not skip any rule.

use std::sync::Arc;

use super::{Config, Report, Source};
use crate::protocol::forwarding::Forwarding;
use crate::routing::Server;

impl Config {
    /// Returns the first server of a forced host that accepts relayed connections.
    pub fn relay_for(&self, host: &str) -> Option<&Arc<Server>> {
        self.routes.forced(host).iter().flat_map(|name| self.servers_of(name)).find(|server| server.accepts_relays)
    }

    /// Names the first rule on a server that requires reading a player's packets.
    fn packet_rule_on(&self, server: &str) -> Option<String> {
        let in_file = self.worlds.on(server).find_map(|world| {
            let keys = [
                ("museum", !world.museums.is_empty()),
                ("queue", world.queue.is_some()),
                ("permission", world.permission.is_some()),
                ("portals", !self.logic.entrances.portals(world).is_empty()),
            ];
            keys.iter().find(|(_, is_set)| *is_set).map(|(key, _)| format!("`{key}` of the world `{}`", world.name))
        });
        let worlds: Vec<_> = self.worlds.on(server).map(|world| world.name.as_str()).collect();
        let permissions = &self.settings.permissions;
        let shared = [
            ("the rules on commands", self.logic.commands.reach(&worlds)),
            ("`permissions.build`", permissions.build),
            ("`permissions.deny`", !permissions.deny.is_empty()),
        ];
        in_file.or_else(|| shared.iter().find(|(_, is_set)| *is_set).map(|(rule, _)| (*rule).to_owned()))
    }
}

pub fn check(source: &Source, config: &Config, report: &mut Report) {
    for server in config.servers.values().filter(|server| server.accepts_relays) {
        let problem = |message: String| source.problem_at(&["servers", &server.label, "relay"], message);
        if server.forwarding != Forwarding::None {
            report.errors.push(problem(
                "a relayed player cannot be forwarded, and could forge it; give this server `forwarding: none`".into(),
            ));
        }
        if let Some(rule) = config.packet_rule_on(&server.name) {
            report
                .errors
                .push(problem(format!("a relayed player's packets are not read, so {rule} would not hold for them")));
        }
        let mut routed =
            config.routes.forced_hosts.iter().flat_map(|(_, names)| names).flat_map(|name| config.servers_of(name));
        if !routed.any(|each| each.name == server.name) {
            report.warnings.push(problem("relaying goes by host name, and none of `forced-hosts` leads here".into()));
        }
    }
}
