//! The `http` section of `proxy.yml`.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::str::FromStr;

use indexmap::IndexMap;
use reqwest::Url;
use serde::Deserialize;

use super::{Report, Settings, Source, name};
use crate::protocol::forwarding::Secret;
use crate::rules::permissions::edit;
use crate::yaml::InvalidValue;
use crate::yaml::deserialize_from_str;
use crate::yaml::spelling::same_key;
use crate::yaml::tree::ParseError;

const DEFAULT_PORT: u16 = 25580;
/// Token guesses are not rate-limited, so a token must be too long to guess.
const MIN_SECRET_LEN: usize = 24;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct HttpSettings {
    pub bind: Bind,
    /// The URL that browsers use, if it differs from the bind address.
    pub url: Option<PublicUrl>,
    /// Additional host names that requests may use.
    pub hosts: Vec<String>,
    pub tokens: IndexMap<String, Token>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct Token {
    pub secret: Secret,
    pub permissions: Vec<Permission>,
}

/// An IP address and a port. A port alone means loopback.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bind(pub SocketAddr);

impl Default for Bind {
    fn default() -> Self {
        Self((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into())
    }
}

impl FromStr for Bind {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let text = text.trim();
        let port = text.strip_prefix("localhost:").unwrap_or(text).parse::<u16>();
        let address = port.map(|port| (Ipv4Addr::LOCALHOST, port).into()).or_else(|_| text.parse());
        address
            .map(Self)
            .map_err(|_| InvalidValue::new(text, "an IP address and a port", "Use an address such as 127.0.0.1:25580."))
    }
}

/// A base URL that ends in a slash.
#[derive(Debug)]
pub struct PublicUrl(pub Url);

impl FromStr for PublicUrl {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_plain = |url: &Url| {
            let has_more = url.query().is_some() || url.fragment().is_some() || url.authority().contains('@');
            matches!(url.scheme(), "http" | "https") && !has_more
        };
        let url = Url::parse(&format!("{}/", text.trim().trim_end_matches('/'))).ok().filter(is_plain);
        url.map(Self)
            .ok_or_else(|| InvalidValue::new(text, "a site's address", "Use a URL such as https://admin.example.org."))
    }
}

/// A permission node. A leading minus denies the node.
#[derive(Debug)]
pub struct Permission {
    pub node: String,
    pub value: bool,
}

impl FromStr for Permission {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (node, value) = text.trim().strip_prefix('-').map_or((text.trim(), true), |node| (node, false));
        Ok(Self { node: edit::parse_node(node).map_err(ParseError::new)?, value })
    }
}

deserialize_from_str!(Bind);
deserialize_from_str!(PublicUrl);
deserialize_from_str!(Permission);

impl HttpSettings {
    /// The settings that only a restart can change.
    pub(super) fn restart_only_settings(&self) -> Bind {
        self.bind
    }

    /// Whether a request may use this host name. Unknown names are refused to prevent DNS rebinding.
    pub fn accepts_host(&self, host: &str) -> bool {
        let public = self.url.as_ref().and_then(|url| url.0.host_str());
        let mut names = self.hosts.iter().map(String::as_str).chain(public).chain(["localhost"]);
        host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok() || names.any(|name| name.eq_ignore_ascii_case(host))
    }
}

pub(super) fn check(source: &Source, settings: &Settings, report: &mut Report) {
    let Some(http) = &settings.http else {
        if source.tree().is_ok_and(|tree| tree.entries().iter().any(|(key, _)| same_key(key, "http"))) {
            let warning =
                "`http` is empty, so the dashboard stays off. To turn it on with the defaults, write `http: {}`.";
            report.warnings.push(source.problem_at(&["http"], warning));
        }
        return;
    };
    if !http.bind.0.ip().is_loopback() && http.url.as_ref().is_none_or(|url| url.0.scheme() != "https") {
        let warning = "other machines can reach this address, and tokens are sent without encryption. \
                       Put a web server with HTTPS in front of it, and set `url` to that server's address.";
        report.warnings.push(source.problem_at(&["http", "bind"], warning));
    }
    for host in &http.hosts {
        report.keep(name("host", host).map_err(|why| source.problem_at(&["http", "hosts"], why)));
    }
    for (index, (label, token)) in http.tokens.iter().enumerate() {
        let secret = token.secret.expose();
        let duplicate = http.tokens.iter().take(index).find(|(_, earlier)| earlier.secret == token.secret);
        let fault = match duplicate {
            _ if secret.len() < MIN_SECRET_LEN || !secret.bytes().all(|byte| byte.is_ascii_graphic()) => Some(format!(
                "a token's secret must be at least {MIN_SECRET_LEN} ASCII characters with no spaces. \
                 You can make one with: openssl rand -hex 24"
            )),
            Some((other, _)) => Some(format!("`{other}` has the same secret. Give each token its own secret.")),
            None => name("token", label).err().map(|error| error.to_string()),
        };
        report.errors.extend(fault.map(|why| source.problem_at(&["http", "tokens", label], why)));
    }
}
