//! The data read from another tool's files, with notes on what could not be imported.

use std::fmt::Display;
use std::path::PathBuf;

use indexmap::{IndexMap, IndexSet};
use jiff::Timestamp;
use uuid::Uuid;

use super::located_value::{Located, NoteLocation};
use crate::config::{self, Config, ConfigProblem};
use crate::model::{Entry, Grant, HolderId, Scope};
use crate::protocol::profile::is_valid_name;
use crate::protocol::world::{OVERWORLD, dimension_named};
use crate::rules::permissions::EntryError;
use crate::rules::permissions::{DEFAULT_GROUP, edit};
use crate::yaml::tree::Tree;

pub struct ImportResult<'a> {
    pub(super) config: &'a Config,
    pub(super) holders: IndexMap<HolderId, Vec<Entry>>,
    pub(super) names: Vec<(Uuid, String)>,
    pub(super) settings: Vec<ImportedSetting>,
    /// How many menus the settings make up.
    pub(super) menus: usize,
    pub(super) notes: Vec<ConfigProblem>,
    /// Lists for the report that belong to no line of a file.
    pub(super) sections: Vec<Section>,
    /// Worlds and servers that are not in the config. Each gets only one note.
    unknown_places: IndexSet<String>,
}

pub struct Section {
    pub heading: &'static str,
    pub lines: Vec<String>,
}

pub struct ImportedSetting {
    pub file: PathBuf,
    pub key_path: Vec<String>,
    pub value: Tree,
}

/// The user or group whose entries are being read, with the scope and expiry that those entries get.
#[derive(Clone)]
pub struct ScopedHolder {
    pub id: HolderId,
    pub scope: Scope,
    pub expires: Option<Timestamp>,
}

/// Converts a group name to a valid one. Other tools allow any character in it.
pub fn group_name(raw: &str) -> Result<String, EntryError> {
    edit::parse_group(&raw.trim().replace([' ', ':'], "_"))
}

/// Parses `node` as a grant, or `-node` as a negation.
pub fn signed_node(raw: &str) -> Result<Grant, EntryError> {
    let (node, value) = raw.trim().strip_prefix('-').map_or((raw, true), |node| (node, false));
    edit::parse_node(node.trim()).map(|node| Grant::Node { node, value })
}

impl<'a> ImportResult<'a> {
    pub fn new(config: &'a Config) -> Self {
        let (holders, names, settings, notes, unknown_places) = Default::default();
        Self { config, holders, names, settings, notes, unknown_places, menus: 0, sections: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.holders.is_empty() && self.settings.is_empty()
    }

    pub fn note(&mut self, place: &impl NoteLocation, message: impl Display) {
        self.notes.push(place.problem(message.to_string().replace(char::is_control, " ")));
    }

    /// Returns the value, or records the error as the reason why something was left out.
    pub fn ok_or_note<T>(&mut self, place: &impl NoteLocation, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|why| self.note(place, format!("left out: {why}"))).ok()
    }

    pub fn note_unknown_keys(&mut self, located: &Located, known: &[&str]) {
        for (key, other) in located.others(known).iter().filter(|(_, other)| other.is_set()) {
            self.note(other, format!("left out: Gatehouse has no setting like `{key}`"));
        }
    }

    /// Sets a key in `proxy.yml`.
    pub fn setting(&mut self, key_path: &[&str], value: impl Into<Tree>) {
        self.setting_in(self.config.path.clone(), key_path, value);
    }

    pub fn setting_in(&mut self, file: PathBuf, key_path: &[&str], value: impl Into<Tree>) {
        self.settings.push(ImportedSetting {
            file,
            key_path: key_path.iter().copied().map(str::to_owned).collect(),
            value: value.into(),
        });
    }

    /// Returns the config file of a world that a plugin names. A world that is not in the config is assumed to be a
    /// dimension of the first server in `try`.
    pub fn world_file(&mut self, place: &impl NoteLocation, raw: &str) -> Option<PathBuf> {
        let (config, name) = (self.config, self.ok_or_note(place, config::name("world", raw))?);
        if let Some(world) = config.worlds.named(&name) {
            return Some(config.file_of(world));
        }
        let server = &self
            .ok_or_note(
                place,
                config
                    .routes
                    .fallbacks
                    .first()
                    .and_then(|first| config.servers_of(first).first().copied())
                    .ok_or("there is no server for this world; add a server to proxy.yml and import again"),
            )?
            .name;
        let dimension = if name == "world" {
            OVERWORLD.to_owned()
        } else {
            dimension_named(
                name.strip_prefix("world_").filter(|rest| ["nether", "the_end"].contains(rest)).unwrap_or(&name),
            )
        };
        if self.unknown_places.insert(name.clone()) {
            self.note(place, format!("`{raw}` was imported as the dimension {dimension} of the server {server}"));
        }
        if let Some(world) = config.worlds.on(server).find(|world| world.dimension.as_ref() == Some(&dimension)) {
            return Some(config.file_of(world));
        }
        let path = config.folder.join(format!("worlds/{name}.yml"));
        self.setting_in(path.clone(), &["server"], server.as_str());
        self.setting_in(path.clone(), &["dimension"], dimension);
        Some(path)
    }

