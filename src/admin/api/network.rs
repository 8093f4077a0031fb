//! Servers, worlds and queues.

use axum::Json;
use axum::extract::{Path, Query, State};
use serde::Deserialize;
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::Routes;
use crate::admin::App;
use crate::admin::caller::{ApiCaller, Done};
use crate::admin::failure::ApiResult;
use crate::admin::history::{Sample, Span};
use crate::admin::invocation::Invocation;
use crate::admin::views::{self, Overview, Queue, Server, Waiter, World};
use crate::rules::permissions::nodes::{MUSEUM_ADMIN, QUEUE_ADMIN};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(overview))
        .routes(routes!(history))
        .routes(routes!(list_servers))
        .routes(routes!(list_worlds))
        .routes(routes!(set_museum))
        .routes(routes!(list_queues))
        .routes(routes!(list_waiting))
        .routes(routes!(set_paused))
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct HistoryQuery {
    #[serde(default)]
    #[param(inline)]
    span: Span,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Lock {
    locked: bool,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Pause {
    paused: bool,
}

/// Returns a snapshot of the servers, worlds and queues.
#[utoipa::path(get, path = "/overview", tag = "network", responses((status = OK, body = Overview)))]
async fn overview(caller: ApiCaller) -> Json<Overview> {
    Json(views::overview(&caller.services))
}

/// Returns up to 120 samples of the number of online and queued players, oldest first.
#[utoipa::path(get, path = "/history", tag = "network", params(HistoryQuery), responses((status = OK, body = [Sample])))]
async fn history(State(app): State<App>, _: ApiCaller, Query(period): Query<HistoryQuery>) -> Json<Vec<Sample>> {
    Json(app.history.samples(period.span))
}

/// Lists the servers, in the order of proxy.yml.
#[utoipa::path(get, path = "/servers", tag = "network", responses((status = OK, body = [Server])))]
async fn list_servers(caller: ApiCaller) -> Json<Vec<Server>> {
    Json(views::overview(&caller.services).servers)
}

/// Lists the worlds, including one for each server that has no world file.
#[utoipa::path(get, path = "/worlds", tag = "network", responses((status = OK, body = [World])))]
async fn list_worlds(caller: ApiCaller) -> Json<Vec<World>> {
    Json(views::overview(&caller.services).worlds)
}

/// Turns museum mode on or off for a world. Requires `gatehouse.museum.admin`.
#[utoipa::path(put, path = "/worlds/{world}/museum", tag = "network", responses((status = OK, body = Done)))]
async fn set_museum(caller: ApiCaller, Path(world): Path<String>, Json(lock): Json<Lock>) -> ApiResult<Done> {
    let command = Invocation::of(if lock.locked { "museum add" } else { "museum remove" });
    caller.run(MUSEUM_ADMIN, command.value(&world)).await
}

/// Lists the queues, including those without a limit.
#[utoipa::path(get, path = "/queues", tag = "network", responses((status = OK, body = [Queue])))]
async fn list_queues(caller: ApiCaller) -> Json<Vec<Queue>> {
    Json(views::overview(&caller.services).queues)
}

/// Lists the players in a queue. Requires `gatehouse.queue.admin`.
#[utoipa::path(get, path = "/queues/{world}/players", tag = "network", responses((status = OK, body = [Waiter])))]
async fn list_waiting(caller: ApiCaller, Path(world): Path<String>) -> ApiResult<Vec<Waiter>> {
    caller.require(QUEUE_ADMIN)?;
    Ok(Json(views::waiters(&caller.services, &world)?))
}

/// Pauses or resumes a queue. Requires `gatehouse.queue.admin`.
#[utoipa::path(put, path = "/queues/{world}/paused", tag = "network", responses((status = OK, body = Done)))]
async fn set_paused(caller: ApiCaller, Path(world): Path<String>, Json(pause): Json<Pause>) -> ApiResult<Done> {
    let command = Invocation::of(if pause.paused { "queue pause" } else { "queue resume" });
    caller.run(QUEUE_ADMIN, command.value(&world)).await
}
