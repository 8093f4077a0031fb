//! What a client shows on top of its world, such as boss bars and the tab list. Only a configuration phase clears it.

use std::collections::BTreeSet;

use crate::harness::schema::Outcome;
use crate::harness::{Packet, nbt};

/// Each visible element as its kind and its name, such as "teams red".
#[derive(Debug, Default)]
pub struct Screen(pub BTreeSet<String>);

impl Screen {
    pub fn apply(&mut self, packet: &Packet) -> Outcome<()> {
        let action = &packet[if packet.name == "teams" { "mode" } else { "action" }];
        let change = if *action == 0 || *action == "add" {
            Some(true)
        } else {
            (*action == 1 || *action == "remove").then_some(false)
        };
        match (packet.name.as_str(), change) {
            ("start_configuration", _) => self.0.clear(),
            ("boss_bar", Some(is_shown)) => _ = self.set(format!("bar {}", packet.text("entityUUID")), is_shown),
            (kind @ ("teams" | "scoreboard_objective"), Some(is_shown)) => {
                let name = format!("{kind} {}", packet.text(if kind == "teams" { "team" } else { "name" }));
                if !self.set(name.clone(), is_shown) {
                    return Err(format!("{name} is added twice, or removed without being there"));
                }
            }
            ("player_info", _)
                if *action == "add_player" || *action == "remove_player" || action["add_player"] == true =>
            {
                for entry in packet["data"].as_array().unwrap() {
                    self.set(format!("player {}", entry["uuid"].as_str().unwrap()), *action != "remove_player");
                }
            }
            ("player_remove", _) => packet["players"]
                .as_array()
                .unwrap()
                .iter()
                .for_each(|id| _ = self.set(format!("player {}", id.as_str().unwrap()), false)),
            ("playerlist_header", _) => _ = self.set("header".into(), !nbt::words(&packet["header"]).is_empty()),
            ("set_title_text" | "clear_titles", _) => _ = self.set("title".into(), packet.name == "set_title_text"),
            _ => {}
        }
        Ok(())
    }

    /// Shows or hides an element, and returns whether that changed anything.
    fn set(&mut self, thing: String, is_shown: bool) -> bool {
        if is_shown { self.0.insert(thing) } else { self.0.remove(&thing) }
    }
}
