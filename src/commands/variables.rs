//! Commands for player variables, which let other tools pass information to the rules.

use super::common_arguments::KNOWN_PLAYER;
use super::{Argument, Command, CommandCall, CommandResult, ShortNamePolicy, Topic, form};
use crate::model::variable_key;
use crate::rules::permissions::nodes::VARIABLES_EDIT;
use crate::text::messages::message;

const KEY: Argument<String> = Argument::new("key", "help.argument.variable", |_, key| {
    variable_key(key).map_err(|_| message!("variable.refused", key = key).into())
});
const VALUE: Argument<String> = Argument::text("value", "help.argument.variable-value").rest();

pub const VARIABLE: Command = Command {
    name: "variable",
    topic: Topic::Rules,
    description: "help.variable",
    short_name: ShortNamePolicy::None,
    forms: &[
        form!([KNOWN_PLAYER, "list"], VARIABLES_EDIT, list)
            .help("help.variable.list", "variable Alex list")
            .rate_limited(),
        form!([KNOWN_PLAYER, "set", KEY, VALUE], VARIABLES_EDIT, set)
            .help("help.variable.set", "variable Alex set team red")
            .rate_limited(),
        form!([KNOWN_PLAYER, "unset", KEY], VARIABLES_EDIT, set)
            .help("help.variable.unset", "variable Alex unset team")
            .rate_limited(),
    ],
};

async fn list(call: CommandCall) -> CommandResult {
    let player = call.look_up(KNOWN_PLAYER).await?;
    let mut variables: Vec<_> = call.services.accounts.load(player).await?.variables.into_iter().collect();
    variables.sort_unstable();
    Ok(variables.into_iter().map(|(key, value)| message!("variable.value", key = key, value = value)).collect())
}

async fn set(call: CommandCall) -> CommandResult {
    let player = call.look_up(KNOWN_PLAYER).await?;
    let key = call.get(KEY)?;
    let value = call.optional(VALUE)?.unwrap_or_default();
    if !call.services.accounts.set_variable(player, key.clone(), value.clone()).await? {
        return Err(message!("variable.refused", key = call.text(KEY)?).into());
    }
    Ok(vec![message!("variable.value", key = key, value = value)])
}
