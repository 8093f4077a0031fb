//! Recognises the console commands with which other plugins change a player's money or permissions.

use super::AccountPart;
use crate::lang::compiler::KnownNames;

/// The currency that stands for PlayerPoints' points.
pub const POINTS: &str = "points";

const ECONOMY: [&str; 8] = ["eco", "eeco", "economy", "eeconomy", "money", "emoney", "bal", "balance"];
const LUCKPERMS: [&str; 8] = ["lp", "luckperms", "perm", "perms", "permission", "permissions", "lpb", "lpv"];

#[derive(Debug, PartialEq)]
pub struct AccountCommand {
    /// The word that names the player.
    pub player: String,
    pub change: AccountChange,
}

#[derive(Debug, PartialEq)]
pub enum AccountChange {
    /// `verb` is `give`, `take` or `set`. Without a `currency`, it is the server's main one.
    Money { verb: &'static str, amount: String, currency: Option<String> },
    /// The action that does the same, with its value and its options.
    Permission { action: &'static str, name: String, options: Vec<(&'static str, String)> },
    /// A change of money that no action makes.
    OtherMoney,
    /// A change of permissions that no action makes, such as a promotion along a track.
    OtherPermission,
}

/// The player and the change.
type Parsed<'a> = Option<(&'a str, AccountChange)>;

impl AccountCommand {
    /// Returns `None` for a command that changes no player's money or permissions.
    pub fn parse(line: &str) -> Option<Self> {
        let written = words(line.trim().trim_start_matches('/'));
        let name = written.first()?.rsplit(':').next()?.to_lowercase();
        if name == "execute" {
            // It may run the command for other players, or not at all.
            let Self { player, change } = Self::parse(line.split_once(" run ")?.1)?;
            let change = if change.is_money() { AccountChange::OtherMoney } else { AccountChange::OtherPermission };
            return Some(Self { player, change });
        }
        let lower: Vec<String> = written[1..].iter().map(|word| word.to_lowercase()).collect();
        let lower: Vec<&str> = lower.iter().map(String::as_str).collect();
        let (player, change) = match (name.as_str(), &lower[..]) {
            ("cmi", ["money", rest @ ..]) => money(rest, None),
            ("points" | "playerpoints", rest) | ("p", rest @ ["give" | "take" | "set", _, _]) => {
                money(rest, Some(POINTS))
            }
            (name, rest) if ECONOMY.contains(&name) => money(rest, None),
            (name, ["player", verb, player, rest @ ..])
                if LUCKPERMS.contains(&name)
                    && let Some(change) = permissions_bukkit(verb, rest) =>
            {
                Some((*player, change))
            }
            // PermissionsBukkit's commands that only read.
            ("permissions", ["player", "groups", _]) => None,
            (name, ["user" | "u" | "player" | "p", player, rest @ ..]) if LUCKPERMS.contains(&name) => {
                luckperms(rest, &written[3..]).map(|change| (*player, change))
            }
            ("pex", rest) => pex(rest, &written[1..]),
            ("promote" | "demote", [player, ..]) => Some((*player, AccountChange::OtherPermission)),
            (name, [player, rest @ ..]) => group_manager(name, rest).map(|change| (*player, change)),
            _ => None,
        }?;
        Some(Self { player: player.to_owned(), change })
    }

    /// Whether the command is about the player whom the action runs for.
    pub fn is_for_own_player(&self) -> bool {
        let name = self.player.strip_prefix(['%', '{']).and_then(|name| name.strip_suffix(['%', '}']));
        name.is_some_and(|name| ["player", "name", "uuid"].contains(&name.trim_start_matches("player_")))
    }
}

impl AccountChange {
    pub fn is_money(&self) -> bool {
        matches!(self, Self::Money { .. } | Self::OtherMoney)
    }

    /// What a condition on the proxy would have to read to notice this change.
    pub fn account_part(&self, known_names: &KnownNames) -> Option<AccountPart> {
        match self {
            Self::Money { currency, .. } => {
                Some(AccountPart::Money(known_names.currency(currency.as_deref()).ok()?.name.clone()))
            }
            Self::Permission { action, name, .. } if action.ends_with("group") => Some(AccountPart::group(name)),
            Self::Permission { action, name, .. } if action.ends_with("meta") => Some(AccountPart::meta(name)),
            Self::Permission { name, .. } => Some(AccountPart::node(name)),
            Self::OtherMoney | Self::OtherPermission => None,
        }
    }
}

