//! DeluxeMenus' actions. Most of them are valid here as they are.

use std::sync::LazyLock;

use regex::Regex;

use crate::import::menus::set;
use crate::model::variable_key;
use crate::yaml::tree::Tree;

/// DeluxeMenus finds these anywhere in an action, in any letter case.
static TAG: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?i)<(delay|chance)=([^<>]+)>").expect("it is a regular expression"));

/// Java's log levels, each with ours.
const LOG_LEVELS: [(&str, &str); 7] = [
    ("severe", "error"),
    ("warning", "warning"),
    ("info", "info"),
    ("config", "debug"),
    ("fine", "debug"),
    ("finer", "debug"),
    ("finest", "debug"),
];

pub fn convert(action: &Tree) -> Tree {
    let Some(line) = action.text() else { return action.clone() };
    let mut converted = without_tags(TAG.replace_all(line, "").trim());
    for tag in TAG.captures_iter(line) {
        let (key, value) = (tag[1].to_lowercase(), &tag[2]);
        match &mut converted {
            Tree::Scalar(line) => *line += &format!("<{key}={value}>"),
            map if key == "chance" => set(map, &key, format!("{value}%").into()),
            map => set(map, &key, value.into()),
        }
    }
    converted
}

fn without_tags(line: &str) -> Tree {
    let Some((kind, rest)) = line.strip_prefix('[').and_then(|open| open.split_once(']')) else { return line.into() };
    let rest = rest.trim();
    let converted = match kind.to_lowercase().as_str() {
        "commandevent" => Some(format!("[player] {rest}").into()),
        "chat" => rest.strip_prefix('/').map(|command| format!("[player] {command}").into()),
        "message" if rest.is_empty() => Some("[message] &r".into()),
        "log" => log(rest),
        "meta" => meta(rest),
        "console" => own_command(rest),
        _ => None,
    };
    converted.unwrap_or_else(|| line.into())
}

fn log(text: &str) -> Option<Tree> {
    let (first, message) = text.split_once(' ')?;
    let (_, level) = LOG_LEVELS.iter().find(|(java, _)| java.eq_ignore_ascii_case(first))?;
    Some(Tree::map([("log", message), ("level", level)]))
}

/// Converts `<operation> <key> <type> <value>`.
fn meta(text: &str) -> Option<Tree> {
    let words: Vec<_> = text.splitn(4, ' ').collect();
    let key = variable_key(words.get(1)?).ok()?;
    let assign = |value: &str| Tree::from(format!("[set-variable] {key} {value}").trim_end());
    Some(match (words[0].to_lowercase().as_str(), words.get(3)) {
        ("set", Some(value)) => assign(value),
        ("remove", _) => assign(""),
        ("add", Some(amount)) => format!("[add-to-variable] {key} {amount}").into(),
        ("subtract", Some(amount)) => format!("[add-to-variable] {key} -{amount}").into(),
        ("switch", _) => Tree::map([
            ("condition", format!("variable('{key}', 'true')").into()),
            ("allow", Tree::List(vec![assign("false")])),
            ("deny", Tree::List(vec![assign("true")])),
        ]),
        _ => return None,
    })
}

/// Converts DeluxeMenus' own commands. On the backend they would change data that our conditions do not read.
fn own_command(command: &str) -> Option<Tree> {
    let (name, rest) = command.trim_start_matches('/').split_once(' ')?;
    if !["dm", "dmenu", "deluxemenu", "deluxemenus"].contains(&name.to_lowercase().as_str()) {
        return None;
    }
    match rest.splitn(3, ' ').collect::<Vec<_>>()[..] {
        ["open", menu, "%player_name%"] => Some(format!("[openguimenu] {menu}").into()),
        ["meta", "%player_name%", change] => meta(change).or_else(|| Some(format!("[meta] {change}").into())),
        _ => None,
    }
}
