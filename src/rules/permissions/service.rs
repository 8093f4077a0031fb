//! The live permissions: changes are stored first, and then reach online players at once.

use std::collections::HashSet;
use std::sync::Arc;

use dashmap::DashMap;
use tokio::sync::{RwLock, watch};
use uuid::Uuid;

use super::edit::EditError;
use super::holder::Holder;
use super::standing::Groups;
use super::{DEFAULT_GROUP, Grants};
use crate::logic::spelling;
use crate::store::{Audit, Entry, Grant, HolderId, Store, Stored};

pub struct Permissions {
    store: Store,
    /// Held for writing through each change, so that changes and logins see one another whole.
    groups: RwLock<Arc<Groups>>,
    online: Arc<DashMap<Uuid, watch::Sender<Grants>>>,
}

/// An online player's grants, kept current until this is dropped.
pub struct Subscription {
    pub grants: watch::Receiver<Grants>,
    player: Uuid,
    online: Arc<DashMap<Uuid, watch::Sender<Grants>>>,
}

impl Drop for Subscription {
    fn drop(&mut self) {
        self.online
            .remove_if(&self.player, |_, sender| sender.subscribe().same_channel(&self.grants));
    }
}

impl Permissions {
    pub async fn load(store: Store) -> Stored<Self> {
        Ok(Self { groups: RwLock::new(load_groups(&store).await?), store, online: Arc::default() })
    }

    pub async fn subscribe(&self, player: Uuid) -> Stored<Subscription> {
        let groups = self.groups.read().await;
        let (sender, grants) =
            watch::channel(self.user_grants(HolderId::User(player), &groups).await?);
        self.online.insert(player, sender);
        Ok(Subscription { grants, player, online: self.online.clone() })
    }

    async fn user_grants(&self, user: HolderId, groups: &Arc<Groups>) -> Stored<Grants> {
        Ok(Grants {
            own: Holder::new(self.store.entries(user).await?).into(),
            groups: groups.clone(),
            is_group: false,
        })
    }

    pub async fn grants(&self, holder: &HolderId) -> Result<Grants, EditError> {
        self.grants_among(holder, &*self.groups.read().await).await
    }

    async fn grants_among(
        &self,
        holder: &HolderId,
        groups: &Arc<Groups>,
    ) -> Result<Grants, EditError> {
        match holder {
            HolderId::Group(name) => Ok(Grants {
                own: group(groups, name)?.clone(),
                groups: groups.clone(),
                is_group: true,
            }),
            user => Ok(self.user_grants(user.clone(), groups).await?),
        }
    }

    pub async fn group_names(&self) -> Vec<String> {
        self.groups.read().await.keys().cloned().collect()
    }

    pub async fn edit(
        &self,
        holder: &HolderId,
        audit: Audit,
        change: impl FnOnce(&mut Vec<Entry>) -> Result<(), EditError>,
    ) -> Result<(), EditError> {
        let mut groups = self.groups.write().await;
        let mut entries = self.grants_among(holder, &groups).await?.entries().to_vec();
        entries.retain(|entry| entry.expires.is_none_or(|end| end > audit.at));
        change(&mut entries)?;
        check_parents(&groups, holder, &entries)?;
        self.commit(&mut groups, holder, entries, audit).await
    }

    pub async fn create_group(&self, name: String, audit: Audit) -> Result<(), EditError> {
        let mut groups = self.groups.write().await;
        if groups.contains_key(&name) {
            return Err(EditError::Invalid(format!("group `{name}` exists already")));
        }
        self.commit(&mut groups, &HolderId::Group(name), Vec::new(), audit).await
    }

    async fn commit(
        &self,
        groups: &mut Arc<Groups>,
        id: &HolderId,
        entries: Vec<Entry>,
        audit: Audit,
    ) -> Result<(), EditError> {
        self.store.save_entries(vec![(id.clone(), entries.clone())], audit).await?;
        let holder = Arc::new(Holder::new(entries));
        match id {
            HolderId::Group(name) => {
                Arc::make_mut(groups).insert(name.clone(), holder);
                self.online
                    .iter()
                    .for_each(|player| player.send_modify(|grants| grants.groups = groups.clone()));
            }
            HolderId::User(player) => {
                if let Some(player) = self.online.get(player) {
                    player.send_modify(|grants| grants.own = holder);
                }
            }
            HolderId::Name(_) => {}
        }
        Ok(())
    }

