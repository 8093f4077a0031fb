//! The permission service. Each change is stored first, and then applied to online players at once.

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use tokio::sync::RwLock;
use uuid::Uuid;

use crate::clock;
use crate::model::{Entry, HolderId, Rules};
use crate::player::PlayerHandle;
use crate::rules::permissions::holder::Holder;
use crate::rules::permissions::{
    Context, DEFAULT_GROUP, Groups, PermissionCache, PermissionData, PermissionResolver, edit, group_with_ancestors,
    luckperms,
};
use crate::store::{AuditRecord, PlayerWatch, PlayerWatchers, Store, StoreError, StoreResult};
use crate::text::errors::UserError;
use crate::text::messages::{Message, message};

#[derive(Debug, thiserror::Error)]
#[error("{}", self.message())]
pub enum PermissionError {
    NoSuchGroup {
        name: String,
        known: Vec<String>,
    },
    DefaultGroupDeleted,
    /// The group would inherit from itself.
    Cycle(String),
    Store(#[from] StoreError),
}

impl UserError for PermissionError {
    fn message(&self) -> Message {
        match self {
            Self::NoSuchGroup { name, known } => {
                message!("perm.no-such-group", group = name).suggesting(name, known.iter().map(String::as_str))
            }
            Self::DefaultGroupDeleted => message!("perm.default-stays"),
            Self::Cycle(group) => message!("perm.cycle", group = group),
            Self::Store(error) => error.message(),
        }
    }
}

pub struct Permissions {
    store: Store,
    /// Each change holds the write lock throughout, so a login never sees half of a change.
    groups: RwLock<Arc<Groups>>,
    online: PlayerWatchers<PermissionData>,
}

impl Permissions {
    pub async fn load(store: Store) -> StoreResult<Self> {
        Ok(Self { groups: RwLock::new(load_groups(&store).await?), store, online: PlayerWatchers::default() })
    }

    pub async fn subscribe(&self, player: Uuid) -> StoreResult<PlayerWatch<PermissionData>> {
        let groups = self.groups.read().await;
        Ok(self.online.open(player, self.user_grants(HolderId::User(player), &groups).await?))
    }

    async fn user_grants(&self, user: HolderId, groups: &Arc<Groups>) -> StoreResult<PermissionData> {
        Ok(PermissionData {
            own: Holder::new(self.store.entries(user).await?).into(),
            groups: groups.clone(),
            is_group: false,
        })
    }

    /// Returns a holder's permission data. The database is not read for an online player.
    pub async fn grants(&self, holder: &HolderId) -> Result<PermissionData, PermissionError> {
        if let HolderId::User(player) = holder
            && let Some(grants) = self.online.get(*player)
        {
            return Ok(grants);
        }
        self.grants_with_groups(holder, &*self.groups.read().await).await
    }

    /// Returns a player's permissions in their current server and world.
    pub async fn of_player(&self, player: &PlayerHandle) -> Result<PermissionCache, PermissionError> {
        let grants = self.grants(&HolderId::User(player.identity.profile.id)).await?;
        let context = Context::clone(&player.context.load());
        Ok(PermissionCache::new(PermissionResolver { grants, context, now: clock::wall() }))
    }

    async fn grants_with_groups(
        &self,
        holder: &HolderId,
        groups: &Arc<Groups>,
    ) -> Result<PermissionData, PermissionError> {
        match holder {
            HolderId::Group(name) => {
                Ok(PermissionData { own: group(groups, name)?.clone(), groups: groups.clone(), is_group: true })
            }
            user => Ok(self.user_grants(user.clone(), groups).await?),
        }
    }

    pub async fn group_names(&self) -> Vec<String> {
        self.groups.read().await.names()
    }

    pub async fn edit<T, E: From<PermissionError>>(
        &self,
        holder: &HolderId,
        audit: AuditRecord,
        change: impl FnOnce(&mut Vec<Entry>) -> Result<T, E>,
    ) -> Result<T, E> {
        self.edit_and_describe(holder, audit, |entries, _| change(entries)).await
    }

