//! The names that players type for the proxy's commands, such as `/server`.

use std::sync::Arc;

use super::{COMMANDS, Command, ROOT, ShortNamePolicy, menus, queue};
use crate::config::Config;
use crate::player::ShortName;
use crate::rules::permissions::nodes;
use crate::services::plugins::Plugins;

/// The names that players type, with `command-names` applied.
pub(super) fn short_names(config: &Config, plugins: &Plugins) -> Arc<[ShortName]> {
    let nodes = |command: &Command| command.forms.iter().map(|form| form.node.to_owned()).collect::<Vec<_>>();
    let root = ShortName {
        name: ROOT.into(),
        command: String::new(),
        nodes: COMMANDS.iter().flat_map(nodes).collect(),
        backend_first: false,
    };
    let shorts = COMMANDS.iter().flat_map(|command| {
        let (names, backend_first) = match config.settings.short_names_of(command.name) {
            Some(names) => (names, false),
            None if command.short_name == ShortNamePolicy::None => (Vec::new(), false),
            None => (vec![command.name.to_owned()], command.short_name == ShortNamePolicy::Yield),
        };
        let nodes = nodes(command);
        names.into_iter().map(move |name| ShortName {
            name,
            command: command.name.into(),
            nodes: nodes.clone(),
            backend_first,
        })
    });
    let joins = config.logic.entrances.join_commands.iter().map(|join| ShortName {
        name: join.name.clone(),
        command: format!("{} {}", queue::JOIN.name, join.name),
        nodes: vec![join.permission.clone().unwrap_or_else(|| nodes::QUEUE_USE.into())],
        backend_first: false,
    });
    let menus = config.logic.menus.iter().flat_map(|menu| {
        menu.commands.iter().map(|name| ShortName {
            name: name.clone(),
            command: format!("{} {}", menus::OPEN.name, menu.name),
            nodes: vec![menu.permission.clone().unwrap_or_else(|| nodes::MENU_USE.into())],
            backend_first: false,
        })
    });
    let mut names: Vec<_> =
        [root].into_iter().chain(shorts).chain(joins).chain(menus).chain(plugins.short_names()).collect();
    // A name from `command-names` takes priority over another command's default name.
    names.sort_by_key(|short| short.name == short.command);
    names.into()
}
