//! Adds imported permissions to a database that a running proxy may be using.
//!
//! Each holder is read and written in one transaction, so no edit is lost. Users are written in short batches, so that
//! logins are not blocked.

use std::collections::{HashMap, HashSet, VecDeque};
use std::time::Instant;

use indexmap::IndexMap;

use super::merge::MergeReport;
use crate::model::{Entry, Grant, HolderId, Rules};
use crate::rules::permissions::{DEFAULT_GROUP, edit, group_with_ancestors, nodes};
use crate::store::{AuditRecord, BATCH_TIME, PermissionTables, Store, StoreResult};

type Holders = IndexMap<HolderId, Vec<Entry>>;
type Users = VecDeque<(HolderId, Vec<Entry>)>;

pub async fn merge_holders(
    store: &Store,
    imported: Holders,
    audit: AuditRecord,
    mut merged: MergeReport,
    on_groups_stored: impl AsyncFnOnce(),
) -> StoreResult<MergeReport> {
    let groups = store.edit_permissions(move |tables| {
        merge_groups(tables, &imported, &mut merged)?;
        tables.audit(&audit)?;
        let users: Users = imported.into_iter().filter(|(id, _)| !matches!(id, HolderId::Group(_))).collect();
        Ok((users, merged))
    });
    let (mut users, mut merged) = groups.await?;
    on_groups_stored().await;
    while !users.is_empty() {
        store.let_others_write().await;
        let batch = store.edit_permissions(move |tables| {
            merge_some_users(tables, &mut users, &mut merged)?;
            Ok((users, merged))
        });
        (users, merged) = batch.await?;
    }
    Ok(merged)
}

/// Merges the imported groups, and creates any group that is inherited from but not defined.
fn merge_groups(tables: &mut PermissionTables, imported: &Holders, merged: &mut MergeReport) -> StoreResult<()> {
    let stored: Holders =
        tables.groups()?.into_iter().map(|(name, entries)| (HolderId::Group(name), entries)).collect();
    let groups = || imported.iter().filter(|(id, _)| matches!(id, HolderId::Group(_)));
    let mut known = stored.clone();
    for id in groups().map(|(id, _)| id.clone()).chain([HolderId::Group(DEFAULT_GROUP.into())]) {
        known.entry(id).or_default();
    }
    for parent in imported.values().flatten().filter_map(|entry| entry.grant.parent()) {
        let parent = HolderId::Group(parent.into());
        if !known.contains_key(&parent) {
            merged
                .notes
                .push(format!("{parent} is used as a parent but is not defined, so it was created with no entries"));
            known.insert(parent, Vec::new());
        }
    }
    for (id, entries) in groups() {
        merged.groups += 1;
        let rejection = |parent: &str| {
            creates_cycle(&known, parent, id)
                .then(|| format!("{id} would inherit from itself through {parent}, so that parent was left out"))
        };
        let all = combine(id, &known[id], entries, rejection, merged);
        known.insert(id.clone(), all);
    }
    let mut changed = known.iter().filter(|(id, entries)| stored.get(*id) != Some(*entries));
    changed.try_for_each(|(id, entries)| tables.save(id, entries))
}

fn merge_some_users(tables: &mut PermissionTables, users: &mut Users, merged: &mut MergeReport) -> StoreResult<()> {
    let groups: HashSet<String> = tables.group_names()?.into_iter().collect();
    let started = Instant::now();
    while let Some((written, entries)) = users.pop_front() {
        merged.users += 1;
        let player = if let HolderId::Name(name) = &written { tables.player_named(name)? } else { None };
        let id = player.map_or_else(|| written.clone(), HolderId::User);
        let rejection = |parent: &str| {
            (!groups.contains(parent)).then(|| {
                format!("{written} was not added to {parent}, because that group was deleted during the import")
            })
        };
        let existing = tables.entries(&id)?;
        let all = combine(&written, &existing, &entries, rejection, merged);
        if all != existing {
            tables.save(&id, &all)?;
        }
        if started.elapsed() >= BATCH_TIME {
            break;
        }
    }
    Ok(())
}

/// Returns a holder's existing and imported entries together. `rejection` gives the reason why a parent cannot be
/// added, if there is one.
fn combine(
    holder: &HolderId,
    existing: &[Entry],
    imported: &[Entry],
    rejection: impl Fn(&str) -> Option<String>,
    merged: &mut MergeReport,
) -> Vec<Entry> {
    let mut stored = ConflictIndex::default();
    existing.iter().for_each(|entry| stored.insert(entry));
    let mut added = ConflictIndex::default();
    // The imported entries that go before each existing one, and then those that go last.
    let mut before = vec![Vec::new(); existing.len() + 1];
    // A stored entry that LuckPerms has too follows LuckPerms' rules from now on.
    let mut replaced = HashMap::new();
    for entry in imported {
        match (stored.find(entry), entry.grant.parent().and_then(&rejection)) {
            (Some(old), _) if old.grant != entry.grant => {
                merged.notes.push(format!("{holder} already has `{old}`, so `{entry}` was not imported"))
            }
            (Some(old), _) if old.rules == Rules::Gatehouse && entry.rules == Rules::LuckPerms => {
                replaced.insert(old, entry);
            }
            (Some(_), _) => {}
            _ if added.find(entry).is_some() => {}
            (_, Some(note)) => merged.notes.push(note),
            (_, None) => {
                merged.entries += 1;
                added.insert(entry);
                // Imported entries keep the other tool's order. Our own rule places them among the existing entries.
                let position = existing.iter().position(|old| edit::must_follow(old, entry));
                before[position.unwrap_or(existing.len())].push(entry);
            }
        }
    }
    let runs = before.into_iter().enumerate();
    let all = runs.flat_map(|(index, run)| run.into_iter().chain(existing.get(index)));
    all.map(|entry| replaced.get(entry).copied().unwrap_or(entry).clone()).collect()
}

/// Finds the entry that a new one conflicts with, without comparing it with every entry.
#[derive(Default)]
struct ConflictIndex<'a> {
    /// Each entry is listed under every name that it could conflict with.
    by_name: HashMap<String, Vec<&'a Entry>>,
}

impl<'a> ConflictIndex<'a> {
    fn insert(&mut self, entry: &'a Entry) {
        let name = name_of(&entry.grant);
        for name in nodes::spellings(name).into_iter().filter(|other| other != name).chain([name.to_owned()]) {
            self.by_name.entry(name).or_default().push(entry);
        }
    }

    fn find(&self, new: &Entry) -> Option<&'a Entry> {
        let conflicts = |old: &&Entry| new.fills_same_place_as(old);
        self.by_name.get(name_of(&new.grant))?.iter().copied().find(conflicts)
    }
}

fn name_of(grant: &Grant) -> &str {
    match grant {
        Grant::Node { node: name, .. } | Grant::Parent(name) | Grant::Meta { key: name, .. } => name,
    }
}

fn creates_cycle(known: &Holders, parent: &str, holder: &HolderId) -> bool {
    let entries_of = |group: &str| known.get(&HolderId::Group(group.into())).map_or(&[][..], Vec::as_slice);
    matches!(holder, HolderId::Group(name) if group_with_ancestors(parent, entries_of).contains(name.as_str()))
}
