//! `/backup`.

use std::sync::Arc;

use super::common_arguments::YES;
use super::{Argument, Command, CommandCall, CommandError, CommandResult, ShortNamePolicy, Topic, form, reload};
use crate::config::LocalServer;
use crate::hosting::backup::{Backup, BackupCause};
use crate::hosting::disk::run_blocking;
use crate::rules::permissions::nodes::*;
use crate::services::hosting::JobConfirmation;
use crate::services::hosting::backups::{backups_to_replace, describe, list_with_slots, make_backup, time_of};
use crate::services::hosting::evacuate::AbortHint;
use crate::services::hosting::job::Job;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const MAX_COMMENT: usize = 200;

const SERVER: Argument<Arc<LocalServer>> =
    Argument::new("server", "help.argument.backup-server", CommandCall::local_server_named)
        .completing(|line| line.config.local_servers.keys().cloned().collect());
const SLOT: Argument<String> = Argument::text("slot", "help.argument.slot");
const COMMENT: Argument<String> = Argument::new("comment", "help.argument.comment", |_, comment| {
    if comment.chars().count() > MAX_COMMENT {
        return Err(message!("backup.long-comment", most = MAX_COMMENT).into());
    }
    Ok(comment.to_owned())
})
.rest();

/// Declares each form twice: on its own, and after `on <server>`.
macro_rules! forms {
    ($(([$($part:tt),*], $node:expr, $handler:path, $description:literal, $example:literal)),* $(,)?) => {
        &[
            $(form!([$($part),*], $node, $handler).help($description, concat!("backup ", $example)),)*
            form!(["confirm"], BACKUP_CONFIRM, confirm).help("help.backup.confirm", "backup confirm"),
            form!(["reload"], PROXY_RELOAD, reload::reload).help("help.reload", "backup reload"),
            $(form!(["on", SERVER, $($part),*], $node, $handler)
                .help($description, concat!("backup on survival ", $example)),)*
        ]
    };
}

pub const BACKUP: Command = Command {
    name: "backup",
    topic: Topic::Worlds,
    description: "help.backup",
    short_name: ShortNamePolicy::Yield,
    forms: forms![
        (["make", [COMMENT]], BACKUP_MAKE, make, "help.backup.make", "make Before the update"),
        (["back", [SLOT], [YES]], BACKUP_BACK, back, "help.backup.back", "back 2"),
        (["del", SLOT], BACKUP_DEL, delete, "help.backup.del", "del 3"),
        (["rename", SLOT, COMMENT], BACKUP_RENAME, rename, "help.backup.rename", "rename 1 Before the dragon"),
        (["verify", [SLOT]], BACKUP_VERIFY, verify, "help.backup.verify", "verify"),
        (["list"], BACKUP_LIST, list, "help.backup.list", "list"),
        (["abort"], BACKUP_ABORT, abort, "help.backup.abort", "abort"),
    ],
};

impl CommandCall {
    /// Returns the named server, or else the sender's current server, or else the only server.
    fn local_server(&self) -> Result<Arc<LocalServer>, CommandError> {
        if let Some(local_server) = self.optional(SERVER)? {
            return Ok(local_server);
        }
        let only = || self.config.local_servers.keys().next().filter(|_| self.config.local_servers.len() == 1).cloned();
        let name = self.player().ok().and_then(|player| player.server()).or_else(only);
        self.local_server_named(&name.ok_or_else(|| message!("backup.which"))?)
    }

    /// Also checks the sender's permission on that server, because a node granted on one server does not apply to
    /// another.
    fn local_server_named(&self, name: &str) -> Result<Arc<LocalServer>, CommandError> {
        let local_server = self.config.local_server(name)?;
        self.check_may_on(&local_server.name).map(|()| local_server.clone())
    }

    async fn backup_in(&self, local_server: &Arc<LocalServer>) -> Result<(String, Backup), CommandError> {
        let wanted = self.optional(SLOT)?.unwrap_or_else(|| "1".into());
        // A new backup moves the others to different slots, but their IDs do not change.
        let id = wanted.strip_prefix("id:").and_then(|id| id.parse().ok());
        let is_wanted = |(slot, backup): &(String, Backup)| slot.eq_ignore_ascii_case(&wanted) || id == Some(backup.id);
        let found = list_with_slots(local_server).await?.0.into_iter().find(is_wanted);
        found.ok_or_else(|| message!("backup.unknown", slot = wanted, server = local_server.name).into())
    }
}

async fn make(call: CommandCall) -> CommandResult {
    let local_server = call.local_server()?;
    let comment = call.optional(COMMENT)?.unwrap_or_default();
    let title = message!("backup.making", server = local_server.name);
    let server = local_server.name.clone();
    let work = async move |job| Ok(make_backup(job, local_server, BackupCause::Manual, comment).await?);
    call.start_job(&server, title, work).await
}

async fn back(call: CommandCall) -> CommandResult {
    let local_server = call.local_server()?;
    let (slot, backup) = call.backup_in(&local_server).await?;
    if call.has(YES) {
        return start_restoring(&call, local_server, backup.id).await;
    }
    call.request_confirmation(JobConfirmation::Restore { server: local_server.name.clone(), backup: backup.id });
    Ok(vec![describe(&local_server, &slot, &backup), message!("backup.confirm", server = local_server.name)])
}

