//! A command's form, written as its usage line. The one string drives parsing, completion and help.
//!
//! `word` and `this|that` are literal, `<name>` is an argument, `[name]` an optional one, and a name that ends
//! in `...` takes every remaining word. `[--flag]` may be given anywhere.

#[derive(Clone, Copy)]
pub struct Syntax(pub &'static str);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expected {
    Literal(&'static str),
    Argument { name: &'static str, optional: bool, repeats: bool },
}

impl Expected {
    fn accepts(self, word: &str) -> bool {
        match self {
            Self::Literal(choices) => choices.split('|').any(|choice| choice.eq_ignore_ascii_case(word)),
            Self::Argument { .. } => true,
        }
    }
}

/// The parsed words, each keyed by its argument's name or its literal's spelling.
#[derive(Debug, Default)]
pub struct Arguments(Vec<(&'static str, String)>);

impl Arguments {
    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |(each, _)| *each == name).map(|(_, word)| word.as_str())
    }

    pub fn optional(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    pub fn has(&self, name: &str) -> bool {
        self.optional(name).is_some()
    }

    /// Returns a required argument.
    pub fn get(&self, name: &str) -> &str {
        self.optional(name).unwrap_or_default()
    }
}

impl Syntax {
    pub fn flags(self) -> impl Iterator<Item = &'static str> {
        self.0.split_whitespace().filter(|part| part.starts_with("[--")).map(|part| part.trim_matches(['[', ']']))
    }

    fn flag(self, word: &str) -> Option<&'static str> {
        self.flags().find(|flag| flag.eq_ignore_ascii_case(word))
    }

    fn without_flags(self, words: &[String]) -> Vec<String> {
        words.iter().filter(|word| self.flag(word).is_none()).cloned().collect()
    }

    fn parts(self) -> impl Iterator<Item = Expected> {
        self.0.split_whitespace().filter(|part| !part.starts_with("[--")).map(|part| {
            match part.strip_prefix(['<', '[']) {
                None => Expected::Literal(part),
                Some(name) => Expected::Argument {
                    name: name.trim_end_matches(['>', ']', '.']),
                    optional: part.starts_with('['),
                    repeats: part.contains("..."),
                },
            }
        })
    }

    /// Returns the expected part for each word position.
    fn positions(self) -> impl Iterator<Item = Expected> {
        let repeated = self.parts().last().filter(|last| matches!(last, Expected::Argument { repeats: true, .. }));
        self.parts().chain(repeated.into_iter().cycle())
    }

    /// Returns how many of the leading words match this syntax.
    pub fn progress(self, words: &[String]) -> usize {
        self.positions().zip(self.without_flags(words)).take_while(|(part, word)| part.accepts(word)).count()
    }

    pub fn parse(self, words: &[String]) -> Option<Arguments> {
        let flags = words.iter().filter_map(|word| self.flag(word)).map(|flag| (flag, String::new()));
        let words = &self.without_flags(words);
        let required = self.parts().filter(|part| !matches!(part, Expected::Argument { optional: true, .. })).count();
        let argument = |(part, word): (Expected, &String)| match part {
            Expected::Literal(choices) => (choices, word.to_ascii_lowercase()),
            Expected::Argument { name, .. } => (name, word.clone()),
        };
        let fits = words.len() >= required && self.progress(words) == words.len();
        fits.then(|| Arguments(self.positions().zip(words).map(argument).chain(flags).collect()))
    }

    /// Returns the part that is expected after these words.
    pub fn next(self, words: &[String]) -> Option<Expected> {
        let words = &self.without_flags(words);
        self.positions().nth(words.len()).filter(|_| self.progress(words) == words.len())
    }
}

/// Splits at spaces, except between double quotes.
pub fn words(line: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').and_then(|open| open.split_once('"'));
        let (word, after) = quoted.or_else(|| rest.split_once(char::is_whitespace)).unwrap_or((rest, ""));
        words.push(word.to_owned());
        rest = after.trim_start();
    }
    words
}

#[cfg(test)]
mod tests {
    use super::*;

    const SET: Syntax = Syntax("user|group <holder> set <node> [options...]");

    #[test]
    fn words_go_to_their_arguments() {
        let arguments = SET.parse(&words(r#" USER  Alex set "a b" false world=w"#)).unwrap();
        assert_eq!(
            [arguments.get("user|group"), arguments.get("holder"), arguments.get("node")],
            ["user", "Alex", "a b"]
        );
        assert_eq!(arguments.all("options").collect::<Vec<_>>(), ["false", "world=w"]);
    }

    /// A name that no form declares would always read as missing.
    #[test]
    fn handlers_read_only_arguments_that_a_form_declares() {
        let name_of = |part| match part {
            Expected::Literal(name) | Expected::Argument { name, .. } => name,
        };
        let forms = crate::commands::COMMANDS.iter().flat_map(|command| command.forms);
        let declared: Vec<_> =
            forms.flat_map(|form| form.syntax.parts().map(name_of).chain(form.syntax.flags())).collect();

        let read = regex::Regex::new(r#"arguments\s*\.(?:get|optional|has|all)\("([^"]+)"\)"#).unwrap();
        let source = crate::testing::source_outside_tests();
        let names: Vec<_> = read.captures_iter(&source).map(|found| found.extract::<1>().1[0]).collect();
        assert!(names.contains(&"player"));
        assert_eq!(names.into_iter().filter(|name| !declared.contains(name)).collect::<Vec<_>>(), [""; 0]);
    }

    #[test]
    fn too_few_too_many_and_wrong_words_do_not_fit() {
        assert!(SET.parse(&words("user Alex set")).is_none());
        assert!(SET.parse(&words("user Alex unset a")).is_none());
        assert!(Syntax("<player>").parse(&words("a b")).is_none());
        assert_eq!(SET.next(&words("group vip")), Some(Expected::Literal("set")));
        assert_eq!(SET.next(&words("track vip")), None);
    }
}
