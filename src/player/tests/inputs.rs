//! The state machine alone, for tests of the exact order of its inputs and outputs.

use std::path::Path;

use bytes::BytesMut;
use jiff::Timestamp;

use crate::config::{Report, Source};
use crate::lang::events::EventDecision;
use crate::player::*;
use crate::protocol::frame::Decoder;
use crate::protocol::wire::{Packet, Reader, Writer};
use crate::protocol::{Clientbound, Phase, fuzzing, limbo};
use crate::rules::permissions::testing::resolver;

const VERSION: Version = Version::NEWEST;
const SERVERS: &str = "servers: { lobby: { address: localhost } }\n";

struct Harness {
    player: Player,
    now: Now,
    /// One line for each output since the last `take`.
    seen: Vec<String>,
    stored: Account,
}

impl Harness {
    fn arriving(settings: &str, entries: &[&str]) -> Self {
        let source =
            Source::decode(Path::new("/nowhere/proxy.yml"), format!("{SERVERS}{settings}").as_bytes()).unwrap();
        let config = Config::from_source(&Default::default(), &source, &[], &mut Report::default()).unwrap();
        let login_info = LoginInfo {
            version: VERSION,
            identity: fuzzing::alex().into(),
            grants: resolver(entries, &[]).grants,
            account: Arc::default(),
            listener: "localhost".parse().unwrap(),
            first: None,
            then: None,
        };
        let now = Now { instant: Instant::now(), wall: Timestamp::UNIX_EPOCH };
        let mut harness = Self {
            player: Player::new(
                login_info,
                SharedSettings {
                    config: config.into(),
                    short_names: [].into(),
                    lists: Arc::default(),
                    museum_debug: false,
                    closed_worlds: [].into(),
                    subscriptions: Default::default(),
                    epoch: Timestamp::UNIX_EPOCH,
                },
                PlayerRegistry::default(),
                Queues::default(),
                now,
            ),
            now,
            seen: Vec::new(),
            stored: Account::default(),
        };
        harness.input(Input::Tick);
        harness
    }

    fn spawning(settings: &str, entries: &[&str]) -> Self {
        let mut harness = Self::arriving(settings, entries);
        harness.start_login();
        let player_id = fuzzing::alex().profile.id;
        harness.input(Input::Connect(ConnectEvent::Connected { player_id, own_protocol: Some(VERSION.protocol()) }));
        harness.backend(Packet::empty(Clientbound::FinishConfiguration));
        harness.client(Packet::empty(Serverbound::FinishConfiguration));
        harness.take();
        harness
    }

    fn playing(settings: &str, entries: &[&str]) -> Self {
        let mut harness = Self::spawning(settings, entries);
        harness.backend(limbo::join(VERSION));
        harness.take();
        harness
    }

    fn start_login(&mut self) {
        self.input(Input::Connect(ConnectEvent::PluginsDecided(EventDecision::Allow)));
        self.input(Input::Connect(ConnectEvent::TicketConfirmed(true)));
    }

    fn input(&mut self, input: Input) {
        let before = self.player.outbox.stage();
        self.player.handle(input, self.now);
        while let Some(output) = self.player.poll_output() {
            self.seen.push(match output {
                Output::Client(mut frame) => match VERSION.kind(before.clientbound(), frame.id()) {
                    Some(Clientbound::SystemChat) => {
                        Reader::new(&frame.body().unwrap()).text(VERSION).unwrap().to_string()
                    }
                    Some(kind) => format!("{kind:?}"),
                    None => continue,
                },
                Output::Backend(mut frame) => match VERSION.kind(before.serverbound(), frame.id()) {
                    Some(Serverbound::ChatCommand) => {
                        format!("> /{}", Reader::new(&frame.body().unwrap()).string().unwrap())
                    }
                    Some(kind) => format!("> {kind:?}"),
                    None => continue,
                },
                Output::Task(PlayerTask::Charge { usage, .. }) => {
                    usage.apply(&mut self.stored.uses);
                    format!("record {}", usage.cooldowns.concat())
                }
                Output::Connect(ConnectRequest::WatchServers(delay, _)) => format!("await {delay:?}"),
                Output::Close => "close".into(),
                _ => continue,
            });
        }
    }

