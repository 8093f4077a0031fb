//! Reverts the block changes that a client has predicted for a denied action.
//!
//! From 1.19 the client reverts its prediction when it is acknowledged. Older clients must be sent the real blocks.

use super::geometry::{BlockPosition, neighbours};
use super::intent::{Attempt, Intent};
use super::tracking::WorldTracker;
use super::version::{V1_14_4, V1_19};
use super::wire::{Packet, Writer};
use super::{Clientbound, Version};

/// This is slightly more than the reach of a bucket.
const REACH: f64 = 6.0;

pub fn needs_block_resend(version: Version) -> bool {
    !version.since(V1_19)
}

pub fn blocks(version: Version, attempt: &Attempt, tracker: &WorldTracker) -> Vec<Packet<Clientbound>> {
    let mut packets = Vec::from_iter(
        attempt.sequence.map(|sequence| Writer::new().varint(sequence).packet(Clientbound::AcknowledgePlayerDigging)),
    );
    let with_state = |position| {
        Some(Writer::new().block_position(version, position).varint(tracker.block_id(position)?.cast_signed()))
    };
    if let (Intent::BreakBlock(block) | Intent::StopBreaking(block), Some(status)) =
        (attempt.intent, attempt.dig_status)
        && version.is_in(V1_14_4..V1_19)
    {
        let has_succeeded = matches!(attempt.intent, Intent::StopBreaking(_));
        packets.extend(
            with_state(block)
                .map(|body| body.varint(status).bool(has_succeeded).packet(Clientbound::AcknowledgePlayerDigging)),
        );
    }
    if needs_block_resend(version) {
        packets.extend(
            predicted_blocks(attempt.intent, tracker)
                .into_iter()
                .filter_map(with_state)
                .map(|body| body.packet(Clientbound::BlockChange)),
        );
    }
    if let Intent::BreakBlock(block) | Intent::WriteSign(block) = attempt.intent {
        packets.extend(tracker.block_data_packet(block));
    }
    packets
}

/// Returns the blocks that the client may have changed. Neighbours are included for the other half of a door, bed or
/// tall plant, and for connected fences.
fn predicted_blocks(intent: Intent, tracker: &WorldTracker) -> Vec<BlockPosition> {
    let around = |block| std::iter::once(block).chain(neighbours(block));
    let mut blocks: Vec<_> = match intent {
        Intent::BreakBlock(block) => around(block).collect(),
        Intent::UseBlock { block, beside, .. } => around(block).chain(around(beside)).collect(),
        // These items act on the block that the player looks at, and a lily pad goes one block above it.
        Intent::UseItem(hand)
            if tracker
                .inventory
                .at(hand)
                .is_none_or(|item| item.kind.ends_with("bucket") || item.kind == "lily_pad") =>
        {
            let in_sight = tracker
                .body
                .line_of_sight()
                .into_iter()
                .flat_map(|line_of_sight| line_of_sight.blocks().take_while(|(_, distance)| *distance <= REACH));
            in_sight.flat_map(|([x, y, z], _)| [[x, y, z], [x, y.saturating_add(1), z]]).collect()
        }
        _ => Vec::new(),
    };
    blocks.sort_unstable();
    blocks.dedup();
    blocks
}