/// Splits a command at spaces that are outside double quotes, and removes the quotes.
fn words(line: &str) -> Vec<&str> {
    let parts = line.split('"').enumerate();
    parts
        .flat_map(|(index, part)| if index % 2 == 1 { vec![part] } else { part.split_whitespace().collect() })
        .collect()
}

fn money<'a>(words: &[&'a str], currency: Option<&str>) -> Parsed<'a> {
    let [verb, player, rest @ ..] = words else { return None };
    let verb = match *verb {
        "give" | "add" | "deposit" | "grant" => "give",
        "take" | "remove" | "withdraw" | "subtract" | "deduct" => "take",
        "set" => "set",
        "reset" => return Some((player, AccountChange::OtherMoney)),
        _ => return None,
    };
    // Flags such as `-s` only hide the plugin's message.
    let is_flag = |word: &&str| word.starts_with('-') && word[1..].starts_with(char::is_alphabetic);
    let rest: Vec<&str> = rest.iter().copied().filter(|word| !is_flag(word)).collect();
    let change = match rest[..] {
        [amount] | [amount, _] => AccountChange::Money {
            verb,
            amount: amount.replace([',', '$'], ""),
            currency: rest.get(1).copied().or(currency).map(str::to_owned),
        },
        _ => AccountChange::OtherMoney,
    };
    Some((player, change))
}

/// Builds a permission action. A node that starts with `-` is negated, as in PermissionsEx and GroupManager.
fn action(action: &'static str, name: &str, mut options: Vec<(&'static str, String)>) -> AccountChange {
    let node = name.strip_prefix('-').filter(|_| action.ends_with("permission"));
    if node.is_some() && action == "give-permission" {
        options.push(("value", "false".into()));
    }
    AccountChange::Permission { action, name: node.unwrap_or(name).to_owned(), options }
}

fn in_world(world: Option<&&str>) -> Vec<(&'static str, String)> {
    world.filter(|world| !["", "*"].contains(world)).map(|world| ("world", (*world).to_owned())).into_iter().collect()
}

/// `words` are those after `lp user <player>`, in lower case. `written` has them as they were written.
fn luckperms(words: &[&str], written: &[&str]) -> Option<AccountChange> {
    let section = match *words.first()? {
        "permission" | "perm" | "perms" | "p" => "permission",
        "parent" | "parents" | "group" | "groups" | "g" | "rank" | "ranks" => "parent",
        "meta" | "m" | "chat" => "meta",
        "info" | "i" | "showtracks" | "editor" | "e" => return None,
        // Older versions have more short forms, so an unknown word may change something.
        _ => return Some(AccountChange::OtherPermission),
    };
    let verb = *words.get(1)?;
    if ["info", "check", "checkinherits"].contains(&verb) {
        return None;
    }
    Some(luckperms_change(section, verb, &words[2..], &written[2..]).unwrap_or(AccountChange::OtherPermission))
}

