//! The backup routes. A change responds as soon as its job has started, and `/jobs` reports the progress.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use serde::Deserialize;
use utoipa::ToSchema;
use utoipa_axum::routes;

use super::Routes;
use crate::admin::caller::ApiCaller;
use crate::admin::failure::{ApiResult, Failure};
use crate::admin::invocation::Invocation;
use crate::admin::views::{self, BackupList};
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

type JobStarted = Result<StatusCode, Failure>;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewBackup {
    #[serde(default)]
    comment: String,
}

fn backup_command(server: &str, verb: &'static str) -> Invocation {
    Invocation::of("backup on").value(server).then(verb)
}

fn backup_command_for(server: &str, verb: &'static str, id: u64) -> Invocation {
    backup_command(server, verb).value(&format!("id:{id}"))
}

async fn start_job(caller: ApiCaller, node: &str, command: Invocation) -> JobStarted {
    caller.run(node, command).await.map(|_| StatusCode::ACCEPTED)
}

/// Lists each server's backups. Requires `gatehouse.backup.list`.
#[utoipa::path(get, path = "/backups", tag = "backups", responses((status = OK, body = [BackupList])))]
async fn list_backups(caller: ApiCaller) -> ApiResult<Vec<BackupList>> {
    caller.require(BACKUP_LIST)?;
    Ok(Json(views::backups(&caller.services, &caller.sender).await))
}

/// Starts a backup. Requires `gatehouse.backup.make`.
#[utoipa::path(post, path = "/backups/{server}", tag = "backups", responses((status = ACCEPTED)))]
async fn make_backup(caller: ApiCaller, Path(server): Path<String>, Json(backup): Json<NewBackup>) -> JobStarted {
    start_job(caller, BACKUP_MAKE, backup_command(&server, "make").rest(&backup.comment)).await
}

/// Starts deleting a backup. Requires `gatehouse.backup.del`.
#[utoipa::path(delete, path = "/backups/{server}/{id}", tag = "backups", responses((status = ACCEPTED)))]
async fn delete_backup(caller: ApiCaller, Path((server, id)): Path<(String, u64)>) -> JobStarted {
    start_job(caller, BACKUP_DEL, backup_command_for(&server, "del", id)).await
}

/// Starts restoring a backup, without asking for confirmation. Requires `gatehouse.backup.back`.
#[utoipa::path(post, path = "/backups/{server}/{id}/restore", tag = "backups", responses((status = ACCEPTED)))]
async fn restore_backup(caller: ApiCaller, Path((server, id)): Path<(String, u64)>) -> JobStarted {
    start_job(caller, BACKUP_BACK, backup_command_for(&server, "back", id).then("--yes")).await
}

/// Starts checking a backup for damage. Requires `gatehouse.backup.verify`.
#[utoipa::path(post, path = "/backups/{server}/{id}/verify", tag = "backups", responses((status = ACCEPTED)))]
async fn verify_backup(caller: ApiCaller, Path((server, id)): Path<(String, u64)>) -> JobStarted {
    start_job(caller, BACKUP_VERIFY, backup_command_for(&server, "verify", id)).await
}

/// Lists the running jobs, followed by the last 20 that ended. Requires `gatehouse.backup.list`.
#[utoipa::path(get, path = "/jobs", tag = "backups", responses((status = OK, body = [Job])))]
async fn list_jobs(caller: ApiCaller) -> ApiResult<Vec<Job>> {
    caller.require(BACKUP_LIST)?;
    let mut jobs = caller.services.hosting.jobs.summaries();
    jobs.retain(|job| caller.sender.may_on(&job.subject, BACKUP_LIST));
    Ok(Json(jobs))
}

/// Aborts a server's job, which leaves the server intact. Requires `gatehouse.backup.abort`.
#[utoipa::path(delete, path = "/jobs/{server}", tag = "backups", responses((status = ACCEPTED)))]
async fn abort_job(caller: ApiCaller, Path(server): Path<String>) -> JobStarted {
    start_job(caller, BACKUP_ABORT, backup_command(&server, "abort")).await
}
