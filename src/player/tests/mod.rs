//! Tests of a player in memory.

mod inputs;
mod queues;
mod retries;
mod switching;
