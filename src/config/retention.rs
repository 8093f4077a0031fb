//! The `retention` section.

use std::str::FromStr;

use jiff::Timestamp;
use serde::Deserialize;

use crate::yaml::InvalidValue;
use crate::yaml::deserialize_from_str;
use crate::yaml::duration::Period;

/// A bare `90` means seconds everywhere in the config, and here it would delete nearly everything.
const MIN_AGE: Period = Period::seconds(86_400);
const ADVICE: &str = "Use a time such as 90 days, or forever.";

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
#[serde(default, rename_all = "kebab-case")]
pub struct Retention {
    pub ledger: MaxAge,
    pub audit_log: MaxAge,
    pub expired_entries: MaxAge,
    pub data_backups: MaxAge,
}

/// How long data is kept. The default is forever.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MaxAge(Option<Period>);

impl MaxAge {
    /// Returns the time before which data may be deleted.
    pub fn cutoff(self, now: Timestamp) -> Option<Timestamp> {
        now.checked_sub(self.0?.0).ok()
    }
}

impl FromStr for MaxAge {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.trim().eq_ignore_ascii_case("forever") {
            return Ok(Self(None));
        }
        match text.parse::<Period>() {
            Ok(period) if period >= MIN_AGE => Ok(Self(Some(period))),
            Ok(_) => Err(InvalidValue::new(text, "at least a day", ADVICE)),
            Err(_) => Err(InvalidValue::new(text, "a length of time", ADVICE)),
        }
    }
}

deserialize_from_str!(MaxAge);
