//! The conditions, actions, placeholders and lists that plugins add to the language.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{actions, conditions, placeholders};
use crate::yaml::spelling::same_key;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    Condition,
    Action,
    Placeholder,
    List,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Offer {
    pub plugin: String,
    pub role: Role,
    pub name: String,
    /// The placeholders of a list's entries. The first is the entry's name.
    pub keys: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Provided(pub Vec<Arc<Offer>>);

impl Provided {
    pub fn find(&self, role: Role, name: &str) -> Option<&Arc<Offer>> {
        self.0.iter().find(|offer| offer.role == role && same_key(&offer.name, name))
    }

    pub fn names(&self, role: Role) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |offer| offer.role == role).map(|offer| offer.name.as_str())
    }
}

impl Offer {
    pub fn is_built_in(&self) -> bool {
        match self.role {
            Role::Condition => conditions::is_built_in(&self.name),
            Role::Action => actions::is_built_in(&self.name),
            Role::Placeholder => placeholders::is_known(&self.name),
            Role::List => false,
        }
    }
}

impl std::fmt::Display for Offer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the {} `{}`", format!("{:?}", self.role).to_lowercase(), self.name)
    }
}
