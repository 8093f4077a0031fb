//! A server's software and version, and its syntax for vanilla commands. Its players may be on other versions.

use std::fmt;

use super::{Capability, ConsoleError};
use crate::protocol::Version;
use crate::protocol::world::OVERWORLD;

/// The kinds of server that can be told apart by their console.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Software {
    Vanilla,
    Bukkit,
    /// Folia runs a command on the player's own thread after replying, so its replies prove nothing.
    Folia,
    Unknown,
}

/// The range of protocol versions that a server may be on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReleaseRange {
    pub oldest: i32,
    pub newest: i32,
    pub name: &'static str,
}

impl ReleaseRange {
    pub const BEFORE_1_13: Self = Self::new(47, 340, "1.8 to 1.12");
    pub const SINCE_1_13: Self = Self::new(393, i32::MAX, "1.13 or later");
    pub const ANY: Self = Self::new(47, i32::MAX, "unknown version");

    pub const fn new(oldest: i32, newest: i32, name: &'static str) -> Self {
        Self { oldest, newest, name }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ConsoleDialect {
    pub software: Software,
    pub releases: ReleaseRange,
    /// Whether `minecraft:` may follow `execute … run`. If it may not, plugin commands cannot be run there either.
    pub has_nested_namespaces: bool,
    /// Whether a plugin has taken the name of the vanilla `list` command, as EssentialsX does.
    pub has_overrides: bool,
    pub has_save_all: bool,
    pub has_spreadplayers: bool,
    pub has_data: bool,
}

impl ConsoleDialect {
    pub fn new(software: Software, releases: ReleaseRange) -> Self {
        Self {
            software,
            releases,
            has_nested_namespaces: false,
            has_overrides: false,
            has_save_all: true,
            has_spreadplayers: true,
            has_data: true,
        }
    }

    /// Whether a command can be called `minecraft:…`, which reaches it even where a plugin has taken its name.
    pub fn has_namespaces(self) -> bool {
        matches!(self.software, Software::Bukkit | Software::Folia)
    }

    /// The attribute that scales fall damage. `None` before 1.21, where a modifier has no name.
    pub fn fall_attribute(self) -> Option<&'static str> {
        match self.releases.oldest {
            768.. => Some("minecraft:fall_damage_multiplier"),
            767 => Some("minecraft:generic.fall_damage_multiplier"),
            _ => None,
        }
    }

    /// Whether a reply reliably reports what a command did.
    pub fn has_reliable_replies(self) -> bool {
        self.software != Software::Folia
    }

    /// The version whose item syntax to use. A player who joins through ViaVersion is not on the server's version.
    pub fn nearest_version(self, player: Version) -> Version {
        Version::nearest(player.protocol().clamp(self.releases.oldest, self.releases.newest))
    }

    /// Translates a command for this server. Fails if the server has no form that is certain to mean the same.
    pub fn translate(self, command: &str) -> Result<String, ConsoleError> {
        let mut command = if self.releases == ReleaseRange::BEFORE_1_13 {
            as_before_1_13(command).ok_or(ConsoleError::TooOld)?
        } else {
            command.to_owned()
        };
        if let Some(capability) = Capability::needed_by(&command) {
            self.check(capability).map_err(|reason| ConsoleError::NotSent(reason.to_string()))?;
        }
        if self.has_nested_namespaces && command.starts_with("execute ") {
            command = command.replacen(" run ", " run minecraft:", 1);
        }
        Ok(if self.has_namespaces() { format!("minecraft:{command}") } else { command })
    }
}

impl fmt::Display for ConsoleDialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let software = match self.software {
            Software::Vanilla => "vanilla, Fabric or Forge",
            Software::Bukkit => "Paper or Spigot",
            Software::Folia => "Folia",
            Software::Unknown => "unknown software",
        };
        let overrides = if self.has_overrides { ", with a plugin that overrides the game's commands" } else { "" };
        write!(f, "{software}, {}{overrides}", self.releases.name)
    }
}

/// Translates only known commands. Before 1.13, the `clear` that counts a player's items would remove them all.
fn as_before_1_13(command: &str) -> Option<String> {
    Some(match command.split(' ').collect::<Vec<_>>()[..] {
        ["execute", "in", OVERWORLD, "run", "gamerule", ref rest @ ..] => format!("gamerule {}", rest.join(" ")),
        ["effect", "give", ref rest @ ..] => format!("effect {}", rest.join(" ")),
        ["effect", "clear", player, effect] => format!("effect {player} {effect} 0"),
        ["gamemode", _, _] => command.to_owned(),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_server_gets_its_own_spelling() {
        let paper = ConsoleDialect {
            has_nested_namespaces: true,
            ..ConsoleDialect::new(Software::Bukkit, ReleaseRange::SINCE_1_13)
        };
        let servers = [
            paper,
            ConsoleDialect::new(Software::Vanilla, ReleaseRange::SINCE_1_13),
            ConsoleDialect::new(Software::Bukkit, ReleaseRange::BEFORE_1_13),
            ConsoleDialect::new(Software::Unknown, ReleaseRange::ANY),
        ];
        let spelled = |command| servers.map(|dialect| dialect.translate(command).unwrap_or_default());
        assert_eq!(
            spelled("effect clear A b"),
            ["minecraft:effect clear A b", "effect clear A b", "minecraft:effect A b 0", "effect clear A b"]
        );
        assert_eq!(spelled("clear A b 0"), ["minecraft:clear A b 0", "clear A b 0", "", ""]);
        assert_eq!(
            paper.translate("execute in a:b run teleport run 0 0 0").unwrap(),
            "minecraft:execute in a:b run minecraft:teleport run 0 0 0"
        );
    }
}
