//! Rules that skip an action or stop a list, depending on the results of earlier actions.

use super::Action;
use crate::yaml::tree::{Fields, Keys, ParseResult};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FlowDecision {
    Run,
    Skip,
    /// Skips this action and all later ones.
    Stop,
}

#[derive(Debug)]
pub struct FlowRule {
    then: FlowDecision,
    which: FlowTarget,
    succeeded: bool,
}

#[derive(Debug)]
enum FlowTarget {
    Last,
    Any,
    Named(String),
}

/// Each row holds a decision, the result that triggers it, and the config keys that test the last action, any action
/// and a named action.
const RULES: [(FlowDecision, bool, [Keys; 3]); 4] = [
    (FlowDecision::Stop, true, [&["stop-if-last-success"], &["stop-if-any-success"], &["stop-if-success"]]),
    (FlowDecision::Stop, false, [&["stop-if-last-fail"], &["stop-if-any-fail"], &["stop-if-fail"]]),
    (FlowDecision::Skip, true, [&["skip-if-last-success"], &["skip-if-any-success"], &["skip-if-success"]]),
    (FlowDecision::Skip, false, [&["skip-if-last-fail"], &["skip-if-any-fail"], &["skip-if-fail"]]),
];

impl FlowRule {
    /// Reads the rules from the action's own keys and from its `flow` section.
    pub fn read_all(fields: &mut Fields) -> ParseResult<Vec<Self>> {
        let nested = fields.named(&["flow"], |flow| {
            let mut fields = Fields::of_map(flow)?;
            Self::read_all(&mut fields).and_then(|rules| fields.finish().map(|()| rules))
        });
        let mut rules = nested?.unwrap_or_default();
        for (then, succeeded, [last, any, named]) in RULES {
            let named = fields.setting::<String>(named)?.map(|name| FlowTarget::Named(name.to_lowercase()));
            let chosen =
                [fields.flag(last)?.then_some(FlowTarget::Last), fields.flag(any)?.then_some(FlowTarget::Any), named];
            rules.extend(chosen.into_iter().flatten().map(|which| Self { then, which, succeeded }));
        }
        Ok(rules)
    }

    pub fn refers_to(&self) -> Option<&str> {
        if let FlowTarget::Named(name) = &self.which { Some(name) } else { None }
    }
}

/// The actions of a list that have run, and whether each succeeded. A skipped action is not recorded.
#[derive(Default)]
pub struct FlowHistory<'a>(Vec<(&'a Action, bool)>);

impl<'a> FlowHistory<'a> {
    pub fn record(&mut self, action: &'a Action, succeeded: bool) {
        self.0.push((action, succeeded));
    }

    pub fn decision(&self, action: &Action) -> FlowDecision {
        let applies = |rule: &&FlowRule| {
            let mut alike = self.0.iter().enumerate().filter(|(_, (_, succeeded))| *succeeded == rule.succeeded);
            alike.any(|(index, (earlier, _))| match &rule.which {
                FlowTarget::Last => index + 1 == self.0.len(),
                FlowTarget::Any => true,
                FlowTarget::Named(name) => earlier.name.as_ref() == Some(name),
            })
        };
        action.flow.iter().filter(applies).map(|rule| rule.then).max().unwrap_or(FlowDecision::Run)
    }
}

impl Action {
    /// Whether the action has a rule that skips it after a success, which makes it a failure handler.
    pub fn handles_failure(&self) -> bool {
        self.flow.iter().any(|rule| rule.succeeded)
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::compile;
    use super::*;

    #[test]
    fn each_of_the_twelve_rules_looks_at_the_right_action() {
        // `first` succeeded, and then `second` failed.
        let decision = |rule: &str| {
            let actions = compile(&format!(
                "[{{ tell: a, id: first }}, {{ tell: b, id: second }}, {{ tell: c, flow: {{ {rule} }} }}]"
            ))
            .unwrap();
            FlowHistory(vec![(&actions[0], true), (&actions[1], false)]).decision(&actions[2])
        };
        for (verb, then) in [("stop", FlowDecision::Stop), ("skip", FlowDecision::Skip)] {
            for applies in ["last_fail: true", "any_fail: true", "any_success: true", "success: first", "fail: second"]
            {
                assert_eq!(decision(&format!("{verb}_if_{applies}")), then, "{applies}");
            }
            for other in ["last_success: true", "success: second", "fail: first", "any_fail: false"] {
                assert_eq!(decision(&format!("{verb}_if_{other}")), FlowDecision::Run, "{other}");
            }
        }
    }
}
