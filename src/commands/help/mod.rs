//! `/gatehouse help`, and the `help` form of a command.

mod details;
mod entry;
mod list;
#[cfg(test)]
mod reference;

use self::entry::HelpEntry;
use super::argument::Completion;
use super::syntax::Part;
use super::{
    Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, find, form, prefix_for,
};
use crate::rules::permissions::nodes;
use crate::services::Sender;
use crate::text::messages::{Message, message};

/// With its headings, a page fits in the 20 lines of the open chat window if few of its lines wrap.
const PAGE_SIZE: usize = 10;

const QUERY: Argument<String> = Argument::text("command", "help.argument.help-query").rest().completing(complete_query);
pub const SUBCOMMAND: Argument<String> = Argument::text("command", "help.argument.subcommand");

pub const HELP: Command = Command {
    name: "help",
    topic: Topic::Proxy,
    description: "help.help",
    short_name: ShortNamePolicy::None,
    forms: &[form!([[QUERY]], nodes::PROXY_HELP, help).help("help.help", "help queue leave")],
};

async fn help(call: CommandCall) -> CommandResult {
    let mut words = call.each(QUERY)?;
    let is_number = |word: &mut String| word.parse::<i128>().is_ok();
    // A number that is too large or negative reads as page 0, which never exists.
    let page = words.pop_if(is_number).map_or(1, |number| number.parse().unwrap_or(0));
    let entries = entry::all(&call.services, &call.sender);
    let Some((name, subcommand)) = words.split_first() else { return list::show(&call.sender, &entries, page) };

    let name = name.trim_start_matches('/');
    let own_name = find(&call.sender, name).map_or(name, |command| command.name);
    // The entries from the config come first, as their names do when a player types them.
    let found = entries
        .iter()
        .find(|entry| entry.is_named(name))
        .or_else(|| entries.iter().find(|entry| entry.is_named(own_name)));
    let known = entries.iter().flat_map(|entry| &entry.names).map(String::as_str);
    let entry = found.ok_or_else(|| message!("command.unknown", command = name).suggesting(name, known))?;
    details::show(&call.sender, entry, subcommand, page)
}

/// Explains the command that was typed, as in `/rwr help`.
pub async fn command_help(call: CommandCall) -> CommandResult {
    let name = call.line.split(' ').next().unwrap_or_default();
    let command = find(&call.sender, name).ok_or_else(|| message!("command.unknown", command = name))?;
    details::show(&call.sender, &HelpEntry::built_in(command, &call.sender), &call.each(SUBCOMMAND)?, 1)
}

fn complete_query(line: Completion<'_>) -> Vec<String> {
    let Some(name) = line.before.first() else {
        return entry::all(line.services, line.sender)
            .into_iter()
            .flat_map(|entry| entry.names.into_iter().next())
            .collect();
    };
    let forms = find(line.sender, name).into_iter().flat_map(|command| command.forms_for(line.sender));
    let keywords = forms.filter_map(|form| {
        let mut keywords = form.syntax.0.iter().filter(|part| part.spellings().next().is_some());
        let has_typed_words =
            line.before[1..].iter().all(|word| keywords.next().is_some_and(|part| part.accepts(word)));
        keywords.next().filter(|_| has_typed_words)
    });
    keywords.flat_map(Part::spellings).map(str::to_owned).collect()
}

/// Returns what the sender types to get help on `query`.
pub fn help_command(sender: &Sender, query: &str) -> String {
    format!("{}{} {query}", prefix_for(sender), HELP.name).trim_end().to_owned()
}

/// One page of a list. Only chat is paged, because a terminal can scroll.
struct Page<'a, T> {
    items: &'a [T],
    number: usize,
    count: usize,
}

impl<'a, T> Page<'a, T> {
    fn of(all: &'a [T], sender: &Sender, number: usize) -> Result<Self, CommandError> {
        let size = if matches!(sender, Sender::Player(..)) { PAGE_SIZE } else { all.len().max(1) };
        let count = all.len().div_ceil(size).max(1);
        if !(1..=count).contains(&number) {
            return Err(message!("help.page.unknown", pages = count).into());
        }
        Ok(Self { items: all.chunks(size).nth(number - 1).unwrap_or_default(), number, count })
    }

    /// Returns the line that leads to the other pages, if there are any. `command` shows the first page.
    fn navigation(&self, command: &str) -> Option<Message> {
        let to = |page: usize| format!("{command} {page}");
        let previous = (self.number > 1).then(|| message!("help.page.previous", command = to(self.number - 1)));
        let next = (self.number < self.count).then(|| message!("help.page.next", command = to(self.number + 1)));
        let position = message!("help.page.position", page = self.number, pages = self.count);
        (self.count > 1).then(|| previous.into_iter().chain(next).fold(position, Message::then))
    }
}

/// Appends a description to a line, if there is one.
fn described(line: Message, description: Option<&Message>) -> Message {
    match description {
        Some(description) => line.then(message!("plugin.dash")).then(description.clone()),
        None => line,
    }
}
