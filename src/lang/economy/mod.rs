//! The console commands through which a backend's economy plugin keeps a currency.

mod reply;

use serde::Deserialize;
use uuid::Uuid;

pub use self::reply::ReplyPattern;
use super::money::Amount;

const PLAYER: &str = "{player}";
const UUID: &str = "{uuid}";
const AMOUNT: &str = "{amount}";
const BALANCE: &str = "{balance}";

#[derive(Debug, Deserialize)]
#[serde(try_from = "EconomySettings")]
pub struct BackendEconomy {
    /// The server whose console runs the commands, in lower case.
    pub server: String,
    pub balance: Operation,
    pub give: Operation,
    pub take: Operation,
    /// The replies that prove that a command changed nothing.
    pub refused: Vec<ReplyPattern>,
    pub decimal_separator: char,
    /// How many decimal places the plugin's replies show, if that is known.
    pub max_decimals: Option<u32>,
}

#[derive(Debug)]
pub struct Operation {
    /// Only `balance` can have several commands. They are tried in order.
    commands: Vec<String>,
    pub success: ReplyPattern,
}

/// A player as the backend knows them.
pub struct AccountHolder {
    pub id: Uuid,
    /// This is `None` if another player has taken the name since.
    pub name: Option<String>,
}

pub struct EconomyCommand<'a> {
    pub line: String,
    /// The name that the reply must show. Plugins complete a name that they do not know to another player's.
    pub expected_name: Option<&'a str>,
}

impl Operation {
    /// Fills in the commands. It leaves out those that need a name, if the player has none that fits in a command.
    pub fn commands<'a>(
        &'a self,
        holder: &'a AccountHolder,
        amount: Amount,
    ) -> impl Iterator<Item = EconomyCommand<'a>> {
        let name = holder.name.as_deref().filter(|name| !name.contains(char::is_whitespace));
        self.commands.iter().filter_map(move |command| {
            let line = command.replace(UUID, &holder.id.to_string()).replace(AMOUNT, &amount.to_string());
            Some(match command.contains(PLAYER) {
                true => EconomyCommand { line: line.replace(PLAYER, name?), expected_name: name },
                false => EconomyCommand { line, expected_name: None },
            })
        })
    }
}

