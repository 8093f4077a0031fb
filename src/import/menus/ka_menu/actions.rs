//! Converts KaMenu's action lists.

use super::text::{self, Parameters, split_modifiers, split_unquoted};
use super::{Converter, Unsupported, conditions};
use crate::import::located_value::Located;
use crate::import::menus::action_lists::{LIST_DISABLED, unavailable_list};
use crate::import::menus::set;
use crate::yaml::tree::Tree;

/// How many actions one menu may copy from its named lists, which can call each other.
pub const MAX_COPIED: usize = 20_000;
const MAX_DEPTH: usize = 16;

/// The arguments that a named list was called with, and how deep it is nested.
#[derive(Clone, Copy, Default)]
struct Call<'a> {
    arguments: &'a [String],
    depth: usize,
}

impl Converter<'_, '_> {
    /// Converts a list. If one action cannot be converted, the whole list is off, because that action could be the
    /// payment or the guard for the others.
    pub(super) fn action_list(&mut self, list: &Located) -> Tree {
        self.actions(list, Call::default()).map_or_else(unavailable_list, Tree::List)
    }

    fn actions(&mut self, list: &Located, call: Call) -> Option<Vec<Tree>> {
        let mut actions = Vec::new();
        for action in list.items() {
            match action.tree {
                Tree::List(_) => actions.extend(self.actions(&action, call)?),
                Tree::Map(_) if action.tree.is_branch() => actions.push(self.branch(&action, call)?),
                Tree::Map(_) => return self.refuse(&action, "an action that is not in quotes"),
                _ => actions.extend(self.line(&action, call)?),
            }
        }
        Some(actions)
    }

    fn refuse<T>(&mut self, place: &Located, what: &str) -> Option<T> {
        self.imported.note(place, format!("{LIST_DISABLED}: {}", Unsupported(what.into())));
        None
    }

    fn branch(&mut self, branch: &Located, call: Call) -> Option<Tree> {
        let condition = branch.get("condition");
        let condition = match condition.tree.text() {
            Some(line) => self.condition_at(&condition, &with_arguments(line, call)),
            None => self.condition(&condition),
        };
        let mut converted = Tree::map([("condition", condition)]);
        for side in ["allow", "deny"].into_iter().filter(|side| branch.tree.has(side)) {
            set(&mut converted, side, Tree::List(self.actions(&branch.get(side), call)?));
        }
        Some(converted)
    }

    fn line(&mut self, place: &Located, call: Call) -> Option<Vec<Tree>> {
        let written = with_arguments(place.text(), call);
        let (line, mut modifiers) = split_modifiers(written.trim());
        let (kind, rest) = line.split_once(':').unwrap_or((line, ""));
        let mut kind = kind.trim().to_lowercase();
        if kind == "tell" && modifiers.pop_if(|modifier| matches!(modifier, ("player", "*" | "all"))).is_some() {
            kind = "broadcast".into();
        }
        let actions = match kind.as_str() {
            "" => return Some(Vec::new()),
            "actions" => self.called_list(place, rest, call.depth)?,
            _ => vec![action(&kind, &text::convert(rest.trim())).or_else(|| self.refuse(place, line))?],
        };
        if modifiers.is_empty() {
            return Some(actions);
        }
        let mut action = match &actions[..] {
            [single @ Tree::Map(_)] if kind != "actions" => single.clone(),
            _ => Tree::map([("condition", conditions::always()), ("allow", Tree::List(actions))]),
        };
        for (name, value) in modifiers {
            match name {
                "condition" => set(&mut action, name, self.condition_at(place, value)),
                "chance" => set(&mut action, name, format!("{}%", value.trim_end_matches('%')).into()),
                "wait" => set(&mut action, "delay", value.into()),
                _ => return self.refuse(place, &format!("{{{name}: {value}}}")),
            }
        }
        Some(vec![action])
    }

    /// Copies a named list from `Events.Click`.
    fn called_list(&mut self, place: &Located, words: &str, depth: usize) -> Option<Vec<Tree>> {
        let words = split_unquoted(words, &[',', ' ']);
        let found = words.split_first().and_then(|(name, arguments)| {
            let (_, list) = self.groups.entries().into_iter().rfind(|(each, _)| each == name)?;
            self.budget = self.budget.checked_sub(size(list.tree)).filter(|_| depth < MAX_DEPTH)?;
            Some((list, arguments))
        });
        let (list, arguments) = found.or_else(|| self.refuse(place, place.text()))?;
        self.actions(&list, Call { arguments, depth: depth + 1 })
    }
}

