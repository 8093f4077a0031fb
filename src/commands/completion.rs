//! Tab completion for the proxy's commands.

use super::argument::{Completer, Completion};
use super::dispatch::{names_for, without_prefix};
use super::find;
use super::syntax::{self, Part};
use crate::services::{Sender, Services};

pub(super) const MAX_COMPLETIONS: usize = 100;

/// Returns the completions for the last word of a line.
pub async fn complete(services: &Services, sender: &Sender, line: &str) -> Vec<String> {
    let line = without_prefix(sender, line);
    let (before, partial) = line.rsplit_once(' ').unwrap_or(("", line));
    let words = syntax::words(before);
    let mut matches = Vec::new();
    match words.split_first() {
        None => matches = names_for(services, sender),
        Some((name, _))
            if let Some(command) = services.plugins.command(name).filter(|command| command.is_for(sender)) =>
        {
            matches = command.complete(sender, before.split_once(' ').map_or("", |(_, rest)| rest)).await;
        }
        Some((name, words)) => {
            let forms = find(sender, name).map(|command| command.candidates(sender, words)).unwrap_or_default();
            let config = services.config();
            let parts: Vec<_> = forms.iter().filter_map(|form| form.syntax.next(words)).collect();
            for part in parts {
                matches.extend(
                    values_of(part, Completion { services, config: &config, sender, before: words, partial }).await,
                );
            }
            let fitting = forms.iter().filter(|form| partial.starts_with('-') && form.syntax.progress(words) > 0);
            matches.extend(fitting.flat_map(|form| form.syntax.flags()).map(str::to_owned));
        }
    }
    matches.retain(|each| each.to_lowercase().starts_with(&partial.to_lowercase()));
    matches.sort_unstable();
    matches.dedup();
    matches.truncate(MAX_COMPLETIONS);
    matches
}

async fn values_of(part: &Part, line: Completion<'_>) -> Vec<String> {
    match part.completer {
        Completer::None => part.spellings().map(str::to_owned).collect(),
        Completer::Sync(complete) => complete(line),
        Completer::Async(complete) => complete(line).await,
    }
}
