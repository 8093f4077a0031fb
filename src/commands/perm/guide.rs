//! The guided menu of `/yapp`. Each answer is turned into one of that command's operators.
//!
//! Answers are given as `/yapp <answer>`, or by a click. Plain chat is signed, and cannot be taken out of the stream.

use super::editor::Editor;
use super::yapp;
use crate::commands::{CommandCall, CommandError};
use crate::model::Scope;
use crate::services::selection::{Screen, Selection};
use crate::text::messages::{Message, message};

struct Choice {
    /// The words that select this choice, besides its number.
    words: &'static [&'static str],
    label: fn() -> Message,
    action: ChoiceAction,
}

enum ChoiceAction {
    /// Asks for a name, and selects it with this prefix.
    Select(&'static str),
    /// Asks for a value, and puts these words before it.
    Change(&'static [&'static str]),
    Modify,
    Reload,
    List,
}

static MAIN: [Choice; 5] = [
    Choice { words: &["player", "p"], label: || message!("yapp.menu.player"), action: ChoiceAction::Select("o:") },
    Choice { words: &["group", "g"], label: || message!("yapp.menu.group"), action: ChoiceAction::Select("g:") },
    Choice { words: &["world", "w"], label: || message!("yapp.menu.world"), action: ChoiceAction::Select("w:") },
    Choice { words: &["modify", "m"], label: || message!("yapp.menu.modify"), action: ChoiceAction::Modify },
    Choice {
        words: &["reload", "r", "save", "s"],
        label: || message!("yapp.menu.reload"),
        action: ChoiceAction::Reload,
    },
];

static MODIFY: [Choice; 10] = [
    Choice { words: &["add", "a"], label: || message!("yapp.menu.add"), action: ChoiceAction::Change(&["+n"]) },
    Choice { words: &["negate", "n"], label: || message!("yapp.menu.negate"), action: ChoiceAction::Change(&["--"]) },
    Choice { words: &["remove", "r"], label: || message!("yapp.menu.remove"), action: ChoiceAction::Change(&["-n"]) },
    Choice { words: &["join", "j"], label: || message!("yapp.menu.join"), action: ChoiceAction::Change(&["+g"]) },
    Choice { words: &["leave", "l"], label: || message!("yapp.menu.leave"), action: ChoiceAction::Change(&["-g"]) },
    Choice { words: &["main", "m"], label: || message!("yapp.menu.primary"), action: ChoiceAction::Change(&["^g"]) },
    Choice {
        words: &["prefix", "p"],
        label: || message!("yapp.menu.prefix"),
        action: ChoiceAction::Change(&["=", "prefix"]),
    },
    Choice {
        words: &["color", "c"],
        label: || message!("yapp.menu.color"),
        action: ChoiceAction::Change(&["=", "color"]),
    },
    Choice { words: &["test", "t"], label: || message!("yapp.menu.test"), action: ChoiceAction::Change(&["?"]) },
    Choice { words: &["show", "s"], label: || message!("yapp.menu.show"), action: ChoiceAction::List },
];

impl Screen {
    fn choices(self) -> &'static [Choice] {
        match self {
            Self::Main => &MAIN,
            Self::Modify => &MODIFY,
            Self::Asking { .. } => &[],
        }
    }

    /// The choice whose question this screen asks.
    fn question(self) -> Option<&'static Choice> {
        let Self::Asking { index, .. } = self else { return None };
        self.previous().choices().get(index)
    }

    fn previous(self) -> Self {
        if let Self::Asking { is_from_main: false, .. } = self { Self::Modify } else { Self::Main }
    }

    fn lines(self) -> Vec<Message> {
        let choice = |(number, choice): (usize, &Choice)| {
            message!("yapp.menu.choice", number = number, word = choice.words[0]).then((choice.label)())
        };
        let mut lines: Vec<_> = (1..).zip(self.choices()).map(choice).collect();
        lines.push(if let Some(choice) = self.question() {
            (choice.label)().then(message!("yapp.menu.ask"))
        } else {
            message!("yapp.menu.keys")
        });
        lines
    }
}

pub async fn answer(call: &CommandCall, selection: &mut Selection, input: &str) -> Vec<Message> {
    let screen = selection.screen.unwrap_or(Screen::Main);
    let word = input.to_lowercase();
    let (mut lines, next) = match word.as_str() {
        "q" | "quit" => {
            selection.screen = None;
            return vec![message!("yapp.menu.closed")];
        }
        "" => (Vec::new(), screen),
        "?" => (vec![selection.describe()], screen),
        "!" => (Vec::new(), Screen::Main),
        "<" => (Vec::new(), screen.previous()),
        _ => {
            respond(call, selection, screen, input).await.unwrap_or_else(|problem| (vec![call.report(problem)], screen))
        }
    };
    selection.screen = Some(next);
    lines.extend(next.lines());
    lines
}

async fn respond(
    call: &CommandCall,
    selection: &mut Selection,
    screen: Screen,
    input: &str,
) -> Result<(Vec<Message>, Screen), CommandError> {
    let value = input.strip_prefix('"').and_then(|open| open.strip_suffix('"')).unwrap_or(input);
    match screen.question() {
        Some(Choice { action: ChoiceAction::Select(prefix), .. }) => {
            let lines = yapp::run(call, selection, &[format!("{prefix}{}", value.trim_start_matches('*'))]).await?;
            return Ok((lines, if selection.target.is_some() { Screen::Modify } else { Screen::Main }));
        }
        Some(Choice { action: ChoiceAction::Change(operator), .. }) => {
            let words: Vec<_> = operator.iter().chain([&value]).map(|word| (*word).to_owned()).collect();
            return Ok((yapp::run(call, selection, &words).await?, Screen::Modify));
        }
        _ => {}
    }
    let is_chosen = |(number, choice): &(usize, &Choice)| {
        input == number.to_string() || choice.words.iter().any(|word| word.eq_ignore_ascii_case(input))
    };
    let (number, choice) =
        (1..).zip(screen.choices()).find(is_chosen).ok_or_else(|| message!("yapp.menu.no-such-choice"))?;
    let target = || selection.target.clone().ok_or_else(|| message!("yapp.nothing-selected"));
    Ok(match choice.action {
        ChoiceAction::Select(_) | ChoiceAction::Change(_) => {
            (Vec::new(), Screen::Asking { index: number - 1, is_from_main: matches!(screen, Screen::Main) })
        }
        ChoiceAction::Modify => target().map(|_| (vec![selection.describe()], Screen::Modify))?,
        ChoiceAction::Reload => (super::reload_from(call).await?, screen),
        ChoiceAction::List => (Editor { call, target: target()?, scope: Scope::default() }.info().await?, screen),
    })
}
