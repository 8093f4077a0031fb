//! Worlds: the files in `worlds/`, and which of them a player is in.

use std::path::Path;
use std::sync::Arc;

use serde::Deserialize;

use super::files::ConfigFiles;
use super::problem::{ConfigProblem, Report};
use super::source::Source;
use crate::hosting::Spawn;
use crate::hosting::data_packs::NAMESPACE;
use crate::hosting::new_server::Environment;
use crate::hosting::reset::ResetSettings;
use crate::lang::region::{Cuboid, Region};
use crate::protocol::world::{END, NETHER, OVERWORLD, dimension_named};
use crate::routing::QueueSettings;
use crate::rules::museum::Museum;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, Tree};

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct World {
    #[serde(skip)]
    pub name: String,
    /// The server that hosts the world. It defaults to the world's name.
    pub server: String,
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
        self.0.iter().map(|world| world.name.as_str())
    }

    pub fn regions(&self) -> impl Iterator<Item = &Region> {
        self.0.iter().flat_map(|world| &world.regions)
    }

    pub fn on(&self, server: &str) -> impl Iterator<Item = &Arc<World>> {
        self.0.iter().filter(move |world| world.server == server)
    }

    /// The worlds that cover a dimension of a server: first the dimension's own world, then the server-wide world.
    pub fn at(&self, server: &str, dimension: &str) -> Vec<Arc<World>> {
        let covering = |wanted| self.on(server).filter(move |world| world.dimension.as_deref() == wanted);
        covering(Some(dimension)).chain(covering(None)).cloned().collect()
    }

    pub(super) fn load(files: &ConfigFiles, folder: &Path, servers: &[&str], report: &mut Report) -> Self {
        let paths = report.keep(files.list_yaml_files(folder)).unwrap_or_default();
        let files: Vec<_> = paths.iter().filter_map(|path| report.keep(files.read(path).and_then(read))).collect();
        let mut worlds = Self::default();
        for (source, world) in files {
            if report.keep(worlds.check_location(&source, &world, servers)).is_some() {
                report.warnings.extend(warnings(&source, &world));
                worlds.0.push(world.into());
            }
        }
        for &server in servers {
            if worlds.named(server).is_none() {
                worlds.0.push(World { name: server.into(), server: server.into(), ..World::default() }.into());
            }
        }
        worlds
    }

    fn check_location(&self, source: &Source, world: &World, servers: &[&str]) -> Result<(), ConfigProblem> {
        let World { name, server, .. } = world;
        let find_conflict = |clashes: fn(&World, &World) -> bool| self.on(server).find(|other| clashes(other, world));
        let (key, mistake) = if !servers.contains(&server.as_str()) {
            ("server", spelling::unknown("server", server, servers.iter().copied()))
        } else if name != server && servers.contains(&name.as_str()) {
            ("server", format!("`{name}` is the name of another server; rename this file"))
        } else if self.named(name).is_some() {
            ("server", format!("another file is also the world `{name}`"))
        } else if let Some(other) = find_conflict(|a, b| a.dimension == b.dimension) {
            ("dimension", format!("the world `{}` is this same place; keep one file for it", other.name))
        } else if let Some(other) =
            find_conflict(|a, b| a.queue.is_some() && b.queue.is_some() && a.queue_name() == b.queue_name())
        {
            ("queue", format!("the world `{}` already has a queue for the server `{server}`", other.name))
        } else {
            return Ok(());
        };
        Err(source.problem_at(&[key], mistake))
    }
}

fn read(source: Source) -> Result<(Source, World), ConfigProblem> {
    let mut world: World = source.settings()?;
    world.name = super::name_from_file("world", &source.path)?;
    world.server = if world.server.is_empty() { world.name.clone() } else { world.server.to_lowercase() };
    world.dimension = world.dimension.as_deref().map(dimension_named);
    if world.dimension.is_some() && world.environment != Environment::Normal {
        return Err(
            source.problem_at(&["environment"], "this is for a world that is a whole server, with no `dimension`")
        );
    }
    if !world.is_loaded() && !world.can_be_closed() {
        let mistake = "only a dimension other than the overworld can be unloaded here; a server has `process.loaded`";
        return Err(source.problem_at(&["loaded"], mistake));
    }
    if world
        .level_name
        .as_ref()
        .is_some_and(|name| world.dimension.is_none() || name.is_empty() || name.contains(char::is_whitespace))
    {
        return Err(source.problem_at(&["level-name"], "this is one word, and is for a world that has a `dimension`"));
    }
    if let Some(spawn) = &mut world.spawn {
        spawn.dimension = spawn.dimension.as_deref().map(dimension_named);
        let is_elsewhere = spawn.dimension.is_some() && world.dimension.is_some() && spawn.dimension != world.dimension;
        if is_elsewhere || !spawn.is_possible() {
            return Err(source.problem_at(&["spawn"], "this spawn is outside the world"));
        }
    }
    let region = |name: Option<&str>, written| {
        let mut fields = Fields::of_map(written)?;
        let name = super::name("region", name.unwrap_or_default())?;
        let cuboid = Cuboid::read(&mut fields)?;
        let museum = fields
            .named(&["museum"], |written| Museum::read(format!("{}/{name}", world.name), Some(cuboid), written))?;
        fields.finish().map(|()| (Region { name, world: world.name.clone(), cuboid }, museum.flatten()))
    };
    let regions = world.written_regions.each(region).map_err(|mistake| source.locate(mistake.under("regions")))?;
    let whole = Museum::read(world.name.clone(), None, &world.written_museum)
        .map_err(|mistake| source.locate(mistake.under("museum")))?;
    let (regions, museums): (_, Vec<_>) = regions.into_iter().unzip();
    (world.regions, world.museums) = (regions, [whole].into_iter().chain(museums).flatten().map(Arc::new).collect());
    world.source = Some(source.clone());
    Ok((source, world))
}

fn warnings(source: &Source, world: &World) -> Vec<ConfigProblem> {
    let Some(dimension) = &world.dimension else { return Vec::new() };
    let mut warnings = Vec::new();
    if ![OVERWORLD, NETHER, END].contains(&dimension.as_str())
        && world.level_name.is_none()
        && dimension.split(':').next() != Some(NAMESPACE)
    {
        let warning = format!(
            "`{dimension}` is not a vanilla dimension; these rules apply only if the server has one of just that name"
        );
        warnings.push(source.problem_at(&["dimension"], warning));
    }
    if world.queue.is_some() && world.is_server_wide() {
        let warning = format!("the queue counts everyone on the server `{}`, in whatever dimension", world.server);
        warnings.push(source.problem_at(&["queue"], warning));
    }
    warnings
}
