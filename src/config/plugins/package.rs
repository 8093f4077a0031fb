//! One plugin's files, from a script, a folder or a zip.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::WalkDir;

use super::manifest::{self, Manifest};
use crate::config::files::{is_yaml, list};
use crate::config::{ConfigProblem, Report, Source};
use crate::lang::plugin_extensions::PluginExtension;
use crate::text::markup::Template;
use crate::text::messages::locale_named;
use crate::yaml::tree::{self, Tree};

/// The limit on the total size of a plugin's scripts and data files. Other files are not read.
const MAX_BYTES: u64 = 16 << 20;
const MAX_FILES: usize = 4096;
const MANIFESTS: [&str; 3] = ["plugin.yml", "plugin.yaml", "plugin.json"];
const ENTRY: &str = "index.js";

/// The markup of each message, by message key.
type Translations = BTreeMap<String, String>;

pub struct Package {
    pub id: String,
    pub path: PathBuf,
    pub manifest: Manifest,
    pub offers: Vec<Arc<PluginExtension>>,
    /// The files, by their `/`-separated path within the plugin.
    pub files: BTreeMap<String, Source>,
    pub entry: String,
    /// The plugin's messages, by locale.
    pub translations: BTreeMap<String, Translations>,
    /// The file that contains the metadata, with the line number if that file is a script.
    declaration: (Source, Option<usize>),
}

fn has_extension(name: &str, extensions: &[&str]) -> bool {
    name.rsplit_once('.').is_some_and(|(_, own)| extensions.iter().any(|ending| ending.eq_ignore_ascii_case(own)))
}

fn is_script(name: &str) -> bool {
    has_extension(name, &["js", "mjs"])
}

fn is_translation(name: &str) -> bool {
    name.starts_with("lang/") && is_yaml(name.as_ref())
}

fn locale_of(name: &str) -> String {
    locale_named(&Path::new(name).file_stem().unwrap_or_default().to_string_lossy())
}

fn is_ignored_name(part: &str) -> bool {
    part.starts_with('.') || ["node_modules", "__MACOSX"].contains(&part)
}

fn is_skipped(name: &str) -> bool {
    is_ignored_name(name) || has_extension(name, &["disabled"])
}

struct FileCollector<'a> {
    root: &'a Path,
    files: BTreeMap<String, Source>,
    bytes: u64,
}

impl FileCollector<'_> {
    fn add<R: Read>(&mut self, name: &str, open: impl FnOnce() -> io::Result<R>) -> Result<(), ConfigProblem> {
        let name = name.replace('\\', "/");
        if name.split('/').any(is_ignored_name) || !(is_script(&name) || is_yaml(name.as_ref())) {
            return Ok(());
        }
        let path = self.root.join(&name);
        let mut bytes = Vec::new();
        let read = open().and_then(|file| file.take(MAX_BYTES + 1 - self.bytes).read_to_end(&mut bytes));
        self.bytes += read.map_err(|error| unreadable(&path, error))? as u64;
        if self.bytes > MAX_BYTES || self.files.len() == MAX_FILES {
            return Err(ConfigProblem::in_file(
                self.root,
                format!(
                    "a plugin has at most {MAX_FILES} scripts and data files, and they can total 16 MiB. Remove the files that it does not need."
                ),
            ));
        }
        self.files.insert(name, Source::decode(&path, &bytes)?);
        Ok(())
    }

    fn folder(&mut self) -> Result<(), ConfigProblem> {
        let root = self.root;
        let walk = WalkDir::new(root).follow_links(true).min_depth(1).into_iter();
        for entry in walk.filter_entry(|entry| !is_ignored_name(&entry.file_name().to_string_lossy())) {
            let entry = entry.map_err(|error| unreadable(root, error))?;
            if let Some(name) = entry.path().strip_prefix(root).ok().filter(|_| entry.file_type().is_file()) {
                self.add(&name.to_string_lossy(), || std::fs::File::open(entry.path()))?;
            }
        }
        Ok(())
    }

    fn zip(&mut self) -> Result<(), ConfigProblem> {
        let file = std::fs::File::open(self.root).map_err(|error| unreadable(self.root, error))?;
        let mut zip = zip::ZipArchive::new(io::BufReader::new(file)).map_err(|error| unreadable(self.root, error))?;
        for index in 0..zip.len() {
            let entry = zip.by_index(index).map_err(|error| unreadable(self.root, error))?;
            if let Some(name) = entry.enclosed_name() {
                self.add(&name.to_string_lossy(), || Ok(entry))?;
            }
        }
        // Strip a common top folder, which appears when someone zips the folder instead of its contents.
        let top = self.files.keys().next().and_then(|name| Some(name[..=name.find('/')?].to_owned()));
        if let Some(top) = top.filter(|top| self.files.keys().all(|name| name.starts_with(top))) {
            self.files = std::mem::take(&mut self.files)
                .into_iter()
                .map(|(name, source)| (name[top.len()..].into(), source))
                .collect();
        }
        Ok(())
    }
}

fn unreadable(path: &Path, error: impl std::fmt::Display) -> ConfigProblem {
    ConfigProblem::in_file(path, format!("this cannot be read: {error}"))
}

