//! The `permissions` section.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::rules::restrictions::Category;
use crate::yaml::tree::Tree;

#[derive(Debug, Default, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct PermissionSettings {
    /// Whether changing the world takes a node.
    pub build: bool,
    pub deny: Vec<Category>,
    /// Each from its lowest group to its highest.
    pub ladders: IndexMap<String, Vec<String>>,
    pub chat_format: Option<Tree>,
    pub tab_list_format: Option<Tree>,
}
