//! The backup routes. A change responds as soon as its job has started, and `/jobs` reports the progress.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Routes;
use crate::admin::caller::Caller;
use crate::admin::failure::{Answer, Failure};
use crate::admin::invocation::Invocation;
use crate::admin::views::Shelf;
use crate::rules::permissions::nodes::{
    BACKUP_ABORT, BACKUP_BACK, BACKUP_DEL, BACKUP_LIST, BACKUP_MAKE, BACKUP_VERIFY,
};
use crate::services::hosting::job_summary::Job;

pub fn routes() -> Routes {
    Routes::new()
        .routes(routes!(list_backups))
        .routes(routes!(make_backup))
        .routes(routes!(delete_backup))
        .routes(routes!(restore_backup))
        .routes(routes!(verify_backup))
        .routes(routes!(list_jobs))
        .routes(routes!(abort_job))
}

type Begun = Result<StatusCode, Failure>;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewBackup {
    #[serde(default)]
    comment: String,
}

fn on(server: &str, verb: &'static str) -> Invocation {
    Invocation::of("backup on").value(server).then(verb)
}

fn on_backup(server: &str, verb: &'static str, id: u64) -> Invocation {
    on(server, verb).value(&format!("id:{id}"))
}

async fn begin(caller: Caller, node: &str, command: Invocation) -> Begun {
    caller.run(node, command).await.map(|_| StatusCode::ACCEPTED)
}

/// Lists each server's backups. Requires `gatehouse.backup.list`.
#[utoipa::path(get, path = "/backups", tag = "backups", responses((status = OK, body = [Shelf])))]
async fn list_backups(caller: Caller) -> Answer<Vec<Shelf>> {
    caller.need(BACKUP_LIST)?;
    Ok(Json(caller.network.report_shelves(&caller.sender).await))
}

/// Starts a backup. Requires `gatehouse.backup.make`.
#[utoipa::path(post, path = "/backups/{server}", tag = "backups", responses((status = ACCEPTED)))]
async fn make_backup(caller: Caller, Path(server): Path<String>, Json(backup): Json<NewBackup>) -> Begun {
    begin(caller, BACKUP_MAKE, on(&server, "make").rest(&backup.comment)).await
}

/// Starts deleting a backup. Requires `gatehouse.backup.del`.
#[utoipa::path(delete, path = "/backups/{server}/{id}", tag = "backups", responses((status = ACCEPTED)))]
async fn delete_backup(caller: Caller, Path((server, id)): Path<(String, u64)>) -> Begun {
    begin(caller, BACKUP_DEL, on_backup(&server, "del", id)).await
}

/// Starts restoring a backup, without asking for confirmation. Requires `gatehouse.backup.back`.
#[utoipa::path(post, path = "/backups/{server}/{id}/restore", tag = "backups", responses((status = ACCEPTED)))]
async fn restore_backup(caller: Caller, Path((server, id)): Path<(String, u64)>) -> Begun {
    begin(caller, BACKUP_BACK, on_backup(&server, "back", id).then("--yes")).await
}

/// Starts checking a backup for damage. Requires `gatehouse.backup.verify`.
#[utoipa::path(post, path = "/backups/{server}/{id}/verify", tag = "backups", responses((status = ACCEPTED)))]
async fn verify_backup(caller: Caller, Path((server, id)): Path<(String, u64)>) -> Begun {
    begin(caller, BACKUP_VERIFY, on_backup(&server, "verify", id)).await
}

/// Lists the running jobs, followed by the last 20 that ended. Requires `gatehouse.backup.list`.
#[utoipa::path(get, path = "/jobs", tag = "backups", responses((status = OK, body = [Job])))]
async fn list_jobs(caller: Caller) -> Answer<Vec<Job>> {
    caller.need(BACKUP_LIST)?;
    let mut jobs = caller.network.jobs();
    jobs.retain(|job| caller.sender.may_on(&job.subject, BACKUP_LIST));
    Ok(Json(jobs))
}

/// Aborts a server's job, which leaves the server intact. Requires `gatehouse.backup.abort`.
#[utoipa::path(delete, path = "/jobs/{server}", tag = "backups", responses((status = ACCEPTED)))]
async fn abort_job(caller: Caller, Path(server): Path<String>) -> Begun {
    begin(caller, BACKUP_ABORT, on(&server, "abort")).await
}
