//! The conditions and actions of a click on an item or a button.

use std::sync::Arc;

use crate::lang::actions::{Actions, Clicks, clicks};
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Local;
use crate::protocol::window::ClickType;
use crate::yaml::tree::{Fields, Keys, ParseResult, Tree};

/// The keys of the condition that must hold for a button to be shown, and so to be clicked.
pub const VIEW_CONDITION: Keys = &[
    "condition",
    "conditions",
    "requirements",
    "view-condition",
    "view-requirement",
    "view-requirements",
    "show-condition",
    "display-conditions",
];

/// Builds the config keys of the condition and the actions for each type of click.
macro_rules! click_keys {
    ($($click:literal $gesture:ident),*) => {[$((
        Some(&[ClickType::$gesture]),
        &[concat!($click, "-condition"), concat!($click, "-click-requirement")],
        &[concat!($click, "-actions"), concat!($click, "-click-commands")],
    )),*]};
}

const ANY_CLICK: (Clicks, Keys, Keys) = (
    None,
    &["click-condition", "click-requirement", "click-requirements"],
    &["actions", "click-actions", "click-commands"],
);
const ONE_CLICK: [(Clicks, Keys, Keys); 6] = click_keys!(
    "left" Left, "right" Right, "shift-left" ShiftLeft, "shift-right" ShiftRight, "middle" Middle, "throw" Throw
);

/// The keys of the condition and of the actions, for each type of click.
pub fn click_keys() -> impl Iterator<Item = (Keys, Keys)> {
    [ANY_CLICK].into_iter().chain(ONE_CLICK).map(|(_, condition, actions)| (condition, actions))
}

#[derive(Clone, Debug, Default)]
pub struct ClickHandlers {
    conditions: Vec<(Clicks, Arc<Condition>)>,
    actions: Vec<(Clicks, Actions)>,
}

/// Whether the actions are keyed by type of click, as in `left: [close]`.
fn is_by_click(raw: &Tree) -> bool {
    let is_for_click =
        |(key, value): &(String, Tree)| clicks(&key.as_str().into()).is_ok() && value.entries().is_empty();
    !raw.entries().is_empty() && raw.entries().iter().all(is_for_click)
}

impl ClickHandlers {
    pub fn from_fields(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Self> {
        let mut handlers = Self::default();
        for (gestures, condition, actions) in [ANY_CLICK].into_iter().chain(ONE_CLICK) {
            handlers
                .conditions
                .extend(Condition::under(fields, condition, compiler)?.map(|condition| (gestures, condition)));
            let lists = fields.named(actions, |raw| match gestures.is_none() && is_by_click(raw) {
                true => raw.each(|key, list| {
                    Ok((clicks(&key.unwrap_or_default().into())?, Actions::compile(list, compiler)?))
                }),
                false => Ok(vec![(gestures, Actions::compile(raw, compiler)?)]),
            })?;
            handlers.actions.extend(lists.into_iter().flatten());
        }
        Ok(handlers)
    }

    pub fn add_actions(&mut self, actions: Actions) {
        self.actions.push((None, actions));
    }

    pub fn add_condition(&mut self, condition: Option<Arc<Condition>>) {
        self.conditions.extend(condition.map(|condition| (None, condition)));
    }
}

#[derive(Clone, Debug)]
pub struct ButtonClick {
    pub(super) handlers: Arc<ClickHandlers>,
    /// The local placeholders for the button's conditions and actions.
    pub locals: Vec<Local>,
    /// The name of the list entry that the button belongs to.
    pub(super) entry: Option<String>,
    /// The actions of a dialog's inputs, which run before the button's own.
    pub(super) first: Vec<Actions>,
    /// Whether the menu closes after the click, unless an action redraws it.
    pub is_final: bool,
}

/// Two clicks are equal if they are on the same button for the same list entry, whatever else has changed.
impl PartialEq for ButtonClick {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.handlers, &other.handlers) && self.entry == other.entry
    }
}

fn matching_click<T: Clone>(gesture: ClickType, all: &[(Clicks, T)]) -> impl Iterator<Item = T> {
    all.iter()
        .filter(move |(gestures, _)| gestures.is_none_or(|gestures| gestures.contains(&gesture)))
        .map(|(_, each)| each.clone())
}

impl ButtonClick {
    pub(super) fn of(handlers: &Arc<ClickHandlers>, locals: Vec<Local>) -> Self {
        Self { handlers: handlers.clone(), locals, entry: None, first: Vec::new(), is_final: false }
    }

    pub fn conditions(&self, gesture: ClickType) -> Vec<Arc<Condition>> {
        matching_click(gesture, &self.handlers.conditions).collect()
    }

    pub fn actions(&self, gesture: ClickType) -> Vec<Actions> {
        self.first.iter().cloned().chain(matching_click(gesture, &self.handlers.actions)).collect()
    }
}
