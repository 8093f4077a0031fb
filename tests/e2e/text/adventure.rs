//! Compares our parser with adventure's, which defines MiniMessage.
//!
//! The markup leaves out the differences that `docs/text.md` lists. The parser's own tests cover those.

use std::sync::LazyLock;

use fastrand::Rng;
use regex::{Captures, Regex};
use serde_json::Map;

use super::*;

const SEED: u64 = 16;
const SAMPLES: usize = 2_000;

#[rustfmt::skip]
const WORDS: &[&str] = &[
    "a", "Hello", " ", "two words", "ќе", "😀", ":", "/", ">", "<>", "1 < 2", r"\<red>", r"<>\\", r"\n", "<nope>", "</nope>",
    "<nope:'<b>'>", "<nope/>", "<score>", "<key>", "<shadow:blu>", "<transition:red>", "<pride:nope>", "<pride:2>",
    "<sprite>", "<head:a:b:c>", "<head:'not a name'>", "<lang_or:a>", "<nbt:nope:a:b>", "<reset:a>", "<!red>", "</br>",
];
const COLORS: &[&str] = &["red", "gold", "dark_aqua", "grey", "white", "#ff8800", "#0A1b2C", "#ff5555", "#000001"];
const PHASES: &[&str] = &["0", "0.1", "0.25", "0.5", "0.9", "1", "-0.3", "-0.75", "-1"];
#[rustfmt::skip]
const FLAGS: &[&str] = &[
    "pride", "progress", "trans", "bi", "pan", "nb", "lesbian", "ace", "agender", "demisexual", "genderqueer",
    "genderfluid", "intersex", "aro", "femboy", "intersex inclusive", "baker", "philly", "queer", "GAY", "bigender",
    "demigender",
];
const DECORATIONS: &[&str] =
    &["b", "bold", "i", "em", "ITALIC", "u", "underlined", "st", "strikethrough", "obf", "obfuscated"];
const ID: &str = "853c80ef-3c37-49fd-aa49-938b674adae6";

/// A word after `$` stands for a random value of that kind. `$TEXT` is quoted markup.
#[rustfmt::skip]
const TAGS: &[&str] = &[
    "$COLOR", "$COLOR", "color:$COLOR", "colour:$COLOR", "c:$COLOR", "RED",
    "$DECORATION", "$DECORATION", "!$DECORATION", "$DECORATION:false", "$DECORATION:off", "$DECORATION:true",
    "shadow:$COLOR", "shadow:$COLOR:0.6", "shadow:#12345678", "shadow:#abcdefF0", "!shadow",
    "font:uniform", "font:pack:icons/small", "insert:word", "insert:'a:b'",
    "gradient", "gradient:$PHASE", "gradient:$COLOR:$COLOR", "gradient:$COLOR:$COLOR:$PHASE",
    "gradient:$COLOR:$COLOR:$COLOR:$COLOR:$PHASE", "rainbow", "rainbow:!", "rainbow:3", "rainbow:!12",
    "pride", "pride:$FLAG", "pride:$FLAG", "pride:$PHASE",
    "transition", "transition:$COLOR:$COLOR", "transition:$COLOR:$COLOR:$PHASE", "transition:$COLOR:$COLOR:$COLOR:$COLOR:$PHASE",
    "click:open_url:'https://example.org/a?b=c'", "click:RUN_COMMAND:'/say it\\'s > 1'", "click:suggest_command:\"/msg \"",
    "click:copy_to_clipboard:'a\\\\b'", "click:change_page:3", "click:custom:'pack:vote'",
    "hover:show_text:$TEXT", "hover:show_item:diamond", "hover:show_item:'minecraft:stone':16",
    "hover:show_entity:pig:$ID", "hover:show_entity:'minecraft:cow':$ID:$TEXT",
    "key:key.jump", "lang:block.minecraft.stone", "tr:a.b:$TEXT", "translate:a.b:$TEXT:word",
    "lang_or:a.b:'Or this'", "tr_or:a.b:'Or %s':$TEXT", "translate_or:a:b",
    "selector:@p", "sel:@a:$TEXT", "score:Alex:kills", "nbt:entity:@s:Health", "data:storage:'a:b':c",
];
/// Tags that have no closing tag.
#[rustfmt::skip]
const VOID_TAGS: &[&str] = &[
    "newline", "br", "sprite:block/stone", "sprite:'minecraft:items':item/apple", "head", "head:false", "head:jeb_",
    "head:jeb_:off", "head:$ID", "head:entity/player/wide/steve:true",
];

