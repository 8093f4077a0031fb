//! Tests of a player in memory.

mod command_rules;
mod conditions;
mod inputs;
mod messages;
mod queues;
mod retries;
mod switching;
