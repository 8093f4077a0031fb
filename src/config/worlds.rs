//! Worlds: the files in `worlds/`, and which of them a player is in.

use std::path::Path;
use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use serde::Deserialize;

use super::files::ConfigFiles;
use super::schema::SchemaFile;
use super::{ConfigProblem, Report, Source};
use crate::hosting::Spawn;
use crate::hosting::data_packs::NAMESPACE;
use crate::hosting::new_server::Environment;
use crate::hosting::reset::ResetSettings;
use crate::lang::region::{Cuboid, Region};
use crate::protocol::world::{END, NETHER, OVERWORLD, dimension_named};
use crate::routing::{Group, QueueSettings};
use crate::rules::museum::Museum;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct World {
    #[serde(skip)]
    pub name: String,
    /// The server that hosts the world. It defaults to the world's name.
    pub server: String,
    /// The server group that the file names. Each member then has its own copy of the world, with the same name.
    #[serde(skip)]
    pub group: Option<String>,
    /// `None` for the whole server.
    pub dimension: Option<String>,
    #[serde(rename = "museum")]
    written_museum: Tree,
    /// The museum that covers the whole world, if there is one, followed by the regions' museums.
    #[serde(skip)]
    pub museums: Vec<Arc<Museum>>,
    /// `None` for a server with no file.
    #[serde(skip)]
    pub source: Option<Source>,
    /// The permission that a player needs to enter.
    pub permission: Option<String>,
    pub spawn: Option<Spawn>,
    /// A player who arrives in the overworld is moved to this environment's dimension.
    pub environment: Environment,
    pub reset: Option<ResetSettings>,
    /// If this is `false`, nobody may enter the dimension.
    loaded: Option<bool>,
    /// The name by which the server's world manager knows this dimension.
    pub level_name: Option<String>,
    pub queue: Option<Arc<QueueSettings>>,
    pub(super) portals: Tree,
    pub(super) join_commands: Tree,
    pub(super) commands: Tree,
    #[serde(rename = "regions")]
    written_regions: Tree,
    #[serde(skip)]
    pub regions: Vec<Region>,
}

impl World {
    /// Whether joining the server means entering this world. That is always so for a world named after its server.
    pub fn is_server_wide(&self) -> bool {
        self.dimension.is_none() || self.name == self.server
    }

    /// Whether this world is a dimension that can be closed while its server stays open.
    pub fn can_be_closed(&self) -> bool {
        !self.is_server_wide() && self.dimension.as_deref() != Some(OVERWORLD)
    }

    pub fn is_loaded(&self) -> bool {
        self.loaded != Some(false)
    }

    /// The name of this world's queue. That is the server's queue, unless the world is a dimension with its own queue.
    pub fn queue_name(&self) -> &str {
        if self.queue.is_some() && !self.is_server_wide() { &self.name } else { &self.server }
    }

    pub fn spawn_dimension(&self) -> &str {
        let own = self.spawn.as_ref().and_then(|spawn| spawn.dimension.as_deref());
        own.or(self.dimension.as_deref()).unwrap_or(self.environment.dimension())
    }

    /// The museum that covers the whole world, if there is one.
    pub fn museum(&self) -> Option<&Arc<Museum>> {
        self.museums.first().filter(|museum| museum.cuboid.is_none())
    }
}

#[derive(Debug, Default)]
pub struct Worlds(Vec<Arc<World>>);

impl Worlds {
    pub fn named(&self, name: &str) -> Option<&Arc<World>> {
        self.0.iter().find(|world| world.name == name.to_lowercase())
    }

