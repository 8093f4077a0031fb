//! Everything that leaves the state machine, and the stage that the client has been brought to by it.

use std::collections::VecDeque;

use super::Output;
use crate::protocol::frame::Frame;
use crate::protocol::wire::Packet;
use crate::protocol::{Clientbound, Kind, Phase, Serverbound, Version, trace};

/// Packets of ours that may wait for the client to be in a world. Beyond this, the oldest go.
const MAX_DEFERRED: usize = 256;

/// Each direction changes phase by itself: ours when we ask, and the client's when it acknowledges.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Configuring,
    /// Asked to finish configuring.
    Finishing,
    /// In play, but with no world until the Login packet.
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
    bundle_open: bool,
    closed: bool,
    deferred: VecDeque<Packet<Clientbound>>,
    outputs: VecDeque<Output>,
    /// The name under which packets are logged.
    traced: Option<String>,
}

impl Outbox {
    pub fn new(version: Version) -> Self {
        let (deferred, outputs) = Default::default();
        Self { version, stage: Stage::Configuring, bundle_open: false, closed: false, deferred, outputs, traced: None }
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
    pub fn forward(&mut self, frame: Frame) {
        self.trace::<Clientbound>(self.stage.clientbound(), &frame);
        match self.version.kind(self.stage.clientbound(), frame.id()) {
            Some(Clientbound::BundleDelimiter) => self.bundle_open = !self.bundle_open,
            Some(Clientbound::FinishConfiguration) => self.stage = Stage::Finishing,
            Some(Clientbound::Login) if self.stage == Stage::Spawning => self.stage = Stage::Playing,
            Some(Clientbound::StartConfiguration) => {
                self.stage = Stage::Reconfiguring;
                // Anything else was about the world that is being left.
                self.deferred.retain(|packet| packet.kind == Clientbound::SystemChat);
            }
            _ => {}
        }
        self.push(Output::Client(frame));
    }

    /// Sends a packet at once. A bundle that a backend left open would swallow it, so that is closed first.
    pub fn send(&mut self, packet: Packet<Clientbound>) {
        let delimiter = self.bundle_open.then(|| Packet::empty(Clientbound::BundleDelimiter));
        for packet in delimiter.into_iter().chain([packet]) {
            if let Some(frame) = packet.frame(self.version, self.stage.clientbound()) {
                self.forward(frame);
            }
        }
    }

    /// Sends a play packet as soon as the client is in a world and outside any bundle.
    pub fn inject(&mut self, packet: Packet<Clientbound>) {
        if self.deferred.len() == MAX_DEFERRED {
            self.deferred.pop_front();
        }
        self.deferred.push_back(packet);
    }

    pub fn flush_injected(&mut self) {
        while self.stage == Stage::Playing
            && !self.bundle_open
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
