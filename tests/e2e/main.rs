//! The real binary on loopback, between a strict client and strict backends, and between other people's.

mod actions;
#[cfg(feature = "azalea")]
mod azalea;
mod chat;
mod cli;
mod command_rules;
mod commands;
mod conditions;
mod console;
mod failover;
mod forwarding;
mod harness;
mod import;
mod labels;
mod limits;
mod login;
mod messages;
mod money;
mod museum;
mod museum_admin;
mod museum_fuzz;
mod peers;
mod permissions;
mod portals;
mod queue;
mod reload;
mod restrictions;
mod status;
mod switching;
mod warmups;
