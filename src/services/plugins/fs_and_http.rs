//! A plugin's access to the files and HTTP hosts that the config grants it.

use std::collections::BTreeMap;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use reqwest::{Client, Method, Url};
use serde_json::{Value as Json, json};

use super::request_error::RequestError;
use super::requests::{HostApi, RequestResult};
use crate::config::Source;
use crate::hosting::archive::ArchiveRoots;
use crate::services::scripting::FileOperation;

/// The maximum size of a file or an HTTP response.
const MAX_BYTES: usize = 4 << 20;
const MAX_NAMES: usize = 65_536;
const FETCH_TIMEOUT: Duration = Duration::from_secs(15);

impl HostApi {
    pub(super) async fn fetch(
        &self,
        url: &str,
        method: &str,
        headers: BTreeMap<String, String>,
        body: Option<String>,
    ) -> RequestResult {
        let url = Url::parse(url).map_err(|error| RequestError::invalid(format!("the URL is not valid: {error}")))?;
        let host = url.host_str().unwrap_or_default();
        let port = url.port_or_known_default().unwrap_or_default();
        let with_port = format!("{host}:{port}");
        // A host without a port only grants the scheme's default port.
        let is_granted = |granted: &String| {
            granted.eq_ignore_ascii_case(&with_port) || (granted.eq_ignore_ascii_case(host) && url.port().is_none())
        };
        if !self.settings.hosts.iter().any(is_granted) {
            return Err(
                self.missing_grant(&format!("{} among `hosts`", if url.port().is_some() { &with_port } else { host }))
            );
        }
        let method = Method::from_bytes(method.to_uppercase().as_bytes()).map_err(RequestError::invalid)?;
        let request = self.client().await?.request(method, url).body(body.unwrap_or_default());
        let request = headers.into_iter().fold(request, |request, (name, value)| request.header(name, value));
        let failed = |error: reqwest::Error| match (error.is_timeout(), error.is_connect()) {
            (true, _) => RequestError::HttpTimeout { host: with_port.clone(), seconds: FETCH_TIMEOUT.as_secs() },
            (_, true) => RequestError::Unreachable(with_port.clone()),
            _ => RequestError::Http(error.without_url()),
        };
        let mut response = request.send().await.map_err(failed)?;
        let mut body = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(failed)? {
            body.extend(chunk);
            if body.len() > MAX_BYTES {
                return Err(RequestError::too_large("the response", "4 MiB"));
            }
        }
        Ok(json!({ "status": response.status().as_u16(), "body": String::from_utf8_lossy(&body) }))
    }

    async fn client(&self) -> Result<&Client, RequestError> {
        let build = || Client::builder().redirect(reqwest::redirect::Policy::none()).timeout(FETCH_TIMEOUT).build();
        let building = async || tokio::task::spawn_blocking(build).await?.map_err(RequestError::Http);
        self.http.get_or_try_init(building).await
    }

    pub(super) async fn use_file(&self, path: String, action: FileOperation) -> RequestResult {
        let roots = ArchiveRoots { base: self.services.config().folder.clone(), folders: self.settings.files.clone() };
        let refusal = self.missing_grant(&format!("a folder that holds {path} among `files`"));
        let using = move || {
            let real = roots.resolve(&path).map_err(|_| refusal)?;
            run_file_operation(&real, action).map_err(|error| RequestError::File { path, error })
        };
        tokio::task::spawn_blocking(using).await?
    }
}

fn run_file_operation(path: &Path, action: FileOperation) -> io::Result<Json> {
    match action {
        FileOperation::Read => {
            let mut bytes = Vec::new();
            if std::fs::File::open(path)?.take(MAX_BYTES as u64 + 1).read_to_end(&mut bytes)? > MAX_BYTES {
                return Err(io::Error::other("the file is over 4 MiB"));
            }
            Source::decode(path, &bytes)
                .map(|source| json!(source.text))
                .map_err(|problem| io::Error::other(problem.message))
        }
        FileOperation::Write(text) if text.len() > MAX_BYTES => Err(io::Error::other("the text is over 4 MiB")),
        FileOperation::Write(_) if path.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        FileOperation::Write(text) => crate::config::files::replace(&Source::new(path, text)).map(|()| Json::Null),
        FileOperation::List => {
            let names =
                path.read_dir()?.take(MAX_NAMES).map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
            names.collect::<io::Result<std::collections::BTreeSet<_>>>().map(|names| json!(names))
        }
    }
}
