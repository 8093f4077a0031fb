//! Imports boosCooldowns' `config.yml`.
//!
//! In boosCooldowns, a pattern matches the whole command unless it ends in a star, and the first match wins. A player
//! gets the rules of only one group: the last group whose permission node they have.

use super::imported::{Haul, group_name};
use super::located_value::Spot;
use crate::rules::commands::Pattern;
use crate::text::messages::Catalog;
use crate::yaml::spelling;
use crate::yaml::tree::Tree;

const POINTS: &str = "points";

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

pub fn read(file: &Spot, haul: &mut Haul) {
    let groups = file.get("commands").get("groups").entries();
    if groups.is_empty() {
        return;
    }
    read_options(&file.get("options").get("options"), haul);
    read_messages(&file.get("options").get("messages"), haul);
    for (name, group) in groups.iter().rev() {
        let Some(name) = haul.keep(group, group_name(name)) else { continue };
        if name != "default" {
            haul.setting(&["commands", &name, "inherit"], "false");
        }
        let mut earlier: Vec<Pattern> = Vec::new();
        for (written, spot) in group.entries() {
            let Some(pattern) = haul.keep(&spot, pattern(written)) else { continue };
            match earlier.iter().find(|first| first.includes(&pattern)) {
                Some(first) => {
                    haul.note(&spot, format!("left out: `{written}` never applied, since {first} comes before it"))
                }
                None => {
                    let rule = read_rule(written, &spot, group, file, haul);
                    haul.setting(&["commands", &name, &pattern.to_string()], map(rule));
                    earlier.push(pattern);
                }
            }
        }
    }
    for (written, meaning) in file.get("commands").get("aliases").entries() {
        if let Some(pattern) = haul.keep(&meaning, pattern(written)) {
            haul.setting(&["aliases", &pattern.to_string()], meaning.text().replace("$*", "$3*"));
        }
    }
}

fn pattern(written: &str) -> Result<Pattern, String> {
    let written = written.trim();
    let has_inner_star = written.split(' ').rev().skip(1).any(|word| word.contains('*'));
    if written.contains(['(', '[', '|', '?', '+', '\\', '^', '$']) || has_inner_star {
        return Err(format!("`{written}` is a regular expression that no pattern here means the same as"));
    }
    match written.strip_suffix(" *") {
        Some(start) => format!("{start} <any>"),
        None if written.ends_with('*') => written.to_owned(),
        None => format!("{written} $"),
    }
    .parse()
}

fn read_rule(written: &str, rule: &Spot, group: &Spot, file: &Spot, haul: &mut Haul) -> Entries {
    let options = file.get("options").get("options");
    let mut entries = Entries::new();
    let mut price = Entries::new();
    let mut money = Vec::new();
    for (key, spot) in rule.entries() {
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
        let value = spot.tree.clone();
        let number = spelling::number(spot.text());
        let sharing = |with: &str| -> Tree {
            spot.items()
                .iter()
                .filter(|other| group.get(other.text()).get(with).is_set())
                .filter_map(|other| pattern(other.text()).ok())
                .map(|other| other.to_string())
                .collect()
        };
        match key {
            _ if options.get(switch).flag() == Some(false) => {
                haul.note(&spot, format!("left out: `{key}` is switched off by {switch}"))
            }
            _ if number.is_some_and(|number| number < 0.0 || (number == 0.0 && key != "limit"))
                || spot.flag() == Some(false) => {}
            "cooldown" => entries.push(("cooldown", value)),
            "warmup" => entries.push(("warmup", value)),
            "potion" if rule.get("warmup").is_set() => entries.push(("effects", value)),
            "limit" => entries.push(("limit", value)),
            "limit_reset_delay" if rule.get("limit").is_set() => entries.push(("limit-reset", value)),
            "shared_cooldown" => entries.push(("shared-cooldown", sharing("cooldown"))),
            "shared_limit" => entries.push(("shared-limit", sharing("limit"))),
            "permission" => entries.push(("permission", value)),
            "denied_message" => entries.push(("denied-message", markup(spot.text()).into())),
            "message" => entries.push(("message", markup(spot.text()).into())),
            "cancel_command" => entries.push(("actions", Tree::List(Vec::new()))),
            "xprequirement" => entries.push(("level", value)),
            "price" => money.push(value),
            "playerpoints" => {
                add_points(haul);
                money.push(format!("{} {POINTS}", spot.text()).into());
            }
            "itemcost" => price.push(("items", item(&spot))),
            "xpcost" => price.push(("xp", format!("{}L", spot.text()).into())),
            _ => haul.note(&spot, format!("left out: `{key}` has no effect here")),
        }
    }
    price.extend((!money.is_empty()).then_some(("money", Tree::List(money))));
    entries.extend((!price.is_empty()).then(|| ("price", map(price))));
    let global = file.get("global").get(written).get("limit_reset_delay");
    if global.is_set() && entries.iter().any(|(key, _)| *key == "limit") {
        entries.push(("global-reset", global.tree.clone()));
    }
    entries
}