    pub fn all(&self) -> impl Iterator<Item = &Arc<World>> {
        self.0.iter()
    }

    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.distinct().map(|world| world.name.as_str())
    }

    /// Like [`Worlds::all`], but a world on a server group comes only once.
    pub fn distinct(&self) -> impl Iterator<Item = &Arc<World>> {
        self.0.chunk_by(|a, b| a.name == b.name).filter_map(<[_]>::first)
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.distinct().flat_map(|world| &world.regions)
    }

    pub fn on(&self, server: &str) -> impl Iterator<Item = &Arc<World>> {
        self.0.iter().filter(move |world| world.server == server)
    }

    /// The worlds that cover a dimension of a server: first the dimension's own world, then the server-wide world.
    pub fn at(&self, server: &str, dimension: &str) -> Vec<Arc<World>> {
        let covering = |wanted| self.on(server).filter(move |world| world.dimension.as_deref() == wanted);
        covering(Some(dimension)).chain(covering(None)).cloned().collect()
    }

    pub(super) fn load(
        files: &ConfigFiles,
        folder: &Path,
        servers: &[&str],
        groups: &IndexMap<String, Group>,
        report: &mut Report,
    ) -> Self {
        let mut worlds = Self::default();
        let mut on_groups = Vec::new();
        let mut names = IndexSet::new();
        for path in report.keep(files.list_yaml_files(folder)).unwrap_or_default() {
            let Some(name) = report.keep(super::name_from_file("world", &path)) else { continue };
            if !names.insert(name.clone()) {
                let error = format!("another file is also the world `{name}`. Delete or rename one of the two files.");
                report.errors.push(ConfigProblem::in_file(&path, error));
                continue;
            }
            // A world that cannot be read is still added, so that its name is known.
            let source = files.read(&path).unwrap_or_else(|problem| {
                report.skip(SchemaFile::World, problem);
                Source::new(&path, "")
            });
            let world = read(name, &source, report);
            match groups.get(&world.server).filter(|_| !servers.contains(&world.server.as_str())) {
                Some(group) => on_groups.push((world, group, source)),
                None => worlds.add(world, &source, servers, groups, report),
            }
        }
        // These come last, so that a server's own file takes priority over its group's file.
        for (world, group, source) in on_groups {
            report.check(&source, &[], check_for_group(&world));
            for server in group.servers.iter().collect::<IndexSet<_>>() {
                let copy = World { server: server.clone(), group: Some(world.server.clone()), ..world.clone() };
                worlds.add(copy, &source, servers, groups, report);
            }
        }
        for &server in servers {
            if worlds.named(server).is_none() {
                worlds.0.push(World { name: server.into(), server: server.into(), ..World::default() }.into());
            }
        }
        worlds
    }

    fn add(
        &mut self,
        world: World,
        source: &Source,
        servers: &[&str],
        groups: &IndexMap<String, Group>,
        report: &mut Report,
    ) {
        if servers.contains(&world.server.as_str()) {
            report.check(source, &[], self.check_conflicts(&world, servers));
            add_warnings(source, &world, report);
        } else {
            let known = servers.iter().copied().chain(groups.keys().map(String::as_str));
            let mut error = ParseError::from(spelling::unknown("server", &world.server, known));
            if world.name == world.server {
                error.message = format!("this file's name is not a server's name, so it needs `server`: {error}");
            }
            report.check(source, &["server"], Err::<(), _>(error));
        }
        self.0.push(world.into());
    }

    fn check_conflicts(&self, world: &World, servers: &[&str]) -> ParseResult<()> {
        let World { name, server, .. } = world;
        let find_conflict = |clashes: fn(&World, &World) -> bool| self.on(server).find(|other| clashes(other, world));
        let (key, error) = if (name != server || world.group.is_some()) && servers.contains(&name.as_str()) {
            ("server", format!("`{name}` is the name of another server. Rename this file, or remove `server`."))
        } else if let Some(other) = find_conflict(|a, b| a.dimension == b.dimension && a.group == b.group) {
            (
                "dimension",
                format!(
                    "the world `{}` is this same place. Merge the two files, or set a different `dimension`.",
                    other.name
                ),
            )
        } else if let Some(other) =
            find_conflict(|a, b| a.queue.is_some() && b.queue.is_some() && a.queue_name() == b.queue_name())
        {
            (
                "queue",
                format!(
                    "the world `{}` already has a queue for the server `{server}`. Remove one of the two queues.",
                    other.name
                ),
            )
        } else {
            return Ok(());
        };
        Err(ParseError::new(error).under(key))
    }
}

