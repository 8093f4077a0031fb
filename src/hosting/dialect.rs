//! How a server wants the game's own commands written. It need not be of its players' version.

use crate::protocol::world::OVERWORLD;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    /// Whether they can be called `minecraft:…`, which reaches them even where a plugin has taken their name.
    has_namespaces: bool,
    /// 1.13 gave most of them other arguments.
    is_before_1_13: bool,
}

impl Dialect {
    pub const PROBE: &str = "minecraft:list";

    pub fn of(reply: &str) -> Self {
        let count = reply.split_once("players online").map(|(count, _)| count);
        Self {
            has_namespaces: count.is_some(),
            is_before_1_13: count.map_or(reply.contains("Try /help"), |count| count.contains('/')),
        }
    }

    /// `None` if the server has no form of it that is sure to mean the same.
    pub fn spell(self, command: &str) -> Option<String> {
        let command = if self.is_before_1_13 { as_before_1_13(command)? } else { command.to_owned() };
        Some(if self.has_namespaces { format!("minecraft:{command}") } else { command })
    }
}

/// Sent as it is, the `clear` that counts a player's items would take them all.
fn as_before_1_13(command: &str) -> Option<String> {
    Some(match command.split(' ').collect::<Vec<_>>()[..] {
        ["execute", "in", OVERWORLD, "run", "gamerule", ref rest @ ..] => format!("gamerule {}", rest.join(" ")),
        ["effect", "give", ref rest @ ..] => format!("effect {}", rest.join(" ")),
        ["effect", "clear", player, effect] => format!("effect {player} {effect} 0"),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_server_is_told_by_its_reply() {
        let replies = [
            "There are 0 of a max of 20 players online: ",
            "Unknown or incomplete command, see below for error<--[HERE]",
            "There are 0/20 players online:",
            "Unknown command. Try /help for a list of commands",
        ];
        let spelled = |command| replies.map(|reply| Dialect::of(reply).spell(command).unwrap_or_default());
        assert_eq!(
            spelled("effect clear A b"),
            ["minecraft:effect clear A b", "effect clear A b", "minecraft:effect A b 0", "effect A b 0"]
        );
        assert_eq!(spelled("clear A b 0"), ["minecraft:clear A b 0", "clear A b 0", "", ""]);
    }
}
