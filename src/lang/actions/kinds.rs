//! Each kind of action, and its parameters.

use std::sync::Arc;
use std::time::Duration;

use InlineForm::{Whole, Words};
use indexmap::IndexMap;
use tracing::Level;

use super::permissions::{self, PermissionChange};
use super::{Actions, ticks_or_period};
use crate::lang::address::TransferTarget;
use crate::lang::command_line::CommandLine;
use crate::lang::compiler::{Compiler, one_of};
use crate::lang::conditions::Condition;
use crate::lang::game_names::{self, GameRegistry};
use crate::lang::money::Currency;
use crate::lang::player_context::PlayerContext;
use crate::lang::plugin_extensions::{ExtensionKind, PluginExtensions};
use crate::lang::script::Script;
use crate::protocol::display::{BarColor, Sound, TitleTimes};
use crate::protocol::item_argument::{ItemArgument, snbt_string};
use crate::protocol::text::is_identifier;
use crate::protocol::tracking::TrackedFacts;
use crate::text::markup::Template;
use crate::text::messages::{Message, message};
use crate::yaml::InvalidValue;
use crate::yaml::spelling::{self, same_key};
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

#[derive(Clone, Debug)]
pub enum ActionKind {
    Message(Template),
    Broadcast(Template),
    ActionBar(Template),
    Title {
        title: Template,
        subtitle: Template,
        times: TitleTimes,
    },
    BossBar {
        text: Template,
        color: BarColor,
        progress: f32,
        duration: Duration,
    },
    Sound(Sound),
    PlayerCommands(Vec<CommandLine>),
    /// Sends a chat message in the player's name.
    Chat(Template),
    Log(Level, Template),
    /// Runs on the player's current server unless `server` is set. `success` is text that a successful reply contains.
    ConsoleCommands {
        lines: Vec<CommandLine>,
        server: Option<String>,
        success: Option<String>,
    },
    Connect(String),
    /// Connects to a world whose name contains placeholders.
    ConnectTo(Template),
    Transfer(TransferTarget),
    Kick(Template),
    /// Opens the named menu with the given arguments.
    OpenMenu(String, Vec<Template>),
    /// Returns to the menu that the current menu was opened from.
    Back,
    TurnPage(isize),
    CloseMenu,
    RefreshMenu,
    Give(Goods),
    Take(Goods),
    SetMoney(Template, Currency),
    ChangePermission(Arc<PermissionChange>),
    SetVariable(String, Template),
    /// Adds a number to a variable. An unset variable counts as zero.
    AddToVariable(String, Template),
    Script(Arc<Script>),
    /// Pauses the list.
    Wait(Duration),
    /// Skips the actions that are listed after it, in its own list and in the lists around that one.
    Stop,
    Branch {
        condition: Arc<Condition>,
        allow: Actions,
        deny: Actions,
    },
}

impl ActionKind {
    /// Whether this action, or any action in its branches, matches the predicate.
    pub fn any_matches(&self, predicate: fn(&Self) -> bool) -> bool {
        match self {
            Self::Branch { allow, deny, .. } => {
                allow.iter().chain(deny.iter()).any(|action| action.action_kind.any_matches(predicate))
            }
            action_kind => predicate(action_kind),
        }
    }

    pub fn is_permission_change(&self) -> bool {
        matches!(self, Self::ChangePermission(_))
    }

    pub fn is_payment(&self) -> bool {
        matches!(self, Self::Take(_))
    }

    pub fn is_stop(&self) -> bool {
        matches!(self, Self::Stop)
    }

    /// Whether this is a payment or something that a player could pay for. Other actions only display or navigate.
    pub fn is_trade(&self) -> bool {
        use ActionKind::*;
        !matches!(
            self,
            Message(_)
                | ActionBar(_)
                | Title { .. }
                | BossBar { .. }
                | Sound(_)
                | Kick(_)
                | OpenMenu(..)
                | Back
                | TurnPage(_)
                | Branch { .. }
                | Log(..)
                | Wait(_)
                | Stop
                | CloseMenu
                | RefreshMenu
        )
    }
}

/// Something that can be given to or taken from a player. The template is the amount.
#[derive(Clone, Debug)]
pub enum Goods {
    Item(Template, ItemArgument),
    Points(Template),
    Levels(Template),
    Money(Template, Currency),
}

