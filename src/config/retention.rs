//! The `retention` section.

use std::str::FromStr;

use jiff::Timestamp;
use serde::Deserialize;

use crate::yaml::deserialize_from_str;
use crate::yaml::duration::Period;

/// A bare `90` means seconds everywhere in the config, and here it would delete nearly everything.
const MIN_AGE: Period = Period::seconds(86_400);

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
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.trim().eq_ignore_ascii_case("forever") {
            return Ok(Self(None));
        }
        match text.parse::<Period>() {
            Ok(period) if period >= MIN_AGE => Ok(Self(Some(period))),
            Ok(_) => Err(format!("`{text}` is less than a day; write a time such as 90 days, or forever")),
            Err(why) => Err(format!("{why}, or write forever")),
        }
    }
}

deserialize_from_str!(MaxAge);