impl Package {
    /// Explains why something that looks like a plugin is not loaded. Another proxy's plugins may share the folder.
    pub(super) fn not_a_plugin_warning(path: &Path) -> Option<ConfigProblem> {
        let name = path.file_name()?.to_string_lossy();
        let is_ours = |file: &PathBuf| {
            file.file_name()
                .is_some_and(|name| name == ENTRY || MANIFESTS.iter().any(|each| name.eq_ignore_ascii_case(each)))
        };
        let why = match &*name {
            name if is_skipped(name) => None,
            _ if path.is_dir() => {
                (!list(path).ok()?.iter().any(is_ours)).then_some("it has no plugin.yml or index.js.")
            }
            name => has_extension(name, &["jar", "py", "mcdr", "pyz"])
                .then_some("it is for another program. Gatehouse plugins are JavaScript."),
        };
        why.map(|why| ConfigProblem::in_file(path, format!("this is not loaded as a plugin, because {why}")))
    }

    /// Returns `None` if the path is not meant to be a plugin.
    pub(super) fn read(path: &Path) -> Option<Result<Self, ConfigProblem>> {
        let name = path.file_name()?.to_string_lossy();
        let mut collector = FileCollector { root: path, files: BTreeMap::new(), bytes: 0 };
        let collected = match &*name {
            name if is_skipped(name) => return None,
            _ if path.is_dir() => collector.folder(),
            name if has_extension(name, &["zip"]) => collector.zip(),
            name if is_script(name) => {
                Source::read(path).map(|source| drop(collector.files.insert(ENTRY.into(), source)))
            }
            _ => return None,
        };
        Some(collected.and_then(|()| Self::of(path, collector.files)))
    }

    fn of(path: &Path, files: BTreeMap<String, Source>) -> Result<Self, ConfigProblem> {
        let file = files.iter().find(|(name, _)| MANIFESTS.contains(&name.to_lowercase().as_str()));
        let (mut manifest, declaration) = match (file, files.get(ENTRY)) {
            (Some((_, source)), _) => (source.settings::<Manifest>()?, (source.clone(), None)),
            (None, Some(script)) => {
                Manifest::in_script(script).map(|(manifest, line)| (manifest, (script.clone(), Some(line))))?
            }
            (None, None) => {
                return Err(ConfigProblem::in_file(
                    path,
                    format!(
                        "a plugin needs a plugin.yml or an {ENTRY}. To create an example, run: gatehouse plugin new hello"
                    ),
                ));
            }
        };
        manifest.dependencies =
            manifest.dependencies.into_iter().map(|(id, range)| (id.to_lowercase(), range)).collect();
        let problem = |key, why| problem_in(&declaration, key, why);
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let id = manifest::id(manifest.id.as_deref().unwrap_or(&stem)).map_err(|why| problem("id", why.to_string()))?;
        let entry = manifest.entrypoint.as_deref().unwrap_or(ENTRY).trim_start_matches("./").to_owned();
        if !files.contains_key(&entry) || !is_script(&entry) {
            return Err(problem(
                "entrypoint",
                format!("the plugin has no script {entry}. Add that file, or correct `entrypoint`."),
            ));
        }
        let mut translations = BTreeMap::<_, Translations>::new();
        for (name, source) in files.iter().filter(|(name, _)| is_translation(name)) {
            flatten(&source.tree()?, "", translations.entry(locale_of(name)).or_default())
                .map_err(|mistake| source.locate(mistake))?;
        }
        let offers = manifest.offers(&id).map_err(|why| problem("provides", why.message))?;
        Ok(Self { id, path: path.to_owned(), manifest, offers, files, entry, translations, declaration })
    }

    /// Warns about the texts in the plugin's metadata and messages. Its menus are checked with the other menus.
    pub(super) fn add_warnings(&self, report: &mut Report) {
        if let (manifest, None) = &self.declaration {
            report.note_lost_text(manifest);
        }
        for (name, source) in self.files.iter().filter(|(name, _)| is_translation(name)) {
            report.note_lost_text(source);
            let messages = self.translations.get(&locale_of(name)).into_iter().flat_map(Translations::values);
            let templates: Vec<Template> = messages.filter_map(|markup| markup.parse().ok()).collect();
            report.add_warnings(source, templates.iter().flat_map(Template::warnings).map(Into::into));
        }
    }

    /// Creates a problem that points at one key of the plugin's metadata.
    pub fn problem(&self, key: &str, why: impl std::fmt::Display) -> ConfigProblem {
        problem_in(&self.declaration, key, why.to_string())
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        let texts = |package: &Self| {
            package.files.iter().map(|(name, source)| (name.clone(), source.text.clone())).collect::<Vec<_>>()
        };
        texts(self) == texts(other)
    }
}

fn problem_in((source, line): &(Source, Option<usize>), key: &str, why: String) -> ConfigProblem {
    line.map_or_else(|| source.problem_at(&[key], &why), |line| source.problem(line, &why))
}

/// Joins nested keys with dots. A list becomes one message with a line for each item.
fn flatten(written: &Tree, prefix: &str, into: &mut Translations) -> tree::ParseResult<()> {
    written.read::<indexmap::IndexMap<String, Tree>>()?.iter().try_for_each(|(key, value)| {
        let added = match value {
            Tree::Map(_) => flatten(value, &format!("{prefix}{key}."), into),
            _ => Template::source_of(value).and_then(|source| {
                source.parse::<Template>()?;
                into.insert(format!("{prefix}{key}"), source);
                Ok(())
            }),
        };
        added.map_err(|mistake| mistake.under(key))
    })
}
