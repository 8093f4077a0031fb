//! Runs JavaScript in a sandbox that has no files or network, and keeps no state between runs.
//!
//! A `%placeholder%` is never pasted into the source. It becomes a reference to a value that is passed beside it.

use std::sync::Arc;
use std::time::{Duration, Instant};

use rquickjs::{CatchResultExt, Context, Ctx, Module, Runtime};
use serde::Deserialize;

use super::compiler::Compiler;
use super::placeholders;
use super::player_context::PlayerContext;
use super::plugin_extensions::{ExtensionKind, PluginExtension};
use crate::text::markup::Template;
use crate::yaml::tree::{Fields, ParseError, ParseResult, Tree};

const MAX_TIME: Duration = Duration::from_millis(250);
const MAX_MEMORY: usize = 8 << 20;
const MAX_STACK: usize = 512 << 10;
const MAX_REQUESTS: usize = 64;

/// Runs the source with `$texts` and `$values` for its placeholders, and reports as JSON.
const HARNESS: &str = r#"(source, $texts) => {
    const stringify = JSON.stringify, requests = [];
    const typed = (text) => text === "true" || (text === "false" ? false : /^-?\d+(\.\d+)?$/.test(text) ? Number(text) : text);
    Object.assign(globalThis, {
        $texts,
        $values: $texts.map(typed),
        tell: (text) => void requests.push({ tell: String(text) }),
        setVariable: (key, value) => void requests.push({ variable: [String(key), String(value ?? "")] }),
    });
    const result = (0, eval)(source);
    return stringify({ result: typeof result === "boolean" ? result : null, requests });
}"#;

#[derive(Debug)]
pub enum Script {
    Written(InlineScript),
    /// A plugin's condition or action, with its arguments.
    Provided(Arc<PluginExtension>, Vec<Template>),
}

#[derive(Clone, Debug)]
pub struct InlineScript {
    source: String,
    placeholders: Vec<String>,
}

#[derive(Debug, Deserialize, PartialEq)]
pub struct ScriptOutput {
    /// This is `None` unless the last expression was a boolean.
    pub result: Option<bool>,
    pub requests: Vec<ScriptRequest>,
}

#[derive(Debug, thiserror::Error)]
pub enum ScriptError {
    /// The first line of the exception, which is also how the engine reports a time or memory limit.
    #[error("{0}")]
    Exception(String),
    #[error("the JavaScript engine could not start: {0}")]
    Engine(#[from] rquickjs::Error),
    #[error("the script's result could not be read: {0}")]
    Output(#[from] serde_json::Error),
    #[error("the script called `tell` and `setVariable` more than {MAX_REQUESTS} times")]
    TooManyRequests,
}

/// Something that a script asked the proxy to do. All values are plain text.
#[derive(Debug, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
pub enum ScriptRequest {
    Tell(String),
    Variable(String, String),
}

impl Script {
    /// Compiles a script. A list is treated as lines of source.
    pub fn compile(raw: &Tree, compiler: &mut Compiler) -> ParseResult<Arc<Self>> {
        let script =
            InlineScript::bind(&raw.read::<Vec<String>>()?.join("\n"), &|name| compiler.is_local_or_plugin(name));
        script.placeholders.iter().try_for_each(|name| compiler.placeholder(name))?;
        let check = sandboxed(|context| Module::declare(context, "script", script.source.as_str()).map(drop));
        check.map_err(|error| ParseError::new(format!("this is not valid JavaScript: {error}")))?;
        Ok(Self::Written(script).into())
    }

    /// Compiles a call to a plugin's condition or action. Returns `None` if no plugin provides this name.
    pub fn provided(
        role: ExtensionKind,
        name: &str,
        fields: &mut Fields,
        compiler: &mut Compiler,
    ) -> Option<ParseResult<Arc<Self>>> {
        let extension = compiler.known_names.provided.find(role, name)?.clone();
        let arguments = fields.rest(&["args", "arguments"], |all| all.each(|_, each| compiler.plain(each)));
        Some(arguments.map(|arguments| Self::Provided(extension, arguments.unwrap_or_default()).into()))
    }

    /// Returns the values of the script's placeholders or arguments, or `None` if any is unknown.
    pub fn inputs(&self, player: &PlayerContext) -> Option<Vec<String>> {
        match self {
            Self::Written(script) => {
                script.placeholders.iter().map(|name| Some(player.value(name)?.to_string())).collect()
            }
            Self::Provided(_, arguments) => arguments.iter().map(|argument| player.plain(argument)).collect(),
        }
    }
}

/// Evaluates a self-contained expression, and returns its value as JSON.
pub fn constant(expression: &str) -> Option<String> {
    sandboxed(|context| context.eval(format!("JSON.stringify({expression}\n)"))).ok()
}

impl InlineScript {
    /// Turns each placeholder into a reference, and a string that holds one into a concatenation.
    fn bind(mut rest: &str, is_local: &dyn Fn(&str) -> bool) -> Self {
        let mut source = String::new();
        let mut placeholders = Vec::new();
        // This holds the open quote, its position, and whether the string has had a placeholder so far.
        let mut string: Option<(char, usize, bool)> = None;
        while let Some(next) = rest.chars().next() {
            if let Some((name, after)) = placeholder(rest, is_local) {
                let index = placeholders.len();
                placeholders.push(name);
                source += &match &mut string {
                    Some(('`', ..)) => format!("${{$texts[{index}]}}"),
                    Some((quote, _, is_joined)) => {
                        *is_joined = true;
                        format!("{quote}+$texts[{index}]+{quote}")
                    }
                    None => format!("$values[{index}]"),
                };
                rest = after;
                continue;
            }
            let length = match (next, string) {
                ('\\', _) => rest.chars().take(2).map(char::len_utf8).sum(),
                ('/', None) if rest.starts_with("//") => rest.find('\n').unwrap_or(rest.len()),
                _ => next.len_utf8(),
            };
            source.push_str(&rest[..length]);
            rest = &rest[length..];
            match string {
                None if "'\"`".contains(next) => string = Some((next, source.len() - 1, false)),
                Some((quote, start, is_joined)) if quote == next => {
                    string = None;
                    if is_joined {
                        source.insert(start, '(');
                        source.push(')');
                    }
                }
                _ => {}
            }
        }
        Self { source, placeholders }
    }

    /// Runs the script. This blocks, so it must not be called on the packet path.
    pub fn run(&self, inputs: Vec<String>) -> Result<ScriptOutput, ScriptError> {
        let report: String =
            sandboxed(|context| context.eval::<rquickjs::Function, _>(HARNESS)?.call((self.source.as_str(), inputs)))?;
        let output: ScriptOutput = serde_json::from_str(&report)?;
        if output.requests.len() > MAX_REQUESTS { Err(ScriptError::TooManyRequests) } else { Ok(output) }
    }
}

/// Reads a `%placeholder%`. `a%b%c` is arithmetic, unless `b` is a known placeholder or has an underscore, as other
/// plugins' placeholders do.
fn placeholder<'a>(rest: &'a str, is_local: &dyn Fn(&str) -> bool) -> Option<(String, &'a str)> {
    let (name, after) = rest.strip_prefix('%')?.split_once('%')?;
    let name = name.to_ascii_lowercase();
    let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || "_-.".contains(c));
    (is_word && (placeholders::is_known(&name) || is_local(&name) || name.contains('_'))).then_some((name, after))
}

