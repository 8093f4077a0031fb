//! The player's inventory, as the server last reported it.
//!
//! A server does not repeat a change that the client predicted correctly, and the client's own report cannot be
//! trusted. Every action that moves items is therefore followed by a request for the whole window, and the inventory is
//! unknown until the server answers.

use std::ops::Range;

use crate::protocol::frame::Frame;
use crate::protocol::item::Item;
use crate::protocol::translation::Translation;
use crate::protocol::version::{V1_14, V1_17, V1_17_1, V1_21_2};
use crate::protocol::window::{self, PLAYER_INVENTORY};
use crate::protocol::wire::{Packet, Reader, read_all};
use crate::protocol::{Clientbound, Decoded, Serverbound, Version, within};

/// These slot numbers are those of the player's own window.
const ARMOR: Range<usize> = 5..9;
const STORAGE: Range<usize> = 9..45;
const HOTBAR: Range<usize> = 36..45;
const OFFHAND: usize = 45;
/// This is twice the size of a double chest with the player's slots. A larger modded window is unknown.
const MAX_WINDOW: usize = 180;
/// A server that ignores this many requests for the window in a row will ignore the next one too.
const MAX_RESYNC_TIMEOUTS: u8 = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EquipmentSlot {
    #[serde(alias = "main-hand")]
    Hand,
    OffHand,
    #[serde(alias = "helmet")]
    Head,
    #[serde(alias = "chestplate")]
    Chest,
    #[serde(alias = "leggings")]
    Legs,
    #[serde(alias = "boots")]
    Feet,
}

/// `None` is an item that could not be read.
type KnownItem = Option<Item>;

#[derive(Default)]
pub struct Inventory {
    /// The slots are empty until the inventory is tracked.
    slots: Vec<KnownItem>,
    cursor: KnownItem,
    selected: usize,
    is_selection_unknown: bool,
    window: Option<Window>,
    /// The number of requests for the whole window that have not been answered yet.
    pending_resyncs: u32,
    /// How many of those answers must arrive before the slots are accurate again.
    stale_for: u32,
    /// Whether this server has ever sent a whole window.
    has_answered: bool,
    /// How many requests for the window have timed out since the last one came.
    resync_timeouts: u8,
    /// The game counts state ids up from 1. Minestom always sends 0.
    lacks_state_ids: bool,
}

/// What to do once the wait for a whole window has ended.
#[derive(Debug, PartialEq, Eq)]
pub enum Resync {
    Done,
    AskAgain,
    /// The items stay unknown until the server sends the window by itself.
    GiveUp,
}

/// A window that the backend has opened. Its last slots show the player's storage.
struct Window {
    id: i32,
    menu: &'static str,
    title: String,
    slots: Vec<KnownItem>,
    /// The size is tracked even if the items are not, because a resync on 1.17 needs it.
    size: usize,
}

impl Window {
    /// The window's slots that are the player's storage.
    fn storage(&self) -> Range<usize> {
        let end = self.slots.len().saturating_sub((self.menu == "crafter_3x3").into());
        end.checked_sub(STORAGE.len()).map_or(0..0, |start| start..end)
    }
}

impl Inventory {
    pub(super) fn reset(&mut self, is_login: bool) {
        self.window = None;
        if is_login {
            *self = Self { cursor: Some(Item::NOTHING), pending_resyncs: 1, stale_for: 1, ..Self::default() };
        }
    }

    /// The window that the backend has open for the player.
    pub fn window(&self) -> i32 {
        self.window.as_ref().map_or(PLAYER_INVENTORY, |window| window.id)
    }

    /// The kind and the title of the window with this id, if it is the open one.
    pub fn label_of(&self, id: i32) -> Option<(&'static str, &str)> {
        self.window.as_ref().filter(|window| window.id == id).map(|window| (window.menu, window.title.as_str()))
    }