fn luckperms_change(section: &str, verb: &str, words: &[&str], written: &[&str]) -> Option<AccountChange> {
    let is_temporary = verb.contains("temp");
    let value = |index: usize| Some(vec![("value", (*written.get(index)?).to_owned())]);
    let (kind, name, mut options, mut rest) = match (section, verb.replace("temp", "").as_str(), words) {
        ("permission", "set", [node, "false", rest @ ..]) => {
            ("give-permission", *node, vec![("value", "false".into())], rest)
        }
        ("permission", "set", [node, "true", rest @ ..] | [node, rest @ ..]) => {
            ("give-permission", *node, Vec::new(), rest)
        }
        ("permission", "unset", [node, rest @ ..]) => ("take-permission", *node, Vec::new(), rest),
        ("parent", "add", [group, rest @ ..]) => ("add-group", *group, Vec::new(), rest),
        ("parent", "remove", [group, rest @ ..]) => ("remove-group", *group, Vec::new(), rest),
        ("parent", "set", [group, rest @ ..]) => ("set-group", *group, Vec::new(), rest),
        ("meta", "set", [key, _, rest @ ..]) => ("set-meta", *key, value(1)?, rest),
        ("meta", "unset", [key, rest @ ..]) => ("set-meta", *key, Vec::new(), rest),
        ("meta", verb @ ("setprefix" | "addprefix" | "setsuffix" | "addsuffix"), _) => {
            let text = usize::from(words.len() > 1 && words[0].parse::<i32>().is_ok());
            ("set-meta", if verb.ends_with("prefix") { "prefix" } else { "suffix" }, value(text)?, &words[text + 1..])
        }
        _ => return None,
    };
    if verb.starts_with("unset") || verb.starts_with("remove") {
        options.push(("temporary", is_temporary.to_string()));
    } else if is_temporary {
        let (duration, others) = rest.split_first()?;
        // A bare number is a Unix time to LuckPerms, and not a duration.
        options.push(("duration", Some(duration.to_string()).filter(|text| text.parse::<u64>().is_err())?));
        rest = others;
    }
    for word in rest {
        match word.split_once('=') {
            Some(("server" | "world", "global")) => {}
            Some(("server", server)) => options.push(("server", server.into())),
            Some(("world", world)) => options.push(("world", world.into())),
            None if *word == "accumulate" => options.push(("accumulate", "true".into())),
            None if ["replace", "deny", "global"].contains(word) => {}
            _ => return None,
        }
    }
    Some(match (kind, name.strip_prefix("group.")) {
        ("give-permission", Some(group)) if options.iter().all(|(key, _)| *key != "value") => {
            action("add-group", group, options)
        }
        ("take-permission", Some(group)) => action("remove-group", group, options),
        _ => action(kind, name, options),
    })
}

fn pex<'a>(words: &[&'a str], written: &[&str]) -> Parsed<'a> {
    let lasting = |seconds: Option<&&str>, world| {
        in_world(world).into_iter().chain(seconds.map(|seconds| ("duration", (*seconds).to_owned()))).collect()
    };
    let (player, rest) = match *words {
        ["promote" | "demote", player, ..] => return Some((player, AccountChange::OtherPermission)),
        ["group", group, "user", verb @ ("add" | "remove"), player, ref rest @ ..] => {
            let kind = if verb == "add" { "add-group" } else { "remove-group" };
            return Some((player, action(kind, group, lasting(rest.get(1), rest.first()))));
        }
        ["user", player, ref rest @ ..] => (player, rest),
        _ => return None,
    };
    let meta = |key, index: usize, world| {
        action("set-meta", key, [vec![("value", written[index].to_owned())], in_world(world)].concat())
    };
    let change = match *rest {
        [] | ["list" | "check" | "get" | "superperms", ..] | ["group", "list", ..] | ["prefix" | "suffix"] => {
            return None;
        }
        ["add", node, ref rest @ ..] => action("give-permission", node, in_world(rest.first())),
        ["remove", node, ref rest @ ..] | ["timed", "remove", node, ref rest @ ..] => {
            action("take-permission", node, in_world(rest.first()))
        }
        ["timed", "add", node, ref rest @ ..] => action("give-permission", node, lasting(rest.first(), rest.get(1))),
        ["group", "add", group, ref rest @ ..] => action("add-group", group, lasting(rest.get(1), rest.first())),
        ["group", "set", group, ref rest @ ..] if !group.contains(',') => {
            action("set-group", group, in_world(rest.first()))
        }
        ["group", "remove", group, ref rest @ ..] => action("remove-group", group, in_world(rest.first())),
        [key @ ("prefix" | "suffix"), _, ref rest @ ..] => meta(key, 3, rest.first()),
        ["set", key, _, ref rest @ ..] => meta(key, 4, rest.first()),
        _ => AccountChange::OtherPermission,
    };
    Some((player, change))
}

fn group_manager(command: &str, words: &[&str]) -> Option<AccountChange> {
    Some(match (command, words) {
        ("manuaddp", [node]) => action("give-permission", node, Vec::new()),
        ("manudelp", [node]) => action("take-permission", node, Vec::new()),
        ("manuadd" | "manpromote" | "mandemote", [group, world @ ..]) => {
            action("set-group", group, in_world(world.first()))
        }
        ("manuaddsub", [group]) => action("add-group", group, Vec::new()),
        ("manudelsub", [group]) => action("remove-group", group, Vec::new()),
        (
            "manuaddp" | "manudelp" | "manuaddsub" | "manudelsub" | "manudel" | "manuclearp" | "manuaddv" | "manudelv",
            _,
        ) => AccountChange::OtherPermission,
        _ => return None,
    })
}

