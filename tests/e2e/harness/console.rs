//! A server's RCON port, with the game's replies to the commands that the proxy uses.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::Arc;

use super::Watched;

const PASSWORD: &str = "open sesame";
const UNKNOWN: &str = "Unknown or incomplete command, see below for error<--[HERE]";

#[derive(Default)]
pub struct Desk {
    pub heard: Vec<String>,
    /// By item as the commands spell it, or `levels` or `points`. Every player shares them.
    pub goods: BTreeMap<String, i64>,
    /// The server knows no others, and all its dimensions share them.
    pub game_rules: BTreeMap<String, String>,
    /// A command that holds the first gets the second as its reply, or with `None` no reply at all.
    pub quirks: Vec<(&'static str, Option<String>)>,
}

#[derive(Clone)]
pub struct Console {
    address: SocketAddr,
    pub desk: Arc<Watched<Desk>>,
}

impl Console {
    pub fn start() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let console = Self { address: listener.local_addr().unwrap(), desk: Arc::default() };
        let desk = console.desk.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let desk = desk.clone();
                std::thread::spawn(move || serve(stream, &desk));
            }
        });
        console
    }

    pub fn settings(&self) -> String {
        format!("rcon: {{ address: '{}', password: {PASSWORD}, timeout: 30s }}", self.address)
    }

    /// Waits for a command with these words in it, and forgets all up to it.
    #[track_caller]
    pub fn hears(&self, words: &str) -> String {
        let next = |desk: &mut Desk| {
            desk.heard.iter().position(|line| line.contains(words)).and_then(|at| desk.heard.drain(..=at).next_back())
        };
        self.desk
            .wait(next)
            .unwrap_or_else(|| panic!("the console never heard {words:?}, only {:?}", self.desk.lock().heard))
    }

    pub fn stock(&self, goods: &str, count: i64) {
        self.desk.lock().goods.insert(goods.into(), count);
    }

    pub fn count(&self, goods: &str) -> i64 {
        self.desk.lock().goods.get(goods).copied().unwrap_or(0)
    }

    pub fn answer(&self, words: &'static str, reply: Option<&str>) {
        self.desk.lock().quirks.push((words, reply.map(str::to_owned)));
    }
}

/// As the game does, it takes one read for one request, and hangs up if that is not so.
fn serve(mut stream: TcpStream, desk: &Watched<Desk>) {
    let mut buffer = [0; 1460];
    while let Ok(length @ 14..) = stream.read(&mut buffer) {
        let [declared, id, kind] = [0, 4, 8].map(|at| i32::from_le_bytes(buffer[at..at + 4].try_into().unwrap()));
        let body = String::from_utf8_lossy(&buffer[12..length - 2]);
        let (id, kind, reply) = match kind {
            _ if declared as usize != length - 4 => return,
            3 => (if body == PASSWORD { id } else { -1 }, 2, Some(String::new())),
            _ => (id, 0, desk.change(|desk| desk.run(&body))),
        };
        let Some(reply) = reply.map(|reply| reply.chars().collect::<Vec<_>>()) else { continue };
        for start in (0..reply.len().max(1)).step_by(4096) {
            let piece: String = reply[start..].iter().take(4096).collect();
            let head = [piece.len() as i32 + 10, id, kind].map(i32::to_le_bytes);
            _ = stream.write_all(&[head.as_flattened(), piece.as_bytes(), &[0, 0]].concat());
        }
    }
}

impl Desk {
    fn run(&mut self, command: &str) -> Option<String> {
        if command.is_empty() || command.starts_with("minecraft:") {
            return Some(UNKNOWN.into());
        }
        self.heard.push(command.into());
        if let Some((_, reply)) = self.quirks.iter().find(|(words, _)| command.contains(words)) {
            return reply.clone();
        }
        let words: Vec<_> = command.split(' ').collect();
        let (head, last) = (&words[..words.len() - 1], words[words.len() - 1]);
        Some(match words[..] {
            ["give", player, ..] => {
                *self.goods.entry(head[2..].join(" ")).or_default() += last.parse::<i64>().unwrap();
                format!("Gave {last} [Item] to {player}")
            }
            ["clear", player, ..] => {
                match (self.goods.entry(head[2..].join(" ")).or_default(), last.parse::<i64>().unwrap()) {
                    (0, _) => format!("No items were found on player {player}"),
                    (held, 0) => format!("Found {held} matching item(s) on player {player}"),
                    (held, most) => {
                        let removed = most.min(*held);
                        *held -= removed;
                        format!("Removed {removed} item(s) from player {player}")
                    }
                }
            }
            ["xp", "query", player, unit] => {
                format!("{player} has {} experience {unit}", self.goods.get(unit).unwrap_or(&0))
            }
            ["xp", "add", player, amount, unit] => {
                let least =
                    player.split_once("level=").map_or(0, |(_, range)| range.trim_end_matches("..]").parse().unwrap());
                if *self.goods.get("levels").unwrap_or(&0) < least {
                    return Some("No player was found".into());
                }
                *self.goods.entry(unit.into()).or_default() += amount.parse::<i64>().unwrap();
                format!("Gave {amount} experience {unit} to {player}")
            }
            ["execute", "in", _, "run", "gamerule", name, ref value @ ..] => {
                match (self.game_rules.get_mut(name), value) {
                    (None, _) => format!("Incorrect argument for command...{name}<--[HERE]"),
                    (Some(current), []) => format!("Gamerule {name} is currently set to: {current}"),
                    (Some(current), _) => {
                        *current = last.into();
                        format!("Gamerule {name} is now set to: {last}")
                    }
                }
            }
            _ => String::new(),
        })
    }
}