    pub(super) fn forget_all(&mut self) {
        (self.slots, self.cursor, self.pending_resyncs, self.stale_for) = (vec![None; OFFHAND + 1], None, 0, 0);
    }

    /// Records a window that the backend opens. This is always tracked.
    pub fn open(&mut self, version: Version, kind: Clientbound, body: &[u8], tracks_items: bool) -> Decoded<()> {
        let mut reader = Reader::new(body);
        let has_menu = kind == Clientbound::OpenWindow && version.since(V1_14);
        let id = if has_menu { reader.varint()? } else { window::read_id(version, &mut reader)? };
        let is_named = tracks_items && kind == Clientbound::OpenWindow;
        let menu = match is_named {
            true if has_menu => version.game().menus.get(reader.size()?).map_or("", String::as_str),
            // Before 1.14 window types had names, and only this one matters here.
            true if reader.string()? == "minecraft:crafting_table" => "crafting",
            _ => "",
        };
        let title = if is_named { reader.text(version).unwrap_or_default().to_string() } else { String::new() };
        self.window = Some(Window { id, menu, title, slots: Vec::new(), size: 0 });
        Ok(())
    }

    pub fn close(&mut self) {
        self.window = None;
    }

    /// Returns the packets that make the server send the open window again.
    pub fn resync(&self, translation: Translation) -> Vec<Packet<Serverbound>> {
        if self.lacks_state_ids && translation.is_server_since(V1_17_1) {
            return vec![window::resync_by_drag(translation.client, self.window())];
        }
        let slots = self.window.as_ref().map_or(window::player_slot_count(translation.client), |window| window.size);
        window::resync(translation, self.window(), slots)
    }

    /// Rewrites a click so that the server answers it with the whole window. Returns `None` if a separate click is
    /// needed.
    pub fn with_resync(&self, translation: Translation, click: &[u8]) -> Decoded<Option<Packet<Serverbound>>> {
        Ok(window::with_resync(translation, click)?.filter(|_| !self.lacks_state_ids))
    }

    /// Reads the start of a whole window, which says what it takes to ask for the window again.
    pub(super) fn observe_window_header(&mut self, version: Version, contents: &Frame) -> Decoded<()> {
        let [id, second, third] = contents.head()?;
        if version.since(V1_17_1) {
            self.lacks_state_ids = second == 0;
        } else if let Some(window) = self.window.as_mut().filter(|window| window.id == i32::from(id)) {
            window.size = u16::from_be_bytes([second, third]).into();
        }
        Ok(())
    }

    /// Notes that the whole window has been asked for, and whether that is because items may have moved.
    pub fn expect_contents(&mut self, has_changed: bool) {
        self.pending_resyncs = self.pending_resyncs.saturating_add(1);
        if has_changed {
            self.stale_for = self.pending_resyncs;
        }
    }

    /// Handles a timeout. A server that has never sent a whole window is assumed to report every change as it happens.
    pub fn stop_waiting(&mut self) -> Resync {
        let was_stale = self.stale_for > 0 && self.has_answered;
        self.resync_timeouts = self.resync_timeouts.saturating_add(was_stale.into());
        let gives_up = was_stale && self.resync_timeouts >= MAX_RESYNC_TIMEOUTS;
        self.pending_resyncs = gives_up.into();
        self.stale_for = gives_up.into();
        match (was_stale, gives_up) {
            (false, _) => Resync::Done,
            (true, false) => Resync::AskAgain,
            (true, true) => Resync::GiveUp,
        }
    }

    /// Marks the off hand as unknown if a window is open, because a window's contents do not include it.
    pub fn forget_offhand(&mut self) {
        if self.window.is_some() {
            self.set(OFFHAND, None);
        }
    }

    fn current(&self, slot: usize) -> Option<&Item> {
        static NOTHING: Item = Item::NOTHING;
        self.slots.get(slot).map_or(Some(&NOTHING), Option::as_ref).filter(|_| self.stale_for == 0)
    }

