//! Helpers shared by the Velocity and BungeeCord importers.

use super::imported::Haul;
use super::located_value::Spot;
use crate::config;
use crate::lang::address::Address;
use crate::routing::HostPattern;
use crate::text::markup::Template;
use crate::yaml::tree::Tree;

/// Those proxies trust a PROXY protocol header from any IP address. A load balancer is nearly always in one of these
/// ranges.
const NEARBY: [&str; 6] = ["127.0.0.0/8", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "::1", "fc00::/7"];

impl Haul<'_> {
    /// Returns the value if it is set. A value that is not a valid `T` is left out with a note.
    pub fn read<T: serde::de::DeserializeOwned>(&mut self, spot: &Spot) -> Option<T> {
        self.keep(spot, spot.tree.read::<Option<T>>()).flatten()
    }

    pub(super) fn copy<T: serde::de::DeserializeOwned + ToString>(&mut self, spot: &Spot, trail: &[&str]) {
        if let Some(value) = self.read::<T>(spot) {
            self.setting(trail, value.to_string());
        }
    }

    pub(super) fn copy_milliseconds(&mut self, spot: &Spot, limit: &str) {
        if let Some(milliseconds) = self.read::<std::num::NonZeroU32>(spot) {
            self.setting(&["limits", limit], format!("{milliseconds}ms"));
        }
    }

    /// Converts a limit of `logins` per period into logins per minute. The value read is the period in milliseconds.
    pub(super) fn throttle(&mut self, spot: &Spot, logins: i64) {
        match self.read::<i64>(spot) {
            Some(period @ 1..) => self.setting(
                &["limits", "logins-per-minute"],
                (logins.clamp(1, 1000) * 60_000 / period).max(1).to_string(),
            ),
            Some(_) => self.note(spot, "logins are still limited, by `limits.logins-per-minute`"),
            None => {}
        }
    }

    pub(super) fn motd(&mut self, spot: &Spot) -> Option<Tree> {
        // In our MOTD, a brace or a percent sign could start a placeholder.
        let written = self.read::<String>(spot)?;
        let has_placeholders = !self.keep(spot, written.parse::<Template>())?.placeholders().is_empty();
        Some(if has_placeholders { written.replace('{', "\\{").replace('%', "\\%") } else { written }.into())
    }

    /// Adds a server, and returns its normalized name.
    pub(super) fn server(&mut self, label: &str, address: &Spot) -> Option<String> {
        let name = self.keep(address, config::name("server", label))?;
        let address = self.read::<Address>(address)?;
        self.setting(&["servers", label, "address"], address.to_string());
        Some(name)
    }

    /// Returns the names that are known servers, without duplicates.
    pub(super) fn route(&mut self, spots: &[Spot], servers: &[String]) -> Option<Tree> {
        let known = |spot: &Spot| {
            let name = Some(spot.text().to_lowercase()).filter(|name| servers.contains(name));
            self.keep(spot, name.ok_or_else(|| format!("there is no server `{}`", spot.text())))
        };
        let names: indexmap::IndexSet<_> = spots.iter().filter_map(known).collect();
        (!names.is_empty()).then(|| names.into_iter().collect())
    }

    pub(super) fn forced_hosts(&mut self, hosts: &Spot, servers: &[String]) {
        for (host, spot) in hosts.entries() {
            if let Some(route) =
                self.keep(&spot, host.parse::<HostPattern>()).and_then(|_| self.route(&spot.items(), servers))
            {
                self.setting(&["forced-hosts", host], route);
            }
        }
    }

    /// Converts a listener. `query` holds the setting that enables the query protocol, and then its port.
    pub(super) fn listener(
        &mut self,
        bind: &Spot,
        proxy_protocol: &Spot,
        query: [Spot; 2],
    ) -> Option<Vec<(String, Tree)>> {
        let mut listener = vec![("bind".to_owned(), self.read::<Address>(bind)?.to_string().into())];
        if proxy_protocol.flag() == Some(true) {
            self.note(
                proxy_protocol,
                "the PROXY protocol is taken from private addresses; list your balancers' in `proxy-protocol`",
            );
            listener.push(("proxy-protocol".into(), NEARBY.into_iter().collect()));
        }
        if query[0].flag() == Some(true) {
            listener.push((
                "query".into(),
                self.read::<u16>(&query[1]).map_or("true".into(), |port| port.to_string()).into(),
            ));
        }
        Some(listener)
    }

    /// Imports the `server-icon.png` that is beside the other proxy's config file.
    pub(super) fn icon(&mut self, file: &Spot) {
        let [theirs, ours] = [&file.source.path, &self.config.path]
            .map(|path| path.with_file_name("server-icon.png").canonicalize().ok());
        if let Some(path) = theirs.filter(|theirs| Some(theirs) != ours.as_ref())
            && self.keep(file, config::favicon::read(&path)).is_some()
        {
            self.setting(&["icon"], path.to_string_lossy().into_owned());
        }
    }

    /// Adds one note that lists the unknown settings that are enabled. A disabled setting needs no note.
    pub(super) fn leave_out_features(&mut self, section: &Spot, known: &[&str]) {
        let mut others = section.others(known);
        others.retain(|(_, spot)| {
            spot.flag() != Some(false) && !["-1", "0"].contains(&spot.text()) && !spot.tree.items().is_empty()
        });
        if let Some((_, first)) = others.first() {
            let keys = others.iter().map(|(key, _)| *key).collect::<Vec<_>>().join(", ");
            self.note(first, format!("left out, having no counterpart here: {keys}"));
        }
    }
}
