//! A world's `queue` section.

use std::num::NonZeroUsize;
use std::str::FromStr;
use std::time::Duration;

use indexmap::IndexMap;
use serde::Deserialize;

use crate::yaml::deserialize_from_str;
use crate::yaml::duration::Period;
use crate::yaml::tree::{ParseError, ParseResult};

pub const MAX_WEIGHT: u32 = 1000;

#[derive(Clone, Debug, Deserialize)]
#[serde(default, rename_all = "kebab-case")]
pub struct QueueSettings {
    pub max_players: Option<NonZeroUsize>,
    /// How many of the `max_players` slots are kept for players with a reservation.
    pub reserved: usize,
    /// The weight of each tier: how many of its players are admitted for each player who has no tier.
    pub priority: IndexMap<String, u32>,
    pub wait: WaitingPlace,
    pub display: QueueDisplay,
    pub admit_every: Period,
    /// The interval between admissions after an outage.
    pub return_every: Period,
    /// Whether players who were kicked by a restart are sent back to the server.
    pub returns: bool,
    /// How long a place is held for a player who has disconnected.
    pub hold: Period,
    /// The estimated wait per position, used until the real wait has been measured.
    pub estimate: Option<Period>,
}

impl Default for QueueSettings {
    fn default() -> Self {
        Self {
            max_players: None,
            reserved: 0,
            priority: IndexMap::new(),
            wait: WaitingPlace::Limbo,
            display: QueueDisplay::ActionBar,
            admit_every: Period::default(),
            return_every: Period(Duration::from_millis(100)),
            returns: true,
            hold: Period::seconds(120),
            estimate: None,
        }
    }
}

impl QueueSettings {
    /// The settings for a server with no `queue` section. Its players wait only during an outage or a pause.
    pub fn implied() -> Self {
        Self { wait: WaitingPlace::Here, ..Self::default() }
    }

    pub fn check(&self) -> ParseResult<()> {
        if self.reserved > self.max_players.map_or(0, NonZeroUsize::get) {
            return Err(ParseError::new("`reserved` cannot be more than `max-players`, because reserved slots are part of that limit. Lower `reserved`, or raise `max-players`.")
                .under("reserved"));
        }
        match self.priority.iter().find(|(_, weight)| !(2..=MAX_WEIGHT).contains(weight)) {
            Some((tier, _)) => Err(ParseError::new(format!(
                "a tier's weight must be from 2 to {MAX_WEIGHT}, for example: `{tier}: 3`"
            ))
            .under(tier)
            .under("priority")),
            None => Ok(()),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum WaitingPlace {
    Limbo,
    /// The player waits on their current server, or on a server from `try` if they have none.
    Here,
    World(String),
}

impl FromStr for WaitingPlace {
    type Err = std::convert::Infallible;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text.trim().to_lowercase().as_str() {
            "limbo" => Self::Limbo,
            "here" => Self::Here,
            world => Self::World(world.into()),
        })
    }
}

deserialize_from_str!(WaitingPlace);

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "kebab-case")]
pub enum QueueDisplay {
    ActionBar,
    BossBar,
}
