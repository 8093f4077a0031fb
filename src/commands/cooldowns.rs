//! `/bcd`, which manages command rules, and the `confirm` and `cancel` commands.

use super::common_arguments::{GROUP, KNOWN_PLAYER, LOCAL_PLAYER};
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form};
use crate::clock;
use crate::player::PlayerRequest;
use crate::rules::commands::{CommandCaller, CommandSynonyms, CommandWait, Pattern};
use crate::rules::permissions::{DEFAULT_GROUP, nodes};
use crate::text::messages::{Message, message};
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

const CHECKED_COMMAND: Argument<String> = Argument::text("command", "help.argument.command").rest();
const PATTERN: Argument<Pattern> = Argument::new("command", "help.argument.command", |_, text| pattern(text)).rest();
const RULE: Argument<Pattern> =
    Argument::new("command", "help.argument.rule", |_, text| pattern(&text.replace('_', " ")));
const SETTING: Argument<String> = Argument::one_of("cooldown|warmup|price|itemcost|xpcost|limit|message");
const VALUE: Argument<String> = Argument::new("value", "help.argument.rule-value", |_, value| {
    // The config loader would expand the environment variable, so a message could reveal a secret.
    if value.contains("${") { Err(message!("bcd.no-variables").into()) } else { Ok(value.to_owned()) }
});

pub const BCD: Command = Command {
    name: "bcd",
    topic: Topic::Rules,
    description: "help.bcd",
    short_name: ShortNamePolicy::Yield,
    forms: &[
        form!(["limits"], nodes::COMMANDS_LIMITS, limits).help("help.bcd.limits", "bcd limits"),
        form!(["checkcooldown", CHECKED_COMMAND], nodes::COMMANDS_CHECK, check)
            .help("help.bcd.checkcooldown", "bcd checkcooldown /kit"),
        form!(["clearcooldowns", KNOWN_PLAYER, [PATTERN]], nodes::COMMANDS_CLEAR_COOLDOWNS, clear_cooldowns)
            .help("help.bcd.clearcooldowns", "bcd clearcooldowns Alex /kit")
            .rate_limited(),
        form!(["clearuses", KNOWN_PLAYER, [PATTERN]], nodes::COMMANDS_CLEAR_USES, clear_uses)
            .help("help.bcd.clearuses", "bcd clearuses Alex /kit")
            .rate_limited(),
        form!(["clearwarmups", LOCAL_PLAYER, [PATTERN]], nodes::COMMANDS_CLEAR_WARMUPS, clear_warmups)
            .help("help.bcd.clearwarmups", "bcd clearwarmups Alex")
            .rate_limited(),
        form!(["set", SETTING, RULE, VALUE, [GROUP]], nodes::COMMANDS_SET, set)
            .help("help.bcd.set", "bcd set cooldown /kit 1h vip")
            .rate_limited(),
        form!(["startglobalreset"], nodes::COMMANDS_GLOBAL_RESET, start_resets)
            .help("help.bcd.startglobalreset", "bcd startglobalreset")
            .rate_limited(),
        form!(["reload"], nodes::PROXY_RELOAD, super::reload::reload).help("help.reload", "bcd reload"),
    ],
};

pub const CONFIRM: Command = Command {
    name: "confirm",
    topic: Topic::Rules,
    description: "help.confirm",
    short_name: ShortNamePolicy::None,
    forms: &[form!([], nodes::COMMANDS_CONFIRM, answer).help("help.confirm", "confirm")],
};

pub const CANCEL: Command = Command {
    name: "cancel",
    topic: Topic::Rules,
    description: "help.cancel",
    short_name: ShortNamePolicy::None,
    forms: &[form!([], nodes::COMMANDS_CONFIRM, answer).help("help.cancel", "cancel")],
};

async fn answer(call: CommandCall) -> CommandResult {
    call.player()?.send(PlayerRequest::Confirm(call.line.eq_ignore_ascii_case("confirm"))).await;
    Ok(Vec::new())
}