    pub fn at(&self, slot: EquipmentSlot) -> Option<&Item> {
        self.current(match slot {
            EquipmentSlot::Hand if self.is_selection_unknown => return None,
            EquipmentSlot::Hand => HOTBAR.start + self.selected,
            EquipmentSlot::OffHand => OFFHAND,
            EquipmentSlot::Head => ARMOR.start,
            EquipmentSlot::Chest => ARMOR.start + 1,
            EquipmentSlot::Legs => ARMOR.start + 2,
            EquipmentSlot::Feet => ARMOR.start + 3,
        })
    }

    /// The hotbar and the three rows above it.
    pub fn storage(&self) -> impl Iterator<Item = Option<&Item>> {
        STORAGE.map(|slot| self.current(slot))
    }

    /// Returns the cursor and every slot except the crafting result. Returns `None` while a window is open, because it
    /// hides changes to some slots.
    pub(super) fn carried(&self) -> Option<Vec<&Item>> {
        let slots = (1..=OFFHAND).map(|slot| self.current(slot)).chain([self.cursor()]);
        slots.collect::<Option<_>>().filter(|_| self.window.is_none())
    }

    pub fn cursor(&self) -> Option<&Item> {
        self.cursor.as_ref().filter(|_| self.stale_for == 0)
    }

    /// A slot of the open window.
    pub fn in_window(&self, slot: usize) -> Option<&Item> {
        match &self.window {
            None => self.current(slot),
            Some(window) if window.storage().contains(&slot) => {
                self.current(slot - window.storage().start + STORAGE.start)
            }
            Some(window) => window.slots.get(slot)?.as_ref().filter(|_| self.stale_for == 0),
        }
    }

    /// Whether the open window's first slot is the result of a crafting grid.
    pub fn is_crafting(&self) -> bool {
        self.window.as_ref().is_none_or(|window| window.menu == "crafting")
    }

    pub(super) fn select(&mut self, body: &[u8]) -> Decoded<()> {
        self.select_slot(read_all(body, Reader::i16)?.into());
        Ok(())
    }

    /// In creative mode the server trusts the client's item. A resync would empty the cursor in the middle of a move.
    pub(super) fn observe_creative_slot(
        &mut self,
        version: Version,
        body: &[u8],
        enchantments: &[String],
    ) -> Decoded<()> {
        let mut reader = Reader::new(body);
        let slot = reader.i16()?.cast_unsigned().into();
        let item = read_all(reader.rest(), |reader| Item::decode_creative(version, reader, enchantments));
        // The server ignores a stack that is too large for its kind, so only a single item is certain to be accepted.
        self.set(slot, item.ok().flatten().filter(|item| item.count <= 1));
        Ok(())
    }

    fn select_slot(&mut self, slot: i32) {
        if let Some(slot) = usize::try_from(slot).ok().filter(|slot| *slot < HOTBAR.len()) {
            self.selected = slot;
            self.is_selection_unknown = false;
        }
    }

    fn set(&mut self, slot: usize, item: KnownItem) {
        self.slots.resize(OFFHAND + 1, Some(Item::NOTHING));
        if let Some(own) = self.slots.get_mut(slot) {
            *own = item;
        }
    }

    fn set_in_window(&mut self, id: i32, slot: usize, item: KnownItem) {
        match self.window.as_mut().filter(|window| window.id == id) {
            None if id == PLAYER_INVENTORY => self.set(slot, item),
            Some(window) if window.storage().contains(&slot) => {
                let own = slot - window.storage().start + STORAGE.start;
                self.set(own, item);
            }
            Some(window) if slot < window.slots.len() => window.slots[slot] = item,
            // The window's size is unknown, so this may be any of the player's slots.
            Some(window) if window.slots.is_empty() => self.forget_storage(),
            _ => {}
        }
    }

    fn forget_storage(&mut self) {
        for slot in STORAGE {
            self.set(slot, None);
        }
    }

