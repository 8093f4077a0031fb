//! How services run commands without depending on them.

use serde::{Deserialize, Serialize};

use crate::text::messages::Message;

use std::pin::Pin;
use std::sync::Arc;

use super::plugins::Plugins;
use super::{Sender, Services};
use crate::config::Config;
use crate::player::ShortName;

pub type Pending<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// The proxy's commands, as the services see them. `commands/` implements this.
pub trait Dispatcher: Sync {
    /// The names of the built-in commands.
    fn names(&self) -> Vec<&'static str>;

    /// Whether a built-in command has this name, so that a plugin cannot use it.
    fn is_reserved(&self, name: &str) -> bool;

    /// The names that players type, with `command-names` applied.
    fn short_names(&self, config: &Config, plugins: &Plugins) -> Arc<[ShortName]>;

    fn run<'a>(&self, services: Arc<Services>, sender: Sender, line: &'a str) -> Pending<'a, Reply>;

    fn run_on_console<'a>(&self, services: Arc<Services>, line: &'a str) -> Pending<'a, ConsoleOutput>;

    /// The words that could complete the last word of `line`.
    fn complete<'a>(&self, services: &'a Services, sender: &'a Sender, line: &'a str) -> Pending<'a, Vec<String>>;
}

/// The lines to show the sender. An error makes `gatehouse ctl` fail.
pub type Reply = Result<Vec<Message>, Vec<Message>>;

/// A reply as the console shows it.
#[derive(Deserialize, Serialize)]
pub struct ConsoleOutput {
    pub succeeded: bool,
    pub lines: Vec<String>,
}
