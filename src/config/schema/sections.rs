//! The shapes of the sections that are compiled key by key.
//!
//! When such a section has an unknown key, the error lists all known keys. The shapes come from those lists.

use super::{SchemaKey, Shape};
use crate::config::World;
use crate::config::entrances::WorldEntrances;
use crate::lang::compiler::{Compiler, KnownNames};
use crate::lang::region::Cuboid;
use crate::menus::Menu;
use crate::rules::commands::{CommandRules, RuleSettings};
use crate::rules::museum::Museum;
use crate::rules::portals::Portal;
use crate::yaml::tree::{Fields, ParseResult, Tree};

const CORNERS: &str = "{ from: [0, 0, 0], to: [0, 0, 0] }";
/// A minimal valid menu of each type that has its own keys.
const MENUS: [&str; 4] = [
    "{}",
    "{ type: confirmation }",
    "{ type: multi, buttons: [] }",
    "{ type: cards, cards: [rewards: [material: stone]] }",
];

/// Lists the keys that `read` knows. `needed` is the YAML that `read` requires before it reports unknown keys.
fn keys_of<T>(needed: &str, read: impl Fn(&Tree, &mut Compiler) -> ParseResult<T>) -> Vec<SchemaKey> {
    let needed = Tree::parse(needed).expect("it is valid");
    let known_names = KnownNames::default();
    let invalid_value = Tree::from("?");
    let mistake_at = |key: &str| {
        let entries = needed.entries().iter().cloned().chain([(key.to_owned(), invalid_value.clone())]);
        read(&Tree::map(entries), &mut Compiler::new(&known_names)).err()
    };
    let not_a_switch = invalid_value.read::<bool>().err().map(|mistake| mistake.message);
    let key = |spellings: &'static [&'static str]| {
        let is_switch = mistake_at(spellings[0]).map(|mistake| mistake.message) == not_a_switch;
        SchemaKey {
            name: spellings[0],
            aliases: &spellings[1..],
            shape: if is_switch { Shape::Boolean } else { Shape::Any },
        }
    };
    mistake_at("?").into_iter().flat_map(|mistake| mistake.known_keys).map(key).collect()
}

fn unchecked_key(name: &'static str) -> SchemaKey {
    SchemaKey { name, aliases: &[], shape: Shape::Any }
}

pub fn commands() -> Shape {
    let add = |rule: Tree, compiler: &mut Compiler| {
        CommandRules::default().add(None, &Tree::map([("default", Tree::map([("/command", rule)]))]), compiler)
    };
    let price = keys_of("{}", |price, compiler| add(Tree::map([("price", price.clone())]), compiler));
    let rule = Shape::Section(keys_of("{}", |rule, compiler| add(rule.clone(), compiler)));
    let rule = rule.with("price", &Shape::List(Shape::Text.into()).or(Shape::Section(price)));
    // The boolean alternative is for a group's `inherit` key.
    Shape::Boolean.or(rule).by_name().by_name()
}

pub fn command_rules() -> Shape {
    Shape::Section(keys_of("{}", |raw, _| RuleSettings::compile(raw)))
}

pub fn museum() -> Shape {
    Shape::Boolean.or(Shape::Section(keys_of("{}", |museum, _| Museum::read(String::new(), None, museum))))
}

pub fn region() -> Shape {
    let mut keys = keys_of(CORNERS, |region, _| Fields::whole(region, Cuboid::read));
    keys.push(unchecked_key("museum"));
    Shape::Section(keys)
}

pub fn portal() -> Shape {
    Shape::Section(keys_of(CORNERS, |portal, compiler| Portal::compile("box", portal, false, compiler)))
}

pub fn join_command() -> Shape {
    let world = World::default();
    Shape::Section(keys_of("{}", |command, compiler| {
        WorldEntrances::default().add_command("join", command, &world, compiler)
    }))
}

/// Covers only the top-level keys. Nested keys depend on their siblings, so only `gatehouse check` validates them.
pub fn menu() -> Shape {
    let compile = |menu: &Tree, compiler: &mut Compiler| Menu::compile(String::new(), menu, compiler);
    let mut keys: Vec<_> = MENUS.iter().flat_map(|needed| keys_of(needed, compile)).collect();
    // These keys are removed before the menu is compiled, so no error lists them.
    keys.extend([
        unchecked_key("variables"),
        unchecked_key("pause"),
        SchemaKey { aliases: &["card_#"], ..unchecked_key("cards") },
    ]);
    Shape::Section(keys)
}
