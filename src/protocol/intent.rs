//! What a client's packet tries to do, in terms that hold for every version.

use super::geometry::{BlockPosition, neighbours};
use super::item::Item;
use super::text::Text;
use super::tracking::EquipmentSlot;
use super::version::{V1_9, V1_11, V1_13, V1_14, V1_16, V1_19, V1_20, V1_20_5, V1_21, V1_21_2, V26_1, V26_3};
use super::window::{Click, read_id};
use super::wire::{Reader, read_all};
use super::{Decoded, Malformed, Serverbound, Version};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    BreakBlock(BlockPosition),
    StopBreaking(BlockPosition),
    /// A right click on a block, which places a block against it or uses it.
    UseBlock {
        block: BlockPosition,
        beside: BlockPosition,
        hand: EquipmentSlot,
    },
    UseItem(EquipmentSlot),
    /// An attack on an entity. A spear's stab has no target.
    Attack(Option<i32>),
    /// A right click on an entity, with a hand.
    Interact(i32, EquipmentSlot),
    DropHeld,
    /// Throwing an item out of the creative inventory. It holds the item's kind if that is known.
    DropCreativeItem(Option<&'static str>),
    /// Making or destroying an item in one's own inventory, in creative mode.
    SetCreativeItem,
    Click(Click),
    /// A window's own control, such as a lectern's page or an enchantment.
    PressButton {
        window: i32,
        /// Only the low byte, because ViaVersion cuts the number down to that for an older server.
        button: u8,
    },
    /// Using a window's recipes, trades, bundles or settings. `None` means the open window.
    UseWindow(Option<i32>),
    /// Moving one's own items by other means: swapping hands, or picking a block.
    MoveItems,
    WriteSign(BlockPosition),
    /// Rewriting a command block or a structure, or a setting of the whole world.
    EditWorld,
    /// Asking to respawn, which may be in another dimension.
    Respawn,
}

impl Intent {
    pub fn name(self) -> &'static str {
        match self {
            Self::BreakBlock(_) => "block-break",
            Self::StopBreaking(_) => "block-break-stop",
            Self::UseBlock { .. } => "block-use",
            Self::UseItem(_) => "item-use",
            Self::Attack(_) => "entity-damage",
            Self::Interact(..) => "entity-use",
            Self::DropHeld | Self::DropCreativeItem(_) => "item-drop",
            Self::SetCreativeItem => "creative-slot",
            Self::Click(_) | Self::PressButton { .. } | Self::UseWindow(_) | Self::MoveItems => "inventory",
            Self::WriteSign(_) => "sign-edit",
            Self::EditWorld => "world-edit",
            Self::Respawn => "respawn",
        }
    }

    pub fn changes_world(self) -> bool {
        match self {
            Self::Click(click) => click.drops(),
            Self::SetCreativeItem | Self::PressButton { .. } | Self::UseWindow(_) | Self::MoveItems | Self::Respawn => {
                false
            }
            _ => true,
        }
    }
}

/// An intent, with what the client has already predicted on the assumption that it is allowed.
#[derive(Debug, PartialEq, Eq)]
pub struct Attempt {
    pub intent: Intent,
    /// The sequence number of the client's block prediction, from 1.19.
    pub(super) sequence: Option<i32>,
    /// The digging action (start, cancel or finish), which the acknowledgement repeats from 1.14.4 to 1.18.2.
    pub(super) dig_status: Option<i32>,
    /// Whether the client may have changed its own items.
    moved_items: bool,
}

