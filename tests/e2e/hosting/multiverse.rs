//! A Paper server with Multiverse-Core, in front of the test console, which gets every command that is not about worlds.
//!
//! It is written from Multiverse-Core 4's `WorldManager` and command classes, from version 5's command classes and
//! `multiverse-core_en.properties`, and from Paper's `CraftServer.unloadWorld` and `PaperWorldLoader`.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};

use super::*;

const REGION: &str = "region/r.0.0.mca";

#[derive(Clone, Copy, Debug)]
pub struct Kind {
    pub major: u8,
    /// From 26.1 a plugin's world is inside the main world's folder.
    pub is_26_1: bool,
}

pub const KINDS: [Kind; 3] =
    [Kind { major: 4, is_26_1: false }, Kind { major: 5, is_26_1: false }, Kind { major: 5, is_26_1: true }];

pub struct Server {
    kind: Kind,
    folder: PathBuf,
    /// The worlds in Multiverse's `worlds.yml`.
    pub known: BTreeSet<String>,
    /// Each loaded world, with its blocks in memory.
    pub loaded: BTreeMap<String, String>,
    /// Each player, with their dimension.
    pub players: BTreeMap<String, (Arc<BackendSession>, String)>,
    pub received: Vec<String>,
    /// Whether unloading fails, as it does when another plugin cancels the event.
    pub refuses_unloading: bool,
}

fn dimension_of(world: &str) -> String {
    match world {
        "world" => "minecraft:overworld".into(),
        "world_nether" => "minecraft:the_nether".into(),
        _ => format!("minecraft:{}", world.to_lowercase()),
    }
}

impl Server {
    pub fn folder_of(&self, world: &str) -> PathBuf {
        self.folder.join(match world {
            _ if self.kind.is_26_1 => format!("world/dimensions/{}", dimension_of(world).replace(':', "/")),
            "world_nether" => "world_nether/DIM-1".into(),
            _ => world.into(),
        })
    }

    fn save(&self, world: &str) {
        fs::create_dir_all(self.folder_of(world).join("region")).unwrap();
        fs::write(self.folder_of(world).join(REGION), &self.loaded[world]).unwrap();
        fs::write(self.folder.join(if self.kind.is_26_1 { "world" } else { world }).join("level.dat"), "level")
            .unwrap();
    }

    pub fn add(&mut self, world: &str, blocks: &str) {
        self.known.insert(world.into());
        self.loaded.insert(world.into(), blocks.into());
        self.save(world);
    }

    fn load(&mut self, world: &str) {
        let blocks = fs::read_to_string(self.folder_of(world).join(REGION)).unwrap_or("fresh".into());
        self.add(world, &blocks);
    }

    fn unload(&mut self, world: &str, saves: bool) -> bool {
        let is_occupied = self.players.values().any(|(_, dimension)| *dimension == dimension_of(world));
        if world == "world" || is_occupied || self.refuses_unloading {
            return false;
        }
        if saves {
            self.save(world);
        }
        self.loaded.remove(world).is_some()
    }

    fn has(&self, dimension: &str) -> bool {
        self.loaded.keys().any(|world| dimension_of(world) == dimension)
    }

    pub fn put(&mut self, player: &str, dimension: &str) {
        let (session, here) = self.players.get_mut(player).unwrap();
        *here = dimension.into();
        session.change_dimension(dimension);
    }

    /// Returns version 4's reply and version 5's.
    fn run_plugin(&mut self, words: &[&str]) -> [String; 2] {
        let is_5 = self.kind.major == 5;
        match *words {
            ["load", world] if self.known.contains(world) && !self.loaded.contains_key(world) => {
                self.load(world);
                [format!("Loaded world '{world}'!"), format!("§aWorld '{world}' loaded!")]
            }
            ["load", world] => {
                [format!("Error trying to load world '{world}'!"), format!("World '{world}' not found!")]
            }
            ["unload", world, ref flags @ ..] if flags.is_empty() || (is_5 && flags == ["--no-save"]) => {
                if self.loaded.contains_key(world) && self.unload(world, flags.is_empty()) {
                    [format!("Unloaded world '{world}'!"), format!("§aWorld '{world}' unloaded!")]
                } else {
                    [
                        format!("Error trying to unload world '{world}'!"),
                        format!("Bukkit failed to unload world '{world}'"),
                    ]
                }
            }
            ["create", world, "NORMAL" | "NETHER" | "THE_END", ..] if !self.folder_of(world).exists() => {
                self.add(world, "fresh");
                ["Complete!".into(), format!("§aWorld '{world}' created!")]
            }
            ["import", world, "NORMAL" | "NETHER" | "THE_END"] if self.folder_of(world).exists() => {
                self.load(world);
                ["§aComplete!".into(), format!("§aWorld '{world}' imported!")]
            }
            ["clone", world, copy] if self.loaded.contains_key(world) => {
                let blocks = self.loaded[world].clone();
                self.add(copy, &blocks);
                ["§aWorld cloned!".into(), format!("§aWorld cloned to '{copy}'!")]
            }
            ["remove", world] if !self.loaded.contains_key(world) && self.known.contains(world) => {
                self.known.remove(world);
                ["World removed from config!".into(), format!("§aWorld '{world}' removed!")]
            }
            _ => ["FAILED.".into(), "Failed!".into()],
        }
    }

