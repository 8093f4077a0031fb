//! The real binary on loopback, between a strict client and strict backends, and between other people's.

mod actions;
#[cfg(feature = "azalea")]
mod azalea;
mod backend_money;
mod bedrock;
mod built_packets;
mod bundles;
mod bungee;
mod captures;
mod chat;
mod chunk_cache;
mod cli;
mod cluster;
mod command_rules;
mod command_safety;
mod commands;
mod conditions;
mod config_mistakes;
mod console;
mod doctor;
mod entry;
#[cfg(target_os = "linux")]
mod expansion;
mod failover;
mod forwarding;
mod groups;
#[cfg(target_os = "linux")]
mod hardening;
mod harness;
mod help;
#[cfg(target_os = "linux")]
mod hosting;
mod http;
mod import;
mod import_routing;
mod items;
mod java;
mod labels;
mod limits;
mod listeners;
mod login;
#[cfg(target_os = "linux")]
mod luckperms;
mod manual;
mod menus;
mod messages;
mod mods;
mod money;
mod museum;
mod museum_admin;
mod museum_fuzz;
mod peers;
mod permission_actions;
mod permissions;
mod players;
mod plugins;
mod portals;
mod queue;
mod queue_outages;
mod relay;
mod release;
mod reload;
mod resource_packs;
mod restrictions;
mod status;
#[cfg(target_os = "linux")]
mod storage;
mod switching;
mod tcpshield;
mod text;
mod transfers;
mod upgrade;
mod version_quirks;
mod versions;
mod viaversion;
mod warmups;
mod worlds;
