//! A player's IP address as the log shows it.

use std::fmt;
use std::net::IpAddr;

use super::NetState;

pub struct LoggedAddress(Option<IpAddr>);

impl NetState {
    /// Hides the address if `log-ip-addresses` is off.
    pub(super) fn logged(&self, address: IpAddr) -> LoggedAddress {
        LoggedAddress(self.services.config().settings.log_ip_addresses.then_some(address))
    }

    pub(super) fn allows_connection(&self, address: IpAddr) -> bool {
        self.connection_limiter.allows_connection(address, || self.logged(address))
    }
}

impl fmt::Display for LoggedAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Some(address) => address.fmt(f),
            None => f.write_str("<hidden IP address>"),
        }
    }
}
