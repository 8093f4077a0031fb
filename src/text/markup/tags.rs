//! What each tag means, given its arguments.

use uuid::Uuid;

use super::gradient::{self, Gradient};
use super::parse::{template, unstyled};
use super::problems::{MarkupWarning, TagError, TagWarning};
use super::{TagLabel, Template};
use crate::protocol::game::short_name;
use crate::protocol::icon::Icon;
use crate::protocol::text::{Click, Color, Content, Decoration, Hover, Skin, Style, is_identifier, snbt};
use crate::yaml::InvalidValue;
use crate::yaml::spelling;

/// The opacity of a shadow whose tag gives none.
const SHADOW_OPACITY: f32 = 0.25;
/// A server rejects a custom click whose payload is much larger than this.
pub const MAX_PAYLOAD: usize = 4096;
const CLICK_ACTIONS: [&str; 7] =
    ["open_url", "run_command", "suggest_command", "copy_to_clipboard", "change_page", "show_dialog", "custom"];
/// The dialogs of the game itself, which need no namespace.
const GAME_DIALOGS: [&str; 3] = ["server_links", "custom_options", "quick_actions"];

/// The variants that hold a template are completed once the placeholders have values.
#[derive(Clone, Debug, PartialEq)]
pub enum Tag {
    Style(Style),
    Gradient(Gradient),
    Click(ClickAction, Template),
    OpenMenu(String),
    ShowText(Template),
    ShowEntity { kind: String, id: Template, name: Option<Template> },
    Content(Content),
    Translation { key: String, fallback: Option<String>, arguments: Vec<Template> },
    Selector { pattern: Template, separator: Option<Template> },
    Head { owner: Template, has_hat: bool },
}

/// The click actions whose value is free text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClickAction {
    OpenUrl,
    RunCommand,
    SuggestCommand,
    CopyToClipboard,
}

impl ClickAction {
    pub fn with(self, value: String) -> Click {
        match self {
            Self::OpenUrl => Click::OpenUrl(value),
            Self::RunCommand => Click::RunCommand(value),
            Self::SuggestCommand => Click::SuggestCommand(value),
            Self::CopyToClipboard => Click::CopyToClipboard(value),
        }
    }
}

impl Tag {
    /// The templates in its arguments.
    pub fn templates(&self) -> Vec<&Template> {
        match self {
            Self::Style(_) | Self::Gradient(_) | Self::OpenMenu(_) | Self::Content(_) => Vec::new(),
            Self::Click(_, only) | Self::ShowText(only) | Self::Head { owner: only, .. } => vec![only],
            Self::ShowEntity { id: first, name: second, .. } | Self::Selector { pattern: first, separator: second } => {
                [first].into_iter().chain(second).collect()
            }
            Self::Translation { arguments, .. } => arguments.iter().collect(),
        }
    }
}

/// The main name of each tag, followed by its aliases.
const KINDS: [&[&str]; 24] = [
    &["color", "colour", "c"],
    &["bold", "b", "!bold", "!b"],
    &["italic", "i", "em", "!italic", "!i", "!em"],
    &["underlined", "u", "!underlined", "!u"],
    &["strikethrough", "st", "!strikethrough", "!st"],
    &["obfuscated", "obf", "!obfuscated", "!obf"],
    &["shadow", "!shadow"],
    &["font"],
    &["insert", "insertion"],
    &["click"],
    &["hover"],
    &["gradient"],
    &["rainbow"],
    &["pride"],
    &["transition"],
    &["reset"],
    &["newline", "br"],
    &["key"],
    &["lang", "tr", "translate", "lang_or", "tr_or", "translate_or"],
    &["selector", "sel"],
    &["score"],
    &["nbt", "data"],
    &["sprite"],
    &["head"],
];

/// Returns the main name of a tag, given any of its names.
pub fn kind(name: &str) -> Option<&'static str> {
    let listed = KINDS.iter().find(|names| names.contains(&name)).map(|names| names[0]);
    listed.or(Color::parse(name).map(|_| "color"))
}

pub fn main_names() -> impl Iterator<Item = &'static str> {
    KINDS.iter().map(|names| names[0])
}

/// Reads the tags of one template, and collects warnings about them.
#[derive(Default)]
pub struct TagReader {
    pub warnings: Vec<MarkupWarning>,
}

