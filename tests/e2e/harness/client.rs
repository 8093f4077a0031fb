//! A client that behaves like the game's client, and fails wherever that would.

mod codecs;
mod game;
mod screen;
mod window;

use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::{Arc, LazyLock};

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rsa::{KeyPair, KeySize, Pkcs1PublicEncryptingKey, PublicEncryptingKey};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use serde_json::{Value, json};

pub use self::window::Window;

use self::game::Game;
use super::{Backend, BackendSession, Conn, NEWEST, Packet, Schema, SessionServer, Watched, hex, nbt, unhex, versions};

/// The key that clients of 1.19 to 1.19.2 sign with.
static CHAT_KEY: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate(KeySize::Rsa2048).unwrap());

pub struct JoinOptions {
    pub address: SocketAddr,
    sessions: SessionServer,
    name: String,
    version: i32,
    pub host: String,
    pub intent: i32,
    /// Whether it tells the session server that it is joining.
    pub authenticates: bool,
    /// Whether it has the game's own data pack, as all but bots do.
    pub knows_core: bool,
    /// Bytes to send before the handshake.
    pub preamble: Vec<u8>,
    /// The cookie that the client has stored, in hex.
    pub cookie: Value,
    /// Whether it has the private half of the chat key that it shows.
    pub holds_key: bool,
    /// The client's brand. A "neoforge" client has mods that the server must have too.
    pub brand: &'static str,
    /// The names of play packets that it does not read, because a test fills them with bytes of its own.
    pub skips: &'static [&'static str],
}

impl JoinOptions {
    pub fn new(address: SocketAddr, sessions: SessionServer, name: &str, version: i32) -> Self {
        Self {
            address,
            sessions,
            name: name.into(),
            version,
            host: "mc.example.org".into(),
            intent: 2,
            authenticates: true,
            knows_core: true,
            preamble: Vec::new(),
            cookie: Value::Null,
            holds_key: true,
            brand: "strict",
            skips: &[],
        }
    }

    pub fn handshake(&self) -> Conn {
        let schema = if versions().any(|each| each == self.version) { self.version } else { NEWEST };
        let mut conn = Conn::new(TcpStream::connect(self.address).unwrap(), schema, true);
        conn.outgoing.send_bytes(self.preamble.clone());
        conn.send("set_protocol", json!({ "protocolVersion": self.version, "serverHost": self.host, "serverPort": 25565, "nextState": self.intent }));
        conn.enter(if self.intent == 1 { "status" } else { "login" });
        conn
    }

    /// Logs in, and leaves the rest to the caller. The error is the reason for a refusal.
    pub fn log_in(&self) -> Result<(Conn, Vec<Packet>), String> {
        let mut conn = self.handshake();
        let mut log = Vec::new();
        let key = [759, 760].contains(&self.version).then(|| json!({ "timestamp": 5, "publicKey": hex(CHAT_KEY.public_key().as_der().unwrap().as_ref()), "signature": "5a" }));
        conn.send("login_start", json!({ "username": self.name, "signature": key }));
        loop {
            let packet = conn.receive().ok_or("hung up")?;
            codecs::check(conn.outgoing.version, &packet).unwrap();
            log.push(packet.clone());
            match packet.name.as_str() {
                "disconnect" => return Err(nbt::words(&packet["reason"])),
                "compress" => conn.compress(packet.number("threshold") as usize),
                "encryption_begin" => self.exchange_keys(&mut conn, &packet),
                "cookie_request" => {
                    conn.send("cookie_response", json!({ "key": packet["cookie"], "value": self.cookie }))
                }
                "success" => break,
                other => panic!("{other} during login"),
            }
        }
        if self.version >= 764 {
            conn.send("login_acknowledged", json!({}));
        }
        conn.enter(if self.version >= 764 { "configuration" } else { "play" });
        Ok((conn, log))
    }

