//! What a client's packet tries to do, in terms that hold for every version, and how to take it back.

use super::version::{V1_21, V1_21_2, V26_1};
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Malformed, Serverbound, Version};

const PLAYER_INVENTORY: i32 = 0;
const OUTSIDE_WINDOW: i16 = -999;
const WINDOW_BORDER: i16 = -1;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Intent {
    BreakBlock,
    StopBreaking,
    /// A right click on a block: placing against it, or working it.
    UseBlock,
    UseItem,
    Attack,
    /// A right click on an entity.
    Interact,
    DropItem,
    /// Rewriting a sign, a command block or a structure, or a setting of the whole world.
    EditWorld,
}

/// An intent, with what the client has already done on the assumption that it is allowed.
#[derive(Debug, PartialEq, Eq)]
pub struct Attempt {
    pub intent: Intent,
    /// The number of its guess about blocks.
    sequence: Option<i32>,
    /// The window whose slots it may have changed.
    window: Option<i32>,
}

impl Attempt {
    /// `None` for a packet that does nothing to the world.
    ///
    /// The match has no catch-all, so a packet of a new version does not compile until it is classified.
    pub fn decode(version: Version, kind: Serverbound, body: &[u8]) -> Decoded<Option<Self>> {
        use Serverbound::*;
        match kind {
            BlockDig => read_all(body, Self::dig),
            BlockPlace => read_all(body, |reader| Self::use_block(version, reader)).map(Some),
            UseItem => read_all(body, |reader| Self::use_item(version, reader)).map(Some),
            UseEntity => Self::use_entity(version, Reader::new(body)).map(Some),
            Attack => Ok(Some(Self::new(Intent::Attack))),
            WindowClick => Self::click(Reader::new(body)),
            SetCreativeSlot => Ok((Reader::new(body).i16()? < 0).then(|| Self::with_items(Intent::DropItem))),
            UpdateSign | UpdateCommandBlock | UpdateCommandBlockMinecart | UpdateJigsawBlock | UpdateStructureBlock
            | GenerateStructure | SetTestBlock | TestInstanceBlockAction | SetBeaconEffect | SetSlotState
            | SetDifficulty | LockDifficulty | SetGameRule => Ok(Some(Self::new(Intent::EditWorld))),

            // Moving and looking.
            Abilities | ArmAnimation | EntityAction | Flying | Look | PlayerInput | Position | PositionLook
            | Spectate | SpectateEntity | SteerBoat | TeleportConfirm | VehicleMove
            // The player's own items and state, and windows that the backend chose to open.
            | AdvancementTab | ChangeGamemode | ClientCommand | CloseWindow | CraftRecipeRequest | CustomClickAction
            | DisplayedRecipe | EditBook | EnchantItem | HeldItemSlot | NameItem | PickItem | PickItemFromBlock
            | PickItemFromEntity | RecipeBook | SelectBundleItem | SelectTrade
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
        Self { intent, sequence: None, window: None }
    }

    fn with_items(intent: Intent) -> Self {
        Self { window: Some(PLAYER_INVENTORY), ..Self::new(intent) }
    }

    fn dig(reader: &mut Reader) -> Decoded<Option<Self>> {
        let (action, _position, _face, sequence) =
            (reader.varint()?, reader.i64()?, reader.u8()?, reader.varint()?);
        Ok(match action {
            // Starting and finishing. A tool wears as the client breaks the block.
            0 => Some(Self { sequence: Some(sequence), ..Self::new(Intent::BreakBlock) }),
            2 => Some(Self { sequence: Some(sequence), ..Self::with_items(Intent::BreakBlock) }),
            1 => Some(Self::new(Intent::StopBreaking)),
            3 | 4 => Some(Self::with_items(Intent::DropItem)),
            // Releasing an item in use, and swapping hands.
            5 | 6 => None,
            // A spear's stab.
            7 => Some(Self::new(Intent::Attack)),
            _ => return Err(Malformed::Invalid("a player action")),
        })
    }

    fn use_block(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let _hand_position_and_face = (reader.varint()?, reader.i64()?, reader.varint()?);
        let _cursor_and_flags = reader.take(if version.since(V1_21_2) { 14 } else { 13 })?;
        Ok(Self { sequence: Some(reader.varint()?), ..Self::with_items(Intent::UseBlock) })
    }

    fn use_item(version: Version, reader: &mut Reader) -> Decoded<Self> {
        let (_hand, sequence) = (reader.varint()?, reader.varint()?);
        let _rotation = reader.take(if version.since(V1_21) { 8 } else { 0 })?;
        Ok(Self { sequence: Some(sequence), ..Self::with_items(Intent::UseItem) })
    }

    fn use_entity(version: Version, mut reader: Reader) -> Decoded<Self> {
        let _entity = reader.varint()?;
        let attacks = !version.since(V26_1) && reader.varint()? == 1;
        Ok(if attacks { Self::new(Intent::Attack) } else { Self::with_items(Intent::Interact) })
    }

    fn click(mut reader: Reader) -> Decoded<Option<Self>> {
        const PICK_UP: i32 = 0;
        const QUICK_MOVE: i32 = 1;
        const THROW: i32 = 4;
        // A byte before 1.21.2, which reads the same for every id that the game gives out.
        let (window, _state) = (reader.varint()?, reader.varint()?);
        let (slot, _button, mode) = (reader.i16()?, reader.u8()?, reader.varint()?);
        // The game reads a mode that it does not know as picking up.
        let outside = slot == OUTSIDE_WINDOW
            && (matches!(mode, PICK_UP | QUICK_MOVE) || !(0..=6).contains(&mode));
        Ok((outside || mode == THROW)
            .then(|| Self { window: Some(window), ..Self::new(Intent::DropItem) }))
    }

    /// Makes the client put back the blocks that it guessed at.
    pub fn undo_blocks(&self) -> Option<Packet<Clientbound>> {
        self.sequence.map(|sequence| {
            Writer::new().varint(sequence).packet(Clientbound::AcknowledgePlayerDigging)
        })
    }

    /// Makes the backend send the window's true contents again.
    ///
    /// A click on the border moves nothing, and one with a state id that the server never uses is answered
    /// with the whole window and the cursor.
    pub fn undo_items(&self) -> Option<Packet<Serverbound>> {
        let (impossible_state, button, mode, changed_slots) = (-1, 0, 0, 0);
        let click = Writer::new()
            .varint(self.window?)
            .varint(impossible_state)
            .i16(WINDOW_BORDER)
            .u8(button);
        // Every version writes an empty stack as one zero byte.
        let empty_cursor = 0;
        Some(
            click
                .varint(mode)
                .varint(changed_slots)
                .u8(empty_cursor)
                .packet(Serverbound::WindowClick),
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn intent(protocol: i32, kind: Serverbound, body: Writer) -> Option<Intent> {
        let attempt =
            Attempt::decode(Version::from_protocol(protocol).unwrap(), kind, &body.into_bytes());
        attempt.unwrap().map(|attempt| attempt.intent)
    }

    #[test]
    fn attacking_has_its_own_packet_from_26_1() {
        let second_field_is_one = || Writer::new().varint(9).varint(1);
        assert_eq!(
            intent(774, Serverbound::UseEntity, second_field_is_one()),
            Some(Intent::Attack)
        );
        assert_eq!(
            intent(775, Serverbound::UseEntity, second_field_is_one()),
            Some(Intent::Interact)
        );
        assert_eq!(intent(775, Serverbound::Attack, Writer::new().varint(9)), Some(Intent::Attack));
    }

    #[test]
    fn only_clicks_that_throw_are_drops() {
        let click = |slot, mode| {
            intent(
                775,
                Serverbound::WindowClick,
                Writer::new().varint(0).varint(1).i16(slot).u8(0).varint(mode),
            )
        };
        for (slot, mode) in [(-999, 0), (-999, 1), (-999, 99), (36, 4)] {
            assert_eq!(click(slot, mode), Some(Intent::DropItem));
        }
        for (slot, mode) in [(36, 0), (-999, 5), (-1, 0)] {
            assert_eq!(click(slot, mode), None);
        }
    }
}
