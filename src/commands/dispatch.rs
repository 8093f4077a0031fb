//! Finds the command that a line names, checks its permission and runs it.

use std::sync::Arc;

use super::call::CommandCall;
use super::help::HELP;
use super::short_names::short_names;
use super::{COMMAND_ALIASES, COMMANDS, Command, Form, ROOT, syntax};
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
    sender.commands().map(|command| command.name.to_owned()).chain(services.plugins.command_names(sender)).collect()
}

pub async fn run(
    services: Arc<Services>,
    sender: Sender,
    line: &str,
    progress_sender: Option<ProgressSender>,
) -> Reply {
    let line = Some(sender.without_prefix(line).trim_end()).filter(|line| !line.is_empty()).unwrap_or(HELP.name);
    let (name, rest) = line.split_once(' ').unwrap_or((line, ""));
    let Some(command) = sender.find(name) else {
        if let Some(command) = services.plugins.command(name).filter(|command| command.is_for(&sender)) {
            return command.run(&sender, rest).await;
        }
        let known = names_for(&services, &sender);
        return Err(vec![
            message!("command.unknown", command = name).suggesting(name, known.iter().map(String::as_str)),
        ]);
    };
    let words = syntax::words(rest);
    let Some((form, arguments)) = sender.forms(command).find_map(|form| Some((form, form.syntax.parse(&words)?)))
    else {
        let nearest = sender.forms(command).map(|form| form.syntax.progress(&words)).max();
        let forms = sender.forms(command).filter(|form| Some(form.syntax.progress(&words)) == nearest);
        return Err(forms.map(|form| message!("command.usage", usage = sender.usage(command, form))).collect());
    };
    services.check_write_limit(&sender, form.node).map_err(|refusal| vec![refusal])?;
    (form.run)(CommandCall {
        config: services.config(),
        services,
        sender,
        arguments,
        node: form.node,
        progress_sender,
        line: line.to_owned(),
    })
    .await
    .map_err(|message| vec![message])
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

impl Sender {
    /// Removes a leading slash or `gatehouse`, which console users often type out of habit. A player's line is left
    /// alone, because the extra spellings could bypass a command rule.
    pub(super) fn without_prefix<'a>(&self, line: &'a str) -> &'a str {
        let bare = line.trim_start().trim_start_matches('/');
        match (self, bare.split_once(' ').unwrap_or((bare, ""))) {
            (Self::Player(..), _) => line,
            (_, (first, rest)) if first.eq_ignore_ascii_case(ROOT) => rest.trim_start(),
            _ => bare,
        }
    }

    pub(super) fn commands(&self) -> impl Iterator<Item = &'static Command> {
        COMMANDS.iter().filter(|command| self.forms(command).next().is_some())
    }

    pub(super) fn forms(&self, command: &'static Command) -> impl Iterator<Item = &'static Form> {
        command.forms.iter().filter(|form| self.may(form.node))
    }

    pub(super) fn find(&self, name: &str) -> Option<&'static Command> {
        let name =
            COMMAND_ALIASES.iter().find(|(other, _)| other.eq_ignore_ascii_case(name)).map_or(name, |(_, own)| own);
        self.commands().find(|command| command.name.eq_ignore_ascii_case(name))
    }

    pub(super) fn usage(&self, command: &Command, form: &Form) -> String {
        let prefix = if matches!(self, Self::Player(..)) { "/gatehouse " } else { "" };
        format!("{prefix}{} {}", command.name, form.syntax.0).trim_end().to_owned()
    }
}