    fn exchange_keys(&self, conn: &mut Conn, request: &Packet) {
        assert_ne!(request["shouldAuthenticate"], false);
        let der = unhex(request.text("publicKey"));
        let mut secret = [0; 16];
        aws_lc_rs::rand::fill(&mut secret).unwrap();
        if self.authenticates {
            self.sessions.join(&self.name, &secret, &der);
        }
        let key = Pkcs1PublicEncryptingKey::new(PublicEncryptingKey::from_der(&der).unwrap()).unwrap();
        let seal = |plain: &[u8]| hex(key.encrypt(plain, &mut vec![0; key.ciphertext_size()]).unwrap());
        let token = unhex(request.text("verifyToken"));
        let salt = 9_i64;
        let mut signature = [0; 256];
        if [759, 760].contains(&self.version) && self.holds_key {
            CHAT_KEY
                .sign(
                    &RSA_PKCS1_SHA256,
                    &aws_lc_rs::rand::SystemRandom::new(),
                    &[&token[..], &salt.to_be_bytes()].concat(),
                    &mut signature,
                )
                .unwrap();
        }
        let signed = json!({ "salt": salt, "messageSignature": hex(&signature) });
        conn.send(
            "encryption_begin",
            json!({ "sharedSecret": seal(&secret), "verifyToken": seal(&token), "crypto": signed }),
        );
        conn.encrypt(secret);
    }

    pub fn join(&self) -> Result<Client, String> {
        let (Conn { mut incoming, outgoing }, log) = self.log_in()?;
        let socket = outgoing.socket();
        let version = outgoing.version;
        let game = Arc::new(Watched::new(Game::new(outgoing, log, self.knows_core, self.brand)));
        let id = |name: &&str| Schema::new(version, "play", "toClient").encode(name, &json!({}))[0];
        incoming.skipped = self.skips.iter().map(id).collect();
        let playing = game.clone();
        std::thread::spawn(move || {
            let handle = |packet| {
                codecs::check(version, &packet)?;
                playing.change(|game| game.handle(packet))
            };
            let ending = loop {
                match incoming.receive().and_then(|packet| packet.map(handle).transpose()) {
                    Ok(Some(state)) => incoming.state = state,
                    ending => break ending.err(),
                }
            };
            playing.change(|game| (game.violation, game.is_closed) = (ending, true));
        });
        Ok(Client { name: self.name.clone(), version: self.version, game, socket })
    }
}

pub struct Client {
    pub name: String,
    pub version: i32,
    pub game: Arc<Watched<Game>>,
    socket: TcpStream,
}

impl Client {
    #[track_caller]
    pub fn until<R>(&self, what: &str, mut found: impl FnMut(&mut Game) -> Option<R>) -> R {
        let outcome = self.game.wait(|game| found(game).map(Some).or(game.is_closed.then_some(None)));
        outcome.flatten().unwrap_or_else(|| {
            let game = self.game.lock();
            let last: Vec<_> = game.log.iter().rev().take(12).map(|packet| &packet.name).collect();
            panic!(
                "{} never saw {what}. Violation: {:?}. Told: {:?}. Last packets: {last:?}",
                self.name, game.violation, game.told
            )
        })
    }

    /// Waits for the next packet of this name that the test has not yet taken.
    #[track_caller]
    pub fn receives(&self, name: &str) -> Packet {
        self.until(name, |game| {
            game.unread
                .iter()
                .position(|&index| game.log[index].name == name)
                .map(|at| game.log[game.unread.remove(at)].clone())
        })
    }

    pub fn disconnect(&self) {
        _ = self.socket.shutdown(Shutdown::Both);
    }

    /// Clears the packet log, for a test that would otherwise run out of memory.
    pub fn forget_log(&self) {
        self.game.change(|game| (game.log, game.unread) = Default::default());
    }

    pub fn count(&self, name: &str) -> usize {
        self.game.lock().log.iter().filter(|packet| packet.name == name).count()
    }

    /// Counts the whole windows that the server has sent. 1.17 sends a window slot by slot, with the cursor last.
    pub fn windows_shown(&self) -> usize {
        let is_whole = |packet: &&Packet| {
            if self.version == 755 { packet["windowId"] == -1 } else { packet.name == "window_items" }
        };
        self.game.lock().log.iter().filter(is_whole).count()
    }

    /// Waits for these words in chat, the action bar or a new boss bar, and discards all messages up to that one.
    #[track_caller]
    pub fn is_told(&self, words: &str) -> String {
        self.until(words, |game| {
            game.told.iter().position(|told| told.contains(words)).and_then(|at| game.told.drain(..=at).next_back())
        })
    }

