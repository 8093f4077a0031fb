//! Menus of text, inputs and buttons: a dialog, a Bedrock form or a chest, as the client allows.

use std::sync::Arc;

use super::button::{ClickHandlers, VIEW_CONDITION};
use super::conditional::Conditional;
use super::inputs::{self, InputField, MAX_WIDTH};
use super::item_appearance::ItemAppearance;
use super::{ButtonClick, Choice, MenuProgress, Screen, View, Viewer, as_chest, number_in_range};
use crate::lang::actions::Actions;
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Local;
use crate::protocol::dialog::{self, AfterAction, Dialog, DialogElement, Layout};
use crate::text::markup::Template;
use crate::text::messages::{Message, message};
use crate::yaml::spelling::same_key;
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

pub const TYPES: [&str; 7] = ["dialog", "notice", "confirmation", "multi", "simple", "modal", "custom"];
/// The keys that only a dialog has.
pub const SECTIONS: [&str; 5] = ["body", "inputs", "bottom", "content", "components"];
const DEFAULT_COLUMNS: u8 = 2;

#[derive(Debug)]
pub struct DialogMenu {
    title: Conditional<Template>,
    pub can_escape: bool,
    after: AfterAction,
    body: Vec<Element>,
    layout: Layout,
    /// The last button is always shown, and Escape presses it.
    buttons: Vec<Button>,
    /// Whether the last button leaves without sending the inputs.
    has_exit_button: bool,
}

#[derive(Debug)]
struct Element {
    condition: Option<Arc<Condition>>,
    content: Content,
}

#[derive(Debug)]
enum Content {
    Text(Conditional<Template>, Option<u16>),
    Item {
        appearance: Box<ItemAppearance>,
        description: Conditional<Template>,
        shows_decorations: bool,
        shows_tooltip: bool,
    },
    /// An input, and the actions that run when it is submitted.
    Input(InputField, Actions),
}

