//! The JSON format that all API errors use.

use std::sync::Arc;

use axum::body::to_bytes;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::{Extension, Json};
use serde::Serialize;
use utoipa::ToSchema;

use crate::admin::menu_editor::files::MenuProblem;
use crate::services::web::AuthError;
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

/// The maximum length of axum's error text for a request that it cannot parse.
const MAX_REASON: usize = 16 << 10;

pub type ApiResult<T> = Result<Json<T>, Failure>;

#[derive(Serialize, ToSchema)]
pub struct Failure {
    #[serde(skip)]
    status: StatusCode,
    /// An error code for programs, such as `command.not-online`.
    code: &'static str,
    /// An explanation for people.
    message: String,
    /// What is wrong with a menu that was not saved.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    findings: Vec<MenuProblem>,
    #[serde(skip)]
    fault: Option<Fault>,
}

/// The internal error behind a response. `guard` logs it together with the request.
#[derive(Clone)]
pub struct Fault(pub Arc<str>);

impl Failure {
    pub fn new(status: StatusCode, code: &'static str, message: impl Into<String>) -> Self {
        Self { status, code, message: message.into(), findings: Vec::new(), fault: None }
    }

    pub fn invalid_menu(findings: Vec<MenuProblem>) -> Self {
        let reasons: Vec<_> = findings.iter().filter(|each| each.is_error).map(|each| &*each.message).collect();
        let why = format!("The menu was not changed, because of this: {}", reasons.join("; "));
        Self { findings, ..Self::new(StatusCode::UNPROCESSABLE_ENTITY, "menu.invalid", why) }
    }

    /// Converts axum's own rejections, which are plain text, to this format.
    pub async fn to_json_error(response: Response) -> Response {
        let is_json = response.headers().get(header::CONTENT_TYPE).is_some_and(|kind| kind == "application/json");
        if is_json || !response.status().is_client_error() {
            return response;
        }
        let (head, body) = response.into_parts();
        let reason = to_bytes(body, MAX_REASON).await.ok().filter(|reason| !reason.is_empty());
        let reason = reason.map_or_else(|| head.status.to_string(), |reason| String::from_utf8_lossy(&reason).into());
        let allowed = head.headers.get(header::ALLOW).map(|methods| [(header::ALLOW, methods.clone())]);
        (allowed, Self::new(head.status, "http.bad-request", reason)).into_response()
    }
}

impl From<Message> for Failure {
    fn from(message: Message) -> Self {
        let status = match message.key {
            "command.not-online" | "server.unknown" | "backup.unknown" | "hosting.no-folder" | "perm.no-such-group" => {
                StatusCode::NOT_FOUND
            }
            "command.no-permission" | "hosting.not-there" => StatusCode::FORBIDDEN,
            "job.busy" | "job.none" | "perm.group-exists" => StatusCode::CONFLICT,
            "command.unavailable" | "command.in-doubt" | "stop.stopping" => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::UNPROCESSABLE_ENTITY,
        };
        Self::new(status, message.key, message.to_string())
    }
}

impl<E: UserError> From<E> for Failure {
    fn from(error: E) -> Self {
        Self { fault: error.fault().map(|fault| Fault(fault.to_string().into())), ..error.message().into() }
    }
}

impl From<tokio::task::JoinError> for Failure {
    fn from(_: tokio::task::JoinError) -> Self {
        message!("command.unavailable").into()
    }
}

impl From<AuthError> for Failure {
    fn from(rejection: AuthError) -> Self {
        let (code, why) = match rejection {
            AuthError::Unknown => ("http.no-token", "Send a valid token, as `Authorization: Bearer <token>`."),
            AuthError::Unconfirmed => ("http.unconfirmed", "The code has not been confirmed yet."),
            AuthError::Barred => (
                "http.barred",
                "You are banned, or you do not have the permission gatehouse.web.use on the whole network.",
            ),
            AuthError::Failed(error) => return error.into(),
        };
        Self::new(StatusCode::UNAUTHORIZED, code, why)
    }
}

impl IntoResponse for Failure {
    fn into_response(mut self) -> Response {
        let challenge = [(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"))];
        let challenge = (self.status == StatusCode::UNAUTHORIZED).then_some(challenge);
        (self.status, challenge, self.fault.take().map(Extension), Json(self)).into_response()
    }
}
