//! The `limits` section.

use std::net::IpAddr;
use std::num::NonZeroU32;
use std::str::FromStr;

use bytesize::ByteSize;
use ipnet::IpNet;
use serde::Deserialize;

use crate::protocol::tracking::DEFAULT_CHUNK_CACHE;
use crate::yaml::InvalidValue;
use crate::yaml::deserialize_from_str;
use crate::yaml::duration::Period;
use crate::yaml::size::Size;

#[derive(Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Limits {
    /// IP addresses that are exempt from the connection and login rate limits.
    pub exempt: Vec<Subnet>,
    pub connections_per_minute: NonZeroU32,
    pub logins_per_minute: NonZeroU32,
    pub max_connections: NonZeroU32,
    pub packets_per_second: NonZeroU32,
    pub plugin_messages_per_second: NonZeroU32,
    pub kibibytes_per_second: NonZeroU32,
    /// How many channels a client may register in each phase.
    pub plugin_channels: NonZeroU32,
    /// The memory limit for the chunks that are cached for rules.
    pub chunk_cache: Size,
    /// The limit on one player's payments and other commands that write to the database.
    pub writes_per_minute: NonZeroU32,
    pub login_timeout: Period,
    pub idle_timeout: Period,
    pub connect_timeout: Period,
    pub session_timeout: Period,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            exempt: Vec::new(),
            connections_per_minute: const { NonZeroU32::new(300).unwrap() },
            logins_per_minute: const { NonZeroU32::new(60).unwrap() },
            max_connections: const { NonZeroU32::new(20_000).unwrap() },
            packets_per_second: const { NonZeroU32::new(500).unwrap() },
            plugin_messages_per_second: const { NonZeroU32::new(5000).unwrap() },
            kibibytes_per_second: const { NonZeroU32::new(2048).unwrap() },
            plugin_channels: const { NonZeroU32::new(8192).unwrap() },
            chunk_cache: Size(ByteSize(DEFAULT_CHUNK_CACHE as u64)),
            writes_per_minute: const { NonZeroU32::new(120).unwrap() },
            login_timeout: Period::seconds(30),
            idle_timeout: Period::seconds(30),
            connect_timeout: Period::seconds(5),
            session_timeout: Period::seconds(10),
        }
    }
}

impl Limits {
    pub fn timeouts(&self) -> [(&'static str, Period); 4] {
        [
            ("login-timeout", self.login_timeout),
            ("idle-timeout", self.idle_timeout),
            ("connect-timeout", self.connect_timeout),
            ("session-timeout", self.session_timeout),
        ]
    }
}

/// A range of IP addresses, or a single IP address.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Subnet(pub IpNet);

impl Subnet {
    /// Returns the /64 of an IPv6 address, because one customer can use all of it. An IPv4 address stands alone.
    pub fn ipv6_prefix(address: IpAddr) -> Self {
        Self(if address.is_ipv6() { IpNet::new_assert(address, 64).trunc() } else { address.into() })
    }
}

impl FromStr for Subnet {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let net = text.trim().parse().or_else(|_| text.trim().parse::<IpAddr>().map(IpNet::from));
        net.map(Self).map_err(|_| {
            InvalidValue::new(text, "an IP address", "Use one such as 192.0.2.7, or a range such as 192.0.2.0/24.")
        })
    }
}

deserialize_from_str!(Subnet);