#[derive(Debug)]
struct Button {
    text: Conditional<Template>,
    /// The label for a button that has no text.
    default_text: Message,
    tooltip: Conditional<Template>,
    width: Conditional<u16>,
    image: Option<String>,
    condition: Option<Arc<Condition>>,
    handlers: Arc<ClickHandlers>,
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
enum DialogType {
    Dialog,
    Notice,
    Confirmation,
    Multi,
    Simple,
    Modal,
    Custom,
}

fn text(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Template> {
    // A YAML block scalar ends in a line break, which is not meant to be shown.
    compiler.text(&raw.text().map_or_else(|| raw.clone(), |text| text.trim_end_matches('\n').into()))
}

fn width(raw: &Tree, _: &mut Compiler) -> ParseResult<u16> {
    number_in_range(1..=MAX_WIDTH, raw)
}

impl DialogMenu {
    pub fn compile(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Self> {
        let title = Conditional::from_fields(fields, &["title", "menu-name"], compiler, text)?;
        let (can_escape, after) = fields.section(&["settings"], |fields| {
            // Only a single-player game can pause.
            fields.ignore_keys(&["pause"]);
            let expansions: Vec<String> = fields.setting(&["need-placeholder"])?.unwrap_or_default();
            if !expansions.is_empty() {
                let warning = "`need-placeholder` is not used, because placeholders are checked when the file loads. You can remove it.";
                compiler.warn("need", warning);
            }
            Ok((
                fields.setting(&["can-escape"])?.unwrap_or(true),
                fields.setting(&["after-action"])?.unwrap_or_default(),
            ))
        })?;
        let mut sections: Vec<(Keys, Tree)> = Vec::new();
        for keys in [&["content"] as Keys, &["body"], &["components"], &["inputs"]] {
            sections.extend(fields.setting(keys)?.map(|section| (keys, section)));
        }
        let entries =
            sections.iter().flat_map(|(keys, section)| section.entries().iter().map(|entry| (keys[0], entry)));
        let keys: Vec<_> = entries
            .filter(|(section, (_, raw))| Element::is_input(section, raw))
            .map(|(_, (key, _))| key.to_lowercase())
            .collect();
        if let Some((_, key)) = keys.iter().enumerate().find(|(index, key)| keys[..*index].contains(key)) {
            return Err(ParseError::new(format!("two inputs have the key `{key}`. Rename one of them.")));
        }
        let locals: Vec<_> = keys.iter().flat_map(|key| inputs::names(key)).collect();

        let mut body = Vec::new();
        for (keys, section) in &sections {
            let element = |key: Option<&str>, raw: &Tree| {
                Element::compile(keys[0], key.unwrap_or_default(), raw, &locals, compiler)
            };
            body.extend(section.each(element).map_err(|error| error.under(keys[0]))?);
        }
        let outer: Option<DialogType> = fields.setting(&["type"])?;
        let (layout, buttons, has_exit_button) = fields.section(&["bottom"], |fields| {
            let shape = fields.setting(&["type"])?.or(outer).unwrap_or(DialogType::Dialog);
            compiler.with_locals(locals.clone(), |compiler| bottom(shape, fields, compiler))
        })?;
        Ok(Self { title, can_escape, after, body, layout, buttons, has_exit_button })
    }

    pub fn has_inputs(&self) -> bool {
        self.body.iter().any(|element| matches!(element.content, Content::Input(..)))
    }

    pub fn view(&self, viewer: &Viewer, progress: &MenuProgress) -> View {
        let mut body = Vec::new();
        let mut locals = Vec::<Local>::new();
        let mut on_submit = Vec::new();
        for Element { condition, content } in &self.body {
            let part = viewer.allows(condition.as_ref()).then(|| content.part(viewer, progress)).flatten();
            if let Content::Input(field, actions) = content {
                let input = if let Some(DialogElement::Input(input)) = &part { Some(input) } else { None };
                locals.extend(field.locals(input));
                on_submit.extend(input.map(|_| actions.clone()));
            }
            body.extend(part);
        }
        let mut buttons = Vec::new();
        let mut choices = Vec::new();
        for (index, button) in self.buttons.iter().enumerate() {
            let is_last = index + 1 == self.buttons.len();
            if viewer.with_locals(&locals, |viewer| viewer.allows(button.condition.as_ref())) {
                buttons.push(viewer.with_locals(&locals, |viewer| button.shown(viewer)));
                choices.push(Some(Choice::Click(ButtonClick {
                    first: if is_last && self.has_exit_button { Vec::new() } else { on_submit.clone() },
                    // Escape always closes a dialog, and the proxy cannot tell it from a click on the last button.
                    is_final: self.after == AfterAction::Close || (is_last && self.can_escape),
                    ..ButtonClick::of(&button.handlers, locals.clone())
                })));
            }
        }
        let title = self.title.resolve(viewer).map(|title| viewer.text(title)).unwrap_or_default();
        let dialog =
            Dialog { title, body, layout: self.layout, buttons, can_escape: self.can_escape, after: self.after };
        let escape = choices.last().cloned().flatten();
        if viewer.player.identity.is_bedrock {
            // A Bedrock form's close icon counts as the exit button, but never as any other button.
            let escape = escape.filter(|_| matches!(self.layout, Layout::Columns(_)));
            View { screen: Screen::Form(dialog), choices, escape, pages: 1 }
        } else if dialog::is_supported(viewer.player.version) {
            View { screen: Screen::Dialog(dialog), choices, escape: None, pages: 1 }
        } else {
            View { escape, ..as_chest::view(dialog, choices, viewer, progress.page) }
        }
    }
}

/// Returns the layout, the buttons, and whether the last button exits without submitting the inputs.
fn bottom(shape: DialogType, fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<(Layout, Vec<Button>, bool)> {
    let has = |wanted: &str| fields.keys().any(|key| same_key(key, wanted));
    let shape = match shape {
        DialogType::Dialog if has("buttons") => DialogType::Multi,
        DialogType::Dialog if has("deny") => DialogType::Confirmation,
        shape => shape,
    };
    let mut fixed = |fields: &mut Fields, keys: Keys, default: Message| {
        let button = fields.named(keys, |raw| Button::compile(raw, default.clone(), false, compiler))?;
        button.map_or_else(|| Button::compile(&Tree::Null, default, false, compiler), Ok)
    };
    const CONFIRM: Keys = &["confirm", "button1"];
    Ok(match shape {
        DialogType::Dialog | DialogType::Notice => {
            (Layout::Notice, vec![fixed(fields, CONFIRM, message!("menu.ok"))?], false)
        }
        DialogType::Confirmation | DialogType::Modal => {
            let both = |fields: &mut Fields| {
                Ok(vec![
                    fixed(fields, CONFIRM, message!("menu.ok"))?,
                    fixed(fields, &["deny", "button2"], message!("menu.cancel"))?,
                ])
            };
            (Layout::Confirmation, fields.section(&["buttons"], both)?, true)
        }
        DialogType::Custom => {
            let buttons =
                vec![fixed(fields, CONFIRM, message!("menu.ok"))?, fixed(fields, &["exit"], message!("menu.cancel"))?];
            (Layout::Columns(1), buttons, true)
        }
        DialogType::Multi | DialogType::Simple => {
            let exit = fixed(fields, &["exit"], message!("menu.close"))?;
            let button = |_: Option<&str>, raw: &Tree| Button::compile(raw, message!("menu.ok"), true, compiler);
            let mut buttons = fields.required(&["buttons"], |all| all.each(button))?;
            buttons.push(exit);
            let columns = fields.named(&["columns"], |columns| number_in_range(1..=u8::MAX, columns))?;
            (
                Layout::Columns(columns.unwrap_or(if shape == DialogType::Simple { 1 } else { DEFAULT_COLUMNS })),
                buttons,
                true,
            )
        }
    })
}

impl Element {
    fn kind<'a>(section: &str, raw: &'a Tree) -> &'a str {
        raw.get("type").text().unwrap_or(match section {
            "inputs" => "input",
            _ if ["material", "item", "head", "skin"].iter().any(|key| raw.has(key)) => "item",
            _ => "message",
        })
    }

    fn is_input(section: &str, raw: &Tree) -> bool {
        !["message", "label", "item"].iter().any(|kind| same_key(kind, Self::kind(section, raw)))
    }

    fn compile(section: &str, key: &str, raw: &Tree, locals: &[String], compiler: &mut Compiler) -> ParseResult<Self> {
        if !Self::is_input(section, raw) && (raw.entries().is_empty() || raw.is_branch()) {
            return Ok(Self {
                condition: None,
                content: Content::Text(Conditional::compile(raw, compiler, text)?, None),
            });
        }
        Fields::whole(raw, |fields| {
            fields.ignore_keys(&["type"]);
            let content = match Self::kind(section, raw) {
                kind if Self::is_input(section, raw) => Content::Input(
                    InputField::from_fields(key, kind, fields, compiler)?,
                    compiler.with_locals(locals.to_vec(), |compiler| {
                        Actions::from_fields(fields, &["actions"], compiler)
                    })?,
                ),
                kind if same_key(kind, "item") => Content::Item {
                    appearance: ItemAppearance::from_fields(fields, compiler)?.into(),
                    description: Conditional::from_fields(fields, &["description", "text"], compiler, text)?,
                    shows_decorations: fields.setting(&["show-decorations", "show-overlays"])?.unwrap_or(true),
                    shows_tooltip: fields.setting(&["show-tooltip"])?.unwrap_or(true),
                },
                _ => Content::Text(
                    Conditional::from_fields(fields, &["text"], compiler, text)?,
                    fields.named(&["width"], |each| width(each, compiler))?,
                ),
            };
            Ok(Self { condition: Condition::under(fields, VIEW_CONDITION, compiler)?, content })
        })
    }
}

impl Content {
    fn part(&self, viewer: &Viewer, progress: &MenuProgress) -> Option<DialogElement> {
        let text = |text: &Conditional<Template>| text.resolve(viewer).map(|text| viewer.text(text));
        Some(match self {
            Self::Text(words, width) => DialogElement::Text { text: text(words)?, width: *width },
            Self::Item { appearance, description, shows_decorations, shows_tooltip } => DialogElement::Item {
                icon: appearance.icon(viewer).into(),
                description: text(description),
                shows_decorations: *shows_decorations,
                shows_tooltip: *shows_tooltip,
            },
            Self::Input(field, _) => DialogElement::Input(field.input(viewer, &progress.answers)),
        })
    }
}

impl Button {
    /// If the button cannot be hidden, its view condition decides whether its actions run instead.
    fn compile(raw: &Tree, default_text: Message, can_hide: bool, compiler: &mut Compiler) -> ParseResult<Self> {
        Fields::whole(raw, |fields| {
            let condition = Condition::under(fields, VIEW_CONDITION, compiler)?;
            let mut handlers = ClickHandlers::from_fields(fields, compiler)?;
            handlers.add_condition(condition.clone().filter(|_| !can_hide));
            Ok(Self {
                text: Conditional::from_fields(fields, &["text", "label"], compiler, text)?,
                tooltip: Conditional::from_fields(fields, &["tooltip"], compiler, text)?,
                width: Conditional::from_fields(fields, &["width"], compiler, width)?,
                image: fields.setting(&["image"])?,
                condition: condition.filter(|_| can_hide),
                handlers: handlers.into(),
                default_text,
            })
        })
    }

    fn shown(&self, viewer: &Viewer) -> dialog::Button {
        dialog::Button {
            label: self
                .text
                .resolve(viewer)
                .map_or_else(|| viewer.translate(&self.default_text), |text| viewer.text(text)),
            tooltip: self.tooltip.resolve(viewer).map(|text| viewer.text(text)),
            width: self.width.resolve(viewer).copied(),
            image: self.image.clone(),
        }
    }
}
