//! Parses one-line conditions, such as `level >= 30 and permission('vip')`, and converts them to the structured form.

use crate::lang::plugin_extensions::PluginExtensions;
use crate::yaml::tree::{ParseError, ParseResult, Tree};

const MAX_DEPTH: usize = 64;
/// Longer operators come first, so that `>=` is not read as `>`.
const OPERATORS: [&str; 7] = ["==", "!=", ">=", "<=", ">", "<", "="];
const WORD_OPERATORS: [(&str, &str); 2] = [("contains", "string-contains"), ("matches", "regex")];

/// The logical operators, from lowest to highest precedence.
const JOINERS: [(Joiner, &[&str]); 3] =
    [(Joiner::Any, &["or", "||", "|"]), (Joiner::One, &["xor", "^"]), (Joiner::All, &["and", "&&", "&"])];

#[derive(Clone, Copy)]
pub enum Joiner {
    Any,
    One,
    All,
}

pub enum Expression {
    Group(Joiner, Vec<Expression>),
    Not(Box<Expression>),
    Comparison(Box<Expression>, &'static str, Box<Expression>),
    Call {
        name: String,
        positional: Vec<Tree>,
        named: Vec<(String, Tree)>,
    },
    Word(String),
    /// A number, a quoted text or a `%placeholder%`.
    Literal(String),
}

#[derive(Debug, thiserror::Error)]
enum ExpressionError {
    #[error("`{0}` is not expected here")]
    Unexpected(String),
    #[error("`{0}` is missing")]
    MissingToken(String),
    #[error("a value is missing")]
    MissingValue,
    #[error("a closing {0} is missing")]
    Unclosed(char),
    #[error("an argument must be a number, a text or a list")]
    InvalidArgument,
    #[error("brackets and `not` are nested more than {MAX_DEPTH} deep")]
    TooDeep,
}

pub fn parse(line: &str) -> ParseResult<Expression> {
    let mut parser = Parser { rest: line, depth: 0 };
    let expression = parser.joined(0).and_then(|expression| match parser.rest.trim() {
        "" => Ok(expression),
        rest => Err(ExpressionError::Unexpected(rest.to_owned())),
    });
    expression.map_err(|error| {
        let shown = &line[..line.floor_char_boundary(200)];
        ParseError::new(format!(
            "{error}, in `{shown}`. Write a condition like this: level >= 30 and permission('vip')"
        ))
    })
}

pub fn to_tree(line: &str, provided: &PluginExtensions) -> ParseResult<Tree> {
    parse(line)?.into_condition(provided)
}

struct Parser<'a> {
    rest: &'a str,
    depth: usize,
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || "_-.:".contains(c)
}

