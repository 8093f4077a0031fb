//! Migrates older config files, and removes unknown names from them.

use std::path::Path;

use super::files::ConfigFiles;
use super::{Config, ConfigProblem, Report};

const VERSION_KEY: &str = "config-version";

/// Upgrades the files by one format version. The path is that of `proxy.yml`.
type Migration = fn(&mut ConfigFiles, &Path) -> Result<(), ConfigProblem>;

/// The first migration upgrades version 1 to version 2. A file with no version is version 1.
const MIGRATIONS: &[Migration] = &[];

/// Returns the files in the current format. Loading does this in memory, so old files keep working.
pub fn migrated(files: ConfigFiles, path: &Path) -> Result<ConfigFiles, ConfigProblem> {
    migrate(files, path, MIGRATIONS)
}

fn migrate(mut files: ConfigFiles, path: &Path, migrations: &[Migration]) -> Result<ConfigFiles, ConfigProblem> {
    let source = files.read(path)?;
    let newest = migrations.len() + 1;
    let written = source
        .tree()?
        .get(VERSION_KEY)
        .read::<Option<u32>>()
        .map_err(|mistake| source.locate(mistake.under(VERSION_KEY)))?;
    let pending = (written.unwrap_or(1) as usize).checked_sub(1).and_then(|done| migrations.get(done..));
    let pending = pending.ok_or_else(|| {
        source.problem_at(&[VERSION_KEY], format!("this file is for a newer Gatehouse. This release reads config versions up to {newest}. Update Gatehouse."))
    })?;
    for migration in pending {
        migration(&mut files, path)?;
        files.edit(path, &[VERSION_KEY], Some(newest.to_string().into()))?;
    }
    Ok(files)
}

/// Returns the files in the current format without unknown names, and the errors that those names had caused.
pub fn without_unknown_keys(
    path: &Path,
    commands: &[&str],
) -> Result<(ConfigFiles, Vec<ConfigProblem>), ConfigProblem> {
    let mut files = migrated(ConfigFiles::default(), path)?;
    let mut removed = Vec::new();
    loop {
        let mut report = Report::default();
        Config::load(&files, path, commands, &mut report);
        let Some(problem) = report.errors.into_iter().find(|problem| problem.is_removable) else {
            return Ok((files, removed));
        };
        let before = files.read(&problem.path)?.text;
        files.edit(&problem.path, &problem.key_path.iter().map(String::as_str).collect::<Vec<_>>(), None)?;
        if files.read(&problem.path)?.text == before {
            return Err(problem);
        }
        // The line number is dropped, because earlier removals may have shifted it.
        removed.push(ConfigProblem { line: None, ..problem });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_migrations_after_a_file_s_version_run_and_a_newer_file_is_refused() {
        let steps: [Migration; 2] = [
            |files, path| files.edit(path, &["a"], Some("x".into())),
            |files, path| files.edit(path, &["b"], Some("y".into())),
        ];
        let folder = tempfile::tempdir().unwrap();
        let (path, after) = (folder.path().join("proxy.yml"), |path: &Path, text| {
            std::fs::write(path, text).unwrap();
            migrate(ConfigFiles::default(), path, &steps).map(|files| files.read(path).unwrap().text.to_string())
        });
        assert_eq!(after(&path, "# mine\n").unwrap(), "# mine\na: x\nconfig-version: 3\nb: y\n");
        assert_eq!(after(&path, "config-version: 2\n").unwrap(), "config-version: 3\nb: y\n");
        assert_eq!(after(&path, "config-version: 3\n").unwrap(), "config-version: 3\n");
        assert!(after(&path, "config-version: 4").unwrap_err().message.contains("up to 3"));
    }
}