impl CommandCall {
    async fn as_caller<T>(&self, ask: impl FnOnce(&CommandCaller) -> T) -> Result<T, CommandError> {
        let player = self.player()?;
        let account = self.services.accounts.load(player.identity.profile.id).await?;
        let access = self.services.permissions.of_player(player).await?;
        let epoch = self.services.settings.current().epoch;
        Ok(ask(&CommandCaller {
            name: player.name(),
            access: &access,
            synonyms: &CommandSynonyms::default(),
            uses: &account.uses,
            now: clock::wall(),
            epoch,
        }))
    }
}

fn pattern(text: &str) -> Result<Pattern, CommandError> {
    text.parse().map_err(|why| message!("bcd.refused", problem = why).into())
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
    let line = call.get(CHECKED_COMMAND)?;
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

async fn clear_cooldowns(call: CommandCall) -> CommandResult {
    let is_cleared = cleared_keys(&call)?;
    let player = call.look_up(KNOWN_PLAYER).await?;
    let accounts = &call.services.accounts;
    accounts.change_uses(player, move |uses| uses.cooldowns.retain(|key, _| !is_cleared(key))).await?;
    let name = call.text(KNOWN_PLAYER)?;
    report_cleared(&call, &name, message!("bcd.cleared-cooldowns", player = name)).await
}

async fn clear_uses(call: CommandCall) -> CommandResult {
    let is_cleared = cleared_keys(&call)?;
    let player = call.look_up(KNOWN_PLAYER).await?;
    let accounts = &call.services.accounts;
    accounts.change_uses(player, move |uses| uses.counts.retain(|key, _| !is_cleared(key))).await?;
    let name = call.text(KNOWN_PLAYER)?;
    report_cleared(&call, &name, message!("bcd.cleared-uses", player = name)).await
}

async fn clear_warmups(call: CommandCall) -> CommandResult {
    let pattern = call.optional(PATTERN)?;
    call.get(LOCAL_PLAYER)?.send(PlayerRequest::CancelWarmup(pattern)).await;
    let name = call.text(LOCAL_PLAYER)?;
    report_cleared(&call, &name, message!("bcd.cleared-warmups", player = name)).await
}

/// Returns a test for the stored keys that the command names.
fn cleared_keys(call: &CommandCall) -> Result<impl Fn(&str) -> bool + use<>, CommandError> {
    let pattern = call.optional(PATTERN)?;
    // A rule that lists several commands keeps its uses under the first.
    let rules = call.config.logic.commands.all();
    let named = rules.filter(|rule| pattern.as_ref().is_some_and(|pattern| pattern.includes(&rule.pattern)));
    let keys: Vec<_> = named.map(|rule| rule.key.clone()).collect();
    Ok(move |key: &str| keys.iter().any(|own| own == key) || covers(pattern.as_ref(), key))
}

/// Returns whether a pattern includes the rule that is stored under `key`. No pattern means every rule.
fn covers(pattern: Option<&Pattern>, key: &str) -> bool {
    // The key of a per-world rule has the world's name before the pattern.
    let rule = key.split_once('/').and_then(|(_, rule)| format!("/{rule}").parse().ok());
    pattern.is_none_or(|pattern| rule.is_some_and(|rule| pattern.includes(&rule)))
}

async fn report_cleared(call: &CommandCall, player: &str, done: Message) -> CommandResult {
    call.audit().await?;
    Ok(vec![done.replacing(message!("bcd.cleared", player = player))])
}

async fn set(call: CommandCall) -> CommandResult {
    let category = call.get(SETTING)?;
    let pattern = call.get(RULE)?;
    let group = call.optional(GROUP)?.unwrap_or_else(|| DEFAULT_GROUP.into());
    let value = &call.get(VALUE)?;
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
        let existing = tree.get("commands").get(&group).entries().iter().find(|(key, _)| pattern.is_listed_in(key));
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
    let now = clock::wall();
    call.services.store.start_resets(now).await?;
    call.services.settings.update(|shared_settings| shared_settings.epoch = now);
    Ok(vec![message!("bcd.resets-started")])
}
