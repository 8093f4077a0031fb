//! Parses hosts and ports in the config.

use std::fmt;
use std::net::Ipv6Addr;
use std::str::FromStr;

use crate::yaml::InvalidValue;
use crate::yaml::spelling;

const GAME_PORT: u16 = 25565;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// A name or an IP address, without brackets.
    pub host: String,
    pub port: u16,
}

impl FromStr for Address {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let (host, port) = match text.rsplit_once(':') {
            Some((host, port)) if !host.contains(':') || host.ends_with(']') => {
                (host, port.parse().map_err(|_| InvalidValue::new(port, "a port", "Use a number from 0 to 65535."))?)
            }
            _ => (text, GAME_PORT),
        };
        let host = host.trim_start_matches('[').trim_end_matches(']');
        if !spelling::is_name(host) && host.parse::<Ipv6Addr>().is_err() {
            return Err(InvalidValue::new(text, "an address", "Use a host and a port, such as 127.0.0.1:25566."));
        }
        Ok(Self { host: host.to_owned(), port })
    }
}

crate::yaml::deserialize_from_str!(Address);

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { host, port } = self;
        if host.contains(':') { write!(f, "[{host}]:{port}") } else { write!(f, "{host}:{port}") }
    }
}

/// The address of another network, optionally followed by a slash and the world to arrive in.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TransferTarget {
    pub address: Address,
    pub world: Option<String>,
}

impl FromStr for TransferTarget {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_name = |world: &str| world.len() <= 64 && spelling::is_name(world);
        let (address, world) = text.trim().split_once('/').filter(|(_, world)| is_name(world)).unzip();
        Ok(Self { address: address.unwrap_or(text).parse()?, world: world.map(str::to_lowercase) })
    }
}

crate::yaml::deserialize_from_str!(TransferTarget);

impl fmt::Display for TransferTarget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.address.fmt(f)?;
        self.world.iter().try_for_each(|world| write!(f, "/{world}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_port_is_optional_and_ipv6_works() {
        let cases = [("mc.example.org", "mc.example.org:25565"), ("[::1]:7", "[::1]:7"), ("::1", "[::1]:25565")];
        for (raw, meant) in cases {
            assert_eq!(raw.parse::<Address>().unwrap().to_string(), meant);
        }
        for raw in ["", ":1", "a:99999", "http://a", "a b:1"] {
            assert!(raw.parse::<Address>().is_err(), "{raw}");
        }
    }
}
