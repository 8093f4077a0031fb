//! A dialog's inputs, and the placeholders that their values become.

use std::collections::HashMap;

use serde_json::Value;

use super::{Viewer, number_in_range};
use crate::lang::compiler::Compiler;
use crate::lang::player_context::Local;
use crate::protocol::dialog::{Control, Input, SliderRange};
use crate::text::markup::Template;
use crate::yaml::spelling::{self, same_key};
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

/// This is the length of a chat message, which is how an older client answers.
const DEFAULT_LENGTH: usize = 256;
/// Several inputs of this length fit in the data that the game lets a dialog send.
const MAX_LENGTH: usize = 4096;
const MAX_STEPS: f64 = 1e6;
pub const MAX_WIDTH: u16 = 1024;

/// The values that a player has entered, by input key, in the form that a client sends them.
#[derive(Clone, Debug, Default)]
pub struct Answers(HashMap<String, Value>);

impl Answers {
    pub fn record(&mut self, input: &Input) {
        let value = match &input.control {
            Control::Text { value, .. } => value.as_str().into(),
            Control::Toggle(is_on) => (*is_on).into(),
            Control::Choice { chosen, .. } => (*chosen).into(),
            Control::Range { scale, at, .. } => scale.value(*at).into(),
        };
        self.0.insert(input.key.clone(), value);
    }
}

#[derive(Debug)]
pub struct InputField {
    key: String,
    label: Template,
    shows_label: bool,
    width: Option<u16>,
    kind: InputKind,
}

#[derive(Debug)]
enum InputKind {
    Text {
        default: Template,
        hint: Template,
        max_length: usize,
        lines: Option<u8>,
    },
    /// Each option's value and label.
    Choice {
        options: Vec<(String, Template)>,
        default: usize,
        is_slider: bool,
    },
    Plain(Control),
}

type Build = fn(&mut Fields, &mut Compiler) -> ParseResult<InputKind>;

const KINDS: [(&[&str], Build); 5] = [
    (&["input", "text"], text),
    (&["toggle", "checkbox", "boolean"], |fields, _| Ok(InputKind::Plain(Control::Toggle(fields.flag(&["default"])?)))),
    (&["dropdown", "single-option"], |fields, compiler| choice(fields, compiler, false)),
    (&["step-slider"], |fields, compiler| choice(fields, compiler, true)),
    (&["slider", "number-range"], range),
];

/// Every value of `type` in a dialog's body.
pub fn element_types() -> impl Iterator<Item = &'static str> {
    KINDS.into_iter().flat_map(|(names, _)| names.iter().copied()).chain(["message", "label", "item"])
}

