//! Commands for player variables, which let other tools pass information to the rules.

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::model::variable_key;
use crate::rules::permissions::nodes::VARIABLES_EDIT;
use crate::services::CommandResult;
use crate::text::messages::message;

pub const VARIABLE: Command = Command {
    name: "variable",
    short_name: ShortNamePolicy::None,
    forms: &[
        form!("<player> list", VARIABLES_EDIT, list),
        form!("<player> set <key> <value...>", VARIABLES_EDIT, set),
        form!("<player> unset <key>", VARIABLES_EDIT, set),
    ],
};

async fn list(call: CommandCall) -> CommandResult {
    let player = call.services.directory.known(call.arguments.get("player")).await?;
    let mut variables: Vec<_> = call.services.accounts.load(player).await?.variables.into_iter().collect();
    variables.sort_unstable();
    Ok(variables.into_iter().map(|(key, value)| message!("variable.value", key = key, value = value)).collect())
}

async fn set(call: CommandCall) -> CommandResult {
    let written = call.arguments.get("key");
    let value = call.arguments.all("value").collect::<Vec<_>>().join(" ");
    let player = call.services.directory.known(call.arguments.get("player")).await?;
    let refusal = message!("variable.refused", key = written);
    let key = variable_key(written).map_err(|_| refusal.clone())?;
    let stored = call.services.accounts.set_variable(player, key.clone(), value.clone()).await?;
    if stored { Ok(vec![message!("variable.value", key = key, value = value)]) } else { Err(refusal) }
}
