//! Stored data stays intact through imports, outages, wrong clocks and stops, and stays within its limits.

mod clock;
mod growth;
mod import;
mod payments;
mod process;
mod temporary;
mod tls;

use crate::harness::*;

/// A login is refused until the proxy has closed the player's last connection.
fn rejoin(proxy: &Proxy, name: &str) -> Client {
    let mut client = None;
    eventually("the player can log in again", || {
        client = proxy.joining(name, NEWEST).join().ok();
        client.is_some()
    });
    client.unwrap()
}
