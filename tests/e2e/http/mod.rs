//! The HTTP API. The dashboard is tested with a browser, in `tests/peers`.

mod access;
mod changes;
mod menus;
mod monitoring;

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use serde_json::{Value, json};

use crate::harness::*;

const OWNER: &str = "the-owner-s-token-of-the-tests";
const VIEWER: &str = "a-token-that-may-only-look-on";
const MODERATOR: &str = "a-moderator-s-token-of-the-tests";

fn setup() -> Setup {
    Setup::new(&format!(
        "http:
  bind: 127.0.0.1:0
  hosts: [gatehouse.internal]
  tokens:
    owner: {{ secret: {OWNER}, permissions: '*' }}
    viewer: {{ secret: {VIEWER} }}
    moderator: {{ secret: {MODERATOR}, permissions: [-gatehouse.players.kick, gatehouse.players.*] }}"
    ))
}

#[derive(Clone)]
struct Api {
    address: SocketAddr,
    headers: Vec<(&'static str, String)>,
}

#[derive(Debug)]
struct Answer {
    status: u16,
    head: String,
    text: String,
}

impl Answer {
    fn json(&self) -> Value {
        serde_json::from_str(&self.text).unwrap_or_else(|_| panic!("{self:?}"))
    }

    #[track_caller]
    fn ok(&self) -> Value {
        assert_eq!(self.status, 200, "{}", self.text);
        self.json()
    }

    #[track_caller]
    fn refused(&self, status: u16, code: &str) -> String {
        assert_eq!((self.status, &self.json()["code"]), (status, &json!(code)), "{}", self.text);
        self.json()["message"].as_str().unwrap().into()
    }
}

impl Api {
    fn of(proxy: &Proxy) -> Self {
        let address: SocketAddr = proxy.logs("the API are at").rsplit("//").next().unwrap().parse().unwrap();
        Self { address, headers: Vec::new() }
            .with("Host", &address.to_string())
            .with("Content-Type", "application/json")
    }

    fn with(&self, name: &'static str, value: &str) -> Self {
        let others = self.headers.iter().filter(|(other, _)| *other != name).cloned();
        Self { headers: others.chain([(name, value.into())]).collect(), ..*self }
    }

    fn with_token(&self, token: &str) -> Self {
        self.with("Authorization", &format!("Bearer {token}"))
    }

    /// Sends a request. A path without a leading slash is under `/api/v1`. HTTP/1.0 avoids chunked responses.
    fn open(&self, method: &str, path: &str, body: &str) -> BufReader<TcpStream> {
        let mut socket = TcpStream::connect(self.address).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
        let prefix = if path.starts_with('/') { "" } else { "/api/v1/" };
        let headers: String = self.headers.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        let request =
            format!("{method} {prefix}{path} HTTP/1.0\r\n{headers}Content-Length: {}\r\n\r\n{body}", body.len());
        socket.write_all(request.as_bytes()).unwrap();
        BufReader::new(socket)
    }

    fn raw(&self, method: &str, path: &str, body: &str) -> Answer {
        let mut whole = String::new();
        // A request that is refused before it is fully read ends in a connection reset.
        _ = self.open(method, path, body).read_to_string(&mut whole);
        let (head, text) = whole.split_once("\r\n\r\n").unwrap();
        Answer { status: head[9..12].parse().unwrap(), head: head.into(), text: text.into() }
    }

    fn get(&self, path: &str) -> Answer {
        self.raw("GET", path, "")
    }

    fn post(&self, path: &str, body: Value) -> Answer {
        self.raw("POST", path, &body.to_string())
    }

    fn put(&self, path: &str, body: Value) -> Answer {
        self.raw("PUT", path, &body.to_string())
    }

    /// Opens the event stream, and waits until it is connected.
    fn events(&self, query: &str) -> impl Iterator<Item = Value> + use<> {
        let mut lines = self.open("GET", &format!("events{query}"), "").lines().map(Result::unwrap);
        assert!(lines.any(|line| line.contains("connected")));
        lines.filter_map(|line| serde_json::from_str(line.strip_prefix("data: ")?).ok())
    }

    /// Returns the audit log as "actor: change" lines, newest first.
    fn audit(&self) -> Vec<String> {
        let entry =
            |entry: &Value| format!("{}: {}", entry["actor"].as_str().unwrap(), entry["change"].as_str().unwrap());
        self.get("audit").ok().as_array().unwrap().iter().map(entry).collect()
    }
}

fn start(setup: Setup) -> (Network, Api) {
    let network = Network::start(setup);
    let owner = Api::of(&network.proxy).with_token(OWNER);
    (network, owner)
}
