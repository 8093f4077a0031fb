//! Background tasks that keep stored data correct and within its limits.

mod clock;
mod disk_space;
mod retention;

use super::Network;

impl Network {
    /// Runs until it is dropped.
    pub async fn run_housekeeping(&self) {
        tokio::join!(self.apply_retention(), self.watch_disk_space(), self.watch_clock());
    }
}
