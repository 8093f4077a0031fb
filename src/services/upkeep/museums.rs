//! Freezes the items and hoppers in museums. Every visitor reports the same ones, so duplicate commands are skipped.

use std::collections::HashMap;
use std::time::Duration;

use dashmap::{DashMap, DashSet};
use tokio::time::Instant;

use super::Upkeep;
use super::UpkeepError;
use crate::hosting::museum_commands::{self, HOPPER_FREEZE_TIME, ITEM_FREEZE_TIME};
use crate::hosting::{Capability, Console};
use crate::protocol::geometry::BlockPosition;
use crate::rules::museum::{Museum, Toggle};

/// The minimum time between two commands for one museum's items.
const ITEM_INTERVAL: Duration = Duration::from_millis(200);
/// The limit for each server. A large storage hall has a few thousand hoppers.
const MAX_HOPPERS: usize = 20_000;

/// A dimension, and a block in it.
type Hopper = (String, BlockPosition);

#[derive(Default)]
pub struct FrozenObjects {
    /// When the items were last frozen, or are about to be, by museum and dimension.
    items: DashMap<(String, String), Instant>,
    /// When each hopper was last frozen, by server.
    hoppers: DashMap<String, HashMap<Hopper, Instant>>,
    /// The warnings that have been logged, so that none is repeated for each visitor.
    warnings: DashSet<String>,
}

impl FrozenObjects {
    fn warn_once(&self, warning: String) {
        if self.warnings.insert(warning.clone()) {
            tracing::warn!("{warning}");
        }
    }

    async fn can_edit(&self, server: &str, console: &Console) -> Result<bool, UpkeepError> {
        let verdict = console.dialect().await?.check(Capability::DataEdits);
        if let Err(reason) = verdict {
            self.warn_once(format!("the museums on {server} cannot stop item pickup or hoppers: {reason}"));
        }
        Ok(verdict.is_ok())
    }

    /// Returns when to send the command, or `None` if another task's command will cover these items.
    fn schedule_items(&self, key: (String, String), is_renewal: bool) -> Option<Instant> {
        let now = Instant::now();
        let start = match self.items.get(&key).map(|last| *last) {
            Some(last) if last > now || (is_renewal && now - last < ITEM_FREEZE_TIME / 6) => return None,
            Some(last) => now.max(last + ITEM_INTERVAL),
            None => now,
        };
        self.items.insert(key, start);
        Some(start)
    }

    /// Records a hopper before it is changed. Returns `false` if it was frozen recently or there are too many hoppers.
    fn claim_hopper(&self, server: &str, hopper: Hopper) -> bool {
        let mut held = self.hoppers.entry(server.to_owned()).or_default();
        match held.get(&hopper) {
            Some(last) if last.elapsed() < HOPPER_FREEZE_TIME / 5 => return false,
            None if held.len() >= MAX_HOPPERS => {
                self.warn_once(format!(
                    "the museums of {server} have over {MAX_HOPPERS} hoppers, and the rest keep working"
                ));
                return false;
            }
            _ => {}
        }
        held.insert(hopper, Instant::now());
        true
    }

    fn forget_hopper(&self, server: &str, hopper: &Hopper) {
        if let Some(mut held) = self.hoppers.get_mut(server) {
            held.remove(hopper);
        }
    }
}

impl Upkeep {
    pub(super) async fn freeze_items(
        &self,
        server: &str,
        console: &Console,
        dimension: String,
        museum: &Museum,
        is_renewal: bool,
    ) -> Result<(), UpkeepError> {
        let command = museum_commands::freeze_items(&dimension, museum.cuboid);
        let Some(start) = self.museums.schedule_items((museum.name.clone(), dimension), is_renewal) else {
            return Ok(());
        };
        tokio::time::sleep_until(start).await;
        if self.museums.can_edit(server, console).await? {
            console.run_vanilla(&command).await?;
        }
        Ok(())
    }

    fn is_in_museum(&self, server: &str, (dimension, position): &Hopper) -> bool {
        let worlds = self.settings.config().worlds.at(server, dimension);
        let mut museums = worlds.iter().flat_map(|world| &world.museums);
        museums.any(|museum| museum.blocks(Toggle::HopperTransfer) && museum.contains(*position))
    }

    pub(super) async fn hold_hoppers(
        &self,
        server: &str,
        console: &Console,
        dimension: &str,
        positions: Vec<BlockPosition>,
    ) -> Result<(), UpkeepError> {
        if !self.museums.can_edit(server, console).await? {
            return Ok(());
        }
        for position in positions.into_iter().take_while(|_| !self.stopping.is_cancelled()) {
            let hopper = (dimension.to_owned(), position);
            if self.is_in_museum(server, &hopper) && self.museums.claim_hopper(server, hopper.clone()) {
                let outcome =
                    console.run_vanilla(&museum_commands::freeze_hopper(dimension, position, HOPPER_FREEZE_TIME)).await;
                outcome.inspect_err(|_| self.museums.forget_hopper(server, &hopper))?;
            }
        }
        Ok(())
    }

    /// Starts the hoppers that are no longer in a museum, without waiting for their countdown.
    pub async fn release_hoppers(&self, server: &str, console: &Console) {
        let held: Vec<_> = self.museums.hoppers.get_mut(server).map_or_else(Vec::new, |mut held| {
            held.retain(|_, last| last.elapsed() < HOPPER_FREEZE_TIME);
            held.keys().cloned().collect()
        });
        for hopper in held {
            if self.is_in_museum(server, &hopper) {
                continue;
            }
            if console.run_vanilla(&museum_commands::freeze_hopper(&hopper.0, hopper.1, Duration::ZERO)).await.is_err()
            {
                return;
            }
            self.museums.forget_hopper(server, &hopper);
        }
    }
}
