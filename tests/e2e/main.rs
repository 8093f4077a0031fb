//! The real binary on loopback, between a strict client and strict backends, and between other people's.

#[cfg(feature = "azalea")]
mod azalea;
mod chat;
mod cli;
mod commands;
mod failover;
mod forwarding;
mod harness;
mod limits;
mod login;
mod museum;
mod peers;
mod portals;
mod queue;
mod status;
mod switching;
