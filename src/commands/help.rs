//! `/gatehouse help`, and the `help` form of a command.

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::rules::permissions::nodes;
use crate::services::CommandResult;
use crate::text::messages::message;

pub(super) const HELP: Command =
    Command { name: "help", short_name: ShortNamePolicy::None, forms: &[form!("", nodes::PROXY_HELP, help)] };

/// Lists the forms of the typed command, or only those that start with `[command]`.
pub(super) async fn command_help(CommandCall { sender, arguments, line, .. }: CommandCall) -> CommandResult {
    let own = line.split(' ').next().and_then(|name| sender.find(name));
    let start = arguments.get("command").to_lowercase();
    let usages = own.into_iter().flat_map(|own| sender.forms(own).map(move |form| (own, form)));
    let chosen = usages.filter(|(_, form)| form.syntax.0.starts_with(&start));
    Ok(chosen.map(|(own, form)| message!("command.help", usage = sender.usage(own, form))).collect())
}

async fn help(CommandCall { sender, services, .. }: CommandCall) -> CommandResult {
    let usages = sender.commands().flat_map(|command| sender.forms(command).map(|form| sender.usage(command, form)));
    Ok(usages.map(|usage| message!("command.help", usage = usage)).chain(services.plugins.help(&sender)).collect())
}
