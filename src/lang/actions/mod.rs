//! Parses actions and decides when they run. Running them needs I/O, so that is done in `commands`.

mod flow;
mod kinds;
mod permissions;
pub mod shorthand;

use std::sync::Arc;
use std::time::Duration;

pub use flow::{FlowDecision, FlowHistory};
pub use kinds::{ActionKind, Goods, enchantments, is_built_in, kind_names, whole_number};
pub use permissions::{GrantEdit, GrantKind, PermissionChange};

use self::flow::FlowRule;
use super::compiler::Compiler;
use super::conditions::Condition;
use crate::protocol::window::ClickType;
use crate::yaml::InvalidValue;
use crate::yaml::duration::Period;
use crate::yaml::spelling::{self, same_key};
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

const SHARED_PERMISSION: &str = "all-actions-permission";

/// A list of actions in running order: by delay, and then as listed. Every delay counts from the start of the list.
#[derive(Clone, Debug, Default)]
pub struct Actions(Arc<[Action]>);

/// The menu clicks that something responds to. `None` means every click.
pub type Clicks = Option<&'static [ClickType]>;

#[derive(Debug)]
pub struct Action {
    /// The name that other actions' flow rules use for this action.
    pub name: Option<String>,
    pub action_kind: ActionKind,
    /// The action's index in the list as it was written.
    pub position: usize,
    pub delay: Duration,
    /// The probability that the action runs, from 0 to 1.
    pub chance: f64,
    pub permission: Option<String>,
    pub condition: Option<Arc<Condition>>,
    pub clicks: Clicks,
    /// Whether a backend must be asked for the player's balance before this runs.
    pub reads_backend_balance: bool,
    flow: Vec<FlowRule>,
}

impl Actions {
    /// Compiles a list of actions, a single action, or a map of named actions.
    pub fn compile(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        Self::with_final_action(None, raw, compiler)
    }

    /// Compiles the actions under one of `keys`. The list is empty if none of the keys is present.
    pub fn from_fields(fields: &mut Fields, keys: Keys, compiler: &mut Compiler) -> ParseResult<Self> {
        Ok(fields.named(keys, |raw| Self::compile(raw, compiler))?.unwrap_or_default())
    }

    /// Compiles the actions, and adds `last` after those that have no delay.
    pub fn with_final_action(last: Option<ActionKind>, raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        let is_named =
            |(key, value): &(String, Tree)| matches!(value, Tree::Map(_)) || same_key(key, SHARED_PERMISSION);
        let is_branch = raw.is_branch();
        let mut actions = match raw {
            Tree::Map(entries) if !entries.iter().all(is_named) || is_branch => {
                vec![Action::compile(None, raw, compiler)?]
            }
            _ => {
                let action = |name: Option<&str>, action: &Tree| match name {
                    Some(name) if same_key(name, SHARED_PERMISSION) => Ok(Vec::new()),
                    Some(name) if same_key(name, "execute-commands") => {
                        action.each(|name, each| Action::compile(name, each, compiler))
                    }
                    _ => Action::compile(name, action, compiler).map(|action| vec![action]),
                };
                raw.each(action)?.into_iter().flatten().collect()
            }
        };
        for action in actions.iter_mut().filter(|action| action.permission.is_none()) {
            action.permission = raw.get(SHARED_PERMISSION).read()?;
        }
        actions.extend(last.map(|action_kind| Action {
            name: None,
            action_kind,
            position: 0,
            delay: Duration::ZERO,
            chance: 1.0,
            permission: None,
            condition: None,
            clicks: None,
            reads_backend_balance: false,
            flow: Vec::new(),
        }));
        for (position, action) in actions.iter_mut().enumerate() {
            action.position = position;
        }
        actions.sort_by_key(|action| action.delay);
        for (index, action) in actions.iter().enumerate() {
            let earlier = actions[..index].iter().filter_map(|earlier| earlier.name.as_deref());
            for name in action.flow.iter().filter_map(FlowRule::refers_to) {
                spelling::choose("earlier action", name, earlier.clone())?;
            }
        }
        note_console_commands(&actions, compiler);
        Ok(Self(actions.into()))
    }
}

/// Tells the compiler about a list's console commands, and about the changes that the list also makes on the proxy.
fn note_console_commands(actions: &[Action], compiler: &mut Compiler) {
    let mut commands = Vec::new();
    let mut changed_here = Vec::new();
    for action in actions {
        match &action.action_kind {
            ActionKind::ConsoleCommands { lines, .. } => commands.extend(lines),
            ActionKind::ChangePermission(change) => changed_here.push(change.account_part()),
            _ => {}
        }
    }
    for command in commands {
        compiler.note_console_command(&command.unfilled(), &changed_here);
    }
}

impl std::ops::Deref for Actions {
    type Target = [Action];

    fn deref(&self) -> &[Action] {
        &self.0
    }
}

impl Action {
    fn compile(name: Option<&str>, raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        if let Tree::Scalar(line) = raw {
            return Self::compile(name, &shorthand::to_tree(line)?, compiler).map_err(ParseError::without_key_path);
        }
        let mut fields = Fields::of_map(raw)?;
        let reads_before = compiler.backend_balance_reads;
        let action = Self {
            action_kind: kinds::read(name, &mut fields, compiler)?,
            reads_backend_balance: compiler.backend_balance_reads > reads_before,
            name: fields.setting(&["id"])?.or(name.map(str::to_owned)).map(|name| name.to_lowercase()),
            position: 0,
            delay: fields.named(&["delay"], ticks_or_period)?.unwrap_or_default(),
            chance: fields.named(&["chance"], chance)?.unwrap_or(1.0),
            permission: fields.setting(&["permission"])?,
            condition: Condition::from_fields(&mut fields, compiler)?,
            clicks: fields.named(&["click"], clicks)?.flatten(),
            flow: FlowRule::read_all(&mut fields)?,
        };
        if action.action_kind.any_matches(ActionKind::is_payment) && !action.delay.is_zero() {
            return Err(ParseError::new("a payment cannot be delayed, because the player would get what they buy before paying. Remove `delay`.")
            .under("delay"));
        }
        fields.finish().map(|()| action)
    }
}

