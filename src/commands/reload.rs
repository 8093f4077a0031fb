//! Reloads the config while the proxy runs. An invalid config never replaces the current one.

use super::call::Call;
use super::{Claim, Command, form};
use crate::config::Problem;
use crate::config::files::Files;
use crate::rules::permissions::nodes;
use crate::services::Outcome;
use crate::text::messages::{Message, message};

pub const RELOAD: Command =
    Command { name: "reload", short_name: Claim::None, forms: &[form!("", nodes::PROXY_RELOAD, reload)] };

pub async fn reload(call: Call) -> Outcome {
    let warnings = call.network.change_files(|_| Ok(())).await?;
    Ok(warnings
        .iter()
        .map(|problem| message!("reload.warning", problem = problem))
        .chain([message!("reload.done")])
        .collect())
}

impl Call {
    /// Edits the config files and reloads them. If either step fails, nothing changes.
    pub(super) async fn edit_files(
        &self,
        change: impl FnOnce(&mut Files) -> Result<(), Problem> + Send + 'static,
    ) -> Result<(), Message> {
        self.network.change_files(change).await?;
        self.audit().await
    }
}
