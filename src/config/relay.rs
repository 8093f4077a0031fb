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
}

pub fn check(source: &Source, config: &Config, report: &mut Report) {
    for server in config.servers.values().filter(|server| server.accepts_relays) {
        let problem = |message: String| source.problem_at(&["servers", &server.label, "relay"], message);
        if server.forwarding != Forwarding::None {
            report.errors.push(problem(
                "a relayed player cannot be forwarded, and could pretend to be someone else. Give this server `forwarding: none`.".into(),
            ));
        }
        if let Some(rule) = &config.logic.on_server(&server.name).first_setting {
            report
                .errors
                .push(problem(format!("a relayed player's packets are not read, so {rule} would not apply to them. Remove that setting or `relay`.")));
        }
        let mut routed =
            config.routes.forced_hosts.iter().flat_map(|(_, names)| names).flat_map(|name| config.servers_of(name));
        if !routed.any(|each| each.name == server.name) {
            report.warnings.push(problem("`relay` has no effect, because only players who use a forced host are relayed. Add this server to `forced-hosts`.".into()));
        }
    }
}
