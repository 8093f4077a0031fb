//! A command with placeholders in it.
//!
//! A value that a player controls can only be an argument. It is rejected, not escaped, if it holds anything that a
//! server or plugin could read as a selector, a quote, markup, a placeholder or the start of another command.

use super::compiler::Compiler;
use super::player_context::PlayerContext;
use crate::text::markup::{Part, Template};
use crate::yaml::tree::{ParseError, ParseResult, Tree};

const HARMLESS_PUNCTUATION: &str = "_-.,!?:+";

#[derive(Clone, Debug)]
pub struct CommandLine(Template);

/// The position of a placeholder in a command.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Position {
    /// Where the name of a command is expected.
    Name,
    /// A single word in the middle of the command.
    Word,
    /// Inside quotes or at the end of the command, where extra words are harmless.
    Phrase,
}

fn position(before: &str, is_last: bool) -> Position {
    let mut words: Vec<&str> = before.split(' ').collect();
    words.pop();
    words.retain(|word| !word.is_empty());
    let is_execute = |word: &&str| word.rsplit(':').next() == Some("execute");
    while words.first().is_some_and(is_execute) {
        let Some(run) = words.iter().position(|word| *word == "run") else { return Position::Word };
        words.drain(..=run);
    }
    let is_quoted = before.replace("\\\"", "").matches('"').count() % 2 == 1;
    match words.len() {
        0 => Position::Name,
        _ if is_quoted || is_last => Position::Phrase,
        _ => Position::Word,
    }
}

impl CommandLine {
    pub fn compile(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        let source: String = raw.read()?;
        let source = source.trim();
        let line = Self(compiler.checked(Template::unstyled(source.strip_prefix('/').unwrap_or(source)))?);
        if source.is_empty() || source.contains(char::is_control) {
            return Err(ParseError::new(
                "a command must be one line of text. To run several commands, use a list: [say a, say b]",
            ));
        }
        let mut misplaced = None;
        line.fill(|name, position| {
            if position == Position::Name && !compiler.trusts(name) {
                misplaced = Some(name.to_owned());
            }
            Some("x".into())
        });
        misplaced
            .map_or(Ok(line), |name| Err(ParseError::new(format!("a player controls `{name}`, so it cannot choose the command. Use it only as an argument, for example: say {{{name}}}"))))
    }

    /// Returns the command with its placeholders not filled in.
    pub fn unfilled(&self) -> String {
        self.0.unfilled()
    }

    fn fill(&self, mut value: impl FnMut(&str, Position) -> Option<String>) -> Option<String> {
        let mut line = String::new();
        let mut parts = self.0.parts().peekable();
        while let Some(part) = parts.next() {
            match part {
                Part::Literal(text) => line.push_str(text),
                Part::Placeholder(name) => line.push_str(&value(name, position(&line, parts.peek().is_none()))?),
            }
        }
        Some(line)
    }

    /// Returns `None` if a placeholder's value is unknown, or is unsafe in its position.
    pub fn render(&self, player: &PlayerContext) -> Option<String> {
        let values = player.values();
        self.fill(|name, position| {
            let value = values(name)?.to_string();
            let is_fit =
                if player.trusts(name) { !value.contains(char::is_control) } else { is_harmless(&value, position) };
            is_fit.then_some(value)
        })
    }
}

fn is_harmless(value: &str, position: Position) -> bool {
    let is_plain = value.chars().all(|c| c.is_alphanumeric() || c == ' ' || HARMLESS_PUNCTUATION.contains(c));
    // An empty word would shift the arguments after it, and `run` would end an `execute` early.
    let is_one_word = !value.is_empty() && !value.contains(' ') && value != "run";
    is_plain && (position == Position::Phrase || (position == Position::Word && is_one_word))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::compiler::KnownNames;

    fn compile(source: &str) -> ParseResult<CommandLine> {
        CommandLine::compile(&source.into(), &mut Compiler::new(&KnownNames::default()))
    }

    fn fits(source: &str, value: &str) -> bool {
        compile(source).unwrap().fill(|_, position| is_harmless(value, position).then(|| value.into())).is_some()
    }

    #[test]
    fn a_player_s_words_fit_only_where_they_can_do_no_harm() {
        assert!(
            fits("say {args}", "Здраво, свет!") && fits(r#"tellraw @a {"text":"{args}","color":"red"}"#, "two words")
        );
        assert!(fits("give {arg1} diamond", "Alex") && fits("execute as Alex run say {args}", "two words"));
        for value in ["@a", "a\nop b", "a;op b", "a\"}", "<red>", "&c", "%ip%", "{player}", "a\\", "'", "~", "*"] {
            assert!(!fits("say {args}", value), "{value}");
        }
        for value in ["Alex netherite_block 64", ""] {
            assert!(!fits("give {arg1} diamond", value), "{value}");
        }
        assert!(!fits("execute as Alex {args}", "run op Alex") && !fits("execute as Alex {arg1} op Alex", "run"));
    }

    #[test]
    fn a_player_cannot_choose_the_command() {
        for source in ["{args}", "/{arg1} Alex", "o{arg1}", "minecraft:execute as Alex run execute run {var_x}"] {
            assert!(compile(source).unwrap_err().message.contains("cannot choose the command"), "{source}");
        }
    }
}
