//! Decides which item gets each slot of a chest, as the other plugins do.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::set;
use crate::import::imported::ImportResult;
use crate::import::located_value::Located;
use crate::yaml::tree::Tree;

const MAX_SLOTS: usize = 54;

/// Reads `4`, `0-8` or a list of those. Slots beyond the menu are skipped.
fn parse(raw: &Tree, size: usize) -> BTreeSet<usize> {
    let range = |text: &str| {
        let (first, last) = text.split_once('-').unwrap_or((text, text));
        Some(first.trim().parse().ok()?..last.trim().parse::<usize>().ok()?.saturating_add(1).min(size))
    };
    raw.items().iter().filter_map(Tree::text).filter_map(range).flatten().collect()
}

/// Writes ascending slots, with each run as a range.
pub fn to_tree(slots: &[usize]) -> Tree {
    let run = |run: &[usize]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    slots.chunk_by(|a, b| a + 1 == *b).map(run).collect()
}

/// DeluxeMenus and SkiesGUIs keep one item for each slot and priority, so a later item replaces an earlier one even
/// while the later one is hidden. This takes such slots from the earlier item.
pub fn let_later_items_win(menu: &mut Tree, file: &Located, imported: &mut ImportResult) {
    let rows = menu.get("rows").text().and_then(|rows| rows.parse::<usize>().ok());
    let size = rows.map_or(MAX_SLOTS, |rows| rows.saturating_mul(9).min(MAX_SLOTS));
    let mut taken = HashSet::new();
    let mut items = Vec::new();
    for (name, item) in menu.get("items").entries().iter().rev() {
        let priority: i32 = item.get("priority").text().and_then(|text| text.parse().ok()).unwrap_or(0);
        let wanted = parse(item.get("slots"), size);
        let slots: Vec<_> = wanted.iter().copied().filter(|slot| taken.insert((*slot, priority))).collect();
        let mut item = item.clone();
        set(&mut item, "slots", to_tree(&slots));
        let reason = match (wanted.is_empty(), slots.is_empty()) {
            (true, _) => "it has no slot inside the menu",
            (_, true) => "later items with the same priority replace it",
            _ => {
                items.push((name.clone(), item));
                continue;
            }
        };
        imported.note(&file.get("items").get(name), format!("left out: `{name}` was never shown, because {reason}"));
    }
    if menu.has("items") {
        set(menu, "items", Tree::map(items.into_iter().rev()));
    }
    lock_shared_slots(menu, "items");
}

/// An item such as "already claimed" often guards the button behind it. That button must not work while the first
/// item's condition is unknown.
pub fn lock_shared_slots(menu: &mut Tree, items_key: &str) {
    let mut items_by_slot = HashMap::<_, usize>::new();
    for slot in menu.get(items_key).entries().iter().flat_map(|(_, item)| parse(item.get("slots"), MAX_SLOTS)) {
        *items_by_slot.entry(slot).or_default() += 1;
    }
    if items_by_slot.values().any(|items| *items > 1) {
        set(menu, "lock-unknown-slots", "true".into());
    }
}
