//! Everything that the proxy says to players, by key and language.

use std::collections::{HashMap, HashSet};
use std::fmt::Display;
use std::sync::LazyLock;

use super::markup::{MarkupWarning, Template, Value};
use crate::protocol::text::Text;
use crate::yaml::spelling;
use crate::yaml::tree::{Fields, ParseResult, Tree};

const ENGLISH: &str = "en";
const BUILT_IN: [(&str, &str); 2] = [(ENGLISH, include_str!("en.yml")), ("mk", include_str!("mk.yml"))];

/// A message that has not been translated yet.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub key: &'static str,
    arguments: Vec<(&'static str, Argument)>,
    /// Messages that are shown directly after this one.
    appended: Vec<Message>,
    /// The text for each locale, if the message is not in the catalogue.
    versions: Box<[(String, Text)]>,
    replacement: Option<Box<Replacement>>,
}

#[derive(Clone, Debug, PartialEq)]
enum Argument {
    Value(Value),
    /// Another message, which is translated into the same language.
    Message(Message),
}

/// Two ways to say the same thing. See [`Message::replacing`].
#[derive(Clone, Debug, PartialEq)]
struct Replacement {
    newer: Message,
    older: Message,
}

/// Builds a message, as in `message!("queue.position", position = 3)`. A test checks every key against the English
/// catalogue.
macro_rules! message {
    ($key:literal $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::text::messages::Message::new($key)$(.with(stringify!($name), &$value))*
    };
}
pub(crate) use message;

impl Message {
    pub fn new(key: &'static str) -> Self {
        Self { key, arguments: Vec::new(), appended: Vec::new(), versions: Box::default(), replacement: None }
    }

    /// Builds a message from a plugin's own text for each locale.
    pub fn translated(versions: Vec<(String, Text)>) -> Self {
        let versions = versions.into_iter().map(|(locale, text)| (locale_named(&locale), text)).collect();
        Self { versions, ..Self::new("") }
    }

    pub fn with(mut self, name: &'static str, value: &impl Display) -> Self {
        self.arguments.push((name, Argument::Value(Value::Plain(value.to_string()))));
        self
    }

    pub fn then(mut self, suffix: Self) -> Self {
        self.appended.push(suffix);
        self
    }

    /// Joins several messages, each on its own line.
    pub fn lines(messages: Vec<Self>) -> Self {
        messages
            .into_iter()
            .reduce(|first, next| first.then(message!("line-break")).then(next))
            .unwrap_or_else(|| message!("line-break"))
    }

    /// Adds a "did you mean" suggestion if a known word is similar to `word`.
    pub fn suggesting<'a>(self, word: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
        spelling::nearest(word, known)
            .into_iter()
            .fold(self, |first, word| first.then(message!("command.suggestion", word = word)))
    }

    /// Adds an argument that keeps its colours.
    pub fn with_text(mut self, name: &'static str, text: Text) -> Self {
        self.arguments.push((name, Argument::Value(Value::Text(text))));
        self
    }

    /// Adds an argument that is itself translated.
    pub fn with_message(mut self, name: &'static str, message: Self) -> Self {
        self.arguments.push((name, Argument::Message(message)));
        self
    }

    /// Shows this message where an earlier release showed `older`.
    ///
    /// An owner who has overridden part of `older`, and not this message, still sees `older`. The result has the key of
    /// `older`, because keys are also the HTTP API's error codes.
    pub fn replacing(self, older: Self) -> Self {
        let key = older.key;
        Self { replacement: Some(Box::new(Replacement { newer: self, older })), ..Self::new(key) }
    }

    /// Whether this message, or one that is appended to it, has one of the `keys`.
    fn uses_any(&self, keys: &HashSet<String>) -> bool {
        keys.contains(self.key) || self.appended.iter().any(|suffix| suffix.uses_any(keys))
    }
}

impl From<Text> for Message {
    fn from(text: Text) -> Self {
        Self::translated(vec![(String::new(), text)])
    }
}

impl From<std::io::Error> for Message {
    fn from(error: std::io::Error) -> Self {
        message!("job.problem", problem = error)
    }
}

pub struct MessageCatalog {
    /// The templates by locale or language, and then by key.
    languages: HashMap<String, HashMap<String, Template>>,
    /// The keys that the owner has written, by locale or language.
    overridden: HashMap<String, HashSet<String>>,
    /// The locale for players whose own locale is unknown or has no translation.
    default_locale: String,
}

static ENGLISH_CATALOG: LazyLock<MessageCatalog> = LazyLock::new(|| MessageCatalog::shipped(ENGLISH));