    fn client(&mut self, packet: Packet<Serverbound>) {
        self.input(Input::Client(packet.frame(VERSION, self.player.outbox.stage().serverbound()).unwrap()));
    }

    fn backend(&mut self, packet: Packet<Clientbound>) {
        self.input(Input::Backend(packet.frame(VERSION, self.player.outbox.stage().clientbound()).unwrap()));
    }

    fn command(&mut self, line: &str) {
        self.client(Writer::new().string(line).packet(Serverbound::ChatCommand));
    }

    /// Advances the clock, and ticks at each deadline on the way and at no other time.
    fn wait(&mut self, milliseconds: u64) {
        let end = self.now.instant + Duration::from_millis(milliseconds);
        while self.now.instant < end {
            let due = self.player.deadline().filter(|due| *due <= end && !self.player.outbox.is_closed());
            let step = due.unwrap_or(end).saturating_duration_since(self.now.instant);
            self.now = Now { instant: self.now.instant + step, wall: self.now.wall + step };
            if due.is_some() {
                self.input(Input::Tick);
            }
        }
    }

    fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.seen)
    }
}

const HOME: &str = "commands: { default: { /home: { warmup: 3s, cooldown: 5m, permission: home } } }";

#[test]
fn a_command_warms_up_is_stored_and_only_then_goes() {
    let mut harness = Harness::playing(HOME, &["home"]);
    harness.command("home");
    harness.wait(2999);
    assert_eq!(harness.take(), ["/home will run in 3s.", "ActionBar", "ActionBar", "ActionBar"]);
    harness.wait(1);
    assert_eq!(harness.take(), ["record /home"]);

    harness.command("spawn");
    harness.client(Writer::new().u8(0).packet(Serverbound::Flying));
    assert_eq!(harness.take(), ["> Flying"], "movement passes, and chat waits its turn");
    harness.input(Input::Account(harness.stored.clone().into()));
    harness.input(Input::CommandChecked(true));
    assert_eq!(harness.take(), ["> /home", "> /spawn"]);

    harness.wait(299_000);
    harness.command("home");
    harness.wait(1000);
    harness.command("home");
    assert_eq!(harness.take(), ["Wait 1s before you use /home again.", "/home will run in 3s.", "ActionBar"]);
}

#[test]
fn a_use_that_cannot_be_stored_is_refused_and_costs_nothing() {
    let mut harness = Harness::playing("commands: { default: { /kit: { cooldown: 1h } } }", &[]);
    harness.command("kit");
    harness.input(Input::CommandChecked(false));
    harness.command("kit");
    assert_eq!(harness.take(), ["record /kit", "record /kit"]);
}

#[test]
fn a_permission_that_ends_during_the_warm_up_stops_the_command() {
    let mut harness = Harness::playing(HOME, &["home until=2"]);
    harness.command("home");
    harness.wait(3000);
    assert_eq!(harness.take().pop().unwrap(), "You do not have permission to use that command.");
}

#[test]
fn nothing_is_injected_before_the_login_packet_or_into_a_bundle() {
    let mut harness = Harness::spawning("", &[]);
    harness.input(Input::Request(PlayerRequest::Tell(message!("stop.stopping"))));
    harness.client(Writer::new().varint(0).i64(0).u8(0).varint(1).packet(Serverbound::BlockDig));
    assert_eq!(harness.take(), [""; 0]);
    harness.backend(limbo::join(VERSION));
    assert_eq!(harness.take(), ["Login", "> CustomPayload", "The proxy is stopping.", "DeclareCommands"]);

    harness.backend(Packet::empty(Clientbound::BundleDelimiter));
    harness.input(Input::Request(PlayerRequest::Tell(message!("stop.stopping"))));
    harness.backend(Packet::empty(Clientbound::BundleDelimiter));
    assert_eq!(harness.take(), ["BundleDelimiter", "BundleDelimiter", "The proxy is stopping."]);
}

