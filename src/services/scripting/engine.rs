//! A plugin's thread. It runs the script for each message or timer, and stops if the script exceeds a limit.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use governor::{DefaultDirectRateLimiter, Quota, RateLimiter};
use rquickjs::{Context, Ctx, Exception, Function, Module, Object, Runtime, Value};
use serde_json::json;
use tokio::sync::{Semaphore, mpsc};

use super::PluginError;
use super::fault::{self, ScriptError};
use super::instance::{PendingRequest, ReplySender, ScriptMessage};
use super::modules::{MAIN, Modules};
use crate::config::plugins::{Package, PluginSettings};
use crate::yaml::size::Size;

pub const THREAD_STACK: usize = 4 << 20;
const MAX_STACK: usize = 1 << 20;
/// The maximum size of a request, an answer, or the state that is kept across a reload.
const MAX_MESSAGE_BYTES: usize = 8 << 20;
/// The maximum total size of unanswered requests. Each counts as at least [`MIN_REQUEST_BYTES`].
const MAX_PENDING_BYTES: usize = 32 << 20;
const MIN_REQUEST_BYTES: usize = 512;
const LOG_LINES: Quota =
    Quota::per_second(std::num::NonZero::new(100).unwrap()).allow_burst(std::num::NonZero::new(1000).unwrap());

/// The state that the host functions exposed to the script share.
struct EngineState {
    id: String,
    settings: PluginSettings,
    began: Instant,
    deadline: Cell<Instant>,
    has_overrun: Cell<bool>,
    /// The location of the last function called. It is used for errors that have no location of their own.
    location: RefCell<String>,
    /// The reason why the plugin must stop.
    stop_reason: RefCell<Option<PluginError>>,
    answers: RefCell<HashMap<u64, ReplySender>>,
    /// The promises that were rejected in the current run of the script and have not been caught yet.
    rejections: RefCell<Vec<PluginError>>,
    requests: mpsc::UnboundedSender<PendingRequest>,
    permit: Arc<Semaphore>,
    log_lines: DefaultDirectRateLimiter,
}

fn runtime(modules: Modules, settings: &PluginSettings) -> rquickjs::Result<(Runtime, Context)> {
    let runtime = Runtime::new()?;
    let context = Context::full(&runtime)?;
    runtime.set_memory_limit(usize::try_from(settings.memory_limit.0.as_u64()).unwrap_or(usize::MAX));
    runtime.set_max_stack_size(MAX_STACK);
    runtime.set_loader(modules.clone(), modules);
    Ok((runtime, context))
}

/// Compiles a plugin's modules, and runs none of them.
pub fn check(package: &Arc<Package>) -> Result<(), PluginError> {
    let imports = package.manifest.dependencies.keys().map(|id| (id.clone(), Default::default())).collect();
    let modules = Modules { package: package.clone(), imports: Arc::new(imports) };
    let (_runtime, context) = runtime(modules.clone(), &PluginSettings::default()).map_err(PluginError::engine)?;
    context.with(|ctx| {
        Module::declare(ctx.clone(), "check", format!("import {}", json!(modules.entry()))).map(drop).map_err(|_| {
            let ScriptError { location, what } = ScriptError::of(&ctx.catch());
            PluginError::Threw { location: location.unwrap_or_else(|| modules.entry()), what }
        })
    })
}

