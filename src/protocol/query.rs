//! The UDP query, by which server lists read who is online.

use std::net::SocketAddr;

use super::Version;
use super::status::Status;
use super::wire::{Reader, Writer};

const MAGIC: u16 = 0xfefd;
const HANDSHAKE: u8 = 9;
const STAT: u8 = 0;
/// Clients read one datagram into a buffer of 4 KiB or more. Names that do not fit are left out.
const MAX_ANSWER: usize = 4096;

#[derive(Debug, PartialEq, Eq)]
pub enum QueryKind {
    Challenge,
    Basic(i32),
    Full(i32),
}

pub struct QueryRequest {
    session: i32,
    pub question: QueryKind,
}

impl Writer {
    fn terminated(self, text: &str) -> Self {
        self.raw(text.replace('\0', "").as_bytes()).u8(0)
    }
}

impl QueryRequest {
    pub fn decode(datagram: &[u8]) -> Option<Self> {
        let mut reader = Reader::new(datagram);
        let (magic, kind, session) = (reader.u16().ok()?, reader.u8().ok()?, reader.i32().ok()?);
        let question = match (magic, kind, reader.i32(), reader.rest().len()) {
            (MAGIC, HANDSHAKE, ..) => QueryKind::Challenge,
            (MAGIC, STAT, Ok(token), 0) => QueryKind::Basic(token),
            (MAGIC, STAT, Ok(token), 4) => QueryKind::Full(token),
            _ => return None,
        };
        Some(Self { session, question })
    }

    pub fn challenge(&self, token: i32) -> Vec<u8> {
        Writer::new().u8(HANDSHAKE).i32(self.session).terminated(&token.to_string()).into_bytes()
    }

    pub fn stat(&self, status: &Status, listener: SocketAddr, players: &[&str]) -> Vec<u8> {
        let [motd, online, max] =
            [status.motd.to_string().replace('\n', " "), status.online.to_string(), status.max.to_string()];
        let head = Writer::new().u8(STAT).i32(self.session);
        let host = listener.ip().to_string();
        let map = "Gatehouse";
        if matches!(self.question, QueryKind::Basic(_)) {
            let fields = [&motd, "SMP", map, &online, &max].into_iter().fold(head, Writer::terminated);
            return fields.raw(&listener.port().to_le_bytes()).terminated(&host).into_bytes();
        }
        let fields = [
            ["hostname", &motd],
            ["gametype", "SMP"],
            ["game_id", "MINECRAFT"],
            ["version", &Version::supported_range()],
            ["plugins", ""],
            ["map", map],
            ["numplayers", &online],
            ["maxplayers", &max],
            ["hostport", &listener.port().to_string()],
            ["hostip", &host],
        ];
        let body = fields.into_iter().flatten().fold(head.raw(b"splitnum\0\x80\0"), Writer::terminated);
        let mut answer = body.raw(b"\0\x01player_\0\0").into_bytes();
        for name in players {
            if answer.len() + name.len() + 2 <= MAX_ANSWER {
                answer.extend(name.bytes().chain([0]));
            }
        }
        answer.push(0);
        answer
    }
}
