//! What a client's packet tries to do, in terms that hold for every version, and how to take it back.

use super::geometry::BlockPosition;
use super::item::Item;
use super::senses::Slot;
use super::version::{V1_21, V1_21_2, V26_1};
use super::window::{Click, read_id};
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Malformed, Serverbound, Version};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    BreakBlock(BlockPosition),
    StopBreaking(BlockPosition),
    /// A right click on a block, with a hand: placing against it, or working it.
    UseBlock {
        block: BlockPosition,
        beside: BlockPosition,
        hand: Slot,
    },
    UseItem(Slot),
    /// A spear's stab names no entity.
    Attack(Option<i32>),
    /// A right click on an entity, with a hand.
    Interact(i32, Slot),
    DropHeld,
    /// Throwing an item out of the creative inventory, by its kind if that is known.
    DropConjured(Option<&'static str>),
    /// Making or destroying an item in one's own inventory, in creative mode.
    Conjure,
    Click(Click),
    /// A window's own control, such as a lectern's page or an enchantment.
    PressButton {
        window: i32,
        button: i32,
    },
    /// Changing a window by its recipes, trades, bundles or settings. `None` is whichever is open.
    WorkWindow(Option<i32>),
    /// Moving one's own items by other means: swapping hands, or picking a block.
    MoveItems,
    WriteSign(BlockPosition),
    /// Rewriting a command block or a structure, or a setting of the whole world.
    EditWorld,
    /// Asking to live again, which may be in another dimension.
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
            Self::DropHeld | Self::DropConjured(_) => "item-drop",
            Self::Conjure => "creative-slot",
            Self::Click(_) | Self::PressButton { .. } | Self::WorkWindow(_) | Self::MoveItems => "inventory",
            Self::WriteSign(_) => "sign-edit",
            Self::EditWorld => "world-edit",
            Self::Respawn => "respawn",
        }
    }

    pub fn changes_world(self) -> bool {
        match self {
            Self::Click(click) => click.drops(),
            Self::Conjure | Self::PressButton { .. } | Self::WorkWindow(_) | Self::MoveItems | Self::Respawn => false,
            _ => true,
        }
    }
}

/// An intent, with what the client has already done on the assumption that it is allowed.
#[derive(Debug, PartialEq, Eq)]
pub struct Attempt {
    pub intent: Intent,
    /// The number of its guess about blocks.
    sequence: Option<i32>,
    /// Whether it may have changed its own items.
    moved_items: bool,
}

impl Attempt {
    /// `None` for a packet that no rule has a say in.
    ///
    /// The match has no catch-all, so a packet of a new version does not compile until it is classified.
    pub fn decode(version: Version, kind: Serverbound, body: &[u8]) -> Decoded<Option<Self>> {
        use Serverbound::*;
        let mut reader = Reader::new(body);
        match kind {
            BlockDig => read_all(body, Self::dig),
            BlockPlace => read_all(body, |reader| Self::use_block(version, reader)).map(Some),
            UseItem => read_all(body, |reader| Self::use_item(version, reader)).map(Some),
            UseEntity => Self::use_entity(version, reader).map(Some),
            Attack => Ok(Some(Self::new(Intent::Attack(Some(reader.varint()?))))),
            WindowClick => Click::decode(body).map(|click| Some(Self::with_items(Intent::Click(click)))),
            SetCreativeSlot => Self::conjure(version, reader),
            PickItem | PickItemFromBlock | PickItemFromEntity => Ok(Some(Self::new(Intent::MoveItems))),
EnchantItem => Ok(Some(Self::new(Intent::PressButton { window: read_id(&mut reader)?, button: reader.varint()? }))),
CraftRecipeRequest => Ok(Some(Self::with_items(Intent::WorkWindow(Some(read_id(&mut reader)?))))),
SelectTrade | SelectBundleItem | SetBeaconEffect | SetSlotState => Ok(Some(Self::with_items(Intent::WorkWindow(None)))),
UpdateSign => Ok(Some(Self::new(Intent::WriteSign(reader.block_position()?)))),
ClientCommand => Ok((reader.varint()? == 0).then(|| Self::new(Intent::Respawn))),
UpdateCommandBlock | UpdateCommandBlockMinecart | UpdateJigsawBlock | UpdateStructureBlock
            | GenerateStructure | SetTestBlock | TestInstanceBlockAction | SetDifficulty | LockDifficulty | SetGameRule => Ok(Some(Self::new(Intent::EditWorld))),

            // Moving and looking.
            Abilities | ArmAnimation | EntityAction | Flying | Look | PlayerInput | Position | PositionLook
            | Spectate | SpectateEntity | SteerBoat | TeleportConfirm | VehicleMove
            // The player's own state.
            | AdvancementTab | ChangeGamemode | CloseWindow | CustomClickAction
            | DisplayedRecipe | EditBook | HeldItemSlot | NameItem | RecipeBook
            // Chat and commands, which have rules of their own.
            | ChatCommand | ChatCommandSigned | ChatMessage | ChatSessionUpdate | MessageAcknowledgement | TabComplete
            // Questions, answers and the connection itself.
            | AcceptCodeOfConduct | ChunkBatchReceived | ConfigurationAcknowledged | CookieResponse | CustomPayload
            | DebugSubscriptionRequest | EncryptionBegin | FinishConfiguration | KeepAlive | LoginAcknowledged
            | LoginPluginResponse | LoginStart | PingRequest | PlayerLoaded | Pong | QueryBlockNbt | QueryEntityNbt
            | ResourcePackReceive | SelectKnownPacks | Settings | TickEnd => Ok(None),
        }
    }

