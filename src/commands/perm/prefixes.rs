//! The forms of `/perm` for prefixes and suffixes, which can have a priority.

use super::options::{self, Verb};
use super::{META_VALUE, OPTIONS};
use crate::commands::{Argument, CommandCall, CommandError, CommandResult};
use crate::model::{Entry, Grant};
use crate::rules::permissions::edit;
use crate::text::messages::message;

/// The meta key and the verb that a word such as `addtempprefix` stands for.
type Affix = (&'static str, Verb);

pub const SET_AFFIX: Argument<Affix> = Argument::choice("setprefix|setsuffix|settempprefix|settempsuffix", affix);
pub const ADD_AFFIX: Argument<Affix> = Argument::choice("addprefix|addsuffix|addtempprefix|addtempsuffix", affix);
pub const REMOVE_AFFIX: Argument<Affix> =
    Argument::choice("removeprefix|removesuffix|removetempprefix|removetempsuffix", affix);
pub const PRIORITY: Argument<i32> = Argument::new("priority", "help.argument.priority", whole_number);

fn affix(_: &CommandCall, word: &str) -> Result<Affix, CommandError> {
    let key = if word.ends_with("prefix") { "prefix" } else { "suffix" };
    Ok((key, Verb { is_removal: word.starts_with("remove"), is_temporary: word.contains("temp") }))
}

pub fn whole_number(_: &CommandCall, word: &str) -> Result<i32, CommandError> {
    word.parse().map_err(|_| message!("perm.bad-number", number = word).into())
}

/// Splits off the first word, unless it is an option.
fn leading_text(words: &[String]) -> Option<(&String, &[String])> {
    words.split_first().filter(|(first, _)| !options::is_option(first))
}

pub async fn set(call: CommandCall) -> CommandResult {
    let (key, verb) = call.get(SET_AFFIX)?;
    let first = call.get(META_VALUE)?;
    let words = call.each(OPTIONS)?;
    // A number is the priority if the text follows it.
    let (priority, text, words) = match (first.parse(), leading_text(&words)) {
        (Ok(priority), Some((text, rest))) => (Some(priority), text, rest),
        _ => (None, &first, &words[..]),
    };
    let (editor, options) = call.editor_for(verb, words).await?;
    let entry = Entry { priority, expires: options.expires, ..editor.entry(edit::parse_meta(key, text)?) };
    editor.set_entry(entry, options.overlap, edit::set_with).await
}

pub async fn add(call: CommandCall) -> CommandResult {
    let (key, verb) = call.get(ADD_AFFIX)?;
    let (editor, options) = call.editor_for(verb, &call.each(OPTIONS)?).await?;
    let grant = edit::parse_meta(key, &call.get(META_VALUE)?)?;
    let entry = Entry { priority: Some(call.get(PRIORITY)?), expires: options.expires, ..editor.entry(grant) };
    editor.set_entry(entry, options.overlap, edit::add_with).await
}

/// Without a text, or with `*`, this removes everything of that priority.
pub async fn remove(call: CommandCall) -> CommandResult {
    let (wanted_key, verb) = call.get(REMOVE_AFFIX)?;
    let priority = call.get(PRIORITY)?;
    let words = call.each(OPTIONS)?;
    let (text, words) = leading_text(&words).map_or(("*", &words[..]), |(text, rest)| (text.as_str(), rest));
    let (editor, options) = call.editor_for(verb, words).await?;
    let is_selected = |entry: &Entry| {
        matches!(&entry.grant, Grant::Meta { key, value } if key == wanted_key && (text == "*" || value == text))
            && entry.priority == Some(priority)
            && entry.scope == editor.scope
            && entry.expires.is_some() == options.removal.is_temporary.unwrap_or(false)
    };
    editor.remove_where(is_selected).await
}
