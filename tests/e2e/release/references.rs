//! Checks the manual's two references against what the binary reports about itself.

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use super::{checkout, printed_by};

/// Pairs of an owner and a name that belongs to it.
type Entries = BTreeSet<(String, String)>;

/// The cells of each row of the table under a heading.
fn table(page: &str, heading: &str) -> Vec<Vec<String>> {
    let page = fs::read_to_string(checkout().join("docs").join(page)).unwrap();
    let (_, after) = page.split_once(&format!("## {heading}\n")).unwrap_or_else(|| panic!("there is no {heading}"));
    let rows = after.lines().skip_while(|line| !line.starts_with('|')).take_while(|line| line.starts_with('|'));
    rows.skip(2).map(|row| row.replace(r"\|", "/").split('|').skip(1).map(String::from).collect()).collect()
}

fn in_backticks(cell: &str) -> impl Iterator<Item = &str> {
    cell.split('`').skip(1).step_by(2)
}

fn first_word(text: &str) -> &str {
    text.split_whitespace().next().unwrap()
}

/// Returns the names in a table's first column, each with an empty owner.
fn named_in(page: &str, heading: &str) -> Entries {
    let rows = table(page, heading);
    rows.iter().flat_map(|row| in_backticks(&row[0])).map(|name| (String::new(), first_word(name).into())).collect()
}

/// Returns the names in a table's second column, each with the first column as its owner.
fn listed_in(page: &str, heading: &str) -> Entries {
    let mut entries = Entries::new();
    for row in table(page, heading) {
        for owner in in_backticks(&row[0]) {
            entries.extend(in_backticks(&row[1]).map(|name| (first_word(owner).into(), first_word(name).into())));
        }
    }
    entries
}

#[track_caller]
fn assert_same(real: &Entries, documented: &Entries) {
    let [missing, invented] = [real - documented, documented - real];
    assert!(missing.is_empty() && invented.is_empty(), "the manual lacks {missing:?}\nand has too many: {invented:?}");
}

/// Each section's path and keys.
fn sections(path: &str, schema: &Value) -> Vec<(String, Vec<String>)> {
    let under = |step: &str, inner| sections(format!("{path}.{step}").trim_start_matches('.'), inner);
    match (&schema["anyOf"], &schema["properties"], &schema["additionalProperties"]) {
        (Value::Array(forms), ..) => forms.iter().flat_map(|form| sections(path, form)).collect(),
        (_, Value::Object(keys), _) => {
            let inner = keys.iter().flat_map(|(name, inner)| under(name, inner));
            inner.chain([(path.into(), keys.keys().cloned().collect())]).collect()
        }
        (.., named @ Value::Object(_)) => under("*", named),
        _ => Vec::new(),
    }
}

/// A section that can stand in several places is listed for the first file, under its shortest path.
fn keys_of(kind: &str, seen: &mut BTreeSet<Vec<String>>) -> Entries {
    let mut sections = sections("", &serde_json::from_str(&printed_by(&["schema", kind])).unwrap());
    sections.sort_by_key(|(path, _)| path.len());
    sections.retain(|(_, keys)| seen.insert(keys.clone()));
    sections.into_iter().flat_map(|(path, keys)| keys.into_iter().map(move |key| (path.clone(), key))).collect()
}

#[test]
fn the_configuration_page_has_every_key_and_no_other() {
    const PAGE: &str = "configuration.md";
    let seen = &mut BTreeSet::new();
    let mut proxy = &named_in(PAGE, "proxy.yml") | &listed_in(PAGE, "In proxy.yml");
    proxy.extend(named_in(PAGE, "Limits").into_iter().map(|(_, key)| ("limits".into(), key)));
    assert_same(&keys_of("proxy", seen), &proxy);
    assert_same(&keys_of("world", seen), &(&named_in(PAGE, "worlds/") | &listed_in(PAGE, "In a world")));
    assert_same(&keys_of("plugin", seen), &(&named_in(PAGE, "plugin.yml") | &listed_in(PAGE, "In plugin.yml")));
}

/// The subcommands and long options that a command's help lists.
fn offered_by(command: &[&str]) -> Vec<String> {
    let help = printed_by(&[&["help"], command].concat());
    let subcommands = help.lines().skip_while(|line| *line != "Commands:").skip(1).take_while(|line| !line.is_empty());
    let options = help.lines().filter(|line| line.trim_start().starts_with('-'));
    let options = options.filter_map(|line| line.split_whitespace().take(2).find(|word| word.starts_with("--")));
    let is_own = |word: &&str| command.is_empty() || !["help", "--help", "--config"].contains(word);
    subcommands.map(first_word).chain(options).filter(is_own).map(String::from).collect()
}

#[test]
fn the_commands_page_has_all_of_the_command_line_and_no_more() {
    let mut real = Entries::new();
    let mut documented = Entries::new();
    for command in offered_by(&[]) {
        if !command.starts_with('-') && command != "help" {
            real.extend(offered_by(&[&command]).into_iter().map(|word| (command.clone(), word)));
        }
        real.insert((String::new(), command));
    }
    for usage in table("commands.md", "The command line").iter().flat_map(|row| in_backticks(&row[0])) {
        let (command, rest) = usage.split_once(' ').unwrap_or((usage, ""));
        let literals = rest.split(' ').filter(|word| word.starts_with("[--") || word.starts_with(char::is_lowercase));
        documented.extend(literals.map(|word| (command.into(), word.trim_matches(['[', ']']).into())));
        documented.insert((String::new(), command.into()));
    }
    assert_same(&real, &documented);
}
