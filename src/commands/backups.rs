//! `/backup`.

use std::sync::Arc;

use super::call::Call;
use super::{Claim, Command, form, reload};
use crate::config::Site;
use crate::hosting::backup::{Backup, Cause};
use crate::hosting::disk::off_thread;
use crate::rules::permissions::nodes::*;
use crate::services::Outcome;
use crate::services::hosting::Question;
use crate::services::hosting::backups::{describe, make_one, next_to_go, shelved, time_of};
use crate::services::hosting::job::Job;
use crate::text::messages::{Message, message};
use crate::yaml::duration::Period;

const MAX_COMMENT: usize = 200;

/// Declares each form twice: on its own, and after `on <site>`.
macro_rules! forms {
    ($(($syntax:literal, $node:expr, $handler:path)),* $(,)?) => {
        &[
            $(form!($syntax, $node, $handler),)*
            form!("confirm", BACKUP_CONFIRM, confirm),
            form!("reload", PROXY_RELOAD, reload::reload),
            $(form!(concat!("on <site> ", $syntax), $node, $handler),)*
        ]
    };
}

pub const BACKUP: Command = Command {
    name: "backup",
    short_name: Claim::Yield,
    forms: forms![
        ("make [comment...]", BACKUP_MAKE, make),
        ("back [slot] [--yes]", BACKUP_BACK, back),
        ("del <slot>", BACKUP_DEL, delete),
        ("rename <slot> <comment...>", BACKUP_RENAME, rename),
        ("verify [slot]", BACKUP_VERIFY, verify),
        ("list", BACKUP_LIST, list),
        ("abort", BACKUP_ABORT, abort),
    ],
};

impl Call {
    /// Returns the named server, or else the sender's current server, or else the only server.
    fn site(&self) -> Result<Arc<Site>, Message> {
        let only = || self.config.sites.keys().next().filter(|_| self.config.sites.len() == 1).cloned();
        let here = || self.player().ok().and_then(|player| player.server());
        let name = self.arguments.optional("site").map(str::to_owned).or_else(here).or_else(only);
        self.site_named(&name.ok_or_else(|| message!("backup.which"))?)
    }

    /// Also checks the sender's permission on that server, because a node granted on one server does not apply to
    /// another.
    fn site_named(&self, name: &str) -> Result<Arc<Site>, Message> {
        let site = self.config.site(name)?;
        self.check_may_on(&site.name).map(|()| site.clone())
    }

    async fn backup_in(&self, site: &Arc<Site>) -> Result<(String, Backup), Message> {
        let wanted = self.arguments.optional("slot").unwrap_or("1");
        // A new backup moves the others to different slots, but their IDs do not change.
        let id = wanted.strip_prefix("id:").and_then(|id| id.parse().ok());
        let is_wanted = |(slot, backup): &(String, Backup)| slot.eq_ignore_ascii_case(wanted) || id == Some(backup.id);
        let found = shelved(site).await?.0.into_iter().find(is_wanted);
        found.ok_or_else(|| message!("backup.unknown", slot = wanted, server = site.name))
    }

    fn comment(&self) -> Result<String, Message> {
        let comment = self.arguments.all("comment").collect::<Vec<_>>().join(" ");
        if comment.chars().count() > MAX_COMMENT {
            Err(message!("backup.long-comment", most = MAX_COMMENT))
        } else {
            Ok(comment)
        }
    }
}

async fn make(call: Call) -> Outcome {
    let site = call.site()?;
    let comment = call.comment()?;
    call.start_job(&site.name, message!("backup.making", server = site.name), |job| {
        make_one(job, site.clone(), Cause::Manual, comment)
    })
    .await
}

async fn back(call: Call) -> Outcome {
    let site = call.site()?;
    let (slot, backup) = call.backup_in(&site).await?;
    if call.arguments.has("--yes") {
        return start_restoring(&call, site, backup.id).await;
    }
    call.ask(Question::Restore { server: site.name.clone(), backup: backup.id });
    Ok(vec![describe(&site, &slot, &backup), message!("backup.confirm", server = site.name)])
}

async fn confirm(call: Call) -> Outcome {
    let Some(Question::Restore { server, backup }) = call.take_question() else {
        return Err(message!("hosting.no-question"));
    };
    start_restoring(&call, call.site_named(&server)?, backup).await
}