/// Runs a plugin until its inbox closes. An error gives the reason why the plugin was stopped.
pub fn run(
    modules: Modules,
    settings: PluginSettings,
    mut inbox: mpsc::Receiver<ScriptMessage>,
    requests: mpsc::UnboundedSender<PendingRequest>,
) -> Result<(), PluginError> {
    let setup =
        json!({ "entry": modules.entry(), "settings": settings.own(), "translations": modules.package.translations });
    let (runtime, context) = runtime(modules.clone(), &settings).map_err(PluginError::engine)?;
    let clock = tokio::runtime::Builder::new_current_thread().enable_time().build().map_err(PluginError::engine)?;
    let state = Rc::new(EngineState::new(&modules, settings, requests));
    state.install_handlers(&runtime);
    context.with(|ctx| {
        let main = state.run_with_limits(&ctx, || {
            ctx.globals().set("gatehouseHost", state.expose(&ctx, setup.to_string())?)?;
            Module::import(&ctx, MAIN)?.finish::<Object>()
        })?;
        let function = |name| main.get::<_, Function>(name);
        for id in 1.. {
            let due: f64 = state.run_with_limits(&ctx, || function("nextTimer")?.call(()))?;
            let wait = Duration::try_from_secs_f64((due - state.now()).max(0.0) / 1000.0).unwrap_or(Duration::MAX);
            match clock.block_on(async { tokio::time::timeout(wait, inbox.recv()).await }) {
                Ok(None) => break,
                Ok(Some(ScriptMessage { json, answer })) => {
                    state.register_reply(id, answer);
                    state.run_with_limits(&ctx, || function("receive")?.call::<_, ()>((id, json)))?;
                }
                Err(_) => {}
            }
            // Timers are also checked after a message, or a steady stream of messages would starve them.
            if due <= state.now() {
                state.run_with_limits(&ctx, || function("runTimers")?.call::<_, ()>(()))?;
            }
        }
        Ok(())
    })
}

impl EngineState {
    fn new(modules: &Modules, settings: PluginSettings, requests: mpsc::UnboundedSender<PendingRequest>) -> Self {
        let (has_overrun, stop_reason, answers, rejections) = Default::default();
        Self {
            id: modules.package.id.clone(),
            began: Instant::now(),
            deadline: Instant::now().into(),
            location: modules.entry().into(),
            permit: Semaphore::new(MAX_PENDING_BYTES).into(),
            log_lines: RateLimiter::direct(LOG_LINES),
            settings,
            has_overrun,
            stop_reason,
            answers,
            rejections,
            requests,
        }
    }

    /// Returns the milliseconds since the plugin started.
    fn now(&self) -> f64 {
        self.began.elapsed().as_secs_f64() * 1000.0
    }

    fn install_handlers(self: &Rc<Self>, runtime: &Runtime) {
        let state = self.clone();
        runtime.set_interrupt_handler(Some(Box::new(move || {
            state.has_overrun.set(Instant::now() >= state.deadline.get());
            state.has_overrun.get() || state.stop_reason.borrow().is_some()
        })));
        let state = self.clone();
        runtime.set_host_promise_rejection_tracker(Some(Box::new(move |_, _, reason, is_caught| {
            let fault = state.describe_error(&reason);
            let mut rejections = state.rejections.borrow_mut();
            rejections.retain(|other| *other != fault);
            if !is_caught && rejections.len() < LOG_LINES.burst_size().get() as usize {
                rejections.push(fault);
            }
        })));
    }

    fn register_reply(&self, id: u64, answer: Option<ReplySender>) {
        let mut answers = self.answers.borrow_mut();
        // Before the map grows, remove the callers that have stopped waiting.
        if answers.len() == answers.capacity() {
            answers.retain(|_, answer| !answer.is_closed());
        }
        answers.extend(answer.map(|answer| (id, answer)));
    }

    /// Runs `work` and all the promise jobs that it triggers, within the time limit.
    fn run_with_limits<T>(&self, ctx: &Ctx, work: impl FnOnce() -> rquickjs::Result<T>) -> Result<T, PluginError> {
        self.deadline.set(Instant::now() + self.settings.time_limit.0);
        let outcome = work().map_err(|error| {
            if error.is_exception() { self.describe_error(&ctx.catch()) } else { PluginError::engine(error) }
        });
        while self.stop_reason.borrow().is_none()
            && let Err(job) = ctx.drain_jobs()
        {
            if let Ok(thrown) = job.into_value(ctx) {
                self.log("error", &self.describe_error(&thrown).to_string());
            }
        }
        if let Some(stop_reason) = self.stop_reason.take() {
            return Err(stop_reason);
        }
        for fault in self.rejections.take() {
            self.log("error", &fault.to_string());
        }
        outcome
    }