/// Formats the message in the built-in English, for logs and the command line.
impl Display for Message {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        ENGLISH_CATALOG.render_default(self).fmt(f)
    }
}

impl MessageCatalog {
    pub fn shipped(default_locale: &str) -> Self {
        let parse = |yaml| {
            let tree = Tree::parse(yaml).expect("a test parses the shipped messages");
            tree.read().expect("a test reads the shipped messages")
        };
        let languages = BUILT_IN.into_iter().map(|(language, yaml)| (language.to_owned(), parse(yaml))).collect();
        Self { languages, overridden: HashMap::new(), default_locale: locale_named(default_locale) }
    }

    pub fn has_default_locale(&self) -> bool {
        self.languages.contains_key(&self.default_locale)
            || self.languages.contains_key(language_of(&self.default_locale))
    }

    /// Adds the owner's messages for a locale or a language. Keys may be dotted, or nested under `prefix`.
    pub fn add(&mut self, locale: &str, prefix: &str, raw: &Tree) -> ParseResult<Vec<MarkupWarning>> {
        Fields::of_map(raw)?;
        let warnings = raw.each(|key, value| {
            let whole = format!("{prefix}{}", key.unwrap_or_default().to_lowercase().replace('_', "-"));
            if let Tree::Map(_) = value {
                return self.add(locale, &format!("{whole}."), value);
            }
            let template = checked(&whole, value)?;
            let warnings = template.warnings().to_vec();
            self.insert_override(locale, whole, template);
            Ok(warnings)
        });
        Ok(warnings?.concat())
    }

    fn insert_override(&mut self, locale: &str, key: String, template: Template) {
        self.overridden.entry(locale_named(locale)).or_default().insert(key.clone());
        self.languages.entry(locale_named(locale)).or_default().insert(key, template);
    }

    /// Lists the locales and languages to try for a client's locale, best first.
    fn choices<'a>(&'a self, locale: &'a str) -> [&'a str; 5] {
        [locale, language_of(locale), &self.default_locale, language_of(&self.default_locale), ENGLISH]
    }

    /// Picks the wording that the owner has written in the best language, or else the newer one.
    fn choose<'a>(&self, Replacement { newer, older }: &'a Replacement, locale: &str) -> &'a Message {
        for choice in self.choices(locale) {
            if self.overridden.get(choice).is_some_and(|keys| older.uses_any(keys) && !keys.contains(newer.key)) {
                return older;
            }
            if self.languages.get(choice).is_some_and(|templates| templates.contains_key(newer.key)) {
                break;
            }
        }
        newer
    }

    /// `locale` is the client's, such as `en_us`.
    pub fn render(&self, message: &Message, locale: &str) -> Text {
        let mut text = match &message.replacement {
            Some(replacement) => self.render(self.choose(replacement, locale), locale),
            None => self.render_without_suffixes(message, locale),
        };
        text.spans.extend(message.appended.iter().flat_map(|suffix| self.render(suffix, locale).spans));
        text
    }

    fn render_without_suffixes(&self, message: &Message, locale: &str) -> Text {
        let choices = self.choices(locale);
        let template = choices.iter().find_map(|each| self.languages.get(*each)?.get(message.key));
        let argument = |name: &str| match &message.arguments.iter().find(|(each, _)| *each == name)?.1 {
            Argument::Value(value) => Some(value.clone()),
            Argument::Message(inner) => Some(Value::Text(self.render(inner, locale))),
        };
        let version = choices.iter().find_map(|each| message.versions.iter().find(|(locale, _)| locale == each));
        match (template, version.or(message.versions.first())) {
            (Some(template), _) => template.render(&argument),
            (None, Some((_, text))) => text.clone(),
            (None, None) => Text::plain(message.key),
        }
    }

    /// Renders a message in every language, for [`Message::translated`]. The first entry is the fallback.
    pub fn in_every_language(&self, message: &Message) -> Vec<(String, Text)> {
        let default_text = self.render_default(message);
        let locales = self.languages.keys().chain(message.versions.iter().map(|(locale, _)| locale));
        let versions: Vec<_> = locales.map(|locale| (locale.clone(), self.render(message, locale))).collect();
        let differs = versions.iter().any(|(_, text)| *text != default_text);
        [(String::new(), default_text)].into_iter().chain(versions.into_iter().filter(|_| differs)).collect()
    }

    /// Renders in the default locale, for the console and for players who are still logging in.
    pub fn render_default(&self, message: &Message) -> Text {
        self.render(message, "")
    }
}

