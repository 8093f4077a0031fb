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

use super::fault::{self, Fault};
use super::instance::{Answer, Letter, Pending};
use super::modules::{MAIN, Modules};
use crate::config::plugins::{Package, PluginSettings};
use crate::yaml::size::Size;

pub const THREAD_STACK: usize = 4 << 20;
const MAX_STACK: usize = 1 << 20;
/// The maximum size of a request, an answer, or the state that is kept across a reload.
const MAX_MESSAGE: usize = 8 << 20;
/// The maximum total size of unanswered requests. Each counts as at least [`MIN_REQUEST`].
const MAX_REQUESTED: usize = 32 << 20;
const MIN_REQUEST: usize = 512;
const LOG_LINES: Quota =
    Quota::per_second(std::num::NonZero::new(100).unwrap()).allow_burst(std::num::NonZero::new(1000).unwrap());

/// The state that the host functions exposed to the script share.
struct Desk {
    id: String,
    settings: PluginSettings,
    began: Instant,
    deadline: Cell<Instant>,
    has_overrun: Cell<bool>,
    /// The location of the last function called. It is used for errors that have no location of their own.
    place: RefCell<String>,
    /// The reason why the plugin must stop.
    end: RefCell<Option<String>>,
    answers: RefCell<HashMap<u64, Answer>>,
    /// The promises that were rejected in the current run of the script and have not been caught yet.
    rejections: RefCell<Vec<String>>,
    requests: mpsc::UnboundedSender<Pending>,
    room: Arc<Semaphore>,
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
pub fn check(package: &Arc<Package>) -> Result<(), String> {
    let imports = package.manifest.dependencies.keys().map(|id| (id.clone(), Default::default())).collect();
    let modules = Modules { package: package.clone(), imports: Arc::new(imports) };
    let (_runtime, context) =
        runtime(modules.clone(), &PluginSettings::default()).map_err(|error| error.to_string())?;
    context.with(|ctx| {
        Module::declare(ctx.clone(), "check", format!("import {}", json!(modules.entry()))).map(drop).map_err(|_| {
            let Fault { place, what } = Fault::of(&ctx.catch());
            format!("{}: {what}", place.unwrap_or_else(|| modules.entry()))
        })
    })
}

/// Runs a plugin until its inbox closes. An error gives the reason why the plugin was stopped.
pub fn run(
    modules: Modules,
    settings: PluginSettings,
    mut inbox: mpsc::Receiver<Letter>,
    requests: mpsc::UnboundedSender<Pending>,
) -> Result<(), String> {
    let setup =
        json!({ "entry": modules.entry(), "settings": settings.own(), "translations": modules.package.translations });
    let (runtime, context) = runtime(modules.clone(), &settings).map_err(|error| error.to_string())?;
    let clock =
        tokio::runtime::Builder::new_current_thread().enable_time().build().map_err(|error| error.to_string())?;
    let desk = Rc::new(Desk::new(&modules, settings, requests));
    desk.watch(&runtime);
    context.with(|ctx| {
        let main = desk.turn(&ctx, || {
            ctx.globals().set("gatehouseHost", desk.lend(&ctx, setup.to_string())?)?;
            Module::import(&ctx, MAIN)?.finish::<Object>()
        })?;
        let function = |name| main.get::<_, Function>(name);
        for id in 1.. {
            let due: f64 = desk.turn(&ctx, || function("nextTimer")?.call(()))?;
            let wait = Duration::try_from_secs_f64((due - desk.now()).max(0.0) / 1000.0).unwrap_or(Duration::MAX);
            match clock.block_on(async { tokio::time::timeout(wait, inbox.recv()).await }) {
                Ok(None) => break,
                Ok(Some(Letter { json, answer })) => {
                    desk.expect(id, answer);
                    desk.turn(&ctx, || function("receive")?.call::<_, ()>((id, json)))?;
                }
                Err(_) => {}
            }
            // Timers are also checked after a message, or a steady stream of messages would starve them.
            if due <= desk.now() {
                desk.turn(&ctx, || function("runTimers")?.call::<_, ()>(()))?;
            }
        }
        Ok(())
    })
}

impl Desk {
    fn new(modules: &Modules, settings: PluginSettings, requests: mpsc::UnboundedSender<Pending>) -> Self {
        let (has_overrun, end, answers, rejections) = Default::default();
        Self {
            id: modules.package.id.clone(),
            began: Instant::now(),
            deadline: Instant::now().into(),
            place: modules.entry().into(),
            room: Semaphore::new(MAX_REQUESTED).into(),
            log_lines: RateLimiter::direct(LOG_LINES),
            settings,
            has_overrun,
            end,
            answers,
            rejections,
            requests,
        }
    }

    /// Returns the milliseconds since the plugin started.
    fn now(&self) -> f64 {
        self.began.elapsed().as_secs_f64() * 1000.0
    }

