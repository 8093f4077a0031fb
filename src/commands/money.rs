//! `/balance`, `/pay` and `/eco`.

use uuid::Uuid;

use super::common_arguments::KNOWN_PLAYER;
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::lang::money::{Amount, Currency};
use crate::rules::permissions::nodes;
use crate::services::actions::{ActionRunner, BackendAmount};
use crate::store::{Movement, StoreError, Transfer};
use crate::text::errors::UserError;
use crate::text::messages::message;

const CURRENCY: Argument<Currency> =
    Argument::new("currency", "help.argument.currency", |call, name| call.currency_named(Some(name))).completing(
        |line| line.config.logic.known_names.currencies.iter().map(|currency| currency.name.clone()).collect(),
    );
const AMOUNT: Argument<Amount> = Argument::new("amount", "help.argument.amount", |call, text| {
    let currency = call.currency()?;
    currency.parse(text).map_err(|_| message!("money.bad-amount", amount = text, decimals = currency.decimals).into())
});
const CHANGE: Argument<fn(i64) -> Movement> = Argument::choice("give|take|set", |_, word| {
    Ok(match word {
        "give" => Movement::Deposit,
        "take" => Movement::Withdraw,
        _ => Movement::Set,
    })
});

pub const BALANCE: Command = Command {
    name: "balance",
    topic: Topic::Money,
    description: "help.balance",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([], nodes::MONEY_BALANCE, balance).help("help.balance", "balance"),
        form!([KNOWN_PLAYER], nodes::MONEY_INSPECT, balance).help("help.balance.other", "balance Alex"),
    ],
};

pub const PAY: Command = Command {
    name: "pay",
    topic: Topic::Money,
    description: "help.pay",
    short_name: ShortNamePolicy::Yield,
    forms: &[form!([KNOWN_PLAYER, AMOUNT, [CURRENCY]], nodes::MONEY_PAY, pay).help("help.pay", "pay Alex 10")],
};

pub const ECO: Command = Command {
    name: "eco",
    topic: Topic::Money,
    description: "help.eco",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!([CHANGE, KNOWN_PLAYER, AMOUNT, [CURRENCY]], nodes::MONEY_EDIT, eco)
            .help("help.eco.change", "eco give Alex 100")
            .rate_limited(),
        form!(["reset", KNOWN_PLAYER, [CURRENCY]], nodes::MONEY_EDIT, eco)
            .help("help.eco.reset", "eco reset Alex")
            .rate_limited(),
    ],
};

impl CommandCall {
    /// Returns the currency in the command, or else the default one.
    fn currency(&self) -> Result<Currency, CommandError> {
        self.optional(CURRENCY)?.map_or_else(|| self.currency_named(None), Ok)
    }

    fn currency_named(&self, name: Option<&str>) -> Result<Currency, CommandError> {
        let known_names = &self.config.logic.known_names;
        let known = known_names.currencies.iter().map(|currency| currency.name.as_str());
        let word = name.unwrap_or_default();
        let unknown = |_| message!("money.unknown-currency", currency = word).suggesting(word, known);
        Ok(known_names.currency(name).map_err(unknown)?.clone())
    }

    fn transfer(&self, currency: &Currency, movements: &[(Uuid, Movement)]) -> Transfer {
        let movements = movements.iter().map(|&(player, movement)| (currency.wallet(player), movement)).collect();
        Transfer { movements, reason: format!("{}: {}", self.sender.name(), self.line), ..Transfer::default() }
    }
}