impl Attempt {
    /// Returns `None` for a packet that no rule applies to.
    ///
    /// The match has no catch-all, so a packet of a new version does not compile until it is classified.
    pub fn decode(version: Version, kind: Serverbound, body: &[u8]) -> Decoded<Option<Self>> {
        use Serverbound::*;
        let mut reader = Reader::new(body);
        match kind {
            BlockDig => read_all(body, |reader| Self::dig(version, reader)),
            CustomPayload if !version.since(V1_13) => Ok(Self::from_plugin_message(reader.string()?)),
            BlockPlace => read_all(body, |reader| Self::use_block(version, reader)).map(Some),
            UseItem => read_all(body, |reader| Self::use_item(version, reader)).map(Some),
            UseEntity => read_all(body, |reader| Self::use_entity(version, reader)).map(Some),
            Attack => Ok(Some(Self::new(Intent::Attack(Some(read_all(body, Reader::varint)?))))),
            WindowClick => Click::decode(version, body).map(|click| Some(Self::with_items(Intent::Click(click)))),
            SetCreativeSlot => Self::decode_creative_slot(version, reader),
            PickItem | PickItemFromBlock | PickItemFromEntity => Ok(Some(Self::new(Intent::MoveItems))),
            EnchantItem => read_all(body, |reader| Self::press_button(version, reader)).map(Some),
            CraftRecipeRequest | PrepareCraftingGrid => {
                Ok(Some(Self::with_items(Intent::UseWindow(Some(read_id(version, &mut reader)?)))))
            }
            SelectTrade | SelectBundleItem | SetBeaconEffect | SetSlotState => {
                Ok(Some(Self::with_items(Intent::UseWindow(None))))
            }
            UpdateSign => Ok(Some(Self::new(Intent::WriteSign(reader.block_position(version)?)))),
            // Actions 1 and 2 only ask for information. A server may read any other number as the first action.
            ClientCommand => {
                Ok((!matches!(read_all(body, Reader::varint)?, 1 | 2)).then(|| Self::new(Intent::Respawn)))
            }
            UpdateCommandBlock | UpdateCommandBlockMinecart | UpdateJigsawBlock | UpdateStructureBlock
            | GenerateStructure | SetTestBlock | TestInstanceBlockAction | SetDifficulty | LockDifficulty
            | SetGameRule => Ok(Some(Self::new(Intent::EditWorld))),

            // Moving and looking.
            Abilities | ArmAnimation | EntityAction | Flying | Look | PlayerInput | Position | PositionLook
            | Spectate | SpectateEntity | SteerBoat | TeleportConfirm | VehicleMove
            // The player's own state.
            | AdvancementTab | ChangeGamemode | CloseWindow | CraftingBookData | CustomClickAction
            | DisplayedRecipe | EditBook | HeldItemSlot | NameItem | RecipeBook
            // Chat and commands, which have rules of their own.
            | ChatCommand | ChatCommandSigned | ChatMessage | ChatPreview | ChatSessionUpdate | MessageAcknowledgement | TabComplete
            // Questions, answers and the connection itself.
            | AcceptCodeOfConduct | ChunkBatchReceived | ConfigurationAcknowledged | CookieResponse | CustomPayload
            | DebugSubscriptionRequest | EncryptionBegin | FinishConfiguration | KeepAlive | LoginAcknowledged
            | LoginPluginResponse | LoginStart | PingRequest | PlayerLoaded | Pong | QueryBlockNbt | QueryEntityNbt
            | ResourcePackReceive | SelectKnownPacks | Settings | TickEnd | Transaction => Ok(None),
        }
    }

    fn new(intent: Intent) -> Self {
        Self { intent, sequence: None, dig_status: None, moved_items: false }
    }

    fn with_items(intent: Intent) -> Self {
        Self { moved_items: true, ..Self::new(intent) }
    }

    /// Decodes the plugin messages that became separate packets in 1.13.
    fn from_plugin_message(channel: &str) -> Option<Self> {
        match channel {
            "MC|AdvCdm" | "MC|AdvCmd" | "MC|AutoCmd" | "MC|Struct" => Some(Self::new(Intent::EditWorld)),
            "MC|TrSel" | "MC|Beacon" => Some(Self::with_items(Intent::UseWindow(None))),
            "MC|PickItem" => Some(Self::new(Intent::MoveItems)),
            _ => None,
        }
    }

    fn dig(version: Version, reader: &mut Reader) -> Decoded<Option<Self>> {
        let (action, block, _face, sequence) =
            (reader.varint()?, reader.block_position(version)?, reader.u8()?, read_sequence(version, reader)?);
        let action = match action {
            // This action turns to another face of the same block. Adding it shifted the later actions by one.
            1 if version.since(V26_3) => return Ok(Some(Self { sequence, ..Self::new(Intent::StopBreaking(block)) })),
            2.. if version.since(V26_3) => action - 1,
            _ => action,
        };
        let dig_status = Some(action);
        Ok(Some(match action {
            // Starting and finishing. A tool wears as the client breaks the block.
            0 => Self { sequence, dig_status, ..Self::new(Intent::BreakBlock(block)) },
            2 => Self { sequence, dig_status, ..Self::with_items(Intent::BreakBlock(block)) },
            1 => Self { dig_status, ..Self::new(Intent::StopBreaking(block)) },
            3 | 4 => Self::with_items(Intent::DropHeld),
            // Releasing an item in use.
            5 => return Ok(None),
            6 => Self::new(Intent::MoveItems),
            7 => Self::new(Intent::Attack(None)),
            _ => return Err(Malformed::Invalid("a player action")),
        }))
    }

    fn use_block(version: Version, reader: &mut Reader) -> Decoded<Self> {
        const NO_FACE: i32 = 0xff;
        let early_hand = version.since(V1_14).then(|| read_hand(version, reader)).transpose()?;
        let block = reader.block_position(version)?;
        let face = if version.since(V1_9) { reader.varint()? } else { reader.u8()?.into() };
        let hand = early_hand.map_or_else(|| read_hand(version, reader), Ok)?;
        let _held_item_cursor_and_flags = reader.take(match version {
            _ if version.since(V1_21_2) => 14,
            _ if version.since(V1_14) => 13,
            _ if version.since(V1_11) => 12,
            _ if version.since(V1_9) => 3,
            _ => reader.rest().len(),
        })?;
        if face == NO_FACE && !version.since(V1_9) {
            return Ok(Self::with_items(Intent::UseItem(hand)));
        }
        // Some versions wrap an out-of-range face number around to a valid face.
        let beside = neighbours(block)[face.rem_euclid(6) as usize];
        Ok(Self {
            sequence: read_sequence(version, reader)?,
            ..Self::with_items(Intent::UseBlock { block, beside, hand })
        })
    }