fn checked(key: &str, raw: &Tree) -> ParseResult<Template> {
    let originals = &ENGLISH_CATALOG.languages[ENGLISH];
    let original =
        originals.get(key).ok_or_else(|| spelling::unknown("message", key, originals.keys().map(String::as_str)))?;
    let template = Template::from_lines(raw)?;
    for name in template.placeholders() {
        spelling::choose("placeholder", name, original.placeholders())?;
    }
    Ok(template)
}

pub fn locale_named(raw: &str) -> String {
    raw.trim().to_lowercase().replace('-', "_")
}

fn language_of(locale: &str) -> &str {
    locale.split('_').next().unwrap_or(locale)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_source_and_the_catalogue_name_the_same_keys() {
        // The declarations of commands name their descriptions by key.
        let call = regex::Regex::new(r#"message!\(\s*"([^"]+)"|"(help\.[a-z.-]+)""#).unwrap();
        let source = crate::testing::source();
        let used: BTreeSet<&str> = call.captures_iter(&source).map(|call| call.extract::<1>().1[0]).collect();
        let catalog = MessageCatalog::shipped(ENGLISH);
        let keys_of = |language: &str| catalog.languages[language].keys().map(String::as_str).collect::<BTreeSet<_>>();
        assert_eq!(used.symmetric_difference(&keys_of(ENGLISH)).collect::<Vec<_>>(), [&""; 0]);
        // A translation may lack a key, and then the English text is shown.
        for language in catalog.languages.keys() {
            assert_eq!(keys_of(language).difference(&used).collect::<Vec<_>>(), [&""; 0], "{language}");
        }
    }

    #[test]
    fn a_missing_translation_falls_back_to_english() {
        let mut catalog = MessageCatalog::shipped("mk");
        catalog.languages.get_mut("mk").unwrap().remove("stop.stopping").unwrap();
        assert_eq!(catalog.render(&message!("stop.stopping"), "mk_mk").to_string(), "The proxy is stopping.");
    }

    #[test]
    fn an_override_of_a_replaced_message_still_applies() {
        let older = message!("entry.lifted").then(message!("entry.is-banned", player = "Alex"));
        let unbanned = message!("ban.removed", player = "Alex").replacing(older);
        assert_eq!(unbanned.key, "entry.lifted");
        for (language, overrides, locale, expected) in [
            ("en", "kick.done: Bye", "en_us", "Unbanned Alex."),
            ("en", "entry.lifted: 'Over: '", "en_us", "Over: Alex is banned"),
            ("de", "entry.is-banned: '{player} ist gesperrt'", "de_at", "No longer so: Alex ist gesperrt"),
            ("de", "entry.lifted: 'Vorbei: '", "en_us", "Unbanned Alex."),
            ("en", "entry.lifted: 'Over: '", "mk_mk", "Забраната за Alex е укината."),
            ("en", "{ entry.lifted: 'Over: ', ban.removed: '{player} is free' }", "en_us", "Alex is free"),
        ] {
            let mut catalog = MessageCatalog::shipped(ENGLISH);
            catalog.add(language, "", &Tree::parse(overrides).unwrap()).unwrap();
            assert_eq!(catalog.render(&unbanned, locale).to_string(), expected, "{overrides}");
        }
    }

    #[test]
    fn a_message_inside_another_is_translated_too() {
        let aborting = message!("job.abort-requested").with_message("job", message!("hosting.loading", world = "old"));
        let text = ENGLISH_CATALOG.render(&aborting, "mk_mk").to_string();
        assert_eq!(text, "Се прекинува оваа задача: Вчитувањето на old");
    }

    #[test]
    fn a_translation_has_its_original_s_placeholders() {
        for (key, translation) in &ENGLISH_CATALOG.languages["mk"] {
            let names =
                |template: &Template| template.placeholders().into_iter().map(str::to_owned).collect::<BTreeSet<_>>();
            assert_eq!(names(translation), names(&ENGLISH_CATALOG.languages[ENGLISH][key]), "{key}");
        }
    }

    #[test]
    fn the_locale_comes_first_then_its_language_and_then_the_default() {
        let mut catalog = MessageCatalog::shipped("mk-MK");
        catalog.add("EN_gb", "", &Tree::parse("Stop: { stopping: Cheerio }").unwrap()).unwrap();
        let said =
            ["en_gb", "en_us", "fr_fr"].map(|locale| catalog.render(&message!("stop.stopping"), locale).to_string());
        assert_eq!(said, ["Cheerio", "The proxy is stopping.", "Проксито се исклучува."]);
    }
}