impl Goods {
    pub fn describe(&self, player: &PlayerContext) -> Message {
        match self {
            Self::Money(amount, currency) => {
                let text = player.text(amount).to_string();
                message!("price.money", amount = currency.parse(&text).map_or(text, |amount| currency.format(amount)))
            }
            Self::Item(amount, item) => message!(
                "price.items",
                amount = player.text(amount),
                item = item.name.as_ref().unwrap_or(&item.kind.replace('_', " "))
            ),
            Self::Levels(amount) => message!("price.levels", amount = player.text(amount)),
            Self::Points(amount) => message!("price.points", amount = player.text(amount)),
        }
    }
}

/// How an action's one-line value is split, the action's names, and the function that parses its parameters.
type ActionSyntax = (InlineForm, Keys, fn(&mut Fields, &mut Compiler) -> ParseResult<ActionKind>);

#[derive(Clone, Copy, PartialEq, Eq)]
enum InlineForm {
    Whole,
    /// The value is split at spaces or semicolons into at most this many parts.
    Words(usize),
}

const TEXT: Keys = &["message", "text"];

const AMBIGUOUS_PREFIXES: Keys = &["open", "back", "kick", "next-page", "page-next", "previous-page", "page-prev"];
/// A plugin may provide an action with one of these names, and then the plugin's action is used.
const REPLACEABLE: Keys = &[
    "stop",
    "return",
    "wait",
    "chat",
    "log",
    "add-to-variable",
    "give-permission",
    "take-permission",
    "add-group",
    "remove-group",
    "set-group",
    "set-meta",
];

const KINDS: &[ActionSyntax] = &[
    (Whole, &["message", "tell", "minimessage"], |f, c| {
        f.required_rest(TEXT, |text| c.text(text)).map(ActionKind::Message)
    }),
    (Whole, &["broadcast", "minibroadcast"], |f, c| {
        f.required_rest(TEXT, |text| c.text(text)).map(ActionKind::Broadcast)
    }),
    (Whole, &["action-bar"], |f, c| f.required(TEXT, |text| c.text(text)).map(ActionKind::ActionBar)),
    (Whole, &["title"], title),
    (Whole, &["boss-bar"], boss_bar),
    (Words(3), &["sound", "play-sound"], sound),
    (Whole, &["player", "command", "command-player"], |f, c| {
        if f.flag(&["as-console"])? { console(f, c) } else { command_lines(f, c).map(ActionKind::PlayerCommands) }
    }),
    (Whole, &["console", "command-console"], console),
    (Whole, &["connect", "server"], connect),
    (Whole, &["kick"], |f, c| f.required_rest(TEXT, |text| c.text(text)).map(ActionKind::Kick)),
    (Whole, &["transfer"], |f, _| f.required(&["address"], Tree::read).map(ActionKind::Transfer)),
    (Whole, &["open-menu", "open", "open-gui", "open-gui-menu"], open_menu),
    (Whole, &["back"], |_, _| Ok(ActionKind::Back)),
    (Whole, &["next-page", "page-next"], |_, _| Ok(ActionKind::TurnPage(1))),
    (Whole, &["previous-page", "page-prev"], |_, _| Ok(ActionKind::TurnPage(-1))),
    (Whole, &["close-menu", "close", "close-gui"], |_, _| Ok(ActionKind::CloseMenu)),
    (Whole, &["refresh-menu", "refresh", "refresh-gui"], |_, _| Ok(ActionKind::RefreshMenu)),
    (Words(2), &["give-item"], |f, c| item(f, c).map(ActionKind::Give)),
    (Words(2), &["take-item"], |f, c| {
        c.needs.facts |= TrackedFacts::INVENTORY;
        item(f, c).map(ActionKind::Take)
    }),
    (Whole, &["give-xp", "give-exp"], |f, c| experience(f, c).map(ActionKind::Give)),
    (Whole, &["take-xp", "take-exp"], |f, c| experience(f, c).map(ActionKind::Take)),
    (Words(2), &["give-money", "currency-deposit"], |f, c| {
        money(f, c).map(|(amount, of)| ActionKind::Give(Goods::Money(amount, of)))
    }),
    (Words(2), &["take-money", "currency-withdraw"], |f, c| {
        money(f, c).map(|(amount, of)| ActionKind::Take(Goods::Money(amount, of)))
    }),
    (Words(2), &["set-money", "currency-set"], |f, c| money(f, c).map(|(amount, of)| ActionKind::SetMoney(amount, of))),
    (Whole, &["give-permission"], permissions::give_permission),
    (Whole, &["take-permission"], permissions::take_permission),
    (Whole, &["add-group"], permissions::add_group),
    (Whole, &["remove-group"], permissions::remove_group),
    (Whole, &["set-group"], permissions::set_group),
    (Words(2), &["set-meta"], permissions::set_meta),
    (Words(2), &["set-variable"], variable),
    (Words(2), &["add-to-variable"], add_to_variable),
    (Whole, &["chat"], |f, c| f.required(TEXT, |text| c.plain(text)).map(ActionKind::Chat)),
    (Whole, &["log"], log),
    (Whole, &["wait"], |f, _| f.required(&["duration"], ticks_or_period).map(ActionKind::Wait)),
    (Whole, &["stop", "return"], |_, _| Ok(ActionKind::Stop)),
    (Whole, &["script", "javascript", "js"], |f, c| {
        f.required_rest(&["script"], |source| Script::compile(source, c)).map(ActionKind::Script)
    }),
];