#[derive(Debug, thiserror::Error)]
pub enum EconomyError {
    #[error("`{0}` needs a `command` and a `success` reply. Write both, or set `preset: essentialsx`.")]
    Incomplete(&'static str),
    #[error("`{0}` can only have one `command`, so that money never moves twice.")]
    SeveralCommands(&'static str),
    #[error("the command `{0}` does not name the player. Add {{uuid}} or {{player}} to it.")]
    NoPlayer(String),
    #[error("the command `{0}` has no amount. Add {{amount}} to it.")]
    NoAmount(String),
    #[error("the `success` reply of `balance` has no {{balance}}. Put {{balance}} where the plugin shows the number.")]
    NoBalance,
    #[error("`{0}` cannot be the `decimal-separator`. Use \".\" or \",\".")]
    BadSeparator(String),
}

#[derive(Deserialize)]
#[serde(rename_all = "kebab-case")]
struct EconomySettings {
    server: String,
    preset: Option<Preset>,
    #[serde(default)]
    balance: OperationSettings,
    #[serde(default)]
    give: OperationSettings,
    #[serde(default)]
    take: OperationSettings,
    refused: Option<Vec<ReplyPattern>>,
    decimal_separator: Option<String>,
}

#[derive(Default, Deserialize)]
struct OperationSettings {
    command: Option<Vec<String>>,
    success: Option<ReplyPattern>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Preset {
    EssentialsX,
}

/// The commands and the success reply of one of a preset's operations.
type PresetOperation = (&'static [&'static str], &'static str);

struct PresetValues {
    balance: PresetOperation,
    give: PresetOperation,
    take: PresetOperation,
    refused: &'static [&'static str],
    max_decimals: u32,
}

/// EssentialsX's `eco` finds any player by UUID. Its `balance` finds a player by UUID only while they are on the server.
const ESSENTIALS_X: PresetValues = PresetValues {
    balance: (&["essentials:balance {uuid}", "essentials:balance {player}"], "Balance of {player}: {balance}"),
    give: (&["essentials:eco give {uuid} {amount}"], "{amount} added to {player} account. New balance: {balance}"),
    take: (&["essentials:eco take {uuid} {amount}"], "{amount} taken from {player} account. New balance: {balance}"),
    refused: &[
        "Error: Player not found.",
        "Error: The minimum balance a user can have is *",
        "Error: This transaction would exceed the balance limit for this account.",
    ],
    max_decimals: 2,
};

fn preset_pattern(source: &str) -> ReplyPattern {
    source.parse().expect("the presets are valid")
}

impl OperationSettings {
    fn complete(self, key: &'static str, preset: Option<PresetOperation>) -> Result<Operation, EconomyError> {
        let commands = self.command.or(preset.map(|(commands, _)| commands.iter().map(|&each| each.into()).collect()));
        let success = self.success.or_else(|| preset.map(|(_, success)| preset_pattern(success)));
        let (commands, success) =
            commands.filter(|all| !all.is_empty()).zip(success).ok_or(EconomyError::Incomplete(key))?;
        let commands: Vec<String> = commands.iter().map(|each| each.trim().trim_start_matches('/').into()).collect();
        match commands.iter().find(|command| !command.contains(PLAYER) && !command.contains(UUID)) {
            Some(command) => Err(EconomyError::NoPlayer(command.clone())),
            None => Ok(Operation { commands, success }),
        }
    }

    fn complete_change(self, key: &'static str, preset: Option<PresetOperation>) -> Result<Operation, EconomyError> {
        let operation = self.complete(key, preset)?;
        match &operation.commands[..] {
            [command] if command.contains(AMOUNT) => Ok(operation),
            [command] => Err(EconomyError::NoAmount(command.clone())),
            _ => Err(EconomyError::SeveralCommands(key)),
        }
    }
}

impl TryFrom<EconomySettings> for BackendEconomy {
    type Error = EconomyError;

    fn try_from(settings: EconomySettings) -> Result<Self, EconomyError> {
        let preset = settings.preset.map(|Preset::EssentialsX| &ESSENTIALS_X);
        let balance = settings.balance.complete("balance", preset.map(|preset| preset.balance))?;
        if !balance.success.shows_balance() {
            return Err(EconomyError::NoBalance);
        }
        let preset_refusals = || preset.into_iter().flat_map(|preset| preset.refused).map(|each| preset_pattern(each));
        Ok(Self {
            server: settings.server.to_lowercase(),
            balance,
            give: settings.give.complete_change("give", preset.map(|preset| preset.give))?,
            take: settings.take.complete_change("take", preset.map(|preset| preset.take))?,
            refused: settings.refused.unwrap_or_else(|| preset_refusals().collect()),
            decimal_separator: match settings.decimal_separator.as_deref() {
                None | Some(".") => '.',
                Some(",") => ',',
                Some(other) => return Err(EconomyError::BadSeparator(other.into())),
            },
            max_decimals: preset.map(|preset| preset.max_decimals),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::yaml::tree::Tree;

    fn economy(keys: &str) -> Result<BackendEconomy, String> {
        Tree::parse(&format!("{{ server: Lobby, {keys} }}")).unwrap().read().map_err(|error| error.to_string())
    }

    #[test]
    fn a_command_by_name_is_left_out_for_a_player_without_one() {
        let economy = economy("preset: EssentialsX").unwrap();
        let lines = |name: Option<&str>| {
            let holder = AccountHolder { id: Uuid::nil(), name: name.map(str::to_owned) };
            economy.balance.commands(&holder, Amount(0)).map(|command| command.line).collect::<Vec<_>>()
        };
        let by_id = format!("essentials:balance {}", Uuid::nil());
        assert_eq!(lines(Some("Alex")), [&by_id, "essentials:balance Alex"]);
        assert_eq!([lines(None), lines(Some(".Two Words"))], [[&*by_id]; 2]);
    }

    #[test]
    fn settings_that_could_not_confirm_a_payment_are_refused() {
        let cases = [
            ("balance: { command: 'bal {player}' }", "`balance` needs a `command` and a `success`"),
            ("preset: essentialsx, balance: { success: 'Rich' }", "has no {balance}"),
            ("preset: essentialsx, take: { command: 'eco take {uuid} 5' }", "has no amount"),
            ("preset: essentialsx, give: { command: 'eco give %player% {amount}' }", "does not name the player"),
            ("preset: essentialsx, give: { command: ['a {uuid} {amount}', 'b {uuid} {amount}'] }", "only have one"),
            ("preset: essentialsx, take: { success: '*' }", "would match any reply"),
            ("preset: essentialsx, take: { success: 'Took {amont}' }", "did you mean `amount`?"),
            ("preset: essentialsx, decimal-separator: ';'", "cannot be the `decimal-separator`"),
        ];
        for (keys, expected) in cases {
            let error = economy(keys).unwrap_err();
            assert!(error.to_lowercase().contains(&expected.to_lowercase()), "{keys}: {error}");
        }
    }
}
