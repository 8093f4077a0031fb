//! The sender of a command, and which commands they may run.

use std::sync::Arc;

use uuid::Uuid;

use super::web::Remote;
use crate::player::Handle;
use crate::rules::permissions::{Context, Standing};

#[derive(Clone)]
pub enum Sender {
    Console,
    Player(Arc<Handle>, Standing),
    /// A caller of the HTTP API.
    Remote(Arc<Remote>),
}

impl Sender {
    pub fn may(&self, node: &str) -> bool {
        self.standing().is_none_or(|standing| standing.has(node))
    }

    /// Checks a node on the given server. A node that is granted on one server does not apply to another.
    pub fn may_on(&self, server: &str, node: &str) -> bool {
        match self.standing() {
            Some(standing) if standing.context.server.as_deref() != Some(server) => {
                let context = Context { server: Some(server.into()), worlds: vec![server.into()] };
                Standing { context, ..standing.clone() }.has(node)
            }
            _ => self.may(node),
        }
    }

    /// Returns `None` for the console, which has every permission.
    pub fn standing(&self) -> Option<&Standing> {
        match self {
            Self::Console => None,
            Self::Player(_, standing) => Some(standing),
            Self::Remote(remote) => Some(&remote.standing),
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