    fn use_item(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let (hand, sequence) = (read_hand(version, reader)?, read_sequence(version, reader)?);
        let _rotation = reader.take(if version.since(V1_21) { 8 } else { 0 })?;
        Ok(Self { sequence, ..Self::with_items(Intent::UseItem(hand)) })
    }

    fn use_entity(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let entity = reader.varint()?;
        let is_attack = !version.since(V26_1)
            && match reader.varint()? {
                0 => false,
                1 => true,
                2 => reader.take(12).map(|_place| false)?,
                _ => return Err(Malformed::Invalid("a way to use an entity")),
            };
        let attempt = match is_attack {
            true => Self::new(Intent::Attack(Some(entity))),
            false => Self::with_items(Intent::Interact(entity, read_hand(version, reader)?)),
        };
        if version.since(V26_1) {
            reader.skip_packed_vector()?;
        }
        reader.take(version.since(V1_16).into()).map(|_is_sneaking| attempt)
    }

    fn press_button(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let mut number = || if version.since(V1_20_5) { reader.varint() } else { reader.u8().map(i32::from) };
        Ok(Self::new(Intent::PressButton { window: number()?, button: number()? as u8 }))
    }

    fn decode_creative_slot(version: Version, mut reader: Reader) -> Decoded<Option<Self>> {
        if reader.i16()? >= 0 {
            return Ok(Some(Self::with_items(Intent::SetCreativeItem)));
        }
        let item = read_all(reader.rest(), |reader| Item::decode_creative(version, reader, &[])).ok().flatten();
        Ok(Some(Self::with_items(Intent::DropCreativeItem(item.map(|item| item.kind)))))
    }

    pub fn has_moved_items(&self) -> bool {
        self.moved_items
    }
}

/// The lines that a client has written on a sign.
pub fn read_sign(version: Version, body: &[u8]) -> Decoded<Vec<String>> {
    read_all(body, |reader| {
        let _place_and_side = reader.take(if version.is_in(V1_20..V26_3) { 9 } else { 8 })?;
        let line = |written: &str| {
            if version.since(V1_9) { written.to_owned() } else { Text::from_json_string(written).to_string() }
        };
        let lines = (0..4).map(|_| reader.string().map(line)).collect();
        let _side = version.since(V26_3).then(|| reader.varint()).transpose()?;
        lines
    })
}

fn read_sequence(version: Version, reader: &mut Reader) -> Decoded<Option<i32>> {
    version.since(V1_19).then(|| reader.varint()).transpose()
}

fn read_hand(version: Version, reader: &mut Reader) -> Decoded<EquipmentSlot> {
    let hand = if version.since(V1_9) { reader.size()? } else { 0 };
    [EquipmentSlot::Hand, EquipmentSlot::OffHand].get(hand).copied().ok_or(Malformed::Invalid("a hand"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::wire::Writer;

    fn intent(protocol: i32, kind: Serverbound, body: Writer) -> Intent {
        Attempt::decode(Version::from_protocol(protocol).unwrap(), kind, &body.into_bytes()).unwrap().unwrap().intent
    }

    #[test]
    fn attacking_has_its_own_packet_from_26_1() {
        let second_field_is_one = || Writer::new().varint(9).varint(1).u8(0);
        assert_eq!(intent(774, Serverbound::UseEntity, second_field_is_one()), Intent::Attack(Some(9)));
        assert_eq!(
            intent(775, Serverbound::UseEntity, second_field_is_one().u8(0)),
            Intent::Interact(9, EquipmentSlot::OffHand)
        );
        assert_eq!(intent(775, Serverbound::Attack, Writer::new().varint(9)), Intent::Attack(Some(9)));
    }

    #[test]
    fn dig_actions_are_renumbered_in_26_3() {
        let dig = |protocol, action| {
            intent(protocol, Serverbound::BlockDig, Writer::new().varint(action).i64(0).u8(0).varint(0))
        };
        assert_eq!(
            [dig(776, 2), dig(776, 3), dig(777, 2), dig(777, 3), dig(777, 5)],
            [
                Intent::BreakBlock([0; 3]),
                Intent::DropHeld,
                Intent::StopBreaking([0; 3]),
                Intent::BreakBlock([0; 3]),
                Intent::DropHeld
            ]
        );
    }

    #[test]
    fn only_clicks_that_throw_change_the_world() {
        let click = |(slot, mode)| {
            intent(775, Serverbound::WindowClick, Writer::new().varint(0).varint(1).i16(slot).u8(0).varint(mode))
                .changes_world()
        };
        assert_eq!([(-999, 0), (-999, 1), (-999, 99), (36, 4)].map(click), [true; 4]);
        assert_eq!([(36, 0), (-999, 5), (-1, 0)].map(click), [false; 3]);
    }
}
