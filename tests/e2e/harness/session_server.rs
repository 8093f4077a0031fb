//! A stand-in for Mojang's session server, and for Geyser's link server.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

use aws_lc_rs::digest;
use serde_json::json;
use uuid::Uuid;

use super::{Watched, hex};

#[derive(Default)]
struct State {
    joins: HashSet<String>,
    /// The HTTP status for every request during an outage. With 0, the server never answers.
    outage: Option<u16>,
    requests: Vec<String>,
}

#[derive(Clone)]
pub struct SessionServer {
    pub url: String,
    state: Arc<Watched<State>>,
}

impl SessionServer {
    /// The Bedrock account that is linked to Alex.
    pub const LINKED_XUID: u64 = 2_535_400_000_000_001;

    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self { url: format!("http://{}", listener.local_addr().unwrap()), state: Arc::default() };
        let serving = server.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let serving = serving.clone();
                std::thread::spawn(move || serving.answer(stream));
            }
        });
        server
    }

    pub fn uuid_of(name: &str) -> Uuid {
        Uuid::from_slice(&digest::digest(&digest::SHA256, name.as_bytes()).as_ref()[..16]).unwrap()
    }

    /// Registers a join, as a client does before it answers the encryption request.
    pub fn join(&self, name: &str, secret: &[u8], public_key: &[u8]) {
        let digest = digest::digest(&digest::SHA1_FOR_LEGACY_USE_ONLY, &[secret, public_key].concat());
        let (high, low) = digest.as_ref().split_at(4);
        let high = i32::from_be_bytes(high.try_into().unwrap());
        let low = u128::from_be_bytes(low.try_into().unwrap());
        let (sign, high, low) =
            if high < 0 { ("-", !high + i32::from(low == 0), low.wrapping_neg()) } else { ("", high, low) };
        let magnitude = hex(&high.to_be_bytes()) + &hex(&low.to_be_bytes());
        let query = format!("username={name}&serverId={sign}{}", magnitude.trim_start_matches('0'));
        self.state.lock().joins.insert(query);
    }

    pub fn fail_with(&self, status: u16) {
        self.state.lock().outage = Some(status);
    }

    pub fn recover(&self) {
        self.state.lock().outage = None;
    }

    pub fn requests(&self) -> Vec<String> {
        self.state.lock().requests.clone()
    }

    fn answer(&self, mut stream: TcpStream) {
        let mut lines = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
        let head: Vec<_> = lines.by_ref().take_while(|line| !line.is_empty()).collect();
        let Some(path) = head.first().and_then(|request| request.split(' ').nth(1)) else { return };
        let query = path.trim_start_matches("/session/minecraft/hasJoined?").split("&ip=").next().unwrap();
        let (outage, joined) = self.state.change(|state| {
            state.requests.push(path.into());
            (state.outage, state.joins.contains(query))
        });
        let (status, body) = match outage {
            Some(0) => return drop(lines.next()),
            Some(status) => (status, String::new()),
            None if let Some(xuid) = path.strip_prefix("/v2/link/bedrock/") => {
                let link =
                    json!({ "bedrock_id": Self::LINKED_XUID, "java_id": Self::uuid_of("Alex"), "java_name": "Alex" });
                (200, if xuid == Self::LINKED_XUID.to_string() { link.to_string() } else { "{}".into() })
            }
            None if joined => {
                let name = query.trim_start_matches("username=").split('&').next().unwrap();
                let skin = json!({ "name": "textures", "value": "c2tpbg==", "signature": "c2lnbmVk" });
                (
                    200,
                    json!({ "id": Self::uuid_of(name).simple().to_string(), "name": name, "properties": [skin] })
                        .to_string(),
                )
            }
            None => (204, String::new()),
        };
        _ = write!(stream, "HTTP/1.1 {status} -\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len());
    }
}