fn kind(name: &str, provided: &PluginExtensions) -> Option<&'static ActionSyntax> {
    let found = KINDS.iter().find(|(_, names, _)| names.iter().any(|each| same_key(each, name)));
    found.filter(|_| provided.find(ExtensionKind::Action, name).is_none())
}

/// The names of each built-in kind.
pub fn kind_names() -> impl Iterator<Item = Keys> {
    KINDS.iter().map(|(_, names, _)| *names)
}

/// Whether plugins cannot use this name for an action.
pub fn is_built_in(name: &str) -> bool {
    kind(name, &PluginExtensions::default()).is_some() && !REPLACEABLE.iter().any(|each| same_key(each, name))
}

fn unknown_kind(name: &str, provided: &PluginExtensions) -> ParseError {
    let known = KINDS.iter().flat_map(|(_, names, _)| names.iter().map(|name| name as &str));
    spelling::unknown("action", name, known.chain(provided.names(ExtensionKind::Action))).into()
}

/// Returns `None` if no action has this name.
fn build(name: &str, fields: &mut Fields, compiler: &mut Compiler) -> Option<ParseResult<ActionKind>> {
    match kind(name, &compiler.known_names.provided) {
        Some((.., build)) => Some(build(fields, compiler)),
        None => {
            Script::provided(ExtensionKind::Action, name, fields, compiler).map(|script| script.map(ActionKind::Script))
        }
    }
}

/// Parses one action. Its kind is the value of `type`, the start of its name (as in `play_sound_2`), or one of its
/// keys.
pub fn read(name: Option<&str>, fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let provided = &compiler.known_names.provided;
    let build = |name: &str, fields: &mut Fields, compiler: &mut Compiler| {
        build(name, fields, compiler).unwrap_or_else(|| Err(unknown_kind(name, provided).under("type")))
    };
    if let Some(name) = fields.setting::<String>(&["type"])? {
        return build(&name, fields, compiler);
    }
    if fields.keys().any(|key| same_key(key, "allow") || same_key(key, "deny")) {
        return branch(fields, compiler);
    }
    let stems = std::iter::successors(name, |name| Some(name.rsplit_once('_')?.0));
    // The ambiguous prefixes are skipped, because they often start names that have nothing to do with the kind.
    let is_ambiguous = |stem: &str| AMBIGUOUS_PREFIXES.iter().chain(REPLACEABLE).any(|word| same_key(word, stem));
    if let Some((.., build)) = stems.filter(|stem| !is_ambiguous(stem)).find_map(|stem| kind(stem, provided)) {
        return build(fields, compiler);
    }
    let line = |key| {
        kind(key, provided)
            .map(|(line, ..)| *line)
            .or(provided.find(ExtensionKind::Action, key).map(|_| Words(usize::MAX)))
    };
    let Some((key, line)) = fields.keys().find_map(|key| Some((key, line(key)?))) else {
        let first = fields.keys().next().unwrap_or_default();
        return Err(unknown_kind(first, provided).under(first));
    };
    match (fields.remove(key), line) {
        (inner @ Tree::Map(_), _) => {
            let mut inner = Fields::of(inner);
            return build(key, &mut inner, compiler)
                .and_then(|action_kind| inner.finish().map(|()| action_kind))
                .map_err(|error| error.under(key));
        }
        (Tree::Scalar(text), Words(max_words)) => {
            fields.set_positional(key, text.splitn(max_words, [' ', ';']).map(|word| word.trim().into()).collect())
        }
        (Tree::Scalar(text), Whole)
            if spelling::boolean(text) == Some(true) && build(key, &mut Fields::of(&Tree::Null), compiler).is_ok() => {}
        (values, _) => fields.set_positional(key, values.items().to_vec()),
    }
    build(key, fields, compiler)
}

