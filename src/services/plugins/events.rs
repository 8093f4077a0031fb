//! Passes events to plugins' listeners.

use std::sync::Arc;

use jiff::Timestamp;
use serde_json::{Value as Json, json};
use tokio::sync::broadcast::error::RecvError;

use super::{CALL_TIMEOUT, Plugin, Plugins};
use crate::lang::events::{Event, EventDecision, EventKind, EventSubscriptions, Topics};
use crate::player::PlayerHandle;
use crate::services::scripting::{Listener, ListenerResult, PluginCall};
use crate::text::messages::{Message, message};

impl Listener {
    fn topic(&self) -> Topics {
        Topics::named(&self.event)
    }

    /// Returns whether this listener is a guard, which means that the event waits for its decision.
    fn is_guard(&self) -> bool {
        !self.monitor && (self.topic().is_empty() || Topics::DECIDING.contains(self.topic()))
    }

    fn matches_event(&self, event: &Json) -> bool {
        event["type"] == *self.event
            && (self.topic() != Topics::MESSAGE || event["channel"].as_str() == self.channel.as_deref())
    }
}

struct Veto {
    plugin: String,
    reason: Option<Message>,
    has_failed: bool,
}

impl Plugins {
    pub(super) fn subscriptions(&self, subscriptions: &mut EventSubscriptions) {
        let all = self.all();
        let listeners = || all.iter().flat_map(|plugin| &plugin.registry.listeners);
        let channels = |is_guard| {
            let on_messages =
                listeners().filter(|listener| listener.topic() == Topics::MESSAGE && listener.is_guard() == is_guard);
            on_messages.flat_map(|listener| listener.channel.clone()).collect()
        };
        subscriptions.observed = listeners().filter(|listener| !listener.is_guard()).map(Listener::topic).collect();
        subscriptions.guarded = listeners().filter(|listener| listener.is_guard()).map(Listener::topic).collect();
        (subscriptions.observed_channels, subscriptions.guarded_channels) = (channels(false), channels(true));
    }

    /// Returns the matching listeners, sorted by priority and then by load order.
    fn listeners(&self, event: &Json, is_guard: bool) -> Vec<(Arc<Plugin>, usize)> {
        let mut found = Vec::new();
        for plugin in self.all().iter() {
            let own = plugin.registry.listeners.iter().enumerate();
            let hearing = own.filter(|(_, listener)| listener.is_guard() == is_guard && listener.matches_event(event));
            found.extend(hearing.map(|(index, _)| (plugin.clone(), index)));
        }
        found.sort_by_key(|(plugin, index)| plugin.registry.listeners[*index].priority);
        found
    }

    fn tell(&self, event: &Json) {
        for (plugin, listener) in self.listeners(event, false) {
            if let Ok(run) = &plugin.run {
                run.instance.tell(&PluginCall::Event { listener, event, decides: false });
            }
        }
    }

    /// Asks each guard in order. Returns the first veto, or else the merged results, where later guards override
    /// earlier ones.
    async fn ask(&self, event: &Json) -> Result<ListenerResult, Veto> {
        let mut combined = ListenerResult::default();
        for (plugin, listener) in self.listeners(event, true) {
            let veto = |reason, has_failed| Veto { plugin: plugin.id().into(), reason, has_failed };
            match plugin.call(PluginCall::Event { listener, event, decides: true }, CALL_TIMEOUT).await {
                Err(_) => return Err(veto(Some(message!("command.unavailable")), true)),
                Ok(ListenerResult { cancels: true, reason, .. }) => {
                    return Err(veto(reason.map(|reason| reason.0), false));
                }
                Ok(ListenerResult { redirect, motd, online, max, .. }) => {
                    (combined.redirect, combined.motd) = (redirect.or(combined.redirect), motd.or(combined.motd));
                    (combined.online, combined.max) = (online.or(combined.online), max.or(combined.max));
                }
            }
        }
        Ok(combined)
    }

