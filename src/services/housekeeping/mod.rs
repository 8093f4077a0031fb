//! Background tasks that keep stored data correct and within its limits.

mod clock;
mod disk_space;
mod retention;

use std::sync::Arc;

use tokio::sync::watch;

use super::access_lists::AccessListService;
use super::permissions::Permissions;
use crate::config::Config;
use crate::player::SharedSettings;
use crate::store::{Accounts, Store};

pub struct Housekeeping<'a> {
    pub settings: &'a watch::Sender<SharedSettings>,
    pub store: &'a Store,
    pub accounts: &'a Accounts,
    pub permissions: &'a Permissions,
    pub access_lists: &'a AccessListService,
}

impl Housekeeping<'_> {
    /// Runs until it is dropped.
    pub async fn run(self) {
        tokio::join!(self.apply_retention(), self.watch_disk_space(), self.watch_clock());
    }

    fn config(&self) -> Arc<Config> {
        self.settings.borrow().config.clone()
    }
}
