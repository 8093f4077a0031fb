//! Generates the command reference in `docs/commands.md`, and fails when that is out of date.

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use super::entry::{FormHelp, HelpEntry};
use crate::commands::{COMMAND_ALIASES, COMMANDS, Command, ShortNamePolicy};
use crate::rules::permissions::nodes;
use crate::services::Sender;
use crate::text::messages::Message;

const START: &str =
    "<!-- The reference is generated. Run `UPDATE_DOCS=1 cargo test --lib reference` to update it. -->\n";
const END: &str = "<!-- End of the generated reference. -->\n";

fn reference() -> String {
    let mut commands: Vec<_> = COMMANDS.iter().collect();
    commands.sort_by_key(|command| command.topic);
    let mut blocks = Vec::new();
    for group in commands.chunk_by(|a, b| a.topic == b.topic) {
        blocks.push(format!("## {}", group[0].topic.title()));
        blocks.extend(group.iter().flat_map(|command| section(command)));
    }
    format!("\n{}\n\n", blocks.join("\n\n"))
}

fn section(command: &Command) -> Vec<String> {
    let entry = HelpEntry::built_in(command, &Sender::Console);
    let name = command.name;
    let in_chat = match command.short_name {
        ShortNamePolicy::Take => format!("In chat, type `/{name}`."),
        ShortNamePolicy::Yield => format!("In chat, type `/{name}` or `/gatehouse {name}`."),
        ShortNamePolicy::None => format!("In chat, type `/gatehouse {name}`."),
    };
    let aliases = COMMAND_ALIASES.iter().filter(|(_, own)| *own == name);
    let aliases: Vec<_> = aliases.map(|(alias, _)| format!(" Another name for `{name}` is `{alias}`.")).collect();
    let rows: Vec<_> = entry.forms.iter().map(row).collect();
    let mut blocks = vec![
        format!("### `{name}`"),
        format!("{} {in_chat}{}", entry.description, aliases.concat()),
        format!("| Usage | What it does | Permission | Example |\n|---|---|---|---|\n{}", rows.join("\n")),
    ];
    let mut seen = BTreeSet::new();
    let arguments = entry.forms.iter().flat_map(|form| &form.arguments).map(|(argument, description)| {
        format!(
            "- `{}`: {}",
            argument.trim_matches(['<', '>', '[', ']', '.']),
            description.to_string().replace('*', r"\*")
        )
    });
    let arguments: Vec<_> = arguments.filter(|line| seen.insert(line.clone())).collect();
    if !arguments.is_empty() {
        blocks.push(arguments.join("\n"));
    }
    blocks
}

fn row(form: &FormHelp) -> String {
    let permission = |node: &String| format!("`{node}`{}", if nodes::default_value(node) { " (everyone)" } else { "" });
    let cells = [
        format!("`{}`", form.usage),
        form.description.iter().map(Message::to_string).collect(),
        form.permissions.iter().map(permission).collect(),
        format!("`{}`", form.example.as_deref().unwrap_or_default()),
    ];
    format!("| {} |", cells.map(|cell| cell.replace('|', r"\|")).join(" | "))
}

#[test]
fn the_manual_has_the_current_command_reference() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs/commands.md");
    let page = fs::read_to_string(&path).unwrap().replace("\r\n", "\n");
    let (before, rest) = page.split_once(START).expect("the page marks the start of the reference");
    let (written, after) = rest.split_once(END).expect("the page marks the end of the reference");
    if std::env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, [before, START, &reference(), END, after].concat()).unwrap();
    } else {
        assert!(
            written == reference(),
            "docs/commands.md is out of date. Run `UPDATE_DOCS=1 cargo test --lib reference`."
        );
    }
}

/// A key that is not in the catalogue would be shown as it is.
#[test]
fn every_command_form_and_argument_has_a_description() {
    for command in COMMANDS {
        let of_arguments = command.forms.iter().flat_map(|form| form.syntax.0).filter_map(|part| part.description);
        let keys = command.forms.iter().map(|form| form.description).chain(of_arguments).chain([command.description]);
        for key in keys {
            assert_ne!(Message::new(key).to_string(), key, "`{}` lacks a description in en.yml", command.name);
        }
    }
}