impl Parser<'_> {
    /// Consumes an operator or a whole word if it comes next, and returns whether it did.
    fn eat(&mut self, token: &str) -> bool {
        let rest = self.rest.trim_start();
        let Some((head, after)) = rest.split_at_checked(token.len()) else { return false };
        let found = head.eq_ignore_ascii_case(token)
            && !(token.ends_with(is_word_character) && after.starts_with(is_word_character));
        if found {
            self.rest = after;
        }
        found
    }

    fn expect(&mut self, token: &str) -> Result<(), ExpressionError> {
        self.eat(token).then_some(()).ok_or_else(|| ExpressionError::MissingToken(token.to_owned()))
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T, ExpressionError>) -> Result<T, ExpressionError> {
        self.depth += 1;
        let parsed = if self.depth > MAX_DEPTH { Err(ExpressionError::TooDeep) } else { parse(self) };
        self.depth -= 1;
        parsed
    }

    fn joined(&mut self, level: usize) -> Result<Expression, ExpressionError> {
        let Some((joiner, spellings)) = JOINERS.get(level) else { return self.single() };
        let mut members = vec![self.joined(level + 1)?];
        while spellings.iter().any(|spelling| self.eat(spelling)) {
            members.push(self.joined(level + 1)?);
        }
        Ok(if members.len() == 1 { members.remove(0) } else { Expression::Group(*joiner, members) })
    }

    fn single(&mut self) -> Result<Expression, ExpressionError> {
        if self.eat("not") || self.eat("!") {
            return Ok(Expression::Not(self.nested(Self::single)?.into()));
        }
        if self.eat("(") {
            let inner = self.nested(|parser| parser.joined(0))?;
            return self.expect(")").map(|()| inner);
        }
        let left = self.operand()?;
        match OPERATORS.into_iter().chain(WORD_OPERATORS.map(|(word, _)| word)).find(|operator| self.eat(operator)) {
            Some(operator) => Ok(Expression::Comparison(left.into(), operator, self.operand()?.into())),
            None => Ok(left),
        }
    }

    fn operand(&mut self) -> Result<Expression, ExpressionError> {
        let rest = self.rest.trim_start();
        if let Some((open, close)) =
            [('\'', '\''), ('"', '"'), ('%', '%'), ('{', '}')].into_iter().find(|(open, _)| rest.starts_with(*open))
        {
            let (inside, after) = rest[1..].split_once(close).ok_or(ExpressionError::Unclosed(close))?;
            self.rest = after;
            return Ok(Expression::Literal(if "%{".contains(open) { format!("%{inside}%") } else { inside.into() }));
        }
        let (word, after) = rest.split_at(rest.find(|c| !is_word_character(c)).unwrap_or(rest.len()));
        self.rest = after;
        match word.chars().next() {
            None => Err(ExpressionError::MissingValue),
            Some('0'..='9' | '-' | '.') => Ok(Expression::Literal(word.into())),
            Some(_) if self.eat("(") => self.call(word),
            Some(_) => Ok(Expression::Word(word.into())),
        }
    }

    fn call(&mut self, name: &str) -> Result<Expression, ExpressionError> {
        let mut positional = Vec::new();
        let mut named = Vec::new();
        self.separated(")", |parser| {
            match (parser.argument()?, parser.eat("=")) {
                (Tree::Scalar(key), true) => named.push((key, parser.argument()?)),
                (value, _) => positional.push(value),
            }
            Ok(())
        })?;
        Ok(Expression::Call { name: name.into(), positional, named })
    }

    fn argument(&mut self) -> Result<Tree, ExpressionError> {
        if self.eat("[") {
            let mut items = Vec::new();
            self.nested(|parser| parser.separated("]", |parser| parser.argument().map(|item| items.push(item))))?;
            return Ok(Tree::List(items));
        }
        match self.nested(Self::operand)? {
            Expression::Word(text) | Expression::Literal(text) => Ok(Tree::Scalar(text)),
            _ => Err(ExpressionError::InvalidArgument),
        }
    }

    fn separated(
        &mut self,
        close: &str,
        mut item: impl FnMut(&mut Self) -> Result<(), ExpressionError>,
    ) -> Result<(), ExpressionError> {
        while !self.eat(close) {
            item(self)?;
            if !self.eat(",") {
                return self.expect(close);
            }
        }
        Ok(())
    }
}

impl Expression {
    fn into_condition(self, provided: &PluginExtensions) -> ParseResult<Tree> {
        let kind = |name: &str, positional| Tree::Map(vec![(name.to_owned(), Tree::List(positional))]);
        Ok(match self {
            Self::Group(joiner, members) => kind(
                ["any", "xor", "all"][joiner as usize],
                members.into_iter().map(|member| member.into_condition(provided)).collect::<Result<_, _>>()?,
            ),
            Self::Not(inner) => kind("not", vec![inner.into_condition(provided)?]),
            Self::Comparison(left, operator, right) => {
                match WORD_OPERATORS.iter().find(|(word, _)| *word == operator) {
                    Some((_, name)) => kind(name, vec![left.into_value()?, right.into_value()?]),
                    None => kind("compare", vec![left.into_value()?, right.into_value()?, operator.into()]),
                }
            }
            Self::Call { name, .. } if !super::is_kind(&name, provided) => {
                return Err(super::unknown_kind(&name, provided));
            }
            Self::Call { name, positional, named } => {
                Tree::Map([(name, Tree::List(positional))].into_iter().chain(named).collect())
            }
            Self::Word(name) if super::is_kind(&name, provided) => kind(&name, Vec::new()),
            value => kind("compare", vec![value.into_value()?]),
        })
    }

    /// A word is a placeholder's name, and `variable('x')` is the placeholder `variable_x`.
    fn into_value(self) -> ParseResult<Tree> {
        match self {
            Self::Literal(text) => Ok(Tree::Scalar(text)),
            Self::Word(word) if crate::yaml::spelling::boolean(&word).is_some() => Ok(Tree::Scalar(word)),
            Self::Word(name) => Ok(Tree::Scalar(format!("%{name}%"))),
            Self::Call { name, positional, named } => match (&positional[..], named.is_empty()) {
                ([Tree::Scalar(parameter)], true)
                    if parameter.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c)) =>
                {
                    Ok(Tree::Scalar(format!("%{name}_{parameter}%")))
                }
                _ => Err(ParseError::new(format!(
                    "in a comparison, `{name}` takes one name, for example: variable('kills') > 5"
                ))),
            },
            _ => Err(ParseError::new("only values can be compared, for example: level >= 30")),
        }
    }
}
