//! The PROXY protocol, with which a load balancer passes on the client's address.

use std::net::{IpAddr, SocketAddr};

use proxy_header::{Error, ParseConfig, ProxiedAddress, ProxyHeader};
use serde::Deserialize;

use super::{Decoded, Malformed, within};

/// Cloud balancers' extensions make a header of a few hundred bytes.
const MAX_HEADER: usize = 4096;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
pub enum HeaderVersion {
    V1,
    V2,
}

pub struct Header {
    /// This is `None` for the load balancer's own connections, such as health checks.
    pub source: Option<SocketAddr>,
    pub length: usize,
}

/// Returns `None` until the whole header has arrived.
pub fn read(bytes: &[u8]) -> Decoded<Option<Header>> {
    match ProxyHeader::parse(bytes, ParseConfig { include_tlvs: false, ..ParseConfig::default() }) {
        Ok((header, length)) => {
            Ok(Some(Header { source: header.proxied_address().map(|address| address.source), length }))
        }
        Err(Error::BufferTooShort) => within("the PROXY protocol header", bytes.len(), MAX_HEADER).map(|_| None),
        Err(_) => Err(Malformed::Invalid("the PROXY protocol header, which this address must send,")),
    }
}

/// Encodes a header. `source` is `None` for the proxy's own connections.
pub fn write(version: HeaderVersion, source: Option<SocketAddr>, destination: SocketAddr) -> Decoded<Vec<u8>> {
    let header = source.map_or_else(ProxyHeader::with_local, |source| {
        // Both addresses must be of the same family.
        let widened = |address: SocketAddr| match address.ip() {
            IpAddr::V4(ip) if source.is_ipv4() != destination.is_ipv4() => (ip.to_ipv6_mapped(), address.port()).into(),
            _ => address,
        };
        ProxyHeader::with_address(ProxiedAddress::stream(widened(source), widened(destination)))
    });
    let mut bytes = Vec::new();
    let written =
        if version == HeaderVersion::V1 { header.encode_v1(&mut bytes) } else { header.encode_v2(&mut bytes) };
    written.map(|()| bytes).map_err(|_| Malformed::Invalid("an address for the PROXY protocol"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_awaited_whole_and_a_handshake_is_not_one() {
        let (source, destination) = ("[2001:db8::1]:7".parse().unwrap(), "192.0.2.1:25565".parse().unwrap());
        for version in [HeaderVersion::V1, HeaderVersion::V2] {
            let bytes = write(version, Some(source), destination).unwrap();
            assert!((0..bytes.len()).all(|length| matches!(read(&bytes[..length]), Ok(None))));
            assert_eq!(
                read(&bytes).unwrap().map(|header| (header.source, header.length)),
                Some((Some(source), bytes.len()))
            );
        }
        assert!(read(b"\x10\x00\x87\x06\x09localhost\x63\xdd\x02").is_err());
    }
}
