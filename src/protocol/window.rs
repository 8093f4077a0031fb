//! Container windows: the player's clicks in them, and the windows that the proxy opens.

use bytes::Bytes;

use super::icon::Icon;
use super::text::Text;
use super::translation::Translation;
use super::version::{V1_9, V1_14, V1_17, V1_17_1, V1_20_5, V1_21_2, V1_21_5};
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, Serverbound, Version, within};

pub const PLAYER_INVENTORY: i32 = 0;
/// This id is outside the range of 1 to 100 that servers cycle through.
pub const PROXY_WINDOW: i32 = 113;
const OUTSIDE: i16 = -999;
const BORDER: i16 = -1;
/// A server answers a click with this state id by sending the whole window and the cursor.
const IMPOSSIBLE_STATE: i32 = -1;
/// The action number of the proxy's clicks before 1.17. A client counts up from 1, and anti-cheats count down from 0.
const PROXY_ACTION: i16 = i16::MIN;
/// The most slots that a click may say it has changed.
const MAX_CHANGED: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClickType {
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
    /// The state id of the window at the time of the click, from 1.17.1.
    pub state: Option<i32>,
    pub slot: i16,
    pub gesture: ClickType,
    /// Before 1.17 a client waits to hear whether each click was accepted.
    pub transaction: Option<Transaction>,
}

impl Click {
    pub fn decode(version: Version, body: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(body);
        let (window, state) = (read_id(version, &mut reader)?, read_state(version, &mut reader)?);
        // ViaVersion cuts the id down to a byte, so an older server would take a larger id for another window.
        within("a window's id", window.cast_unsigned() as usize, u8::MAX.into())?;
        let (slot, button) = (reader.i16()?, reader.u8()?);
        let transaction =
            (!version.since(V1_17)).then(|| reader.i16()).transpose()?.map(|action| Transaction { window, action });
        let mode = if version.since(V1_9) { reader.varint()? } else { reader.u8()?.into() };
        let gesture = match (mode, button) {
            (1, 0) => ClickType::ShiftLeft,
            (1, _) => ClickType::ShiftRight,
            (2, 40) => ClickType::SwapOffhand,
            (3, _) => ClickType::Middle,
            (4, _) => ClickType::Throw,
            (5, _) if button & 3 != 2 => ClickType::Dragging,
            (2 | 5 | 6, _) => ClickType::Other,
            // The game reads a mode that it does not know as a plain click.
            (_, 0) => ClickType::Left,
            _ => ClickType::Right,
        };
        Ok(Self { window, state, slot, gesture, transaction })
    }

    pub fn drops_cursor(self) -> bool {
        self.slot == OUTSIDE
            && matches!(self.gesture, ClickType::Left | ClickType::Right | ClickType::ShiftLeft | ClickType::ShiftRight)
    }

