//! What conditions and actions are checked against, and what they turn out to need.

use super::money::Currency;
use super::placeholders;
use super::plugin_extensions::{Provided, Role};
use super::regexes::Regexes;
use super::region::Region;
use crate::protocol::tracking::Needs;
use crate::text::markup::Template;
use crate::yaml::spelling;
use crate::yaml::tree::{Read, Tree};

/// Showing a text can take a few hundred bytes for each of its letters.
const MAX_TEXT: usize = 128 << 10;

/// Everything that the files give a name to. Names are in lower case.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    /// The first is the one meant where none is named.
    pub currencies: Vec<Currency>,
    pub regions: Vec<Region>,
    pub worlds: Vec<String>,
    pub servers: Vec<String>,
    pub server_groups: Vec<String>,
    /// The servers that have one.
    pub consoles: Vec<String>,
    pub menus: Vec<String>,
    pub provided: Provided,
}

impl Vocabulary {
    pub fn currency(&self, name: Option<&str>) -> Result<&Currency, String> {
        let found =
            self.currencies.iter().find(|currency| name.is_none_or(|name| currency.name == name.to_lowercase()));
        found.ok_or_else(|| {
            spelling::unknown(
                "currency",
                name.unwrap_or_default(),
                self.currencies.iter().map(|each| each.name.as_str()),
            )
        })
    }
}

pub struct Compiler<'a> {
    pub vocabulary: &'a Vocabulary,
    pub needs: Needs,
    /// Whether something runs on the console of whichever server the player is on.
    pub uses_any_console: bool,
    /// What cannot be done as it was written, and is no error.
    pub cautions: Vec<String>,
    pub(super) regexes: Regexes,
    locals: Vec<String>,
}

impl<'a> Compiler<'a> {
    pub fn new(vocabulary: &'a Vocabulary) -> Self {
        Self {
            vocabulary,
            needs: Needs::default(),
            uses_any_console: false,
            cautions: Vec::new(),
            regexes: Regexes::default(),
            locals: Vec::new(),
        }
    }

    /// Compiles with more placeholders than usual.
    pub fn knowing<T>(&mut self, locals: impl IntoIterator<Item = String>, compile: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.locals.len();
        self.locals.extend(locals);
        let compiled = compile(self);
        self.locals.truncate(outer);
        compiled
    }

    fn is_local(&self, placeholder: &str) -> bool {
        self.locals.iter().any(|local| local == placeholder)
    }

    /// Whether a menu or a plugin gives it.
    pub(super) fn is_added(&self, placeholder: &str) -> bool {
        self.is_local(placeholder) || self.vocabulary.provided.find(Role::Placeholder, placeholder).is_some()
    }

    pub fn trusts(&self, placeholder: &str) -> bool {
        !self.is_local(placeholder) && placeholders::is_trusted(placeholder)
    }

    pub fn placeholder(&mut self, name: &str) -> Result<(), String> {
        if !self.is_added(name) {
            self.needs.facts |= placeholders::check(name, self.vocabulary, &self.locals)?;
        }
        Ok(())
    }

    pub fn checked(&mut self, template: Template) -> Read<Template> {
        template.placeholders().into_iter().try_for_each(|name| self.placeholder(name))?;
        for menu in template.menus() {
            spelling::choose("menu", menu, self.vocabulary.menus.iter().map(String::as_str))?;
        }
        self.cautions.extend_from_slice(template.warnings());
        Ok(template)
    }

    /// Markup. A list is its lines.
    pub fn text(&mut self, written: &Tree) -> Read<Template> {
        if written.items().iter().filter_map(Tree::text).map(str::len).sum::<usize>() > MAX_TEXT {
            return Err("this text is longer than 128 KiB".to_owned().into());
        }
        self.checked(Template::from_lines(written)?)
    }

    /// Text with placeholders, and no styles.
    pub fn plain(&mut self, written: &Tree) -> Read<Template> {
        self.checked(Template::unstyled(&written.read::<String>()?))
    }

    /// A number that may come from a placeholder. One that does not is checked now.
    pub fn quantity<T>(&mut self, written: &Tree, parse: impl Fn(&str) -> Result<T, String>) -> Read<Template> {
        let template = self.plain(written)?;
        if template.placeholders().is_empty() {
            parse(&written.read::<String>()?)?;
        }
        Ok(template)
    }

    /// A world, or a group of servers.
    pub fn destination(&self, written: &Tree) -> Read<String> {
        one_of("world", &[&self.vocabulary.worlds[..], &self.vocabulary.server_groups].concat(), written)
    }

    pub fn currency(&self, written: Option<String>) -> Read<Currency> {
        Ok(self
            .vocabulary
            .currency(written.as_deref().filter(|name| !name.is_empty()))
            .map_err(|why| crate::yaml::tree::Mistake::from(why).under("currency"))?
            .clone())
    }
}

/// One of the names in a list of the vocabulary.
pub fn one_of(what: &str, known: &[String], written: &Tree) -> Read<String> {
    Ok(spelling::choose(what, &written.read::<String>()?, known.iter().map(String::as_str))?)
}
