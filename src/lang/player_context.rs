//! The player that a condition is evaluated for, or that a text is rendered for.

use std::cell::Cell;
use std::time::Duration;

use uuid::Uuid;

use super::compiler::KnownNames;
use super::money::{Amount, Currency};
use super::placeholders;
use crate::model::Account;
use crate::protocol::Version;
use crate::protocol::forwarding::Identity;
use crate::protocol::geometry::Point;
use crate::protocol::text::Text;
use crate::protocol::tracking::WorldTracker;
use crate::text::markup::{Part, Template, Value};

/// This is shown in place of a value that is unknown.
const UNKNOWN: &str = "?";
/// The bytes that placeholders may add to one text or command. The longest command that a client can send fits.
const MAX_FILLED: usize = 128 << 10;

/// The name and value of a placeholder that only a menu has. It shadows any other placeholder of that name, and is
/// never trusted.
pub type Local = (String, String);

pub trait PermissionView {
    fn has(&self, node: &str) -> bool;
    /// The player's groups, from the primary group to the most distant ancestor.
    fn groups(&self) -> &[String];
    fn meta(&self, key: &str) -> Option<&str>;
}

/// Information about the players who are online.
pub trait OnlinePlayers {
    fn count(&self, server: Option<&str>) -> usize;
    fn is_online(&self, name: &str) -> bool;
    /// Finds a player's name by their real UUID, or by the UUID that a backend without forwarding gives them.
    fn name_of(&self, id: Uuid) -> Option<String>;
    /// The `textures` property of a player's profile.
    fn skin_of(&self, name: &str) -> Option<String>;
    /// The value that a plugin has set for one of its placeholders.
    fn provided(&self, _placeholder: &str, _player: Uuid) -> Option<String> {
        None
    }
}

#[derive(Clone, Copy)]
pub struct PlayerContext<'a> {
    pub identity: &'a Identity,
    pub version: Version,
    pub locale: &'a str,
    pub permissions: &'a dyn PermissionView,
    pub account: &'a Account,
    pub play_time: Duration,
    /// This is `None` in limbo, and so is the tracked game state.
    pub server: Option<&'a str>,
    pub dimension: Option<&'a str>,
    /// The worlds that the player is in, with the most specific first.
    pub worlds: &'a [String],
    pub tracker: Option<&'a WorldTracker>,
    pub online_players: &'a dyn OnlinePlayers,
    pub known_names: &'a KnownNames,
    /// The arguments of the command that is being run.
    pub arguments: &'a [String],
    pub locals: &'a [Local],
}

impl PlayerContext<'_> {
    /// Returns a placeholder's value, or `None` if it is unknown.
    pub fn value(&self, placeholder: &str) -> Option<Value> {
        self.local(placeholder)
            .map(|value| Value::Plain(value.clone()))
            .or_else(|| placeholders::value(placeholder, self))
    }

    /// Returns a placeholder lookup for one text or command. Once the values exceed `MAX_FILLED` in total, the rest are
    /// unknown.
    pub fn values(&self) -> impl Fn(&str) -> Option<Value> {
        let player = *self;
        let filled = Cell::new(0);
        move |placeholder: &str| {
            if filled.get() > MAX_FILLED {
                return None;
            }
            let value = player.value(placeholder)?;
            filled
                .set(filled.get() + if let Value::Plain(text) = &value { text.len() } else { value.to_string().len() });
            (filled.get() <= MAX_FILLED).then_some(value)
        }
    }

    fn local(&self, placeholder: &str) -> Option<&String> {
        self.locals.iter().rfind(|(name, _)| name == placeholder).map(|(_, value)| value)
    }

    pub fn trusts(&self, placeholder: &str) -> bool {
        self.local(placeholder).is_none() && placeholders::is_trusted(placeholder)
    }

    pub fn text(&self, template: &Template) -> Text {
        let values = self.values();
        template.render(&|name| values(name).or(Some(Value::Plain(UNKNOWN.into()))))
    }

    /// Renders a template as plain text. Returns `None` if any of its placeholders is unknown.
    pub fn plain(&self, template: &Template) -> Option<String> {
        let values = self.values();
        let part = |part| match part {
            Part::Literal(text) => Some(text.to_owned()),
            Part::Placeholder(name) => values(name).map(|value| value.to_string()),
        };
        template.parts().map(part).collect()
    }

    pub fn position(&self) -> Option<Point> {
        Some(self.tracker?.body.pose()?.position)
    }

    /// Returns `None` if a backend keeps the currency and has not said what the balance is.
    pub fn balance(&self, currency: &Currency) -> Option<Amount> {
        match currency.backend {
            Some(_) => self.account.backend_balances.get(&currency.name).copied().map(Amount),
            None => Some(self.account.balances.get(&currency.name).map_or(currency.starting, |&units| Amount(units))),
        }
    }

    /// The names of the regions that the player is in.
    pub fn regions(&self) -> Option<impl Iterator<Item = &str>> {
        let position = self.position()?;
        let regions = self.known_names.regions.iter();
        Some(
            regions
                .filter(move |region| self.worlds.contains(&region.world) && region.cuboid.contains(position))
                .map(|region| region.name.as_str()),
        )
    }
}