    /// Returns our name for a world that a plugin names.
    pub fn world_name(&mut self, place: &impl NoteLocation, raw: &str) -> Option<String> {
        Some(self.world_file(place, raw)?.file_stem()?.to_string_lossy().to_lowercase())
    }

    /// Adds a promotion ladder. `groups` are ordered from lowest to highest.
    pub fn ladder(&mut self, place: &impl NoteLocation, name: &str, groups: &[&str]) {
        let ladder_groups: Result<IndexSet<_>, _> = groups.iter().copied().map(group_name).collect();
        match self.ok_or_note(place, group_name(name).and_then(|name| Ok((name, ladder_groups?)))) {
            Some((name, ladder_groups)) if ladder_groups.len() > 1 => {
                self.setting(&["permissions", "ladders", &name], Tree::from_iter(ladder_groups))
            }
            Some(_) => self.note(place, format!("left out: the ladder `{name}` has fewer than two groups")),
            None => {}
        }
    }

    fn scoped_holder(&mut self, id: HolderId) -> ScopedHolder {
        self.holders.entry(id.clone()).or_default();
        ScopedHolder { id, scope: Scope::default(), expires: None }
    }

    pub fn group(&mut self, place: &impl NoteLocation, name: &str) -> Option<ScopedHolder> {
        self.ok_or_note(place, group_name(name)).map(|name| self.scoped_holder(HolderId::Group(name)))
    }

    /// `key` is a UUID or a player name. `name` is the name that the tool last saw for that UUID.
    pub fn user(&mut self, place: &impl NoteLocation, key: &str, name: &str) -> Option<ScopedHolder> {
        let id = match key.trim().parse() {
            Ok(id) => {
                self.names.extend((is_valid_name(name) && name != "null").then(|| (id, name.to_owned())));
                Ok(HolderId::User(id))
            }
            Err(_) if is_valid_name(key) => Ok(HolderId::Name(key.to_ascii_lowercase())),
            Err(_) => Err(format!("`{key}` is not a valid player name or UUID")),
        };
        self.ok_or_note(place, id).map(|id| self.scoped_holder(id))
    }

    /// Makes our default group inherit from the other tool's default group.
    pub fn make_default(&mut self, place: &impl NoteLocation, group: &ScopedHolder) {
        if let HolderId::Group(name) = &group.id
            && name != DEFAULT_GROUP
        {
            let default = ScopedHolder {
                scope: group.scope.clone(),
                ..self.scoped_holder(HolderId::Group(DEFAULT_GROUP.into()))
            };
            self.add(place, &default, Ok(Grant::Parent(name.clone())));
        }
    }

    /// Validates a world or server name, and adds a note if the config does not have it.
    pub fn place(&mut self, place: &impl NoteLocation, raw: &str) -> Option<String> {
        let name = self.ok_or_note(place, config::name("world", raw))?;
        if self.config.worlds.named(&name).is_none() && self.unknown_places.insert(name.clone()) {
            self.note(
                place,
                format!("the entries for `{name}` were imported, but have no effect until you add a world or server with that name"),
            );
        }
        Some(name)
    }

    pub fn in_world(
        &mut self,
        place: &impl NoteLocation,
        scoped_holder: &ScopedHolder,
        world: &str,
    ) -> Option<ScopedHolder> {
        Some(ScopedHolder {
            scope: Scope { world: Some(self.place(place, world)?), ..scoped_holder.scope.clone() },
            ..scoped_holder.clone()
        })
    }

    /// Adds an entry after the holder's others.
    pub fn add(&mut self, place: &impl NoteLocation, scoped_holder: &ScopedHolder, grant: Result<Grant, EntryError>) {
        if let Some(grant) = self.ok_or_note(place, grant) {
            let entry = Entry::new(grant, scoped_holder.scope.clone(), scoped_holder.expires);
            self.holders.entry(scoped_holder.id.clone()).or_default().push(entry);
        }
    }

    pub fn add_parent(&mut self, place: &impl NoteLocation, scoped_holder: &ScopedHolder, group: &str) {
        self.add(place, scoped_holder, group_name(group).map(Grant::Parent));
    }

    /// Adds a meta entry, unless the value is empty.
    pub fn add_meta(&mut self, place: &impl NoteLocation, scoped_holder: &ScopedHolder, key: &str, value: &str) {
        if !value.is_empty() {
            self.add(place, scoped_holder, edit::parse_meta(key, value));
        }
    }

    /// Sorts a holder's nodes to match the tools in which the most specific node wins.
    pub fn sort_most_specific_first(&mut self, id: &HolderId) {
        let breadth = |entry: &Entry| match &entry.grant {
            Grant::Node { node, .. } if node.starts_with("regex:") => 1,
            Grant::Node { node, .. } if node.ends_with('*') => usize::MAX - node.matches('.').count(),
            _ => 0,
        };
        self.holders.entry(id.clone()).or_default().sort_by_key(breadth);
    }
}
