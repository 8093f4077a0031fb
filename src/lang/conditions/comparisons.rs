//! Conditions on values and texts.

use std::cmp::Ordering;
use std::str::FromStr;

use super::{ConditionSyntax, Test, Truth, check};
use crate::lang::compiler::Compiler;
use crate::lang::money::Amount;
use crate::lang::script::Script;
use crate::yaml::InvalidValue;
use crate::yaml::tree::{Fields, Keys, ParseResult, Tree};
use crate::yaml::{deserialize_from_str, spelling};

const FIRST: Keys = &["input", "first", "1"];
const SECOND: Keys = &["output", "second", "2"];
const OPERATOR_KEYS: Keys = &["comparison", "operation", "oper", "o"];

pub const KINDS: &[ConditionSyntax] = &[
    (&["compare"], |fields, compiler| compare(fields, compiler, None)),
    (&["string-equals"], |fields, compiler| texts(fields, compiler, |a, b| a == b)),
    (&["string-equals-ignorecase"], |fields, compiler| texts(fields, compiler, equals_ignoring_case)),
    (&["string-contains"], |fields, compiler| texts(fields, compiler, |a, b| a.contains(b))),
    (&["placeholder"], |fields, compiler| match fields.flag(&["strict"])? {
        true => texts(fields, compiler, |a, b| a == b),
        false => texts(fields, compiler, equals_ignoring_case),
    }),
    (&["string-length"], length),
    (&["regex", "regex-matches"], regex),
    (&["is-object"], is_object),
    (&["javascript", "js"], |fields, compiler| {
        fields.required_rest(&["expression", "script"], |source| Script::compile(source, compiler)).map(Test::Script)
    }),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparator {
    Equal,
    Unequal,
    AtLeast,
    AtMost,
    Above,
    Below,
}

impl FromStr for Comparator {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Ok(match text.trim() {
            "==" | "=" => Self::Equal,
            "!=" => Self::Unequal,
            ">=" => Self::AtLeast,
            "<=" => Self::AtMost,
            ">" => Self::Above,
            "<" => Self::Below,
            _ => return Err(InvalidValue::new(text, "a comparison", "Use ==, !=, >=, <=, > or <.")),
        })
    }
}

deserialize_from_str!(Comparator);

impl Comparator {
    pub fn read(fields: &mut Fields, default: Self) -> ParseResult<Self> {
        Ok(fields.setting(OPERATOR_KEYS)?.unwrap_or(default))
    }

    pub fn holds<T: PartialOrd>(self, left: T, right: T) -> Truth {
        let test = match self {
            Self::Equal => Ordering::is_eq,
            Self::Unequal => Ordering::is_ne,
            Self::AtLeast => Ordering::is_ge,
            Self::AtMost => Ordering::is_le,
            Self::Above => Ordering::is_gt,
            Self::Below => Ordering::is_lt,
        };
        left.partial_cmp(&right).map(test)
    }

    /// Compares two texts as numbers if both are numbers, or as booleans if both are booleans. Other texts support only
    /// `==` and `!=`.
    pub fn compare_texts(self, left: &str, right: &str) -> Truth {
        // An unset variable counts as zero.
        let (left, right) =
            if left.is_empty() && spelling::number(right).is_some() { ("0", right) } else { (left, right) };
        if let (Ok(left), Ok(right)) = (left.parse::<Amount>(), right.parse()) {
            return self.holds(left, right);
        }
        if let (Some(left), Some(right)) = (spelling::number(left), spelling::number(right)) {
            return self.holds(left, right);
        }
        let equal = spelling::boolean(left)
            .zip(spelling::boolean(right))
            .map_or_else(|| equals_ignoring_case(left, right), |(a, b)| a == b);
        matches!(self, Self::Equal | Self::Unequal).then_some(equal == (self == Self::Equal))
    }
}

fn equals_ignoring_case(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

/// Parses a comparison whose `type` is its operator, such as `>=`.
pub fn from_operator(name: &str, fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Option<Test>> {
    name.parse().ok().map(|sign| compare(fields, compiler, Some(sign))).transpose()
}

fn compare(fields: &mut Fields, compiler: &mut Compiler, sign: Option<Comparator>) -> ParseResult<Test> {
    let left = fields.required(FIRST, |value| compiler.plain(value))?;
    let Some(right) = fields.next(SECOND, |value| compiler.plain(value))? else {
        return check(move |player| spelling::boolean(&player.plain(&left)?));
    };
    let sign = sign.or(fields.next(OPERATOR_KEYS, Tree::read)?).unwrap_or(Comparator::Equal);
    check(move |player| sign.compare_texts(&player.plain(&left)?, &player.plain(&right)?))
}

fn texts(fields: &mut Fields, compiler: &mut Compiler, holds: fn(&str, &str) -> bool) -> ParseResult<Test> {
    let left = fields.required(FIRST, |value| compiler.plain(value))?;
    let right = fields.required(SECOND, |value| compiler.plain(value))?;
    check(move |player| Some(holds(&player.plain(&left)?, &player.plain(&right)?)))
}

fn length(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let input = fields.required(FIRST, |value| compiler.plain(value))?;
    let range =
        fields.next(&["min"], Tree::read)?.unwrap_or(0)..=fields.next(&["max"], Tree::read)?.unwrap_or(usize::MAX);
    check(move |player| Some(range.contains(&player.plain(&input)?.chars().count())))
}

fn regex(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    let input = fields.required(FIRST, |value| compiler.plain(value))?;
    let regex = fields.required(&["regex"], |raw| Ok(compiler.regexes.compile(&raw.read::<String>()?)?))?;
    check(move |player| Some(regex.is_match(&player.plain(&input)?)))
}

fn is_object(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Test> {
    #[derive(serde::Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Object {
        Int,
        Double,
        Uuid,
        Player,
    }
    let input = fields.required(FIRST, |value| compiler.plain(value))?;
    let object = fields.required(&["object"], Tree::read)?;
    check(move |player| {
        let text = player.plain(&input)?;
        Some(match object {
            Object::Int => text.parse::<i32>().is_ok(),
            Object::Double => spelling::number(&text).is_some(),
            Object::Uuid => text.parse::<uuid::Uuid>().is_ok(),
            Object::Player => {
                player.online_players.is_online(&text)
                    || text.parse().is_ok_and(|id| player.online_players.name_of(id).is_some())
            }
        })
    })
}
