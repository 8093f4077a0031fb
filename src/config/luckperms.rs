//! Checks the `permissions.luckperms` section.

use std::path::Path;
use std::time::Duration;

use super::{ConfigProblem, Source, name};
use crate::rules::permissions::LuckPermsSettings;
use crate::store::luckperms::{LuckPermsDatabase, LuckPermsLocation};

const MIN_POLL_INTERVAL: Duration = Duration::from_secs(1);

/// Returns `None` if the permissions are in the proxy's own database.
pub fn location(
    source: &Source,
    settings: &LuckPermsSettings,
    folder: &Path,
) -> Result<Option<LuckPermsLocation>, ConfigProblem> {
    let problem = |key, message: &str| source.problem_at(&["permissions", "luckperms", key], message.to_owned());
    name("server", &settings.server).map_err(|why| problem("server", &why.to_string()))?;
    if !LuckPermsDatabase::is_table_prefix(&settings.table_prefix) {
        return Err(problem("table-prefix", "use only letters, digits, _ and -, for example luckperms_"));
    }
    if settings.poll_interval.0 < MIN_POLL_INTERVAL {
        return Err(problem("poll-interval", "this must be at least 1s"));
    }
    let defaults = LuckPermsSettings::default();
    let needs_url = "this has no effect without `url`, which says where LuckPerms' database is";
    match &settings.url {
        Some(url) => {
            LuckPermsLocation::parse(url.expose(), folder).map(Some).map_err(|why| problem("url", &why.to_string()))
        }
        None if settings.table_prefix != defaults.table_prefix => Err(problem("table-prefix", needs_url)),
        None if settings.poll_interval != defaults.poll_interval => Err(problem("poll-interval", needs_url)),
        None => Ok(None),
    }
}
