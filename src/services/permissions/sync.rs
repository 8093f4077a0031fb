//! Brings changes that were made elsewhere to the online players whom they affect.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::{Duration, Instant};

use uuid::Uuid;

use super::Permissions;
use super::luckperms::LuckPermsSource;
use super::source::Source;
use crate::model::Entry;
use crate::rules::permissions::holder::Holder;
use crate::rules::permissions::{DEFAULT_GROUP, Groups, PermissionData};
use crate::store::StoreResult;

/// How often LuckPerms' messages are read.
const MESSAGE_INTERVAL: Duration = Duration::from_millis(500);
const RECONNECT_PAUSE: Duration = Duration::from_secs(1);
/// Logins wait while one batch of online players is read.
const USERS_PER_BATCH: usize = 250;

/// Reactions to changes in the proxy's own database. They do nothing if the permissions are not stored there.
impl Permissions {
    /// Also makes every online player work out their permissions again, which is needed after the clock has jumped.
    pub async fn reload(&self) -> StoreResult<()> {
        if !self.is_shared_with_backends() {
            self.sync().await?;
        }
        for player in self.online.players() {
            self.online.change(player, |_| {});
        }
        Ok(())
    }

    pub async fn reload_groups(&self) -> StoreResult<()> {
        if self.is_shared_with_backends() { Ok(()) } else { self.sync_groups().await }
    }

    pub async fn reload_user(&self, player: Uuid) -> StoreResult<()> {
        if self.is_shared_with_backends() { Ok(()) } else { self.sync_users(&[player]).await }
    }
}

impl Permissions {
    /// Reads the groups and the online players again.
    pub async fn sync(&self) -> StoreResult<()> {
        self.sync_groups().await?;
        self.sync_users(&self.online.players()).await
    }

    async fn sync_groups(&self) -> StoreResult<()> {
        let _changing = self.changes.write().await;
        let old = self.groups.load_full();
        let mut stored = self.source.groups().await?;
        if stored.iter().all(|(name, _)| name != DEFAULT_GROUP) {
            stored.push((DEFAULT_GROUP.to_owned(), Vec::new()));
        }
        let mut groups = Groups::new(self.source.rules(), old.proxy_name());
        for (name, entries) in stored {
            let unchanged = old.get(&name).filter(|group| group.entries() == entries).cloned();
            let group = unchanged.unwrap_or_else(|| index(&format!("group {name}"), entries));
            groups.insert(name, group);
        }
        self.publish_groups(groups);
        Ok(())
    }

    async fn sync_users(&self, players: &[Uuid]) -> StoreResult<()> {
        for batch in players.chunks(USERS_PER_BATCH) {
            // This waits for any login that has read a user's entries but has not subscribed yet.
            let _changing = self.changes.write().await;
            let online: Vec<_> = batch.iter().copied().filter(|player| self.online.get(*player).is_some()).collect();
            if online.is_empty() {
                continue;
            }
            for (player, entries) in online.iter().zip(self.source.users(&online).await?) {
                self.publish_user(*player, entries);
            }
        }
        Ok(())
    }

    pub(super) fn publish_user(&self, player: Uuid, entries: Vec<Entry>) {
        if self.online.get(player).is_some_and(|grants| grants.entries() != entries) {
            let fresh =
                PermissionData { own: index(&player.to_string(), entries), groups: self.groups(), is_group: false };
            self.online.change(player, |grants| *grants = fresh);
        }
    }

    /// A player whose groups are all unchanged keeps the old snapshot, and is not woken.
    pub(super) fn publish_groups(&self, groups: Groups) {
        let groups = Arc::new(groups);
        let old = self.groups.swap(groups.clone());
        let affected = groups.affected_since(&old);
        if affected.is_empty() {
            return;
        }
        let affects_everyone = affected.contains(DEFAULT_GROUP) || groups.rules() != old.rules();
        let is_affected = |grants: PermissionData| {
            affects_everyone || grants.own.memberships().any(|(group, ..)| affected.contains(group))
        };
        for player in self.online.players() {
            if self.online.get(player).is_some_and(is_affected) {
                self.online.change(player, |grants| grants.groups = groups.clone());
            }
        }
    }

    /// Follows the changes in LuckPerms' database until it is dropped. It returns at once if that is not the source.
    pub async fn follow_luckperms(&self) {
        let Source::LuckPerms(source) = &self.source else { return };
        let mut is_away = false;
        loop {
            let Err(error) = self.follow_until_failure(source, &mut is_away).await;
            if !std::mem::replace(&mut is_away, true) {
                tracing::error!(
                    "{error}. Until it is back, online players keep their permissions, and logins and edits are refused."
                );
            }
            tokio::time::sleep(RECONNECT_PAUSE).await;
        }
    }

    async fn follow_until_failure(&self, source: &LuckPermsSource, is_away: &mut bool) -> StoreResult<Infallible> {
        let mut messenger = source.database.messenger().await?;
        self.sync().await?;
        if std::mem::take(is_away) {
            tracing::info!("LuckPerms' database is back.");
        }
        let mut last_sync = Instant::now();
        loop {
            tokio::time::sleep(MESSAGE_INTERVAL).await;
            let updates = messenger.receive().await?;
            if updates.is_everything || last_sync.elapsed() >= source.poll_interval {
                self.sync().await?;
                last_sync = Instant::now();
            } else {
                self.sync_users(&Vec::from_iter(updates.users)).await?;
            }
        }
    }
}

fn index(name: &str, entries: Vec<Entry>) -> Arc<Holder> {
    let holder = Holder::new(entries);
    for entry in holder.unusable() {
        let effect =
            if entry.grant.value() { "is ignored" } else { "denies all nodes under its plain start, if it has one" };
        tracing::warn!("`{entry}` of {name} {effect}, because the proxy cannot compile that regular expression");
    }
    holder.into()
}
