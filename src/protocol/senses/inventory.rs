//! What a player carries, as the server has last said it.
//!
//! A server does not repeat a change that the client predicted correctly, and a client's own account cannot be
//! trusted. So whatever moves items is followed by a request for the whole window, and until that is answered
//! nothing is known.

use std::ops::Range;

use crate::protocol::frame::Frame;
use crate::protocol::item::Item;
use crate::protocol::version::{V1_14, V1_17, V1_17_1, V1_21_2, V1_21_5};
use crate::protocol::window::{self, PLAYER_INVENTORY};
use crate::protocol::wire::{Packet, Reader};
use crate::protocol::{Clientbound, Decoded, Malformed, Serverbound, Version};

/// In the numbering of the player's own window.
const ARMOR: Range<usize> = 5..9;
const STORAGE: Range<usize> = 9..45;
const HOTBAR: Range<usize> = 36..45;
const OFFHAND: usize = 45;
/// Twice a double chest with the player's slots. A mod's larger window is unknown.
const MAX_WINDOW: usize = 180;
/// A client's item takes many times its size once it is read. A larger one passes, and is unknown.
const MAX_CONJURED: usize = 256 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Slot {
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
type Known = Option<Item>;

#[derive(Default)]
pub struct Inventory {
    /// Empty until it is followed.
    slots: Vec<Known>,
    cursor: Known,
    selected: usize,
    window: Option<Window>,
    /// Whole windows that have been asked for, and have not come.
    owed: u32,
    /// How many of those must come before the slots are true again.
    stale_for: u32,
    /// Whether this server has ever sent a whole window.
    has_answered: bool,
}

/// One of the backend's, whose last slots show the player's storage.
struct Window {
    id: i32,
    menu: &'static str,
    title: String,
    slots: Vec<Known>,
    /// Followed even if its items are not, for 1.17.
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
            *self = Self { cursor: Some(Item::NOTHING), owed: 1, stale_for: 1, ..Self::default() };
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
        (self.slots, self.cursor, self.owed, self.stale_for) = (vec![None; OFFHAND + 1], None, 0, 0);
    }

    /// Follows the backend's opening a window, whatever else is followed.
    pub fn open(&mut self, version: Version, kind: Clientbound, body: &[u8], follows_items: bool) -> Decoded<()> {
        let mut reader = Reader::new(body);
        let has_menu = kind == Clientbound::OpenWindow && version.since(V1_14);
        let id = if has_menu { reader.varint()? } else { window::read_id(version, &mut reader)? };
        let is_named = follows_items && kind == Clientbound::OpenWindow;
        let menu = match is_named {
            true if has_menu => version.game().menus.get(reader.size()?).map_or("", String::as_str),
            // The one kind that matters here, of those that went by name.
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

    /// What makes the server send the open window again.
    pub fn resync(&self, version: Version) -> Vec<Packet<Serverbound>> {
        window::resync(
            version,
            self.window(),
            self.window.as_ref().map_or(window::own_slots(version), |window| window.size),
        )
    }

    pub(super) fn measure(&mut self, contents: &Frame) -> Decoded<()> {
        let [id, high, low] = contents.head()?;
        self.window
            .iter_mut()
            .filter(|window| window.id == i32::from(id))
            .for_each(|window| window.size = u16::from_be_bytes([high, low]).into());
        Ok(())
    }

    /// Notes that the whole window has been asked for, and whether that is because items may have moved.
    pub fn expect_contents(&mut self, has_changed: bool) {
        self.owed = self.owed.saturating_add(1);
        if has_changed {
            self.stale_for = self.owed;
        }
    }

    /// After a wait in vain. Returns whether to ask again: a server that has never sent a whole window is one that
    /// reports every change as it happens.
    pub fn stop_waiting(&mut self) -> bool {
        self.owed = 0;
        std::mem::take(&mut self.stale_for) > 0 && self.has_answered
    }

    /// A window's contents leave the off hand out.
    pub fn forget_offhand(&mut self) {
        if self.window.is_some() {
            self.set(OFFHAND, None);
        }
    }

    fn current(&self, slot: usize) -> Option<&Item> {
        static NOTHING: Item = Item::NOTHING;
        self.slots.get(slot).map_or(Some(&NOTHING), Option::as_ref).filter(|_| self.stale_for == 0)
    }

    pub fn at(&self, slot: Slot) -> Option<&Item> {
        self.current(match slot {
            Slot::Hand => HOTBAR.start + self.selected,
            Slot::OffHand => OFFHAND,
            Slot::Head => ARMOR.start,
            Slot::Chest => ARMOR.start + 1,
            Slot::Legs => ARMOR.start + 2,
            Slot::Feet => ARMOR.start + 3,
        })
    }

    /// The hotbar and the three rows above it.
    pub fn storage(&self) -> impl Iterator<Item = Option<&Item>> {
        STORAGE.map(|slot| self.current(slot))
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
        self.select_slot(Reader::new(body).i16()?.into());
        Ok(())
    }

    /// In creative mode the server takes the client's word. Asking it again would empty the cursor mid-move.
    pub(super) fn conjure(&mut self, version: Version, body: &[u8], enchantments: &[String]) -> Decoded<()> {
        let mut reader = Reader::new(body);
        let slot = reader.i16()?.cast_unsigned().into();
        let item = match version.since(V1_21_5) {
            _ if body.len() > MAX_CONJURED => Err(Malformed::Invalid("an item's size")),
            // A client's components have another form from here on, and are left unread.
            true => Item::decode_head(version, &mut reader).map(|head| head.unwrap_or(Item::NOTHING)),
            false => Item::decode(version, &mut reader, enchantments),
        };
        // It ignores a stack that is too large for its kind, which only one of a single item cannot be.
        self.set(slot, item.ok().filter(|item| item.count <= 1));
        Ok(())
    }

    fn select_slot(&mut self, slot: i32) {
        self.selected = usize::try_from(slot).ok().filter(|slot| *slot < HOTBAR.len()).unwrap_or(self.selected);
    }

    fn set(&mut self, slot: usize, item: Known) {
        self.slots.resize(OFFHAND + 1, Some(Item::NOTHING));
        if let Some(own) = self.slots.get_mut(slot) {
            *own = item;
        }
    }

    fn set_in_window(&mut self, id: i32, slot: usize, item: Known) {
        match self.window.as_mut().filter(|window| window.id == id) {
            None if id == PLAYER_INVENTORY => self.set(slot, item),
            Some(window) if window.storage().contains(&slot) => {
                let own = slot - window.storage().start + STORAGE.start;
                self.set(own, item);
            }
            Some(window) if slot < window.slots.len() => window.slots[slot] = item,
            _ => {}
        }
    }

    /// A slot in the numbering of the inventory itself: the hotbar first, and the armour from the feet up.
    fn set_carried(&mut self, index: usize, item: Known) {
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
        let item = |reader: &mut Reader| Item::decode(version, reader, enchantments).ok();
        match kind {
            Clientbound::HeldItemSlot => self.select_slot(reader.u8()?.into()),
            Clientbound::SetCursorItem => self.cursor = item(&mut reader),
            Clientbound::SetPlayerInventory => self.set_carried(reader.size()?, item(&mut reader)),
            // Before 1.21.2 those two were this packet, for windows -1 and -2.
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
                let (id, state) = (window::read_id(version, &mut reader)?, window::read_state(version, &mut reader)?);
                let count = if state.is_some() { reader.size()? } else { reader.u16()?.into() };
                if let Some(window) = self.window.as_mut().filter(|window| window.id == id) {
                    window.slots = vec![None; count.min(MAX_WINDOW)];
                }
                // An item's length is known only by reading it, so all after an unreadable one are unknown too.
                let mut items = std::iter::repeat_with(|| item(&mut reader))
                    .map_while(|item| item.filter(|_| count <= MAX_WINDOW))
                    .fuse();
                (0..count.min(MAX_WINDOW)).for_each(|slot| self.set_in_window(id, slot, items.next()));
                // Before 1.17.1 the cursor follows in a packet of its own.
                if state.is_some() {
                    self.cursor = items.next();
                }
                if !version.is_in(V1_17..V1_17_1) {
                    self.count_answer();
                }
            }
        }
        Ok(())
    }

    fn count_answer(&mut self) {
        (self.owed, self.stale_for) = (self.owed.saturating_sub(1), self.stale_for.saturating_sub(1));
        self.has_answered = true;
    }
}
