//! The commands that plugins register.

use std::sync::Arc;

use super::{CALL_TIMEOUT, LONG_CALL_TIMEOUT, Plugin, Plugins};
use crate::lang::events::EventPlayer;
use crate::player::ShortName;
use crate::rules::permissions::nodes::{PLUGINS_ADMIN, PLUGINS_USE};
use crate::services::Sender;
use crate::services::dispatcher::Reply;
use crate::services::scripting::{CallOutcome, Command, LocalizedText, PluginCall, Usage};
use crate::text::messages::message;

pub struct PluginCommand {
    plugin: Arc<Plugin>,
    index: usize,
}

/// What a plugin says about one command.
pub struct PluginHelp {
    pub plugin: String,
    pub names: Vec<String>,
    pub usages: Vec<Usage>,
}

impl Usage {
    fn is_for(&self, sender: &Sender) -> bool {
        self.permissions.iter().all(|node| sender.may(node))
    }

    pub fn format_for(&self, sender: &Sender) -> String {
        format!("{}{}", if matches!(sender, Sender::Player(..)) { "/" } else { "" }, self.usage.trim_start_matches('/'))
    }
}

impl Plugins {
    fn commands(&self) -> Vec<PluginCommand> {
        let own = |plugin: &Arc<Plugin>| {
            let plugin = plugin.clone();
            (0..plugin.registry.commands.len()).map(move |index| PluginCommand { plugin: plugin.clone(), index })
        };
        self.all().iter().flat_map(own).collect()
    }

    pub fn command(&self, name: &str) -> Option<PluginCommand> {
        self.commands().into_iter().find(|command| command.tree().names().any(|own| own.eq_ignore_ascii_case(name)))
    }

    pub fn command_names(&self, sender: &Sender) -> Vec<String> {
        self.commands()
            .iter()
            .filter(|command| command.is_for(sender))
            .map(|command| command.tree().name.clone())
            .collect()
    }

    pub fn short_names(&self) -> Vec<ShortName> {
        let commands = self.commands();
        let names = commands.iter().flat_map(|command| {
            command.tree().names().map(|name| ShortName {
                name: name.to_lowercase(),
                command: command.tree().name.to_lowercase(),
                nodes: vec![command.node().into()],
                backend_first: !command.tree().takes_over,
            })
        });
        names.collect()
    }

    /// Returns the commands that the sender may use, and the lines that plugins have added to the help.
    pub fn help(&self, sender: &Sender) -> Vec<PluginHelp> {
        let mut entries = Vec::new();
        for command in self.commands().iter().filter(|command| command.is_for(sender)) {
            let tree = command.tree();
            let mut usages: Vec<_> = tree.usages.iter().filter(|usage| usage.is_for(sender)).cloned().collect();
            for usage in usages.iter_mut().filter(|usage| usage.permissions.is_empty()) {
                usage.permissions.push(command.node().into());
            }
            entries.push(PluginHelp {
                plugin: command.plugin().into(),
                names: tree.names().cloned().collect(),
                usages,
            });
        }
        for plugin in self.all().iter() {
            for usage in plugin.registry.help.iter().filter(|usage| usage.is_for(sender)) {
                let name = usage.usage.trim_start_matches('/').split(' ').next().unwrap_or_default();
                match entries.iter_mut().find(|entry| entry.names.iter().any(|own| own.eq_ignore_ascii_case(name))) {
                    Some(entry) => entry.usages.push(usage.clone()),
                    None => entries.push(PluginHelp {
                        plugin: plugin.id().into(),
                        names: vec![name.into()],
                        usages: vec![usage.clone()],
                    }),
                }
            }
        }
        entries.retain(|entry| !entry.usages.is_empty());
        entries
    }
}

impl PluginCommand {
    pub(super) fn plugin(&self) -> &str {
        self.plugin.id()
    }

    fn tree(&self) -> &Command {
        &self.plugin.registry.commands[self.index]
    }

    fn node(&self) -> &str {
        self.tree().permission.as_deref().unwrap_or(PLUGINS_USE)
    }

    /// Plugins treat any caller who is not a player as the console, so an HTTP sender also needs the plugin admin node.
    pub fn is_for(&self, sender: &Sender) -> bool {
        sender.may(self.node()) && (!matches!(sender, Sender::Remote(_)) || sender.may(PLUGINS_ADMIN))
    }

    /// Returns the calling player, and the permission nodes in this command's usages that the sender has.
    fn caller(&self, sender: &Sender) -> (Option<EventPlayer>, Vec<&str>) {
        let nodes = self.tree().usages.iter().flat_map(|usage| &usage.permissions);
        let player = if let Sender::Player(player, _) = sender { Some(player.who()) } else { None };
        (player, nodes.map(String::as_str).filter(|node| sender.may(node)).collect())
    }

    /// `line` is what follows the command's name.
    pub async fn run(&self, sender: &Sender, line: &str) -> Reply {
        let (player, granted) = self.caller(sender);
        let call = PluginCall::Command { command: self.index, line, player, granted };
        let outcome = self.plugin.call::<CallOutcome<Vec<LocalizedText>>>(call, LONG_CALL_TIMEOUT).await;
        Err(match outcome {
            Ok(CallOutcome::Done(lines)) => return Ok(lines.into_iter().map(|line| line.0).collect()),
            Ok(CallOutcome::Refused(reason)) => vec![reason.0],
            Ok(CallOutcome::PlayersOnly) => vec![message!("command.players-only")],
            Ok(CallOutcome::Misused { path, misfit }) => {
                let misfit = misfit.map(|(word, argument)| message!("plugin.misfit", word = word, argument = argument));
                let is_beneath = |usage: &&Usage| format!("{} ", usage.usage).starts_with(&format!("{path} "));
                let usages = self.tree().usages.iter().filter(|usage| usage.is_for(sender)).filter(is_beneath);
                misfit
                    .into_iter()
                    .chain(usages.map(|usage| message!("command.usage", usage = usage.format_for(sender))))
                    .collect()
            }
            Err(why) if sender.may(crate::rules::permissions::nodes::PLUGINS_ADMIN) => {
                vec![message!("plugin.failed", plugin = self.plugin(), problem = why)]
            }
            Err(_) => vec![message!("command.unavailable")],
        })
    }

    /// Returns the completions for the word after `line`, which holds only complete words.
    pub async fn complete(&self, sender: &Sender, line: &str) -> Vec<String> {
        let (player, granted) = self.caller(sender);
        self.plugin
            .call(PluginCall::Complete { command: self.index, line, player, granted }, CALL_TIMEOUT)
            .await
            .unwrap_or_default()
    }
}
