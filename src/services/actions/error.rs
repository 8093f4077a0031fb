//! Why an action had no effect.

use crate::hosting::Unsupported;
use crate::rules::permissions::EntryError;
use crate::services::backend_money::BackendMoneyError;
use crate::services::permissions::PermissionError;
use crate::services::plugins::ExtensionError;
use crate::store::{StoreError, TransferRefusal};
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum ActionError {
    /// There is nothing to tell the player, because they have left or have already been told.
    Silent,
    /// A placeholder gave a value that cannot be used where it stands.
    InvalidValue,
    InvalidAmount(String),
    /// A console or a script failed, and the cause has been logged.
    Unavailable,
    Unsupported(Unsupported),
    ConditionFailed,
    /// The player lacks this amount of money.
    CannotAfford(String),
    TooFewGoods,
    /// The proxy cannot see whether the trade would work.
    Unverifiable,
    NoPriceLeft,
    TooManyCommands,
    TooFast,
    TooOldToTransfer,
    UnknownMenu(String),
    MenuNotAllowed,
    /// A reload changed the menu while it was open.
    MenuChanged,
    /// A menu was opened with the wrong arguments. This holds its usage line.
    MenuUsage(String),
    Extension(ExtensionError),
    Transfer(TransferRefusal),
    /// A node, a group's name or a meta value is not valid.
    Entry(EntryError),
    Permission(#[from] PermissionError),
    BackendMoney(#[from] BackendMoneyError),
    /// This server did not confirm a payment, and that has been logged.
    PaymentInDoubt(String),
    Store(#[from] StoreError),
}

impl ActionError {
    /// Returns `None` if there is nothing to tell the player.
    pub fn unless_silent(self) -> Option<Self> {
        (!matches!(self, Self::Silent)).then_some(self)
    }
}

impl UserError for ActionError {
    fn message(&self) -> Message {
        match self {
            Self::InvalidValue => message!("action.unfit"),
            Self::InvalidAmount(text) => {
                // A player may have typed the text, so only its start is quoted.
                let start: String = text.chars().take(32).collect();
                message!("action.bad-amount", amount = start).replacing(Self::InvalidValue.message())
            }
            Self::Silent | Self::Unavailable => message!("command.unavailable"),
            Self::Unsupported(reason) => message!("action.unsupported", reason = reason),
            Self::ConditionFailed => message!("condition.denied"),
            Self::CannotAfford(amount) => message!("action.cannot-afford", amount = amount),
            Self::TooFewGoods => message!("action.too-little"),
            Self::Unverifiable => message!("action.unverifiable"),
            Self::NoPriceLeft => message!("cards.limit-reached").replacing(message!("cards.spent")),
            Self::TooManyCommands => message!("action.too-many-commands"),
            Self::TooFast => message!("command.too-fast"),
            Self::TooOldToTransfer => message!("travel.too-old-to-transfer"),
            Self::UnknownMenu(menu) => message!("menu.unknown", menu = menu),
            Self::MenuNotAllowed => message!("menu.no-permission"),
            Self::MenuChanged => message!("menu.changed"),
            Self::MenuUsage(usage) => message!("command.usage", usage = usage),
            Self::Extension(error) => error.message(),
            Self::Transfer(refusal) => refusal.message(),
            Self::Entry(error) => error.message(),
            Self::Permission(error) => error.message(),
            Self::BackendMoney(error) => error.message(),
            Self::PaymentInDoubt(server) => message!("money.backend-in-doubt", server = server),
            Self::Store(error) => error.message(),
        }
    }
}
