//! The packets that a client sends.

use serde_json::Value;

use crate::protocol::chat::LastSeenWindow;
use crate::protocol::geometry::{BlockPosition, Point};
use crate::protocol::movement::Move;
use crate::protocol::text::nbt::compound;
use crate::protocol::version::{
    V1_9, V1_11, V1_14, V1_16, V1_17, V1_18, V1_19, V1_19_1, V1_19_3, V1_21, V1_21_2, V1_21_5, V26_1, V26_3,
};
use crate::protocol::wire::{Packet, Reader, Writer};
use crate::protocol::{Clientbound, Serverbound, Version, window};

/// Something that a player does, on any version. Items are used with the main hand.
#[derive(Clone, Copy, Debug)]
pub enum Action<'a> {
    Command(&'a str),
    Chat(&'a str),
    SetLocale(&'a str),
    Move {
        to: Point,
        is_on_ground: bool,
    },
    Respawn,
    Dig(BlockPosition),
    DropItem,
    UseBlock {
        block: BlockPosition,
        face: u8,
    },
    UseItem,
    Interact(i32),
    Attack(i32),
    /// `gesture` is the packet's mode and button.
    Click {
        window: i32,
        state: i32,
        slot: i16,
        gesture: [u8; 2],
    },
    CloseWindow(i32),
    /// Presses a dialog's button.
    Press {
        id: &'a str,
        answers: &'a Value,
    },
}

impl Action<'_> {
    pub fn packet(self, version: Version) -> Packet<Serverbound> {
        let body = Writer::new();
        match self {
            Self::Command(line) => LastSeenWindow::default().command(version, line),
            Self::Chat(message) => {
                body.string(message).zeros(unsigned_length(version)).packet(Serverbound::ChatMessage)
            }
            Self::SetLocale(locale) => {
                let view_distance = 7;
                let options =
                    3 + [V1_9, V1_17, V1_18, V1_21_2].into_iter().filter(|added| version.since(*added)).count();
                body.string(locale).u8(view_distance).zeros(options).packet(Serverbound::Settings)
            }
            Self::Move { to, is_on_ground } => Move { to, is_on_ground }.packet(),
            Self::Respawn => body.varint(0).packet(Serverbound::ClientCommand),
            Self::Dig(block) => dig(version, 0, block),
            Self::DropItem => dig(version, if version.since(V26_3) { 5 } else { 4 }, [0; 3]),
            Self::UseBlock { block, face } => use_block(version, block, face),
            Self::UseItem if !version.since(V1_9) => use_block(version, [-1; 3], 0xff),
            Self::UseItem => {
                let rotation = if version.since(V1_21) { 8 } else { 0 };
                body.main_hand().sequence(version).zeros(rotation).packet(Serverbound::UseItem)
            }
            Self::Interact(entity) => {
                // From 26.1 the point that was clicked replaces the kind of use. Either is one byte here.
                let body = body.varint(entity).zeros(1).when(version.since(V1_9), Writer::main_hand);
                body.not_sneaking(version).packet(Serverbound::UseEntity)
            }
            Self::Attack(entity) if version.since(V26_1) => body.varint(entity).packet(Serverbound::Attack),
            Self::Attack(entity) => body.varint(entity).varint(1).not_sneaking(version).packet(Serverbound::UseEntity),
            Self::Click { window, state, slot, gesture: [mode, button] } => {
                let (action_number, changed_slots) = (1, 0);
                body.u8(window as u8)
                    .when(window::has_states(version), |body| body.varint(state))
                    .i16(slot)
                    .u8(button)
                    .when(!version.since(V1_17), |body| body.i16(action_number))
                    .u8(mode)
                    .when(version.since(V1_17), |body| body.size(changed_slots))
                    .no_item(version)
                    .packet(Serverbound::WindowClick)
            }
            Self::CloseWindow(id) => window::close(version, id).1,
            Self::Press { id, answers } => {
                let answers = Writer::new().nbt(version, &compound(answers)).into_bytes();
                body.string(id).prefixed(&answers).packet(Serverbound::CustomClickAction)
            }
        }
    }
}

/// Returns what a client sends by itself in answer to this packet.
pub fn answer(version: Version, packet: &Packet<Clientbound>) -> Option<Packet<Serverbound>> {
    let echo = |kind| Some(Packet { kind, body: packet.body.clone() });
    match packet.kind {
        Clientbound::KeepAlive => echo(Serverbound::KeepAlive),
        Clientbound::Ping => echo(Serverbound::Pong),
        Clientbound::Transaction => echo(Serverbound::Transaction),
        Clientbound::SelectKnownPacks => echo(Serverbound::SelectKnownPacks),
        Clientbound::FinishConfiguration => Some(Packet::empty(Serverbound::FinishConfiguration)),
        Clientbound::StartConfiguration => Some(Packet::empty(Serverbound::ConfigurationAcknowledged)),
        Clientbound::Position => {
            let mut reader = Reader::new(&packet.body);
            if !version.since(V1_9) {
                return Some(Move { to: reader.point().ok()?, is_on_ground: false }.packet());
            }
            let _place_and_flags = reader.take(if version.since(V1_21_2) { 0 } else { 33 });
            Some(Writer::new().varint(reader.varint().ok()?).packet(Serverbound::TeleportConfirm))
        }
        _ => None,
    }
}

/// The length of a chat message's time, salt, missing signature and empty list of seen messages.
fn unsigned_length(version: Version) -> usize {
    match version {
        _ if version.since(V1_21_5) => 22,
        _ if version.since(V1_19_3) => 21,
        _ if version.since(V1_19_1) => 20,
        _ if version.since(V1_19) => 18,
        _ => 0,
    }
}

fn dig(version: Version, action: i32, block: BlockPosition) -> Packet<Serverbound> {
    let face = 0;
    Writer::new().varint(action).block_position(version, block).u8(face).sequence(version).packet(Serverbound::BlockDig)
}

fn use_block(version: Version, block: BlockPosition, face: u8) -> Packet<Serverbound> {
    let cursor_and_flags = match version {
        _ if version.since(V1_21_2) => 14,
        _ if version.since(V1_14) => 13,
        _ if version.since(V1_11) => 12,
        _ => 3,
    };
    Writer::new()
        .when(version.since(V1_14), Writer::main_hand)
        .block_position(version, block)
        .u8(face)
        .when(version.is_in(V1_9..V1_14), Writer::main_hand)
        .when(!version.since(V1_9), |body| body.no_item(version))
        .zeros(cursor_and_flags)
        .sequence(version)
        .packet(Serverbound::BlockPlace)
}

impl Writer {
    pub(super) fn zeros(self, count: usize) -> Self {
        self.raw(&vec![0; count])
    }

    fn main_hand(self) -> Self {
        self.varint(0)
    }

    fn sequence(self, version: Version) -> Self {
        self.when(version.since(V1_19), |body| body.varint(1))
    }

    fn not_sneaking(self, version: Version) -> Self {
        self.when(version.since(V1_16), |body| body.bool(false))
    }
}
