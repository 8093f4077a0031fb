//! Signing in and out.

use std::time::Instant;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Routes;
use crate::admin::App;
use crate::admin::caller::ApiCaller;
use crate::admin::failure::{ApiResult, Failure};
use crate::rules::permissions::nodes;
use crate::services::web::Invitation;
use crate::text::messages::Message;

pub fn routes() -> Routes {
    Routes::new().routes(routes!(show_session, open_link, sign_out))
}

#[derive(Serialize, ToSchema)]
struct Session {
    /// The caller's name, as it appears in the audit log.
    name: String,
    /// The proxy's permissions that the caller has.
    nodes: Vec<&'static str>,
    version: &'static str,
    /// When the proxy started.
    #[schema(value_type = String, format = DateTime)]
    started: Timestamp,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Link {
    /// The secret at the end of the link that `/gatehouse web` gave.
    link: String,
}

/// Returns who the caller is, and what they may do.
#[utoipa::path(get, path = "/session", tag = "session", responses((status = OK, body = Session)))]
async fn show_session(State(app): State<App>, ApiCaller { sender, .. }: ApiCaller) -> Json<Session> {
    Json(Session {
        name: sender.name().into(),
        nodes: nodes::own().filter(|node| sender.may(node)).collect(),
        version: env!("CARGO_PKG_VERSION"),
        started: app.started,
    })
}

/// Starts signing a browser in.
#[utoipa::path(post, path = "/session", tag = "session", security(()), responses((status = OK, body = Invitation)))]
async fn open_link(State(app): State<App>, Json(Link { link }): Json<Link>) -> ApiResult<Invitation> {
    let invitation = app.services.web.sign_ins.open(&link, Instant::now()).map_err(Message::from)?;
    let why = "This link has expired or was already used. Use /gatehouse web to get a new link.";
    invitation.map(Json).ok_or_else(|| Failure::new(StatusCode::FORBIDDEN, "http.bad-link", why))
}

/// Signs this browser out. A token from proxy.yml stays valid.
#[utoipa::path(delete, path = "/session", tag = "session", responses((status = NO_CONTENT)))]
async fn sign_out(caller: ApiCaller) -> StatusCode {
    caller.services.web.sign_ins.end(&caller.token, Instant::now());
    StatusCode::NO_CONTENT
}
