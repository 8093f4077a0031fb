//! Warns when the config checks money or a permission on the proxy, and changes it with a command on a backend.

mod commands;

use std::collections::{HashMap, HashSet};

pub use self::commands::{AccountChange, AccountCommand, POINTS};
use super::compiler::Compiler;

/// Something about a player that the proxy keeps, in lower case.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum AccountPart {
    Money(String),
    Node(String),
    Group(String),
    Meta(String),
}

impl AccountPart {
    pub fn node(node: &str) -> Self {
        let node = node.to_lowercase();
        node.strip_prefix("group.").map_or_else(|| Self::Node(node.clone()), Self::group)
    }

    pub fn group(name: &str) -> Self {
        Self::Group(name.to_lowercase())
    }

    pub fn meta(key: &str) -> Self {
        Self::Meta(key.to_lowercase())
    }

    fn warning(&self, command: &str) -> String {
        let (what, actions) = match self {
            Self::Money(currency) => {
                return format!(
                    "`{command}` changes money on the backend, but the config reads the currency `{currency}`, which the \
                     proxy keeps. Players could buy without paying. Use `take-money` or `give-money`, or give the currency a `backend`."
                );
            }
            Self::Node(node) => (format!("the permission `{node}`"), "`give-permission` or `take-permission`"),
            Self::Group(group) => (format!("the group `{group}`"), "`add-group`, `set-group` or `remove-group`"),
            Self::Meta(key) => (format!("the meta key `{key}`"), "`set-meta`"),
        };
        format!(
            "`{command}` changes {what} on the backend, but the config checks it on the proxy. The check may not see the \
             change, so players could repeat the action. Add {actions} to the same list."
        )
    }
}

/// What the config has read and changed so far. The check and the command can be in different files, in either order.
#[derive(Default)]
pub(super) struct AccountUses {
    reads: HashSet<AccountPart>,
    /// The console commands that change something that nothing has read yet.
    commands: HashMap<AccountPart, Vec<String>>,
}

impl Compiler<'_> {
    pub(super) fn note_read(&mut self, part: AccountPart) {
        for command in self.account_uses.commands.remove(&part).unwrap_or_default() {
            self.warn_about(&command, &part);
        }
        self.account_uses.reads.insert(part);
    }

    /// `changed_here` is what the same list of actions also changes on the proxy.
    pub fn note_console_command(&mut self, command: &str, changed_here: &[AccountPart]) {
        let part = AccountCommand::parse(command).and_then(|parsed| parsed.change.account_part(self.known_names));
        match part.filter(|part| !changed_here.contains(part)) {
            Some(part) if self.account_uses.reads.contains(&part) => self.warn_about(command, &part),
            Some(part) => self.account_uses.commands.entry(part).or_default().push(command.to_owned()),
            None => {}
        }
    }

    fn warn_about(&mut self, command: &str, part: &AccountPart) {
        let before_placeholders = command.split('{').next().unwrap_or(command).trim_end();
        self.warn(before_placeholders, part.warning(command));
    }
}