    fn watch(self: &Rc<Self>, runtime: &Runtime) {
        let desk = self.clone();
        runtime.set_interrupt_handler(Some(Box::new(move || {
            desk.has_overrun.set(Instant::now() >= desk.deadline.get());
            desk.has_overrun.get() || desk.end.borrow().is_some()
        })));
        let desk = self.clone();
        runtime.set_host_promise_rejection_tracker(Some(Box::new(move |_, _, reason, is_caught| {
            let fault = desk.assess(&reason);
            let mut rejections = desk.rejections.borrow_mut();
            rejections.retain(|other| *other != fault);
            if !is_caught && rejections.len() < LOG_LINES.burst_size().get() as usize {
                rejections.push(fault);
            }
        })));
    }

    fn expect(&self, id: u64, answer: Option<Answer>) {
        let mut answers = self.answers.borrow_mut();
        // Before the map grows, remove the callers that have stopped waiting.
        if answers.len() == answers.capacity() {
            answers.retain(|_, answer| !answer.is_closed());
        }
        answers.extend(answer.map(|answer| (id, answer)));
    }

    /// Runs `work` and all the promise jobs that it triggers, within the time limit.
    fn turn<T>(&self, ctx: &Ctx, work: impl FnOnce() -> rquickjs::Result<T>) -> Result<T, String> {
        self.deadline.set(Instant::now() + self.settings.time_limit.0);
        let outcome =
            work().map_err(|error| if error.is_exception() { self.assess(&ctx.catch()) } else { error.to_string() });
        while self.end.borrow().is_none()
            && let Err(job) = ctx.drain_jobs()
        {
            if let Ok(thrown) = job.into_value(ctx) {
                self.log("error", &self.assess(&thrown));
            }
        }
        if let Some(end) = self.end.take() {
            return Err(end);
        }
        self.rejections.take().iter().for_each(|fault| self.log("error", fault));
        outcome
    }

    /// Describes a thrown value, and stops the plugin if the cause was an exceeded limit.
    fn assess(&self, thrown: &Value) -> String {
        let fault = Fault::of(thrown);
        let PluginSettings { time_limit, memory_limit: Size(memory_limit), .. } = &self.settings;
        let breach = (self.has_overrun.get().then(|| format!("it ran for over its time-limit of {time_limit}")))
            .or(fault.is_out_of_memory().then(|| format!("it used over its memory-limit of {memory_limit}")));
        let place = fault.place.unwrap_or_else(|| self.place.borrow().clone());
        if let Some(breach) = breach {
            self.end.borrow_mut().get_or_insert(format!("{place}: {breach}"));
        }
        format!("{place}: {}", fault.what)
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

    fn answer(&self, id: u64, outcome: Result<String, String>) {
        if let Some(answer) = self.answers.borrow_mut().remove(&id) {
            _ = answer.send(outcome);
        }
    }

    fn request(&self, id: u64, json: &str) -> Result<(), String> {
        let room = self.room.clone().try_acquire_many_owned(json.len().max(MIN_REQUEST) as u32);
        let room = room.map_err(|_| "too many requests are under way; await some of them")?;
        let request = serde_json::from_str(json).map_err(|error| error.to_string())?;
        _ = self.requests.send(Pending { id, request, room });
        Ok(())
    }

    /// Builds the host object that `runtime/host.js` describes.
    fn lend<'js>(self: &Rc<Self>, ctx: &Ctx<'js>, setup: String) -> rquickjs::Result<Object<'js>> {
        let host = Object::new(ctx.clone())?;
        let sized = |ctx: &Ctx, json: String| match json.len() {
            ..=MAX_MESSAGE => Ok(json),
            _ => Err(Exception::throw_range(ctx, "at most 8 MiB can go to the proxy at once")),
        };
        macro_rules! lend {
            ($name:literal, $desk:ident => $function:expr) => {
                let $desk = self.clone();
                host.set($name, Function::new(ctx.clone(), $function)?)?;
            };
        }
        lend!("request", desk => move |ctx: Ctx, id: u64, json: String| {
            desk.request(id, &sized(&ctx, json)?).map_err(|why| Exception::throw_type(&ctx, &why))
        });
        lend!("answer", desk => move |ctx: Ctx, id: u64, json: String| sized(&ctx, json).map(|json| desk.answer(id, Ok(json))));
        lend!("fail", desk => move |id: u64, thrown: Value| {
            let fault = desk.assess(&thrown);
            if desk.end.borrow().is_none() {
                desk.log("error", &fault);
                desk.answer(id, Err(fault));
            }
        });
        lend!("enter", desk => move |callback: Object| {
            if let Some(place) = fault::place_of(&callback) {
                desk.place.replace(place);
            }
        });
        lend!("log", desk => move |level: String, text: String| desk.log(&level, &text));
        lend!("now", desk => move || desk.now());
        host.set("setup", setup).map(|()| host)
    }
}
