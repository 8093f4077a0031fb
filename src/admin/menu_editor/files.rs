//! Reads and saves menu files.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use axum::http::StatusCode;
use serde::Serialize;
use utoipa::ToSchema;

pub use super::preview::{Audience, Preview, preview_menu};
use crate::admin::failure::Failure;
use crate::config::files::ConfigFiles;
use crate::config::{self, ConfigProblem, Report, Source};
use crate::rules::permissions::nodes::{CONSOLE_RUN, PERMISSIONS_EDIT, WEB_MENUS};
use crate::services::{Sender, Services};
use crate::store::AuditRecord;
use crate::text::messages::message;

/// A menu can run commands on consoles and as any player who opens it. Editors must already have equivalent
/// permissions.
pub const NODES: [&str; 3] = [WEB_MENUS, CONSOLE_RUN, PERMISSIONS_EDIT];
const MAX_NAME: usize = 64;
const CONFLICT: &str = "someone else has changed this file";

#[derive(Serialize, ToSchema)]
pub struct MenuFile {
    pub name: String,
    pub text: String,
    /// Send this revision back with a change. The change is refused if the file has changed since.
    pub revision: String,
}

/// An error or warning that the config would have with the draft.
#[derive(Serialize, ToSchema)]
#[schema(as = Finding)]
pub struct MenuProblem {
    /// The file is absent if the problem is in the draft itself.
    pub file: Option<String>,
    pub line: Option<usize>,
    pub message: String,
    /// If this is `false`, the problem is only a warning, and the draft can be saved.
    pub is_error: bool,
}

/// A menu's file, whether or not it exists.
#[derive(Clone)]
pub(super) struct MenuPath {
    pub name: String,
    path: PathBuf,
}

/// Hashes the decoded text, so that the revision does not depend on the file's encoding or line endings.
pub fn revision_of(text: &str) -> String {
    let source = Source::decode(Path::new(""), text.as_bytes());
    blake3::hash(source.as_ref().map_or(text, |source| &source.text).as_bytes()).to_string()
}

fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
}

fn invalid(problem: impl ToString) -> Failure {
    message!("command.invalid", problem = problem.to_string()).into()
}

/// Returns the environment variables that a file uses.
fn variables(source: &Source) -> BTreeSet<String> {
    let named = RefCell::new(BTreeSet::new());
    let note = |name: &str| {
        named.borrow_mut().extend(std::env::var_os(name).map(|_| name.to_owned()));
        Some(String::new())
    };
    _ = source.tree().map(|mut tree| tree.expand(&note));
    named.into_inner()
}

impl MenuPath {
    /// Returns `None` if the file does not exist. This function blocks, as `draft` does.
    fn read(&self) -> Result<Option<MenuFile>, ConfigProblem> {
        let source = self.path.exists().then(|| Source::read(&self.path)).transpose()?;
        Ok(source.map(|Source { text, .. }| MenuFile {
            name: self.name.clone(),
            revision: revision_of(&text),
            text: text.to_string(),
        }))
    }

    /// Stages a draft. It must not add environment variables, because a menu could then show passwords and tokens.
    pub fn draft(&self, files: &mut ConfigFiles, text: &str) -> Result<(), ConfigProblem> {
        let draft = Source::decode(&self.path, text.as_bytes())?;
        let allowed = files.read_or_empty(&self.path).map(|saved| variables(&saved)).unwrap_or_default();
        if let Some(name) = variables(&draft).difference(&allowed).next() {
            let line = draft.text.lines().position(|line| line.contains(&format!("${{{name}"))).unwrap_or(0);
            let why = format!("the environment variable {name} can be added to a menu only in the file itself");
            return Err(draft.problem(line + 1, why));
        }
        files.add(draft);
        Ok(())
    }

    /// Every error, and the warnings about this file.
    pub fn findings(&self, Report { errors, warnings, .. }: Report) -> Vec<MenuProblem> {
        let finding = |is_error| {
            move |ConfigProblem { path, line, message, .. }| {
                let file = (path != self.path).then(|| path.display().to_string());
                MenuProblem { file, line, message, is_error }
            }
        };
        let own = warnings.into_iter().filter(|warning| warning.path == self.path);
        errors.into_iter().map(finding(true)).chain(own.map(finding(false))).collect()
    }
}

async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T, ConfigProblem> + Send + 'static,
) -> Result<T, Failure> {
    tokio::task::spawn_blocking(work).await?.map_err(invalid)
}

fn menu_folder(services: &Services) -> PathBuf {
    services.reloader.startup_config.path.with_file_name("menus")
}

async fn menu_paths(services: &Services) -> Result<Vec<PathBuf>, Failure> {
    let folder = menu_folder(services);
    run_blocking(move || ConfigFiles::default().list_yaml_files(&folder)).await
}

pub async fn menu_names(services: &Services) -> Result<Vec<String>, Failure> {
    Ok(menu_paths(services).await?.iter().map(|path| name_of(path)).collect())
}

pub(super) async fn menu_path(services: &Services, written: &str) -> Result<MenuPath, Failure> {
    let name = config::name("menu", written).map_err(invalid)?;
    if name.starts_with('.') || name.len() > MAX_NAME {
        return Err(invalid(format!("a menu's name has at most {MAX_NAME} bytes, and no dot at its start")));
    }
    let existing = menu_paths(services).await?.into_iter().find(|path| name_of(path) == name);
    Ok(MenuPath { path: existing.unwrap_or_else(|| menu_folder(services).join(format!("{name}.yml"))), name })
}

pub async fn read_menu(services: &Services, name: &str) -> Result<MenuFile, Failure> {
    let target_file = menu_path(services, name).await?;
    run_blocking(move || target_file.read())
        .await?
        .ok_or_else(|| Failure::new(StatusCode::NOT_FOUND, "menu.unknown", "There is no such file in menus/."))
}

/// Saves a menu and reloads the config, or deletes the menu if `text` is `None`. `basis` is the revision that was
/// edited, or `None` for a new file. Returns the warnings.
pub async fn write_menu(
    services: Arc<Services>,
    sender: Sender,
    name: String,
    text: Option<String>,
    basis: Option<String>,
) -> Result<Vec<MenuProblem>, Failure> {
    let target_file = menu_path(&services, &name).await?;
    let file = target_file.clone();
    let verb = if text.is_some() { "saved" } else { "deleted" };
    let change = move |files: &mut ConfigFiles| match text {
        _ if file.read()?.map(|saved| saved.revision) != basis => Err(ConfigProblem::in_file(&file.path, CONFLICT)),
        Some(text) => file.draft(files, &text),
        None => {
            files.remove(file.path);
            Ok(())
        }
    };
    let report = services.reloader.apply_config_change(change).await?;
    match report.errors.first() {
        Some(problem) if problem.message == CONFLICT => {
            let why = "The file has changed since you opened it, so your change was not saved.";
            Err(Failure::new(StatusCode::CONFLICT, "menu.conflict", why))
        }
        Some(_) => Err(Failure::invalid_menu(target_file.findings(report))),
        None => {
            let entry = AuditRecord::now(sender.name(), format!("{verb} the menu {}", target_file.name));
            services.store.audit(entry).await?;
            Ok(target_file.findings(report))
        }
    }
}
