//! The menus that the proxy shows: their config, and how they are rendered for a player.

mod as_chest;
mod button;
pub mod cards;
mod chest;
mod conditional;
mod dialog;
mod inputs;
mod item_appearance;
mod lists;
mod materials;
#[cfg(test)]
mod tests;
mod variables;
mod view;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;
use std::time::Duration;

pub use self::as_chest::clicked;
pub use self::button::{ButtonClick, VIEW_CONDITION, click_keys};
use self::cards::Deck;
use self::chest::ChestMenu;
pub use self::chest::types;
use self::dialog::DialogMenu;
pub use self::inputs::{Answers, element_types};
pub use self::lists::{ListEntry, ListProvider};
pub use self::materials::material;
use self::variables::substituted;
pub use self::view::{Choice, MenuProgress, Screen, ScriptResults, View, Viewer};
use crate::lang::actions::{Actions, ticks_or_period};
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Local;
use crate::yaml::spelling::{self, same_key};
use crate::yaml::tree::{ExpansionBudget, Fields, ParseError, ParseResult, Tree};

const MIN_REFRESH: Duration = Duration::from_millis(250);

#[derive(Debug)]
pub struct Menu {
    pub name: String,
    /// The commands that open the menu, without their slashes.
    pub commands: Vec<String>,
    pub permission: Option<String>,
    /// The names of the arguments that the menu must be opened with.
    pub arguments: Vec<String>,
    pub opens_on_join: bool,
    /// This is checked when the menu opens, and again on every click.
    pub condition: Option<Arc<Condition>>,
    /// These run before the menu is shown. The menu does not open if they stop, or if a payment in them fails.
    pub before_open: Actions,
    pub on_open: Actions,
    pub on_close: Actions,
    pub refresh: Option<Duration>,
    /// Whether a backend must be asked for the player's balance before the menu is shown.
    pub reads_backend_balance: bool,
    body: MenuBody,
    /// The hash of its settings, which comments and spacing in its file do not change.
    settings_hash: u64,
}

#[derive(Debug)]
enum MenuBody {
    Chest(ChestMenu),
    Dialog(DialogMenu),
    Cards(Arc<Deck>),
}

/// Validates a placeholder or command name, and returns it in lower case.
fn word(what: &'static str, raw: &str) -> ParseResult<String> {
    Ok(spelling::name(what, raw.trim().trim_start_matches('/'))?)
}

fn words(what: &'static str, raw: &Tree) -> ParseResult<Vec<String>> {
    raw.each(|_, each| word(what, &each.read::<String>()?))
}

fn number_in_range<T>(range: std::ops::RangeInclusive<T>, raw: &Tree) -> ParseResult<T>
where
    T: PartialOrd + std::fmt::Display + serde::de::DeserializeOwned,
{
    let number = raw.read().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| {
        ParseError::new(format!("this value must be a number from {} to {}.", range.start(), range.end()))
    })
}

fn refresh(raw: &Tree) -> ParseResult<Duration> {
    let period = Some(ticks_or_period(raw)?).filter(|period| *period >= MIN_REFRESH);
    period.ok_or_else(|| {
        ParseError::new(format!(
            "a menu can refresh at most every {}ms. Use a longer time, such as 1s.",
            MIN_REFRESH.as_millis()
        ))
    })
}

