//! KaMenu's `menus` folder, with both its dialogs and its containers.

mod actions;
mod conditions;
mod container;
mod text;

use super::action_lists::CONDITION_DENIES;
use super::placeholders::unknown_condition;
use super::{MenuFormat, set};
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::yaml::tree::Tree;

pub const KA_MENU: MenuFormat =
    MenuFormat { marker_keys: &["body", "inputs", "bottom", "layout"], folder: Some("menus"), convert: menu };

/// The keys whose value can depend on a condition here too.
const CONDITIONAL_KEYS: [&str; 7] = ["title", "text", "name", "lore", "tooltip", "description", "width"];

/// The part of a menu that we have nothing for.
#[derive(Debug, thiserror::Error)]
#[error("Gatehouse cannot import `{0}`")]
struct Unsupported(String);

struct Converter<'a, 'c> {
    /// The named action lists under `Events.Click`.
    groups: Located<'a>,
    /// How many more actions may be copied from those lists.
    budget: usize,
    imported: &'a mut ImportResult<'c>,
}

fn menu(file: &Located, imported: &mut ImportResult) -> Tree {
    let events = file.get("events");
    imported.note_unknown_keys(&events, &["open", "close", "click"]);
    imported.note_unknown_keys(&file.get("settings"), &["can_escape", "after_action", "pause", "need_placeholder"]);
    let mut converter = Converter { groups: events.get("click"), budget: actions::MAX_COPIED, imported };
    let mut menu = if file.get("layout").is_set() { converter.container(file) } else { converter.dialog(file) };
    // KaMenu runs `Open` first, and a `return` in it keeps the menu closed.
    for (theirs, ours) in [("open", "before-open-actions"), ("close", "close-actions")] {
        if events.get(theirs).is_set() {
            set(&mut menu, ours, converter.action_list(&events.get(theirs)));
        }
    }
    menu.map_text(&mut text::convert)
}

impl Converter<'_, '_> {
    fn dialog(&mut self, file: &Located) -> Tree {
        let mut menu =
            Tree::map(file.others(&["events", "settings"]).iter().map(|(key, value)| (key, self.value(key, value))));
        for key in ["can_escape", "after_action"] {
            set(&mut menu, key, file.get("settings").get(key).tree.clone());
        }
        menu
    }

    fn value(&mut self, key: &str, value: &Located) -> Tree {
        let key = key.to_lowercase();
        match value.tree {
            Tree::Map(_) if !value.tree.is_branch() => self.section(value),
            _ if key == "actions" => self.action_list(value),
            _ if key.ends_with("condition") => self.condition(value),
            _ if key == "options" => {
                // An option's value is the part before `=>`, or else its whole text.
                let options = self.without_condition(value).items();
                let pairs = options.iter().map(Located::text).map(|text| text.split_once("=>").unwrap_or((text, text)));
                Tree::map(pairs.map(|(value, label)| (value.trim(), label.trim())))
            }
            _ if CONDITIONAL_KEYS.contains(&key.as_str()) => self.conditional(value, key == "lore"),
            _ => self.without_condition(value).tree.clone(),
        }
    }

    fn section(&mut self, section: &Located) -> Tree {
        let mut entries = Vec::new();
        for (key, value) in section.entries() {
            match (key, &value.get("type").items()[..]) {
                (_, [kind]) if kind.text() == "repeat" => self.imported.note(&value, "left out: a repeated button"),
                ("type", _) if value.tree.items().iter().any(Tree::is_branch) => {
                    entries.extend(self.hiding_type(&value))
                }
                ("default_id", _) => entries.push(("default", self.value(key, &value))),
                ("skull_texture", _) => entries.push(("skin", self.value(key, &value))),
                _ => entries.push((key, self.value(key, &value))),
            }
        }
        Tree::map(entries)
    }

    /// Converts a `type` that is `none` on one side of a condition, which is how KaMenu hides a part of a dialog.
    fn hiding_type(&mut self, kind: &Located) -> [(&'static str, Tree); 2] {
        let branch = kind.items().swap_remove(0);
        let condition = self.condition(&branch.get("condition"));
        match branch.get("allow").text() {
            "none" => [("type", branch.get("deny").tree.clone()), ("condition", conditions::not(condition))],
            shown => [("type", shown.into()), ("condition", condition)],
        }
    }

    /// Converts a text or a list of lines. Only lore can have a condition on each line.
    fn conditional(&mut self, value: &Located, is_lore: bool) -> Tree {
        let items = value.items();
        let mut lines = Vec::new();
        for line in &items {
            let (text, modifiers) = text::split_modifiers(line.text());
            let inline = modifiers.iter().find(|(name, _)| *name == "condition");
            match inline {
                None if !line.tree.is_branch() => lines.push(line.tree.clone()),
                _ if !is_lore && items.len() > 1 => {
                    self.imported.note(line, "left out: a line of text with a condition")
                }
                Some((_, condition)) => {
                    lines.push(Tree::map([("condition", self.condition_at(line, condition)), ("allow", text.into())]))
                }
                None => {
                    let mut branch = Tree::map([("condition", self.condition(&line.get("condition")))]);
                    for side in ["allow", "deny"] {
                        set(&mut branch, side, self.conditional(&line.get(side), false));
                    }
                    lines.push(branch);
                }
            }
        }
        match value.tree {
            Tree::List(_) => Tree::List(lines),
            _ => lines.pop().unwrap_or_default(),
        }
    }

    /// Returns what a value is for a player who does not meet its condition, if it has one.
    fn without_condition<'l>(&mut self, value: &Located<'l>) -> Located<'l> {
        match value.items().iter().find(|item| item.tree.is_branch()) {
            Some(branch) => {
                self.imported
                    .note(value, "this setting cannot have a condition, so its `deny` value is used for everyone");
                self.without_condition(&branch.get("deny"))
            }
            None => value.clone(),
        }
    }

    fn condition(&mut self, condition: &Located) -> Tree {
        match condition.tree {
            Tree::List(_) | Tree::Map(_) => {
                self.deny(condition, &Unsupported("a condition that is not one line".into()))
            }
            _ => self.condition_at(condition, condition.text()),
        }
    }

    fn condition_at(&mut self, place: &Located, line: &str) -> Tree {
        conditions::convert(&text::convert(line)).unwrap_or_else(|why| self.deny(place, &why))
    }

    fn deny(&mut self, place: &Located, why: &Unsupported) -> Tree {
        self.imported.note(place, format!("{CONDITION_DENIES}: {why}"));
        unknown_condition()
    }
}
