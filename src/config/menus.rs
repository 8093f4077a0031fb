//! The files in `menus/`.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::entrances::WorldEntrances;
use super::files::ConfigFiles;
use super::schema::SchemaFile;
use super::{ConfigProblem, Report, Source, misplaced, name_from_file};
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
        let source = report.keep(files.read(path))?;
        let menu = menu(&source, &mut commands, compiler, report);
        report.take_notes(&source, compiler);
        menu
    };
    paths.iter().filter_map(&mut load).collect()
}

/// Loads one menu. `commands` holds the command names that are already taken.
fn menu(
    source: &Source,
    commands: &mut Vec<String>,
    compiler: &mut Compiler,
    report: &mut Report,
) -> Option<Arc<Menu>> {
    let name = report.keep(name_from_file("menu", &source.path))?;
    if compiler.known_names.menus.iter().filter(|other| **other == name).count() > 1 {
        let error = format!("another file is also the menu `{name}`. Delete or rename one of the two files.");
        report.errors.push(ConfigProblem::in_file(&source.path, error));
        return None;
    }
    let menu = match Menu::compile(name, &report.read_tree(source)?, compiler) {
        Ok(menu) => menu,
        Err(error) => {
            report
                .errors
                .extend(error.into_all().map(|error| misplaced::explain(source.locate(error), SchemaFile::Menu)));
            return None;
        }
    };
    for command in &menu.commands {
        if commands.contains(command) {
            report.error(
                source,
                &["command"],
                format!("`{command}` is the name of another command. Choose a different name."),
            );
        }
        commands.push(command.clone());
    }
    Some(menu.into())
}