fn pick<'a>(random: &mut Rng, choices: &[&'a str]) -> &'a str {
    choices[random.usize(..choices.len())]
}

fn filled(random: &mut Rng, pattern: &str, depth: usize) -> String {
    static VARIABLE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\$[A-Z]+").unwrap());
    let value = |found: &Captures| match &found[0] {
        "$COLOR" => pick(random, COLORS).to_owned(),
        "$DECORATION" => pick(random, DECORATIONS).to_owned(),
        "$PHASE" => pick(random, PHASES).to_owned(),
        "$FLAG" => pick(random, FLAGS).to_owned(),
        "$ID" => ID.to_owned(),
        _ => {
            let quote = pick(random, &["'", "\""]);
            format!(
                "{quote}{}{quote}",
                markup(random, depth + 1).replace('\\', r"\\").replace(quote, &format!(r"\{quote}"))
            )
        }
    };
    VARIABLE.replace_all(pattern, value).into_owned()
}

fn markup(random: &mut Rng, depth: usize) -> String {
    let mut markup = String::from("x");
    let mut open = Vec::<String>::new();
    for _ in 0..random.usize(..[16, 5, 2, 1][depth]) {
        let piece = match random.u8(..20) {
            0..7 => {
                let pattern = pick(random, TAGS);
                let tag = filled(random, pattern, depth);
                open.push(tag.split(':').next().unwrap().to_lowercase());
                format!("<{tag}>")
            }
            7 => {
                let pattern = pick(random, TAGS);
                format!("<{}/>", filled(random, pattern, depth))
            }
            8 => {
                let pattern = pick(random, VOID_TAGS);
                format!("<{}{}>", filled(random, pattern, depth), pick(random, &["", "/"]))
            }
            9..12 if !open.is_empty() => {
                let name = open[random.usize(..open.len())].clone();
                open.truncate(open.iter().rposition(|each| *each == name).unwrap());
                format!("</{name}>")
            }
            12 if random.u8(..3) == 0 => {
                open.clear();
                "<reset>".to_owned()
            }
            _ => pick(random, WORDS).to_owned(),
        };
        markup += &piece;
    }
    markup + "."
}

const STYLES: [&str; 11] = [
    "color",
    "shadow_color",
    "font",
    "insertion",
    "click_event",
    "hover_event",
    "bold",
    "italic",
    "underlined",
    "strikethrough",
    "obfuscated",
];

/// Each letter or other content of a component, with the style that it ends up with.
fn flattened(component: &Value, inherited: &Map<String, Value>) -> Vec<Value> {
    let mut fields =
        component.as_object().cloned().unwrap_or_else(|| Map::from_iter([("text".into(), component.clone())]));
    let children = fields.remove("extra").unwrap_or(json!([]));
    let mut style = inherited.clone();
    style.extend(STYLES.iter().filter_map(|name| Some(normalized(name, &fields.remove(*name)?))));
    let contents: Vec<Value> = match fields.get("text").and_then(Value::as_str) {
        Some(text) => text.chars().map(|letter| json!(letter)).collect(),
        // Only a server can look NBT up, so a client shows nothing for it.
        None if fields.contains_key("nbt") => Vec::new(),
        None => vec![normalized_fields(&fields)],
    };
    let own = contents.into_iter().map(|content| json!([content, style]));
    own.chain(children.as_array().unwrap().iter().flat_map(|child| flattened(child, &style))).collect()
}

