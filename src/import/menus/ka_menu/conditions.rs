//! Converts KaMenu's one-line conditions, such as `hasPerm.vip && {data:rank} != none`, to our structured form.

use std::sync::LazyLock;

use regex::Regex;

use super::Unsupported;
use super::text::Parameters;
use crate::text::markup::{Part, Template};
use crate::yaml::tree::Tree;

const MAX_DEPTH: usize = 32;
/// Longer operators come first, so that `>=` is not read as `>`.
const OPERATORS: [&str; 6] = ["==", "!=", ">=", "<=", ">", "<"];
const EQUIPMENT: [(&str, &str); 8] = [
    ("head", "head"),
    ("chest", "chest"),
    ("legs", "legs"),
    ("leggings", "legs"),
    ("feet", "feet"),
    ("boots", "feet"),
    ("mainhand", "hand"),
    ("offhand", "off-hand"),
];

static PREDICATE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?s)^((?:is|has|in|get)[A-Z]\w*)\.(.*)$").expect("it is a regular expression"));

/// The line's variables must already be placeholders.
pub fn convert(line: &str) -> Result<Tree, Unsupported> {
    if line.trim().is_empty() {
        return Ok(always());
    }
    let mut parser = Parser { rest: line };
    let condition = parser.any(0)?;
    if parser.rest.trim().is_empty() { Ok(condition) } else { Err(Unsupported(line.into())) }
}

pub fn always() -> Tree {
    "true".into()
}

pub fn not(condition: Tree) -> Tree {
    Tree::map([("not", Tree::List(vec![condition]))])
}

pub fn group(kind: &str, mut members: Vec<Tree>) -> Tree {
    if members.len() == 1 { members.remove(0) } else { Tree::map([(kind, Tree::List(members))]) }
}

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    fn eat(&mut self, token: &str) -> bool {
        self.rest.trim_start().strip_prefix(token).map(|after| self.rest = after).is_some()
    }

    fn any(&mut self, depth: usize) -> Result<Tree, Unsupported> {
        let mut members = vec![self.all(depth)?];
        while self.eat("||") {
            members.push(self.all(depth)?);
        }
        Ok(group("any", members))
    }

    fn all(&mut self, depth: usize) -> Result<Tree, Unsupported> {
        let mut members = vec![self.single(depth)?];
        while self.eat("&&") {
            members.push(self.single(depth)?);
        }
        Ok(group("all", members))
    }

    fn single(&mut self, depth: usize) -> Result<Tree, Unsupported> {
        let start = self.rest.trim();
        let unsupported = || Unsupported(start.into());
        if depth > MAX_DEPTH {
            return Err(unsupported());
        }
        if self.eat("!") {
            return self.single(depth + 1).map(not);
        }
        if self.eat("(") {
            let inner = self.any(depth + 1)?;
            return if self.eat(")") { Ok(inner) } else { Err(unsupported()) };
        }
        let (test, after) = start.split_at(find_outside(start, &["&&", "||", ")"]).map_or(start.len(), |(at, _)| at));
        self.rest = after;
        convert_test(test.trim()).ok_or_else(|| Unsupported(test.trim().into()))
    }
}

/// Finds the first of the tokens that is not inside quotes, brackets or a placeholder.
fn find_outside<'t>(text: &str, tokens: &[&'t str]) -> Option<(usize, &'t str)> {
    let mut closer = None;
    for (at, next) in text.char_indices() {
        match (closer, next) {
            (Some(wanted), _) => closer = Some(wanted).filter(|wanted| *wanted != next),
            (None, '[') => closer = Some(']'),
            (None, '{') => closer = Some('}'),
            (None, '\'' | '"' | '%') if text[at + 1..].contains(next) => closer = Some(next),
            (None, _) => {
                if let Some(token) = tokens.iter().find(|token| text[at..].starts_with(**token)) {
                    return Some((at, token));
                }
            }
        }
    }
    None
}

/// Returns an operand's text. Returns `None` if KaMenu might read it as more than text and placeholders.
fn operand(raw: &str) -> Option<&str> {
    let raw = raw.trim();
    let quoted = ['\'', '"'].into_iter().find_map(|quote| raw.strip_prefix(quote)?.strip_suffix(quote));
    let text = quoted.unwrap_or(raw);
    let has_variable =
        Template::unstyled(text).parts().any(|part| matches!(part, Part::Literal(text) if text.contains('{')));
    let is_one_word = !raw.is_empty() && find_outside(raw, &[" "]).is_none() && !PREDICATE.is_match(raw);
    (is_one_word && !has_variable).then_some(text)
}

fn compare(left: &str, operator: &str, right: &str) -> Tree {
    Tree::map([("type", operator), ("input", left), ("output", right)])
}

fn convert_test(test: &str) -> Option<Tree> {
    let comparison = find_outside(test, &OPERATORS).map(|(at, sign)| (&test[..at], sign, &test[at + sign.len()..]));
    let Some((left, operator, right)) = comparison else {
        return match PREDICATE.captures(test) {
            Some(call) => predicate(&call[1], call[2].trim()),
            None => Some(compare(operand(test)?, "==", "true")),
        };
    };
    if let Some(text) = left.strip_prefix("getLength.") {
        return length(operand(text)?, operator, right.trim().parse().ok()?);
    }
    // An unset variable is `null` in KaMenu, and empty here.
    let (left, right) = (operand(left)?, operand(right)?);
    let is_null = |side: &str, other: &str| side.eq_ignore_ascii_case("null") && other.starts_with("{variable_");
    Some(compare(if is_null(left, right) { "" } else { left }, operator, if is_null(right, left) { "" } else { right }))
}

