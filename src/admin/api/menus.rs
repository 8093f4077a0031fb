//! The menu editor.

use axum::Json;
use axum::extract::{FromRequestParts, Path, Query, State};
use axum::http::StatusCode;
use axum::http::request::Parts;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use utoipa_axum::routes;

use super::Routes;
use crate::admin::App;
use crate::admin::caller::ApiCaller;
use crate::admin::failure::{ApiResult, Failure};
use crate::admin::menu_editor::files::{self, Audience, MenuFile, MenuProblem, Preview};

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_menus))
        .routes(routes!(read_menu, save_menu, delete_menu))
        .routes(routes!(preview_menu))
}

/// A caller who may edit menus.
struct Editor(ApiCaller);

impl FromRequestParts<App> for Editor {
    type Rejection = Failure;

    async fn from_request_parts(request: &mut Parts, app: &App) -> Result<Self, Failure> {
        let caller = ApiCaller::from_request_parts(request, app).await?;
        files::NODES.iter().try_for_each(|node| caller.require(node)).map(|()| Self(caller))
    }
}

impl Editor {
    /// The write runs in its own task, so that a client that disconnects cannot leave the file saved but not loaded.
    async fn write(
        self,
        name: String,
        text: Option<String>,
        base_revision: Option<String>,
    ) -> Result<Vec<MenuProblem>, Failure> {
        let ApiCaller { services, sender, .. } = self.0;
        tokio::spawn(files::write_menu(services, sender, name, text, base_revision)).await?
    }
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Save {
    #[schema(examples("title: Hello\nitems: { a: { slot: 0, material: stone } }"))]
    text: String,
    /// The revision of the file that was edited. Leave it out for a new menu.
    revision: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct Saved {
    revision: String,
    warnings: Vec<MenuProblem>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
struct RevisionQuery {
    /// The revision of the file when it was last read.
    revision: String,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct Draft {
    #[schema(examples("title: Hello\nbody: [Welcome]"))]
    text: String,
    #[serde(default)]
    audience: Audience,
}

/// Lists the names of the files in menus/.
///
/// All menu routes require `gatehouse.web.menus`, `gatehouse.console.run` and `gatehouse.permissions.edit`.
#[utoipa::path(get, path = "/menus", tag = "menus", responses((status = OK, body = [String])))]
async fn list_menus(Editor(caller): Editor) -> ApiResult<Vec<String>> {
    Ok(Json(files::menu_names(&caller.services).await?))
}

/// Returns a menu's file.
#[utoipa::path(get, path = "/menus/{name}", tag = "menus", responses((status = OK, body = MenuFile)))]
async fn read_menu(Editor(caller): Editor, Path(name): Path<String>) -> ApiResult<MenuFile> {
    Ok(Json(files::read_menu(&caller.services, &name).await?))
}

/// Saves a menu and reloads, unless it has an error or someone else has changed the file.
#[utoipa::path(put, path = "/menus/{name}", tag = "menus", responses((status = OK, body = Saved)))]
async fn save_menu(editor: Editor, Path(name): Path<String>, Json(save): Json<Save>) -> ApiResult<Saved> {
    let revision = files::revision_of(&save.text);
    Ok(Json(Saved { revision, warnings: editor.write(name, Some(save.text), save.revision).await? }))
}

/// Deletes a menu and reloads, unless something still opens it.
#[utoipa::path(delete, path = "/menus/{name}", tag = "menus", params(RevisionQuery), responses((status = NO_CONTENT)))]
async fn delete_menu(
    editor: Editor,
    Path(name): Path<String>,
    Query(base_revision): Query<RevisionQuery>,
) -> Result<StatusCode, Failure> {
    editor.write(name, None, Some(base_revision.revision)).await.map(|_| StatusCode::NO_CONTENT)
}

/// Checks a draft, and shows it as a player would see it. Nothing is saved.
#[utoipa::path(post, path = "/menus/{name}/preview", tag = "menus", responses((status = OK, body = Preview)))]
async fn preview_menu(
    State(app): State<App>,
    _: Editor,
    Path(name): Path<String>,
    Json(draft): Json<Draft>,
) -> ApiResult<Preview> {
    // Reading the config cannot be cancelled, so the permit is held by a task that outlives a disconnected client.
    let permit = app.previews.clone().acquire_owned().await;
    let preview_task = tokio::spawn(async move {
        let _permit = permit;
        files::preview_menu(&app.services, &name, draft.text, draft.audience).await
    });
    Ok(Json(preview_task.await??))
}
