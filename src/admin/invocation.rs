//! Builds a command line from a request's values, so that no value can inject another argument.

use std::sync::Arc;

use crate::commands;
use crate::protocol::profile::is_valid_name;
use crate::services::{ProgressSender, Reply, Sender, Services};
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

/// This is the same limit as on the console.
const MAX_LINE: usize = 64 << 10;

/// The line so far, or why one of its values cannot be in it.
pub struct Invocation(Result<String, Message>);

impl Invocation {
    pub fn of(words: &'static str) -> Self {
        Self(Ok(words.into()))
    }

    /// Uses a whole line as the caller typed it, without quoting.
    pub fn typed(line: &str) -> Self {
        Self::of("").rest(line)
    }

    pub fn then(self, words: &'static str) -> Self {
        self.rest(words)
    }

    /// Appends a value as exactly one argument.
    pub fn value(self, value: &str) -> Self {
        let needs_quotes = value.is_empty() || value.starts_with('"') || value.contains(char::is_whitespace);
        match needs_quotes {
            _ if value.starts_with("--") => self.refuse("a value cannot start with --"),
            true if value.contains('"') => self.refuse("a value cannot have a quote at its start, or beside a space"),
            true => self.rest(&format!("\"{value}\"")),
            false => self.rest(value),
        }
    }

    /// Appends an argument such as `world=lobby`, if there is a value.
    pub fn option(self, key: &'static str, value: Option<&str>) -> Self {
        value.into_iter().fold(self, |line, value| line.value(&format!("{key}={value}")))
    }

    /// Appends one online player. The UUID is used if the name could be read as several players or several words.
    pub fn player(self, services: &Services, name: &str) -> Self {
        let player = match services.directory.online(name) {
            Ok(player) => player,
            Err(why) => return Self(Err(why.message())),
        };
        let name = player.name();
        let config = services.config();
        let is_plural = config.destinations().chain(["all", "current"]).any(|word| word.eq_ignore_ascii_case(name));
        let is_clear = !is_plural && is_valid_name(name) && !name.starts_with('-');
        if is_clear { self.value(name) } else { self.value(&player.identity.profile.id.to_string()) }
    }

    /// Appends the text of a last argument that takes all the remaining words.
    pub fn rest(self, text: &str) -> Self {
        match self.0 {
            Ok(_) if text.contains(char::is_control) => {
                self.refuse("the text cannot contain a line break or another control character")
            }
            Ok(line) if line.len() + text.len() > MAX_LINE => Self(Ok(line)).refuse("a command is at most 64 KiB"),
            line => Self(line.map(|line| format!("{line} {text}"))),
        }
    }

    pub fn refuse(self, problem: &str) -> Self {
        Self(self.0.and(Err(message!("command.invalid", problem = problem))))
    }

    /// Runs the command. It runs to completion even if the caller disconnects.
    pub async fn run(self, services: Arc<Services>, sender: Sender, progress_sender: Option<ProgressSender>) -> Reply {
        let line = self.0.map_err(|why| vec![why])?;
        let task = tokio::spawn(async move { commands::run(services, sender, &line, progress_sender).await });
        task.await.unwrap_or_else(|_| Err(vec![message!("command.unavailable")]))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::commands::syntax::words;

    proptest! {
        #[test]
        fn a_value_is_one_argument_or_is_refused(value in r#"[a "\t\n\u{a0}=-]{0,6}"#) {
            match Invocation::of("before").value(&value).then("after").0 {
                Ok(line) => prop_assert_eq!(words(&line), ["before", &value, "after"]),
                Err(_) => prop_assert!(value.contains(['"', '\t', '\n']) || value.starts_with("--")),
            }
        }
    }
}
