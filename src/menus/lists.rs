//! The lists that the proxy and its plugins provide for a menu to page through.

use std::sync::Arc;

use crate::lang::player_context::Local;
use crate::lang::plugin_extensions::PluginExtension;

#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ListProvider {
    Servers,
    Worlds,
    Queues,
    Backups,
    Resets,
    #[serde(alias = "all-player")]
    Players,
    #[serde(skip)]
    Plugin(Arc<PluginExtension>),
}

/// The values of a provider's [`keys`](Provider::keys), in their order.
pub type ListEntry = Vec<String>;

impl ListProvider {
    /// The placeholders of each entry. The first is the entry's name.
    pub fn keys(&self) -> Vec<String> {
        let keys: &[&str] = match self {
            Self::Plugin(extension) => return extension.keys.clone(),
            Self::Servers | Self::Worlds | Self::Queues => {
                &["entry", "entry_label", "entry_server", "entry_online", "entry_max", "entry_waiting", "entry_status"]
            }
            Self::Backups => &["entry", "entry_server", "entry_time", "entry_size", "entry_by", "entry_comment"],
            Self::Resets => &["entry", "entry_server", "entry_resets", "entry_schedule", "entry_next", "entry_phase"],
            Self::Players => &["entry", "entry_server", "player_name", "player_uuid"],
        };
        keys.iter().map(|key| (*key).to_owned()).collect()
    }

    pub(super) fn locals(&self, entry: &ListEntry) -> Vec<Local> {
        self.keys().into_iter().zip(entry.iter().cloned()).collect()
    }
}