/// Parses a duration. A bare number means ticks, as it does in other plugins' actions.
pub fn ticks_or_period(raw: &Tree) -> ParseResult<Duration> {
    let text: String = raw.read()?;
    Ok(if spelling::number(&text).is_some() { format!("{text}t") } else { text }.parse::<Period>()?.0)
}

fn chance(raw: &Tree) -> ParseResult<f64> {
    let text: String = raw.read()?;
    let share = text
        .strip_suffix('%')
        .map_or_else(|| spelling::number(&text), |percent| Some(spelling::number(percent)? / 100.0));
    Ok(share
        .filter(|share| (0.0..=1.0).contains(share))
        .ok_or_else(|| InvalidValue::new(&text, "a chance", "Use 0 to 1, or 0% to 100%, such as 25%."))?)
}

pub fn clicks(raw: &Tree) -> ParseResult<Clicks> {
    use ClickType::*;
    const CLICKS: [(&str, &[ClickType]); 10] = [
        ("left", &[Left]),
        ("right", &[Right]),
        ("shift-left", &[ShiftLeft]),
        ("shift-right", &[ShiftRight]),
        ("any-left", &[Left, ShiftLeft]),
        ("any-right", &[Right, ShiftRight]),
        ("any-main", &[Left, Right]),
        ("any-shift", &[ShiftLeft, ShiftRight]),
        ("middle", &[Middle]),
        ("throw", &[Throw]),
    ];
    let text = raw.read::<String>()?.to_lowercase();
    let name = text.trim_end_matches("click");
    match CLICKS.iter().find(|(each, _)| same_key(each, name)) {
        Some((_, gestures)) => Ok(Some(gestures)),
        None if same_key(name, "any") || same_key(name, "all") => Ok(None),
        None => Err(spelling::unknown("click", &text, CLICKS.map(|(name, _)| name)).into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::compiler::KnownNames;
    use crate::lang::money::Currency;

    pub fn compile(yaml: &str) -> Result<Actions, String> {
        let known_names = KnownNames { currencies: vec![Currency::default()], ..KnownNames::default() };
        Actions::compile(&Tree::parse(yaml).unwrap(), &mut Compiler::new(&known_names)).map_err(|error| error.message)
    }

    #[test]
    fn every_plugin_s_spelling_compiles_to_the_same_action() {
        let spellings = [
            &[
                "message: hi",
                "'[message] hi'",
                "tell: hi",
                "'tell: hi'",
                "MESSAGE;hi",
                "a: { type: MESSAGE, message: [hi], click: ANY }",
            ][..],
            &[
                "console: say a;b",
                "CONSOLE;say a;b",
                "'[console] /say a;b'",
                "a: { type: COMMAND_CONSOLE, commands: ['say a;b'] }",
                "execute_commands: { one: { command: 'say a;b', as_console: true } }",
            ],
            &[
                "{ sound: ui.button.click, pitch: 2 }",
                "'[sound] UI_BUTTON_CLICK 1 2'",
                "play_sound_2: { name: ui.button.click, pitch: 2 }",
            ],
            &["{ give-xp: 5, levels: true }", "'[giveexp] 5L'", "a: { type: GIVE_XP, amount: 5, level: true }"],
        ];
        for same in spellings {
            let compiled: Vec<_> =
                same.iter().map(|yaml| format!("{:?}", compile(yaml).unwrap()[0].action_kind)).collect();
            assert!(compiled.iter().all(|action_kind| *action_kind == compiled[0]), "{compiled:#?}");
        }
    }

    #[test]
    fn delays_count_from_the_start() {
        let actions = compile("['[message] a <delay=40><chance=25>', { message: b, delay: 1s }, 'tell: c']").unwrap();
        let timing: Vec<_> = actions.iter().map(|action| (action.delay.as_secs(), action.chance)).collect();
        assert_eq!(timing, [(0, 1.0), (1, 1.0), (2, 0.25)]);
    }

    #[test]
    fn mistakes_come_with_a_suggestion() {
        let cases = [
            ("mesage: hi", "unknown action `mesage`; did you mean `message`?"),
            ("'[sond] a'", "did you mean `sound`?"),
            ("message: '%town_rank%'", "unknown placeholder `town_rank`"),
            ("{ message: hi, chance: 50 }", "`50` is not a chance"),
            ("{ take-money: 5, delay: 1 }", "a payment cannot be delayed"),
            ("take-money: 0.001", "more than the 2 decimal places"),
            ("give-item: diamond -1", "`-1` is not a whole number"),
            ("{ message: hi, skip-if-fail: pay }", "unknown earlier action `pay`"),
            ("{ player: spawn, permission-level: 4 }", "unknown key `permission-level`"),
            ("{ console: say hi, server: lobby }", "unknown server with a console `lobby`"),
            ("open-menu: shop", "unknown menu `shop`"),
        ];
        for (yaml, expected) in cases {
            let error = compile(yaml).unwrap_err();
            assert!(error.contains(expected), "{yaml}: {error}");
        }
    }
}
