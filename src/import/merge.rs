//! Adding a haul to the set-up.

use std::error::Error;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;

use super::haul::{Haul, Setting};
use crate::commands;
use crate::config::files::{Backup, Files};
use crate::config::{Config, Problem, Report, shipped};
use crate::logic::tree::Tree;
use crate::rules::permissions::{DEFAULT_GROUP, edit, lineage};
use crate::store::{Audit, Entry, HolderId, Location, Store, Stored};

#[derive(Default)]
pub struct Merged {
    pub groups: usize,
    pub users: usize,
    pub entries: usize,
    pub settings: usize,
    /// What did not carry over as it was.
    pub notes: Vec<String>,
    /// `None` if nothing that existed was changed.
    pub backup: Option<PathBuf>,
}

type Holders = IndexMap<HolderId, Vec<Entry>>;

/// `origin` is for the audit log.
pub async fn merge(haul: Haul<'_>, origin: &str) -> Result<Merged, Box<dyn Error>> {
    let config = haul.config;
    let mut merged = Merged { notes: haul.notes.iter().map(ToString::to_string).collect(), ..Merged::default() };
    let (files, backup) = (draft(config, haul.settings, &mut merged)?, Backup::within(&config.folder));
    if !haul.holders.is_empty() {
        let (existed, store) = (config.database.may_exist(), Store::open(&config.database)?);
        if existed {
            let name = if let Location::Sqlite(path) = &config.database { path } else { Path::new("postgres.db") };
            store.back_up(&backup.place_for(name)?).await?;
        }
        store.learn_names(haul.names).await?;
        let holders = combine(&store, haul.holders, &mut merged).await?;
        store.save_entries(holders.into_iter().collect(), Audit::now("an import", origin)).await?;
    }
    files.save(&backup)?;
    Ok(Merged { backup: backup.folder.exists().then_some(backup.folder), ..merged })
}

fn draft(config: &Config, settings: Vec<Setting>, merged: &mut Merged) -> Result<Files, Box<dyn Error>> {
    let (mut files, examples) = (Files::default(), Tree::parse(shipped::PROXY)?);
    drop_example_lobby(config, &settings, &examples, &mut files)?;
    for Setting { file, trail, value } in settings {
        let (source, trail) = (files.read_or_empty(&file)?, trail.iter().map(String::as_str).collect::<Vec<_>>());
        match at(&source.tree()?, &trail) {
            existing if *existing == value => {}
            existing if *existing == Tree::Null || (file == config.path && existing == at(&examples, &trail)) => {
                files.edit(&file, &trail, Some(value))?;
                merged.settings += 1;
            }
            _ => merged.notes.push(format!(
                "{}: `{}` is set already, and stays as it is",
                file.display(),
                trail.join(".")
            )),
        }
    }
    let mut report = Report::default();
    match Config::load(&files, &config.path, &commands::names(), &mut report) {
        Some(_) => Ok(files),
        None => Err(format!("nothing was imported, since the result would not be valid:\n{report}").into()),
    }
}

fn at<'a>(tree: &'a Tree, trail: &[&str]) -> &'a Tree {
    trail.iter().fold(tree, |tree, key| tree.get(key))
}

/// A new set-up's lobby is only an example, which another proxy's servers take the place of.
fn drop_example_lobby(
    config: &Config,
    settings: &[Setting],
    examples: &Tree,
    files: &mut Files,
) -> Result<(), Problem> {
    let servers: Vec<_> = settings
        .iter()
        .filter(|setting| setting.trail[0] == "servers")
        .map(|setting| setting.trail[1].as_str())
        .collect();
    let (own, world) = (files.read(&config.path)?.tree()?, config.folder.join(shipped::LOBBY_PATH));
    let is_untouched = ["servers", "try"].iter().all(|key| own.get(key) == examples.get(key))
        && config.worlds.all().count() == 1
        && files.read(&world).is_ok_and(|file| *file.text == *shipped::LOBBY);
    if is_untouched && !servers.is_empty() && !servers.contains(&"lobby") {
        files.edit(&config.path, &["servers", "lobby"], None)?;
        files.edit(&config.path, &["try"], None)?;
        files.remove(world);
    }
    Ok(())
}

/// The holders that change, each with all of its entries.
async fn combine(store: &Store, imported: Holders, merged: &mut Merged) -> Stored<Holders> {
    let mut known: Holders =
        store.groups().await?.into_iter().map(|(name, entries)| (HolderId::Group(name), entries)).collect();
    for id in
        imported.keys().filter(|id| matches!(id, HolderId::Group(_))).chain([&HolderId::Group(DEFAULT_GROUP.into())])
    {
        known.entry(id.clone()).or_default();
    }
    for (id, entries) in imported {
        let name = id.to_string();
        let id = match id {
            HolderId::Name(name) => store.player_named(&name).await?.map_or(HolderId::Name(name), HolderId::User),
            other => other,
        };
        *if matches!(id, HolderId::Group(_)) { &mut merged.groups } else { &mut merged.users } += 1;
        let existing = match known.get(&id) {
            Some(entries) => entries.clone(),
            None => store.entries(id.clone()).await?,
        };
        let mut all = existing.clone();
        for entry in entries {
            let is_rival = |old: &&Entry| {
                (&old.scope, old.expires) == (&entry.scope, entry.expires) && old.grant.rivals(&entry.grant)
            };
            match (existing.iter().find(is_rival), entry.grant.parent()) {
                (Some(old), _) if *old != entry => {
                    merged.notes.push(format!("{name} keeps `{old}` in place of `{entry}`"))
                }
                _ if all.iter().any(|old| is_rival(&old)) => {}
                (_, Some(parent)) if leads_back(&known, parent, &id) => {
                    merged.notes.push(format!("{name} would inherit from itself through {parent}, which is left out"))
                }
                (_, parent) => {
                    if let Some(parent) =
                        parent.map(|parent| HolderId::Group(parent.into())).filter(|parent| !known.contains_key(parent))
                    {
                        merged.notes.push(format!("{parent} is inherited but not defined, so it is made empty"));
                        known.insert(parent, Vec::new());
                    }
                    merged.entries += 1;
                    // The other tool's order holds among its own entries, and ours between those and the rest.
                    let is_broader = |old: &Entry| existing.contains(old) && edit::must_follow(old, &entry);
                    all.insert(all.iter().position(is_broader).unwrap_or(all.len()), entry);
                }
            }
        }
        known.insert(id, all);
    }
    Ok(known)
}

fn leads_back(known: &Holders, parent: &str, holder: &HolderId) -> bool {
    let entries_of = |group: &str| known.get(&HolderId::Group(group.into())).map_or(&[][..], Vec::as_slice);
    matches!(holder, HolderId::Group(name) if lineage(parent, entries_of).contains(name.as_str()))
}
