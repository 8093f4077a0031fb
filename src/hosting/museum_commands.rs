//! The commands that stop item pickup and hopper transfers in a museum.
//!
//! Both set a countdown that the game runs down by itself, so the change ends even if the proxy never comes back.
//! They use `execute store`, because `data merge` would tell every operator about each change.

use std::time::Duration;

use crate::lang::region::Cuboid;
use crate::protocol::geometry::BlockPosition;

pub const ITEM_FREEZE_TIME: Duration = Duration::from_secs(30);
pub const HOPPER_FREEZE_TIME: Duration = Duration::from_secs(20 * 60);
const TICKS_PER_SECOND: u64 = 20;

/// Builds the command that stops item pickup in a region, or with `None` in the whole dimension.
pub fn freeze_items(dimension: &str, region: Option<Cuboid>) -> String {
    // Without a position argument, a selector would cover every dimension.
    let place = region.map_or("distance=0..".to_owned(), |region| {
        let [[x, y, z], highest] = region.corners().map(|corner| corner.map(i64::from));
        format!("x={x},y={y},z={z},dx={},dy={},dz={}", highest[0] - x, highest[1] - y, highest[2] - z)
    });
    // A delay of 32767 never expires. The map's author set it on purpose, so it is left alone.
    let items = format!("@e[type=minecraft:item,{place},nbt=!{{PickupDelay:32767s}}]");
    let ticks = ITEM_FREEZE_TIME.as_secs() * TICKS_PER_SECOND;
    format!("execute in {dimension} as {items} store result entity @s PickupDelay short {ticks} if entity @s")
}

/// A time of zero lets the hopper work again.
pub fn freeze_hopper(dimension: &str, [x, y, z]: BlockPosition, time: Duration) -> String {
    let is_hopper = format!("if block {x} {y} {z} minecraft:hopper");
    let ticks = time.as_secs() * TICKS_PER_SECOND;
    format!(
        "execute in {dimension} {is_hopper} store result block {x} {y} {z} TransferCooldown int {ticks} {is_hopper}"
    )
}
