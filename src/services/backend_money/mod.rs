//! The currencies that economy plugins on backends keep.
//!
//! The backend's balance is the only true one. The proxy keeps the last balance that it read in the player's account,
//! so that the packet path can show it without waiting.

mod account;
mod error;

use std::sync::Arc;
use std::time::Duration;

use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};
use uuid::Uuid;

use self::account::AccountConsole;
pub use self::account::BackendAccount;
pub use self::error::BackendMoneyError;
use super::SettingsHandle;
use super::consoles::Consoles;
use crate::lang::economy::{AccountHolder, BackendEconomy};
use crate::lang::money::Currency;
use crate::player::PlayerRegistry;
use crate::protocol::forwarding::Forwarding;
use crate::protocol::profile::Profile;
use crate::store::Accounts;

/// Players share this many locks, so that nothing is kept for a player who has left.
const LOCKS: usize = 256;
/// How long a condition or a menu waits for a balance.
const READ_TIMEOUT: Duration = Duration::from_secs(3);
const POLL_INTERVAL: Duration = Duration::from_secs(30);
/// The pause after each player in a round of polling, which leaves the console free for payments.
const POLL_PAUSE: Duration = Duration::from_millis(100);

pub struct BackendMoney {
    settings: SettingsHandle,
    consoles: Consoles,
    accounts: Arc<Accounts>,
    players: PlayerRegistry,
    locks: Vec<Mutex<()>>,
}

impl BackendMoney {
    pub fn new(settings: SettingsHandle, consoles: Consoles, accounts: Arc<Accounts>, players: PlayerRegistry) -> Self {
        Self { settings, consoles, accounts, players, locks: (0..LOCKS).map(|_| Mutex::default()).collect() }
    }

    /// Reads a player's balance, and locks their account. Drop the account before opening another.
    pub async fn open<'a>(
        &'a self,
        currency: &'a Currency,
        economy: &'a BackendEconomy,
        player: Uuid,
    ) -> Result<BackendAccount<'a>, BackendMoneyError> {
        let console = self.consoles.get(&economy.server).ok_or_else(|| BackendMoneyError::Unreachable {
            server: economy.server.clone(),
            cause: "a reload has removed it".into(),
        })?;
        let holder = self.holder(player, &economy.server).await?;
        let lock = self.locks[player.as_u128() as usize % LOCKS].lock().await;
        let console =
            AccountConsole { economy, console, holder, accounts: &self.accounts, player, currency: &currency.name };
        BackendAccount::open(console, lock).await
    }

    async fn holder(&self, player: Uuid, server: &str) -> Result<AccountHolder, BackendMoneyError> {
        let name = match self.players.with_id(player) {
            Some(player) => Some(player.name().to_owned()),
            None => self.accounts.load(player).await?.name,
        };
        // A server that is not told a player's UUID makes one from their name.
        let config = self.settings.config();
        let is_forwarded = config.servers.get(server).is_none_or(|server| server.forwarding != Forwarding::None);
        let id = name.as_deref().filter(|_| !is_forwarded).map_or(player, |name| Profile::offline(name).id);
        Ok(AccountHolder { id, name })
    }

    /// Reads an online player's balances for their conditions and placeholders. A balance that cannot be read becomes
    /// unknown, and the first such error is returned.
    pub async fn refresh(&self, player: Uuid) -> Result<(), BackendMoneyError> {
        let config = self.settings.config();
        let mut outcome = Ok(());
        for currency in &config.logic.known_names.currencies {
            let Some(economy) = &currency.backend else { continue };
            let error = match timeout(READ_TIMEOUT, self.open(currency, economy, player)).await {
                Ok(Ok(_)) => continue,
                Ok(Err(error)) => error,
                Err(_) => BackendMoneyError::Unreachable {
                    server: economy.server.clone(),
                    cause: format!("no balance came in {} seconds", READ_TIMEOUT.as_secs()),
                },
            };
            self.accounts.set_backend_balance(player, &currency.name, None);
            outcome = outcome.and(Err(error));
        }
        outcome
    }

    /// Keeps the balances fresh for texts that cannot wait for a console, such as the tab list. Runs until it is
    /// dropped.
    pub async fn poll_balances(&self) {
        loop {
            sleep(POLL_INTERVAL).await;
            if !self.settings.config().logic.reads_backend_balance {
                continue;
            }
            let mut last_fault = None;
            for player in self.accounts.online_players() {
                // A refusal is normal for a player who has never joined that server.
                let refreshing = self.refresh(player).await;
                last_fault =
                    refreshing.err().filter(|error| !matches!(error, BackendMoneyError::Refused { .. })).or(last_fault);
                sleep(POLL_PAUSE).await;
            }
            if let Some(fault) = last_fault {
                tracing::warn!("could not read the players' balances: {fault}");
            }
        }
    }
}
