//! Checks each backend and reports what is wrong with it.
//!
//! A server gets one status request, one login that is never acknowledged, and console commands that change nothing.

pub mod console;

use std::io::ErrorKind;
use std::net::Ipv4Addr;
use std::path::Path;

use tokio::time::timeout;
use uuid::{Uuid, uuid};

use super::backends::{self, BackendConnection, BackendError, STATUS_TIMEOUT};
use super::connection::{Connection, ConnectionError};
use crate::config::Config;
use crate::hosting::StartMode;
use crate::hosting::properties::{self, Properties};
use crate::protocol::Version;
use crate::protocol::backend_login::{BackendLogin, Misconfiguration};
use crate::protocol::forwarding::{Forwarding, Identity};
use crate::protocol::frame::Threshold;
use crate::protocol::profile::Profile;
use crate::protocol::text::Text;
use crate::routing::Server;

/// No account can have a dot in its name, so this login cannot kick a real player.
const TEST_PLAYER_NAME: &str = "Gatehouse.Doctor";
/// This differs from the name's offline UUID, which reveals a server that ignores forwarding.
const TEST_PLAYER_ID: Uuid = uuid!("00000000-0000-4000-8000-0000000d0c70");
const MAX_QUOTED: usize = 200;

pub enum CheckResult {
    Passed(String),
    /// Something could be improved, but as far as is known players can play.
    Advice(String),
    Fault(String),
}

pub struct ServerCheck<'a> {
    pub config: &'a Config,
    pub server: &'a Server,
    pub is_proxy_running: bool,
    pub may_log_in: bool,
}

