//! The data read from another tool's files, with notes on what could not be imported.

use std::fmt::Display;
use std::path::PathBuf;

use indexmap::{IndexMap, IndexSet};
use jiff::Timestamp;
use uuid::Uuid;

use super::located_value::{Place, Spot};
use crate::config::{self, Config, Problem};
use crate::model::{Entry, Grant, HolderId, Scope};
use crate::protocol::profile::is_valid_name;
use crate::protocol::world::{OVERWORLD, dimension_named};
use crate::rules::permissions::{DEFAULT_GROUP, edit};
use crate::text::messages::Message;
use crate::yaml::tree::Tree;

/// Only this many notes get a line number. Later notes name only their file.
const MAX_LOCATED: usize = 500;

pub struct Haul<'a> {
    pub(super) config: &'a Config,
    pub(super) holders: IndexMap<HolderId, Vec<Entry>>,
    pub(super) names: Vec<(Uuid, String)>,
    pub(super) settings: Vec<Setting>,
    pub(super) notes: Vec<Problem>,
    /// Worlds and servers that are not in the config. Each gets only one note.
    strange_places: IndexSet<String>,
    /// The permission nodes that shorthand such as `a.{1-9}` has added so far.
    pub(super) expanded_nodes: usize,
}

pub struct Setting {
    pub file: PathBuf,
    pub trail: Vec<String>,
    pub value: Tree,
}

/// The user or group whose entries are being read, with the scope and expiry that those entries get.
#[derive(Clone)]
pub struct Bearer {
    pub id: HolderId,
    pub scope: Scope,
    pub expires: Option<Timestamp>,
}

/// Converts a group name to a valid one. Other tools allow any character in it.
pub fn group_name(written: &str) -> Result<String, Message> {
    edit::parse_group(&written.trim().replace([' ', ':'], "_"))
}

/// Parses `node` as a grant, or `-node` as a negation.
pub fn signed_node(written: &str) -> Result<Grant, Message> {
    let (node, value) = written.trim().strip_prefix('-').map_or((written, true), |node| (node, false));
    edit::parse_node(node.trim()).map(|node| Grant::Node { node, value })
}

