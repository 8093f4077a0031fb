//! The `permissions` section.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::rules::restrictions::Category;
use crate::yaml::tree::Tree;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct PermissionSettings {
    /// Whether players need a permission node to change the world.
    pub build: bool,
    pub deny: Vec<Category>,
    /// Each ladder lists its groups from lowest to highest.
    pub ladders: IndexMap<String, Vec<String>>,
    pub chat_format: Option<Tree>,
    pub tab_list_format: Option<Tree>,
}