impl TagReader {
    /// Returns `None` if the tag should be shown as text, as MiniMessage does when the arguments are wrong.
    pub fn read(&mut self, label: &TagLabel, raw: &str) -> Result<Option<Tag>, TagError> {
        let mut problems = Vec::new();
        let tag = tag(label, &mut problems)?;
        // A bare word such as `<score>` is likely to be meant as text.
        if tag.is_none() && !label.arguments.is_empty() {
            problems.push(TagWarning::InvalidArguments);
        }
        self.warnings.extend(problems.into_iter().map(|cause| MarkupWarning { tag: raw.to_owned(), cause }));
        self.warnings.extend(tag.iter().flat_map(Tag::templates).flat_map(|inner| inner.warnings.clone()));
        Ok(tag)
    }
}

fn tag(label: &TagLabel, warnings: &mut Vec<TagWarning>) -> Result<Option<Tag>, TagError> {
    let arguments: Vec<&str> = label.arguments.iter().map(String::as_str).collect();
    let name = label.name.as_str();
    let plain = Style::default();
    let colored = |color| Tag::Style(Style { color: Some(color), ..Style::default() });
    Ok(match (label.kind, &arguments[..]) {
        ("color", arguments) => match (Color::parse(name), arguments) {
            (Some(named), _) => Some(colored(named)),
            (None, [word, ..]) => Some(colored(color(word)?)),
            (None, []) => None,
        },
        ("shadow", []) if name == "!shadow" => Some(Tag::Style(Style { shadow: Some(0), ..plain })),
        ("shadow", [color, rest @ ..]) if name == "shadow" => {
            shadow(color, rest.first().copied()).map(|argb| Tag::Style(Style { shadow: Some(argb), ..plain }))
        }
        ("font", [_, ..]) => Some(Tag::Style(Style { font: Some(font(arguments.join(":"), warnings)?), ..plain })),
        ("insert", [_, ..]) => Some(Tag::Style(Style { insertion: Some(arguments.join(":")), ..plain })),
        ("click", [action, rest @ ..]) => Some(click(action, rest)?),
        ("hover", [action, rest @ ..]) => Some(hover(action, rest, warnings)?),
        ("gradient", arguments) => Some(Tag::Gradient(gradient(arguments, warnings)?)),
        ("rainbow", arguments) => Some(Tag::Gradient(rainbow(arguments.first().unwrap_or(&""), warnings))),
        ("pride", [] | ["", ..]) => Gradient::pride("pride", 0.0).map(Tag::Gradient),
        ("pride", [word, ..]) => {
            Gradient::pride(word, 0.0).or_else(|| Gradient::pride("pride", phase(word)?)).map(Tag::Gradient)
        }
        ("transition", arguments) => transition(arguments).map(colored),
        ("key", [key, ..]) => Some(Tag::Content(Content::Keybind((*key).into()))),
        ("lang", [key, rest @ ..]) if !name.ends_with("_or") => Some(translation(key, None, rest)?),
        ("lang", [key, fallback, rest @ ..]) => Some(translation(key, Some(fallback), rest)?),
        ("selector", [pattern, rest @ ..]) => Some(Tag::Selector {
            pattern: unstyled(pattern),
            separator: rest.first().copied().map(template).transpose()?,
        }),
        ("score", [name, objective, rest @ ..]) => Some(Tag::Content(Content::Score {
            name: (*name).into(),
            objective: (*objective).into(),
            value: rest.first().map(|value| (*value).into()),
        })),
        ("nbt", [source, _location, _path, ..]) => {
            let is_source = ["block", "entity", "storage"].iter().any(|each| source.eq_ignore_ascii_case(each));
            is_source.then_some(Tag::Content(Content::Nbt))
        }
        ("sprite", [sprite]) => self::sprite(None, sprite),
        ("sprite", [atlas, sprite, ..]) => self::sprite(Some(atlas), sprite),
        ("head", arguments) => head(arguments),
        (kind, arguments) => Decoration::ALL.into_iter().find(|each| each.name() == kind).map(|decoration| {
            let is_off = name.starts_with('!') || matches!(arguments, ["false" | "off", ..]);
            Tag::Style(Style::decorated(decoration, !is_off))
        }),
    })
}

fn color(word: &str) -> Result<Color, TagError> {
    Color::parse(word).ok_or_else(|| {
        InvalidValue::new(word, "a colour", "Use a name such as gold, or a code such as #ff8800.").into()
    })
}

fn phase(word: &str) -> Option<f64> {
    word.parse().ok().filter(|phase| (-1.0..=1.0).contains(phase))
}

