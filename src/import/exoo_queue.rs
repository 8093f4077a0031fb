//! ExooQueue's `config.yml`.

use super::imported::{ImportResult, signed_node};
use super::located_value::Located;
use crate::lang::actions::Actions;
use crate::lang::compiler::Compiler;
use crate::rules::permissions::DEFAULT_GROUP;
use crate::yaml::tree::Tree;
use crate::{commands, config};

/// The one node that the plugin itself gives to everyone.
const DEFAULT_NODE: &str = "exooqueue.lifesteal";

pub fn read(file: &Located, imported: &mut ImportResult) {
    let main = file.get("main-world");
    let Some(path) = main.is_set().then(|| imported.world_file(&main, main.text())).flatten() else { return };
    if let Some(max) = imported.read::<std::num::NonZeroUsize>(&file.get("max-players")) {
        imported.setting_in(path.clone(), &["queue", "max-players"], max.to_string());
    }
    if let Some(seconds) = imported.read::<u32>(&file.get("wait-time-per-player")) {
        imported.setting_in(path.clone(), &["queue", "estimate"], format!("{seconds}s"));
    }
    let wait = file.get("wait-world");
    let worlds = &imported.config.worlds;
    let whole_server = worlds.named(main.text()).filter(|world| world.is_server_wide()).map(|world| &world.server);
    match worlds.named(wait.text()) {
        _ if !wait.is_set() => {}
        other if whole_server.is_some() && other.is_none_or(|world| Some(&world.server) == whole_server) => {
            imported.note(
                &wait,
                format!("players will wait in limbo, because `{}` is not a world on another server", wait.text()),
            );
        }
        _ => {
            if let Some(name) = imported.world_name(&wait, wait.text()) {
                imported.setting_in(path.clone(), &["queue", "wait"], name);
            }
        }
    }
    for (written, command) in file.get("commands").others(&["vip"]) {
        let is_free = |name: String| {
            if commands::names().contains(&name.as_str()) {
                Err(format!("the proxy already has a command named `{name}`"))
            } else {
                Ok(name)
            }
        };
        if let Some(name) = imported
            .ok_or_note(&command, config::name("command", written).map_err(|error| error.to_string()).and_then(is_free))
        {
            let command = read_command(&command, imported);
            imported.setting_in(path.clone(), &["join-commands", &format!("/{name}")], command);
        }
    }
    imported.note_unknown_keys(
        file,
        &["author", "main-world", "wait-world", "max-players", "wait-time-per-player", "commands"],
    );
}

fn read_command(command: &Located, imported: &mut ImportResult) -> Tree {
    let nodes = [("permission", "permission"), ("vip-permission", "bypass-permission")];
    let mut fields: Vec<_> = nodes
        .iter()
        .filter_map(|(theirs, ours)| Some(((*ours).to_owned(), imported.read::<String>(&command.get(theirs))?.into())))
        .collect();
    if let Some(everyone) =
        (command.get("permission").text() == DEFAULT_NODE).then(|| imported.group(command, DEFAULT_GROUP)).flatten()
    {
        imported.add(command, &everyone, signed_node(DEFAULT_NODE));
    }
    let mut actions = Vec::new();
    for (kind, line) in ["player", "console"]
        .iter()
        .flat_map(|kind| command.get("actions").get(kind).items().into_iter().map(move |line| (kind, line)))
    {
        let action = Tree::Map(vec![((*kind).to_owned(), line.text().into())]);
        let compiled = Actions::compile(&action, &mut Compiler::new(&imported.config.logic.known_names));
        actions.extend(imported.ok_or_note(&line, compiled.map(|_| action)));
    }
    fields.extend((!actions.is_empty()).then(|| ("actions".to_owned(), Tree::List(actions))));
    Tree::Map(fields)
}
