//! Menus of text, inputs and buttons: a dialog, a Bedrock form or a chest, as the client allows.

use std::sync::Arc;

use super::button::{Responses, VIEW_CONDITION};
use super::conditional::Varying;
use super::inputs::{self, MAX_WIDTH, Question};
use super::item_appearance::Look;
use super::{Choice, Press, Progress, Screen, View, Viewer, as_chest, within};
use crate::lang::actions::Actions;
use crate::lang::compiler::Compiler;
use crate::lang::conditions::Condition;
use crate::lang::player_context::Local;
use crate::protocol::dialog::{self, After, Dialog, Layout, Part};
use crate::text::markup::Template;
use crate::text::messages::{Message, message};
use crate::yaml::spelling::same_key;
use crate::yaml::tree::{Fields, Keys, Read, Tree};

pub const TYPES: [&str; 7] = ["dialog", "notice", "confirmation", "multi", "simple", "modal", "custom"];
/// The keys that only a dialog has.
pub const SECTIONS: [&str; 5] = ["body", "inputs", "bottom", "content", "components"];
const USUAL_COLUMNS: u8 = 2;

#[derive(Debug)]
pub struct DialogMenu {
    title: Varying<Template>,
    pub can_escape: bool,
    after: After,
    body: Vec<Element>,
    layout: Layout,
    /// The last button is always shown, and Escape presses it.
    buttons: Vec<Button>,
    /// Whether the last button leaves without sending the inputs.
    has_way_out: bool,
}

#[derive(Debug)]
struct Element {
    condition: Option<Arc<Condition>>,
    content: Content,
}

#[derive(Debug)]
enum Content {
    Text(Varying<Template>, Option<u16>),
    Item {
        look: Box<Look>,
        description: Varying<Template>,
        shows_decorations: bool,
        shows_tooltip: bool,
    },
    /// An input, and the actions that run when it is submitted.
    Input(Question, Actions),
}

#[derive(Debug)]
struct Button {
    text: Varying<Template>,
    /// The label for a button that has no text.
    usual_text: Message,
    tooltip: Varying<Template>,
    width: Varying<u16>,
    image: Option<String>,
    condition: Option<Arc<Condition>>,
    responses: Arc<Responses>,
}

#[derive(Clone, Copy, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
enum Shape {
    Dialog,
    Notice,
    Confirmation,
    Multi,
    Simple,
    Modal,
    Custom,
}

fn text(written: &Tree, compiler: &mut Compiler) -> Read<Template> {
    // A YAML block scalar ends in a line break, which is not meant to be shown.
    compiler.text(&written.text().map_or_else(|| written.clone(), |text| text.trim_end_matches('\n').into()))
}

fn width(written: &Tree, _: &mut Compiler) -> Read<u16> {
    within(1..=MAX_WIDTH, written)
}

