//! What a menu shows, for a browser to draw.

use serde::Serialize;
use utoipa::ToSchema;

use crate::menus;
use crate::protocol::dialog::{self, Control, Layout};
use crate::protocol::form::Form;
use crate::protocol::icon::Icon;
use crate::protocol::text::{Decoration, Text};

#[derive(Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Screen {
    Chest {
        title: Styled,
        columns: usize,
        slots: Vec<Option<Item>>,
    },
    /// `exit` is a button by itself, below the others.
    Dialog {
        title: Styled,
        body: Vec<Part>,
        columns: u8,
        buttons: Vec<Button>,
        exit: Option<Button>,
    },
    /// A form for Bedrock clients.
    Form {
        title: Styled,
        body: Vec<Part>,
        buttons: Vec<Button>,
    },
}

#[derive(Serialize, ToSchema)]
pub struct Styled(Vec<Span>);

#[derive(Serialize, ToSchema)]
pub struct Span {
    text: String,
    /// The colour, as `#rrggbb`.
    color: Option<String>,
    /// Any of `obfuscated`, `bold`, `strikethrough`, `underlined` and `italic`.
    decorations: Vec<&'static str>,
}

#[derive(Serialize, ToSchema)]
pub struct Item {
    material: String,
    count: u8,
    name: Option<Styled>,
    lore: Vec<Styled>,
    glows: bool,
}

#[derive(Serialize, ToSchema)]
#[serde(tag = "type", rename_all = "kebab-case")]
pub enum Part {
    Text { text: Styled },
    Item { item: Item, description: Option<Styled> },
    Field { label: Styled, value: String, hint: String, lines: Option<u8> },
    Toggle { label: Styled, is_on: bool },
    Choice { label: Styled, options: Vec<Styled>, chosen: usize },
    Slider { label: Styled, value: f64, share: f64 },
}

#[derive(Serialize, ToSchema)]
pub struct Button {
    label: Styled,
    tooltip: Option<Styled>,
    image: Option<String>,
}

fn all<'a, A: 'a, B: From<&'a A>>(each: impl IntoIterator<Item = &'a A>) -> Vec<B> {
    each.into_iter().map(B::from).collect()
}

impl From<&menus::Screen> for Screen {
    fn from(screen: &menus::Screen) -> Self {
        match screen {
            menus::Screen::Chest { container, title, slots } => Self::Chest {
                title: title.into(),
                columns: container.columns(),
                slots: slots.iter().map(|slot| slot.as_ref().map(Item::from)).collect(),
            },
            menus::Screen::Dialog(dialog) => {
                let mut buttons = all(&dialog.buttons);
                let (columns, exit) = match dialog.layout {
                    Layout::Notice => (1, None),
                    Layout::Confirmation => (2, None),
                    Layout::Columns(columns) => (columns, buttons.pop()),
                };
                Self::Dialog { title: (&dialog.title).into(), body: all(&dialog.body), columns, buttons, exit }
            }
            menus::Screen::Form(dialog) => Self::Form {
                title: (&dialog.title).into(),
                body: all(&dialog.body),
                buttons: all(Form(dialog).buttons()),
            },
        }
    }
}

impl From<&Text> for Styled {
    fn from(text: &Text) -> Self {
        let spans = text.spans.iter().map(|span| {
            let is_set = |decoration: &Decoration| span.style.decorations[*decoration as usize] == Some(true);
            Span {
                text: span.content.to_string(),
                color: span.style.color.map(|color| format!("#{:06x}", color.0)),
                decorations: Decoration::ALL.into_iter().filter(is_set).map(Decoration::name).collect(),
            }
        });
        Self(spans.collect())
    }
}

impl From<&Icon> for Item {
    fn from(icon: &Icon) -> Self {
        Self {
            material: icon.kind.clone(),
            count: icon.count,
            name: icon.name.as_ref().map(Styled::from),
            lore: all(&icon.lore),
            glows: icon.glows || !icon.enchantments.is_empty(),
        }
    }
}

impl From<&dialog::DialogElement> for Part {
    fn from(part: &dialog::DialogElement) -> Self {
        match part {
            dialog::DialogElement::Text { text, .. } => Self::Text { text: text.into() },
            dialog::DialogElement::Item { icon, description, .. } => {
                Self::Item { item: icon.as_ref().into(), description: description.as_ref().map(Styled::from) }
            }
            dialog::DialogElement::Input(input) => {
                let label = Styled::from(&input.label);
                match input.control.clone() {
                    Control::Text { value, hint, lines, .. } => Self::Field { label, value, hint, lines },
                    Control::Toggle(is_on) => Self::Toggle { label, is_on },
                    Control::Choice { options, chosen, .. } => Self::Choice { label, options: all(&options), chosen },
                    Control::Range { scale, at, .. } => {
                        let share = f64::from(at) / f64::from(scale.steps.max(1));
                        Self::Slider { label, value: scale.value(at), share }
                    }
                }
            }
        }
    }
}

impl From<&dialog::Button> for Button {
    fn from(button: &dialog::Button) -> Self {
        Self {
            label: (&button.label).into(),
            tooltip: button.tooltip.as_ref().map(Styled::from),
            image: button.image.clone(),
        }
    }
}
