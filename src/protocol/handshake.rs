//! The first packet of a connection, which is the same in every version.

use super::frame::Frame;
use super::wire::{Writer, read_all};
use super::{Decoded, Malformed, floodgate};

const ID: i32 = 0;
/// TCPShield and services like it append `///address///time///signature` to what the client sent.
const SHIELD_SEPARATOR: &str = "///";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NextState {
    Status = 1,
    Login = 2,
    Transfer = 3,
}

#[derive(Clone, Debug)]
pub struct Handshake {
    pub protocol: i32,
    /// The host that the player typed, and whatever a mod appended after a NUL.
    pub address: String,
    pub port: u16,
    pub purpose: NextState,
}

impl Handshake {
    pub fn decode(frame: &mut Frame) -> Decoded<Self> {
        if frame.id() != ID {
            return Err(Malformed::Invalid("the handshake's packet id"));
        }
        read_all(&frame.body()?, |reader| {
            Ok(Self {
                protocol: reader.varint()?,
                address: reader.string()?.to_owned(),
                port: reader.u16()?,
                purpose: match reader.varint()? {
                    1 => NextState::Status,
                    2 => NextState::Login,
                    3 => NextState::Transfer,
                    _ => return Err(Malformed::Invalid("the handshake's intent")),
                },
            })
        })
    }

    pub fn encode(&self) -> Frame {
        let body = Writer::new().varint(self.protocol).string(&self.address).u16(self.port);
        Frame::new(ID, &body.varint(self.purpose as i32).into_bytes())
    }

    /// Splits the address at its NULs, and removes what TCPShield appends to each part. Any client can forge that
    /// suffix, so the IP address in it is neither used nor passed on.
    fn parts(&self) -> impl Iterator<Item = &str> {
        self.address.split('\0').map(|part| match part.split_once(SHIELD_SEPARATOR) {
            // Floodgate's data is Base64, which can have slashes of its own.
            Some((own, _)) if !part.starts_with(floodgate::MARKER) => own,
            _ => part,
        })
    }

    /// This handshake as the client sent it, if TCPShield has added to it.
    pub fn without_shield_data(&self) -> Option<Self> {
        let address = self.parts().collect::<Vec<_>>().join("\0");
        (address != self.address).then_some(Self { address, ..*self })
    }

    /// Returns the host without a mod's marker or the trailing dot that an SRV lookup leaves.
    pub fn host(&self) -> &str {
        let host = self.parts().next().unwrap_or_default().trim_end_matches('.');
        &host[..host.floor_char_boundary(255)]
    }

    /// Returns the marker by which a Forge server recognises a Forge client. Nothing else after the host is passed on,
    /// because a backend could mistake it for forwarded data.
    pub fn forge_marker(&self) -> Option<&str> {
        let is_mark = |part: &&str| {
            part.strip_prefix("FORGE").is_some_and(|version| version.is_empty() || version.parse::<u8>().is_ok())
        };
        self.parts().skip(1).find(is_mark).filter(|mark| mark.len() <= 8)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_host_loses_its_marker_and_its_dot() {
        let sent =
            Handshake { protocol: 775, address: "mc.example.org.\0FORGE".into(), port: 1, purpose: NextState::Login };
        assert_eq!(Handshake::decode(&mut sent.encode()).unwrap().host(), "mc.example.org");
    }
}
