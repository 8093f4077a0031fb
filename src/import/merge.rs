//! Merges imported data into the config and the database.

use std::collections::{HashMap, HashSet};
use std::error::Error;
use std::fmt::Display;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::imported::{ImportResult, ImportedSetting, Section};
use super::merge_holders::merge_holders;
use crate::commands;
use crate::config::files::{self, ConfigBackup, ConfigFiles};
use crate::config::{Config, ConfigProblem, Report, defaults};
use crate::store::{AuditRecord, DbLocation, Store};
use crate::yaml::tree::Tree;

const MAX_SEPARATE_EDITS: usize = 32;

#[derive(Default)]
pub struct MergeReport {
    pub groups: usize,
    pub users: usize,
    pub entries: usize,
    pub settings: usize,
    pub menus: usize,
    pub sections: Vec<Section>,
    /// Notes on anything that was changed or left out.
    pub notes: Vec<String>,
    /// The backup folder, or `None` if nothing that already existed was changed.
    pub backup: Option<PathBuf>,
}

/// `origin` is for the audit log. `on_groups_stored` runs before any user is put in a new group.
pub async fn merge(
    imported: ImportResult<'_>,
    origin: &str,
    on_groups_stored: impl AsyncFnOnce(),
) -> Result<MergeReport, Box<dyn Error>> {
    let config = imported.config;
    if config.luckperms.is_some() && !imported.holders.is_empty() {
        return Err("nothing was imported, because `permissions.luckperms.url` makes the proxy read its permissions \
                    from LuckPerms' database. Add them to LuckPerms instead."
            .into());
    }
    let mut merged = MergeReport {
        notes: imported.notes.into_iter().map(|note| note.to_string()).collect(),
        menus: imported.menus,
        sections: imported.sections,
        ..MergeReport::default()
    };
    // This draft only checks that the result will be valid. The config may change while the entries are stored.
    draft(config, &imported.settings, &mut MergeReport::default())
        .map_err(|why| format!("nothing was imported, because {why}"))?;
    let backup = ConfigBackup::within(&config.folder);
    let unfinished = |why: &dyn Display| {
        format!(
            "the import did not finish: {why}\nEverything imported so far was kept. Run the import again to add the rest."
        )
    };
    if !imported.holders.is_empty() {
        let existed = config.database.may_exist();
        let store = Store::open(&config.database)?;
        if existed {
            let name = if let DbLocation::Sqlite(path) = &config.database { path } else { Path::new("postgres.db") };
            store.back_up(&backup.copy_path_for(name)?).await?;
        }
        store.import_names(imported.names).await?;
        let audit = AuditRecord::now("an import", origin);
        merged = merge_holders(&store, imported.holders, audit, merged, on_groups_stored)
            .await
            .map_err(|why| unfinished(&why))?;
    }
    let _lock = files::lock(&config.folder);
    draft(config, &imported.settings, &mut merged).map_err(|why| unfinished(&why))?.save(&backup)?;
    Ok(MergeReport { backup: backup.folder.exists().then_some(backup.folder), ..merged })
}

pub(super) fn draft(
    config: &Config,
    settings: &[ImportedSetting],
    merged: &mut MergeReport,
) -> Result<ConfigFiles, Box<dyn Error>> {
    let mut files = ConfigFiles::default();
    let examples = Tree::parse(defaults::PROXY)?;
    drop_example_lobby(config, settings, &examples, &mut files)?;
    let mut large_sections = large_sections(settings);
    let mut written_sections = HashSet::new();
    for setting @ ImportedSetting { file, key_path, value } in settings {
        let section = section_of(setting);
        if let Some(entries) = large_sections.remove(&section) {
            let parent: Vec<_> = section.1.iter().map(String::as_str).collect();
            if *at(&files.read_or_empty(file)?.tree()?, &parent) == Tree::Null {
                merged.settings += entries.len();
                files.edit(file, &parent, Some(Tree::map(entries)))?;
                written_sections.insert(section);
            }
        }
        if written_sections.contains(&section) {
            continue;
        }
        let source = files.read_or_empty(file)?;
        let key_path = key_path.iter().map(String::as_str).collect::<Vec<_>>();
        match at(&source.tree()?, &key_path) {
            existing if existing == value => {}
            existing if *existing == Tree::Null || (*file == config.path && existing == at(&examples, &key_path)) => {
                files.edit(file, &key_path, Some(value.clone()))?;
                merged.settings += 1;
            }
            _ => merged.notes.push(format!(
                "{}: `{}` is already set, so your value was kept",
                file.display(),
                key_path.join(".")
            )),
        }
    }
    let mut report = Report::default();
    match Config::load(&files, &config.path, &commands::names(), &mut report) {
        Some(_) => Ok(files),
        None => Err(format!("the imported config would not be valid:\n{report}").into()),
    }
}

/// A setting's file, and the keys that lead to its section.
type SectionPath<'a> = (&'a Path, &'a [String]);

fn section_of(setting: &ImportedSetting) -> SectionPath<'_> {
    (&setting.file, setting.key_path.split_last().map_or(&[], |(_, parent)| parent))
}

/// Each edit parses the whole file, so a new section with many settings is written in one edit.
fn large_sections(settings: &[ImportedSetting]) -> HashMap<SectionPath<'_>, IndexMap<&String, Tree>> {
    let mut sections = HashMap::<_, IndexMap<_, _>>::new();
    for setting in settings {
        if let [_, .., key] = &setting.key_path[..] {
            sections.entry(section_of(setting)).or_default().entry(key).or_insert_with(|| setting.value.clone());
        }
    }
    sections.retain(|_, entries| entries.len() > MAX_SEPARATE_EDITS);
    sections
}

fn at<'a>(tree: &'a Tree, key_path: &[&str]) -> &'a Tree {
    key_path.iter().fold(tree, |tree, key| tree.get(key))
}

/// Removes the example lobby from an unedited config, because the imported servers replace it.
fn drop_example_lobby(
    config: &Config,
    settings: &[ImportedSetting],
    examples: &Tree,
    files: &mut ConfigFiles,
) -> Result<(), ConfigProblem> {
    let servers: Vec<_> = settings
        .iter()
        .filter(|setting| setting.key_path[0] == "servers")
        .map(|setting| setting.key_path[1].as_str())
        .collect();
    let own = files.read(&config.path)?.tree()?;
    let world = config.folder.join(defaults::LOBBY_PATH);
    let is_untouched = ["servers", "try"].iter().all(|key| own.get(key) == examples.get(key))
        && config.worlds.all().count() == 1
        // Only the settings are compared, because the example's comments differ between releases.
        && files.read(&world).and_then(|file| file.tree()).ok() == Tree::parse(defaults::LOBBY).ok();
    if is_untouched && !servers.is_empty() && !servers.contains(&"lobby") {
        files.edit(&config.path, &["servers", "lobby"], None)?;
        files.edit(&config.path, &["try"], None)?;
        files.remove(world);
    }
    Ok(())
}
