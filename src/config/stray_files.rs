//! Warns about files that look like config files, but have a name that is not loaded.

use std::path::Path;

use super::{ConfigProblem, Report, Settings, files};

/// Text editors add the first endings. The others are typing mistakes.
const WRONG_ENDINGS: [&str; 11] =
    [".yml.txt", ".yaml.txt", ".json.txt", ".yml.rtf", ".yaml.rtf", ".ym", ".yl", ".ylm", ".yam", ".yalm", ".ymal"];

/// `main` is the path of `proxy.yml`.
pub fn check(main: &Path, settings: &Settings, report: &mut Report) {
    let is_server = |name: &str| settings.servers.keys().any(|server| server.to_lowercase() == name);
    let mut warn = |path: &Path, right_name: &str| {
        let warning =
            format!("this file is not loaded, because its name does not end in .yml. Rename it to {right_name}.");
        report.warnings.push(ConfigProblem::in_file(path, warning));
    };
    for folder in files::FOLDERS {
        for path in files::list(&main.with_file_name(folder)).unwrap_or_default() {
            let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
            let world = Some(name.trim_end_matches(".txt")).filter(|stem| folder == "worlds" && is_server(stem));
            let stem = WRONG_ENDINGS.iter().find_map(|ending| name.strip_suffix(ending)).or(world);
            if let Some(stem) = stem.filter(|_| path.is_file() && !name.starts_with('.')) {
                warn(&path, &format!("{stem}.yml"));
            }
        }
    }
    let copy = main.with_added_extension("txt");
    if copy.is_file() {
        warn(&copy, &main.file_name().unwrap_or_default().to_string_lossy());
    }
}