/// Removes the fields that only repeat a default.
fn normalized_fields(fields: &Map<String, Value>) -> Value {
    let defaults = [("hat", json!(true)), ("atlas", json!("blocks")), ("count", json!(1))]
        .map(|(name, value)| (name.to_owned(), value));
    let fields = fields.iter().map(|(name, value)| normalized(name, value));
    fields.filter(|field| field.0 != "components" && !defaults.contains(field)).collect()
}

/// Normalizes each value that the game accepts in several spellings.
fn normalized(name: &str, value: &Value) -> (String, Value) {
    let text = |component: &Value| Value::from(flattened(component, &Map::new()));
    let value = match (name, value) {
        ("click_event" | "player", Value::Object(fields)) => {
            fields.iter().map(|(name, value)| (name.clone(), normalized("", value).1)).collect()
        }
        ("player", Value::String(name)) => json!({ "name": name }),
        ("hover_event", Value::Object(fields)) => normalized_fields(fields),
        ("value" | "name" | "separator", _) => text(value),
        ("with", Value::Array(arguments)) => arguments.iter().map(text).collect(),
        ("uuid", Value::Array(words)) => {
            let id = words.iter().fold(0, |id, word| id << 32 | u128::from(word.as_i64().unwrap() as u32));
            json!(uuid::Uuid::from_u128(id))
        }
        ("color", Value::String(color)) => json!(named_color(color)),
        ("hat" | "bold" | "italic" | "underlined" | "strikethrough" | "obfuscated", _) => {
            json!(*value == true || *value == 1)
        }
        (_, Value::String(name)) => json!(name.trim_start_matches("minecraft:")),
        _ => value.clone(),
    };
    (name.to_owned(), value)
}

fn named_color(color: &str) -> &str {
    const NAMED: &str = "#000000 black #0000AA dark_blue #00AA00 dark_green #00AAAA dark_aqua #AA0000 dark_red \
        #AA00AA dark_purple #FFAA00 gold #AAAAAA gray #555555 dark_gray #5555FF blue #55FF55 green #55FFFF aqua \
        #FF5555 red #FF55FF light_purple #FFFF55 yellow #FFFFFF white";
    NAMED.split(' ').skip_while(|word| *word != color).nth(1).filter(|_| color.starts_with('#')).unwrap_or(color)
}

#[test]
fn random_markup_is_read_as_adventure_reads_it() {
    let mut random = Rng::with_seed(SEED);
    let samples: Vec<_> = (0..test_size(SAMPLES, 10 * SAMPLES)).map(|_| markup(&mut random, 0)).collect();
    let theirs = java::run("adventure", "ParseMarkup", &samples.join("\n"));
    assert_eq!(theirs.lines().count(), samples.len());

    let network = Network::start(showing(&samples));
    let ours = messages(&network.player("Alex", NEWEST).0, "show", samples.len());
    let difference = |((sample, ours), theirs): ((&String, &Value), &str)| {
        let [ours, theirs] = [ours, &serde_json::from_str(theirs).unwrap()].map(|text| flattened(text, &Map::new()));
        let index = (0..ours.len().max(theirs.len())).find(|index| ours.get(*index) != theirs.get(*index))?;
        Some(format!("{sample}\n  ours:   {}\n  theirs: {}", json!(ours.get(index)), json!(theirs.get(index))))
    };
    let mut differences: Vec<_> = samples.iter().zip(&ours).zip(theirs.lines()).filter_map(difference).collect();
    differences.sort_by_key(String::len);
    assert!(
        differences.is_empty(),
        "{} samples differ:\n{}",
        differences.len(),
        differences[..differences.len().min(8)].join("\n")
    );
}