impl<'a> Haul<'a> {
    pub fn new(config: &'a Config) -> Self {
        let (holders, names, settings, notes, strange_places) = Default::default();
        Self { config, holders, names, settings, notes, strange_places, expanded_nodes: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.holders.is_empty() && self.settings.is_empty()
    }

    pub fn note(&mut self, place: &impl Place, message: impl Display) {
        self.notes
            .push(place.problem(message.to_string().replace(char::is_control, " "), self.notes.len() < MAX_LOCATED));
    }

    /// Returns the value, or records the error as the reason why something was left out.
    pub fn keep<T>(&mut self, place: &impl Place, result: Result<T, impl Display>) -> Option<T> {
        result.map_err(|why| self.note(place, format!("left out: {why}"))).ok()
    }

    pub fn leave_out_others(&mut self, spot: &Spot, known: &[&str]) {
        for (key, other) in spot.others(known).iter().filter(|(_, other)| other.is_set()) {
            self.note(other, format!("left out: `{key}` has no counterpart here"));
        }
    }

    /// Sets a key in `proxy.yml`.
    pub fn setting(&mut self, trail: &[&str], value: impl Into<Tree>) {
        self.setting_in(self.config.path.clone(), trail, value);
    }

    pub fn setting_in(&mut self, file: PathBuf, trail: &[&str], value: impl Into<Tree>) {
        self.settings.push(Setting {
            file,
            trail: trail.iter().copied().map(str::to_owned).collect(),
            value: value.into(),
        });
    }

    /// Returns the config file of a world that a plugin names. A world that is not in the config is assumed to be a
    /// dimension of the first server in `try`.
    pub fn world_file(&mut self, place: &impl Place, written: &str) -> Option<PathBuf> {
        let (config, name) = (self.config, self.keep(place, config::name("world", written))?);
        if let Some(world) = config.worlds.named(&name) {
            return Some(config.file_of(world));
        }
        let server = &self
            .keep(
                place,
                config
                    .routes
                    .fallbacks
                    .first()
                    .and_then(|first| config.servers_of(first).first().copied())
                    .ok_or("there is no server for it to be on"),
            )?
            .name;
        let dimension = if name == "world" {
            OVERWORLD.to_owned()
        } else {
            dimension_named(
                name.strip_prefix("world_").filter(|rest| ["nether", "the_end"].contains(rest)).unwrap_or(&name),
            )
        };
        if self.strange_places.insert(name.clone()) {
            self.note(place, format!("`{written}` is taken to be the dimension {dimension} of the server {server}"));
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
    pub fn world_name(&mut self, place: &impl Place, written: &str) -> Option<String> {
        Some(self.world_file(place, written)?.file_stem()?.to_string_lossy().to_lowercase())
    }

    /// Adds a promotion ladder. `groups` are ordered from lowest to highest.
    pub fn ladder(&mut self, place: &impl Place, name: &str, groups: &[&str]) {
        let rungs: Result<IndexSet<_>, _> = groups.iter().copied().map(group_name).collect();
        match self.keep(place, group_name(name).and_then(|name| Ok((name, rungs?)))) {
            Some((name, rungs)) if rungs.len() > 1 => {
                self.setting(&["permissions", "ladders", &name], Tree::from_iter(rungs))
            }
            Some(_) => self.note(place, format!("left out: the ladder `{name}` has fewer than two groups")),
            None => {}
        }
    }

    fn bearer(&mut self, id: HolderId) -> Bearer {
        self.holders.entry(id.clone()).or_default();
        Bearer { id, scope: Scope::default(), expires: None }
    }

    pub fn group(&mut self, place: &impl Place, name: &str) -> Option<Bearer> {
        self.keep(place, group_name(name)).map(|name| self.bearer(HolderId::Group(name)))
    }

    /// `key` is a UUID or a player name. `name` is the name that the tool last saw for that UUID.
    pub fn user(&mut self, place: &impl Place, key: &str, name: &str) -> Option<Bearer> {
        let id = match key.trim().parse() {
            Ok(id) => {
                self.names.extend((is_valid_name(name) && name != "null").then(|| (id, name.to_owned())));
                Ok(HolderId::User(id))
            }
            Err(_) if is_valid_name(key) => Ok(HolderId::Name(key.to_ascii_lowercase())),
            Err(_) => Err(format!("`{key}` is not a player's name or UUID")),
        };
        self.keep(place, id).map(|id| self.bearer(id))
    }

    /// Makes our default group inherit from the other tool's default group.
    pub fn make_default(&mut self, place: &impl Place, group: &Bearer) {
        if let HolderId::Group(name) = &group.id
            && name != DEFAULT_GROUP
        {
            let default = Bearer { scope: group.scope.clone(), ..self.bearer(HolderId::Group(DEFAULT_GROUP.into())) };
            self.add(place, &default, Ok(Grant::Parent(name.clone())));
        }
    }

    /// Validates a world or server name, and adds a note if the config does not have it.
    pub fn place(&mut self, place: &impl Place, written: &str) -> Option<String> {
        let name = self.keep(place, config::name("world", written))?;
        if self.config.worlds.named(&name).is_none() && self.strange_places.insert(name.clone()) {
            self.note(
                place,
                format!("entries for `{name}` are kept, and apply once there is a world or server of that name"),
            );
        }
        Some(name)
    }

    pub fn in_world(&mut self, place: &impl Place, bearer: &Bearer, world: &str) -> Option<Bearer> {
        Some(Bearer {
            scope: Scope { world: Some(self.place(place, world)?), ..bearer.scope.clone() },
            ..bearer.clone()
        })
    }

    /// Adds an entry after the holder's others.
    pub fn add(&mut self, place: &impl Place, bearer: &Bearer, grant: Result<Grant, Message>) {
        if let Some(grant) = self.keep(place, grant) {
            let entry = Entry { grant, scope: bearer.scope.clone(), expires: bearer.expires };
            self.holders.entry(bearer.id.clone()).or_default().push(entry);
        }
    }

    pub fn add_parent(&mut self, place: &impl Place, bearer: &Bearer, group: &str) {
        self.add(place, bearer, group_name(group).map(Grant::Parent));
    }

    /// Adds a meta entry, unless the value is empty.
    pub fn add_meta(&mut self, place: &impl Place, bearer: &Bearer, key: &str, value: &str) {
        if !value.is_empty() {
            self.add(place, bearer, edit::parse_meta(key, value));
        }
    }

    /// Sorts a holder's nodes to match the tools in which the most specific node wins.
    pub fn put_specific_first(&mut self, id: &HolderId) {
        let breadth = |entry: &Entry| match &entry.grant {
            Grant::Node { node, .. } if node.starts_with("regex:") => 1,
            Grant::Node { node, .. } if node.ends_with('*') => usize::MAX - node.matches('.').count(),
            _ => 0,
        };
        self.holders.entry(id.clone()).or_default().sort_by_key(breadth);
    }
}