    /// Emits a plugin's custom event. Returns `false` if it was cancelled.
    pub(super) async fn emit(&self, name: &str, data: Json) -> bool {
        let event = json!({ "type": name, "data": data });
        self.ask(&event).await.map(|_| self.tell(&event)).is_ok()
    }

    pub(super) fn forward_events(self: &Arc<Self>) {
        let plugins = self.clone();
        let mut events = self.events.subscribe();
        tokio::spawn(async move {
            loop {
                match events.recv().await {
                    Ok(event) if plugins.settings.current().subscriptions.observed.contains(event.kind.topic()) => {
                        let _reload_guard = plugins.reload_lock.read().await;
                        plugins.tell(&json!(*event));
                    }
                    Ok(_) => {}
                    Err(RecvError::Lagged(missed)) => tracing::warn!("plugins have missed {missed} events"),
                    Err(RecvError::Closed) => return,
                }
            }
        });
    }

    pub fn is_guarded(&self, topics: Topics) -> bool {
        self.settings.current().subscriptions.guarded.intersects(topics)
    }

    async fn ask_guards(&self, player: Option<&PlayerHandle>, kind: &EventKind) -> Result<ListenerResult, Veto> {
        let _reload_guard = self.reload_lock.read().await;
        let event = Event { at: Timestamp::now(), player: player.map(PlayerHandle::who), kind: kind.clone() };
        self.ask(&json!(event)).await
    }

    /// Asks any guards for a decision, and then publishes either the event or its denial.
    pub async fn decide(&self, player: &PlayerHandle, kind: EventKind) -> EventDecision {
        let topic = kind.topic();
        let result = if self.is_guarded(topic) {
            self.ask_guards(Some(player), &kind).await
        } else {
            Ok(ListenerResult::default())
        };
        let redirect = match result {
            Ok(result) => result.redirect,
            Err(Veto { plugin, reason, .. }) => {
                // A plugin cancels a plugin message in order to handle it, so that is not a denial.
                if topic != Topics::MESSAGE {
                    self.events.publish(
                        Some(player),
                        EventKind::denial(format!("plugin {plugin}"), topic.name(), reason.as_ref()),
                    );
                }
                return EventDecision::Deny(reason);
            }
        };
        let redirect = match (redirect, &kind) {
            (Some(line), EventKind::Command { line: own }) => {
                Some(line.trim_start_matches('/').to_owned()).filter(|line| line != own)
            }
            (Some(world), EventKind::Choose { server, .. }) if world.eq_ignore_ascii_case(server) => None,
            (Some(world), _)
                if !self.settings.config().destinations().any(|known| known.eq_ignore_ascii_case(&world)) =>
            {
                tracing::error!("a plugin tried to send {} to {world:?}, but there is no such world", player.name());
                return EventDecision::Deny(Some(message!("command.unavailable")));
            }
            (world, _) => world,
        };
        if redirect.is_none() || topic == Topics::LOGIN {
            self.events.publish(Some(player), kind);
        }
        redirect.map_or(EventDecision::Allow, EventDecision::Redirect)
    }

    /// Returns the plugins' changes to a ping response, or `None` if no response should be sent. A ping protects
    /// nothing, so a plugin failure leaves the response unchanged.
    pub async fn decide_ping(&self, ping: EventKind) -> Option<ListenerResult> {
        let result = self
            .ask_guards(None, &ping)
            .await
            .or_else(|veto| veto.has_failed.then(ListenerResult::default).ok_or(()))
            .ok()?;
        self.events.publish(None, ping);
        Some(result)
    }

    /// Returns a required plugin that is not running, if there is one.
    pub fn missing_required(&self) -> Option<String> {
        let config = self.settings.config();
        let required = config.settings.plugins.iter().filter(|(_, own)| own.required && own.enabled);
        required
            .map(|(id, _)| id.to_lowercase())
            .find(|id| self.get(id).is_none_or(|plugin| plugin.failure().is_some()))
    }
}