    pub fn drops(self) -> bool {
        self.gesture == ClickType::Throw || self.drops_cursor()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transaction {
    window: i32,
    action: i16,
}

impl Transaction {
    pub fn decode(body: &[u8]) -> Decoded<Self> {
        let mut reader = Reader::new(body);
        Ok(Self { window: reader.u8()?.into(), action: reader.i16()? })
    }

    pub fn is_own(self) -> bool {
        self.action == PROXY_ACTION
    }

    fn body(self, is_accepted: bool) -> Writer {
        Writer::new().u8(self.window as u8).i16(self.action).bool(is_accepted)
    }

    /// The client answers this with the same numbers.
    pub fn refusal(self) -> Packet<Clientbound> {
        self.body(false).packet(Clientbound::Transaction)
    }
}

pub fn read_id(version: Version, reader: &mut Reader) -> Decoded<i32> {
    if version.since(V1_21_2) { reader.varint() } else { reader.u8().map(i32::from) }
}

pub(super) fn read_state(version: Version, reader: &mut Reader) -> Decoded<Option<i32>> {
    version.since(V1_17_1).then(|| reader.varint()).transpose()
}

fn with_id(version: Version, window: i32) -> Writer {
    if version.since(V1_21_2) { Writer::new().varint(window) } else { Writer::new().u8(window as u8) }
}

/// Rewrites a click so that the server answers it with the whole window. Returns `None` if a separate click is needed.
pub(super) fn with_resync(translation: Translation, click: &[u8]) -> Decoded<Option<Packet<Serverbound>>> {
    let version = translation.client;
    let mut reader = Reader::new(click);
    let (window, state) = (read_id(version, &mut reader)?, read_state(version, &mut reader)?);
    let changed = || with_id(version, window).varint(IMPOSSIBLE_STATE).raw(reader.rest());
    Ok(state.filter(|_| translation.is_server_since(V1_17_1)).map(|_| changed().packet(Serverbound::WindowClick)))
}

/// Makes the server resend a window that has `slots` slots, by a click on its border, which moves nothing.
///
/// A server before 1.17.1 has no state ids, but it corrects a client that claims to hold an impossible item.
pub(super) fn resync(translation: Translation, window: i32, slots: usize) -> Vec<Packet<Serverbound>> {
    const PLAIN_CLICK: u8 = 0;
    const SHIFT_CLICK: u8 = 1;
    let version = translation.client;
    let click = with_id(version, window).when(has_states(version), |body| body.varint(IMPOSSIBLE_STATE));
    let click = click.i16(BORDER).u8(0);
    if !version.since(V1_17) {
        // ViaBackwards gives a plain click the correct state id, and a shift-click a wrong one.
        let click = with_impossible_item(version, click.i16(PROXY_ACTION).u8(SHIFT_CLICK));
        // The server then ignores clicks until its refusal is confirmed, which need not wait for the refusal.
        let confirmation = Transaction { window, action: PROXY_ACTION }.body(true);
        return vec![click.packet(Serverbound::WindowClick), confirmation.packet(Serverbound::Transaction)];
    }
    let claimed: Vec<_> = (0..if has_states(version) { 0 } else { slots.min(MAX_CHANGED) as i16 }).collect();
    let click = click.u8(PLAIN_CLICK).list(&claimed, |body, slot| with_impossible_item(version, body.i16(*slot)));
    let click = match has_states(version) && translation.is_server_since(V1_17_1) {
        true => click.no_item(version),
        false => with_impossible_item(version, click),
    };
    // ViaVersion turns this pong into the confirmation.
    let confirmation = || Writer::new().i32(1 << 30 | window << 16).packet(Serverbound::Pong);
    let confirmation = (!translation.is_server_since(V1_17)).then(confirmation);
    [click.packet(Serverbound::WindowClick)].into_iter().chain(confirmation).collect()
}

/// Like [`resync`], for Minestom, which ignores state ids and clicks on the border but sends the window after any drag.
/// The end of a drag that never started moves nothing, on any server.
pub(super) fn resync_by_drag(version: Version, window: i32) -> Packet<Serverbound> {
    let (end_of_middle_drag, drag, changed_slots) = (10, 5, 0);
    let click = with_id(version, window).varint(IMPOSSIBLE_STATE).i16(OUTSIDE).u8(end_of_middle_drag).u8(drag);
    click.size(changed_slots).no_item(version).packet(Serverbound::WindowClick)
}

/// Writes a stack of 127 barriers in the item format of a click packet.
fn with_impossible_item(version: Version, click: Writer) -> Writer {
    const COUNT: u8 = 127;
    if !version.since(V1_20_5) {
        return click.icon(version, Some(&Icon { count: COUNT, ..Icon::of("barrier") }), &[]);
    }
    let id = version.game().item_id("barrier").unwrap_or_default();
    let click = if version.since(V1_21_5) { click.bool(true).size(id).u8(COUNT) } else { click.u8(COUNT).size(id) };
    let (added_components, removed_components) = (0, 0);
    click.size(added_components).size(removed_components)
}

pub fn close(version: Version, window: i32) -> (Packet<Clientbound>, Packet<Serverbound>) {
    let body = Bytes::from(with_id(version, window).into_bytes());
    (Packet { kind: Clientbound::CloseWindow, body: body.clone() }, Packet { kind: Serverbound::CloseWindow, body })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    /// A chest with one to six rows.
    Chest(u8),
    Hopper,
    Dispenser,
    ShulkerBox,
    Furnace,
    BrewingStand,
}

impl Container {
    pub fn columns(self) -> usize {
        match self {
            Self::Chest(_) | Self::ShulkerBox => 9,
            Self::Dispenser => 3,
            _ => self.size(),
        }
    }

    pub fn size(self) -> usize {
        match self {
            Self::Chest(rows) => usize::from(rows) * 9,
            Self::ShulkerBox => 27,
            Self::Dispenser => 9,
            Self::Hopper | Self::BrewingStand => 5,
            Self::Furnace => 3,
        }
    }

    /// Brewing took no fuel before 1.9.
    pub fn size_in(self, version: Version) -> usize {
        self.size() - usize::from(self == Self::BrewingStand && !version.since(V1_9))
    }

    pub fn open(self, version: Version, title: &Text) -> Packet<Clientbound> {
        let (menu, old_name) = match self {
            Self::Chest(rows) => (&*format!("generic_9x{rows}"), "chest"),
            Self::ShulkerBox => ("shulker_box", "chest"),
            Self::Dispenser => ("generic_3x3", "dispenser"),
            Self::Hopper => ("hopper", "hopper"),
            Self::Furnace => ("furnace", "furnace"),
            Self::BrewingStand => ("brewing_stand", "brewing_stand"),
        };
        let body = with_id(version, PROXY_WINDOW);
        let body = match version.since(V1_14) {
            true => {
                body.size(version.game().menus.iter().take_while(|each| *each != menu).count()).text(version, title)
            }
            false => body.string(&format!("minecraft:{old_name}")).text(version, title).u8(self.size_in(version) as u8),
        };
        body.packet(Clientbound::OpenWindow)
    }
}

/// Whether clicks carry the window's state id.
pub fn has_states(version: Version) -> bool {
    version.since(V1_17_1)
}

/// Fills a window's first slots, and empties the cursor. The player's own slots after them are left as they are.
pub fn contents(
    version: Version,
    window: i32,
    state: i32,
    slots: &[Option<Icon>],
    enchantments: &[String],
) -> Vec<Packet<Clientbound>> {
    let body = with_id(version, window);
    let icon = |body: Writer, icon: &Option<Icon>| body.icon(version, icon.as_ref(), enchantments);
    if has_states(version) {
        return vec![body.varint(state).list(slots, icon).no_item(version).packet(Clientbound::WindowItems)];
    }
    let (cursor, no_slot) = (-1, -1);
    vec![
        slots.iter().fold(body.i16(slots.len() as i16), icon).packet(Clientbound::WindowItems),
        with_id(version, cursor).i16(no_slot).no_item(version).packet(Clientbound::SetSlot),
    ]
}

/// Sets one slot of the proxy's window.
pub fn set_slot(
    version: Version,
    state: i32,
    slot: usize,
    icon: Option<&Icon>,
    enchantments: &[String],
) -> Packet<Clientbound> {
    let body = with_id(version, PROXY_WINDOW).when(has_states(version), |body| body.varint(state));
    body.i16(slot as i16).icon(version, icon, enchantments).packet(Clientbound::SetSlot)
}

/// Returns the size of the player's own window. The off hand was added in 1.9.
pub(super) fn player_slot_count(version: Version) -> usize {
    if version.since(V1_9) { 46 } else { 45 }
}

pub fn empty_inventory(version: Version) -> Vec<Packet<Clientbound>> {
    contents(version, PLAYER_INVENTORY, 0, &vec![None; player_slot_count(version)], &[])
}
