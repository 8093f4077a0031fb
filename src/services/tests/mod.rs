//! Tests of the services in memory, through the commands that use them.

mod money;
mod permissions;
