//! `/bcd`, which manages command rules, and the `confirm` and `cancel` commands.

use jiff::Timestamp;

use super::call::CommandCall;
use super::{Command, ShortNamePolicy, form};
use crate::player::PlayerRequest;
use crate::rules::commands::{CommandCaller, CommandSynonyms, CommandWait, Pattern};
use crate::rules::permissions::{DEFAULT_GROUP, edit, nodes};
use crate::services::CommandResult;
use crate::text::messages::{Message, message};
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

pub const BCD: Command = Command {
    name: "bcd",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!("limits", nodes::COMMANDS_LIMITS, limits),
        form!("checkcooldown <command...>", nodes::COMMANDS_CHECK, check),
        form!("clearcooldowns <player> [command...]", nodes::COMMANDS_CLEAR_COOLDOWNS, clear),
        form!("clearuses <player> [command...]", nodes::COMMANDS_CLEAR_USES, clear),
        form!("clearwarmups <player> [command...]", nodes::COMMANDS_CLEAR_WARMUPS, clear),
        form!(
            "set cooldown|warmup|price|itemcost|xpcost|limit|message <command> <value> [group]",
            nodes::COMMANDS_SET,
            set
        ),
        form!("startglobalreset", nodes::COMMANDS_GLOBAL_RESET, start_resets),
        form!("reload", nodes::PROXY_RELOAD, super::reload::reload),
    ],
};
pub const CONFIRM: Command = Command {
    name: "confirm",
    short_name: ShortNamePolicy::None,
    forms: &[form!("", nodes::COMMANDS_CONFIRM, answer)],
};
pub const CANCEL: Command =
    Command { name: "cancel", short_name: ShortNamePolicy::None, forms: &[form!("", nodes::COMMANDS_CONFIRM, answer)] };

async fn answer(call: CommandCall) -> CommandResult {
    call.player()?.send(PlayerRequest::Confirm(call.line.eq_ignore_ascii_case("confirm"))).await;
    Ok(Vec::new())
}

impl CommandCall {
    async fn as_caller<T>(&self, ask: impl FnOnce(&CommandCaller) -> T) -> Result<T, Message> {
        let player = self.player()?;
        let account = self.services.accounts.load(player.identity.profile.id).await?;
        let access = self.services.permissions.of_player(player).await?;
        let epoch = self.services.settings.current().epoch;
        Ok(ask(&CommandCaller {
            name: player.name(),
            access: &access,
            synonyms: &CommandSynonyms::default(),
            uses: &account.uses,
            now: Timestamp::now(),
            epoch,
        }))
    }

    fn command(&self) -> String {
        self.arguments.all("command").collect::<Vec<_>>().join(" ")
    }
}

fn pattern(text: &str) -> Result<Pattern, Message> {
    text.parse().map_err(|why| message!("bcd.refused", problem = why))
}

async fn limits(call: CommandCall) -> CommandResult {
    call.as_caller(|caller| {
        let mut rules = call.config.logic.commands.of(caller.access);
        let mut seen = std::collections::HashSet::new();
        rules.retain(|rule| seen.insert(rule.pattern.to_string()));
        let lines: Vec<_> = rules
            .iter()
            .filter_map(|rule| {
                Some(message!(
                    "bcd.limit",
                    command = rule.pattern.name(),
                    limit = rule.limit?,
                    uses = caller.uses_left(rule)?
                ))
            })
            .collect();
        if lines.is_empty() { vec![message!("bcd.no-limits")] } else { lines }
    })
    .await
}

async fn check(call: CommandCall) -> CommandResult {
    let line = call.command();
    call.as_caller(|caller| {
        let met = call.config.logic.commands.matching_rules(line.trim_start_matches('/'), caller).unwrap_or_default();
        vec![
            met.iter()
                .find_map(|(rule, _)| caller.wait(rule))
                .map_or_else(|| message!("bcd.available", command = line), |CommandWait(reason, _)| reason),
        ]
    })
    .await
}