    fn new(intent: Intent) -> Self {
        Self { intent, sequence: None, moved_items: false }
    }

    fn with_items(intent: Intent) -> Self {
        Self { moved_items: true, ..Self::new(intent) }
    }

    fn dig(reader: &mut Reader) -> Decoded<Option<Self>> {
        let (action, block, _face, sequence) =
            (reader.varint()?, reader.block_position()?, reader.u8()?, reader.varint()?);
        Ok(Some(match action {
            // Starting and finishing. A tool wears as the client breaks the block.
            0 => Self { sequence: Some(sequence), ..Self::new(Intent::BreakBlock(block)) },
            2 => Self { sequence: Some(sequence), ..Self::with_items(Intent::BreakBlock(block)) },
            1 => Self::new(Intent::StopBreaking(block)),
            3 | 4 => Self::with_items(Intent::DropHeld),
            // Releasing an item in use.
            5 => return Ok(None),
            6 => Self::new(Intent::MoveItems),
            7 => Self::new(Intent::Attack(None)),
            _ => return Err(Malformed::Invalid("a player action")),
        }))
    }

    fn use_block(version: Version, reader: &mut Reader) -> Decoded<Self> {
        const FACES: [(usize, i32); 6] = [(1, -1), (1, 1), (2, -1), (2, 1), (0, -1), (0, 1)];
        let (hand, block, face) = (read_hand(reader)?, reader.block_position()?, reader.varint()?);
        // Some versions wrap a number that is no face round to one.
        let ((axis, step), mut beside) = (FACES[face.unsigned_abs() as usize % FACES.len()], block);
        beside[axis] += step;
        let _cursor_and_flags = reader.take(if version.since(V1_21_2) { 14 } else { 13 })?;
        Ok(Self { sequence: Some(reader.varint()?), ..Self::with_items(Intent::UseBlock { block, beside, hand }) })
    }

    fn use_item(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let (hand, sequence) = (read_hand(reader)?, reader.varint()?);
        let _rotation = reader.take(if version.since(V1_21) { 8 } else { 0 })?;
        Ok(Self { sequence: Some(sequence), ..Self::with_items(Intent::UseItem(hand)) })
    }

    fn use_entity(version: Version, mut reader: Reader) -> Decoded<Self> {
        let entity = reader.varint()?;
        if !version.since(V26_1) {
            match reader.varint()? {
                1 => return Ok(Self::new(Intent::Attack(Some(entity)))),
                2 => drop(reader.take(12)?),
                _ => {}
            }
        }
        Ok(Self::with_items(Intent::Interact(entity, read_hand(&mut reader)?)))
    }

    fn conjure(version: Version, mut reader: Reader) -> Decoded<Option<Self>> {
        if reader.i16()? >= 0 {
            return Ok(Some(Self::with_items(Intent::Conjure)));
        }
        let item = Item::decode_head(version, &mut reader).ok().flatten();
        Ok(Some(Self::with_items(Intent::DropConjured(item.map(|(kind, _)| kind)))))
    }

    pub fn has_moved_items(&self) -> bool {
        self.moved_items
    }

    /// Makes the client put back the blocks that it guessed at.
    pub fn undo_blocks(&self) -> Option<Packet<Clientbound>> {
        self.sequence.map(|sequence| Writer::new().varint(sequence).packet(Clientbound::AcknowledgePlayerDigging))
    }
}

/// The lines that a client has written on a sign.
pub fn read_sign(body: &[u8]) -> Decoded<Vec<&str>> {
    read_all(body, |reader| reader.take(9).and_then(|_place_and_side| (0..4).map(|_| reader.string()).collect()))
}

fn read_hand(reader: &mut Reader) -> Decoded<Slot> {
    [Slot::Hand, Slot::OffHand].get(reader.size()?).copied().ok_or(Malformed::Invalid("a hand"))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn intent(protocol: i32, kind: Serverbound, body: Writer) -> Intent {
        Attempt::decode(Version::from_protocol(protocol).unwrap(), kind, &body.into_bytes()).unwrap().unwrap().intent
    }

    #[test]
    fn attacking_has_its_own_packet_from_26_1() {
        let second_field_is_one = || Writer::new().varint(9).varint(1);
        assert_eq!(intent(774, Serverbound::UseEntity, second_field_is_one()), Intent::Attack(Some(9)));
        assert_eq!(intent(775, Serverbound::UseEntity, second_field_is_one()), Intent::Interact(9, Slot::OffHand));
        assert_eq!(intent(775, Serverbound::Attack, Writer::new().varint(9)), Intent::Attack(Some(9)));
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
