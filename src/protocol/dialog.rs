//! The dialogs of 1.21.6 and later, and the client's replies to them.

use serde_json::{Value, json};

use super::frame::MAX_FRAME;
use super::icon::{Icon, MAX_TEXT_SIZE};
use super::text::Text;
use super::text::nbt::compound;
use super::wire::{Packet, Reader, Writer, read_all};
use super::{Clientbound, Decoded, Version, within};

/// The namespace of the ids that the proxy's buttons send.
const NAMESPACE: &str = "gatehouse:";
/// The game's own limit.
const MAX_ANSWERS: usize = 65_536;
/// A frame also holds the packet's id, and a length if compression is on.
const MAX_BODY: usize = MAX_FRAME - 1024;
/// Size limits for each text in a dialog. They are tried in order until the dialog fits in a frame.
const TEXT_SIZES: [usize; 3] = [MAX_TEXT_SIZE, 4096, 128];

#[derive(Clone, Debug, PartialEq)]
pub struct Dialog {
    pub title: Text,
    pub body: Vec<DialogElement>,
    pub layout: Layout,
    /// Escape presses the last button.
    pub buttons: Vec<Button>,
    pub can_escape: bool,
    pub after: AfterAction,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Layout {
    Notice,
    Confirmation,
    /// A grid with this many columns. The last button is shown alone below the grid.
    Columns(u8),
}

/// What the client does once a button is pressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum AfterAction {
    #[default]
    Close,
    None,
    WaitForResponse,
}

