//! The sender of a command, and which commands they may run.

use std::sync::Arc;

use uuid::Uuid;

use super::web::RemoteSender;
use crate::player::PlayerHandle;
use crate::rules::permissions::{Context, PermissionResolver};

#[derive(Clone)]
pub enum Sender {
    Console,
    Player(Arc<PlayerHandle>, PermissionResolver),
    /// A caller of the HTTP API.
    Remote(Arc<RemoteSender>),
}

impl Sender {
    pub fn may(&self, node: &str) -> bool {
        self.resolver().is_none_or(|resolver| resolver.has(node))
    }

    /// Checks a node on the given server. A node that is granted on one server does not apply to another.
    pub fn may_on(&self, server: &str, node: &str) -> bool {
        match self.resolver() {
            Some(resolver) if resolver.context.server.as_deref() != Some(server) => {
                let context = Context { server: Some(server.into()), worlds: vec![server.into()] };
                PermissionResolver { context, ..resolver.clone() }.has(node)
            }
            _ => self.may(node),
        }
    }

    /// Returns `None` for the console, which has every permission.
    pub fn resolver(&self) -> Option<&PermissionResolver> {
        match self {
            Self::Console => None,
            Self::Player(_, resolver) => Some(resolver),
            Self::Remote(remote) => Some(&remote.resolver),
        }
    }

    /// Returns the key for the sender's selections and pending confirmations, or `None` for the console.
    pub fn id(&self) -> Option<Uuid> {
        match self {
            Self::Console => None,
            Self::Player(player, _) => Some(player.identity.profile.id),
            Self::Remote(remote) => Some(remote.id),
        }
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Console => "the console",
            Self::Player(handle, _) => handle.name(),
            Self::Remote(remote) => &remote.name,
        }
    }
}