fn branch(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let condition = Condition::from_fields(fields, compiler)?.ok_or_else(|| ParseError::missing("condition"))?;
    Ok(ActionKind::Branch {
        condition,
        allow: Actions::from_fields(fields, &["allow"], compiler)?,
        deny: Actions::from_fields(fields, &["deny"], compiler)?,
    })
}

fn connect(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    fields.required(&["world", "server"], |name| match compiler.plain(name)? {
        name if !name.placeholders().is_empty() => Ok(ActionKind::ConnectTo(name)),
        _ => compiler.destination(name).map(ActionKind::Connect),
    })
}

/// Slashes in the menu name become dots, because other plugins name menus by folder path.
fn open_menu(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    fields.required(&["menu", "id"], |line| {
        let line: String = line.read()?;
        let mut words = line.split_whitespace();
        let name =
            one_of("menu", &compiler.known_names.menus, &words.next().unwrap_or_default().replace('/', ".").into())?;
        Ok(ActionKind::OpenMenu(name, words.map(|word| compiler.plain(&word.into())).collect::<ParseResult<_>>()?))
    })
}

fn title(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let title = fields.required(&["title", "text"], |text| compiler.text(text))?;
    let subtitle = fields.next(&["subtitle"], |text| compiler.text(text))?.unwrap_or_default();
    let mut ticks = |key, default| -> ParseResult<i32> {
        Ok(fields
            .named(key, ticks_or_period)?
            .map_or(default, |time| i32::try_from(time.as_millis() / 50).unwrap_or(i32::MAX / 4)))
    };
    Ok(ActionKind::Title {
        title,
        subtitle,
        times: [ticks(&["fade-in"], 10)?, ticks(&["stay"], 70)?, ticks(&["fade-out"], 20)?],
    })
}

fn boss_bar(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    Ok(ActionKind::BossBar {
        text: fields.required(TEXT, |text| compiler.text(text))?,
        color: fields.setting(&["color"])?.unwrap_or_default(),
        progress: fields.named(&["progress"], super::chance)?.unwrap_or(1.0) as f32,
        duration: fields.named(&["duration"], ticks_or_period)?.unwrap_or(Duration::from_secs(5)),
    })
}

fn sound(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    compiler.needs.facts |= TrackedFacts::SOUNDS;
    let name = fields.required(&["sound", "name"], |name| Ok(game_names::sound(&name.read::<String>()?)?))?;
    if !is_identifier(&name) {
        compiler.warn(
            &name,
            format!("`{name}` is not a valid name, so this sound is not played. Use a name such as pack:sound."),
        );
    }
    Ok(ActionKind::Sound(Sound {
        name,
        volume: fields.next(&["volume"], Tree::read::<f64>)?.unwrap_or(1.0) as f32,
        pitch: fields.next(&["pitch"], Tree::read::<f64>)?.unwrap_or(1.0) as f32,
        source: fields.setting(&["source"])?.unwrap_or_default(),
    }))
}

