//! Everything that the proxy says to players, by key and language.

use std::collections::HashMap;
use std::fmt::Display;

use super::markup::{Template, Value};
use crate::protocol::text::Text;

const ENGLISH: &str = "en";
const SHIPPED: [(&str, &str); 1] = [(ENGLISH, include_str!("en.yml"))];

/// A message not yet put into a language.
#[derive(Clone, Debug, PartialEq)]
pub struct Message {
    pub key: &'static str,
    arguments: Vec<(&'static str, Value)>,
}

/// `message!("queue.position", position = 3)`. A test holds every use against the English catalogue.
macro_rules! message {
    ($key:literal $(, $name:ident = $value:expr)* $(,)?) => {
        $crate::logic::messages::Message::new($key)$(.with(stringify!($name), &$value))*
    };
}
pub(crate) use message;

impl Message {
    pub fn new(key: &'static str) -> Self {
        Self { key, arguments: Vec::new() }
    }

    pub fn with(mut self, name: &'static str, value: &impl Display) -> Self {
        self.arguments.push((name, Value::Plain(value.to_string())));
        self
    }

    /// An argument that keeps its colours.
    pub fn with_text(mut self, name: &'static str, text: Text) -> Self {
        self.arguments.push((name, Value::Text(text)));
        self
    }
}

pub struct Catalog {
    /// By locale or language, then by key.
    languages: HashMap<String, HashMap<String, Template>>,
}

impl Catalog {
    pub fn shipped() -> Self {
        let parse = |yaml| serde_yaml::from_str(yaml).expect("a test parses the shipped messages");
        Self {
            languages: SHIPPED
                .into_iter()
                .map(|(language, yaml)| (language.to_owned(), parse(yaml)))
                .collect(),
        }
    }

    /// `locale` is the client's, such as `en_us`.
    pub fn render(&self, message: &Message, locale: &str) -> Text {
        let language = locale.split('_').next().unwrap_or(locale);
        let template = [locale, language, ENGLISH]
            .iter()
            .find_map(|each| self.languages.get(*each)?.get(message.key));
        let argument = |name: &str| {
            message.arguments.iter().find(|(each, _)| *each == name).map(|(_, value)| value.clone())
        };
        template.map_or_else(|| Text::plain(message.key), |template| template.render(&argument))
    }

    /// For those whose language is not known: the console, and players still logging in.
    pub fn render_default(&self, message: &Message) -> Text {
        self.render(message, ENGLISH)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn the_source_and_the_catalogue_name_the_same_keys() {
        let call = regex::Regex::new(r#"message!\(\s*"([^"]+)""#).unwrap();
        let source = crate::testing::source();
        let used: BTreeSet<&str> =
            call.captures_iter(&source).map(|call| call.get(1).unwrap().as_str()).collect();
        let catalog = Catalog::shipped();
        for (language, messages) in &catalog.languages {
            let listed: BTreeSet<&str> = messages.keys().map(String::as_str).collect();
            assert_eq!(
                used.symmetric_difference(&listed).collect::<Vec<_>>(),
                [&""; 0],
                "{language}"
            );
        }
    }
}
