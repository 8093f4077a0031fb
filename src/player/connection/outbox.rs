//! Everything that leaves the state machine, and the stage that the client has been brought to by it.

use std::collections::VecDeque;

use crate::player::Output;
use crate::protocol::frame::Frame;
use crate::protocol::legacy_switch_cleanup::Leftovers;
use crate::protocol::wire::Packet;
use crate::protocol::{Clientbound, Kind, Phase, Serverbound, Version, common, trace};

/// Packets of ours that may wait for the client to be in a world. Beyond this, the oldest go.
const MAX_DEFERRED: usize = 256;
/// A client disconnects when a bundle holds more packets than this.
const MAX_BUNDLE: usize = 4096;

/// Each direction changes phase by itself: ours when we ask, and the client's when it acknowledges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Configuring,
    /// Asked to finish configuring.
    Finishing,
    /// In play, and waiting for a Login packet. A client with no configuration phase has its last world meanwhile.
    Spawning,
    Playing,
    /// Asked to go back to configuring.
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
    /// For a client with no configuration phase, once it has had a world.
    leftovers: Option<Box<Leftovers>>,
    /// Counts down, since backends use the time.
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

    /// Sends a frame to the client, and follows what it does there.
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
                self.leftovers = self.leftovers.take().or_else(|| Leftovers::of(self.version));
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

    /// Closes the backend's bundle. Call this only when nothing more of that backend's will be forwarded: its own
    /// closing delimiter would open a bundle that never ends, and that freezes the client.
    pub fn end_bundle(&mut self) {
        if self.bundle.is_some() {
            self.send(Packet::empty(Clientbound::BundleDelimiter));
        }
    }

    fn leave_world(&mut self, stage: Stage) {
        self.stage = stage;
        // Anything else was about the world that is being left.
        self.deferred.retain(|packet| packet.kind == Clientbound::SystemChat);
    }

    /// In place of a configuration phase: clears away what the last host showed, and waits for the next one's world.
    pub fn await_world(&mut self) {
        if self.stage == Stage::Playing {
            let removals =
                self.leftovers.iter().flat_map(|leftovers| leftovers.removals(self.version)).collect::<Vec<_>>();
            removals.into_iter().for_each(|packet| self.send(packet));
            self.leave_world(Stage::Spawning);
        }
    }

    /// Whether the next Login packet lands on top of an earlier world, which happens without a configuration phase.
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

    /// Sends play packets at once, and yet not ahead of those that are waiting.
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

    /// Moves on at the client's acknowledgement. `false` if it had not been asked.
    pub fn acknowledge(&mut self) -> bool {
        self.stage = match self.stage {
            Stage::Finishing => Stage::Spawning,
            Stage::Reconfiguring => Stage::Configuring,
            _ => return false,
        };
        true
    }

    /// Sends the backend packets in the client's name.
    pub fn speak(&mut self, packets: impl IntoIterator<Item = Packet<Serverbound>>) {
        let (version, phase) = (self.version, self.stage.serverbound());
        packets
            .into_iter()
            .filter_map(|packet| packet.frame(version, phase))
            .for_each(|frame| self.push(Output::Backend(frame)));
    }

    pub fn trace_as(&mut self, name: Option<String>) {
        self.traced = name;
    }

    pub fn trace<K: Kind>(&self, phase: Phase, frame: &Frame) {
        if let Some(name) = &self.traced {
            tracing::info!("{name} {}", trace::describe::<K>(self.version, phase, frame));
        }
    }
}
