//! Chests, and the other containers.

use std::collections::HashMap;
use std::sync::Arc;

use indexmap::IndexMap;

use super::button::{ClickHandlers, VIEW_CONDITION};
use super::item_appearance::ItemAppearance;
use super::variables::substituted;
use super::view::Cell;
use super::{ButtonClick, Choice, ListEntry, ListProvider, MenuProgress, View, Viewer, number_in_range};
use crate::lang::actions::Actions;
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Local;
use crate::lang::plugin_extensions::ExtensionKind;
use crate::protocol::window::Container;
use crate::text::markup::Template;
use crate::yaml::spelling::{self, same_key};
use crate::yaml::tree::{ExpansionBudget, Fields, ParseError, ParseResult, Tree};

pub const MAX_ROWS: u8 = 6;
const DEFAULT_ROWS: u8 = 3;
pub const PAGE_LOCALS: [&str; 2] = ["page", "pages"];
const CONTAINERS: [(&str, Container); 6] = [
    ("hopper", Container::Hopper),
    ("dispenser", Container::Dispenser),
    ("dropper", Container::Dispenser),
    ("shulker-box", Container::ShulkerBox),
    ("furnace", Container::Furnace),
    ("brewing-stand", Container::BrewingStand),
];

#[derive(Debug)]
pub struct ChestMenu {
    title: Template,
    container: Container,
    /// The items in priority order. An earlier item wins a contested slot.
    items: Vec<Item>,
    /// Whether a slot ignores clicks while the condition of an earlier item in it is unknown.
    locks_unknown_slots: bool,
}

#[derive(Debug)]
struct Item {
    slots: Vec<usize>,
    priority: i32,
    content: Content,
}

#[derive(Debug)]
enum Content {
    /// The same button fills every slot.
    One(Button),
    Written(Vec<Button>),
    Provided(ListProvider, Button),
}

#[derive(Debug)]
struct Button {
    appearance: ItemAppearance,
    condition: Option<Arc<Condition>>,
    handlers: Arc<ClickHandlers>,
}

/// The menu-wide settings that are needed to compile each item.
struct ChestContext {
    size: usize,
    /// The slots of each character in the layout.
    layout: HashMap<String, Vec<usize>>,
    /// The callback actions, by item key.
    callbacks: HashMap<String, Actions>,
}

/// Parses a slot such as `4`, a range such as `0-8`, or a list of those.
pub fn slots(raw: &Tree, size: usize) -> ParseResult<Vec<usize>> {
    let range = |_, each: &Tree| {
        let text: String = each.read()?;
        let (first, last) = text.split_once('-').unwrap_or((&text, &text));
        let slot = |word: &str| word.trim().parse().ok().filter(|slot| *slot < size);
        let range = slot(first).zip(slot(last)).filter(|(first, last)| first <= last);
        let invalid = || {
            ParseError::new(format!(
                "`{text}` is not a slot of this menu. The slots are 0 to {}. Use a number, or a range such as 0-2.",
                size - 1
            ))
        };
        range.map(|(first, last)| first..=last).ok_or_else(invalid)
    };
    Ok(raw.each(range)?.into_iter().flatten().collect::<indexmap::IndexSet<_>>().into_iter().collect())
}

/// Every value of a menu's `type`.
pub fn types() -> impl Iterator<Item = &'static str> {
    ["chest", "cards"].into_iter().chain(CONTAINERS.map(|(name, _)| name)).chain(super::dialog::TYPES)
}

fn container(fields: &mut Fields, lines: usize) -> ParseResult<Container> {
    let other = fields.named(&["type"], |raw| {
        let name: String = raw.read()?;
        match CONTAINERS.iter().find(|(each, _)| same_key(each, &name)) {
            None if !same_key(&name, "chest") => Err(spelling::unknown("type", &name, types()).into()),
            found => Ok(found.map(|(_, container)| *container)),
        }
    })?;
    match other.flatten() {
        Some(container) => Ok(container),
        None => {
            let default = if lines == 0 { DEFAULT_ROWS } else { lines.min(MAX_ROWS.into()) as u8 };
            Ok(Container::Chest(
                fields.named(&["rows"], |rows| number_in_range(1..=MAX_ROWS, rows))?.unwrap_or(default),
            ))
        }
    }
}

