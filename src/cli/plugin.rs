//! Creates a new plugin from a template.

use std::path::Path;

use super::{CliError, folder_of, init};
use crate::config::plugins::{self, FOLDER};

/// The placeholder for the plugin's id in the templates.
const ID: &str = "new-plugin";
const FILES: [(&str, &str); 5] = [
    ("plugin.yml", include_str!("new_plugin/plugin.yml")),
    ("index.js", include_str!("new_plugin/index.js")),
    ("lang/en.yml", include_str!("new_plugin/lang/en.yml")),
    ("jsconfig.json", include_str!("new_plugin/jsconfig.json")),
    ("gatehouse.d.ts", crate::services::scripting::TYPES),
];

pub fn create(config: &Path, name: &str) -> Result<(), CliError> {
    let id = plugins::id(name)?;
    let folder = folder_of(config).join(FOLDER).join(&id);
    if let Some(taken) = ["", "js", "zip"].map(|ending| folder.with_extension(ending)).iter().find(|path| path.exists())
    {
        return Err(format!("{} already exists; choose another name", taken.display()).into());
    }
    if crate::commands::is_reserved(&id) {
        return Err(format!("the proxy already has a command named `{id}`; choose another name for the plugin").into());
    }
    for (path, content) in FILES.map(|(name, content)| (folder.join(name), content.replace(ID, &id))) {
        init::create(&path, &content).map_err(|error| format!("cannot write {}: {error}", path.display()))?;
    }
    println!("Wrote {}. To load it into a running proxy: gatehouse ctl plugin load {id}", folder.display());
    Ok(())
}
