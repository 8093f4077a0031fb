//! The routes that run and complete command lines.

use axum::Json;
use axum::extract::{Path, Query};
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::Routes;
use crate::admin::caller::{ApiCaller, Done};
use crate::admin::failure::ApiResult;
use crate::admin::invocation::Invocation;
use crate::commands;
use crate::rules::permissions::nodes::CONSOLE_RUN;
use crate::services::ProgressSender;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(run_command)).routes(routes!(complete_command)).routes(routes!(run_on_server))
}

#[derive(Deserialize, IntoParams, ToSchema)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
struct Line {
    #[schema(examples("glist"))]
    line: String,
}

#[derive(Serialize, ToSchema)]
struct Printed {
    succeeded: bool,
    lines: Vec<String>,
}

/// Runs one of the proxy's commands with the caller's permissions, and waits for any job that it starts.
#[utoipa::path(post, path = "/commands", tag = "console", responses((status = OK, body = Printed)))]
async fn run_command(ApiCaller { services, sender, .. }: ApiCaller, Json(Line { line }): Json<Line>) -> Json<Printed> {
    let reply = Invocation::typed(&line).run(services.clone(), sender, Some(ProgressSender::default())).await;
    let (Ok(messages) | Err(messages)) = &reply;
    let config = services.config();
    Json(Printed { succeeded: reply.is_ok(), lines: messages.iter().map(|message| config.plain(message)).collect() })
}

/// Lists the completions for the last word of a command line.
#[utoipa::path(get, path = "/completions", tag = "console", params(Line), responses((status = OK, body = [String])))]
async fn complete_command(caller: ApiCaller, Query(Line { line }): Query<Line>) -> Json<Vec<String>> {
    Json(commands::complete(&caller.services, &caller.sender, &line).await)
}

/// Runs a command on a server's own console. Requires `gatehouse.console.run`.
#[utoipa::path(post, path = "/servers/{server}/commands", tag = "console", responses((status = OK, body = Done)))]
async fn run_on_server(
    caller: ApiCaller,
    Path(server): Path<String>,
    Json(Line { line }): Json<Line>,
) -> ApiResult<Done> {
    caller.run(CONSOLE_RUN, Invocation::of("console").value(&server).rest(&line)).await
}