fn text(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<InputKind> {
    Ok(InputKind::Text {
        default: fields.named(&["default"], |text| compiler.plain(text))?.unwrap_or_default(),
        hint: fields.named(&["placeholder", "hint"], |text| compiler.text(text))?.unwrap_or_default(),
        max_length: fields
            .named(&["max-length"], |length| number_in_range(1..=MAX_LENGTH, length))?
            .unwrap_or(DEFAULT_LENGTH),
        lines: fields.section(&["multiline"], |fields| {
            fields.named(&["lines", "max-lines"], |lines| number_in_range(1..=u8::MAX, lines))
        })?,
    })
}

/// An option's value is its key in a map, or its index from 0 in a list.
fn choice(fields: &mut Fields, compiler: &mut Compiler, is_slider: bool) -> ParseResult<InputKind> {
    let labels = fields.required(&["options", "steps"], |all| {
        all.each(|key, label| Ok((key.map(str::to_owned), compiler.text(label)?)))
    })?;
    let options: Vec<_> = labels
        .into_iter()
        .enumerate()
        .map(|(index, (key, label))| (key.unwrap_or_else(|| index.to_string()), label))
        .collect();
    if options.is_empty() {
        return Err(ParseError::new(
            "there is nothing to choose from. Add options, for example: `options: [Red, Blue]`",
        )
        .under("options"));
    }
    let default = fields.named(&["default"], |raw| {
        let value = raw.read::<String>()?;
        let values = options.iter().map(|(value, _)| value.as_str());
        Ok(values.clone().position(|each| each == value).ok_or_else(|| spelling::unknown("option", &value, values))?)
    })?;
    Ok(InputKind::Choice { default: default.unwrap_or(0), options, is_slider })
}

fn range(fields: &mut Fields, _: &mut Compiler) -> ParseResult<InputKind> {
    let start: f64 = fields.setting(&["min"])?.unwrap_or(0.0);
    let end: f64 = fields.required(&["max"], Tree::read)?;
    let step: f64 = fields.setting(&["step"])?.unwrap_or(1.0);
    // The epsilon allows for rounding, so that 0.3 is three steps of 0.1.
    let steps = ((end - start) / step + 1e-9).floor();
    if !(1.0..=MAX_STEPS).contains(&steps) || step < 1.0 / MAX_STEPS || start.abs().max(end.abs()) > f64::from(i32::MAX)
    {
        return Err(ParseError::new(format!(
            "a slider needs 1 to {MAX_STEPS} steps from `min` up to `max`, and numbers below 2 billion, for example: {{ min: 1, max: 10, step: 1 }}"
        )));
    }
    let scale = SliderRange { start, step, steps: steps as u32 };
    let at = fields.named(&["default"], |raw| {
        scale.step_of(raw.read()?).ok_or_else(|| {
            ParseError::new("the default is not one of the slider's steps. Use `min` plus a multiple of `step`.")
        })
    })?;
    Ok(InputKind::Plain(Control::Range { scale, at: at.unwrap_or(0), format: fields.setting(&["format"])? }))
}

/// The placeholders of an input.
pub fn names(key: &str) -> [String; 2] {
    [key.to_lowercase(), format!("{}_text", key.to_lowercase())]
}

impl InputField {
    pub fn from_fields(key: &str, kind: &str, fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Self> {
        // The game allows no other characters in an input's key.
        if key.is_empty() || !key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Err(ParseError::new(
                "an input needs a key of only letters, digits and underscores, for example: `reason: { text: Reason }`",
            ));
        }
        let Some((_, build)) = KINDS.iter().find(|(names, _)| names.iter().any(|name| same_key(name, kind))) else {
            let types = KINDS.map(|(names, _)| names[0]).into_iter().chain(["message", "item"]);
            return Err(ParseError::from(spelling::unknown("type", kind, types)).under("type"));
        };
        Ok(Self {
            key: key.to_lowercase(),
            label: fields.named(&["text", "label"], |text| compiler.text(text))?.unwrap_or_default(),
            shows_label: !fields.flag(&["hide-text"])?,
            width: fields.named(&["width"], |width| number_in_range(1..=MAX_WIDTH, width))?,
            kind: build(fields, compiler)?,
        })
    }

    pub fn input(&self, viewer: &Viewer, answers: &Answers) -> Input {
        let control = match &self.kind {
            InputKind::Text { default, hint, max_length, lines } => {
                let blank = Control::Text {
                    value: String::new(),
                    hint: viewer.text(hint).to_string(),
                    max_length: *max_length,
                    lines: *lines,
                };
                // The game rejects a dialog whose initial text is too long.
                blank.answered(&viewer.player.plain(default).into()).unwrap_or(blank)
            }
            InputKind::Choice { options, default, is_slider } => Control::Choice {
                options: options.iter().map(|(_, label)| viewer.text(label)).collect(),
                chosen: *default,
                is_slider: *is_slider,
            },
            InputKind::Plain(control) => control.clone(),
        };
        let control = answers.0.get(&self.key).and_then(|answer| control.answered(answer)).unwrap_or(control);
        Input {
            key: self.key.clone(),
            label: viewer.text(&self.label),
            shows_label: self.shows_label,
            width: self.width,
            control,
        }
    }

    /// Returns the input's placeholders and their values. A hidden input has empty values.
    pub fn locals(&self, shown: Option<&Input>) -> impl Iterator<Item = Local> {
        let twice = |value: String| [value.clone(), value];
        let values = match (shown.map(|input| &input.control), &self.kind) {
            (Some(Control::Choice { options: labels, chosen, .. }), InputKind::Choice { options, .. }) => {
                [options[*chosen].0.clone(), labels[*chosen].to_string()]
            }
            (Some(Control::Text { value, .. }), _) => twice(value.clone()),
            (Some(Control::Toggle(is_on)), _) => twice(is_on.to_string()),
            (Some(Control::Range { scale, at, .. }), _) => twice(scale.value(*at).to_string()),
            _ => Default::default(),
        };
        names(&self.key).into_iter().zip(values)
    }
}
