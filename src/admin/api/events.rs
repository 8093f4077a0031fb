//! The live stream, as server-sent events.

use std::convert::Infallible;
use std::time::Duration;

use axum::extract::{Query, State};
use axum::http::{HeaderMap, StatusCode};
use axum::response::IntoResponse;
use axum::response::sse::{self, KeepAlive, Sse};
use futures_util::{StreamExt, stream};
use serde::Deserialize;
use serde_json::{Value, json};
use tokio::sync::{OwnedSemaphorePermit, watch};
use utoipa::IntoParams;
use utoipa_axum::routes;

use super::Routes;
use crate::admin::App;
use crate::admin::caller::ApiCaller;
use crate::admin::event_buffer::{NumberedEvent, RecentEvents};
use crate::admin::failure::Failure;
use crate::lang::events::Topics;
use crate::rules::permissions::nodes::{PLAYERS_LIST, WEB_WATCH};
use crate::services::Sender;

/// The minimum time between two batches, because each batch looks up the caller's permissions.
const MIN_BATCH_INTERVAL: Duration = Duration::from_millis(100);
/// How soon an idle stream notices that its token is no longer valid.
const TOKEN_RECHECK_INTERVAL: Duration = Duration::from_secs(15);

pub fn routes() -> Routes {
    Routes::new().routes(routes!(stream_events))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct StreamQuery {
    /// The stream starts with this many recent events of each kind: chat messages, denials and other events.
    #[serde(default)]
    #[param(maximum = 65535)]
    recent: u16,
}

struct EventStream {
    caller: ApiCaller,
    recent: watch::Receiver<RecentEvents>,
    /// The number of the last event that was processed.
    seen: u64,
    _permit: OwnedSemaphorePermit,
}

impl EventStream {
    /// Returning `None` ends the stream.
    async fn next_batch(mut self) -> Option<(Vec<sse::Event>, Self)> {
        let ApiCaller { services, token, .. } = &self.caller;
        let wait_for_events = async {
            tokio::time::sleep(MIN_BATCH_INTERVAL).await;
            _ = tokio::time::timeout(TOKEN_RECHECK_INTERVAL, self.recent.wait_for(|recent| recent.last() > self.seen))
                .await;
        };
        services.stopping.run_until_cancelled(wait_for_events).await?;
        self.caller.sender = services.web.authenticate(token).await.ok()?;
        let has_missed = self.recent.borrow().has_evicted_since(self.seen);
        let gap = has_missed.then(|| sse::Event::default().data(json!({ "type": "missed" }).to_string()));
        Some((gap.into_iter().chain(self.take_after(self.seen, usize::MAX)).collect(), self))
    }

    fn take_after(&mut self, seen: u64, limit: usize) -> Vec<sse::Event> {
        let entries;
        (entries, self.seen) = {
            let recent = self.recent.borrow();
            (recent.after(seen, limit), recent.last())
        };
        entries.iter().filter_map(visible_to(&self.caller.sender)).collect()
    }
}

fn visible_to(sender: &Sender) -> impl Fn(&NumberedEvent) -> Option<sse::Event> {
    let lists = sender.may(PLAYERS_LIST);
    let watches = sender.may(WEB_WATCH);
    move |(number, event)| {
        let is_private = (Topics::CHAT | Topics::DENIAL).contains(event.kind.topic());
        let is_shown = if is_private { watches } else { lists || event.player.is_none() };
        let mut data = is_shown.then(|| json!(**event))?;
        if let Some(address) = data.pointer_mut("/player/address").filter(|_| !watches) {
            *address = Value::Null;
        }
        Some(sse::Event::default().id(number.to_string()).data(data.to_string()))
    }
}

/// Streams the network's events as they happen. `Last-Event-ID` resumes a stream where it was interrupted.
///
/// `chat` and `denial` require `gatehouse.web.watch`. `join`, `switch`, `queue` and `leave` require
/// `gatehouse.players.list`.
#[utoipa::path(
    get, path = "/events", tag = "events",
    params(StreamQuery), responses((status = OK, content_type = "text/event-stream", body = String)),
)]
async fn stream_events(
    State(app): State<App>,
    caller: ApiCaller,
    Query(start): Query<StreamQuery>,
    headers: HeaderMap,
) -> Result<impl IntoResponse, Failure> {
    let full = |_| Failure::new(StatusCode::TOO_MANY_REQUESTS, "http.too-many-streams", "Too many streams are open.");
    let _permit = app.streams.clone().try_acquire_owned().map_err(full)?;
    let mut event_stream = EventStream { caller, recent: app.event_buffer.follow(), seen: 0, _permit };
    let backlog = event_stream.take_after(0, start.recent.into());
    let resumed = headers.get("last-event-id").and_then(|id| id.to_str().ok()?.parse::<u64>().ok());
    // An id that is higher than the latest event comes from before a restart.
    let backlog = match resumed.filter(|id| *id <= event_stream.seen) {
        Some(id) => {
            event_stream.seen = id;
            Vec::new()
        }
        None => backlog,
    };
    // The comment shows a client at once that it is connected.
    let opening = stream::iter([sse::Event::default().comment("connected")].into_iter().chain(backlog));
    let events = opening.chain(stream::unfold(event_stream, EventStream::next_batch).flat_map(stream::iter));
    // Without this header, nginx would hold events back until its buffer was full.
    Ok(([("x-accel-buffering", "no")], Sse::new(events.map(Ok::<_, Infallible>)).keep_alive(KeepAlive::default())))
}
