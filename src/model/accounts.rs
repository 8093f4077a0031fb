//! A player's account: balances, variables and command uses.

use std::collections::HashMap;
use std::time::Duration;

use uuid::Uuid;

use super::CommandUses;

const MAX_KEY: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Account {
    /// The player's name at their last login, for the log.
    pub name: Option<String>,
    /// The balances, by currency. A missing currency is at its starting amount.
    pub balances: HashMap<String, i64>,
    /// The last known balances of the currencies that backends keep. A missing balance is unknown.
    pub backend_balances: HashMap<String, i64>,
    pub variables: HashMap<String, String>,
    pub uses: CommandUses,
    /// The play time before this login.
    pub played: Duration,
}

#[derive(Debug, thiserror::Error)]
#[error("{0:?} is not a valid variable name. Use up to {MAX_KEY} letters, digits, dots, hyphens and underscores.")]
pub struct InvalidVariableKey(String);

/// Validates a variable's name and returns it in lower case, as it is stored and as placeholders spell it.
pub fn variable_key(written: &str) -> Result<String, InvalidVariableKey> {
    let is_plain = written.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    let key = Some(written.to_ascii_lowercase()).filter(|key| is_plain && (1..=MAX_KEY).contains(&key.len()));
    key.ok_or_else(|| InvalidVariableKey(written.to_owned()))
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Wallet {
    pub player: Uuid,
    pub currency: String,
    /// The balance of a wallet that has never been changed.
    pub starting: i64,
}
