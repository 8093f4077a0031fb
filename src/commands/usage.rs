//! What a sender is told when a line fits none of a command's forms.

use super::help::{HELP, help_command};
use super::{Command, Form, prefix_for};
use crate::services::Sender;
use crate::text::messages::{Message, message};
use crate::yaml::spelling;

/// More forms than this are summed up in one line.
const MAX_USAGE_LINES: usize = 3;

pub fn usage_error(command: &Command, sender: &Sender, words: &[String]) -> Vec<Message> {
    let usage = |usage| message!("command.usage", usage = format!("{}{usage}", prefix_for(sender)));
    let mut lines: Vec<_> = intended_usages(command, sender, words).into_iter().map(usage).collect();
    if HELP.is_for(sender) {
        lines.push(message!("help.details.hint", command = help_command(sender, command.name)));
    }
    lines
}

/// Returns the usage of the form that the words were meant for, or of the few that they could be meant for.
fn intended_usages(command: &Command, sender: &Sender, words: &[String]) -> Vec<String> {
    let mut forms = command.candidates(sender, words);
    let matched = forms.iter().map(|form| form.syntax.progress(words)).max().unwrap_or(0);
    forms.retain(|form| form.syntax.progress(words) == matched);
    let next_part = |form: &Form| form.syntax.positional().nth(matched);

    // If the first wrong word is a misspelt keyword, only the forms with that keyword were meant.
    let keywords = forms.iter().filter_map(|form| next_part(form)).flat_map(|part| part.spellings());
    let wrong_word = forms.first().and_then(|form| form.syntax.without_flags(words).get(matched).copied());
    if let Some(keyword) = wrong_word.and_then(|word| spelling::nearest(word, keywords)) {
        forms.retain(|form| next_part(form).is_some_and(|part| part.spellings().any(|each| each == keyword)));
    }
    if forms.len() <= MAX_USAGE_LINES {
        return forms.iter().map(|form| command.usage(form.syntax.0)).collect();
    }

    let mut choices = Vec::new();
    for part in forms.iter().filter_map(|form| next_part(form)) {
        for choice in part.to_string().split('|') {
            if !choices.iter().any(|listed| listed == choice) {
                choices.push(choice.to_owned());
            }
        }
    }
    vec![format!("{} {} ...", command.usage(forms[0].syntax.positional().take(matched)), choices.join("|"))]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::commands::{find, syntax};

    #[test]
    fn only_the_form_that_was_meant_is_shown() {
        let cases = [
            ("pay Alex", "pay <player> <amount> [currency]"),
            ("queue move Alex", "queue move <player> <position>"),
            ("queue pause", "queue pause|resume <world>"),
            ("world delete", "world delete <world> [save] [--yes]"),
            ("world delte old", "world delete <world> [save] [--yes]"),
            ("world setspawn lobby 1 2", "world setspawn <world> <x> <y> <z> [yaw] [pitch]"),
            ("backup on survival renam", "backup on <server> rename <slot> <comment...>"),
            ("perm user Alex parent add", "perm user|group <name> parent add|addtemp <group> [options...]"),
            (
                "perm user Alex",
                "perm user|group <name> info|check|permission|parent|meta|clear|promote|demote|showtracks ...",
            ),
            ("backup", "backup make|back|del|rename|verify|list|abort|confirm|reload|on ..."),
            ("rwr region zzzzzz", "rwr region list|enable|disable|add|remove|addhere ..."),
        ];
        for (line, usage) in cases {
            let words = syntax::words(line);
            let command = find(&Sender::Console, &words[0]).unwrap();
            assert!(command.parse(&Sender::Console, &words[1..]).is_none(), "{line}");
            assert_eq!(intended_usages(command, &Sender::Console, &words[1..]), [usage], "{line}");
        }
    }
}
