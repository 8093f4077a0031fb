//! The settings that every player and service shares.

use std::sync::Arc;

use tokio::sync::watch;

use crate::config::Config;
use crate::player::SharedSettings;

/// A handle to the current [`SharedSettings`]. Each player applies a change before their next packet.
#[derive(Clone)]
pub struct SettingsHandle(watch::Sender<SharedSettings>);

impl SettingsHandle {
    pub fn new(settings: SharedSettings) -> Self {
        Self(watch::Sender::new(settings))
    }

    pub fn config(&self) -> Arc<Config> {
        self.0.borrow().config.clone()
    }

    /// The result holds a read lock, so drop it soon.
    pub fn current(&self) -> watch::Ref<'_, SharedSettings> {
        self.0.borrow()
    }

    pub fn subscribe(&self) -> watch::Receiver<SharedSettings> {
        self.0.subscribe()
    }

    pub fn update(&self, change: impl FnOnce(&mut SharedSettings)) {
        self.0.send_modify(change);
    }

    /// Like `update`, but wakes the players only if `change` returns `true`.
    pub fn update_if(&self, change: impl FnOnce(&mut SharedSettings) -> bool) {
        self.0.send_if_modified(change);
    }
}
