//! Conditions, in one line or as a structure.
//!
//! A condition is true, false or unknown. The negation of unknown is still unknown, and a rule treats unknown as a
//! denial.

mod comparisons;
mod expression;
mod items;
mod player;
mod surroundings;

use std::sync::Arc;

use super::actions::Actions;
use super::compiler::Compiler;
use super::player_context::PlayerContext;
use super::plugin_extensions::{ExtensionKind, PluginExtensions};
use super::script::Script;
use crate::yaml::spelling::{self, same_key};
use crate::yaml::tree::{Fields, Keys, ParseError, ParseResult, Tree};

/// The result of a condition. `None` means unknown.
pub type Truth = Option<bool>;

#[derive(Debug)]
pub struct Condition {
    test: Test,
    negated: bool,
    /// Whether this condition counts towards its group's minimum, instead of being required.
    optional: bool,
    /// Whether the default denial message is suppressed.
    quiet: bool,
    reads_backend_balance: bool,
    on_success: Actions,
    on_denial: Actions,
}

type Check = Box<dyn Fn(&PlayerContext) -> Truth + Send + Sync>;

enum Test {
    Check(Check),
    Script(Arc<Script>),
    Group { members: Vec<Condition>, quota: Quota, stops_early: bool, stops_at_failure: bool },
}

impl std::fmt::Debug for Test {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Test")
    }
}

/// How many of a group's members must hold.
#[derive(Clone, Copy)]
struct Quota {
    min: usize,
    max: usize,
}

impl Quota {
    fn at_least(min: usize) -> Self {
        Self { min, max: usize::MAX }
    }

    /// Returns `None` if the result depends on members whose value is unknown.
    fn evaluate_all(self, truths: &[Truth]) -> Truth {
        let known_true = truths.iter().filter(|truth| **truth == Some(true)).count();
        let maybe_true = truths.iter().filter(|truth| **truth != Some(false)).count();
        match (known_true >= self.min && maybe_true <= self.max, maybe_true < self.min || known_true > self.max) {
            (false, false) => None,
            (holds, _) => Some(holds),
        }
    }
}

/// A condition's names, and the function that parses its parameters.
type ConditionSyntax = (Keys, fn(&mut Fields, &mut Compiler) -> ParseResult<Test>);

fn check(check: impl Fn(&PlayerContext) -> Truth + Send + Sync + 'static) -> ParseResult<Test> {
    Ok(Test::Check(Box::new(check)))
}

const MEMBERS: Keys = &["conditions", "requirements"];
const GROUPS: &[ConditionSyntax] = &[
    (&["all", "and", "and-logic", "requirements", "conditions"], |fields, compiler| group(fields, compiler, None)),
    (&["any", "or", "or-logic"], |fields, compiler| group(fields, compiler, Some(Quota::at_least(1)))),
    (&["none", "not"], |fields, compiler| group(fields, compiler, Some(Quota { min: 0, max: 0 }))),
    (&["xor"], |fields, compiler| group(fields, compiler, Some(Quota { min: 1, max: 1 }))),
    (&["at-least"], |fields, compiler| {
        let min = fields.required(&["minimum"], Tree::read)?;
        group(fields, compiler, Some(Quota::at_least(min)))
    }),
];

fn kinds() -> impl Iterator<Item = &'static ConditionSyntax> {
    [GROUPS, comparisons::KINDS, player::KINDS, items::KINDS, surroundings::KINDS].into_iter().flatten()
}

fn kind(name: &str) -> Option<&'static ConditionSyntax> {
    kinds().find(|(names, _)| names.iter().any(|each| same_key(each, name)))
}

/// The names of each built-in kind.
pub fn kind_names() -> impl Iterator<Item = Keys> {
    kinds().map(|(names, _)| *names)
}

/// Whether the value of this key is a list of other conditions.
pub fn is_group(key: &str) -> bool {
    kind(key).is_some_and(|(names, _)| names[0] != "at-least" && GROUPS.iter().any(|(group, _)| group == names))
}

pub fn is_built_in(name: &str) -> bool {
    kind(name).is_some()
}

fn is_kind(name: &str, provided: &PluginExtensions) -> bool {
    is_built_in(name) || provided.find(ExtensionKind::Condition, name).is_some()
}

