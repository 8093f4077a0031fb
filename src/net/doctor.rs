//! Checks each backend and reports what is wrong with it.
//!
//! A server gets one status request, one login that is never acknowledged, and console commands that change nothing.

pub mod console;

use std::io::ErrorKind;
use std::net::Ipv4Addr;
use std::path::Path;

use tokio::time::timeout;
use uuid::{Uuid, uuid};

use super::backends::{self, Fault, LoggedIn, STATUS_TIMEOUT};
use super::connection::{Link, LinkError};
use crate::config::Config;
use crate::hosting::Start;
use crate::hosting::properties::{self, Properties};
use crate::protocol::Version;
use crate::protocol::backend_login::{BackendLogin, Misconfiguration};
use crate::protocol::forwarding::{Forwarding, Identity};
use crate::protocol::frame::Threshold;
use crate::protocol::profile::Profile;
use crate::protocol::text::Text;
use crate::routing::Server;

/// No account can have a dot in its name, so this login cannot kick a real player.
const NAME: &str = "Gatehouse.Doctor";
/// This differs from the name's offline UUID, which reveals a server that ignores forwarding.
const ID: Uuid = uuid!("00000000-0000-4000-8000-0000000d0c70");
const MAX_QUOTED: usize = 200;

pub enum Finding {
    Sound(String),
    /// Something could be improved, but as far as is known players can play.
    Advice(String),
    Fault(String),
}

pub struct Examination<'a> {
    pub config: &'a Config,
    pub server: &'a Server,
    pub is_proxy_running: bool,
    pub may_log_in: bool,
}

