//! The ways in which one command can be written.

use super::pattern;

/// Commands that run another, which follows the word `run`.
const WRAPPERS: [&str; 2] = ["execute", "return"];
/// The most commands that one line may hold.
const MAX_NESTED: usize = 16;

/// Commands that stand for the start of another, such as `tell` for `msg`.
#[derive(Default)]
pub struct CommandSynonyms(Vec<(String, Vec<String>)>);

/// One way to write a command.
pub struct Spelling<'a> {
    head: Vec<&'a str>,
    tail: &'a [&'a str],
    pub plain: Vec<String>,
}

impl<'a> Spelling<'a> {
    fn new(head: Vec<&'a str>, tail: &'a [&'a str]) -> Self {
        Self { plain: pattern::plain(head.iter().chain(tail).copied()), head, tail }
    }

    pub fn words(&self) -> impl Iterator<Item = &str> {
        self.head.iter().chain(self.tail).copied()
    }
}

impl CommandSynonyms {
    /// Takes each name with the words that it redirects to. An empty target marks a command that runs whatever follows
    /// it.
    pub fn new<'a>(redirects: impl IntoIterator<Item = (&'a str, Vec<&'a str>)>) -> Self {
        let plain = |(name, target)| (pattern::plain([name]).concat(), pattern::plain(target));
        Self(redirects.into_iter().map(plain).filter(|(name, target)| *target != [name.as_str()]).collect())
    }

    pub fn and(mut self, other: Option<&Self>) -> Self {
        self.0.extend(other.into_iter().flat_map(|other| other.0.clone()));
        self
    }

    fn target(&self, name: &str) -> Option<&[String]> {
        self.0.iter().find(|(each, _)| each == name).map(|(_, target)| &target[..])
    }

    /// Returns the line and each nested command that it may run, or `None` if there are too many.
    pub fn commands<'a>(&self, words: &'a [&'a str]) -> Option<Vec<&'a [&'a str]>> {
        let mut commands = Vec::new();
        let mut is_wrapped = false;
        let mut starts_command = true;
        for (index, word) in words.iter().enumerate() {
            let mut runs_the_rest = false;
            if starts_command {
                commands.push(&words[index..]);
                let name = pattern::plain([*word]).concat();
                let target = self.target(&name);
                is_wrapped |= WRAPPERS.contains(&target.and_then(<[_]>::first).unwrap_or(&name).as_str());
                runs_the_rest = target.is_some_and(<[_]>::is_empty);
            }
            starts_command = runs_the_rest || (is_wrapped && word.eq_ignore_ascii_case("run"));
            if commands.len() > MAX_NESTED {
                return None;
            }
        }
        Some(commands)
    }

    /// Returns the command as it was typed, and then under each of its other names.
    pub fn spellings<'a>(&'a self, words: &'a [&'a str]) -> Vec<Spelling<'a>> {
        let mut spellings = vec![Spelling::new(Vec::new(), words)];
        if let Some(target @ [_, ..]) = spellings[0].plain.first().and_then(|name| self.target(name)) {
            spellings.push(Spelling::new(target.iter().map(String::as_str).collect(), &words[1..]));
        }
        let Spelling { head, tail, plain } = &spellings[spellings.len() - 1];
        let others = self.0.iter().filter(|(_, target)| !target.is_empty() && plain.starts_with(target)).map(
            |(name, target)| {
                let rest_of_head = head.iter().copied().skip(target.len());
                Spelling::new(
                    [name.as_str()].into_iter().chain(rest_of_head).collect(),
                    &tail[target.len().saturating_sub(head.len())..],
                )
            },
        );
        let others: Vec<_> = others.collect();
        spellings.extend(others);
        spellings
    }
}
