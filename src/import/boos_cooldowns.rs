//! Imports boosCooldowns' `config.yml`.
//!
//! In boosCooldowns, a pattern matches the whole command unless it ends in a star, and the first match wins. A player
//! gets the rules of only one group: the last group whose permission node they have.

use super::imported::{ImportResult, group_name};
use super::located_value::Located;
use crate::rules::commands::Pattern;
use crate::text::messages::MessageCatalog;
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

const POINTS: &str = "points";
const REGEX_CHARACTERS: [char; 8] = ['(', '[', '|', '?', '+', '\\', '^', '$'];

const MESSAGES: [(&str, &str); 16] = [
    ("warmup_cancelled_by_damage", "warmup.hurt"),
    ("warmup_cancelled_by_move", "warmup.moved"),
    ("warmup_cancelled_by_sprint", "warmup.sprinted"),
    ("warmup_cancelled_by_sneak", "warmup.sneaked"),
    ("warmup_cancelled_by_gamemode_change", "warmup.changed-mode"),
    ("cooling_down", "command.cooldown"),
    ("check_cooldown_ok", "bcd.available"),
    ("warming_up", "command.warmup"),
    ("warmup_already_started", "command.warming-up"),
    ("limit_achieved", "command.limit"),
    ("limit_reset", "command.limit-reset"),
    ("limit_list", "bcd.limit"),
    ("interact_blocked_during_warmup", "warmup.no-containers"),
    ("cannot_create_sign", "sign.cannot-write"),
    ("cannot_use_sign", "sign.cannot-use"),
    ("invalid_command_syntax", "command.namespace"),
];