fn unknown_kind(name: &str, provided: &PluginExtensions) -> ParseError {
    let known = kinds().flat_map(|(names, _)| names.iter().map(|name| name as &str));
    spelling::unknown("condition", name, known.chain(provided.names(ExtensionKind::Condition))).into()
}

/// Returns `None` if no condition has this name.
fn build(name: &str, fields: &mut Fields, compiler: &mut Compiler) -> Option<ParseResult<Test>> {
    match kind(name) {
        Some((_, build)) => Some(build(fields, compiler)),
        None => {
            Script::provided(ExtensionKind::Condition, name, fields, compiler).map(|script| script.map(Test::Script))
        }
    }
}

fn group(fields: &mut Fields, compiler: &mut Compiler, quota: Option<Quota>) -> ParseResult<Test> {
    let mut members = fields.required_rest(MEMBERS, |raw| members(raw, compiler))?;
    let minimum = if quota.is_none() { fields.setting(&["minimum", "minimum-requirements"])? } else { None };
    let quota = quota.or(minimum.map(Quota::at_least));
    match (quota, members.iter().any(|member| member.optional)) {
        (Some(_), false) => members.iter_mut().for_each(|member| member.optional = true),
        (None, true) => {
            return Err(ParseError::new(
                "`optional` needs a `minimum`. Add one next to the list of conditions, for example: `minimum: 1`",
            ));
        }
        _ => {}
    }
    let quota = quota.unwrap_or(Quota::at_least(0));
    if quota.min > members.iter().filter(|member| member.optional).count() {
        return Err(ParseError::new(format!(
            "{} of these conditions must be true, but there are not that many. Lower the minimum.",
            quota.min
        )));
    }
    Ok(Test::Group {
        members,
        quota,
        stops_early: fields.flag(&["stop-at-success"])?,
        stops_at_failure: fields.flag(&["stop-at-failure"])?,
    })
}