    #[track_caller]
    pub fn is_kicked(&self, words: &str) {
        let reason = self.until("a kick", |game| game.kicked.clone());
        assert!(reason.contains(words), "{reason}");
    }

    /// Waits until the loading screen has closed on this backend.
    #[track_caller]
    pub fn arrives_on(&self, backend: &Backend) -> Arc<BackendSession> {
        self.until("the backend's world", |game| {
            backend.session(game.level.as_ref().filter(|level| level.is_loaded())?.entity)
        })
    }

    #[track_caller]
    pub fn arrives_in_limbo(&self) {
        self.until("limbo", |game| (game.brand == "Gatehouse" && game.level.as_ref()?.is_loaded()).then_some(()));
    }

    #[track_caller]
    pub fn switch_to(&self, name: &str, backend: &Backend) -> Arc<BackendSession> {
        self.command(&format!("server {name}"));
        self.arrives_on(backend)
    }

    pub fn send(&self, name: &str, fields: Value) {
        self.game.lock().out.send(name, fields);
    }

    pub fn say(&self, message: &str) {
        self.game.lock().say(message);
    }

    /// Sends a command, which is signed if the command tree marks an argument as a message.
    pub fn command(&self, line: &str) {
        self.game.lock().command(line);
    }

    /// Sends a command, and waits for these words.
    #[track_caller]
    pub fn asks(&self, line: &str, answer: &str) -> String {
        self.command(line);
        self.is_told(answer)
    }

    /// `facing` is the yaw and the pitch.
    pub fn move_to(&self, [x, y, z]: [f64; 3], facing: [f32; 2]) {
        self.send("position_look", json!({ "x": x, "y": y, "z": z, "yaw": facing[0], "pitch": facing[1] }));
    }

    pub fn sneak(&self) {
        match self.version {
            771.. => self.send("player_input", json!({ "inputs": { "shift": true } })),
            _ => self.send("entity_action", json!({ "actionId": "start_sneaking" })),
        }
    }

    /// Sends a packet and returns whether it reaches the backend. The client first receives all earlier packets.
    pub fn gets_through(&self, session: &BackendSession, name: &str, fields: Value) -> bool {
        let count = || {
            self.sync();
            session.all(name).iter().filter(|packet| !packet.is_resync()).count()
        };
        let before = count();
        self.send(name, fields);
        count() > before
    }

    pub fn plugin_message(&self, channel: &str, data: &[u8]) {
        self.send("custom_payload", json!({ "channel": channel, "data": hex(data) }));
    }

    #[track_caller]
    pub fn complete(&self, text: &str) -> Vec<String> {
        self.send("tab_complete", json!({ "transactionId": 9, "text": text }));
        let answer = self.receives("tab_complete");
        if self.version < 393 {
            return answer["matches"].as_array().unwrap().iter().map(|each| each.as_str().unwrap().into()).collect();
        }
        assert_eq!(
            (answer.number("transactionId"), answer.number("start") + answer.number("length")),
            (9, text.len() as i64)
        );
        answer["matches"].as_array().unwrap().iter().map(|each| each["match"].as_str().unwrap().into()).collect()
    }

    /// Waits until the command tree has, or lacks, a command.
    #[track_caller]
    pub fn sees_command(&self, name: &str, shown: bool) {
        if self.version < 393 {
            return super::eventually(&format!("/{name} shown: {shown}"), || {
                self.complete("/").contains(&format!("/{name}")) == shown
            });
        }
        self.until(&format!("/{name} shown: {shown}"), |game| {
            (game.tree_node(name).is_some() == shown && game.tree_node("gatehouse").is_some()).then_some(())
        });
    }

    /// Waits until the backend has received everything that the client sent, and the client has received the answers.
    #[track_caller]
    pub fn sync(&self) {
        self.send("ping_request", json!({ "id": 1 }));
        self.receives("ping_response");
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        self.disconnect();
        if !std::thread::panicking() {
            assert_eq!(self.game.lock().violation, None, "{} would have crashed", self.name);
        }
    }
}
