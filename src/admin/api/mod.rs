//! The API routes. Their doc comments and types make up the OpenAPI document. Each change is a command that runs as the
//! caller.

mod backups;
mod console;
mod events;
mod menus;
mod monitoring;
mod network;
mod permissions;
mod players;
mod session;

use axum::Router;
use axum::body::Bytes;
use axum::http::{StatusCode, header};
use axum::routing::get;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{self, Content, Ref, RefOr, ResponseBuilder};
use utoipa_axum::router::OpenApiRouter;

use super::App;
use super::failure::Failure;
use super::history::Span;
use crate::admin::views::HolderKind;

type Routes = OpenApiRouter<App>;

#[derive(OpenApi)]
#[openapi(info(title = "Gatehouse"), security(("token" = [])), components(schemas(Failure, HolderKind, Span)))]
struct Api;

pub fn router() -> Router<App> {
    let areas = [
        session::routes(),
        players::routes(),
        network::routes(),
        permissions::routes(),
        backups::routes(),
        console::routes(),
        menus::routes(),
        events::routes(),
    ];
    let versioned = areas.into_iter().fold(Routes::new(), Routes::merge);
    let (router, document) =
        Routes::with_openapi(Api::openapi()).nest("/api/v1", versioned).merge(monitoring::routes()).split_for_parts();
    let document = Bytes::from(with_common_parts(document).to_json().expect("it is plain data"));
    router.route("/api/openapi.json", get(([(header::CONTENT_TYPE, "application/json")], document)))
}

/// Adds the parts that all operations share.
fn with_common_parts(mut document: openapi::OpenApi) -> openapi::OpenApi {
    let bearer = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    document.components.get_or_insert_default().add_security_scheme("token", bearer);
    document.info.license = None;
    let failure = ResponseBuilder::new()
        .description("The request was refused or has failed.")
        .content("application/json", Content::new(Some(Ref::from_schema_name("Failure"))))
        .build();
    for path in document.paths.paths.values_mut() {
        for operation in [&mut path.get, &mut path.post, &mut path.put, &mut path.delete].into_iter().flatten() {
            // OpenAPI 3.1 requires a description for each response.
            for (status, response) in &mut operation.responses.responses {
                if let (RefOr::T(response), Ok(status)) = (response, status.parse::<StatusCode>()) {
                    response.description = status.canonical_reason().unwrap_or_default().into();
                }
            }
            operation.responses.responses.insert("default".into(), failure.clone().into());
        }
    }
    document
}
