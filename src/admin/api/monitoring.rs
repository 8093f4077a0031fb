//! Health checks and metrics.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use prometheus_client::encoding::prometheus_text::CONTENT_TYPE;
use utoipa_axum::routes;

use super::Routes;
use crate::admin::caller::Caller;
use crate::admin::failure::Failure;
use crate::admin::{App, metrics};
use crate::text::messages::message;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(health)).routes(routes!(readiness)).routes(routes!(scrape))
}

/// Whether the process answers.
#[utoipa::path(get, path = "/healthz", tag = "monitoring", security(()), responses((status = OK, body = String)))]
async fn health() -> &'static str {
    "ok\n"
}

/// Whether it takes players. It is 503 from the moment that the proxy begins to stop.
#[utoipa::path(get, path = "/readyz", tag = "monitoring", security(()), responses((status = OK, body = String)))]
async fn readiness(State(app): State<App>) -> Result<&'static str, Failure> {
    match (app.network.stopping.is_cancelled(), app.network.is_cut_off()) {
        (true, _) => Err(message!("stop.stopping").into()),
        (_, true) => Err(message!("command.unavailable").into()),
        _ => Ok("ready\n"),
    }
}

/// For Prometheus. Any token will do.
#[utoipa::path(get, path = "/metrics", tag = "monitoring", responses((status = OK, body = String)))]
async fn scrape(State(app): State<App>, _: Caller) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, CONTENT_TYPE)], metrics::render(&app))
}
