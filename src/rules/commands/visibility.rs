//! How the command rules affect a player's command tree.

use std::sync::Arc;

use super::alias::Alias;
use super::{CommandCaller, CommandRules, CommandWait, Pattern, Rule, most_specific_rule};

pub struct CommandVisibility<'a> {
    own: Vec<&'a Arc<Rule>>,
    aliases: &'a [Alias],
    caller: &'a CommandCaller<'a>,
}

impl<'a> CommandVisibility<'a> {
    pub fn new(rules: &'a CommandRules, caller: &'a CommandCaller) -> Self {
        Self { own: rules.of(caller.access), aliases: &rules.aliases, caller }
    }

    fn about(&self, command: &str) -> impl Iterator<Item = &Arc<Rule>> {
        let names: Vec<_> = self
            .caller
            .synonyms
            .spellings(&[command])
            .into_iter()
            .filter_map(|spelling| spelling.plain.into_iter().next())
            .collect();
        self.own.iter().copied().filter(move |rule| names.iter().any(|name| rule.pattern.names(name)))
    }

    /// Returns the rule that applies when no pattern matches the command's arguments literally.
    fn general(&self, command: &str) -> Option<Arc<Rule>> {
        most_specific_rule(&self.own, &[command, "\0", "\0"], self.caller.synonyms).map(|(rule, _)| rule)
    }

    /// Whether the player may use no form of this command at all.
    pub fn hides(&self, command: &str) -> bool {
        let access = self.caller.access;
        self.general(command).is_some_and(|rule| rule.pattern.is_general() && !rule.permits(access))
            && !self.about(command).any(|rule| !rule.pattern.is_general() && rule.permits(access))
    }

    /// Whether some form of this command could be denied, held or replaced.
    pub fn restricts(&self, command: &str) -> bool {
        self.about(command).any(|rule| rule.needs_processing() || !rule.permits(self.caller.access))
            || self.aliases.iter().any(|alias| alias.pattern.names(command))
    }

    /// Returns the cooldown or limit that is certain to block the command now, if there is one.
    pub fn wait(&self, command: &str) -> Option<CommandWait> {
        self.caller.wait(&*self.general(command)?)
    }

    /// The names of the aliases, and of the commands that are made of actions.
    pub fn custom_commands(&self) -> impl Iterator<Item = &'a str> {
        let made = self
            .own
            .iter()
            .filter(|rule| rule.actions.is_some() && rule.permits(self.caller.access))
            .map(|rule| &rule.pattern);
        made.chain(self.aliases.iter().map(|alias| &alias.pattern)).filter_map(Pattern::command)
    }
}
