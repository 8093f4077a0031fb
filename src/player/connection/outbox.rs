//! Queues the state machine's outputs, and tracks the protocol stage that they have put the client in.

use std::collections::VecDeque;

use crate::player::Output;
use crate::protocol::frame::Frame;
use crate::protocol::legacy_switch_cleanup::LegacySwitchCleanup;
use crate::protocol::wire::Packet;
use crate::protocol::{Clientbound, PacketKind, Phase, Serverbound, Version, common, trace};

/// How many of the proxy's packets may wait for the client to be in a world. Beyond this limit, the oldest is dropped.
const MAX_DEFERRED: usize = 256;
/// A client disconnects when a bundle holds more packets than this.
const MAX_BUNDLE: usize = 4096;

/// Each direction changes phase separately: clientbound when the proxy asks, and serverbound when the client
/// acknowledges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Configuring,
    /// The client has been asked to finish configuring.
    Finishing,
    /// The client is in play and waits for a Login packet. A client with no configuration phase still has its last
    /// world.
    Spawning,
    Playing,
    /// The client has been asked to return to the configuration phase.
    Reconfiguring,
}

impl Stage {
    pub fn clientbound(self) -> Phase {
        match self {
            Self::Configuring | Self::Reconfiguring => Phase::Configuration,
            Self::Finishing | Self::Spawning | Self::Playing => Phase::Play,
        }
    }

    pub fn serverbound(self) -> Phase {
        match self {
            Self::Configuring | Self::Finishing => Phase::Configuration,
            Self::Spawning | Self::Playing | Self::Reconfiguring => Phase::Play,
        }
    }
}

pub struct Outbox {
    version: Version,
    stage: Stage,
    /// The number of packets in the bundle that the backend has open, if there is one.
    bundle: Option<usize>,
    /// What must be removed from the client at a switch. It is set once a client with no configuration phase has had a
    /// world.
    leftovers: Option<Box<LegacySwitchCleanup>>,
    /// This id counts down, so that it cannot collide with the backends' ids, which are based on the time.
    keep_alive_id: i32,
    closed: bool,
    deferred: VecDeque<Packet<Clientbound>>,
    outputs: VecDeque<Output>,
    /// The name under which packets are logged.
    traced: Option<String>,
}

impl Outbox {
    pub fn new(version: Version) -> Self {
        let (deferred, outputs) = Default::default();
        let stage = if version.has_configuration() { Stage::Configuring } else { Stage::Spawning };
        Self {
            version,
            stage,
            bundle: None,
            leftovers: None,
            keep_alive_id: 0,
            closed: false,
            deferred,
            outputs,
            traced: None,
        }
    }

    pub fn stage(&self) -> Stage {
        self.stage
    }

    pub fn push(&mut self, output: Output) {
        if !self.closed {
            self.outputs.push_back(output);
        }
    }

    pub fn poll(&mut self) -> Option<Output> {
        self.outputs.pop_front()
    }

    pub fn close(&mut self) {
        self.push(Output::Close);
        self.closed = true;
    }

    pub fn is_closed(&self) -> bool {
        self.closed
    }

    /// Sends a frame to the client, and tracks its effect on the client's state.
    pub fn forward(&mut self, mut frame: Frame) {
        let kind = self.version.kind(self.stage.clientbound(), frame.id());
        self.count_in_bundle(kind);
        self.trace::<Clientbound>(self.stage.clientbound(), &frame);
        if let (Some(leftovers), Some(kind)) = (&mut self.leftovers, kind)
            && let Err(error) = leftovers.observe(self.version, kind, &mut frame)
        {
            tracing::debug!("{kind:?} cannot be followed: {error}");
        }
        match kind {
            Some(Clientbound::FinishConfiguration) => self.stage = Stage::Finishing,
            Some(Clientbound::Login) if self.stage == Stage::Spawning => {
                self.stage = Stage::Playing;
                self.leftovers = self.leftovers.take().or_else(|| LegacySwitchCleanup::of(self.version));
            }
            Some(Clientbound::StartConfiguration) => self.leave_world(Stage::Reconfiguring),
            _ => {}
        }
        self.push(Output::Client(frame));
    }