fn length(text: &str, operator: &str, number: usize) -> Option<Tree> {
    let between = |min: usize, max: Option<usize>| {
        let keys = [("type", "string-length".to_owned()), ("input", text.to_owned()), ("min", min.to_string())];
        Tree::map(keys.into_iter().chain(max.map(|max| ("max", max.to_string()))))
    };
    Some(match operator {
        "==" => between(number, Some(number)),
        "!=" => not(between(number, Some(number))),
        ">=" => between(number, None),
        "<" => not(between(number, None)),
        "<=" => between(0, Some(number)),
        ">" => not(between(0, Some(number))),
        _ => return None,
    })
}

fn predicate(name: &str, argument: &str) -> Option<Tree> {
    let bracketed = || argument.strip_prefix('[')?.strip_suffix(']');
    let test = |kind, key, value| Some(Tree::map([("type", kind), ("input", operand(argument)?), (key, value)]));
    let positive =
        |object| Some(group("all", vec![test("is-object", "object", object)?, compare(operand(argument)?, ">", "0")]));
    match name {
        "hasPerm" => Some(Tree::map([("permission", operand(argument)?)])),
        "hasMoney" => Some(Tree::map([("money", operand(argument)?)])),
        "hasItem" => has_item(&Parameters::parse(bracketed()?)),
        "hasEquipment" => {
            let (_, slot) =
                EQUIPMENT.iter().find(|(name, _)| bracketed().is_some_and(|slot| name.eq_ignore_ascii_case(slot)))?;
            Some(Tree::map([("type", "holding"), ("slot", slot)]))
        }
        "isNull" => test("regex", "regex", r"(?i)^\s*(null)?\s*$"),
        "isPass" => test("string-length", "max", "0"),
        "isTrue" => test("regex", "regex", "(?i)^(true|yes|1)$"),
        "isNum" => test("is-object", "object", "double"),
        "isInt" => test("is-object", "object", "int"),
        "isPosNum" => positive("double"),
        "isPosInt" => positive("int"),
        "isPlayerOnline" if argument.is_empty() => Some(always()),
        "isPlayerOnline" => test("is-object", "object", "player"),
        "inList" | "inGlist" => {
            let (value, list) = argument.split_once(';').filter(|(_, list)| !list.contains(['{', '%']))?;
            let equals = |entry: &str| {
                let entry = entry.trim_matches([' ', '[', ']', '"']);
                Some(Tree::map([("type", "string-equals-ignorecase"), ("input", operand(value)?), ("output", entry)]))
            };
            Some(group("any", list.split(',').map(equals).collect::<Option<_>>()?))
        }
        _ => None,
    }
}

fn has_item(parameters: &Parameters) -> Option<Tree> {
    if parameters.has_other_than(&["mats", "amount", "lore"]) {
        return None;
    }
    let (item, amount) = (parameters.get("mats")?, parameters.get("amount").unwrap_or("1"));
    let keys = [("type", "has-item"), ("item", item), ("amount", amount), ("armor", "true"), ("offhand", "true")];
    let lore =
        parameters.get("lore").map(|lore| [("lore", lore), ("lore-contains", "true"), ("lore-ignorecase", "true")]);
    Some(Tree::map(keys.into_iter().chain(lore.into_iter().flatten())))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::compiler::{Compiler, KnownNames};
    use crate::lang::conditions::Condition;
    use crate::lang::money::Currency;

    #[test]
    fn and_binds_tighter_than_or_and_bare_words_are_text() {
        let expected = "any:
          - not: [permission: shop.ban]
          - all: [{ type: '==', input: '%player_name%', output: a || b }, { type: '!=', input: '{variable_x}', output: '' }]";
        let converted = convert("!hasPerm.shop.ban||(%player_name% == 'a || b') && {variable_x} != null");
        assert_eq!(converted.unwrap(), Tree::parse(expected).unwrap());
    }

    #[test]
    fn every_predicate_compiles() {
        let known_names = KnownNames { currencies: vec![Currency::default()], ..KnownNames::default() };
        let line = "hasMoney.2.5 && hasItem.[mats=DIAMOND;amount=2;lore=Rare gem] && hasEquipment.[BOOTS] && isNull.{arg1} \
            && isPass.{arg1} && isTrue.{arg1} && isNum.{arg1} && isPosInt.{arg1} && isPosNum.1 && isPlayerOnline.Alex \
            && isPlayerOnline. && inList.{arg1};a,b && getLength.{arg1} > 3 && %player_is_op%";
        let condition = convert(line).unwrap();
        Condition::compile(&condition, &mut Compiler::new(&known_names)).unwrap();
        assert_eq!(condition.get("all").items().len(), 14);
    }

    #[test]
    fn what_we_cannot_check_is_refused() {
        let deep = "(".repeat(10_000);
        let lines = [
            "!hasStockItem.Gem;1",
            "hasItem.[mats=STONE;model=a:b]",
            "a contains b",
            "{new:x} != 1",
            "(a == b",
            "a ==",
            &deep,
        ];
        for line in lines {
            assert!(convert(line).is_err(), "{line}");
        }
    }
}
