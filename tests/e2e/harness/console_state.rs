//! What the test console does for each command, and how it replies. See `server_kind.rs` for the sources.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::{Value, json};

use super::backend::BackendState;
use super::essentials::Essentials;
use super::server_kind::{ServerKind, Software};
use super::{BackendSession, Watched};

/// Each kind of item has this many slots of a player's storage.
const STACKS: usize = 3;

pub struct ConsoleState {
    pub server_kind: ServerKind,
    /// The commands received, without namespaces. Commands that only probe the server are left out.
    pub received: Vec<String>,
    /// Every command that reached the game's parser, and whether it parsed.
    pub parsed: BTreeMap<String, bool>,
    /// Amounts, keyed by an item as commands spell it, by `levels`, or by `points` beyond the level. All players share
    /// them.
    pub goods: BTreeMap<String, i64>,
    /// The only game rules that the server knows. All its dimensions share them.
    pub game_rules: BTreeMap<String, String>,
    /// Pairs of a pattern and a reply. A command that contains the pattern is not run and gets the reply, or no reply
    /// for `None`.
    pub reply_overrides: Vec<(&'static str, Option<String>)>,
    /// Pairs of a pattern and a template. A command that contains the pattern is run, and RCON returns the template
    /// with `{}` replaced by the real reply. This imitates a second RCON client writing to the buffer that vanilla
    /// shares between clients.
    pub mixed_replies: Vec<(&'static str, &'static str)>,
    /// Lines that are logged before each reply.
    pub noise: Vec<&'static str>,
    /// Whether a teleport changes its player's dimension. Otherwise the test does that.
    pub moves_players: bool,
    /// The players that have the proxy's attribute modifier.
    pub modified: Vec<String>,
    /// The economy, which only a server with EssentialsX has.
    pub essentials: Essentials,
    is_saving: bool,
    pub(super) backend: Option<Arc<Watched<BackendState>>>,
    /// The kinds of item, in the order of their slots.
    kinds: Vec<String>,
    /// What each session was last sent for a slot. The slot `None` stands for experience.
    shown: BTreeMap<(i64, Option<usize>), Value>,
}

/// The experience points needed to get from this level to the next.
fn points_to_next_level(level: i64) -> i64 {
    match level {
        30.. => 112 + (level - 30) * 9,
        15.. => 37 + (level - 15) * 5,
        _ => 7 + level * 2,
    }
}

/// The player that a name or `@a[name=…]` stands for.
pub(super) fn name_in(target: &str) -> &str {
    target.split_once("name=").map_or(target, |(_, rest)| rest.split([',', ']']).next().unwrap())
}

/// The game quotes the ten characters before a mistake, and all that follows.
fn syntax_error(message: &str, command: &str, rest: &str) -> Vec<String> {
    let start = (command.len() - rest.len()).saturating_sub(10);
    vec![message.into(), format!("{}{}<--[HERE]", if start > 0 { "..." } else { "" }, &command[start..])]
}

impl ConsoleState {
    pub(super) fn new(server_kind: ServerKind) -> Self {
        Self {
            server_kind,
            received: Vec::new(),
            parsed: BTreeMap::new(),
            goods: BTreeMap::new(),
            game_rules: server_kind.game_rules().map(|(name, value)| (name.into(), value.into())).collect(),
            reply_overrides: Vec::new(),
            mixed_replies: Vec::new(),
            noise: Vec::new(),
            moves_players: false,
            modified: Vec::new(),
            essentials: Essentials::default(),
            is_saving: true,
            backend: None,
            kinds: Vec::new(),
            shown: BTreeMap::new(),
        }
    }

    /// Runs a command and returns the messages of its reply, or `None` if no reply is sent.
    pub(super) fn run(&mut self, typed: &str) -> Option<Vec<String>> {
        let server_kind = self.server_kind;
        if server_kind.protocol < 393 {
            self.received.extend((!typed.contains("list")).then(|| typed.into()));
            return Some(vec!["Unknown command. Try /help for a list of commands".into()]);
        }
        let (outer, inner) = typed.split_once(" run ").filter(|_| typed.contains("execute ")).unwrap_or(("", typed));
        if typed.is_empty() || (!server_kind.is_bukkit() && typed.starts_with("minecraft:")) {
            return Some(self.unknown(typed));
        }
        if !server_kind.is_bukkit() && inner.starts_with("minecraft:") {
            return Some(syntax_error("Incorrect argument for command", typed, inner));
        }
        let is_plugin_command = server_kind.software == Software::Essentials && !inner.starts_with("minecraft:");
        let [outer, inner] = [outer, inner].map(|part| part.strip_prefix("minecraft:").unwrap_or(part));
        let command = if outer.is_empty() { inner.to_owned() } else { format!("{outer} run {inner}") };
        let is_question = inner.starts_with("list")
            || inner.ends_with(" gatehouse")
            || command.starts_with("gamerule ")
            || command.starts_with("attribute Gatehouse.Probe");
        if !is_question {
            self.received.push(command.clone());
            if let Some((_, reply)) = self.reply_overrides.iter().find(|(words, _)| command.contains(words)) {
                return reply.clone().map(|reply| vec![reply]);
            }
        }
        let words: Vec<_> = inner.split(' ').collect();
        if is_plugin_command {
            let online: Vec<_> = self.player_sessions(None).iter().map(|each| each.forwarded.name.clone()).collect();
            if let Some(reply) = self.essentials.run(&words, &online) {
                return Some(reply);
            }
        }
        if let Some(reply) = is_plugin_command.then(|| self.run_essentials(&words)).flatten() {
            return Some(vec![reply]);
        }
        let reply = self.run_game(&command, outer, &words);
        self.parsed.insert(command, !reply.concat().contains("<--[HERE]"));
        Some(reply)
    }