async fn balance(call: CommandCall) -> CommandResult {
    let (name, player) = match call.has(KNOWN_PLAYER) {
        true => (call.text(KNOWN_PLAYER)?, call.look_up(KNOWN_PLAYER).await?),
        false => (call.sender.name().to_owned(), call.player()?.identity.profile.id),
    };
    let mut lines = Vec::new();
    for currency in &call.config.logic.known_names.currencies {
        let balance = match &currency.backend {
            Some(economy) => {
                call.services.backend_money.open(currency, economy, player).await.map(|account| account.balance())
            }
            None => Ok(Amount(call.services.accounts.balance(currency.wallet(player)).await?)),
        };
        lines.push(match balance {
            Ok(balance) => message!("money.balance", player = name, amount = currency.format(balance)),
            // One backend that is down must not hide the other currencies.
            Err(error) if call.config.logic.known_names.currencies.len() > 1 => {
                let reason = CommandError::from(error).report(&call.sender, &call.line);
                message!("money.balance-unknown", player = name, currency = currency.name).then(reason)
            }
            Err(error) => return Err(error.into()),
        });
    }
    Ok(lines)
}

async fn pay(call: CommandCall) -> CommandResult {
    let payer = call.player()?.identity.profile.id;
    let name = call.text(KNOWN_PLAYER)?;
    let currency = &call.currency()?;
    let payee = call.look_up(KNOWN_PLAYER).await?;
    let amount = call.get(AMOUNT)?;
    if !currency.payable {
        return Err(message!("money.not-payable", currency = currency.name).into());
    }
    if payee == payer || amount == Amount(0) {
        return Err(message!("money.pointless").into());
    }
    let transfer =
        call.transfer(currency, &[(payer, Movement::Withdraw(amount.0)), (payee, Movement::Deposit(amount.0))]);
    let backend_amount = BackendAmount::of(amount, currency);
    let services = call.services.clone();
    let amount = currency.format(amount);
    let received = message!("money.received", player = call.sender.name(), amount = amount);
    let paid = message!("money.paid", player = name, amount = amount);
    if let Some(money) = backend_amount {
        let origin = format!("a payment of {amount} to {name}");
        ActionRunner::new(services, call.player()?.clone(), origin.into()).pay_on_backend(payee, money).await?;
        call.services.cluster.tell_player(payee, received).await;
        return Ok(vec![paid]);
    }
    let not_paid = message!("money.not-paid", player = name, amount = amount);
    let (sender, line) = (call.sender.clone(), call.line.clone());
    let mut paying = Box::pin(async move {
        match services.accounts.transfer(transfer).await {
            Ok(Ok(_)) => {
                services.cluster.tell_player(payee, received).await;
                Ok(paid)
            }
            Ok(Err(refusal)) => Err(refusal.message()),
            Err(error) => {
                let is_in_doubt = matches!(error, StoreError::InDoubt);
                let reported = CommandError::from(error).report(&sender, &line);
                Err(if is_in_doubt { reported } else { not_paid })
            }
        }
    });
    tokio::select! {
        biased;
        outcome = &mut paying => return Ok(vec![outcome?]),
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
    let name = call.text(KNOWN_PLAYER)?;
    let currency = &call.currency()?;
    let movement = match call.optional(CHANGE)? {
        Some(change) => change(call.get(AMOUNT)?.0),
        None if currency.backend.is_some() => {
            return Err(message!("money.backend-no-reset", currency = currency.name).into());
        }
        None => Movement::Set(currency.starting.0),
    };
    let player = call.look_up(KNOWN_PLAYER).await?;
    let balance = match &currency.backend {
        Some(economy) => {
            let mut account = call.services.backend_money.open(currency, economy, player).await?;
            match movement {
                Movement::Deposit(units) => account.give(Amount(units)).await?,
                Movement::Withdraw(units) | Movement::Escrow(units) => account.take(Amount(units)).await?,
                Movement::Set(units) => account.set(Amount(units)).await?,
            }
            account.balance()
        }
        None => {
            let transfer = call.transfer(currency, &[(player, movement)]);
            Amount(call.services.accounts.transfer_unlimited(transfer).await??[0].balance)
        }
    };
    Ok(vec![message!("money.balance", player = name, amount = currency.format(balance))])
}
