//! Warns about a server whose address is that of the proxy, or of another server.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use indexmap::IndexMap;

use super::{Report, Settings, Source};
use crate::lang::address::Address;
use crate::routing::Server;

pub fn check(source: &Source, settings: &Settings, servers: &IndexMap<String, Arc<Server>>, report: &mut Report) {
    for (index, server) in servers.values().enumerate() {
        let Server { label, address, .. } = &**server;
        let warning = if settings.listeners.iter().any(|listener| accepts(&listener.bind, address)) {
            format!(
                "`{label}` has the proxy's own address, {address}, so the proxy would connect to itself. Use the \
                 `server-port` from that server's server.properties, for example: 127.0.0.1:25566"
            )
        } else if address.host.parse::<u16>().is_ok() {
            format!("`{label}` has a port but no host. Use both, for example: 127.0.0.1:{}", address.host)
        } else if let Some(other) = servers.values().take(index).find(|other| is_same(&other.address, address)) {
            format!(
                "`{label}` has the same address as `{}`, so both names lead to one server. Give each server its own port.",
                other.label
            )
        } else {
            continue;
        };
        report.warn(source, &["servers", label, "address"], warning);
    }
}

/// The IP address that a connection goes to, if that is known without a DNS lookup.
fn ip_of(address: &Address) -> Option<IpAddr> {
    let is_this_machine = address.host.eq_ignore_ascii_case("localhost") || address.host == "0.0.0.0";
    if is_this_machine { Some(Ipv4Addr::LOCALHOST.into()) } else { address.host.parse().ok() }
}

fn is_same(a: &Address, b: &Address) -> bool {
    a.port == b.port && (a.host.eq_ignore_ascii_case(&b.host) || ip_of(a).is_some_and(|ip| Some(ip) == ip_of(b)))
}

fn accepts(bind: &Address, target: &Address) -> bool {
    let accepts_loopback = bind.host.parse::<IpAddr>().ok().zip(ip_of(target)).is_some_and(|(bind, target)| {
        bind.is_unspecified() && target.is_loopback() && (bind.is_ipv6() || target.is_ipv4())
    });
    is_same(bind, target) || (accepts_loopback && bind.port == target.port)
}
