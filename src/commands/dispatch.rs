//! Finds the command that a line names, checks its permission and runs it.

use std::sync::Arc;

use super::call::CommandCall;
use super::help::HELP;
use super::short_names::short_names;
use super::usage::usage_error;
use super::{COMMANDS, Form, ROOT, find, syntax};
use crate::config::Config;
use crate::player::ShortName;
use crate::services::plugins::Plugins;
use crate::services::{ConsoleOutput, Dispatcher, Pending, ProgressSender, Reply, Sender, Services};
use crate::text::messages::message;

/// The built-in commands, together with those of plugins.
pub struct Commands;

impl Dispatcher for Commands {
    fn names(&self) -> Vec<&'static str> {
        super::names()
    }

    fn is_reserved(&self, name: &str) -> bool {
        super::is_reserved(name)
    }

    fn short_names(&self, config: &Config, plugins: &Plugins) -> Arc<[ShortName]> {
        short_names(config, plugins)
    }

    fn run<'a>(&self, services: Arc<Services>, sender: Sender, line: &'a str) -> Pending<'a, Reply> {
        Box::pin(run(services, sender, line, None))
    }

    fn run_on_console<'a>(&self, services: Arc<Services>, line: &'a str) -> Pending<'a, ConsoleOutput> {
        Box::pin(run_on_console(services, line, None))
    }

    fn complete<'a>(&self, services: &'a Services, sender: &'a Sender, line: &'a str) -> Pending<'a, Vec<String>> {
        Box::pin(super::complete(services, sender, line))
    }
}

pub(super) fn names_for(services: &Services, sender: &Sender) -> Vec<String> {
    let own = COMMANDS.iter().filter(|command| command.is_for(sender));
    own.map(|command| command.name.to_owned()).chain(services.plugins.command_names(sender)).collect()
}

pub async fn run(
    services: Arc<Services>,
    sender: Sender,
    line: &str,
    progress_sender: Option<ProgressSender>,
) -> Reply {
    let line = Some(without_prefix(&sender, line).trim_end()).filter(|line| !line.is_empty()).unwrap_or(HELP.name);
    let (name, rest) = line.split_once(' ').unwrap_or((line, ""));
    let Some(command) = find(&sender, name) else {
        if let Some(command) = services.plugins.command(name).filter(|command| command.is_for(&sender)) {
            return command.run(&sender, rest).await;
        }
        let known = names_for(&services, &sender);
        return Err(vec![
            message!("command.unknown", command = name).suggesting(name, known.iter().map(String::as_str)),
        ]);
    };
    let words = syntax::words(rest);
    let Some((form, words)) = command.parse(&sender, &words) else {
        return Err(usage_error(command, &sender, &words));
    };
    if is_too_fast(&services, &sender, form) {
        return Err(vec![message!("command.too-fast")]);
    }
    let config = services.config();
    let call =
        CommandCall { services, config, sender: sender.clone(), form, words, progress_sender, line: line.into() };
    (form.run)(call).await.map_err(|error| vec![error.report(&sender, line)])
}

/// The console and the HTTP API have no limit, since scripts make bulk changes through them.
fn is_too_fast(services: &Services, sender: &Sender, form: &Form) -> bool {
    let Sender::Player(player, _) = sender else { return false };
    form.is_rate_limited && !services.accounts.write_limit.allows(player.identity.profile.id)
}

pub async fn run_on_console(
    services: Arc<Services>,
    line: &str,
    progress_sender: Option<ProgressSender>,
) -> ConsoleOutput {
    let reply = run(services.clone(), Sender::Console, line, progress_sender).await;
    let (Ok(messages) | Err(messages)) = &reply;
    // Messages may contain players' text, so control characters must not reach the terminal.
    let plain = |message| {
        services
            .config()
            .messages
            .render_default(message)
            .to_string()
            .replace(|c: char| c.is_control() && c != '\n', " ")
    };
    ConsoleOutput { succeeded: reply.is_ok(), lines: messages.iter().map(plain).collect() }
}

/// Removes a leading slash or `gatehouse`, which console users often type out of habit. A player's line is left
/// alone, because the extra spellings could bypass a command rule.
pub(super) fn without_prefix<'a>(sender: &Sender, line: &'a str) -> &'a str {
    let bare = line.trim_start().trim_start_matches('/');
    match (sender, bare.split_once(' ').unwrap_or((bare, ""))) {
        (Sender::Player(..), _) => line,
        (_, (first, rest)) if first.eq_ignore_ascii_case(ROOT) => rest.trim_start(),
        _ => bare,
    }
}
