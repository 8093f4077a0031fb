//! The words that may follow a node, a group or a value, in any order.

use jiff::Timestamp;

use super::OPTIONS;
use super::editor::world_or_server_named;
use crate::clock;
use crate::commands::{CommandCall, CommandError};
use crate::model::{Rules, Scope};
use crate::rules::permissions::edit::{Overlap, Removal};
use crate::services::Services;
use crate::text::messages::message;
use crate::yaml::duration::Period;
use crate::yaml::spelling;

/// What the word before the options does, such as `unsettemp`.
#[derive(Clone, Copy, Default)]
pub struct Verb {
    pub is_removal: bool,
    pub is_temporary: bool,
}

#[derive(Default)]
pub struct Options {
    pub value: Option<bool>,
    pub expires: Option<Timestamp>,
    pub overlap: Overlap,
    pub removal: Removal,
}

impl Options {
    /// Refuses every option but a context, for a form that would otherwise ignore it.
    pub fn check_only_scope(&self, call: &CommandCall) -> Result<(), CommandError> {
        if self.value.is_some() || self.expires.is_some() || self.removal.is_temporary.is_some() {
            return Err(message!("perm.bad-option", option = call.verbatim(OPTIONS)?).into());
        }
        Ok(())
    }
}

/// A number without a unit is more likely to be a LuckPerms priority than a number of seconds.
fn period(word: &str) -> Option<Period> {
    word.parse::<Period>().ok().filter(|period| !period.0.is_zero() && spelling::number(word).is_none())
}

/// Tells an option from a prefix, where either could stand.
pub fn is_option(word: &str) -> bool {
    let is_context = word.split_once('=').is_some_and(|(key, _)| spelling::is_name(key));
    is_context || period(word).is_some() || ["temporary", "permanent"].contains(&word)
}

pub fn parse(services: &Services, verb: Verb, words: &[String]) -> Result<(Scope, Options), CommandError> {
    let Verb { is_removal, is_temporary } = verb;
    let now = clock::wall();
    let takes_any_context = services.permissions.is_shared_with_backends();
    let mut contexts = Vec::new();
    let mut options = Options::default();
    for word in words {
        let lower = word.to_lowercase();
        match (lower.split_once('='), spelling::boolean(word), period(word)) {
            // An import can leave entries for unknown worlds or servers, and those entries must be removable.
            (Some((key @ ("server" | "world"), name)), ..) if !is_removal => {
                contexts.push((key.to_owned(), world_or_server_named(services, name, key == "world")?));
            }
            (Some((key, value)), ..)
                if !value.is_empty()
                    && (matches!(key, "server" | "world") || (takes_any_context && !key.is_empty())) =>
            {
                contexts.push((key.to_owned(), value.to_owned()));
            }
            (_, Some(value), _) => options.value = Some(value),
            (.., Some(period)) => options.expires = Some(period.after(now)),
            _ => match (lower.as_str(), is_removal) {
                ("accumulate", false) => options.overlap = Overlap::Accumulate,
                ("replace", false) => options.overlap = Overlap::Replace,
                ("temporary", true) => options.removal.is_temporary = Some(true),
                ("permanent", true) => options.removal.is_temporary = Some(false),
                _ => return Err(message!("perm.bad-option", option = word).into()),
            },
        }
    }
    if ((is_temporary && !is_removal) || options.overlap != Overlap::default()) && options.expires.is_none() {
        return Err(message!("perm.no-duration").into());
    }
    if is_removal && (is_temporary || options.expires.is_some()) {
        if options.removal.is_temporary.replace(true) == Some(false) {
            return Err(message!("perm.bad-option", option = "permanent").into());
        }
        // As in LuckPerms, a time after `removetemp` is the time to take off.
        let end = options.expires.filter(|_| is_temporary);
        options.removal.shorten = end.map(|end| (end.duration_since(now), now));
    }
    options.removal.value = options.value.filter(|_| options.removal.is_temporary.is_some());
    Ok((scope_of(&contexts, services.permissions.groups().rules()), options))
}

/// Under LuckPerms' rules, an entry can name several servers or worlds. Under ours, the last one counts.
fn scope_of(contexts: &[(String, String)], rules: Rules) -> Scope {
    let last = |wanted| contexts.iter().rfind(|(key, _)| key == wanted).map(|(_, value)| value.clone());
    match rules {
        Rules::Gatehouse => Scope::new(last("server"), last("world")),
        Rules::LuckPerms => Scope::of_contexts(contexts.iter().map(|(key, value)| (key.as_str(), value.as_str()))),
    }
}
