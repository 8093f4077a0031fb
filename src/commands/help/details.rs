//! `help <command> [subcommand]`: usage, arguments, permission and an example.

use super::entry::{FormHelp, HelpEntry};
use super::{Page, described, help_command};
use crate::commands::CommandResult;
use crate::services::Sender;
use crate::text::messages::{Message, message};

/// In chat, more forms than this get one line each, with the rest in a tooltip.
const MAX_FORMS_IN_FULL: usize = 4;

pub fn show(sender: &Sender, entry: &HelpEntry, subcommand: &[String], page: usize) -> CommandResult {
    let mut lines = Vec::new();
    let mut forms = matching_forms(entry, subcommand);
    let mut query = [&[entry.name().to_owned()], subcommand].concat().join(" ");
    if forms.is_empty() {
        lines.push(message!("help.details.no-subcommand", command = entry.name(), subcommand = subcommand.join(" ")));
        forms = entry.forms.iter().collect();
        query = entry.name().to_owned();
    }
    let page = Page::of(&forms, sender, page)?;
    if forms.len() > 1 {
        lines.push(described(message!("help.details.title", command = entry.label), Some(&entry.description)));
    }
    if forms.len() <= MAX_FORMS_IN_FULL || !matches!(sender, Sender::Player(..)) {
        lines.extend(forms.iter().flat_map(|form| in_full(form)));
        return Ok(lines);
    }
    for form in page.items {
        let line = message!("help.details.form", usage = form.usage, command = fixed_start(&form.usage));
        lines.push(described(line.with_message("details", Message::lines(in_full(form))), form.description.as_ref()));
    }
    let subcommand_help = help_command(sender, &format!("{} <subcommand>", entry.name()));
    lines.push(message!("help.details.footer", command = subcommand_help));
    lines.extend(page.navigation(&help_command(sender, &query)));
    Ok(lines)
}

/// Returns the forms that have these keywords in this order. If none has, the words may be the starts of keywords.
fn matching_forms<'a>(entry: &'a HelpEntry, words: &[String]) -> Vec<&'a FormHelp> {
    let find = |is_match: fn(&str, &str) -> bool| -> Vec<_> {
        let has_words = |form: &&FormHelp| {
            let usage = form.usage.to_lowercase();
            let mut parts = usage.split(' ').skip_while(|word| !entry.is_named(word.trim_start_matches('/'))).skip(1);
            words.iter().map(|word| word.to_lowercase()).all(|word| {
                parts.any(|part| {
                    !part.starts_with(['<', '[']) && part.split('|').any(|keyword| is_match(keyword, &word))
                })
            })
        };
        entry.forms.iter().filter(has_words).collect()
    };
    let exact = find(|keyword, word| keyword == word);
    if exact.is_empty() { find(|keyword, word| keyword.starts_with(word)) } else { exact }
}

fn in_full(form: &FormHelp) -> Vec<Message> {
    let mut lines = vec![described(message!("command.help", usage = form.usage), form.description.as_ref())];
    for (argument, description) in &form.arguments {
        lines.push(
            message!("help.details.argument", argument = argument).with_message("description", description.clone()),
        );
    }
    if !form.permissions.is_empty() {
        lines.push(message!("help.details.permission", permission = form.permissions.join(", ")));
    }
    lines.extend(form.example.iter().map(|example| message!("help.details.example", example = example)));
    lines
}

/// Returns a usage line up to the first word that the sender has to choose.
fn fixed_start(usage: &str) -> String {
    let is_fixed = |word: &&str| !word.contains(['<', '[', '|']);
    usage.split(' ').take_while(is_fixed).flat_map(|word| [word, " "]).collect()
}
