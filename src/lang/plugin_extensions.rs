//! The conditions, actions, placeholders and lists that plugins add to the language.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::{actions, conditions, placeholders};
use crate::yaml::spelling::same_key;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum ExtensionKind {
    Condition,
    Action,
    Placeholder,
    List,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct PluginExtension {
    pub plugin: String,
    pub role: ExtensionKind,
    pub name: String,
    /// The placeholders of a list's entries. The first is the entry's name.
    pub keys: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct PluginExtensions(pub Vec<Arc<PluginExtension>>);

impl PluginExtensions {
    pub fn find(&self, role: ExtensionKind, name: &str) -> Option<&Arc<PluginExtension>> {
        self.0.iter().find(|extension| extension.role == role && same_key(&extension.name, name))
    }

    pub fn names(&self, role: ExtensionKind) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |extension| extension.role == role).map(|extension| extension.name.as_str())
    }
}

impl PluginExtension {
    pub fn is_built_in(&self) -> bool {
        match self.role {
            ExtensionKind::Condition => conditions::is_built_in(&self.name),
            ExtensionKind::Action => actions::is_built_in(&self.name),
            ExtensionKind::Placeholder => placeholders::is_known(&self.name),
            ExtensionKind::List => false,
        }
    }
}

impl std::fmt::Display for PluginExtension {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the {} `{}`", format!("{:?}", self.role).to_lowercase(), self.name)
    }
}
