//! Describes a script error and its location.

use std::sync::LazyLock;

use regex::Regex;
use rquickjs::{Coerced, Object, Value};

use super::modules::RUNTIME_PREFIX;

const MAX_LENGTH: usize = 2000;

/// What a script threw.
pub struct ScriptError {
    /// The location, as `file:line`.
    pub location: Option<String>,
    pub what: String,
}

fn property(object: &Object, name: &str) -> Option<String> {
    let text = object.get::<_, Option<Coerced<String>>>(name);
    text.unwrap_or_else(|_| (object.ctx().catch(), None).1).map(|text| text.0)
}

/// Returns the location of the innermost stack frame in the plugin's own code.
fn location_in_stack(stack: &str) -> Option<String> {
    static FRAME: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)^\s*at (?:[^(\n]*\()?(.+?:\d+):\d+\)?$").expect("it is valid"));
    FRAME.captures_iter(stack).map(|frame| frame[1].to_owned()).find(|location| !location.starts_with(RUNTIME_PREFIX))
}

/// Returns the location at which a function is defined.
pub fn location_of(function: &Object) -> Option<String> {
    Some(format!("{}:{}", property(function, "fileName")?, property(function, "lineNumber")?))
}

/// Reduces text to one line of limited length, because it may contain players' input.
pub fn for_log(text: &str) -> String {
    text.chars().take(MAX_LENGTH).map(|c| if c.is_control() { ' ' } else { c }).collect()
}

impl ScriptError {
    const OUT_OF_MEMORY: &str = "InternalError: out of memory";

    pub fn of(thrown: &Value) -> Self {
        let error = thrown.as_object().and_then(|error| Some((error, property(error, "message")?)));
        match error {
            Some((error, message)) => Self {
                location: property(error, "stack").and_then(|stack| location_in_stack(&stack)),
                what: for_log(&format!("{}: {message}", property(error, "name").unwrap_or_default())),
            },
            // QuickJS throws `null` when it has no memory left even for an error object.
            None if thrown.is_null() => Self { location: None, what: Self::OUT_OF_MEMORY.into() },
            None => {
                let text = thrown.get::<Coerced<String>>().map_or_else(|_| thrown.type_name().into(), |text| text.0);
                Self { location: None, what: for_log(&format!("the plugin threw {text}")) }
            }
        }
    }

    pub fn is_out_of_memory(&self) -> bool {
        self.what == Self::OUT_OF_MEMORY
    }
}
