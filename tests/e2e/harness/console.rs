//! A server's console, by RCON or as the input and log of a process.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use super::console_state::{ConsoleState, name_in};
use super::essentials::EssentialsUser;
use super::{Backend, BackendSession, ServerKind, Watched, free_address, peers_folder};

const PASSWORD: &str = "open sesame";
/// Folia acts on a player's own thread, a tick after it has replied.
const TICK: Duration = Duration::from_millis(50);

#[derive(Clone)]
pub struct Console {
    address: SocketAddr,
    pub state: Arc<Watched<ConsoleState>>,
    connections: Arc<Watched<Vec<TcpStream>>>,
}

impl Console {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let state = Arc::new(Watched::new(ConsoleState::new(ServerKind::default())));
        let console = Self { address: listener.local_addr().unwrap(), state, connections: Arc::default() };
        console.accept(listener, Self::serve_rcon);
        console
    }

    /// Starts a console whose commands act on this backend's players.
    pub fn of(backend: &Backend) -> Self {
        let console = Self::start();
        console.state.lock().backend = Some(backend.state.clone());
        console
    }

    pub fn settings(&self) -> String {
        format!("rcon: {{ address: '{}', password: {PASSWORD}, timeout: 30s }}", self.address)
    }

    /// The settings of a managed server that has this console and this backend, and no RCON.
    pub fn process_settings(&self, backend: &Backend) -> String {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let [node, script] = ["node_modules/node/bin/node", "servers/remote.mjs"]
            .map(|path| peers_folder().join(path).display().to_string());
        let ports = [listener.local_addr().unwrap(), backend.address, free_address()].map(|address| address.port());
        self.accept(listener, Self::serve_log);
        let command: Vec<_> = [node, script].into_iter().chain(ports.map(|port| port.to_string())).collect();
        format!("process: {{ command: {command:?}, port: {} }}", ports[2])
    }

    /// Ends every connection, as a restart does. The server may come back as other software.
    pub fn restart_as(&self, server_kind: ServerKind) {
        self.state.change(|state| {
            state.server_kind = server_kind;
            state.game_rules = ConsoleState::new(server_kind).game_rules;
        });
        self.connections.lock().drain(..).for_each(|stream| _ = stream.shutdown(Shutdown::Both));
    }

    /// Waits for a command that contains these words, and discards all commands up to it.
    #[track_caller]
    pub fn expect_received(&self, words: &str) -> String {
        let next = |state: &mut ConsoleState| {
            state
                .received
                .iter()
                .position(|line| line.contains(words))
                .and_then(|at| state.received.drain(..=at).next_back())
        };
        self.state
            .wait(next)
            .unwrap_or_else(|| panic!("the console never heard {words:?}, only {:?}", self.state.lock().received))
    }

    pub fn stock(&self, goods: &str, count: i64) {
        let mut state = self.state.lock();
        state.goods.insert(goods.into(), count);
        state.send_inventory(None);
    }

    pub fn count(&self, goods: &str) -> i64 {
        self.state.lock().count(goods)
    }

    /// Gives a player an account in EssentialsX, as their first join does.
    pub fn open_account(&self, session: &BackendSession, cents: i64) {
        let (id, name) = (session.forwarded.uuid, session.forwarded.name.clone());
        self.state.lock().essentials.users.push(EssentialsUser { id, name, nickname: None, cents });
    }

    pub fn cents(&self, player: &str) -> i64 {
        self.state.lock().essentials.user(player).cents
    }

    pub fn answer(&self, words: &'static str, reply: Option<&str>) {
        self.state.lock().reply_overrides.push((words, reply.map(str::to_owned)));
    }

    fn accept(&self, listener: TcpListener, serve: fn(&Self, TcpStream)) {
        let console = self.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let console = console.clone();
                stream.set_nodelay(true).unwrap();
                console.connections.lock().push(stream.try_clone().unwrap());
                std::thread::spawn(move || serve(&console, stream));
            }
        });
    }

    fn run(&self, command: &str) -> Option<Vec<String>> {
        let mut reply = self.state.change(|state| state.run(command));
        // Paper sends a syntax error as one message of two lines, so in its log the second line has no time or level.
        if self.state.lock().server_kind.is_bukkit()
            && let Some(messages) = &mut reply
            && messages.last().is_some_and(|last| last.ends_with("<--[HERE]"))
        {
            *messages = vec![messages.join("\n")];
        }
        let words: Vec<_> = command.trim_start_matches("minecraft:").split(' ').collect();
        if let ["give" | "clear", target, ..] | ["xp", "add", target, ..] = words[..] {
            let state = self.state.clone();
            let player = name_in(target).to_owned();
            if state.lock().server_kind.is_folia() {
                std::thread::spawn(move || {
                    std::thread::sleep(TICK);
                    state.lock().send_inventory(Some(&player));
                });
            } else {
                state.lock().send_inventory(Some(&player));
            }
        }
        reply
    }

    /// Like the game, this expects exactly one request in each read, and disconnects otherwise.
    fn serve_rcon(&self, mut stream: TcpStream) {
        let mut buffer = [0; 1460];
        while let Ok(length @ 14..) = stream.read(&mut buffer) {
            let [declared, id, kind] = [0, 4, 8].map(|at| i32::from_le_bytes(buffer[at..at + 4].try_into().unwrap()));
            let body = String::from_utf8_lossy(&buffer[12..length - 2]);
            let (id, kind, reply) = match kind {
                _ if declared as usize != length - 4 => break,
                3 => (if body == PASSWORD { id } else { -1 }, 2, Some(String::new())),
                _ => (id, 0, self.run(&body).map(|messages| self.rcon_buffer(&body, &messages))),
            };
            let Some(reply) = reply.map(|reply| reply.chars().collect::<Vec<_>>()) else { continue };
            for start in (0..reply.len().max(1)).step_by(4096) {
                let piece: String = reply[start..].iter().take(4096).collect();
                let head = [piece.len() as i32 + 10, id, kind].map(i32::to_le_bytes);
                _ = stream.write_all(&[head.as_flattened(), piece.as_bytes(), &[0, 0]].concat());
            }
        }
        _ = stream.shutdown(Shutdown::Both);
    }

    fn rcon_buffer(&self, command: &str, messages: &[String]) -> String {
        let state = self.state.lock();
        if state.server_kind.is_bukkit() {
            // Only a plugin's message ends with a line break. Here those are the messages with colours.
            let end = if messages.iter().any(|message| message.starts_with('§')) { "\n" } else { "" };
            return messages.concat() + end;
        }
        let mixed = state.mixed_replies.iter().find(|(words, _)| command.contains(words));
        mixed.map_or("{}", |(_, mixed)| mixed).replace("{}", &messages.concat())
    }

    fn serve_log(&self, mut stream: TcpStream) {
        let server_kind = self.state.lock().server_kind;
        _ = stream.write_all(server_kind.log_line(r#"Done (0.1s)! For help, type "help""#).as_bytes());
        let commands = BufReader::new(stream.try_clone().unwrap()).lines().map_while(Result::ok);
        for command in commands.take_while(|command| command != "stop") {
            let noise = self.state.lock().noise.clone();
            let reply = self.run(&command).unwrap_or_default();
            let lines = noise.iter().map(|line| server_kind.log_line(line));
            let lines: String = lines.chain(reply.iter().map(|message| server_kind.log_reply(message))).collect();
            _ = stream.write_all(lines.as_bytes());
        }
        _ = stream.shutdown(Shutdown::Both);
    }
}
