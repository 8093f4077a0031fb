//! Conditions on values and texts.

use std::cmp::Ordering;
use std::str::FromStr;

use super::{Kind, Test, Truth, check};
use crate::lang::compiler::Compiler;
use crate::lang::money::Amount;
use crate::lang::script::Script;
use crate::yaml::tree::{Fields, Keys, Read, Tree};
use crate::yaml::{deserialize_from_str, spelling};

const FIRST: Keys = &["input", "first", "1"];
const SECOND: Keys = &["output", "second", "2"];
const SIGN: Keys = &["comparison", "operation", "oper", "o"];

pub const KINDS: &[Kind] = &[
    (&["compare"], |fields, compiler| compare(fields, compiler, None)),
    (&["string-equals"], |fields, compiler| texts(fields, compiler, |a, b| a == b)),
    (&["string-equals-ignorecase"], |fields, compiler| texts(fields, compiler, equal_but_for_case)),
    (&["string-contains"], |fields, compiler| texts(fields, compiler, |a, b| a.contains(b))),
    (&["placeholder"], |fields, compiler| match fields.flag(&["strict"])? {
        true => texts(fields, compiler, |a, b| a == b),
        false => texts(fields, compiler, equal_but_for_case),
    }),
    (&["string-length"], length),
    (&["regex", "regex-matches"], regex),
    (&["is-object"], is_object),
    (&["javascript", "js"], |fields, compiler| {
        fields.need_rest(&["expression", "script"], |source| Script::compile(source, compiler)).map(Test::Script)
    }),
];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sign {
    Equal,
    Unequal,
    AtLeast,
    AtMost,
    Above,
    Below,
}

impl FromStr for Sign {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        Ok(match text.trim() {
            "==" | "=" => Self::Equal,
            "!=" => Self::Unequal,
            ">=" => Self::AtLeast,
            "<=" => Self::AtMost,
            ">" => Self::Above,
            "<" => Self::Below,
            _ => return Err(format!("`{text}` is not one of == != >= <= > <")),
        })
    }
}

deserialize_from_str!(Sign);

impl Sign {
    pub fn read(fields: &mut Fields, default: Self) -> Read<Self> {
        Ok(fields.setting(SIGN)?.unwrap_or(default))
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
    pub fn holds_of_texts(self, left: &str, right: &str) -> Truth {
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
            .map_or_else(|| equal_but_for_case(left, right), |(a, b)| a == b);
        matches!(self, Self::Equal | Self::Unequal).then_some(equal == (self == Self::Equal))
    }
}

fn equal_but_for_case(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}

/// Parses a comparison whose `type` is its operator, such as `>=`.
pub fn by_sign(name: &str, fields: &mut Fields, compiler: &mut Compiler) -> Read<Option<Test>> {
    name.parse().ok().map(|sign| compare(fields, compiler, Some(sign))).transpose()
}

fn compare(fields: &mut Fields, compiler: &mut Compiler, sign: Option<Sign>) -> Read<Test> {
    let left = fields.need(FIRST, |value| compiler.plain(value))?;
    let Some(right) = fields.next(SECOND, |value| compiler.plain(value))? else {
        return check(move |subject| spelling::boolean(&subject.plain(&left)?));
    };
    let sign = sign.or(fields.next(SIGN, Tree::read)?).unwrap_or(Sign::Equal);
    check(move |subject| sign.holds_of_texts(&subject.plain(&left)?, &subject.plain(&right)?))
}

fn texts(fields: &mut Fields, compiler: &mut Compiler, holds: fn(&str, &str) -> bool) -> Read<Test> {
    let left = fields.need(FIRST, |value| compiler.plain(value))?;
    let right = fields.need(SECOND, |value| compiler.plain(value))?;
    check(move |subject| Some(holds(&subject.plain(&left)?, &subject.plain(&right)?)))
}

fn length(fields: &mut Fields, compiler: &mut Compiler) -> Read<Test> {
    let input = fields.need(FIRST, |value| compiler.plain(value))?;
    let range =
        fields.next(&["min"], Tree::read)?.unwrap_or(0)..=fields.next(&["max"], Tree::read)?.unwrap_or(usize::MAX);
    check(move |subject| Some(range.contains(&subject.plain(&input)?.chars().count())))
}

fn regex(fields: &mut Fields, compiler: &mut Compiler) -> Read<Test> {
    let input = fields.need(FIRST, |value| compiler.plain(value))?;
    let regex = fields.need(&["regex"], |written| Ok(compiler.regexes.compile(&written.read::<String>()?)?))?;
    check(move |subject| Some(regex.is_match(&subject.plain(&input)?)))
}

fn is_object(fields: &mut Fields, compiler: &mut Compiler) -> Read<Test> {
    #[derive(serde::Deserialize)]
    #[serde(rename_all = "lowercase")]
    enum Object {
        Int,
        Double,
        Uuid,
        Player,
    }
    let input = fields.need(FIRST, |value| compiler.plain(value))?;
    let object = fields.need(&["object"], Tree::read)?;
    check(move |subject| {
        let text = subject.plain(&input)?;
        Some(match object {
            Object::Int => text.parse::<i32>().is_ok(),
            Object::Double => spelling::number(&text).is_some(),
            Object::Uuid => text.parse::<uuid::Uuid>().is_ok(),
            Object::Player => {
                subject.census.is_online(&text) || text.parse().is_ok_and(|id| subject.census.name_of(id).is_some())
            }
        })
    })
}
