//! Helpers shared by the Velocity and BungeeCord importers.

use super::imported::ImportResult;
use super::located_value::Located;
use crate::config;
use crate::lang::address::Address;
use crate::routing::HostPattern;
use crate::text::markup::Template;
use crate::yaml::tree::Tree;

/// Those proxies trust a PROXY protocol header from any IP address. A load balancer is nearly always in one of these
/// ranges.
const PRIVATE_RANGES: [&str; 6] = ["127.0.0.0/8", "10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "::1", "fc00::/7"];

impl ImportResult<'_> {
    /// Returns the value if it is set. A value that is not a valid `T` is left out with a note.
    pub fn read<T: serde::de::DeserializeOwned>(&mut self, located: &Located) -> Option<T> {
        self.ok_or_note(located, located.tree.read::<Option<T>>()).flatten()
    }

    pub(super) fn copy<T: serde::de::DeserializeOwned + ToString>(&mut self, located: &Located, key_path: &[&str]) {
        if let Some(value) = self.read::<T>(located) {
            self.setting(key_path, value.to_string());
        }
    }

    pub(super) fn copy_milliseconds(&mut self, located: &Located, limit: &str) {
        if let Some(milliseconds) = self.read::<std::num::NonZeroU32>(located) {
            self.setting(&["limits", limit], format!("{milliseconds}ms"));
        }
    }

    /// Converts a limit of `logins` per period into logins per minute. The value read is the period in milliseconds.
    pub(super) fn throttle(&mut self, located: &Located, logins: i64) {
        match self.read::<i64>(located) {
            Some(period @ 1..) => self.setting(
                &["limits", "logins-per-minute"],
                (logins.clamp(1, 1000) * 60_000 / period).max(1).to_string(),
            ),
            Some(_) => self.note(located, "Gatehouse still limits logins; change that with `limits.logins-per-minute`"),
            None => {}
        }
    }

    pub(super) fn motd(&mut self, located: &Located) -> Option<Tree> {
        // In our MOTD, a brace or a percent sign could start a placeholder.
        let written = self.read::<String>(located)?;
        let has_placeholders = !self.ok_or_note(located, written.parse::<Template>())?.placeholders().is_empty();
        Some(if has_placeholders { written.replace('{', "\\{").replace('%', "\\%") } else { written }.into())
    }

    /// Adds a server, and returns its normalized name.
    pub(super) fn server(&mut self, label: &str, address: &Located) -> Option<String> {
        let name = self.ok_or_note(address, config::name("server", label))?;
        let address = self.read::<Address>(address)?;
        self.setting(&["servers", label, "address"], address.to_string());
        Some(name)
    }

    /// Returns the names that are known servers, without duplicates.
    pub(super) fn route(&mut self, values: &[Located], servers: &[String]) -> Option<Tree> {
        let known = |located: &Located| {
            let name = Some(located.text().to_lowercase()).filter(|name| servers.contains(name));
            self.ok_or_note(located, name.ok_or_else(|| format!("there is no server `{}`", located.text())))
        };
        let names: indexmap::IndexSet<_> = values.iter().filter_map(known).collect();
        (!names.is_empty()).then(|| names.into_iter().collect())
    }

    pub(super) fn forced_hosts(&mut self, hosts: &Located, servers: &[String]) {
        for (host, located) in hosts.entries() {
            if let Some(route) = self
                .ok_or_note(&located, host.parse::<HostPattern>())
                .and_then(|_| self.route(&located.items(), servers))
            {
                self.setting(&["forced-hosts", host], route);
            }
        }
    }

    /// Converts a listener. `query` holds the setting that enables the query protocol, and then its port.
    pub(super) fn listener(
        &mut self,
        bind: &Located,
        proxy_protocol: &Located,
        query: [Located; 2],
    ) -> Option<Vec<(String, Tree)>> {
        let mut listener = vec![("bind".to_owned(), self.read::<Address>(bind)?.to_string().into())];
        if proxy_protocol.flag() == Some(true) {
            self.note(
                proxy_protocol,
                "the PROXY protocol is now accepted from all private IP addresses; list only your load balancers' IP addresses in `proxy-protocol`",
            );
            listener.push(("proxy-protocol".into(), PRIVATE_RANGES.into_iter().collect()));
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
    pub(super) fn icon(&mut self, file: &Located) {
        let [theirs, ours] = [&file.source.path, &self.config.path]
            .map(|path| path.with_file_name("server-icon.png").canonicalize().ok());
        if let Some(path) = theirs.filter(|theirs| Some(theirs) != ours.as_ref())
            && self.ok_or_note(file, config::favicon::read(&path)).is_some()
        {
            self.setting(&["icon"], path.to_string_lossy().into_owned());
        }
    }

    /// Adds one note that lists the unknown settings that are enabled. A disabled setting needs no note.
    pub(super) fn note_unsupported_features(&mut self, section: &Located, known: &[&str]) {
        let mut others = section.others(known);
        others.retain(|(_, located)| {
            located.flag() != Some(false) && !["-1", "0"].contains(&located.text()) && !located.tree.items().is_empty()
        });
        if let Some((_, first)) = others.first() {
            let keys = others.iter().map(|(key, _)| *key).collect::<Vec<_>>().join(", ");
            self.note(first, format!("left out: Gatehouse has no settings like these: {keys}"));
        }
    }
}
