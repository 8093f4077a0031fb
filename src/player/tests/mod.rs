//! Tests of a player in memory.

mod command_rules;
mod conditions;
mod denials;
mod inputs;
mod messages;
mod museums;
mod portals;
mod queues;
mod retries;
mod switching;
