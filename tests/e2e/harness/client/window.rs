//! The window or dialog that a client has open, and the methods that use it.

use serde_json::{Value, json};

use super::Client;
use crate::harness::schema::Outcome;
use crate::harness::{Packet, Schema, nbt, put_varint};

#[derive(Clone, Debug, Default)]
pub struct Window {
    pub id: i64,
    pub title: String,
    pub state: Value,
    pub slots: Vec<Value>,
}

#[derive(Default)]
pub struct Foreground {
    pub window: Option<Window>,
    pub dialog: Option<Value>,
}

impl Window {
    /// Whether a slot's item has these words anywhere in it.
    pub fn shows(&self, slot: usize, words: &str) -> bool {
        self.slots.get(slot).is_some_and(|item| item.to_string().contains(words))
    }

    pub fn is_empty(&self, slot: usize) -> bool {
        self.slots[slot]["itemCount"].as_i64() < Some(1)
    }
}

impl Foreground {
    pub fn apply(&mut self, packet: &Packet) -> Outcome<()> {
        let open = self.window.as_mut().filter(|window| packet["windowId"] == window.id);
        match (packet.name.as_str(), open) {
            ("open_window", _) => {
                let window = Window {
                    id: packet.number("windowId"),
                    title: nbt::words(&packet["windowTitle"]),
                    ..Window::default()
                };
                *self = Self { window: Some(window), dialog: None };
            }
            ("window_items", Some(window)) => {
                (window.state, window.slots) = (packet["stateId"].clone(), packet["items"].as_array().unwrap().clone());
            }
            ("set_slot", Some(window)) if window.id > 100 => {
                window.state = packet["stateId"].clone();
                *window.slots.get_mut(packet.number("slot") as usize).ok_or("a slot is outside its window")? =
                    packet["item"].clone();
            }
            ("show_dialog", _) => self.dialog = Some(packet["dialog"]["inline"].clone()),
            ("clear_dialog", _) => self.dialog = None,
            ("close_window" | "respawn" | "login" | "start_configuration", _) => *self = Self::default(),
            _ => {}
        }
        Ok(())
    }
}

impl Client {
    #[track_caller]
    pub fn sees_window(&self, what: &str, holds: impl Fn(&Window) -> bool) -> Window {
        self.until(what, |game| {
            game.foreground.window.clone().filter(|window| !window.slots.is_empty() && holds(window))
        })
    }

    #[track_caller]
    pub fn sees_in(&self, slot: usize, words: &str) -> Window {
        self.sees_window(&format!("{words:?} in slot {slot}"), |window| window.shows(slot, words))
    }

    #[track_caller]
    pub fn sees_nothing_open(&self) {
        self.until("a clear screen", |game| {
            (game.foreground.window.is_none() && game.foreground.dialog.is_none()).then_some(())
        });
    }

    pub fn click_on(&self, shown: &Window, slot: i16, [mode, button]: [u8; 2]) {
        self.send(
            "window_click",
            json!({ "windowId": shown.id, "stateId": shown.state, "slot": slot, "mode": mode, "mouseButton": button }),
        );
    }

    /// Clicks in the current window, and waits for the proxy to redraw it.
    #[track_caller]
    pub fn click_as(&self, slot: i16, gesture: [u8; 2]) {
        let shown = self.sees_window("a window", |_| true);
        let redraws = |game: &super::Game| {
            game.log.iter().filter(|packet| packet.name == "window_items" && packet["windowId"] == shown.id).count()
        };
        let before = redraws(&self.game.lock());
        self.click_on(&shown, slot, gesture);
        self.until("the window again", |game| (redraws(game) > before).then_some(()));
    }

    #[track_caller]
    pub fn click(&self, slot: i16) {
        self.click_as(slot, [0, 0]);
    }

    pub fn close_window(&self) {
        let window = self.game.change(|game| game.foreground.window.take()).unwrap();
        self.send("close_window", json!({ "windowId": window.id }));
    }

    /// Takes the dialog off the screen, as pressing a button does.
    #[track_caller]
    pub fn takes_dialog(&self) -> Value {
        self.until("a dialog", |game| game.foreground.dialog.take())
    }

    /// Presses a dialog's button. The packet is built here because minecraft-data omits the length before the answers.
    pub fn press(&self, button: &Value, answers: Value) {
        let id = button["action"]["id"].as_str().unwrap();
        let answers = nbt::write(&answers, false);
        let mut packet =
            Schema::new(self.version, "play", "toServer").encode("custom_click_action", &json!({}))[..1].to_vec();
        for field in [id.as_bytes(), &answers] {
            put_varint(&mut packet, field.len() as i64);
            packet.extend(field);
        }
        self.game.lock().out.send_packet(&packet);
    }
}
