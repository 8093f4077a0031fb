//! Checks that every request is addressed to this proxy, does not come from another site's page, and arrives in time.

use axum::BoxError;
use axum::body::Body;
use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use futures_util::{StreamExt, stream};
use tokio::time::{Instant, timeout_at};

use super::App;
use super::connections::HTTP_TIMEOUT;
use super::failure::{Failure, Fault};
use crate::config::http::HttpSettings;

/// The page may load only its own files, and the browser refuses any attempt to turn a string into markup.
const CONTENT_POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
    connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
    require-trusted-types-for 'script'";
const HEADERS: [(&str, &str); 5] = [
    ("content-security-policy", CONTENT_POLICY),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub async fn guard(State(app): State<App>, request: Request, next: Next) -> Response {
    let verdict = match &app.services.config().settings.http {
        Some(settings) => check_source(settings, request.headers()),
        None => Err(Failure::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "http.off",
            "The API is off, because `http` was removed from proxy.yml.",
        )),
    };
    let (method, uri) = (request.method().clone(), request.uri().clone());
    let mut response = match verdict {
        Ok(()) => Failure::to_json_error(next.run(request.map(with_deadline)).await).await,
        Err(failure) => failure.into_response(),
    };
    if let Some(Fault(fault)) = response.extensions().get() {
        tracing::error!("could not answer the HTTP request {method} {:?}: {fault}", uri.path());
    }
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

fn check_source(settings: &HttpSettings, headers: &HeaderMap) -> Result<(), Failure> {
    let host = headers.get(header::HOST).and_then(|host| Authority::try_from(host.as_bytes()).ok());
    let Some(host) = host.filter(|host| settings.accepts_host(host.host())) else {
        let why = "This proxy does not answer to that name. Add it to `hosts`, under `http` in proxy.yml.";
        return Err(Failure::new(StatusCode::FORBIDDEN, "http.foreign-host", why));
    };
    // A reverse proxy may add TLS, and may send its own name for this server instead of the browser's `Host`.
    let public = settings.url.as_ref().map(|url| url.0.origin().ascii_serialization());
    let own: Vec<_> = [format!("http://{host}"), format!("https://{host}")].into_iter().chain(public).collect();
    let is_own = |origin: &HeaderValue| own.iter().any(|own| own.as_bytes().eq_ignore_ascii_case(origin.as_bytes()));
    match headers.get_all(header::ORIGIN).iter().all(is_own) {
        true => Ok(()),
        false => Err(Failure::new(
            StatusCode::FORBIDDEN,
            "http.foreign-origin",
            "Requests from other websites are not allowed.",
        )),
    }
}

fn with_deadline(body: Body) -> Body {
    let deadline = Instant::now() + HTTP_TIMEOUT;
    Body::from_stream(stream::unfold(body.into_data_stream(), move |mut chunks| async move {
        let chunk = match timeout_at(deadline, chunks.next()).await {
            Ok(chunk) => chunk?.map_err(BoxError::from),
            Err(_) => Err(format!("it took more than {} s to arrive", HTTP_TIMEOUT.as_secs()).into()),
        };
        Some((chunk, chunks))
    }))
}
