//! Reloads the config while the proxy runs. An invalid config never replaces the current one.

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::config::ConfigProblem;
use crate::config::files::ConfigFiles;
use crate::rules::permissions::nodes;
use crate::services::CommandResult;
use crate::text::messages::{Message, message};

pub const RELOAD: Command =
    Command { name: "reload", short_name: ShortNamePolicy::None, forms: &[form!("", nodes::PROXY_RELOAD, reload)] };

pub async fn reload(call: CommandCall) -> CommandResult {
    let warnings = call.services.reloader.change_config(|_| Ok(())).await?;
    Ok(warnings
        .iter()
        .map(|problem| message!("reload.warning", problem = problem))
        .chain([message!("reload.done")])
        .collect())
}

impl CommandCall {
    /// Edits the config files and reloads them. If either step fails, nothing changes.
    pub(super) async fn edit_config(
        &self,
        change: impl FnOnce(&mut ConfigFiles) -> Result<(), ConfigProblem> + Send + 'static,
    ) -> Result<(), Message> {
        self.services.reloader.change_config(change).await?;
        self.audit().await
    }
}