fn shadow(color: &str, opacity: Option<&str>) -> Option<u32> {
    let with_opacity = color.strip_prefix('#').filter(|digits| digits.len() == 8);
    if let Some(digits) = with_opacity {
        return u32::from_str_radix(digits, 16).ok().map(|rgba| rgba.rotate_right(8));
    }
    let opacity = opacity.map_or(Ok(SHADOW_OPACITY), str::parse).ok()?;
    Some(u32::from((opacity * 255.0) as u8) << 24 | Color::parse(color)?.0)
}

fn font(name: String, warnings: &mut Vec<TagWarning>) -> Result<String, TagError> {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "_-./:".contains(c);
    if !name.chars().all(allowed) || name.matches(':').count() > 1 {
        return Err(InvalidValue::new(&name, "the name of a font", "Use lower case, as in pack:font.").into());
    }
    if !is_identifier(&name) {
        warnings.push(TagWarning::InvalidFont(name.clone()));
    }
    Ok(name)
}

fn gradient(arguments: &[&str], warnings: &mut Vec<TagWarning>) -> Result<Gradient, TagError> {
    let (numbers, colors): (Vec<&str>, Vec<&str>) = arguments.iter().partition(|word| word.parse::<f64>().is_ok());
    let phase = numbers.last().map_or(Some(0.0), |word| phase(word));
    if phase.is_none() {
        warnings.push(TagWarning::InvalidPhase("between -1 and 1"));
    }
    Ok(Gradient::new(colors.into_iter().map(color).collect::<Result<_, _>>()?, phase.unwrap_or_default()))
}

fn rainbow(argument: &str, warnings: &mut Vec<TagWarning>) -> Gradient {
    let phase = match argument.strip_prefix('!').unwrap_or(argument) {
        "" => Ok(0),
        number => number.parse(),
    };
    if phase.is_err() {
        warnings.push(TagWarning::InvalidPhase("a whole number"));
    }
    Gradient::Rainbow { is_reversed: argument.starts_with('!'), phase: phase.unwrap_or_default() }
}

fn transition(arguments: &[&str]) -> Option<Color> {
    let (words, phase) = match arguments {
        [words @ .., last] if Color::parse(last).is_none() => (words, phase(last)?),
        words => (words, 0.0),
    };
    let colors: Vec<_> = words.iter().map(|word| Color::parse(word)).collect::<Option<_>>()?;
    (arguments.is_empty() || colors.len() >= 2).then(|| gradient::transition(colors, phase as f32))
}

fn click(action: &str, arguments: &[&str]) -> Result<Tag, TagError> {
    // A colon in the value needs no quotes.
    let value = arguments.join(":");
    let with_text = |action| Tag::Click(action, unstyled(&value));
    let fixed = |click| Tag::Style(Style { click: Some(click), ..Style::default() });
    Ok(match (action.to_ascii_lowercase().as_str(), arguments) {
        ("open_url", _) => with_text(ClickAction::OpenUrl),
        ("run_command", _) => with_text(ClickAction::RunCommand),
        ("suggest_command", _) => with_text(ClickAction::SuggestCommand),
        ("copy_to_clipboard", _) => with_text(ClickAction::CopyToClipboard),
        ("change_page", _) => fixed(Click::ChangePage(
            value.parse().map_err(|_| InvalidValue::new(&value, "a page number", "Use a number such as 2."))?,
        )),
        ("show_dialog", _) if value.contains(':') || GAME_DIALOGS.contains(&value.as_str()) => {
            fixed(Click::ShowDialog(identifier(&value)?))
        }
        ("show_dialog", [_]) => Tag::OpenMenu(value.to_lowercase()),
        ("custom", [id, payload @ ..]) => {
            let payload = payload.first().map(|source| match source.len() {
                ..=MAX_PAYLOAD => data(source),
                _ => Err(TagError::PayloadTooLong),
            });
            fixed(Click::Custom { id: identifier(id)?, payload: payload.transpose()? })
        }
        ("show_dialog" | "custom", _) => {
            return Err(TagError::MissingArgument { what: "a name", example: "<click:show_dialog:shop>" });
        }
        _ => return Err(spelling::unknown("click action", action, CLICK_ACTIONS).into()),
    })
}

