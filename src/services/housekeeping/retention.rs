//! Deleting what is older than the `retention` section allows.

use std::error::Error;
use std::time::{Duration, Instant};

use jiff::Timestamp;

use super::Housekeeping;
use crate::config::Retention;
use crate::config::files::ConfigBackup;
use crate::store::RetentionTarget;

const INTERVAL: Duration = Duration::from_secs(3600);
/// After downtime, the retention clock runs this many times faster than real time until it has caught up.
const CATCH_UP_FACTOR: u32 = 24;

impl Housekeeping<'_> {
    /// Runs at the start, every hour, and when the settings change.
    pub(super) async fn apply_retention(&self) {
        let mut shared_settings = self.settings.subscribe();
        let mut step = INTERVAL;
        loop {
            let retention = self.settings.config().settings.retention;
            let began = Instant::now();
            if let Err(error) = self.delete_old_data(retention, step).await {
                tracing::warn!("old data could not be deleted, and will be tried again in an hour: {error}");
            }
            self.accounts.write_limit.forget_idle_players();
            let changed =
                shared_settings.wait_for(|shared_settings| shared_settings.config.settings.retention != retention);
            _ = tokio::time::timeout(INTERVAL, changed).await;
            step = began.elapsed() * CATCH_UP_FACTOR;
        }
    }

    async fn delete_old_data(&self, retention: Retention, step: Duration) -> Result<(), Box<dyn Error + Send + Sync>> {
        let now = self.store.advance_retention_clock(Timestamp::now(), step).await?;
        self.store.delete_old_operations(now).await?;
        let kinds = [
            (RetentionTarget::Ledger, retention.ledger, "lines of the ledger"),
            (RetentionTarget::AuditLog, retention.audit_log, "lines of the audit log"),
            (RetentionTarget::ExpiredPermissions, retention.expired_entries, "expired permission entries"),
            (RetentionTarget::ExpiredListings, retention.expired_entries, "expired bans and whitelist entries"),
        ];
        for (history, max_age, what) in kinds {
            let Some(cutoff) = max_age.cutoff(now) else { continue };
            let deleted = self.store.delete_before(history, cutoff).await?;
            log_deletion(deleted, what, cutoff);
            if deleted > 0 && history == RetentionTarget::ExpiredListings {
                self.access_lists.reload().await?;
            }
        }
        if let Some(cutoff) = retention.data_backups.cutoff(now) {
            let folder = self.settings.config().folder.clone();
            let deleted = tokio::task::spawn_blocking(move || ConfigBackup::delete_before(&folder, cutoff)).await??;
            log_deletion(deleted, "folders in data/backups", cutoff);
        }
        Ok(())
    }
}

fn log_deletion(count: u64, what: &str, cutoff: Timestamp) {
    if count > 0 {
        tracing::info!("retention deleted {count} {what} from before {cutoff:.0}");
    }
}