/// `words` are those after `permissions player <verb> <player>`.
fn permissions_bukkit(verb: &str, words: &[&str]) -> Option<AccountChange> {
    let kind = match verb {
        "setperm" => "give-permission",
        "unsetperm" => "take-permission",
        "setgroup" => "set-group",
        "addgroup" => "add-group",
        "removegroup" => "remove-group",
        _ => return None,
    };
    Some(match *words {
        [name, ..] if name.contains([':', ',']) => AccountChange::OtherPermission,
        [name, "false"] => action(kind, name, vec![("value", "false".into())]),
        [name] | [name, "true"] => action(kind, name, Vec::new()),
        _ => AccountChange::OtherPermission,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(line: &str) -> String {
        let Some(command) = AccountCommand::parse(line) else { return "none".into() };
        assert!(command.is_for_own_player(), "{line}");
        match command.change {
            AccountChange::Money { verb, amount, currency } => {
                format!("{verb} {amount} {}", currency.unwrap_or_default()).trim().into()
            }
            AccountChange::Permission { action, name, options } => {
                options.iter().fold(format!("{action} {name}"), |text, (key, value)| format!("{text} {key}={value}"))
            }
            AccountChange::OtherMoney | AccountChange::OtherPermission => "other".into(),
        }
    }

    #[test]
    fn each_plugin_s_commands_are_recognised() {
        let cases = [
            ("eco take %player_name% 10", "take 10"),
            ("/Essentials:ECONOMY Give %player% $1,000.50", "give 1000.50"),
            ("cmi money set {player} 5 -s", "set 5"),
            ("money remove %player_uuid% 3 gems", "take 3 gems"),
            ("points take %player% 7", "take 7 points"),
            ("eco reset %player%", "other"),
            ("execute if entity @a run eco take %player% 1", "other"),
            ("lp user %player% permission set Gift.Taken true", "give-permission gift.taken"),
            ("luckperms:lp u %player% p set a false server=hub", "give-permission a value=false server=hub"),
            (
                "lp user %player% permission settemp a true 1d accumulate",
                "give-permission a duration=1d accumulate=true",
            ),
            ("lp user %player% permission settemp a 1900000000", "other"),
            ("lp user %player% permission unsettemp a", "take-permission a temporary=true"),
            ("lp user %player% permission set group.vip", "add-group vip"),
            ("lp user %player% parent addtemp vip 30d world=a", "add-group vip duration=30d world=a"),
            ("lp user %player% parent set vip", "set-group vip"),
            ("lp user %player% parent add vip gamemode=creative", "other"),
            ("lp user %player% meta set Homes 5", "set-meta homes value=5"),
            ("lp user %player% meta setprefix 10 \"&A[Big Shot] \"", "set-meta prefix value=&A[Big Shot] "),
            ("lp user %player% promote ranks", "other"),
            ("lp player %player% rank add vip", "add-group vip"),
            ("lp user %player% addgroup vip", "other"),
            ("pex user %player% add -kit.a", "give-permission kit.a value=false"),
            ("pex user %player% timed add a 60 nether", "give-permission a world=nether duration=60"),
            ("pex user %player% group add vip \"\" 600", "add-group vip duration=600"),
            ("pex group vip user remove %player%", "remove-group vip"),
            ("manuaddp %player% kit.a", "give-permission kit.a"),
            ("manuadd %player% VIP", "set-group vip"),
            ("permissions player setperm %player% a false", "give-permission a value=false"),
        ];
        for (line, expected) in cases {
            assert_eq!(summary(line), expected, "{line}");
        }
    }

    #[test]
    fn other_commands_are_left_alone() {
        let lines = [
            "",
            "eco",
            "say eco take %player% 1",
            "money top 2",
            "p add %player%",
            "lp user %player% info",
            "lp user",
            "pex user %player%",
        ];
        for line in lines {
            assert_eq!(summary(line), "none", "{line}");
        }
    }
}