async fn clear(call: CommandCall) -> CommandResult {
    let name = call.arguments.get("player");
    let pattern = call.arguments.optional("command").map(|_| pattern(&call.command())).transpose()?;
    if call.arguments.optional("clearwarmups").is_some() {
        call.services.directory.local(name)?.send(PlayerRequest::CancelWarmup(pattern)).await;
    } else {
        let clears_cooldowns = call.arguments.optional("clearcooldowns").is_some();
        // The key of a per-world rule has the world's name before the pattern.
        let stays = move |key: &str| {
            pattern.as_ref().is_some_and(|pattern| {
                !key.split_once('/')
                    .is_some_and(|(_, own)| format!("/{own}").parse().is_ok_and(|own| pattern.includes(&own)))
            })
        };
        let clearing = call.services.accounts.change_uses(call.services.directory.known(name).await?, move |uses| {
            match clears_cooldowns {
                true => uses.cooldowns.retain(|key, _| stays(key)),
                false => uses.counts.retain(|key, _| stays(key)),
            }
        });
        clearing.await?;
    }
    call.audit().await?;
    let done = if call.arguments.has("clearwarmups") {
        message!("bcd.cleared-warmups", player = name)
    } else if call.arguments.has("clearcooldowns") {
        message!("bcd.cleared-cooldowns", player = name)
    } else {
        message!("bcd.cleared-uses", player = name)
    };
    Ok(vec![done.replacing(message!("bcd.cleared", player = name))])
}

async fn set(call: CommandCall) -> CommandResult {
    let category = call.arguments.get("cooldown|warmup|price|itemcost|xpcost|limit|message").to_owned();
    let value = call.arguments.get("value");
    let pattern = pattern(&call.arguments.get("command").replace('_', " "))?;
    let group = edit::parse_group(call.arguments.optional("group").unwrap_or(DEFAULT_GROUP))?;
    // The config loader would expand the environment variable, so a message could reveal a secret.
    if value.contains("${") {
        return Err(message!("bcd.no-variables"));
    }
    let done = message!("bcd.set", command = pattern.name(), category = category, value = value, group = group);
    let (keys, written) = match category.as_str() {
        "price" => (vec!["price".to_owned(), "money".to_owned()], value.to_owned()),
        "itemcost" => (vec!["price".to_owned(), "items".to_owned()], value.replace(',', " ")),
        "xpcost" => (vec!["price".to_owned(), "xp".to_owned()], format!("{value}L")),
        _ => (vec![category.clone()], value.to_owned()),
    };
    let is_none = spelling::number(value).is_some_and(|number| number < 0.0 || (number == 0.0 && category != "limit"));
    let path = call.config.path.clone();
    call.edit_config(move |files| {
        let tree = files.read(&path)?.tree()?;
        let existing =
            tree.get("commands").get(&group).entries().iter().find(|(key, _)| key.parse().as_ref() == Ok(&pattern));
        let (key, old_price) =
            existing.map_or((pattern.to_string(), &Tree::Null), |(key, rule)| (key.clone(), rule.get("price")));
        let key_path: Vec<_> = ["commands", &group, &key].into_iter().chain(keys.iter().map(String::as_str)).collect();
        if keys.len() > 1 && matches!(old_price, Tree::Scalar(_) | Tree::List(_)) {
            files.edit(&path, &[&key_path[..4], &["money"]].concat(), Some(old_price.clone()))?;
        }
        files.edit(&path, &key_path, (!is_none).then(|| written.into()))
    })
    .await?;
    Ok(vec![done])
}

async fn start_resets(call: CommandCall) -> CommandResult {
    let now = Timestamp::now();
    call.services.store.start_resets(now).await?;
    call.services.settings.update(|shared_settings| shared_settings.epoch = now);
    Ok(vec![message!("bcd.resets-started")])
}