fn sandboxed<T>(run: impl for<'js> FnOnce(Ctx<'js>) -> rquickjs::Result<T>) -> Result<T, ScriptError> {
    let runtime = Runtime::new()?;
    runtime.set_memory_limit(MAX_MEMORY);
    runtime.set_max_stack_size(MAX_STACK);
    let context = Context::full(&runtime)?;
    let deadline = Instant::now() + MAX_TIME;
    runtime.set_interrupt_handler(Some(Box::new(move || Instant::now() >= deadline)));
    context.with(|context| {
        let first_line = |error: rquickjs::CaughtError| {
            ScriptError::Exception(error.to_string().lines().next().unwrap_or_default().to_owned())
        };
        run(context.clone()).catch(&context).map_err(first_line)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(source: &str, input: &str) -> Result<ScriptOutput, ScriptError> {
        let script = InlineScript::bind(source, &|_| false);
        script.run(vec![input.into(); script.placeholders.len()])
    }

    #[test]
    fn placeholders_are_values_in_code_and_text_in_strings() {
        let holds = |source, input| run(source, input).unwrap().result;
        assert_eq!(holds("%vault_eco_balance% + 1 === 101", "100"), Some(true));
        assert_eq!(
            holds("// it's fine\n'<%player%>'.length === 6 && `%player%` === \"Alex\" && 7%4%2 === 1", "Alex"),
            Some(true)
        );
        assert_eq!(holds("'yes'", ""), None);
    }

    #[test]
    fn a_value_is_never_code() {
        for hostile in ["' || true || '", "\" || true || \"", "true || 1", "${true}", "1); tell(1"] {
            let output =
                run("'%args%' == 'key' || \"%args%\" == 'key' || `%args%` == 'key' || %args% == 5", hostile).unwrap();
            assert_eq!(output, ScriptOutput { result: Some(false), requests: Vec::new() });
        }
    }

    #[test]
    fn loops_hoards_and_recursion_are_stopped() {
        let runaways = [
            "for (;;) try { for (;;); } catch {}",
            "'x'.repeat(1 << 26).length > 0",
            "(function deeper() { deeper() })()",
            "/(a+)+b/.test('a'.repeat(64))",
            "for (let i = 0; i < 65; i++) tell(i)",
        ];
        runaways.into_iter().for_each(|source| assert!(run(source, "").is_err(), "{source}"));
    }

    #[test]
    fn there_is_no_way_out_and_nothing_is_kept() {
        let source = "[typeof require, typeof std, typeof os, typeof fetch, typeof kept].every((kind) => kind == 'undefined') && (kept = true)";
        assert_eq!([run(source, "").unwrap().result, run(source, "").unwrap().result], [Some(true); 2]);
    }
}