#[test]
fn only_the_backend_s_own_keep_alives_are_answered_to_it() {
    let mut harness = Harness::playing("", &[]);
    harness.backend(common::keep_alive(VERSION, 7));
    for id in [6, 7, 7] {
        harness.client(Writer::new().i64(id).packet(Serverbound::KeepAlive));
    }
    harness.wait(60_000);
    assert_eq!(harness.take(), ["KeepAlive", "> KeepAlive"]);
}

#[test]
fn a_client_with_no_backend_is_kept_alive_every_ten_seconds() {
    let mut harness = Harness::arriving("", &[]);
    harness.wait(29_999);
    assert_eq!(harness.take(), ["KeepAlive", "KeepAlive"]);
}

#[test]
fn a_client_that_never_acknowledges_a_switch_gives_up_its_place() {
    let mut harness = Harness::playing("", &[]);
    harness.input(Input::BackendClosed);
    harness.wait(29_000);
    assert_eq!(harness.take(), ["await 250ms", "StartConfiguration"]);
    harness.wait(1000);
    assert_eq!(harness.take(), ["Disconnect", "close"]);
}

#[test]
fn retries_from_limbo_slow_down() {
    let mut harness = Harness::arriving("", &[]);
    for _ in 0..8 {
        harness.start_login();
        harness.input(Input::Connect(ConnectEvent::LoginFailed(LoginFailure::HungUp)));
        harness.input(Input::Connect(ConnectEvent::ServersUp(harness.player.config.routes.fallbacks.clone())));
    }
    let delays: Vec<_> =
        harness.take().iter().filter_map(|line| line.strip_prefix("await ")).map(str::to_owned).collect();
    assert_eq!(delays, ["250ms", "500ms", "1s", "2s", "4s", "8s", "16s", "16s"]);
}

#[test]
fn a_backend_hears_early_plugin_messages_once() {
    let mut harness = Harness::arriving("", &[]);
    harness.client(Writer::new().string("mod:hello").packet(Serverbound::CustomPayload));
    assert_eq!(harness.player.client_settings.initial_packets(VERSION).len(), 1);
    assert_eq!(harness.player.client_settings.initial_packets(VERSION).len(), 0);
}

#[test]
fn forwarding_allocates_nothing() {
    const PACKETS: usize = 4;
    let mut harness = Harness::playing("permissions: { build: true }", &[]);
    let (link, mut sent) = (Decoder { threshold: Some(256), ..Decoder::BACKEND }, [BytesMut::new(), BytesMut::new()]);
    let chunk: Vec<_> = (0..20_000_u32).map(|index| (index * index % 11) as u8).collect();
    for (kind, body) in [(Clientbound::MapChunk, &chunk[..]), (Clientbound::RelEntityMove, &[5; 8])] {
        Frame::new(VERSION.id(Phase::Play, kind).unwrap(), body).encode(link.threshold, &mut sent[0]).unwrap();
    }
    for (kind, body) in [(Serverbound::Position, &[0; 25][..]), (Serverbound::TickEnd, &[])] {
        Frame::new(VERSION.id(Phase::Play, kind).unwrap(), body).encode(link.threshold, &mut sent[1]).unwrap();
    }
    let (mut inbound, mut outbound, mut forwarded) = (BytesMut::new(), BytesMut::new(), 0);
    let mut tick = || {
        for (bytes, side) in sent.iter().zip([Input::Backend, Input::Client]) {
            inbound.extend_from_slice(bytes);
            while let Some(frame) = link.decode(&mut inbound).unwrap() {
                harness.player.handle(side(frame), harness.now);
                while let Some(Output::Client(frame) | Output::Backend(frame)) = harness.player.poll_output() {
                    frame.encode(link.threshold, &mut outbound).unwrap();
                    forwarded += 1;
                }
            }
            assert_eq!(outbound, bytes);
            outbound.clear();
        }
    };
    // The first ticks grow the buffers.
    (0..10).for_each(|_| tick());
    assert_eq!(allocation_counter::measure(|| (0..100).for_each(|_| tick())).count_total, 0);
    assert_eq!(forwarded, 110 * PACKETS);
}
