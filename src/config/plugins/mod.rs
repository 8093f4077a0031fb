//! Reads the plugins in `plugins/` and sorts them into load order. No plugin code runs here.

mod manifest;
mod package;
mod settings;

use std::path::Path;
use std::sync::Arc;

pub use manifest::{Manifest, id};
pub use package::Package;
pub use settings::PluginSettings;

use super::{ConfigProblem, Report, Settings, Source, files};
use crate::lang::plugin_extensions::{ExtensionKind, PluginExtensions};
use crate::menus::ListProvider;
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

pub const FOLDER: &str = "plugins";
/// The dependency name that stands for the proxy itself.
pub const PROXY: &str = "gatehouse";

#[derive(Default)]
pub struct PluginSet {
    /// The loadable plugins. Each comes after its dependencies.
    pub packages: Vec<Arc<Package>>,
    /// Why the other plugins cannot be loaded. The proxy runs without them.
    pub problems: Vec<ConfigProblem>,
    pub provided: PluginExtensions,
}

impl PluginSet {
    pub(super) fn load(source: &Source, settings: &Settings, report: &mut Report) -> Self {
        let mut plugins = Self::default();
        let mut waiting = Vec::<Package>::new();
        let mut paths = report.keep(files::list(&source.path.with_file_name(FOLDER))).unwrap_or_default();
        paths.retain(|path| Package::not_a_plugin_warning(path).map(|warning| report.warnings.push(warning)).is_none());
        for read in paths.iter().filter_map(|path| Package::read(path)) {
            match read {
                Ok(package) => match waiting.iter().find(|other| other.id == package.id) {
                    Some(other) => plugins.problems.push(package.problem(
                        "id",
                        format!("{} has the same id. Remove one of the two plugins.", other.path.display()),
                    )),
                    None => waiting.push(package),
                },
                Err(problem) => plugins.problems.push(problem),
            }
        }
        for id in settings.plugins.keys().filter(|id| waiting.iter().all(|package| package.id != id.to_lowercase())) {
            let unknown = spelling::unknown("plugin", id, waiting.iter().map(|package| package.id.as_str()));
            report.warnings.push(source.problem_at(&["plugins", id], unknown));
        }
        settings.plugins.iter().for_each(|(id, own)| own.check(id, source, report));
        waiting.iter().for_each(|package| package.add_warnings(report));
        plugins.add_in_dependency_order(waiting);
        plugins
    }

    pub fn get(&self, id: &str) -> Option<&Arc<Package>> {
        self.packages.iter().find(|package| package.id == id)
    }

    fn add_in_dependency_order(&mut self, mut waiting: Vec<Package>) {
        while !waiting.is_empty() {
            let is_waiting = |id: &String| waiting.iter().any(|other| other.id == *id);
            let next = waiting.iter().position(|package| !package.manifest.dependencies.keys().any(is_waiting));
            let package = waiting.remove(next.unwrap_or(0));
            let verdict = match next {
                Some(_) => self.check_dependencies(&package).and_then(|()| self.check_extensions(&package)),
                None => Err(package.problem(
                    "dependencies",
                    "these plugins depend on each other in a circle. Remove one of the dependencies.",
                )),
            };
            match verdict {
                Ok(()) => {
                    self.provided.0.extend(package.offers.iter().cloned());
                    self.packages.push(package.into());
                }
                Err(problem) => self.problems.push(problem),
            }
        }
    }

    fn check_dependencies(&self, package: &Package) -> Result<(), ConfigProblem> {
        let own = env!("CARGO_PKG_VERSION").parse().ok();
        package.manifest.dependencies.iter().try_for_each(|(id, range)| {
            let found = if id == PROXY { own.as_ref() } else { self.get(id).map(|other| &other.manifest.version) };
            let reason = match found {
                Some(version) if range.includes(version) => return Ok(()),
                Some(version) => format!("the installed version is {version}"),
                None => "it is missing or cannot be loaded".into(),
            };
            Err(package.problem("dependencies", format!("this plugin needs {id} {range}, but {reason}.")))
        })
    }

    fn check_extensions(&self, package: &Package) -> Result<(), ConfigProblem> {
        package.offers.iter().try_for_each(|offer| {
            let is_own_list =
                offer.role == ExtensionKind::List && Tree::from(offer.name.as_str()).read::<ListProvider>().is_ok();
            let other = self.provided.find(offer.role, &offer.name).map(|other| other.plugin.as_str());
            let owner = other.or((offer.is_built_in() || is_own_list).then_some(PROXY));
            owner.map_or(Ok(()), |owner| {
                Err(package.problem("provides", format!("{owner} has {offer} already. Choose a different name.")))
            })
        })
    }

    /// The files in each plugin's `menus/` folder.
    pub(super) fn menus(&self) -> impl Iterator<Item = &Source> {
        let files = self.packages.iter().flat_map(|package| &package.files);
        files
            .filter(|(name, _)| Path::new(name).parent() == Some("menus".as_ref()) && files::is_yaml(name.as_ref()))
            .map(|(_, source)| source)
    }
}

impl Settings {
    pub fn of_plugin(&self, id: &str) -> PluginSettings {
        self.plugins
            .iter()
            .find(|(each, _)| each.eq_ignore_ascii_case(id))
            .map(|(_, own)| own.clone())
            .unwrap_or_default()
    }
}