async fn start_restoring(call: &Call, site: Arc<Site>, id: u64) -> Outcome {
    let work = |job: Arc<Job>| {
        let site = site.clone();
        async move {
            let outcome = restore(&job, &site, id).await;
            let tidied = job.tidy(&site).await;
            outcome.and_then(|lines| Ok(tidied.map(|()| lines)?))
        }
    };
    call.start_job(&site.name, message!("backup.restoring", server = site.name), work).await
}

async fn restore(job: &Job, site: &Arc<Site>, id: u64) -> Outcome {
    job.tidy(site).await?;
    job.check_can_stop(site).await?;
    job.enter(message!("job.checking"));
    let shelf = site.shelf.clone();
    let (swap, backup) =
        job.on_disk(move |meter| shelf.read(id).and_then(|backup| Ok((shelf.stage(&backup, meter)?, backup)))).await?;
    let warning = |left: Period| message!("backup.countdown", server = site.name, time = left);
    job.count_down(site.shelf.settings.countdown, || job.network.players_on(&site.name), warning).await?;

    let time = time_of(site, &backup);
    let hold = job.evacuate(site, message!("backup.evacuated", server = site.name), |_| None).await?;
    let downtime = job.take_down(site, hold, Some((Cause::Overwrite, format!("before going back to {time}")))).await?;
    off_thread(move || swap.commit()).await?;
    let done = message!("backup.restored", server = site.name, time = time);
    let advice =
        job.bring_up(site, Some(downtime)).await.map_err(|error| message!("backup.restored-but", problem = error))?;
    Ok([done].into_iter().chain(advice).collect())
}

async fn abort(call: Call) -> Outcome {
    match call.take_question() {
        Some(_) => Ok(vec![message!("backup.called-off")]),
        None => call.abort_job(&call.site()?.name),
    }
}

async fn delete(call: Call) -> Outcome {
    let site = call.site()?;
    let (slot, backup) = call.backup_in(&site).await?;
    let shelf = site.shelf.clone();
    let work = async move |_| {
        off_thread(move || shelf.delete(&[backup.id])).await?;
        Ok(vec![message!("backup.deleted", slot = slot)])
    };
    call.start_job(&site.name, message!("backup.changing", server = site.name), work).await
}

async fn rename(call: Call) -> Outcome {
    let site = call.site()?;
    let comment = call.comment()?;
    let (slot, backup) = call.backup_in(&site).await?;
    let shelf = site.shelf.clone();
    let work = async move |_| {
        off_thread(move || shelf.change(backup.id, |backup| backup.comment = comment)).await?;
        Ok(vec![message!("backup.renamed", slot = slot)])
    };
    call.start_job(&site.name, message!("backup.changing", server = site.name), work).await
}

async fn verify(call: Call) -> Outcome {
    let site = call.site()?;
    let (backups, faults) = match call.arguments.optional("slot") {
        Some(_) => (vec![call.backup_in(&site).await?], Vec::new()),
        None => shelved(&site).await?,
    };
    let shelf = site.shelf.clone();
    let work = async move |job: Arc<Job>| {
        let count = backups.len();
        let mut damage = faults.into_iter().map(Message::from).collect::<Vec<_>>();
        for (slot, backup) in backups {
            job.enter(message!("backup.checking", slot = slot));
            let shelf = shelf.clone();
            let outcome = job.on_disk(move |meter| shelf.verify(&shelf.read(backup.id)?, meter)).await;
            job.meter.advance(0)?;
            damage.extend(outcome.err().map(|error| message!("backup.damaged", slot = slot, problem = error)));
        }
        if damage.is_empty() { Ok(vec![message!("backup.whole", count = count)]) } else { Err(Message::lines(damage)) }
    };
    call.start_job(&site.name, message!("backup.verifying", server = site.name), work).await
}

async fn list(call: Call) -> Outcome {
    let site = call.site()?;
    let (backups, faults) = shelved(&site).await?;
    let heading = message!("backup.heading", server = site.name, count = backups.len());
    let lines = backups.iter().map(|(slot, backup)| describe(&site, slot, backup));
    let schedule = site.shelf.settings.schedule.as_ref();
    let next = schedule.and_then(|schedule| {
        Some(message!("backup.next", time = schedule.show(schedule.next_after(jiff::Timestamp::now())?)))
    });
    let to_go = next_to_go(&site, Cause::Manual, &backups)
        .into_iter()
        .map(|(slot, _)| message!("backup.next-deletes", slot = slot));
    Ok([heading]
        .into_iter()
        .chain(lines)
        .chain(to_go)
        .chain(faults.into_iter().map(Message::from))
        .chain(next)
        .collect())
}