impl Menu {
    pub fn compile(name: String, raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        let variables: Option<_> = raw.get("variables").read().map_err(|error| error.under("variables"))?;
        let budget = ExpansionBudget::for_tree(raw);
        let raw = &substituted(raw, &variables.unwrap_or_default(), &budget)?;
        let mut hasher = DefaultHasher::new();
        raw.hash(&mut hasher);
        Fields::whole(raw, |fields| {
            fields.ignore_keys(&["variables"]);
            let arguments = fields.named(&["arguments", "args"], |names| words("argument", names))?.unwrap_or_default();
            let mut stand_ins = fields.named(&["stand-ins"], |names| words("placeholder", names))?.unwrap_or_default();
            stand_ins.retain(|name| compiler.placeholder(name).is_err());
            for name in &stand_ins {
                let warning = format!(
                    "`{name}` is not a placeholder here, so it is shown as ? and every condition that uses it fails. Replace it, or add a plugin that provides it."
                );
                compiler.warn(name, warning);
            }
            compiler.with_locals([arguments.clone(), stand_ins].concat(), |compiler| {
                let reads_before = compiler.backend_balance_reads;
                let menu = Self {
                    commands: fields
                        .named(&["command", "commands"], |names| words("command", names))?
                        .unwrap_or_default(),
                    permission: fields.setting(&["permission"])?,
                    opens_on_join: match fields.flag(&["open-on-join"])? {
                        true if !arguments.is_empty() => {
                            return Err(
                                ParseError::new("a menu that needs `arguments` cannot open on join. Remove one of the two keys.").under("open-on-join")
                            );
                        }
                        opens_on_join => opens_on_join,
                    },
                    condition: Condition::under(
                        fields,
                        &["open-condition", "open-requirement", "open-requirements"],
                        compiler,
                    )?,
                    before_open: Actions::from_fields(fields, &["before-open-actions"], compiler)?,
                    on_open: Actions::from_fields(fields, &["open-actions", "open-commands"], compiler)?,
                    on_close: Actions::from_fields(fields, &["close-actions", "close-commands"], compiler)?,
                    refresh: fields.named(&["refresh", "update"], refresh)?,
                    body: MenuBody::compile(raw, fields, compiler, &budget)?,
                    reads_backend_balance: compiler.backend_balance_reads > reads_before,
                    settings_hash: hasher.finish(),
                    name,
                    arguments,
                };
                if menu.refresh.is_some() && matches!(&menu.body, MenuBody::Dialog(dialog) if dialog.has_inputs()) {
                    compiler.warn("refresh", "a dialog with inputs is not refreshed, because that would erase what the player has typed. Remove `refresh`.");
                }
                Ok(menu)
            })
        })
    }

    /// Finds this menu in a config that may have been reloaded. Returns `None` if it has changed or is gone.
    pub fn unchanged_in<'a>(&self, menus: &'a [Arc<Self>]) -> Option<&'a Arc<Self>> {
        menus.iter().find(|menu| menu.name == self.name && menu.settings_hash == self.settings_hash)
    }

    /// Pairs the argument names with `words`. The last argument takes all remaining words. Returns `None` if there are
    /// too few.
    pub fn named_arguments(&self, words: &[String]) -> Option<Vec<Local>> {
        let value = |(index, name): (usize, &String)| {
            let word = words.get(index)?;
            Some((
                name.clone(),
                if index + 1 == self.arguments.len() { words[index..].join(" ") } else { word.clone() },
            ))
        };
        self.arguments.iter().enumerate().map(value).collect()
    }

    pub fn deck(&self) -> Option<&Arc<Deck>> {
        if let MenuBody::Cards(deck) = &self.body { Some(deck) } else { None }
    }

    pub fn providers(&self) -> Vec<ListProvider> {
        if let MenuBody::Chest(chest) = &self.body { chest.providers().collect() } else { Vec::new() }
    }

    pub fn is_dialog(&self) -> bool {
        matches!(self.body, MenuBody::Dialog(_))
    }

    pub fn can_escape(&self) -> bool {
        !matches!(&self.body, MenuBody::Dialog(dialog) if !dialog.can_escape)
    }

    pub fn view(&self, viewer: &Viewer, progress: &MenuProgress) -> View {
        match &self.body {
            MenuBody::Chest(chest) => chest.view(viewer, progress),
            MenuBody::Dialog(dialog) => dialog.view(viewer, progress),
            MenuBody::Cards(deck) => deck.view(viewer, progress.table.as_ref()),
        }
    }
}

impl MenuBody {
    fn compile(
        raw: &Tree,
        fields: &mut Fields,
        compiler: &mut Compiler,
        budget: &ExpansionBudget,
    ) -> ParseResult<Self> {
        let is_any = |word: &str, words: &[&str]| words.iter().any(|each| same_key(each, word));
        let kind = raw.get("type").text().unwrap_or_default();
        if is_any(kind, &["cards"]) || fields.keys().any(cards::is_card_key) {
            fields.ignore_keys(&["type"]);
            Deck::compile(fields, compiler).map(|deck| Self::Cards(deck.into()))
        } else if is_any(kind, &dialog::TYPES) || fields.keys().any(|key| is_any(key, &dialog::SECTIONS)) {
            DialogMenu::compile(fields, compiler).map(Self::Dialog)
        } else {
            compiler
                .with_locals(chest::PAGE_LOCALS.map(String::from), |compiler| {
                    ChestMenu::compile(fields, compiler, budget)
                })
                .map(Self::Chest)
        }
    }
}
