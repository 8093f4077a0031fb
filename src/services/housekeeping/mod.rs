//! Background tasks that keep stored data correct and within its limits.

mod clock;
mod disk_space;
mod retention;

use super::SettingsHandle;
use super::access_lists::AccessListService;
use super::permissions::Permissions;
use crate::store::{Accounts, Store};

pub struct Housekeeping<'a> {
    pub settings: &'a SettingsHandle,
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
}
