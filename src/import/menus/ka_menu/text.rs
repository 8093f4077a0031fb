//! KaMenu's variables, clickable text and parameter lists.

use std::sync::LazyLock;

use regex::{Captures, Regex};

use crate::import::menus::placeholders::plain_name;
use crate::model::variable_key;

static VARIABLE: LazyLock<Regex> = LazyLock::new(|| {
    let sources = "data|meta|arg|gdata|tmpdata\\w*|list|glist|js|checkitem|ref|config|self|free|page|pages";
    let forms = format!(r"\$\((?<input>[^()]+)\)|\{{(?<source>{sources}):(?<key>(?:[^{{}}]|\{{[^{{}}]*\}})*)\}}");
    Regex::new(&format!(r"{forms}|%kamenu_(?<papi_source>data|meta)_(?<papi_key>[^%]+)%")).expect("it is valid")
});
static CLICKABLE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"<(text=[^<>]*)>").expect("it is valid"));
static MODIFIER: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"\{(condition|chance|wait|player):((?:[^{}]|\{[^{}]*\})*)\}\s*$").expect("it is valid")
});

/// Returns the variable that holds a key of KaMenu's `data` or `meta`.
pub fn variable(source: &str, key: &str) -> Option<String> {
    match source {
        "data" => variable_key(key).ok(),
        "meta" => variable_key(&format!("meta.{key}")).ok(),
        _ => None,
    }
}

pub fn convert(text: &str) -> String {
    let text = VARIABLE.replace_all(text, |found: &Captures| format!("{{{}}}", placeholder(found)));
    CLICKABLE.replace_all(&text, |found: &Captures| clickable(&Parameters::parse(&found[1]))).into_owned()
}

/// Returns a name that does not exist here for anything that we have no value for.
fn placeholder(found: &Captures) -> String {
    let group = |names: [&str; 2]| names.iter().find_map(|name| found.name(name)).map_or("", |group| group.as_str());
    let (source, key) = (group(["source", "papi_source"]), group(["key", "papi_key"]));
    let known = match (found.name("input"), key.parse::<u16>()) {
        (Some(input), _) => variable_key(input.as_str()).ok().filter(|name| name.starts_with(char::is_alphabetic)),
        (None, Ok(index)) if source == "arg" => Some(format!("arg{}", u32::from(index) + 1)),
        (None, _) => variable(source, key).map(|name| format!("variable_{name}")),
    };
    known.unwrap_or_else(|| format!("kamenu_{}", plain_name(found[0].trim_matches(['{', '}', '%']))))
}

fn clickable(parameters: &Parameters) -> String {
    let mut markup = parameters.get("text").unwrap_or_default().to_owned();
    let clicks = [("url", "open_url"), ("command", "run_command"), ("copy", "copy_to_clipboard")];
    if let Some((value, action)) = clicks.iter().find_map(|(key, action)| Some((parameters.get(key)?, action))) {
        markup = tag("click", action, value, &markup);
    }
    parameters.get("hover").map_or(markup.clone(), |hover| tag("hover", "show_text", hover, &markup))
}

pub fn tag(name: &str, action: &str, value: &str, inside: &str) -> String {
    format!("<{name}:{action}:'{}'>{inside}</{name}>", value.replace('\\', r"\\").replace('\'', r"\'"))
}

/// Splits off the modifiers at the end of a line, such as `{chance: 25}`.
pub fn split_modifiers(mut line: &str) -> (&str, Vec<(&str, &str)>) {
    let mut modifiers = Vec::new();
    while let Some(found) = MODIFIER.captures(line) {
        let (whole, [name, value]) = found.extract();
        modifiers.push((name, value.trim()));
        line = line[..line.len() - whole.len()].trim_end();
    }
    (line, modifiers)
}

/// Splits at each separator that is not inside quotes, and removes the quotes.
pub fn split_unquoted(text: &str, separators: &[char]) -> Vec<String> {
    let mut parts = Vec::new();
    let mut part = String::new();
    let mut quote = None;
    for next in text.chars() {
        match quote {
            Some(open) if open == next => quote = None,
            None if "`'\"".contains(next) && (part.trim().is_empty() || part.ends_with('=')) => quote = Some(next),
            None if separators.contains(&next) => parts.push(std::mem::take(&mut part)),
            _ => part.push(next),
        }
    }
    parts.push(part);
    parts.retain(|part| !part.trim().is_empty());
    parts
}

/// Parameters such as `type=add;num=100`.
pub struct Parameters(Vec<String>);

impl Parameters {
    pub fn parse(text: &str) -> Self {
        Self(split_unquoted(text, &[';']))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        let mut pairs = self.0.iter().filter_map(|part| part.split_once('='));
        pairs.rfind(|(name, _)| name.trim().eq_ignore_ascii_case(key)).map(|(_, value)| value.trim())
    }

    /// Whether there is a parameter other than these.
    pub fn has_other_than(&self, known: &[&str]) -> bool {
        let mut names = self.0.iter().map(|part| part.split('=').next().unwrap_or_default().trim().to_lowercase());
        names.any(|name| !known.contains(&name.as_str()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_become_placeholders_or_unknown_names() {
        for (theirs, ours) in [
            ("$(nick) {arg:0} {data:a-b} %kamenu_meta_c%", "{nick} {arg1} {variable_a-b} {variable_meta.c}"),
            ("{gdata:stock}", "{kamenu_gdata_stock}"),
            ("{data:kit_{arg:0}}", "{kamenu_data_kit__arg_0}"),
            ("stone{display:{Name:'x'}}", "stone{display:{Name:'x'}}"),
            ("<text=Go;command=/spawn>", "<click:run_command:'/spawn'>Go</click>"),
        ] {
            assert_eq!(convert(theirs), ours);
        }
    }
}
