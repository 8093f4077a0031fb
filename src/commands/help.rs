//! `/gatehouse help`, and the `help` form of a command.

use super::{
    Argument, COMMANDS, Command, CommandCall, CommandResult, Form, ShortNamePolicy, Topic, find, form, prefix_for,
};
use crate::rules::permissions::nodes;
use crate::services::Sender;
use crate::text::messages::{Message, message};

pub const HELP: Command = Command {
    name: "help",
    topic: Topic::Proxy,
    description: "help.help",
    short_name: ShortNamePolicy::None,
    forms: &[form!([], nodes::PROXY_HELP, help).help("help.help", "help")],
};

pub(super) const SUBCOMMAND: Argument<String> = Argument::text("command", "help.argument.subcommand");

/// Lists the forms of the typed command, or only those that start with `[command]`.
pub(super) async fn command_help(call: CommandCall) -> CommandResult {
    let own = call.line.split(' ').next().and_then(|name| find(&call.sender, name));
    let start = call.optional(SUBCOMMAND)?.unwrap_or_default().to_lowercase();
    Ok(own.into_iter().flat_map(|own| usages(&call.sender, own, &start)).collect())
}

async fn help(CommandCall { sender, services, .. }: CommandCall) -> CommandResult {
    Ok(COMMANDS.iter().flat_map(|command| usages(&sender, command, "")).chain(services.plugins.help(&sender)).collect())
}

fn usages(sender: &Sender, command: &Command, start: &str) -> Vec<Message> {
    let forms =
        command.forms_for(sender).filter(|form| form.syntax.0.first().map_or("", |part| part.name).starts_with(start));
    let usage = |form: &Form| format!("{}{}", prefix_for(sender), command.usage(form.syntax.0));
    forms.map(|form| message!("command.help", usage = usage(form))).collect()
}