    /// Like `edit`, for a change whose audit log line depends on the existing entries.
    pub async fn edit_and_describe<T, E: From<PermissionError>>(
        &self,
        holder: &HolderId,
        mut audit: AuditRecord,
        change: impl FnOnce(&mut Vec<Entry>, &mut AuditRecord) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut groups = self.groups.write().await;
        if let HolderId::Group(name) = holder {
            group(&groups, name)?;
        }
        let before = self.store.entries(holder.clone()).await.map_err(PermissionError::from)?;
        let mut entries = current(&before, audit.at);
        let outcome = change(&mut entries, &mut audit)?;
        let is_group = matches!(holder, HolderId::Group(_));
        let old = PermissionData { own: Holder::new(before.clone()).into(), groups: groups.clone(), is_group };
        if old.rules() == Rules::LuckPerms {
            luckperms::convert_new_entries(&mut entries, &old, audit.at);
        }
        check_parents(&groups, holder, &entries, audit.at)?;
        edit::restore_expired(&mut entries, &before, audit.at);
        self.commit(&mut groups, holder, [before, entries], audit).await.map_err(PermissionError::from)?;
        Ok(outcome)
    }

    /// Returns `false` if the group already exists.
    pub async fn create_group(&self, name: String, audit: AuditRecord) -> StoreResult<bool> {
        let mut groups = self.groups.write().await;
        if groups.get(&name).is_some() {
            return Ok(false);
        }
        self.commit(&mut groups, &HolderId::Group(name), Default::default(), audit).await.map(|()| true)
    }

    async fn commit(
        &self,
        groups: &mut Arc<Groups>,
        id: &HolderId,
        [before, entries]: [Vec<Entry>; 2],
        audit: AuditRecord,
    ) -> StoreResult<()> {
        self.store.replace_entries(id.clone(), before, entries.clone(), audit).await?;
        let holder = Arc::new(Holder::new(entries));
        match id {
            HolderId::Group(name) => {
                Arc::make_mut(groups).insert(name.clone(), holder);
                self.publish_groups(groups);
            }
            HolderId::User(player) => self.online.change(*player, |grants| grants.own = holder),
            HolderId::Name(_) => {}
        }
        Ok(())
    }

    fn publish_groups(&self, groups: &Arc<Groups>) {
        self.online
            .players()
            .into_iter()
            .for_each(|player| self.online.change(player, |grants| grants.groups = groups.clone()));
    }

    pub async fn delete_group(&self, name: String, audit: AuditRecord) -> Result<(), PermissionError> {
        let mut groups = self.groups.write().await;
        group(&groups, &name)?;
        if name == DEFAULT_GROUP {
            return Err(PermissionError::DefaultGroupDeleted);
        }
        self.store.delete_group(name, audit).await?;
        Ok(self.reload_locked(&mut groups).await?)
    }

    /// Reloads the permissions that another process, such as an import, has written.
    pub async fn reload(&self) -> StoreResult<()> {
        self.reload_locked(&mut *self.groups.write().await).await
    }

    pub async fn reload_groups(&self) -> StoreResult<()> {
        let mut groups = self.groups.write().await;
        *groups = load_groups(&self.store).await?;
        self.publish_groups(&groups);
        Ok(())
    }

    /// Reloads one user. Taking the write lock waits for any login that has read the user's entries but has not
    /// subscribed yet.
    pub async fn reload_user(&self, player: Uuid) -> StoreResult<()> {
        self.reload_user_locked(player, &*self.groups.write().await).await
    }

    async fn reload_user_locked(&self, player: Uuid, groups: &Arc<Groups>) -> StoreResult<()> {
        if self.online.get(player).is_some() {
            let fresh = self.user_grants(HolderId::User(player), groups).await?;
            self.online.change(player, |grants| *grants = fresh);
        }
        Ok(())
    }

    async fn reload_locked(&self, groups: &mut Arc<Groups>) -> StoreResult<()> {
        *groups = load_groups(&self.store).await?;
        for player in self.online.players() {
            self.reload_user_locked(player, groups).await?;
        }
        Ok(())
    }
}

impl PermissionData {
    /// The holder's own entries, without inherited ones.
    pub fn entries(&self) -> &[Entry] {
        self.own.entries()
    }
}

async fn load_groups(store: &Store) -> StoreResult<Arc<Groups>> {
    let stored = store.groups().await?.into_iter().map(|(name, entries)| (name, Holder::new(entries).into()));
    Ok(Arc::new([(DEFAULT_GROUP.to_owned(), Arc::default())].into_iter().chain(stored).collect()))
}

fn group<'a>(groups: &'a Groups, name: &str) -> Result<&'a Arc<Holder>, PermissionError> {
    groups.get(name).ok_or_else(|| PermissionError::NoSuchGroup { name: name.into(), known: groups.names() })
}