    pub async fn delete_group(&self, name: String, audit: Audit) -> Result<(), EditError> {
        let mut groups = self.groups.write().await;
        group(&groups, &name)?;
        if name == DEFAULT_GROUP {
            return Err(EditError::Invalid("the default group cannot be deleted".into()));
        }
        self.store.delete_group(name, audit).await?;
        Ok(self.read_again(&mut groups).await?)
    }

    async fn read_again(&self, groups: &mut Arc<Groups>) -> Stored<()> {
        *groups = load_groups(&self.store).await?;
        let online: Vec<_> =
            self.online.iter().map(|player| (*player.key(), player.value().clone())).collect();
        for (player, sender) in online {
            sender.send_replace(self.user_grants(HolderId::User(player), groups).await?);
        }
        Ok(())
    }
}

impl Grants {
    /// The holder's own.
    pub fn entries(&self) -> &[Entry] {
        self.own.entries()
    }
}

async fn load_groups(store: &Store) -> Stored<Arc<Groups>> {
    let mut groups = Groups::from([(DEFAULT_GROUP.to_owned(), Arc::default())]);
    groups.extend(
        store
            .groups()
            .await?
            .into_iter()
            .map(|(name, entries)| (name, Holder::new(entries).into())),
    );
    Ok(groups.into())
}

fn group<'a>(groups: &'a Groups, name: &str) -> Result<&'a Arc<Holder>, EditError> {
    groups.get(name).ok_or_else(|| {
        EditError::Invalid(spelling::unknown("group", name, groups.keys().map(String::as_str)))
    })
}

/// Every parent must exist, and none may lead back to the holder, in whatever world.
fn check_parents(groups: &Groups, holder: &HolderId, entries: &[Entry]) -> Result<(), EditError> {
    let mut pending = Vec::new();
    for entry in entries {
        if let Grant::Parent(name) = &entry.grant {
            pending.push((name.as_str(), group(groups, name)?));
        }
    }
    let HolderId::Group(own_name) = holder else { return Ok(()) };
    let mut seen = HashSet::new();
    while let Some((name, ancestor)) = pending.pop() {
        if name == own_name {
            return Err(EditError::Cycle(own_name.clone()));
        }
        if seen.insert(name) {
            pending
                .extend(ancestor.parents().filter_map(|(name, _)| Some((name, groups.get(name)?))));
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use jiff::Timestamp;

    use super::super::testing::entry;
    use super::super::{Context, Standing, edit};
    use super::*;

    const PLAYER: Uuid = Uuid::from_u128(1);

    fn audit() -> Audit {
        Audit { at: Timestamp::UNIX_EPOCH, actor: "test".into(), change: "a change".into() }
    }

    async fn set(
        permissions: &Permissions,
        holder: &HolderId,
        line: &str,
    ) -> Result<(), EditError> {
        let change = |entries: &mut Vec<Entry>| {
            edit::set(entries, entry(line));
            Ok(())
        };
        permissions.edit(holder, audit(), change).await
    }

    fn has(subscription: &Subscription, node: &str) -> bool {
        let grants = subscription.grants.borrow().clone();
        Standing { grants, context: Context::default(), now: Timestamp::UNIX_EPOCH }.has(node)
    }

    #[tokio::test]
    async fn changes_reach_an_online_player_and_a_deleted_group_stays_gone() {
        let permissions = Permissions::load(Store::in_memory()).await.unwrap();
        let (online, vip) =
            (permissions.subscribe(PLAYER).await.unwrap(), HolderId::Group("vip".into()));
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
        assert!(matches!(
            set(&permissions, &group("default"), "parent a world=w").await,
            Err(EditError::Cycle(_))
        ));
        assert!(matches!(
            set(&permissions, &group("a"), "parent a").await,
            Err(EditError::Cycle(_))
        ));
        assert!(
            set(&permissions, &group("a"), "parent defualt")
                .await
                .unwrap_err()
                .to_string()
                .contains("`default`?")
        );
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
