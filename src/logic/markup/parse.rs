//! From markup to steps. As in MiniMessage, anything between angle brackets that is not a tag is text.

use super::{Step, Tag, Template};
use crate::logic::spelling;
use crate::protocol::text::{Click, Color, Content, Decoration, Style, Text};

const RAINBOW: [u32; 7] = [0xff0000, 0xffff00, 0x00ff00, 0x00ffff, 0x0000ff, 0xff00ff, 0xff0000];

/// Steps, and the markup after them.
type Parsed<'a> = Option<(Step, &'a str)>;

pub fn template(source: &str) -> Result<Template, String> {
    scan(source, r"<&{%\", |rest| Ok(tag(rest)?.or_else(|| legacy_code(rest)).or_else(|| placeholder(rest))))
}

pub fn unstyled(source: &str) -> Template {
    scan(source, "{%", |rest| Ok(placeholder(rest))).unwrap_or_default()
}

/// A backslash makes any of `escapable` plain.
fn scan(mut rest: &str, escapable: &str, special: impl Fn(&str) -> Result<Parsed, String>) -> Result<Template, String> {
    let mut steps = Vec::new();
    while let Some(first) = rest.chars().next() {
        if let Some((step, after)) = special(rest)? {
            steps.push(step);
            rest = after;
            continue;
        }
        rest = &rest[first.len_utf8()..];
        let escaped = rest.chars().next().filter(|next| first == '\\' && escapable.contains(*next));
        rest = &rest[escaped.map_or(0, char::len_utf8)..];
        match (steps.last_mut(), escaped.unwrap_or(first)) {
            (Some(Step::Content(Content::Literal(text))), next) => text.push(next),
            (_, next) => steps.push(Step::Content(Content::Literal(next.into()))),
        }
    }
    Ok(Template { steps })
}

fn placeholder(rest: &str) -> Parsed<'_> {
    let inside = |open, close| rest.strip_prefix(open)?.split_once(close);
    let (name, after) = inside('{', '}').or_else(|| inside('%', '%'))?;
    let is_name = name.starts_with(|c: char| c.is_ascii_alphabetic())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    is_name.then(|| (Step::Placeholder(name.to_ascii_lowercase()), after))
}

fn legacy_code(rest: &str) -> Parsed<'_> {
    let rest = rest.strip_prefix(['&', '§'])?;
    let mut after = rest.chars();
    let step = match after.next()?.to_ascii_lowercase() {
        '#' => return Some((Step::Recolor(Color::parse(rest.get(..7)?)?), &rest[7..])),
        'x' => {
            let mut digit = || after.next().filter(|mark| "&§".contains(*mark)).and(after.next());
            let hex: Option<String> = (0..6).map(|_| digit()).collect();
            Step::Recolor(Color::parse(&format!("#{}", hex?))?)
        }
        'r' => Step::Reset,
        code @ 'k'..='o' => Step::Decorate(decorated(Decoration::ALL[code as usize - 'k' as usize], true)),
        code => Step::Recolor(Color::from_code(code)?),
    };
    Some((step, after.as_str()))
}

fn decorated(decoration: Decoration, on: bool) -> Style {
    let mut style = Style::default();
    style.decorations[decoration as usize] = Some(on);
    style
}

fn tag(rest: &str) -> Result<Parsed<'_>, String> {
    let Some((words, after)) = rest.strip_prefix('<').and_then(tag_words) else { return Ok(None) };
    let written = words[0].to_ascii_lowercase();
    let name = canonical(written.trim_start_matches(['/', '!']).trim_end_matches('/'));
    let step = if written.starts_with('/') {
        let known = ["color", "click", "hover", "gradient", "rainbow", "font", "insertion"].contains(&name);
        (known || decoration(name).is_some()).then(|| Step::Close(name.to_owned()))
    } else {
        opening(name, &written, &words[1..]).map_err(|why| format!("<{}>: {why}", words.join(":")))?
    };
    Ok(step.map(|step| (step, after)))
}

