//! `/gatehouse help`, and the `help` form of a command.

use super::call::Call;
use super::{Claim, Command, form};
use crate::rules::permissions::nodes;
use crate::services::Outcome;
use crate::text::messages::message;

pub(super) const HELP: Command =
    Command { name: "help", short_name: Claim::None, forms: &[form!("", nodes::PROXY_HELP, help)] };

/// Lists the forms of the typed command, or only those that start with `[command]`.
pub(super) async fn own_help(Call { sender, arguments, line, .. }: Call) -> Outcome {
    let own = line.split(' ').next().and_then(|name| sender.find(name));
    let start = arguments.get("command").to_lowercase();
    let usages = own.into_iter().flat_map(|own| sender.forms(own).map(move |form| (own, form)));
    let chosen = usages.filter(|(_, form)| form.syntax.0.starts_with(&start));
    Ok(chosen.map(|(own, form)| message!("command.help", usage = sender.usage(own, form))).collect())
}

async fn help(Call { sender, network, .. }: Call) -> Outcome {
    let usages = sender.commands().flat_map(|command| sender.forms(command).map(|form| sender.usage(command, form)));
    Ok(usages.map(|usage| message!("command.help", usage = usage)).chain(network.plugins.help(&sender)).collect())
}