fn current(entries: &[Entry], now: Timestamp) -> Vec<Entry> {
    entries.iter().filter(|entry| entry.is_current(now)).cloned().collect()
}

/// Checks that every parent exists, and that none inherits from the holder in any world.
fn check_parents(groups: &Groups, holder: &HolderId, entries: &[Entry], now: Timestamp) -> Result<(), PermissionError> {
    let parents = || entries.iter().filter_map(|entry| entry.grant.parent());
    parents().try_for_each(|parent| group(groups, parent).map(drop))?;
    let HolderId::Group(name) = holder else { return Ok(()) };
    let memberships = |holder: &Holder| {
        holder.memberships().map(|(.., entry)| entry).filter(|entry| entry.is_current(now)).cloned().collect()
    };
    let inherited: HashMap<&str, Vec<Entry>> =
        groups.iter().map(|(name, holder)| (name, memberships(holder))).collect();
    let entries_of = |group: &str| inherited.get(group).map_or(&[][..], Vec::as_slice);
    if parents().any(|parent| group_with_ancestors(parent, entries_of).contains(name.as_str())) {
        return Err(PermissionError::Cycle(name.clone()));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::permissions::testing::entry;

    const PLAYER: Uuid = Uuid::from_u128(1);

    fn audit() -> AuditRecord {
        AuditRecord { at: Timestamp::UNIX_EPOCH, actor: "test".into(), change: "a change".into() }
    }

    async fn set(permissions: &Permissions, holder: &HolderId, line: &str) -> Result<(), PermissionError> {
        let change = |entries: &mut Vec<Entry>| {
            edit::set(entries, entry(line));
            Ok(())
        };
        permissions.edit(holder, audit(), change).await
    }

    fn has(subscription: &PlayerWatch<PermissionData>, node: &str) -> bool {
        let grants = subscription.current();
        PermissionResolver { grants, context: Context::default(), now: Timestamp::UNIX_EPOCH }.has(node)
    }

    #[tokio::test]
    async fn changes_reach_an_online_player_and_a_deleted_group_stays_gone() {
        let permissions = Permissions::load(Store::in_memory()).await.unwrap();
        let (online, vip) = (permissions.subscribe(PLAYER).await.unwrap(), HolderId::Group("vip".into()));
        permissions.create_group("vip".into(), audit()).await.unwrap();
        set(&permissions, &HolderId::User(PLAYER), "parent vip").await.unwrap();
        set(&permissions, &vip, "fly").await.unwrap();
        assert!(has(&online, "fly"));

        permissions.delete_group("vip".into(), audit()).await.unwrap();
        permissions.create_group("vip".into(), audit()).await.unwrap();
        set(&permissions, &vip, "fly").await.unwrap();
        assert!(!has(&online, "fly"));
    }

    #[tokio::test]
    async fn cycles_and_unknown_groups_are_refused() {
        let permissions = Permissions::load(Store::in_memory()).await.unwrap();
        let group = |name: &str| HolderId::Group(name.into());
        for name in ["a", "b"] {
            permissions.create_group(name.into(), audit()).await.unwrap();
        }
        set(&permissions, &group("a"), "parent b").await.unwrap();
        set(&permissions, &group("b"), "parent default").await.unwrap();
        for (holder, line, refusal) in [
            ("default", "parent a world=w", "perm.cycle"),
            ("a", "parent a", "perm.cycle"),
            ("a", "parent c", "perm.no-such-group"),
        ] {
            assert_eq!(set(&permissions, &group(holder), line).await.unwrap_err().message().key, refusal);
        }
    }

    #[tokio::test]
    async fn a_grant_to_a_name_binds_at_its_first_login_only() {
        let store = Store::in_memory();
        let permissions = Permissions::load(store.clone()).await.unwrap();
        set(&permissions, &HolderId::Name("alex".into()), "fly").await.unwrap();
        for (player, granted) in [(PLAYER, true), (Uuid::from_u128(2), false)] {
            store.record_login(player, "Alex", Timestamp::UNIX_EPOCH).await.unwrap();
            assert_eq!(has(&permissions.subscribe(player).await.unwrap(), "fly"), granted);
        }
    }
}
