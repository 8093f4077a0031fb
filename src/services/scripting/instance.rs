//! The handle that the proxy's tasks use to talk to a running plugin.

use std::error::Error;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use serde::de::DeserializeOwned;
use tokio::sync::{OwnedSemaphorePermit, mpsc, oneshot, watch};

use super::modules::{Imports, Modules};
use super::{PluginCall, PluginError, PluginRequest, engine};
use crate::config::plugins::{Package, PluginSettings};

/// The maximum number of calls and events queued for one plugin.
const INBOX_CAPACITY: usize = 4096;

pub(super) type ReplySender = oneshot::Sender<Result<String, PluginError>>;

pub(super) struct ScriptMessage {
    pub json: String,
    pub answer: Option<ReplySender>,
}

pub struct PendingRequest {
    pub id: u64,
    pub request: PluginRequest,
    /// This permit limits the total size of the requests in the unbounded channel.
    pub(super) permit: OwnedSemaphorePermit,
}

impl PendingRequest {
    /// Hold the returned permit until the reply has been sent.
    pub fn open(self) -> (u64, PluginRequest, OwnedSemaphorePermit) {
        (self.id, self.request, self.permit)
    }
}

/// The channel closes when the plugin has stopped.
pub type RequestReceiver = mpsc::UnboundedReceiver<PendingRequest>;

pub struct Instance {
    id: String,
    /// Distinguishes this instance from other instances of the same plugin.
    pub serial: u64,
    /// This is `None` once the plugin has been told to stop.
    inbox: Mutex<Option<mpsc::Sender<ScriptMessage>>>,
    /// The reason why the plugin stopped, if it has.
    end: watch::Receiver<Option<PluginError>>,
    is_behind: AtomicBool,
}

impl Instance {
    pub fn spawn(
        package: Arc<Package>,
        settings: PluginSettings,
        imports: Imports,
    ) -> std::io::Result<(Self, RequestReceiver)> {
        let (inbox, messages) = mpsc::channel(INBOX_CAPACITY);
        let (requester, requests) = mpsc::unbounded_channel();
        let id = package.id.clone();
        let (ending, end) = watch::channel(None);
        let thread = std::thread::Builder::new().name(format!("plugin {id}")).stack_size(engine::THREAD_STACK);
        thread.spawn(move || {
            let modules = Modules { package: package.clone(), imports: imports.into() };
            let outcome = engine::run(modules, settings, messages, requester);
            let outcome = outcome.inspect_err(|why| tracing::error!("the plugin {} was stopped: {why}", package.id));
            ending.send_replace(outcome.err().or(Some(PluginError::Unloaded)));
        })?;
        Ok((Self { id, serial: fastrand::u64(..), inbox: Some(inbox).into(), end, is_behind: false.into() }, requests))
    }

    pub fn end(&self) -> Option<PluginError> {
        self.end.borrow().clone()
    }

    /// Stops the plugin once it has handled its queued messages.
    pub fn stop(&self) {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner).take();
    }

    fn inbox(&self) -> Option<mpsc::Sender<ScriptMessage>> {
        self.inbox.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    async fn deliver(&self, call: &PluginCall<'_>, answer: Option<ReplySender>) -> Option<()> {
        self.inbox()?.send(ScriptMessage { json: serde_json::to_string(call).ok()?, answer }).await.ok()
    }

    /// Calls the plugin and waits for its answer. The cause of any error has already been logged.
    pub async fn call<T: DeserializeOwned>(&self, call: PluginCall<'_>, timeout: Duration) -> Result<T, PluginError> {
        let (answer, answered) = oneshot::channel();
        let asking = async {
            self.deliver(&call, Some(answer)).await;
            match answered.await {
                Ok(outcome) => outcome,
                Err(_) => Err(self
                    .end
                    .clone()
                    .wait_for(Option::is_some)
                    .await
                    .ok()
                    .and_then(|end| end.clone())
                    .unwrap_or(PluginError::Unloaded)),
            }
        };
        let log_error = |why: PluginError| {
            tracing::error!(target: "plugin", "[{}] {why}", self.id);
            why
        };
        let json = tokio::time::timeout(timeout, asking).await;
        let json = json.map_err(|_| log_error(PluginError::Timeout(timeout)))??;
        serde_json::from_str(&json).map_err(|error| log_error(PluginError::BadAnswer(error.to_string())))
    }

    pub async fn reply(&self, request: u64, outcome: Result<serde_json::Value, impl Error>) {
        let outcome = outcome.map_err(|error| error.to_string());
        self.deliver(&PluginCall::Reply { request, outcome }, None).await;
    }

    /// Sends a notification without waiting. A plugin whose inbox is full misses it.
    pub fn tell(&self, call: &PluginCall) {
        let Some((inbox, json)) = self.inbox().zip(serde_json::to_string(call).ok()) else { return };
        let is_full =
            matches!(inbox.try_send(ScriptMessage { json, answer: None }), Err(mpsc::error::TrySendError::Full(_)));
        if is_full && !self.is_behind.swap(true, Ordering::Relaxed) {
            tracing::warn!("the plugin {} is {INBOX_CAPACITY} events behind, so it will miss some events", self.id);
        } else if inbox.capacity() > INBOX_CAPACITY / 2 {
            self.is_behind.store(false, Ordering::Relaxed);
        }
    }
}
