//! Exports the permissions in YAPP's file format.

use std::collections::BTreeMap;
use std::error::Error;
use std::fs;
use std::path::{Path, PathBuf};

use crate::config::{Config, files};
use crate::model::{Entry, Grant, HolderId};
use crate::rules::permissions::nodes;
use crate::store::Store;

const SECTIONS: [&str; 3] = ["INFORMATION", "GROUPS", "PERMISSIONS"];

/// Writes the files, and returns notes on what was left out.
pub async fn export(config: &Config, folder: &Path) -> Result<Vec<String>, Box<dyn Error>> {
    if !files::list(folder)?.is_empty() {
        return Err(format!("{} is not empty; export to a new folder", folder.display()).into());
    }
    if config.luckperms.is_some() {
        return Err("the permissions are in LuckPerms' database; export them with /lp export on a backend".into());
    }
    let store = Store::open(&config.database)?;
    let groups =
        store.groups().await?.into_iter().map(|(name, entries)| (HolderId::Group(name.clone()), Some(name), entries));
    let mut texts = BTreeMap::<PathBuf, [String; 3]>::new();
    let mut notes = Vec::new();
    for (id, name, entries) in groups.chain(store.users().await?) {
        let kind = if matches!(id, HolderId::Group(_)) { "groups" } else { "players" };
        let file = Path::new(kind).join(format!("{}.txt", name.unwrap_or_else(|| id.to_string()).to_lowercase()));
        texts.entry(file.clone()).or_default();
        for entry in entries {
            let Entry { grant, scope, expires: None, .. } = &entry else {
                notes.push(format!("{id}: `{entry}` was left out, because YAPP has no temporary entries"));
                continue;
            };
            // Every server is a world too.
            let world = scope.world.as_ref().or(scope.server.as_ref());
            let (section, line) = line(grant);
            texts
                .entry(world.map_or(file.clone(), |world| Path::new("worlds").join(world).join(&file)))
                .or_default()[section] += &line;
        }
    }
    fs::create_dir_all(folder)?;
    fs::write(folder.join("config.txt"), settings(config))?;
    for (file, sections) in texts {
        let path = folder.join(file);
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        fs::write(
            path,
            SECTIONS.iter().zip(sections).map(|(name, lines)| format!("== {name} ==\n\n{lines}\n")).collect::<String>(),
        )?;
    }
    Ok(notes)
}

/// Returns the index of a grant's section in `SECTIONS`, and its line of text.
fn line(grant: &Grant) -> (usize, String) {
    match grant {
        Grant::Meta { key, value } => (0, format!("{key} : \"{value}\"\n")),
        Grant::Parent(group) => (1, format!("{group}\n")),
        Grant::Node { node, value } => {
            // YAPP's wildcard has three stars, except in denial nodes.
            let has_one_star =
                (node == "*" || node.ends_with(".*")) && !node.starts_with("regex:") && !nodes::is_denial(node);
            let node = nodes::spellings(node)
                .into_iter()
                .find(|alias| alias.starts_with("yapp."))
                .unwrap_or_else(|| node.clone());
            (2, format!(" {} {node}{}\n", if *value { '+' } else { '-' }, if has_one_star { "**" } else { "" }))
        }
    }
}

fn settings(config: &Config) -> String {
    let permissions = &config.settings.permissions;
    let format = permissions.chat_format.as_ref().and_then(|format| format.text());
    let chat = format
        .map(|format| format!("use chat formatting : true\nchat format : \"{}\"\n", format.replace(['{', '}'], "%")));
    let ladders: String = permissions
        .ladders()
        .iter()
        .map(|ladder| format!("{} : {}\n", ladder.name, ladder.groups.join(", ")))
        .collect();
    let denied: String =
        permissions.deny.iter().map(|category| format!("{category:?} : true\n").to_lowercase()).collect();
    format!(
        "== GENERAL ==\n\ndefault group : default\nuse build perm : {}\n{}\n== LADDERS ==\n\n{ladders}\n== DENY PERMISSIONS ==\n\n{denied}",
        permissions.build,
        chat.unwrap_or_default()
    )
}