fn command_lines(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Vec<CommandLine>> {
    fields.required_rest(&["commands", "command"], |lines| lines.each(|_, line| CommandLine::compile(line, compiler)))
}

fn console(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let lines = command_lines(fields, compiler)?;
    let server =
        fields.named(&["server"], |name| one_of("server with a console", &compiler.known_names.consoles, name))?;
    compiler.uses_any_console |= server.is_none();
    Ok(ActionKind::ConsoleCommands {
        lines,
        server,
        success: fields.setting(&["success-if-contains", "flow-success-if-message-contains"])?,
    })
}

pub fn whole_number(text: &str) -> Result<u32, InvalidValue> {
    let number = text.trim().parse().ok().filter(|number| (1..=i32::MAX.cast_unsigned()).contains(number));
    number.ok_or_else(|| InvalidValue::new(text, "a whole number above zero", "Use a number such as 5."))
}

fn item(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Goods> {
    compiler.uses_any_console = true;
    let kind = fields.required(&["item", "material"], |name| GameRegistry::Item.one(name))?;
    let amount = fields
        .next(&["amount"], |amount| compiler.quantity(amount, whole_number))?
        .unwrap_or_else(|| Template::unstyled("1"));
    let components: IndexMap<String, Tree> = fields.setting(&["components"])?.unwrap_or_default();
    let components = components.iter().map(|(name, value)| (name.clone(), snbt(value))).collect();
    let item = ItemArgument {
        model_data: fields.setting(&["model-data", "custom-model-data"])?,
        name: fields.setting(&["name"])?,
        lore: fields.setting(&["lore"])?.unwrap_or_default(),
        enchantments: fields.named(&["enchantments"], enchantments)?.unwrap_or_default(),
        kind,
        components,
    };
    Ok(Goods::Item(amount, item))
}

/// Parses a list of entries such as `sharpness 5`, or a map from name to level.
pub fn enchantments(raw: &Tree) -> ParseResult<Vec<(String, u32)>> {
    raw.each(|key, each| {
        let text: String = each.read()?;
        let name_and_level = key.filter(|_| whole_number(&text).is_ok()).map(|name| (name, &*text));
        let (name, level) = name_and_level.or(text.split_once([' ', ',', ';'])).unwrap_or((&text, "1"));
        Ok((GameRegistry::Enchantment.find(name)?, whole_number(level)?))
    })
}

/// Numbers and booleans are written bare, and all other text in quotes.
fn snbt(value: &Tree) -> String {
    match value {
        Tree::Scalar(text) if spelling::number(text).is_some() || ["true", "false"].contains(&text.as_str()) => {
            text.clone()
        }
        Tree::Scalar(text) => snbt_string(text),
        Tree::List(items) => format!("[{}]", items.iter().map(snbt).collect::<Vec<_>>().join(",")),
        map => format!(
            "{{{}}}",
            map.entries()
                .iter()
                .map(|(key, value)| format!("{}:{}", snbt_string(key), snbt(value)))
                .collect::<Vec<_>>()
                .join(",")
        ),
    }
}

/// Parses an amount of experience: `30` is points, and `30L` is levels.
fn experience(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Goods> {
    compiler.uses_any_console = true;
    let (amount, has_suffix) = fields.required(&["amount"], |raw| {
        let text: String = raw.read()?;
        let number = text.strip_suffix(['L', 'l']);
        Ok((compiler.quantity(&number.unwrap_or(&text).into(), whole_number)?, number.is_some()))
    })?;
    Ok(if fields.flag(&["levels", "level"])? || has_suffix { Goods::Levels(amount) } else { Goods::Points(amount) })
}

fn money(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<(Template, Currency)> {
    let amount: Tree = fields.required(&["amount"], Tree::read)?;
    let currency = compiler.currency(fields.next(&["currency"], Tree::read)?)?;
    Ok((compiler.quantity(&amount, |text| currency.parse(text))?, currency))
}

/// Parses `set-variable`. If it has no value, it removes the variable.
fn variable(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let key = fields.required(&["key"], |key| Ok(crate::model::variable_key(&key.read::<String>()?)?))?;
    Ok(ActionKind::SetVariable(key, fields.next(&["value"], |value| compiler.plain(value))?.unwrap_or_default()))
}

fn add_to_variable(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    let key = fields.required(&["key"], |key| Ok(crate::model::variable_key(&key.read::<String>()?)?))?;
    let amount = fields.required(&["amount"], |amount| match compiler.plain(amount)? {
        number if number.placeholders().is_empty() => amount.read::<f64>().map(|_| number),
        template => Ok(template),
    })?;
    Ok(ActionKind::AddToVariable(key, amount))
}

fn log(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<ActionKind> {
    #[derive(serde::Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum LogLevel {
        Debug,
        Info,
        Warning,
        Error,
    }
    let text = fields.required(TEXT, |text| compiler.plain(text))?;
    let level = match fields.setting(&["level"])? {
        Some(LogLevel::Debug) => Level::DEBUG,
        Some(LogLevel::Info) | None => Level::INFO,
        Some(LogLevel::Warning) => Level::WARN,
        Some(LogLevel::Error) => Level::ERROR,
    };
    Ok(ActionKind::Log(level, text))
}