/// Converts an item cost, which is `STONE,5` in older versions of the plugin and a map in newer ones.
fn item(cost: &Spot) -> Tree {
    let keys =
        [("item", "item"), ("count", "amount"), ("name", "name"), ("lore", "lore"), ("enchants", "enchantments")];
    let described = keys
        .iter()
        .filter(|(theirs, _)| cost.get(theirs).is_set())
        .map(|(theirs, ours)| (*ours, cost.get(theirs).tree.clone()));
    cost.tree.text().map_or_else(|| map(described.collect()), |text| text.replace(',', " ").into())
}

fn add_points(haul: &mut Haul) {
    if haul.config.logic.vocabulary.currency(Some(POINTS)).is_err() {
        // The default currency must stay first, even if the config does not list it yet.
        for usual in haul.config.logic.vocabulary.currencies.iter().take(1) {
            haul.setting(&["currencies", &usual.name, "decimals"], usual.decimals.to_string());
        }
        haul.setting(&["currencies", POINTS, "decimals"], "0");
    }
}

fn read_options(options: &Spot, haul: &mut Haul) {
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
    haul.setting(&["command-rules", "cancel-warmup-on"], chosen(&causes, "cancel_warmup_on_"));
    haul.setting(&["command-rules", "on-death"], chosen(&deaths, ""));
    for (theirs, ours) in [
        ("block_interact_during_warmup", "block-containers"),
        ("cancel_potions_on_warmup_cancel", "clear-effects-on-cancel"),
        ("command_confirmation", "confirm"),
        ("syntax_blocker_enabled", "block-namespaces"),
        ("command_signs", "signs"),
        ("command_logging", "log"),
    ] {
        haul.setting(&["command-rules", ours], is_on(theirs).to_string());
    }
    if is_on("clear_on_restart") {
        haul.note(&options.get("clear_on_restart"), "left out: cooldowns here always outlast a restart");
    }
    for key in ["clear_cooldowns_on_death", "clear_uses_on_death"].into_iter().filter(|key| is_on(key)) {
        haul.note(&options.get(key), "this applies to everyone here, unless its node is set to false");
    }
}

fn read_messages(messages: &Spot, haul: &mut Haul) {
    let file = haul.config.folder.join("messages/en.yml");
    let mut trial = Catalog::shipped("en");
    let mut others = Vec::new();
    for (theirs, spot) in messages.entries() {
        let variables =
            [("&seconds& &unit&", "{time}"), ("&command&", "{command}"), ("&limit&", "{limit}"), ("&times&", "{uses}")];
        let text = variables.iter().fold(markup(spot.text()), |text, (theirs, ours)| text.replace(theirs, ours));
        let fits = |_: &&str| !text.contains("&seconds&") && !text.contains("&unit&");
        let ours = MESSAGES.iter().find(|(key, _)| *key == theirs).map(|(_, ours)| *ours).filter(fits);
        match ours.filter(|ours| trial.add("en", "", &map(vec![(ours, text.as_str().into())])).is_ok()) {
            Some(ours) => haul.setting_in(file.clone(), &[ours], text),
            None => others.push(theirs),
        }
    }
    if !others.is_empty() {
        haul.note(messages, format!("left out, in favour of the proxy's own words: {}", others.join(", ")));
    }
}
