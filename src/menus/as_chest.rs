//! Shows a dialog as a chest, for clients that do not support dialogs.

use super::chest::MAX_ROWS;
use super::view::Cell;
use super::{Choice, View, Viewer};
use crate::protocol::dialog::{Button, Control, Dialog, DialogElement, Input, Layout};
use crate::protocol::icon::Icon;
use crate::protocol::text::{Content, Text};
use crate::protocol::window::{ClickType, Container};
use crate::text::messages::message;

const COLUMNS: usize = 9;
/// The client does not wrap tooltips, so lines are broken at about this length.
const LINE_LENGTH: usize = 40;
/// How many steps a slider moves on a shift-click.
const SHIFT_STEPS: i64 = 10;

/// The body and the inputs come first, and the buttons start a row of their own.
pub fn view(dialog: Dialog, choices: Vec<Option<Choice>>, viewer: &Viewer, page: usize) -> View {
    let mut cells: Vec<Cell> = dialog.body.into_iter().map(|part| Some(part_cell(part, viewer))).collect();
    cells.resize(cells.len().next_multiple_of(COLUMNS), None);
    let last = dialog.buttons.len().saturating_sub(1);
    for (index, (Button { label, tooltip, .. }, choice)) in dialog.buttons.into_iter().zip(choices).enumerate() {
        let kind = match dialog.layout {
            Layout::Columns(_) if index < last => "name_tag",
            Layout::Columns(_) | Layout::Confirmation if index == last => "barrier",
            _ => "emerald",
        };
        if kind == "barrier" {
            cells.resize((cells.len() + 1).next_multiple_of(COLUMNS) - 1, None);
        }
        cells.push(Some((
            Icon { lore: tooltip.iter().flat_map(wrapped).collect(), ..Icon::named(kind, label) },
            choice,
        )));
    }

    let max_cells = usize::from(MAX_ROWS) * COLUMNS;
    let per_page = usize::from(MAX_ROWS - 1) * COLUMNS;
    let pages = if cells.len() > max_cells { cells.len().div_ceil(per_page) } else { 1 };
    if pages > 1 {
        let page = page.min(pages - 1);
        let arrow = |label, by| Some((Icon::named("arrow", viewer.translate(&label)), Some(Choice::Turn(by))));
        cells = cells.into_iter().skip(page * per_page).take(per_page).collect();
        cells.resize(max_cells, None);
        cells[per_page] = arrow(message!("menu.previous"), -1).filter(|_| page > 0);
        cells[max_cells - 1] = arrow(message!("menu.next"), 1).filter(|_| page + 1 < pages);
    }
    cells.resize(cells.len().next_multiple_of(COLUMNS), None);
    View::of_chest(Container::Chest((cells.len() / COLUMNS) as u8), dialog.title, cells, pages)
}

fn part_cell(part: DialogElement, viewer: &Viewer) -> (Icon, Option<Choice>) {
    match part {
        DialogElement::Text { text, .. } => {
            let mut lines = wrapped(&text).into_iter();
            (Icon { name: lines.next(), lore: lines.collect(), ..Icon::of("paper") }, None)
        }
        DialogElement::Item { mut icon, description, .. } => {
            icon.lore.extend(description.iter().flat_map(wrapped));
            (*icon, None)
        }
        DialogElement::Input(input) => {
            let (kind, value, help) = match input.control.clone() {
                Control::Text { value, hint, .. } => (
                    "writable_book",
                    Text::plain(if value.is_empty() { hint } else { value }),
                    message!("menu.help.text"),
                ),
                Control::Toggle(true) => {
                    ("lime_dye", viewer.translate(&message!("menu.on")), message!("menu.help.toggle"))
                }
                Control::Toggle(false) => {
                    ("gray_dye", viewer.translate(&message!("menu.off")), message!("menu.help.toggle"))
                }
                Control::Choice { mut options, chosen, .. } => {
                    ("hopper", options.swap_remove(chosen), message!("menu.help.choice"))
                }
                Control::Range { scale, at, .. } => {
                    ("clock", Text::plain(scale.value(at).to_string()), message!("menu.help.range"))
                }
            };
            let lore = wrapped(&value).into_iter().chain([viewer.translate(&help)]).collect();
            (Icon { lore, ..Icon::named(kind, input.label.clone()) }, Some(Choice::Edit(input.into())))
        }
    }
}

/// Returns an input's new state after a click on its item. Returns `None` for a text input, which must be typed.
pub fn clicked(input: &Input, gesture: ClickType) -> Option<Input> {
    let by = match gesture {
        ClickType::Right => -1,
        ClickType::ShiftRight => -SHIFT_STEPS,
        ClickType::ShiftLeft => SHIFT_STEPS,
        _ => 1,
    };
    let mut input = input.clone();
    match &mut input.control {
        Control::Text { .. } => return None,
        Control::Toggle(is_on) => *is_on = !*is_on,
        Control::Choice { options, chosen, .. } => {
            *chosen = (*chosen as i64 + by.signum()).rem_euclid(options.len() as i64) as usize
        }
        Control::Range { scale, at, .. } => *at = (i64::from(*at) + by).clamp(0, scale.steps.into()) as u32,
    }
    Some(input)
}

fn wrapped(text: &Text) -> Vec<Text> {
    let mut broken = Text::default();
    let mut length = 0;
    for span in &text.spans {
        let mut content = span.content.clone();
        if let Content::Literal(words) = &mut content {
            let with_breaks = |letter| {
                let ends_line = letter == '\n' || (letter == ' ' && length >= LINE_LENGTH);
                length = if ends_line { 0 } else { length + 1 };
                if ends_line { '\n' } else { letter }
            };
            *words = words.chars().map(with_breaks).collect();
        }
        broken.push(content, span.style.clone());
    }
    broken.lines()
}
