//! The `plugins` folder of a Velocity or BungeeCord proxy: what replaces each plugin, and Floodgate's settings.

use std::path::Path;

use super::imported::{ImportResult, Section};
use super::located_value::Located;
use super::name_of;
use crate::config::{ConfigProblem, Source, files};
use crate::protocol::floodgate::Floodgate;
use crate::protocol::profile::is_valid_name;

/// Words in the file names of plugins that ask for a password.
const LOGIN_PLUGINS: &str = "authme nlogin librelogin jpremium fastlogin limboauth openlogin";
const LOGIN_ADVICE: &str = "nothing replaces it, because Gatehouse has no passwords";
const MAX_PREFIX: usize = 4;

/// Words in a plugin's file name, and what replaces that plugin. The first match counts.
const REPLACEMENTS: [(&str, &str); 17] = [
    (LOGIN_PLUGINS, LOGIN_ADVICE),
    ("luckperms", "built-in permissions (docs/permissions.md)"),
    ("floodgate", "the `floodgate` setting (docs/menus.md)"),
    ("geyser", "run standalone Geyser in front of Gatehouse (docs/menus.md)"),
    ("viaversion viabackwards viarewind", "install it on each backend (docs/versions.md)"),
    (
        "litebans libertybans advancedban",
        "the `ban`, `ban-ip` and `kick` commands; its bans are NOT imported, and nothing replaces mutes or warnings",
    ),
    ("maintenance", "the `maintenance` command; maintenance is off until you turn it on"),
    ("whitelist", "the `whitelist` command; its list is NOT imported, so everyone can join until you turn ours on"),
    ("queue", "queues (docs/queues.md)"),
    ("limbohandler limboreconnect nanolimbo reconnect fallback", "fallback servers and limbo (docs/routing.md)"),
    ("slashhub hubcommand lobbycommand simplehub velocityhub", "the `hub` command (docs/routing.md)"),
    ("balancer", "server groups (docs/routing.md)"),
    ("motd serverlistplus", "the `motd` and `icon` settings (docs/configuration.md)"),
    ("redisbungee", "a cluster on PostgreSQL (docs/cluster.md)"),
    ("bungeeguard", "`forwarding: bungeeguard`, with its token in forwarding.secret"),
    ("selector", "menus (docs/menus.md)"),
    ("autoserver serverstarter", "servers that start on demand, with `process`"),
];

fn is_one_of(jar: &str, words: &str) -> bool {
    let letters = jar.to_lowercase().replace(|next: char| !next.is_alphabetic(), "");
    words.split(' ').any(|word| letters.contains(word))
}

/// Imports `online-mode`, and whatever the proxy's plugins add to it. `file` is the proxy's config.
pub fn read(file: &Located, online_mode: &Located, servers: &[String], imported: &mut ImportResult) {
    let folder = file.source.path.with_file_name("plugins");
    let names =
        imported.ok_or_note(file, files::list(&folder)).unwrap_or_default().into_iter().map(|path| name_of(&path));
    let jars: Vec<_> = names.filter(|name| name.to_lowercase().ends_with(".jar")).collect();
    let line = |jar: &String| {
        let found = REPLACEMENTS.iter().find(|(words, _)| is_one_of(jar, words));
        format!("{jar}: {}", found.map_or("nothing replaces it", |(_, replacement)| replacement))
    };
    let heading = "These plugins do not run on Gatehouse. This is what replaces each one:";
    imported.sections.push(Section { heading, lines: jars.iter().map(line).collect() });

    match jars.iter().find(|jar| is_one_of(jar, LOGIN_PLUGINS)).filter(|_| online_mode.flag() == Some(false)) {
        Some(jar) => {
            let note = format!(
                "online mode was left ON, because without {jar} anyone could join with an admin's name and use their permissions"
            );
            imported.note(online_mode, note);
        }
        None => imported.copy::<bool>(online_mode, &["online-mode"]),
    }
    let floodgate = folder.join("floodgate");
    if floodgate.is_dir()
        && jars.iter().any(|jar| is_one_of(jar, "floodgate"))
        && let Err(problem) = read_floodgate(&floodgate, servers, imported)
    {
        let message = format!("Bedrock players cannot join until you set `floodgate` yourself: {}", problem.message);
        imported.notes.push(ConfigProblem { message, ..problem });
    }
}

fn read_floodgate(folder: &Path, servers: &[String], imported: &mut ImportResult) -> Result<(), ConfigProblem> {
    let source = files::ConfigFiles::default().read_or_empty(&folder.join("config.yml"))?;
    let part = source.document()?.whole();
    let config = Located::root(&source, &part);
    let links = config.get("player-link");
    let has_links = links.get("enabled").flag() != Some(false);
    if has_links && links.get("require-link").flag() == Some(true) {
        return Err(ConfigProblem::in_file(&source.path, "Gatehouse cannot require a linked Java account"));
    }
    let key = folder.join(config.get("key-file-name").tree.text().unwrap_or("key.pem"));
    if Floodgate::new(&Source::read_bytes(&key)?, ".", None).is_none() {
        return Err(ConfigProblem::in_file(&key, "this is not a Floodgate key of 16 bytes"));
    }
    let key = std::path::absolute(&key).unwrap_or(key);
    imported.setting(&["floodgate", "key-file"], key.to_string_lossy().into_owned());
    imported.note(&config, format!("Gatehouse reads the key from {}, so keep that file", key.display()));

    let prefix = config.get("username-prefix");
    match prefix.tree.text() {
        None | Some(".") => {}
        Some(text) if is_valid_name(text) && text.len() <= MAX_PREFIX && text.contains(['.', '-']) => {
            imported.setting(&["floodgate", "prefix"], text)
        }
        Some(_) => {
            imported.note(&prefix, "Bedrock names now start with a dot, because Gatehouse cannot use this prefix")
        }
    }
    if !has_links || links.get("enable-global-linking").flag() == Some(false) {
        imported.setting(&["floodgate", "global-linking"], "false");
    }
    if has_links && links.get("enable-own-linking").flag() == Some(true) {
        imported.note(&links.get("enable-own-linking"), "left out: the account links in Floodgate's own database");
    }
    if config.get("send-floodgate-data").flag() == Some(true) {
        for server in servers {
            imported.setting(&["servers", server, "floodgate"], "true");
        }
    }
    Ok(())
}