    fn count_in_bundle(&mut self, kind: Option<Clientbound>) {
        self.bundle = match (self.bundle, kind) {
            (None, Some(Clientbound::BundleDelimiter)) => Some(0),
            (None, _) | (Some(_), Some(Clientbound::BundleDelimiter)) => None,
            // The proxy's own packets have filled the bundle, so the rest goes into a second bundle.
            (Some(MAX_BUNDLE), _) => {
                self.end_bundle();
                self.send(Packet::empty(Clientbound::BundleDelimiter));
                Some(1)
            }
            (Some(count), _) => Some(count + 1),
        };
    }

    /// Closes the backend's bundle. Call this only when no more packets of that backend will be forwarded. Its own
    /// closing delimiter would otherwise open a bundle that never ends, which freezes the client.
    pub fn end_bundle(&mut self) {
        if self.bundle.is_some() {
            self.send(Packet::empty(Clientbound::BundleDelimiter));
        }
    }

    fn leave_world(&mut self, stage: Stage) {
        self.stage = stage;
        // Every packet except chat was about the world that the player is leaving.
        self.deferred.retain(|packet| packet.kind == Clientbound::SystemChat);
    }

    /// Removes what the last host showed, and waits for the next host's world. This replaces the configuration phase on
    /// old versions.
    pub fn await_world(&mut self) {
        if self.stage == Stage::Playing {
            let removals =
                self.leftovers.iter().flat_map(|leftovers| leftovers.removals(self.version)).collect::<Vec<_>>();
            removals.into_iter().for_each(|packet| self.send(packet));
            self.leave_world(Stage::Spawning);
        }
    }

    /// Whether the next Login packet replaces an earlier world, which happens on versions without a configuration
    /// phase.
    pub fn is_replacing_world(&self) -> bool {
        self.stage == Stage::Spawning && self.leftovers.is_some()
    }

    pub fn keep_alive(&mut self) {
        self.keep_alive_id = self.keep_alive_id.wrapping_sub(1);
        self.send(common::keep_alive(self.version, self.keep_alive_id));
    }

    /// Sends a packet at once. If the backend has a bundle open, the packet becomes a part of that bundle.
    pub fn send(&mut self, packet: Packet<Clientbound>) {
        if let Some(frame) = packet.frame(self.version, self.stage.clientbound()) {
            self.forward(frame);
        }
    }

    /// Sends a play packet as soon as the client is in a world and outside any bundle.
    pub fn inject(&mut self, packet: Packet<Clientbound>) {
        if self.deferred.len() == MAX_DEFERRED {
            self.deferred.pop_front();
        }
        self.deferred.push_back(packet);
    }

    pub fn inject_all(&mut self, packets: impl IntoIterator<Item = Packet<Clientbound>>) {
        packets.into_iter().for_each(|packet| self.inject(packet));
    }

    /// Sends the waiting injected packets and then these play packets, all at once.
    pub fn send_after_injected(&mut self, packets: Vec<Packet<Clientbound>>) {
        std::mem::take(&mut self.deferred).into_iter().chain(packets).for_each(|packet| self.send(packet));
    }

    pub fn flush_injected(&mut self) {
        while self.stage == Stage::Playing
            && self.bundle.is_none()
            && let Some(packet) = self.deferred.pop_front()
        {
            self.send(packet);
        }
    }

    /// Advances the stage when the client acknowledges. Returns `false` if no acknowledgement was expected.
    pub fn acknowledge(&mut self) -> bool {
        self.stage = match self.stage {
            Stage::Finishing => Stage::Spawning,
            Stage::Reconfiguring => Stage::Configuring,
            _ => return false,
        };
        true
    }

    /// Sends packets to the backend as if the client had sent them.
    pub fn send_to_backend(&mut self, packets: impl IntoIterator<Item = Packet<Serverbound>>) {
        let version = self.version;
        let phase = self.stage.serverbound();
        packets
            .into_iter()
            .filter_map(|packet| packet.frame(version, phase))
            .for_each(|frame| self.push(Output::Backend(frame)));
    }

    pub fn trace_as(&mut self, name: Option<String>) {
        self.traced = name;
    }

    pub fn trace<K: PacketKind>(&self, phase: Phase, frame: &Frame) {
        if let Some(name) = &self.traced {
            tracing::info!("{name} {}", trace::describe::<K>(self.version, phase, frame));
        }
    }
}
