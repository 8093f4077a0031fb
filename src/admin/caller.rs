//! The authenticated sender of a request. A handler that takes an [`ApiCaller`] runs only with a valid token.

use std::sync::Arc;

use axum::Json;
use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use serde::Serialize;
use utoipa::ToSchema;

use super::App;
use super::failure::{ApiResult, Failure};
use crate::admin::invocation::Invocation;
use crate::services::web::AuthError;
use crate::services::{Sender, Services};
use crate::text::messages::Message;

pub struct ApiCaller {
    pub services: Arc<Services>,
    pub sender: Sender,
    pub token: String,
}

/// The output of a command.
#[derive(Serialize, ToSchema)]
pub struct Done {
    lines: Vec<String>,
}

impl FromRequestParts<App> for ApiCaller {
    type Rejection = Failure;

    async fn from_request_parts(request: &mut Parts, app: &App) -> Result<Self, Failure> {
        let credentials =
            request.headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let (_, token) =
            credentials.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer")).ok_or(AuthError::Unknown)?;
        let services = app.services.clone();
        let token = token.trim().to_owned();
        Ok(Self { sender: services.web.authenticate(&token).await?, services, token })
    }
}

impl ApiCaller {
    pub fn require(&self, node: &str) -> Result<(), Failure> {
        match self.sender.may(node) {
            true => Ok(()),
            false => Err(Failure::new(
                StatusCode::FORBIDDEN,
                "command.no-permission",
                format!("You need the permission {node}."),
            )),
        }
    }

    /// The command checks its permission too, but it hides itself from callers who lack it. This check names the
    /// missing permission.
    pub async fn run(self, node: &str, invocation: Invocation) -> ApiResult<Done> {
        self.require(node)?;
        let lines = invocation.run(self.services, self.sender, None).await.map_err(Message::lines)?;
        Ok(Json(Done { lines: lines.iter().map(Message::to_string).collect() }))
    }
}
