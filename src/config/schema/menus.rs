//! The keys of menus: chests, dialogs and card draws.

use Shape::{Any, Boolean, Integer, Number, Ref, Text};

use super::derived::shape_of;
use super::language::{ACTIONS, CONDITION, enchantments};
use super::shape::{Key, Shape, each_with, keys, section, texts};
use crate::menus::{self, ListProvider};
use crate::protocol::dialog::AfterAction;

const WIDTH: Shape = Integer(1..=1024);
const VARYING_TEXT: Shape = Ref("varying-text");
const BUTTON: Shape = Ref("button");

pub fn menu() -> Shape {
    let common = keys([
        ("type", Shape::Choice(menus::types().collect())),
        ("title", VARYING_TEXT),
        ("command commands", texts()),
        ("permission", Text),
        ("arguments args", texts()),
        ("variables", Text.by_name()),
        ("stand-ins", texts()),
        ("open-on-join", Boolean),
        ("open-condition open-requirement open-requirements", CONDITION),
        ("before-open-actions", ACTIONS),
        ("open-actions open-commands", ACTIONS),
        ("close-actions close-commands", ACTIONS),
        ("refresh update", Text),
    ]);
    Shape::Section([common, chest(), dialog(), cards()].concat())
}

pub fn definitions() -> Vec<(&'static str, Shape)> {
    vec![
        ("varying-text", varying(texts(), VARYING_TEXT)),
        ("varying-width", varying(WIDTH, Ref("varying-width"))),
        ("item", item()),
        ("button", button()),
        ("element", element()),
        ("card", card()),
    ]
}

/// A value, or a condition that chooses between two. `itself` refers to the result.
fn varying(value: Shape, itself: Shape) -> Shape {
    value.or(section([("condition", CONDITION), ("allow", itself.clone()), ("deny", itself)]).list())
}

/// The keys, which may also be grouped under the key `group`.
fn groupable(group: &'static str, inner: Vec<Key>) -> Vec<Key> {
    [keys([(group, Shape::Section(inner.clone()))]), inner].concat()
}

fn appearance() -> Vec<Key> {
    let details = keys([
        ("name display-name", VARYING_TEXT),
        ("color rgb", Text),
        ("potion-effects", texts()),
        ("lore", Any.list()),
        ("enchantments enchants", enchantments()),
        ("item-flags", texts()),
        ("glow", Boolean),
        ("hide-details", Boolean),
        ("head skull-owner", Text),
        ("skin skull-meta", Text),
        ("model-data custom-model-data custom-data cmd", shape_of::<i32>()),
        ("item-model", Text),
        // Bukkit writes these when it saves an item.
        ("meta-type == v", Text),
    ]);
    let item = keys([("material item type", Text), ("data damage", shape_of::<u64>()), ("amount", Text)]);
    groupable("display", [item, groupable("meta", details)].concat())
}

fn view_condition() -> Key {
    Key { names: menus::VIEW_CONDITION.to_vec(), shape: CONDITION }
}

/// When something is shown, and what each kind of click does.
fn clickable() -> Vec<Key> {
    let clicks = menus::click_keys().flat_map(|(condition, actions)| {
        [Key { names: condition.to_vec(), shape: CONDITION }, Key { names: actions.to_vec(), shape: ACTIONS }]
    });
    clicks.chain([view_condition()]).collect()
}

fn chest() -> Vec<Key> {
    keys([
        ("rows", Integer(1..=6)),
        ("layout", texts()),
        ("lock-unknown-slots", Boolean),
        ("items buttons widgets", Ref("item").collection()),
        ("callbacks", Text.by_name()),
        ("handlers", ACTIONS.by_name()),
    ])
}

fn item() -> Shape {
    // A plugin's list has a name that the schema cannot know.
    let list = shape_of::<ListProvider>().or(Text).or(Text.by_name().list());
    let own = keys([("slot slots", texts()), ("priority", shape_of::<i32>()), ("list type", list)]);
    Shape::Section([own, appearance(), clickable()].concat())
}