fn layout(lines: &[String], container: Container) -> ParseResult<HashMap<String, Vec<usize>>> {
    let columns = container.columns();
    let mut slots = HashMap::<_, Vec<_>>::new();
    let rows = container.size() / columns;
    for (row, line) in lines.iter().enumerate() {
        if row >= rows || line.chars().count() > columns {
            return Err(ParseError::new(format!(
                "the layout is too large. This menu has room for {rows} lines of {columns} characters."
            ))
            .under(row)
            .under("layout"));
        }
        line.chars()
            .enumerate()
            .for_each(|(column, mark)| slots.entry(mark.into()).or_default().push(row * columns + column));
    }
    Ok(slots)
}

/// `callbacks` name a handler for an item's key, and `handlers` give each name its actions.
fn callbacks(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<HashMap<String, Actions>> {
    let handler =
        |name: Option<&str>, raw: &Tree| Ok((name.unwrap_or_default().to_owned(), Actions::compile(raw, compiler)?));
    let handlers: HashMap<_, _> = fields.named(&["handlers"], |all| all.each(handler))?.into_iter().flatten().collect();
    let names: IndexMap<String, String> = fields.setting(&["callbacks"])?.unwrap_or_default();
    for name in names.values().filter(|name| !handlers.contains_key(*name)) {
        compiler.warn(
            name,
            format!("the callback `{name}` does nothing, because it has no actions. Add `{name}` to `handlers`."),
        );
    }
    Ok(names.into_iter().filter_map(|(key, name)| Some((key, handlers.get(&name)?.clone()))).collect())
}

impl ChestMenu {
    pub fn compile(fields: &mut Fields, compiler: &mut Compiler, budget: &ExpansionBudget) -> ParseResult<Self> {
        let title = fields.named(&["title"], |title| compiler.text(title))?.unwrap_or_default();
        let lines: Vec<String> = fields.setting(&["layout"])?.unwrap_or_default();
        let container = container(fields, lines.len())?;
        let plan = ChestContext {
            size: container.size(),
            layout: layout(&lines, container)?,
            callbacks: callbacks(fields, compiler)?,
        };
        let item = |key: Option<&str>, raw: &Tree| Item::compile(key.unwrap_or_default(), raw, &plan, compiler, budget);
        let mut items = fields.named(&["items", "buttons", "widgets"], |items| items.each(item))?.unwrap_or_default();
        items.sort_by_key(|item| item.priority);
        Ok(Self { title, container, items, locks_unknown_slots: fields.flag(&["lock-unknown-slots"])? })
    }

    pub fn providers(&self) -> impl Iterator<Item = ListProvider> {
        self.items.iter().filter_map(|item| {
            if let Content::Provided(provider, _) = &item.content { Some(provider.clone()) } else { None }
        })
    }

    pub fn view(&self, viewer: &Viewer, progress: &MenuProgress) -> View {
        let lists: Vec<_> = self.items.iter().map(|item| item.listed(viewer, progress)).collect();
        let lengths = self.items.iter().zip(&lists).map(|(item, list)| list.len().div_ceil(item.slots.len().max(1)));
        let pages = lengths.max().unwrap_or(1).max(1);
        let page = progress.page.min(pages - 1);
        let paging: Vec<Local> =
            PAGE_LOCALS.map(String::from).into_iter().zip([page + 1, pages].map(|number| number.to_string())).collect();

        let mut cells: Vec<Cell> = vec![None; self.container.size()];
        let mut locked = Vec::new();
        for (item, list) in self.items.iter().zip(lists) {
            if let Content::One(button) = &item.content {
                let free: Vec<_> = item.slots.iter().filter(|slot| cells[**slot].is_none()).collect();
                let truth = || viewer.with_locals(&paging, |viewer| viewer.truth(button.condition.as_ref()));
                match if free.is_empty() { Some(false) } else { truth() } {
                    Some(true) => {
                        let cell = viewer.repeated(free.len(), || button.cell(viewer, paging.clone(), None));
                        free.into_iter().for_each(|slot| cells[*slot] = cell.clone());
                    }
                    None if self.locks_unknown_slots => locked.extend(free),
                    None | Some(false) => {}
                }
            }
            for (slot, (button, locals)) in item.slots.iter().zip(list.into_iter().skip(page * item.slots.len())) {
                let entry = locals.first().map(|(_, name)| name.clone());
                cells[*slot] =
                    cells[*slot].take().or_else(|| button.cell(viewer, [locals, paging.clone()].concat(), entry));
            }
        }
        for &slot in locked {
            if let Some((_, choice)) = &mut cells[slot] {
                *choice = None;
            }
        }
        cells.truncate(self.container.size_in(viewer.player.version));
        View::of_chest(self.container, viewer.with_locals(&paging, |viewer| viewer.text(&self.title)), cells, pages)
    }
}

impl Item {
    fn compile(
        key: &str,
        raw: &Tree,
        plan: &ChestContext,
        compiler: &mut Compiler,
        budget: &ExpansionBudget,
    ) -> ParseResult<Self> {
        let mut fields = Fields::of_map(raw)?;
        let place = |raw: &Tree| match raw.text().and_then(|mark| plan.layout.get(mark)) {
            Some(marked) if raw.read::<usize>().is_err() => Ok(marked.clone()),
            _ => slots(raw, plan.size),
        };
        let slots = match plan.layout.get(key) {
            Some(marked) => fields.named(&["slot", "slots"], place)?.unwrap_or_else(|| marked.clone()),
            None => fields.required(&["slot", "slots"], place)?,
        };
        let priority = fields.setting(&["priority"])?.unwrap_or(0);
        let list: Option<Tree> = fields.setting(if raw.has("==") { &["list"] } else { &["list", "type"] })?;
        let rest =
            Tree::map(fields.keys().collect::<Vec<_>>().into_iter().map(|key| (key, fields.remove(key).clone())));
        let button = |raw: &Tree, compiler: &mut Compiler| Button::compile(raw, plan.callbacks.get(key), compiler);
        let under_list = |error: ParseError| error.under(if raw.has("list") { "list" } else { "type" });
        let content = match list {
            None => Content::One(button(&rest, compiler)?),
            Some(name @ Tree::Scalar(_)) => {
                let extension =
                    name.text().and_then(|name| compiler.known_names.provided.find(ExtensionKind::List, name));
                let provider = extension
                    .cloned()
                    .map_or_else(|| name.read(), |extension| Ok(ListProvider::Plugin(extension)))
                    .map_err(under_list)?;
                let keys = provider.keys();
                Content::Provided(provider, compiler.with_locals(keys, |compiler| button(&rest, compiler))?)
            }
            Some(entries) => {
                let entries: Vec<IndexMap<_, _>> = entries.read().map_err(under_list)?;
                Content::Written(
                    entries
                        .iter()
                        .map(|values| button(&substituted(&rest, values, budget)?, compiler))
                        .collect::<ParseResult<_>>()?,
                )
            }
        };
        Ok(Self { slots, priority, content })
    }

    /// Returns the entries of this item's list that the player can see, on all pages.
    fn listed(&self, viewer: &Viewer, progress: &MenuProgress) -> Vec<(&Button, Vec<Local>)> {
        let mut entries: Vec<_> = match &self.content {
            Content::One(_) => Vec::new(),
            Content::Written(buttons) => buttons.iter().map(|button| (button, Vec::new())).collect(),
            Content::Provided(provider, button) => {
                let entries: &[ListEntry] = progress.lists.get(provider).map_or(&[], |entries| entries);
                entries.iter().map(|entry| (button, provider.locals(entry))).collect()
            }
        };
        entries.retain(|(button, locals)| {
            button.condition.is_none() || viewer.with_locals(locals, |viewer| viewer.allows(button.condition.as_ref()))
        });
        entries
    }
}

impl Button {
    fn compile(raw: &Tree, callback: Option<&Actions>, compiler: &mut Compiler) -> ParseResult<Self> {
        Fields::whole(raw, |fields| {
            let appearance = ItemAppearance::from_fields(fields, compiler)?;
            let condition = Condition::under(fields, VIEW_CONDITION, compiler)?;
            let mut handlers = ClickHandlers::from_fields(fields, compiler)?;
            if let Some(actions) = callback {
                handlers.add_actions(actions.clone());
            }
            handlers.add_condition(condition.clone());
            Ok(Self { appearance, condition, handlers: handlers.into() })
        })
    }

    fn cell(&self, viewer: &Viewer, locals: Vec<Local>, entry: Option<String>) -> Cell {
        let icon = viewer.with_locals(&locals, |viewer| self.appearance.icon(viewer));
        Some((icon, Some(Choice::Click(ButtonClick { entry, ..ButtonClick::of(&self.handlers, locals) }))))
    }
}
