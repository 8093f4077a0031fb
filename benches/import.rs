//! How the time of a LuckPerms import grows with its users and its notes, and how much memory it needs.
//!
//! An argument sets the largest number of users, which is 100,000 by default.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::json;

const NOTES: usize = 500;

/// An export in which each user has a group, a permission and a prefix. The first `notes` users get a note each.
fn export(users: usize, notes: usize) -> String {
    let user = |index: usize| {
        let node = if index < notes { "not a node" } else { "essentials.fly" };
        let nodes = json!([
            { "type": "inheritance", "key": "group.default", "value": true },
            { "type": "permission", "key": node, "value": true },
            { "type": "prefix", "key": format!("prefix.10.[{index}]"), "value": true },
        ]);
        let user = json!({ "username": format!("player{index}"), "primaryGroup": "default", "nodes": nodes });
        format!("\"00000000-0000-4000-8000-{index:012}\": {user:#}")
    };
    let users: Vec<_> = (0..users).map(user).collect();
    format!("{{\n\"groups\": {{ \"default\": {{ \"nodes\": [] }} }},\n\"users\": {{\n{}\n}}\n}}", users.join(",\n"))
}

/// The most memory that a process has used so far, in kilobytes. Only Linux reports it.
fn peak_memory(process: u32) -> Option<u64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?.trim().strip_suffix(" kB")?.parse().ok()
}

/// Imports into a new folder, prints a row, and returns the seconds for each user.
fn measure(users: usize, notes: usize, baseline: Option<f64>) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    let file = export(users, notes);
    std::fs::write(folder.path().join("export.json"), &file).unwrap();
    let start = Instant::now();
    let mut import = Command::new(env!("CARGO_BIN_EXE_gatehouse"))
        .args(["import", "luckperms", "export.json"])
        .current_dir(&folder)
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let mut peak = None;
    while import.try_wait().unwrap().is_none() {
        peak = peak.max(peak_memory(import.id()));
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(import.wait().unwrap().success());
    let seconds = start.elapsed().as_secs_f64();
    let per_user = seconds / users as f64;
    let ratio = per_user / baseline.unwrap_or(per_user);
    let peak = peak.map_or("?".into(), |kilobytes| (kilobytes * 1024 / 1_000_000).to_string());
    println!("{users:7} {notes:7} {:7} MB {seconds:7.2} s {ratio:13.2}× {peak:>9} MB", file.len() / 1_000_000);
    per_user
}

fn main() {
    let users = std::env::args().find_map(|argument| argument.parse().ok()).unwrap_or(100_000);
    println!("  users   notes       file      time  time per user  peak memory");
    let baseline = measure(users / 10, 0, None);
    for (users, notes) in [(users / 10, NOTES), (users, 0), (users, users)] {
        measure(users, notes, Some(baseline));
    }
}
