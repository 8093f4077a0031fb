//! Limits how often one IP address may connect and log in.

use std::net::IpAddr;
use std::time::{Duration, Instant};

use dashmap::DashMap;
use governor::{DefaultDirectRateLimiter, DefaultKeyedRateLimiter, Quota, RateLimiter};
use ipnet::IpNet;

use super::logged_address::LoggedAddress;
use crate::config::{Limits, Subnet};

const CLEANUP_INTERVAL: Duration = Duration::from_secs(60);
/// How long an IP address counts as Geyser's after a Bedrock player has come from it.
const GEYSER_TTL: Duration = Duration::from_secs(3600);

pub struct ConnectionLimiter {
    exempt: Vec<IpNet>,
    connections: DefaultKeyedRateLimiter<IpAddr>,
    logins: DefaultKeyedRateLimiter<IpAddr>,
    /// All Bedrock players connect from these IP addresses, so their connections are not limited.
    geysers: DashMap<IpAddr, Instant>,
    /// This keeps a connection flood from flooding the log too.
    log_limiter: DefaultDirectRateLimiter,
}

impl ConnectionLimiter {
    pub fn new(limits: &Limits) -> Self {
        Self {
            exempt: limits.exempt.iter().map(|subnet| subnet.0).collect(),
            connections: RateLimiter::keyed(Quota::per_minute(limits.connections_per_minute)),
            logins: RateLimiter::keyed(Quota::per_minute(limits.logins_per_minute)),
            geysers: DashMap::new(),
            log_limiter: RateLimiter::direct(Quota::per_minute(std::num::NonZeroU32::MIN)),
        }
    }

    pub fn allows_connection(&self, address: IpAddr, logged: impl FnOnce() -> LoggedAddress) -> bool {
        let allowed = self.geysers.contains_key(&address) || self.allows(&self.connections, address);
        if !allowed && self.log_limiter.check().is_ok() {
            let address = logged();
            tracing::warn!(
                "{address} is over limits.connections-per-minute, so new connections from this IP address are dropped"
            );
        }
        allowed
    }

    /// Call this for an IP address that has proved that it has the Floodgate key.
    pub fn note_geyser(&self, address: IpAddr) {
        self.geysers.insert(address, Instant::now());
    }

    pub fn allows_login(&self, address: IpAddr) -> bool {
        self.allows(&self.logins, address)
    }

    fn allows(&self, limiter: &DefaultKeyedRateLimiter<IpAddr>, address: IpAddr) -> bool {
        self.exempt.iter().any(|subnet| subnet.contains(&address))
            || limiter.check_key(&Subnet::ipv6_prefix(address).0.addr()).is_ok()
    }

    /// Runs until it is dropped.
    pub async fn forget_idle_addresses(&self) {
        loop {
            tokio::time::sleep(CLEANUP_INTERVAL).await;
            self.geysers.retain(|_, last_login| last_login.elapsed() < GEYSER_TTL);
            for limiter in [&self.connections, &self.logins] {
                limiter.retain_recent();
                limiter.shrink_to_fit();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_ipv6_prefix_shares_one_limit() {
        let connection_limiter =
            ConnectionLimiter::new(&Limits { logins_per_minute: 1.try_into().unwrap(), ..Limits::default() });
        let allowed = ["2001:db8::1", "2001:db8::2", "2001:db8:0:1::1"]
            .map(|address| connection_limiter.allows_login(address.parse().unwrap()));
        assert_eq!(allowed, [true, false, true]);
    }
}
