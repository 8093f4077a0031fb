//! A test backend's listener, and its side of the login.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU16, Ordering};
use std::thread::JoinHandle;

use aws_lc_rs::hmac;
use serde_json::json;

use super::backend_session::Forwarded;
use super::schema::{Outcome, take, varint};
use super::{BackendSession, Conn, NEWEST, Packet, SECRET, Watched, unhex};

#[derive(Clone)]
pub struct Behaviour {
    pub threshold: Option<usize>,
    /// The forwarding mode: none, legacy, bungeeguard or modern.
    pub forwarding: &'static str,
    pub secret: &'static str,
    pub online_mode: bool,
    pub enforces_secure_chat: bool,
    pub refusal: Option<&'static str>,
    /// Players to refuse, each with a reason. With `None`, the backend just closes the connection.
    pub refused_players: Vec<(&'static str, Option<&'static str>)>,
    /// The backend closes the connection instead of sending this packet.
    pub crashes_at: Option<&'static str>,
    /// Whether the backend sends numbered packets, in bundles, for as long as a player stays.
    pub streams: bool,
    /// Whether the test sends the Login packet and everything after it. This applies before 1.20.2.
    pub skips_join_game: bool,
    /// Whether the backend discards everything that a player sends in the play state.
    pub ignores_play_packets: bool,
    /// The number of a resource pack to push during configuration.
    pub pack: Option<u128>,
    /// Commands in the backend's tree in addition to `msg`, `tell`, `tp`, `kit` and `fly`.
    pub commands: Vec<&'static str>,
    /// Whether every connection must start with a PROXY protocol header.
    pub is_behind_balancer: bool,
    /// The protocol of a server that runs ViaVersion. Without it, the server speaks each client's own.
    pub own_protocol: Option<i32>,
    /// Whether it answers a status request.
    pub has_status: bool,
    pub ignores_clicks: bool,
    pub brand: &'static str,
    pub has_floodgate: bool,
    /// Whether it asks for a cookie during login.
    pub wants_cookie: bool,
}

impl Default for Behaviour {
    fn default() -> Self {
        Self {
            threshold: Some(256),
            forwarding: super::FORWARDING.get(),
            secret: SECRET,
            online_mode: false,
            enforces_secure_chat: false,
            refusal: None,
            refused_players: Vec::new(),
            crashes_at: None,
            streams: false,
            skips_join_game: false,
            ignores_play_packets: false,
            pack: None,
            commands: Vec::new(),
            is_behind_balancer: false,
            own_protocol: None,
            has_status: true,
            ignores_clicks: false,
            brand: "vanilla",
            has_floodgate: false,
            wants_cookie: false,
        }
    }
}

#[derive(Default)]
pub struct BackendState {
    pub behaviour: Behaviour,
    pub player_sessions: Vec<Arc<BackendSession>>,
    pub present: usize,
    pub peak_online: usize,
    pub logins: Vec<Packet>,
    /// The number of status requests that named a protocol, unlike probes for the server's own version.
    pub pings: usize,
    last_protocol: Option<i32>,
    /// The source address of each PROXY protocol header that had one.
    pub sources: Vec<SocketAddr>,
    violations: Vec<String>,
}

pub struct Backend {
    pub address: SocketAddr,
    pub state: Arc<Watched<BackendState>>,
    listening: Watched<Option<(Arc<AtomicBool>, JoinHandle<()>)>>,
}

/// Returns a port below the system's ephemeral range, so that it stays free while its backend is down.
pub fn free_address() -> SocketAddr {
    static NEXT: AtomicU16 = AtomicU16::new(0);
    let first = 10_000 + (std::process::id() % 10) as u16 * 1500;
    let candidates =
        std::iter::repeat_with(|| SocketAddr::from(([127, 0, 0, 1], first + NEXT.fetch_add(1, Ordering::Relaxed))));
    candidates.take(1000).find(|address| TcpListener::bind(address).is_ok()).unwrap()
}

impl Backend {
    pub fn down(behaviour: Behaviour) -> Self {
        Self {
            address: free_address(),
            state: Watched::new(BackendState { behaviour, ..BackendState::default() }).into(),
            listening: Watched::default(),
        }
    }

    pub fn start(behaviour: Behaviour) -> Self {
        let backend = Self::down(behaviour);
        backend.listen();
        backend
    }

    pub fn listen(&self) {
        // A child process that another test is starting can hold the port for an instant.
        let mut listener = None;
        super::eventually("the port is free", || {
            listener = TcpListener::bind(self.address).ok();
            listener.is_some()
        });
        let listener = listener.unwrap();
        let state = self.state.clone();
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = stop.clone();
        let accepting = std::thread::spawn(move || {
            for stream in listener.incoming().flatten().take_while(|_| !stopped.load(Ordering::SeqCst)) {
                let state = state.clone();
                std::thread::spawn(move || {
                    if let Err(violation) = serve(Conn::new(stream, NEWEST, false), &state) {
                        eprintln!("a backend kicks: {violation}");
                        state.lock().violations.push(violation);
                    }
                });
            }
        });
        *self.listening.lock() = Some((stop, accepting));
    }