/// Compiles a list of conditions, a map of named conditions, or a single condition.
fn members(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Vec<Condition>> {
    let is_named = |(key, value): &(String, Tree)| {
        let is_kind = |name| is_kind(name, &compiler.known_names.provided);
        value.get("type").text().is_some_and(is_kind) || (!is_kind(key) && !same_key(key, "type"))
    };
    match raw {
        Tree::Map(entries) if !entries.iter().all(is_named) => Ok(vec![Condition::compile(raw, compiler)?]),
        _ => raw.each(|_, member| Condition::compile(member, compiler)),
    }
}

/// The result of evaluating a condition.
#[derive(Default)]
pub struct Evaluation {
    pub truth: Truth,
    /// The success and deny actions to run, in order.
    pub follow_ups: Vec<Actions>,
    /// Whether to skip the default denial message, because deny actions replace it or the condition is quiet.
    pub is_explained: bool,
}

impl Condition {
    fn of(test: Test) -> Self {
        Self {
            test,
            negated: false,
            optional: false,
            quiet: false,
            reads_backend_balance: false,
            on_success: Actions::default(),
            on_denial: Actions::default(),
        }
    }

    fn all_of(members: Vec<Self>) -> Self {
        Self {
            reads_backend_balance: members.iter().any(Self::reads_backend_balance),
            ..Self::of(Test::Group { members, quota: Quota::at_least(0), stops_early: false, stops_at_failure: false })
        }
    }

    pub fn compile(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        match raw {
            Tree::Scalar(line) => Self::compile(&expression::to_tree(line, &compiler.known_names.provided)?, compiler)
                .map_err(ParseError::without_key_path),
            // When `all`, `any` and `none` are in one map, each of them must hold.
            Tree::Map(entries)
                if entries.len() > 1
                    && entries.iter().all(|(key, _)| ["all", "any", "none"].iter().any(|each| same_key(each, key))) =>
            {
                let members = entries.iter().map(|entry| Self::from_map(&Tree::Map(vec![entry.clone()]), compiler));
                Ok(Self::all_of(members.collect::<ParseResult<_>>()?))
            }
            Tree::Map(_) => Self::from_map(raw, compiler),
            _ => raw.each(|_, member| Self::compile(member, compiler)).map(Self::all_of),
        }
    }

    /// Compiles the condition in a rule's or an action's fields, if there is one.
    pub fn from_fields(fields: &mut Fields, compiler: &mut Compiler) -> ParseResult<Option<Arc<Self>>> {
        Self::under(fields, &["condition", "conditions", "requirements"], compiler)
    }

    pub fn under(fields: &mut Fields, keys: Keys, compiler: &mut Compiler) -> ParseResult<Option<Arc<Self>>> {
        fields.named(keys, |raw| Self::compile(raw, compiler).map(Arc::new))
    }

    fn from_map(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Self> {
        let mut fields = Fields::of(raw);
        let reads_before = compiler.backend_balance_reads;
        let (test, is_inverted) = Self::read_test(&mut fields, compiler)?;
        let reads_backend_balance = compiler.backend_balance_reads > reads_before;
        let differs = |raw: &Tree| match raw.read::<String>()?.as_str() {
            sign @ ("==" | "!=") => Ok(sign == "!="),
            other => Err(ParseError::new(format!("this condition cannot compare with `{other}`. Use == or !=."))),
        };
        let mut actions = |keys| Actions::from_fields(&mut fields, keys, compiler);
        let condition = Self {
            test,
            reads_backend_balance,
            on_success: actions(&["success-actions", "success-commands"])?,
            on_denial: actions(&["deny-actions", "deny-commands"])?,
            negated: is_inverted ^ fields.flag(&["negate"])? ^ fields.named(&["comparison"], differs)?.unwrap_or(false),
            optional: fields.flag(&["optional"])?,
            quiet: fields.setting(&["send-denial-message"])? == Some(false),
        };
        fields.finish().map(|()| condition)
    }

    /// Parses the test, and returns whether it is inverted. Its kind is either one of its keys or the value of `type`,
    /// where a leading `!` inverts it.
    fn read_test<'a>(fields: &mut Fields<'a>, compiler: &mut Compiler) -> ParseResult<(Test, bool)> {
        let provided = &compiler.known_names.provided;
        let build = |name: &str, fields: &mut Fields, compiler: &mut Compiler| {
            build(name, fields, compiler).unwrap_or_else(|| Err(unknown_kind(name, provided).under("type")))
        };
        if let Some(name) = fields.setting::<String>(&["type"])? {
            if let Some(test) = comparisons::from_operator(&name, fields, compiler)? {
                return Ok((test, false));
            }
            return Ok((build(name.trim_start_matches('!'), fields, compiler)?, name.starts_with('!')));
        }
        let Some(key) = fields.keys().find(|key| is_kind(key, provided)) else {
            let first = fields.keys().next().unwrap_or_default();
            return Err(unknown_kind(first, provided).under(first));
        };
        let value = fields.remove(key);
        if matches!(value, Tree::Map(_)) && !is_group(key) {
            let mut inner = Fields::of(value);
            let test = build(key, &mut inner, compiler).and_then(|test| inner.finish().map(|()| test));
            return Ok((test.map_err(|error| error.under(key))?, false));
        }
        // A condition without parameters can take a boolean, as in `sneaking: false`.
        if let Some(wanted) = value.text().and_then(spelling::boolean)
            && let Ok(test) = build(key, &mut Fields::of(&Tree::Null), compiler)
        {
            return Ok((test, !wanted));
        }
        fields.set_positional(key, value.items().to_vec());
        Ok((build(key, fields, compiler)?, false))
    }

    /// Whether a backend must be asked for the player's balance before this is evaluated.
    pub fn reads_backend_balance(&self) -> bool {
        self.reads_backend_balance
    }

    /// The scripts that must be run, off the packet path, before [`Condition::evaluate`] can use their results.
    pub fn scripts(&self) -> Vec<Arc<Script>> {
        match &self.test {
            Test::Check(_) => Vec::new(),
            Test::Script(script) => vec![script.clone()],
            Test::Group { members, .. } => members.iter().flat_map(Self::scripts).collect(),
        }
    }

    pub fn evaluate(&self, player: &PlayerContext, answers: &[(Arc<Script>, Truth)]) -> Evaluation {
        let mut evaluation = Evaluation { is_explained: self.quiet, ..Evaluation::default() };
        evaluation.truth = self.truth(player, answers, &mut evaluation);
        evaluation
    }

    fn truth(&self, player: &PlayerContext, answers: &[(Arc<Script>, Truth)], evaluation: &mut Evaluation) -> Truth {
        let truth = match &self.test {
            Test::Check(check) => check(player),
            Test::Script(script) => {
                answers.iter().find(|(each, _)| Arc::ptr_eq(each, script)).and_then(|(_, answer)| *answer)
            }
            Test::Group { members, quota, stops_early, stops_at_failure } => 'group: {
                let mut required = Vec::new();
                let mut optional = Vec::new();
                for member in members {
                    if !member.optional {
                        match member.truth(player, answers, evaluation) {
                            truth if *stops_at_failure && truth != Some(true) => break 'group truth,
                            truth => required.push(truth),
                        }
                    } else if !(*stops_early && quota.max == usize::MAX && quota.evaluate_all(&optional) == Some(true))
                    {
                        optional.push(member.truth(player, answers, evaluation));
                    }
                }
                required.push(quota.evaluate_all(&optional));
                Quota::at_least(required.len()).evaluate_all(&required)
            }
        };
        let truth = truth.map(|holds| holds != self.negated);
        let due = if truth == Some(true) { &self.on_success } else { &self.on_denial };
        if !due.is_empty() {
            evaluation.is_explained |= truth != Some(true);
            evaluation.follow_ups.push(due.clone());
        }
        truth
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lang::compiler::KnownNames;
    use crate::protocol::tracking::TrackedFacts;

    fn needs(yaml: &str) -> Result<TrackedFacts, String> {
        let known_names = KnownNames::default();
        let mut compiler = Compiler::new(&known_names);
        Condition::compile(&Tree::parse(yaml).unwrap(), &mut compiler).map_err(|error| error.message)?;
        Ok(compiler.needs.facts)
    }

    #[test]
    fn a_quota_is_unknown_only_when_the_unknown_members_matter() {
        let (yes, no) = (Some(true), Some(false));
        let (any, one) = (Quota::at_least(1), Quota { min: 1, max: 1 });
        assert_eq!(
            [
                any.evaluate_all(&[None, yes]),
                any.evaluate_all(&[None, no]),
                Quota::at_least(2).evaluate_all(&[None, no])
            ],
            [yes, None, no]
        );
        assert_eq!(
            [one.evaluate_all(&[yes, no]), one.evaluate_all(&[yes, None]), one.evaluate_all(&[yes, yes, None])],
            [yes, None, no]
        );
    }

    #[test]
    fn only_what_is_asked_about_is_needed() {
        assert_eq!(needs("permission('vip') and playtime > 60"), Ok(TrackedFacts::empty()));
        assert_eq!(needs("level >= 30 or holding('stick')"), Ok(TrackedFacts::INVENTORY));
        assert_eq!(needs("standing-on: stone"), Ok(TrackedFacts::STANDING));
    }

    #[test]
    fn mistakes_come_with_a_suggestion() {
        let cases = [
            ("levl >= 30", "unknown placeholder `levl`; did you mean `level`?"),
            ("permision('vip')", "did you mean `permission`?"),
            ("holding('diamnd')", "did you mean `diamond`?"),
            ("{ type: has item, material: stone, amont: 2 }", "unknown key `amont`; did you mean `amount`?"),
            ("{ type: has permission, permision: a }", "did you mean `permission`?"),
            ("level >=", "a value is missing"),
            ("(op", "`)` is missing"),
            ("op('x')", "more values than it takes"),
            ("region('spawn')", "unknown region `spawn`"),
            ("{ javascript: '1 +' }", "not valid JavaScript"),
            ("{ regex: [a, '('] }", "not a regular expression"),
            ("{ at-least: 3, conditions: [op] }", "there are not that many"),
        ];
        for (yaml, expected) in cases {
            let error = needs(yaml).unwrap_err();
            assert!(error.contains(expected), "{yaml}: {error}");
        }
        assert!(needs(&"not ".repeat(10_000)).unwrap_err().contains("nested"));
    }
}