    fn unknown(&self, command: &str) -> Vec<String> {
        let is_old = self.server_kind.protocol < 735;
        let message = if is_old { "Unknown command" } else { "Unknown or incomplete command, see below for error" };
        syntax_error(message, command, command)
    }

    /// Returns `None` for a command that EssentialsX does not have. The real plugin accepts some forms of `give`,
    /// `clear`, `xp` and `gamemode`. They all fail here, so a test fails if the proxy reaches the plugin's command.
    fn run_essentials(&self, words: &[&str]) -> Option<String> {
        Some(match words {
            ["list", ..] => "§6There are §c0§6 out of maximum §c20§6 players online.".into(),
            ["teleport", player, ..] => {
                self.player_sessions(Some(player)).iter().for_each(|session| session.teleport([0.0; 3]));
                "§6Teleporting...".into()
            }
            ["give" | "clear" | "xp" | "gamemode", ..] => "§cError:§4 These are not the plugin's arguments.".into(),
            _ => return None,
        })
    }

    fn run_game(&mut self, command: &str, outer: &str, words: &[&str]) -> Vec<String> {
        let ServerKind { protocol, .. } = self.server_kind;
        let is_folia = self.server_kind.is_folia();
        let incorrect = |word: &str| {
            syntax_error("Incorrect argument for command", command, &command[command.rfind(word).unwrap()..])
        };
        vec![match *words {
            ["save-all" | "spreadplayers" | "data", ..] if is_folia => return self.unknown(command),
            [name, ..] if name.starts_with("essentials:") => return self.unknown(command),
            ["attribute", ..] if protocol < 735 => return self.unknown(command),
            ["list" | "save-all" | "spreadplayers" | "data", word] if word.starts_with("gatehouse") => {
                return incorrect(word);
            }
            ["list"] if protocol < 735 => "There are 0 of a max 20 players online: ".into(),
            ["list"] => "There are 0 of a max of 20 players online: ".into(),
            ["give", player, ref item @ .., count] => {
                *self.goods.entry(item.join(" ")).or_default() += count.parse::<i64>().unwrap();
                format!("Gave {count} [Item] to {player}")
            }
            ["clear", player, ref item @ .., most] => self.clear(player, item.join(" "), most.parse().unwrap()),
            ["xp", "query", ..] if is_folia => return Vec::new(),
            ["xp", "query", player, unit] => format!("{player} has {} experience {unit}", self.count(unit)),
            ["xp", "add", target, amount, unit] => self.add_experience(target, amount.parse().unwrap(), unit),
            ["gamerule", name, ..] if !self.game_rules.contains_key(name) => return incorrect(name),
            ["gamerule", name, ref value @ ..] => self.game_rule(name, value.first().copied()),
            ["spreadplayers", _, _, _, _, "under", ..] if protocol < 735 => return incorrect("under"),
            ["spreadplayers", .., player] => {
                self.relocate(player, outer);
                "Spread 1 players around 0.5, 0.5 with an average distance of 0.00 blocks apart".into()
            }
            ["teleport", player, ..] => {
                self.relocate(player, outer);
                format!("Teleported {player} to 0.0, 0.0, 0.0")
            }
            ["effect", "give", player, ..] => format!("Applied effect Effect to {player}"),
            ["effect", "clear", player, ..] => format!("Removed effect Effect from {player}"),
            ["gamemode", mode, player] => {
                let id = ["survival", "creative", "adventure", "spectator"].iter().position(|each| *each == mode);
                self.player_sessions(Some(player)).iter().for_each(|session| session.set_game_mode(id.unwrap() as u8));
                if is_folia {
                    return Vec::new();
                }
                format!("Set {player}'s game mode to {mode}")
            }
            ["attribute", player, name, "modifier", change, id, ..] => {
                let known = if protocol >= 768 { "" } else { "generic." };
                if protocol < 767 || name != format!("minecraft:{known}fall_damage_multiplier") {
                    return incorrect(if protocol < 767 { id } else { name });
                }
                if player == "Gatehouse.Probe" {
                    return vec!["No entity was found".into()];
                }
                self.modified.retain(|each| each != player);
                self.modified.extend((change == "add").then(|| player.into()));
                if is_folia {
                    return Vec::new();
                }
                format!("Changed modifier {id} of attribute Fall Damage Multiplier for entity {player}")
            }
            ["execute", ..] if command.contains(" store result ") => "Test passed".into(),
            ["save-all", ..] => {
                return vec!["Saving the game (this may take a moment!)".into(), "Saved the game".into()];
            }
            [switch @ ("save-on" | "save-off")] => {
                match (std::mem::replace(&mut self.is_saving, switch == "save-on"), self.is_saving) {
                    (true, true) => "Saving is already turned on",
                    (false, false) => "Saving is already turned off",
                    (_, true) => "Automatic saving is now enabled",
                    (_, false) => "Automatic saving is now disabled",
                }
                .into()
            }
            _ => return Vec::new(),
        }]
    }

