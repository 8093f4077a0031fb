//! Checks the names that conditions and actions use, and records which game state they need.

use super::accounts::{AccountPart, AccountUses};
use super::money::Currency;
use super::placeholders;
use super::plugin_extensions::{ExtensionKind, PluginExtensions};
use super::regexes::Regexes;
use super::region::Region;
use crate::protocol::tracking::TrackingNeeds;
use crate::text::markup::{MarkupWarning, Template};
use crate::yaml::spelling::{self, UnknownName};
use crate::yaml::tree::{ParseError, ParseResult, Tree, ValueError};

/// Rendering a text can take a few hundred bytes for each character.
const MAX_TEXT: usize = 128 << 10;

/// Every name that the config defines, in lower case.
#[derive(Clone, Debug, Default)]
pub struct KnownNames {
    /// The first currency is the default.
    pub currencies: Vec<Currency>,
    pub regions: Vec<Region>,
    pub worlds: Vec<String>,
    pub servers: Vec<String>,
    pub server_groups: Vec<String>,
    /// The servers that have a console.
    pub consoles: Vec<String>,
    pub menus: Vec<String>,
    pub provided: PluginExtensions,
    /// Whether the proxy and the backends keep permissions in the same tables.
    pub shares_permissions: bool,
}

impl KnownNames {
    pub fn currency(&self, name: Option<&str>) -> Result<&Currency, UnknownName> {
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

/// A setting that loads, but does less than it seems to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Warning {
    /// A piece of the setting as it was written. The warning is shown at the first line that has it.
    pub excerpt: String,
    pub message: String,
}

impl From<&MarkupWarning> for Warning {
    fn from(warning: &MarkupWarning) -> Self {
        Self { excerpt: warning.tag.clone(), message: warning.to_string() }
    }
}

pub struct Compiler<'a> {
    pub known_names: &'a KnownNames,
    pub needs: TrackingNeeds,
    /// Whether something runs on the console of whichever server the player is on.
    pub uses_any_console: bool,
    /// How many conditions and placeholders so far read a balance that a backend keeps.
    pub backend_balance_reads: usize,
    pub warnings: Vec<Warning>,
    /// The permission groups that conditions name. Only the database knows whether they exist.
    pub named_groups: Vec<String>,
    pub(super) account_uses: AccountUses,
    pub(super) regexes: Regexes,
    locals: Vec<String>,
}

impl<'a> Compiler<'a> {
    pub fn new(known_names: &'a KnownNames) -> Self {
        Self {
            known_names,
            needs: TrackingNeeds::default(),
            uses_any_console: false,
            warnings: Vec::new(),
            backend_balance_reads: 0,
            named_groups: Vec::new(),
            account_uses: AccountUses::default(),
            regexes: Regexes::default(),
            locals: Vec::new(),
        }
    }

    pub fn warn(&mut self, excerpt: &str, message: impl Into<String>) {
        self.warnings.push(Warning { excerpt: excerpt.to_owned(), message: message.into() });
    }

    /// Runs `compile` with extra local placeholders in scope.
    pub fn with_locals<T>(
        &mut self,
        locals: impl IntoIterator<Item = String>,
        compile: impl FnOnce(&mut Self) -> T,
    ) -> T {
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
    pub(super) fn is_local_or_plugin(&self, placeholder: &str) -> bool {
        self.is_local(placeholder) || self.known_names.provided.find(ExtensionKind::Placeholder, placeholder).is_some()
    }

    pub fn trusts(&self, placeholder: &str) -> bool {
        !self.is_local(placeholder) && placeholders::is_trusted(placeholder)
    }

    pub fn placeholder(&mut self, name: &str) -> Result<(), UnknownName> {
        if !self.is_local_or_plugin(name) {
            self.needs.facts |= placeholders::check(name, self.known_names, &self.locals)?;
            if let Some(currency) = placeholders::currency_of(name, self.known_names) {
                self.note_balance_read(currency);
            }
            if let Some(part) = placeholders::grant_of(name) {
                self.note_read(part);
            }
        }
        Ok(())
    }

    pub(super) fn note_balance_read(&mut self, currency: &Currency) {
        match currency.backend {
            Some(_) => self.backend_balance_reads += 1,
            None => self.note_read(AccountPart::Money(currency.name.clone())),
        }
    }

    pub fn checked(&mut self, template: Template) -> ParseResult<Template> {
        template.placeholders().into_iter().try_for_each(|name| self.placeholder(name))?;
        for menu in template.menus() {
            spelling::choose("menu", menu, self.known_names.menus.iter().map(String::as_str))?;
        }
        self.warnings.extend(template.warnings().iter().map(Warning::from));
        Ok(template)
    }

    /// Compiles markup. A list is treated as lines of text.
    pub fn text(&mut self, raw: &Tree) -> ParseResult<Template> {
        if raw.items().iter().filter_map(Tree::text).map(str::len).sum::<usize>() > MAX_TEXT {
            return Err(ParseError::new("this text is longer than 128 KiB. Use a shorter text."));
        }
        self.checked(Template::from_lines(raw)?)
    }

    /// Compiles text that has placeholders but no styles.
    pub fn plain(&mut self, raw: &Tree) -> ParseResult<Template> {
        self.checked(Template::unstyled(&raw.read::<String>()?))
    }

    /// Compiles a number that may come from a placeholder. A literal number is validated now.
    pub fn quantity<T, E: ValueError>(
        &mut self,
        raw: &Tree,
        parse: impl Fn(&str) -> Result<T, E>,
    ) -> ParseResult<Template> {
        let template = self.plain(raw)?;
        if template.placeholders().is_empty() {
            parse(&raw.read::<String>()?)?;
        }
        Ok(template)
    }

    /// Parses the name of a world or a server group.
    pub fn destination(&self, raw: &Tree) -> ParseResult<String> {
        one_of("world", &[&self.known_names.worlds[..], &self.known_names.server_groups].concat(), raw)
    }

    pub fn currency(&self, raw: Option<String>) -> ParseResult<Currency> {
        Ok(self
            .known_names
            .currency(raw.as_deref().filter(|name| !name.is_empty()))
            .map_err(|why| ParseError::from(why).under("currency"))?
            .clone())
    }
}

/// Parses a name, which must be in `known`.
pub fn one_of(what: &'static str, known: &[String], raw: &Tree) -> ParseResult<String> {
    Ok(spelling::choose(what, &raw.read::<String>()?, known.iter().map(String::as_str))?)
}
