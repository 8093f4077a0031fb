//! Adapts the reward commands in FlipCard's files, which expect prices and conditions to use the backend's plugins.

use super::PROXY_COMMAND;
use crate::lang::accounts::{AccountChange, AccountCommand};
use crate::lang::compiler::KnownNames;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::Tree;

/// Returns a card whose commands change the money and the permissions that the proxy reads.
pub fn with_proxy_commands(card: &Tree, known_names: &KnownNames) -> Tree {
    let entry = |(key, value): &(String, Tree)| {
        let is_commands = same_key(key, "command") || same_key(key, "commands");
        let lines: Option<Vec<&str>> = value.items().iter().map(Tree::text).collect();
        let value = match lines.filter(|lines| is_commands && !lines.is_empty()) {
            Some(lines) => lines.iter().flat_map(|line| commands(line, known_names)).map(Tree::from).collect(),
            None => with_proxy_commands(value, known_names),
        };
        (key.clone(), value)
    };
    match card {
        Tree::Map(entries) => Tree::Map(entries.iter().map(entry).collect()),
        Tree::List(items) => items.iter().map(|item| with_proxy_commands(item, known_names)).collect(),
        other => other.clone(),
    }
}

fn commands(line: &str, known_names: &KnownNames) -> Vec<String> {
    let change = AccountCommand::parse(line).filter(AccountCommand::is_for_own_player).map(|command| command.change);
    match (change, line.trim().split_once(" user ")) {
        (Some(AccountChange::Money { verb, amount, currency }), _) => match known_names.currency(currency.as_deref()) {
            Ok(currency) => vec![format!("{PROXY_COMMAND}eco {verb} {{player}} {amount} {}", currency.name)],
            Err(_) => vec![line.into()],
        },
        // `/perm` takes LuckPerms' arguments.
        (Some(AccountChange::Permission { .. }), Some((name, arguments))) if !name.contains("pex") => {
            // The backend's plugins need the permission too. With shared tables, a second command would add time twice.
            let on_backend = (!known_names.shares_permissions).then(|| line.to_owned());
            [format!("{PROXY_COMMAND}perm user {arguments}")].into_iter().chain(on_backend).collect()
        }
        _ => vec![line.into()],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_permission_is_changed_once_in_each_store() {
        let line = "lp user %player% parent addtemp vip 1d accumulate";
        let on_proxy = format!("{PROXY_COMMAND}perm user %player% parent addtemp vip 1d accumulate");
        assert_eq!(commands(line, &KnownNames::default()), [on_proxy.as_str(), line]);
        assert_eq!(commands(line, &KnownNames { shares_permissions: true, ..KnownNames::default() }), [on_proxy]);
    }
}
