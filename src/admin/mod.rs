//! The HTTP API and the dashboard.

mod api;
mod assets;
mod caller;
mod connections;
mod event_buffer;
mod failure;
mod guard;
mod history;
mod invocation;
mod menu_editor;
mod metrics;
pub mod views;
mod write_timeout;

use std::io;
use std::sync::Arc;

use axum::extract::DefaultBodyLimit;
use axum::{Router, middleware};
use jiff::Timestamp;
use tokio::net::TcpListener;
use tokio::sync::Semaphore;

use self::event_buffer::EventBuffer;
use self::history::History;
use self::metrics::Counters;
use crate::services::Services;

/// This is enough for a menu of ten thousand lines.
const MAX_BODY: usize = 1 << 20;
const MAX_STREAMS: usize = 64;
/// Each preview reads the whole config. Further previews wait for a permit.
const MAX_PREVIEWS: usize = 2;

/// The state that all requests share.
struct AppState {
    services: Arc<Services>,
    started: Timestamp,
    event_buffer: EventBuffer,
    history: History,
    counters: Counters,
    streams: Arc<Semaphore>,
    previews: Arc<Semaphore>,
}

type App = Arc<AppState>;

/// An HTTP server that has bound its port but does not accept connections yet.
pub struct HttpServer {
    app: App,
    listener: TcpListener,
}

impl HttpServer {
    /// Returns `None` unless the config enables HTTP.
    pub async fn bind(services: &Arc<Services>) -> io::Result<Option<Self>> {
        let Some(address) = services.config().settings.http.as_ref().map(|http| http.bind.0) else { return Ok(None) };
        let listener = TcpListener::bind(address).await;
        let listener =
            listener.map_err(|error| io::Error::other(format!("cannot serve HTTP on {address}: {error}")))?;
        services.web.sign_ins.serve_at(listener.local_addr()?);
        tracing::info!("the dashboard and the API are at http://{}", listener.local_addr()?);
        let app = AppState {
            services: services.clone(),
            started: Timestamp::now(),
            event_buffer: EventBuffer::new(services),
            history: History::default(),
            counters: Counters::default(),
            streams: Semaphore::new(MAX_STREAMS).into(),
            previews: Semaphore::new(MAX_PREVIEWS).into(),
        };
        Ok(Some(Self { app: app.into(), listener }))
    }

    /// The server keeps responding while the proxy stops, so that a health check does not cut the shutdown short. A
    /// drain frees the port.
    pub async fn serve_until(self, end: impl Future<Output = ()>) {
        let Self { app, listener } = self;
        let background_tasks =
            async { tokio::join!(app.event_buffer.run(&app.counters), app.history.run(&app.services)) };
        let drain = &app.services.drain;
        let ended = tokio_util::sync::CancellationToken::new();
        let closing = async {
            tokio::select! {
                biased;
                _ = background_tasks => {}
                () = drain.closing.cancelled() => {}
                () = ended.cancelled() => {}
            }
        };
        let serving = connections::serve_until((listener, drain.listeners.token()), router(&app), closing);
        tokio::join!(serving, async {
            end.await;
            ended.cancel();
        });
    }
}

fn router(app: &App) -> Router {
    api::router()
        .fallback(assets::serve)
        .layer(DefaultBodyLimit::max(MAX_BODY))
        .layer(middleware::from_fn_with_state(app.clone(), guard::guard))
        .layer(middleware::from_fn_with_state(app.clone(), metrics::count_request))
        .with_state(app.clone())
}
