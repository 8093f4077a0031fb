//! Many proxies as one network.

mod crowd;
mod drain;
mod queues;
mod sharing;
mod storage;

use crate::harness::*;

/// This lease is long enough for a busy machine, and short enough for a test to wait until it expires.
const LEASE: &str = "lease: 3s";

#[track_caller]
fn wait_for_output(proxy: &Proxy, line: &str, words: &str) {
    eventually(&format!("`{line}` says {words:?}"), || {
        proxy.try_ctl(line).unwrap_or_else(|error| error).contains(words)
    });
}

#[track_caller]
fn join_queue(proxy: &Proxy, name: &str, place: usize) -> Client {
    let client = proxy.join(name, NEWEST);
    client.is_told(&format!("number {place} "));
    client
}

#[test]
fn a_crowd_keeps_its_order_its_limit_and_its_books_while_a_proxy_and_the_database_die() {
    let postgres = Postgres::start(free_address().port(), &["fsync=off"]);
    crowd::run(postgres, LEASE, test_size(90, 3000), test_size(15, 500));
}
