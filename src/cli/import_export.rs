//! The `import` and `export` commands.

use std::path::Path;

use super::{CliError, block_on, init, load};
use crate::import::{self, ImportSource, MergeReport};
use crate::net::control;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Format {
    Yapp,
}

pub fn import(config: &Path, kind: ImportSource, path: &Path) -> Result<(), CliError> {
    if !config.exists() {
        init::write(config)?;
    }
    let config = load(config)?;
    let imported = import::read(kind, path, &config)?;
    let reload_permissions =
        async || control::request(&config.folder, "perm reload".into(), &Default::default()).await.is_ok();
    // A running proxy must load the new groups before it sees their members.
    let origin = format!("{kind:?}, from {}", path.display());
    let merged = block_on(import::merge(imported, &origin, async || _ = reload_permissions().await))?;
    // An import that stopped halfway has changed permissions too.
    let is_running = block_on(reload_permissions())?;
    let merged = merged?;
    println!("{}", summary(&merged));
    if let Some(backup) = &merged.backup {
        println!("A backup from before the import is in {}", backup.display());
    }
    print_notes(&merged.notes);
    for section in merged.sections.iter().filter(|section| !section.lines.is_empty()) {
        println!("{}\n  {}", section.heading, section.lines.join("\n  "));
    }
    if is_running {
        let reloaded = block_on(control::request(&config.folder, "reload".into(), &Default::default()))??;
        println!("The running proxy says: {}", reloaded.lines.last().map_or("", String::as_str));
    }
    Ok(())
}

pub fn export(config: &Path, Format::Yapp: Format, folder: &Path) -> Result<(), CliError> {
    let notes = block_on(import::export_yapp(&load(config)?, folder))??;
    println!("Wrote {}", folder.display());
    print_notes(&notes);
    Ok(())
}

fn summary(merged: &MergeReport) -> String {
    let MergeReport { groups, users, entries, settings, menus, .. } = *merged;
    let counted = |count: usize, one: &str, many: &str| format!("{count} {}", if count == 1 { one } else { many });
    let settings = counted(settings, "setting", "settings");
    match (menus, groups + users) {
        (1.., _) => format!("Imported {}.", counted(menus, "menu", "menus")),
        (0, 0) => format!("Added {settings}."),
        (0, _) => format!(
            "Read {} and {}. Added {} and {settings}.",
            counted(groups, "group", "groups"),
            counted(users, "user", "users"),
            counted(entries, "entry", "entries")
        ),
    }
}

fn print_notes(notes: &[String]) {
    if !notes.is_empty() {
        println!("These parts were changed or left out:\n  {}", notes.join("\n  "));
    }
}
