//! A menu as one player sees it, and what that depends on.

use std::cell::RefCell;
use std::collections::HashMap;
use std::sync::Arc;

use super::cards::CardTable;
use super::{Answers, ButtonClick, ListEntry, ListProvider};
use crate::lang::conditions::{Condition, Truth};
use crate::lang::player_context::{Local, PlayerContext};
use crate::lang::script::Script;
use crate::protocol::dialog::{Dialog, Input};
use crate::protocol::icon::Icon;
use crate::protocol::text::{Span, Text};
use crate::protocol::window::Container;
use crate::text::markup::Template;
use crate::text::messages::{Message, MessageCatalog};

/// The most scripts that are run to render one view. Conditions that need more are unknown.
const MAX_SCRIPTS: usize = 256;
/// The memory that the texts of one view may take. A gradient makes a span of each letter, so it counts for much more.
const MAX_TEXT_BYTES: usize = 32 << 20;
const ELLIPSIS: &str = "…";

#[derive(Clone, Debug, PartialEq)]
pub struct View {
    pub screen: Screen,
    /// What a click does, for each slot or button.
    pub choices: Vec<Option<Choice>>,
    /// What closing the screen does, if it has no button for that.
    pub escape: Option<Choice>,
    pub pages: usize,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Screen {
    Chest { container: Container, title: Text, slots: Vec<Option<Icon>> },
    Dialog(Dialog),
    Form(Dialog),
}

/// What a click does. It is only accepted if the menu still offers the same choice.
#[derive(Clone, Debug, PartialEq)]
pub enum Choice {
    Click(ButtonClick),
    /// Changes an input of a dialog that is shown as a chest.
    Edit(Box<Input>),
    Turn(isize),
    /// Turns a card. Its price depends on `turned`, the number of cards of its kind that are already turned.
    Card {
        place: usize,
        turned: usize,
    },
}

/// A player's page, inputs, lists and cards in an open menu.
#[derive(Clone, Debug, Default)]
pub struct MenuProgress {
    pub page: usize,
    pub answers: Answers,
    pub lists: HashMap<ListProvider, Arc<[ListEntry]>>,
    pub table: Option<CardTable>,
}

/// A script, with the values of its placeholders.
type ScriptCall = (Arc<Script>, Vec<String>);

/// The results of the scripts that a view needs. Scripts cannot run while a view is built, so it is built once to find
/// the scripts, and again with their results.
#[derive(Default)]
pub struct ScriptResults {
    pub known: Vec<(ScriptCall, Truth)>,
    pub wanted: Vec<ScriptCall>,
}

impl ScriptResults {
    fn of(&mut self, call: ScriptCall) -> Truth {
        let is_same = |other: &ScriptCall| Arc::ptr_eq(&other.0, &call.0) && other.1 == call.1;
        if let Some((_, truth)) = self.known.iter().find(|(other, _)| is_same(other)) {
            return *truth;
        }
        if self.known.len() + self.wanted.len() < MAX_SCRIPTS && !self.wanted.iter().any(is_same) {
            self.wanted.push(call);
        }
        None
    }
}

#[derive(Clone, Copy)]
pub struct Viewer<'a> {
    pub player: PlayerContext<'a>,
    pub messages: &'a MessageCatalog,
    pub script_results: &'a RefCell<ScriptResults>,
    /// The memory that this view's texts have taken so far.
    pub text_bytes: &'a std::cell::Cell<usize>,
}

impl Viewer<'_> {
    /// Evaluates a condition without running its success or deny actions, which are only for clicks.
    pub(super) fn allows(&self, condition: Option<&Arc<Condition>>) -> bool {
        self.truth(condition) == Some(true)
    }

    pub(super) fn truth(&self, condition: Option<&Arc<Condition>>) -> Truth {
        condition.map_or(Some(true), |condition| {
            let answer = |script: Arc<Script>| {
                let truth = script
                    .inputs(&self.player)
                    .and_then(|inputs| self.script_results.borrow_mut().of((script.clone(), inputs)));
                (script, truth)
            };
            let answers: Vec<_> = condition.scripts().into_iter().map(answer).collect();
            condition.evaluate(&self.player, &answers).truth
        })
    }

    pub(super) fn with_locals<T>(&self, more: &[Local], build: impl FnOnce(&Viewer) -> T) -> T {
        let locals = [self.player.locals, more].concat();
        build(&Viewer { player: PlayerContext { locals: &locals, ..self.player }, ..*self })
    }

    pub(super) fn text(&self, template: &Template) -> Text {
        let fits = |text: &Text| self.spend(text.spans.len() * size_of::<Span>() + text.to_string().len());
        self.spend(0).then(|| self.player.text(template)).filter(fits).unwrap_or_else(|| Text::plain(ELLIPSIS))
    }

    /// Returns whether the view's texts are still within their limit.
    fn spend(&self, bytes: usize) -> bool {
        self.text_bytes.set(self.text_bytes.get().saturating_add(bytes));
        self.text_bytes.get() <= MAX_TEXT_BYTES
    }

    /// Makes a cell that will be copied into several slots. Each copy counts against the limit on text.
    pub(super) fn repeated(&self, copies: usize, make: impl Fn() -> Cell) -> Cell {
        let before = self.text_bytes.get();
        let cell = make();
        let extra = (self.text_bytes.get() - before).saturating_mul(copies.saturating_sub(1));
        // With nothing left to spend, the second attempt leaves the texts out.
        if self.spend(extra) { cell } else { make() }
    }

    pub(super) fn translate(&self, message: &Message) -> Text {
        self.messages.render(message, self.player.locale)
    }
}

/// What fills one slot.
pub(super) type Cell = Option<(Icon, Option<Choice>)>;

impl View {
    pub(super) fn of_chest(container: Container, title: Text, cells: Vec<Cell>, pages: usize) -> Self {
        let (slots, choices) =
            cells.into_iter().map(Option::unzip).map(|(icon, choice)| (icon, choice.flatten())).unzip();
        Self { screen: Screen::Chest { container, title, slots }, choices, escape: None, pages }
    }

    /// Finds the equal choice in this view, which has up-to-date placeholder values.
    pub fn find_choice(&self, choice: &Choice) -> Option<&Choice> {
        self.choices.iter().chain([&self.escape]).flatten().find(|each| *each == choice)
    }

    /// The choice that is where `choice` is in an older view, provided that the two views look the same.
    pub fn counterpart(&self, older: &Self, choice: &Choice) -> Option<&Choice> {
        let place = older.choices.iter().chain([&older.escape]).position(|each| each.as_ref() == Some(choice))?;
        self.choices.iter().chain([&self.escape]).nth(place)?.as_ref().filter(|_| self.screen == older.screen)
    }
}
