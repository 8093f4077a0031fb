//! The permission service. Each change is stored first, and then applied to online players at once.

mod editing;
mod error;
mod luckperms;
mod source;
mod sync;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use arc_swap::ArcSwap;
pub use error::PermissionError;
use tokio::sync::RwLock;
use uuid::Uuid;

use self::luckperms::LuckPermsSource;
use self::source::Source;
use crate::clock;
use crate::model::{Entry, HolderId, Rules};
use crate::player::PlayerHandle;
use crate::rules::permissions::holder::Holder;
use crate::rules::permissions::ladder::Ladder;
use crate::rules::permissions::{
    Context, Groups, LuckPermsSettings, PermissionCache, PermissionData, PermissionResolver, PermissionSettings,
};
use crate::store::luckperms::LuckPermsLocation;
use crate::store::{PlayerWatch, PlayerWatchers, Store, StoreResult};

pub struct Permissions {
    source: Source,
    groups: ArcSwap<Groups>,
    /// Each change and each reload holds the write lock throughout, so a login never sees half of one.
    changes: RwLock<()>,
    online: PlayerWatchers<PermissionData>,
}

impl Permissions {
    /// With a `location`, the permissions are those in LuckPerms' database, and `store` only keeps the audit log.
    pub async fn load(
        store: Store,
        location: Option<&LuckPermsLocation>,
        settings: &LuckPermsSettings,
    ) -> StoreResult<Self> {
        let source = match location {
            Some(location) => Source::LuckPerms(LuckPermsSource::open(store, location, settings).await?.into()),
            None => Source::Own(store),
        };
        let groups = ArcSwap::from_pointee(Groups::new(source.rules(), &settings.server));
        let permissions = Self { source, groups, changes: RwLock::default(), online: PlayerWatchers::default() };
        permissions.sync().await.map(|()| permissions)
    }

    /// Fails if the player's entries cannot be read, because a missing entry could be one that denies something.
    pub async fn subscribe(&self, player: Uuid) -> StoreResult<PlayerWatch<PermissionData>> {
        let _no_changes = self.changes.read().await;
        let entries = self.source.users(&[player]).await?.pop().unwrap_or_default();
        Ok(self.online.open(player, self.data_of(entries, false)))
    }

    fn data_of(&self, entries: Vec<Entry>, is_group: bool) -> PermissionData {
        PermissionData { own: Holder::new(entries).into(), groups: self.groups.load_full(), is_group }
    }

    /// Returns a holder's permission data. The database is not read for a group or an online player.
    pub async fn grants(&self, holder: &HolderId) -> Result<PermissionData, PermissionError> {
        if let HolderId::Group(name) = holder {
            let groups = self.groups.load_full();
            return Ok(PermissionData { own: group(&groups, name)?.clone(), groups, is_group: true });
        }
        if let HolderId::User(player) = holder
            && let Some(grants) = self.online.get(*player)
        {
            return Ok(grants);
        }
        let _no_changes = self.changes.read().await;
        Ok(self.data_of(self.source.read(holder).await?.entries, false))
    }

    /// Returns a player's permissions in their current server and world.
    pub async fn of_player(&self, player: &PlayerHandle) -> Result<PermissionCache, PermissionError> {
        let grants = self.grants(&HolderId::User(player.identity.profile.id)).await?;
        let context = Context::clone(&player.context.load());
        Ok(PermissionCache::new(PermissionResolver { grants, context, now: clock::wall() }))
    }

    pub fn groups(&self) -> Arc<Groups> {
        self.groups.load_full()
    }

    pub fn group_names(&self) -> Vec<String> {
        self.groups.load().names()
    }

    /// Whether backends read the same entries, so that a scope which this proxy does not know can still be useful.
    pub fn is_shared_with_backends(&self) -> bool {
        matches!(self.source, Source::LuckPerms(_))
    }

    /// Whether `server=<name>` makes a new entry apply everywhere on this proxy.
    pub fn is_proxy_name(&self, name: &str) -> bool {
        let groups = self.groups.load();
        groups.rules() == Rules::LuckPerms && name.eq_ignore_ascii_case(groups.proxy_name())
    }

    /// LuckPerms' tracks, and then the config's ladders that have other names.
    pub fn ladders(&self, settings: &PermissionSettings) -> Vec<Ladder> {
        let mut ladders = self.source.tracks();
        let mut configured = settings.ladders();
        configured.retain(|ladder| ladders.iter().all(|track| track.name != ladder.name));
        ladders.append(&mut configured);
        ladders
    }

    /// Returns the names of one page of the users who are direct members of a group.
    pub async fn members(&self, name: &str, skip: u32, count: u32) -> Result<Vec<String>, PermissionError> {
        group(&self.groups.load(), name)?;
        Ok(self.source.members(name, skip, count).await?)
    }
}

impl PermissionData {
    /// The holder's own entries, without inherited ones.
    pub fn entries(&self) -> &[Entry] {
        self.own.entries()
    }
}

fn group<'a>(groups: &'a Groups, name: &str) -> Result<&'a Arc<Holder>, PermissionError> {
    groups.get(name).ok_or_else(|| PermissionError::NoSuchGroup { name: name.into(), known: groups.names() })
}
