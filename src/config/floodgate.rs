//! The `floodgate` section, which lets Bedrock players in.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use super::{ConfigProblem, Source};
use crate::protocol::floodgate::Floodgate;
use crate::protocol::profile::is_valid_name;

const MAX_PREFIX: usize = 4;
const GLOBAL_LINK_SERVER: &str = "https://api.geysermc.org";

#[derive(Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub struct FloodgateSettings {
    key_file: PathBuf,
    prefix: Option<String>,
    global_linking: Option<bool>,
    link_server: Option<String>,
}

impl FloodgateSettings {
    pub fn load(&self, source: &Source, folder: &Path) -> Result<Floodgate, ConfigProblem> {
        let prefix = self.prefix.as_deref().unwrap_or(".");
        let path = folder.join(&self.key_file);
        if !(is_valid_name(prefix) && prefix.len() <= MAX_PREFIX && prefix.contains(['.', '-'])) {
            let problem = format!(
                "`prefix` must be up to {MAX_PREFIX} characters and have a . or a -, so that a Bedrock name never matches a Java name. For example, use \"be.\""
            );
            return Err(source.problem_at(&["floodgate", "prefix"], problem));
        }
        let link_server = self.link_server.as_deref().unwrap_or(GLOBAL_LINK_SERVER).trim().trim_end_matches('/');
        if !reqwest::Url::parse(link_server).is_ok_and(|url| matches!(url.scheme(), "http" | "https")) {
            let problem = format!("`link-server` must be a base URL, such as {GLOBAL_LINK_SERVER}.");
            return Err(source.problem_at(&["floodgate", "link-server"], problem));
        }
        let key = Source::read_bytes(&path)?;
        Floodgate::new(&key, prefix, (self.global_linking != Some(false)).then(|| link_server.to_owned())).ok_or_else(
            || {
                let advice =
                    "Copy Geyser's key.pem as a binary file, or give both programs a new file of 16 random bytes.";
                ConfigProblem::in_file(
                    &path,
                    format!("Floodgate's key is 16 bytes, but this file has {}. {advice}", key.len()),
                )
            },
        )
    }
}
