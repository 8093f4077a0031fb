//! Reloads the config while the proxy runs. An invalid config never replaces the current one.

use super::{Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::config::ConfigProblem;
use crate::config::files::ConfigFiles;
use crate::rules::permissions::nodes;
use crate::text::messages::message;

pub const RELOAD: Command = Command {
    name: "reload",
    topic: Topic::Proxy,
    description: "help.reload",
    short_name: ShortNamePolicy::None,
    forms: &[form!([], nodes::PROXY_RELOAD, reload).help("help.reload", "reload")],
};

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
    ) -> Result<(), CommandError> {
        self.services.reloader.change_config(change).await?;
        self.audit().await
    }
}