fn hover(action: &str, arguments: &[&str], warnings: &mut Vec<TagWarning>) -> Result<Tag, TagError> {
    match (action.to_ascii_lowercase().as_str(), arguments) {
        ("show_text", text) => Ok(Tag::ShowText(template(&text.join(":"))?)),
        ("show_item", [kind, rest @ ..]) => {
            let hover = Hover::Item(item(kind, rest, warnings)?.into());
            Ok(Tag::Style(Style { hover: Some(hover.into()), ..Style::default() }))
        }
        ("show_entity", [kind, raw_id, name @ ..]) => {
            let id = unstyled(raw_id);
            if id.placeholders().is_empty() && Uuid::try_parse(raw_id).is_err() {
                return Err(InvalidValue::new(raw_id, "a UUID", "Use a UUID, or a placeholder such as {uuid}.").into());
            }
            Ok(Tag::ShowEntity { kind: identifier(kind)?, id, name: name.first().copied().map(template).transpose()? })
        }
        ("show_item", _) => Err(TagError::MissingArgument { what: "an item", example: "<hover:show_item:diamond>" }),
        ("show_entity", _) => {
            Err(TagError::MissingArgument { what: "a type and a UUID", example: "<hover:show_entity:player:{uuid}>" })
        }
        _ => Err(spelling::unknown("hover action", action, ["show_text", "show_item", "show_entity"]).into()),
    }
}

/// After the count comes either one compound in the format before 1.20.5, or the name and value of each component.
fn item(kind: &str, arguments: &[&str], warnings: &mut Vec<TagWarning>) -> Result<Icon, TagError> {
    let mut icon = Icon::of(short_name(&identifier(kind)?));
    let Some((count, details)) = arguments.split_first() else { return Ok(icon) };
    let hint = "If the item's name has a colon, put it in quotes: 'minecraft:diamond'";
    icon.set_count(count.parse().map_err(|_| InvalidValue::new(count, "a count", hint))?);
    let details: Vec<(String, serde_json::Value)> = match details {
        [tag] if tag.starts_with('{') => data(tag)?.as_object().cloned().into_iter().flatten().collect(),
        _ => {
            let component = |pair: &[&str]| match pair {
                [name, value] => Ok(((*name).to_owned(), data(value)?)),
                _ => Err(TagError::MissingComponentValue(pair[0].to_owned())),
            };
            details.chunks(2).map(component).collect::<Result<_, _>>()?
        }
    };
    for (name, value) in details {
        if icon.set_detail(&name, &value).is_none() {
            warnings.push(TagWarning::UnreadableComponent(name));
        }
    }
    Ok(icon)
}

fn identifier(name: &str) -> Result<String, TagError> {
    let problem = || InvalidValue::new(name, "a valid name", "Use lower case, as in pack:name.").into();
    is_identifier(name).then(|| name.to_owned()).ok_or_else(problem)
}

fn data(source: &str) -> Result<serde_json::Value, TagError> {
    snbt::parse(source)
        .ok_or_else(|| InvalidValue::new(source, "valid SNBT", "Write it as in a command, such as {count:1}.").into())
}

fn translation(key: &str, fallback: Option<&str>, arguments: &[&str]) -> Result<Tag, TagError> {
    let arguments = arguments.iter().copied().map(template).collect::<Result<_, _>>()?;
    Ok(Tag::Translation { key: key.into(), fallback: fallback.map(str::to_owned), arguments })
}

fn sprite(atlas: Option<&str>, sprite: &str) -> Option<Tag> {
    let content = Content::Sprite { atlas: atlas.map(str::to_owned), sprite: sprite.into() };
    atlas.into_iter().chain([sprite]).all(is_identifier).then_some(Tag::Content(content))
}

fn head(arguments: &[&str]) -> Option<Tag> {
    let fixed = |skin, has_hat| Tag::Content(Content::Head { skin, has_hat });
    let (raw, has_hat) = match *arguments {
        [] | ["true" | "on"] => return Some(fixed(Skin::Default, true)),
        ["false" | "off"] => return Some(fixed(Skin::Default, false)),
        [owner, "false" | "off"] => (owner, false),
        [owner] | [owner, _] => (owner, true),
        _ => return None,
    };
    let owner = unstyled(raw);
    if !owner.placeholders().is_empty() {
        return Some(Tag::Head { owner, has_hat });
    }
    let texture = (raw.contains('/') && is_identifier(raw)).then(|| Skin::Texture(raw.into()));
    texture.or_else(|| player_skin(raw)).map(|skin| fixed(skin, has_hat))
}

/// The skin of the player with this UUID or name.
pub fn player_skin(owner: &str) -> Option<Skin> {
    let name = owner.trim();
    Uuid::try_parse(owner).ok().map(Skin::Id).or_else(|| Skin::is_name(name).then(|| Skin::Name(name.into())))
}
