//! The files in `menus/`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::entrances::WorldEntrances;
use super::files::ConfigFiles;
use super::{ConfigProblem, Report, Source, name_from_file};
use crate::lang::compiler::Compiler;
use crate::menus::Menu;

/// The menus of `/rwr`.
const BUILT_IN_MENUS: [(&str, &str); 3] = [
    ("rwr-admin", include_str!("shipped_menus/rwr-admin.yml")),
    ("rwr-tp", include_str!("shipped_menus/rwr-tp.yml")),
    ("rwr-world", include_str!("shipped_menus/rwr-world.yml")),
];

pub fn shipped(main: &Source) -> impl Iterator<Item = Source> {
    let folder = main.path.with_file_name("menus");
    BUILT_IN_MENUS.into_iter().map(move |(name, text)| Source::new(folder.join(format!("{name}.yml")), text))
}

/// Returns the files with the default menus added. An owner's file overrides the default menu of the same name.
pub fn with_defaults(
    files: &ConfigFiles,
    defaults: impl Iterator<Item = Source>,
    paths: &mut Vec<PathBuf>,
) -> ConfigFiles {
    let mut files = files.clone();
    let name = |path: &Path| name_from_file("menu", path).ok();
    let existing_names: Vec<_> = paths.iter().map(|path| name(path)).collect();
    for default in defaults.filter(|default| !existing_names.contains(&name(&default.path))) {
        paths.push(default.path.clone());
        files.add(default);
    }
    files
}

pub fn load(
    files: &ConfigFiles,
    paths: &[PathBuf],
    entrances: &WorldEntrances,
    compiler: &mut Compiler,
    report: &mut Report,
) -> Vec<Arc<Menu>> {
    let mut commands: Vec<_> =
        entrances.join_commands.iter().map(|join| join.name.clone()).chain(["gatehouse".into()]).collect();
    let mut load = |path: &PathBuf| {
        let menu = report.keep(menu(files, path, &mut commands, compiler));
        report.take_warnings(path, &mut compiler.warnings);
        menu
    };
    paths.iter().filter_map(&mut load).collect()
}

/// Loads one menu. `commands` holds the command names that are already taken.
fn menu(
    files: &ConfigFiles,
    path: &Path,
    commands: &mut Vec<String>,
    compiler: &mut Compiler,
) -> Result<Arc<Menu>, ConfigProblem> {
    let name = name_from_file("menu", path)?;
    let source = files.read(path)?;
    if compiler.known_names.menus.iter().filter(|other| **other == name).count() > 1 {
        return Err(ConfigProblem::in_file(path, format!("another file is also the menu `{name}`")));
    }
    let menu = Menu::compile(name, &source.settings()?, compiler).map_err(|mistake| source.locate(mistake))?;
    for command in &menu.commands {
        if commands.contains(command) {
            return Err(source.problem_at(&["command"], format!("`{command}` is the name of another command")));
        }
        commands.push(command.clone());
    }
    Ok(menu.into())
}
