//! Shows a dialog as a Bedrock form, which is sent to Geyser on Floodgate's channel.

use serde_json::{Value, json};

use super::dialog::{Button, Control, Dialog, DialogElement, DialogReply, Layout};
use super::text::Text;
use super::wire::{Packet, Reader, Writer};
use super::{Clientbound, Decoded, within};

const CHANNEL: &str = "floodgate:form";
/// Floodgate reserves form ids with this bit for proxies.
const PROXY_BIT: u16 = 0x8000;
/// The maximum size of a client's plugin message.
const MAX_ANSWER: usize = 32_767;

#[derive(Clone, Copy)]
enum FormType {
    Simple = 0,
    Modal = 1,
    Custom = 2,
}

/// Closes any open form.
pub fn clear() -> Packet<Clientbound> {
    Writer::new().string(CHANNEL).packet(Clientbound::CustomPayload)
}

/// The ticket and the answer, if a plugin message is about one of the proxy's forms.
pub fn read_proxy_answer(message: &[u8]) -> Decoded<Option<(u16, &[u8])>> {
    let mut reader = Reader::new(message);
    let id = if reader.string()? == CHANNEL { reader.u16()? } else { 0 };
    let answer = reader.rest();
    (id & PROXY_BIT != 0)
        .then(|| within("a form's answer", answer.len(), MAX_ANSWER).map(|_| (id & !PROXY_BIT, answer)))
        .transpose()
}

pub struct Form<'a>(pub &'a Dialog);

impl Form<'_> {
    fn form_type(&self) -> FormType {
        match self.0.layout {
            _ if self.0.inputs().next().is_some() => FormType::Custom,
            Layout::Confirmation => FormType::Modal,
            _ => FormType::Simple,
        }
    }

    /// Returns the buttons to show. The exit button is left out, because a form has its own close button.
    pub fn buttons(&self) -> &[Button] {
        let has_exit = matches!(self.0.layout, Layout::Columns(_)) && self.0.buttons.len() > 1 && self.0.can_escape;
        &self.0.buttons[..self.0.buttons.len() - usize::from(has_exit)]
    }

    /// `ticket` must be below 0x8000.
    pub fn show(&self, ticket: u16) -> Packet<Clientbound> {
        let labels: Vec<_> = self.buttons().iter().map(|button| button.label.to_legacy()).collect();
        let content = self.0.body.iter().filter_map(element_text).collect::<Vec<_>>().join("§r\n");
        let mut form = match self.form_type() {
            FormType::Simple => {
                json!({ "type": "form", "content": content, "buttons": self.buttons().iter().map(button).collect::<Value>() })
            }
            FormType::Modal => {
                json!({ "type": "modal", "content": content, "button1": labels.first(), "button2": labels.last() })
            }
            // A custom form has only one button, so several buttons become a dropdown at the end.
            FormType::Custom => {
                let choice = (labels.len() > 1)
                    .then(|| json!({ "type": "dropdown", "text": "", "options": labels, "default": 0 }));
                json!({ "type": "custom_form", "content": self.0.body.iter().map(component).chain(choice).collect::<Value>() })
            }
        };
        form["title"] = self.0.title.to_legacy().into();
        let body = Writer::new().string(CHANNEL).u8(self.form_type() as u8).u16(ticket | PROXY_BIT);
        body.raw(form.to_string().as_bytes()).packet(Clientbound::CustomPayload)
    }

    /// Returns `None` if the form was closed, or if it could not have produced this answer.
    pub fn reply(&self, answer: &[u8]) -> Option<DialogReply> {
        let answer: Value = serde_json::from_slice(answer).ok()?;
        let mut inputs = Vec::new();
        let button = match self.form_type() {
            FormType::Simple => answer.as_u64()?,
            FormType::Modal => (!answer.as_bool()?).into(),
            FormType::Custom => {
                // Some clients give a label no entry, and others a null.
                let mut values = answer.as_array()?.iter().filter(|value| !value.is_null());
                inputs = self.0.inputs().map(|input| input.answered(values.next()?)).collect::<Option<_>>()?;
                if self.buttons().len() > 1 { values.next()?.as_u64()? } else { 0 }
            }
        };
        Some(DialogReply {
            button: usize::try_from(button).ok().filter(|index| *index < self.buttons().len())?,
            inputs,
        })
    }
}

fn element_text(part: &DialogElement) -> Option<String> {
    match part {
        DialogElement::Text { text, .. } => Some(text.to_legacy()),
        DialogElement::Item { icon, description, .. } => {
            description.as_ref().or(icon.name.as_ref()).map(Text::to_legacy)
        }
        DialogElement::Input(_) => None,
    }
}

fn button(button: &Button) -> Value {
    let text = button.label.to_legacy();
    match &button.image {
        Some(image) => {
            json!({ "text": text, "image": { "type": if image.contains("://") { "url" } else { "path" }, "data": image } })
        }
        None => json!({ "text": text }),
    }
}

fn component(part: &DialogElement) -> Value {
    let DialogElement::Input(input) = part else {
        return json!({ "type": "label", "text": element_text(part).unwrap_or_default() });
    };
    let text = input.label.to_legacy();
    match &input.control {
        Control::Text { value, hint, .. } => {
            json!({ "type": "input", "text": text, "placeholder": hint, "default": value })
        }
        Control::Toggle(is_on) => json!({ "type": "toggle", "text": text, "default": is_on }),
        Control::Choice { options, chosen, is_slider } => {
            let (kind, key) = if *is_slider { ("step_slider", "steps") } else { ("dropdown", "options") };
            json!({ "type": kind, "text": text, key: options.iter().map(Text::to_legacy).collect::<Value>(), "default": chosen })
        }
        Control::Range { scale, at, .. } => json!({
            "type": "slider",
            "text": text,
            "min": scale.value(0),
            "max": scale.value(scale.steps),
            "step": scale.step,
            "default": scale.value(*at),
        }),
    }
}
