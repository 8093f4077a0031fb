//! Notifications of what another proxy has changed, so that this proxy reloads it.

use std::collections::HashSet;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};
use tokio::sync::Notify;
use uuid::Uuid;

/// With more pending changes than this, it is simpler to reload everything.
const MAX_CHANGES: usize = 65_536;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Hash, Serialize)]
pub enum Change {
    Facts,
    Groups,
    User(Uuid),
    Account(Uuid),
    /// Bans, the whitelist, maintenance, and the clock of global resets.
    Lists,
    /// A proxy has gone, and may have left work undone.
    Departure,
    Everything,
}

#[derive(Default)]
pub struct ChangeInbox {
    changes: Mutex<HashSet<Change>>,
    notify: Notify,
    /// [`Change::Facts`] is frequent and has its own reader, so it only triggers this notification.
    pub facts: Notify,
}

impl ChangeInbox {
    pub fn add(&self, change: Change) {
        if change == Change::Facts {
            return self.facts.notify_one();
        }
        let mut changes = self.changes.lock().unwrap_or_else(PoisonError::into_inner);
        changes.insert(change);
        if changes.len() > MAX_CHANGES || changes.contains(&Change::Everything) {
            changes.retain(|change| *change == Change::Departure);
            changes.insert(Change::Everything);
        }
        self.notify.notify_one();
    }

    pub async fn take(&self) -> HashSet<Change> {
        self.notify.notified().await;
        std::mem::take(&mut self.changes.lock().unwrap_or_else(PoisonError::into_inner))
    }
}