type Entries = Vec<(&'static str, Tree)>;

fn map(entries: Entries) -> Tree {
    Tree::Map(entries.into_iter().map(|(key, value)| (key.to_owned(), value)).collect())
}

/// Escapes our markup characters, because boosCooldowns only interprets colour codes.
fn markup(text: &str) -> String {
    text.replace('\\', r"\\").replace('<', r"\<").replace('{', r"\{").replace('%', r"\%")
}

pub fn read(file: &Located, imported: &mut ImportResult) {
    let groups = file.get("commands").get("groups").entries();
    if groups.is_empty() {
        return;
    }
    read_options(&file.get("options").get("options"), imported);
    read_messages(&file.get("options").get("messages"), imported);
    for (name, group) in groups.iter().rev() {
        let Some(name) = imported.ok_or_note(group, group_name(name)) else { continue };
        if name != "default" {
            imported.setting(&["commands", &name, "inherit"], "false");
        }
        let mut earlier: Vec<Pattern> = Vec::new();
        let rules = group.entries().into_iter().flat_map(|(raw, located)| {
            alternatives(raw).into_iter().map(move |alternative| (raw, alternative, located.clone()))
        });
        for (raw, alternative, located) in rules {
            let exact = pattern(&alternative);
            let is_exact = exact.is_ok();
            let Some(pattern) = imported.ok_or_note(&located, exact.or_else(|_| covering_pattern(&alternative))) else {
                continue;
            };
            match earlier.iter().find(|first| first.includes(&pattern)) {
                Some(first) => {
                    imported.note(&located, format!("left out: `{raw}` never applied, because {first} comes before it"))
                }
                None => {
                    let mut rule = read_rule(raw, &located, group, file, imported);
                    if !is_exact {
                        if rule.iter().all(|(key, _)| *key == "message") {
                            imported
                                .note(&located, format!("left out: `{raw}` cannot be written as a command pattern"));
                            continue;
                        }
                        // Without its rule, the command would lose its cooldown or its price.
                        rule = vec![("limit", "0".into())];
                        let note = format!(
                            "`{raw}` cannot be written as a command pattern, so {pattern} is blocked until you replace that rule"
                        );
                        imported.note(&located, note);
                    }
                    imported.setting(&["commands", &name, &pattern.to_string()], map(rule));
                    earlier.extend(is_exact.then_some(pattern));
                }
            }
        }
    }
    for (raw, meaning) in file.get("commands").get("aliases").entries() {
        if let Some(pattern) = imported.ok_or_note(&meaning, pattern(raw)) {
            imported.setting(&["aliases", &pattern.to_string()], meaning.text().replace("$*", "$3*"));
        }
    }
}

fn pattern(raw: &str) -> Result<Pattern, String> {
    let raw = raw.trim();
    let has_inner_star = raw.split(' ').rev().skip(1).any(|word| word.contains('*'));
    if raw.contains(REGEX_CHARACTERS) || has_inner_star {
        return Err(format!("`{raw}` is a regular expression that cannot be written as a command pattern"));
    }
    match raw.strip_suffix(" *") {
        Some(start) => format!("{start} <any>"),
        None if raw.ends_with('*') => raw.to_owned(),
        None => format!("{raw} $"),
    }
    .parse::<Pattern>()
    .map_err(|error| error.to_string())
}

/// Splits `/(home|h) *` or `/home|/h` into one pattern for each choice.
fn alternatives(raw: &str) -> Vec<String> {
    let group = raw.split_once('(').and_then(|(before, open)| Some((before, open.split_once(')')?)));
    let (before, (choices, after)) = group.unwrap_or(("", (raw, "")));
    if [before, after].iter().any(|part| part.contains(REGEX_CHARACTERS)) || choices.contains(['(', '[']) {
        return vec![raw.to_owned()];
    }
    choices.split('|').map(|choice| format!("{before}{choice}{after}")).collect()
}

/// Returns a pattern that covers every command that a regular expression could match.
fn covering_pattern(raw: &str) -> Result<Pattern, String> {
    let raw = raw.trim().trim_start_matches('^');
    let end = raw.find(|next| next == '*' || REGEX_CHARACTERS.contains(&next)).unwrap_or(raw.len());
    let mut start = raw[..end].trim_start_matches('/').to_owned();
    if raw[end..].starts_with('?') {
        start.pop();
    }
    if raw.contains('|') && !raw.contains('(') {
        start.clear();
    }
    pattern(&format!("/{start}*"))
}

fn read_rule(raw: &str, rule: &Located, group: &Located, file: &Located, imported: &mut ImportResult) -> Entries {
    let options = file.get("options").get("options");
    let mut entries = Entries::new();
    let mut price = Entries::new();
    let mut money = Vec::new();
    for (key, located) in rule.entries() {
        let switch = match key {
            "warmup" | "potion" => "warmups_enabled",
            "cooldown" | "shared_cooldown" => "cooldowns_enabled",
            "price" => "prices_enabled",
            "itemcost" => "item_cost_enabled",
            "xpcost" | "xprequirement" => "xp_cost_enabled",
            "playerpoints" => "player_points_prices_enabled",
            "limit" | "shared_limit" | "limit_reset_delay" => "limits_enabled",
            _ => "",
        };
        let value = located.tree.clone();
        let number = spelling::number(located.text());
        let sharing = |with: &str| -> Tree {
            located
                .items()
                .iter()
                .filter(|other| group.get(other.text()).get(with).is_set())
                .filter_map(|other| pattern(other.text()).ok())
                .map(|other| other.to_string())
                .collect()
        };
        match key {
            _ if options.get(switch).flag() == Some(false) => {
                imported.note(&located, format!("left out: `{key}` is switched off by {switch}"))
            }
            _ if number.is_some_and(|number| number < 0.0 || (number == 0.0 && key != "limit"))
                || located.flag() == Some(false) => {}
            "cooldown" => entries.push(("cooldown", value)),
            "warmup" => entries.push(("warmup", value)),
            "potion" if rule.get("warmup").is_set() => entries.push(("effects", value)),
            "limit" => entries.push(("limit", value)),
            "limit_reset_delay" if rule.get("limit").is_set() => entries.push(("limit-reset", value)),
            "shared_cooldown" => entries.push(("shared-cooldown", sharing("cooldown"))),
            "shared_limit" => entries.push(("shared-limit", sharing("limit"))),
            "permission" => entries.push(("permission", value)),
            "denied_message" => entries.push(("denied-message", markup(located.text()).into())),
            "message" => entries.push(("message", markup(located.text()).into())),
            "cancel_command" => entries.push(("actions", Tree::List(Vec::new()))),
            "xprequirement" => entries.push(("level", value)),
            "price" => money.push(value),
            "playerpoints" => {
                add_points(imported);
                money.push(format!("{} {POINTS}", located.text()).into());
            }
            "itemcost" => price.push(("items", item(&located))),
            "xpcost" => price.push(("xp", format!("{}L", located.text()).into())),
            _ => imported.note(&located, format!("left out: `{key}` has no effect in Gatehouse")),
        }
    }
    price.extend((!money.is_empty()).then_some(("money", Tree::List(money))));
    entries.extend((!price.is_empty()).then(|| ("price", map(price))));
    let global = file.get("global").get(raw).get("limit_reset_delay");
    if global.is_set() && entries.iter().any(|(key, _)| *key == "limit") {
        entries.push(("global-reset", global.tree.clone()));
    }
    entries
}

/// Converts an item cost, which is `STONE,5` in older versions of the plugin and a map in newer ones.
fn item(cost: &Located) -> Tree {
    let keys =
        [("item", "item"), ("count", "amount"), ("name", "name"), ("lore", "lore"), ("enchants", "enchantments")];
    let described = keys
        .iter()
        .filter(|(theirs, _)| cost.get(theirs).is_set())
        .map(|(theirs, ours)| (*ours, cost.get(theirs).tree.clone()));
    cost.tree.text().map_or_else(|| map(described.collect()), |text| text.replace(',', " ").into())
}

pub(super) fn add_points(imported: &mut ImportResult) {
    if imported.config.logic.known_names.currency(Some(POINTS)).is_err() {
        // The default currency must stay first, even if the config does not list it yet.
        for default_currency in imported.config.logic.known_names.currencies.iter().take(1) {
            imported
                .setting(&["currencies", &default_currency.name, "decimals"], default_currency.decimals.to_string());
        }
        imported.setting(&["currencies", POINTS, "decimals"], "0");
    }
}

fn read_options(options: &Located, imported: &mut ImportResult) {
    let is_on = |key: &str| options.get(key).flag() == Some(true);
    let chosen = |pairs: &[(&str, &str)], prefix: &str| -> Tree {
        pairs.iter().filter(|(theirs, _)| is_on(&format!("{prefix}{theirs}"))).map(|(_, ours)| *ours).collect()
    };
    let causes = [
        ("move", "move"),
        ("sneak", "sneak"),
        ("sprint", "sprint"),
        ("damage", "damage"),
        ("gamemode_change", "gamemode"),
    ];
    let deaths = [
        ("clear_cooldowns_on_death", "clear-cooldown"),
        ("start_cooldowns_on_death", "start-cooldown"),
        ("clear_uses_on_death", "reset-limit"),
    ];
    imported.setting(&["command-rules", "cancel-warmup-on"], chosen(&causes, "cancel_warmup_on_"));
    imported.setting(&["command-rules", "on-death"], chosen(&deaths, ""));
    for (theirs, ours) in [
        ("block_interact_during_warmup", "block-containers"),
        ("cancel_potions_on_warmup_cancel", "clear-effects-on-cancel"),
        ("command_confirmation", "confirm"),
        ("syntax_blocker_enabled", "block-namespaces"),
        ("command_signs", "signs"),
        ("command_logging", "log"),
    ] {
        imported.setting(&["command-rules", ours], is_on(theirs).to_string());
    }
    if is_on("clear_on_restart") {
        imported.note(&options.get("clear_on_restart"), "left out: Gatehouse always keeps cooldowns after a restart");
    }
    for key in ["clear_cooldowns_on_death", "clear_uses_on_death"].into_iter().filter(|key| is_on(key)) {
        imported
            .note(&options.get(key), "this option now applies to every player, unless you set its permission to false");
    }
}

fn read_messages(messages: &Located, imported: &mut ImportResult) {
    let file = imported.config.folder.join("messages/en.yml");
    let mut trial = MessageCatalog::shipped("en");
    let mut others = Vec::new();
    for (theirs, located) in messages.entries() {
        let variables =
            [("&seconds& &unit&", "{time}"), ("&command&", "{command}"), ("&limit&", "{limit}"), ("&times&", "{uses}")];
        let text = variables.iter().fold(markup(located.text()), |text, (theirs, ours)| text.replace(theirs, ours));
        let fits = |_: &&str| !text.contains("&seconds&") && !text.contains("&unit&");
        let ours = MESSAGES.iter().find(|(key, _)| *key == theirs).map(|(_, ours)| *ours).filter(fits);
        match ours.filter(|ours| trial.add("en", "", &map(vec![(ours, text.as_str().into())])).is_ok()) {
            Some(ours) => imported.setting_in(file.clone(), &[ours], text),
            None => others.push(theirs),
        }
    }
    if !others.is_empty() {
        imported
            .note(messages, format!("left out: Gatehouse uses its own text for these messages: {}", others.join(", ")));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_regular_expression_is_split_or_covered() {
        assert_eq!(alternatives("/(home|h) *"), ["/home *", "/h *"]);
        assert_eq!(alternatives("/home|/h"), ["/home", "/h"]);
        assert_eq!(alternatives("/kits?"), ["/kits?"]);
        for (raw, covering) in [("/kits?", "/kit*"), ("/warp [a-z]+", "/warp <any>"), ("/give * tnt", "/give <any>")] {
            assert_eq!(covering_pattern(raw).ok(), covering.parse().ok(), "{raw}");
        }
    }
}