    /// Describes a thrown value, and stops the plugin if the cause was an exceeded limit.
    fn describe_error(&self, thrown: &Value) -> PluginError {
        let fault = ScriptError::of(thrown);
        let location = fault.location.clone().unwrap_or_else(|| self.location.borrow().clone());
        let mut stop_reason = self.stop_reason.borrow_mut();
        if self.has_overrun.get() {
            let limit = self.settings.time_limit;
            stop_reason.get_or_insert(PluginError::TimeLimit { location: location.clone(), limit });
        } else if fault.is_out_of_memory() {
            let Size(limit) = self.settings.memory_limit;
            stop_reason.get_or_insert(PluginError::MemoryLimit { location: location.clone(), limit });
        }
        PluginError::Threw { location, what: fault.what }
    }

    fn log(&self, level: &str, text: &str) {
        let (id, text) = (&self.id, fault::for_log(text));
        match level {
            _ if self.log_lines.check().is_err() => {}
            "error" => tracing::error!(target: "plugin", "[{id}] {text}"),
            "warn" => tracing::warn!(target: "plugin", "[{id}] {text}"),
            "debug" => tracing::debug!(target: "plugin", "[{id}] {text}"),
            _ => tracing::info!(target: "plugin", "[{id}] {text}"),
        }
    }

    fn answer(&self, id: u64, outcome: Result<String, PluginError>) {
        if let Some(answer) = self.answers.borrow_mut().remove(&id) {
            _ = answer.send(outcome);
        }
    }

    fn request(&self, ctx: &Ctx, id: u64, json: &str) -> rquickjs::Result<()> {
        let permit = self.permit.clone().try_acquire_many_owned(json.len().max(MIN_REQUEST_BYTES) as u32);
        let permit =
            permit.map_err(|_| Exception::throw_type(ctx, "too many requests are in progress. Await some of them."))?;
        let request = serde_json::from_str(json).map_err(|error| Exception::throw_type(ctx, &error.to_string()))?;
        _ = self.requests.send(PendingRequest { id, request, permit });
        Ok(())
    }

    /// Builds the host object that `runtime/host.js` describes.
    fn expose<'js>(self: &Rc<Self>, ctx: &Ctx<'js>, setup: String) -> rquickjs::Result<Object<'js>> {
        let host = Object::new(ctx.clone())?;
        let sized = |ctx: &Ctx, json: String| match json.len() {
            ..=MAX_MESSAGE_BYTES => Ok(json),
            _ => Err(Exception::throw_range(ctx, "a plugin can send at most 8 MiB to the proxy at once")),
        };
        macro_rules! expose {
            ($name:literal, $state:ident => $function:expr) => {
                let $state = self.clone();
                host.set($name, Function::new(ctx.clone(), $function)?)?;
            };
        }
        expose!("request", state => move |ctx: Ctx, id: u64, json: String| {
            state.request(&ctx, id, &sized(&ctx, json)?)
        });
        expose!("answer", state => move |ctx: Ctx, id: u64, json: String| sized(&ctx, json).map(|json| state.answer(id, Ok(json))));
        expose!("fail", state => move |id: u64, thrown: Value| {
            let fault = state.describe_error(&thrown);
            if state.stop_reason.borrow().is_none() {
                state.log("error", &fault.to_string());
                state.answer(id, Err(fault));
            }
        });
        expose!("enter", state => move |callback: Object| {
            if let Some(location) = fault::location_of(&callback) {
                state.location.replace(location);
            }
        });
        expose!("log", state => move |level: String, text: String| state.log(&level, &text));
        expose!("now", state => move || state.now());
        host.set("setup", setup).map(|()| host)
    }
}
