//! Parses the URL of LuckPerms' database. No error repeats the URL, because it holds a password.

use std::fmt;
use std::path::Path;

use mysql_async::{Opts, SslOpts};
use reqwest::Url;

use crate::store::db::PostgresServer;

#[derive(Debug, thiserror::Error)]
pub enum LocationError {
    #[error("write mysql://user:password@host/database, or postgres://user:password@host/database")]
    Malformed,
    #[error("the only options after ? are sslmode and sslrootcert")]
    UnknownOption,
    #[error("sslmode must be disable, prefer, require or verify-full")]
    UnknownSslMode,
    #[error("{0}")]
    Postgres(String),
}

#[derive(Clone, PartialEq, Eq)]
pub enum LuckPermsLocation {
    /// MySQL or MariaDB.
    MySql(Box<MySqlServer>),
    Postgres(Box<PostgresServer>),
}

#[derive(Clone, PartialEq, Eq)]
pub struct MySqlServer {
    pub(super) options: Opts,
    pub(super) tls: Option<SslOpts>,
    /// Whether to go on without encryption if the server does not offer it.
    pub(super) is_tls_optional: bool,
}

impl LuckPermsLocation {
    /// A certificate's path is relative to `folder`.
    pub fn parse(url: &str, folder: &Path) -> Result<Self, LocationError> {
        let (scheme, rest) = url.trim().split_once("://").ok_or(LocationError::Malformed)?;
        let rest = match rest.rsplit_once('@') {
            Some((credentials, address)) => format!("//{}@{address}", escape(credentials)),
            None => format!("//{rest}"),
        };
        match scheme.to_ascii_lowercase().as_str() {
            "mysql" | "mariadb" => MySqlServer::parse(&rest, folder).map(|server| Self::MySql(server.into())),
            "postgres" | "postgresql" => PostgresServer::parse(&rest, folder)
                .map(|server| Self::Postgres(server.into()))
                .map_err(|error| LocationError::Postgres(error.to_string())),
            _ => Err(LocationError::Malformed),
        }
    }
}

/// A password is usually copied from LuckPerms' config as it is, so the characters that would end it are escaped.
fn escape(credentials: &str) -> String {
    let escaped = |c: char| if "@/\\?# ".contains(c) { format!("%{:02X}", u32::from(c)) } else { c.to_string() };
    credentials.chars().map(escaped).collect()
}

impl MySqlServer {
    fn parse(rest: &str, folder: &Path) -> Result<Self, LocationError> {
        let mut url = Url::parse(&format!("mysql:{rest}")).map_err(|_| LocationError::Malformed)?;
        let mut mode = None;
        let mut authority = None;
        for (key, value) in url.query_pairs() {
            match &*key {
                "sslmode" => mode = Some(value.into_owned()),
                "sslrootcert" => authority = Some(folder.join(&*value)),
                _ => return Err(LocationError::UnknownOption),
            }
        }
        url.set_query(None);
        let options = Opts::from_url(url.as_str()).ok().filter(|options| options.db_name().is_some());

        let is_tls_optional = authority.is_none() && mode.as_deref().is_none_or(|mode| mode == "prefer");
        let tls = SslOpts::default();
        let tls = match (mode.as_deref(), authority) {
            (Some("disable"), _) => None,
            (None | Some("prefer" | "require"), None) => Some(tls.with_danger_accept_invalid_certs(true)),
            (Some("verify-full"), None) => Some(tls),
            (None | Some("prefer" | "require" | "verify-full"), Some(file)) => {
                Some(tls.with_root_certs(vec![file.into()]).with_disable_built_in_roots(true))
            }
            (Some(_), _) => return Err(LocationError::UnknownSslMode),
        };
        Ok(Self { options: options.ok_or(LocationError::Malformed)?, tls, is_tls_optional })
    }
}

/// Shows the URL without the user and the password.
impl fmt::Display for LuckPermsLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::MySql(server) => {
                let options = &server.options;
                let database = options.db_name().unwrap_or_default();
                write!(f, "mysql://{}:{}/{database}", options.ip_or_hostname(), options.tcp_port())
            }
            Self::Postgres(server) => server.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(url: &str) -> Result<LuckPermsLocation, LocationError> {
        LuckPermsLocation::parse(url, Path::new(""))
    }

    #[test]
    fn a_password_can_have_any_punctuation_and_is_never_shown() {
        for password in ["hunter2", "1/2@3?4#5:6 \\7", "100%", "[é]"] {
            let location = parse(&format!("MariaDB://me:{password}@db/mc?sslmode=require")).unwrap();
            assert_eq!(location.to_string(), "mysql://db:3306/mc");
            assert!(matches!(location, LuckPermsLocation::MySql(server) if server.options.pass() == Some(password)));
            assert_eq!(parse(&format!("postgres://me:{password}@db/mc")).unwrap().to_string(), "postgres://db/mc");
        }
    }

    #[test]
    fn an_error_names_the_cause_and_not_the_password() {
        let cases = [
            ("me:hunter2@db/mc", "mysql://user:password@host/database"),
            ("sqlite://me:hunter2@db/mc", "mysql://user:password@host/database"),
            ("mysql://me:hunter2@db", "mysql://user:password@host/database"),
            ("mysql://me:hunter2/mc", "mysql://user:password@host/database"),
            ("mysql://me@db/mc?hunter2", "the only options"),
            ("mysql://me@db/mc?sslmode=hunter2", "sslmode must be"),
            ("postgres://me:hunter2@db:port/mc", "postgres://user:password@host/database"),
        ];
        for (url, cause) in cases {
            let error = parse(url).err().unwrap().to_string();
            assert!(error.contains(cause) && !error.contains("hunter2"), "{url}: {error}");
        }
    }
}