fn size(tree: &Tree) -> usize {
    match tree {
        Tree::List(items) => 1 + items.iter().map(size).sum::<usize>(),
        _ => 1 + tree.entries().iter().map(|(_, value)| size(value)).sum::<usize>(),
    }
}

fn with_arguments(line: &str, call: Call) -> String {
    let numbered = call.arguments.iter().enumerate();
    numbered.fold(line.to_owned(), |line, (index, value)| line.replace(&format!("{{arg:{index}}}"), value))
}

/// Returns `None` if we have no action that does the same.
fn action(kind: &str, value: &str) -> Option<Tree> {
    let one = |ours: &str, value: &str| Some(Tree::map([(ours, value)]));
    let parameters = Parameters::parse(value);
    match kind {
        "tell" | "hovertext" => one("tell", if value.is_empty() { "&r" } else { value }),
        "broadcast" | "console" | "wait" => one(kind, value),
        "actionbar" => one("action-bar", value),
        "toast" => one("action-bar", parameters.get("msg").unwrap_or("&r")),
        "url" => one("tell", &text::tag("click", "open_url", value, value)),
        "copy" => one("tell", &text::tag("click", "copy_to_clipboard", value, value)),
        "command" => one("player", value),
        "chat" => value.strip_prefix('/').map_or_else(|| one("chat", value), |command| one("player", command)),
        "server" => one("connect", value),
        "open" | "force-open" => one("open-menu", &split_unquoted(value, &[',', ' ']).join(" ")),
        "close" | "force-close" => Some("close-menu".into()),
        "reset" | "refresh" => Some("refresh-menu".into()),
        "return" => Some("stop".into()),
        "title" => {
            let keys = [
                ("title", "title", ""),
                ("subtitle", "subtitle", ""),
                ("in", "fade-in", "0"),
                ("keep", "stay", "60"),
                ("out", "fade-out", "20"),
            ];
            Some(Tree::map(keys.map(|(theirs, ours, default)| (ours, parameters.get(theirs).unwrap_or(default)))))
        }
        "sound" => {
            let options = ["volume", "pitch"].into_iter().filter_map(|key| Some((key, parameters.get(key)?)));
            Some(Tree::map([("sound", value.split(';').next()?)].into_iter().chain(options)))
        }
        "set-data" | "set-meta" => {
            let (key, value) = value.split_once(' ')?;
            one("set-variable", &format!("{} {value}", text::variable(&kind["set-".len()..], key)?))
        }
        "data" | "meta" => change_variable(kind, &parameters),
        "money" | "points" => {
            let amount = parameters.get("num")?;
            let amount = if kind == "points" { format!("{amount} points") } else { amount.to_owned() };
            let kinds = [("add", "give-money"), ("take", "take-money"), ("reset", "set-money")];
            one(choose(&parameters, &kinds)?, &amount)
        }
        "item" if !parameters.has_other_than(&["type", "mats", "amount"]) => {
            let item = format!("{} {}", parameters.get("mats")?, parameters.get("amount").unwrap_or("1"));
            one(choose(&parameters, &[("give", "give-item"), ("take", "take-item")])?, &item)
        }
        _ => None,
    }
}

/// Returns our kind of action for the `type` parameter.
fn choose(parameters: &Parameters, kinds: &[(&str, &'static str)]) -> Option<&'static str> {
    let written = parameters.get("type")?;
    kinds.iter().find(|(theirs, _)| theirs.eq_ignore_ascii_case(written)).map(|(_, ours)| *ours)
}

fn change_variable(source: &str, parameters: &Parameters) -> Option<Tree> {
    let key = text::variable(source, parameters.get("key")?)?;
    let value = parameters.get("var");
    let (kind, value) = match parameters.get("type")?.to_lowercase().as_str() {
        "set" => ("set-variable", format!("{key} {}", value?)),
        "delete" => ("set-variable", key),
        "add" => ("add-to-variable", format!("{key} {}", value?)),
        "take" => ("add-to-variable", format!("{key} -{}", value?)),
        _ => return None,
    };
    Some(Tree::map([(kind, value)]))
}