fn dialog() -> Vec<Key> {
    let settings = keys([
        ("can-escape", Boolean),
        ("after-action", shape_of::<AfterAction>()),
        ("pause", Any),
        ("need-placeholder", texts()),
    ]);
    let bottom = keys([
        ("type", Shape::Choice(menus::types().collect())),
        ("buttons", BUTTON.collection()),
        ("confirm button1", BUTTON),
        ("deny button2", BUTTON),
        ("exit", BUTTON),
        ("columns", Integer(1..=255)),
    ]);
    let elements = each_with(&Ref("element").collection().or(Text), "body inputs content components");
    [keys([("title menu-name", VARYING_TEXT)]), elements, groupable("settings", settings), groupable("bottom", bottom)]
        .concat()
}

fn button() -> Shape {
    let own = keys([
        ("text label", VARYING_TEXT),
        ("tooltip", VARYING_TEXT),
        ("width", Ref("varying-width")),
        ("image", Text),
    ]);
    Shape::Section([own, clickable()].concat())
}

/// A text, an item or an input in a dialog.
fn element() -> Shape {
    let shown = keys([
        ("type", Shape::Choice(menus::element_types().collect())),
        ("text label", VARYING_TEXT),
        ("width", WIDTH),
        ("description", VARYING_TEXT),
        ("show-decorations show-overlays", Boolean),
        ("show-tooltip", Boolean),
    ]);
    let input = keys([
        ("default", Text),
        ("hide-text", Boolean),
        ("actions", ACTIONS),
        ("placeholder hint", texts()),
        ("max-length", Integer(1..=4096)),
        ("options steps", texts().collection().or(Text)),
        ("format", Text),
    ]);
    let multiline = groupable("multiline", keys([("lines max-lines", Integer(1..=255))]));
    let mut item = appearance();
    item.iter_mut().for_each(|key| key.names.retain(|name| *name != "type"));
    let all = [shown, input, each_with(&Number, "min max step"), multiline, item, vec![view_condition()]];
    Shape::Section(all.concat()).or(VARYING_TEXT)
}

fn cards() -> Vec<Key> {
    let options = keys([
        ("title", texts()),
        ("slots", texts()),
        ("time", Text),
        ("timer", Boolean),
        ("preview display", Boolean),
        ("auto-close", Boolean),
        ("reveal close-animal", Boolean),
        ("auto-claim auto-claim-free-rewards", Boolean),
        ("total-max", shape_of::<i64>()),
    ]);
    let mut all = [groupable("option", options), keys([("cards", Ref("card").collection())])].concat();
    all.push(Key { names: vec!["card_#"], shape: Ref("card") });
    all
}

fn card() -> Shape {
    let price = section([
        ("type", Text),
        ("apply", shape_of::<Vec<u64>>()),
        ("cost", texts()),
        ("currency", Text),
        ("material", Text),
    ]);
    let reward = keys([
        ("type", Text),
        ("currency", Text),
        ("command commands", texts()),
        ("times", Text),
        ("rate weight", shape_of::<u32>()),
        ("limit", shape_of::<i64>()),
        ("rarity edge", Text),
        ("announcement", texts()),
    ]);
    // FlipCard has its own form of condition.
    let flip_card_condition = Shape::Section(each_with(&Text, "type sign placeholder value permission fail-message"));
    section([
        ("material front", Text),
        ("back", Text),
        ("name", texts()),
        ("lore", Any.list()),
        ("amount", Integer(1..=54)),
        ("max", shape_of::<i64>()),
        ("prices", price.collection()),
        ("conditions", CONDITION.or(flip_card_condition).collection().or(Text)),
        ("condition requirements", CONDITION),
        ("rewards", Shape::Section([reward, appearance()].concat()).collection()),
    ])
}