    /// Closes the port and every connection, without sending a kick.
    pub fn crash(&self) {
        if let Some((stop, accepting)) = self.listening.lock().take() {
            stop.store(true, Ordering::SeqCst);
            _ = TcpStream::connect(self.address);
            accepting.join().unwrap();
        }
        self.state.lock().player_sessions.iter().for_each(|session| session.disconnect());
    }

    pub fn set_behaviour(&self, change: impl FnOnce(&mut Behaviour)) {
        change(&mut self.state.lock().behaviour);
    }

    pub fn session(&self, entity: i64) -> Option<Arc<BackendSession>> {
        self.state
            .lock()
            .player_sessions
            .iter()
            .rfind(|session| session.entity == entity && session.is_present())
            .cloned()
    }

    /// The names of all players who have logged in, in order.
    pub fn arrivals(&self) -> Vec<String> {
        self.state.lock().player_sessions.iter().map(|session| session.forwarded.name.clone()).collect()
    }
}

impl Drop for Backend {
    fn drop(&mut self) {
        self.crash();
        if !std::thread::panicking() {
            assert_eq!(self.state.lock().violations, [""; 0], "a backend would have kicked");
        }
    }
}

fn serve(mut conn: Conn, state: &Watched<BackendState>) -> Outcome<()> {
    let behaviour = state.lock().behaviour.clone();
    let Some(forwarded) = log_in(&mut conn, &behaviour, state)? else { return Ok(()) };
    let Conn { incoming, outgoing } = conn;
    let session = BackendSession::new(outgoing, forwarded, behaviour);
    state.change(|state| {
        state.player_sessions.push(session.clone());
        state.present += 1;
        state.peak_online = state.peak_online.max(state.present);
    });
    let outcome = session.serve(incoming);
    state.change(|state| state.present -= 1);
    session.disconnect();
    outcome
}

/// Returns `None` if the connection was refused or was only a probe.
fn log_in(conn: &mut Conn, behaviour: &Behaviour, state: &Watched<BackendState>) -> Outcome<Option<Forwarded>> {
    let expect = |conn: &mut Conn, name: &str| match conn.incoming.receive()? {
        Some(packet) if packet.name != name => Err(format!("{} came in place of {name}", packet.name)),
        packet => Ok(packet.inspect(|packet| state.change(|state| state.logins.push(packet.clone())))),
    };
    if behaviour.is_behind_balancer {
        let source = conn.incoming.proxy_header().ok_or("a connection had no PROXY protocol header")?;
        state.lock().sources.extend(source);
    }
    let Some(handshake) = expect(conn, "set_protocol")? else { return Ok(None) };
    if handshake["nextState"] == 1 {
        conn.enter("status");
        expect(conn, "ping_start")?;
        let mut status =
            json!({ "description": "the backend", "players": { "online": 7, "max": 8 }, "forgeData": { "d": "x" } });
        if handshake["protocolVersion"] == -1 {
            status["version"] = json!({ "protocol": behaviour.own_protocol.or(state.lock().last_protocol) });
        } else {
            state.lock().pings += 1;
        }
        if !behaviour.has_status {
            return Ok(None);
        }
        conn.send("server_info", json!({ "response": status.to_string() }));
        return Ok(None);
    }
    if handshake["nextState"] != 2 {
        return Err(format!("the intent is {}", handshake["nextState"]));
    }
    conn.set_version(handshake.number("protocolVersion") as i32);
    state.lock().last_protocol = Some(conn.outgoing.version);
    conn.enter("login");
    let Some(start) = expect(conn, "login_start")? else { return Ok(None) };
    // As Floodgate's FloodgateHandshakeHandler does, this takes its data out before the server reads the address.
    let (floodgate_data, host): (Vec<_>, Vec<_>) = (handshake.text("serverHost").split('\0'))
        .partition(|part| behaviour.has_floodgate && part.starts_with("^Floodgate^"));
    let host = host.join("\0");
    let mut forwarded = Forwarded::offline(start.text("username"), &host);
    forwarded.has_key = start["signature"].is_object();
    forwarded.floodgate_data = floodgate_data.concat();
    let mut refusal = legacy_forwarding(&host, behaviour, &mut forwarded);

    if behaviour.online_mode {
        conn.send("encryption_begin", json!({ "publicKey": "00", "verifyToken": "00" }));
        return expect(conn, "nothing").map(|_| None);
    }
    if behaviour.forwarding == "modern" && refusal.is_none() {
        if behaviour.wants_cookie && conn.outgoing.version >= 766 {
            conn.send("cookie_request", json!({ "cookie": "test:login" }));
            let Some(response) = expect(conn, "cookie_response")? else { return Ok(None) };
            forwarded.login_cookie = response["value"].clone();
        }
        conn.send("login_plugin_request", json!({ "messageId": 1, "channel": "mod:hello" }));
        conn.send("login_plugin_request", json!({ "messageId": 2, "channel": "velocity:player_info", "data": "04" }));
        let (Some(other), Some(answer)) =
            (expect(conn, "login_plugin_response")?, expect(conn, "login_plugin_response")?)
        else {
            return Ok(None);
        };
        if other.fields != json!({ "messageId": 1, "data": null }) || answer["messageId"] != 2 {
            return Err(format!("the login queries were answered {other:?} and {answer:?}"));
        }
        refusal = modern_forwarding(conn.outgoing.version, &answer, behaviour.secret, &mut forwarded)?;
    }
    match behaviour.refused_players.iter().find(|(name, _)| *name == forwarded.name) {
        Some((_, None)) => return Ok(None),
        refused_players => refusal = refusal.or(refused_players.and_then(|(_, reason)| *reason)),
    }
    if let Some(reason) = refusal.or(behaviour.refusal) {
        conn.send("disconnect", json!({ "reason": json!({ "text": reason, "color": "gold" }).to_string() }));
        return Ok(None);
    }
    if let Some(threshold) = behaviour.threshold {
        conn.send("compress", json!({ "threshold": threshold }));
        conn.compress(threshold);
    }
    conn.send("success", json!({ "uuid": forwarded.uuid, "username": forwarded.name }));
    if conn.outgoing.version < 764 {
        conn.enter("play");
        return Ok(Some(forwarded));
    }
    let acknowledged = expect(conn, "login_acknowledged")?;
    conn.enter("configuration");
    Ok(acknowledged.map(|_| forwarded))
}

