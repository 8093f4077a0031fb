//! Converts KaMenu's containers, which have a `Layout` and `Buttons`.

use std::collections::HashMap;

use super::{Converter, conditions};
use crate::import::located_value::Located;
use crate::import::menus::{set, slots};
use crate::yaml::tree::Tree;

/// We refresh a menu at most this often, in ticks.
const MIN_REFRESH: u32 = 5;
const CLICKS: [(&str, &str); 7] = [
    ("all", "actions"),
    ("left", "left-actions"),
    ("right", "right-actions"),
    ("shift_left", "shift-left-actions"),
    ("shift_right", "shift-right-actions"),
    ("middle", "middle-actions"),
    ("drop", "throw-actions"),
];

/// Returns each button's slots. A character is a button's id, and so is a word between backticks.
fn layout<'a>(rows: &[&'a str], columns: usize) -> HashMap<&'a str, Vec<usize>> {
    let mut slots = HashMap::<_, Vec<_>>::new();
    for (row, line) in rows.iter().enumerate() {
        let ids = line.split('`').enumerate().flat_map(|(index, run)| match index % 2 {
            0 => run.split_inclusive(|_| true).collect(),
            _ => vec![run],
        });
        for (column, id) in ids.take(columns).enumerate().filter(|(_, id)| *id != " ") {
            slots.entry(id).or_default().push(row * columns + column);
        }
    }
    slots
}

impl Converter<'_, '_> {
    pub(super) fn container(&mut self, file: &Located) -> Tree {
        let known = ["type", "title", "settings", "layout", "buttons", "update", "title-update", "events"];
        self.imported.note_unknown_keys(file, &known);
        let rows: Vec<_> = file.get("layout").items().iter().map(Located::text).collect();
        let (shape, columns) = match file.get("type").text().to_lowercase().as_str() {
            "" | "chest" => (("rows", rows.len().to_string()), 9),
            "hopper" => (("type", "hopper".to_owned()), 5),
            "blast_furnace" | "smoker" => (("type", "furnace".to_owned()), 3),
            other => (("type", other.to_owned()), 3),
        };
        let title = self.without_condition(&file.get("title")).tree.items().first().cloned();
        let mut menu = Tree::map([("title", title.unwrap_or("KaMenu".into())), (shape.0, shape.1.into())]);

        let layout = layout(&rows, columns);
        let mut buttons = Vec::new();
        let mut intervals = vec![file.get("update"), file.get("title-update")];
        for (id, button) in file.get("buttons").entries() {
            let Some(slots) = layout.get(id) else {
                self.imported
                    .note(&button, format!("left out: `{id}` was never shown, because it is not in the layout"));
                continue;
            };
            intervals.push(button.get("update"));
            buttons.extend(self.variants(id, &button, slots));
        }
        let ticks = intervals.iter().filter_map(|ticks| ticks.text().parse::<u32>().ok()).filter(|ticks| *ticks > 0);
        set(
            &mut menu,
            "refresh",
            ticks.min().map(|ticks| ticks.max(MIN_REFRESH).to_string().into()).unwrap_or_default(),
        );
        set(&mut menu, "buttons", Tree::Map(buttons));
        slots::lock_shared_slots(&mut menu, "buttons");
        menu
    }

    /// Converts a button to one item for each of its variants. The first variant whose condition holds is shown.
    fn variants(&mut self, id: &str, button: &Located, slots: &[usize]) -> Vec<(String, Tree)> {
        self.imported.note_unknown_keys(button, &["view_condition", "update", "display", "actions", "variants"]);
        let mut variants = button.get("variants").items();
        variants.sort_by_key(|variant| variant.get("priority").text().parse().unwrap_or(i32::MAX));
        if variants.is_empty() {
            variants.push(button.clone());
        }
        let shown = Some(button.get("view_condition")).filter(Located::is_set).map(|line| self.condition(&line));
        let mut items = Vec::new();
        for (index, variant) in variants.iter().enumerate() {
            let mut item =
                Tree::map([("slots", slots::to_tree(slots)), ("display", self.section(&variant.get("display")))]);
            let own = Some(variant.get("condition")).filter(Located::is_set).map(|line| self.condition(&line));
            let all: Vec<_> = shown.iter().cloned().chain(own).collect();
            if !all.is_empty() {
                set(&mut item, "condition", conditions::group("all", all));
            }
            let actions = variant.get("actions");
            self.imported.note_unknown_keys(&actions, &CLICKS.map(|(theirs, _)| theirs));
            for (theirs, ours) in CLICKS.into_iter().filter(|(theirs, _)| actions.tree.has(theirs)) {
                set(&mut item, ours, self.action_list(&actions.get(theirs)));
            }
            // An id cannot contain a dot, so these names are unique.
            items.push((if index == 0 { id.to_owned() } else { format!("{id}.{}", index + 1) }, item));
        }
        items
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_word_in_backticks_takes_one_slot_and_a_long_row_is_cut() {
        let slots = layout(&["ж `buy`ж", "Aa#######x"], 9);
        assert_eq!([&slots["ж"][..], &slots["buy"], &slots["A"], &slots["a"]], [&[0, 3][..], &[2], &[9], &[10]]);
        assert!(!slots.contains_key("x") && !slots.contains_key(" "));
    }
}
