//! Converts a shape to a JSON Schema that is as lenient as the config parser.

use indexmap::{IndexMap, IndexSet};
use serde_json::{Map, Value, json};

use super::shape::{Key, Shape};
use crate::yaml::spelling;

/// The newest draft that every editor supports.
const DRAFT: &str = "http://json-schema.org/draft-07/schema#";
/// Matches a value that contains `${NAME}` or a menu's `{variable}`, and so cannot be checked until it is expanded.
const PLACEHOLDER_PATTERN: &str = r"\{.+\}";

pub fn document(title: &str, shape: &Shape, definitions: &[(&str, Shape)]) -> Value {
    let define = |(name, shape): &(&str, Shape)| ((*name).to_owned(), schema(shape, &format!("#/definitions/{name}")));
    let mut schema = schema(shape, "#");
    schema["definitions"] = definitions.iter().map(define).collect::<Map<_, _>>().into();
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
        Shape::Integer(range) => {
            let mut schema = typed_or_string("integer", "^[-+]?[0-9_]+$");
            (schema["minimum"], schema["maximum"]) = (json!(range.start()), json!(range.end()));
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
        Shape::Array(item) => json!({ "type": "array", "items": schema(item, &format!("{at}/items")) }),
        Shape::AnyOf(shapes) => {
            let forms = shapes.iter().enumerate().map(|(index, shape)| schema(shape, &format!("{at}/anyOf/{index}")));
            json!({ "anyOf": forms.collect::<Vec<_>>() })
        }
        Shape::Ref(name) => json!({ "$ref": format!("#/definitions/{name}") }),
        Shape::Extension { built_in, keys, others } => {
            let is_not_built_in = json!({ "not": { "pattern": any_spelling(built_in.iter().copied()) } });
            let mut extension = section(keys, at);
            extension["additionalProperties"] = schema(others, &format!("{at}/additionalProperties"));
            extension["propertyNames"] = is_not_built_in;
            extension["properties"]["type"] = json!({ "$ref": format!("{at}/propertyNames") });
            extension
        }
        Shape::Named(value) => json!({
            "type": ["object", "null"],
            "additionalProperties": schema(value, &format!("{at}/additionalProperties")),
        }),
        Shape::Section(keys) => section(keys, at),
    }
}

/// An editor suggests each key's first name, and accepts its other names and spellings. A name that is declared more
/// than once may have any of its shapes.
fn section(keys: &[Key], at: &str) -> Value {
    let mut by_name = IndexMap::<_, Shape>::new();
    for Key { names, shape } in keys {
        for name in names {
            let declared = by_name.entry(*name).or_insert_with(|| shape.clone());
            *declared = declared.clone().or(shape.clone());
        }
    }
    let (mut names, mut spellings) = (Map::new(), Map::new());
    for (name, shape) in &by_name {
        let first_names = keys.iter().filter(|key| key.names.contains(name)).map(|key| key.names[0]);
        // Another name refers to its key's first name, unless it also has other meanings.
        let same = first_names
            .clone()
            .find(|first| first == name)
            .or(first_names.clone().find(|first| by_name[first] == *shape));
        let target = same.unwrap_or(name);
        if target.contains('#') {
            spellings.insert(any_spelling([target]), schema(shape, at));
            continue;
        }
        let at = format!("{at}/properties/{target}");
        if target == *name {
            names.insert(target.into(), schema(shape, &at));
        }
        spellings.insert(any_spelling([*name]), json!({ "$ref": at }));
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