#[derive(Clone, Debug, PartialEq)]
pub enum DialogElement {
    Text { text: Text, width: Option<u16> },
    Item { icon: Box<Icon>, description: Option<Text>, shows_decorations: bool, shows_tooltip: bool },
    Input(Input),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Button {
    pub label: Text,
    pub tooltip: Option<Text>,
    pub width: Option<u16>,
    /// A URL or a texture's path, for Bedrock.
    pub image: Option<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Input {
    pub key: String,
    pub label: Text,
    pub shows_label: bool,
    pub width: Option<u16>,
    pub control: Control,
}

/// A kind of input, with its current value.
#[derive(Clone, Debug, PartialEq)]
pub enum Control {
    /// `max_length` is in UTF-16 units.
    Text {
        value: String,
        hint: String,
        max_length: usize,
        lines: Option<u8>,
    },
    Toggle(bool),
    Choice {
        options: Vec<Text>,
        chosen: usize,
        is_slider: bool,
    },
    /// A slider. `at` is the number of steps from the start.
    Range {
        scale: SliderRange,
        at: u32,
        format: Option<String>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SliderRange {
    pub start: f64,
    pub step: f64,
    pub steps: u32,
}

impl SliderRange {
    /// Returns the value at a step, rounded to remove floating-point noise.
    pub fn value(self, at: u32) -> f64 {
        ((self.start + self.step * f64::from(at)) * 1e6).round() / 1e6
    }

    /// Returns the step for a value, or `None` if it is out of range or between two steps. The tolerance allows for the
    /// client's single precision.
    pub fn step_of(self, value: f64) -> Option<u32> {
        let steps = ((value - self.start) / self.step).round();
        let size = self.start.abs().max(self.value(self.steps).abs());
        let is_near = |at: &u32| (self.value(*at) - value).abs() <= size * 1e-6;
        (0.0..=f64::from(self.steps)).contains(&steps).then_some(steps as u32).filter(is_near)
    }
}

impl Control {
    /// Returns this control with the client's value, or `None` if the control could not have that value.
    pub fn answered(&self, answer: &Value) -> Option<Self> {
        let mut control = self.clone();
        match &mut control {
            Self::Text { value, max_length, lines, .. } => {
                let is_typable = |c: char| !c.is_control() || (c == '\n' && lines.is_some());
                let fits = |text: &&str| text.encode_utf16().count() <= *max_length && text.chars().all(is_typable);
                *value = answer.as_str().filter(fits)?.replace('§', "");
            }
            Self::Toggle(is_on) => {
                *is_on = answer.as_bool().or_else(|| Some(answer.as_u64().filter(|bit| *bit <= 1)? == 1))?
            }
            Self::Choice { options, chosen, .. } => {
                let index = answer.as_u64().or_else(|| answer.as_str()?.parse().ok())?;
                *chosen = usize::try_from(index).ok().filter(|index| *index < options.len())?;
            }
            Self::Range { scale, at, .. } => *at = scale.step_of(answer.as_f64()?)?,
        }
        Some(control)
    }
}

/// The index of the pressed button, and the value of every input at that time.
#[derive(Debug, PartialEq)]
pub struct DialogReply {
    pub button: usize,
    pub inputs: Vec<Input>,
}

pub fn is_supported(version: Version) -> bool {
    version.has(Clientbound::ShowDialog)
}

pub fn clear() -> Packet<Clientbound> {
    Packet::empty(Clientbound::ClearDialog)
}

/// Whether a custom click is for the proxy.
pub fn is_own(click: &[u8]) -> Decoded<bool> {
    Ok(Reader::new(click).string()?.starts_with(NAMESPACE))
}

impl Dialog {
    pub fn inputs(&self) -> impl Iterator<Item = &Input> {
        self.body.iter().filter_map(|part| if let DialogElement::Input(input) = part { Some(input) } else { None })
    }

    /// Builds the packet that shows the dialog. A reply must carry the same `ticket` to be accepted.
    pub fn show(&self, version: Version, ticket: u16) -> Packet<Clientbound> {
        let packet = |max_text| {
            let (inline, dialog) = (0, compound(&self.to_json(version, ticket, max_text)));
            Writer::new().varint(inline).nbt(version, &dialog).packet(Clientbound::ShowDialog)
        };
        TEXT_SIZES.into_iter().map(packet).find(|packet| packet.body.len() <= MAX_BODY).unwrap_or_else(|| {
            tracing::warn!("the dialog {:?} is not shown, because it is larger than 2 MiB", self.title.to_string());
            clear()
        })
    }

    fn to_json(&self, version: Version, ticket: u16, max_text: usize) -> Value {
        let button = |(index, button): (usize, &Button)| {
            json!({
                "label": button.label.to_json_within(version, max_text),
                "tooltip": button.tooltip.as_ref().map(|text| text.to_json_within(version, max_text)),
                "width": button.width,
                "action": { "type": "minecraft:dynamic/custom", "id": format!("{NAMESPACE}{ticket}/{index}") },
            })
        };
        let mut buttons: Vec<_> = self.buttons.iter().enumerate().map(button).collect();
        let last = buttons.pop();
        let mut dialog = match self.layout {
            // The game refuses a grid with nothing in it.
            _ if buttons.is_empty() => json!({ "type": "minecraft:notice", "action": last }),
            Layout::Notice | Layout::Confirmation => {
                json!({ "type": "minecraft:confirmation", "yes": buttons[0], "no": last })
            }
            Layout::Columns(columns) => {
                json!({ "type": "minecraft:multi_action", "columns": columns, "actions": buttons, "exit_action": last })
            }
        };
        dialog["title"] = self.title.to_json_within(version, max_text);
        dialog["body"] = self.body.iter().filter_map(|part| part.to_json(version, max_text)).collect();
        dialog["inputs"] = self.inputs().map(|input| input.to_json(version, max_text)).collect();
        dialog["can_close_with_escape"] = self.can_escape.into();
        // A dialog that stays open must not pause the game.
        dialog["pause"] = false.into();
        dialog["after_action"] = match self.after {
            AfterAction::Close => "close",
            AfterAction::None => "none",
            AfterAction::WaitForResponse => "wait_for_response",
        }
        .into();
        dialog
    }

    /// Decodes a reply. Returns `None` for a click that this dialog could not have sent.
    pub fn reply(&self, version: Version, ticket: u16, click: &[u8]) -> Decoded<Option<DialogReply>> {
        let (id, payload) = read_all(click, |reader| Ok((reader.string()?, reader.prefixed()?)))?;
        within("a dialog's answers", payload.len(), MAX_ANSWERS)?;
        let button = id.strip_prefix(&format!("{NAMESPACE}{ticket}/")).and_then(|index| index.parse().ok());
        let Some(button) = button.filter(|index| *index < self.buttons.len()) else { return Ok(None) };
        let answers = read_all(payload, |reader| reader.nbt_as_json(version))?;
        let inputs: Option<_> = self.inputs().map(|input| input.answered(&answers[&input.key])).collect();
        Ok(inputs.map(|inputs| DialogReply { button, inputs }))
    }
}

impl DialogElement {
    fn to_json(&self, version: Version, max_text: usize) -> Option<Value> {
        Some(match self {
            Self::Text { text, width } => {
                json!({ "type": "minecraft:plain_message", "contents": text.to_json_within(version, max_text), "width": width })
            }
            Self::Item { icon, description, shows_decorations, shows_tooltip } => json!({
                "type": "minecraft:item",
                "item": icon.to_json(version, max_text),
                "description": description.as_ref().map(|text| json!({ "contents": text.to_json_within(version, max_text) })),
                "show_decorations": shows_decorations,
                "show_tooltip": shows_tooltip,
            }),
            Self::Input(_) => return None,
        })
    }
}

impl Input {
    pub fn answered(&self, answer: &Value) -> Option<Self> {
        Some(Self { control: self.control.answered(answer)?, ..self.clone() })
    }

    fn to_json(&self, version: Version, max_text: usize) -> Value {
        let mut input = match &self.control {
            Control::Text { value, max_length, lines, .. } => json!({
                "type": "minecraft:text",
                "initial": value,
                "max_length": max_length,
                "multiline": lines.map(|lines| json!({ "max_lines": lines })),
                "label_visible": self.shows_label,
                "width": self.width,
            }),
            Control::Toggle(is_on) => json!({ "type": "minecraft:boolean", "initial": is_on }),
            Control::Choice { options, chosen, .. } => {
                let option = |(index, text): (usize, &Text)| json!({ "id": index.to_string(), "display": text.to_json_within(version, max_text), "initial": index == *chosen });
                json!({
                    "type": "minecraft:single_option",
                    "options": options.iter().enumerate().map(option).collect::<Value>(),
                    "label_visible": self.shows_label,
                    "width": self.width,
                })
            }
            Control::Range { scale, at, format } => json!({
                "type": "minecraft:number_range",
                "start": scale.value(0),
                "end": scale.value(scale.steps),
                "step": scale.step,
                "initial": scale.value(*at),
                "label_format": format,
                "width": self.width,
            }),
        };
        (input["key"], input["label"]) = (self.key.as_str().into(), self.label.to_json_within(version, max_text));
        input
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_must_be_one_that_the_control_can_give() {
        let text = Control::Text { value: String::new(), hint: String::new(), max_length: 3, lines: None };
        let choice = Control::Choice { options: vec![Text::default(); 2], chosen: 0, is_slider: false };
        let range = Control::Range { scale: SliderRange { start: -0.5, step: 0.1, steps: 10 }, at: 0, format: None };
        let cases = [
            (text, json!(["", "a😀"]), json!(["abcd", "a😀b", "a\n", 1, null])),
            (Control::Toggle(false), json!([true, 0, 1]), json!([2, -1, "true"])),
            (choice, json!([1, "1"]), json!([2, -1, "2", 0.5, "a"])),
            (range, json!([-0.5, 0.3_f32, 0, 0.5]), json!([0.6, -0.6, 0.25, 1e300, "0"])),
        ];
        for (control, good, bad) in cases {
            good.as_array().unwrap().iter().for_each(|answer| assert!(control.answered(answer).is_some(), "{answer}"));
            bad.as_array().unwrap().iter().for_each(|answer| assert_eq!(control.answered(answer), None, "{answer}"));
        }
    }
}
