//! Player movement packets, and the teleport that moves a player back.

use super::geometry::Point;
use super::version::{V1_9, V1_17, V1_19_4, V1_21_2};
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, Serverbound, Version};

/// A server's teleport counter wraps around before it reaches this id.
const PROXY_TELEPORT_ID: i32 = i32::MAX;
const KEEP_FACING: u8 = 0b1_1000;
const ON_GROUND: u8 = 1;

#[derive(Clone, Copy, Debug)]
pub struct Move {
    pub to: Point,
    pub is_on_ground: bool,
}

impl Move {
    /// Decodes a position packet, with or without a rotation.
    pub fn decode(body: &[u8]) -> Decoded<Self> {
        Ok(Self {
            to: Reader::new(body).point()?,
            is_on_ground: body.last().is_some_and(|flags| flags & ON_GROUND != 0),
        })
    }

    pub fn packet(self) -> Packet<Serverbound> {
        Writer::new().point(self.to).bool(self.is_on_ground).packet(Serverbound::Position)
    }
}

/// Teleports the client, clears its velocity and keeps its rotation.
pub fn teleport(version: Version, to: Point) -> Packet<Clientbound> {
    let body = if version.since(V1_21_2) {
        Writer::new().varint(PROXY_TELEPORT_ID).point(to).point([0.0; 3]).f32(0.0).f32(0.0).i32(KEEP_FACING.into())
    } else {
        let dismounts = false;
        (Writer::new().point(to).f32(0.0).f32(0.0).u8(KEEP_FACING))
            .when(version.since(V1_9), |body| body.varint(PROXY_TELEPORT_ID))
            .when(version.is_in(V1_17..V1_19_4), |body| body.bool(dismounts))
    };
    body.packet(Clientbound::Position)
}

pub fn confirms_proxy_teleport(body: &[u8]) -> bool {
    Reader::new(body).varint() == Ok(PROXY_TELEPORT_ID)
}
