//! Health checks and metrics.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use prometheus_client::encoding::prometheus_text::CONTENT_TYPE;
use utoipa_axum::routes;

use super::Routes;
use crate::admin::caller::ApiCaller;
use crate::admin::failure::Failure;
use crate::admin::{App, metrics};
use crate::text::messages::message;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(health)).routes(routes!(readiness)).routes(routes!(scrape))
}

/// Checks that the process responds.
#[utoipa::path(get, path = "/healthz", tag = "monitoring", security(()), responses((status = OK, body = String)))]
async fn health() -> &'static str {
    "ok\n"
}

/// Checks that the proxy accepts players. The status is 503 as soon as the proxy begins to stop.
#[utoipa::path(get, path = "/readyz", tag = "monitoring", security(()), responses((status = OK, body = String)))]
async fn readiness(State(app): State<App>) -> Result<&'static str, Failure> {
    match (app.services.stopping.is_cancelled(), app.services.cluster.is_cut_off()) {
        (true, _) => Err(message!("stop.stopping").into()),
        (_, true) => Err(message!("command.unavailable").into()),
        _ => Ok("ready\n"),
    }
}

/// Returns the metrics for Prometheus. Any valid token is enough.
#[utoipa::path(get, path = "/metrics", tag = "monitoring", responses((status = OK, body = String)))]
async fn scrape(State(app): State<App>, _: ApiCaller) -> impl IntoResponse {
    ([(header::CONTENT_TYPE, CONTENT_TYPE)], metrics::render(&app))
}
