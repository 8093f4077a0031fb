//! The keys of command rules, museums, regions, portals and join commands.

use Shape::{Boolean, Text};

use super::derived::shape_of;
use super::language::{ACTIONS, CONDITION, CONDITION_KEYS, corners};
use super::shape::{Key, Shape, each_with, keys, section, texts};
use crate::protocol::tracking::GameMode;
use crate::rules::commands::{Interruption, OnDeath};
use crate::rules::museum::TOGGLES;

/// The options that both `command-rules` and a single rule have.
fn rule_options() -> Vec<Key> {
    let choices =
        keys([("cancel-warmup-on", shape_of::<Vec<Interruption>>()), ("on-death", shape_of::<Vec<OnDeath>>())]);
    [choices, each_with(&Boolean, "block-containers clear-effects-on-cancel confirm")].concat()
}

pub fn command_rules() -> Shape {
    Shape::Section([rule_options(), each_with(&Boolean, "block-namespaces signs log")].concat())
}

pub fn commands() -> Shape {
    let price = section([("money", Shape::Any), ("items item", Shape::Any), ("xp", Shape::Any)]);
    let rule = [
        keys([
            (CONDITION_KEYS, CONDITION),
            ("level", shape_of::<i32>()),
            ("limit", shape_of::<u32>()),
            ("effects", texts().or(Text.by_name())),
            ("price", texts().or(price)),
            ("actions", ACTIONS),
        ]),
        each_with(&Text, "permission warmup cooldown limit-reset global-reset"),
        each_with(&texts(), "denied-message message shared-cooldown shared-limit"),
        rule_options(),
    ];
    // The boolean is for a group's `inherit` key.
    Shape::Section(rule.concat()).or(Boolean).by_name().by_name()
}

pub fn museum() -> Shape {
    let lists = "readonly-blocks readonly-entities blocked-entity-types view-only-containers usable-blocks \
                 usable-entities usable-menus";
    let museum = [
        each_with(&Boolean, "enabled allow-elytra-firework-boost notify-player hunger"),
        keys(TOGGLES.map(|(_, key)| (key, Boolean))),
        keys([("gamemode game-mode", shape_of::<GameMode>()), ("message-cooldown", Text)]),
        each_with(&texts(), lists),
    ];
    Shape::Section(museum.concat()).or(Boolean)
}

pub fn region() -> Shape {
    Shape::Section([corners(), keys([("museum", museum())])].concat())
}

pub fn portal() -> Shape {
    let own = keys([("world", Text), ("transfer", Text), (CONDITION_KEYS, CONDITION), ("actions", ACTIONS)]);
    Shape::Section([corners(), own].concat())
}

pub fn join_command() -> Shape {
    section([("permission", Text), ("bypass-permission", Text), ("actions", ACTIONS)])
}