    pub fn count(&self, goods: &str) -> i64 {
        self.goods.get(goods).copied().unwrap_or(0)
    }

    fn clear(&mut self, player: &str, item: String, most: i64) -> String {
        let items = if self.server_kind.protocol < 762 { "items" } else { "item(s)" };
        let held = self.count(&item);
        let removed = held.min(most);
        self.goods.insert(item, held - removed);
        // Folia counts the players, and clears their items later.
        match (most, if self.server_kind.is_folia() { (1, 1) } else { (held, removed) }) {
            (_, (0, _)) => format!("No items were found on player {player}"),
            (0, (held, _)) => format!("Found {held} matching {items} on player {player}"),
            (_, (_, removed)) => format!("Removed {removed} {items} from player {player}"),
        }
    }

    fn add_experience(&mut self, target: &str, amount: i64, unit: &str) -> String {
        let least = target.split_once("level=").map_or(0, |(_, range)| range.trim_end_matches("..]").parse().unwrap());
        let mut level = self.count("levels");
        let mut points = self.count("points");
        if level < least {
            return "No player was found".into();
        }
        if unit == "levels" {
            // The bar stays as full as it was.
            let progress = points as f64 / points_to_next_level(level) as f64;
            level = (level + amount).max(0);
            points = (progress * points_to_next_level(level) as f64).round() as i64;
        } else {
            points = ((0..level).map(points_to_next_level).sum::<i64>() + points + amount).max(0);
            level = 0;
            while points >= points_to_next_level(level) {
                (points, level) = (points - points_to_next_level(level), level + 1);
            }
        }
        self.goods.extend([("levels".into(), level), ("points".into(), points)]);
        format!("Gave {amount} experience {unit} to {}", name_in(target))
    }

    fn game_rule(&mut self, name: &str, value: Option<&str>) -> String {
        let is_26_3 = self.server_kind.protocol >= 777;
        let current = self.game_rules.get_mut(name).unwrap();
        let state = match value {
            None => "currently",
            Some(value) if is_26_3 && current == value => "already",
            Some(value) => {
                *current = value.into();
                "now"
            }
        };
        if is_26_3 {
            format!("Game rule {name} is {state} set to {current}")
        } else {
            format!("Gamerule {name} is {state} set to: {current}")
        }
    }

    fn relocate(&self, player: &str, outer: &str) {
        for session in self.player_sessions(Some(player)) {
            match outer.strip_prefix("execute in ") {
                Some(dimension) if self.moves_players => session.change_dimension(dimension),
                Some(_) => {}
                None => session.teleport([0.0; 3]),
            }
        }
    }

    fn player_sessions(&self, name: Option<&str>) -> Vec<Arc<BackendSession>> {
        let all = self.backend.as_ref().map(|backend| backend.lock().player_sessions.clone()).unwrap_or_default();
        let is_meant = |session: &Arc<BackendSession>| name.is_none_or(|name| session.forwarded.name == name);
        all.into_iter()
            .filter(|session| session.is_present() && session.out.lock().state == "play")
            .filter(is_meant)
            .collect()
    }

    /// Sends a player, or all of them, what has changed in their inventory and experience.
    pub(super) fn send_inventory(&mut self, player: Option<&str>) {
        let mut counts = BTreeMap::<String, i64>::new();
        for (item, count) in &self.goods {
            if let Some(kind) = item.strip_prefix("minecraft:").and_then(|item| item.split(['[', '{']).next()) {
                *counts.entry(kind.into()).or_default() += count;
                if !self.kinds.iter().any(|known| known == kind) {
                    self.kinds.push(kind.into());
                }
            }
        }
        for session in self.player_sessions(player) {
            let kinds = self.kinds.iter().enumerate().take(36 / STACKS).filter(|(_, kind)| session.has("items", kind));
            for (index, kind, stack) in
                kinds.flat_map(|(index, kind)| (0..STACKS).map(move |stack| (index, kind, stack)))
            {
                let slot = 9 + index * STACKS + stack;
                let count = (counts[kind] - 64 * stack as i64).clamp(0, 64);
                let item = if count == 0 { Value::Null } else { session.item(kind, count as u8) };
                if self.shown.insert((session.entity, Some(slot)), item.clone()).unwrap_or_default() != item {
                    session.put(slot, item);
                }
            }
            if let Some(&level) = self.goods.get("levels") {
                let fields = json!({ "level": level, "experienceBar": self.count("points") as f64 / points_to_next_level(level) as f64 });
                if self.shown.insert((session.entity, None), fields.clone()).as_ref() != Some(&fields) {
                    session.send("experience", fields);
                }
            }
        }
    }
}