impl DialogMenu {
    pub fn compile(fields: &mut Fields, compiler: &mut Compiler) -> Read<Self> {
        let title = Varying::among(fields, &["title", "menu-name"], compiler, text)?;
        let (can_escape, after) = fields.section(&["settings"], |fields| {
            // Only a single-player game can pause.
            fields.pass_over(&["pause"]);
            let expansions: Vec<String> = fields.setting(&["need-placeholder"])?.unwrap_or_default();
            compiler.cautions.extend((!expansions.is_empty()).then(|| {
                "`need-placeholder` is not used: every placeholder is checked as the file is loaded".to_owned()
            }));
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
            .filter(|(section, (_, written))| Element::is_input(section, written))
            .map(|(_, (key, _))| key.to_lowercase())
            .collect();
        if let Some((_, key)) = keys.iter().enumerate().find(|(index, key)| keys[..*index].contains(key)) {
            return Err(format!("two inputs have the key `{key}`").into());
        }
        let locals: Vec<_> = keys.iter().flat_map(|key| inputs::names(key)).collect();

        let mut body = Vec::new();
        for (keys, section) in &sections {
            let element = |key: Option<&str>, written: &Tree| {
                Element::compile(keys[0], key.unwrap_or_default(), written, &locals, compiler)
            };
            body.extend(section.each(element).map_err(|mistake| mistake.under(keys[0]))?);
        }
        let outer: Option<Shape> = fields.setting(&["type"])?;
        let (layout, buttons, has_way_out) = fields.section(&["bottom"], |fields| {
            let shape = fields.setting(&["type"])?.or(outer).unwrap_or(Shape::Dialog);
            compiler.knowing(locals.clone(), |compiler| bottom(shape, fields, compiler))
        })?;
        Ok(Self { title, can_escape, after, body, layout, buttons, has_way_out })
    }

    pub fn has_inputs(&self) -> bool {
        self.body.iter().any(|element| matches!(element.content, Content::Input(..)))
    }

    pub fn view(&self, viewer: &Viewer, progress: &Progress) -> View {
        let mut body = Vec::new();
        let mut locals = Vec::<Local>::new();
        let mut on_sending = Vec::new();
        for Element { condition, content } in &self.body {
            let part = viewer.allows(condition.as_ref()).then(|| content.part(viewer, progress)).flatten();
            if let Content::Input(question, actions) = content {
                let input = if let Some(Part::Input(input)) = &part { Some(input) } else { None };
                locals.extend(question.locals(input));
                on_sending.extend(input.map(|_| actions.clone()));
            }
            body.extend(part);
        }
        let mut buttons = Vec::new();
        let mut choices = Vec::new();
        for (index, button) in self.buttons.iter().enumerate() {
            let is_last = index + 1 == self.buttons.len();
            if viewer.knowing(&locals, |viewer| viewer.allows(button.condition.as_ref())) {
                buttons.push(viewer.knowing(&locals, |viewer| button.shown(viewer)));
                choices.push(Some(Choice::Press(Press {
                    first: if is_last && self.has_way_out { Vec::new() } else { on_sending.clone() },
                    // Escape always closes a dialog, and the proxy cannot tell it from a click on the last button.
                    is_final: self.after == After::Close || (is_last && self.can_escape),
                    ..Press::of(&button.responses, locals.clone())
                })));
            }
        }
        let title = self.title.to(viewer).map(|title| viewer.text(title)).unwrap_or_default();
        let dialog =
            Dialog { title, body, layout: self.layout, buttons, can_escape: self.can_escape, after: self.after };
        let escape = choices.last().cloned().flatten();
        if viewer.subject.identity.is_bedrock {
            // A Bedrock form's close icon counts as the exit button, but never as any other button.
            let escape = escape.filter(|_| matches!(self.layout, Layout::Columns(_)));
            View { screen: Screen::Form(dialog), choices, escape, pages: 1 }
        } else if dialog::is_supported(viewer.subject.version) {
            View { screen: Screen::Dialog(dialog), choices, escape: None, pages: 1 }
        } else {
            View { escape, ..as_chest::view(dialog, choices, viewer, progress.page) }
        }
    }
}

/// Returns the layout, the buttons, and whether the last button exits without submitting the inputs.
fn bottom(shape: Shape, fields: &mut Fields, compiler: &mut Compiler) -> Read<(Layout, Vec<Button>, bool)> {
    let has = |wanted: &str| fields.keys().any(|key| same_key(key, wanted));
    let shape = match shape {
        Shape::Dialog if has("buttons") => Shape::Multi,
        Shape::Dialog if has("deny") => Shape::Confirmation,
        shape => shape,
    };
    let mut fixed = |fields: &mut Fields, keys: Keys, usual: Message| {
        let button = fields.named(keys, |written| Button::compile(written, usual.clone(), false, compiler))?;
        button.map_or_else(|| Button::compile(&Tree::Null, usual, false, compiler), Ok)
    };
    const CONFIRM: Keys = &["confirm", "button1"];
    Ok(match shape {
        Shape::Dialog | Shape::Notice => (Layout::Notice, vec![fixed(fields, CONFIRM, message!("menu.ok"))?], false),
        Shape::Confirmation | Shape::Modal => {
            let both = |fields: &mut Fields| {
                Ok(vec![
                    fixed(fields, CONFIRM, message!("menu.ok"))?,
                    fixed(fields, &["deny", "button2"], message!("menu.cancel"))?,
                ])
            };
            (Layout::Confirmation, fields.section(&["buttons"], both)?, true)
        }
        Shape::Custom => {
            let buttons =
                vec![fixed(fields, CONFIRM, message!("menu.ok"))?, fixed(fields, &["exit"], message!("menu.cancel"))?];
            (Layout::Columns(1), buttons, true)
        }
        Shape::Multi | Shape::Simple => {
            let exit = fixed(fields, &["exit"], message!("menu.close"))?;
            let button =
                |_: Option<&str>, written: &Tree| Button::compile(written, message!("menu.ok"), true, compiler);
            let mut buttons = fields.need(&["buttons"], |all| all.each(button))?;
            buttons.push(exit);
            let columns = fields.named(&["columns"], |columns| within(1..=u8::MAX, columns))?;
            (Layout::Columns(columns.unwrap_or(if shape == Shape::Simple { 1 } else { USUAL_COLUMNS })), buttons, true)
        }
    })
}

impl Element {
    fn kind<'a>(section: &str, written: &'a Tree) -> &'a str {
        written.get("type").text().unwrap_or(match section {
            "inputs" => "input",
            _ if ["material", "item", "head", "skin"].iter().any(|key| written.has(key)) => "item",
            _ => "message",
        })
    }

