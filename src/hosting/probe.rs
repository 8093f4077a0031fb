//! Identifies a server's software and version, with console commands that change nothing.
//!
//! A reply may contain other log lines, or another RCON client's reply. So only the expected wording counts as an
//! answer, and a command that gets no answer is sent again.

use std::io;
use std::sync::LazyLock;

use regex::Regex;

use super::dialect::{ConsoleDialect, ReleaseRange, Software};
use super::replies::ERROR_MARKER;

const ATTEMPTS: usize = 3;

/// A feature that first appeared in one range of releases.
enum Feature {
    GameRule(&'static str),
    /// An attribute whose modifiers are identified by name rather than by UUID.
    Attribute(&'static str),
}

/// The newest range comes first. A range ends where the syntax of a command that the proxy builds changes.
const FEATURES: [(Feature, ReleaseRange); 8] = [
    (Feature::GameRule("keep_inventory"), ReleaseRange::new(774, i32::MAX, "1.21.11 or later")),
    (Feature::GameRule("tntExplodes"), ReleaseRange::new(770, 773, "1.21.5 to 1.21.10")),
    (Feature::Attribute("fall_damage_multiplier"), ReleaseRange::new(768, 769, "1.21.2 to 1.21.4")),
    (Feature::Attribute("generic.fall_damage_multiplier"), ReleaseRange::new(767, 767, "1.21 to 1.21.1")),
    (Feature::GameRule("spawnChunkRadius"), ReleaseRange::new(766, 766, "1.20.5 to 1.20.6")),
    (Feature::GameRule("projectilesCanBreakBlocks"), ReleaseRange::new(765, 765, "1.20.3 to 1.20.4")),
    (Feature::GameRule("playersSleepingPercentage"), ReleaseRange::new(755, 764, "1.17 to 1.20.2")),
    (Feature::GameRule("universalAnger"), ReleaseRange::new(735, 754, "1.16 to 1.16.5")),
];
const OLDEST_RANGE: ReleaseRange = ReleaseRange::new(393, 578, "1.13 to 1.15");

/// A console that the caller has locked for the whole probe.
pub(super) trait ProbeConsole: Send {
    fn ask(&mut self, command: &str) -> impl Future<Output = io::Result<String>> + Send;
}

pub(super) async fn identify(console: &mut impl ProbeConsole) -> io::Result<ConsoleDialect> {
    let Some(mut dialect) = answer(console, "minecraft:list", read_family).await? else {
        return Ok(ConsoleDialect::new(Software::Unknown, ReleaseRange::ANY));
    };
    if dialect.releases == ReleaseRange::BEFORE_1_13 {
        return Ok(dialect);
    }
    if dialect.has_namespaces() {
        let nested = answer(console, "minecraft:execute run minecraft:list", read_acceptance).await?;
        dialect.has_nested_namespaces = nested == Some(true);
        dialect.has_overrides = !is_player_list(&console.ask("list").await?);
        dialect.has_save_all = has_command(console, "save-all").await?;
        dialect.has_spreadplayers = has_command(console, "spreadplayers").await?;
        dialect.has_data = has_command(console, "data").await?;
        // Forks of Folia bring some of these commands back, and still reply before they act.
        if !(dialect.has_save_all && dialect.has_spreadplayers && dialect.has_data) {
            dialect.software = Software::Folia;
        }
    }
    dialect.releases = releases(console, if dialect.has_namespaces() { "minecraft:" } else { "" }).await?;
    Ok(dialect)
}

async fn answer<T>(
    console: &mut impl ProbeConsole,
    command: &str,
    read: impl Fn(&str) -> Option<T> + Send,
) -> io::Result<Option<T>> {
    for _ in 0..ATTEMPTS {
        let reply = console.ask(command).await?;
        if let Some(answer) = read(&reply) {
            return Ok(Some(answer));
        }
    }
    Ok(None)
}

fn has_line(reply: &str, start: &str) -> bool {
    reply.lines().any(|line| line.starts_with(start))
}

fn is_player_list(reply: &str) -> bool {
    static LIST: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)^There are \d+ of a max (?:of )?\d+ players online").expect("it is valid"));
    LIST.is_match(reply)
}

fn read_family(reply: &str) -> Option<ConsoleDialect> {
    static OLD_LIST: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)^There are \d+/\d+ players online").expect("it is valid"));
    let (software, releases) =
        if has_line(reply, "Unknown ") && reply.contains(&format!("minecraft:list{ERROR_MARKER}")) {
            (Software::Vanilla, ReleaseRange::SINCE_1_13)
        } else if is_player_list(reply) {
            (Software::Bukkit, ReleaseRange::SINCE_1_13)
        } else if OLD_LIST.is_match(reply) {
            (Software::Bukkit, ReleaseRange::BEFORE_1_13)
        } else if has_line(reply, "Unknown command. Try /help") {
            (Software::Vanilla, ReleaseRange::BEFORE_1_13)
        } else {
            return None;
        };
    Some(ConsoleDialect::new(software, releases))
}

fn read_acceptance(reply: &str) -> Option<bool> {
    if is_player_list(reply) { Some(true) } else { reply.contains(ERROR_MARKER).then_some(false) }
}

/// Tries the command with an argument that it refuses. Only a command that exists can refuse an argument.
async fn has_command(console: &mut impl ProbeConsole, name: &str) -> io::Result<bool> {
    let read = |reply: &str| {
        if has_line(reply, "Unknown ") { Some(false) } else { reply.contains(ERROR_MARKER).then_some(true) }
    };
    Ok(answer(console, &format!("minecraft:{name} gatehouse"), read).await? != Some(false))
}

async fn releases(console: &mut impl ProbeConsole, namespace: &str) -> io::Result<ReleaseRange> {
    for (feature, releases) in &FEATURES {
        let (command, success, quoted) = match feature {
            Feature::GameRule(name) => (format!("gamerule {name}"), format!("{name} is currently set to"), *name),
            // No account has a dot in its name, and the game looks for the player only once the rest has parsed.
            Feature::Attribute(name) => (
                format!("attribute Gatehouse.Probe minecraft:{name} modifier remove gatehouse:probe"),
                "No entity was found".to_owned(),
                "gatehouse:probe",
            ),
        };
        let read = |reply: &str| {
            let is_refused = reply.contains(&format!("{quoted}{ERROR_MARKER}"))
                || has_line(reply, "Unknown command.")
                || has_line(reply, "Can't find element");
            if reply.contains(&success) { Some(true) } else { is_refused.then_some(false) }
        };
        match answer(console, &format!("{namespace}{command}"), read).await? {
            Some(true) => return Ok(*releases),
            Some(false) => {}
            None => return Ok(ReleaseRange::SINCE_1_13),
        }
    }
    Ok(OLDEST_RANGE)
}