impl Examination<'_> {
    pub async fn findings(self) -> Vec<Finding> {
        let mut findings = match backends::connect(self.server, self.config, None).await {
            Ok(link) => self.of_game_port(link).await,
            Err(fault) => match self.rest().filter(|_| is_port_closed(&fault)) {
                Some((why, folder)) => return self.at_rest(why, folder),
                None => vec![self.unreachable(&fault)],
            },
        };
        let settings = self.config.settings.servers.get(&self.server.label);
        if let Some(rcon) = settings.and_then(|own| own.rcon.as_ref()) {
            findings.extend(console::of_rcon(rcon).await);
        } else if self.is_proxy_running && settings.is_some_and(|own| own.has_console()) {
            findings.extend(console::of_pipes(self.config, &self.server.name).await);
        }
        findings
    }

    /// Returns the reason why a managed server does not have to be running, and the server's folder.
    fn rest(&self) -> Option<(&'static str, &Path)> {
        let site = self.config.sites.get(&self.server.name)?;
        let (process, _) = site.process.as_ref()?;
        let why = match process.start {
            _ if !process.loaded => "it is unloaded",
            _ if !self.is_proxy_running => "it starts with the proxy, which is not running",
            Start::OnDemand => "it is asleep until a player asks for it",
            Start::Always => return None,
        };
        Some((why, &site.folder))
    }

    fn at_rest(&self, why: &str, folder: &Path) -> Vec<Finding> {
        let mut findings = vec![Finding::Advice(format!("{why}, so only its {} was read", properties::FILE))];
        match Properties::read(folder) {
            _ if !folder.is_dir() => findings.push(Finding::Fault(format!(
                "there is no folder {}: make it, and put the server in it",
                folder.display()
            ))),
            Err(error) => findings.push(Finding::Fault(error.to_string())),
            Ok(properties) => {
                findings.extend(match properties.get("online-mode") {
                    Some(mode) if mode.eq_ignore_ascii_case("true") => {
                        Some(self.misconfigured(Misconfiguration::OnlineMode))
                    }
                    Some(_) => None,
                    None => Some(Finding::Advice(
                        "the game starts in online mode unless told not to: set online-mode=false there".into(),
                    )),
                });
                let threshold = properties.get("network-compression-threshold").and_then(|it| it.parse::<i32>().ok());
                findings.extend(threshold.map(|threshold| self.of_threshold(threshold.try_into().ok())));
            }
        }
        findings
    }

    fn unreachable(&self, fault: &Fault) -> Finding {
        let is_owned = self.config.sites.get(&self.server.name).is_some_and(|site| site.process.is_some());
        let remedy = match (is_port_closed(fault), is_owned) {
            (true, true) => "the proxy's log says whether it is still starting, or has crashed",
            (true, false) => "start it, or compare `address` with server-ip and server-port in its server.properties",
            (false, _) => "check the host in `address`, and any firewall between the two",
        };
        let cause = if let Fault::Link(error) = fault { error.to_string() } else { fault.to_string() };
        Finding::Fault(format!("it is unreachable ({cause}): {remedy}"))
    }

    async fn of_game_port(&self, link: Link) -> Vec<Finding> {
        let status = timeout(STATUS_TIMEOUT, backends::ask_status(link, self.server, Version::NEWEST.protocol())).await;
        let protocol = status.ok().flatten().and_then(|status| status.protocol());
        let version = protocol.and_then(Version::from_protocol);
        let mut findings = vec![match (protocol, version) {
            (_, Some(version)) if !self.server.forwarding.works_with(version) => {
                return vec![Finding::Fault(format!(
                    "it speaks {version}, which is too old for modern forwarding: \
                     give this server `forwarding: bungeeguard` or `legacy`"
                ))];
            }
            (_, Some(version)) => Finding::Sound(format!("it answers, and speaks {version}")),
            (Some(protocol), None) if self.server.takes_relays => {
                return vec![Finding::Sound(format!("it answers, and speaks protocol {protocol}, which is relayed"))];
            }
            (Some(protocol), None) => Finding::Advice(format!(
                "it names protocol {protocol}, and the proxy speaks {}: it needs ViaVersion, or `relay`",
                Version::supported_range()
            )),
            (None, None) => Finding::Sound("its port is open, though it does not tell its version".into()),
        }];
        if self.may_log_in {
            findings.extend(self.of_login(version).await);
        }
        findings
    }

    async fn of_login(&self, known: Option<Version>) -> Vec<Finding> {
        let Self { config, server, .. } = self;
        let identity = self.test_player();
        let version = known.unwrap_or(Version::NEWEST);
        let mut login = BackendLogin::new(version, &identity, server.forwarding, &config.secret);
        login.unforwarded_id = Profile::offline(NAME).id;
        let attempt = async {
            let link = backends::connect(server, config, None).await?;
            timeout(config.settings.limits.login_timeout.0, backends::converse(link, &mut login, version, None)).await?
        };
        vec![match attempt.await {
            Ok(LoggedIn { player_id, .. }) if player_id != ID && server.forwarding != Forwarding::None => {
                self.misconfigured(Misconfiguration::LegacyIsOff)
            }
            Ok(LoggedIn { link, .. }) => {
                let mode = format!("{:?}", server.forwarding).to_lowercase();
                let welcome = Finding::Sound(format!("it takes a login with `forwarding: {mode}`"));
                return vec![welcome, self.of_threshold(link.decoder.threshold)];
            }
            Err(Fault::Misconfigured(how)) => self.misconfigured(how),
            // If the server's version is unknown, the server may have refused only because of the version.
            Err(Fault::Refused(_)) if known.is_some() && login.is_yet_to_be_asked() => {
                self.misconfigured(Misconfiguration::ModernIsOff)
            }
            Err(Fault::Refused(reason)) => Finding::Advice(format!(
                "it refused the test player {NAME} on {version}, as a whitelist would, so not all was checked: {}",
                self.quoted(&reason)
            )),
            Err(fault @ Fault::NotReady) => Finding::Fault(format!("{fault}: try again when it is up")),
            Err(fault @ Fault::PerhapsMisconfigured(_)) => Finding::Fault(fault.to_string()),
            Err(fault @ (Fault::Link(_) | Fault::Slow(_))) => Finding::Fault(format!(
                "a login failed ({fault}): check that `address` is its game port, and that both or neither \
                 use `proxy-protocol`"
            )),
        }]
    }

    fn test_player(&self) -> Identity {
        Identity {
            profile: Profile { id: ID, name: NAME.into(), properties: Vec::new() },
            address: (Ipv4Addr::LOCALHOST, 0).into(),
            host: self.server.address.host.clone(),
            port: self.server.address.port,
            forge_mark: None,
            is_authenticated: false,
            chat_key: None,
            is_bedrock: false,
            floodgate_data: None,
        }
    }

    fn misconfigured(&self, how: Misconfiguration) -> Finding {
        let is_about_secret = matches!(how, Misconfiguration::WrongSecret | Misconfiguration::WrongToken);
        Finding::Fault(if is_about_secret && self.config.secret.expose().is_empty() {
            let file = self.config.settings.forwarding_secret_file.display();
            format!(
                "the proxy has no forwarding secret yet: put this server's in {file}, or start the proxy to make one"
            )
        } else {
            how.to_string()
        })
    }

    fn of_threshold(&self, theirs: Threshold) -> Finding {
        let written = |threshold: Threshold| threshold.map_or("-1".into(), |bytes| bytes.to_string());
        let (ours, theirs) = (written(self.config.threshold()), written(theirs));
        if ours == theirs {
            return Finding::Sound(format!("its compression threshold is the proxy's, {ours}"));
        }
        Finding::Advice(format!(
            "its compression threshold is {theirs} and the proxy's {ours}, so the proxy inflates or deflates packets \
             that it could pass on: set network-compression-threshold={ours} in its server.properties"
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

fn is_port_closed(fault: &Fault) -> bool {
    matches!(fault, Fault::Link(LinkError::Io(error)) if error.kind() == ErrorKind::ConnectionRefused)
}
