//! `help [page]`: one line for each command, under its topic.

use super::entry::HelpEntry;
use super::{Page, described, help_command};
use crate::commands::CommandResult;
use crate::services::Sender;
use crate::text::messages::message;

pub fn show(sender: &Sender, entries: &[HelpEntry], page: usize) -> CommandResult {
    let page = Page::of(entries, sender, page)?;
    let mut lines = Vec::new();
    for group in page.items.chunk_by(|a, b| a.topic == b.topic) {
        lines.push(message!("help.list.topic").with_message("topic", group[0].topic.title()));
        for entry in group {
            let line = message!("help.list.entry", usage = entry.label, command = help_command(sender, entry.name()));
            lines.push(described(line, Some(&entry.description)));
        }
    }
    lines.push(message!("help.list.footer", command = help_command(sender, "<command>")));
    lines.extend(page.navigation(&help_command(sender, "")));
    Ok(lines)
}