    /// Marks as unknown everything that an unreadable packet may have changed.
    pub(super) fn invalidate(&mut self, kind: Clientbound) {
        if kind == Clientbound::HeldItemSlot {
            self.is_selection_unknown = true;
            return;
        }
        self.slots = vec![None; OFFHAND + 1];
        self.cursor = None;
        if let Some(window) = &mut self.window {
            window.slots.clear();
        }
    }

    /// Sets a slot by its index in the inventory itself, which has the hotbar first and the armour from the feet up.
    fn set_carried(&mut self, index: usize, item: KnownItem) {
        match index {
            0..9 => self.set(HOTBAR.start + index, item),
            9..36 => self.set(index, item),
            36..40 => self.set(ARMOR.end - 1 - (index - 36), item),
            40 => self.set(OFFHAND, item),
            _ => {}
        }
    }

    pub(super) fn observe(
        &mut self,
        version: Version,
        kind: Clientbound,
        body: &[u8],
        enchantments: &[String],
    ) -> Decoded<()> {
        const CURSOR: i32 = 0xff;
        const CARRIED: i32 = 0xfe;
        let mut reader = Reader::new(body);
        // One item ends these packets, so a mistake in it cannot affect the fields before it.
        let item = |reader: &mut Reader| {
            read_all(reader.rest(), |reader| Item::decode(version, reader, enchantments)).ok().flatten()
        };
        match kind {
            Clientbound::HeldItemSlot => self.select_slot(read_all(body, Reader::u8)?.into()),
            Clientbound::SetCursorItem => self.cursor = item(&mut reader),
            Clientbound::SetPlayerInventory => self.set_carried(reader.size()?, item(&mut reader)),
            // Before 1.21.2, the two packets above were this packet with window ids -1 and -2.
            Clientbound::SetSlot => {
                let (id, _state, slot) = (
                    window::read_id(version, &mut reader)?,
                    window::read_state(version, &mut reader)?,
                    reader.i16()?.cast_unsigned().into(),
                );
                match id {
                    CURSOR if !version.since(V1_21_2) => {
                        self.cursor = item(&mut reader);
                        // 1.17 sends a window again slot by slot, and the cursor last.
                        if version.is_in(V1_17..V1_17_1) {
                            self.count_answer();
                        }
                    }
                    CARRIED if !version.since(V1_21_2) => self.set_carried(slot, item(&mut reader)),
                    _ => self.set_in_window(id, slot, item(&mut reader)),
                }
            }
            _ => {
                // Some servers send the player's own window too. An answer counts even if it cannot be read.
                let is_extra = self.window.is_some() && window::read_id(version, &mut reader)? == PLAYER_INVENTORY;
                if !is_extra && !version.is_in(V1_17..V1_17_1) {
                    self.count_answer();
                }
                read_all(body, |reader| self.read_contents(version, reader, enchantments))?;
            }
        }
        Ok(())
    }

    fn read_contents(&mut self, version: Version, reader: &mut Reader, enchantments: &[String]) -> Decoded<()> {
        let (id, state) = (window::read_id(version, reader)?, window::read_state(version, reader)?);
        let count = if state.is_some() { reader.size()? } else { reader.u16()?.into() };
        within("a window's size", count, MAX_WINDOW)?;
        if let Some(window) = self.window.as_mut().filter(|window| window.id == id) {
            window.slots = vec![None; count];
        }
        for slot in 0..count {
            self.set_in_window(id, slot, Item::decode(version, reader, enchantments)?);
        }
        // Before 1.17.1 the cursor follows in a packet of its own.
        if state.is_some() {
            self.cursor = Item::decode(version, reader, enchantments)?;
        }
        Ok(())
    }

    fn count_answer(&mut self) {
        (self.pending_resyncs, self.stale_for) =
            (self.pending_resyncs.saturating_sub(1), self.stale_for.saturating_sub(1));
        self.has_answered = true;
        self.resync_timeouts = 0;
    }
}