fn legacy_forwarding(host: &str, behaviour: &Behaviour, forwarded: &mut Forwarded) -> Option<&'static str> {
    let expected = matches!(behaviour.forwarding, "legacy" | "bungeeguard");
    match host.split('\0').collect::<Vec<_>>()[..] {
        [host, address, uuid, properties] if expected && !uuid.contains('-') => {
            (forwarded.host, forwarded.address, forwarded.uuid) =
                (host.into(), Some(address.into()), uuid.parse().unwrap());
            forwarded.properties = serde_json::from_str(properties).unwrap();
            let token = json!({ "name": "bungeeguard-token", "value": behaviour.secret });
            (behaviour.forwarding == "bungeeguard" && !forwarded.properties.contains(&token))
                .then_some("Unable to authenticate.")
        }
        _ if expected => Some("If you wish to use IP forwarding, please enable it in your BungeeCord config as well!"),
        [_] | [_, _] => None,
        _ => Some("Unknown data in login hostname, did you forget to enable BungeeCord in spigot.yml?"),
    }
}

fn modern_forwarding(
    version: i32,
    answer: &Packet,
    secret: &str,
    forwarded: &mut Forwarded,
) -> Outcome<Option<&'static str>> {
    let Some(data) = answer["data"].as_str().map(unhex) else {
        return Ok(Some("This server requires you to connect with Velocity."));
    };
    let (signature, mut data) = data.split_at(32);
    if hmac::verify(&hmac::Key::new(hmac::HMAC_SHA256, secret.as_bytes()), data, signature).is_err() {
        return Ok(Some("Unable to verify player details"));
    }
    let data = &mut data;
    let string = |data: &mut &[u8]| {
        varint(data)
            .and_then(|length| take(data, length as usize))
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned())
    };
    let format = varint(data)?;
    forwarded.address = Some(string(data)?);
    forwarded.uuid = uuid::Uuid::from_slice(take(data, 16)?).unwrap();
    forwarded.name = string(data)?;
    for _ in 0..varint(data)? {
        let name = string(data)?;
        let value = string(data)?;
        let signed = take(data, 1)? == [1];
        forwarded
            .properties
            .push(json!({ "name": name, "value": value, "signature": signed.then(|| string(data)).transpose()? }));
    }
    if [2, 3].contains(&format) {
        let _expiry_key_and_signature = (take(data, 8)?, string(data)?, string(data)?);
        if format == 3 && take(data, 17)? != [&[1], &forwarded.uuid.as_bytes()[..]].concat() {
            return Err("invalid_public_key_signature".into());
        }
    }
    let expected = match version {
        761.. => 4,
        760 if forwarded.has_key => 3,
        759 if forwarded.has_key => 2,
        _ => 1,
    };
    if format == expected && data.is_empty() { Ok(None) } else { Err(format!("format {format} left {data:?}")) }
}
