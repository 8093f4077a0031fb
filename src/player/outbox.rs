//! Everything that leaves the state machine, and the stage that the client has been brought to by it.

use std::collections::VecDeque;

use super::Output;
use crate::protocol::frame::Frame;
use crate::protocol::leftovers::Leftovers;
use crate::protocol::wire::Packet;
use crate::protocol::{Clientbound, Kind, Phase, Serverbound, Version, common, trace};

/// Packets of ours that may wait for the client to be in a world. Beyond this, the oldest go.
const MAX_DEFERRED: usize = 256;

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
    bundle_open: bool,
    /// For a client with no configuration phase, once it has had a world.
    leftovers: Option<Box<Leftovers>>,
    /// The keep-alive that went just before its latest Login packet. What it sends before the answer is for the last world.
    barrier: Option<i32>,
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
            bundle_open: false,
            leftovers: None,
            barrier: None,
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
        self.trace::<Clientbound>(self.stage.clientbound(), &frame);
        let kind = self.version.kind(self.stage.clientbound(), frame.id());
        if let (Some(leftovers), Some(kind)) = (&mut self.leftovers, kind)
            && let Err(error) = leftovers.observe(self.version, kind, &mut frame)
        {
            tracing::debug!("{kind:?} cannot be followed: {error}");
        }
        match kind {
            Some(Clientbound::BundleDelimiter) => self.bundle_open = !self.bundle_open,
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

    /// Sends a Login packet, and its [`Join::respawns`](crate::protocol::world::Join) if the client needs them.
    pub fn give_world(&mut self, login: Frame, respawns: Vec<Packet<Clientbound>>) {
        let has_another = self.stage == Stage::Spawning && self.leftovers.is_some();
        if has_another {
            self.barrier = Some(self.keep_alive());
        }
        self.forward(login);
        respawns.into_iter().filter(|_| has_another).for_each(|packet| self.send(packet));
    }

    /// Returns its id.
    pub fn keep_alive(&mut self) -> i32 {
        self.keep_alive_id = self.keep_alive_id.wrapping_sub(1);
        self.send(common::keep_alive(self.version, self.keep_alive_id));
        self.keep_alive_id
    }

    pub fn hear_keep_alive(&mut self, id: i64) {
        self.barrier.take_if(|barrier| i64::from(*barrier) == id);
    }

    /// Whether what the client does now, it does in a world that it has left, or is about to.
    pub fn is_client_behind(&self) -> bool {
        self.barrier.is_some() || (self.stage == Stage::Spawning && !self.version.has_configuration())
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

    pub fn inject_all(&mut self, packets: impl IntoIterator<Item = Packet<Clientbound>>) {
        packets.into_iter().for_each(|packet| self.inject(packet));
    }

    /// Sends play packets at once, and yet not ahead of those that are waiting.
    pub fn send_after_injected(&mut self, packets: Vec<Packet<Clientbound>>) {
        std::mem::take(&mut self.deferred).into_iter().chain(packets).for_each(|packet| self.send(packet));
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
