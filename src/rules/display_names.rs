//! How players are named in chat and in the tab list.

use crate::lang::compiler::Compiler;
use crate::lang::player_context::PlayerContext;
use crate::protocol::text::{Color, Content, Span, Style, Text};
use crate::text::markup::{Template, Value};
use crate::yaml::spelling;
use crate::yaml::tree::{ParseError, ParseResult, Tree};

const MESSAGE: &str = "message";
/// A display name is only rebuilt when permissions or the world change, so it cannot use other placeholders.
const PLACEHOLDERS: [&str; 11] =
    ["name", "player", "rawname", "displayname", "prefix", "suffix", "color", "group", "world", "server", "meta_*"];

#[derive(Debug, Default)]
pub struct NameFormats {
    pub chat: Option<Template>,
    pub tab_list: Option<Template>,
}

/// One player's rendered name in chat and in the tab list.
#[derive(Debug, Default, PartialEq)]
pub struct DisplayName {
    /// The text before the player's chat message, and the text after it.
    pub chat: Option<(Text, Text)>,
    pub tab_list: Option<Text>,
}

pub fn compile(raw: &Tree, has_message: bool, compiler: &mut Compiler) -> ParseResult<Template> {
    let template: Template = raw.read()?;
    let (messages, others): (Vec<_>, Vec<_>) =
        template.placeholders().into_iter().partition(|name| has_message && *name == MESSAGE);
    compiler.warnings.extend(template.warnings().iter().map(Into::into));
    for name in others {
        if !name.starts_with("meta_") {
            spelling::choose("placeholder for a format", name, PLACEHOLDERS)?;
        }
        compiler.placeholder(name)?;
    }
    if has_message && (messages.len() != 1 || around_message(&template, &|_| None).is_none()) {
        return Err(ParseError::new(
            "a chat format needs {message} once, outside any tag, for example: \"{player}: {message}\"",
        ));
    }
    Ok(template)
}

/// The text before the message, the message's style, and the text after it.
fn around_message(format: &Template, values: &dyn Fn(&str) -> Option<Value>) -> Option<(Text, Style, Text)> {
    let marker = Content::Keybind(String::new());
    let message = Text { spans: vec![Span { content: marker.clone(), style: Style::default() }] };
    let value = |name: &str| {
        if name == MESSAGE {
            Some(Value::Text(message.clone()))
        } else {
            values(name).or(Some(Value::Plain(String::new())))
        }
    };
    let mut before = format.render(&value).spans;
    let mut after = before.split_off(before.iter().position(|span| span.content == marker)?);
    let style = after.remove(0).style;
    Some((Text { spans: before }, style, Text { spans: after }))
}

impl NameFormats {
    /// The style of the message itself. It is sent in a registry, so it is the same for every player.
    pub fn message_style(&self) -> Option<Style> {
        around_message(self.chat.as_ref()?, &|_| None).map(|(_, style, _)| style)
    }

    pub fn display_name(&self, player: &PlayerContext) -> DisplayName {
        // The whole line inherits the message's style, so the text around the message must reset it.
        let plain = Style { color: Color::parse("white"), decorations: [Some(false); 5], ..Style::default() };
        let chat = self.chat.as_ref().and_then(|format| around_message(format, &|name| player.value(name)));
        DisplayName {
            chat: chat.map(|(before, _, after)| (before.within(&plain), after.within(&plain))),
            tab_list: self.tab_list.as_ref().map(|format| player.text(format)),
        }
    }
}