/// Refuses the settings whose state is kept under the world's name, because all the members share that name.
fn check_for_group(world: &World) -> ParseResult<()> {
    let (key, what) = if world.reset.is_some() {
        ("reset", "`reset`")
    } else if world.queue.is_some() && world.dimension.is_some() {
        ("queue", "a queue for one dimension")
    } else {
        return Ok(());
    };
    let error =
        format!("{what} cannot apply to the server group `{}`. Move it to a world file for each server.", world.server);
    Err(ParseError::new(error).under(key))
}

fn read(name: String, source: &Source, report: &mut Report) -> World {
    let mut world: World = report.read_settings(source, SchemaFile::World, |_| {});
    world.server = if world.server.is_empty() { name.clone() } else { world.server.to_lowercase() };
    world.name = name;
    world.dimension = world.dimension.as_deref().map(dimension_named);
    if let Some(spawn) = &mut world.spawn {
        spawn.dimension = spawn.dimension.as_deref().map(dimension_named);
    }
    check_settings(source, &world, report);

    let region = |name: Option<&str>, written| {
        let mut fields = Fields::of_map(written)?;
        let name = super::name("region", name.unwrap_or_default())?;
        let cuboid = Cuboid::read(&mut fields)?;
        let museum = fields
            .named(&["museum"], |written| Museum::read(format!("{}/{name}", world.name), Some(cuboid), written))?;
        fields.finish().map(|()| (Region { name, world: world.name.clone(), cuboid }, museum.flatten()))
    };
    let regions = world.written_regions.each(region).unwrap_or_else(|error| {
        report.skip_section(source, SchemaFile::World, "regions", error);
        Vec::new()
    });
    let whole = report.check(source, &["museum"], Museum::read(world.name.clone(), None, &world.written_museum));
    let (regions, museums): (_, Vec<_>) = regions.into_iter().unzip();
    world.regions = regions;
    world.museums = [whole.flatten()].into_iter().chain(museums).flatten().map(Arc::new).collect();
    world.source = Some(source.clone());
    world
}

fn check_settings(source: &Source, world: &World, report: &mut Report) {
    let mut error = |key, message| report.error(source, &[key], message);
    if world.dimension.is_some() && world.environment != Environment::Normal {
        error(
            "environment",
            "`environment` is only for a world that is a whole server. Remove it, or remove `dimension`.",
        );
    }
    if !world.is_loaded() && !world.can_be_closed() {
        error(
            "loaded",
            "only a dimension other than the overworld can be unloaded here. For a whole server, set `process.loaded` in proxy.yml.",
        );
    }
    if let Some(name) = &world.level_name
        && (world.dimension.is_none() || name.is_empty() || name.contains(char::is_whitespace))
    {
        error("level-name", "`level-name` must be one word, such as world_nether, and the world needs a `dimension`.");
    }
    if let Some(spawn) = &world.spawn {
        let is_elsewhere = spawn.dimension.is_some() && world.dimension.is_some() && spawn.dimension != world.dimension;
        if is_elsewhere || !spawn.is_possible() {
            error("spawn", "this spawn is outside the world. Check its coordinates and its `dimension`.");
        }
    }
}

fn add_warnings(source: &Source, world: &World, report: &mut Report) {
    let Some(dimension) = &world.dimension else { return };
    if ![OVERWORLD, NETHER, END].contains(&dimension.as_str())
        && world.level_name.is_none()
        && dimension.split(':').next() != Some(NAMESPACE)
    {
        let warning = format!(
            "`{dimension}` is not a vanilla dimension. These rules apply only if the server has a dimension with \
             exactly that name."
        );
        report.warn(source, &["dimension"], warning);
    }
    if world.queue.is_some() && world.is_server_wide() {
        let warning = format!(
            "the queue counts everyone on the server `{}`, in all dimensions. To limit only this dimension, give this \
             file another name and set `server`.",
            world.server
        );
        report.warn(source, &["queue"], warning);
    }
}
