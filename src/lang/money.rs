//! Exact amounts, and the currencies that they are in.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use serde::Deserialize;
use uuid::Uuid;

use super::economy::BackendEconomy;
use crate::model::Wallet;
use crate::yaml::deserialize_from_str;
use crate::yaml::tree::ValueError;

/// Every currency is stored with this many decimal places, so changing its `decimals` setting changes no balance.
pub const MAX_DECIMALS: u32 = 4;
const UNIT: i64 = 10_i64.pow(MAX_DECIMALS);

/// An amount of money in ten-thousandths. Only a balance on a backend can be negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Amount(pub i64);

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum AmountError {
    #[error("`{0}` is not an amount. Use a number such as 1500 or 2.50.")]
    Invalid(String),
    #[error("`{text}` has more than the {decimals} decimal places of {currency}. Round the amount.")]
    TooPrecise { text: String, decimals: u32, currency: String },
}

impl ValueError for AmountError {}

impl FromStr for Amount {
    type Err = AmountError;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let (whole, fraction) = text.trim().split_once('.').unwrap_or((text.trim(), ""));
        let places = MAX_DECIMALS as usize;
        let digits = format!("{whole}{:0<places$}", fraction.trim_end_matches('0'));
        let is_plain = digits.bytes().all(|digit| digit.is_ascii_digit()) && digits.len() == whole.len() + places;
        let amount = digits.parse().ok().filter(|_| is_plain && whole.len() + fraction.len() > 0);
        amount.map(Self).ok_or_else(|| AmountError::Invalid(text.to_owned()))
    }
}

deserialize_from_str!(Amount);

/// Formats the amount without trailing zeros.
impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let exact = format!("{sign}{}.{:04}", (self.0 / UNIT).abs(), (self.0 % UNIT).abs());
        f.write_str(exact.trim_end_matches('0').trim_end_matches('.'))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(default)]
pub struct Currency {
    #[serde(skip)]
    pub name: String,
    /// The symbol is written before an amount. If there is no symbol, the name is written after the amount.
    pub symbol: Option<String>,
    pub decimals: u32,
    /// A player's balance before their first transaction.
    pub starting: Amount,
    /// Whether players can send this currency with `/pay`.
    pub payable: bool,
    /// The plugin that keeps the balances. Without one, the proxy's ledger keeps them.
    pub backend: Option<Arc<BackendEconomy>>,
}

impl Default for Currency {
    fn default() -> Self {
        Self { name: String::new(), symbol: None, decimals: 2, starting: Amount(0), payable: true, backend: None }
    }
}

impl Currency {
    /// Parses an amount. One with too many decimal places is rejected, not rounded.
    pub fn parse(&self, text: &str) -> Result<Amount, AmountError> {
        let amount: Amount = text.parse()?;
        match amount.0 % 10_i64.pow(MAX_DECIMALS.saturating_sub(self.decimals)) {
            0 => Ok(amount),
            _ => Err(AmountError::TooPrecise {
                text: text.to_owned(),
                decimals: self.decimals,
                currency: self.name.clone(),
            }),
        }
    }

    pub fn wallet(&self, player: Uuid) -> Wallet {
        Wallet { player, currency: self.name.clone(), starting: self.starting.0 }
    }

    pub fn format(&self, amount: Amount) -> String {
        if amount.0 < 0 {
            return format!("-{}", self.format(Amount(amount.0.saturating_neg())));
        }
        let exact = amount.to_string();
        let places = self.decimals as usize;
        let number =
            exact.split_once('.').map_or(exact.clone(), |(whole, fraction)| format!("{whole}.{fraction:0<places$}"));
        match &self.symbol {
            Some(symbol) => format!("{symbol}{number}"),
            None => format!("{number} {}", self.name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tenths_add_up_exactly() {
        let [a, b, sum] = ["0.1", ".2", "0.30000"].map(|text| text.parse::<Amount>().unwrap());
        assert_eq!((Amount(a.0 + b.0), sum.to_string()), (sum, "0.3".into()));
        assert_eq!("922337203685477".parse::<Amount>().unwrap().to_string(), "922337203685477");
    }

    #[test]
    fn what_is_not_plainly_an_amount_is_refused() {
        for text in ["", ".", "-1", "+1", "1e3", "1,000", "NaN", "0.00001", "1.2.3", "922337203685478", "１"] {
            assert!(text.parse::<Amount>().is_err(), "{text}");
        }
    }

    #[test]
    fn a_currency_neither_rounds_nor_hides_places() {
        let coins = Currency { name: "coins".into(), ..Currency::default() };
        assert!(coins.parse("0.001").is_err());
        assert_eq!(
            [Amount(25_000), Amount(100_000), Amount(1)].map(|each| coins.format(each)),
            ["2.50 coins", "10 coins", "0.0001 coins"]
        );
    }
}