impl ServerCheck<'_> {
    pub async fn findings(self) -> Vec<CheckResult> {
        let mut findings = match backends::connect(self.server, self.config, None).await {
            Ok(connection) => self.check_game_port(connection).await,
            Err(fault) => match self.reason_not_running().filter(|_| is_port_closed(&fault)) {
                Some((why, folder)) => return self.check_stopped(why, folder),
                None => vec![self.unreachable(&fault)],
            },
        };
        let settings = self.config.settings.servers.get(&self.server.label);
        if let Some(rcon) = settings.and_then(|own| own.rcon.as_ref()) {
            findings.extend(console::check_rcon(rcon).await);
        } else if self.is_proxy_running && settings.is_some_and(|own| own.has_console()) {
            findings.extend(console::check_pipes(self.config, &self.server.name).await);
        }
        findings
    }

    /// Returns the reason why a managed server does not have to be running, and the server's folder.
    fn reason_not_running(&self) -> Option<(&'static str, &Path)> {
        let local_server = self.config.local_servers.get(&self.server.name)?;
        let (process, _) = local_server.process.as_ref()?;
        let why = match process.start {
            _ if !process.loaded => "the server is unloaded",
            _ if !self.is_proxy_running => "the server starts with the proxy, and the proxy is not running",
            StartMode::OnDemand => "the server is stopped until a player joins it",
            StartMode::Always => return None,
        };
        Some((why, &local_server.folder))
    }

    fn check_stopped(&self, why: &str, folder: &Path) -> Vec<CheckResult> {
        let mut findings = vec![CheckResult::Advice(format!("{why}, so only its {} was checked", properties::FILE))];
        match Properties::read(folder) {
            _ if !folder.is_dir() => findings.push(CheckResult::Fault(format!(
                "there is no folder {}: create the folder and put the server's files in it",
                folder.display()
            ))),
            Err(error) => findings.push(CheckResult::Fault(error.to_string())),
            Ok(properties) => {
                findings.extend(match properties.get("online-mode") {
                    Some(mode) if mode.eq_ignore_ascii_case("true") => {
                        Some(self.misconfigured(Misconfiguration::OnlineMode))
                    }
                    Some(_) => None,
                    None => Some(CheckResult::Advice(
                        "a server uses online mode by default: set online-mode=false in its server.properties".into(),
                    )),
                });
                let threshold = properties.get("network-compression-threshold").and_then(|it| it.parse::<i32>().ok());
                findings.extend(threshold.map(|threshold| self.check_threshold(threshold.try_into().ok())));
            }
        }
        findings
    }

    fn unreachable(&self, fault: &BackendError) -> CheckResult {
        let is_managed =
            self.config.local_servers.get(&self.server.name).is_some_and(|local_server| local_server.process.is_some());
        let remedy = match (is_port_closed(fault), is_managed) {
            (true, true) => "the proxy's log says whether the server is still starting or has crashed",
            (true, false) => {
                "start the server, or compare `address` with server-ip and server-port in its server.properties"
            }
            (false, _) => "check the host in `address`, and any firewall between the proxy and the server",
        };
        let cause = if let BackendError::Connection(error) = fault { error.to_string() } else { fault.to_string() };
        CheckResult::Fault(format!("the server is unreachable ({cause}): {remedy}"))
    }

    async fn check_game_port(&self, connection: Connection) -> Vec<CheckResult> {
        let status =
            timeout(STATUS_TIMEOUT, backends::request_status(connection, self.server, Version::NEWEST.protocol()))
                .await;
        let protocol = status.ok().flatten().and_then(|status| status.protocol());
        let version = protocol.and_then(Version::from_protocol);
        let mut findings = vec![match (protocol, version) {
            (_, Some(version)) if !self.server.forwarding.works_with(version) => {
                return vec![CheckResult::Fault(format!(
                    "the server runs {version}, which is too old for modern forwarding: \
                     give this server `forwarding: bungeeguard` or `legacy`"
                ))];
            }
            (_, Some(version)) => CheckResult::Passed(format!("the server answers, and runs {version}")),
            (Some(protocol), None) if self.server.accepts_relays => {
                return vec![CheckResult::Passed(format!(
                    "the server answers, and uses protocol {protocol}, which the proxy relays"
                ))];
            }
            (Some(protocol), None) => CheckResult::Advice(format!(
                "the server uses protocol {protocol}, but the proxy supports {}: install ViaVersion on the server, or set `relay` for it",
                Version::supported_range()
            )),
            (None, None) => {
                CheckResult::Passed("the server's port is open, but the server does not report its version".into())
            }
        }];
        if self.may_log_in {
            findings.extend(self.check_login(version).await);
        }
        findings
    }

    async fn check_login(&self, known: Option<Version>) -> Vec<CheckResult> {
        let Self { config, server, .. } = self;
        let identity = self.test_player();
        let version = known.unwrap_or(Version::NEWEST);
        let mut login = BackendLogin::new(version, &identity, server.forwarding, &config.secret);
        login.unforwarded_id = Profile::offline(TEST_PLAYER_NAME).id;
        let attempt = async {
            let connection = backends::connect(server, config, None).await?;
            timeout(config.settings.limits.login_timeout.0, backends::run_login(connection, &mut login, version, None))
                .await?
        };
        vec![match attempt.await {
            Ok(BackendConnection { player_id, .. })
                if player_id != TEST_PLAYER_ID && server.forwarding != Forwarding::None =>
            {
                self.misconfigured(Misconfiguration::LegacyIsOff)
            }
            Ok(BackendConnection { connection, .. }) => {
                let mode = format!("{:?}", server.forwarding).to_lowercase();
                let welcome = CheckResult::Passed(format!("the server accepts a login with `forwarding: {mode}`"));
                return vec![welcome, self.check_threshold(connection.decoder.threshold)];
            }
            Err(BackendError::Misconfigured(how)) => self.misconfigured(how),
            // If the server's version is unknown, the server may have refused only because of the version.
            Err(BackendError::Refused(_)) if known.is_some() && login.awaits_modern_query() => {
                self.misconfigured(Misconfiguration::ModernIsOff)
            }
            Err(BackendError::Refused(reason)) => CheckResult::Advice(format!(
                "the server refused the test player {TEST_PLAYER_NAME} on {version}, perhaps because of a whitelist, so some checks were skipped: {}",
                self.quoted(&reason)
            )),
            Err(fault @ BackendError::NotReady) => CheckResult::Fault(format!("{fault}: try again when it is running")),
            Err(fault @ BackendError::PerhapsMisconfigured(_)) => CheckResult::Fault(fault.to_string()),
            Err(fault @ (BackendError::Connection(_) | BackendError::Slow(_))) => CheckResult::Fault(format!(
                "a login failed ({fault}): check that `address` is the server's game port, and that the proxy \
                 and the server agree on `proxy-protocol`"
            )),
        }]
    }

    fn test_player(&self) -> Identity {
        Identity {
            profile: Profile { id: TEST_PLAYER_ID, name: TEST_PLAYER_NAME.into(), properties: Vec::new() },
            address: (Ipv4Addr::LOCALHOST, 0).into(),
            host: self.server.address.host.clone(),
            port: self.server.address.port,
            forge_marker: None,
            is_authenticated: false,
            chat_key: None,
            is_bedrock: false,
            floodgate_data: None,
        }
    }

    fn misconfigured(&self, how: Misconfiguration) -> CheckResult {
        let is_about_secret = matches!(how, Misconfiguration::WrongSecret | Misconfiguration::WrongToken);
        CheckResult::Fault(if is_about_secret && self.config.secret.expose().is_empty() {
            let file = self.config.settings.forwarding_secret_file.display();
            format!(
                "the proxy has no forwarding secret yet: put this server's secret in {file}, or start the proxy to create a secret"
            )
        } else {
            how.to_string()
        })
    }

    fn check_threshold(&self, theirs: Threshold) -> CheckResult {
        let written = |threshold: Threshold| threshold.map_or("-1".into(), |bytes| bytes.to_string());
        let (ours, theirs) = (written(self.config.threshold()), written(theirs));
        if ours == theirs {
            return CheckResult::Passed(format!(
                "the server and the proxy have the same compression threshold, {ours}"
            ));
        }
        CheckResult::Advice(format!(
            "the server's compression threshold is {theirs} but the proxy's is {ours}, which costs the proxy extra \
             CPU time: set network-compression-threshold={ours} in the server's server.properties"
        ))
    }

    /// Quotes a server's message. The result is shortened, hides the secret and escapes terminal control characters.
    fn quoted(&self, text: &Text) -> String {
        let words = match self.config.secret.expose() {
            "" => text.to_string(),
            secret => text.to_string().replace(secret, "***"),
        };
        format!("{:?}", words.chars().take(MAX_QUOTED).collect::<String>())
    }
}

fn is_port_closed(fault: &BackendError) -> bool {
    matches!(fault, BackendError::Connection(ConnectionError::Io(error)) if error.kind() == ErrorKind::ConnectionRefused)
}
