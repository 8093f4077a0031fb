//! Container windows: clicks in them, and the proxy's own chests.

use bytes::Bytes;

use super::item::Icon;
use super::text::Text;
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, Serverbound, Version};

pub const PLAYER_INVENTORY: i32 = 0;
/// Outside the 1 to 100 that servers cycle through.
pub const PROXY_WINDOW: i32 = 113;
const PLAYER_SLOTS: usize = 46;
const OUTSIDE: i16 = -999;
const BORDER: i16 = -1;
/// A server answers a click that bears this with the whole window and the cursor.
const IMPOSSIBLE_STATE: i32 = -1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Gesture {
    Left,
    Right,
    ShiftLeft,
    ShiftRight,
    Middle,
    Throw,
    SwapOffhand,
    /// Part of a drag, which moves nothing until its end.
    Dragging,
    Other,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Click {
    pub window: i32,
    pub state: i32,
    pub slot: i16,
    pub gesture: Gesture,
}

impl Click {
    pub fn decode(body: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(body);
        let (window, state) = (read_id(&mut reader)?, reader.varint()?);
        let (slot, button, mode) = (reader.i16()?, reader.u8()?, reader.varint()?);
        let gesture = match (mode, button) {
            (1, 0) => Gesture::ShiftLeft,
            (1, _) => Gesture::ShiftRight,
            (2, 40) => Gesture::SwapOffhand,
            (3, _) => Gesture::Middle,
            (4, _) => Gesture::Throw,
            (5, _) if button & 3 != 2 => Gesture::Dragging,
            (2 | 5 | 6, _) => Gesture::Other,
            // The game reads a mode that it does not know as a plain click.
            (_, 0) => Gesture::Left,
            _ => Gesture::Right,
        };
        Ok(Self { window, state, slot, gesture })
    }

    pub fn drops_cursor(self) -> bool {
        self.slot == OUTSIDE
            && matches!(self.gesture, Gesture::Left | Gesture::Right | Gesture::ShiftLeft | Gesture::ShiftRight)
    }

    pub fn drops(self) -> bool {
        self.gesture == Gesture::Throw || self.drops_cursor()
    }
}

/// A window's id was a byte before 1.21.2, which reads as a VarInt for every id that the game gives out.
pub fn read_id(reader: &mut Reader) -> Decoded<i32> {
    reader.varint()
}

/// The same click, made so that the server follows it with the whole window.
pub fn with_resync(click: &[u8]) -> Decoded<Packet<Serverbound>> {
    let mut reader = Reader::new(click);
    let (window, _state) = (read_id(&mut reader)?, reader.varint()?);
    Ok(Writer::new().varint(window).varint(IMPOSSIBLE_STATE).raw(reader.rest()).packet(Serverbound::WindowClick))
}

/// Makes the server send a window again, by a click on its border, which moves nothing.
pub fn resync(window: i32) -> Packet<Serverbound> {
    // Every version writes an empty stack as one zero byte.
    let (button, mode, changed_slots, empty_cursor) = (0, 0, 0, 0);
    let click = Writer::new().varint(window).varint(IMPOSSIBLE_STATE).i16(BORDER).u8(button).varint(mode);
    click.varint(changed_slots).u8(empty_cursor).packet(Serverbound::WindowClick)
}

pub fn close(window: i32) -> (Packet<Clientbound>, Packet<Serverbound>) {
    let body = Bytes::from(Writer::new().varint(window).into_bytes());
    (Packet { kind: Clientbound::CloseWindow, body: body.clone() }, Packet { kind: Serverbound::CloseWindow, body })
}

/// `rows` is from 1 to 6, which are also the first six kinds of menu.
pub fn open_chest(version: Version, rows: u8, title: &Text) -> Packet<Clientbound> {
    Writer::new().varint(PROXY_WINDOW).varint(i32::from(rows) - 1).text(version, title).packet(Clientbound::OpenWindow)
}

/// Fills a window's first slots, and empties the cursor. The player's own slots after them are left as they are.
pub fn contents(version: Version, window: i32, state: i32, slots: &[Option<Icon>]) -> Packet<Clientbound> {
    let body = Writer::new().varint(window).varint(state).list(slots, |body, icon| body.icon(version, icon.as_ref()));
    body.icon(version, None).packet(Clientbound::WindowItems)
}

pub fn empty_inventory(version: Version) -> Packet<Clientbound> {
    contents(version, PLAYER_INVENTORY, 0, &[const { None }; PLAYER_SLOTS])
}