    fn is_input(section: &str, written: &Tree) -> bool {
        !["message", "label", "item"].iter().any(|kind| same_key(kind, Self::kind(section, written)))
    }

    fn compile(section: &str, key: &str, written: &Tree, locals: &[String], compiler: &mut Compiler) -> Read<Self> {
        if !Self::is_input(section, written) && (written.entries().is_empty() || written.is_branch()) {
            return Ok(Self {
                condition: None,
                content: Content::Text(Varying::compile(written, compiler, text)?, None),
            });
        }
        Fields::whole(written, |fields| {
            fields.pass_over(&["type"]);
            let content = match Self::kind(section, written) {
                kind if Self::is_input(section, written) => Content::Input(
                    Question::among(key, kind, fields, compiler)?,
                    compiler.knowing(locals.to_vec(), |compiler| Actions::among(fields, &["actions"], compiler))?,
                ),
                kind if same_key(kind, "item") => Content::Item {
                    look: Look::among(fields, compiler)?.into(),
                    description: Varying::among(fields, &["description", "text"], compiler, text)?,
                    shows_decorations: fields.setting(&["show-decorations", "show-overlays"])?.unwrap_or(true),
                    shows_tooltip: fields.setting(&["show-tooltip"])?.unwrap_or(true),
                },
                _ => Content::Text(
                    Varying::among(fields, &["text"], compiler, text)?,
                    fields.named(&["width"], |each| width(each, compiler))?,
                ),
            };
            Ok(Self { condition: Condition::under(fields, VIEW_CONDITION, compiler)?, content })
        })
    }
}

impl Content {
    fn part(&self, viewer: &Viewer, progress: &Progress) -> Option<Part> {
        let text = |text: &Varying<Template>| text.to(viewer).map(|text| viewer.text(text));
        Some(match self {
            Self::Text(words, width) => Part::Text { text: text(words)?, width: *width },
            Self::Item { look, description, shows_decorations, shows_tooltip } => Part::Item {
                icon: look.icon(viewer).into(),
                description: text(description),
                shows_decorations: *shows_decorations,
                shows_tooltip: *shows_tooltip,
            },
            Self::Input(question, _) => Part::Input(question.input(viewer, &progress.answers)),
        })
    }
}

impl Button {
    /// If the button cannot be hidden, its view condition decides whether its actions run instead.
    fn compile(written: &Tree, usual_text: Message, can_hide: bool, compiler: &mut Compiler) -> Read<Self> {
        Fields::whole(written, |fields| {
            let condition = Condition::under(fields, VIEW_CONDITION, compiler)?;
            let mut responses = Responses::among(fields, compiler)?;
            responses.add_condition(condition.clone().filter(|_| !can_hide));
            Ok(Self {
                text: Varying::among(fields, &["text", "label"], compiler, text)?,
                tooltip: Varying::among(fields, &["tooltip"], compiler, text)?,
                width: Varying::among(fields, &["width"], compiler, width)?,
                image: fields.setting(&["image"])?,
                condition: condition.filter(|_| can_hide),
                responses: responses.into(),
                usual_text,
            })
        })
    }

    fn shown(&self, viewer: &Viewer) -> dialog::Button {
        dialog::Button {
            label: self.text.to(viewer).map_or_else(|| viewer.say(&self.usual_text), |text| viewer.text(text)),
            tooltip: self.tooltip.to(viewer).map(|text| viewer.text(text)),
            width: self.width.to(viewer).copied(),
            image: self.image.clone(),
        }
    }
}
