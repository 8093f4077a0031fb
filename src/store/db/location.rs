//! Parses the `storage` setting.

use std::fmt;
use std::path::{Path, PathBuf};

use reqwest::Url;
use tokio_postgres::config::SslMode;

/// One page of the smallest size that SQLite has.
const MIN_DATABASE_SIZE: u64 = 512;

#[derive(Clone, PartialEq, Eq)]
pub enum DbLocation {
    Sqlite(PathBuf),
    Postgres(Box<PostgresServer>),
}

#[derive(Clone, PartialEq, Eq)]
pub struct PostgresServer {
    pub(super) config: tokio_postgres::Config,
    pub(super) trust: Trust,
    /// The URL for display, without the credentials.
    shown: String,
}

/// Which server certificates are accepted.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Trust {
    /// Any certificate. This is libpq's behaviour too, unless it is told to verify.
    Anyone,
    System,
    Authority {
        file: PathBuf,
        checks_host: bool,
    },
}

/// These errors never repeat the setting, because it may hold a password.
#[derive(Debug, thiserror::Error)]
pub enum LocationError {
    #[error("this is not a database. Use sqlite:data/gatehouse.db or postgres://user:password@host/database.")]
    UnknownScheme,
    #[error(
        "this is not a valid PostgreSQL URL ({0}). Use postgres://user:password@host/database. In a password, write \
         @ / ? # % as %40 %2F %3F %23 %25."
    )]
    InvalidUrl(String),
}

#[derive(Debug, thiserror::Error)]
pub enum LostDatabase {
    #[error(
        "the database file has only {0} bytes, so its data is gone. Restore it from a backup, or delete it to start \
         an empty network"
    )]
    Truncated(u64),
    #[error(
        "the database file is missing, but {} is still there. Restore the database from a backup, or delete that \
         file to start an empty network",
        .0.display()
    )]
    OnlyLogLeft(PathBuf),
}

impl Default for DbLocation {
    fn default() -> Self {
        Self::Sqlite(PathBuf::new())
    }
}

impl DbLocation {
    /// Paths are relative to `folder`.
    pub fn parse(written: &str, folder: &Path) -> Result<Self, LocationError> {
        let (scheme, rest) = written.trim().split_once(':').unwrap_or_default();
        match scheme.to_ascii_lowercase().as_str() {
            "sqlite" if !rest.is_empty() => Ok(Self::Sqlite(folder.join(rest.strip_prefix("//").unwrap_or(rest)))),
            "postgres" | "postgresql" => {
                PostgresServer::parse(rest, folder).map(|server| Self::Postgres(server.into()))
            }
            _ => Err(LocationError::UnknownScheme),
        }
    }

    /// Returns `false` for a missing SQLite file, which opening would create.
    pub fn may_exist(&self) -> bool {
        !matches!(self, Self::Sqlite(path) if !path.is_file())
    }

    /// Fails if the SQLite file has lost its contents. SQLite would treat it as new and delete its write-ahead log.
    pub fn check_not_truncated(&self) -> Result<(), LostDatabase> {
        let Self::Sqlite(path) = self else { return Ok(()) };
        let size = |path: &Path| path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let mut log = path.clone().into_os_string();
        log.push("-wal");
        match (size(path), size(log.as_ref())) {
            (Some(size @ ..MIN_DATABASE_SIZE), _) => Err(LostDatabase::Truncated(size)),
            (None, Some(1..)) => Err(LostDatabase::OnlyLogLeft(log.into())),
            _ => Ok(()),
        }
    }

    /// Lists the permission groups without creating, migrating or connecting to a database. Returns `None` if that is
    /// not possible.
    pub fn peek_group_names(&self) -> Option<Vec<String>> {
        match self {
            Self::Sqlite(path) if path.exists() => super::sqlite::peek_group_names(path).ok(),
            Self::Sqlite(_) => Some(Vec::new()),
            Self::Postgres(_) => None,
        }
    }

    /// Whether proxies on other machines can use this database.
    pub fn is_shared(&self) -> bool {
        matches!(self, Self::Postgres(_))
    }
}

impl PostgresServer {
    /// `rest` is the URL after its scheme and colon.
    pub fn parse(rest: &str, folder: &Path) -> Result<Self, LocationError> {
        let invalid = LocationError::InvalidUrl;
        let (base, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (mut verifies, mut authority, mut kept) = (false, None, Vec::new());
        let mut checks_host = false;
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            match pair.split_once('=') {
                Some(("sslmode", mode @ ("verify-ca" | "verify-full"))) => {
                    (verifies, checks_host) = (true, mode == "verify-full")
                }
                // `allow` accepts the same servers as `prefer`, which is the default.
                Some(("sslmode", "allow")) => {}
                Some(("sslrootcert", "system")) => verifies = true,
                Some(("sslrootcert", _)) => {
                    let url = Url::parse(&format!("file:///?{pair}")).map_err(|error| invalid(error.to_string()))?;
                    authority = url.query_pairs().next().map(|(_, path)| folder.join(&*path));
                }
                _ => kept.push(pair),
            }
        }
        let mut config: tokio_postgres::Config = format!("postgres:{base}?{}", kept.join("&"))
            .parse()
            .map_err(|error| invalid(super::postgres::error_chain(&error)))?;
        if config.get_hosts().is_empty() || base.matches('@').count() > 1 {
            return Err(invalid("it has no host, or more than one @".into()));
        }
        let trust = match authority {
            _ if config.get_ssl_mode() == SslMode::Disable => Trust::Anyone,
            Some(file) => Trust::Authority { file, checks_host },
            None if verifies => Trust::System,
            None => Trust::Anyone,
        };
        if trust != Trust::Anyone && config.get_ssl_mode() == SslMode::Prefer {
            config.ssl_mode(SslMode::Require);
        }
        let place = base.rsplit('@').next().unwrap_or_default().trim_start_matches('/');
        Ok(Self { config, trust, shown: format!("postgres://{place}") })
    }
}

impl fmt::Display for DbLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(f),
            Self::Postgres(server) => server.fmt(f),
        }
    }
}

impl fmt::Display for PostgresServer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.shown)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_is_never_shown() {
        let parse = |text| {
            DbLocation::parse(text, Path::new(""))
                .map_or_else(|error| error.to_string(), |location| location.to_string())
        };
        assert_eq!(
            parse("PostgreSQL://me:hunter2@db:5433/mc?sslmode=verify-full&password=hunter2"),
            "postgres://db:5433/mc"
        );
        for wrong in [
            "postgres://me:hun@ter2@db/mc",
            "postgres://me:hunter2@db:port/mc",
            "mysql://me:hunter2@db",
            "postgres://me:hunter2@db?sslmode=yes",
        ] {
            let error = parse(wrong);
            assert!(error.contains("user:password@host") && !error.contains("ter2"), "{error}");
        }
    }
}
