//! Checks the names that conditions and actions use, and records which game state they need.

use super::money::Currency;
use super::placeholders;
use super::plugin_extensions::{Provided, Role};
use super::regexes::Regexes;
use super::region::Region;
use crate::protocol::tracking::Needs;
use crate::text::markup::Template;
use crate::yaml::spelling;
use crate::yaml::tree::{Read, Tree};

/// Rendering a text can take a few hundred bytes for each character.
const MAX_TEXT: usize = 128 << 10;

/// Every name that the config defines, in lower case.
#[derive(Clone, Debug, Default)]
pub struct Vocabulary {
    /// The first currency is the default.
    pub currencies: Vec<Currency>,
    pub regions: Vec<Region>,
    pub worlds: Vec<String>,
    pub servers: Vec<String>,
    pub server_groups: Vec<String>,
    /// The servers that have a console.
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
    /// Problems that are not errors, such as a setting that has no effect.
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

    /// Runs `compile` with extra local placeholders in scope.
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

    /// Whether a menu or a plugin defines this placeholder.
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

    /// Compiles markup. A list is treated as lines of text.
    pub fn text(&mut self, written: &Tree) -> Read<Template> {
        if written.items().iter().filter_map(Tree::text).map(str::len).sum::<usize>() > MAX_TEXT {
            return Err("this text is longer than 128 KiB".to_owned().into());
        }
        self.checked(Template::from_lines(written)?)
    }

    /// Compiles text that has placeholders but no styles.
    pub fn plain(&mut self, written: &Tree) -> Read<Template> {
        self.checked(Template::unstyled(&written.read::<String>()?))
    }

    /// Compiles a number that may come from a placeholder. A literal number is validated now.
    pub fn quantity<T>(&mut self, written: &Tree, parse: impl Fn(&str) -> Result<T, String>) -> Read<Template> {
        let template = self.plain(written)?;
        if template.placeholders().is_empty() {
            parse(&written.read::<String>()?)?;
        }
        Ok(template)
    }

    /// Parses the name of a world or a server group.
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

/// Parses a name, which must be in `known`.
pub fn one_of(what: &str, known: &[String], written: &Tree) -> Read<String> {
    Ok(spelling::choose(what, &written.read::<String>()?, known.iter().map(String::as_str))?)
}
