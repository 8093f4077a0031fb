//! The dashboard's files, which are built into the binary.

use axum::http::{HeaderMap, Method, StatusCode, Uri, header};
use axum::response::{IntoResponse, Response};

use super::failure::Failure;

macro_rules! files {
    ($($path:literal),* $(,)?) => {
        &[$(($path, include_str!(concat!("dashboard/", $path)))),*]
    };
}

const FILES: &[(&str, &str)] = files![
    "editor/code.js",
    "editor/drafts.js",
    "editor/items.js",
    "editor/preview.js",
    "editor/screen.js",
    "editor/templates.js",
    "index.html",
    "lib/api.js",
    "lib/chart.js",
    "lib/dom.js",
    "lib/feeds.js",
    "lib/format.js",
    "lib/icons.js",
    "lib/live.js",
    "lib/prompts.js",
    "lib/widgets.js",
    "logo.svg",
    "main.js",
    "pages/activity.js",
    "pages/audit.js",
    "pages/backups.js",
    "pages/console.js",
    "pages/menus.js",
    "pages/overview.js",
    "pages/permissions.js",
    "pages/players.js",
    "pages/servers.js",
    "shell.js",
    "sign-in.js",
    "styles/base.css",
    "styles/editor.css",
    "styles/game.css",
    "styles/pages.css",
    "styles/shell.css",
    "styles/widgets.css"
];

pub async fn serve(method: Method, uri: Uri, headers: HeaderMap) -> Response {
    let wanted = Some(uri.path().trim_start_matches('/')).filter(|path| !path.is_empty()).unwrap_or("index.html");
    let file = FILES.iter().find(|(path, _)| *path == wanted);
    let Some(&(path, content)) = file.filter(|_| matches!(method, Method::GET | Method::HEAD)) else {
        let why = "There is nothing here. The routes are in /api/openapi.json.";
        return Failure::new(StatusCode::NOT_FOUND, "http.no-route", why).into_response();
    };
    let kind = match path.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    // A browser caches the file but revalidates it each time, so it never mixes the files of two versions.
    let tag = format!("\"{}\"", blake3::hash(content.as_bytes()));
    let head = [(header::CONTENT_TYPE, kind), (header::CACHE_CONTROL, "no-cache"), (header::ETAG, &tag)];
    match headers.get(header::IF_NONE_MATCH).is_some_and(|held| *held == tag) {
        true => (StatusCode::NOT_MODIFIED, head).into_response(),
        false => (head, content).into_response(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_file_that_a_browser_needs_is_built_in() {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("src/admin/dashboard");
        for entry in walkdir::WalkDir::new(&folder).into_iter().map(Result::unwrap) {
            let path = entry.path().strip_prefix(&folder).unwrap();
            let is_served = path.extension().is_some_and(|ending| ending != "json" && ending != "ts");
            assert!(!is_served || FILES.iter().any(|(listed, _)| path == *listed), "{path:?}");
        }
    }
}
