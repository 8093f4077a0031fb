//! Tab completion for the proxy's commands.

use super::dispatch::names_for;
use super::syntax::{self, Expected};
use crate::hosting::archive::ArchiveFormat;
use crate::hosting::new_server::Environment;
use crate::rules::permissions::nodes;
use crate::services::{Sender, Services};

const MAX_COMPLETIONS: usize = 100;

/// Returns the completions for the last word of a line.
pub async fn complete(services: &Services, sender: &Sender, line: &str) -> Vec<String> {
    let line = sender.without_prefix(line);
    let (before, partial) = line.rsplit_once(' ').unwrap_or(("", line));
    let words = syntax::words(before);
    let mut matches = Vec::new();
    match words.split_first() {
        None => matches = names_for(services, sender),
        Some((name, _))
            if let Some(command) = services.plugins.command(name).filter(|command| command.is_for(sender)) =>
        {
            matches = command.complete(sender, before.split_once(' ').map_or("", |(_, rest)| rest)).await;
        }
        Some((name, words)) => {
            let forms: Vec<_> = sender.find(name).into_iter().flat_map(|command| sender.forms(command)).collect();
            for expected in forms.iter().filter_map(|form| form.syntax.next(words)) {
                matches.extend(services.suggest(expected, words, partial).await);
            }
            let fitting = forms.iter().filter(|form| partial.starts_with('-') && form.syntax.progress(words) > 0);
            matches.extend(fitting.flat_map(|form| form.syntax.flags()).map(str::to_owned));
        }
    }
    matches.retain(|each| each.to_lowercase().starts_with(&partial.to_lowercase()));
    matches.sort_unstable();
    matches.dedup();
    matches.truncate(MAX_COMPLETIONS);
    matches
}

impl Services {
    /// Returns completions for an argument, based on the argument's name.
    pub(super) async fn suggest(&self, expected: Expected, before: &[String], partial: &str) -> Vec<String> {
        let config = self.config();
        let players = || self.players.names_starting_with(partial, MAX_COMPLETIONS);
        let name = match expected {
            Expected::Literal(choices) => return choices.split('|').map(str::to_owned).collect(),
            Expected::Argument { name, .. } => name,
        };
        match name {
            "world" => config.worlds.names().map(str::to_owned).collect(),
            "destination" => config.destinations().map(str::to_owned).collect(),
            "target" => config.destinations().chain(["off"]).map(str::to_owned).collect(),
            "players" => {
                let groups = config.destinations().chain(["all", "current"]).map(str::to_owned);
                groups.chain::<Vec<_>>(players()).collect()
            }
            "details" => config.worlds.names().map(|world| format!("world={world}")).collect(),
            "server" => config.logic.known_names.consoles.clone(),
            "site" => config.local_servers.keys().cloned().collect(),
            "folder" => {
                self.importable_folders().await.into_iter().chain(config.worlds.names().map(str::to_owned)).collect()
            }
            "environment" => Environment::NAMES.map(str::to_owned).into(),
            "format" => ArchiveFormat::ENDINGS.map(|(ending, _)| ending.to_owned()).into(),
            "save" | "load" => vec!["true".into(), "false".into()],
            "path" | "source" | "target-path" => self.complete_path(partial).await,
            "plugin" => config.plugins.packages.iter().map(|package| package.id.clone()).collect(),
            "menu" => config.logic.known_names.menus.clone(),
            "currency" => config.logic.known_names.currencies.iter().map(|currency| currency.name.clone()).collect(),
            "group" => self.permissions.group_names().await,
            "name" if before.first().is_some_and(|kind| kind.eq_ignore_ascii_case("group")) => {
                self.permissions.group_names().await
            }
            "name" | "player" => players(),
            "node" => {
                let rules = config.logic.commands.all();
                nodes::own().map(str::to_owned).chain(rules.filter_map(|rule| rule.permission.clone())).collect()
            }
            "options" => {
                let worlds = config.worlds.names().map(|world| format!("world={world}"));
                let servers = config.servers.keys().map(|server| format!("server={server}"));
                worlds.chain(servers).chain(["true".into(), "false".into()]).collect()
            }
            _ => Vec::new(),
        }
    }
}
