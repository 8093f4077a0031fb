//! `/balance`, `/pay` and `/eco`.

use uuid::Uuid;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::lang::money::{Amount, Currency};
use crate::rules::permissions::nodes;
use crate::services::CommandResult;
use crate::store::{Movement, StoreError, Transfer};
use crate::text::messages::{Message, message};

pub const BALANCE: Command = Command {
    name: "balance",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("", nodes::MONEY_BALANCE, balance), form!("<player>", nodes::MONEY_INSPECT, balance)],
};
pub const PAY: Command = Command {
    name: "pay",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!("<player> <amount> [currency]", nodes::MONEY_PAY, pay)],
};
pub const ECO: Command = Command {
    name: "eco",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("give|take|set <player> <amount> [currency]", nodes::MONEY_EDIT, eco),
        form!("reset <player> [currency]", nodes::MONEY_EDIT, eco),
    ],
};

impl CommandCall {
    fn currency(&self) -> Result<&Currency, Message> {
        let known_names = &self.config.logic.known_names;
        let name = self.arguments.optional("currency");
        let known = known_names.currencies.iter().map(|currency| currency.name.as_str());
        let word = name.unwrap_or_default();
        known_names
            .currency(name)
            .map_err(|_| message!("money.unknown-currency", currency = word).suggesting(word, known))
    }

    fn amount(&self, currency: &Currency) -> Result<Amount, Message> {
        let text = self.arguments.get("amount");
        currency.parse(text).map_err(|_| message!("money.bad-amount", amount = text, decimals = currency.decimals))
    }

    fn transfer(&self, currency: &Currency, movements: &[(Uuid, Movement)]) -> Transfer {
        let movements = movements.iter().map(|&(player, movement)| (currency.wallet(player), movement)).collect();
        Transfer { movements, reason: format!("{}: {}", self.sender.name(), self.line), ..Transfer::default() }
    }
}

async fn balance(call: CommandCall) -> CommandResult {
    let (name, player) = match call.arguments.optional("player") {
        Some(name) => (name, call.services.directory.known(name).await?),
        None => (call.sender.name(), call.player()?.identity.profile.id),
    };
    let mut lines = Vec::new();
    for currency in &call.config.logic.known_names.currencies {
        let balance = Amount(call.services.accounts.balance(currency.wallet(player)).await?);
        lines.push(message!("money.balance", player = name, amount = currency.format(balance)));
    }
    Ok(lines)
}

async fn pay(call: CommandCall) -> CommandResult {
    let payer = call.player()?.identity.profile.id;
    let name = call.arguments.get("player");
    let currency = call.currency()?;
    let payee = call.services.directory.known(name).await?;
    let amount = call.amount(currency)?;
    if !currency.payable {
        return Err(message!("money.not-payable", currency = currency.name));
    }
    if payee == payer || amount == Amount(0) {
        return Err(message!("money.pointless"));
    }
    let transfer =
        call.transfer(currency, &[(payer, Movement::Withdraw(amount.0)), (payee, Movement::Deposit(amount.0))]);
    let services = call.services.clone();
    let amount = currency.format(amount);
    let received = message!("money.received", player = call.sender.name(), amount = amount);
    let paid = message!("money.paid", player = name, amount = amount);
    let not_paid = message!("money.not-paid", player = name, amount = amount);
    let mut paying = Box::pin(async move {
        match services.accounts.transfer(transfer).await {
            Ok(Ok(_)) => {
                services.cluster.tell_player(payee, received).await;
                Ok(paid)
            }
            Ok(Err(refusal)) => Err(Message::from(refusal)),
            Err(error @ StoreError::InDoubt) => Err(error.into()),
            Err(error) => {
                tracing::error!("{error}");
                Err(not_paid)
            }
        }
    });
    tokio::select! {
        biased;
        outcome = &mut paying => return outcome.map(|paid| vec![paid]),
        () = call.services.store.until_in_doubt(payer) => {}
    }
    // The player's next commands must not wait for the database too.
    let services = call.services.clone();
    call.services.tasks.spawn(async move {
        let (Ok(answer) | Err(answer)) = paying.await;
        services.cluster.tell_player(payer, answer).await;
    });
    Ok(Vec::new())
}

async fn eco(call: CommandCall) -> CommandResult {
    let name = call.arguments.get("player");
    let currency = call.currency()?;
    let movement = match call.arguments.get("give|take|set") {
        "give" => Movement::Deposit(call.amount(currency)?.0),
        "take" => Movement::Withdraw(call.amount(currency)?.0),
        "set" => Movement::Set(call.amount(currency)?.0),
        _ => Movement::Set(currency.starting.0),
    };
    let transfer = call.transfer(currency, &[(call.services.directory.known(name).await?, movement)]);
    let balance = Amount(call.services.accounts.transfer_unlimited(transfer).await??[0].balance);
    Ok(vec![message!("money.balance", player = name, amount = currency.format(balance))])
}