/// The parts of a tag between its colons, unquoted.
fn tag_words(inside: &str) -> Option<(Vec<String>, &str)> {
    let (mut words, mut word, mut quote) = (Vec::new(), String::new(), None);
    let mut rest = inside.chars();
    loop {
        match (rest.next()?, quote) {
            ('\\', Some(mark)) if rest.as_str().starts_with(mark) => word.extend(rest.next()),
            (next, Some(mark)) if next == mark => quote = None,
            (mark @ ('\'' | '"'), None) if word.is_empty() => quote = Some(mark),
            ('<', None) => return None,
            (':', None) => words.push(std::mem::take(&mut word)),
            ('>', None) => {
                words.push(word);
                return Some((words, rest.as_str()));
            }
            (next, _) => word.push(next),
        }
    }
}

/// The one name under which a tag's spellings open and close.
fn canonical(name: &str) -> &str {
    match name {
        "b" => "bold",
        "i" | "em" => "italic",
        "u" => "underlined",
        "st" => "strikethrough",
        "obf" => "obfuscated",
        "br" => "newline",
        "insert" => "insertion",
        "tr" | "translate" => "lang",
        "c" | "colour" => "color",
        _ if Color::parse(name).is_some() => "color",
        _ => name,
    }
}

fn decoration(name: &str) -> Option<Decoration> {
    Decoration::ALL.into_iter().find(|each| each.name() == name)
}

fn opening(name: &str, written: &str, arguments: &[String]) -> Result<Option<Step>, String> {
    let color = |word: &str| Color::parse(word).ok_or_else(|| format!("`{word}` is not a colour"));
    let style = |style| Tag::Style(style);
    let tag = match (name, arguments) {
        ("reset", []) => return Ok(Some(Step::Reset)),
        ("newline", []) => return Ok(Some(Step::Content(Content::Literal("\n".into())))),
        ("key", [key]) => return Ok(Some(Step::Content(Content::Keybind(key.clone())))),
        ("lang", [key, arguments @ ..]) => {
            let arguments = arguments.iter().map(|each| constant(each)).collect::<Result<_, _>>()?;
            return Ok(Some(Step::Content(Content::Translation { key: key.clone(), arguments })));
        }
        ("color", [word]) => style(Style { color: Some(color(word)?), ..Style::default() }),
        ("color", []) if Color::parse(written).is_some() => {
            style(Style { color: Color::parse(written), ..Style::default() })
        }
        ("font", [_, ..]) => style(Style { font: Some(font(&arguments.join(":"))?), ..Style::default() }),
        ("insertion", [_, ..]) => style(Style { insertion: Some(arguments.join(":")), ..Style::default() }),
        ("rainbow", _) => Tag::Gradient(RAINBOW.map(Color).to_vec()),
        ("gradient", _) => {
            let stops = arguments.iter().filter(|word| word.parse::<f32>().is_err()).map(|word| color(word));
            let stops = stops.collect::<Result<Vec<_>, _>>()?;
            Tag::Gradient(if stops.is_empty() { vec![Color(0xffffff), Color(0)] } else { stops })
        }
        ("click", [action, value @ ..]) => {
            let click = Click::ALL.into_iter().find(|click| action.eq_ignore_ascii_case(click.name()));
            let click = click.ok_or_else(|| spelling::unknown("click action", action, Click::ALL.map(Click::name)))?;
            Tag::Click(click, unstyled(&value.join(":")))
        }
        ("hover", [action, text @ ..]) if action.eq_ignore_ascii_case("show_text") => {
            Tag::Hover(template(&text.join(":"))?)
        }
        ("hover", [action, ..]) => {
            return Err(spelling::unknown("hover action", action, ["show_text"]));
        }
        _ => match decoration(name) {
            Some(decoration) => style(decorated(decoration, !written.starts_with('!') && arguments != ["false"])),
            None => return Ok(None),
        },
    };
    Ok(Some(Step::Open { name: name.to_owned(), tag }))
}

fn constant(source: &str) -> Result<Text, String> {
    let template = template(source)?;
    match template.placeholders().first() {
        Some(name) => Err(format!("a translation cannot hold the placeholder `{name}`")),
        None => Ok(template.render(&|_| None)),
    }
}

/// A font's name must be an identifier, or the client disconnects.
fn font(name: &str) -> Result<String, String> {
    let allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || "_-./:".contains(c);
    let valid = name.chars().all(allowed) && name.matches(':').count() <= 1;
    valid.then(|| name.to_owned()).ok_or_else(|| format!("`{name}` is not the name of a font"))
}