    /// Returns `None` to leave the command to the test console.
    fn run(&mut self, typed: &str) -> Option<String> {
        let command = typed.strip_prefix("minecraft:").unwrap_or(typed).replace("run minecraft:", "run ");
        let reply = match command.split(' ').collect::<Vec<_>>()[..] {
            ["mv", ref words @ ..] => self.run_plugin(words)[usize::from(self.kind.major == 5)].clone(),
            ["execute", "in", dimension, ..] if !self.has(dimension) => format!("Unknown dimension '{dimension}'"),
            ["execute", "in", _, "if", "entity", "@a"] => "Test failed".into(),
            ["execute", "in", dimension, "run", "teleport", player, ..]
            | ["execute", "in", dimension, "run", "spreadplayers", .., player] => {
                self.put(player, dimension);
                format!("Teleported {player} to 0.0, 0.0, 0.0")
            }
            ["save-all", "flush"] => {
                self.loaded.keys().for_each(|world| self.save(world));
                "Saved the game".into()
            }
            _ => return None,
        };
        self.received.push(command);
        Some(reply)
    }
}

/// The console and the files of a server that has the worlds `world`, `world_nether` and `Mining`.
pub struct PaperServer {
    pub console: Console,
    pub server: Arc<Watched<Server>>,
    pub folder: TempDir,
    /// The server's `rcon` setting.
    pub rcon: String,
}

impl PaperServer {
    pub fn start(kind: Kind) -> Self {
        let console = Console::start();
        let folder = tempfile::tempdir().unwrap();
        let (known, loaded, players, received) = Default::default();
        let mut server =
            Server { kind, folder: folder.path().into(), known, loaded, players, received, refuses_unloading: false };
        for (world, blocks) in [("world", "town"), ("world_nether", "fortress"), ("Mining", "quarry")] {
            server.add(world, blocks);
        }
        let server = Arc::new(Watched::new(server));
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let behind = console.settings().split('\'').nth(1).unwrap().to_owned();
        let rcon = console.settings().replace(&behind, &listener.local_addr().unwrap().to_string());
        let shared = server.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let server = shared.clone();
                let behind = TcpStream::connect(&behind).unwrap();
                std::thread::spawn(move || relay(stream, behind, &server));
            }
        });
        Self { console, server, folder, rcon }
    }
}

/// A proxy in front of a [`PaperServer`], which is the unmanaged server `mine`.
pub struct Multiverse {
    pub proxy: Proxy,
    pub backend: Backend,
    pub console: Console,
    pub server: Arc<Watched<Server>>,
    _folder: TempDir,
}

impl Multiverse {
    pub fn start(kind: Kind, setup: Setup) -> Self {
        Self::with_manager(kind, setup, &format!("preset: multiverse-{}", kind.major))
    }

    pub fn with_manager(kind: Kind, setup: Setup, manager: &str) -> Self {
        let backend = Backend::start(Behaviour::default());
        let PaperServer { console, server, folder, rcon } = PaperServer::start(kind);
        let keys = format!(
            "address: '{}', folder: '{}', {rcon}, world-manager: {{ {manager} }}",
            backend.address,
            folder.path().display()
        );
        Self { proxy: setup.server_with("mine", &keys).start(), backend, console, server, _folder: folder }
    }

    /// Joins an admin who is in this dimension.
    pub fn player(&self, name: &str, dimension: &str) -> (Client, Arc<BackendSession>) {
        self.proxy.ctl(&format!("perm user {name} permission set gatehouse.* true"));
        let client = self.proxy.join(name, NEWEST);
        let session = client.arrives_on(&self.backend);
        self.server.change(|server| {
            server.players.insert(name.into(), (session.clone(), "minecraft:overworld".into()));
            if dimension != "minecraft:overworld" {
                server.put(name, dimension);
            }
        });
        client.sync();
        client.sync();
        (client, session)
    }

    /// Waits for a command that starts with these words, and discards all commands up to it.
    #[track_caller]
    pub fn expect_received(&self, start: &str) -> String {
        let next = |server: &mut Server| {
            server
                .received
                .iter()
                .position(|line| line.starts_with(start))
                .and_then(|at| server.received.drain(..=at).next_back())
        };
        self.server.wait(next).unwrap_or_else(|| panic!("no {start:?} in {:?}", self.server.lock().received))
    }

    /// Returns `None` if the world is not loaded.
    pub fn blocks_of(&self, world: &str) -> Option<String> {
        self.server.lock().loaded.get(world).cloned()
    }
}

/// The proxy sends one request at a time, so replies from here and from the test console cannot cross.
fn relay(mut proxy: TcpStream, mut console: TcpStream, server: &Watched<Server>) {
    let mut from = console.try_clone().unwrap();
    let mut to = proxy.try_clone().unwrap();
    std::thread::spawn(move || std::io::copy(&mut from, &mut to));
    let mut buffer = [0; 1460];
    while let Ok(length @ 14..) = proxy.read(&mut buffer) {
        let request = &buffer[..length];
        let body = String::from_utf8_lossy(&buffer[12..length - 2]);
        _ = match server.change(|server| server.run(&body)) {
            Some(reply) => {
                let size = (reply.len() as i32 + 10).to_le_bytes();
                proxy.write_all(&[&size, &request[4..8], &[0; 4], reply.as_bytes(), &[0; 2]].concat())
            }
            None => console.write_all(request),
        };
    }
    _ = console.shutdown(Shutdown::Both);
}
