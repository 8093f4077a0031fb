//! Converts a shape to a JSON Schema that is as lenient as the config parser.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use super::{SchemaKey, Shape};
use crate::yaml::spelling;

/// The newest draft that every editor supports.
const DRAFT: &str = "http://json-schema.org/draft-07/schema#";
/// Matches a value that contains `${NAME}` or a menu's `{variable}`, and so cannot be checked until it is expanded.
const PLACEHOLDER_PATTERN: &str = r"\{.+\}";

pub fn document(title: &str, shape: &Shape) -> Value {
    let mut schema = schema(shape, "#");
    (schema["$schema"], schema["title"]) = (DRAFT.into(), title.into());
    schema
}

/// `at` is the JSON pointer of the resulting schema, for use in `$ref`. An empty value is always allowed.
fn schema(shape: &Shape, at: &str) -> Value {
    let typed_or_string = |kind, pattern: &str| json!({ "type": [kind, "string", "null"], "pattern": format!("{pattern}|{PLACEHOLDER_PATTERN}") });
    match shape {
        Shape::Any => json!({}),
        Shape::Text => json!({ "type": ["string", "number", "boolean", "null"] }),
        Shape::Boolean => typed_or_string("boolean", &any_spelling(["true", "false", "yes", "no", "on", "off"])),
        Shape::Number => typed_or_string("number", r"^[-+]?[0-9.]+([Ee][-+]?[0-9]+)?$"),
        Shape::Integer { min, max } => {
            let mut schema = typed_or_string("integer", "^[-+]?[0-9_]+$");
            (schema["minimum"], schema["maximum"]) = (json!(min), json!(max));
            schema
        }
        Shape::Choice(choices) => {
            let switches: IndexSet<_> = choices.iter().filter_map(|choice| spelling::boolean(choice)).collect();
            let listed: Vec<_> =
                choices.iter().map(|&it| it.into()).chain(switches.into_iter().map(Value::Bool)).collect();
            let pattern = format!("{}|{PLACEHOLDER_PATTERN}", any_spelling(choices.iter().copied()));
            json!({ "anyOf": [{ "enum": listed }, { "type": ["string", "null"], "pattern": pattern }] })
        }
        Shape::List(item) => {
            let one = format!("{at}/anyOf/0");
            json!({ "anyOf": [schema(item, &one), { "type": "array", "items": { "$ref": one } }] })
        }
        Shape::Either(both) => {
            let forms = [0, 1].map(|index| schema(&both[index], &format!("{at}/anyOf/{index}")));
            json!({ "anyOf": forms })
        }
        Shape::Named(value) => json!({
            "type": ["object", "null"],
            "additionalProperties": schema(value, &format!("{at}/additionalProperties")),
        }),
        Shape::Section(keys) => section(keys, at),
    }
}

/// An editor suggests each key's own name, and accepts its other spellings.
fn section(keys: &[SchemaKey], at: &str) -> Value {
    let mut by_name = IndexMap::<_, (&Shape, IndexSet<_>)>::new();
    for SchemaKey { name, aliases, shape } in keys {
        by_name.entry(*name).or_insert_with(|| (shape, [*name].into())).1.extend(aliases.iter().copied());
    }
    let (mut names, mut spellings) = (Map::new(), Map::new());
    for (name, (shape, written)) in by_name {
        let at = format!("{at}/properties/{name}");
        names.insert(name.into(), schema(shape, &at));
        spellings.insert(any_spelling(written), json!({ "$ref": at }));
    }
    json!({
        "type": ["object", "null"],
        "properties": names,
        "patternProperties": spellings,
        "additionalProperties": false,
    })
}

/// Builds a pattern that accepts any letter case and word separator. Patterns in JSON Schema have no flags.
fn any_spelling<'a>(words: impl IntoIterator<Item = &'a str>) -> String {
    let letter = |letter: char| match letter {
        '-' | '_' => "[-_ ]?".into(),
        '#' => "[0-9]+".into(),
        'a'..='z' => format!("[{}{letter}]", letter.to_ascii_uppercase()),
        other => regex::escape(&other.to_string()),
    };
    let words: Vec<String> = words.into_iter().map(|word| word.chars().map(letter).collect()).collect();
    format!("^({})$", words.join("|"))
}
