//! The keys of actions and conditions.
//!
//! An action's kind can come from its `type`, its name or any of its keys, so the schema allows every kind's
//! parameters in every action. The same is true of conditions. Only `gatehouse check` matches them to the kind.

use Shape::{Any, Boolean, Number, Text};

use super::derived::shape_of;
use super::shape::{Key, Names, Shape, each_with, keys, texts};
use crate::lang::{actions, conditions};
use crate::protocol::display::{BarColor, SoundSource};
use crate::protocol::tracking::EquipmentSlot;
use crate::yaml::tree::Keys;

/// One action, or several.
pub const ACTIONS: Shape = Shape::Ref("actions");
/// One condition, or several.
pub const CONDITION: Shape = Shape::Ref("condition");
pub const CONDITION_KEYS: &str = "condition conditions requirements";
const ACTION_MAP: Shape = Shape::Ref("action-map");
const CONDITION_MAP: Shape = Shape::Ref("condition-map");

pub fn definitions() -> Vec<(&'static str, Shape)> {
    let several = |one: Shape, all: Shape| Text.or(one).or(Shape::Array(all.into()));
    vec![
        ("actions", several(ACTION_MAP, ACTIONS)),
        ("action-map", map(actions::kind_names(), action_keys(), action_parameters(), ACTION_MAP, ACTIONS)),
        ("condition", several(CONDITION_MAP, CONDITION)),
        (
            "condition-map",
            map(conditions::kind_names(), condition_keys(), condition_parameters(), CONDITION_MAP, CONDITION),
        ),
    ]
}

/// The map form of an action or a condition. `itself` refers to the result, and `any_form` to all the forms.
fn map(
    kinds: impl Iterator<Item = Keys>,
    common: Vec<Key>,
    parameters: Vec<Key>,
    itself: Shape,
    any_form: Shape,
) -> Shape {
    let value = Text.or(Shape::Array(Any.into())).or(itself.clone());
    let is_group = |names: Keys| itself == CONDITION_MAP && conditions::is_group(names[0]);
    let kinds: Vec<_> = kinds
        .map(|names| Key { names: names.to_vec(), shape: if is_group(names) { CONDITION } else { value.clone() } })
        .collect();
    let built_in: Names = kinds.iter().flat_map(|kind| kind.names.clone()).collect();
    let suggested_type = Shape::Choice(kinds.iter().map(|kind| kind.names[0]).collect()).or(Text);
    let known = Shape::Section([kinds, keys([("type", suggested_type)]), common.clone(), parameters].concat());
    // A plugin's kind looks the same as a name that the owner has given to one entry.
    let extension = Shape::Extension { built_in, keys: common, others: any_form.into() };
    known.or(extension).or(itself.by_name())
}

fn flow_rules() -> Vec<Key> {
    let switches = "stop-if-last-success stop-if-any-success stop-if-last-fail stop-if-any-fail \
                    skip-if-last-success skip-if-any-success skip-if-last-fail skip-if-any-fail";
    [each_with(&Boolean, switches), each_with(&Text, "stop-if-success stop-if-fail skip-if-success skip-if-fail")]
        .concat()
}

/// The keys that every action has.
fn action_keys() -> Vec<Key> {
    let own = keys([
        (CONDITION_KEYS, CONDITION),
        ("allow", ACTIONS),
        ("deny", ACTIONS),
        ("flow", Shape::Section(flow_rules())),
        ("args arguments", texts()),
    ]);
    [own, each_with(&Text, "id delay chance permission click all-actions-permission"), flow_rules()].concat()
}

fn action_parameters() -> Vec<Key> {
    let own = keys([
        ("message text", texts()),
        ("commands command", texts()),
        ("color", shape_of::<BarColor>()),
        ("source", shape_of::<SoundSource>()),
        ("success-if-contains flow-success-if-message-contains", Text),
        ("item material", Text),
        ("model-data custom-model-data", shape_of::<i32>()),
        ("enchantments", enchantments()),
        ("components", Any.by_name()),
        ("levels level", Boolean),
        ("level", Shape::Choice(vec!["debug", "info", "warning", "error"])),
        ("as-console", Boolean),
        ("accumulate", Boolean),
        ("temporary", Boolean),
    ]);
    let words =
        "fade-in stay fade-out progress duration name world server address menu amount currency key value node group";
    [own, each_with(&Text, words), each_with(&texts(), "subtitle lore script"), each_with(&Number, "volume pitch")]
        .concat()
}

pub fn enchantments() -> Shape {
    texts().or(Text.by_name())
}

pub fn corners() -> Vec<Key> {
    keys([("from first 1 first-point", texts()), ("to second 2 second-point", texts())])
}

/// The keys that every condition has.
fn condition_keys() -> Vec<Key> {
    let own = keys([
        ("success-actions success-commands", ACTIONS),
        ("deny-actions deny-commands", ACTIONS),
        ("comparison", Text),
        ("args arguments", texts()),
    ]);
    [own, each_with(&Boolean, "negate optional send-denial-message")].concat()
}

fn condition_parameters() -> Vec<Key> {
    let groups = keys([
        ("minimum minimum-requirements", shape_of::<u64>()),
        ("stop-at-success", Boolean),
        ("stop-at-failure", Boolean),
    ]);
    let comparisons = keys([
        ("input first 1", Text),
        ("output second 2", Text),
        ("comparison operation oper o", Text),
        ("expression script", texts()),
        ("min", shape_of::<u64>()),
        ("max", shape_of::<u64>()),
        ("object", Shape::Choice(vec!["int", "double", "uuid", "player"])),
    ]);
    let player = keys([
        ("permission perm p", texts()),
        ("gamemode game-mode gm", texts()),
        ("level levels", Text),
        ("amount", Text),
        ("meta-type", Text),
        ("progress", Number),
    ]);
    let items = keys([
        ("material mat m", texts()),
        ("slot s", shape_of::<Vec<EquipmentSlot>>()),
        ("name", texts()),
        ("lore", texts()),
        ("enchantment enchantments", texts()),
        ("model-data custom-model-data", shape_of::<i32>()),
        ("damage data", shape_of::<i32>()),
        ("nbt custom-data", Any),
        ("key k", Text),
        ("value nbt-value nbtval val v", Text),
    ]);
    let switches = "strict armor offhand name-contains name-ignorecase lore-contains lore-ignorecase";
    let surroundings = keys([
        ("world world-list", texts()),
        ("id", texts()),
        ("region reg r", texts()),
        ("location loc l", Any),
        ("distance dist d", Number),
        ("block", texts()),
        ("state", Text.by_name()),
        ("entity filter t", texts()),
    ]);
    [groups, comparisons, player, items, each_with(&Boolean, switches), surroundings, corners()].concat()
}
