//! Resolves a token to its owner and their current permissions.

use std::sync::Arc;
use std::time::Instant;

use jiff::Timestamp;
use uuid::Uuid;

use super::sign_ins::{Admin, SignIns};
use crate::config::http::Token;
use crate::model::{AccessListKind, HolderId};
use crate::protocol::profile::Profile;
use crate::rules::access_lists::NETWORK;
use crate::rules::permissions::nodes::WEB_USE;
use crate::rules::permissions::{Context, PermissionData, PermissionResolver};
use crate::services::access_lists::AccessListService;
use crate::services::permissions::{PermissionError, Permissions};
use crate::services::{Sender, SettingsHandle};

pub struct RemoteSender {
    /// The name that appears in the audit log.
    pub name: String,
    pub id: Uuid,
    /// An HTTP sender is on no server, so only global permission entries apply.
    pub resolver: PermissionResolver,
}

pub enum AuthError {
    Unknown,
    Unconfirmed,
    /// The admin has been banned, or has lost the node.
    Barred,
    Failed(PermissionError),
}

impl RemoteSender {
    /// `player` is `None` for a token or the console, whose names no player can have.
    fn new(name: String, player: Option<Uuid>, grants: PermissionData) -> Self {
        Self {
            id: player.unwrap_or_else(|| Profile::offline(&name).id),
            resolver: PermissionResolver { grants, context: Context::default(), now: Timestamp::now() },
            name,
        }
    }

    fn of_token(label: &str, token: &Token) -> Self {
        let nodes = token.permissions.iter().map(|permission| (permission.node.clone(), permission.value));
        Self::new(format!("the token {label}"), None, PermissionData::of_nodes(nodes.chain([(WEB_USE.into(), true)])))
    }
}

pub struct WebAuth {
    settings: SettingsHandle,
    access_lists: Arc<AccessListService>,
    permissions: Arc<Permissions>,
    pub sign_ins: SignIns,
}

impl WebAuth {
    pub fn new(settings: SettingsHandle, access_lists: Arc<AccessListService>, permissions: Arc<Permissions>) -> Self {
        Self { settings, access_lists, permissions, sign_ins: SignIns::default() }
    }

    /// Nothing is cached, so a change to permissions or tokens applies from the next request.
    pub async fn authenticate(&self, secret: &str) -> Result<Sender, AuthError> {
        let config = self.settings.config();
        let hash = blake3::hash(secret.as_bytes());
        let tokens = &config.settings.http.as_ref().ok_or(AuthError::Unknown)?.tokens;
        let remote = match tokens.iter().find(|(_, token)| blake3::hash(token.secret.expose().as_bytes()) == hash) {
            Some((label, token)) => RemoteSender::of_token(label, token),
            None => match self.sign_ins.admin_for_token(secret, Instant::now()).ok_or(AuthError::Unknown)? {
                (admin, true) => self.remote_of(admin).await?,
                (_, false) => return Err(AuthError::Unconfirmed),
            },
        };
        if remote.resolver.has(WEB_USE) { Ok(Sender::Remote(remote.into())) } else { Err(AuthError::Barred) }
    }

    async fn remote_of(&self, admin: Admin) -> Result<RemoteSender, AuthError> {
        let name = format!("{} (web)", admin.name());
        let Admin::Player(id, _) = admin else {
            return Ok(RemoteSender::new(name, None, PermissionData::of_nodes([("*".into(), true)])));
        };
        if self.access_lists.current().get(AccessListKind::Ban, NETWORK, &id.to_string(), Timestamp::now()).is_some() {
            return Err(AuthError::Barred);
        }
        let grants = self.permissions.grants(&HolderId::User(id)).await.map_err(AuthError::Failed)?;
        Ok(RemoteSender::new(name, Some(id), grants))
    }
}
