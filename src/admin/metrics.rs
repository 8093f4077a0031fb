//! The network's metrics in Prometheus's text format. No label contains a value that a player or a client chooses.

use axum::extract::{MatchedPath, Request, State};
use axum::middleware::Next;
use axum::response::Response;
use prometheus_client::encoding::prometheus_text;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::info::Info;
use prometheus_client::registry::{Registry, Unit};

use super::{App, AppState};
use crate::admin::views::{self, Overview, Queue, Server, ServerState};
use crate::lang::events::{Event, EventKind};
use crate::protocol::tracking::CHUNK_CACHE;
use crate::services::hosting::job_summary::JobState;

type Labels<const N: usize> = [(&'static str, String); N];

#[derive(Default)]
pub struct Counters {
    joins: Counter,
    switches: Counter,
    chat: Counter,
    denials: Family<Labels<1>, Counter>,
    missed: Counter,
    requests: Family<Labels<2>, Counter>,
}

impl Counters {
    pub fn count_event(&self, Event { player, kind, .. }: &Event) {
        let server = || player.as_ref().and_then(|player| player.server.clone()).unwrap_or_default();
        match kind {
            EventKind::Join => self.joins.inc(),
            EventKind::Switch { .. } => self.switches.inc(),
            EventKind::Chat { .. } => self.chat.inc(),
            EventKind::Denial { .. } => self.denials.get_or_create(&[("server", server())]).inc(),
            _ => return,
        };
    }

    pub fn count_missed(&self, events: u64) {
        self.missed.inc_by(events);
    }

    fn register(&self, registry: &mut Registry) {
        registry.register("joins", "Players who have joined the network", self.joins.clone());
        registry.register("switches", "Arrivals on a server", self.switches.clone());
        registry.register("chat_messages", "Messages that players have sent", self.chat.clone());
        registry.register("denials", "Denials, by the server that the player was on", self.denials.clone());
        registry.register("missed_events", "Events that came too fast to be counted", self.missed.clone());
        registry.register("http_requests", "Requests to this API", self.requests.clone());
    }
}

pub async fn count_request(State(app): State<App>, request: Request, next: Next) -> Response {
    let route = request.extensions().get::<MatchedPath>().map_or("other", MatchedPath::as_str).to_owned();
    let response = next.run(request).await;
    app.counters.requests.get_or_create(&[("route", route), ("status", response.status().as_str().into())]).inc();
    response
}

fn gauge(count: usize) -> ConstGauge {
    ConstGauge::new(count as i64)
}

/// Creates one gauge for each name that has a value.
fn gauges<'a>(
    label: &'static str,
    values: impl Iterator<Item = (&'a String, Option<usize>)>,
) -> Family<Labels<1>, Gauge> {
    let family = Family::<Labels<1>, Gauge>::default();
    for (name, value) in values.filter_map(|(name, value)| Some((name, value?))) {
        family.get_or_create(&[(label, name.clone())]).set(value as i64);
    }
    family
}

/// The gauges are rebuilt each time, so that a removed server leaves no gauge behind.
pub fn render(app: &AppState) -> String {
    let Overview { online, servers, worlds, queues, .. } = views::overview(&app.services);
    let by_server =
        |value: fn(&Server) -> usize| gauges("server", servers.iter().map(|it| (&it.name, Some(value(it)))));
    let by_queue = |value: fn(&Queue) -> Option<usize>| gauges("queue", queues.iter().map(|it| (&it.name, value(it))));
    let by_world = gauges("world", worlds.iter().map(|world| (&world.name, Some(world.players))));
    let jobs = app.services.hosting.jobs.summaries().iter().filter(|job| job.state == JobState::Running).count();

    let mut registry = Registry::with_prefix("gatehouse");
    registry.register("build", "The proxy's version", Info::new([("version", env!("CARGO_PKG_VERSION"))]));
    let started = ConstGauge::new(app.started.as_second());
    registry.register_with_unit("start_time", "When the proxy started", Unit::Seconds, started);
    registry.register("players", "Players on the network", gauge(online));
    registry.register("server_players", "Players on a server", by_server(|server| server.players));
    let down = by_server(|server| (server.state == ServerState::Down).into());
    registry.register("server_down", "Whether a server is known to have failed", down);
    registry.register("world_players", "Players in a world", by_world);
    registry.register("queue_waiting", "Players waiting in a queue", by_queue(|queue| Some(queue.waiting)));
    registry.register("queue_inside", "Slots in use", by_queue(|queue| Some(queue.inside)));
    registry.register(
        "queue_capacity",
        "Total slots, for queues with a player limit",
        by_queue(|queue| queue.capacity),
    );
    registry.register("queue_paused", "Whether a queue is paused", by_queue(|queue| Some(queue.is_paused.into())));
    registry.register("jobs", "Backups, restores and other jobs that are running", gauge(jobs));
    let chunks = CHUNK_CACHE.usage();
    registry.register_with_unit("chunk_cache", "The memory that the chunk cache uses", Unit::Bytes, gauge(chunks.used));
    registry.register_with_unit(
        "chunk_cache_limit",
        "The maximum size of the chunk cache",
        Unit::Bytes,
        gauge(chunks.limit),
    );
    registry.register("chunk_cache_refused", "Chunks that did not fit", ConstCounter::new(chunks.refused));
    app.counters.register(&mut registry);

    let mut text = String::new();
    // Writing to a string cannot fail.
    _ = prometheus_text::encode(&mut text, &registry);
    text
}