async fn confirm(call: CommandCall) -> CommandResult {
    let Some(JobConfirmation::Restore { server, backup }) = call.take_confirmation() else {
        return Err(message!("hosting.no-question").into());
    };
    start_restoring(&call, call.local_server_named(&server)?, backup).await
}

async fn start_restoring(call: &CommandCall, local_server: Arc<LocalServer>, id: u64) -> CommandResult {
    let work = |job: Arc<Job>| {
        let local_server = local_server.clone();
        async move {
            let outcome = restore(&job, &local_server, id).await;
            let tidied = job.clean_up(&local_server).await;
            outcome.and_then(|lines| Ok(tidied.map(|()| lines)?))
        }
    };
    call.start_job(&local_server.name, message!("backup.restoring", server = local_server.name), work).await
}

async fn restore(job: &Job, local_server: &Arc<LocalServer>, id: u64) -> CommandResult {
    job.clean_up(local_server).await?;
    job.check_can_stop(local_server).await?;
    job.enter(message!("job.checking"));
    let backup_store = local_server.backup_store.clone();
    let (swap, backup) = job
        .run_blocking(move |progress| {
            backup_store.read(id).and_then(|backup| Ok((backup_store.stage(&backup, progress)?, backup)))
        })
        .await?;
    let warning = |left: Period| message!("backup.countdown", server = local_server.name, time = left);
    job.count_down(
        local_server.backup_store.settings.countdown,
        || job.hosting.players.local_on_server(&local_server.name),
        warning,
        AbortHint::backup(&local_server.name),
    )
    .await?;

    let time = time_of(local_server, &backup);
    let hold = job.evacuate(local_server, message!("backup.evacuated", server = local_server.name), |_| None).await?;
    let downtime = job
        .stop_server(local_server, hold, Some((BackupCause::Overwrite, format!("before going back to {time}"))))
        .await?;
    run_blocking(move || swap.commit()).await?;
    let done = message!("backup.restored", server = local_server.name, time = time);
    let advice = job
        .finish_restart(local_server, Some(downtime))
        .await
        .map_err(|error| message!("backup.restored-but", problem = error))?;
    Ok([done].into_iter().chain(advice).collect())
}

async fn abort(call: CommandCall) -> CommandResult {
    match call.take_confirmation() {
        Some(_) => Ok(vec![message!("backup.called-off")]),
        None => call.abort_job(&call.local_server()?.name),
    }
}

async fn delete(call: CommandCall) -> CommandResult {
    let local_server = call.local_server()?;
    let (slot, backup) = call.backup_in(&local_server).await?;
    let backup_store = local_server.backup_store.clone();
    let work = async move |_| {
        run_blocking(move || backup_store.delete(&[backup.id])).await?;
        Ok(vec![message!("backup.deleted", slot = slot)])
    };
    call.start_job(&local_server.name, message!("backup.changing", server = local_server.name), work).await
}

async fn rename(call: CommandCall) -> CommandResult {
    let local_server = call.local_server()?;
    let comment = call.get(COMMENT)?;
    let (slot, backup) = call.backup_in(&local_server).await?;
    let backup_store = local_server.backup_store.clone();
    let work = async move |_| {
        run_blocking(move || backup_store.change(backup.id, |backup| backup.comment = comment)).await?;
        Ok(vec![message!("backup.renamed", slot = slot)])
    };
    call.start_job(&local_server.name, message!("backup.changing", server = local_server.name), work).await
}

async fn verify(call: CommandCall) -> CommandResult {
    let local_server = call.local_server()?;
    let (backups, faults) = match call.has(SLOT) {
        true => (vec![call.backup_in(&local_server).await?], Vec::new()),
        false => list_with_slots(&local_server).await?,
    };
    let backup_store = local_server.backup_store.clone();
    let work = async move |job: Arc<Job>| {
        let count = backups.len();
        let mut damage = faults.into_iter().map(Message::from).collect::<Vec<_>>();
        for (slot, backup) in backups {
            job.enter(message!("backup.checking", slot = slot));
            let backup_store = backup_store.clone();
            let outcome =
                job.run_blocking(move |progress| backup_store.verify(&backup_store.read(backup.id)?, progress)).await;
            job.progress.advance(0)?;
            damage.extend(outcome.err().map(|error| message!("backup.damaged", slot = slot, problem = error)));
        }
        if damage.is_empty() {
            Ok(vec![message!("backup.whole", count = count)])
        } else {
            Err(Message::lines(damage).into())
        }
    };
    call.start_job(&local_server.name, message!("backup.verifying", server = local_server.name), work).await
}

async fn list(call: CommandCall) -> CommandResult {
    let local_server = call.local_server()?;
    let (backups, faults) = list_with_slots(&local_server).await?;
    let heading = message!("backup.heading", server = local_server.name, count = backups.len());
    let lines = backups.iter().map(|(slot, backup)| describe(&local_server, slot, backup));
    let schedule = local_server.backup_store.settings.schedule.as_ref();
    let next = schedule.and_then(|schedule| {
        Some(message!("backup.next", time = schedule.show(schedule.next_after(jiff::Timestamp::now())?)))
    });
    let replaced = backups_to_replace(&local_server, BackupCause::Manual, &backups)
        .into_iter()
        .map(|(slot, _)| message!("backup.next-deletes", slot = slot));
    Ok([heading]
        .into_iter()
        .chain(lines)
        .chain(replaced)
        .chain(faults.into_iter().map(Message::from))
        .chain(next)
        .collect())
}
